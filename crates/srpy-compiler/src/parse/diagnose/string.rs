//! Strings, their escapes, and the fields of f-strings and t-strings.

use ruff_text_size::TextRange;

use super::expression::Summary;
use super::{Reader, Result, Stop};
use crate::lexer::TokenKind;
use crate::with_stack;

#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Text,
    Bytes,
    Template,
}

/// What the codec says of the first escape in `body` that it cannot decode.
fn escape_error(body: &str, is_bytes: bool, has_unknown_name: bool) -> Option<String> {
    let (bytes, mut start) = (body.as_bytes(), 0);
    loop {
        start += bytes.get(start..)?.iter().position(|&byte| byte == b'\\')?;
        let rest = bytes.get(start + 2..).unwrap_or_default();
        let digits = |count: usize| rest.iter().take(count).take_while(|byte| byte.is_ascii_hexdigit()).count();
        let fault = match bytes.get(start + 1)? {
            b'x' if is_bytes && digits(2) < 2 => {
                return Some(format!("(value error) invalid \\x escape at position {start}"));
            }
            _ if is_bytes => None,
            b'x' if digits(2) < 2 => Some((digits(2), "truncated \\xXX escape")),
            b'u' if digits(4) < 4 => Some((digits(4), "truncated \\uXXXX escape")),
            b'U' if digits(8) < 8 => Some((digits(8), "truncated \\UXXXXXXXX escape")),
            b'U' if !rest.starts_with(b"000") && !rest.starts_with(b"0010") => Some((8, "illegal Unicode character")),
            b'N' => match (rest.first(), rest.iter().position(|&byte| byte == b'}')) {
                (Some(b'{'), Some(close @ 2..)) => {
                    has_unknown_name.then_some((close + 1, "unknown Unicode character name"))
                }
                (Some(b'{'), close) => Some((close.unwrap_or(rest.len()), "malformed \\N character escape")),
                _ => Some((0, "malformed \\N character escape")),
            },
            _ => None,
        };
        if let Some((length, reason)) = fault {
            let end = start + 1 + length;
            return Some(format!(
                "(unicode error) 'unicodeescape' codec can't decode bytes in position {start}-{end}: {reason}"
            ));
        }
        start += 2;
    }
}

