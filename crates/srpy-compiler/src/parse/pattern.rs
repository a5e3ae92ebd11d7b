//! `match` statements.

use ruff_python_ast::{
    Expr, ExprContext, Identifier, MatchCase, Number, Operator, Pattern, PatternKeys, Patterns, Singleton, Stmt,
    UnaryOp,
};
use ruff_text_size::Ranged;

use super::parser::{Parser, require};
use super::target::describe;
use super::{Result, Stop, make};
use crate::lexer::TokenKind;

fn is_imaginary(number: &Expr) -> bool {
    number.as_number_literal_expr().is_some_and(|literal| matches!(literal.value, Number::Complex { .. }))
}

impl Parser<'_> {
    /// `None` if `match` is only a name here.
    pub fn match_statement(&mut self) -> Result<Option<Stmt>> {
        let keyword = self.look(0).range;
        let is_simple = self.probe(|this| {
            this.without_hints(|this| this.simple_statements(&mut Default::default()))?;
            require(this.kind() != TokenKind::Indent)
        })?;
        if is_simple.is_some() {
            return Ok(None);
        }
        let header = self.after("match", |this| {
            let subject = this.bare_tuple(Self::starred_or_named)?;
            require(!subject.is_starred_expr())?;
            this.colon().and_then(|()| this.expect_kind(TokenKind::Newline)).map(|()| Box::new(subject))
        })?;
        let Some(subject) = header else { return Ok(None) };
        let mut cases = Vec::new();
        self.indented(keyword, "", |this| this.case().map(|case| cases.push(case)))?;
        self.require_version(10, "Pattern matching is")?;
        Ok(Some(make!(StmtMatch, self.since(keyword.start()); subject, cases).into()))
    }

    fn case(&mut self) -> Result<MatchCase> {
        require(self.at("case"))?;
        let (keyword, start) = (self.take(), self.start());
        let mut patterns = self.separated(Self::star_or_pattern)?;
        let is_sequence = self.eat(",") || patterns.len() > 1;
        let pattern = match is_sequence {
            true => make!(PatternMatchSequence, self.since(start); patterns).into(),
            false => patterns.pop().filter(|only| !only.is_match_star()).ok_or(Stop::Invalid)?,
        };
        let (guard, body) = (self.after("if", Self::named)?.map(Box::new), self.block(keyword)?);
        Ok(make!(MatchCase, self.since(keyword.start()); pattern, guard, body))
    }

    fn capture(&mut self) -> Result<Identifier> {
        require(!self.at("_"))?;
        self.name().and_then(|name| require(!matches!(self.word(), "." | "(" | "=")).map(|()| name))
    }

    fn star_or_pattern(&mut self) -> Result<Pattern> {
        if !self.at("*") {
            return self.pattern();
        }
        let start = self.take().start();
        Ok(make!(PatternMatchStar, self.since(start); name: if self.eat("_") { None } else { Some(self.capture()?) })
            .into())
    }

    fn pattern(&mut self) -> Result<Pattern> {
        let (start, mut pattern) = (self.start(), self.nested(Self::closed_pattern)?);
        if let Some(second) = self.after("|", |this| this.nested(Self::closed_pattern))? {
            let mut patterns = vec![pattern, second];
            while let Some(next) = self.after("|", |this| this.nested(Self::closed_pattern))? {
                patterns.push(next);
            }
            pattern = make!(PatternMatchOr, self.since(start); patterns).into();
        }
        if !self.eat("as") {
            return Ok(pattern);
        }
        if let Some(name) = self.attempt(Self::capture)? {
            return Ok(
                make!(PatternMatchAs, self.since(start); pattern: Some(Box::new(pattern)), name: Some(name)).into()
            );
        }
        if self.at("_") {
            return self.fail_at_next("cannot use '_' as a target");
        }
        let target = self.probe(Self::expression)?.ok_or(Stop::Invalid)?;
        self.fail(target.range(), format!("cannot use {} as pattern target", describe(&target)))
    }

    fn closed_pattern(&mut self) -> Result<Pattern> {
        let start = self.start();
        Ok(match self.word() {
            "(" => self.sequence_pattern(")")?,
            "[" => self.sequence_pattern("]")?,
            "{" => self.mapping_pattern()?,
            "_" => make!(PatternMatchAs, self.take(); pattern: None, name: None).into(),
            "None" => make!(PatternMatchSingleton, self.take(); value: Singleton::None).into(),
            word @ ("True" | "False") => {
                make!(PatternMatchSingleton, self.take(); value: (word == "True").into()).into()
            }
            _ if !self.at_name() => {
                make!(PatternMatchValue, self.since(start); value: Box::new(self.literal()?)).into()
            }
            _ => match (self.dotted_value()?, self.word()) {
                (class, "(") => self.class_pattern(class)?,
                (_, "." | "=") => return Err(Stop::Invalid),
                (Expr::Name(name), _) => {
                    make!(PatternMatchAs, name.range; pattern: None, name: Some(Identifier::new(name.id, name.range)))
                        .into()
                }
                (value, _) => make!(PatternMatchValue, self.since(start); value: Box::new(value)).into(),
            },
        })
    }

    /// Or a pattern in parentheses.
    fn sequence_pattern(&mut self, close: &str) -> Result<Pattern> {
        let (start, mut patterns) = (self.take().start(), Vec::new());
        self.items_until(close, |this| this.star_or_pattern().map(|pattern| patterns.push(pattern)))?;
        if close == ")" && patterns.len() == 1 && self.tokens[self.position - 2].word != "," {
            return patterns.pop().filter(|only| !only.is_match_star()).ok_or(Stop::Invalid);
        }
        Ok(make!(PatternMatchSequence, self.since(start); patterns).into())
    }

    fn dotted_value(&mut self) -> Result<Expr> {
        self.chain(|this| {
            let (start, mut value) = (this.start(), this.atom()?);
            while let Some(attr) = this.after(".", Self::name)? {
                this.deepen()?;
                value = make!(ExprAttribute, this.since(start); value: Box::new(value), attr, ctx: ExprContext::Load)
                    .into();
            }
            Ok(value)
        })
    }

    /// A string, or a number that may be negative or complex.
    fn literal(&mut self) -> Result<Expr> {
        if matches!(self.kind(), TokenKind::String | TokenKind::StringStart { .. }) {
            return self.strings();
        }
        let (start, is_negative, mut real) = (self.start(), self.eat("-"), self.number()?);
        let op = match self.word() {
            "+" => Some(Operator::Add),
            "-" => Some(Operator::Sub),
            _ => None,
        };
        if op.is_some() && is_imaginary(&real) {
            return self.refuse(real.range(), "real number required in complex literal");
        }
        if is_negative {
            real = make!(ExprUnaryOp, self.since(start); op: UnaryOp::USub, operand: Box::new(real)).into();
        }
        let Some(op) = op else { return Ok(real) };
        self.take();
        let imaginary = self.number()?;
        if !is_imaginary(&imaginary) {
            return self.refuse(imaginary.range(), "imaginary number required in complex literal");
        }
        Ok(make!(ExprBinOp, self.since(start); left: Box::new(real), op, right: Box::new(imaginary)).into())
    }

    fn mapping_pattern(&mut self) -> Result<Pattern> {
        let (start, mut keys, mut patterns, mut rest) =
            (self.take().start(), PatternKeys::new(), Patterns::new(), None);
        self.items_until("}", |this| {
            require(rest.is_none())?;
            if this.eat("**") {
                return this.capture().map(|name| rest = Some(name));
            }
            keys.push(match this.word() {
                "None" | "True" | "False" => this.atom()?,
                _ if this.at_name() => {
                    Some(this.dotted_value()?).filter(Expr::is_attribute_expr).ok_or(Stop::Invalid)?
                }
                _ => this.literal()?,
            });
            this.expect(":").and_then(|()| this.pattern()).map(|pattern| patterns.push(pattern))
        })?;
        Ok(make!(PatternMatchMapping, self.since(start); keys, patterns, rest).into())
    }

    fn class_pattern(&mut self, class: Expr) -> Result<Pattern> {
        let (start, mut patterns, mut keywords) = (self.take().start(), Patterns::new(), Vec::new());
        self.items_until(")", |this| {
            if this.at_name_before("=") {
                let (start, attr) = (this.start(), this.name()?);
                let pattern = this.expect("=").and_then(|()| this.pattern())?;
                keywords.push(make!(PatternKeyword, this.since(start); attr, pattern));
            } else if keywords.is_empty() {
                patterns.push(this.pattern()?);
            } else {
                let late = this.probe(|this| this.separated(Self::pattern))?.ok_or(Stop::Invalid)?;
                let range = late[0].range().cover(late[late.len() - 1].range());
                return this.fail(range, "positional patterns follow keyword patterns");
            }
            Ok(())
        })?;
        let (range, arguments) =
            (self.since(class.start()), make!(PatternArguments, self.since(start); patterns, keywords));
        Ok(make!(PatternMatchClass, range; cls: Box::new(class), arguments).into())
    }
}
