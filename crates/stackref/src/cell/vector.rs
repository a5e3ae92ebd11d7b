//! A growable list of references.
//!
//! The length lives in the buffer, so a reader always pairs a length with the buffer that it describes.
//! A writer publishes items before the length that covers them. A reader with an older, greater length finds
//! words that have been removed since, which rule 5 keeps alive.

use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::sync::atomic;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::latch::SequenceLatch;
use super::{admit, discard, discard_buffer, evict, is_exposed};
use crate::heap::{self, AllocError};
use crate::reference::{Owned, Ref};
use crate::sync::{AtomicPtr, AtomicUsize};
use crate::thread::Thread;
use crate::trace::{Trace, Tracer};
use crate::word::Word;
use crate::{count, single_threaded};

/// Followed by `capacity` words.
#[repr(C)]
pub(crate) struct Buffer {
    pub len: AtomicUsize,
    pub capacity: usize,
}

/// The only buffer without capacity. It is never written.
static EMPTY: Buffer = Buffer { len: AtomicUsize::new(0), capacity: 0 };

fn empty() -> *mut Buffer {
    std::ptr::from_ref(&EMPTY).cast_mut()
}

#[inline(always)]
fn items(buffer: *mut Buffer) -> *mut usize {
    buffer.wrapping_add(1).cast()
}

#[inline(always)]
fn size_for(capacity: usize) -> usize {
    capacity.saturating_mul(size_of::<Word>()).saturating_add(size_of::<Buffer>())
}

#[inline]
fn allocate(capacity: usize) -> Result<*mut Buffer, AllocError> {
    if capacity == 0 {
        return Ok(empty());
    }
    let buffer = heap::allocate_buffer(size_for(capacity))?.cast::<Buffer>();
    // SAFETY: the allocation is ours and large enough.
    unsafe { buffer.write(Buffer { len: AtomicUsize::new(0), capacity }) };
    Ok(buffer)
}

/// A growable list of references, which threads read without a lock.
pub struct Vector {
    pub(crate) buffer: AtomicPtr<Buffer>,
    pub(crate) latch: SequenceLatch,
    items: PhantomData<Owned>,
}

impl Default for Vector {
    #[inline]
    fn default() -> Vector {
        Vector { buffer: AtomicPtr::new(empty()), latch: SequenceLatch::default(), items: PhantomData }
    }
}

impl Vector {
    /// A vector of `values`, with no room to spare.
    #[inline]
    pub fn collect(values: impl ExactSizeIterator<Item = Owned>) -> Result<Vector, AllocError> {
        let capacity = values.len();
        let buffer = allocate(capacity)?;
        let vector = Vector { buffer: AtomicPtr::new(buffer), latch: SequenceLatch::default(), items: PhantomData };
        for (index, value) in values.take(capacity).enumerate() {
            // SAFETY: the index is within the capacity of a buffer that only we have.
            unsafe {
                items(buffer).add(index).write(value.into_word().0);
                (*buffer).len.store(index + 1, Relaxed);
            }
        }
        Ok(vector)
    }

    /// A vector of `len` times `None`.
    #[inline]
    pub fn of_nones(len: usize) -> Result<Vector, AllocError> {
        let buffer = allocate(len)?;
        if len != 0 {
            // SAFETY: the buffer is ours alone and has this capacity, and the word is immortal.
            unsafe {
                (0..len).for_each(|index| items(buffer).add(index).write(Ref::none().word().0));
                (*buffer).len.store(len, Relaxed);
            }
        }
        Ok(Vector { buffer: AtomicPtr::new(buffer), latch: SequenceLatch::default(), items: PhantomData })
    }

    /// Appends `value`, as one atomic step.
    #[inline(always)]
    pub fn push(&self, thread: &mut Thread, value: Owned) -> Result<(), AllocError> {
        if !self.has_local_room(thread) {
            return self.push_slowly(thread, value);
        }
        // SAFETY: that has just been checked.
        unsafe { self.raw_push(thread, value) };
        Ok(())
    }

    #[inline(never)]
    fn push_slowly(&self, thread: &mut Thread, value: Owned) -> Result<(), AllocError> {
        self.edit(thread, |items| items.push(value))
    }

