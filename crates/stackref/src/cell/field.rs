//! The cells of fixed size.

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::sync::atomic;
use std::sync::atomic::Ordering::{AcqRel, Relaxed, Release};

use super::latch::{Held, Latch};
use super::{admit, discard, evict, is_exposed, read};
use crate::header::flag;
use crate::reference::{Any, Owned, Ref};
use crate::sync::AtomicUsize;
use crate::thread::Thread;
use crate::trace::{self, Trace, Tracer};
use crate::word::Word;
use crate::{Object, count, object, statistics};

/// A replaceable reference, which may be absent.
pub struct Field<T = Any> {
    pub(crate) word: AtomicUsize,
    pub(crate) latch: Latch,
    payload: PhantomData<UnsafeCell<Owned<T>>>,
}

impl<T> Default for Field<T> {
    #[inline]
    fn default() -> Self {
        Field::new(None)
    }
}

impl<T> Field<T> {
    /// A field that holds `value`.
    #[inline]
    pub fn new(value: impl Into<Option<Owned<T>>>) -> Self {
        let word = value.into().map_or(Word::NULL, Owned::into_word);
        Field { word: word.0.into(), latch: Latch::default(), payload: PhantomData }
    }

    /// Lends the value until the thread's next store or safepoint.
    #[inline(always)]
    pub fn get<'a>(&'a self, _: &'a Thread) -> Option<Ref<'a, T>> {
        // SAFETY: the result borrows the token.
        unsafe { read(&self.word) }
    }

    /// A new reference to the value.
    #[inline(always)]
    pub fn load(&self, thread: &Thread) -> Option<Owned<T>> {
        self.get(thread).map(Ref::own)
    }

    /// Whether other threads can reach the field. Writing one that they cannot takes no call.
    #[inline(always)]
    pub fn is_shared(&self) -> bool {
        self.latch.is_shared()
    }

    #[inline(always)]
    fn exchange(&self, value: Option<Owned<T>>, shared: bool) -> usize {
        let word = value.map_or(Word::NULL.0, |value| admit(value, shared));
        if is_exposed(shared) {
            statistics::note_shared_write(false);
            return self.word.swap(word, AcqRel);
        }
        let old = self.word.load(Relaxed);
        self.word.store(word, Relaxed);
        old
    }

    /// Stores `value`.
    #[inline(always)]
    pub fn set(&self, _: &mut Thread, value: impl Into<Option<Owned<T>>>) {
        let (value, shared) = (value.into(), self.is_shared());
        // SAFETY: the exchange unlinked the word, and we hold the token.
        unsafe { discard(self.exchange(value, shared), shared) }
    }

    /// Stores `value` and returns the old one, in one atomic step.
    #[inline(always)]
    pub fn replace(&self, _: &mut Thread, value: impl Into<Option<Owned<T>>>) -> Option<Owned<T>> {
        let (value, shared) = (value.into(), self.is_shared());
        // SAFETY: the exchange unlinked the word, and we hold the token.
        unsafe { evict(self.exchange(value, shared), shared) }
    }

    /// The value, after storing `value` if there was none, in one atomic step.
    pub fn get_or_set(&self, thread: &mut Thread, value: Owned<T>) -> Owned<T> {
        loop {
            if let Some(present) = self.load(thread) {
                return present;
            }
            let word = admit(value.clone(), self.is_shared());
            if self.word.compare_exchange(Word::NULL.0, word, AcqRel, Relaxed).is_ok() {
                return value;
            }
            // SAFETY: the word was never stored, so its count is still ours.
            unsafe { count::close(Word(word)) };
        }
    }
}

impl<T> Drop for Field<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the field owns its word, and any reader would be borrowing the field.
        unsafe { count::close(Word(*self.word.get_mut())) }
    }
}

// SAFETY: it reports its word, and runs the barrier once it is shared.
unsafe impl<T: 'static> Trace for Field<T> {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        self.latch.trace(tracer);
        tracer.word(Word(self.word.load(Relaxed)));
    }
}

/// Any traced value, changed in place.
///
/// Once it is shared, each access traces the whole value for the barrier. Keep many references in a
/// [`Vector`](super::Vector) or a [`Table`](super::Table) instead.
#[derive(Default)]
pub struct Guarded<T> {
    latch: Latch,
    value: UnsafeCell<T>,
}

impl<T: Trace> Guarded<T> {
    /// A cell that holds `value`.
    #[inline]
    pub fn new(value: T) -> Self {
        Guarded { latch: Latch::default(), value: UnsafeCell::new(value) }
    }

