//! Comprehensions, which run inline, and generator expressions, which do not.

use ruff_python_ast::{self as ast, Expr};
use ruff_text_size::Ranged;

use super::control::BlockKind;
use super::unit::UNSEEN;
use super::{Generator, Result};
use crate::{CodeKind, Constant, Intrinsic, LocalKind, Opcode};

/// The parameter of a generator expression: the iterator of its first loop.
const ITERATOR: &str = ".0";

impl<'a> Generator<'a> {
    pub(super) fn comprehension(&mut self, node: &'a Expr) -> Result {
        // The collection lies below the state of the loops, at this depth.
        let base = self.unit.depth;
        let collection = |this: &mut Self| this.copy((this.unit.depth - base) as usize);
        match node {
            Expr::ListComp(list) => {
                self.op_with(Opcode::BuildList, 0);
                self.inline(node, &list.generators, &|this| {
                    collection(this);
                    this.expression(&list.elt)?;
                    this.op(Opcode::ListAppend);
                    Ok(())
                })
            }
            Expr::SetComp(set) => {
                self.intrinsic(Intrinsic::BuildSet, 0);
                self.inline(node, &set.generators, &|this| {
                    collection(this);
                    this.expression(&set.elt)?;
                    this.perform(Intrinsic::SetAdd, 2);
                    Ok(())
                })
            }
            Expr::DictComp(ast::ExprDictComp { key: Some(key), value, generators, .. }) => {
                self.intrinsic(Intrinsic::BuildDict, 0);
                self.inline(node, generators, &|this| {
                    collection(this);
                    this.expression(key)?;
                    this.expression(value)?;
                    this.op(Opcode::UpdateItem);
                    Ok(())
                })
            }
            Expr::Generator(generator) => self.generator_expression(node, generator),
            _ => self.error("dict unpacking cannot be used in dict comprehension"),
        }
    }

    fn loop_source(&mut self, clause: &'a ast::Comprehension) -> Result {
        self.iterable(&clause.iter)?;
        if clause.is_async {
            self.at(clause.iter.range(), |this| this.intrinsic(Intrinsic::GetAsyncIter, 1));
        }
        Ok(())
    }

    /// Finds the source of the first loop on the stack.
    fn loops(&mut self, clauses: &'a [ast::Comprehension], element: &dyn Fn(&mut Self) -> Result) -> Result {
        let Some((clause, inner)) = clauses.split_first() else { return element(self) };
        self.iterate(clause.iter.range(), clause.is_async, |this, next| {
            this.store(&clause.target)?;
            clause.ifs.iter().try_for_each(|condition| this.jump_if(condition, false, next))?;
            inner.first().into_iter().try_for_each(|clause| this.loop_source(clause))?;
            crate::with_stack(|| this.loops(inner, element))
        })
    }

    fn inline(
        &mut self,
        node: &'a Expr,
        clauses: &'a [ast::Comprehension],
        element: &dyn Fn(&mut Self) -> Result,
    ) -> Result {
        let (failed, end) = (self.unit.new_catch(self.unit.depth - 1), self.unit.label());
        self.loop_source(&clauses[0])?;
        let outer = std::mem::replace(&mut self.scope, self.scopes.opened_by(node));
        let scope = &self.scopes[self.scope];
        scope.cells.iter().for_each(|name| self.local_op(Opcode::MakeCell, self.own_variable(name)));
        let clear = |this: &mut Self| {
            scope.variables().iter().for_each(|name| this.local_op(Opcode::ClearFast, this.own_variable(name)))
        };

        self.in_block(BlockKind::Guarded, Some(failed), |this| this.loops(clauses, element))?;
        self.jump(end);
        self.unit.bind(failed.target);
        clear(self);
        self.op(Opcode::Reraise);
        self.unit.bind(end);
        clear(self);
        self.scope = outer;
        Ok(())
    }

    fn generator_expression(&mut self, node: &'a Expr, generator: &'a ast::ExprGenerator) -> Result {
        let scope = self.scopes.opened_by(node);
        let kind = if self.scopes[scope].awaits { CodeKind::AsyncGenerator } else { CodeKind::Generator };
        let code = self.nested_code("<genexpr>", scope, kind, node.range(), |this| {
            this.unit.code.signature.positional = 1;
            let iterator = this.unit.slot(this.own_variable(ITERATOR), LocalKind::Plain);
            this.prologue();
            this.unit.emit(Opcode::LoadFast, iterator);
            this.loops(&generator.generators, &|this| {
                this.expression(&generator.elt)?;
                this.at(generator.elt.range(), Self::yield_top);
                this.op(Opcode::PopTop);
                Ok(())
            })?;
            this.unit.span = UNSEEN;
            this.constant(Constant::None);
            Ok(())
        })?;
        self.make_plain_function(code, scope);
        let first = &generator.generators[0];
        self.loop_source(first)?;
        if !first.is_async {
            self.at(first.iter.range(), |this| this.intrinsic(Intrinsic::GetIter, 1));
        }
        self.op_with(Opcode::Call, 1);
        Ok(())
    }
}
