//! The descriptors for computed attributes and for slots.

use super::{AnyDescriptor, check_get_arguments, check_receiver};
use crate::core::object::class::instance;
use crate::core::object::native::{Member, NativeDef};
use crate::core::types::module::Module;
use crate::core::types::weakref::WeakRef;
use crate::prelude::*;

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
    /// dictionary for instance variables
    #[getter]
    fn __dict__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        // A metaclass can inherit this descriptor from an ordinary class.
        match this.downcast::<Type>() {
            Some(class) => class.namespace_proxy().into_value(),
            None => instance::dict(vm, this).into_value(),
        }
    }

    #[setter]
    #[name = "__dict__"]
    fn set_dict(this: ValueRef<'_>, vm: &mut Vm, dict: Option<ValueRef<'_>>) -> PyResult<()> {
        if this.downcast::<Type>().is_some() || this.downcast::<Module>().is_some() {
            return Err(error!(
                AttributeError,
                "attribute '__dict__' of '{}' objects is not writable",
                this.type_name()
            ));
        }
        // The classes that are built with a `__dict__` always have one.
        if dict.is_none() && this.class().layout.payload.dict {
            return Err(error!(TypeError, "cannot delete __dict__"));
        }
        let convert = |given: ValueRef<'_>| {
            given
                .downcast()
                .map(Ref::own)
                .ok_or_else(|| error!(TypeError, "__dict__ must be set to a dictionary, not a '{}'", given.type_name()))
        };
        instance::check_mutable(this)?;
        instance::set_dict(vm, this, dict.map_or_else(|| Ok(Dict::new()), convert)?);
        Ok(())
    }

    /// list of weak references to the object
    #[getter]
    fn __weakref__(this: ValueRef<'_>, vm: &Vm) -> Option<Owned<WeakRef>> {
        WeakRef::all_to(vm, this).into_iter().next()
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
    pub fn get(&self, vm: &mut Vm, instance: ValueRef<'_>) -> PyResult {
        check_receiver(vm, self.getter.name, self.owner.view(), instance)?;
        (self.getter.call)(vm, &[instance], None)
    }

    fn replace(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult {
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

#[class(name = "getset_descriptor", with(AnyAttribute::MEMBERS, AnyDescriptor::MEMBERS))]
impl NativeProperty {}

/// An attribute in a named slot.
#[derive(Object)]
pub struct SlotMember {
    pub name: Owned<Str>,
    pub index: u16,
    pub owner: Owned<Type>,
    pub defaults_to_none: bool,
}

impl SlotMember {
    fn get(&self, vm: &mut Vm, instance: ValueRef<'_>) -> PyResult {
        check_receiver(vm, &*self.name, self.owner.view(), instance)?;
        let value = instance.slot(vm, self.index.into()).map(Ref::own).or_else(|| self.defaults_to_none.then(none));
        value.ok_or_else(|| {
            let class = crate::core::types::type_object::describe_class(vm, &instance.class());
            error!(
                AttributeError,
                "'{}' object has no attribute '{}'",
                class.trim_start_matches("__main__."),
                *self.name
            )
        })
    }

    fn replace(&self, vm: &mut Vm, instance: ValueRef<'_>, value: Option<ValueRef<'_>>) -> PyResult<()> {
        check_receiver(vm, &*self.name, self.owner.view(), instance)?;
        // A metaclass's `mro()` can claim an ancestor whose slots the instance lacks.
        if usize::from(self.index) >= instance.slot_count() {
            return Err(vm.no_attribute(instance, self.name.view()));
        }
        let old = instance.edit_slots(vm, |slots| slots.replace(self.index.into(), value.map(Ref::own)));
        if old.is_none() && value.is_none() && !self.defaults_to_none {
            return Err(error!(AttributeError, "{}", *self.name));
        }
        Ok(())
    }
}

// A `#[field]` is of this class too, with a `NativeProperty` for its payload.
#[class(name = "member_descriptor", with(AnyAttribute::MEMBERS, AnyDescriptor::PICKLING, AnyDescriptor::MEMBERS))]
impl SlotMember {}

fn replace(this: ValueRef<'_>, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult {
    match (this.downcast::<SlotMember>(), this.downcast::<NativeProperty>()) {
        (Some(member), _) => member.replace(vm, args[0], args.get(1).copied()).into_value(),
        (_, Some(property)) if this.is_exactly::<NativeProperty>() || property.setter.is_some() => {
            property.replace(vm, args)
        }
        _ => Err(error!(AttributeError, "readonly attribute")),
    }
}

struct AnyAttribute;

#[methods(MEMBERS)]
impl AnyAttribute {
    fn __get__(
        this: ValueRef<'_>,
        vm: &mut Vm,
        instance: ValueRef<'_>,
        #[or_none] owner: Option<ValueRef<'_>>,
    ) -> PyResult {
        check_get_arguments(instance, owner)?;
        match (this.downcast::<SlotMember>(), this.downcast::<NativeProperty>()) {
            (Some(member), _) if !instance.is_none() => member.get(vm, instance),
            (_, Some(property)) if !instance.is_none() => property.get(vm, instance),
            _ => this.into_value(),
        }
    }

    fn __set__(this: ValueRef<'_>, vm: &mut Vm, instance: ValueRef<'_>, value: ValueRef<'_>) -> PyResult {
        replace(this, vm, &[instance, value])
    }

    fn __delete__(this: ValueRef<'_>, vm: &mut Vm, instance: ValueRef<'_>) -> PyResult {
        replace(this, vm, &[instance])
    }
}
