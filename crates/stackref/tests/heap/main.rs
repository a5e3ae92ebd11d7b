//! The crate as a runtime without `unsafe` sees it. These tests pass with and without the feature `checked`.
#![forbid(unsafe_code)]

mod barrier;
mod cells;
mod census;
mod collector;
#[path = "../common/mod.rs"]
mod common;
mod counts;
mod dangling;
mod finalizers;
mod grace;
mod hot;
mod names;
mod objects;
mod stack;
mod stack_refs;
mod thread_exit;
mod threads;
mod weak;
