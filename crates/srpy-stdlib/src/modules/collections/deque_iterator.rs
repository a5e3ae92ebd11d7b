//! The iterators of `deque`.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::prelude::*;

use super::deque::Deque;

pub(super) fn mutated() -> PyErr {
    error!(RuntimeError, "deque mutated during iteration")
}

/// A way through a deque that must not change.
#[derive(Trace)]
pub(super) struct Walk {
    deque: Owned<Deque>,
    version: usize,
    remaining: AtomicUsize,
}

impl Walk {
    pub fn new(thread: &mut Thread, deque: Ref<'_, Deque>, skipped: isize) -> Walk {
        let version = deque.ring.version(thread);
        Walk { deque: deque.own(), version, remaining: deque.ring.len().saturating_sub(skipped.max(0) as usize).into() }
    }

    /// `locate` finds the next position from the length and the number of items to come.
    #[inline(always)]
    fn next(&self, thread: &mut Thread, locate: impl Fn(usize, usize) -> Option<usize>) -> PyResult<Option<Value>> {
        let remaining = self.remaining.load(Relaxed);
        let (item, version) = self.deque.ring.read(thread, |len| locate(len, remaining));
        self.remaining.store(if version == self.version { remaining.saturating_sub(1) } else { 0 }, Relaxed);
        if version == self.version { Ok(item) } else { Err(mutated()) }
    }

    fn reduce(&self, class: Ref<'_, Type>) -> PyResult {
        (class, (self.deque.view(), self.deque.ring.len().saturating_sub(self.remaining.load(Relaxed)))).into_value()
    }
}

#[derive(Object)]
pub struct DequeIterator(pub(super) Walk);

#[class(name = "_deque_iterator", module = "collections", with(AnyIterator::ITERABLE))]
impl DequeIterator {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        deque: Ref<'_, Deque>,
        #[default(0)] skipped: isize,
    ) -> Owned<DequeIterator> {
        DequeIterator(Walk::new(vm, deque, skipped)).into_object()
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        self.0.next(vm, usize::checked_sub)
    }

    fn __length_hint__(&self) -> usize {
        self.0.remaining.load(Relaxed)
    }

    fn __reduce__(&self) -> PyResult {
        self.0.reduce(Self::class())
    }
}

#[derive(Object)]
pub struct DequeReverseIterator(pub(super) Walk);

#[class(name = "_deque_reverse_iterator", module = "collections", with(AnyIterator::ITERABLE))]
impl DequeReverseIterator {
    #[new]
    fn new(_class: ValueRef<'_>, vm: &mut Vm, deque: Ref<'_, Deque>, #[default(0)] skipped: isize) -> Owned<Self> {
        DequeReverseIterator(Walk::new(vm, deque, skipped)).into_object()
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        if self.0.remaining.load(Relaxed) == 0 {
            Ok(None)
        } else {
            self.0.next(vm, |_, remaining| remaining.checked_sub(1))
        }
    }

    fn __length_hint__(&self) -> usize {
        self.0.remaining.load(Relaxed)
    }

    fn __reduce__(&self) -> PyResult {
        self.0.reduce(Self::class())
    }
}
