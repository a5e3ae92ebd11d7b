//! Lowered code: the form in which a thread runs a function.

pub mod cache;
pub mod isa;
mod jump_check;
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

pub use jump_check::JumpChecker;
pub use lower::{SelectHandler, lower};
pub(crate) use op::extern_handler;
pub use op::{Fields, Handler, Lowered, Op, Spare, mode};
pub use stack_map::{MAX_OPERANDS, Site};
