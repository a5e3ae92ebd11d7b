//! `list`

mod iterator;
mod merge_sort;
mod methods;
mod sort;

pub use iterator::ListIterator;
use stackref::cell::{Items, Vector, VectorEditor};

use crate::core::protocol::{is_plain_data, natively_equal};
use crate::core::types::slice::{Bounds, position};
use crate::prelude::*;

#[derive(Object, Default)]
pub struct List {
    items: Vector,
}

fn owned(items: Items<'_>) -> PyResult<Vec<Value>> {
    let mut copy = Vec::new();
    copy.make_exact_room(items.len())?;
    copy.extend(items.iter().map(Ref::own));
    Ok(copy)
}

impl List {
    #[inline]
    pub fn new(items: impl IntoIterator<Item = Value, IntoIter: ExactSizeIterator>) -> PyResult<Owned<List>> {
        Ok(List { items: Vector::collect(items.into_iter())? }.into_object())
    }

    pub fn from_vec(items: Vec<Value>) -> PyResult<Owned<List>> {
        List::new(items)
    }

    /// `list(iterable)`
    pub fn from_iterable(vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<Owned<List>> {
        let list = List::default().into_object();
        list.extend_from(vm, iterable)?;
        Ok(list)
    }

    #[inline(always)]
    pub fn items(&self) -> &Vector {
        &self.items
    }

    #[inline(always)]
    pub fn len(&self, thread: &Thread) -> usize {
        self.items.len(thread)
    }

    #[inline(always)]
    pub fn get<'a>(&'a self, thread: &'a Thread, index: usize) -> Option<ValueRef<'a>> {
        self.items.get(thread, index)
    }

    #[inline(always)]
    pub fn push(&self, thread: &mut Thread, item: Value) -> PyResult<()> {
        Ok(self.items.push(thread, item)?)
    }

    /// The items, in one atomic step.
    pub fn to_vec(&self, thread: &mut Thread) -> PyResult<Vec<Value>> {
        self.items.read(thread, |thread| owned(self.items.items(thread)))
    }

    /// The items of one moment, if other threads may change the list and no item can run Python. The GIL would then make
    /// one step of a whole pass over it.
    pub fn snapshot_if_plain(&self, thread: &mut Thread) -> Option<PyResult<Vec<Value>>> {
        self.items.is_shared().then(|| {
            self.items.read(thread, |thread| {
                Some(self.items.items(thread)).filter(|items| items.iter().all(is_plain_data)).map(owned)
            })
        })?
    }

    /// `self[index]`, in one atomic step.
    #[inline]
    pub fn item_at(&self, thread: &mut Thread, index: isize) -> Option<Value> {
        self.items.read(thread, |thread| self.get(thread, position(index, self.len(thread))?).map(Ref::own))
    }

    /// Runs `edit` on this list and on the items of `iterable`, which are all taken first.
    #[inline]
    fn edit_with(
        &self,
        vm: &mut Vm,
        iterable: ValueRef<'_>,
        edit: impl FnOnce(&mut VectorEditor<'_>, &[ValueRef<'_>]) -> PyResult<()>,
    ) -> PyResult<()> {
        if let Some(tuple) = iterable.downcast_slotless::<Tuple>() {
            return self.items.edit(vm, |items| edit(items, tuple.as_slice()));
        }
        let source = iterable.downcast_slotless::<List>();
        if let Some((mut items, source)) =
            source.and_then(|source| self.items.edit_local_from(vm, &source.payload().items))
        {
            return edit(&mut items, Owned::view_all(source));
        }
        let source = vm.collect(iterable)?;
        self.items.edit(vm, |items| edit(items, Owned::view_all(&source)))
    }

