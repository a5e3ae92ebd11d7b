//! Source text, positions in it, and the warnings about it.

use std::borrow::Cow;
use std::cell::RefCell;

use foldhash::HashMap;
use ruff_text_size::{TextRange, TextSize};

use crate::{CompileError, Constant, ErrorKind, Mode, Span, Stage};

/// What the ranges of a tree refer to.
///
/// A tree that a program has built has no text. Each of its nodes is [added](Source::add_node) instead, and its
/// range is just its number.
#[derive(Default)]
pub(crate) struct Source<'a> {
    text: Cow<'a, str>,
    line_starts: Vec<u32>,
    given_spans: Vec<Span>,
    /// The values that nodes cannot hold.
    given_constants: HashMap<TextRange, Constant>,
    warnings: RefCell<Vec<CompileError>>,
}

impl<'a> Source<'a> {
    /// All lines end in `\n`, and in a module so does the last.
    pub fn new(text: &'a str, mode: Mode) -> Result<Self, CompileError> {
        let refuse = |message: &str| CompileError::new(ErrorKind::Syntax, message, Span::default());
        if i32::try_from(text.len()).is_err() {
            return Err(refuse("source code is longer than 2 GiB"));
        }
        if text.contains('\0') {
            return Err(refuse("source code string cannot contain null bytes"));
        }
        let mut text: Cow<str> =
            if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text.into() };
        if mode == Mode::Exec && !text.is_empty() && !text.ends_with('\n') {
            text.to_mut().push('\n');
        }
        let line_starts =
            [0].into_iter().chain(text.match_indices('\n').map(|(offset, _)| offset as u32 + 1)).collect();
        Ok(Source { text, line_starts, ..Source::default() })
    }

    pub fn add_node(&mut self, span: Span, constant: Option<Constant>) -> TextRange {
        let number = TextSize::new(self.given_spans.len() as u32);
        self.given_spans.push(span);
        self.given_constants.extend(constant.map(|constant| (TextRange::empty(number), constant)));
        TextRange::empty(number)
    }

    pub fn given_constant(&self, range: TextRange) -> Option<Constant> {
        self.given_constants.get(&range).cloned()
    }

    pub fn add_constants(&mut self, constants: HashMap<TextRange, Constant>) {
        self.given_constants.extend(constants);
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn line_has_end(&self, line: u32) -> bool {
        (1..self.line_starts.len()).contains(&(line as usize))
    }

    pub fn line_and_column(&self, offset: u32) -> (u32, u32) {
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

    pub fn warn(&self, range: TextRange, message: impl Into<String>) {
        self.warnings.borrow_mut().push(self.error(range, message));
    }

    pub fn warn_about_token(&self, range: TextRange, message: String) {
        self.warnings.borrow_mut().push(CompileError { stage: Stage::Tokens, ..self.error(range, message) });
    }

    pub fn take_warnings(&self) -> Vec<CompileError> {
        self.warnings.take()
    }
}
