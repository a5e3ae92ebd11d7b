//! The loosest expressions: tuples without brackets, `yield`, `:=`, lambdas and conditionals.

use ruff_python_ast::{Expr, ExprContext};
use ruff_text_size::{Ranged, TextRange};

use super::parser::{Parser, Rule, require};
use super::target::describe;
use super::{Result, make};
use crate::lexer::TokenKind;

impl Parser<'_> {
    /// Items with commas between them and no brackets, or one item.
    #[inline]
    pub fn bare_tuple(&mut self, item: fn(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let (start, first) = (self.start(), item(self)?);
        if !self.at(",") {
            return Ok(first);
        }
        let elts = self.more_items(first, item)?;
        Ok(make!(ExprTuple, self.since(start); elts, ctx: ExprContext::Load, parenthesized: false).into())
    }

    /// `first` and the items after it, and any last comma.
    pub fn more_items(&mut self, first: Expr, item: fn(&mut Self) -> Result<Expr>) -> Result<Vec<Expr>> {
        let mut items = vec![first];
        while self.eat(",")
            && let Some(next) = self.attempt(item)?
        {
            items.push(next);
        }
        Ok(items)
    }

    pub fn expressions(&mut self) -> Result<Expr> {
        self.bare_tuple(Self::starred_or_expression)
    }

    pub fn yield_or_expressions(&mut self) -> Result<Expr> {
        if !self.at("yield") {
            return self.expressions();
        }
        let start = self.take().start();
        Ok(match self.after("from", Self::boxed_expression)? {
            Some(value) => make!(ExprYieldFrom, self.since(start); value).into(),
            None => make!(ExprYield, self.since(start); value: self.attempt(Self::expressions)?.map(Box::new)).into(),
        })
    }

    /// A star, and then `operand`.
    pub fn starred(&mut self, operand: fn(&mut Self) -> Result<Expr>) -> Result<Expr> {
        let start = self.take().start();
        Ok(make!(ExprStarred, self.since(start); value: Box::new(self.nested(operand)?), ctx: ExprContext::Load).into())
    }

    pub fn starred_or_expression(&mut self) -> Result<Expr> {
        if self.at("*") { self.starred(Self::bitwise_or) } else { self.expression() }
    }

    pub fn starred_or_named(&mut self) -> Result<Expr> {
        if self.at("*") { self.starred(Self::bitwise_or) } else { self.named() }
    }

    /// An expression that may be `name := value`.
    pub fn assignment_expression(&mut self) -> Result<Expr> {
        if !self.at_name_before(":=") {
            return self.expression().and_then(|value| require(!self.at(":=")).map(|()| value));
        }
        let name = self.name()?;
        let start = name.start();
        let target = Box::new(make!(ExprName, name.range; id: name.id, ctx: ExprContext::Store).into());
        self.take();
        let value = self.boxed_expression()?;
        self.require_version(8, "Assignment expressions are")?;
        Ok(make!(ExprNamed, self.since(start); target, value).into())
    }

    /// The same, where `=` can only be a mistake.
    pub fn named(&mut self) -> Result<Expr> {
        if self.gives_hints && !self.at_name_before(":=") {
            self.hint_named()?;
        }
        self.assignment_expression()
    }

    fn hint_named(&mut self) -> Result {
        self.probe(|this| {
            let target = this.expression()?;
            this.expect(":=").and_then(|()| this.expression())?;
            this.fail::<()>(target.range(), format!("cannot use assignment expressions with {}", describe(&target)))
        })?;
        let is_name = self.at_name_before("=");
        let first = self.position;
        self.probe(|this| {
            let left = this.bitwise_or()?;
            let right = this.expect("=").and_then(|()| this.bitwise_or())?;
            require(!matches!(this.word(), "=" | ":="))?;
            if is_name {
                let message = "invalid syntax. Maybe you meant '==' or ':=' instead of '='?";
                return this.fail(left.range().cover(right.range()), message);
            }
            this.position = first;
            let start = this.start();
            let is_exempt = this.attempt(Self::atom)?.is_some_and(|atom| {
                atom.start() == start && matches!(describe(&atom), "list" | "tuple" | "generator expression")
            });
            require(!is_exempt && !matches!(this.tokens[first].word, "True" | "False" | "None"))?;
            let message = format!("cannot assign to {} here. Maybe you meant '==' instead of '='?", describe(&left));
            this.fail::<()>(left.range(), message)
        })
        .map(drop)
    }

    pub fn boxed_expression(&mut self) -> Result<Box<Expr>> {
        self.expression().map(Box::new)
    }

    pub fn expression(&mut self) -> Result<Expr> {
        self.nested(|this| this.hinting_once(Rule::Expression, Self::lambda_or_conditional))
    }

    fn lambda_or_conditional(&mut self) -> Result<Expr> {
        if self.at("lambda") {
            return self.lambda();
        }
        let (first, start) = (self.position, self.start());
        if self.gives_hints {
            self.hint_statement_before_if()?;
            self.hint_nested_quotes()?;
        }
        let body = self.disjunction()?;
        if self.gives_hints {
            self.hint_missing_comma(first, &body)?;
            self.hint_missing_parentheses(first)?;
        }
        let Some((test, orelse)) = self.after("if", |this| this.condition(body.range()))? else { return Ok(body) };
        Ok(make!(ExprIf, self.since(start); test, body: Box::new(body), orelse).into())
    }

    /// What follows the `if` of a conditional expression.
    fn condition(&mut self, body: TextRange) -> Result<(Box<Expr>, Box<Expr>)> {
        let test = self.disjunction()?;
        require(!self.at(":"))?;
        if !self.eat("else") {
            return self.fail(body.cover(test.range()), "expected 'else' after 'if' expression");
        }
        match self.attempt(Self::boxed_expression)? {
            Some(orelse) => Ok((Box::new(test), orelse)),
            None => self.fail_at_next("expected expression after 'else', but statement is given"),
        }
    }

    fn lambda(&mut self) -> Result<Expr> {
        let start = self.take().start();
        let parameters = Some(self.parameters(":")?);
        if let TokenKind::StringMiddle { is_template } = self.kind() {
            let noun = if is_template { "t-string" } else { "f-string" };
            return self
                .fail(self.since(start), format!("{noun}: lambda expressions are not allowed without parentheses"));
        }
        Ok(make!(ExprLambda, self.since(start); parameters, body: self.boxed_expression()?).into())
    }

    pub fn hint_statement_before_if(&mut self) -> Result {
        self.probe(|this| {
            require(matches!(this.word(), "pass" | "break" | "continue"))?;
            let keyword = this.take();
            this.expect("if").and_then(|()| this.disjunction())?;
            this.expect("else").and_then(|()| this.nested(Self::simple_statement))?;
            this.fail::<()>(keyword, "expected expression before 'if', but statement is given")
        })
        .map(drop)
    }

    fn expression_without_hints(&mut self) -> Result<Expr> {
        self.without_hints(|this| this.nested(Self::lambda_or_conditional))
    }

    /// Expressions between two strings are probably meant to be inside them.
    fn hint_nested_quotes(&mut self) -> Result {
        self.probe(|this| {
            this.expect_kind(TokenKind::String)?;
            require(this.kind() != TokenKind::String)?;
            let mut inside = this.expression_without_hints()?.range();
            while this.kind() != TokenKind::String {
                inside = inside.cover(this.expression_without_hints()?.range());
            }
            this.fail::<()>(inside, "invalid syntax. Is this intended to be part of the string?")
        })
        .map(drop)
    }

    /// For `value`, which starts at the token `first`, if another expression follows it at once.
    fn hint_missing_comma(&mut self, first: usize, value: &Expr) -> Result {
        let [start, second] = [self.tokens[first], self.tokens[first + 1]];
        let is_prefix = start.is_name && second.kind == TokenKind::String;
        if is_prefix || matches!(start.word, "_" | "case" | "match" | "type") {
            return Ok(());
        }
        let is_print = matches!(value, Expr::Name(name) if matches!(name.id.as_str(), "print" | "exec"));
        self.probe(|this| {
            let next = this.expression_without_hints()?;
            require(!is_print && this.tokens[this.position - 1].is_in_brackets)?;
            this.fail::<()>(value.range().cover(next.range()), "invalid syntax. Perhaps you forgot a comma?")
        })
        .map(drop)
    }

    /// For the statements of Python 2 that are now functions.
    fn hint_missing_parentheses(&mut self, first: usize) -> Result {
        if self.position > first + 1 && !matches!(self.tokens[first].word, "print" | "exec") {
            return Ok(());
        }
        self.probe_from(first, |this| {
            let name = this.name()?;
            require(!this.at("("))?;
            let range = name.range.cover(this.expressions()?.range());
            require(matches!(name.as_str(), "print" | "exec"))?;
            this.fail::<()>(range, format!("Missing parentheses in call to '{name}'. Did you mean {name}(...)?"))
        })
        .map(drop)
    }
}
