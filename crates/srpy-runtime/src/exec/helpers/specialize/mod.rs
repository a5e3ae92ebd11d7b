//! Which shortcut suits what an op has just met, and the inline cache for it. Nothing here runs Python.

pub mod attribute;
pub mod call;
pub mod global;
