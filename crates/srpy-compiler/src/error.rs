//! Why source does not compile.

use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    Syntax,
    Indentation,
    Tab,
    /// More lines could complete it.
    Incomplete,
    /// The tree is deeper than [`MAX_DEPTH`](crate::MAX_DEPTH).
    TooDeep,
    /// The text nests too deeply even to be parsed.
    TooComplex,
    /// A name is `None`, `True` or `False` in another spelling.
    Value,
}

/// How far the source had got, which decides how Python quotes its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// A token could not be formed.
    Tokens,
    Parsing,
    Tree,
}

/// An error or a warning. Its span is the default if it has no place. Python shows a column that is negative as an
/// `i32` one higher, like any other.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompileError {
    pub kind: ErrorKind,
    pub message: String,
    pub span: Span,
    pub stage: Stage,
    /// Whether the line is quoted with its end.
    pub has_line_end: bool,
    /// The line and column from which `traceback` searches for misspelt keywords.
    pub last_compound: Option<(u32, u32)>,
}

impl CompileError {
    pub fn new(kind: ErrorKind, message: impl Into<String>, span: Span) -> CompileError {
        CompileError {
            kind,
            message: message.into(),
            span,
            stage: Stage::Tree,
            has_line_end: false,
            last_compound: None,
        }
    }

    pub(crate) fn too_deep() -> CompileError {
        CompileError::new(ErrorKind::TooDeep, "maximum recursion depth exceeded during compilation", Span::default())
    }
}
