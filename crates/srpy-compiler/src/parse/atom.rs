//! Names, displays and comprehensions.

use ruff_python_ast::{Comprehension, DictItem, Expr, ExprContext};
use ruff_text_size::{Ranged, TextSize};

use super::parser::{Parser, require};
use super::target::Place;
use super::{Result, Stop, make};
use crate::lexer::TokenKind;

const LOAD: ExprContext = ExprContext::Load;

/// What is between the brackets of a tuple, a list or a set.
enum Contents {
    /// And whether it has a comma.
    Items(Vec<Expr>, bool),
    Comprehension(Box<Expr>, Vec<Comprehension>),
}

impl Parser<'_> {
    pub fn atom(&mut self) -> Result<Expr> {
        if self.at_name() {
            let name = self.name()?;
            return Ok(make!(ExprName, name.range; id: name.id, ctx: LOAD).into());
        }
        Ok(match (self.kind(), self.word()) {
            (TokenKind::String | TokenKind::StringStart { .. }, _) => self.strings()?,
            (TokenKind::Number, _) => self.number()?,
            (_, "(") => self.parenthesized()?,
            (_, "[") => self.list()?,
            (_, "{") => self.braces()?,
            (_, "...") => make!(ExprEllipsisLiteral, self.take();).into(),
            (_, "None") => make!(ExprNoneLiteral, self.take();).into(),
            (_, word @ ("True" | "False")) => make!(ExprBooleanLiteral, self.take(); value: word == "True").into(),
            _ => return Err(Stop::Invalid),
        })
    }

    pub fn at_comprehension(&mut self) -> bool {
        self.at("for") || (self.at("async") && self.look(1).word == "for")
    }

    pub fn clauses(&mut self) -> Result<Vec<Comprehension>> {
        let mut clauses = vec![self.clause()?];
        while let Some(clause) = self.attempt(Self::clause)? {
            clauses.push(clause);
        }
        Ok(clauses)
    }

    fn clause(&mut self) -> Result<Comprehension> {
        let (start, is_async) = (self.start(), self.eat("async"));
        self.expect("for")?;
        let Some(target) = self.attempt(Self::loop_targets)? else {
            self.probe(|this| {
                this.bare_tuple(Self::bitwise_or)?;
                require(!this.at("in"))?;
                this.fail_at_furthest::<()>("'in' expected after for-loop variables")
            })?;
            return self.fail_for_targets(Place::Loop);
        };
        let (iter, mut ifs) = (self.nested(Self::disjunction)?, Vec::new());
        while let Some(condition) = self.after("if", |this| this.nested(Self::disjunction))? {
            ifs.push(condition);
        }
        if is_async {
            self.require_version(6, "Async comprehensions are")?;
        }
        Ok(make!(Comprehension, self.since(start); target, iter, ifs, is_async))
    }

    fn parenthesized(&mut self) -> Result<Expr> {
        let start = self.take().start();
        if self.at("yield") {
            return self.yield_or_expressions().and_then(|value| self.expect(")").map(|()| value));
        }
        if matches!(self.word(), "*" | "**") {
            self.hint_lone_star()?;
        }
        Ok(match self.contents(")")? {
            Contents::Items(mut items, false) if items.len() == 1 => {
                items.pop().filter(|only| !only.is_starred_expr()).ok_or(Stop::Invalid)?
            }
            Contents::Items(elts, _) => {
                make!(ExprTuple, self.since(start); elts, ctx: LOAD, parenthesized: true).into()
            }
            Contents::Comprehension(elt, generators) => {
                make!(ExprGenerator, self.since(start); elt, generators, parenthesized: true).into()
            }
        })
    }

    fn hint_lone_star(&mut self) -> Result {
        self.probe(|this| {
            let (is_double, stars) = (this.at("**"), this.take());
            this.expression()?;
            let starred = this.since(stars.start());
            this.expect(")")?;
            match is_double {
                true => this.fail::<()>(stars, "cannot use double starred expression here"),
                false => this.fail(starred, "cannot use starred expression here"),
            }
        })
        .map(drop)
    }

    fn list(&mut self) -> Result<Expr> {
        let start = self.take().start();
        Ok(match self.contents("]")? {
            Contents::Items(elts, _) => make!(ExprList, self.since(start); elts, ctx: LOAD).into(),
            Contents::Comprehension(elt, generators) => make!(ExprListComp, self.since(start); elt, generators).into(),
        })
    }

    /// Up to and including `close`.
    fn contents(&mut self, close: &str) -> Result<Contents> {
        if self.eat(close) {
            return Ok(Contents::Items(Vec::new(), false));
        }
        let first = self.position;
        match self.attempt(|this| this.starred_or_named().and_then(|item| this.contents_after(item, close)))? {
            Some(contents) => Ok(contents),
            None => self.fail_for_starred_element(first),
        }
    }

    /// For the contents of brackets that start at the token `first`, and did not fit.
    pub fn fail_for_starred_element<T>(&mut self, first: usize) -> Result<T> {
        self.probe_from(first, |this| {
            require(this.at("*"))?;
            let starred = this.unpacked()?;
            this.clauses()?;
            this.fail::<()>(starred.range(), "iterable unpacking cannot be used in comprehension")
        })?;
        Err(Stop::Invalid)
    }

    fn contents_after(&mut self, first: Expr, close: &str) -> Result<Contents> {
        if self.at_comprehension() {
            require(!first.is_starred_expr())?;
            let clauses = self.clauses()?;
            return self.expect(close).map(|()| Contents::Comprehension(Box::new(first), clauses));
        }
        let (has_comma, items) = (self.at(","), self.more_items(first, Self::starred_or_named)?);
        if self.gives_hints && close != ")" && self.at_comprehension() {
            let last = if let [_, .., last] = &items[..] { last.range() } else { self.tokens[self.position - 1].range };
            self.clauses()?;
            return self
                .fail(items[0].range().cover(last), "did you forget parentheses around the comprehension target?");
        }
        self.expect(close).map(|()| Contents::Items(items, has_comma))
    }

    fn braces(&mut self) -> Result<Expr> {
        let (start, first) = (self.take().start(), self.position);
        self.attempt(|this| this.dict_or_set(start))?.map_or_else(|| self.fail_for_starred_element(first), Ok)
    }

    fn dict_or_set(&mut self, start: TextSize) -> Result<Expr> {
        let mut items = Vec::new();
        if self.at("**") {
            let stars = self.look(0).range;
            items.push(self.dict_item()?);
            if self.gives_hints && self.at_comprehension() {
                self.clauses().and_then(|_| self.expect("}"))?;
                return self.fail(stars, "dict unpacking cannot be used in dict comprehension");
            }
        } else if !self.at("}") {
            let (is_element, key) = (self.at("*") || self.at_name_before(":="), self.starred_or_named()?);
            if is_element || !self.at(":") {
                return Ok(match self.contents_after(key, "}")? {
                    Contents::Items(elts, _) => make!(ExprSet, self.since(start); elts).into(),
                    Contents::Comprehension(elt, generators) => {
                        make!(ExprSetComp, self.since(start); elt, generators).into()
                    }
                });
            }
            let value = self.dict_value()?;
            if self.at_comprehension() {
                let (key, value, generators) = (Some(Box::new(key)), Box::new(value), self.clauses()?);
                return self
                    .expect("}")
                    .map(|()| make!(ExprDictComp, self.since(start); key, value, generators).into());
            }
            items.push(DictItem { key: Some(key), value });
        }
        while self.eat(",") && !self.at("}") {
            items.push(self.dict_item()?);
        }
        self.expect("}").map(|()| make!(ExprDict, self.since(start); items).into())
    }

    fn dict_item(&mut self) -> Result<DictItem> {
        if self.eat("**") {
            return Ok(DictItem { key: None, value: self.nested(Self::bitwise_or)? });
        }
        let key = self.expression()?;
        if !self.at(":") {
            return self.refuse_at_last_character(key.range(), "':' expected after dictionary key");
        }
        Ok(DictItem { key: Some(key), value: self.dict_value()? })
    }

    /// The colon, and what follows it.
    fn dict_value(&mut self) -> Result<Expr> {
        let colon = self.take();
        match self.word() {
            "}" | "," => self.refuse(colon, "expression expected after dictionary key and ':'"),
            "*" => {
                let starred = self.starred(Self::bitwise_or)?;
                self.fail_from(starred.start(), "cannot use a starred expression in a dictionary value")
            }
            _ => self.expression(),
        }
    }
}
