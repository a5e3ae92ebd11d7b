//! Functions, lambdas and classes.

use std::sync::Arc;

use ruff_python_ast::{self as ast, Expr, Stmt};
use ruff_text_size::{Ranged, TextRange};

use super::unit::Unit;
use super::{Generator, Result, finish};
use crate::scope::{CLASS_CELL, ScopeId};
use crate::{Code, CodeKind, Constant, Intrinsic, LocalKind, Op, Signature};

/// Removes the indentation that all lines but the first share, as Python does to docstrings.
fn dedent(docstring: &[u8]) -> Box<[u8]> {
    let indent = |line: &[u8]| line.iter().take_while(|&&byte| byte == b' ').count();
    let mut expanded = Vec::new();
    let mut column = 0;
    for &byte in docstring {
        let (byte, count) = if byte == b'\t' { (b' ', 8 - column % 8) } else { (byte, 1) };
        expanded.extend(std::iter::repeat_n(byte, count));
        column = if byte == b'\n' { 0 } else { column + count };
    }
    let lines = || expanded.split_inclusive(|&byte| byte == b'\n');
    let margin = lines().skip(1).filter(|line| line[indent(line)..] != *b"\n").map(indent).min().unwrap_or(0);
    let trimmed = lines()
        .enumerate()
        .map(|(index, line)| &line[indent(line).min(if index == 0 { usize::MAX } else { margin })..]);
    trimmed.flatten().copied().collect()
}

impl<'a> Generator<'a> {
    /// Compiles another code object. `body` leaves its result on the stack.
    pub(super) fn nested_code(
        &mut self,
        name: &str,
        scope: ScopeId,
        kind: CodeKind,
        range: TextRange,
        body: impl FnOnce(&mut Self) -> Result,
    ) -> Result<Code> {
        let outer = &self.unit.code;
        let qualified_name = match outer.kind {
            _ if self.scopes[self.scope].is_declared_global(name) => name.into(),
            CodeKind::Module => name.into(),
            CodeKind::ClassBody => format!("{}.{name}", outer.qualified_name),
            _ if &*outer.name == "<genexpr>" => format!("{}.{name}", outer.qualified_name),
            _ => format!("{}.<locals>.{name}", outer.qualified_name),
        };
        let mut unit = Unit::new(name, qualified_name, kind, self.source.span(range));
        unit.code.is_nested = outer.is_nested || !matches!(outer.kind, CodeKind::Module | CodeKind::ClassBody);
        let (outer_unit, outer_scope) =
            (std::mem::replace(&mut self.unit, unit), std::mem::replace(&mut self.scope, scope));
        body(self)?;
        self.unit.span = self.unit.code.spans.last().copied().unwrap_or(self.unit.span);
        self.op(Op::Return);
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
            self.op_with(Op::CopyFreeVars, scope.frees.len());
        }
        scope.cells.iter().for_each(|name| self.local_op(Op::MakeCell, self.own_variable(name)));
        if matches!(self.unit.code.kind, CodeKind::Generator | CodeKind::Coroutine | CodeKind::AsyncGenerator) {
            self.op(Op::MakeGenerator);
        }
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
            count => self.unit.emit(Op::BuildTuple, count),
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

    fn make_function(&mut self, code: Code, scope: ScopeId, parameters: Option<&'a ast::Parameters>) -> Result {
        self.constant(Constant::Code(Arc::new(code)));
        self.defaults(parameters)?;
        self.close_over(scope);
        Ok(())
    }

    /// Makes a function that has no defaults.
    pub(super) fn make_plain_function(&mut self, code: Code, scope: ScopeId) {
        self.constant(Constant::Code(Arc::new(code)));
        self.constant(Constant::None);
        self.constant(Constant::None);
        self.close_over(scope);
    }

    fn close_over(&mut self, scope: ScopeId) {
        let frees = &self.scopes[scope].frees;
        frees.iter().for_each(|variable| self.local_op(Op::LoadFast, variable.clone()));
        if frees.is_empty() {
            self.constant(Constant::None)
        } else {
            self.op_with(Op::BuildTuple, frees.len())
        }
        self.intrinsic(Intrinsic::MakeFunction, 4);
    }

