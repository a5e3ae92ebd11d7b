//! Operators, and what is kept of an expression for the sake of messages.

use ruff_text_size::TextRange;

use super::{Reader, Result, Stop};
use crate::lexer::TokenKind;
use crate::with_stack;

const ARITHMETIC: [&str; 7] = ["+", "-", "*", "/", "//", "%", "@"];
const BITWISE: [&str; 5] = ["|", "^", "&", "<<", ">>"];
const COMPARISONS: [&str; 8] = ["<", ">", "==", "!=", "<=", ">=", "in", "is"];
const SOFT_KEYWORDS: [&str; 4] = ["_", "case", "match", "type"];

pub(super) const NAME: &str = "name";
pub(super) const STARRED: &str = "starred";
pub(super) const TUPLE: &str = "tuple";
pub(super) const GENERATOR: &str = "generator expression";

#[derive(Clone, Copy)]
pub(super) struct Summary {
    pub range: TextRange,
    /// What messages call it.
    pub noun: &'static str,
    /// Its first token.
    pub first: usize,
    /// It binds more loosely than `|`.
    pub is_loose: bool,
    /// The first part that cannot be assigned to, and the first that cannot be deleted.
    pub unassignable: Option<(TextRange, &'static str)>,
    pub undeletable: Option<(TextRange, &'static str)>,
}

impl Summary {
    /// Takes over the faults of an item of a tuple or list.
    pub fn include(&mut self, item: Summary) {
        self.unassignable = self.unassignable.or(item.unassignable);
        self.undeletable = self.undeletable.or(item.undeletable);
    }

    pub fn is_single_target(self) -> bool {
        matches!(self.noun, NAME | "attribute" | "subscript")
    }
}

impl Reader<'_> {
    /// For what has been read since the token `first`.
    pub(super) fn summary(&self, first: usize, noun: &'static str) -> Summary {
        let range = self.since(self.tokens[first].range);
        let is_target = matches!(noun, NAME | "attribute" | "subscript" | TUPLE | "list");
        let fault = (!is_target).then_some((range, noun));
        Summary { range, noun, first, is_loose: false, unassignable: fault, undeletable: fault }
    }

    fn loose(&self, first: usize, noun: &'static str) -> Summary {
        Summary { is_loose: true, ..self.summary(first, noun) }
    }

    pub(super) fn at_expression(&mut self) -> bool {
        match self.kind() {
            TokenKind::Number | TokenKind::String | TokenKind::StringStart { .. } => true,
            _ if self.at_name() => true,
            _ => ["(", "[", "{", "-", "+", "~", "*", "...", "not", "lambda", "await", "None", "True", "False"]
                .contains(&self.word()),
        }
    }

    /// Items with commas between them and no brackets. Gives the last item too.
    pub(super) fn bare_tuple(&mut self, item: fn(&mut Self) -> Result<Summary>) -> Result<(Summary, Summary)> {
        let first = item(self)?;
        let (mut faults, mut last) = (first, first);
        if !self.at(",") {
            return Ok((first, first));
        }
        while self.eat(",") && self.at_expression() {
            last = item(self)?;
            faults.include(last);
        }
        let mut tuple = self.loose(first.first, TUPLE);
        tuple.include(faults);
        Ok((tuple, last))
    }

    pub(super) fn expressions(&mut self) -> Result<Summary> {
        self.bare_tuple(Self::starred_or_expression).map(|(all, _)| all)
    }

    pub(super) fn yield_or_expressions(&mut self) -> Result<Summary> {
        let first = self.position;
        if !self.eat("yield") {
            return self.expressions();
        }
        if self.eat("from") {
            self.expression()?;
        } else if self.at_expression() {
            self.expressions()?;
        }
        Ok(self.loose(first, "yield expression"))
    }

    pub(super) fn starred_or(&mut self, plain: fn(&mut Self) -> Result<Summary>) -> Result<Summary> {
        let first = self.position;
        if !self.eat("*") {
            return plain(self);
        }
        let inner = self.operations()?;
        Ok(Summary { unassignable: inner.unassignable, ..self.loose(first, STARRED) })
    }

    pub(super) fn starred_or_expression(&mut self) -> Result<Summary> {
        self.starred_or(Self::expression)
    }

    pub(super) fn starred_or_named(&mut self) -> Result<Summary> {
        self.starred_or(Self::named)
    }

    /// An expression that may be `name := value`.
    pub(super) fn assignment_expression(&mut self) -> Result<Summary> {
        let target = self.expression()?;
        if !self.at(":=") {
            return Ok(target);
        }
        if target.noun != NAME || self.position != target.first + 1 {
            let has_value = self.probe(|this| this.expect(":=").and_then(|()| this.expression())).is_some();
            let message = format!("cannot use assignment expressions with {}", target.noun);
            return if has_value { self.fail(target.range, message) } else { Err(Stop::Invalid) };
        }
        self.take();
        self.expression()?;
        Ok(self.loose(target.first, "named expression"))
    }

    /// The same, where `=` can only be a mistake.
    pub(super) fn named(&mut self) -> Result<Summary> {
        let expression = self.assignment_expression()?;
        self.hint_comparison(expression).map(|()| expression)
    }

    /// Fails if `left` and what follows look like a comparison with `=`.
    pub(super) fn hint_comparison(&mut self, left: Summary) -> Result {
        let start = &self.text[self.tokens[left.first].range];
        let is_exempt = matches!(start, "True" | "False" | "None") || matches!(left.noun, TUPLE | GENERATOR | "list");
        if !self.at("=") || left.is_loose || is_exempt {
            return Ok(());
        }
        let right = self.probe(|this| {
            this.take();
            this.operations().ok().filter(|_| !matches!(this.word(), "=" | ":=")).ok_or(Stop::Invalid)
        });
        match right {
            None => Ok(()),
            Some(right) if left.noun == NAME && start != "(" => {
                self.fail(left.range.cover(right.range), "invalid syntax. Maybe you meant '==' or ':=' instead of '='?")
            }
            Some(_) => self
                .fail(left.range, format!("cannot assign to {} here. Maybe you meant '==' instead of '='?", left.noun)),
        }
    }

    pub(super) fn expression(&mut self) -> Result<Summary> {
        with_stack(|| if self.at("lambda") { self.lambda() } else { self.conditional() })
    }

    fn lambda(&mut self) -> Result<Summary> {
        let (first, keyword) = (self.position, self.take());
        self.parameters(":")?;
        if matches!(self.kind(), TokenKind::StringMiddle { .. }) {
            let noun = self.string_noun();
            return self
                .fail(self.since(keyword), format!("{noun}: lambda expressions are not allowed without parentheses"));
        }
        self.expression()?;
        Ok(self.loose(first, "lambda"))
    }

    fn conditional(&mut self) -> Result<Summary> {
        if matches!(self.word(), "pass" | "break" | "continue") {
            self.hint_statement_before_if()?;
        }
        let value = self.disjunction()?;
        if !self.eat("if") {
            return self.hint_missing_comma(value).map(|()| value);
        }
        let test = self.disjunction()?;
        if self.at(":") {
            return Err(Stop::Invalid);
        }
        if !self.eat("else") {
            return self.fail(value.range.cover(test.range), "expected 'else' after 'if' expression");
        }
        if !self.at_expression() || self.at("*") {
            return self.fail_here("expected expression after 'else', but statement is given");
        }
        self.expression()?;
        Ok(self.loose(value.first, "conditional expression"))
    }

    pub(super) fn hint_statement_before_if(&mut self) -> Result {
        let is_conditional = self.probe(|this| {
            this.take();
            this.expect("if").and_then(|()| this.disjunction()).and_then(|_| this.expect("else"))
        });
        is_conditional.map_or(Ok(()), |()| self.fail_here("expected expression before 'if', but statement is given"))
    }

    /// Fails if another expression follows `value` at once, and there is a likely reason.
    fn hint_missing_comma(&mut self, value: Summary) -> Result {
        if !self.at_expression() {
            return Ok(());
        }
        let [first, second] = [value.first, value.first + 1].map(|index| self.tokens[index.min(self.tokens.len() - 1)]);
        let word = &self.text[first.range];
        if first.kind == TokenKind::String
            && self.position == value.first + 1
            && let Some(inside) = self.probe(Self::between_strings)
        {
            return self.fail(inside, "invalid syntax. Is this intended to be part of the string?");
        }
        let Some(next) = self.probe(Self::expression) else { return Ok(()) };
        if matches!(word, "print" | "exec") && self.position == value.first + 1 {
            let all = self.probe(Self::expressions).unwrap_or(next);
            return self.fail(
                value.range.cover(all.range),
                format!("Missing parentheses in call to '{word}'. Did you mean {word}(...)?"),
            );
        }
        let is_prefix = first.kind == TokenKind::Name && second.kind == TokenKind::String;
        if self.brackets == 0 || is_prefix || SOFT_KEYWORDS.contains(&word) {
            return Ok(());
        }
        self.fail(value.range.cover(next.range), "invalid syntax. Perhaps you forgot a comma?")
    }

    /// Names that stand between two strings, as when quotes are nested.
    fn between_strings(&mut self) -> Result<TextRange> {
        let first = self.here();
        while self.kind() != TokenKind::String {
            if !self.eat_kind(TokenKind::Number) {
                self.name()?;
            }
        }
        Ok(self.since(first))
    }

    pub(super) fn disjunction(&mut self) -> Result<Summary> {
        let first = self.inversion()?;
        let end = self.position;
        while self.eat("or") || self.eat("and") {
            self.inversion()?;
        }
        Ok(if self.position == end { first } else { self.loose(first.first, "expression") })
    }

    fn inversion(&mut self) -> Result<Summary> {
        let first = self.position;
        while self.eat("not") {}
        let left = self.operations()?;
        let end = self.position;
        while COMPARISONS.contains(&self.word()) || (self.at("not") && self.word_at(1) == "in") {
            if self.eat("is") {
                self.eat("not");
            } else {
                self.eat("not");
                self.take();
            }
            self.operations()?;
        }
        Ok(match () {
            () if left.first != first => self.loose(first, "expression"),
            () if self.position != end => self.loose(first, "comparison"),
            () => left,
        })
    }

    /// All that binds at least as tightly as `|`. How it groups makes no difference here.
    pub(super) fn operations(&mut self) -> Result<Summary> {
        let first = self.position;
        let mut follows_arithmetic = false;
        loop {
            while matches!(self.word(), "+" | "-" | "~") {
                self.take();
                follows_arithmetic = true;
            }
            if follows_arithmetic
                && self.at("not")
                && let Some(negation) = self.probe(Self::inversion)
            {
                return self.fail(negation.range, "'not' after an operator must be parenthesized");
            }
            let start = self.position;
            let operand = if self.eat("await") {
                self.primary().map(|_| self.summary(start, "await expression"))?
            } else {
                self.primary()?
            };
            follows_arithmetic = ARITHMETIC.contains(&self.word());
            if !(follows_arithmetic || BITWISE.contains(&self.word()) || self.at("**")) {
                return Ok(if start == first { operand } else { self.summary(first, "expression") });
            }
            self.take();
        }
    }
}
