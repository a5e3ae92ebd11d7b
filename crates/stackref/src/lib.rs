//! Memory management for language runtimes that have no global lock.
//!
//! A value is one tagged word. Most uses of it write no memory, because the word is an immediate number or
//! the object is borrowed, immortal or deferred. What is left is counted, and a collector frees cycles.
//!
//! | type | owns a count | use it for |
//! | --- | --- | --- |
//! | [`Owned`] | yes | heap fields and results |
//! | [`Ref`] | no, it has a lender | arguments |
//! | [`StackRef`] | as its tag says | an interpreter's frames |
//! | [`Rooted`] | unless the object is deferred | Rust locals that must not contend on a count |
//! | [`Handle`] | yes | carrying an object to another thread |
//!
//! An object starts *local* to its thread, with plain counts and no locks. Storing it in a *shared* object, or
//! making a [`Handle`], shares it and all that it reaches. Mutable state lives in the types of [`cell`],
//! which run that barrier.
//!
//! ```
//! use stackref::{Object, Owned, Thread, cell::Field};
//!
//! #[derive(Object, Default)]
//! struct Node {
//!     next: Field<Node>,
//! }
//!
//! let mut thread = Thread::attach();
//! let node = Owned::new(Node::default());
//! node.next.set(&mut thread, node.clone());
//! drop(node);
//! assert_eq!(thread.collect_local().freed, 1);
//! ```
//!
//! # The rules that `unsafe` code rests on
//!
//! 1. **Counts.** An object lives while it has a count. A deferred object also lives while a root or the
//!    class word of a live object names it. An immortal object always lives.
//! 2. **Heap words** are immediate, immortal or counted. None is a borrow.
//! 3. **Sharing.** A shared object never points to a local one, so only its own thread reaches a local object.
//! 4. **Records.** The private part of a thread's record, and the local counts of the objects that it owns,
//!    are written only by that thread while it is attached, or by one that holds it off from attaching.
//! 5. **Grace.** What is unlinked from a shared cell is released only after every other attached thread has
//!    passed a safepoint. So what a thread reads from a cell is alive until its own next store or safepoint.
//! 6. **Writers** of a cell hold their thread's token exclusively, and the cell's latch if it is shared and the
//!    thread is not solo.
//! 7. **Layout.** A header is followed by a payload of its kind, then by the tail's items, then by the slots.
#![warn(missing_docs)]
#![allow(unsafe_code, reason = "this crate is the safe interface over raw memory")]

pub mod cell;
mod census;
pub mod checker;
mod collector;
mod count;
mod grace;
mod handle;
mod header;
mod heap;
mod object;
mod reference;
mod rooted;
mod solo;
mod stack;
mod stack_ref;
mod statistics;
mod tally;
mod thread;
mod trace;
mod weak;
mod word;

#[cfg(not(target_pointer_width = "64"))]
compile_error!("a stack reference needs a 64-bit word");

pub use collector::{Collection, automatic_collection, set_automatic_collection};
pub use handle::{Handle, Immortal};
pub use heap::AllocError;
pub use object::{Blueprint, Object, Tail, Tailed};
pub use reference::{Any, Owned, Ref};
pub use rooted::Rooted;
pub use stack::Stack;
pub use stack_ref::StackRef;
pub use stackref_derive::{Object, Trace};
pub use statistics::{Contention, Counter, Pauses, Sample, Statistics, set_contention_sampling};
pub use thread::{Event, Interrupter, Thread};
pub use trace::{Leaf, Trace, Tracer};
pub use weak::Weak;

/// What derived code, and interpreters that manage their own frames, build on.
pub mod raw {
    pub use crate::object::{Kind, TailOf};
    pub use crate::stack_ref::Stored;
    pub use crate::thread::StackScanner;
    pub use crate::trace::MustNotImplementDrop;
    pub use crate::word::Word;
}
