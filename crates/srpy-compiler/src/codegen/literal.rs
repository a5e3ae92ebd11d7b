//! Displays of tuples, lists, sets and dicts.

use ruff_python_ast::{self as ast, Expr};
use ruff_text_size::Ranged;

use super::{Generator, Result};
use crate::{Constant, Intrinsic, Opcode};

/// A longer display is built item by item, so that it does not enlarge its frame.
pub(super) const MAX_ITEMS_ON_STACK: usize = 30;

/// The length of the leading run of `items` that can wait on the stack.
fn plain_prefix(items: &[Expr]) -> usize {
    items.iter().take_while(|item| items.len() <= MAX_ITEMS_ON_STACK && !item.is_starred_expr()).count()
}

impl<'a> Generator<'a> {
    pub(super) fn constant_value(&self, expression: &Expr) -> Option<Constant> {
        match expression {
            Expr::Name(name) if name.id == "__debug__" => Some(Constant::Bool(self.options.optimize == 0)),
            _ => self.source.fold(expression),
        }
    }

    /// Pushes what is only searched or looped over, for which a constant collection will do.
    pub(super) fn iterable(&mut self, expression: &'a Expr) -> Result {
        let constant = match expression {
            Expr::List(list) => self.source.fold_all(&list.elts).map(Constant::Tuple),
            Expr::Set(set) => self.source.fold_all(&set.elts).map(Constant::FrozenSet),
            _ => None,
        };
        let Some(constant) = constant else { return self.expression(expression) };
        self.at(expression.range(), |this| this.constant(constant));
        Ok(())
    }

    pub(super) fn tuple(&mut self, items: &'a [Expr]) -> Result {
        if let Some(constants) = self.source.fold_all(items) {
            self.constant(Constant::Tuple(constants));
        } else if plain_prefix(items) == items.len() {
            items.iter().try_for_each(|item| self.expression(item))?;
            self.op_with(Opcode::BuildTuple, items.len());
        } else {
            self.list(items, 0)?;
            self.intrinsic(Intrinsic::ListToTuple, 1);
        }
        Ok(())
    }

    /// A list of `pushed` entries of the stack, and then of `items`.
    pub(super) fn list(&mut self, items: &'a [Expr], pushed: usize) -> Result {
        let build = |this: &mut Self, count| this.op_with(Opcode::BuildList, pushed + count);
        self.display(items, build, |this| this.op(Opcode::ListAppend), Intrinsic::ListExtend)
    }

    pub(super) fn set(&mut self, items: &'a [Expr]) -> Result {
        // As in CPython, because the order in which the set iterates depends on how it was filled.
        if let Some(constants) = self.source.fold_all(items).filter(|_| items.len() > 2) {
            self.intrinsic(Intrinsic::BuildSet, 0);
            self.copy(1);
            self.constant(Constant::FrozenSet(constants));
            self.perform(Intrinsic::SetUpdate, 2);
            return Ok(());
        }
        let build = |this: &mut Self, count| this.intrinsic(Intrinsic::BuildSet, count);
        self.display(items, build, |this| this.perform(Intrinsic::SetAdd, 2), Intrinsic::SetUpdate)
    }

    fn display(
        &mut self,
        items: &'a [Expr],
        build: impl FnOnce(&mut Self, usize),
        add: impl Fn(&mut Self),
        extend: Intrinsic,
    ) -> Result {
        if let Some(constants) = self.source.fold_all(items).filter(|_| items.len() > MAX_ITEMS_ON_STACK) {
            build(self, 0);
            self.copy(1);
            self.constant(Constant::Tuple(constants));
            self.perform(extend, 2);
            return Ok(());
        }
        let (first, rest) = items.split_at(plain_prefix(items));
        first.iter().try_for_each(|item| self.expression(item))?;
        build(self, first.len());
        for item in rest {
            self.copy(1);
            if let Expr::Starred(starred) = item {
                self.expression(&starred.value)?;
                self.perform(extend, 2);
            } else {
                self.expression(item)?;
                add(self);
            }
        }
        Ok(())
    }

    pub(super) fn dict(&mut self, items: &'a [ast::DictItem]) -> Result {
        let on_stack =
            items.iter().take_while(|item| items.len() <= MAX_ITEMS_ON_STACK / 2 && item.key.is_some()).count();
        let evaluate = |this: &mut Self, item: &'a ast::DictItem| {
            item.key.iter().chain([&item.value]).try_for_each(|part| this.expression(part))
        };
        items[..on_stack].iter().try_for_each(|item| evaluate(self, item))?;
        self.intrinsic(Intrinsic::BuildDict, on_stack * 2);
        for item in &items[on_stack..] {
            self.copy(1);
            evaluate(self, item)?;
            if item.key.is_some() { self.op(Opcode::UpdateItem) } else { self.perform(Intrinsic::DictUpdate, 2) }
        }
        Ok(())
    }
}
