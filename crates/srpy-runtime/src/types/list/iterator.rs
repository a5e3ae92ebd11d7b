//! The iterators of `list`.

use std::sync::atomic::Ordering::Relaxed;

use crate::prelude::*;
use crate::types::iterator::{AnyIterator, Cursor};

fn item_at(thread: &Thread, list: Ref<'_, List>, index: usize) -> Option<Value> {
    list.get(thread, index).map(Ref::own)
}

#[derive(Object)]
pub struct ListIterator(pub(super) Cursor<List>);

#[class(name = "list_iterator", with(AnyIterator::ITERABLE))]
impl ListIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        Ok(self.0.advance(vm, 1, item_at))
    }

    fn __length_hint__(&self, vm: &Vm) -> usize {
        self.0.sequence.get(vm).map_or(0, |list| list.len(vm).saturating_sub(self.0.next.load(Relaxed) as usize))
    }

    fn __setstate__(&self, vm: &Vm, index: isize) {
        self.0.sequence.get(vm).inspect(|list| self.0.next.store(index.clamp(0, list.len(vm) as isize), Relaxed));
    }
}

#[derive(Object)]
pub struct ListReverseIterator(pub(super) Cursor<List>);

#[class(name = "list_reverseiterator", with(AnyIterator::ITERABLE))]
impl ListReverseIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        Ok(self.0.advance(vm, -1, item_at))
    }

    fn __length_hint__(&self, vm: &Vm) -> usize {
        let left = (self.0.next.load(Relaxed) + 1) as usize;
        self.0.sequence.get(vm).filter(|list| left <= list.len(vm)).map_or(0, |_| left)
    }
}
