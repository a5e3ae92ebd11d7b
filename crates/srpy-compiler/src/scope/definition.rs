//! The scopes of functions, classes and aliases, and those of their annotations and type parameters.

use ruff_python_ast::visitor::Visitor;
use ruff_python_ast::{self as ast, Expr, TypeParam};
use ruff_text_size::{Ranged, TextRange};

use super::collect::Collector;
use super::{
    Annotation, CLASS_NAMESPACE, EXECUTED_ANNOTATIONS, MODULE, NodeKey, Privacy, ScopeId, ScopeKind, TYPE_PARAMETERS,
};
use crate::flags;

impl<'a> Collector<'a> {
    fn defaults(&mut self, parameters: &'a ast::Parameters) {
        parameters.iter().filter_map(|parameter| parameter.default()).for_each(|default| self.visit_expr(default));
    }

    fn parameters(&mut self, parameters: &ast::Parameters) {
        let named = parameters.iter_non_variadic_params().map(|named| &named.parameter);
        for parameter in named.chain(parameters.vararg.as_deref()).chain(parameters.kwarg.as_deref()) {
            let name = &parameter.name;
            if std::mem::replace(&mut self.bind(name, parameter.range).is_parameter, true) {
                self.fail(parameter.range, format!("duplicate argument '{name}' in function definition"));
            }
        }
    }

    pub(super) fn lambda(&mut self, lambda: &'a ast::ExprLambda) {
        lambda.parameters.iter().for_each(|parameters| self.defaults(parameters));
        self.in_scope(NodeKey::of(lambda), ScopeKind::Function, ("lambda", lambda.range), |this| {
            lambda.parameters.iter().for_each(|parameters| this.parameters(parameters));
            this.visit_expr(&lambda.body);
        });
    }

    pub(super) fn function_definition(&mut self, function: &'a ast::StmtFunctionDef) {
        let title = (function.name.as_str(), function.range);
        self.assign(&function.name, function.range);
        self.defaults(&function.parameters);
        function.decorator_list.iter().for_each(|decorator| self.visit_decorator(decorator));
        self.generic(function.type_params.as_deref(), title, None, |this| {
            let annotations = function.parameters.iter().filter_map(|parameter| parameter.annotation());
            let annotations: Vec<_> = annotations.chain(function.returns.as_deref()).collect();
            if !annotations.is_empty() {
                let scope = this.open_annotations(false, function.range);
                this.scopes.by_node.insert(NodeKey::of(&*function.parameters), scope);
                this.enter(scope, |this| annotations.iter().for_each(|annotation| this.visit_expr(annotation)));
            }
            this.in_scope(NodeKey::of(function), ScopeKind::Function, title, |this| {
                this.scope().is_async = function.is_async;
                this.scope().has_keyword_defaults =
                    function.parameters.kwonlyargs.iter().any(|it| it.default.is_some());
                this.parameters(&function.parameters);
                this.visit_body(&function.body);
            });
        });
    }

    pub(super) fn class_definition(&mut self, class: &'a ast::StmtClassDef) {
        let title = (class.name.as_str(), class.range);
        self.assign(&class.name, class.range);
        class.decorator_list.iter().for_each(|decorator| self.visit_decorator(decorator));
        self.generic(class.type_params.as_deref(), title, Some(&class.name), |this| {
            class.arguments.iter().for_each(|arguments| this.visit_arguments(arguments));
            this.in_scope(NodeKey::of(class), ScopeKind::Class, title, |this| {
                this.scope().privacy = Some(Privacy { class: &class.name, only: None });
                if class.type_params.is_some() {
                    this.symbol(TYPE_PARAMETERS).is_used = true;
                }
                this.visit_body(&class.body);
            });
        });
    }

    pub(super) fn type_alias(&mut self, alias: &'a ast::StmtTypeAlias) {
        let title = (alias.name.as_name_expr().map_or("", |name| name.id.as_str()), alias.range);
        self.visit_expr(&alias.name);
        self.generic(alias.type_params.as_deref(), title, None, |this| {
            this.in_scope(NodeKey::of(alias), ScopeKind::TypeAlias, title, |this| this.visit_expr(&alias.value));
        });
    }

