//! `try` and `with`.

use ruff_python_ast as ast;
use ruff_text_size::Ranged;

use super::control::BlockKind;
use super::unit::{Label, NO_LINE, UNSEEN};
use super::{Generator, Result};
use crate::{CompareOp, Constant, Intrinsic, Opcode};

impl<'a> Generator<'a> {
    /// Emits `inner` while the exception on top of the stack is the one being handled. `inner` must not fall
    /// off its end, and only `kept` entries of the stack outlast an exception in it.
    pub(super) fn handling(&mut self, kept: u32, inner: impl FnOnce(&mut Self) -> Result) -> Result {
        let cleanup = self.unit.new_catch(kept);
        self.with_span(NO_LINE, |this| {
            this.copy(1);
            this.op(Opcode::PushHandled);
        });
        self.in_block(BlockKind::Handling, Some(cleanup), inner)?;
        self.unit.bind(cleanup.target);
        self.with_span(NO_LINE, |this| [Opcode::PopHandled, Opcode::Reraise].map(|op| this.op(op)));
        Ok(())
    }

    /// Stops handling the exception on top of the stack, and raises it again from the line that ran last.
    fn pass_exception_on(&mut self, outer_blocks: usize) -> Result {
        self.with_span(UNSEEN, |this| this.unwind(outer_blocks, false, |this| this.op(Opcode::Reraise)))
    }

    pub(super) fn try_statement(&mut self, statement: &'a ast::StmtTry) -> Result {
        self.op(Opcode::Nop);
        if statement.finalbody.is_empty() {
            return self.try_except(statement);
        }
        let (failed, end) = (self.unit.new_catch(self.unit.depth), self.unit.label());
        self.in_block(BlockKind::Finally(&statement.finalbody), Some(failed), |this| {
            if statement.handlers.is_empty() { this.body(&statement.body) } else { this.try_except(statement) }
        })?;
        self.body(&statement.finalbody)?;
        self.jump_unseen(end);
        self.unit.bind(failed.target);
        let outer_blocks = self.unit.blocks.len();
        self.handling(failed.depth, |this| {
            this.in_block(BlockKind::Value, None, |this| this.body(&statement.finalbody))?;
            this.pass_exception_on(outer_blocks)
        })?;
        self.unit.bind(end);
        Ok(())
    }

