//! The state of a thread and of an interpreter.

#[forbid(unsafe_code)]
mod contention;
#[forbid(unsafe_code)]
pub mod interpreter_registry;
#[forbid(unsafe_code)]
pub mod interpreter_state;
#[forbid(unsafe_code)]
pub mod limits;
#[allow(unsafe_code)]
pub(crate) mod method_cache;
#[forbid(unsafe_code)]
pub mod monitoring;
#[forbid(unsafe_code)]
pub mod thread_state;