    pub fn extend_from(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<()> {
        if iterable.downcast_slotless::<List>().is_some() || iterable.downcast_slotless::<Tuple>().is_some() {
            return self.edit_with(vm, iterable, |items, source| Ok(items.splice(items.len()..items.len(), source)?));
        }
        if let Some(source) = vm.snapshot(iterable).transpose()? {
            return self.items.edit(vm, |items| {
                items.reserve(source.len())?;
                Ok(source.into_iter().try_for_each(|item| items.push(item))?)
            });
        }
        if iterable.downcast::<List>().is_some_and(|list| std::ptr::eq(self, list.payload())) {
            let source = self.to_vec(vm)?;
            return Ok(self
                .items
                .edit(vm, |items| items.splice(items.len()..items.len(), Owned::view_all(&source)))?);
        }
        let mut source = vm.iterate(iterable)?;
        let is_generator = iterable.downcast::<super::generator::Generator>().is_some();
        let expected = if is_generator { 0 } else { vm.length_hint(iterable)?.unwrap_or(0) };
        // A hint that no list could meet is taken for a lie.
        self.items.edit(vm, |items| {
            if items.len() + expected > isize::MAX as usize { Ok(()) } else { items.reserve(expected) }
        })?;
        while let Some(item) = source.next_offering(vm, |thread, item| self.push(thread, item.own()).is_ok())? {
            self.push(vm, item)?;
        }
        Ok(())
    }

    #[inline]
    pub fn get_slice(&self, thread: &mut Thread, bounds: Bounds) -> PyResult<Owned<List>> {
        self.items.edit(thread, |items| {
            let items: &[Value] = items;
            List::new(bounds.select(items.len()).positions().map(|position| items[position].clone()))
        })
    }

    #[inline]
    pub fn set_slice(&self, vm: &mut Vm, bounds: Bounds, iterable: ValueRef<'_>) -> PyResult<()> {
        if iterable.downcast::<List>().is_none() && !vm.is_iterable(iterable) {
            return Err(error!(TypeError, "must assign iterable to extended slice"));
        }
        self.edit_with(vm, iterable, |items, source| {
            let selection = bounds.select(items.len());
            match selection.as_range() {
                Some(range) => items.splice(range, source)?,
                None if selection.len == source.len() => selection
                    .positions()
                    .zip(source)
                    .for_each(|(position, item)| drop(items.replace(position, item.own()))),
                None => {
                    return Err(error!(
                        ValueError,
                        "attempt to assign sequence of size {} to extended slice of size {}",
                        source.len(),
                        selection.len
                    ));
                }
            }
            Ok(())
        })
    }

    fn delete_slice(&self, thread: &mut Thread, bounds: Bounds) -> PyResult<()> {
        self.items.edit(thread, |items| {
            let selection = bounds.select(items.len());
            if let Some(range) = selection.as_range() {
                return Ok(items.splice(range, &[])?);
            }
            let (mut is_kept, mut kept) = (Vec::new(), Vec::new());
            is_kept.make_exact_room(items.len())?;
            kept.make_exact_room(items.len() - selection.len)?;
            is_kept.resize(items.len(), true);
            selection.positions().for_each(|position| is_kept[position] = false);
            kept.extend(items.iter().zip(is_kept).filter(|(_, is_kept)| *is_kept).map(|(item, _)| item.clone()));
            items.assign(Vector::collect(kept.into_iter())?);
            Ok(())
        })
    }

    /// `item in self`
    pub fn contains(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<bool> {
        Ok(self.find(vm, item, 0..usize::MAX)?.is_some())
    }

    /// The first position in `range` whose item equals `wanted`, and that item. Comparing may change the list.
    /// If that runs no Python, the search is one atomic step.
    fn find(
        &self,
        vm: &mut Vm,
        wanted: ValueRef<'_>,
        range: std::ops::Range<usize>,
    ) -> PyResult<Option<(usize, Value)>> {
        let mut start = range.start;
        loop {
            let candidate = self.items.read(vm, |thread| {
                let items = self.items.items(thread);
                (start..range.end.min(items.len())).find_map(|position| {
                    let item = items.get(position)?;
                    let is_equal = natively_equal(item, wanted);
                    (is_equal != Some(false)).then(|| (position, item.own(), is_equal.is_some()))
                })
            });
            let Some((position, item, is_equal)) = candidate else { return Ok(None) };
            if is_equal || vm.equals(item.view(), wanted)? {
                return Ok(Some((position, item)));
            }
            vm.check_interrupts()?;
            start = position + 1;
        }
    }
}
