//! A ring buffer of references, under `deque` and `SimpleQueue`.
//!
//! Writers take the vector's latch, and keep the version odd while they move items. A reader takes no lock: it
//! checks that the version was even and has not changed.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use srpy_runtime::prelude::*;
use stackref::AllocError;
use stackref::cell::{Vector, VectorEditor};

const MIN_CAPACITY: usize = 8;
/// A larger ring shrinks when it is mostly empty.
const MAX_IDLE_CAPACITY: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    Left,
    Right,
}

impl End {
    pub fn opposite(self) -> End {
        if self == End::Left { End::Right } else { End::Left }
    }
}

#[derive(Trace, Default)]
pub(crate) struct Ring {
    /// Their number is zero or a power of two. Free ones hold `None`.
    slots: Vector,
    head: AtomicUsize,
    len: AtomicUsize,
    version: AtomicUsize,
}

impl Ring {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    pub fn capacity(&self, thread: &Thread) -> usize {
        self.slots.len(thread)
    }

    /// Runs `edit` as one atomic step.
    #[inline(always)]
    pub fn edit<R>(&self, thread: &mut Thread, edit: impl FnOnce(&mut RingEditor<'_, '_>) -> R) -> R {
        self.slots.edit(thread, |slots| {
            let result = edit(&mut RingEditor { ring: self, slots });
            let version = self.version.load(Relaxed);
            if version % 2 == 1 {
                self.version.store(version + 1, Release);
            }
            result
        })
    }

    /// The item at the position that `locate` finds from the length, and the version, all of one moment.
    #[inline(always)]
    pub fn read(&self, thread: &mut Thread, locate: impl Fn(usize) -> Option<usize>) -> (Option<Value>, usize) {
        let attempt = |slots: stackref::cell::Items<'_>| {
            let len = self.len();
            let position = locate(len).filter(|&position| position < len)?;
            slots.get((self.head.load(Acquire) + position) & slots.len().wrapping_sub(1)).map(Ref::own)
        };
        let version = self.version.load(Acquire);
        let item = attempt(self.slots.items(thread));
        if version.is_multiple_of(2) && version == self.version.load(Acquire) {
            return (item, version);
        }
        self.slots.edit(thread, |slots| (attempt(slots.items()), self.version.load(Relaxed)))
    }

    /// Changes whenever an item comes, goes or moves.
    pub fn version(&self, thread: &mut Thread) -> usize {
        self.read(thread, |_| None).1
    }
}

/// The only writer of a [`Ring`]. It panics on a position out of range.
pub(crate) struct RingEditor<'a, 'b> {
    ring: &'a Ring,
    slots: &'a mut VectorEditor<'b>,
}

impl RingEditor<'_, '_> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.ring.len.load(Relaxed)
    }

    pub fn version(&self) -> usize {
        self.ring.version.load(Relaxed)
    }

    /// The stores that follow are all releases, so a reader that sees one of them sees this too.
    #[inline(always)]
    fn begin_change(&mut self) {
        self.ring.version.store(self.version() | 1, Relaxed);
    }

    /// The slot of a position, which wraps around in both directions.
    #[inline(always)]
    fn slot(&self, position: usize) -> usize {
        self.ring.head.load(Relaxed).wrapping_add(position) & (self.slots.len() - 1)
    }

    #[inline(always)]
    pub fn get(&self, position: usize) -> ValueRef<'_> {
        self.slots[self.slot(position)].view()
    }

    #[inline(always)]
    pub fn replace(&mut self, position: usize, item: Value) -> Value {
        self.slots.replace(self.slot(position), item)
    }

    pub fn to_vec(&self) -> PyResult<Vec<Value>> {
        let mut items = Vec::new();
        items.make_exact_room(self.len())?;
        items.extend((0..self.len()).map(|position| self.get(position).own()));
        Ok(items)
    }

    /// At least doubles the slots. Only the items that had wrapped around move.
    #[inline(never)]
    fn grow(&mut self, capacity: usize) -> Result<(), AllocError> {
        let old_capacity = self.slots.len();
        self.slots.reserve(capacity - old_capacity)?;
        self.begin_change();
        (old_capacity..capacity).try_for_each(|_| self.slots.push(none()))?;
        let wrapped = (self.ring.head.load(Relaxed) + self.len()).saturating_sub(old_capacity);
        (0..wrapped).for_each(|slot| self.slots.swap(slot, old_capacity + slot));
        Ok(())
    }

    #[inline(never)]
    fn shrink(&mut self, capacity: usize) -> Result<(), AllocError> {
        let item = |position| if position < self.len() { self.get(position).own() } else { none() };
        let slots = Vector::collect((0..capacity).map(item))?;
        self.begin_change();
        self.slots.assign(slots);
        self.ring.head.store(0, Release);
        Ok(())
    }

    /// Makes room for `len` items in all.
    #[inline(always)]
    pub fn reserve(&mut self, len: usize) -> Result<(), AllocError> {
        if len <= self.slots.len() {
            return Ok(());
        }
        self.grow(len.checked_next_power_of_two().ok_or(AllocError)?.max(MIN_CAPACITY))
    }

    #[inline(always)]
    pub fn push(&mut self, end: End, item: Value) -> Result<(), AllocError> {
        let len = self.len();
        self.reserve(len + 1)?;
        self.begin_change();
        if end == End::Left {
            self.ring.head.store(self.slot(usize::MAX), Release);
        }
        self.replace(if end == End::Left { 0 } else { len }, item);
        self.ring.len.store(len + 1, Release);
        Ok(())
    }

    #[inline(always)]
    pub fn pop(&mut self, end: End) -> Option<Value> {
        let len = self.len().checked_sub(1)?;
        self.begin_change();
        let item = self.replace(if end == End::Left { 0 } else { len }, none());
        if end == End::Left {
            self.ring.head.store(self.slot(1), Release);
        }
        self.ring.len.store(len, Release);
        if self.slots.len() > MAX_IDLE_CAPACITY && len < self.slots.len() / 8 {
            // Keeping the larger buffer is as good an answer to a lack of memory as any.
            let _ = self.shrink(self.slots.len() / 4);
        }
        Some(item)
    }

    pub fn clear(&mut self) {
        if self.len() != 0 {
            self.begin_change();
            self.ring.len.store(0, Release);
            self.ring.head.store(0, Release);
            self.slots.assign(Vector::default());
        }
    }

    /// Moves the last `steps` items to the front.
    pub fn rotate(&mut self, steps: isize) {
        let len = self.len();
        if len < 2 {
            return;
        }
        self.begin_change();
        let rightwards = steps.rem_euclid(len as isize) as usize;
        let (count, from, to, head) = if rightwards <= len / 2 {
            (rightwards, len - 1, usize::MAX, usize::MAX)
        } else {
            (len - rightwards, 0, len, 1)
        };
        for _ in 0..count {
            self.slots.swap(self.slot(from), self.slot(to));
            self.ring.head.store(self.slot(head), Release);
        }
    }

    pub fn reverse(&mut self) {
        self.begin_change();
        (0..self.len() / 2)
            .for_each(|position| self.slots.swap(self.slot(position), self.slot(self.len() - 1 - position)));
    }

    pub fn insert(&mut self, position: usize, item: Value) -> Result<(), AllocError> {
        self.reserve(self.len() + 1)?;
        self.rotate(-(position as isize));
        self.push(End::Left, item)?;
        self.rotate(position as isize);
        Ok(())
    }

    pub fn remove(&mut self, position: usize) {
        self.rotate(-(position as isize));
        self.pop(End::Left);
        self.rotate(position as isize);
    }
}
