//! `_collections`

mod default_dict;
mod deque;
mod deque_iterator;
mod ordered_dict;
mod ordered_views;

use srpy_runtime::core::types::dict::Part;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::tuple::TupleGetter;
use srpy_runtime::prelude::*;

pub struct Collections;

/// Adds one to the count of `key`, in one atomic step. Returns false if that count is no small integer.
fn count_natively(vm: &mut Vm, dict: &Dict, hash: i64, key: ValueRef<'_>) -> PyResult<bool> {
    dict.edit_hashed(vm, hash, key, |table, position| {
        let Some(position) = position else { return Ok(table.push(hash as u64, key.own(), int(1)).map(|()| true)?) };
        let count = table.entry(position).value.as_int();
        Ok(count.map(|count| table.replace(position, int(count + 1))).is_some())
    })?
}

/// The items of an exact `deque` or `OrderedDict`, in one atomic step.
fn snapshot(vm: &mut Vm, iterable: ValueRef<'_>) -> Option<PyResult<Vec<Value>>> {
    if let Some(deque) = iterable.downcast_slotless::<deque::Deque>() {
        return Some(deque.to_vec(vm));
    }
    let dict = iterable.downcast::<Dict>().filter(|dict| dict.is_exactly::<ordered_dict::OrderedDict>())?;
    Some(dict.to_vec(vm, Part::Keys))
}

/// The native parts of `collections`.
#[module(
    name = "_collections",
    classes(
        default_dict::DefaultDict,
        deque::Deque,
        deque_iterator::DequeIterator,
        deque_iterator::DequeReverseIterator,
        ordered_dict::OrderedDict,
        TupleGetter,
    )
)]
impl Collections {
    #[init]
    fn register(_module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        vm.interpreter().library_snapshot.get_or_init(|| snapshot);
        Ok(())
    }

    /// Add one to mapping[item] for each item of an iterable.
    fn _count_elements(vm: &mut Vm, mapping: ValueRef<'_>, iterable: ValueRef<'_>) -> PyResult<()> {
        let mut items = vm.iterate_whole(iterable)?;
        let is_plain = [name!("get"), name!("__setitem__")]
            .into_iter()
            .all(|name| vm.inherits(&mapping.class(), Dict::class(), name));
        let dict = mapping.downcast::<Dict>().filter(|_| is_plain);
        let get = vm.get_attr(mapping, name!("get"))?;
        while let Some(key) = items.next(vm)? {
            if let Some(dict) = dict {
                let hash = vm.hash_as(key.view(), "a dict key")?;
                if count_natively(vm, &dict, hash, key.view())? {
                    continue;
                }
            }
            let count = vm.call(get.view(), &[key.view(), int(0).view()])?;
            let count = vm.binary(BinaryOp::Add, count.view(), int(1).view())?;
            vm.set_item(mapping, key.view(), count.view())?;
        }
        Ok(())
    }
}
