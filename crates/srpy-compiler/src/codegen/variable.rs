//! Loading, storing and deleting names and other targets.

use ruff_python_ast::{self as ast, Expr};
use ruff_text_size::Ranged;

use super::{Generator, Result};
use crate::scope::{Binding, Variable};
use crate::{Constant, Intrinsic, LocalKind, Opcode};

/// The local of a module or class body that holds its namespace.
const NAMESPACE: u32 = 0;
/// CPython's limit, which is kept so that what runs here runs there.
const MAX_TARGETS_BEFORE_STAR: usize = 255;

impl<'a> Generator<'a> {
    pub(super) fn own_variable(&self, name: &str) -> Variable {
        Variable { name: name.into(), scope: self.scope }
    }

    pub(super) fn declare_namespace(&mut self) {
        self.unit.slot(self.own_variable(".namespace"), LocalKind::Hidden);
        self.unit.code.has_namespace = true;
    }

    pub(super) fn load_namespace(&mut self) {
        self.unit.emit(Opcode::LoadFast, NAMESPACE);
    }

    /// Emits `op` on the local that holds `variable`, or that holds its cell.
    pub(super) fn local_op(&mut self, op: Opcode, variable: Variable) {
        let kind =
            if self.scopes[variable.scope].cells.contains(&variable.name) { LocalKind::Cell } else { LocalKind::Plain };
        let slot = self.unit.slot(variable, kind);
        self.unit.emit(op, slot);
    }

    fn resolve(&self, name: &str) -> Binding {
        self.scopes.resolve(self.scope, &self.scopes[self.scope].mangle(name))
    }

    pub(super) fn load_name(&mut self, name: &str) {
        match self.resolve(name) {
            Binding::Namespace => self.named_op(Opcode::LoadName, name),
            Binding::Global => self.named_op(Opcode::LoadGlobal, name),
            Binding::Cell(variable) => self.local_op(Opcode::LoadDeref, variable),
            Binding::Local(variable) => {
                self.local_op(Opcode::CheckFast, variable.clone());
                self.local_op(Opcode::LoadFast, variable);
            }
            Binding::NamespaceOrCell(variable) => {
                self.load_namespace();
                self.mangled_text(name);
                self.local_op(Opcode::LoadFast, variable);
                self.intrinsic(Intrinsic::LoadNameOrCell, 3);
            }
            Binding::ThroughClass(namespace, variable) => {
                self.local_op(Opcode::LoadFast, namespace);
                if variable.is_none() {
                    self.name_operand(name)
                } else {
                    self.mangled_text(name)
                }
                let operands = 2 + variable.iter().count();
                variable.into_iter().for_each(|variable| self.local_op(Opcode::LoadFast, variable));
                self.intrinsic(Intrinsic::LoadThroughClass, operands);
            }
        }
    }

    pub(super) fn store_name(&mut self, name: &str) {
        match self.resolve(name) {
            Binding::Namespace => self.named_op(Opcode::StoreName, name),
            Binding::Global | Binding::ThroughClass(..) => self.named_op(Opcode::StoreGlobal, name),
            Binding::Local(variable) => self.local_op(Opcode::StoreFast, variable),
            Binding::Cell(variable) | Binding::NamespaceOrCell(variable) => self.local_op(Opcode::StoreDeref, variable),
        }
    }

    pub(super) fn delete_name(&mut self, name: &str) {
        match self.resolve(name) {
            Binding::Namespace => {
                self.load_namespace();
                self.name_operand(name);
                self.perform(Intrinsic::DeleteName, 2);
            }
            Binding::Global | Binding::ThroughClass(..) => {
                self.name_operand(name);
                self.perform(Intrinsic::DeleteGlobal, 1);
            }
            Binding::Local(variable) => {
                self.local_op(Opcode::CheckFast, variable.clone());
                self.local_op(Opcode::ClearFast, variable);
            }
            Binding::Cell(variable) | Binding::NamespaceOrCell(variable) => {
                self.local_op(Opcode::DeleteDeref, variable)
            }
        }
    }

    /// Deletes a name that may be unbound already.
    pub(super) fn unbind_name(&mut self, name: &str) {
        if let Binding::Local(variable) = self.resolve(name) {
            return self.local_op(Opcode::ClearFast, variable);
        }
        self.constant(Constant::None);
        self.store_name(name);
        self.delete_name(name);
    }

    /// Assigns the top of the stack to `target`.
    pub(super) fn store(&mut self, target: &'a Expr) -> Result {
        self.at(target.range(), |this| {
            match target {
                Expr::Name(name) => this.store_name(&name.id),
                Expr::Attribute(attribute) => {
                    this.expression(&attribute.value)?;
                    this.attribute_op(Opcode::StoreAttr, attribute);
                }
                Expr::Subscript(subscript) => this.subscript(subscript, Opcode::StoreItem, Opcode::StoreSlice)?,
                Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
                    this.unpack(elts)?
                }
                Expr::Starred(_) => return this.error("starred assignment target must be in a list or tuple"),
                _ => return this.error("cannot assign to expression"),
            }
            Ok(())
        })
    }

    /// Replaces the top of the stack with `count` values, of which the one at `star` is a list.
    pub(super) fn unpack_top(&mut self, count: usize, star: Option<usize>) {
        if let Some(star) = star {
            self.constant(Constant::Int(star as i64));
            self.constant(Constant::Int((count - star - 1) as i64));
            self.intrinsic(Intrinsic::UnpackStarred, 3);
        }
        self.op_with(Opcode::Unpack, count);
    }

    fn unpack(&mut self, targets: &'a [Expr]) -> Result {
        let star = targets.iter().position(Expr::is_starred_expr);
        if star != targets.iter().rposition(Expr::is_starred_expr) {
            return self.error("multiple starred expressions in assignment");
        }
        if star > Some(MAX_TARGETS_BEFORE_STAR) {
            return self.error("too many expressions in star-unpacking assignment");
        }
        self.unpack_top(targets.len(), star);
        targets
            .iter()
            .try_for_each(|target| self.store(target.as_starred_expr().map_or(target, |starred| &starred.value)))
    }

    pub(super) fn delete(&mut self, target: &'a Expr) -> Result {
        self.at(target.range(), |this| {
            match target {
                Expr::Name(name) => this.delete_name(&name.id),
                Expr::Attribute(attribute) => {
                    this.expression(&attribute.value)?;
                    this.name_operand(&attribute.attr);
                    this.perform(Intrinsic::DeleteAttr, 2);
                }
                Expr::Subscript(subscript) => {
                    this.expression(&subscript.value)?;
                    this.expression(&subscript.slice)?;
                    this.perform(Intrinsic::DeleteItem, 2);
                }
                Expr::Tuple(ast::ExprTuple { elts, .. }) | Expr::List(ast::ExprList { elts, .. }) => {
                    elts.iter().try_for_each(|target| this.delete(target))?;
                }
                _ => return this.error("cannot delete expression"),
            }
            Ok(())
        })
    }
}
