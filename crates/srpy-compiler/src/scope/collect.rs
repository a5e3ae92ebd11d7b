//! Walks the tree to find each scope, and how it uses each name.

use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{self as ast, Expr, ExprContext, Mod, Pattern, Stmt};
use ruff_text_size::{Ranged, TextRange};

use super::{CLASS_CELL, CLASS_NAMESPACE, MODULE, NodeKey, Scope, ScopeId, ScopeKind, Scopes, Symbol};
use crate::source::Source;
use crate::{CompileError, Options, flags, with_stack};

/// Where in its scope the walk is.
#[derive(Clone, Copy, Default)]
pub(super) struct Context {
    /// In a statement that may not run.
    pub is_conditional: bool,
    pub in_loop_target: bool,
    pub in_loop_source: bool,
    /// The innermost comprehension, and what messages call it.
    pub comprehension: Option<(TextRange, &'static str)>,
}

pub(super) struct Collector<'a> {
    source: &'a Source<'a>,
    pub options: Options,
    pub scopes: Scopes<'a>,
    pub current: ScopeId,
    pub context: Context,
    error: Option<CompileError>,
}

pub(super) fn collect<'a>(tree: &'a Mod, source: &'a Source, options: Options) -> Result<Scopes<'a>, CompileError> {
    let module = Scope { is_async: options.has(flags::ALLOW_TOP_LEVEL_AWAIT), ..Scope::new(ScopeKind::Module) };
    let scopes = Scopes { scopes: vec![module], by_node: Default::default(), conditions: Default::default() };
    // Annotations can be asked of a module that has not finished.
    let context = Context { is_conditional: true, ..Context::default() };
    let mut collector = Collector { source, options, scopes, current: MODULE, context, error: None };
    match tree {
        Mod::Module(module) => collector.visit_body(&module.body),
        Mod::Expression(expression) => collector.visit_expr(&expression.body),
    }
    collector.error.map_or(Ok(collector.scopes), Err)
}

impl<'a> Collector<'a> {
    pub fn fail(&mut self, range: TextRange, message: impl Into<String>) {
        self.error.get_or_insert_with(|| self.source.error(range, message));
    }

