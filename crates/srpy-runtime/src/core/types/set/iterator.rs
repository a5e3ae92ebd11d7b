//! The iterator of `set` and `frozenset`.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::Members;
use crate::core::types::iterator::AnyIterator;
use crate::prelude::*;

#[derive(Object)]
pub struct SetIterator {
    /// Let go of at the end.
    set: Field,
    next_slot: AtomicUsize,
    remaining: AtomicUsize,
    /// The length that the set must keep. After a change, one that it cannot have.
    len: AtomicUsize,
}

impl SetIterator {
    pub(super) fn over(set: ValueRef<'_>, len: usize) -> Owned<SetIterator> {
        SetIterator { set: Field::new(set.own()), next_slot: 0.into(), remaining: len.into(), len: len.into() }
            .into_object()
    }
}

#[class(name = "set_iterator", with(AnyIterator::ITERABLE))]
impl SetIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let Some(members) = self.set.get(vm).and_then(Members::of) else { return Ok(None) };
        if members.len() != self.len.load(Relaxed) {
            self.len.store(usize::MAX, Relaxed);
            return Err(error!(RuntimeError, "Set changed size during iteration"));
        }
        let Some((slot, _, key)) = members.slots(vm).next_member(self.next_slot.load(Relaxed)) else {
            self.set.set(vm, None);
            return Ok(None);
        };
        self.next_slot.store(slot + 1, Relaxed);
        self.remaining.store(self.remaining.load(Relaxed).saturating_sub(1), Relaxed);
        Ok(Some(key.own()))
    }

    fn __length_hint__(&self, vm: &Vm) -> usize {
        let len = self.set.get(vm).and_then(Members::of).map(Members::len);
        if len == Some(self.len.load(Relaxed)) { self.remaining.load(Relaxed) } else { 0 }
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        let [next_slot, remaining, len] =
            [&self.next_slot, &self.remaining, &self.len].map(|count| count.load(Relaxed).into());
        vm.reduce_to_rest(
            SetIterator { set: Field::new(self.set.load(vm)), next_slot, remaining, len }.into_object().any(),
        )
    }
}
