//! What knows nothing of Python's objects.

pub mod alloc;
#[forbid(unsafe_code)]
pub mod hash;
#[forbid(unsafe_code)]
pub mod text;
