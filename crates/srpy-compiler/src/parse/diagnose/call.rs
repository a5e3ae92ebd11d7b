//! Attributes, subscripts and the arguments of calls.

use ruff_text_size::TextRange;

use super::atom::UNPACKING_IN_COMPREHENSION;
use super::expression::Summary;
use super::{Reader, Result, Stop};
use crate::with_stack;

/// What has come so far in a list of arguments.
#[derive(Default)]
struct Seen {
    count: usize,
    keyword: bool,
    keyword_unpacking: Option<TextRange>,
    /// The message for a positional argument that came too late.
    misplaced: Option<&'static str>,
}

impl Reader<'_> {
    pub(super) fn primary(&mut self) -> Result<Summary> {
        let mut summary = self.atom()?;
        loop {
            let noun = match self.word() {
                "." => self.expect(".").and_then(|()| self.name()).map(|_| "attribute"),
                "(" => with_stack(|| self.arguments(true)).map(|()| "function call"),
                "[" => with_stack(|| self.subscript()).map(|()| "subscript"),
                _ => return Ok(summary),
            };
            summary = self.summary(summary.first, noun?);
        }
    }

    /// After the star.
    fn unpacked(&mut self, star: TextRange, noun: &str) -> Result {
        if self.attempt(Self::expression)?.is_none() {
            return if noun == "iterable" { self.invalid_star() } else { Err(Stop::Invalid) };
        }
        match self.probe(|this| this.expect("=").and_then(|()| this.expression())) {
            Some(value) => self.fail(star.cover(value.range), format!("cannot assign to {noun} argument unpacking")),
            None => Ok(()),
        }
    }

    fn subscript(&mut self) -> Result {
        self.take();
        if self.at("]") {
            return Err(Stop::Invalid);
        }
        self.items_until("]", |this| {
            if this.at("*") {
                let star = this.take();
                return this.unpacked(star, "iterable");
            }
            if !this.at(":") {
                this.named()?;
            }
            for _ in 0..2 {
                if this.eat(":") && this.at_expression() {
                    this.expression()?;
                }
            }
            Ok(())
        })
    }

    /// A lone generator expression needs no parentheses of its own in a call, but does in a class statement.
    pub(super) fn arguments(&mut self, allows_generator: bool) -> Result {
        let mut seen = Seen::default();
        self.take();
        let result = self.items_until(")", |this| this.argument(&mut seen, allows_generator));
        match (seen.misplaced, result) {
            (Some(message), Ok(()) | Err(Stop::Invalid)) => self.fail(self.visible_range(self.furthest), message),
            (_, result) => result,
        }
    }

    fn argument(&mut self, seen: &mut Seen, allows_generator: bool) -> Result {
        seen.count += 1;
        let start = self.here();
        if self.eat("**") {
            seen.keyword_unpacking = Some(start);
            return self.unpacked(start, "keyword");
        }
        if self.eat("*") {
            self.unpacked(start, "iterable")?;
            if seen.keyword_unpacking.is_some() {
                let comma = self.tokens[..self.position].iter().rev().find(|token| token.range.end() <= start.start());
                let range = self.since(comma.map_or(start, |comma| comma.range));
                return self.fail(range, "iterable argument unpacking follows keyword argument unpacking");
            }
            return if self.at_comprehension() {
                self.fail(self.since(start), UNPACKING_IN_COMPREHENSION)
            } else {
                Ok(())
            };
        }
        let is_constant = matches!(self.word(), "True" | "False" | "None");
        if (is_constant || self.at_name()) && self.word_at(1) == "=" {
            seen.keyword = true;
            return self.keyword_argument(is_constant);
        }
        let value = self.assignment_expression()?;
        if self.at("=") {
            let range = value.range.cover(self.here());
            return self.fail(range, "expression cannot contain assignment, perhaps you meant \"==\"?");
        }
        if self.at_comprehension() {
            if !allows_generator && seen.count == 1 {
                return Err(Stop::Invalid);
            }
            self.clauses()?;
            if seen.count > 1 || self.at(",") {
                return self.fail(self.since(value.range), "Generator expression must be parenthesized");
            }
        }
        seen.misplaced = seen.misplaced.or(match (seen.keyword_unpacking, seen.keyword) {
            (Some(_), _) => Some("positional argument follows keyword argument unpacking"),
            (_, true) => Some("positional argument follows keyword argument"),
            _ => None,
        });
        Ok(())
    }

    fn keyword_argument(&mut self, is_constant: bool) -> Result {
        let name = self.take();
        let head = name.cover(self.take());
        if is_constant {
            return self.fail(head, format!("cannot assign to {}", &self.text[name]));
        }
        if matches!(self.word(), "," | ")") {
            return self.fail(head, "expected argument value expression");
        }
        self.expression()?;
        if self.at_comprehension() {
            return self.fail(head, "invalid syntax. Maybe you meant '==' or ':=' instead of '='?");
        }
        Ok(())
    }
}
