//! Functions, lambdas and classes.

use std::sync::Arc;

use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::{Ranged, TextRange};

use super::unit::{UNSEEN, Unit};
use super::{Generator, Result, finish};
use crate::scope::{CLASS_CELL, CLASS_NAMESPACE, ScopeId, ScopeKind, TYPE_PARAMETERS, Variable};
use crate::{Code, CodeKind, Constant, Intrinsic, LocalKind, Opcode, Signature, flags};

/// Removes the indentation that all lines but the first share, as Python does to docstrings.
fn dedent(docstring: &[u8]) -> Box<[u8]> {
    let indent = |line: &[u8]| line.iter().take_while(|&&byte| byte == b' ').count();
    let mut expanded = Vec::new();
    let mut column = 0;
    for &byte in docstring {
        let (byte, count) = if byte == b'\t' { (b' ', 8 - column % 8) } else { (byte, 1) };
        expanded.extend(std::iter::repeat_n(byte, count));
        column = match byte {
            b'\n' | b'\r' => 0,
            // It goes on with a character.
            0x80..0xC0 => column,
            _ => column + count,
        };
    }
    let lines = || expanded.split_inclusive(|&byte| byte == b'\n');
    let margin =
        lines().skip(1).filter(|line| !matches!(line[indent(line)..], [] | [b'\n'])).map(indent).min().unwrap_or(0);
    let trimmed = lines()
        .enumerate()
        .map(|(index, line)| &line[indent(line).min(if index == 0 { usize::MAX } else { margin })..]);
    trimmed.flatten().copied().collect()
}

impl<'a> Generator<'a> {
    /// The qualified name of something that is defined here.
    pub(super) fn qualify(&self, name: &str) -> String {
        let outer = &self.unit.code.qualified_name;
        match (self.scopes[self.scopes.frame_of(self.scope)].kind, &self.unit.generic_prefix) {
            (_, Some(prefix)) => format!("{prefix}{name}"),
            _ if self.scopes[self.scope].is_declared_global(name) => name.into(),
            (ScopeKind::Module, _) => name.into(),
            (ScopeKind::Function, _) => format!("{outer}.<locals>.{name}"),
            _ => format!("{outer}.{name}"),
        }
    }

    /// Compiles another code object. `body` leaves its result on the stack.
    pub(super) fn nested_code(
        &mut self,
        name: &str,
        scope: ScopeId,
        kind: CodeKind,
        range: TextRange,
        body: impl FnOnce(&mut Self) -> Result,
    ) -> Result<Code> {
        let mut unit = Unit::new(name, self.qualify(name), kind, self.source.span(range));
        let is_method =
            self.scopes[self.scope].kind == ScopeKind::Class && self.scopes[scope].kind == ScopeKind::Function;
        unit.code.flags = self.options.flags & flags::FUTURES | if is_method { flags::METHOD } else { 0 };
        unit.code.is_nested = self.unit.code.is_nested || !self.unit.code.has_namespace;
        let (outer_unit, outer_scope) =
            (std::mem::replace(&mut self.unit, unit), std::mem::replace(&mut self.scope, scope));
        body(self)?;
        self.unit.span = UNSEEN;
        self.op(Opcode::Return);
        self.scope = outer_scope;
        finish(std::mem::replace(&mut self.unit, outer_unit), self.source, range)
    }

    /// Sets up cells, and suspends a generator. The parameters have their slots already.
    pub(super) fn prologue(&mut self) {
        let scope = &self.scopes[self.scope];
        for variable in &scope.frees {
            self.unit.slot(variable.clone(), LocalKind::Free);
        }
        if !scope.frees.is_empty() {
            self.op_with(Opcode::CopyFreeVars, scope.frees.len());
        }
        scope.cells.iter().for_each(|name| self.local_op(Opcode::MakeCell, self.own_variable(name)));
        if matches!(self.unit.code.kind, CodeKind::Generator | CodeKind::Coroutine | CodeKind::AsyncGenerator) {
            self.op(Opcode::MakeGenerator);
        }
        let line = if self.scope == crate::scope::MODULE { 0 } else { self.unit.code.first_line };
        let start = crate::Span { line, column: 0, end_line: line.max(1), end_column: 0 };
        self.with_span(start, |this| this.op(Opcode::Resume));
    }

    fn declare_parameters(&mut self, parameters: &ast::Parameters) {
        let ast::Parameters { posonlyargs, args, kwonlyargs, vararg, kwarg, .. } = parameters;
        self.unit.code.signature = Signature {
            positional: (posonlyargs.len() + args.len()) as u32,
            positional_only: posonlyargs.len() as u32,
            keyword_only: kwonlyargs.len() as u32,
            has_star_args: vararg.is_some(),
            has_star_keywords: kwarg.is_some(),
        };
        let named = posonlyargs.iter().chain(args).chain(kwonlyargs).map(|parameter| &parameter.parameter);
        for parameter in named.chain(vararg.as_deref()).chain(kwarg.as_deref()) {
            let scope = &self.scopes[self.scope];
            let name = scope.mangle(&parameter.name);
            let kind = if scope.cells.contains(&*name) { LocalKind::Cell } else { LocalKind::Plain };
            self.unit.slot(self.own_variable(&name), kind);
        }
    }

