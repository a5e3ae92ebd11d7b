//! Source text, positions in it, and the warnings about it.

use std::borrow::Cow;
use std::cell::RefCell;

use foldhash::HashMap;
use ruff_text_size::{TextRange, TextSize};

use crate::{CompileError, Constant, ErrorKind, Span};

/// What the ranges of a tree refer to.
///
/// A tree that a program has built has no text. Each of its nodes is [added](Source::add_node) instead, and its
/// range is just its number.
#[derive(Default)]
pub(crate) struct Source<'a> {
    text: Cow<'a, str>,
    line_starts: Vec<u32>,
    given_spans: Vec<Span>,
    given_constants: HashMap<TextSize, Constant>,
    warnings: RefCell<Vec<CompileError>>,
}

impl<'a> Source<'a> {
    pub fn new(text: &'a str) -> Result<Self, CompileError> {
        let refuse = |message: &str| CompileError::new(ErrorKind::Syntax, message, Span::default());
        if i32::try_from(text.len()).is_err() {
            return Err(refuse("source code is longer than 2 GiB"));
        }
        if text.contains('\0') {
            return Err(refuse("source code string cannot contain null bytes"));
        }
        let text: Cow<str> =
            if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text.into() };
        let line_starts =
            [0].into_iter().chain(text.match_indices('\n').map(|(offset, _)| offset as u32 + 1)).collect();
        Ok(Source { text, line_starts, ..Source::default() })
    }

    pub fn add_node(&mut self, span: Span, constant: Option<Constant>) -> TextRange {
        let number = TextSize::new(self.given_spans.len() as u32);
        self.given_spans.push(span);
        self.given_constants.extend(constant.map(|constant| (number, constant)));
        TextRange::empty(number)
    }

    pub fn given_constant(&self, range: TextRange) -> Option<Constant> {
        self.given_constants.get(&range.start()).cloned()
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    fn line_and_column(&self, offset: u32) -> (u32, u32) {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        (line as u32, offset - self.line_starts[line - 1])
    }

    pub fn span(&self, range: TextRange) -> Span {
        if self.line_starts.is_empty() {
            return self.given_spans.get(usize::from(range.start())).copied().unwrap_or_default();
        }
        let (line, column) = self.line_and_column(range.start().into());
        let (end_line, end_column) = self.line_and_column(range.end().into());
        Span { line, column, end_line, end_column }
    }

    pub fn error(&self, range: TextRange, message: impl Into<String>) -> CompileError {
        CompileError::new(ErrorKind::Syntax, message, self.span(range))
    }

    /// Like `error`, but a range that takes in the end of a line ends on that line.
    pub fn error_on_one_line(&self, range: TextRange, message: String) -> CompileError {
        let mut error = self.error(range, message);
        if error.span.end_column == 0 && !range.is_empty() {
            let (end_line, last_column) = self.line_and_column(u32::from(range.end()) - 1);
            error.span = Span { end_line, end_column: last_column + 1, ..error.span };
        }
        error
    }

    pub fn warn(&self, range: TextRange, message: impl Into<String>) {
        self.warnings.borrow_mut().push(self.error(range, message));
    }

    pub fn take_warnings(&self) -> Vec<CompileError> {
        self.warnings.take()
    }

    /// The value of a string literal, with the lone surrogates that the parser has replaced.
    pub fn restore_surrogates(&self, value: &str, range: TextRange, is_raw: bool) -> Vec<u8> {
        const REPLACEMENT: char = char::REPLACEMENT_CHARACTER;
        if let Some(Constant::Str(given)) = self.given_constant(range) {
            return given.into();
        }
        let mut bytes = value.as_bytes().to_vec();
        if is_raw || !value.contains(REPLACEMENT) {
            return bytes;
        }
        let mut originals = Vec::new();
        let mut characters = self.text[range].chars();
        while let Some(character) = characters.next() {
            let escape = if character == '\\' { characters.next() } else { None };
            let digits = match escape {
                Some('u') => characters.as_str().get(..4),
                Some('U') => characters.as_str().get(..8),
                _ => None,
            };
            let escaped = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
            let code = escaped.unwrap_or(escape.unwrap_or(character) as u32);
            if matches!(code, 0xD800..=0xDFFF | 0xFFFD) {
                originals.push(code);
            }
        }
        let mut originals = originals.into_iter();
        for (offset, _) in value.match_indices(REPLACEMENT) {
            let code = originals.next().unwrap_or(REPLACEMENT as u32);
            let encoded = [0xE0 | code >> 12, 0x80 | code >> 6 & 0x3F, 0x80 | code & 0x3F];
            bytes[offset..offset + 3].copy_from_slice(&encoded.map(|byte| byte as u8));
        }
        bytes
    }
}
