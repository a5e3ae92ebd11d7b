//! The crate as a runtime without `unsafe` sees it. These tests pass with and without the feature `checked`.
#![forbid(unsafe_code)]

mod auto_traits;
mod barrier;
mod cells;
mod collector;
#[path = "../common/mod.rs"]
mod common;
mod counts;
mod dangling;
mod destructors;
mod finalizers;
mod generations;
mod heap_walk;
mod hot;
mod names;
mod objects;
mod qsbr;
mod stack;
mod stack_refs;
mod thread_exit;
mod threads;
#[path = "../traits/mod.rs"]
mod traits;
mod weak;
