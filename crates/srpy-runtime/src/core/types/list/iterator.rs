//! The iterators of `list`.

use crate::core::types::iterator::{AnyIterator, Cursor};
use crate::prelude::*;

#[inline(always)]
fn item_at(thread: &Thread, list: Ref<'_, List>, index: usize) -> Option<Value> {
    list.get(thread, index).map(Ref::own)
}

#[derive(Object)]
pub struct ListIterator(pub Cursor<List>);

#[class(name = "list_iterator", with(AnyIterator::ITERABLE))]
impl ListIterator {
    #[inline]
    pub(crate) fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        Ok(self.0.advance(vm, 1, item_at))
    }

    fn __length_hint__(&self, vm: &Vm) -> usize {
        self.0.remaining(vm, |list| list.len(vm))
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        self.0.reduce(vm, name!("iter"), List::default().into_object().any())
    }

    fn __setstate__(&self, vm: &Vm, index: isize) {
        if let Some(list) = self.0.sequence.get(vm) {
            self.0.next.store(index.clamp(-1, list.len(vm) as isize), std::sync::atomic::Ordering::Relaxed);
        }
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
        self.0.sequence.get(vm).map_or(0, |list| self.0.remaining_backwards(list.len(vm)))
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        self.0.reduce(vm, name!("reversed"), List::default().into_object().any())
    }

    fn __setstate__(&self, vm: &Vm, index: isize) {
        self.0.sequence.get(vm).inspect(|list| self.0.seek_backwards(index, list.len(vm)));
    }
}