    pub fn scope(&mut self) -> &mut Scope<'a> {
        &mut self.scopes.scopes[self.current]
    }

    pub fn frame(&mut self) -> &mut Scope<'a> {
        let frame = self.scopes.frame_of(self.current);
        &mut self.scopes.scopes[frame]
    }

    pub fn symbol_in(&mut self, scope: ScopeId, name: &str) -> &mut Symbol {
        let name = self.scopes[self.current].mangle(name);
        let symbols = &mut self.scopes.scopes[scope].symbols;
        let order = symbols.len() as u32;
        symbols.entry(name.into()).or_insert(Symbol { order, ..Symbol::default() })
    }

    pub fn symbol(&mut self, name: &str) -> &mut Symbol {
        self.symbol_in(self.current, name)
    }

    pub fn check_assignable(&mut self, name: &str, range: TextRange, context: ExprContext) {
        if name == "__debug__" && context != ExprContext::Load {
            let verb = if context == ExprContext::Del { "delete" } else { "assign to" };
            self.fail(range, format!("cannot {verb} __debug__"));
        }
    }

    pub fn assign(&mut self, name: &str, range: TextRange) {
        self.bind(name, range).is_assigned = true;
    }

    pub fn bind(&mut self, name: &str, range: TextRange) -> &mut Symbol {
        self.check_assignable(name, range, ExprContext::Store);
        let is_loop_variable = self.context.in_loop_target;
        if is_loop_variable && self.symbol(name).is_named_target {
            self.fail(range, format!("comprehension inner loop cannot rebind assignment expression target '{name}'"));
        }
        let symbol = self.symbol(name);
        symbol.is_bound = true;
        symbol.is_loop_variable |= is_loop_variable;
        symbol
    }

    /// Adds a scope inside the current one.
    pub fn open(&mut self, kind: ScopeKind, name: &'a str, range: TextRange) -> ScopeId {
        let outer = &self.scopes[self.current];
        let class = if outer.kind == ScopeKind::Class { Some(self.current) } else { outer.visible_class };
        let mut scope = Scope {
            name,
            range,
            parent: Some(self.current),
            privacy: outer.privacy,
            visible_class: class.filter(|_| kind.is_typing()),
            is_discarded: outer.is_discarded,
            ..Scope::new(kind)
        };
        if scope.visible_class.is_some() {
            scope.symbols.insert(CLASS_NAMESPACE.into(), Symbol { is_used: true, ..Symbol::default() });
        }
        self.scopes.scopes.push(scope);
        self.scopes.scopes.len() - 1
    }

    pub fn enter(&mut self, scope: ScopeId, visit: impl FnOnce(&mut Self)) {
        let outer = (self.current, self.context);
        self.current = scope;
        self.context = Context { in_loop_source: self.context.in_loop_source, ..Context::default() };
        visit(self);
        (self.current, self.context) = outer;
    }

    pub fn in_scope(
        &mut self,
        key: NodeKey,
        kind: ScopeKind,
        title: (&'a str, TextRange),
        visit: impl FnOnce(&mut Self),
    ) {
        let scope = self.open(kind, title.0, title.1);
        self.scopes.by_node.insert(key, scope);
        self.enter(scope, visit);
    }

    fn declare(&mut self, name: &str, range: TextRange, global: bool) {
        let keyword = if global { "global" } else { "nonlocal" };
        let symbol = *self.symbol(name);
        let opposite = if global { symbol.declared_nonlocal } else { symbol.declared_global };
        if symbol.is_parameter {
            self.fail(range, format!("name '{name}' is parameter and {keyword}"));
        } else if symbol.is_used {
            self.fail(range, format!("name '{name}' is used prior to {keyword} declaration"));
        } else if symbol.is_annotated {
            self.fail(range, format!("annotated name '{name}' can't be {keyword}"));
        } else if symbol.is_assigned {
            self.fail(range, format!("name '{name}' is assigned to before {keyword} declaration"));
        } else if !global && self.current == MODULE {
            self.fail(range, "nonlocal declaration not allowed at module level");
        } else if let Some(first) = opposite {
            self.fail(first, format!("name '{name}' is nonlocal and global"));
        }
        if global {
            self.symbol(name).declared_global.get_or_insert(range);
            self.symbol_in(MODULE, name).declared_global.get_or_insert(range);
        } else {
            self.symbol(name).declared_nonlocal.get_or_insert(range);
        }
    }

    fn require_async(&mut self, range: TextRange, construct: &str) {
        self.scope().awaits = true;
        if !self.scope().is_async {
            self.fail(range, format!("'{construct}' outside async function"));
        }
    }

    fn statement(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::FunctionDef(function) => return self.function_definition(function),
            Stmt::ClassDef(class) => return self.class_definition(class),
            Stmt::TypeAlias(alias) => return self.type_alias(alias),
            Stmt::AnnAssign(assign) => return self.annotated_assignment(assign),
            // Names are met in the order of the text, in which `symtable` lists them.
            Stmt::Assign(assign) => {
                return assign.targets.iter().chain([&*assign.value]).for_each(|part| self.visit_expr(part));
            }
            Stmt::AugAssign(assign) => {
                return [&assign.target, &assign.value].into_iter().for_each(|it| self.visit_expr(it));
            }
            Stmt::Global(global) => global.names.iter().for_each(|name| self.declare(name, global.range, true)),
            Stmt::Nonlocal(outer) => outer.names.iter().for_each(|name| self.declare(name, outer.range, false)),
            Stmt::For(repeat) if repeat.is_async => self.require_async(repeat.range, "async for"),
            Stmt::With(with) if with.is_async => self.require_async(with.range, "async with"),
            _ => {}
        }
        let was_conditional = std::mem::replace(&mut self.context.is_conditional, true);
        if let Stmt::For(repeat) = statement {
            [&repeat.target, &repeat.iter].into_iter().for_each(|part| self.visit_expr(part));
            [&repeat.body, &repeat.orelse].into_iter().for_each(|block| self.visit_body(block));
        } else {
            visitor::walk_stmt(self, statement);
        }
        self.context.is_conditional = was_conditional;
    }

    fn expression(&mut self, expression: &'a Expr) {
        match expression {
            Expr::Name(name) if name.ctx == ExprContext::Load => {
                self.symbol(&name.id).is_used = true;
                if name.id == "super" && !self.frame().has_namespace() {
                    self.symbol(CLASS_CELL).is_used = true;
                }
            }
            Expr::Name(name) => {
                self.check_assignable(&name.id, name.range, name.ctx);
                self.assign(&name.id, name.range);
            }
            Expr::Named(named) => self.named_expression(named),
            Expr::Lambda(lambda) => self.lambda(lambda),
            Expr::ListComp(list) => {
                self.comprehension(expression, "list comprehension", &list.generators, &[&list.elt])
            }
            Expr::SetComp(set) => self.comprehension(expression, "set comprehension", &set.generators, &[&set.elt]),
            Expr::Generator(lazy) => {
                self.comprehension(expression, "generator expression", &lazy.generators, &[&lazy.elt])
            }
            Expr::DictComp(dict) => {
                let elements: Vec<&Expr> = [&*dict.value].into_iter().chain(dict.key.as_deref()).collect();
                self.comprehension(expression, "dict comprehension", &dict.generators, &elements);
            }
            _ => {
                self.note_effects(expression);
                visitor::walk_expr(self, expression);
            }
        }
    }

    /// Refuses a kind of expression in an annotation and its like.
    pub fn forbid_in_typing(&mut self, range: TextRange, kind: &str) {
        if let Some(place) = self.scope().kind.describe_typing() {
            self.fail(range, format!("{kind} expression cannot be used within {place}"));
        }
    }

    fn note_effects(&mut self, expression: &Expr) {
        let range = expression.range();
        match expression {
            Expr::Await(_) => {
                self.forbid_in_typing(range, "await");
                match (self.context.comprehension, self.scope().has_namespace(), self.scope().is_async) {
                    (Some((range, _)), ..) => self.await_in_comprehension(range),
                    (_, _, true) => self.scope().awaits = true,
                    (_, true, _) => self.fail(range, "'await' outside function"),
                    _ => self.fail(range, "'await' outside async function"),
                }
            }
            Expr::Yield(_) | Expr::YieldFrom(_) => {
                self.forbid_in_typing(range, "yield");
                if let Some((_, description)) = self.context.comprehension {
                    self.fail(range, format!("'yield' inside {description}"));
                } else if self.scope().has_namespace() {
                    let keyword = if expression.is_yield_expr() { "yield" } else { "yield from" };
                    self.fail(range, format!("'{keyword}' outside function"));
                }
                self.scope().yields = true;
            }
            Expr::Attribute(attribute) => {
                self.check_assignable(&attribute.attr, range, attribute.ctx);
                if attribute.ctx == ExprContext::Store
                    && attribute.value.as_name_expr().is_some_and(|name| name.id == "self")
                    && let Some(class) = self.class_around()
                {
                    self.scopes.scopes[class].static_attributes.insert(attribute.attr.as_str().into());
                }
            }
            _ => {}
        }
    }

    fn class_around(&self) -> Option<ScopeId> {
        self.scopes.outwards(self.current).skip(1).find(|&id| self.scopes[id].kind == ScopeKind::Class)
    }
}

