//! Numeric literals.

use super::{Lexer, Problem, Result, TokenKind, is_name_byte, problem};

/// These may follow a number without a space, with a warning.
const KEYWORDS_AFTER_NUMBERS: [&str; 8] = ["and", "else", "for", "if", "in", "is", "or", "not"];

impl Lexer {
    pub(super) fn number(&mut self, text: &str) -> Result {
        let start = self.position;
        let kind = match (self.peek(text, 0), self.peek(text, 1).map(|byte| byte.to_ascii_lowercase())) {
            (Some(b'0'), Some(b'x')) => self.prefixed(text, 16, "hexadecimal")?,
            (Some(b'0'), Some(b'o')) => self.prefixed(text, 8, "octal")?,
            (Some(b'0'), Some(b'b')) => self.prefixed(text, 2, "binary")?,
            _ => self.decimal(text)?,
        };
        let rest = &text.as_bytes()[self.position..];
        let is_keyword = |word: &str| {
            let after = rest.strip_prefix(word.as_bytes());
            after.is_some_and(|after| word.starts_with('i') || !after.first().copied().is_some_and(is_name_byte))
        };
        if !self.is_lenient && rest.first().is_some_and(|&next| next.is_ascii() && is_name_byte(next)) {
            if !KEYWORDS_AFTER_NUMBERS.into_iter().any(is_keyword) {
                return Err(self.invalid_literal(kind));
            }
            self.warnings.push(self.invalid_literal(kind));
        }
        self.token(TokenKind::Number, start)
    }

    fn invalid_literal(&self, kind: &str) -> Problem {
        problem(self.position - 1, self.position - 1, format!("invalid {kind} literal"))
    }

    fn is_at_digit(&self, text: &str, ahead: usize, radix: u32) -> bool {
        self.peek(text, ahead).is_some_and(|byte| char::from(byte).is_digit(radix))
    }

    fn skip_one_of(&mut self, text: &str, bytes: &[u8]) -> bool {
        let is_there = self.peek(text, 0).is_some_and(|byte| bytes.contains(&byte));
        self.position += usize::from(is_there);
        is_there
    }

    /// Takes one digit or more, with single underscores between them.
    fn digits(&mut self, text: &str, radix: u32, kind: &str) -> Result<()> {
        loop {
            let start = self.position;
            self.skip_while(text, |byte| char::from(byte).is_digit(radix));
            if let Some(digit) = self.peek(text, 0).filter(u8::is_ascii_digit).map(char::from) {
                return Err(problem(
                    self.position,
                    self.position,
                    format!("invalid digit '{digit}' in {kind} literal"),
                ));
            }
            if self.position == start {
                return Err(self.invalid_literal(kind));
            }
            if !self.skip_one_of(text, b"_") {
                return Ok(());
            }
        }
    }

    fn prefixed(&mut self, text: &str, radix: u32, kind: &'static str) -> Result<&'static str> {
        self.position += 2;
        self.skip_one_of(text, b"_");
        self.digits(text, radix, kind).map(|()| kind)
    }

    fn decimal(&mut self, text: &str) -> Result<&'static str> {
        const KIND: &str = "decimal";
        let start = self.position;
        if self.is_at_digit(text, 0, 10) {
            self.digits(text, 10, KIND)?;
        }
        let integer = &text[start..self.position];
        if self.skip_one_of(text, b".") && self.is_at_digit(text, 0, 10) {
            self.digits(text, 10, KIND)?;
        }
        let is_signed = matches!(self.peek(text, 1), Some(b'+' | b'-'));
        if (is_signed || self.is_at_digit(text, 1, 10)) && self.skip_one_of(text, b"eE") {
            self.position += usize::from(is_signed);
            self.digits(text, 10, KIND)?;
        }
        if self.skip_one_of(text, b"jJ") {
            return Ok("imaginary");
        }
        let significant = integer.trim_start_matches(['0', '_']).len();
        if self.position == start + integer.len() && (1..integer.len()).contains(&significant) && !self.is_lenient {
            let message =
                "leading zeros in decimal integer literals are not permitted; use an 0o prefix for octal integers";
            return Err(problem(start, self.position - significant, message));
        }
        Ok(KIND)
    }
}
