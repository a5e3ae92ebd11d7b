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

/// How far the source had got, which decides how Python quotes its line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// A token could not be formed.
    Tokens,
    Parsing,
    Tree,
}

/// An error or a warning. Its line is zero if it has no place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CompileError {
    pub kind: ErrorKind,
    pub message: String,
    pub span: Span,
    pub stage: Stage,
}

impl CompileError {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>, span: Span) -> CompileError {
        CompileError { kind, message: message.into(), span, stage: Stage::Tree }
    }

    pub(crate) fn too_deep() -> CompileError {
        CompileError::new(ErrorKind::TooDeep, "maximum recursion depth exceeded during compilation", Span::default())
    }
}
