//! The statements that have blocks.

use ruff_text_size::TextRange;

use super::{Reader, Result, Stop};
use crate::lexer::TokenKind;
use crate::with_stack;

impl Reader<'_> {
    pub(super) fn statement(&mut self) -> Result {
        let is_decorated = self.at("@");
        while self.eat("@") {
            self.named()?;
            self.eat_kind(TokenKind::Newline).then_some(()).ok_or(Stop::Invalid)?;
        }
        let is_async = self.eat("async");
        match self.word() {
            "def" => self.function(),
            "class" if !is_async => self.class(),
            _ if is_decorated => Err(Stop::Invalid),
            "for" => self.for_statement(),
            "with" => self.with_statement(),
            _ if is_async => Err(Stop::Invalid),
            "if" => self.if_statement(),
            "while" => self.conditional_block().and_then(|()| self.else_block().map(drop)),
            "try" => self.try_statement(),
            "match" => self.match_or_simple_statements(),
            _ => self.simple_statements(),
        }
    }

    /// The colon that ends a header.
    pub(super) fn colon(&mut self) -> Result {
        if self.kind() == TokenKind::Newline { self.fail_here("expected ':'") } else { self.expect(":") }
    }

    /// Where nothing else could come.
    fn insist(&mut self, word: &str) -> Result {
        if self.eat(word) { Ok(()) } else { self.fail_here(format!("expected '{word}'")) }
    }

    /// The indented `items` after the header that starts with `keyword`, which messages call `title`.
    pub(super) fn indented(&mut self, keyword: TextRange, title: &str, item: fn(&mut Self) -> Result) -> Result {
        if !self.eat_kind(TokenKind::Indent) {
            let message = format!("expected an indented block after {title} on line {}", self.line_of(keyword));
            return Err(Stop::Known(self.indentation(message)));
        }
        while !self.eat_kind(TokenKind::Dedent) {
            with_stack(|| item(self))?;
        }
        Ok(())
    }

    fn titled_block(&mut self, keyword: TextRange, title: &str) -> Result {
        if self.eat_kind(TokenKind::Newline) {
            self.indented(keyword, title, Self::statement)
        } else {
            self.simple_statements()
        }
    }

    pub(super) fn block(&mut self, keyword: TextRange) -> Result {
        self.titled_block(keyword, &format!("'{}' statement", &self.text[keyword]))
    }

    /// Returns whether the clause is there.
    fn bare_clause(&mut self, word: &str) -> Result<bool> {
        if !self.at(word) {
            return Ok(false);
        }
        let keyword = self.take();
        self.insist(":").and_then(|()| self.block(keyword)).map(|()| true)
    }

    fn else_block(&mut self) -> Result<bool> {
        self.bare_clause("else")
    }

    fn conditional_block(&mut self) -> Result {
        let keyword = self.take();
        self.named()?;
        self.colon().and_then(|()| self.block(keyword))
    }

    fn if_statement(&mut self) -> Result {
        self.conditional_block()?;
        while self.at("elif") {
            self.conditional_block()?;
        }
        if self.else_block()? && self.at("elif") {
            self.fail_here("'elif' block follows an 'else' block")
        } else {
            Ok(())
        }
    }

    fn for_statement(&mut self) -> Result {
        let keyword = self.take();
        let (targets, _) = self.bare_tuple(|this| this.starred_or(Self::operations))?;
        self.check_assignable(targets)?;
        self.expect("in")?;
        self.expressions()?;
        self.colon().and_then(|()| self.block(keyword))?;
        self.else_block().map(drop)
    }

    fn with_item(&mut self) -> Result {
        self.expression()?;
        if !self.eat("as") {
            return Ok(());
        }
        let target = self.starred_or(Self::operations)?;
        if matches!(self.word(), "," | ")" | ":") { self.check_assignable(target) } else { Ok(()) }
    }

    fn with_statement(&mut self) -> Result {
        let keyword = self.take();
        let parenthesized = self.attempt(|this| {
            this.expect("(").and_then(|()| this.items_until(")", Self::with_item))?;
            this.colon()
        })?;
        if parenthesized.is_none() {
            self.with_item()?;
            while self.eat(",") {
                self.with_item()?;
            }
            self.colon()?;
        }
        self.block(keyword)
    }

    fn try_statement(&mut self) -> Result {
        self.bare_clause("try")?;
        let mut first_is_star = None;
        while self.at("except") {
            let (keyword, is_star) = (self.take(), self.eat("*"));
            if *first_is_star.get_or_insert(is_star) != is_star {
                return self.fail(self.since(keyword), "cannot have both 'except' and 'except*' on the same 'try'");
            }
            let title = if is_star { "except*" } else { "except" };
            self.except_header(title)?;
            self.titled_block(keyword, &format!("'{title}' statement"))?;
        }
        if first_is_star.is_some() {
            self.else_block()?;
        }
        if self.bare_clause("finally")? || first_is_star.is_some() {
            return Ok(());
        }
        self.fail_here("expected 'except' or 'finally' block")
    }

    fn except_header(&mut self, title: &str) -> Result {
        if self.at(":") || self.kind() == TokenKind::Newline {
            return if title == "except" {
                self.colon()
            } else {
                self.fail_here("expected one or more exception types")
            };
        }
        let (classes, last) = self.bare_tuple(Self::expression)?;
        if self.eat("as") {
            let target = self.probe(|this| this.expression().and_then(|target| this.expect(":").map(|()| target)));
            let name = self.name();
            match target {
                Some(target) if name.as_ref().ok() != Some(&target.range) => {
                    return self.fail(target.range, format!("cannot use {title} statement with {}", target.noun));
                }
                Some(_) if classes.range != last.range => {
                    return self.fail(
                        self.since(classes.range),
                        "multiple exception types must be parenthesized when using 'as'",
                    );
                }
                _ => name?,
            };
        }
        self.colon()
    }

    fn function(&mut self) -> Result {
        let keyword = self.take();
        self.name()?;
        self.type_parameters()?;
        self.insist("(")?;
        self.parameters(")")?;
        self.attempt(|this| this.expect("->").and_then(|()| this.expression()))?;
        self.insist(":").and_then(|()| self.titled_block(keyword, "function definition"))
    }

    fn class(&mut self) -> Result {
        let keyword = self.take();
        self.name()?;
        self.type_parameters()?;
        if self.at("(") {
            self.arguments(false)?;
        }
        self.colon().and_then(|()| self.titled_block(keyword, "class definition"))
    }
}
