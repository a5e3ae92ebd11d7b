//! Branches and loops, and the clean-up that leaving a block early takes.

use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::{Ranged, TextRange};

use super::unit::{Catch, Label, UNSEEN};
use super::{Generator, Result};
use crate::{CodeKind, Intrinsic, Opcode};

/// Each `finally` is compiled for every way out of it, so the code grows exponentially with their nesting.
const MAX_NESTED_BLOCKS: usize = 21;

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
    /// The body of a `try` that has handlers.
    Try,
    /// The body of an `except*` clause, which cannot be left early.
    GroupHandler,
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
        let counts = |block: &&Block| !matches!(block.kind, BlockKind::Guarded | BlockKind::Handling);
        if self.unit.blocks.iter().filter(counts).count() >= MAX_NESTED_BLOCKS {
            return self.error("too many statically nested blocks");
        }
        let outer_catch = self.unit.catch;
        self.unit.blocks.push(Block { kind, outer_catch });
        self.unit.catch = catch.or(outer_catch);
        inner(self)?;
        self.unit.blocks.pop();
        self.unit.catch = outer_catch;
        Ok(())
    }

    /// Leaves the blocks above the first `remaining`, then emits `leave`. A result may be on top of the stack.
    pub(super) fn unwind(&mut self, remaining: usize, has_result: bool, leave: impl FnOnce(&mut Self)) -> Result {
        let (blocks, catch) = (self.unit.blocks.clone(), self.unit.catch);
        let runs_code = |block: &Block| matches!(block.kind, BlockKind::Finally(_) | BlockKind::With { .. });
        let span = if blocks[remaining..].iter().any(runs_code) {
            // A tracer sees this line before that code, and not again after it.
            self.op(Opcode::Nop);
            UNSEEN
        } else {
            self.unit.span
        };
        for block in blocks[remaining..].iter().rev() {
            self.unit.blocks.pop();
            self.unit.catch = block.outer_catch;
            let pops = matches!(block.kind, BlockKind::Loop { .. } | BlockKind::Value);
            self.with_span(if pops { span } else { self.unit.span }, |this| this.leave_block(block.kind, has_result))?;
        }
        self.with_span(span, leave);
        (self.unit.blocks, self.unit.catch) = (blocks, catch);
        Ok(())
    }

    fn leave_block(&mut self, kind: BlockKind<'a>, has_result: bool) -> Result {
        let uncover = |this: &mut Self| {
            if has_result {
                this.op_with(Opcode::Swap, 2);
            }
        };
        let mut pop = |count| {
            for _ in 0..count {
                uncover(self);
                self.op(Opcode::PopTop);
            }
        };
        match kind {
            BlockKind::Loop { state, .. } => pop(state),
            BlockKind::Value => pop(1),
            BlockKind::Guarded | BlockKind::Try => {}
            BlockKind::GroupHandler => {
                return self.error("'break', 'continue' and 'return' cannot appear in an except* block");
            }
            BlockKind::Handling => self.op(Opcode::PopHandled),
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
            _ if self.unit.code.has_namespace => return self.error("'return' outside function"),
            CodeKind::AsyncGenerator if value.is_some() => return self.error("'return' with value in async generator"),
            _ => self.expression_or_none(value)?,
        }
        // Returning closes whatever is left on the stack, so the outermost loops need no code.
        let passive = |block: &&Block| matches!(block.kind, BlockKind::Loop { .. } | BlockKind::Value);
        self.unwind(self.unit.blocks.iter().take_while(passive).count(), true, |this| this.op(Opcode::Return))
    }

    pub(super) fn leave_loop(&mut self, is_break: bool) -> Result {
        let innermost = self.unit.blocks.iter().enumerate().rev().find_map(|(index, block)| match block.kind {
            BlockKind::Loop { exit, .. } if is_break => Some((index, exit)),
            BlockKind::Loop { next, .. } => Some((index + 1, next)),
            _ => None,
        });
        match innermost {
            Some((remaining, target)) => self.unwind(remaining, false, |this| this.jump(target)),
            None if self.unit.blocks.iter().any(|block| matches!(block.kind, BlockKind::GroupHandler)) => {
                self.leave_block(BlockKind::GroupHandler, false)
            }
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
                self.jump_unseen(end);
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
        self.iterable(&statement.iter)?;
        if statement.is_async {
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
            self.at(range, |this| {
                this.op(Opcode::StartLoop);
                this.jump(next);
            });
            self.unit.depth += 1;
            self.unit.bind(turn);
            body(self, next)?;
            self.unit.bind(next);
            self.at(range, |this| this.unit.jump(Opcode::ForNext, turn));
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
        self.jump_unseen(next);
        self.unit.bind(stopped.target);
        self.copy(1);
        self.intrinsic(Intrinsic::IsStopAsyncIteration, 1);
        self.unit.jump(Opcode::JumpIfTrue, finished);
        self.op(Opcode::Reraise);
        self.unit.bind(finished);
        self.op(Opcode::PopTop);
        self.op(Opcode::PopTop);
        Ok(())
    }
}
