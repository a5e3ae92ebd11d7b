//! The scopes of comprehensions, and `:=`, which binds outside them.

use ruff_python_ast::visitor::Visitor;
use ruff_python_ast::{self as ast, Expr};
use ruff_text_size::{Ranged, TextRange};

use super::collect::Collector;
use super::{MODULE, NodeKey, ScopeKind};

impl<'a> Collector<'a> {
    pub(super) fn comprehension(
        &mut self,
        node: &'a Expr,
        description: &'static str,
        clauses: &'a [ast::Comprehension],
        elements: &[&'a Expr],
    ) {
        clauses.first().into_iter().for_each(|first| self.loop_source(&first.iter));
        let is_inline = !node.is_generator_expr();
        let kind = if is_inline { ScopeKind::InlineComprehension } else { ScopeKind::GeneratorExpression };
        // An asynchronous comprehension is blamed on the outermost one that runs in this frame.
        let blamed = self.context.comprehension.filter(|_| is_inline).map_or(node.range(), |(range, _)| range);
        self.in_scope(NodeKey::of(node), kind, ("genexpr", node.range()), |this| {
            this.context.comprehension = Some((blamed, description));
            this.scope().is_async = !is_inline;
            for (index, clause) in clauses.iter().enumerate() {
                if clause.is_async {
                    this.await_in_comprehension(blamed);
                }
                this.context.in_loop_target = true;
                this.visit_expr(&clause.target);
                this.context.in_loop_target = false;
                if index > 0 {
                    this.loop_source(&clause.iter);
                }
                clause.ifs.iter().for_each(|condition| this.visit_expr(condition));
            }
            elements.iter().for_each(|element| this.visit_expr(element));
        });
    }

    fn loop_source(&mut self, source: &'a Expr) {
        let outer = std::mem::replace(&mut self.context.in_loop_source, true);
        self.visit_expr(source);
        self.context.in_loop_source = outer;
    }

    pub(super) fn await_in_comprehension(&mut self, range: TextRange) {
        self.frame().awaits = true;
        if !self.frame().is_async {
            self.fail(range, "asynchronous comprehension outside of an asynchronous function");
        }
    }

    pub(super) fn named_expression(&mut self, named: &'a ast::ExprNamed) {
        self.forbid_in_typing(named.range, "named");
        if self.context.in_loop_source {
            self.fail(named.range, "assignment expression cannot be used in a comprehension iterable expression");
        }
        self.visit_expr(&named.value);
        match named.target.as_name_expr().filter(|_| self.scope().kind.is_comprehension()) {
            Some(name) => self.bind_outside_comprehensions(&name.id, name.range),
            None => self.visit_expr(&named.target),
        }
    }

    fn bind_outside_comprehensions(&mut self, name: &str, range: TextRange) {
        self.check_assignable(name, range, ast::ExprContext::Store);
        if self.context.in_loop_target {
            self.fail(range, format!("comprehension inner loop cannot rebind assignment expression target '{name}'"));
        }
        self.symbol(name).is_named_target = true;
        let mut scope = self.current;
        while self.scopes[scope].kind.is_comprehension() {
            if self.scopes[scope].symbol(&self.scopes[self.current].mangle(name)).is_loop_variable {
                self.fail(
                    range,
                    format!("assignment expression cannot rebind comprehension iteration variable '{name}'"),
                );
            }
            scope = self.scopes[scope].parent.unwrap_or(MODULE);
        }
        let place = match self.scopes[scope].kind {
            ScopeKind::Class => "in a class body",
            ScopeKind::Annotations => "within an annotation",
            ScopeKind::TypeParameters => "within the definition of a generic",
            ScopeKind::TypeValue(_) => "in a TypeVar bound",
            ScopeKind::TypeAlias => "in a type alias",
            _ => "",
        };
        if !place.is_empty() {
            self.fail(range, format!("assignment expression within a comprehension cannot be used {place}"));
        } else if scope == MODULE {
            self.symbol(name).declared_global = Some(range);
            self.symbol_in(MODULE, name).declared_global.get_or_insert(range);
        } else {
            let symbol = self.symbol_in(scope, name);
            (symbol.is_bound, symbol.is_assigned) = (true, true);
            if symbol.declared_global.is_some() {
                self.symbol(name).declared_global = Some(range);
            }
        }
    }
}
