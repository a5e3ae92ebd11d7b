//! Iterators that go through a sequence by index.

use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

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
}

/// `iter(sequence)`, for a class that has only `__getitem__`.
#[derive(Object)]
pub struct SequenceIterator {
    sequence: Field,
    next: AtomicIsize,
}

impl SequenceIterator {
    pub fn over(sequence: Obj<'_>) -> Owned<SequenceIterator> {
        SequenceIterator { sequence: Field::new(sequence.own()), next: 0.into() }.into_object()
    }
}

#[class(name = "iterator", with(AnyIterator::ITERABLE))]
impl SequenceIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let Some(sequence) = self.sequence.load(vm) else { return Ok(None) };
        let index = int(self.next.fetch_add(1, Relaxed) as i64);
        let item =
            vm.get_item(sequence.view(), index.view()).catch::<exc::IndexError>(vm).catch::<exc::StopIteration>(vm);
        match item {
            Ok(Some(Some(_))) => {}
            Ok(_) => self.sequence.set(vm, None),
            Err(_) => drop(self.next.fetch_sub(1, Relaxed)),
        }
        Ok(item?.flatten())
    }
}

/// Holds the `__iter__` that all iterators share.
pub struct AnyIterator;

impl AnyIterator {
    /// List this in an iterator class's `with(…)`.
    pub const ITERABLE: &'static [crate::native::Member] = AnyIterator::MEMBERS;
}

#[methods(MEMBERS)]
impl AnyIterator {
    fn __iter__(this: Obj<'_>) -> Obj<'_> {
        this
    }
}
