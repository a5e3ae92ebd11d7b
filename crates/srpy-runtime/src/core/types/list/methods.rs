//! The class `list`.

use stackref::cell::Vector;

use super::iterator::{ListIterator, ListReverseIterator};
use super::sort;
use crate::core::protocol::natively_equal;
use crate::core::types::generic_alias::GenericAlias;
use crate::core::types::iterator::Cursor;
use crate::core::types::sequence::{joined, repeat_count, repeated, search_range};
use crate::core::types::slice::{Subscript, clamped_position, position};
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

fn repeat(items: &[Value], times: usize) -> PyResult<Vector> {
    match items {
        [item] => Ok(Vector::collect(std::iter::repeat_n(item, times).cloned())?),
        _ => Ok(Vector::collect(repeated(Owned::view_all(items), times)?)?),
    }
}

/// Whether two slices of one length are equal, if that can be said without running any code.
fn natively_all_equal(left: &[Value], right: &[Value]) -> Option<bool> {
    let mut comparisons = left.iter().zip(right).map(|(left, right)| natively_equal(left.view(), right.view()));
    comparisons.find(|&is_equal| is_equal != Some(true)).unwrap_or(Some(true))
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, List>, other: ValueRef<'_>) -> PyResult {
    let Some(other) = other.downcast::<List>() else { return Ok(not_implemented()) };
    if matches!(op, CompareOp::Equal | CompareOp::NotEqual) && this.len(vm) != other.len(vm) {
        return Ok(boolean(op == CompareOp::NotEqual));
    }
    if let (Some(left), Some(right)) = (this.items.as_local(vm), other.items.as_local(vm))
        && matches!(op, CompareOp::Equal | CompareOp::NotEqual)
        && let Some(equal) = natively_all_equal(left, right)
    {
        return Ok(boolean(equal == (op == CompareOp::Equal)));
    }
    vm.compare_sequences(
        op,
        |thread, index| this.get(thread, index).map(Ref::own),
        |thread, index| other.get(thread, index).map(Ref::own),
    )
}

fn assignment_out_of_range() -> PyErr {
    error!(IndexError, "list assignment index out of range")
}

