//! Names, literals, displays and comprehensions.

use super::expression::{GENERATOR, NAME, STARRED, Summary, TUPLE};
use super::{Reader, Result, Stop};
use crate::lexer::TokenKind;
use crate::with_stack;

pub(super) const UNPACKING_IN_COMPREHENSION: &str = "iterable unpacking cannot be used in comprehension";

impl Reader<'_> {
    pub(super) fn atom(&mut self) -> Result<Summary> {
        let first = self.position;
        let noun = match (self.kind(), self.word()) {
            (TokenKind::String | TokenKind::StringStart { .. }, _) => return self.strings(),
            (_, "(") => return with_stack(|| self.parenthesized()),
            (_, "[") => return with_stack(|| self.display("]", "list", "list comprehension")),
            (_, "{") => return with_stack(|| self.braces()),
            (TokenKind::Number, _) => "literal",
            (_, "...") => "ellipsis",
            (_, "None") => "None",
            (_, "True") => "True",
            (_, "False") => "False",
            _ if self.at_name() => NAME,
            _ => return Err(Stop::Invalid),
        };
        self.take();
        Ok(self.summary(first, noun))
    }

    pub(super) fn at_comprehension(&mut self) -> bool {
        self.at("for") || (self.at("async") && self.word_at(1) == "for")
    }

    pub(super) fn clauses(&mut self) -> Result {
        while self.at_comprehension() {
            self.eat("async");
            self.take();
            let (targets, _) = self.bare_tuple(|this| this.starred_or(Self::operations))?;
            if !self.at("in") {
                return self.fail_here("'in' expected after for-loop variables");
            }
            self.check_assignable(targets)?;
            self.take();
            self.disjunction()?;
            while self.eat("if") {
                self.disjunction()?;
            }
        }
        Ok(())
    }

    pub(super) fn check_assignable(&self, targets: Summary) -> Result {
        targets.unassignable.map_or(Ok(()), |(range, noun)| self.fail(range, format!("cannot assign to {noun}")))
    }

    fn parenthesized(&mut self) -> Result<Summary> {
        let first = self.position;
        match self.word_at(1) {
            "yield" => {
                self.take();
                let inner = self.yield_or_expressions()?;
                self.expect(")").map(|()| Summary { first, is_loose: false, ..inner })
            }
            "**" => {
                self.take();
                let stars = self.take();
                self.probe(|this| this.expression().and_then(|_| this.expect(")"))).ok_or(Stop::Invalid)?;
                self.fail(stars, "cannot use double starred expression here")
            }
            _ => self.display(")", TUPLE, GENERATOR),
        }
    }

    fn item(&mut self) -> Result<Summary> {
        if !self.at("*") {
            return self.named();
        }
        self.attempt(Self::starred_or_named)?.map_or_else(|| self.invalid_star(), Ok)
    }

    pub(super) fn invalid_star<T>(&mut self) -> Result<T> {
        self.fail(self.visible_range(self.furthest), "Invalid star expression")
    }

    fn display(&mut self, close: &str, noun: &'static str, comprehension: &'static str) -> Result<Summary> {
        let first = self.position;
        self.take();
        if self.eat(close) {
            return Ok(self.summary(first, noun));
        }
        let item = self.item()?;
        self.rest_of_display(first, item, close, noun, comprehension)
    }

    fn rest_of_display(
        &mut self,
        first: usize,
        mut items: Summary,
        close: &str,
        noun: &'static str,
        comprehension: &'static str,
    ) -> Result<Summary> {
        if self.at_comprehension() {
            self.clauses()?;
            if items.noun == STARRED {
                return self.fail(items.range, UNPACKING_IN_COMPREHENSION);
            }
            return self.expect(close).map(|()| self.summary(first, comprehension));
        }
        if noun == TUPLE && self.eat(")") {
            return match items.noun {
                STARRED => self.fail(items.range, "cannot use starred expression here"),
                _ => Ok(Summary { first, is_loose: false, ..items }),
            };
        }
        while self.eat(",") && self.at_expression() {
            items.include(self.item()?);
        }
        if noun != TUPLE && self.at_comprehension() && self.probe(Self::clauses).is_some() {
            return self.fail(self.since(items.range), "did you forget parentheses around the comprehension target?");
        }
        self.expect(close)?;
        let mut whole = self.summary(first, noun);
        whole.include(items);
        Ok(whole)
    }

    fn braces(&mut self) -> Result<Summary> {
        let first = self.position;
        self.take();
        if self.at("**") {
            let stars = self.take();
            self.operations()?;
            if self.at_comprehension() && self.probe(Self::clauses).is_some() {
                return self.fail(stars, "dict unpacking cannot be used in dict comprehension");
            }
        } else if !self.at("}") {
            let key = self.item()?;
            if !self.at(":") || matches!(key.noun, STARRED | "named expression") && key.is_loose {
                return self.rest_of_display(first, key, "}", "set display", "set comprehension");
            }
            self.dict_value()?;
            if self.at_comprehension() {
                self.clauses()?;
                return self.expect("}").map(|()| self.summary(first, "dict comprehension"));
            }
        }
        while self.eat(",") && !self.at("}") {
            if self.eat("**") {
                self.operations()?;
                continue;
            }
            let key = self.expression()?;
            if !self.at(":") {
                let last = self.text[key.range].chars().next_back().map_or(0, char::len_utf8) as u32;
                let range = ruff_text_size::TextRange::empty(key.range.end() - ruff_text_size::TextSize::new(last));
                return self.fail(range, "':' expected after dictionary key");
            }
            self.dict_value()?;
        }
        self.expect("}").map(|()| self.summary(first, "dict literal"))
    }

    /// The colon, and what follows it.
    fn dict_value(&mut self) -> Result {
        let colon = self.take();
        match self.word() {
            "}" | "," => self.fail(colon, "expression expected after dictionary key and ':'"),
            "*" => {
                let starred = self.starred_or_expression()?;
                self.fail(starred.range, "cannot use a starred expression in a dictionary value")
            }
            _ => self.expression().map(drop),
        }
    }
}
