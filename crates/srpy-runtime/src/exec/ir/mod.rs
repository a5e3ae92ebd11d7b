//! Lowered code: the form in which a thread runs a function.

pub mod cache;
pub mod isa;
mod lower;
mod op;
pub mod operand;
#[cfg(any(test, feature = "checked"))]
mod print;
mod stack_map;
#[cfg(test)]
mod tests;
#[cfg(any(test, feature = "checked"))]
mod verify;

pub use lower::{SelectHandler, lower};
pub use op::{Fields, Handler, Lowered, Op, Spare, mode};
pub use stack_map::{MAX_OPERANDS, Site};
