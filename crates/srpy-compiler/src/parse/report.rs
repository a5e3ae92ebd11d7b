//! Which error a text is blamed for, and where, in CPython's terms.

use ruff_text_size::{TextRange, TextSize};

use super::parser::Parser;
use super::{Result, Stop};
use crate::lexer::{AFTER_BACKSLASH, Problem, TokenKind};
use crate::{CompileError, ErrorKind, Mode, Span, Stage, flags};

/// The column that Python shows as the offset 0, and the one that it shows as -1.
const ZERO: u32 = Span::UNKNOWN;
const MINUS_ONE: u32 = Span::UNKNOWN - 1;

impl Parser<'_> {
    /// The error for a text whose first reading ended with `stop`.
    pub fn diagnose(&mut self, mut stop: Stop) -> CompileError {
        if self.options.has(flags::ALLOW_INCOMPLETE_INPUT) && self.has_run_out() {
            let start =
                self.reached_problem().filter(|it| it.stage == Stage::Tokens).map(|it| self.source.span(it.range));
            let span = start.map_or(self.furthest_span(), |start| Span { end_column: MINUS_ONE, ..start });
            return self.error_at(ErrorKind::Incomplete, span, "incomplete input");
        }
        let culprit = self.furthest;
        if let Some(problem) = self.reached_problem() {
            return CompileError { last_compound: None, ..self.lexical_error(problem) };
        }
        if let Stop::Invalid = stop {
            (self.position, self.failed_operator, self.gives_hints) = (self.outer_statement, None, true);
            stop = self.input().err().unwrap_or(Stop::Invalid);
        } else {
            self.last_compound = None;
        }
        if let Some(problem) = self.reached_problem() {
            return self.lexical_error(problem);
        }
        let error = match (stop, self.tokens[culprit].kind) {
            (Stop::Error(error), _) => *error,
            (_, TokenKind::Indent) => return self.indentation_error("unexpected indent"),
            (_, TokenKind::Dedent) => return self.indentation_error("unexpected unindent"),
            _ => self.error_at(ErrorKind::Syntax, self.token_span(culprit), "invalid syntax"),
        };
        let error = CompileError { last_compound: self.last_compound_place(), ..error };
        match self.problem.clone().filter(|later| error.span != Span::default() && self.is_likelier_cause(later)) {
            Some(later) => {
                self.furthest = self.tokens.len() - 1;
                self.lexical_error(later)
            }
            None => error,
        }
    }

    fn reached_problem(&self) -> Option<Problem> {
        self.problem.clone().filter(|_| self.furthest == self.tokens.len() - 1)
    }

    /// Whether the lexer had to look beyond the text.
    fn has_run_out(&self) -> bool {
        if let Some(problem) = self.reached_problem() {
            return problem.is_at_end && (problem.stage == Stage::Tokens || !self.text.ends_with('\\'));
        }
        let last = self.tokens[self.furthest];
        let ends_itself = matches!(last.kind, TokenKind::Newline | TokenKind::String | TokenKind::StringEnd { .. });
        last.range.end() == TextSize::of(self.text) && (last.range.is_empty() || !ends_itself)
    }

    /// Whether a mistake that the lexer found further on explains the parser's.
    fn is_likelier_cause(&self, later: &Problem) -> bool {
        match self.lexer.open_bracket() {
            _ if self.lexer.is_in_string() => false,
            _ if later.stage == Stage::Tokens => true,
            Some((_, opening)) => self.place(TextSize::new(opening as u32)).0 < self.token_span(self.furthest).line,
            None => false,
        }
    }

    fn lexical_error(&self, problem: Problem) -> CompileError {
        let Problem { kind, mut message, mut range, stage, is_at_end } = problem;
        let is_after_backslash = stage == Stage::Parsing && is_at_end && self.text.ends_with('\\');
        if is_after_backslash {
            (message, range) = (AFTER_BACKSLASH.into(), TextRange::empty(TextSize::of(self.text) - TextSize::new(1)));
        }
        let mut span = self.source.span(range);
        if stage == Stage::Parsing {
            let is_unindent = kind == ErrorKind::Indentation && range.start() > self.line_start(range.start());
            let is_unexpected_end = is_at_end && !is_after_backslash && self.lexer.open_bracket().is_none();
            span.end_column = if is_unindent || is_unexpected_end { MINUS_ONE } else { ZERO };
        }
        let reached = if is_at_end { self.end_place(TextSize::of(self.text)).0 } else { span.line };
        CompileError {
            stage,
            has_line_end: stage == Stage::Parsing && span.line >= reached && self.source.line_has_end(span.line),
            ..self.error_at(kind, span, message)
        }
    }

    fn line_start(&self, offset: TextSize) -> TextSize {
        offset - TextSize::new(self.place(offset).1)
    }

    fn place(&self, offset: TextSize) -> (u32, u32) {
        self.source.line_and_column(offset.into())
    }

    /// Like `place`, but what is just after a line end is still on that line.
    fn end_place(&self, offset: TextSize) -> (u32, u32) {
        let Some(last) = u32::from(offset).checked_sub(1) else { return (0, 0) };
        let (line, column) = self.source.line_and_column(last);
        (line, column + 1)
    }

    /// How far the lexer has got when it gives the token at `index`.
    fn lexer_place(&self, index: usize) -> (u32, u32) {
        let token = self.tokens[index];
        let is_in_margin = token.kind == TokenKind::Dedent && token.range.end() < TextSize::of(self.text);
        if is_in_margin { self.place(token.range.end()) } else { self.end_place(token.range.end()) }
    }

    fn has_columns(&self, index: usize) -> bool {
        let token = self.tokens[index];
        !matches!(token.kind, TokenKind::Indent | TokenKind::Dedent) && token.range.start() < TextSize::of(self.text)
    }

    fn token_span(&self, index: usize) -> Span {
        let (token, (end_line, end_column)) = (self.tokens[index], self.lexer_place(index));
        if !self.has_columns(index) {
            return Span { line: end_line, column: ZERO, end_line, end_column: ZERO };
        }
        let mut span = self.source.span(token.range);
        if token.kind == TokenKind::Newline {
            // It starts at any comment.
            let gap = TextRange::new(self.tokens[index.saturating_sub(1)].range.end(), token.range.start());
            let comment = self.text[gap].find('#').map_or(0, |start| usize::from(gap.len()) - start);
            span = Span { column: span.column - comment as u32, end_line, end_column, ..span };
        }
        span
    }

    /// Like `token_span`, but a token without text is placed where the lexer is.
    fn visible_span(&self, index: usize) -> Span {
        if self.has_columns(index) {
            return self.token_span(index);
        }
        let (line, column) = (self.lexer_place(index).0, self.lexer_place(self.furthest).1);
        Span { line, column: column.wrapping_sub(1), end_line: line, end_column: MINUS_ONE }
    }

    fn furthest_span(&self) -> Span {
        self.visible_span(self.furthest)
    }

    fn last_compound_place(&self) -> Option<(u32, u32)> {
        self.last_compound.map(|start| self.place(start))
    }

    fn error_at(&self, kind: ErrorKind, span: Span, message: impl Into<String>) -> CompileError {
        let is_current_line = span.line >= self.lexer_place(self.furthest).0;
        CompileError {
            stage: Stage::Parsing,
            has_line_end: is_current_line && self.source.line_has_end(span.line),
            last_compound: self.last_compound_place(),
            ..CompileError::new(kind, message, span)
        }
    }

    fn indentation_error(&self, message: impl Into<String>) -> CompileError {
        self.error_at(ErrorKind::Indentation, self.furthest_span(), message)
    }

    fn stop<T>(&self, span: Span, message: impl Into<String>) -> Result<T> {
        Err(Stop::Error(self.error_at(ErrorKind::Syntax, span, message).into()))
    }

    fn hint<T>(&self, span: impl FnOnce() -> Span, message: impl Into<String>) -> Result<T> {
        if self.gives_hints { self.stop(span(), message) } else { Err(Stop::Invalid) }
    }

    /// An error that no other rule could avoid, so that the first reading gives it too.
    pub fn refuse<T>(&self, range: TextRange, message: impl Into<String>) -> Result<T> {
        self.stop(self.source.span(range), message)
    }

    pub fn refuse_at_furthest<T>(&self, message: impl Into<String>) -> Result<T> {
        self.stop(self.furthest_span(), message)
    }

    pub fn refuse_line<T>(&self, range: TextRange, message: impl Into<String>) -> Result<T> {
        self.stop(Span { column: ZERO, end_column: ZERO, ..self.source.span(range) }, message)
    }

    /// Takes `word`, where nothing else could come.
    pub fn insist(&mut self, word: &str) -> Result {
        if self.eat(word) { Ok(()) } else { self.hint(|| self.token_span(self.position), format!("expected '{word}'")) }
    }

    /// Refuses syntax that is newer than the version that was asked for.
    pub fn require_version(&self, minor: u8, subject: &str) -> Result {
        if self.options.feature_version >= minor {
            return Ok(());
        }
        self.refuse_at_furthest(format!("{subject} only supported in Python 3.{minor} and greater"))
    }

    /// A hint. If they are off, the rule just does not fit.
    pub fn fail<T>(&self, range: TextRange, message: impl Into<String>) -> Result<T> {
        self.hint(|| self.source.span(range), message)
    }

    pub fn fail_at_next<T>(&mut self, message: impl Into<String>) -> Result<T> {
        self.look(0);
        self.hint(|| self.visible_span(self.position), message)
    }

    pub fn fail_at_furthest<T>(&self, message: impl Into<String>) -> Result<T> {
        self.hint(|| self.furthest_span(), message)
    }

    /// From `start` up to the last character that the lexer has read.
    pub fn fail_from<T>(&self, start: TextSize, message: impl Into<String>) -> Result<T> {
        let ((line, column), (end_line, end_column)) = (self.place(start), self.lexer_place(self.furthest));
        self.hint(|| Span { line, column, end_line, end_column: end_column.wrapping_sub(1) }, message)
    }

    pub fn fail_from_next<T>(&self, message: &str) -> Result<T> {
        let (end_line, end_column) = self.lexer_place(self.furthest);
        self.hint(
            || Span { end_line, end_column: end_column.wrapping_sub(1), ..self.token_span(self.position) },
            message,
        )
    }

    pub fn refuse_at_last_character<T>(&self, range: TextRange, message: &str) -> Result<T> {
        let span = self.source.span(range);
        self.stop(Span { column: span.end_column - 1, end_column: ZERO, ..span }, message)
    }

    /// For the header that starts at `keyword`, which messages call `title`.
    pub fn fail_for_indent<T>(&self, keyword: TextRange, title: &str) -> Result<T> {
        let message = format!("expected an indented block after {title} on line {}", self.place(keyword.start()).0);
        Err(if self.gives_hints { Stop::Error(self.indentation_error(message).into()) } else { Stop::Invalid })
    }

    /// Interactive input is one line of simple statements, or one statement with a block.
    pub fn check_nothing_follows(&mut self) -> Result {
        let rest = &self.text[self.tokens[self.furthest].range.end().into()..];
        let is_code = |line: &str| !matches!(line.trim_ascii_start().bytes().next(), None | Some(b'#'));
        if self.options.mode == Mode::Single && rest.lines().any(is_code) {
            self.problem = None;
            return self.refuse_at_furthest("multiple statements found while compiling a single statement");
        }
        Ok(())
    }
}