comparisons!(List, Ref<'_, List>, compare);

/// A mutable sequence. It starts empty, or with the items of an iterable.
#[class(name = "list", subclassable, unhashable, sequence, with(GenericAlias::SUBSCRIPTABLE, List::COMPARISONS))]
impl List {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<List>> {
        List::default().into_instance_of(vm, class)
    }

    #[parameters = "iterable=(), /"]
    fn __init__(this: Ref<'_, List>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        // A subclass's own `__new__` may take keywords.
        let has_own_keywords = args.names.is_some() && !vm.inherits(&this.class(), List::class(), name!("__new__"));
        let iterable = if has_own_keywords { Args::new(args.positional()) } else { args }.at_most_one("list")?;
        this.clear(vm);
        iterable.map_or(Ok(()), |iterable| this.extend_from(vm, iterable))
    }

    fn __repr__(this: Ref<'_, List>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.repr_once(this.any(), "[...]", |vm| {
            let (mut text, mut index) = (StrBuilder::default(), 0);
            text.push("[")?;
            while let Some(item) = this.get(vm, index).map(Ref::own) {
                text.push(if index == 0 { "" } else { ", " })?;
                vm.write_repr(&mut text, item.view())?;
                index += 1;
            }
            text.push("]")?;
            text.finish()
        })
    }

    fn __len__(&self, vm: &Vm) -> usize {
        self.len(vm)
    }

    fn __sizeof__(&self, vm: &mut Vm) -> usize {
        size_of::<List>() + self.items.edit(vm, |items| items.capacity()) * size_of::<Value>()
    }

    fn __iter__(this: Ref<'_, List>) -> Owned<ListIterator> {
        ListIterator(Cursor::new(this, 0)).into_object()
    }

    fn __reversed__(this: Ref<'_, List>, vm: &Vm) -> Owned<ListReverseIterator> {
        ListReverseIterator(Cursor::new(this, this.len(vm) as isize - 1)).into_object()
    }

    fn __contains__(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<bool> {
        self.contains(vm, item)
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        match Subscript::new(vm, key, "list")? {
            Subscript::Slice(bounds) => self.get_slice(vm, bounds).into_value(),
            Subscript::Index(index) => {
                self.item_at(vm, index).ok_or_else(|| error!(IndexError, "list index out of range"))
            }
        }
    }

    fn __setitem__(&self, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        match Subscript::new(vm, key, "list")? {
            Subscript::Slice(bounds) => self.set_slice(vm, bounds, value),
            Subscript::Index(index) => self.items.edit(vm, |items| {
                items.replace(position(index, items.len()).ok_or_else(assignment_out_of_range)?, value.own());
                Ok(())
            }),
        }
    }

    fn __delitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        match Subscript::new(vm, key, "list")? {
            Subscript::Slice(bounds) => self.delete_slice(vm, bounds),
            Subscript::Index(index) => self.items.edit(vm, |items| {
                items.remove(position(index, items.len()).ok_or_else(assignment_out_of_range)?);
                Ok(())
            }),
        }
    }

    fn __add__(this: Ref<'_, List>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let Some(other) = other.downcast::<List>() else { return vm.refuse_operand(BinaryOp::Add, this.any(), other) };
        if let (Some(left), Some(right)) = (this.items.as_local(vm), other.items.as_local(vm)) {
            return List::new(joined(Owned::view_all(left), Owned::view_all(right))).into_value();
        }
        let (left, right) = (this.to_vec(vm)?, other.to_vec(vm)?);
        List::new(joined(Owned::view_all(&left), Owned::view_all(&right))).into_value()
    }

    fn __iadd__(this: Ref<'_, List>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        this.extend_from(vm, other)?;
        this.into_value()
    }

    #[name = "__mul__"]
    #[name = "__rmul__"]
    fn multiply(this: Ref<'_, List>, vm: &mut Vm, times: ValueRef<'_>) -> PyResult {
        let Some(times) = repeat_count(vm, times)? else {
            return vm.refuse_operand(BinaryOp::Multiply, this.any(), times);
        };
        List { items: this.items.edit(vm, |items| repeat(items, times))? }.into_object().into_value()
    }

    fn __imul__(this: Ref<'_, List>, vm: &mut Vm, times: ValueRef<'_>) -> PyResult {
        let Some(times) = repeat_count(vm, times)? else {
            return vm.refuse_operand(BinaryOp::Multiply, this.any(), times);
        };
        this.items.edit(vm, |items| repeat(items, times).map(|repeated| items.assign(repeated)))?;
        this.into_value()
    }

    /// Add an item at the end.
    fn append(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<()> {
        self.push(vm, item.own())
    }

    /// Add the items of an iterable at the end.
    fn extend(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<()> {
        self.extend_from(vm, iterable)
    }

    /// Put an item before the one at index.
    fn insert(&self, vm: &mut Vm, index: isize, item: ValueRef<'_>) -> PyResult<()> {
        Ok(self.items.edit(vm, |items| items.insert(clamped_position(index, items.len()), item.own()))?)
    }

    /// Take out the item at index, by default the last one, and return it.
    fn pop(&self, vm: &mut Vm, #[default(-1)] index: isize) -> PyResult {
        self.items.edit(vm, |items| match position(index, items.len()) {
            Some(position) => Ok(items.remove(position)),
            None if items.is_empty() => Err(error!(IndexError, "pop from empty list")),
            None => Err(error!(IndexError, "pop index out of range")),
        })
    }

    /// Take out the first item that equals value.
    fn remove(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<()> {
        let is_removed = self.items.edit(vm, |items| {
            let mut comparisons = items.iter().map(|item| natively_equal(item.view(), value)).enumerate();
            let Some((position, is_equal)) = comparisons.find(|&(_, is_equal)| is_equal != Some(false)) else {
                return Some(false);
            };
            is_equal.inspect(|_| drop(items.remove(position)))
        });
        if is_removed == Some(true) {
            return Ok(());
        }
        while is_removed.is_none()
            && let Some((position, found)) = self.find(vm, value, 0..usize::MAX)?
        {
            let is_still_there = |item: &Value| item.view().is(found.view());
            if self
                .items
                .edit(vm, |items| items.get(position).is_some_and(is_still_there).then(|| items.remove(position)))
                .is_some()
            {
                return Ok(());
            }
        }
        Err(error!(ValueError, "list.remove(x): x not in list"))
    }

    /// Take out all the items.
    fn clear(&self, vm: &mut Vm) {
        self.items.edit(vm, |items| items.assign(Vector::default()));
    }

    /// Return a new list with the same items.
    fn copy(&self, vm: &mut Vm) -> PyResult<Owned<List>> {
        self.items.edit(vm, |items| List::new(items.iter().cloned()))
    }

    /// Return the position of the first item that equals value.
    fn index(
        &self,
        vm: &mut Vm,
        value: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        stop: Option<ValueRef<'_>>,
    ) -> PyResult<usize> {
        let range = search_range(vm, [start, stop], |thread| self.len(thread))?;
        let found = self.find(vm, value, range)?;
        found.map(|(position, _)| position).ok_or_else(|| error!(ValueError, "list.index(x): x not in list"))
    }

    /// Return how many items equal value.
    fn count(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<usize> {
        let count_natively = |thread: &Thread| {
            self.items.items(thread).iter().map(|item| natively_equal(item, value).map(usize::from)).sum::<Option<_>>()
        };
        if let Some(count) = self.items.read(vm, count_natively) {
            return Ok(count);
        }
        let (mut count, mut next) = (0, 0);
        while let Some((position, _)) = self.find(vm, value, next..usize::MAX)? {
            (count, next) = (count + 1, position + 1);
        }
        Ok(count)
    }

    /// Reverse the items in place.
    fn reverse(&self, vm: &mut Vm) {
        self.items.edit(vm, |items| (0..items.len() / 2).for_each(|index| items.swap(index, items.len() - 1 - index)));
    }

    /// Sort the items in place, by key(item) if a key is given. Equal items keep their order.
    pub fn sort(
        &self,
        vm: &mut Vm,
        #[keyword]
        #[or_none]
        key: Option<ValueRef<'_>>,
        #[keyword]
        #[default(false)]
        reverse: bool,
    ) -> PyResult<()> {
        if key.is_none() && self.items.is_shared() && sort::sort_natively(vm, self, reverse) {
            return Ok(());
        }
        // The list is empty meanwhile, which is how a change made by a comparison is noticed.
        let (mut taken, mut sorted) = self.items.edit(vm, |items| {
            let mut taken = Vec::new();
            taken.make_exact_room(items.len())?;
            // Without room to put the items back in, they would be lost.
            let sorted = Vector::of_nones(items.len())?;
            taken.extend_from_slice(items);
            items.assign(Vector::default());
            Ok::<_, PyErr>((taken, sorted))
        })?;
        let outcome = sort::sort(vm, &mut taken, key, reverse);
        // The finalizers of the keys may change the list too.
        vm.handle_events();
        sorted.as_unique_mut().swap_with_slice(&mut taken);
        let was_changed = self.items.edit(vm, |items| {
            let was_changed = items.capacity() != 0;
            items.assign(sorted);
            was_changed
        });
        outcome?;
        if was_changed { Err(error!(ValueError, "list modified during sort")) } else { Ok(()) }
    }
}
