//! The objects through which Python sees native functions, methods and attributes.

use stackref::Weak;

use crate::class::instance;
use crate::native::{Member, NativeDef};
use crate::prelude::*;

/// A function of a module, a static method, or a native method with its receiver.
#[derive(Object)]
pub struct NativeFunction {
    pub def: &'static NativeDef,
    /// Passed as the first argument.
    pub receiver: Option<Value>,
    /// The class of a static method, or the name of a function's module.
    pub home: Option<Value>,
}

impl NativeFunction {
    pub(crate) fn of_class(def: &'static NativeDef, class: Ref<'_, Type>) -> NativeFunction {
        NativeFunction { def, receiver: None, home: Some(class.any().own()) }
    }

    pub fn bound(def: &'static NativeDef, receiver: Obj<'_>) -> Owned<NativeFunction> {
        NativeFunction { def, receiver: Some(receiver.own()), home: None }.into_object()
    }

    #[inline]
    pub fn call(&self, vm: &mut Vm, args: Args<'_>) -> PyResult {
        match &self.receiver {
            Some(receiver) => args.prepend(receiver.view(), |args| (self.def.call)(vm, args.values, args.names)),
            None => (self.def.call)(vm, args.values, args.names),
        }
    }
}

#[class(name = "builtin_function_or_method", weakref)]
impl NativeFunction {
    fn __call__(&self, vm: &mut Vm, args: Args<'_>) -> PyResult {
        self.call(vm, args)
    }
}

#[inline]
fn check_receiver(
    thread: &Thread,
    name: impl std::fmt::Display,
    owner: Ref<'_, Type>,
    receiver: Obj<'_>,
) -> PyResult<()> {
    if receiver.class().is_subclass(thread, owner) {
        return Ok(());
    }
    Err(error!(
        TypeError,
        "descriptor '{name}' for '{}' objects doesn't apply to a '{}' object",
        owner.display_name(),
        receiver.type_name()
    ))
}

#[derive(Object)]
pub struct NativeMethod {
    pub def: &'static NativeDef,
    pub owner: Owned<Type>,
}

impl NativeMethod {
    #[inline]
    pub fn check_receiver(&self, thread: &Thread, receiver: Obj<'_>) -> PyResult<()> {
        check_receiver(thread, self.def.name, self.owner.view(), receiver)
    }
}

#[class(name = "method_descriptor")]
impl NativeMethod {
    fn __get__(this: Ref<'_, NativeMethod>, vm: &mut Vm, instance: Obj<'_>, _class: Option<Obj<'_>>) -> PyResult {
        if instance.is_none() { this.into_value() } else { vm.bind(this.any(), Some(instance), instance.class()) }
    }

    fn __call__(this: Ref<'_, NativeMethod>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        vm.call_with(this.any(), args)
    }
}

#[derive(Object)]
pub struct NativeClassMethod {
    pub def: &'static NativeDef,
    pub owner: Owned<Type>,
}

#[class(name = "classmethod_descriptor")]
impl NativeClassMethod {
    fn __get__(&self, instance: Obj<'_>, #[or_none] class: Option<Ref<'_, Type>>) -> Owned<NativeFunction> {
        NativeFunction::bound(self.def, class.map_or(instance.class().any(), Ref::any))
    }
}

#[derive(Object)]
pub struct NativeProperty {
    pub getter: &'static NativeDef,
    pub setter: Option<&'static NativeDef>,
    /// Whether the setter may be called without a value.
    pub deletable: bool,
    pub owner: Owned<Type>,
}

/// The attributes that come with a class's layout.
struct LayoutAttributes;

#[methods(MEMBERS)]
impl LayoutAttributes {
    #[getter]
    fn __dict__(this: Obj<'_>, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        instance::dict(vm, this)
    }

    #[setter]
    #[name = "__dict__"]
    fn set_dict(this: Obj<'_>, vm: &mut Vm, dict: Option<Obj<'_>>) -> PyResult<()> {
        let convert = |given: Obj<'_>| {
            given
                .downcast()
                .map(Ref::own)
                .ok_or_else(|| error!(TypeError, "__dict__ must be set to a dictionary, not a '{}'", given.type_name()))
        };
        instance::set_dict(vm, this, dict.map_or_else(|| Ok(Dict::new()), convert)?);
        Ok(())
    }

    #[getter]
    fn __weakref__(this: Obj<'_>, vm: &Vm) -> Option<Value> {
        Weak::observers(vm, this).into_iter().next()
    }
}

