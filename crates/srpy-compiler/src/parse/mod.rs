//! From text to a syntax tree, by recursive descent. The nodes are those of the crate `ruff_python_ast`.
//!
//! Python's grammar is ordered: a rule takes the longest start of the text that fits it, and leaves the rest. So
//! `a + )` is the expression `a`, which something unexpected follows. A text that does not parse is read twice:
//!
//! 1. The first reading finds the furthest token that any rule looked at. That is where the syntax is invalid.
//! 2. The second starts at the statement that failed, and also tries the *hints*, which know the usual mistakes.
//!    The first hint that fits gives the message.

mod atom;
mod call;
mod comments;
mod compound;
mod escape;
mod expression;
mod import;
mod number;
mod operator;
mod parameters;
mod parser;
mod pattern;
mod report;
mod statement;
mod string;
mod target;

pub(crate) use comments::TypeComments;
use ruff_python_ast::Mod;

use self::parser::Parser;
use crate::source::Source;
use crate::{CompileError, Options};

/// `make!(Struct, range; field: value, …)` is that node.
macro_rules! make {
    ($node:ident, $range:expr; $($field:ident $(: $value:expr)?),*) => {
        ruff_python_ast::$node { $($field $(: $value)?,)* range: $range, node_index: ruff_python_ast::AtomicNodeIndex::NONE }
    };
}
pub(crate) use make;

/// Why a rule gives no node.
enum Stop {
    /// The tokens do not fit it. Another rule may be tried.
    Invalid,
    /// Nothing more is tried.
    Error(Box<CompileError>),
}

type Result<T = ()> = std::result::Result<T, Stop>;

/// The tree is no deeper than [`MAX_DEPTH`](crate::MAX_DEPTH). The values that it cannot hold are left in `source`.
pub(crate) fn parse(source: &mut Source, options: Options) -> std::result::Result<Mod, CompileError> {
    let mut parser = Parser::new(source, options);
    let result = crate::with_room_to_drop(|| parser.input().map_err(|stop| parser.diagnose(stop)));
    let constants = parser.finish();
    source.add_constants(constants);
    result
}
