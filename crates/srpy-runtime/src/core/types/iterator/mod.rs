//! Iterators that go through a sequence by index, and what all iterators share.

mod adapters;
mod counter;
mod forwarding;

use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

pub use adapters::{CallableIterator, Enumerate, Filter, Map, Reversed, Sieve, Zip};
pub use counter::Counter;
pub(crate) use forwarding::Forwarding;
use stackref::Any;

use crate::prelude::*;

/// A place in a sequence. Threads that share one may see an item twice, but nothing worse.
#[derive(Trace)]
pub struct Cursor<T> {
    /// Let go of at the end, so that the iterator stays exhausted.
    pub sequence: Field<T>,
    pub next: AtomicIsize,
}

impl<T> Cursor<T> {
    pub fn new(sequence: Ref<'_, T>, first: isize) -> Cursor<T> {
        Cursor { sequence: Field::new(sequence.own()), next: first.into() }
    }

    /// Gives what `item` finds at this place and moves by `step`, or ends the iteration.
    #[inline(always)]
    pub fn advance(
        &self,
        thread: &mut Thread,
        step: isize,
        item: impl FnOnce(&Thread, Ref<'_, T>, usize) -> Option<Value>,
    ) -> Option<Value> {
        let index = self.next.load(Relaxed);
        let item = item(thread, self.sequence.get(thread)?, index as usize);
        if item.is_some() {
            self.next.store(index + step, Relaxed)
        } else {
            self.sequence.set(thread, None)
        }
        item
    }

    /// `__length_hint__`, going forwards.
    pub fn remaining(&self, thread: &Thread, len: impl FnOnce(Ref<'_, T>) -> usize) -> usize {
        self.sequence.get(thread).map_or(0, |sequence| len(sequence).saturating_sub(self.next.load(Relaxed) as usize))
    }

    /// `__setstate__`, going forwards.
    pub fn seek(&self, thread: &Thread, index: isize, len: impl FnOnce(Ref<'_, T>) -> usize) {
        if let Some(sequence) = self.sequence.get(thread) {
            self.next.store(index.clamp(0, len(sequence) as isize), Relaxed);
        }
    }

    /// `__length_hint__`, going backwards through a sequence of length `len`.
    pub fn remaining_backwards(&self, len: usize) -> usize {
        Some((self.next.load(Relaxed) + 1) as usize).filter(|&left| left <= len).unwrap_or(0)
    }

    /// `__setstate__`, going backwards through a sequence of length `len`.
    pub fn seek_backwards(&self, index: isize, len: usize) {
        self.next.store(index.clamp(-1, len as isize - 1), Relaxed);
    }

    /// `__reduce__`: a call of the built-in `function` on the sequence, or on `empty` after the end.
    pub fn reduce(&self, vm: &mut Vm, function: Ref<'_, Str>, empty: ValueRef<'_>) -> PyResult {
        // First, because the lookup may run code that moves this iterator.
        let function = vm.builtin_for_pickling(function)?;
        self.reduce_with(vm, function.view(), empty)
    }

    fn reduce_with(&self, thread: &Thread, function: ValueRef<'_>, empty: ValueRef<'_>) -> PyResult {
        match self.sequence.load(thread).filter(|_| self.next.load(Relaxed) >= 0) {
            Some(sequence) => (function, (sequence,), self.next.load(Relaxed)).into_value(),
            None => (function, (empty,)).into_value(),
        }
    }
}

/// `sequence[index]`, with `None` where the old iteration protocol ends.
pub fn item_or_end(vm: &mut Vm, sequence: ValueRef<'_>, index: isize) -> PyResult<Option<Value>> {
    let item = vm.get_item(sequence, int(index as i64).view());
    Ok(item.catch::<exc::IndexError>(vm).catch::<exc::StopIteration>(vm)?.flatten())
}

/// `iter(sequence)`, for a class that has only `__getitem__`.
#[derive(Object)]
pub struct SequenceIterator(Cursor<Any>);

impl SequenceIterator {
    pub fn over(sequence: ValueRef<'_>) -> Owned<SequenceIterator> {
        SequenceIterator(Cursor::new(sequence, 0)).into_object()
    }
}

#[class(name = "iterator", with(AnyIterator::ITERABLE))]
impl SequenceIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let Some(sequence) = self.0.sequence.load(vm) else { return Ok(None) };
        let index = self.0.next.try_update(Relaxed, Relaxed, |index| index.checked_add(1));
        let index = index.map_err(|_| error!(OverflowError, "iter index too large"))?;
        let item = item_or_end(vm, sequence.view(), index);
        match item {
            Ok(Some(_)) => {}
            Ok(None) => self.0.sequence.set(vm, None),
            Err(_) => self.0.next.store(index, Relaxed),
        }
        item
    }

    fn __length_hint__(&self, vm: &mut Vm) -> PyResult {
        let Some(sequence) = self.0.sequence.load(vm) else { return Ok(int(0)) };
        let Some(len) = vm.try_len(sequence.view())? else { return Ok(not_implemented()) };
        self.0.remaining(vm, |_| len).into_value()
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        self.0.reduce(vm, name!("iter"), Tuple::empty().any())
    }

    fn __setstate__(&self, vm: &Vm, index: isize) {
        self.0.seek(vm, index, |_| isize::MAX as usize);
    }
}

/// Holds the `__iter__` that all iterators share.
pub struct AnyIterator;

impl AnyIterator {
    /// List this in an iterator class's `with(…)`.
    pub const ITERABLE: &'static [crate::core::object::native::Member] = AnyIterator::MEMBERS;
}

#[methods(MEMBERS)]
impl AnyIterator {
    fn __iter__(this: ValueRef<'_>) -> ValueRef<'_> {
        this
    }
}
