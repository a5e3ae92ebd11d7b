//! The parameters of functions and lambdas, and type parameters.

use super::expression::TUPLE;
use super::{Reader, Result, Stop};

/// What has come so far in a list of parameters.
#[derive(Default)]
struct Seen {
    any: bool,
    default: bool,
    slash: bool,
    star: bool,
    double_star: bool,
}

impl Reader<'_> {
    /// Up to and including `close`, which is a colon for a lambda.
    pub(super) fn parameters(&mut self, close: &str) -> Result {
        let mut seen = Seen::default();
        self.items_until(close, |this| {
            if seen.double_star && (this.at_name() || matches!(this.word(), "*" | "**" | "/")) {
                return this.fail_here("arguments cannot follow var-keyword argument");
            }
            match this.word() {
                "/" => this.slash(&mut seen)?,
                "*" | "**" => this.variadic(&mut seen, close)?,
                "(" if !seen.default && !seen.star && !seen.slash => return this.parenthesized_parameters(close),
                _ => this.named_parameter(&mut seen, close)?,
            }
            seen.any = true;
            Ok(())
        })
    }

    fn slash(&mut self, seen: &mut Seen) -> Result {
        let slash = self.take();
        match () {
            () if seen.star => self.fail(slash, "/ must be ahead of *"),
            () if std::mem::replace(&mut seen.slash, true) => self.fail(slash, "/ may appear only once"),
            () if !seen.any && self.at(",") => self.fail(slash, "at least one argument must precede /"),
            () if !seen.any => self.fail(slash, "invalid syntax"),
            () if self.at("*") => self.fail_here("expected comma between / and *"),
            () => Ok(()),
        }
    }

    fn variadic(&mut self, seen: &mut Seen, close: &str) -> Result {
        let (is_double, star) = (self.at("**"), self.take());
        if is_double {
            seen.double_star = true;
        } else if std::mem::replace(&mut seen.star, true) {
            return self.fail(star, "* argument may appear only once");
        } else if self.at(close) || (self.at(",") && [close, "**"].contains(&self.word_at(1))) {
            let range = if close == ")" { star } else { self.visible_range(self.furthest) };
            return self.fail(range, "named arguments must follow bare *");
        } else if self.at(",") {
            return Ok(());
        }
        self.name()?;
        if close == ")" && self.eat(":") {
            if is_double { self.expression() } else { self.starred_or_expression() }?;
        }
        let sort = if is_double { "keyword" } else { "positional" };
        if self.at("=") { self.fail_here(format!("var-{sort} argument cannot have default value")) } else { Ok(()) }
    }

    fn parenthesized_parameters(&mut self, close: &str) -> Result {
        let open = self.here();
        let range = self.probe(|this| {
            this.take();
            this.items_until(")", |this| this.name().map(drop)).map(|()| this.since(open))
        });
        let owner = if close == ")" { "Function" } else { "Lambda expression" };
        self.fail(range.ok_or(Stop::Invalid)?, format!("{owner} parameters cannot be parenthesized"))
    }

    fn named_parameter(&mut self, seen: &mut Seen, close: &str) -> Result {
        let name = self.name()?;
        if close == ")" && self.eat(":") {
            self.expression()?;
        }
        if self.at("=") {
            let equals = self.take();
            if matches!(self.word(), ")" | ",") {
                return self.fail(equals, "expected default value expression");
            }
            seen.default = true;
            self.expression()?;
        } else if seen.default && !seen.star && (self.at(",") || self.at(close)) {
            return self.fail(self.since(name), "parameter without a default follows parameter with a default");
        }
        Ok(())
    }

    pub(super) fn type_parameters(&mut self) -> Result {
        if !self.eat("[") {
            return Ok(());
        }
        if self.at("]") {
            return self.fail_here("Type parameter list cannot be empty");
        }
        self.items_until("]", |this| {
            let kind = if this.eat("*") { Some("TypeVarTuple") } else { this.eat("**").then_some("ParamSpec") };
            this.name()?;
            if this.at(":") {
                let (colon, bound) = (this.take(), this.expression()?);
                if let Some(kind) = kind {
                    let what = if bound.noun == TUPLE { "constraints" } else { "bound" };
                    return this.fail(this.since(colon), format!("cannot use {what} with {kind}"));
                }
            }
            if this.eat("=") {
                if kind == Some("TypeVarTuple") { this.starred_or_expression() } else { this.expression() }?;
            }
            Ok(())
        })
    }
}
