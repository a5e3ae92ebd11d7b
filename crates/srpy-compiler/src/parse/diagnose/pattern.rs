//! `match` statements.

use super::{Reader, Result, Stop};
use crate::lexer::TokenKind;
use crate::with_stack;

impl Reader<'_> {
    /// `match` is a keyword only where its line can be nothing else.
    pub(super) fn match_or_simple_statements(&mut self) -> Result {
        let (position, keyword) = (self.position, self.here());
        let is_plain = self.probe(Self::simple_statements).is_some();
        let header = |this: &mut Self| {
            this.take();
            this.bare_tuple(Self::starred_or_named)?;
            this.colon()?;
            this.eat_kind(TokenKind::Newline).then_some(()).ok_or(Stop::Invalid)
        };
        if is_plain || self.attempt(header)?.is_none() {
            self.position = position;
            return self.simple_statements();
        }
        self.indented(keyword, "'match' statement", Self::case)
    }

    fn case(&mut self) -> Result {
        let keyword = self.here();
        self.expect("case")?;
        let is_star = self.at("*");
        self.star_or_pattern()?;
        if is_star && !self.at(",") {
            return Err(Stop::Invalid);
        }
        while self.eat(",") && !matches!(self.word(), ":" | "if") {
            self.star_or_pattern()?;
        }
        if self.eat("if") {
            self.named()?;
        }
        self.colon().and_then(|()| self.block(keyword))
    }

    fn star_or_pattern(&mut self) -> Result {
        if self.eat("*") { self.name().map(drop) } else { self.pattern() }
    }

    fn pattern(&mut self) -> Result {
        with_stack(|| self.closed_pattern())?;
        while self.eat("|") {
            with_stack(|| self.closed_pattern())?;
        }
        if !self.eat("as") {
            return Ok(());
        }
        if self.at("_") {
            return self.fail_here("cannot use '_' as a target");
        }
        if self.at_name() && !matches!(self.word_at(1), "." | "(" | "=") {
            return self.name().map(drop);
        }
        let target = self.probe(Self::expression).ok_or(Stop::Invalid)?;
        self.fail(target.range, format!("cannot use {} as pattern target", target.noun))
    }

    fn closed_pattern(&mut self) -> Result {
        match self.word() {
            "(" => self.expect("(").and_then(|()| self.items_until(")", Self::star_or_pattern)),
            "[" => self.expect("[").and_then(|()| self.items_until("]", Self::star_or_pattern)),
            "{" => self.mapping_pattern(),
            _ if self.at_name() => {
                self.joined_names(".")?;
                if self.eat("(") { self.class_pattern() } else { Ok(()) }
            }
            _ => self.literal_pattern(),
        }
    }

    fn literal_pattern(&mut self) -> Result {
        if matches!(self.kind(), TokenKind::String | TokenKind::StringStart { .. })
            || matches!(self.word(), "None" | "True" | "False")
        {
            return self.atom().map(drop);
        }
        self.eat("-");
        let number = |this: &mut Self| (this.kind() == TokenKind::Number).then(|| this.take()).ok_or(Stop::Invalid);
        let real = number(self)?;
        if !self.eat("+") && !self.eat("-") {
            return Ok(());
        }
        if self.text[real].ends_with(['j', 'J']) {
            return self.fail(real, "real number required in complex literal");
        }
        let imaginary = number(self)?;
        if self.text[imaginary].ends_with(['j', 'J']) {
            Ok(())
        } else {
            self.fail(imaginary, "imaginary number required in complex literal")
        }
    }

    fn mapping_pattern(&mut self) -> Result {
        let mut has_rest = false;
        self.take();
        self.items_until("}", |this| {
            if has_rest {
                return Err(Stop::Invalid);
            }
            if this.eat("**") {
                has_rest = true;
                return if this.at("_") { Err(Stop::Invalid) } else { this.name().map(drop) };
            }
            if this.at_name() {
                this.take();
                this.expect(".").and_then(|()| this.joined_names("."))?;
            } else {
                this.literal_pattern()?;
            }
            this.expect(":").and_then(|()| this.pattern())
        })
    }

    fn class_pattern(&mut self) -> Result {
        let mut has_keyword = false;
        self.items_until(")", |this| {
            let start = this.here();
            if this.at_name() && this.word_at(1) == "=" {
                has_keyword = true;
                this.take();
                return this.expect("=").and_then(|()| this.pattern());
            }
            this.pattern()?;
            if !has_keyword {
                return Ok(());
            }
            // The lexer may find that the bracket is never closed, which is then the better message.
            this.look(1);
            this.fail(this.since(start), "positional patterns follow keyword patterns")
        })
    }
}
