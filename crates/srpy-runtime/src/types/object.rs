//! `object`

use crate::prelude::*;

/// The payload of `object` and of the classes that derive from no other built-in one. All their state is in slots.
#[derive(Object)]
pub struct Instance;

#[class(name = "object", subclassable)]
impl Instance {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Instance>> {
        Instance.into_instance_of(vm, class)
    }

    fn __init__(_this: Obj<'_>, _args: Args<'_>) {}

    fn __getattribute__(this: Obj<'_>, vm: &mut Vm, name: Ref<'_, Str>) -> PyResult {
        vm.generic_attr(this, name)?.ok_or_else(|| vm.no_attribute(this, name))
    }

    fn __setattr__(this: Obj<'_>, vm: &mut Vm, name: Ref<'_, Str>, value: Obj<'_>) -> PyResult<()> {
        vm.generic_replace_attr(this, name, Some(value))
    }

    fn __delattr__(this: Obj<'_>, vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<()> {
        vm.generic_replace_attr(this, name, None)
    }

    fn __hash__(this: Obj<'_>) -> i64 {
        crate::protocol::hash::of_identity(this)
    }

    fn __repr__(this: Obj<'_>) -> String {
        format!("<{} object at {:#x}>", this.type_name(), this.id())
    }

    fn __str__(this: Obj<'_>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.repr(this)
    }
}
