//! What knows nothing of Python's objects.

pub mod alloc;
#[allow(unsafe_code)]
pub mod foreign;
#[forbid(unsafe_code)]
pub mod hash;
#[forbid(unsafe_code)]
pub mod text;
