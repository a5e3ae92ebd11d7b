//! Compiles Python source to stack bytecode. **Internal to `srpy`: nothing here is stable.**
//!
//! source → syntax tree → [`scope`]s → [`codegen`] → [`analysis`] of bound and borrowed locals → [`Code`]
#![forbid(unsafe_code)]

pub mod analysis;
mod code;
mod codegen;
mod error;
mod instruction;
mod intrinsic;
mod listing;
mod scope;
mod source;

pub use code::{Code, CodeKind, Constant, Handler, Local, LocalKind, Signature, Span};
pub use error::{CompileError, ErrorKind};
pub use instruction::{BinaryOp, CompareOp, Effect, Flow, Instruction, Op, UnaryOp};
pub use intrinsic::Intrinsic;

use ruff_python_parser::{Mode as ParseMode, ParseOptions};

use crate::source::Source;

/// What the source is, as `compile()` is told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Exec,
    Eval,
    /// Like `Exec`, but the values of expression statements are displayed.
    Single,
}

pub fn compile(text: &str, mode: Mode) -> Result<Code, CompileError> {
    let source = Source::new(text)?;
    let parse_mode = if mode == Mode::Eval { ParseMode::Expression } else { ParseMode::Module };
    let options = ParseOptions::from(parse_mode).with_target_version(ruff_python_ast::PythonVersion::PY314);
    let tree = ruff_python_parser::parse(source.text(), options).map_err(|error| source.parse_error(&error))?;
    let tree = tree.into_syntax();
    let result = scope::analyse(&tree, &source).and_then(|scopes| codegen::generate(&tree, &scopes, &source, mode));
    if result.as_ref().is_err_and(|error| error.kind == ErrorKind::TooDeep) {
        // Dropping the tree would recurse as deeply as it is nested.
        std::mem::forget(tree);
    }
    result
}
