//! The tier that interprets ops.
//!
//! A handler is written against [`fast::Fast`] or [`slow::Slow`], whose safe methods read its operands by their names
//! and end the op. What it does to slots or cached words beyond that is in an `unsafe` block of its own.

#[macro_use]
mod context;
#[macro_use]
mod table;

mod cursor;
mod dispatch;
mod fast;
mod handlers;
#[cfg(feature = "checked")]
pub mod observe;
mod slow;

pub use dispatch::{run, run_restored};
pub use table::{return_to_rust, tier};
