//! The class `dict`.

use super::{DictIterator, DictView, Part};
use crate::core::object::error::key_error;
use crate::core::types::generic_alias::GenericAlias;
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, Dict>, other: ValueRef<'_>) -> PyResult {
    match (op, other.downcast::<Dict>()) {
        (CompareOp::Equal | CompareOp::NotEqual, Some(other)) => {
            Ok(boolean(this.equals(vm, &other)? == (op == CompareOp::Equal)))
        }
        _ => Ok(not_implemented()),
    }
}

fn union(vm: &mut Vm, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
    let (Some(left), Some(_)) = (left.downcast::<Dict>(), right.downcast::<Dict>()) else {
        return Ok(not_implemented());
    };
    let union = Dict::shallow_copy(left, vm)?;
    union.update_from(vm, right)?;
    union.into_value()
}

impl Dict {
    /// `dict.__getitem__`
    #[inline]
    pub fn subscript(this: Ref<'_, Dict>, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        match this.get(vm, key)? {
            Some(value) => Ok(value),
            None => vm.call_special(name!("__missing__"), &[this.any(), key])?.ok_or_else(|| key_error(key)),
        }
    }

    /// `dict.__repr__`
    pub fn repr(this: Ref<'_, Dict>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.repr_once(this.any(), "{...}", |vm| {
            let mut text = StrBuilder::default();
            text.push("{")?;
            for (index, (key, value)) in this.to_pairs(vm).into_iter().enumerate() {
                text.push(if index == 0 { "" } else { ", " })?;
                vm.write_repr(&mut text, key.view())?;
                text.push(": ")?;
                vm.write_repr(&mut text, value.view())?;
            }
            text.push("}")?;
            text.finish()
        })
    }
}

comparisons!(Dict, Ref<'_, Dict>, compare);

/// A mutable mapping. It starts with the entries of a mapping or an iterable of pairs, then the keywords.
#[class(name = "dict", subclassable, unhashable, mapping, with(GenericAlias::SUBSCRIPTABLE, Dict::COMPARISONS))]
impl Dict {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Dict>> {
        Dict::default().into_instance_of(vm, class)
    }

    fn __init__(&self, vm: &mut Vm, sources: &[ValueRef<'_>], keywords: Keywords<'_>) -> PyResult<()> {
        if sources.len() > 1 {
            return Err(error!(TypeError, "dict expected at most 1 argument, got {}", sources.len()));
        }
        self.update(vm, sources.first().copied(), keywords)
    }

    fn __repr__(this: Ref<'_, Dict>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        Dict::repr(this, vm)
    }

    fn __len__(&self, vm: &Vm) -> usize {
        self.len(vm)
    }

    fn __sizeof__(this: Ref<'_, Dict>, vm: &Vm) -> usize {
        size_of::<Dict>() + this.slot_count() * size_of::<Value>() + this.table.buffer_size(vm)
    }

    fn __iter__(this: Ref<'_, Dict>, vm: &Vm) -> Owned<DictIterator> {
        DictIterator::forwards(vm, this, Part::Keys)
    }

    fn __reversed__(this: Ref<'_, Dict>, vm: &Vm) -> Owned<DictIterator> {
        DictIterator::backwards(vm, this, Part::Keys)
    }

    fn __contains__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<bool> {
        self.contains(vm, key)
    }

    fn __getitem__(this: Ref<'_, Dict>, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        Dict::subscript(this, vm, key)
    }

    fn __setitem__(&self, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        self.set(vm, key, value.own())
    }

    fn __delitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        self.remove(vm, key)?.map(drop).ok_or_else(|| key_error(key))
    }

    fn __or__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        union(vm, this, other)
    }

    fn __ror__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        union(vm, other, this)
    }

    fn __ior__(this: Ref<'_, Dict>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        this.update_from(vm, other)?;
        this.into_value()
    }

    /// Return a new dict in which each item of an iterable is a key for value.
    #[classmethod]
    pub fn fromkeys(
        class: ValueRef<'_>,
        vm: &mut Vm,
        iterable: ValueRef<'_>,
        #[default(Ref::none())] value: ValueRef<'_>,
    ) -> PyResult {
        let dict = vm.call(class, &[])?;
        let mut keys = vm.iterate_snapshot(iterable)?;
        while let Some(key) = keys.next(vm)? {
            vm.set_item(dict.view(), key.view(), value)?;
        }
        Ok(dict)
    }

    /// Return the value for key, or default if there is none.
    #[name = "get"]
    fn get_or(&self, vm: &mut Vm, key: ValueRef<'_>, #[default(Ref::none())] default: ValueRef<'_>) -> PyResult {
        Ok(self.get(vm, key)?.unwrap_or_else(|| default.own()))
    }

    /// Return the value for key, after storing default if there is none.
    fn setdefault(&self, vm: &mut Vm, key: ValueRef<'_>, #[default(Ref::none())] default: ValueRef<'_>) -> PyResult {
        self.set_default(vm, key, default)
    }

    /// Take out the entry for key and return its value. If there is none, return default or raise KeyError.
    fn pop(&self, vm: &mut Vm, key: ValueRef<'_>, default: Option<ValueRef<'_>>) -> PyResult {
        let value = if self.len(vm) == 0 { None } else { self.remove(vm, key)? };
        value.or_else(|| default.map(Ref::own)).ok_or_else(|| key_error(key))
    }

    /// Take out the newest entry, and return its key and value.
    fn popitem(&self, vm: &mut Vm) -> PyResult<(Value, Value)> {
        let item = self.table.edit(vm, |table| table.pop());
        item.ok_or_else(|| error!(KeyError, "popitem(): dictionary is empty"))
    }

    /// Store the entries of a mapping or an iterable of pairs, then the keywords.
    pub fn update(&self, vm: &mut Vm, source: Option<ValueRef<'_>>, keywords: Keywords<'_>) -> PyResult<()> {
        source.map_or(Ok(()), |source| self.update_from(vm, source))?;
        keywords.iter().try_for_each(|(name, value)| self.set(vm, name.any(), value.own()))
    }

    /// Take out all the entries.
    #[name = "clear"]
    fn remove_all(&self, vm: &mut Vm) {
        self.clear(vm);
    }

    /// Return a new dict with the same entries.
    #[name = "copy"]
    fn shallow_copy(this: Ref<'_, Dict>, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        if this.slot_count() == 0 {
            return this.copy(vm);
        }
        let copy = Dict::new();
        copy.merge_mapping(vm, this.any())?;
        Ok(copy)
    }

    /// Return a set-like view of the keys.
    fn keys(this: Ref<'_, Dict>) -> Owned<DictView> {
        DictView::of(this, Part::Keys)
    }

    /// Return a view of the values.
    fn values(this: Ref<'_, Dict>) -> Owned<DictView> {
        DictView::of(this, Part::Values)
    }

    /// Return a set-like view of the pairs of keys and values.
    fn items(this: Ref<'_, Dict>) -> Owned<DictView> {
        DictView::of(this, Part::Items)
    }
}
