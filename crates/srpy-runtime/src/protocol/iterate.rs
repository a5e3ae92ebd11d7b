//! Iteration.

use crate::prelude::*;
use crate::types::iterator::SequenceIterator;

/// Goes through an iterable from Rust. Lists and tuples need no iterator object.
pub enum Iter {
    List(Owned<List>, usize),
    Tuple(Owned<Tuple>, usize),
    Other(Value),
}

impl Iter {
    /// The next item. It checks for interrupts, so a loop over it need not.
    #[inline]
    pub fn next(&mut self, vm: &mut Vm) -> PyResult<Option<Value>> {
        vm.check_interrupts()?;
        let (item, index) = match self {
            Iter::List(list, index) => (list.get(vm, *index), index),
            Iter::Tuple(tuple, index) => (tuple.get(*index), index),
            Iter::Other(iterator) => return vm.next(iterator.view()),
        };
        *index += 1;
        Ok(item.map(Ref::own))
    }
}

impl Vm {
    pub fn is_iterable(&mut self, object: Obj<'_>) -> bool {
        self.special(object, name!("__iter__")).is_some() || self.special(object, name!("__getitem__")).is_some()
    }

    pub fn is_iterator(&mut self, object: Obj<'_>) -> bool {
        object.class().native_next().is_some() || self.special(object, name!("__next__")).is_some()
    }

    /// `iter(iterable)`
    pub fn iter(&mut self, iterable: Obj<'_>) -> PyResult {
        match self.special(iterable, name!("__iter__")) {
            Some(method) if !method.view().is_none() => {
                let iterator = self.call_unbound(method.view(), &[iterable])?;
                if !self.is_iterator(iterator.view()) {
                    return Err(error!(
                        TypeError,
                        "iter() returned non-iterator of type '{}'",
                        iterator.view().type_name()
                    ));
                }
                Ok(iterator)
            }
            None if self.is_iterable(iterable) => SequenceIterator::over(iterable).into_value(),
            _ => Err(error!(TypeError, "'{}' object is not iterable", iterable.type_name())),
        }
    }

    /// `next(iterator)`, with `None` at the end.
    #[inline]
    pub fn next(&mut self, iterator: Obj<'_>) -> PyResult<Option<Value>> {
        let next = match iterator.class().native_next() {
            Some(next) => self.check_stack().and_then(|()| next(self, iterator)),
            None => self.next_by_method(iterator).map(Some),
        };
        Ok(next.catch::<exc::StopIteration>(self)?.flatten())
    }

    /// `iterator.__next__()`
    pub fn next_by_method(&mut self, iterator: Obj<'_>) -> PyResult {
        self.call_special(name!("__next__"), &[iterator])?
            .ok_or_else(|| error!(TypeError, "'{}' object is not an iterator", iterator.type_name()))
    }

    #[inline]
    pub fn iterate(&mut self, iterable: Obj<'_>) -> PyResult<Iter> {
        Ok(match (iterable.downcast_slotless::<List>(), iterable.downcast_slotless::<Tuple>()) {
            (Some(list), _) => Iter::List(list.own(), 0),
            (_, Some(tuple)) => Iter::Tuple(tuple.own(), 0),
            _ => Iter::Other(self.iter(iterable)?),
        })
    }

    /// All the items of an iterable. Those of a list are taken in one atomic step.
    pub fn collect(&mut self, iterable: Obj<'_>) -> PyResult<Vec<Value>> {
        if let Some(list) = iterable.downcast_slotless::<List>() {
            return list.to_vec(self);
        }
        let (mut items, mut collected) = (self.iterate(iterable)?, Vec::new());
        while let Some(item) = items.next(self)? {
            collected.try_reserve(1)?;
            collected.push(item);
        }
        Ok(collected)
    }

    pub(crate) fn check_unpackable(&mut self, iterable: Obj<'_>) -> PyResult<()> {
        if self.is_iterable(iterable) {
            Ok(())
        } else {
            Err(error!(TypeError, "cannot unpack non-iterable {} object", iterable.type_name()))
        }
    }

    /// Exactly `count` items, as an assignment to several targets takes them.
    pub fn unpack(&mut self, iterable: Obj<'_>, count: usize) -> PyResult<Vec<Value>> {
        self.check_unpackable(iterable)?;
        let (mut items, mut unpacked) = (self.iterate(iterable)?, Vec::with_capacity(count));
        while let Some(item) = items.next(self)? {
            if unpacked.len() == count {
                let known = self.quick_len(iterable).filter(|_| iterable.downcast::<Str>().is_none());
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