    fn try_except(&mut self, statement: &'a ast::StmtTry) -> Result {
        let (failed, end) = (self.unit.new_catch(self.unit.depth), self.unit.label());
        self.in_block(BlockKind::Try, Some(failed), |this| this.body(&statement.body))?;
        self.body(&statement.orelse)?;
        self.jump_unseen(end);
        self.unit.bind(failed.target);
        if statement.is_star {
            self.with_span(NO_LINE, |this| this.group_handlers(&statement.handlers, end))?;
            self.unit.bind(end);
            return Ok(());
        }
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
            this.pass_exception_on(outer_blocks)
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
            self.unit.jump(Opcode::JumpIfFalse, next);
        }
        let body = |this: &mut Self| {
            this.body(&clause.body)?;
            this.unit.span = UNSEEN;
            this.unwind(outer_blocks, false, |this| this.jump(end))
        };
        if let Some(name) = &clause.name {
            self.store_name(name);
            let failed = self.unit.new_catch(self.unit.depth);
            self.in_block(BlockKind::Named(name), Some(failed), body)?;
            self.unit.bind(failed.target);
            self.with_span(NO_LINE, |this| {
                this.unbind_name(name);
                this.op(Opcode::Reraise);
            });
        } else {
            self.op(Opcode::PopTop);
            body(self)?;
        }
        self.unit.depth = depth;
        self.unit.bind(next);
        Ok(())
    }

    /// Jumps if the top of the stack is `None`, and keeps it.
    fn jump_if_none(&mut self, target: Label) {
        self.copy(1);
        self.constant(Constant::None);
        self.op_with(Opcode::Compare, CompareOp::Is as usize);
        self.unit.jump(Opcode::JumpIfTrue, target);
    }

    /// The clauses of `except*`. They run above `exception, list of what they raise, part that none has caught`.
    fn group_handlers(&mut self, handlers: &'a [ast::ExceptHandler], end: Label) -> Result {
        let (kept, outer_blocks, handled) = (self.unit.depth - 1, self.unit.blocks.len(), self.unit.label());
        self.handling(kept, |this| {
            this.op_with(Opcode::BuildList, 0);
            this.copy(2);
            for ast::ExceptHandler::ExceptHandler(clause) in handlers {
                this.at(clause.range, |this| this.group_clause(clause))?;
            }
            this.intrinsic(Intrinsic::MergeGroups, 3);
            this.jump_if_none(handled);
            this.op(Opcode::Reraise);
            this.unit.bind(handled);
            this.op(Opcode::PopTop);
            this.unwind(outer_blocks, false, |this| this.jump(end))
        })
    }

    fn group_clause(&mut self, clause: &'a ast::ExceptHandlerExceptHandler) -> Result {
        let [unmatched, next] = [(); 2].map(|()| self.unit.label());
        let Some(class) = &clause.type_ else { return self.error("expected one or more exception types") };
        self.expression(class)?;
        self.intrinsic(Intrinsic::SplitGroup, 2);
        self.op_with(Opcode::Unpack, 2);
        self.jump_if_none(unmatched);
        self.copy(1);
        self.op(Opcode::PushHandled);
        let failed = self.unit.new_catch(self.unit.depth - 1);
        self.in_block(BlockKind::GroupHandler, Some(failed), |this| {
            match &clause.name {
                Some(name) => this.store_name(name),
                None => this.op(Opcode::PopTop),
            }
            this.body(&clause.body)
        })?;
        self.unit.span = NO_LINE;
        self.op(Opcode::PopHandled);
        self.jump(next);
        self.unit.bind(failed.target);
        self.op(Opcode::PopHandled);
        self.copy(3);
        self.op_with(Opcode::Swap, 2);
        self.op(Opcode::ListAppend);
        self.unit.bind(next);
        clause.name.iter().for_each(|name| self.unbind_name(name));
        self.constant(Constant::None);
        self.unit.bind(unmatched);
        self.op(Opcode::PopTop);
        Ok(())
    }

    pub(super) fn with_statement(&mut self, statement: &'a ast::StmtWith, items: &'a [ast::WithItem]) -> Result {
        let Some((item, inner_items)) = items.split_first() else { return self.body(&statement.body) };
        let (is_async, range) = (statement.is_async, item.context_expr.range());
        self.at(range, |this| {
            let (depth, outer_blocks, end) = (this.unit.depth, this.unit.blocks.len(), this.unit.label());
            this.expression(&item.context_expr)?;
            this.enter_context(is_async);
            let failed = this.unit.new_catch(depth + 1);
            this.in_block(BlockKind::With { is_async, range }, Some(failed), |this| {
                match &item.optional_vars {
                    Some(target) => this.store(target)?,
                    None => this.op(Opcode::PopTop),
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
        self.op_with(Opcode::Swap, 2);
        self.text(if is_async { "__aenter__" } else { "__enter__" });
        self.intrinsic(Intrinsic::BindContextMethod, 2);
        self.call_context_method(0, is_async);
    }

    fn call_context_method(&mut self, arguments: usize, is_async: bool) {
        self.op_with(Opcode::Call, arguments);
        if is_async {
            self.text(if arguments == 0 { "__aenter__" } else { "__aexit__" });
            self.intrinsic(Intrinsic::GetAwaitable, 2);
            self.delegate();
        }
    }

    pub(super) fn exit_context(&mut self, is_async: bool) {
        (0..3).for_each(|_| self.constant(Constant::None));
        self.call_context_method(3, is_async);
        self.op(Opcode::PopTop);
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
        self.unit.jump(Opcode::JumpIfTrue, suppressed);
        self.op(Opcode::Reraise);
        self.unit.bind(suppressed);
        self.op(Opcode::PopTop);
        self.op(Opcode::PopTop);
    }
}
