//! Native functions, and native methods that are bound.

use super::reduce_to_getattr;
use crate::base::hash;
use crate::core::object::native::NativeDef;
use crate::prelude::*;

/// A function of a module, a static method, or a native method with its receiver.
#[derive(Object)]
pub struct NativeFunction {
    pub def: &'static NativeDef,
    /// Passed as the first argument.
    pub receiver: Option<Value>,
    /// The class of a static or special method, or the name of a function's module.
    pub home: Option<Value>,
}

impl NativeFunction {
    pub(crate) fn of_class(def: &'static NativeDef, class: Ref<'_, Type>) -> NativeFunction {
        NativeFunction { def, receiver: None, home: Some(class.any().own()) }
    }

    pub fn bound(def: &'static NativeDef, receiver: ValueRef<'_>) -> Owned<NativeFunction> {
        NativeFunction { def, receiver: Some(receiver.own()), home: None }.into_object()
    }

    #[inline]
    pub fn call(&self, vm: &mut Vm, args: Args<'_>) -> PyResult {
        match &self.receiver {
            Some(receiver) => args.prepend(receiver.view(), |args| (self.def.call)(vm, args.values, args.names)),
            None => (self.def.call)(vm, args.values, args.names),
        }
    }

    fn home_as<T: Object>(&self) -> Option<Ref<'_, T>> {
        self.home.as_ref()?.view().downcast()
    }

    /// The object or class that it is an attribute of, unless it belongs to a module.
    fn holder(&self) -> Option<ValueRef<'_>> {
        self.receiver.as_ref().map(Owned::view).or_else(|| self.home_as::<Type>().map(Ref::any))
    }

    fn identity(&self) -> (usize, Option<usize>) {
        (std::ptr::from_ref(self.def).addr(), self.holder().map(Ref::id))
    }
}

#[methods(COMMON)]
impl NativeFunction {
    fn __call__(&self, vm: &mut Vm, args: Args<'_>) -> PyResult {
        self.call(vm, args)
    }

    fn __eq__(&self, other: ValueRef<'_>) -> Value {
        other
            .downcast::<NativeFunction>()
            .map_or_else(not_implemented, |other| boolean(self.identity() == other.identity()))
    }

    fn __hash__(&self) -> i64 {
        let (def, holder) = self.identity();
        hash::avoid_minus_one((def ^ holder.unwrap_or(0)).rotate_right(3) as i64)
    }

    /// Tell pickle to look the function up again.
    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        self.holder().map_or_else(|| self.def.name.into_value(), |holder| reduce_to_getattr(vm, holder, self.def.name))
    }

    #[getter]
    fn __name__(&self) -> Ref<'static, Str> {
        Str::intern_text(self.def.name)
    }

    #[getter]
    fn __qualname__(&self) -> String {
        let class = self.home_as().or_else(|| self.holder().map(|holder| holder.downcast().unwrap_or(holder.class())));
        class.map_or(self.def.name.into(), |class| format!("{}.{}", class.qualified_name(), self.def.name))
    }

    #[getter]
    fn __doc__(&self) -> Option<Ref<'static, Str>> {
        self.def.documentation().1.map(Str::intern_text)
    }

    #[getter]
    fn __text_signature__(&self) -> Option<&'static str> {
        self.def.documentation().0
    }

    #[getter]
    fn __self__(&self, vm: &Vm) -> Option<Value> {
        match self.home_as::<Str>() {
            Some(module) => vm.interpreter().modules.get_str(vm, module).map(Ref::own),
            None => self.holder().filter(|_| self.receiver.is_some() || self.def.name == "__new__").map(Ref::own),
        }
    }
}

#[class(name = "builtin_function_or_method", weakref, with(NativeFunction::COMMON))]
impl NativeFunction {
    fn __repr__(&self) -> String {
        match self.holder() {
            Some(of) => format!("<built-in method {} of {} object at {:#x}>", self.def.name, of.type_name(), of.id()),
            None => format!("<built-in function {}>", self.def.name),
        }
    }

    #[getter]
    fn __module__(&self) -> Option<Ref<'_, Str>> {
        self.home_as()
    }
}

/// The class of a bound special method, whose payload is a [`NativeFunction`].
pub struct MethodWrapper;

#[class(name = "method-wrapper", with(NativeFunction::COMMON))]
impl MethodWrapper {
    fn __repr__(this: Ref<'_, NativeFunction>) -> String {
        let of = this.holder().unwrap_or(Ref::none());
        format!("<method-wrapper '{}' of {} object at {:#x}>", this.def.name, of.type_name(), of.id())
    }

    #[getter]
    fn __objclass__(this: Ref<'_, NativeFunction>) -> Option<Value> {
        this.home.clone()
    }
}