impl Reader<'_> {
    /// That of the innermost string whose text has been reached.
    pub(super) fn string_noun(&self) -> &'static str {
        let mut depth = 0;
        let opening = self.tokens[..self.position].iter().rev().find(|token| {
            depth += i32::from(matches!(token.kind, TokenKind::StringEnd { .. }));
            depth -= i32::from(matches!(token.kind, TokenKind::StringStart { .. }));
            depth < 0
        });
        if opening.is_some_and(|token| token.kind == TokenKind::StringStart { is_template: true }) {
            "t-string"
        } else {
            "f-string"
        }
    }

    /// A run of literals, which are joined.
    pub(super) fn strings(&mut self) -> Result<Summary> {
        let (first, mut noun) = (self.position, "literal");
        let mut parts: Vec<(Sort, TextRange)> = Vec::new();
        loop {
            let start = self.here();
            let sort = match self.kind() {
                TokenKind::String => self.plain_string()?,
                TokenKind::StringStart { is_template } => {
                    noun = if is_template { "t-string expression" } else { "f-string expression" };
                    with_stack(|| self.interpolated_string())?;
                    if is_template { Sort::Template } else { Sort::Text }
                }
                _ => break,
            };
            parts.push((sort, self.since(start)));
        }
        match parts.windows(2).find(|pair| pair[0].0 != pair[1].0) {
            Some(&[(Sort::Template, left), (_, right)] | &[(_, left), (Sort::Template, right)]) => {
                self.fail(left.cover(right), "cannot mix t-string literals with string or bytes literals")
            }
            Some(_) => self.fail_here("cannot mix bytes and nonbytes literals"),
            None => Ok(self.summary(first, noun)),
        }
    }

    fn check_escapes(&self, body: &str, range: TextRange, is_bytes: bool) -> Result {
        let has_unknown_name = self.bad_escape.is_some_and(|position| range.contains_inclusive(position));
        escape_error(body, is_bytes, has_unknown_name).map_or(Ok(()), |message| self.fail(range, message))
    }

    fn plain_string(&mut self) -> Result<Sort> {
        let range = self.take();
        let (prefix, quoted) = self.text[range].split_at(self.text[range].find(['\'', '"']).unwrap_or(0));
        let quotes = if quoted.starts_with("'''") || quoted.starts_with("\"\"\"") { 3 } else { 1 };
        let is_bytes = prefix.contains(['b', 'B']);
        if is_bytes && !quoted.is_ascii() {
            return self.fail(range, "bytes can only contain ASCII literal characters");
        }
        if !prefix.contains(['r', 'R']) {
            self.check_escapes(&quoted[quotes..quoted.len() - quotes], range, is_bytes)?;
        }
        Ok(if is_bytes { Sort::Bytes } else { Sort::Text })
    }

    fn interpolated_string(&mut self) -> Result {
        let opening = self.take();
        self.pieces(self.text[opening].contains(['r', 'R']))?;
        if matches!(self.kind(), TokenKind::StringEnd { .. }) {
            self.take()
        } else {
            return Err(Stop::Invalid);
        };
        Ok(())
    }

    fn pieces(&mut self, is_raw: bool) -> Result {
        loop {
            if self.at("{") {
                self.field(is_raw)?;
            } else if matches!(self.kind(), TokenKind::StringMiddle { .. }) {
                let range = self.take();
                self.check_escapes(if is_raw { "" } else { &self.text[range] }, range, false)?;
            } else {
                return Ok(());
            }
        }
    }

    /// Fails unless the next token is one of `allowed`.
    fn field_goes_on(&mut self, allowed: &[&str], expected: &str) -> Result {
        if allowed.contains(&self.word()) {
            Ok(())
        } else {
            self.fail_here(format!("{}: expecting {expected}", self.string_noun()))
        }
    }

    fn field(&mut self, is_raw: bool) -> Result {
        self.take();
        let (noun, word) = (self.string_noun(), self.word());
        if matches!(word, "=" | "!" | ":" | "}") {
            return self.fail_here(format!("{noun}: valid expression required before '{word}'"));
        }
        if self.attempt(Self::yield_or_expressions)?.is_none() {
            // What is left of an expression that breaks off is blamed instead.
            if self.attempt(Self::atom)?.is_none() {
                return self.fail_here(format!("{noun}: expecting a valid expression after '{{'"));
            }
        }
        self.field_goes_on(&["=", "!", ":", "}"], "'=', or '!', or ':', or '}'")?;
        if self.eat("=") {
            self.field_goes_on(&["!", ":", "}"], "'!', or ':', or '}'")?;
        }
        if self.at("!") {
            self.conversion(noun)?;
            self.field_goes_on(&[":", "}"], "':' or '}'")?;
        }
        if self.eat(":") {
            self.pieces(is_raw)?;
            self.field_goes_on(&["}"], "'}', or format specs")?;
        }
        self.expect("}")
    }

    fn conversion(&mut self, noun: &str) -> Result {
        let mark = self.take();
        if matches!(self.word(), ":" | "}") {
            return self.fail_here(format!("{noun}: missing conversion character"));
        }
        if !self.at_name() {
            return self.fail_here(format!("{noun}: invalid conversion character"));
        }
        let (letter, range) = (self.word(), self.take());
        if range.start() != mark.end() {
            return self.fail(
                mark.cover(range),
                format!("{noun}: conversion type must come right after the exclamation mark"),
            );
        }
        if !matches!(letter, "s" | "r" | "a") {
            return self
                .fail(range, format!("{noun}: invalid conversion character '{letter}': expected 's', 'r', or 'a'"));
        }
        Ok(())
    }
}
