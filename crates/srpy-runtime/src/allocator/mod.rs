//! The two layers that the command puts around its global allocator.
#![allow(unsafe_code)]

mod head_start;
mod reserve;

pub use head_start::{WithHeadStart, take_head_start};
pub(crate) use reserve::is_short;
pub use reserve::{WithReserve, take_reserve};
