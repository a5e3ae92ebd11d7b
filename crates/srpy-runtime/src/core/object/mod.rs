//! Values, errors, classes, and how native code describes itself.

pub mod class;
pub mod error;
pub mod native;
pub mod value;