    /// The number of items.
    #[inline(always)]
    pub fn len(&self, _: &Thread) -> usize {
        // SAFETY: rule 5 keeps the buffer allocated.
        unsafe { (*self.buffer.load(Acquire)).len.load(Relaxed) }
    }

    /// Lends an item until the thread's next store or safepoint.
    #[inline(always)]
    pub fn get<'a>(&'a self, _: &'a Thread, index: usize) -> Option<Ref<'a>> {
        let buffer = self.buffer.load(Acquire);
        // SAFETY: rule 5 keeps the buffer and its words alive, and those below any length it has had are values.
        unsafe {
            (index < (*buffer).len.load(Acquire))
                .then(|| Ref::from_word(Word(AtomicUsize::from_ptr(items(buffer).add(index)).load(Acquire))))
        }
    }

    /// Lends the present buffer until the thread's next store or safepoint.
    #[inline(always)]
    pub fn items<'a>(&'a self, _: &'a Thread) -> Items<'a> {
        self.present_items()
    }

    /// The caller ties the result to the token or to the only writer.
    #[inline(always)]
    fn present_items(&self) -> Items<'_> {
        let buffer = self.buffer.load(Acquire);
        // SAFETY: rule 5 keeps the buffer allocated, and the words below its length are initialised.
        Items(unsafe { std::slice::from_raw_parts(items(buffer).cast(), (*buffer).len.load(Acquire)) }, PhantomData)
    }

    /// All the items of a vector that is not in an object. From here on, the vector counts as local.
    #[inline]
    pub fn as_unique_mut(&mut self) -> &mut [Owned] {
        self.latch = SequenceLatch::default();
        let buffer = *self.buffer.get_mut();
        // SAFETY: any reader would be borrowing the vector, and the words below the length are heap words.
        unsafe { std::slice::from_raw_parts_mut(items(buffer).cast(), (*buffer).len.load(Relaxed)) }
    }

    /// All the items, if no other thread can reach them before this one's next safepoint.
    #[inline(always)]
    pub fn as_local<'a>(&'a self, _: &'a Thread) -> Option<&'a [Owned]> {
        // SAFETY: only this thread can write the vector, and the result borrows its token.
        (!self.latch.is_exposed()).then(|| unsafe { self.slice() })
    }

    /// # Safety
    /// No thread writes the vector while the result is used.
    #[inline(always)]
    unsafe fn slice(&self) -> &[Owned] {
        let buffer = self.buffer.load(Relaxed);
        // SAFETY: the caller's promise. The words below the length are heap words.
        unsafe { std::slice::from_raw_parts(items(buffer).cast(), (*buffer).len.load(Relaxed)) }
    }

    /// Lends the item that comes `back` before the end, which is 1 for the last. It gives none either if there is no such
    /// item, or if an edit has got in the way: then try [`Vector::read`].
    #[inline(always)]
    pub fn try_get_from_end<'a>(&'a self, thread: &'a Thread, back: usize) -> Option<Ref<'a>> {
        self.latch.try_read(|| self.get(thread, self.len(thread).wrapping_sub(back)))?
    }

    /// Whether other threads can reach the vector.
    #[inline(always)]
    pub fn is_shared(&self) -> bool {
        self.latch.is_shared()
    }

    /// Runs `read`, whose reads of this vector are all of one moment. It is run again if an edit has overlapped it,
    /// and only then keeps editors waiting. It must not block.
    #[inline(always)]
    pub fn read<R>(&self, thread: &mut Thread, read: impl FnMut(&Thread) -> R) -> R {
        self.latch.read(thread, read)
    }

    /// Runs `edit` on the items. Other editors wait, so to them it is one atomic step. Readers do not wait.
    #[inline(always)]
    pub fn edit<R>(&self, _: &mut Thread, edit: impl FnOnce(&mut VectorEditor<'_>) -> R) -> R {
        let _held = self.latch.hold();
        edit(&mut VectorEditor { vector: self, shared: self.latch.is_shared() })
    }

    /// All the items, to replace in place, if no other thread can reach them.
    #[inline(always)]
    pub fn as_local_mut<'a>(&'a self, _: &'a mut Thread) -> Option<&'a mut [Owned]> {
        let buffer = self.buffer.load(Relaxed);
        // SAFETY: only this thread can reach the vector, and the result keeps its token.
        (!self.latch.is_shared())
            .then(|| unsafe { std::slice::from_raw_parts_mut(items(buffer).cast(), (*buffer).len.load(Relaxed)) })
    }

    /// The word of an item, for an interpreter's fast paths, if `value` may be written there with a plain store.
    ///
    /// # Safety
    /// The caller writes only a heap word for `value`, before it next uses the token, and takes over the old word.
    #[inline(always)]
    pub unsafe fn raw_item(&self, _: &mut Thread, index: usize, value: Ref<'_>) -> Option<&atomic::AtomicUsize> {
        let buffer = self.buffer.load(Relaxed);
        let is_plain = !self.latch.is_shared() || (single_threaded::is_solo() && value.is_shared());
        // SAFETY: no other thread is using the vector, and the index is in range.
        unsafe { (is_plain && index < (*buffer).len.load(Relaxed)).then(|| &*items(buffer).add(index).cast()) }
    }

    /// Whether no other thread can reach the vector, and it has room for one more item.
    #[inline(always)]
    pub fn has_local_room(&self, _: &Thread) -> bool {
        let editor = VectorEditor { vector: self, shared: false };
        !self.latch.is_shared() && editor.len() < editor.capacity()
    }

    /// Appends `value` without a call, for an interpreter's fast paths.
    ///
    /// # Safety
    /// [`has_local_room`](Self::has_local_room) is true.
    #[inline(always)]
    pub unsafe fn raw_push(&self, _: &mut Thread, value: Owned) {
        let mut editor = VectorEditor { vector: self, shared: false };
        let len = editor.len();
        // SAFETY: the caller's promise.
        unsafe {
            editor.write(len, admit(value, false));
            editor.set_len(len + 1);
        }
    }

    /// An editor and the items of `source`, if these are two vectors that no other thread can be using.
    #[inline(always)]
    pub fn edit_local_from<'a>(
        &'a self,
        _: &'a mut Thread,
        source: &'a Vector,
    ) -> Option<(VectorEditor<'a>, &'a [Owned])> {
        if std::ptr::eq(self, source) || self.latch.is_exposed() || source.latch.is_exposed() {
            return None;
        }
        // SAFETY: only this thread can write `source`, and its token goes to the editor of another vector.
        Some((VectorEditor { vector: self, shared: self.latch.is_shared() }, unsafe { source.slice() }))
    }
}

