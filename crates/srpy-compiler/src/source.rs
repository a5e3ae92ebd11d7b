//! Source text, and positions in it.

use std::borrow::Cow;

use ruff_python_parser::ParseError;
use ruff_text_size::TextRange;

use crate::{CompileError, ErrorKind, Span};

pub(crate) struct Source<'a> {
    text: Cow<'a, str>,
    line_starts: Vec<u32>,
}

impl<'a> Source<'a> {
    pub fn new(text: &'a str) -> Result<Self, CompileError> {
        let refuse =
            |message: &str| CompileError { kind: ErrorKind::Syntax, message: message.into(), span: Span::default() };
        if u32::try_from(text.len()).is_err() {
            return Err(refuse("source code is longer than 4 GiB"));
        }
        if text.contains('\0') {
            return Err(refuse("source code string cannot contain null bytes"));
        }
        let text: Cow<str> =
            if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text.into() };
        let line_starts =
            [0].into_iter().chain(text.match_indices('\n').map(|(offset, _)| offset as u32 + 1)).collect();
        Ok(Source { text, line_starts })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    fn line_and_column(&self, offset: u32) -> (u32, u32) {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        (line as u32, offset - self.line_starts[line - 1])
    }

    pub fn span(&self, range: TextRange) -> Span {
        let (line, column) = self.line_and_column(range.start().into());
        let (end_line, end_column) = self.line_and_column(range.end().into());
        Span { line, column, end_line, end_column }
    }

    pub fn error(&self, range: TextRange, message: impl Into<String>) -> CompileError {
        CompileError { kind: ErrorKind::Syntax, message: message.into(), span: self.span(range) }
    }

    pub fn parse_error(&self, error: &ParseError) -> CompileError {
        self.error(error.location, error.error.to_string())
    }

    /// The value of a string literal that is not raw, with the lone surrogates that the parser has replaced.
    pub fn restore_surrogates(&self, value: &str, range: TextRange) -> Vec<u8> {
        const REPLACEMENT: char = char::REPLACEMENT_CHARACTER;
        let mut originals = Vec::new();
        let mut characters = self.text[range].chars();
        while let Some(character) = characters.next().filter(|_| value.contains(REPLACEMENT)) {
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
        let mut bytes = value.as_bytes().to_vec();
        for (offset, _) in value.match_indices(REPLACEMENT) {
            let code = originals.next().unwrap_or(REPLACEMENT as u32);
            let encoded = [0xE0 | code >> 12, 0x80 | code >> 6 & 0x3F, 0x80 | code & 0x3F];
            bytes[offset..offset + 3].copy_from_slice(&encoded.map(|byte| byte as u8));
        }
        bytes
    }
}
