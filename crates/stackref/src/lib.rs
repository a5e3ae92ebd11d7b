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
//! # Objects and cycles
//!
//! A thread uses the heap through its token, the [`Thread`]. An object is any type that derives
//! [`Object`](macro@Object). It is freed when its last count goes. References that change live in the types of
//! [`cell`], and the collector frees the cycles that they make.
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
//! Reading a cell counts nothing: it gives a [`Ref`] that borrows the token. A store takes the token by `&mut`, so
//! the compiler sees to it that no view outlives the value. Call [`Ref::own`] to keep one.
//!
//! # Values
//!
//! `Owned` and `Ref` without a type are the values of a dynamic language: a number in the word itself, one of three
//! singletons, or any object. [`Str`] and [`Slice`] hold any length in one allocation, and a [`Tail`] gives that to a
//! type of your own.
//!
//! ```
//! use stackref::{Ref, Slice, Str, Thread};
//!
//! fn show(value: Ref<'_>) -> String {
//!     if let Some(items) = value.downcast::<Slice>() {
//!         format!("[{}]", items.iter().map(|item| show(item.view())).collect::<Vec<_>>().join(" "))
//!     } else if let Some(text) = value.downcast::<Str>() {
//!         text.to_string()
//!     } else {
//!         format!("{value:?}")
//!     }
//! }
//!
//! let thread = Thread::attach();
//! let list = Slice::new([Str::new("pi")?.into_any(), Ref::float(3.14).unwrap().own()])?;
//! assert_eq!(show(list.any()), "[pi 3.14]");
//! # Ok::<(), stackref::AllocError>(())
//! ```
//!
//! # Stack references
//!
//! A [`StackRef`] says in its tag whether it holds a count, so a frame can mix counted and borrowed values and close
//! them all alike. A [`Stack`] of them is an interpreter's frames, with no `unsafe`. The collector scans it, so it
//! does not count [deferred](Ref::defer) objects either: make the functions, classes and modules of your language so.
//!
//! ```
//! use stackref::{StackRef, Str, Thread};
//!
//! let thread = Thread::attach();
//! let local = StackRef::steal(Str::new("x")?);
//! let operand = local.lend();
//! assert!(local.is_counted() && !operand.is_counted());
//!
//! // A value that leaves the frame needs a count of its own.
//! let result = operand.make_heap_safe();
//! local.close();
//! assert_eq!(result.view().unwrap().count(&thread), Some(1));
//! # Ok::<(), stackref::AllocError>(())
//! ```
//!
//! # Threads
//!
//! An object starts *local* to its thread, with plain counts and no locks. Making a [`Handle`] of it, or storing it
//! in a *shared* object, shares it and all that it reaches. Its counts stay plain on the thread that made it. If
//! others count it often it becomes *hot*, and each counts for itself.
//!
//! Other threads wait for an attached one to pass *safepoints*. So [poll](Thread::poll) in every long loop, and
//! [detach](Thread::detach) around whatever blocks.
//!
//! ```
//! use stackref::{Handle, Object, Owned, Str, Thread, cell::Field};
//!
//! #[derive(Object, Default)]
//! struct Mailbox {
//!     letter: Field<Str>,
//! }
//!
//! let mut thread = Thread::attach();
//! let mailbox = Handle::new(&mut thread, Owned::new(Mailbox::default()));
//! let theirs = mailbox.clone();
//! let writer = std::thread::spawn(move || {
//!     let mut thread = Thread::attach();
//!     theirs.letter.set(&mut thread, Str::new("hello").unwrap());
//! });
//! thread.detach(|| writer.join()).unwrap();
//! assert_eq!(mailbox.letter.get(&thread).unwrap().as_str(), "hello");
//! ```
//!
//! # Finalizers
//!
//! An object may not implement `Drop`, which could see a freed member of its own cycle. Keep plain Rust resources in
//! a [`Leaf`]. For code of your language, [ask for a finalizer](Ref::request_finalizer): the object is then handed
//! back, whole, in an [`Event`]. No such code runs inside a drop or a store.
//!
//! ```
//! use stackref::{Event, Str, Thread};
//!
//! let mut thread = Thread::attach();
//! let file = Str::new("log.txt")?;
//! file.view().request_finalizer(&thread);
//! drop(file);
//!
//! // This belongs at each call and backward jump.
//! let mut closed = Vec::new();
//! if thread.poll() {
//!     thread.safepoint();
//!     while let Some(Event::Finalize(object)) = thread.next_event() {
//!         closed.push(object.view().downcast::<Str>().unwrap().to_string());
//!     }
//! }
//! assert_eq!(closed, ["log.txt"]);
//! # Ok::<(), stackref::AllocError>(())
//! ```
//!
//! # Sharing a process
//!
//! There is one heap in a process. A runtime that may run beside others calls [`Thread::join_runtime`] on each of its
//! tokens, which keeps its objects and finalizers from them, and theirs from it.
//!
//! # Coming from CPython
//!
//! Search these pages for a C name, such as `PyStackRef_DUP`, to find its counterpart. The feature `checked` is
//! CPython's `Py_STACKREF_DEBUG`: see [`checker`].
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
#![allow(unsafe_code, reason = "this crate is the safe interface over raw memory; modules that need none forbid it")]

// The derives name this crate.
extern crate self as stackref;

mod bias;
pub mod cell;
pub mod checker;
mod collector;
mod count;
mod destroy;
mod event;
mod handle;
mod header;
mod heap;
mod heap_walk;
mod object;
mod qsbr;
pub mod quota;
mod reference;
mod rooted;
mod runtime;
#[cfg(feature = "shuttle")]
pub mod schedule;
mod sequence;
mod single_threaded;
mod stack;
mod stack_ref;
mod statistics;
mod sync;
mod tagged_int;
mod thread;
mod thread_counts;
mod trace;
mod weak;
mod word;
mod world;

#[cfg(not(target_pointer_width = "64"))]
compile_error!("a stack reference needs a 64-bit word");

pub use collector::pacing::{automatic_collection, set_automatic_collection, set_collection_thresholds};
pub use collector::{Collection, Generation, Totals};
pub use event::Event;
pub use handle::{Handle, Immortal};
pub use heap::AllocError;
pub use object::{Blueprint, Object, Tail, Tailed};
pub use reference::{Any, Owned, Ref};
pub use rooted::Rooted;
pub use sequence::{Slice, Str};
pub use stack::Stack;
pub use stack_ref::StackRef;
pub use stackref_derive::{Object, Trace};
pub use statistics::{Contention, Counter, Pauses, Sample, Statistics, set_contention_sampling};
pub use thread::{Interrupter, Thread};
pub use trace::{Leaf, Trace, Tracer};
pub use weak::Weak;

/// What derived code, and interpreters that manage their own frames, build on.
pub mod raw {
    #[doc(hidden)]
    pub mod layout;

    pub use crate::object::{Kind, TailOf};
    pub use crate::runtime::set_primary_class_type;
    pub use crate::stack_ref::Stored;
    #[doc(hidden)]
    pub use crate::tagged_int::TaggedInt;
    pub use crate::thread::StackScanner;
    pub use crate::trace::MustNotImplementDrop;
    pub use crate::word::Word;
}
