//! String literals, and the text between the fields of f-strings and t-strings.

use super::{Lexer, Problem, Result, Token, TokenKind, line_of, problem};

const MAX_NESTED_STRINGS: usize = 149;
/// A format specification may have a field, whose own may have one more.
const MAX_NESTED_FIELDS: usize = 3;

#[derive(Clone, Copy)]
struct Opening {
    start: usize,
    quotes: &'static str,
    is_raw: bool,
    is_bytes: bool,
    /// Only its first unknown escape gets a warning.
    has_warned: bool,
}

/// An f-string or a t-string that is open.
#[derive(Clone, Copy)]
pub(super) struct Interpolated {
    opening: Opening,
    is_template: bool,
    /// The number of brackets that were open before it.
    outer_brackets: usize,
    /// The number of its fields that are open. All but the last are in their format specifications.
    fields: usize,
    is_in_text: bool,
}

impl Interpolated {
    pub fn is_in_text(&self) -> bool {
        self.is_in_text
    }

    /// Whether the innermost of `brackets` is the brace of a field.
    pub fn is_field_level(&self, brackets: usize) -> bool {
        brackets == self.outer_brackets + self.fields
    }
}

/// Whether a name that is followed by a quote is the prefix of a string.
pub(super) fn is_prefix(name: &str, start: usize) -> Result<bool> {
    let has = |letter: char| name.contains([letter, letter.to_ascii_uppercase()]);
    if "bfrtu".chars().filter(|&letter| has(letter)).count() != name.len() {
        return Ok(false);
    }
    let clashes = [('u', 'b'), ('u', 'r'), ('u', 'f'), ('u', 't'), ('b', 'f'), ('b', 't'), ('f', 't')];
    match clashes.into_iter().find(|&(first, second)| has(first) && has(second)) {
        Some((first, second)) => {
            Err(problem(start, start + name.len(), format!("'{first}' and '{second}' prefixes are incompatible")))
        }
        None => Ok(true),
    }
}

