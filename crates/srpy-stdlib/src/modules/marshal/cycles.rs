//! Tuples that are reached again through a list or a dict while they are being read.
//!
//! A tuple cannot be made before its items, so a [`Pending`] stands for it, and for any tuple that holds one.
//! When all has been read, the tuples are made and put where those stood.

use srpy_runtime::prelude::*;

use super::read::bad_data;

#[derive(Object, Default)]
pub struct Pending {
    /// Absent while they are being read. Some may be pending too.
    pub items: Field<Tuple>,
    finished: Field<Tuple>,
}

// It is unhashable, as is a tuple that leads to a list or a dict.
#[class(name = "tuple_being_read", unhashable)]
impl Pending {}

impl Pending {
    /// `value` itself, unless it is pending.
    pub fn resolve(vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
        let Some(pending) = value.downcast::<Pending>() else { return Ok(value.own()) };
        if let Some(finished) = pending.finished.load(vm) {
            return finished.into_value();
        }
        vm.check_stack()?;
        // Taking the items shows up a cycle of nothing but tuples.
        let items = pending.items.replace(vm, None).ok_or_else(|| bad_data("invalid reference"))?;
        let items = Tuple::new(items.iter().map(|item| Pending::resolve(vm, item)).collect::<PyResult<Vec<_>>>()?)?;
        pending.finished.get_or_set(vm, items).into_value()
    }
}

pub fn is_pending(value: ValueRef<'_>) -> bool {
    value.downcast::<Pending>().is_some()
}

/// Replaces whatever is pending in a list, or among the values of a dict.
pub fn mend(vm: &mut Vm, container: ValueRef<'_>) -> PyResult<()> {
    let entries = match container.downcast::<Dict>() {
        Some(dict) => dict.to_pairs(vm),
        None => (0..).map(int).zip(vm.collect(container)?).collect(),
    };
    for (key, value) in entries.iter().filter(|(_, value)| is_pending(value.view())) {
        let tuple = Pending::resolve(vm, value.view())?;
        vm.set_item(container, key.view(), tuple.view())?;
    }
    Ok(())
}
