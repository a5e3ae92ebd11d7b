//! Native methods as their class has them.

use stackref::Blueprint;

use super::{AnyDescriptor, MethodWrapper, NativeFunction, check_get_arguments, check_receiver};
use crate::core::object::native::NativeDef;
use crate::prelude::*;

/// Whether CPython has a type slot for this special method. `inspect` tells such methods from others by their class.
pub(crate) fn is_slot(class: &str, name: &str) -> bool {
    #[rustfmt::skip]
    const OPERATORS: &[&str] = &[
        "add", "sub", "mul", "matmul", "truediv", "floordiv", "mod", "divmod", "pow", "lshift", "rshift", "and", "or", "xor",
    ];
    #[rustfmt::skip]
    const OTHERS: &[&str] = &[
        "init", "del", "call", "repr", "str", "hash", "getattribute", "setattr", "delattr", "get", "set", "delete", "lt",
        "le", "eq", "ne", "gt", "ge", "iter", "next", "await", "aiter", "anext", "len", "getitem", "setitem", "delitem",
        "contains", "bool", "int", "float", "index", "neg", "pos", "abs", "invert", "buffer", "release_buffer",
    ];
    // These have a slot, but CPython lists an ordinary method in its place.
    if matches!((class, name), ("list" | "dict", "__getitem__") | ("dict" | "set" | "frozenset", "__contains__")) {
        return false;
    }
    let Some(stem) = name.strip_prefix("__").and_then(|name| name.strip_suffix("__")) else { return false };
    OTHERS.contains(&stem)
        || OPERATORS.contains(&stem)
        || stem.strip_prefix(['r', 'i']).is_some_and(|rest| OPERATORS.contains(&rest))
}

#[derive(Object)]
pub struct NativeMethod {
    pub def: &'static NativeDef,
    pub owner: Owned<Type>,
}

impl NativeMethod {
    pub(crate) fn new(def: &'static NativeDef, owner: Ref<'_, Type>) -> Owned<NativeMethod> {
        let class =
            if is_slot(owner.layout.payload.name, def.name) { SlotWrapper::class() } else { NativeMethod::class() };
        Blueprint::of_class(class).build(NativeMethod { def, owner: owner.own() })
    }

    #[inline]
    pub fn check_receiver(&self, thread: &Thread, receiver: ValueRef<'_>) -> PyResult<()> {
        check_receiver(thread, self.def.name, self.owner.view(), receiver)
    }

    /// Calls it with the receiver as the first argument.
    #[inline]
    pub fn call(this: Ref<'_, NativeMethod>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        match args.positional().first() {
            Some(receiver) if receiver.class().is_subclass(vm, this.owner.view()) => {
                (this.def.call)(vm, args.values, args.names)
            }
            receiver => Err(NativeMethod::refuse(this, vm, receiver.copied())?),
        }
    }

    #[cold]
    fn refuse(this: Ref<'_, NativeMethod>, thread: &Thread, receiver: Option<ValueRef<'_>>) -> PyResult<PyErr> {
        let (name, owner) = (this.def.name, this.owner.display_name());
        if !this.is_exactly::<SlotWrapper>() {
            receiver.map_or(Ok(()), |receiver| this.check_receiver(thread, receiver))?;
            return Ok(error!(TypeError, "unbound method {}.{name}() needs an argument", this.owner.name()));
        }
        Ok(match receiver.map(ValueExt::type_name) {
            Some(given) => {
                error!(TypeError, "descriptor '{name}' requires a '{owner}' object but received a '{given}'")
            }
            None => error!(TypeError, "descriptor '{name}' of '{owner}' object needs an argument"),
        })
    }

    pub(crate) fn bind(this: Ref<'_, NativeMethod>, thread: &Thread, receiver: ValueRef<'_>) -> PyResult {
        this.check_receiver(thread, receiver)?;
        if !this.is_exactly::<SlotWrapper>() {
            return NativeFunction::bound(this.def, receiver).into_value();
        }
        let bound =
            NativeFunction { def: this.def, receiver: Some(receiver.own()), home: Some(this.owner.any().own()) };
        Blueprint::of_class(MethodWrapper::class()).build(bound).into_value()
    }
}

#[methods(COMMON)]
impl NativeMethod {
    fn __get__(
        this: Ref<'_, NativeMethod>,
        vm: &Vm,
        instance: ValueRef<'_>,
        #[or_none] owner: Option<ValueRef<'_>>,
    ) -> PyResult {
        check_get_arguments(instance, owner)?;
        if instance.is_none() { this.into_value() } else { NativeMethod::bind(this, vm, instance) }
    }

    fn __call__(this: Ref<'_, NativeMethod>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        NativeMethod::call(this, vm, args)
    }
}

#[class(
    name = "method_descriptor",
    with(NativeMethod::COMMON, AnyDescriptor::MEMBERS, AnyDescriptor::PICKLING, AnyDescriptor::CALLABLE)
)]
impl NativeMethod {}

/// The class of a special method, whose payload is a [`NativeMethod`].
pub struct SlotWrapper;

#[class(
    name = "wrapper_descriptor",
    with(NativeMethod::COMMON, AnyDescriptor::MEMBERS, AnyDescriptor::PICKLING, AnyDescriptor::CALLABLE)
)]
impl SlotWrapper {}

#[derive(Object)]
pub struct NativeClassMethod {
    pub def: &'static NativeDef,
    pub owner: Owned<Type>,
}

impl NativeClassMethod {
    fn check_class(&self, thread: &Thread, class: ValueRef<'_>) -> PyResult<()> {
        let (name, owner) = (self.def.name, self.owner.view());
        match class.downcast::<Type>() {
            Some(class) if class.is_subclass(thread, owner) => Ok(()),
            Some(class) => Err(error!(
                TypeError,
                "descriptor '{name}' requires a subtype of '{}' but received '{}'",
                owner.display_name(),
                class.display_name()
            )),
            None => Err(error!(
                TypeError,
                "descriptor '{name}' for type '{}' needs a type, not a '{}' as arg 2",
                owner.display_name(),
                class.type_name()
            )),
        }
    }
}

#[class(name = "classmethod_descriptor", with(AnyDescriptor::MEMBERS, AnyDescriptor::CALLABLE))]
impl NativeClassMethod {
    fn __get__(
        &self,
        vm: &Vm,
        instance: ValueRef<'_>,
        #[or_none] owner: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<NativeFunction>> {
        check_get_arguments(instance, owner)?;
        let class = owner.unwrap_or(instance.class().any());
        self.check_class(vm, class).map(|()| NativeFunction::bound(self.def, class))
    }

    fn __call__(&self, vm: &mut Vm, args: Args<'_>) -> PyResult {
        let Some(&class) = args.positional().first() else {
            let owner = self.owner.display_name();
            return Err(error!(TypeError, "descriptor '{}' of '{owner}' object needs an argument", self.def.name));
        };
        self.check_class(vm, class)?;
        (self.def.call)(vm, args.values, args.names)
    }
}
