//! Attributes and methods.

use stackref::raw::Word;

use super::global;
use crate::core::object::class::instance::{STATE, existing_dict};
use crate::core::state::method_cache::{Access, Resolution};
use crate::core::types::descriptor::{ClassMethod, StaticMethod};
use crate::core::types::module::Module;
use crate::core::types::object::Instance;
use crate::exec::ir::Site;
use crate::exec::ir::cache::{ClassAttributeCache, InstanceCache, NamespaceCache, SlotCache};
use crate::prelude::*;

/// How many classes an op may see before it stops caching for itself.
const MAX_CLASSES: u8 = 2;

/// What the value in an [`InstanceCache`] is, and where its offset leads.
pub enum OfInstance {
    /// The offset is that of the attribute.
    Own,
    /// The value is the name, which the class has no descriptor for. The offset is that of the object's `dict`.
    InDict,
    /// The value is a `property`.
    Property,
    /// The value is the attribute. In this and the next two, it holds only while the object has no `dict`.
    Inherited,
    /// The value is a method, which is deferred or immortal.
    Method,
    /// The value is the function of a class method.
    ClassMethod,
}

pub enum Load {
    /// With `may_have_dict`, the offset is that of the slot for it.
    Instance {
        kind: OfInstance,
        cache: InstanceCache,
        may_have_dict: bool,
    },
    Module(NamespaceCache),
    /// With `binds`, the value is the function of a class method.
    Class {
        cache: ClassAttributeCache,
        binds: bool,
    },
}

pub enum Store {
    /// The object is an `Instance`, and this is one of its slots.
    Slot { cache: SlotCache, is_inline: bool },
    /// The store is about to give the name a slot.
    Later,
}

/// Notes the object that an op has missed on. Returns how its class has the name, if the op may cache that.
fn resolve(vm: &mut Vm, site: &Site, object: ValueRef<'_>, name: Ref<'_, Str>) -> Option<(Option<Value>, Resolution)> {
    // A class's version also changes while its first instances are filled in, which says nothing against this op.
    let seen = match object.downcast::<Type>().is_some() || object.downcast::<Module>().is_some() {
        true => object.id(),
        false => object.class().id() + object.slot_count() + usize::from(existing_dict(vm, object).is_some()) * 256,
    };
    let found = (site.feedback.note(seen) <= MAX_CLASSES).then(|| vm.lookup_with_access(&object.class(), name));
    found.filter(|(_, resolution)| resolution.is_stable())
}

/// The shape and the version that stand for `object`.
fn guard(object: ValueRef<'_>, resolution: &Resolution) -> Option<(u32, u32)> {
    object.class_object()?;
    Some((object.shape()?, resolution.version.try_into().ok()?))
}

pub fn load(vm: &mut Vm, site: &Site, object: ValueRef<'_>, name: Ref<'_, Str>, as_method: bool) -> Option<Load> {
    let (found, resolution) = resolve(vm, site, object, name)?;
    if !resolution.is_data_descriptor {
        if let Some(module) = object.downcast::<Module>().filter(|module| module.is_exactly::<Module>()) {
            return global::in_dict(vm, module.namespace.view(), name).map(Load::Module);
        }
        if let Some(class) = object.downcast::<Type>() {
            let metaclass_version =
                resolution.version.try_into().ok().filter(|_| resolution.access == Access::OfClass)?;
            return load_of_class(vm, class, name, metaclass_version, as_method);
        }
    }
    let (shape, version) = guard(object, &resolution)?;
    let may_have_dict = object.class().layout.has_dict;
    let state = if may_have_dict { object.slot_offset(STATE) } else { Some(0) };
    let has_dict = may_have_dict && existing_dict(vm, object).is_some();
    let (kind, offset, value) = match (resolution.access, found.as_ref().map(Owned::view)) {
        (Access::Inline | Access::General, None) if has_dict => (OfInstance::InDict, state, name.word()),
        (Access::Inline | Access::Member, _) => {
            (OfInstance::Own, object.slot_offset(resolution.slot.into()), Word::NULL)
        }
        (Access::Plain, _) => (OfInstance::Inherited, state, resolution.value),
        (Access::General, Some(wrapper)) if resolution.slot == 0 => match unwrap_method(vm, wrapper)? {
            (function, false) => (OfInstance::Inherited, state, function),
            (function, true) if as_method => (OfInstance::ClassMethod, state, function),
            _ => return None,
        },
        (Access::Property, _) if !as_method => (OfInstance::Property, Some(0), resolution.value),
        (Access::Method, Some(method)) if as_method && (method.is_deferred() || method.is_immortal()) => {
            (OfInstance::Method, state, method.word().uncounted())
        }
        _ => return None,
    };
    let cache = InstanceCache { shape, version, offset: offset?.try_into().ok()?, value };
    Some(Load::Instance { kind, cache, may_have_dict })
}

fn load_of_class(
    vm: &mut Vm,
    class: Ref<'_, Type>,
    name: Ref<'_, Str>,
    metaclass_version: u32,
    as_method: bool,
) -> Option<Load> {
    let (found, resolution) = vm.lookup_with_access(&class, name);
    let found = found.filter(|_| resolution.is_stable())?;
    let (value, binds) = if resolution.is_inert { (resolution.value, false) } else { unwrap_method(vm, found.view())? };
    let cache = ClassAttributeCache { version: resolution.version.try_into().ok()?, metaclass_version, value };
    (as_method || !binds).then_some(Load::Class { cache, binds })
}

/// The function in an exact static or class method, and whether it wants the class.
fn unwrap_method(thread: &Thread, value: ValueRef<'_>) -> Option<(Word, bool)> {
    value.class().builtin_definition()?;
    match value.downcast::<StaticMethod>() {
        Some(wrapper) => Some((wrapper.function.get(thread)?.word(), false)),
        None => Some((value.downcast::<ClassMethod>()?.function.get(thread)?.word(), true)),
    }
}

pub fn store(vm: &mut Vm, site: &Site, object: ValueRef<'_>, name: Ref<'_, Str>) -> Option<Store> {
    let (found, resolution) = resolve(vm, site, object, name)?;
    let (shape, version) = guard(object, &resolution)?;
    object.downcast::<Instance>().filter(|_| resolution.stores_plainly)?;
    match resolution.access {
        Access::Inline | Access::Member if usize::from(resolution.slot) < object.slot_count() => {
            let cache = SlotCache { shape, version, index: resolution.slot };
            Some(Store::Slot { cache, is_inline: resolution.access == Access::Inline })
        }
        Access::General if found.is_none() && existing_dict(vm, object).is_none() => Some(Store::Later),
        _ => None,
    }
}
