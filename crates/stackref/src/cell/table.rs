//! A hash table that keeps insertion order. The caller hashes and compares, since that may run its language.
//!
//! ```text
//! Buffer | entries: (key, value) | their hashes: u32 | index: u8, or u32 in a large table | room: u32
//! ```
//!
//! The index is open-addressed and holds an entry's position plus one. A removed entry keeps its place with a
//! null key until the table is rebuilt. A writer publishes a value before its key, and a key before its index.

use std::marker::PhantomData;
use std::num::NonZeroU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::latch::SequenceLatch;
use super::{admit, discard, discard_buffer, evict, read};
use crate::count;
use crate::heap::{self, AllocError};
use crate::reference::{Any, Owned, Ref};
use crate::sync::{AtomicPtr, AtomicU8, AtomicU32, AtomicUsize};
use crate::thread::Thread;
use crate::trace::{self, Trace, Tracer};
use crate::word::Word;

const MIN_INDEX_SIZE: usize = 8;
const MAX_NARROW_INDEX_SIZE: usize = 256;
const MAX_INDEX_SIZE: usize = 1 << 31;

#[repr(C, align(8))]
pub(crate) struct Buffer {
    pub index_size: u32,
    /// The position of the first entry, so that a table used as a queue finds it at once.
    pub start: AtomicU32,
    /// The position for the next entry.
    pub end: AtomicU32,
    pub len: AtomicU32,
}

/// Shared by all empty tables and never written. Its index is the one zero byte after the `Buffer`.
#[repr(C, align(8))]
struct Empty(Buffer, AtomicU8, AtomicU32);
static EMPTY: Empty = Empty(
    Buffer { index_size: 1, start: AtomicU32::new(0), end: AtomicU32::new(0), len: AtomicU32::new(0) },
    AtomicU8::new(0),
    AtomicU32::new(0),
);

/// A buffer that stays allocated, with the values in it, for `'a`.
#[derive(Clone, Copy)]
struct Storage<'a>(*mut Buffer, PhantomData<Ref<'a>>);

/// A key with its value.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    /// Its place in the order. Inserting may renumber the entries.
    pub position: usize,
    /// The key.
    pub key: Ref<'a>,
    /// The value.
    pub value: Ref<'a>,
}

#[inline(always)]
const fn capacity_of(index_size: usize) -> usize {
    index_size * 5 / 8
}

#[inline(always)]
const fn index_offset(index_size: usize) -> usize {
    size_of::<Buffer>() + capacity_of(index_size) * 20
}

#[inline(always)]
const fn size_for(index_size: usize) -> usize {
    (index_offset(index_size) + size_of::<u32>() + index_size * if index_size <= MAX_NARROW_INDEX_SIZE { 1 } else { 4 })
        .next_multiple_of(8)
}

#[inline(always)]
fn fold(hash: u64) -> u32 {
    (hash ^ hash >> 32) as u32
}

