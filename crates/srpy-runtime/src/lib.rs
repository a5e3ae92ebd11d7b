//! Python's objects, classes and interpreter. **Internal to `srpy`: nothing here is stable.**
//!
//! [`base`] lies under [`core`], and that under [`exec`]. `tools/check_imports.py` has the full order.

extern crate self as srpy_runtime;

pub mod base;
pub mod core;
pub mod exec;
pub mod prelude;