impl Drop for Vector {
    #[inline]
    fn drop(&mut self) {
        let buffer = *self.buffer.get_mut();
        // SAFETY: the vector owns its buffer and words, and any reader would be borrowing the vector.
        unsafe {
            if (*buffer).capacity != 0 {
                (0..(*buffer).len.load(Relaxed)).for_each(|index| count::close(Word(*items(buffer).add(index))));
                heap::free_buffer(buffer.cast(), size_for((*buffer).capacity));
            }
        }
    }
}

// SAFETY: it reports its words, and runs the barrier once it is shared.
unsafe impl Trace for Vector {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        self.latch.trace(tracer);
        // SAFETY: a trace needs the token of every thread that can reach the cell, so none is writing it.
        let values = unsafe { self.slice() };
        tracer.work += values.len();
        Owned::trace_all(values, tracer);
    }
}

/// One buffer of a [`Vector`]. Other threads may replace its items, but its length stays.
#[derive(Clone, Copy)]
pub struct Items<'a>(&'a [AtomicUsize], PhantomData<Ref<'a>>);

impl<'a> Items<'a> {
    /// The number of items.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// Lends each item.
    #[inline]
    pub fn iter(self) -> impl ExactSizeIterator<Item = Ref<'a>> {
        // SAFETY: as for `get`.
        self.0.iter().map(|word| unsafe { Ref::from_word(Word(word.load(Acquire))) })
    }

    /// Lends an item.
    #[inline(always)]
    pub fn get(self, index: usize) -> Option<Ref<'a>> {
        // SAFETY: the words below any length that the buffer has had are values, which rule 5 keeps alive.
        self.0.get(index).map(|word| unsafe { Ref::from_word(Word(word.load(Acquire))) })
    }
}

