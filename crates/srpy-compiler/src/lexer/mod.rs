//! Splits source into tokens as CPython does, with its errors and warnings.
//! It serves the parser and the `tokenize` module.

mod number;
mod string;

use ruff_text_size::{TextRange, TextSize};

use self::string::Interpolated;
use crate::{ErrorKind, Stage, unicode};

const MAX_BRACKETS: usize = 200;
const MAX_INDENTS: usize = 99;
const TAB_SIZE: u32 = 8;
pub(crate) const AFTER_BACKSLASH: &str = "unexpected character after line continuation character";

/// Those of three characters come first, and then those of two.
const LONG_OPERATORS: [&str; 25] = [
    "**=", "//=", "<<=", ">>=", "...", "!=", "<>", "%=", "&=", "**", "*=", "+=", "-=", "->", "//", "/=", ":=", "<<",
    "<=", "==", ">=", ">>", "@=", "^=", "|=",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Name,
    Number,
    String,
    /// Any other printable ASCII character is one too.
    Operator,
    Comment,
    /// The end of a statement. It is empty at the end of the text.
    Newline,
    /// Any other end of a line.
    BlankLine,
    Indent,
    Dedent,
    StringStart {
        is_template: bool,
    },
    /// A doubled brace ends one, and is in it once.
    StringMiddle {
        is_template: bool,
    },
    StringEnd {
        is_template: bool,
    },
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub range: TextRange,
}

/// An error or a warning.
#[derive(Clone, Debug)]
pub struct Problem {
    pub kind: ErrorKind,
    pub message: String,
    pub range: TextRange,
    pub stage: Stage,
    /// The text ended too soon.
    pub is_at_end: bool,
}

impl Problem {
    pub(crate) fn new(range: TextRange, message: impl Into<String>) -> Problem {
        Problem { kind: ErrorKind::Syntax, message: message.into(), range, stage: Stage::Parsing, is_at_end: false }
    }
}

type Result<T = Token> = std::result::Result<T, Problem>;

/// A column with tabs of the usual size, and with tabs of size one. Both must give one order of indents.
#[derive(Clone, Copy, Default)]
struct Indent(u32, u32);

/// Holds no text, so more can be added between tokens. Lines end in `\n` or `\r\n`.
#[derive(Clone, Default)]
pub struct Lexer {
    /// Accepts all that can be given a token, as `tokenize` does.
    pub is_lenient: bool,
    pub warnings: Vec<Problem>,
    position: usize,
    /// Something other than a comment has been seen since the last statement ended.
    is_in_statement: bool,
    is_in_line: bool,
    indents: Vec<Indent>,
    pending_dedents: usize,
    /// Each open bracket, and where it is.
    brackets: Vec<(u8, usize)>,
    strings: Vec<Interpolated>,
}

fn range(start: usize, end: usize) -> TextRange {
    TextRange::new(TextSize::new(start as u32), TextSize::new(end as u32))
}

fn problem(start: usize, end: usize, message: impl Into<String>) -> Problem {
    Problem { stage: Stage::Tokens, ..Problem::new(range(start, end), message) }
}

/// One that is about how tokens fit together, and so may be the result of an earlier mistake.
fn layout_problem(position: usize, message: impl Into<String>) -> Problem {
    Problem::new(range(position, position), message)
}

fn line_of(text: &str, position: usize) -> usize {
    1 + text.as_bytes()[..position].iter().filter(|&&byte| byte == b'\n').count()
}

