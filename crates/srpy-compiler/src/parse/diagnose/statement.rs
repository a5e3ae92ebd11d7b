//! The statements that fit on a line.

use super::expression::{STARRED, Summary, TUPLE};
use super::{Reader, Result, Stop};
use crate::lexer::TokenKind;

const AUGMENTED: [&str; 13] = ["+=", "-=", "*=", "/=", "//=", "%=", "@=", "&=", "|=", "^=", "<<=", ">>=", "**="];

impl Reader<'_> {
    pub(super) fn module(&mut self) -> Result {
        while self.kind() != TokenKind::End {
            self.statement()?;
        }
        Ok(())
    }

    pub(super) fn lone_expression(&mut self) -> Result {
        self.bare_tuple(Self::expression)?;
        self.eat_kind(TokenKind::Newline);
        if self.kind() == TokenKind::End { Ok(()) } else { Err(Stop::Invalid) }
    }

    pub(super) fn simple_statements(&mut self) -> Result {
        loop {
            self.simple_statement()?;
            let has_semicolon = self.eat(";");
            if self.eat_kind(TokenKind::Newline) {
                return Ok(());
            }
            if !has_semicolon {
                return Err(Stop::Invalid);
            }
        }
    }

    fn at_end_of_statement(&mut self) -> bool {
        self.at(";") || self.kind() == TokenKind::Newline
    }

    /// `first`, and then `second` if `separator` follows.
    fn one_or_two_expressions(&mut self, separator: &str) -> Result {
        self.expression()?;
        if self.eat(separator) { self.expression().map(drop) } else { Ok(()) }
    }

    fn simple_statement(&mut self) -> Result {
        let keyword = self.word();
        if keyword == "type" && self.look(1).kind == TokenKind::Name && self.attempt(Self::type_alias)?.is_some() {
            return Ok(());
        }
        if matches!(keyword, "pass" | "break" | "continue") {
            self.hint_statement_before_if()?;
        }
        let start = self.here();
        if !["pass", "break", "continue", "return", "raise", "assert", "global", "nonlocal", "del", "import", "from"]
            .contains(&keyword)
        {
            return self.assignment();
        }
        self.take();
        match keyword {
            "return" if self.at_expression() => self.expressions().map(drop),
            "raise" if self.at_expression() => self.one_or_two_expressions("from"),
            "assert" => self.one_or_two_expressions(","),
            "global" | "nonlocal" => self.joined_names(","),
            "del" => {
                let targets = self.expressions()?;
                targets.undeletable.map_or(Ok(()), |(range, noun)| self.fail(range, format!("cannot delete {noun}")))
            }
            "import" => {
                self.aliases(true)?;
                match self
                    .probe(|this| this.expect("from").and_then(|()| this.joined_names(".")).map(|()| this.since(start)))
                {
                    Some(range) => self.fail(range, "Did you mean to use 'from ... import ...' instead?"),
                    None => Ok(()),
                }
            }
            "from" => self.import_from(),
            _ => Ok(()),
        }
    }

    fn type_alias(&mut self) -> Result {
        self.take();
        self.name()?;
        self.type_parameters()?;
        self.expect("=").and_then(|()| self.expression()).map(drop)
    }

    pub(super) fn joined_names(&mut self, separator: &str) -> Result {
        self.name()?;
        while self.eat(separator) {
            self.name()?;
        }
        Ok(())
    }

    fn import_from(&mut self) -> Result {
        let first = self.position;
        while self.eat(".") || self.eat("...") {}
        if self.position == first || !self.at("import") {
            self.joined_names(".")?;
        }
        self.expect("import")?;
        match () {
            () if self.eat("*") => Ok(()),
            () if self.at("(") && self.word_at(1) != ")" => {
                self.expect("(").and_then(|()| self.items_until(")", |this| this.alias(false)))
            }
            () => self.aliases(false),
        }
    }

    fn aliases(&mut self, are_dotted: bool) -> Result {
        if self.kind() == TokenKind::Newline {
            let end = ruff_text_size::TextRange::empty(self.here().start());
            return self.fail(end, "Expected one or more names after 'import'");
        }
        self.alias(are_dotted)?;
        while self.eat(",") {
            if !are_dotted && self.kind() == TokenKind::Newline {
                return self.fail_here("trailing comma not allowed without surrounding parentheses");
            }
            self.alias(are_dotted)?;
        }
        Ok(())
    }

    fn alias(&mut self, is_dotted: bool) -> Result {
        if is_dotted { self.joined_names(".") } else { self.name().map(drop) }?;
        if !self.eat("as") {
            return Ok(());
        }
        let (target, name) = (self.probe(Self::expression), self.name());
        match target {
            _ if name.is_ok() && (self.at_end_of_statement() || matches!(self.word(), "," | ")" | "from")) => Ok(()),
            Some(target) => self.fail(target.range, format!("cannot use {} as import target", target.noun)),
            None => Err(Stop::Invalid),
        }
    }

    /// Or just an expression.
    fn assignment(&mut self) -> Result {
        let (mut target, last) = if self.at("yield") {
            self.yield_or_expressions().map(|value| (value, value))?
        } else {
            self.bare_tuple(Self::starred_or_expression)?
        };
        if self.at(":") {
            return self.annotation(target);
        }
        if AUGMENTED.contains(&self.word()) {
            if target.is_single_target() {
                self.take();
                return self.yield_or_expressions().map(drop);
            }
            self.probe(|this| this.yield_or_expressions_after_token()).ok_or(Stop::Invalid)?;
            return self
                .fail(target.range, format!("'{}' is an illegal expression for augmented assignment", target.noun));
        }
        if target.unassignable.is_some() {
            self.hint_comparison(last)?;
        }
        while self.at("=") {
            if target.noun == "yield expression" && target.is_loose {
                return self.fail(target.range, "assignment to yield expression not possible");
            }
            self.check_assignable(target)?;
            target = self.yield_or_expressions_after_token()?;
        }
        Ok(())
    }

    fn yield_or_expressions_after_token(&mut self) -> Result<Summary> {
        self.take();
        self.yield_or_expressions()
    }

    fn annotation(&mut self, target: Summary) -> Result {
        if target.is_single_target() {
            self.take();
            self.expression()?;
            return if self.at("=") { self.yield_or_expressions_after_token().map(drop) } else { Ok(()) };
        }
        self.probe(|this| this.expect(":").and_then(|()| this.expression())).ok_or(Stop::Invalid)?;
        match target.noun {
            TUPLE | "list" => {
                let range = if target.is_loose { self.tokens[target.first].range } else { target.range };
                self.fail(range, format!("only single target (not {}) can be annotated", target.noun))
            }
            STARRED => Err(Stop::Invalid),
            _ => self.fail(target.range, "illegal target for annotation"),
        }
    }
}
