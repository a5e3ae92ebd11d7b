//! The checked build. Safe code cannot commit most of these violations, so the tests use the raw interface.
#![allow(unsafe_code, clippy::undocumented_unsafe_blocks, reason = "they break its contracts on purpose")]

#[path = "../common/mod.rs"]
mod common;
mod counters;
mod heap;
mod reports;
mod semantics;
