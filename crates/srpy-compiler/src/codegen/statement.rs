//! Statements, apart from those that steer control or define things.

use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::Ranged;

use super::expression::binary_op;
use super::unit::UNSEEN;
use super::{Generator, Result};
use crate::future::is_future_import;
use crate::scope::MODULE;
use crate::{Constant, Intrinsic, Mode, Opcode};

impl<'a> Generator<'a> {
    pub(super) fn body(&mut self, body: &'a [Stmt]) -> Result {
        body.iter().try_for_each(|statement| {
            let depth = self.unit.depth;
            self.at(statement.range(), |this| this.statement(statement))?;
            // A statement that leaves by a jump has popped what the statements around it hold.
            self.unit.depth = depth;
            Ok(())
        })
    }

    fn statement(&mut self, statement: &'a Stmt) -> Result {
        match statement {
            Stmt::Expr(statement) => self.expression_statement(&statement.value),
            Stmt::Assign(assign) => self.assign(&assign.targets, &assign.value),
            Stmt::AugAssign(assign) => self.augmented_assign(assign),
            Stmt::AnnAssign(assign) => self.annotated_assignment(assign),
            Stmt::Delete(delete) => delete.targets.iter().try_for_each(|target| self.delete(target)),
            Stmt::Assert(_) if self.options.optimize > 0 => Ok(()),
            Stmt::Assert(assert) => self.assert(assert),
            Stmt::Raise(raise) => {
                let operands = || raise.exc.iter().chain(&raise.cause);
                operands().try_for_each(|operand| self.expression(operand))?;
                self.op_with(Opcode::Raise, operands().count());
                Ok(())
            }
            Stmt::Import(import) if !import.is_lazy => {
                import.names.iter().for_each(|alias| self.import(alias));
                Ok(())
            }
            Stmt::ImportFrom(import) if !import.is_lazy => {
                if is_future_import(import) && !self.future_statements.iter().any(|&it| std::ptr::eq(it, import)) {
                    return self.error("from __future__ imports must occur at the beginning of the file");
                }
                self.import_from(import);
                Ok(())
            }
            Stmt::FunctionDef(function) => self.function_definition(function),
            Stmt::ClassDef(class) => self.class_definition(class),
            Stmt::If(statement) => self.if_statement(statement),
            Stmt::While(statement) => self.while_loop(statement),
            Stmt::For(statement) => self.for_loop(statement),
            Stmt::Try(statement) => self.try_statement(statement),
            Stmt::With(statement) => self.with_statement(statement, &statement.items),
            Stmt::Return(statement) => self.return_statement(statement.value.as_deref()),
            Stmt::Break(_) => self.leave_loop(true),
            Stmt::Continue(_) => self.leave_loop(false),
            Stmt::Pass(_) => {
                self.op(Opcode::Nop);
                Ok(())
            }
            Stmt::Global(_) | Stmt::Nonlocal(_) => Ok(()),
            Stmt::Match(statement) => self.match_statement(statement),
            Stmt::TypeAlias(alias) => self.type_alias(alias),
            Stmt::Import(_) | Stmt::ImportFrom(_) | Stmt::IpyEscapeCommand(_) => self.error("invalid syntax"),
        }
    }

    fn expression_statement(&mut self, value: &'a Expr) -> Result {
        let is_displayed = self.options.mode == Mode::Single && self.scope == MODULE;
        if value.is_literal_expr() && !is_displayed {
            self.op(Opcode::Nop);
            return Ok(());
        }
        self.expression(value)?;
        if is_displayed {
            self.intrinsic(Intrinsic::Display, 1);
        }
        self.with_span(UNSEEN, |this| this.op(Opcode::PopTop));
        Ok(())
    }

    fn assign(&mut self, targets: &'a [Expr], value: &'a Expr) -> Result {
        // `a, b = b, a` needs no tuple.
        if let ([Expr::Tuple(targets)], Expr::Tuple(values)) = (targets, value)
            && targets.len() == values.len()
            && matches!(values.len(), 2 | 3)
            && !targets.iter().chain(values).any(Expr::is_starred_expr)
        {
            values.iter().try_for_each(|value| self.expression(value))?;
            self.op_with(Opcode::Swap, values.len());
            return targets.iter().try_for_each(|target| self.store(target));
        }
        self.expression(value)?;
        for (index, target) in targets.iter().enumerate() {
            if index + 1 < targets.len() {
                self.copy(1);
            }
            self.store(target)?;
        }
        Ok(())
    }

    fn augmented_assign(&mut self, assign: &'a ast::StmtAugAssign) -> Result {
        let target = &*assign.target;
        self.at(target.range(), |this| {
            match target {
                Expr::Name(name) => this.load_name(&name.id),
                Expr::Attribute(attribute) => {
                    this.expression(&attribute.value)?;
                    this.copy(1);
                    this.attribute_op(Opcode::LoadAttr, attribute);
                }
                Expr::Subscript(subscript) => {
                    this.expression(&subscript.value)?;
                    this.expression(&subscript.slice)?;
                    this.copy(2);
                    this.copy(2);
                    this.op(Opcode::LoadItem);
                }
                _ => return this.error("illegal expression for augmented assignment"),
            }
            Ok(())
        })?;
        self.expression(&assign.value)?;
        self.op_with(Opcode::InPlace, binary_op(assign.op) as usize);
        self.at(target.range(), |this| match target {
            Expr::Name(name) => this.store_name(&name.id),
            Expr::Attribute(attribute) => this.attribute_op(Opcode::UpdateAttr, attribute),
            _ => this.op(Opcode::UpdateItem),
        });
        Ok(())
    }

    fn assert(&mut self, assert: &'a ast::StmtAssert) -> Result {
        let holds = self.unit.label();
        self.jump_if(&assert.test, true, holds)?;
        assert.msg.iter().try_for_each(|message| self.expression(message))?;
        self.at(assert.test.range(), |this| {
            this.intrinsic(Intrinsic::AssertionError, assert.msg.iter().count());
            this.op_with(Opcode::Raise, 1);
        });
        self.unit.bind(holds);
        Ok(())
    }

    fn import_module(&mut self, name: &str, from_list: Constant, level: u32) {
        if self.unit.code.has_namespace {
            self.load_namespace()
        } else {
            self.constant(Constant::None)
        }
        self.name_operand(name);
        self.constant(from_list);
        self.constant(Constant::Int(level.into()));
        self.intrinsic(Intrinsic::ImportName, 4);
    }

    fn import(&mut self, alias: &ast::Alias) {
        self.import_module(&alias.name, Constant::None, 0);
        let mut parts = alias.name.split('.');
        let package = parts.next().unwrap_or_default();
        for part in parts.filter(|_| alias.asname.is_some()) {
            self.name_operand(part);
            self.intrinsic(Intrinsic::ImportFrom, 2);
        }
        self.store_name(alias.asname.as_deref().unwrap_or(package));
    }

    fn import_from(&mut self, import: &ast::StmtImportFrom) {
        let from_list = Constant::Tuple(import.names.iter().map(|alias| Constant::text(&alias.name)).collect());
        self.import_module(import.module.as_deref().unwrap_or_default(), from_list, import.level);
        for alias in &import.names {
            self.copy(1);
            if &alias.name == "*" {
                self.load_namespace();
                self.perform(Intrinsic::ImportStar, 2);
            } else {
                self.name_operand(&alias.name);
                self.intrinsic(Intrinsic::ImportFrom, 2);
                self.store_name(alias.asname.as_ref().unwrap_or(&alias.name));
            }
        }
        self.op(Opcode::PopTop);
    }
}
