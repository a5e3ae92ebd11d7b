//! `tee`. The iterators share a linked list of blocks, and the blocks that all have passed are freed.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::prelude::*;
use stackref::cell::Vector;

const BLOCK_SIZE: usize = 64;

#[derive(Object)]
struct Block {
    iterator: Value,
    items: Vector,
    next: Field<Block>,
    is_reading: AtomicBool,
}

impl Block {
    fn new(iterator: Value) -> Owned<Block> {
        Owned::new(Block { iterator, items: Vector::default(), next: Field::default(), is_reading: false.into() })
    }

    /// The item at `index`, which is at most one beyond those that have been read.
    fn item(&self, vm: &mut Vm, index: usize) -> PyResult<Option<Value>> {
        if let Some(item) = self.items.get(vm, index) {
            return Ok(Some(item.own()));
        }
        if self.is_reading.swap(true, Acquire) {
            return Err(error!(RuntimeError, "cannot re-enter the tee iterator"));
        }
        // Another thread may have read it just now.
        let outcome = if index < self.items.len(vm) { Ok(()) } else { self.read(vm) };
        self.is_reading.store(false, Release);
        outcome.map(|()| self.items.get(vm, index).map(Ref::own))
    }

    fn read(&self, vm: &mut Vm) -> PyResult<()> {
        let item = vm.next_or_stop(self.iterator.view())?;
        Ok(item.map_or(Ok(()), |item| self.items.edit(vm, |items| items.push(item)))?)
    }
}

/// A block, and the index of the next item in it.
#[derive(Object)]
pub struct Tee(Guarded<(Owned<Block>, usize)>);

impl Tee {
    pub(super) fn over(vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<Owned<Tee>> {
        Ok(match vm.iter(iterable)?.downcast::<Tee>() {
            Ok(tee) => tee.copy(vm),
            Err(iterator) => Tee(Guarded::new((Block::new(iterator), 0))).into_object(),
        })
    }
}

/// An iterator that can be copied.
#[class(name = "_tee", module = "itertools", weakref, with(AnyIterator::ITERABLE))]
impl Tee {
    #[new]
    fn new(_class: ValueRef<'_>, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<Owned<Tee>> {
        Tee::over(vm, iterable)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let (mut block, mut index) = self.0.with(vm, |place, _| place.clone());
        if index == BLOCK_SIZE {
            let next =
                block.next.load(vm).unwrap_or_else(|| block.next.get_or_set(vm, Block::new(block.iterator.clone())));
            (block, index) = (next, 0);
        }
        let item = block.item(vm, index)?;
        self.0.with(vm, |place, _| *place = (block, index + usize::from(item.is_some())));
        Ok(item)
    }

    /// Return an independent iterator from this place on.
    #[name = "__copy__"]
    pub(super) fn copy(&self, vm: &mut Vm) -> Owned<Tee> {
        Tee(Guarded::new(self.0.with(vm, |place, _| place.clone()))).into_object()
    }
}