fn end_of_line(text: &str, position: usize) -> usize {
    text.as_bytes()[position..].iter().position(|&byte| byte == b'\n').map_or(text.len(), |length| position + length)
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

impl Lexer {
    pub(crate) fn is_in_string(&self) -> bool {
        !self.strings.is_empty()
    }

    /// The innermost bracket that is open, and where it is.
    pub fn open_bracket(&self) -> Option<(char, usize)> {
        self.brackets.last().map(|&(bracket, position)| (bracket.into(), position))
    }

    fn peek(&self, text: &str, ahead: usize) -> Option<u8> {
        text.as_bytes().get(self.position + ahead).copied()
    }

    fn skip_while(&mut self, text: &str, wanted: impl Fn(u8) -> bool) {
        self.position += text.as_bytes()[self.position..].iter().take_while(|&&byte| wanted(byte)).count();
    }

    /// The length of the line end that is `ahead`, or zero.
    fn line_end(&self, text: &str, ahead: usize) -> usize {
        match (self.peek(text, ahead), self.peek(text, ahead + 1)) {
            (Some(b'\n'), _) => 1,
            (Some(b'\r'), Some(b'\n')) => 2,
            _ => 0,
        }
    }

    fn token(&self, kind: TokenKind, start: usize) -> Result {
        Ok(Token { kind, range: range(start, self.position) })
    }

    /// The next token. After the last one comes `End`, again and again.
    pub fn next(&mut self, text: &str) -> Result {
        if let Some(&string) = self.strings.last().filter(|string| string.is_in_text()) {
            return self.string_text(text, string);
        }
        if !self.is_in_line
            && let Some(indent) = self.start_line(text)?
        {
            return Ok(indent);
        }
        if self.pending_dedents > 0 {
            self.pending_dedents -= 1;
            return self.token(TokenKind::Dedent, self.position);
        }
        self.skip_blanks(text)?;
        let start = self.position;
        let Some(byte) = self.peek(text, 0) else { return self.end_of_text(text) };
        if byte == b'#' {
            self.skip_while(text, |byte| byte != b'\n' && byte != b'\r');
            return self.token(TokenKind::Comment, start);
        }
        if self.line_end(text, 0) > 0 {
            self.position += self.line_end(text, 0);
            return self.token_for_line_end(start);
        }
        self.is_in_statement = true;
        match byte {
            b'0'..=b'9' => self.number(text),
            b'.' if self.peek(text, 1).is_some_and(|next| next.is_ascii_digit()) => self.number(text),
            b'"' | b'\'' => self.string(text, start),
            _ if is_name_byte(byte) => self.name(text),
            _ => self.operator(text, byte),
        }
    }

    fn token_for_line_end(&mut self, start: usize) -> Result {
        self.is_in_line = !self.brackets.is_empty();
        let ends_statement = !self.is_in_line && std::mem::take(&mut self.is_in_statement);
        self.token(if ends_statement { TokenKind::Newline } else { TokenKind::BlankLine }, start)
    }

    fn end_of_text(&mut self, text: &str) -> Result {
        if let Some((bracket, position)) = self.open_bracket() {
            return Err(Problem {
                is_at_end: true,
                ..layout_problem(position, format!("'{bracket}' was never closed"))
            });
        }
        if self.is_in_line && (self.is_in_statement || !text.ends_with('\n')) {
            return self.token_for_line_end(self.position);
        }
        let kind = self.indents.pop().map_or(TokenKind::End, |_| TokenKind::Dedent);
        self.token(kind, self.position)
    }

    fn skip_blanks(&mut self, text: &str) -> Result<()> {
        loop {
            self.skip_while(text, |byte| matches!(byte, b' ' | b'\t' | b'\x0C'));
            if self.peek(text, 0) != Some(b'\\') {
                return Ok(());
            }
            self.continue_line(text)?;
        }
    }

    fn continue_line(&mut self, text: &str) -> Result<()> {
        let (after, length) = (self.position + 1, self.line_end(text, 1));
        if after + length == text.len() {
            self.position = text.len();
            return if self.brackets.is_empty() {
                Err(Problem { is_at_end: true, ..layout_problem(after, "unexpected EOF while parsing") })
            } else {
                Ok(())
            };
        }
        if length == 0 {
            return Err(layout_problem(after, AFTER_BACKSLASH));
        }
        self.position = after + length;
        Ok(())
    }

    /// Measures the indentation, and gives the token if it has grown.
    fn start_line(&mut self, text: &str) -> Result<Option<Token>> {
        let (mut start, mut indent, mut before_backslash) = (self.position, Indent::default(), None);
        self.is_in_line = start < text.len();
        loop {
            indent = match self.peek(text, 0) {
                Some(b' ') => Indent(indent.0.saturating_add(1), indent.1 + 1),
                Some(b'\t') => Indent((indent.0 / TAB_SIZE + 1).saturating_mul(TAB_SIZE), indent.1 + 1),
                Some(b'\x0C') => Indent::default(),
                Some(b'\\') => {
                    before_backslash = before_backslash.or((indent.0 > 0).then_some(Indent(indent.0, indent.0)));
                    self.continue_line(text)?;
                    start = self.position;
                    continue;
                }
                None | Some(b'#' | b'\n' | b'\r') => return Ok(None),
                _ => break,
            };
            self.position += 1;
        }
        let indent = before_backslash.unwrap_or(indent);
        let outer = self.indents.partition_point(|outer| outer.0 <= indent.0);
        let current = outer.checked_sub(1).map_or(Indent::default(), |index| self.indents[index]);
        let fail = |kind, at: usize, message: &str| Err(Problem { kind, ..layout_problem(at, message) });
        if indent.0 != current.0 && outer < self.indents.len() {
            let message = "unindent does not match any outer indentation level";
            return fail(ErrorKind::Indentation, end_of_line(text, self.position), message);
        }
        if indent.0.cmp(&current.0) != indent.1.cmp(&current.1) {
            return fail(ErrorKind::Tab, start, "inconsistent use of tabs and spaces in indentation");
        }
        if indent.0 == current.0 {
            self.pending_dedents = self.indents.len() - outer;
            self.indents.truncate(outer);
            return Ok(None);
        }
        if outer >= MAX_INDENTS {
            return fail(ErrorKind::Indentation, start, "too many levels of indentation");
        }
        self.indents.push(indent);
        self.token(TokenKind::Indent, start).map(Some)
    }

    fn name(&mut self, text: &str) -> Result {
        let start = self.position;
        self.skip_while(text, is_name_byte);
        let name = &text[start..self.position];
        if matches!(self.peek(text, 0), Some(b'"' | b'\'')) && string::is_prefix(name, start)? {
            return self.string(text, start);
        }
        let belongs = |&(index, character): &(usize, char)| unicode::is_identifier_character(character, index == 0);
        match name.char_indices().filter(|_| !self.is_lenient && !name.is_ascii()).find(|it| !belongs(it)) {
            Some((index, character)) => Err(invalid_character(start + index, character)),
            None => self.token(TokenKind::Name, start),
        }
    }

    fn operator(&mut self, text: &str, byte: u8) -> Result {
        let start = self.position;
        if byte.is_ascii_control() {
            return Err(invalid_character(start, byte.into()));
        }
        let is_field_level = self.strings.last().is_some_and(|string| string.is_field_level(self.brackets.len()));
        let may_be_long = !(matches!(byte, b'(' | b')' | b'[' | b']' | b',') || byte == b':' && is_field_level);
        let long = may_be_long.then(|| LONG_OPERATORS.iter().find(|&long| text[start..].starts_with(long))).flatten();
        let long = long.filter(|&&long| !(self.is_lenient && long == "<>"));
        self.position += long.map_or(1, |long| long.len());
        match byte {
            b'(' | b'[' | b'{' => self.open(byte, start)?,
            b')' | b']' | b'}' => self.close(text, byte, is_field_level)?,
            b':' if is_field_level => self.start_specification(),
            _ => {}
        }
        self.token(TokenKind::Operator, start)
    }

    fn open(&mut self, bracket: u8, position: usize) -> Result<()> {
        if self.brackets.len() >= MAX_BRACKETS {
            return Err(problem(position, position, "too many nested parentheses"));
        }
        self.brackets.push((bracket, position));
        Ok(())
    }

    fn close(&mut self, text: &str, byte: u8, is_field_level: bool) -> Result<()> {
        let (position, closing) = (self.position - 1, char::from(byte));
        let message = match self.brackets.pop() {
            Some(_) if is_field_level && byte == b'}' => {
                self.end_field();
                return Ok(());
            }
            Some(_) if is_field_level => format!("{}: unmatched '{closing}'", self.string_noun()),
            _ if self.is_lenient => return Ok(()),
            None => format!("unmatched '{closing}'"),
            Some((b'(', _)) if byte == b')' => return Ok(()),
            Some((b'[', _)) if byte == b']' => return Ok(()),
            Some((b'{', _)) if byte == b'}' => return Ok(()),
            Some((opening, at)) => {
                let is_same_line = !text[at..position].contains('\n');
                let line = if is_same_line { String::new() } else { format!(" on line {}", line_of(text, at)) };
                format!(
                    "closing parenthesis '{closing}' does not match opening parenthesis '{}'{line}",
                    char::from(opening)
                )
            }
        };
        Err(problem(position, position, message))
    }
}

fn invalid_character(position: usize, character: char) -> Problem {
    let code = u32::from(character);
    if unicode::is_printable(character) {
        problem(position, position, format!("invalid character '{character}' (U+{code:04X})"))
    } else {
        problem(position, position, format!("invalid non-printable character U+{code:04X}"))
    }
}
