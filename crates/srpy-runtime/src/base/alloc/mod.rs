//! Memory that is not an object's: the two layers that the command puts around its global allocator, and collections
//! that grow fallibly.

#[allow(unsafe_code)]
mod oom_reserve;
#[allow(unsafe_code)]
mod startup_arena;
#[forbid(unsafe_code)]
mod try_reserve;

pub use oom_reserve::{WithReserve, mapping_limit, take_reserve};
pub(crate) use oom_reserve::{handle_shortage, is_short};
pub use startup_arena::{WithStartupArena, take_startup_arena};
pub use try_reserve::Room;
