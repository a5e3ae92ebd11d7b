//! What Python's operators and built-in functions do to any value, as methods of [`Vm`](crate::core::state::thread_state::Vm).
//!
//! There are no type slots. Each operation has shortcuts for the common exact types, and otherwise looks its
//! special method up in the thread's attribute cache. A native operator that does not know its other operand
//! returns `NotImplemented`, sequences included.

mod attribute;
mod audit;
mod awaitable;
pub mod buffer;
mod call;
pub mod codec;
mod compare;
mod compile;
mod construct;
pub mod format;
mod hash;
mod import;
mod item;
mod iterate;
mod key_lookup;
mod mapping;
mod number;
mod os_error;
mod raise;
mod reduce;
mod report;
mod sequence;
mod subtype;
mod superclass;
mod text;
mod warn;

pub use call::UnpackedArgs;
pub use compare::{is_plain_data, native_order, natively_equal, ordering_satisfies};
pub use compile::{Origin, check_room_to_compile};
pub(crate) use hash::try_hash_fast;
pub(crate) use iterate::ItemSink;
pub use iterate::Iter;
pub use key_lookup::KeyLookup;
pub(crate) use number::operators;
pub use report::UnraisableHookArgs;
pub use warn::{Blame, WarningSettings};