    /// Notes the docstring of `body`, and returns the rest.
    fn take_docstring(&mut self, body: &'a [Stmt]) -> &'a [Stmt] {
        if let [Stmt::Expr(first), rest @ ..] = body
            && let Expr::StringLiteral(_) = &*first.value
            && let Some(Constant::Str(text)) = self.constant_value(&first.value)
        {
            self.unit.code.docstring = Some(Constant::Str(dedent(&text)));
            return rest;
        }
        body
    }

    /// Stores the docstring of a module or class, and returns the rest of its body.
    pub(super) fn store_docstring(&mut self, body: &'a [Stmt]) -> &'a [Stmt] {
        let rest = self.take_docstring(body);
        if let Some(docstring) = self.unit.code.docstring.take() {
            self.store_special("__doc__", docstring);
        }
        rest
    }

    fn store_special(&mut self, name: &str, value: Constant) {
        self.constant(value);
        self.named_op(Op::StoreName, name);
    }

    /// Binds `name` to what `define` pushes, after applying the decorators.
    fn decorated(
        &mut self,
        name: &str,
        decorators: &'a [ast::Decorator],
        range: TextRange,
        define: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        decorators.iter().try_for_each(|decorator| self.expression(&decorator.expression))?;
        // The parser's range takes in the decorators, but errors belong on the line of the keyword.
        let after_decorators = decorators.last().map_or(range.start(), Ranged::end);
        let text = &self.source.text()[TextRange::new(after_decorators, range.end())];
        let is_filler = |line: &&str| line.trim_start().is_empty() || line.trim_start().starts_with('#');
        let filler: usize = text.split_inclusive('\n').take_while(is_filler).map(str::len).sum();
        let keyword = text.len() - text[filler..].trim_start().len();
        let header = TextRange::new(after_decorators + ruff_text_size::TextSize::new(keyword as u32), range.end());
        self.at(header, define)?;
        decorators
            .iter()
            .rev()
            .for_each(|decorator| self.at(decorator.expression.range(), |this| this.op_with(Op::Call, 1)));
        self.at(header, |this| this.store_name(name));
        Ok(())
    }

    pub(super) fn function_definition(&mut self, function: &'a ast::StmtFunctionDef) -> Result {
        if function.type_params.is_some() {
            return self.unsupported("type parameters");
        }
        let scope = self.scopes.opened_by(function);
        let kind = match (function.is_async, self.scopes[scope].yields) {
            (false, false) => CodeKind::Function,
            (false, true) => CodeKind::Generator,
            (true, false) => CodeKind::Coroutine,
            (true, true) => CodeKind::AsyncGenerator,
        };
        self.decorated(&function.name, &function.decorator_list, function.range, |this| {
            let code = this.nested_code(&function.name, scope, kind, function.range, |this| {
                this.declare_parameters(&function.parameters);
                this.prologue();
                let body = this.take_docstring(&function.body);
                this.body(body)?;
                this.unit.span = this.unit.code.spans.last().copied().unwrap_or(this.unit.span);
                this.constant(Constant::None);
                Ok(())
            })?;
            this.make_function(code, scope, Some(&function.parameters))
        })
    }

    pub(super) fn lambda(&mut self, lambda: &'a ast::ExprLambda) -> Result {
        let scope = self.scopes.opened_by(lambda);
        let kind = if self.scopes[scope].yields { CodeKind::Generator } else { CodeKind::Function };
        let code = self.nested_code("<lambda>", scope, kind, lambda.range, |this| {
            lambda.parameters.iter().for_each(|parameters| this.declare_parameters(parameters));
            this.prologue();
            this.expression(&lambda.body)
        })?;
        self.make_function(code, scope, lambda.parameters.as_deref())
    }

    pub(super) fn class_definition(&mut self, class: &'a ast::StmtClassDef) -> Result {
        if class.type_params.is_some() {
            return self.unsupported("type parameters");
        }
        let scope = self.scopes.opened_by(class);
        self.decorated(&class.name, &class.decorator_list, class.range, |this| {
            this.intrinsic(Intrinsic::LoadBuildClass, 0);
            let code =
                this.nested_code(&class.name, scope, CodeKind::ClassBody, class.range, |this| this.class_body(class))?;
            this.make_plain_function(code, scope);
            this.text(&class.name);
            match &class.arguments {
                Some(arguments) => this.call_with(arguments, 2)?,
                None => this.op_with(Op::Call, 2),
            }
            Ok(())
        })
    }

    /// Its result is the cell for `__class__`, or `None`.
    fn class_body(&mut self, class: &'a ast::StmtClassDef) -> Result {
        self.declare_namespace();
        self.prologue();
        self.named_op(Op::LoadName, "__name__");
        self.named_op(Op::StoreName, "__module__");
        self.store_special("__qualname__", Constant::text(&self.unit.code.qualified_name));
        self.store_special("__firstlineno__", Constant::Int(self.unit.code.first_line.into()));
        let body = self.store_docstring(&class.body);
        self.body(body)?;
        let scope = &self.scopes[self.scope];
        self.store_special(
            "__static_attributes__",
            Constant::Tuple(scope.static_attributes.iter().map(|name| Constant::text(name)).collect()),
        );
        if scope.cells.contains(CLASS_CELL) {
            self.local_op(Op::LoadFast, self.own_variable(CLASS_CELL));
            self.copy(1);
            self.named_op(Op::StoreName, "__classcell__");
        } else {
            self.constant(Constant::None);
        }
        Ok(())
    }
}
