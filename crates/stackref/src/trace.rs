//! Finding an object's edges, and the sharing barrier that follows them.

use std::collections::VecDeque;
use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{self, AtomicUsize};

use crate::header::{Header, SHARED_ONE, flag};
use crate::word::Word;
use crate::{object, sync, weak};

/// A type whose references the collector can find. Derive it.
///
/// # Safety
/// 1. `trace` reports every reference and cell that the value owns, each once, and nothing else.
/// 2. Those change only through the types of [`cell`](crate::cell), or through `&mut self`.
/// 3. Apart from them, the type is `Send` and `Sync`.
/// 4. Dropping the value does not read through its references: in a cycle they may be gone already.
#[doc(alias = "tp_traverse", alias = "Py_TPFLAGS_HAVE_GC")]
pub unsafe trait Trace: 'static {
    /// Reports the references that `self` owns.
    fn trace(&self, tracer: &mut Tracer);

    #[doc(hidden)]
    #[inline]
    fn trace_all(items: &[Self], tracer: &mut Tracer)
    where
        Self: Sized,
    {
        items.iter().for_each(|item| item.trace(tracer));
    }
}

/// The derive implements this, which conflicts with the blanket implementation if the type has a `Drop`.
#[doc(hidden)]
pub trait MustNotImplementDrop {}
#[expect(drop_bounds, reason = "an explicit `Drop` is exactly what is being detected")]
impl<T: Drop> MustNotImplementDrop for T {}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pass {
    /// Takes each edge to an unreached object out of its count.
    Subtract,
    /// Queues unreached targets, which are then reached.
    Mark,
    /// Shares and queues local targets.
    Share,
    /// Queues what `Share` would, and changes nothing.
    FindLocal,
    /// Queues targets, and flags them as unreached so that the pass skips them from then on.
    Visit,
    /// Queues every word.
    List,
    /// Queues the words that hold a count.
    #[cfg(feature = "checked")]
    ListCounted,
}

/// What [`Trace::trace`] reports to.
pub struct Tracer {
    pub(crate) pass: Pass,
    /// Objects with any of these flags are outside the pass. A collection has no use for it.
    pub(crate) skip: u8,
    pub(crate) queue: Vec<usize>,
    /// The number of words looked at.
    pub(crate) work: usize,
}

impl Tracer {
    pub(crate) fn new(pass: Pass, skip: u8) -> Tracer {
        Tracer { pass, skip, queue: Vec::new(), work: 0 }
    }

    /// Whether the value being traced is becoming shared.
    #[inline]
    pub(crate) fn is_sharing(&self) -> bool {
        self.pass == Pass::Share
    }

    /// Whether the pass follows every way from one object to another, weak and immortal ones too.
    #[inline]
    pub(crate) fn follows_all_edges(&self) -> bool {
        matches!(self.pass, Pass::Share | Pass::FindLocal)
    }

    /// Reports a heap word that the traced value owns.
    #[inline]
    pub(crate) fn word(&mut self, word: Word) {
        if word.is_counted() {
            // SAFETY: rule 2: the word holds a count.
            self.edge(unsafe { Header::at(word.0) });
        } else if self.pass == Pass::List && word != Word::NULL {
            self.queue.push(word.0);
        } else if self.follows_all_edges() && !word.is_immediate() && word.is_value() {
            // SAFETY: rule 2: the object is immortal. It may still be local, if its count has overflowed.
            self.reach(unsafe { Header::at(word.address()) });
        }
    }

    #[inline]
    pub(crate) fn words(&mut self, words: &[sync::AtomicUsize]) {
        self.work += words.len();
        words.iter().for_each(|word| self.word(Word(word.load(Relaxed))));
    }

    #[inline]
    fn edge(&mut self, target: &Header) {
        if self.pass != Pass::Subtract {
            self.reach(target);
        } else if target.is_unreached() {
            let rest = target.shared.load(Relaxed) - SHARED_ONE;
            target.shared.store(rest, Relaxed);
        }
    }

    /// Follows an edge, whether it holds a count or not.
    #[inline]
    pub(crate) fn reach(&mut self, target: &Header) {
        match self.pass {
            Pass::Mark if target.is_unreached() => target.set_unreached(false),
            Pass::Mark | Pass::Subtract => return,
            _ if target.has(self.skip) => return,
            Pass::Share => target.set_exclusively(flag::SHARED),
            Pass::Visit if target.is_unreached() => return,
            Pass::Visit => target.set_unreached(true),
            Pass::FindLocal | Pass::List => {}
            #[cfg(feature = "checked")]
            Pass::ListCounted => {}
        }
        self.queue.push(target.address());
    }

