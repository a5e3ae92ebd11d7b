//! The parameters of functions and lambdas, and type parameters.

use ruff_python_ast::{Expr, Parameter, ParameterWithDefault, Parameters, TypeParam, TypeParams};
use ruff_text_size::Ranged;

use super::parser::{Parser, require};
use super::{Result, Stop, make};

/// The parameters that have been read.
#[derive(Default)]
struct Seen {
    all: Parameters,
    has_default: bool,
    has_star: bool,
}

impl Parser<'_> {
    /// Up to and including `close`, which is a colon for a lambda.
    pub fn parameters(&mut self, close: &str) -> Result<Box<Parameters>> {
        let (start, mut seen) = (self.start(), Seen::default());
        self.items_until(close, |this| match this.word() {
            _ if seen.all.kwarg.is_some() => this.fail_after_last_parameter(close),
            "/" => this.slash(&mut seen),
            "*" => this.star(&mut seen, close),
            "**" => {
                this.take();
                seen.all.kwarg = Some(this.variadic(close, Self::expression, "keyword")?);
                Ok(())
            }
            "(" if !seen.has_default && !seen.has_star && seen.all.posonlyargs.is_empty() => {
                this.fail_for_parentheses(close)
            }
            _ => this.named_parameter(&mut seen, close),
        })?;
        if !seen.all.posonlyargs.is_empty() {
            self.require_version(8, "Positional-only parameters are")?;
        }
        Ok(Box::new(Parameters { range: self.since(start), ..seen.all }))
    }

    fn parameter(&mut self, close: &str, annotation: fn(&mut Self) -> Result<Expr>) -> Result<Parameter> {
        let name = self.name()?;
        let (start, annotation) = (name.start(), if close == ")" { self.after(":", annotation)? } else { None });
        Ok(make!(Parameter, self.since(start); name, annotation: annotation.map(Box::new)))
    }

    fn at_end_of_parameter(&mut self, close: &str) -> bool {
        self.at(",") || self.at(close)
    }

    fn named_parameter(&mut self, seen: &mut Seen, close: &str) -> Result {
        let parameter = self.parameter(close, Self::expression)?;
        let mut default = None;
        if self.at("=") {
            let equals = self.take();
            if matches!(self.word(), ")" | ",") {
                return self.fail(equals, "expected default value expression");
            }
            (default, seen.has_default) = (Some(self.boxed_expression()?), true);
        } else if seen.has_default && !seen.has_star {
            require(self.gives_hints && self.at_end_of_parameter(close))?;
            return self.fail(parameter.range, "parameter without a default follows parameter with a default");
        }
        let range = self.since(parameter.start());
        let whole: ParameterWithDefault = make!(ParameterWithDefault, range; parameter, default);
        if seen.has_star { &mut seen.all.kwonlyargs } else { &mut seen.all.args }.push(whole);
        Ok(())
    }

    fn slash(&mut self, seen: &mut Seen) -> Result {
        let slash = self.take();
        match () {
            () if seen.has_star => self.fail(slash, "/ must be ahead of *"),
            () if !seen.all.posonlyargs.is_empty() => self.fail(slash, "/ may appear only once"),
            () if seen.all.args.is_empty() => {
                require(self.gives_hints && self.at(","))?;
                self.fail(slash, "at least one argument must precede /")
            }
            () if self.at("*") => self.fail_at_next("expected comma between / and *"),
            () => {
                seen.all.posonlyargs = std::mem::take(&mut seen.all.args);
                Ok(())
            }
        }
    }

    fn star(&mut self, seen: &mut Seen, close: &str) -> Result {
        const BARE: &str = "named arguments must follow bare *";
        let star = self.take();
        if std::mem::replace(&mut seen.has_star, true) {
            require(self.gives_hints)?;
            if !self.at(",") {
                self.parameter(close, Self::expression)?;
                require(self.at_end_of_parameter(close))?;
            }
            return self.fail(star, "* argument may appear only once");
        }
        if self.at(close) || (self.at(",") && [close, "**"].contains(&self.look(1).word)) {
            return if close == ")" { self.fail(star, BARE) } else { self.fail_at_furthest(BARE) };
        }
        if !self.at(",") {
            seen.all.vararg = Some(self.variadic(close, Self::starred_or_expression, "positional")?);
        }
        Ok(())
    }

    fn variadic(
        &mut self,
        close: &str,
        annotation: fn(&mut Self) -> Result<Expr>,
        sort: &str,
    ) -> Result<Box<Parameter>> {
        let parameter = self.parameter(close, annotation)?;
        if self.at("=") {
            return self.fail_at_next(format!("var-{sort} argument cannot have default value"));
        }
        Ok(Box::new(parameter))
    }

    fn fail_after_last_parameter(&mut self, close: &str) -> Result {
        require(self.gives_hints)?;
        let is_marker = matches!(self.word(), "*" | "**" | "/");
        let range = if is_marker { self.take() } else { self.parameter(close, Self::expression)?.range };
        self.fail(range, "arguments cannot follow var-keyword argument")
    }

    fn fail_for_parentheses(&mut self, close: &str) -> Result {
        require(self.gives_hints)?;
        let start = self.take().start();
        self.separated(|this| this.parameter(close, Self::expression))?;
        self.eat(",");
        self.expect(")")?;
        let owner = if close == ")" { "Function" } else { "Lambda expression" };
        self.fail(self.since(start), format!("{owner} parameters cannot be parenthesized"))
    }

    pub fn type_parameters(&mut self) -> Result<Option<Box<TypeParams>>> {
        let start = self.start();
        self.after("[", |this| {
            if this.at("]") {
                return this.fail_from_next("Type parameter list cannot be empty");
            }
            let type_params = this.separated(Self::type_parameter)?;
            this.eat(",");
            this.expect("]")?;
            this.require_version(12, "Type parameter lists are")?;
            Ok(Box::new(make!(TypeParams, this.since(start); type_params)))
        })
    }

    fn type_parameter(&mut self) -> Result<TypeParam> {
        let start = self.start();
        let kind = if self.eat("*") { Some("TypeVarTuple") } else { self.eat("**").then_some("ParamSpec") };
        let (name, colon) = (self.name()?, self.start());
        if kind.is_some() && self.at(":") && !self.gives_hints {
            return Err(Stop::Invalid);
        }
        let bound = self.after(":", Self::boxed_expression)?;
        if let Some((kind, bound)) = kind.zip(bound.as_ref()) {
            let what = if bound.is_tuple_expr() { "constraints" } else { "bound" };
            return self.fail_from(colon, format!("cannot use {what} with {kind}"));
        }
        let value = if kind == Some("TypeVarTuple") { Self::starred_or_expression } else { Self::expression };
        let default = self.after("=", value)?.map(Box::new);
        if default.is_some() {
            self.require_version(13, "Type parameter defaults are")?;
        }
        Ok(match kind {
            None => make!(TypeParamTypeVar, self.since(start); name, bound, default).into(),
            Some("ParamSpec") => make!(TypeParamParamSpec, self.since(start); name, default).into(),
            Some(_) => make!(TypeParamTypeVarTuple, self.since(start); name, default).into(),
        })
    }
}