impl Lexer {
    pub(super) fn string_noun(&self) -> &'static str {
        if self.strings.last().is_some_and(|string| string.is_template) { "t-string" } else { "f-string" }
    }

    /// The prefix starts at `start`, and has been taken.
    pub(super) fn string(&mut self, text: &str, start: usize) -> Result {
        let prefix = &text[start..self.position];
        let has = |letter: char| prefix.contains([letter, letter.to_ascii_uppercase()]);
        let quotes = ["'''", "\"\"\"", "'"].into_iter().find(|quotes| text[self.position..].starts_with(quotes));
        let mut opening =
            Opening { start, quotes: quotes.unwrap_or("\""), is_raw: has('r'), is_bytes: has('b'), has_warned: false };
        self.position += opening.quotes.len();
        if has('f') || has('t') {
            if self.strings.len() >= MAX_NESTED_STRINGS {
                return Err(problem(self.position - 1, self.position - 1, "too many nested f-strings or t-strings"));
            }
            let (is_template, outer_brackets) = (has('t'), self.brackets.len());
            self.strings.push(Interpolated { opening, is_template, outer_brackets, fields: 0, is_in_text: true });
            return self.token(TokenKind::StringStart { is_template }, start);
        }
        let (quote, mut has_escaped_quote) = (opening.quotes.as_bytes()[0], false);
        loop {
            self.skip_while(text, |byte| byte != quote && byte != b'\\' && byte != b'\n');
            match self.peek(text, 0) {
                Some(b'\\') => {
                    has_escaped_quote |= self.peek(text, 1) == Some(quote);
                    self.escape(text, &mut opening);
                }
                _ if self.is_at(text, opening.quotes) => break,
                Some(_) if opening.quotes.len() == 3 => self.position += 1,
                _ if self.strings.last().is_some_and(|outer| outer.opening.quotes == opening.quotes) => {
                    return Err(problem(start, start, format!("{}: expecting '}}'", self.string_noun())));
                }
                _ => return Err(self.unterminated(text, opening, "string", has_escaped_quote)),
            }
        }
        self.position += opening.quotes.len();
        self.token(TokenKind::String, start)
    }

    fn is_at(&self, text: &str, wanted: &str) -> bool {
        text.as_bytes()[self.position..].starts_with(wanted.as_bytes())
    }

    fn unterminated(&self, text: &str, opening: Opening, noun: &str, has_escaped_quote: bool) -> Problem {
        let is_triple = opening.quotes.len() == 3;
        let line = line_of(text, self.position.min(text.len() - 1));
        let kind = if is_triple { "triple-quoted " } else { "" };
        let hint = if has_escaped_quote && !is_triple { "; perhaps you escaped the end quote?" } else { "" };
        let message = format!("unterminated {kind}{noun} literal (detected at line {line}){hint}");
        let is_at_end = self.position == text.len();
        Problem { is_at_end, ..problem(opening.start, opening.start, message) }
    }

    /// Takes a backslash and what it escapes.
    fn escape(&mut self, text: &str, opening: &mut Opening) {
        self.check_escape(text, opening);
        self.position = text.len().min(self.position + 1 + self.line_end(text, 1).max(1));
    }

    fn check_escape(&mut self, text: &str, opening: &mut Opening) {
        let rest = &text.as_bytes()[self.position + 1..];
        let (shown, kind) = match rest {
            _ if opening.is_raw || opening.has_warned || self.is_lenient => return,
            [b'4'..=b'7', b'0'..=b'7', b'0'..=b'7', ..] => (rest[..3].escape_ascii().to_string(), "octal "),
            [b'N' | b'u' | b'U', ..] if !opening.is_bytes => return,
            [next, ..] if next.is_ascii() && !b"\n\r\\'\"abfnrtvx01234567".contains(next) => {
                (char::from(*next).into(), "")
            }
            _ => return,
        };
        opening.has_warned = true;
        let message = format!(
            "\"\\{shown}\" is an invalid {kind}escape sequence. Such sequences will not work in the future. \
             Did you mean \"\\\\{shown}\"? A raw string is also an option."
        );
        self.warnings.push(problem(self.position, self.position + 2, message));
    }

    /// The next token in the text of the innermost f-string or t-string.
    pub(super) fn string_text(&mut self, text: &str, string: Interpolated) -> Result {
        let Interpolated { mut opening, is_template, fields, .. } = string;
        let (start, middle) = (self.position, TokenKind::StringMiddle { is_template });
        opening.has_warned = false;
        loop {
            match (self.peek(text, 0), self.peek(text, 1)) {
                _ if self.is_at(text, opening.quotes) => break,
                (Some(brace @ (b'{' | b'}')), next) if next == Some(brace) && fields == 0 => {
                    self.position += 2;
                    return Ok(Token { kind: middle, range: super::range(start, self.position - 1) });
                }
                (Some(b'{' | b'}'), _) => break,
                (Some(b'\\'), Some(b'{' | b'}')) => {
                    self.check_escape(text, &mut opening);
                    self.position += 1;
                }
                (Some(b'\\'), _) if !opening.is_raw && self.is_at(text, "\\N{") => {
                    self.position += 3;
                    self.skip_while(text, |byte| !b"{}\n".contains(&byte) && byte != opening.quotes.as_bytes()[0]);
                    if self.is_at(text, "}") {
                        self.position += 1;
                        return self.token(middle, start);
                    }
                }
                (Some(b'\\'), _) => self.escape(text, &mut opening),
                (Some(byte), _) if byte != b'\n' || opening.quotes.len() == 3 => self.position += 1,
                (Some(_), _) if fields > 0 => {
                    let noun = self.string_noun();
                    let message =
                        format!("{noun}: newlines are not allowed in format specifiers for single quoted {noun}s");
                    return Err(problem(self.position, self.position, message));
                }
                _ => return Err(self.unterminated(text, opening, self.string_noun(), false)),
            }
        }
        if self.position > start {
            self.leave_text_at_closing_brace(text, fields);
            return self.token(middle, start);
        }
        match self.peek(text, 0) {
            Some(b'{') if fields >= MAX_NESTED_FIELDS => {
                Err(problem(start - 1, start - 1, format!("{}: expressions nested too deeply", self.string_noun())))
            }
            Some(b'{') => {
                self.open(b'{', start)?;
                self.position += 1;
                self.edit_string(|string| (string.fields, string.is_in_text) = (fields + 1, false));
                self.token(TokenKind::Operator, start)
            }
            Some(b'}') if fields == 0 => {
                Err(problem(start, start, format!("{}: single '}}' is not allowed", self.string_noun())))
            }
            Some(b'}') => {
                self.leave_text_at_closing_brace(text, fields);
                self.token(middle, start)
            }
            _ => {
                self.position += opening.quotes.len();
                self.strings.pop();
                self.token(TokenKind::StringEnd { is_template }, start)
            }
        }
    }

    fn edit_string(&mut self, edit: impl FnOnce(&mut Interpolated)) {
        if let Some(string) = self.strings.last_mut() {
            edit(string);
        }
    }

    fn leave_text_at_closing_brace(&mut self, text: &str, fields: usize) {
        if fields > 0 && self.is_at(text, "}") {
            self.edit_string(|string| string.is_in_text = false);
        }
    }

    pub(super) fn start_specification(&mut self) {
        self.edit_string(|string| string.is_in_text = true);
    }

    pub(super) fn end_field(&mut self) {
        self.edit_string(|string| (string.fields, string.is_in_text) = (string.fields.saturating_sub(1), true));
    }
}
