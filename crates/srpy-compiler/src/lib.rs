//! Compiles Python source to stack bytecode. **Internal to `srpy`: nothing here is stable.**
//!
//! source → syntax tree → scopes → instructions → [`analysis`] of bound and borrowed locals → [`Code`]
#![forbid(unsafe_code)]

pub mod analysis;
mod code;
mod codegen;
mod error;
mod future;
mod instruction;
mod intrinsic;
pub mod lexer;
mod lint;
mod listing;
mod literal;
mod options;
mod packed;
mod parse;
mod scope;
pub mod serial;
mod source;
pub mod tables;
pub mod tree;
pub mod unicode;
mod unparse;

pub use code::{Code, CodeKind, Constant, Handler, Local, LocalKind, Signature, Span};
pub use error::{CompileError, ErrorKind, Stage};
pub use instruction::{Argument, BinaryOp, CompareOp, Effect, Flow, Instruction, Opcode, UnaryOp};
pub use intrinsic::Intrinsic;
pub use options::{Mode, Options, flags};
pub use packed::Packed;
pub use scope::table as symbol_table;

use crate::source::Source;

/// How deeply expressions may nest. A chain such as `a + b + c` nests to the left.
pub const MAX_DEPTH: usize = 6000;

/// Runs one level of a recursion over the tree, on a new stack if this one is low.
pub(crate) fn with_stack<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(128 << 10, 1 << 20, level)
}

/// Like `with_stack`, for work that may drop a tree that is [`MAX_DEPTH`] deep.
#[inline]
pub(crate) fn with_room_to_drop<R>(work: impl FnOnce() -> R) -> R {
    const NEEDED: usize = MAX_DEPTH * 256;
    stacker::maybe_grow(NEEDED, 4 * NEEDED, work)
}

pub(crate) fn drop_deep<T>(tree: T) {
    with_room_to_drop(|| drop(tree));
}

/// Compiles with the default options, and drops the warnings.
pub fn compile(text: &str, mode: Mode) -> Result<Code, CompileError> {
    compile_with(text, Options::new(mode), &mut Vec::new())
}

/// The warnings that it adds come before any error.
pub fn compile_with(text: &str, options: Options, warnings: &mut Vec<CompileError>) -> Result<Code, CompileError> {
    let mut source = Source::new(text, options.mode)?;
    let result = parse::parse(&mut source, options).and_then(|tree| compile_tree(tree, &source, options));
    warnings.append(&mut source.take_warnings());
    result
}

fn compile_tree(tree: ruff_python_ast::Mod, source: &Source, options: Options) -> Result<Code, CompileError> {
    let result = future::features(&tree, source).and_then(|features| {
        let options = Options { flags: options.flags | features, ..options };
        lint::lint(&tree, source);
        codegen::generate(&tree, &scope::analyse(&tree, source, options)?, source, options)
    });
    drop_deep(tree);
    result
}
