//! The embedding API.

pub mod builder;
pub mod convert;
mod deserialize;
pub mod error;
pub mod host;
pub mod interpreter;
pub mod object;
pub mod python;
mod serialize;
