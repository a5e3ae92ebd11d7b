//! What Python's operators and built-in functions do to any value, as methods of [`Vm`](crate::vm::Vm).
//!
//! There are no type slots. Each operation has shortcuts for the common exact types, and otherwise looks its
//! special method up in the thread's attribute cache. A native operator that does not know its other operand
//! returns `NotImplemented`, sequences included.

mod attribute;
mod audit;
pub mod buffer;
mod call;
mod compare;
pub mod hash;
mod import;
mod item;
mod iterate;
mod number;
mod raise;
mod report;
mod subtype;
mod text;
mod verdicts;
mod warn;

pub use call::UnpackedArgs;
pub use compare::{native_order, natively_equal, ordering_satisfies};
pub(crate) use iterate::Absorber;
pub use iterate::Iter;
pub(crate) use number::operators;
pub use report::UnraisableHookArgs;
pub use verdicts::Verdicts;
pub use warn::{Blame, WarningSettings};
