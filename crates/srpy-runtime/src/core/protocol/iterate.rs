//! Iteration.

use srpy_compiler::CodeKind;

use crate::core::types::dict::{DictIterator, DictView, Part};
use crate::core::types::generator::Generator;
use crate::core::types::int::IntRef;
use crate::core::types::iterator::{Cursor, SequenceIterator};
use crate::core::types::list::ListIterator;
use crate::core::types::range::{Range, Short};
use crate::core::types::set::Members;
use crate::core::types::tuple::TupleIterator;
use crate::prelude::*;

/// Deals with an item and says so, or else leaves it alone. It can run no Python.
pub(crate) type ItemSink<'a> = &'a mut dyn FnMut(&mut Thread, ValueRef<'_>) -> bool;

/// Goes through an iterable from Rust. Lists, tuples and ranges need no iterator object.
pub enum Iter {
    List(Owned<List>, usize),
    Tuple(Owned<Tuple>, usize),
    Range(Short),
    Taken(std::vec::IntoIter<Value>),
    Other(Value),
}

impl Iter {
    /// The next item. It checks for interrupts, so a loop over it need not.
    #[inline(always)]
    pub fn next(&mut self, vm: &mut Vm) -> PyResult<Option<Value>> {
        vm.check_interrupts()?;
        let (item, index) = match self {
            Iter::List(list, index) => (list.get(vm, *index), index),
            Iter::Tuple(tuple, index) => (tuple.get(*index), index),
            Iter::Range(Short { len: 0, .. }) => return Ok(None),
            Iter::Range(rest) => {
                let item = int(rest.start);
                (rest.start, rest.len) = (rest.start + rest.step, rest.len - 1);
                return Ok(Some(item));
            }
            Iter::Taken(items) => return Ok(items.next()),
            Iter::Other(iterator) => return vm.next(iterator.view()),
        };
        *index += 1;
        Ok(item.map(Ref::own))
    }

    /// Like [`Iter::next`], but a generator first offers each item to `absorb`, and runs on if that takes it.
    #[inline(always)]
    pub fn next_offering(
        &mut self,
        vm: &mut Vm,
        mut absorb: impl FnMut(&mut Thread, ValueRef<'_>) -> bool,
    ) -> PyResult<Option<Value>> {
        let Iter::Other(iterator) = self else { return self.next(vm) };
        match iterator.view().downcast::<Generator>().filter(|generator| *generator.kind == CodeKind::Generator) {
            Some(generator) => {
                vm.check_interrupts()?;
                let mut sink: ItemSink<'_> = &mut absorb;
                Ok(vm.advance_generator(generator, Some(&mut sink)).catch::<exc::StopIteration>(vm)?.flatten())
            }
            None => self.next(vm),
        }
    }
}

/// The `dict` behind an exact one or a view, and what iterating gives of its entries.
#[inline(always)]
fn dict_part(iterable: ValueRef<'_>) -> Option<(Ref<'_, Dict>, Part)> {
    match iterable.downcast_slotless::<DictView>() {
        Some(view) => Some((view.payload().dict.view(), *view.part)),
        None => Some((iterable.downcast_slotless()?, Part::Keys)),
    }
}

impl Vm {
    pub fn is_iterable(&mut self, object: ValueRef<'_>) -> bool {
        self.has_special(object, name!("__iter__"))
            || self.has_special(object, name!("__getitem__")) && !object.class().layout.payload.not_iterable
    }

    pub fn is_iterator(&mut self, object: ValueRef<'_>) -> bool {
        object.class().native_next().is_some() || self.has_special(object, name!("__next__"))
    }

    /// `iter(iterable)`
    pub fn iter(&mut self, iterable: ValueRef<'_>) -> PyResult {
        if let Some(list) = iterable.downcast_slotless::<List>() {
            return ListIterator(Cursor::new(list, 0)).into_object().into_value();
        }
        if let Some(tuple) = iterable.downcast_slotless::<Tuple>() {
            return TupleIterator(Cursor::new(tuple, 0)).into_object().into_value();
        }
        if let Some((dict, part)) = dict_part(iterable) {
            return DictIterator::forwards(self, dict, part).into_value();
        }
        if iterable.downcast::<Generator>().is_some_and(|generator| *generator.kind == CodeKind::Generator) {
            return Ok(iterable.own());
        }
        let method = self.resolve(&iterable.class(), name!("__iter__")).value;
        match (method != Ref::none().word()).then(|| self.call_special(name!("__iter__"), &[iterable])).transpose()? {
            Some(Some(iterator)) => {
                if !self.is_iterator(iterator.view()) {
                    return Err(error!(
                        TypeError,
                        "iter() returned non-iterator of type '{}'",
                        iterator.view().type_name()
                    ));
                }
                Ok(iterator)
            }
            Some(None) if self.is_iterable(iterable) => SequenceIterator::over(iterable).into_value(),
            _ => Err(error!(TypeError, "'{}' object is not iterable", iterable.type_name())),
        }
    }

    /// `next(iterator)`, with `None` at the end.
    #[inline]
    pub fn next(&mut self, iterator: ValueRef<'_>) -> PyResult<Option<Value>> {
        self.next_or_stop(iterator)
            .or_else(|error| if error.is::<exc::StopIteration>(self) { Ok(None) } else { Err(error) })
    }

    /// Like [`Vm::next`], but a `StopIteration` that has been raised is passed on, with its value.
    #[inline(always)]
    pub fn next_or_stop(&mut self, iterator: ValueRef<'_>) -> PyResult<Option<Value>> {
        match iterator.downcast_slotless::<ListIterator>() {
            Some(iterator) => iterator.__next__(self),
            None if let Some(generator) =
                iterator.downcast::<Generator>().filter(|generator| *generator.kind == CodeKind::Generator) =>
            {
                self.advance_generator(generator, None)
            }
            None => self.next_generic(iterator),
        }
    }

    #[inline(never)]
    fn next_generic(&mut self, iterator: ValueRef<'_>) -> PyResult<Option<Value>> {
        if let Some(iterator) = iterator.downcast_slotless::<TupleIterator>() {
            return iterator.__next__(self);
        }
        match iterator.class().native_next() {
            Some(next) => self.check_stack().and_then(|()| next(self, iterator)),
            None => self.next_by_method(iterator).map(Some),
        }
    }

    /// `iterator.__next__()`
    pub fn next_by_method(&mut self, iterator: ValueRef<'_>) -> PyResult {
        self.call_special(name!("__next__"), &[iterator])?
            .ok_or_else(|| error!(TypeError, "'{}' object is not an iterator", iterator.type_name()))
    }

    #[inline]
    pub fn iterate(&mut self, iterable: ValueRef<'_>) -> PyResult<Iter> {
        Ok(match (iterable.downcast_slotless::<List>(), iterable.downcast_slotless::<Tuple>()) {
            (Some(list), _) => Iter::List(list.own(), 0),
            (_, Some(tuple)) => Iter::Tuple(tuple.own(), 0),
            _ => match iterable.downcast_slotless::<Range>().and_then(|range| range.short()) {
                Some(range) => Iter::Range(range),
                None => Iter::Other(self.iter(iterable)?),
            },
        })
    }

    /// Like [`Vm::iterate`], but the items of a built-in container are first taken in one atomic step.
    pub fn iterate_snapshot(&mut self, iterable: ValueRef<'_>) -> PyResult<Iter> {
        match self.snapshot(iterable) {
            Some(items) => Ok(Iter::Taken(items?.into_iter())),
            None => self.iterate(iterable),
        }
    }

    /// Like [`Vm::iterate`], for a caller that goes on to the end. If other threads may change a built-in container, it
    /// gives the items of one moment, as it would under the GIL. That is unless they are a list's, and may run Python.
    #[inline]
    pub fn iterate_whole(&mut self, iterable: ValueRef<'_>) -> PyResult<Iter> {
        let container = iterable.downcast::<DictView>().map_or(iterable, |view| view.payload().dict.any());
        let items = match iterable.downcast_slotless::<List>() {
            Some(list) => list.snapshot_if_plain(self),
            None => container.is_shared().then(|| self.snapshot(iterable)).flatten(),
        };
        match items {
            Some(items) => Ok(Iter::Taken(items?.into_iter())),
            None => self.iterate(iterable),
        }
    }

    /// The items of a built-in container that has its own `__iter__`, taken in one atomic step.
    pub fn snapshot(&mut self, iterable: ValueRef<'_>) -> Option<PyResult<Vec<Value>>> {
        if let Some(list) = iterable.downcast_slotless::<List>() {
            return Some(list.to_vec(self));
        }
        if let Some((dict, part)) = dict_part(iterable) {
            return Some(dict.to_vec(self, part));
        }
        // Those of an `OrderedDict` have an iterator of their own, but the same order.
        if let Some(view) = iterable.downcast::<DictView>() {
            return Some(view.dict.to_vec(self, *view.part));
        }
        if let Some(members) = Members::of(iterable).filter(|_| iterable.slot_count() == 0) {
            return Some(members.to_vec(self));
        }
        if let Some(dict) = iterable.downcast::<Dict>()
            && self.inherits(&dict.class(), Dict::class(), name!("__iter__"))
        {
            return Some(dict.to_vec(self, Part::Keys));
        }
        self.interpreter.library_snapshot.get().copied()?(self, iterable)
    }

    /// All the items of an iterable. Those of a built-in container are taken in one atomic step.
    pub fn collect(&mut self, iterable: ValueRef<'_>) -> PyResult<Vec<Value>> {
        if let Some(items) = self.snapshot(iterable) {
            return items;
        }
        let (mut items, mut collected) = (self.iterate(iterable)?, Vec::new());
        if let Iter::Range(range) = &items {
            collected.make_exact_room(range.len as usize)?;
        }
        while let Some(item) =
            items.next_offering(self, |_, item| collected.make_room(1).map(|()| collected.push(item.own())).is_ok())?
        {
            collected.make_room(1)?;
            collected.push(item);
        }
        Ok(collected)
    }

    /// `operator.length_hint(iterable)`, with `None` if it gives no hint.
    pub fn length_hint(&mut self, iterable: ValueRef<'_>) -> PyResult<Option<usize>> {
        if let Some(len) = self.try_len(iterable).catch::<exc::TypeError>(self)?.flatten() {
            return Ok(Some(len));
        }
        let hint = self.call_special(name!("__length_hint__"), &[iterable]).catch::<exc::TypeError>(self)?.flatten();
        let Some(hint) = hint.filter(|hint| !hint.view().is_not_implemented()) else { return Ok(None) };
        if IntRef::of(hint.view()).is_none() {
            return Err(error!(TypeError, "__length_hint__ must be an integer, not {}", hint.view().type_name()));
        }
        let hint = usize::try_from(self.to_integer::<isize>(hint.view(), "ssize_t")?);
        hint.map(Some).map_err(|_| error!(ValueError, "__length_hint__() should return >= 0"))
    }

    pub(crate) fn check_unpackable(&mut self, iterable: ValueRef<'_>) -> PyResult<()> {
        if self.is_iterable(iterable) {
            Ok(())
        } else {
            Err(error!(TypeError, "cannot unpack non-iterable {} object", iterable.type_name()))
        }
    }

    /// Exactly `count` items, as an assignment to several targets takes them.
    pub fn unpack(&mut self, iterable: ValueRef<'_>, count: usize) -> PyResult<Vec<Value>> {
        self.check_unpackable(iterable)?;
        let (mut items, mut unpacked) = (self.iterate(iterable)?, Vec::with_capacity(count));
        while let Some(item) = items.next(self)? {
            if unpacked.len() == count {
                let known = self
                    .try_len_fast(iterable)
                    .filter(|_| iterable.downcast::<Str>().is_none() && Members::of(iterable).is_none());
                let got = known.map(|len| format!(", got {len}")).unwrap_or_default();
                return Err(error!(ValueError, "too many values to unpack (expected {count}{got})"));
            }
            unpacked.push(item);
        }
        if unpacked.len() < count {
            return Err(error!(ValueError, "not enough values to unpack (expected {count}, got {})", unpacked.len()));
        }
        Ok(unpacked)
    }
}
