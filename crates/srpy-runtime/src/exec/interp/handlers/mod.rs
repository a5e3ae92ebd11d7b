//! The handlers, by family. Each file also says which handler its opcodes start with.
//!
//! A handler whose name ends in `_generic` runs its op for any operands, and may choose a faster one for the next time.

#[forbid(unsafe_code)]
mod arithmetic;
mod attributes;
mod calls;
pub mod closing;
#[forbid(unsafe_code)]
mod comparisons;
mod containers;
pub mod control;
mod generators;
mod globals;
#[forbid(unsafe_code)]
mod intrinsics;
mod locals;
mod loops;
mod natives;
pub mod returns;
mod superclass;
mod unpacking;

/// What nearly every family uses.
mod prelude {
    pub use srpy_macros::handler;
    pub use stackref::StackRef;
    pub use stackref::raw::{TaggedInt, Word};

    pub use crate::exec::interp::context::{ANY, Context, known};
    pub use crate::exec::interp::dispatch::{Cursor, Entry, Step};
    pub use crate::exec::interp::fast::{Fast, constant, replace_word};
    pub use crate::exec::interp::slow::{Next, Slow};
    pub use crate::exec::interp::table::{NewOp, Select};
    pub use crate::exec::ir::isa::{self, AnyOp};
    pub use crate::exec::ir::mode::*;
    pub use crate::prelude::*;
}