    /// Traces the queued objects, and those that this queues, without recursion.
    pub(crate) fn drain(&mut self) {
        while let Some(address) = self.queue.pop() {
            // SAFETY: a queued object was local to this thread, or the world is stopped, and nothing is freed
            // during a pass. Singletons are outside every pass.
            unsafe { self.scan(Header::at(address)) }
        }
    }

    /// # Safety
    /// As for [`object::trace_contents`].
    pub(crate) unsafe fn scan(&mut self, object: &Header) {
        if let Some(class) = object.class() {
            self.reach(class);
        }
        if self.follows_all_edges() && object.has(flag::WEAK) {
            weak::reach_observers(object, self);
        }
        // SAFETY: the caller's promise.
        unsafe { object::trace_contents(object, self) }
    }
}

/// The barrier: shares all that `report` reports, and all that it reaches.
/// The caller holds its thread's token exclusively, so no local cell is being written.
pub(crate) fn share_with(report: impl FnOnce(&mut Tracer)) {
    let mut tracer = Tracer::new(Pass::Share, flag::SHARED);
    report(&mut tracer);
    tracer.drain();
}

/// Runs the barrier on one live object.
#[inline]
pub(crate) fn share(object: &Header) {
    if !object.has(flag::SHARED) {
        share_local(object);
    }
}

#[inline(never)]
fn share_local(object: &Header) {
    object.set_exclusively(flag::SHARED);
    // SAFETY: the object is alive, and was local to this thread. Not queueing it spares most stores an allocation.
    share_with(|tracer| unsafe { tracer.scan(object) });
}

/// Plain data inside a heap object. Being `Send`, it cannot hide a reference from the collector.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Leaf<T>(pub T);

impl<T> Deref for Leaf<T> {
    type Target = T;
    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Leaf<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

macro_rules! trace_nothing {
    ($([$($generics:tt)*] $leaf:ty),* $(,)?) => {$(
        // SAFETY: the type is `Send` and `Sync`, which no reference or cell is.
        unsafe impl<$($generics)*> Trace for $leaf {
            #[inline(always)]
            fn trace(&self, _: &mut Tracer) {}
            #[inline(always)]
            fn trace_all(_: &[Self], _: &mut Tracer) {}
        }
    )*};
}

trace_nothing! {
    [] (), [] bool, [] char, [] f32, [] f64, [] String, [] Box<str>,
    [] u8, [] u16, [] u32, [] u64, [] u128, [] usize, [] i8, [] i16, [] i32, [] i64, [] i128, [] isize,
    [] atomic::AtomicBool, [] atomic::AtomicU8, [] atomic::AtomicU16, [] atomic::AtomicU32, [] atomic::AtomicU64,
    [] AtomicUsize, [] atomic::AtomicI32, [] atomic::AtomicI64, [] atomic::AtomicIsize,
    [T: Send + Sync + 'static] Leaf<T>,
    [T: Send + Sync + 'static] OnceLock<T>,
    [T: Sync + ?Sized + 'static] &'static T,
    [T: 'static] crate::Immortal<T>,
    [] crate::Any,
}

macro_rules! trace_contents {
    ($([$($generics:tt)*] $container:ty => |$this:ident, $tracer:ident| $body:expr;)*) => {$(
        // SAFETY: it reports each value that the container owns, and those change only through `&mut`.
        unsafe impl<$($generics)*> Trace for $container {
            #[inline]
            fn trace(&self, $tracer: &mut Tracer) {
                let $this = self;
                $body;
            }
        }
    )*};
}

trace_contents! {
    [T: Trace] Option<T> => |this, tracer| T::trace_all(this.as_slice(), tracer);
    [T: Trace] Box<T> => |this, tracer| T::trace(this, tracer);
    [T: Trace] Box<[T]> => |this, tracer| T::trace_all(this, tracer);
    [T: Trace] Vec<T> => |this, tracer| T::trace_all(this, tracer);
    [T: Trace, const N: usize] [T; N] => |this, tracer| T::trace_all(this, tracer);
    [T: Trace] VecDeque<T> => |this, tracer| this.iter().for_each(|item| item.trace(tracer));
    [A: Trace, B: Trace] (A, B) => |this, tracer| { this.0.trace(tracer); this.1.trace(tracer) };
    [A: Trace, B: Trace, C: Trace] (A, B, C) => |this, tracer| {
        this.0.trace(tracer); this.1.trace(tracer); this.2.trace(tracer)
    };
}