    /// Pushes the positional defaults, then the keyword-only ones.
    fn defaults(&mut self, parameters: Option<&'a ast::Parameters>) -> Result {
        let depth = self.unit.depth;
        for parameter in parameters.iter().flat_map(|parameters| parameters.posonlyargs.iter().chain(&parameters.args))
        {
            parameter.default.iter().try_for_each(|default| self.expression(default))?;
        }
        match self.unit.depth - depth {
            0 => self.constant(Constant::None),
            count => self.unit.emit(Opcode::BuildTuple, count),
        }
        for parameter in parameters.iter().flat_map(|parameters| &parameters.kwonlyargs) {
            if let Some(default) = &parameter.default {
                self.mangled_text(parameter.name());
                self.expression(default)?;
            }
        }
        match self.unit.depth - depth - 1 {
            0 => self.constant(Constant::None),
            count => self.intrinsic(Intrinsic::BuildDict, count as usize),
        }
        Ok(())
    }

    /// Makes a function that has no defaults.
    pub(super) fn make_plain_function(&mut self, code: Code, scope: ScopeId) {
        self.constant(Constant::None);
        self.constant(Constant::None);
        self.make_function(code, scope);
    }

    /// Finds the two kinds of defaults on the stack.
    pub(super) fn make_function(&mut self, code: Code, scope: ScopeId) {
        self.constant(Constant::Code(Arc::new(code)));
        self.bury(2);
        let frees = &self.scopes[scope].frees;
        frees.iter().for_each(|variable| self.local_op(Opcode::LoadFast, variable.clone()));
        if frees.is_empty() {
            self.constant(Constant::None)
        } else {
            self.op_with(Opcode::BuildTuple, frees.len())
        }
        self.intrinsic(Intrinsic::MakeFunction, 4);
    }

