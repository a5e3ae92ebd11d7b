//! The instructions that make objects by calls, and that fill them.

use std::vec::Drain;

use srpy_runtime::core::object::class::instance;
use srpy_runtime::core::types::native::NativeProperty;
use srpy_runtime::core::types::object::{AttributeName, Instance};
use srpy_runtime::core::types::set::Set;
use srpy_runtime::prelude::*;

use super::unpickling_error;

/// `APPEND` and `APPENDS`
#[inline]
pub fn extend(vm: &mut Vm, sequence: ValueRef<'_>, mut items: Drain<'_, Value>) -> PyResult<()> {
    if let Some(list) = sequence.downcast_slotless::<List>() {
        return Ok(list.items().edit(vm, |list| {
            list.reserve(items.len())?;
            items.try_for_each(|item| list.push(item))
        })?);
    }
    if items.len() == 0 {
        return Ok(());
    }
    match vm.find_attr(sequence, name!("extend"))? {
        Some(extend) => vm.call(extend.view(), &[List::new(items)?.any()]).map(drop),
        None => call_for_each(vm, sequence, name!("append"), items),
    }
}

fn call_for_each(vm: &mut Vm, object: ValueRef<'_>, method: Ref<'_, Str>, mut items: Drain<'_, Value>) -> PyResult<()> {
    let method = vm.get_attr(object, method)?;
    items.try_for_each(|item| vm.call(method.view(), &[item.view()]).map(drop))
}

/// `ADDITEMS`
pub fn add_members(vm: &mut Vm, set: ValueRef<'_>, mut items: Drain<'_, Value>) -> PyResult<()> {
    match set.downcast::<Set>() {
        Some(set) => items.try_for_each(|item| set.add(vm, item.view())),
        None if items.len() == 0 => Ok(()),
        None => call_for_each(vm, set, name!("add"), items),
    }
}

/// `DICT`, `SETITEM` and `SETITEMS`. Keys and values alternate.
#[inline]
pub fn set_items(vm: &mut Vm, mapping: ValueRef<'_>, mut items: Drain<'_, Value>, opcode: &str) -> PyResult<()> {
    if items.len() % 2 == 1 {
        return Err(unpickling_error(format_args!("odd number of items for {opcode}")));
    }
    let dict = mapping.downcast_slotless::<Dict>();
    if let Some(dict) = dict.filter(|dict| dict.len(vm) == 0) {
        dict.table().edit(vm, |table| table.reserve(items.len() / 2))?;
    }
    while let (Some(key), Some(value)) = (items.next(), items.next()) {
        match dict {
            Some(dict) => dict.set(vm, key.view(), value)?,
            None => vm.set_item(mapping, key.view(), value.view())?,
        }
    }
    Ok(())
}

/// `INST` and `OBJ`. Python 2 did not call `__init__` on an instance of a classic class that had asked for no arguments.
pub fn instantiate(vm: &mut Vm, class: ValueRef<'_>, arguments: &[ValueRef<'_>]) -> PyResult {
    if arguments.is_empty()
        && class.downcast::<Type>().is_some()
        && vm.find_attr(class, name!("__getinitargs__"))?.is_none()
    {
        return vm.call_method(class, name!("__new__"), &[class]);
    }
    vm.call(class, arguments)
}

/// `NEWOBJ` and `NEWOBJ_EX`
pub fn new_object(
    vm: &mut Vm,
    class: ValueRef<'_>,
    arguments: ValueRef<'_>,
    keywords: Option<ValueRef<'_>>,
) -> PyResult {
    let refuse = |role: &str, wanted: &str, found: ValueRef<'_>| {
        let opcode = if keywords.is_some() { "NEWOBJ_EX" } else { "NEWOBJ" };
        unpickling_error(format_args!("{opcode} {role} argument must be a {wanted}, not {}", found.type_name()))
    };
    let class = class.downcast::<Type>().ok_or_else(|| refuse("class", "type", class))?;
    let arguments = arguments.downcast::<Tuple>().ok_or_else(|| refuse("args", "tuple", arguments))?;
    let keywords =
        keywords.map(|given| given.downcast::<Dict>().ok_or_else(|| refuse("kwargs", "dict", given))).transpose()?;
    let new = vm.lookup(&class, name!("__new__")).unwrap_or_else(none);
    let new = vm.bind(new.view(), None, class)?;
    Args::new(arguments.as_slice()).prepend(class.any(), |all| match keywords {
        Some(keywords) => vm.call_with_dict(new.view(), all.values, Some(&keywords)),
        None => vm.call_with(new.view(), all),
    })
}

/// `BUILD`
pub fn set_state(vm: &mut Vm, object: ValueRef<'_>, state: ValueRef<'_>) -> PyResult<()> {
    if let Some(method) = vm.find_attr(object, name!("__setstate__"))? {
        return vm.call(method.view(), &[state]).map(drop);
    }
    let (attributes, slots) = match state.downcast::<Tuple>().map(|pair| pair.payload().as_slice()) {
        Some(&[attributes, slots]) => (attributes, Some(slots)),
        _ => (state, None),
    };
    if !attributes.is_none() {
        let attributes = attributes.downcast::<Dict>().ok_or_else(|| unpickling_error("state is not a dictionary"))?;
        update_dict(vm, object, &attributes)?;
    }
    let Some(slots) = slots else { return Ok(()) };
    let slots = slots.downcast::<Dict>().ok_or_else(|| unpickling_error("slot state is not a dictionary"))?;
    slots
        .to_pairs(vm)
        .iter()
        .try_for_each(|(name, value)| vm.set_attr(object, AttributeName::of(name.view())?.0, value.view()))
}

/// `object.__dict__.update(attributes)`. An ordinary instance keeps them in its slots, where they are quicker to use.
fn update_dict(vm: &mut Vm, object: ValueRef<'_>, attributes: &Dict) -> PyResult<()> {
    let class = object.class();
    let is_ordinary = object.downcast::<Instance>().is_some()
        && class.layout.has_dict
        && vm.inherits(&class, Instance::class(), name!("__getattribute__"))
        && vm
            .lookup(&class, name!("__dict__"))
            .is_some_and(|found| found.view().downcast::<NativeProperty>().is_some());
    let custom = (!is_ordinary).then(|| vm.get_attr(object, name!("__dict__"))).transpose()?;
    for (key, value) in attributes.to_pairs(vm) {
        let name = key.view().downcast_slotless::<Str>().map(|name| Str::interned(name).unwrap_or(name));
        let key = name.map_or(key.view(), Ref::any);
        match (&custom, name) {
            (Some(dict), _) => vm.set_item(dict.view(), key, value.view())?,
            (None, Some(name)) if vm.lookup(&object.class(), name).is_none() => {
                vm.generic_replace_attr(object, name, Some(value.view()))?;
            }
            (None, _) => instance::dict(vm, object)?.set(vm, key, value)?,
        }
    }
    Ok(())
}
