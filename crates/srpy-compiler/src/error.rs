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
}

/// An error or a warning. Its line is zero if it has no place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompileError {
    pub kind: ErrorKind,
    pub message: String,
    pub span: Span,
    /// Whether it was found before there was a tree. Python quotes the line of such an error.
    pub is_from_parser: bool,
}

impl CompileError {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>, span: Span) -> CompileError {
        CompileError { kind, message: message.into(), span, is_from_parser: false }
    }

    pub(crate) fn too_deep() -> CompileError {
        CompileError::new(ErrorKind::TooDeep, "maximum recursion depth exceeded during compilation", Span::default())
    }
}