    /// Notes the docstring of `body`, and returns the rest.
    fn take_docstring(&mut self, body: &'a [Stmt]) -> &'a [Stmt] {
        if let [Stmt::Expr(first), rest @ ..] = body
            && let Expr::StringLiteral(_) = &*first.value
            && let Some(Constant::Str(text)) = self.constant_value(&first.value)
        {
            *self.unit.code.docstring = (self.options.optimize < 2).then(|| Constant::Str(dedent(&text)));
            return rest;
        }
        body
    }

    /// Stores the docstring of a module or class, and returns the rest of its body.
    pub(super) fn store_docstring(&mut self, body: &'a [Stmt]) -> &'a [Stmt] {
        let rest = self.take_docstring(body);
        if let Some(docstring) = self.unit.code.docstring.take() {
            self.at(body[0].range(), |this| this.store_special("__doc__", docstring));
        }
        rest
    }

    fn store_special(&mut self, name: &str, value: Constant) {
        self.constant(value);
        if self.scopes[self.scope].is_declared_outside(name) {
            self.store_name(name);
        } else {
            self.named_op(Opcode::StoreName, name);
        }
    }

    /// Binds `name` to what `define` pushes, after applying the decorators.
    /// `define` is given the range where its code starts, which is at the first decorator.
    fn decorated(
        &mut self,
        name: &str,
        decorators: &'a [ast::Decorator],
        range: TextRange,
        define: impl FnOnce(&mut Self, TextRange) -> Result,
    ) -> Result {
        decorators.iter().try_for_each(|decorator| self.expression(&decorator.expression))?;
        define(self, decorators.first().map_or(range, |first| first.expression.range()))?;
        for decorator in decorators.iter().rev() {
            self.at(decorator.expression.range(), |this| this.op_with(Opcode::Call, 1));
        }
        self.store_name(name);
        Ok(())
    }

    pub(super) fn function_definition(&mut self, function: &'a ast::StmtFunctionDef) -> Result {
        const DEFAULTS: [&str; 2] = [".defaults", ".kwdefaults"];
        self.decorated(&function.name, &function.decorator_list, function.range, |this, start| {
            this.defaults(Some(&function.parameters))?;
            let Some(parameters) = &function.type_params else { return this.function(function, start) };
            this.generic(&function.name, parameters, &DEFAULTS, start, |this| {
                DEFAULTS.iter().for_each(|name| this.local_op(Opcode::LoadFast, this.own_variable(name)));
                this.function(function, start)?;
                this.op_with(Opcode::Swap, 2);
                this.copy(2);
                this.named_op(Opcode::StoreAttr, "__type_params__");
                Ok(())
            })
        })
    }

    /// Finds the defaults on the stack.
    fn function(&mut self, function: &'a ast::StmtFunctionDef, start: TextRange) -> Result {
        let scope = self.scopes.opened_by(function);
        let kind = match (function.is_async, self.scopes[scope].yields) {
            (false, false) => CodeKind::Function,
            (false, true) => CodeKind::Generator,
            (true, false) => CodeKind::Coroutine,
            (true, true) => CodeKind::AsyncGenerator,
        };
        let code = self.nested_code(&function.name, scope, kind, start, |this| {
            this.declare_parameters(&function.parameters);
            this.prologue();
            let body = this.take_docstring(&function.body);
            // Python looks for it among the constants.
            Option::clone(&this.unit.code.docstring).map(|docstring| this.unit.constant_index(docstring));
            this.body(body)?;
            this.unit.span = UNSEEN;
            this.constant(Constant::None);
            Ok(())
        })?;
        self.make_function(code, scope);
        self.annotate(function)
    }

    pub(super) fn lambda(&mut self, lambda: &'a ast::ExprLambda) -> Result {
        let scope = self.scopes.opened_by(lambda);
        let kind = if self.scopes[scope].yields { CodeKind::Generator } else { CodeKind::Function };
        self.defaults(lambda.parameters.as_deref())?;
        let code = self.nested_code("<lambda>", scope, kind, lambda.range, |this| {
            lambda.parameters.iter().for_each(|parameters| this.declare_parameters(parameters));
            this.prologue();
            this.expression(&lambda.body)
        })?;
        self.make_function(code, scope);
        Ok(())
    }

    pub(super) fn class_definition(&mut self, class: &'a ast::StmtClassDef) -> Result {
        self.decorated(&class.name, &class.decorator_list, class.range, |this, start| {
            let Some(parameters) = &class.type_params else {
                this.begin_class_call(class, start)?;
                match &class.arguments {
                    Some(arguments) => this.call_with(arguments, 2)?,
                    None => this.op_with(Opcode::Call, 2),
                }
                return Ok(());
            };
            this.generic(&class.name, parameters, &[], start, |this| {
                this.store_name(TYPE_PARAMETERS);
                this.begin_class_call(class, start)?;
                this.list(class.bases(), 2)?;
                this.copy(1);
                this.load_typing("_make_generic_base");
                this.local_op(Opcode::LoadDeref, this.own_variable(TYPE_PARAMETERS));
                this.op_with(Opcode::Call, 1);
                this.op(Opcode::ListAppend);
                this.keyword_dict(class.keywords())?;
                this.op(Opcode::CallUnpacked);
                Ok(())
            })
        })
    }

    /// Pushes `__build_class__, body, name`.
    fn begin_class_call(&mut self, class: &'a ast::StmtClassDef, start: TextRange) -> Result {
        let (outer, scope) = (self.scope, self.scopes.opened_by(class));
        self.intrinsic(Intrinsic::LoadBuildClass, 0);
        let code =
            self.nested_code(&class.name, scope, CodeKind::ClassBody, start, |this| this.class_body(class, outer))?;
        self.make_plain_function(code, scope);
        self.text(&class.name);
        Ok(())
    }

    /// Its result is the cell for `__class__`, or `None`.
    fn class_body(&mut self, class: &'a ast::StmtClassDef, outer: ScopeId) -> Result {
        let scope = &self.scopes[self.scope];
        self.declare_namespace();
        self.prologue();
        self.named_op(Opcode::LoadName, "__name__");
        self.named_op(Opcode::StoreName, "__module__");
        self.store_special("__qualname__", Constant::text(&self.unit.code.qualified_name));
        self.store_special("__firstlineno__", Constant::Int(self.unit.code.first_line.into()));
        if class.type_params.is_some() {
            self.local_op(Opcode::LoadDeref, Variable { name: TYPE_PARAMETERS.into(), scope: outer });
            self.named_op(Opcode::StoreName, "__type_params__");
        }
        if scope.cells.contains(CLASS_NAMESPACE) {
            self.load_namespace();
            self.local_op(Opcode::StoreDeref, self.own_variable(CLASS_NAMESPACE));
        }
        self.prepare_annotations()?;
        let body = self.store_docstring(&class.body);
        self.body(body)?;
        self.unit.span = UNSEEN;
        self.store_annotate_function("__annotate_func__")?;
        let attributes = scope.static_attributes.iter().map(|name| Constant::text(name));
        self.store_special("__static_attributes__", Constant::Tuple(attributes.collect()));
        if scope.cells.contains(CLASS_NAMESPACE) {
            self.local_op(Opcode::LoadFast, self.own_variable(CLASS_NAMESPACE));
            self.named_op(Opcode::StoreName, "__classdictcell__");
        }
        if scope.cells.contains(CLASS_CELL) {
            self.local_op(Opcode::LoadFast, self.own_variable(CLASS_CELL));
            self.copy(1);
            self.named_op(Opcode::StoreName, "__classcell__");
        } else {
            self.constant(Constant::None);
        }
        Ok(())
    }
}
