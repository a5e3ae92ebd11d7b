//! Bound methods.

use crate::base::hash;
use crate::core::types::native::reduce_to_getattr;
use crate::core::types::object::AttributeName;
use crate::prelude::*;

#[derive(Object)]
pub struct BoundMethod {
    pub function: Value,
    pub receiver: Value,
}

impl BoundMethod {
    #[inline]
    pub fn bind(function: ValueRef<'_>, receiver: ValueRef<'_>) -> Value {
        BoundMethod { function: function.own(), receiver: receiver.own() }.into_object().into_any()
    }
}

/// A callable, together with its first argument.
#[class(name = "method", weakref)]
impl BoundMethod {
    #[new]
    fn construct(_class: ValueRef<'_>, vm: &mut Vm, function: ValueRef<'_>, instance: ValueRef<'_>) -> PyResult {
        match () {
            () if !vm.is_callable(function) => Err(error!(TypeError, "first argument must be callable")),
            () if instance.is_none() => Err(error!(TypeError, "instance must not be None")),
            () => Ok(BoundMethod::bind(function, instance)),
        }
    }

    fn __call__(this: Ref<'_, BoundMethod>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        vm.call_with(this.any(), args)
    }

    fn __get__<'a>(this: ValueRef<'a>, _instance: ValueRef<'_>, _owner: Option<ValueRef<'_>>) -> ValueRef<'a> {
        this
    }

    fn __getattribute__(this: Ref<'_, BoundMethod>, vm: &mut Vm, name: AttributeName<'_>) -> PyResult {
        vm.generic_attr(this.any(), name.0)?.map_or_else(|| vm.get_attr(this.function.view(), name.0), Ok)
    }

    fn __eq__(&self, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let Some(other) = other.downcast::<BoundMethod>() else { return Ok(not_implemented()) };
        Ok(boolean(
            vm.equals(self.function.view(), other.function.view())? && self.receiver.view().is(other.receiver.view()),
        ))
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        Ok(hash::avoid_minus_one(hash::of_identity(self.receiver.view()) ^ vm.hash(self.function.view())?))
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let name = match vm.find_attr(self.function.view(), name!("__qualname__"))? {
            None => vm.find_attr(self.function.view(), name!("__name__"))?,
            name => name,
        };
        let name = name.and_then(|name| name.downcast::<Str>().ok()).map_or("?".into(), |name| name.to_string());
        vm.repr_items(&format!("<bound method {name} of "), &[self.receiver.view()], ">")
    }

    /// Tell pickle to look the method up again.
    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        let name = vm.get_attr(self.function.view(), name!("__name__"))?;
        reduce_to_getattr(vm, self.receiver.view(), name)
    }

    #[field]
    fn __func__(&self) -> Value {
        self.function.clone()
    }

    #[field]
    fn __self__(&self) -> Value {
        self.receiver.clone()
    }

    #[getter]
    fn __doc__(&self, vm: &mut Vm) -> PyResult {
        vm.get_attr(self.function.view(), name!("__doc__"))
    }
}