impl NativeProperty {
    fn of_layout(owner: Ref<'_, Type>, getter: usize, setter: Option<usize>) -> NativeProperty {
        let def = |index: usize| match &LayoutAttributes::MEMBERS[index] {
            Member::Getter(def) | Member::SetterAndDeleter(def) => def,
            _ => unreachable!("the group has only accessors"),
        };
        NativeProperty { getter: def(getter), setter: setter.map(def), deletable: setter.is_some(), owner: owner.own() }
    }

    pub(crate) fn for_dict(owner: Ref<'_, Type>) -> NativeProperty {
        NativeProperty::of_layout(owner, 0, Some(1))
    }

    pub(crate) fn for_weakref(owner: Ref<'_, Type>) -> NativeProperty {
        NativeProperty::of_layout(owner, 2, None)
    }

    #[inline]
    pub fn get(&self, vm: &mut Vm, instance: Obj<'_>) -> PyResult {
        check_receiver(vm, self.getter.name, self.owner.view(), instance)?;
        (self.getter.call)(vm, &[instance], None)
    }

    fn replace(&self, vm: &mut Vm, args: &[Obj<'_>]) -> PyResult {
        let (name, owner) = (self.getter.name, self.owner.view());
        check_receiver(vm, name, owner, args[0])?;
        match self.setter {
            Some(setter) if args.len() == 2 || self.deletable => (setter.call)(vm, args, None),
            Some(_) => Err(error!(TypeError, "{name} may not be deleted")),
            None => {
                Err(error!(AttributeError, "attribute '{name}' of '{}' objects is not writable", owner.display_name()))
            }
        }
    }
}

#[class(name = "getset_descriptor")]
impl NativeProperty {
    fn __get__(this: Ref<'_, NativeProperty>, vm: &mut Vm, instance: Obj<'_>, _class: Option<Obj<'_>>) -> PyResult {
        if instance.is_none() { this.into_value() } else { this.get(vm, instance) }
    }

    fn __set__(&self, vm: &mut Vm, instance: Obj<'_>, value: Obj<'_>) -> PyResult {
        self.replace(vm, &[instance, value])
    }

    fn __delete__(&self, vm: &mut Vm, instance: Obj<'_>) -> PyResult {
        self.replace(vm, &[instance])
    }
}

/// An attribute in a named slot.
#[derive(Object)]
pub struct SlotMember {
    pub name: Owned<Str>,
    pub index: u16,
    pub owner: Owned<Type>,
    pub defaults_to_none: bool,
}

impl SlotMember {
    fn replace(&self, vm: &mut Vm, instance: Obj<'_>, value: Option<Value>) -> PyResult<Option<Value>> {
        check_receiver(vm, &*self.name, self.owner.view(), instance)?;
        Ok(instance.edit_slots(vm, |slots| slots.replace(self.index.into(), value)))
    }
}

#[class(name = "member_descriptor")]
impl SlotMember {
    fn __get__(this: Ref<'_, SlotMember>, vm: &mut Vm, instance: Obj<'_>, _class: Option<Obj<'_>>) -> PyResult {
        if instance.is_none() {
            return this.into_value();
        }
        check_receiver(vm, &*this.name, this.owner.view(), instance)?;
        let value = instance.slot(vm, this.index.into()).map(Ref::own).or_else(|| this.defaults_to_none.then(none));
        value.ok_or_else(|| vm.no_attribute(instance, this.name.view()))
    }

    fn __set__(&self, vm: &mut Vm, instance: Obj<'_>, value: Obj<'_>) -> PyResult<()> {
        self.replace(vm, instance, Some(value.own())).map(drop)
    }

    fn __delete__(&self, vm: &mut Vm, instance: Obj<'_>) -> PyResult<()> {
        match self.replace(vm, instance, None)? {
            None if !self.defaults_to_none => Err(error!(AttributeError, "{}", *self.name)),
            _ => Ok(()),
        }
    }
}