    /// Runs `visit` in the scope of the type parameters, if there are any.
    fn generic(
        &mut self,
        parameters: Option<&'a ast::TypeParams>,
        title: (&'a str, TextRange),
        class: Option<&'a str>,
        visit: impl FnOnce(&mut Self),
    ) {
        let Some(parameters) = parameters else { return visit(self) };
        self.in_scope(NodeKey::of(parameters), ScopeKind::TypeParameters, title, |this| {
            if let Some(class) = class {
                this.scope().privacy = Some(Privacy { class, only: Some(parameters) });
                this.symbol(TYPE_PARAMETERS).is_bound = true;
            }
            parameters.iter().for_each(|parameter| this.type_parameter(parameter));
            visit(this);
        });
    }

    fn type_parameter(&mut self, parameter: &'a TypeParam) {
        let (name, range) = (parameter.name(), parameter.range());
        self.assign(name, range);
        if std::mem::replace(&mut self.symbol(name).is_type_parameter, true) {
            self.fail(range, format!("duplicate type parameter '{name}'"));
        }
        if name == CLASS_NAMESPACE {
            self.fail(range, format!("reserved name '{name}' cannot be used for type parameter"));
        }
        let default = match parameter {
            TypeParam::TypeVar(variable) => {
                if let Some(bound) = &variable.bound {
                    self.type_value(
                        name,
                        bound,
                        if bound.is_tuple_expr() { "a TypeVar constraint" } else { "a TypeVar bound" },
                    );
                }
                "a TypeVar default"
            }
            TypeParam::TypeVarTuple(_) => "a TypeVarTuple default",
            TypeParam::ParamSpec(_) => "a ParamSpec default",
        };
        parameter.default().into_iter().for_each(|value| self.type_value(name, value, default));
    }

    fn type_value(&mut self, name: &'a str, value: &'a Expr, description: &'static str) {
        // The value may open a scope of its own, so its key must differ.
        let key = NodeKey(NodeKey::of(value).0, "");
        self.in_scope(key, ScopeKind::TypeValue(description), (name, value.range()), |this| this.visit_expr(value));
    }

    /// With `from __future__ import annotations`, they become strings and use no variable.
    fn open_annotations(&mut self, is_discarded: bool, range: TextRange) -> ScopeId {
        let id = self.open(ScopeKind::Annotations, "__annotate__", range);
        self.scopes.scopes[id].is_discarded |= is_discarded || self.options.has(flags::FUTURE_ANNOTATIONS);
        id
    }

    pub(super) fn annotated_assignment(&mut self, statement: &'a ast::StmtAnnAssign) {
        self.scope().is_annotated = true;
        let name = statement.target.as_name_expr().filter(|_| statement.simple);
        if let Some(name) = name {
            let symbol = *self.symbol(&name.id);
            if self.current != MODULE && symbol.declared_global.or(symbol.declared_nonlocal).is_some() {
                let keyword = if symbol.declared_global.is_some() { "global" } else { "nonlocal" };
                self.fail(statement.range, format!("annotated name '{}' can't be {keyword}", name.id));
            }
            self.symbol(&name.id).is_annotated = true;
        }
        if name.is_some() || statement.value.is_some() || !statement.target.is_name_expr() {
            self.visit_expr(&statement.target);
        }
        let scope = match name.filter(|_| self.scope().has_namespace()) {
            Some(name) => self.record_annotation(&name.id, statement),
            None => self.open_annotations(true, statement.range),
        };
        self.enter(scope, |this| this.visit_expr(&statement.annotation));
        statement.value.iter().for_each(|value| self.visit_expr(value));
    }

    /// Returns the scope that evaluates it.
    fn record_annotation(&mut self, name: &'a str, statement: &'a ast::StmtAnnAssign) -> ScopeId {
        let scope = self.scope().annotations_scope.unwrap_or_else(|| self.open_annotations(false, statement.range));
        self.scope().annotations_scope = Some(scope);
        let condition = self.context.is_conditional.then_some(self.scope().annotations.len() as u32);
        self.scope().annotations.push(Annotation { name, statement, condition });
        if let Some(condition) = condition {
            self.scopes.conditions.insert(NodeKey::of(statement), condition);
            self.symbol(EXECUTED_ANNOTATIONS).is_used = true;
            self.symbol_in(scope, EXECUTED_ANNOTATIONS).is_used = true;
        }
        scope
    }
}
