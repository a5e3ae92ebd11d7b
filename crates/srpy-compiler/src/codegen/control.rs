//! Branches, loops, `try` and `with`, and the clean-up that leaving them early takes.

use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::{Ranged, TextRange};

use super::unit::{Catch, Label};
use super::{Generator, Result};
use crate::{CodeKind, Constant, Intrinsic, Op};

/// A construct that `return`, `break` and `continue` must leave properly.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    kind: BlockKind<'a>,
    outer_catch: Option<Catch>,
}

#[derive(Clone, Copy)]
pub(super) enum BlockKind<'a> {
    /// Has `state` entries on the stack.
    Loop {
        next: Label,
        exit: Label,
        state: usize,
    },
    /// Needs nothing but leaving its handler.
    Guarded,
    Finally(&'a [Stmt]),
    /// Has a value on the stack.
    Value,
    /// An exception is being handled.
    Handling,
    /// The name that an `except` clause binds.
    Named(&'a str),
    /// Has the bound exit method on the stack.
    With {
        is_async: bool,
        range: TextRange,
    },
}

impl<'a> Generator<'a> {
    /// Emits `inner` inside a block whose exceptions go to `catch`, if one is given.
    pub(super) fn in_block(
        &mut self,
        kind: BlockKind<'a>,
        catch: Option<Catch>,
        inner: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        let outer_catch = self.unit.catch;
        self.unit.blocks.push(Block { kind, outer_catch });
        self.unit.catch = catch.or(outer_catch);
        inner(self)?;
        self.unit.blocks.pop();
        self.unit.catch = outer_catch;
        Ok(())
    }

    /// Emits `inner` while the exception on top of the stack is the one being handled. `inner` must not fall
    /// off its end, and only `kept` entries of the stack outlast an exception in it.
    pub(super) fn handling(&mut self, kept: u32, inner: impl FnOnce(&mut Self) -> Result) -> Result {
        let cleanup = self.unit.new_catch(kept);
        self.copy(1);
        self.op(Op::PushHandled);
        self.in_block(BlockKind::Handling, Some(cleanup), inner)?;
        self.unit.bind(cleanup.target);
        self.op(Op::PopHandled);
        self.op(Op::Reraise);
        Ok(())
    }

    /// Leaves the blocks above the first `remaining`, then emits `leave`. A result may be on top of the stack.
    pub(super) fn unwind(&mut self, remaining: usize, has_result: bool, leave: impl FnOnce(&mut Self)) -> Result {
        let (blocks, catch) = (self.unit.blocks.clone(), self.unit.catch);
        for block in blocks[remaining..].iter().rev() {
            self.unit.blocks.pop();
            self.unit.catch = block.outer_catch;
            self.leave_block(block.kind, has_result)?;
        }
        leave(self);
        (self.unit.blocks, self.unit.catch) = (blocks, catch);
        Ok(())
    }

    fn leave_block(&mut self, kind: BlockKind<'a>, has_result: bool) -> Result {
        let uncover = |this: &mut Self| {
            if has_result {
                this.op_with(Op::Swap, 2);
            }
        };
        let mut pop = |count| {
            for _ in 0..count {
                uncover(self);
                self.op(Op::PopTop);
            }
        };
        match kind {
            BlockKind::Loop { state, .. } => pop(state),
            BlockKind::Value => pop(1),
            BlockKind::Guarded => {}
            BlockKind::Handling => self.op(Op::PopHandled),
            BlockKind::Named(name) => self.unbind_name(name),
            BlockKind::Finally(body) if has_result => self.in_block(BlockKind::Value, None, |this| this.body(body))?,
            BlockKind::Finally(body) => self.body(body)?,
            BlockKind::With { is_async, range } => {
                uncover(self);
                self.at(range, |this| this.exit_context(is_async));
            }
        }
        Ok(())
    }

    pub(super) fn return_statement(&mut self, value: Option<&'a Expr>) -> Result {
        match self.unit.code.kind {
            CodeKind::Module | CodeKind::ClassBody => return self.error("'return' outside function"),
            CodeKind::AsyncGenerator if value.is_some() => return self.error("'return' with value in async generator"),
            _ => self.expression_or_none(value)?,
        }
        // Returning closes whatever is left on the stack, so the outermost loops need no code.
        let passive = |block: &&Block| matches!(block.kind, BlockKind::Loop { .. } | BlockKind::Value);
        self.unwind(self.unit.blocks.iter().take_while(passive).count(), true, |this| this.op(Op::Return))
    }

    pub(super) fn leave_loop(&mut self, is_break: bool) -> Result {
        let innermost = self.unit.blocks.iter().enumerate().rev().find_map(|(index, block)| match block.kind {
            BlockKind::Loop { exit, .. } if is_break => Some((index, exit)),
            BlockKind::Loop { next, .. } => Some((index + 1, next)),
            _ => None,
        });
        match innermost {
            Some((remaining, target)) => self.unwind(remaining, false, |this| this.jump(target)),
            None => self.error(if is_break { "'break' outside loop" } else { "'continue' not properly in loop" }),
        }
    }

    pub(super) fn if_statement(&mut self, statement: &'a ast::StmtIf) -> Result {
        let end = self.unit.label();
        let others = statement.elif_else_clauses.iter().map(|clause| (clause.test.as_ref(), &clause.body[..]));
        let mut clauses = [(Some(&*statement.test), &statement.body[..])].into_iter().chain(others).peekable();
        while let Some((test, body)) = clauses.next() {
            let next = self.unit.label();
            test.into_iter().try_for_each(|test| self.jump_if(test, false, next))?;
            self.body(body)?;
            if clauses.peek().is_some() {
                self.jump(end);
            }
            self.unit.bind(next);
        }
        self.unit.bind(end);
        Ok(())
    }

    /// The test comes after the body, so that a turn of the loop takes one jump.
    pub(super) fn while_loop(&mut self, statement: &'a ast::StmtWhile) -> Result {
        let [body, next, exit] = [(); 3].map(|()| self.unit.label());
        self.jump(next);
        self.unit.bind(body);
        self.in_block(BlockKind::Loop { next, exit, state: 0 }, None, |this| this.body(&statement.body))?;
        self.unit.bind(next);
        self.jump_if(&statement.test, true, body)?;
        self.body(&statement.orelse)?;
        self.unit.bind(exit);
        Ok(())
    }

    pub(super) fn for_loop(&mut self, statement: &'a ast::StmtFor) -> Result {
        let exit = self.unit.label();
        self.expression(&statement.iter)?;
        if statement.is_async {
            self.require_async("'async for' outside async function")?;
            self.at(statement.iter.range(), |this| this.intrinsic(Intrinsic::GetAsyncIter, 1));
        }
        self.iterate(statement.iter.range(), statement.is_async, |this, next| {
            this.store(&statement.target)?;
            let state = if statement.is_async { 1 } else { 2 };
            this.in_block(BlockKind::Loop { next, exit, state }, None, |this| this.body(&statement.body))
        })?;
        self.body(&statement.orelse)?;
        self.unit.bind(exit);
        Ok(())
    }

    /// Loops over the iterable, or the asynchronous iterator, on top of the stack.
    /// `body` finds an item there, and is given the label of the next turn.
    pub(super) fn iterate(
        &mut self,
        range: TextRange,
        is_async: bool,
        body: impl FnOnce(&mut Self, Label) -> Result,
    ) -> Result {
        let [turn, next] = [(); 2].map(|()| self.unit.label());
        if !is_async {
            self.at(range, |this| this.op(Op::StartLoop));
            self.jump(next);
            self.unit.depth += 1;
            self.unit.bind(turn);
            body(self, next)?;
            self.unit.bind(next);
            self.at(range, |this| this.unit.jump(Op::ForNext, turn));
            return Ok(());
        }
        let (stopped, finished) = (self.unit.new_catch(self.unit.depth), turn);
        self.unit.bind(next);
        self.at(range, |this| {
            this.in_block(BlockKind::Guarded, Some(stopped), |this| {
                this.copy(1);
                this.intrinsic(Intrinsic::GetAsyncNext, 1);
                this.delegate();
                Ok(())
            })
        })?;
        body(self, next)?;
        self.jump(next);
        self.unit.bind(stopped.target);
        self.copy(1);
        self.intrinsic(Intrinsic::IsStopAsyncIteration, 1);
        self.unit.jump(Op::JumpIfTrue, finished);
        self.op(Op::Reraise);
        self.unit.bind(finished);
        self.op(Op::PopTop);
        self.op(Op::PopTop);
        Ok(())
    }

    pub(super) fn try_statement(&mut self, statement: &'a ast::StmtTry) -> Result {
        if statement.finalbody.is_empty() {
            return self.try_except(statement);
        }
        let (failed, end) = (self.unit.new_catch(self.unit.depth), self.unit.label());
        self.in_block(BlockKind::Finally(&statement.finalbody), Some(failed), |this| {
            if statement.handlers.is_empty() { this.body(&statement.body) } else { this.try_except(statement) }
        })?;
        self.body(&statement.finalbody)?;
        self.jump(end);
        self.unit.bind(failed.target);
        self.handling(failed.depth, |this| {
            this.in_block(BlockKind::Value, None, |this| this.body(&statement.finalbody))?;
            this.op(Op::Reraise);
            Ok(())
        })?;
        self.unit.bind(end);
        Ok(())
    }

    fn try_except(&mut self, statement: &'a ast::StmtTry) -> Result {
        let (failed, end) = (self.unit.new_catch(self.unit.depth), self.unit.label());
        self.in_block(BlockKind::Guarded, Some(failed), |this| this.body(&statement.body))?;
        self.body(&statement.orelse)?;
        self.jump(end);
        self.unit.bind(failed.target);
        let outer_blocks = self.unit.blocks.len();
        self.handling(failed.depth, |this| {
            for (index, ast::ExceptHandler::ExceptHandler(clause)) in statement.handlers.iter().enumerate() {
                this.at(clause.range, |this| {
                    if clause.type_.is_none() && index + 1 < statement.handlers.len() {
                        return this.error("default 'except:' must be last");
                    }
                    this.except_clause(clause, outer_blocks, end)
                })?;
            }
            this.op(Op::Reraise);
            Ok(())
        })?;
        self.unit.bind(end);
        Ok(())
    }

    fn except_clause(
        &mut self,
        clause: &'a ast::ExceptHandlerExceptHandler,
        outer_blocks: usize,
        end: Label,
    ) -> Result {
        let (next, depth) = (self.unit.label(), self.unit.depth);
        if let Some(class) = &clause.type_ {
            self.copy(1);
            self.expression(class)?;
            self.at(class.range(), |this| this.intrinsic(Intrinsic::ExceptionMatches, 2));
            self.unit.jump(Op::JumpIfFalse, next);
        }
        let body = |this: &mut Self| {
            this.body(&clause.body)?;
            this.unwind(outer_blocks, false, |this| this.jump(end))
        };
        if let Some(name) = &clause.name {
            self.store_name(name);
            let failed = self.unit.new_catch(self.unit.depth);
            self.in_block(BlockKind::Named(name), Some(failed), body)?;
            self.unit.bind(failed.target);
            self.unbind_name(name);
            self.op(Op::Reraise);
        } else {
            self.op(Op::PopTop);
            body(self)?;
        }
        self.unit.depth = depth;
        self.unit.bind(next);
        Ok(())
    }

    pub(super) fn with_statement(&mut self, statement: &'a ast::StmtWith, items: &'a [ast::WithItem]) -> Result {
        let Some((item, inner_items)) = items.split_first() else { return self.body(&statement.body) };
        let (is_async, range) = (statement.is_async, item.context_expr.range());
        if is_async {
            self.require_async("'async with' outside async function")?;
        }
        self.at(range, |this| {
            let (depth, outer_blocks, end) = (this.unit.depth, this.unit.blocks.len(), this.unit.label());
            this.expression(&item.context_expr)?;
            this.enter_context(is_async);
            let failed = this.unit.new_catch(depth + 1);
            this.in_block(BlockKind::With { is_async, range }, Some(failed), |this| {
                match &item.optional_vars {
                    Some(target) => this.store(target)?,
                    None => this.op(Op::PopTop),
                }
                this.with_statement(statement, inner_items)
            })?;
            this.exit_context(is_async);
            this.jump(end);
            this.unit.bind(failed.target);
            this.handling(depth, |this| {
                this.exit_context_with_exception(is_async);
                this.unwind(outer_blocks, false, |this| this.jump(end))
            })?;
            this.unit.bind(end);
            Ok(())
        })
    }

    /// `manager` → `exit method, result of entering`
    fn enter_context(&mut self, is_async: bool) {
        self.copy(1);
        self.text(if is_async { "__aexit__" } else { "__exit__" });
        self.intrinsic(Intrinsic::BindContextMethod, 2);
        self.op_with(Op::Swap, 2);
        self.text(if is_async { "__aenter__" } else { "__enter__" });
        self.intrinsic(Intrinsic::BindContextMethod, 2);
        self.call_context_method(0, is_async);
    }

    fn call_context_method(&mut self, arguments: usize, is_async: bool) {
        self.op_with(Op::Call, arguments);
        if is_async {
            self.await_top();
        }
    }

    fn exit_context(&mut self, is_async: bool) {
        (0..3).for_each(|_| self.constant(Constant::None));
        self.call_context_method(3, is_async);
        self.op(Op::PopTop);
    }

    /// Takes `exit method, exception`, and raises it again unless the method suppresses it.
    fn exit_context_with_exception(&mut self, is_async: bool) {
        let suppressed = self.unit.label();
        self.copy(2);
        self.copy(2);
        self.intrinsic(Intrinsic::TypeOf, 1);
        self.copy(3);
        self.copy(4);
        self.intrinsic(Intrinsic::TracebackOf, 1);
        self.call_context_method(3, is_async);
        self.unit.jump(Op::JumpIfTrue, suppressed);
        self.op(Op::Reraise);
        self.unit.bind(suppressed);
        self.op(Op::PopTop);
        self.op(Op::PopTop);
    }
}
