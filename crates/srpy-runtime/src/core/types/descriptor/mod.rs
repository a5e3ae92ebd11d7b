//! `property`, `classmethod`, `staticmethod` and `super`.

mod property;
mod superclass;
mod wrappers;

pub use property::Property;
pub use superclass::Super;
pub(crate) use superclass::{bind_found, searched_class};
pub use wrappers::{ClassMethod, StaticMethod};

use crate::prelude::*;

/// Stores a function that inline caches may keep under the version of any class that has its descriptor.
fn set_cached_function(vm: &mut Vm, field: &Field, function: Option<ValueRef<'_>>) {
    if field.get(vm).is_none() {
        function.inspect(|function| drop(field.get_or_set(vm, function.own())));
    } else {
        Type::change_all(vm, |thread| field.set(thread, function.map(Ref::own)));
    }
}

fn is_abstract(vm: &mut Vm, function: &Field) -> PyResult<bool> {
    let Some(function) = function.load(vm) else { return Ok(false) };
    vm.find_attr(function.view(), name!("__isabstractmethod__"))?.map_or(Ok(false), |flag| vm.is_true(flag.view()))
}
