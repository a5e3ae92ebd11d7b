//! Walks the tree to find each scope, and how it uses each name.

use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{self as ast, Expr, ExprContext, Mod, Stmt};
use ruff_text_size::{Ranged, TextRange};

use super::{CLASS_CELL, MODULE, NodeKey, Scope, ScopeId, ScopeKind, Scopes, Symbol};
use crate::codegen::with_stack;
use crate::source::Source;
use crate::{CompileError, ErrorKind};

/// How deeply statements and expressions may nest. A chain such as `a + b + c` nests to the left.
const MAX_DEPTH: usize = 3000;

struct Collector<'a> {
    source: &'a Source<'a>,
    scopes: Scopes,
    current: ScopeId,
    depth: usize,
    error: Option<CompileError>,
}

pub(super) fn collect(tree: &Mod, source: &Source) -> Result<Scopes, CompileError> {
    let scopes = Scopes { scopes: vec![new_scope(ScopeKind::Module, None, None)], by_node: Default::default() };
    let mut collector = Collector { source, scopes, current: MODULE, depth: 0, error: None };
    match tree {
        Mod::Module(module) => collector.visit_body(&module.body),
        Mod::Expression(expression) => collector.visit_expr(&expression.body),
    }
    collector.error.map_or(Ok(collector.scopes), Err)
}

fn new_scope(kind: ScopeKind, parent: Option<ScopeId>, private_to: Option<Box<str>>) -> Scope {
    Scope {
        kind,
        parent,
        private_to,
        symbols: Default::default(),
        cells: Default::default(),
        frees: Default::default(),
        yields: false,
        awaits: false,
        static_attributes: Default::default(),
    }
}

