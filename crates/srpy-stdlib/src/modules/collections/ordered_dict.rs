//! `OrderedDict`. A `dict` keeps an order already, so this is one with more ways to change it.

use srpy_runtime::core::object::error::key_error;
use srpy_runtime::core::types::dict::Part;
use srpy_runtime::prelude::*;
use stackref::cell::TableEditor;

use super::ordered_views::{OrderedIterator, ordered_view};

pub struct OrderedDict;

/// Adds the entry at `position` again at one end, and only then removes it, so that readers never miss its key.
fn move_entry(table: &mut TableEditor<'_>, position: usize, to_back: bool) -> PyResult<()> {
    let at_end = if to_back { table.entries().next_back() } else { table.entries().next() };
    if at_end.is_some_and(|entry| entry.position == position) {
        return Ok(());
    }
    let (hash, entry) = (table.hash_at(position), table.entry(position));
    let (key, value) = (entry.key.own(), entry.value.own());
    if to_back { table.reserve(1) } else { table.reserve_front() }?;
    // Making room may have renumbered the entries.
    let position = table.find(hash, |known| known.is(key.view())).map_or(position, |entry| entry.position);
    if to_back { table.push(hash, key, value) } else { table.push_front(hash, key, value) }?;
    table.remove(position);
    Ok(())
}

/// Stores the entries of a mapping, or pairs, through the `__setitem__` of `target`.
fn store_all(vm: &mut Vm, target: ValueRef<'_>, source: ValueRef<'_>) -> PyResult<()> {
    let is_plain = source.is_exactly::<Dict>() || source.is_exactly::<OrderedDict>();
    if let Some(dict) = source.downcast::<Dict>().filter(|_| is_plain) {
        return dict.to_pairs(vm).iter().try_for_each(|(key, value)| vm.set_item(target, key.view(), value.view()));
    }
    if let Some(keys) = vm.mapping_keys(source)? {
        return keys.iter().try_for_each(|key| {
            let value = vm.get_item(source, key.view())?;
            vm.set_item(target, key.view(), value.view())
        });
    }
    let pairs =
        vm.find_attr(source, name!("items"))?.map_or_else(|| Ok(source.own()), |items| vm.call(items.view(), &[]))?;
    let mut pairs = vm.iterate(pairs.view())?;
    while let Some(pair) = pairs.next(vm)? {
        let mut parts = vm.iterate(pair.view())?;
        let key = parts.next(vm)?.ok_or_else(|| error!(ValueError, "need more than 0 values to unpack"))?;
        let value = parts.next(vm)?.ok_or_else(|| error!(ValueError, "need more than 1 value to unpack"))?;
        if parts.next(vm)?.is_some() {
            return Err(error!(ValueError, "too many values to unpack (expected 2)"));
        }
        vm.set_item(target, key.view(), value.view())?;
    }
    Ok(())
}

fn union(vm: &mut Vm, class: Ref<'_, Type>, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
    if left.downcast::<Dict>().is_none() || right.downcast::<Dict>().is_none() {
        return Ok(not_implemented());
    }
    let union = vm.call(class.any(), &[left])?;
    store_all(vm, union.view(), right)?;
    Ok(union)
}

fn have_same_order(vm: &mut Vm, left: Ref<'_, Dict>, right: Ref<'_, Dict>) -> PyResult<bool> {
    let [left, right] = [left, right].map(|dict| OrderedIterator::new(vm, dict, Part::Keys, false));
    loop {
        match (vm.next(left.any())?, vm.next(right.any())?) {
            (Some(left), Some(right)) if vm.equals(left.view(), right.view())? => {}
            (left, right) => return Ok(left.is_none() && right.is_none()),
        }
    }
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, Dict>, other: ValueRef<'_>) -> PyResult {
    let (CompareOp::Equal | CompareOp::NotEqual, Some(other)) = (op, other.downcast::<Dict>()) else {
        return Ok(not_implemented());
    };
    let order_matters = other.class().is_subclass(vm, OrderedDict::class());
    let equal = this.equals(vm, &other)? && (!order_matters || have_same_order(vm, this, other)?);
    Ok(boolean(equal == (op == CompareOp::Equal)))
}

comparisons!(OrderedDict, Ref<'_, Dict>, compare);

/// A dict whose order can be changed, and counts in comparisons with others of its kind.
#[class(
    name = "OrderedDict",
    module = "collections",
    base = Dict,
    shares_payload,
    subclassable,
    unhashable,
    dict,
    weakref,
    with(OrderedDict::COMPARISONS)
)]
impl OrderedDict {
    /// Store the entries of a mapping or an iterable of pairs, then the keywords.
    #[name = "__init__"]
    #[name = "update"]
    fn update(this: ValueRef<'_>, vm: &mut Vm, source: Option<ValueRef<'_>>, keywords: Keywords<'_>) -> PyResult<()> {
        source.map_or(Ok(()), |source| store_all(vm, this, source))?;
        keywords.iter().try_for_each(|(name, value)| vm.set_item(this, name.any(), value))
    }

