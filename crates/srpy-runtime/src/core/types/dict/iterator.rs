//! The iterators of `dict` and of its views.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use stackref::Blueprint;
use stackref::cell::Entry;

use super::Part;
use crate::core::types::iterator::AnyIterator;
use crate::prelude::*;

/// The payload of all six classes.
#[derive(Object)]
pub struct DictIterator {
    /// Let go of at the end.
    dict: Field<Dict>,
    /// The entries on one side of this position have been given.
    position: AtomicUsize,
    remaining: AtomicUsize,
    /// The length that the dict must keep. After a change, one that it cannot have.
    len: AtomicUsize,
    pub part: Leaf<Part>,
    is_reversed: bool,
}

impl DictIterator {
    #[inline]
    fn new(
        class: Ref<'_, Type>,
        dict: Ref<'_, Dict>,
        len: usize,
        part: Part,
        end: Option<usize>,
    ) -> Owned<DictIterator> {
        Blueprint::of_class(class).build(DictIterator {
            dict: Field::new(dict.own()),
            position: end.unwrap_or(0).into(),
            remaining: len.into(),
            len: len.into(),
            part: Leaf(part),
            is_reversed: end.is_some(),
        })
    }

    pub fn forwards(thread: &Thread, dict: Ref<'_, Dict>, part: Part) -> Owned<DictIterator> {
        let class = match part {
            Part::Keys => DictIterator::class(),
            Part::Values => ValueIterator::class(),
            Part::Items => ItemIterator::class(),
        };
        DictIterator::new(class, dict, dict.len(thread), part, None)
    }

    pub fn backwards(thread: &Thread, dict: Ref<'_, Dict>, part: Part) -> Owned<DictIterator> {
        let class = match part {
            Part::Keys => ReverseKeyIterator::class(),
            Part::Values => ReverseValueIterator::class(),
            Part::Items => ReverseItemIterator::class(),
        };
        DictIterator::new(class, dict, dict.len(thread), part, Some(dict.table.positions(thread).end))
    }

    /// The entry that comes next from `position`, and the position beyond it.
    #[inline(always)]
    fn step<'a>(&self, thread: &'a Thread, dict: &'a Dict, position: usize) -> Option<(Entry<'a>, usize)> {
        if self.is_reversed {
            let positions = Some(dict.table.positions(thread)).filter(|positions| position <= positions.end)?;
            (positions.start..position).rev().find_map(|position| Some((dict.table.entry(thread, position)?, position)))
        } else {
            dict.table.entries(thread, position).next().map(|entry| (entry, entry.position + 1))
        }
    }

    /// The dict, while some of its entries are still to come.
    #[inline]
    pub fn unfinished_dict<'a>(&'a self, thread: &'a Thread) -> Option<Ref<'a, Dict>> {
        self.dict.get(thread).filter(|_| self.remaining.load(Relaxed) != 0)
    }

    /// Gives what `take` makes of the next entry.
    #[inline(always)]
    pub fn advance<R>(&self, thread: &mut Thread, take: impl FnOnce(Entry<'_>) -> R) -> PyResult<Option<R>> {
        let Some(dict) = self.dict.get(thread) else { return Ok(None) };
        if dict.len(thread) != self.len.load(Relaxed) {
            self.len.store(usize::MAX, Relaxed);
            return Err(error!(RuntimeError, "dictionary changed size during iteration"));
        }
        let next = self.step(thread, dict.payload(), self.position.load(Relaxed));
        if let (Some((entry, position)), Some(remaining)) = (next, self.remaining.load(Relaxed).checked_sub(1)) {
            self.position.store(position, Relaxed);
            self.remaining.store(remaining, Relaxed);
            return Ok(Some(take(entry)));
        }
        // Threads that share this iterator may have used up the count between them.
        let has_other_keys = next.is_some() && !self.dict.is_shared();
        self.dict.set(thread, None);
        if has_other_keys { Err(error!(RuntimeError, "dictionary keys changed during iteration")) } else { Ok(None) }
    }
}

#[methods(STEPPING)]
impl DictIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        self.advance(vm, |entry| self.part.of(entry))?.transpose()
    }

    fn __length_hint__(&self, vm: &Vm) -> usize {
        let is_valid = self.dict.get(vm).is_some_and(|dict| dict.len(vm) == self.len.load(Relaxed));
        if is_valid { self.remaining.load(Relaxed) } else { 0 }
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        let copy = DictIterator {
            dict: Field::new(self.dict.load(vm)),
            position: self.position.load(Relaxed).into(),
            remaining: self.remaining.load(Relaxed).into(),
            len: self.len.load(Relaxed).into(),
            ..*self
        };
        vm.reduce_to_rest(copy.into_object().any())
    }
}

#[class(name = "dict_keyiterator", with(DictIterator::STEPPING, AnyIterator::ITERABLE))]
impl DictIterator {}

macro_rules! iterator_classes {
    ($($rust:ident $name:literal,)*) => {$(
        struct $rust;
        #[class(name = $name, with(DictIterator::STEPPING, AnyIterator::ITERABLE))]
        impl $rust {}
    )*};
}

iterator_classes! {
    ValueIterator "dict_valueiterator",
    ItemIterator "dict_itemiterator",
    ReverseKeyIterator "dict_reversekeyiterator",
    ReverseValueIterator "dict_reversevalueiterator",
    ReverseItemIterator "dict_reverseitemiterator",
}