impl<'a> Visitor<'a> for Collector<'a> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        with_stack(|| self.statement(statement));
    }

    fn visit_expr(&mut self, expression: &'a Expr) {
        with_stack(|| self.expression(expression));
    }

    fn visit_pattern(&mut self, pattern: &'a Pattern) {
        with_stack(|| visitor::walk_pattern(self, pattern));
        match pattern {
            Pattern::MatchAs(ast::PatternMatchAs { name: Some(name), .. })
            | Pattern::MatchStar(ast::PatternMatchStar { name: Some(name), .. })
            | Pattern::MatchMapping(ast::PatternMatchMapping { rest: Some(name), .. }) => {
                self.assign(name, pattern.range());
            }
            _ => {}
        }
    }

    fn visit_pattern_keyword(&mut self, keyword: &'a ast::PatternKeyword) {
        self.check_assignable(&keyword.attr, keyword.pattern.range(), ExprContext::Store);
        self.visit_pattern(&keyword.pattern);
    }

    fn visit_arguments(&mut self, arguments: &'a ast::Arguments) {
        let mut seen = foldhash::HashSet::default();
        for keyword in &arguments.keywords {
            let Some(name) = &keyword.arg else { continue };
            self.check_assignable(name, keyword.range, ExprContext::Store);
            if !seen.insert(name.as_str()) {
                self.fail(keyword.range, format!("keyword argument repeated: {name}"));
            }
        }
        arguments.args.iter().chain(arguments.keywords.iter().map(|it| &it.value)).for_each(|it| self.visit_expr(it));
    }

    fn visit_alias(&mut self, alias: &'a ast::Alias) {
        let name = alias.asname.as_ref().unwrap_or(&alias.name);
        if name != "*" {
            self.bind(name.split('.').next().unwrap_or(name), alias.range).is_imported = true;
        } else if self.current != MODULE {
            self.fail(alias.range, "import * only allowed at module level");
        }
    }

    fn visit_except_handler(&mut self, handler: &'a ast::ExceptHandler) {
        let ast::ExceptHandler::ExceptHandler(clause) = handler;
        clause.type_.iter().for_each(|class| self.visit_expr(class));
        clause.name.iter().for_each(|name| self.assign(name, clause.range));
        self.visit_body(&clause.body);
    }
}