    /// Runs `work` on the value, as one atomic step. `work` may read other cells, and must not block.
    #[inline]
    pub fn with<R>(&self, thread: &mut Thread, work: impl FnOnce(&mut T, &Thread) -> R) -> R {
        /// Runs the barrier before the latch opens, even after a panic.
        struct Publish<'a, T: Trace>(&'a Guarded<T>, #[expect(dead_code, reason = "it unlocks")] Option<Held<'a>>);
        impl<T: Trace> Drop for Publish<'_, T> {
            fn drop(&mut self) {
                // SAFETY: we hold the latch, and `work` has finished.
                trace::share_with(|tracer| unsafe { (*self.0.value.get()).trace(tracer) });
            }
        }
        let _publish = self.latch.is_shared().then(|| Publish(self, self.latch.hold()));
        // SAFETY: rule 6. Without the token, `work` cannot come back here or start a trace.
        work(unsafe { &mut *self.value.get() }, thread)
    }

    /// The value, if no other thread can reach it.
    #[inline(always)]
    pub fn local<'a>(&'a self, _: &'a mut Thread) -> Option<&'a mut T> {
        // SAFETY: rule 6: the result keeps the token.
        (!self.latch.is_shared()).then(|| unsafe { &mut *self.value.get() })
    }
}

// SAFETY: it reports the value, and runs the barrier once it is shared.
unsafe impl<T: Trace> Trace for Guarded<T> {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        self.latch.trace(tracer);
        // SAFETY: a trace needs the token of every thread that can reach the cell, so none is writing it.
        unsafe { (*self.value.get()).trace(tracer) }
    }
}

/// Writes the slots of one object. See [`Ref::edit_slots`].
pub struct Slots<'a> {
    words: &'a [AtomicUsize],
    shared: bool,
    /// It lends what may be local, and stands for the token.
    not_send: PhantomData<Ref<'a>>,
}

impl Slots<'_> {
    /// The value in a slot, if there is such a slot and it is not empty.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Ref<'_>> {
        // SAFETY: the result borrows the only writer.
        unsafe { read(self.words.get(index)?) }
    }

    /// Stores `value` and returns the old one.
    ///
    /// # Panics
    /// If the object has no such slot.
    #[inline]
    pub fn replace(&mut self, index: usize, value: impl Into<Option<Owned>>) -> Option<Owned> {
        let slot = &self.words[index];
        let word = value.into().map_or(Word::NULL.0, |value| admit(value, self.shared));
        let old = slot.load(Relaxed);
        slot.store(word, Release);
        // SAFETY: the word is unlinked, and we are the only writer.
        unsafe { evict(old, self.shared) }
    }
}

impl<'a, T> Ref<'a, T> {
    /// The number of slots that the object was built with.
    #[inline(always)]
    pub fn slot_count(self) -> usize {
        self.header().map_or(0, |header| header.slot_count())
    }

    /// Lends the value in a slot, if there is such a slot and it is not empty.
    #[inline]
    pub fn slot(self, _: &'a Thread, index: usize) -> Option<Ref<'a>> {
        // SAFETY: the result borrows the token.
        unsafe { read(object::slots(self.header()?).get(index)?) }
    }

    /// A number that objects have in common if they have one payload type and as many slots.
    #[inline(always)]
    pub fn shape(self) -> Option<u32> {
        self.header().map(|header| header.shape.load(Relaxed))
    }

    /// Where a slot is in every object of this [shape](Ref::shape), unless there is none or a tail comes first.
    pub fn slot_offset(self, index: usize) -> Option<usize> {
        let header = self.header()?;
        let slot = object::slots(header).get(index).filter(|_| !object::has_tail(header))?;
        Some(std::ptr::from_ref(slot).addr() - header.address())
    }

    /// One of the [`Ref::raw_slots`].
    ///
    /// # Safety
    /// As for `raw_slots`, and `offset` is a [`Ref::slot_offset`] of an object of this shape.
    #[inline(always)]
    pub unsafe fn raw_slot_at(self, offset: usize) -> &'a atomic::AtomicUsize {
        // SAFETY: the caller's promise.
        unsafe { &*std::ptr::with_exposed_provenance(self.word().address() + offset) }
    }

    /// Runs `edit` on the slots. Other writers wait; readers do not.
    #[inline]
    pub fn edit_slots<R>(self, _: &mut Thread, edit: impl FnOnce(&mut Slots<'_>) -> R) -> R {
        let shared = self.header().filter(|header| header.has(flag::SHARED));
        let _held = shared.filter(|_| is_exposed(true)).map(|header| Held::lock(&header.block));
        edit(&mut Slots {
            words: self.header().map_or(&[], object::slots),
            shared: shared.is_some(),
            not_send: PhantomData,
        })
    }
}

impl<'a, T: Object> Ref<'a, T> {
    /// The slots as heap words or null, for an interpreter's fast paths.
    ///
    /// # Safety
    /// The caller writes them only if the object is local and it holds the token exclusively, and then only heap
    /// words or null. It uses what it reads only until its next store or safepoint.
    #[inline(always)]
    pub unsafe fn raw_slots(self) -> &'a [atomic::AtomicUsize] {
        // SAFETY: a typed reference is to an object with that payload, and the atomics of `sync` have std's layout.
        unsafe {
            let slots = object::slots_of::<T>(self.object_header());
            std::slice::from_raw_parts(slots.as_ptr().cast(), slots.len())
        }
    }
}