/// The places that a hash visits: its low bits first, then steps that depend on all of it.
#[inline(always)]
fn probe_sequence(hash: u32) -> impl FnMut() -> usize {
    let (mut place, stride) = (hash as usize, (u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize | 1);
    move || {
        let current = place;
        place = place.wrapping_add(stride);
        current
    }
}

impl<'a> Storage<'a> {
    fn empty() -> Self {
        Storage(std::ptr::from_ref(&EMPTY).cast_mut().cast(), PhantomData)
    }

    #[inline(always)]
    fn allocate(entries: usize) -> Result<Self, AllocError> {
        let index_size = (entries.saturating_mul(8).div_ceil(5)).next_power_of_two().max(MIN_INDEX_SIZE);
        if index_size > MAX_INDEX_SIZE {
            return Err(AllocError);
        }
        let bytes = heap::allocate_buffer(size_for(index_size))?;
        // SAFETY: the allocation is ours and has this layout. Entries are written before anything leads to them.
        unsafe {
            bytes.cast::<Buffer>().write(Buffer {
                index_size: index_size as u32,
                start: 0.into(),
                end: 0.into(),
                len: 0.into(),
            });
            bytes.add(index_offset(index_size)).write_bytes(0, size_for(index_size) - index_offset(index_size));
        }
        let storage = Storage(bytes.cast(), PhantomData);
        storage.room().store(capacity_of(index_size) as u32, Relaxed);
        Ok(storage)
    }

    /// How many more entries the index takes. At the end it fills padding, which keeps the least table to 128 bytes.
    #[inline(always)]
    fn room(self) -> &'a AtomicU32 {
        // SAFETY: the layout.
        unsafe { &*self.0.byte_add(size_for(self.index_size())).cast::<AtomicU32>().sub(1) }
    }

    #[inline(always)]
    fn head(self) -> &'a Buffer {
        // SAFETY: the type's invariant.
        unsafe { &*self.0 }
    }

    #[inline(always)]
    fn index_size(self) -> usize {
        self.head().index_size as usize
    }

    #[inline(always)]
    fn start(self) -> usize {
        self.head().start.load(Relaxed) as usize
    }

    #[inline(always)]
    fn end(self) -> usize {
        self.head().end.load(Acquire) as usize
    }

    /// The key and the value of each entry.
    #[inline(always)]
    fn pairs(self) -> &'a [[AtomicUsize; 2]] {
        // SAFETY: the entries below `end` are initialised.
        unsafe { std::slice::from_raw_parts(self.0.add(1).cast(), self.end()) }
    }

    /// # Safety
    /// `position` is below the capacity.
    #[inline(always)]
    unsafe fn parts(self, position: usize) -> (&'a [AtomicUsize; 2], &'a AtomicU32) {
        // SAFETY: the caller's promise, and the layout.
        unsafe {
            let pairs = self.0.add(1).cast::<[AtomicUsize; 2]>();
            (&*pairs.add(position), &*pairs.add(capacity_of(self.index_size())).cast::<AtomicU32>().add(position))
        }
    }

    /// Folding it again leaves it as it is.
    #[inline(always)]
    fn hash_at(self, position: usize) -> u64 {
        assert!(position < capacity_of(self.index_size()), "no entry at this position");
        // SAFETY: just checked. The callers have seen an entry here, so its hash has been written.
        unsafe { self.parts(position) }.1.load(Relaxed).into()
    }

    /// The position that the index holds at `place`, which wraps around.
    #[inline(always)]
    fn position_at(self, place: usize) -> Option<usize> {
        let size = self.index_size();
        // SAFETY: the place is masked to the size of the index.
        let stored = unsafe {
            let index = self.0.cast::<u8>().add(index_offset(size));
            if size <= MAX_NARROW_INDEX_SIZE {
                usize::from(AtomicU8::from_ptr(index.add(place & (size - 1))).load(Acquire))
            } else {
                AtomicU32::from_ptr(index.cast::<u32>().add(place & (size - 1))).load(Acquire) as usize
            }
        };
        stored.checked_sub(1)
    }

    /// # Safety
    /// The caller is the only writer, there is room, and the words have passed the barrier.
    #[inline]
    unsafe fn append(self, hash: u32, key: usize, value: usize) {
        let position = self.end();
        // SAFETY: the caller's promise. Room is used up at least as fast as positions are.
        unsafe { self.fill(position, hash, key, value) };
        self.head().end.store(position as u32 + 1, Release);
    }

    /// # Safety
    /// As for `append`, and `position` is below the capacity and holds no entry.
    #[inline(always)]
    unsafe fn fill(self, position: usize, hash: u32, key: usize, value: usize) {
        let (head, size) = (self.head(), self.index_size());
        let mut next = probe_sequence(hash);
        let mut place = next();
        while self.position_at(place).is_some() {
            place = next();
        }
        // SAFETY: the caller's promise.
        unsafe {
            let (pair, stored_hash) = self.parts(position);
            stored_hash.store(hash, Relaxed);
            pair[1].store(value, Release);
            pair[0].store(key, Release);
            let index = self.0.cast::<u8>().add(index_offset(size));
            if size <= MAX_NARROW_INDEX_SIZE {
                AtomicU8::from_ptr(index.add(place & (size - 1))).store(position as u8 + 1, Release);
            } else {
                AtomicU32::from_ptr(index.cast::<u32>().add(place & (size - 1))).store(position as u32 + 1, Release);
            }
        }
        head.len.store(head.len.load(Relaxed) + 1, Relaxed);
        self.room().store(self.room().load(Relaxed) - 1, Relaxed);
    }

    #[inline(always)]
    fn read_pair(position: usize, pair: &'a [AtomicUsize; 2]) -> Option<Entry<'a>> {
        // SAFETY: the type's invariant.
        let (key, value) = unsafe { (read::<Any>(&pair[0])?, read(&pair[1])?) };
        // The positions at both ends are reused, so another thread may have put a different entry here meanwhile.
        (pair[0].load(Relaxed) == key.word().0).then_some(Entry { position, key, value })
    }

    #[inline(always)]
    fn entry(self, position: usize) -> Option<Entry<'a>> {
        Self::read_pair(position, self.pairs().get(position)?)
    }

    #[inline(always)]
    fn find(self, hash: u64, mut matches: impl FnMut(Ref<'a>) -> bool) -> Option<Entry<'a>> {
        let hash = fold(hash);
        let mut next = probe_sequence(hash);
        loop {
            let position = self.position_at(next())?;
            // SAFETY: the index holds only positions that have been written.
            let (pair, stored_hash) = unsafe { self.parts(position) };
            if stored_hash.load(Relaxed) == hash
                && let Some(entry) = Self::read_pair(position, pair)
                && matches(entry.key)
            {
                return Some(entry);
            }
        }
    }

    #[inline]
    fn entries(self, start: usize) -> impl DoubleEndedIterator<Item = Entry<'a>> {
        (start.max(self.start())..self.end()).filter_map(move |position| self.entry(position))
    }

    /// A new buffer with room for `entries`, holding what `word` makes of each of these keys and values.
    /// They come after `gap` empty positions, which take room too.
    fn rebuild(self, gap: usize, entries: usize, word: impl Fn(Ref<'_>) -> Word) -> Result<Self, AllocError> {
        let new = Storage::allocate(gap + entries)?;
        // SAFETY: the new buffer is ours alone, and has these positions.
        (0..gap)
            .flat_map(|position| unsafe { new.parts(position) }.0)
            .for_each(|word| word.store(Word::NULL.0, Relaxed));
        let head = new.head();
        head.start.store(gap as u32, Relaxed);
        head.end.store(gap as u32, Relaxed);
        new.room().store(new.room().load(Relaxed) - gap as u32, Relaxed);
        for entry in self.entries(0) {
            // SAFETY: the new buffer is ours alone, and the callers ask for at least as many entries as there are.
            unsafe { new.append(self.parts(entry.position).1.load(Relaxed), word(entry.key).0, word(entry.value).0) };
        }
        Ok(new)
    }

    /// # Safety
    /// The caller owns the buffer, which is no longer in any table.
    unsafe fn discard_memory(self, shared: bool) {
        if self.index_size() >= MIN_INDEX_SIZE {
            // SAFETY: the caller's promise.
            unsafe { discard_buffer(self.0.cast(), size_for(self.index_size()), shared) }
        }
    }
}

/// A hash table of references in insertion order, which threads read without a lock.
pub struct Table {
    pub(crate) buffer: AtomicPtr<Buffer>,
    pub(crate) stamp: AtomicU32,
    pub(crate) latch: SequenceLatch,
    entries: PhantomData<Owned>,
}

impl Default for Table {
    #[inline]
    fn default() -> Table {
        Table::with_storage(Storage::empty())
    }
}

impl Table {
    #[inline]
    fn with_storage(storage: Storage<'_>) -> Table {
        Table { buffer: storage.0.into(), stamp: 0.into(), latch: SequenceLatch::default(), entries: PhantomData }
    }

    /// The caller ties the result to the token or to the only writer (rule 5).
    #[inline(always)]
    fn storage(&self) -> Storage<'_> {
        Storage(self.buffer.load(Acquire), PhantomData)
    }

    /// The number of entries.
    #[inline(always)]
    pub fn len(&self, _: &Thread) -> usize {
        self.storage().head().len.load(Relaxed) as usize
    }

    /// The first entry with this hash whose key `matches`. A few keys with other hashes may be offered too.
    #[inline(always)]
    pub fn find<'a>(&'a self, _: &'a Thread, hash: u64, matches: impl FnMut(Ref<'a>) -> bool) -> Option<Entry<'a>> {
        self.storage().find(hash, matches)
    }

    /// The entry at `position`, unless it has been removed.
    #[inline(always)]
    pub fn entry<'a>(&'a self, _: &'a Thread, position: usize) -> Option<Entry<'a>> {
        self.storage().entry(position)
    }

    /// The entries from position `start` on.
    #[inline]
    pub fn entries<'a>(&'a self, _: &'a Thread, start: usize) -> impl DoubleEndedIterator<Item = Entry<'a>> {
        self.storage().entries(start)
    }

    /// The first entry from position `start` on, and a hash that finds its key in any table.
    #[inline]
    pub fn next_hashed<'a>(&'a self, _: &'a Thread, start: usize) -> Option<(Entry<'a>, u64)> {
        let storage = self.storage();
        storage.entries(start).next().map(|entry| (entry, storage.hash_at(entry.position)))
    }

    /// The positions that entries may have. Adding one changes them.
    #[inline]
    pub fn positions(&self, _: &Thread) -> std::ops::Range<usize> {
        let storage = self.storage();
        storage.start()..storage.end()
    }

    /// The bytes that the entries and the index take.
    pub fn buffer_size(&self, _: &Thread) -> usize {
        Some(self.storage().index_size()).filter(|&size| size >= MIN_INDEX_SIZE).map_or(0, size_for)
    }

    /// What [`TableEditor::stamp`] last returned, or zero if a key has come or gone since.
    #[inline(always)]
    pub fn stamp(&self) -> u32 {
        self.stamp.load(Acquire)
    }

    /// Whether other threads can reach the table.
    #[inline(always)]
    pub fn is_shared(&self) -> bool {
        self.latch.is_shared()
    }

    /// Runs `read`, whose reads of this table are all of one moment. It is run again if an edit has overlapped it,
    /// and only then keeps editors waiting. It must not block.
    #[inline(always)]
    pub fn read<R>(&self, thread: &mut Thread, read: impl FnMut(&Thread) -> R) -> R {
        self.latch.read(thread, read)
    }

    /// Runs `edit` on the entries. Other editors wait, so to them it is one atomic step. Readers do not wait.
    #[inline(always)]
    pub fn edit<R>(&self, _: &mut Thread, edit: impl FnOnce(&mut TableEditor<'_>) -> R) -> R {
        let _held = self.latch.hold();
        edit(&mut TableEditor { table: self, shared: self.latch.is_shared() })
    }

    /// An editor for a table that is not in an object. From here on, the table counts as local.
    #[inline]
    pub fn edit_unique(&mut self) -> TableEditor<'_> {
        self.latch = SequenceLatch::default();
        TableEditor { table: self, shared: false }
    }
}

