//! Python's objects and what can be done to them. Its four folders call each other, as Python's types and protocols
//! do. They reach the interpreter only through [`exec::api`](crate::exec::api).

#[forbid(unsafe_code)]
pub mod object;
#[forbid(unsafe_code)]
pub mod protocol;
pub mod state;
#[forbid(unsafe_code)]
pub mod types;