impl Collector<'_> {
    fn fail(&mut self, range: TextRange, message: impl Into<String>) {
        self.error.get_or_insert_with(|| self.source.error(range, message));
    }

    fn nested(&mut self, range: TextRange, visit: impl FnOnce(&mut Self)) {
        if self.depth >= MAX_DEPTH {
            let error = self.source.error(range, "maximum recursion depth exceeded during compilation");
            self.error = Some(CompileError { kind: ErrorKind::TooDeep, ..error });
            return;
        }
        self.depth += 1;
        with_stack(|| visit(self));
        self.depth -= 1;
    }

    fn scope(&mut self) -> &mut Scope {
        &mut self.scopes.scopes[self.current]
    }

    fn frame(&mut self) -> &mut Scope {
        let frame = self.scopes.frame_of(self.current);
        &mut self.scopes.scopes[frame]
    }

    fn symbol_in(&mut self, scope: ScopeId, name: &str) -> &mut Symbol {
        let name = self.scopes[self.current].mangle(name);
        self.scopes.scopes[scope].symbols.entry(name.into()).or_default()
    }

    fn symbol(&mut self, name: &str) -> &mut Symbol {
        self.symbol_in(self.current, name)
    }

    fn bind(&mut self, name: &str, range: TextRange) {
        if name == "__debug__" {
            self.fail(range, "cannot assign to __debug__");
        }
        self.symbol(name).is_bound = true;
    }

    fn in_scope<N>(&mut self, node: &N, kind: ScopeKind, visit: impl FnOnce(&mut Self)) {
        let (outer, id) = (self.current, self.scopes.scopes.len());
        let scope = new_scope(kind, Some(outer), self.scope().private_to.clone());
        self.scopes.scopes.push(scope);
        self.scopes.by_node.insert(NodeKey::of(node), id);
        self.current = id;
        visit(self);
        self.current = outer;
    }

    fn function<N>(&mut self, node: &N, parameters: Option<&ast::Parameters>, body: impl FnOnce(&mut Self)) {
        let parameters = || parameters.into_iter().flatten();
        parameters().filter_map(|parameter| parameter.default()).for_each(|default| self.visit_expr(default));
        self.in_scope(node, ScopeKind::Function, |this| {
            for name in parameters().map(|parameter| parameter.name()) {
                this.bind(name, name.range);
                if std::mem::replace(&mut this.symbol(name).is_parameter, true) {
                    this.fail(name.range, format!("duplicate argument '{name}' in function definition"));
                }
            }
            body(this);
        });
    }

    fn comprehension(&mut self, node: &Expr, generators: &[ast::Comprehension], elements: &[&Expr]) {
        let inline = !node.is_generator_expr();
        self.visit_expr(&generators[0].iter);
        let kind = if inline { ScopeKind::InlineComprehension } else { ScopeKind::GeneratorExpression };
        self.in_scope(node, kind, |this| {
            for (index, generator) in generators.iter().enumerate() {
                this.frame().awaits |= generator.is_async;
                this.visit_expr(&generator.target);
                if index > 0 {
                    this.visit_expr(&generator.iter);
                }
                generator.ifs.iter().for_each(|condition| this.visit_expr(condition));
            }
            elements.iter().for_each(|element| this.visit_expr(element));
        });
    }

    fn in_comprehension(&self, scope: ScopeId) -> bool {
        matches!(self.scopes[scope].kind, ScopeKind::InlineComprehension | ScopeKind::GeneratorExpression)
    }

    /// `name := …` binds outside any comprehensions.
    fn bind_named(&mut self, name: &ast::ExprName) {
        let mut scope = self.current;
        while self.in_comprehension(scope) {
            if self.symbol_in(scope, &name.id).is_bound {
                let message =
                    format!("assignment expression cannot rebind comprehension iteration variable '{}'", name.id);
                self.fail(name.range, message);
            }
            scope = self.scopes[scope].parent.unwrap_or(MODULE);
        }
        if scope != self.current && self.scopes[scope].kind == ScopeKind::Class {
            self.fail(name.range, "assignment expression within a comprehension cannot be used in a class body");
        }
        self.symbol_in(scope, &name.id).is_bound = true;
    }

    fn declare(&mut self, name: &str, range: TextRange, global: bool) {
        let keyword = if global { "global" } else { "nonlocal" };
        let symbol = *self.symbol(name);
        let opposite = if global { symbol.declared_nonlocal } else { symbol.declared_global };
        let is_new = symbol.declared_global.or(symbol.declared_nonlocal).is_none();
        if !global && self.current == MODULE {
            self.fail(range, "nonlocal declaration not allowed at module level");
        } else if symbol.is_parameter {
            self.fail(range, format!("name '{name}' is parameter and {keyword}"));
        } else if let Some(first) = opposite {
            self.fail(first, format!("name '{name}' is nonlocal and global"));
        } else if symbol.is_used && is_new {
            self.fail(range, format!("name '{name}' is used prior to {keyword} declaration"));
        } else if symbol.is_bound && is_new {
            self.fail(range, format!("name '{name}' is assigned to before {keyword} declaration"));
        }
        let symbol = self.symbol(name);
        *(if global { &mut symbol.declared_global } else { &mut symbol.declared_nonlocal }) = Some(range);
    }

    fn statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::FunctionDef(function) => {
                self.bind(&function.name, function.name.range);
                function.decorator_list.iter().for_each(|decorator| self.visit_decorator(decorator));
                self.function(function, Some(&function.parameters), |this| this.visit_body(&function.body));
            }
            Stmt::ClassDef(class) => {
                self.bind(&class.name, class.name.range);
                class.decorator_list.iter().for_each(|decorator| self.visit_decorator(decorator));
                class.arguments.iter().for_each(|arguments| self.visit_arguments(arguments));
                self.in_scope(class, ScopeKind::Class, |this| {
                    this.scope().private_to = Some(class.name.as_str().into());
                    this.visit_body(&class.body);
                });
            }
            Stmt::Global(global) => global.names.iter().for_each(|name| self.declare(name, global.range, true)),
            Stmt::Nonlocal(nonlocal) => {
                nonlocal.names.iter().for_each(|name| self.declare(name, nonlocal.range, false))
            }
            _ => visitor::walk_stmt(self, statement),
        }
    }

    fn expression(&mut self, expression: &Expr) {
        match expression {
            Expr::Name(name) if name.ctx == ExprContext::Load => {
                self.symbol(&name.id).is_used = true;
                if name.id == "super" && !self.frame().has_namespace() {
                    self.symbol(CLASS_CELL).is_used = true;
                }
            }
            Expr::Name(name) => self.bind(&name.id, name.range),
            Expr::Named(named) => {
                self.visit_expr(&named.value);
                named.target.as_name_expr().into_iter().for_each(|name| self.bind_named(name));
            }
            Expr::Lambda(lambda) => {
                self.function(lambda, lambda.parameters.as_deref(), |this| this.visit_expr(&lambda.body))
            }
            Expr::ListComp(ast::ExprListComp { elt, generators, .. })
            | Expr::SetComp(ast::ExprSetComp { elt, generators, .. })
            | Expr::Generator(ast::ExprGenerator { elt, generators, .. }) => {
                self.comprehension(expression, generators, &[elt])
            }
            Expr::DictComp(dict) => {
                let elements: Vec<&Expr> = dict.key.as_deref().into_iter().chain([&*dict.value]).collect();
                self.comprehension(expression, &dict.generators, &elements);
            }
            _ => {
                self.note_effects(expression);
                visitor::walk_expr(self, expression);
            }
        }
    }

    fn note_effects(&mut self, expression: &Expr) {
        match expression {
            Expr::Await(_) => self.frame().awaits = true,
            Expr::Yield(_) | Expr::YieldFrom(_) => match self.scope().kind {
                ScopeKind::Function => self.scope().yields = true,
                ScopeKind::Module | ScopeKind::Class => {
                    let keyword = if expression.is_yield_expr() { "yield" } else { "yield from" };
                    self.fail(expression.range(), format!("'{keyword}' outside function"));
                }
                ScopeKind::GeneratorExpression => self.fail(expression.range(), "'yield' inside generator expression"),
                ScopeKind::InlineComprehension => self.fail(expression.range(), "'yield' inside list comprehension"),
            },
            Expr::Attribute(attribute)
                if attribute.ctx == ExprContext::Store
                    && attribute.value.as_name_expr().is_some_and(|name| name.id == "self") =>
            {
                let class =
                    self.scopes.outwards(self.current).skip(1).find(|&id| self.scopes[id].kind == ScopeKind::Class);
                if let Some(class) = class {
                    self.scopes.scopes[class].static_attributes.insert(attribute.attr.as_str().into());
                }
            }
            _ => {}
        }
    }
}

impl<'a> Visitor<'a> for Collector<'_> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        self.nested(statement.range(), |this| this.statement(statement));
    }

    fn visit_expr(&mut self, expression: &'a Expr) {
        self.nested(expression.range(), |this| this.expression(expression));
    }

    /// Annotations are evaluated lazily, not where they stand.
    fn visit_annotation(&mut self, _: &'a Expr) {}

    fn visit_alias(&mut self, alias: &'a ast::Alias) {
        let name = alias.asname.as_ref().unwrap_or(&alias.name);
        if name != "*" {
            self.bind(name.split('.').next().unwrap_or(name), alias.range);
        } else if self.current != MODULE {
            self.fail(alias.range, "import * only allowed at module level");
        }
    }

    fn visit_except_handler(&mut self, handler: &'a ast::ExceptHandler) {
        let ast::ExceptHandler::ExceptHandler(clause) = handler;
        clause.name.iter().for_each(|name| self.bind(name, name.range));
        visitor::walk_except_handler(self, handler);
    }
}