impl Drop for Table {
    fn drop(&mut self) {
        let storage = self.storage();
        // SAFETY: the table owns its buffer and words, and any reader would be borrowing the table.
        unsafe {
            storage.pairs().as_flattened().iter().for_each(|word| count::close(Word(word.load(Relaxed))));
            storage.discard_memory(false);
        }
    }
}

// SAFETY: it reports its words, and runs the barrier once it is shared.
unsafe impl Trace for Table {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        self.latch.trace(tracer);
        tracer.words(self.storage().pairs().as_flattened());
    }
}

/// The only writer of a [`Table`]. It panics when given the position of no entry.
pub struct TableEditor<'a> {
    table: &'a Table,
    shared: bool,
}

impl TableEditor<'_> {
    /// See [`Table::find`].
    #[inline(always)]
    pub fn find<'a>(&'a self, hash: u64, matches: impl FnMut(Ref<'a>) -> bool) -> Option<Entry<'a>> {
        self.table.storage().find(hash, matches)
    }

    /// The number of entries.
    #[inline]
    pub fn len(&self) -> usize {
        self.table.storage().head().len.load(Relaxed) as usize
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// A hash that finds the key at `position` in any table.
    #[inline]
    pub fn hash_at(&self, position: usize) -> u64 {
        self.pair(position);
        self.table.storage().hash_at(position)
    }

    /// The entry at `position`.
    #[inline]
    pub fn entry(&self, position: usize) -> Entry<'_> {
        self.table.storage().entry(position).expect("no entry at this position")
    }

    /// All the entries.
    #[inline]
    pub fn entries(&self) -> impl DoubleEndedIterator<Item = Entry<'_>> {
        self.table.storage().entries(0)
    }

    #[inline]
    fn pair(&self, position: usize) -> &[AtomicUsize; 2] {
        let pair = &self.table.storage().pairs()[position];
        assert!(pair[0].load(Relaxed) != Word::NULL.0, "no entry at this position");
        pair
    }

    #[inline]
    fn change_keys(&mut self) {
        self.table.stamp.store(0, Release);
    }

    /// A number that stands for this table with its present keys, for an inline cache. `None` once they run out.
    pub fn stamp(&mut self) -> Option<NonZeroU32> {
        static LAST: AtomicU32 = AtomicU32::new(0);
        if self.table.stamp() == 0 {
            let last = LAST.try_update(Relaxed, Relaxed, |last| last.checked_add(1)).ok()?;
            self.table.stamp.store(last + 1, Release);
        }
        NonZeroU32::new(self.table.stamp())
    }

    /// Where the value at `position` is. A thread that has just seen an unchanged stamp may read a heap word or
    /// null there, as an atomic.
    pub fn value_address(&self, position: usize) -> *const std::sync::atomic::AtomicUsize {
        std::ptr::from_ref(&self.pair(position)[1]).cast()
    }

    /// Makes room for `additional` more entries.
    #[inline]
    pub fn reserve(&mut self, additional: usize) -> Result<(), AllocError> {
        if self.table.storage().room().load(Relaxed) as usize >= additional { Ok(()) } else { self.grow(0, additional) }
    }

    /// Makes room for one more entry before the first.
    pub fn reserve_front(&mut self) -> Result<(), AllocError> {
        let storage = self.table.storage();
        if storage.start() > 0 && storage.room().load(Relaxed) > 0 { Ok(()) } else { self.grow(self.len() / 2 + 1, 1) }
    }

    #[inline(never)]
    fn grow(&mut self, gap: usize, additional: usize) -> Result<(), AllocError> {
        self.change_keys();
        let old = self.table.storage();
        let len = old.head().len.load(Relaxed) as usize;
        if old.index_size() < MIN_INDEX_SIZE && gap == 0 {
            self.table.buffer.store(Storage::allocate(additional.min(MAX_INDEX_SIZE))?.0, Release);
            return Ok(());
        }
        let new =
            old.rebuild(gap, len.saturating_add(additional.max(len / 2)).min(MAX_INDEX_SIZE), |value| value.word())?;
        self.table.buffer.store(new.0, Release);
        // SAFETY: the old buffer is unlinked, and its words have moved.
        unsafe { old.discard_memory(self.shared) };
        Ok(())
    }

    /// Adds an entry at the end. The caller has found that no key equals `key`.
    #[inline]
    pub fn push(&mut self, hash: u64, key: Owned, value: Owned) -> Result<(), AllocError> {
        self.reserve(1)?;
        self.change_keys();
        // SAFETY: we are the only writer, and there is room.
        unsafe { self.table.storage().append(fold(hash), admit(key, self.shared), admit(value, self.shared)) };
        Ok(())
    }

    /// Like [`TableEditor::push`], at the start.
    pub fn push_front(&mut self, hash: u64, key: Owned, value: Owned) -> Result<(), AllocError> {
        self.reserve_front()?;
        self.change_keys();
        let storage = self.table.storage();
        let position = storage.start() - 1;
        // SAFETY: we are the only writer, there is room, and no entry comes before the start.
        unsafe { storage.fill(position, fold(hash), admit(key, self.shared), admit(value, self.shared)) };
        storage.head().start.store(position as u32, Relaxed);
        Ok(())
    }

    /// Takes out the last entry, and frees its position for the next one.
    pub fn pop(&mut self) -> Option<(Owned, Owned)> {
        let storage = self.table.storage();
        let position = storage.entries(0).next_back()?.position;
        let entry = self.remove(position);
        storage.head().start.store(storage.start().min(position) as u32, Relaxed);
        storage.head().end.store(position as u32, Release);
        Some(entry)
    }

    /// Stores `value` in the entry at `position` and returns the old one.
    #[inline]
    pub fn replace(&mut self, position: usize, value: Owned) -> Owned {
        let slot = &self.pair(position)[1];
        let old = slot.load(Relaxed);
        slot.store(admit(value, self.shared), Release);
        // SAFETY: the old word, which is a value, is unlinked.
        unsafe { evict(old, self.shared).unwrap_unchecked() }
    }

    /// Takes out the entry at `position` and returns its key and value.
    pub fn remove(&mut self, position: usize) -> (Owned, Owned) {
        self.change_keys();
        let [key, value] = self.pair(position).each_ref().map(|slot| {
            let word = slot.load(Relaxed);
            slot.store(Word::NULL.0, Release);
            word
        });
        let storage = self.table.storage();
        storage.head().len.store(storage.head().len.load(Relaxed) - 1, Relaxed);
        if position == storage.start() {
            let start = storage.entries(position).next().map_or(storage.end(), |first| first.position);
            storage.head().start.store(start as u32, Relaxed);
        }
        // SAFETY: both words are values, and are unlinked.
        unsafe { (evict(key, self.shared).unwrap_unchecked(), evict(value, self.shared).unwrap_unchecked()) }
    }

    /// A new table with the same entries.
    pub fn copy(&self) -> Result<Table, AllocError> {
        let storage = self.table.storage();
        match storage.head().len.load(Relaxed) {
            0 => Ok(Table::default()),
            len if len as usize * 3 >= capacity_of(storage.index_size()) || storage.index_size() == MIN_INDEX_SIZE => {
                self.copy_buffer()
            }
            len => storage.rebuild(0, len as usize, |value| value.own().into_word()).map(Table::with_storage),
        }
    }

    /// A copy with the same positions, for which nothing is hashed. The table is not empty.
    fn copy_buffer(&self) -> Result<Table, AllocError> {
        let (storage, size) = (self.table.storage(), size_for(self.table.storage().index_size()));
        let bytes = heap::allocate_buffer(size)?;
        // SAFETY: both buffers have this size, and we are the only writer of the original.
        unsafe { storage.0.cast::<u8>().copy_to_nonoverlapping(bytes, size) };
        let copy = Storage(bytes.cast(), PhantomData);
        for word in copy.pairs().as_flattened() {
            // SAFETY: the original keeps the value alive until the copy has a count of its own.
            if let Some(value) = unsafe { read::<Any>(word) } {
                word.store(value.own().into_word().0, Relaxed);
            }
        }
        Ok(Table::with_storage(copy))
    }

    /// Replaces all the entries with those of `other`, which readers see as one step.
    pub fn assign(&mut self, mut other: Table) {
        self.change_keys();
        if self.shared {
            trace::share_with(|tracer| other.trace(tracer));
        }
        let old = self.table.storage();
        self.table.buffer.store(std::mem::replace(other.buffer.get_mut(), Storage::empty().0), Release);
        // SAFETY: the old buffer is unlinked, and with it the words that it owns.
        unsafe {
            old.pairs().as_flattened().iter().for_each(|word| discard(word.load(Relaxed), self.shared));
            old.discard_memory(self.shared);
        }
    }
}