    fn __repr__(this: Ref<'_, Dict>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let name = this.class().name();
        if vm.len(this.any())? == 0 {
            return Str::new(&format!("{name}()"));
        }
        vm.repr_once(this.any(), "...", |vm| {
            let entries = Dict::new();
            entries.merge_mapping(vm, this.any())?;
            vm.repr_items(&format!("{name}("), &[entries.any()], ")")
        })
    }

    fn __iter__(this: Ref<'_, Dict>, vm: &Vm) -> Owned<OrderedIterator> {
        OrderedIterator::new(vm, this, Part::Keys, false)
    }

    fn __reversed__(this: Ref<'_, Dict>, vm: &Vm) -> Owned<OrderedIterator> {
        OrderedIterator::new(vm, this, Part::Keys, true)
    }

    fn __or__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        union(vm, this.class(), this, other)
    }

    fn __ror__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        union(vm, this.class(), other, this)
    }

    fn __ior__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        store_all(vm, this, other).map(|()| this.own())
    }

    fn __reduce__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        let (state, items) = (vm.object_state(this)?, vm.call_method(this, name!("items"), &[])?);
        Tuple::new([this.class().any().own(), Tuple::empty().into_any(), state, none(), vm.iter(items.view())?])
    }

    /// Return a new OrderedDict in which each item of an iterable is a key for value.
    #[classmethod]
    fn fromkeys(
        class: ValueRef<'_>,
        vm: &mut Vm,
        #[named] iterable: ValueRef<'_>,
        #[named]
        #[default(Ref::none())]
        value: ValueRef<'_>,
    ) -> PyResult {
        Dict::fromkeys(class, vm, iterable, value)
    }

    /// Return a new one of this class with the same entries.
    fn copy(this: Ref<'_, Dict>, vm: &mut Vm) -> PyResult {
        let copy = vm.call(this.class().any(), &[])?;
        let (keys, is_exact) = (OrderedIterator::new(vm, this, Part::Keys, false), this.is_exactly::<OrderedDict>());
        // Other threads must not make a copy fail.
        if let Some(copy) = copy.view().downcast::<Dict>().filter(|_| is_exact && this.is_shared()) {
            return copy.merge(vm, &this).map(|()| copy.any().own());
        }
        while let Some(key) = vm.next(keys.any())? {
            let value = vm.get_item(this.any(), key.view())?;
            vm.set_item(copy.view(), key.view(), value.view())?;
            keys.check_unchanged(vm, &this)?;
        }
        Ok(copy)
    }

    /// Return the value for key, after storing default if there is none.
    fn setdefault(
        this: Ref<'_, Dict>,
        vm: &mut Vm,
        #[named] key: ValueRef<'_>,
        #[named]
        #[default(Ref::none())]
        default: ValueRef<'_>,
    ) -> PyResult {
        if this.is_exactly::<OrderedDict>() {
            this.set_default(vm, key, default)
        } else if vm.contains(this.any(), key)? {
            vm.get_item(this.any(), key)
        } else {
            vm.set_item(this.any(), key, default).map(|()| default.own())
        }
    }

    /// Take out the entry for key and return its value. If there is none, return default or raise KeyError.
    fn pop(
        this: Ref<'_, Dict>,
        vm: &mut Vm,
        #[named] key: ValueRef<'_>,
        #[named] default: Option<ValueRef<'_>>,
    ) -> PyResult {
        this.remove(vm, key)?.or_else(|| default.map(Ref::own)).ok_or_else(|| key_error(key))
    }

    /// Take out the last entry, or else the first, and return its key and value.
    fn popitem(
        this: Ref<'_, Dict>,
        vm: &mut Vm,
        #[named]
        #[default(true)]
        last: bool,
    ) -> PyResult<(Value, Value)> {
        let item = this.table().edit(vm, |table| {
            if last {
                return table.pop();
            }
            let first = table.entries().next()?.position;
            Some(table.remove(first))
        });
        item.ok_or_else(|| error!(KeyError, "dictionary is empty"))
    }

    /// Make the entry for key the last, or else the first.
    fn move_to_end(
        this: Ref<'_, Dict>,
        vm: &mut Vm,
        #[named] key: ValueRef<'_>,
        #[named]
        #[default(true)]
        last: bool,
    ) -> PyResult<()> {
        let hash = vm.hash(key)?;
        this.edit_hashed(vm, hash, key, |table, position| {
            move_entry(table, position.ok_or_else(|| key_error(key))?, last)
        })?
    }

    /// Return a set-like view of the keys.
    fn keys(this: Ref<'_, Dict>) -> Value {
        ordered_view(this, Part::Keys)
    }

    /// Return a view of the values.
    fn values(this: Ref<'_, Dict>) -> Value {
        ordered_view(this, Part::Values)
    }

    /// Return a set-like view of the pairs of keys and values.
    fn items(this: Ref<'_, Dict>) -> Value {
        ordered_view(this, Part::Items)
    }
}