/// The only writer of a [`Vector`]. It derefs to the items, and panics on an index out of range, as a `Vec` does.
pub struct VectorEditor<'a> {
    vector: &'a Vector,
    shared: bool,
}

impl Deref for VectorEditor<'_> {
    type Target = [Owned];
    #[inline(always)]
    fn deref(&self) -> &[Owned] {
        // SAFETY: the result borrows the only writer.
        unsafe { self.vector.slice() }
    }
}

impl VectorEditor<'_> {
    #[inline(always)]
    fn buffer(&self) -> *mut Buffer {
        self.vector.buffer.load(Relaxed)
    }

    /// The items, as a reader sees them.
    #[inline(always)]
    pub fn items(&self) -> Items<'_> {
        self.vector.present_items()
    }

    /// How many items fit without allocating.
    #[inline(always)]
    pub fn capacity(&self) -> usize {
        // SAFETY: only this editor replaces the buffer.
        unsafe { (*self.buffer()).capacity }
    }

    /// # Safety
    /// `index` is below the capacity, and `word` is a heap word that has passed the barrier.
    #[inline(always)]
    unsafe fn write(&mut self, index: usize, word: usize) {
        // SAFETY: the caller's promise.
        unsafe { AtomicUsize::from_ptr(items(self.buffer()).add(index)).store(word, Release) }
    }

    /// # Safety
    /// The buffer has capacity, and its first `len` words are values that it owns.
    #[inline(always)]
    unsafe fn set_len(&mut self, len: usize) {
        // SAFETY: the caller's promise.
        unsafe { (*self.buffer()).len.store(len, Release) }
    }

    /// Moves the words in `from` so that they start at `to`.
    ///
    /// # Safety
    /// Both ranges are within the capacity.
    #[inline]
    unsafe fn shift(&mut self, from: Range<usize>, to: usize) {
        let start = items(self.buffer());
        // SAFETY: the caller's promise. Readers of a shared buffer must see whole words.
        unsafe {
            if !is_exposed(self.shared) {
                return start.add(from.start).copy_to(start.add(to), from.len());
            }
            let forwards = to < from.start;
            for step in 0..from.len() {
                let offset = if forwards { step } else { from.len() - 1 - step };
                self.write(to + offset, *start.add(from.start + offset));
            }
        }
    }

    /// Makes room for `additional` more items.
    #[inline(always)]
    pub fn reserve(&mut self, additional: usize) -> Result<(), AllocError> {
        if self.capacity() - self.len() >= additional {
            return Ok(());
        }
        let needed = self.len().checked_add(additional).ok_or(AllocError)?;
        let spare = if self.len() < 1024 { self.len() } else { self.len() / 4 };
        self.reallocate(needed.max(self.len() + spare).max(4))
    }

    #[inline(never)]
    fn reallocate(&mut self, capacity: usize) -> Result<(), AllocError> {
        let (old, old_capacity, len) = (self.buffer(), self.capacity(), self.len());
        // SAFETY: `capacity` is at least `len` and not zero. The words move, and only readers may still see `old`.
        unsafe {
            if !is_exposed(self.shared) && old_capacity != 0 && capacity > old_capacity {
                let grown = heap::grow_buffer(old.cast(), size_for(old_capacity), size_for(capacity))?.cast::<Buffer>();
                (*grown).capacity = capacity;
                self.vector.buffer.store(grown, Relaxed);
                return Ok(());
            }
            let new = allocate(capacity)?;
            items(old).copy_to_nonoverlapping(items(new), len);
            (*new).len.store(len, Relaxed);
            self.vector.buffer.store(new, Release);
            if old_capacity != 0 {
                discard_buffer(old.cast(), size_for(old_capacity), self.shared);
            }
        }
        Ok(())
    }

    #[inline]
    fn shrink_if_sparse(&mut self) {
        if self.capacity() > 64 && self.len() < self.capacity() / 4 {
            // Keeping the larger buffer is as good an answer to a lack of memory as any.
            let _ = self.reallocate(self.capacity() / 2);
        }
    }

    /// Stores `value` at `index` and returns the old item.
    #[inline(always)]
    pub fn replace(&mut self, index: usize, value: Owned) -> Owned {
        let old = self[index].view().word().0;
        // SAFETY: the index is in range, and the old word, which is a value, is unlinked by the write.
        unsafe {
            self.write(index, admit(value, self.shared));
            evict(old, self.shared).unwrap_unchecked()
        }
    }

    /// Appends `value`.
    #[inline(always)]
    pub fn push(&mut self, value: Owned) -> Result<(), AllocError> {
        self.reserve(1)?;
        let len = self.len();
        // SAFETY: there is room for one more.
        unsafe {
            self.write(len, admit(value, self.shared));
            self.set_len(len + 1);
        }
        Ok(())
    }

    /// Puts `value` before the item at `index`.
    #[inline]
    pub fn insert(&mut self, index: usize, value: Owned) -> Result<(), AllocError> {
        let len = self.len();
        assert!(index <= len, "insertion index out of range");
        self.reserve(1)?;
        let word = admit(value, self.shared);
        // SAFETY: there is room for one more.
        unsafe {
            self.shift(index..len, index + 1);
            self.write(index, word);
            self.set_len(len + 1);
        }
        Ok(())
    }

    /// Takes out the item at `index`.
    #[inline]
    pub fn remove(&mut self, index: usize) -> Owned {
        let (old, len) = (self[index].view().word().0, self.len());
        // SAFETY: the index is in range, and the old word, which is a value, is unlinked by the shift.
        let removed = unsafe {
            if index + 1 < len {
                self.shift(index + 1..len, index);
            }
            self.set_len(len - 1);
            evict(old, self.shared).unwrap_unchecked()
        };
        self.shrink_if_sparse();
        removed
    }

    /// Replaces the items in `range` with new references to `values`.
    #[inline]
    pub fn splice(&mut self, range: Range<usize>, values: &[Ref<'_>]) -> Result<(), AllocError> {
        if self[range.clone()].len() != values.len() {
            return self.resize_range(range, values);
        }
        for (index, value) in range.zip(values) {
            // SAFETY: the index is in range, and the write unlinks the old word.
            unsafe {
                let old = *items(self.buffer()).add(index);
                self.write(index, admit(value.own(), self.shared));
                discard(old, self.shared);
            }
        }
        Ok(())
    }

    fn resize_range(&mut self, range: Range<usize>, values: &[Ref<'_>]) -> Result<(), AllocError> {
        let (len, removed) = (self.len(), range.len());
        self.reserve(values.len().saturating_sub(removed))?;
        let words = self[range.clone()].iter().map(|value| value.view().word());
        let (words, mut unlinked) = (words.filter(|word| word.is_counted()), Vec::new());
        unlinked.try_reserve_exact(words.clone().count()).map_err(|_| AllocError)?;
        unlinked.extend(words);
        // SAFETY: there is room. Every word below the new length is written before that length is.
        unsafe {
            self.shift(range.end..len, range.start + values.len());
            for (index, value) in (range.start..).zip(values) {
                self.write(index, admit(value.own(), self.shared));
            }
            self.set_len(len - removed + values.len());
            unlinked.into_iter().for_each(|word| discard(word.0, self.shared));
        }
        self.shrink_if_sparse();
        Ok(())
    }

    /// Exchanges two items.
    #[inline]
    pub fn swap(&mut self, first: usize, second: usize) {
        let words = (self[first].view().word().0, self[second].view().word().0);
        // SAFETY: both indices are in range, and the vector keeps both words.
        unsafe {
            self.write(first, words.1);
            self.write(second, words.0);
        }
    }

    /// Replaces all the items with those of `other`, which readers see as one step.
    pub fn assign(&mut self, mut other: Vector) {
        if self.shared {
            crate::trace::share_with(|tracer| other.trace(tracer));
        }
        let (old, capacity, len) = (self.buffer(), self.capacity(), self.len());
        self.vector.buffer.store(std::mem::replace(other.buffer.get_mut(), empty()), Release);
        if capacity != 0 {
            // SAFETY: the old buffer is unlinked, and with it the words that it owns.
            unsafe {
                (0..len).for_each(|index| discard(*items(old).add(index), self.shared));
                discard_buffer(old.cast(), size_for(capacity), self.shared);
            }
        }
    }
}
