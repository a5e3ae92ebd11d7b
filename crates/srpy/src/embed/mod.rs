//! The embedding API.

pub mod builder;
pub mod convert;
mod deserialize;
pub mod error;
pub mod host;
pub mod interpreter;
pub mod object;
mod panics;
pub mod python;
mod serialize;
