//! Makes classes at run time, as `type.__new__` does.

use std::sync::atomic::Ordering::Relaxed;

use stackref::cell::Vector;

use super::instance::MAX_INLINE_ATTRIBUTES;
use super::mro::{compute_mro, install_mro};
use super::{CHANGING, Heap, Layout, Origin, new_version};
use crate::core::types::descriptor::{ClassMethod, StaticMethod};
use crate::core::types::function::{Cell, Function};
use crate::core::types::native::{NativeProperty, SlotMember};
use crate::core::types::object::Instance;
use crate::prelude::*;

const MAX_NAMED_SLOTS: usize = 60_000;
/// What the first instances get when the methods assign no attribute.
const DEFAULT_INLINE_ATTRIBUTES: usize = 4;

/// Every call through a class loads its methods, so no thread should count them.
pub(crate) fn defer_if_callable(thread: &Thread, value: ValueRef<'_>) {
    if value.is_exactly::<Function>() || value.is_exactly::<ClassMethod>() || value.is_exactly::<StaticMethod>() {
        value.defer(thread);
    }
}

impl Type {
    /// The most derived of `metaclass` and the metaclasses of `bases`.
    pub fn winning_metaclass<'a>(
        thread: &Thread,
        metaclass: Ref<'a, Type>,
        bases: &'a Tuple,
    ) -> PyResult<Ref<'a, Type>> {
        bases.iter().map(ValueExt::class).try_fold(metaclass, |winner, other| match () {
            () if winner.is_subclass(thread, other) => Ok(winner),
            () if other.is_subclass(thread, winner) => Ok(other),
            () => Err(error!(
                TypeError,
                "metaclass conflict: the metaclass of a derived class must be a (non-strict) subclass of the metaclasses of all its bases"
            )),
        })
    }

    /// `type.__new__(metaclass, name, bases, namespace, **keywords)`, once the metaclass is settled.
    pub fn create(
        vm: &mut Vm,
        metaclass: Ref<'_, Type>,
        name: &str,
        bases: Ref<'_, Tuple>,
        namespace: &Dict,
        keywords: Keywords<'_>,
    ) -> PyResult<Owned<Type>> {
        let bases = if bases.is_empty() { Tuple::from_slice(&[Instance::class().any()])? } else { bases.own() };
        let base = Type::best_base(vm, &bases)?;
        let draft = namespace.copy_as_namespace(vm)?;
        let (layout, slot_names) = plan_layout(vm, name, base, &bases, &draft)?;
        let qualified_name = match draft.remove_str(vm, name!("__qualname__")) {
            None => name.to_owned(),
            Some(given) => match given.view().downcast::<Str>() {
                Some(given) => given.to_string(),
                None => {
                    return Err(error!(TypeError, "type __qualname__ must be a str, not {}", given.view().type_name()));
                }
            },
        };
        let cells = [name!("__classcell__"), name!("__classdictcell__")].map(|name| (name, draft.remove_str(vm, name)));
        apply_conventions(vm, &draft)?;

        let inline = if layout.has_dict { expected_attributes(vm, &draft, &bases) } else { 0 };
        let inherited_flags = bases
            .iter()
            .filter_map(Ref::downcast::<Type>)
            .map(|base| base.flags.load(Relaxed) & (Type::SEQUENCE | Type::MAPPING));
        let heap = Heap {
            base: base.own(),
            bases: Field::new(bases.clone()),
            name_objects: Default::default(),
            slot_names: slot_names.clone(),
            mro: Field::default(),
            namespace: draft,
            inline_names: Vector::default(),
            descendants: Guarded::default(),
        };
        let class = Type {
            version: CHANGING.into(),
            type_flags: Default::default(),
            serial: new_version(),
            instance_slots: (1 + layout.named_slots + inline).into(),
            flags: inherited_flags.into_iter().find(|&flags| flags != 0).unwrap_or(0).into(),
            layout: Leaf(layout),
            names: Leaf([name.to_owned(), qualified_name].into()),
            origin: Origin::Heap(heap),
        };
        let class = class.into_instance_of(vm, metaclass)?;
        class.view().defer(vm);
        add_descriptors(vm, class.view(), base, slot_names)?;
        for (name, cell) in cells.into_iter().filter_map(|(name, cell)| Some((name, cell?))) {
            let Some(cell) = cell.view().downcast::<Cell>() else {
                return Err(error!(
                    TypeError,
                    "{} must be a nonlocal cell, not {}",
                    *name,
                    *vm.repr(cell.view().class().any())?
                ));
            };
            let is_for_class = *name == *"__classcell__";
            cell.value
                .set(vm, if is_for_class { class.clone().into_any() } else { class.namespace_proxy().into_any() });
        }
        let mro = compute_mro(vm, class.view())?;
        install_mro(vm, class.view(), mro);
        if class.namespace().to_pairs(vm).iter().any(|(key, _)| key.view().downcast::<Str>().is_none()) {
            vm.warn(exc::RuntimeWarning::class(), &format!("non-string key in the __dict__ of class {name}"))?;
        }
        announce(vm, class.view(), keywords)?;
        Ok(class)
    }
}

fn plan_layout(
    vm: &mut Vm,
    name: &str,
    base: Ref<'_, Type>,
    bases: &Tuple,
    namespace: &Dict,
) -> PyResult<(Layout, Vec<Owned<Str>>)> {
    let mut layout = *base.layout;
    let mut names = Vec::new();
    let declared = namespace.get_str(vm, name!("__slots__")).map(Ref::own);
    let (mut wants_dict, mut wants_weakref) = (declared.is_none(), declared.is_none());
    let declared = match declared {
        Some(single) if single.view().downcast::<Str>().is_some() => vec![single],
        Some(several) => vm.collect(several.view())?,
        None => Vec::new(),
    };
    // CPython's instances of these vary in size, and programs can see what that rules out.
    let varies = matches!(layout.payload.name, "int" | "tuple" | "bytes" | "type");
    if varies && !declared.is_empty() {
        return Err(error!(TypeError, "nonempty __slots__ not supported for subtype of '{}'", base.display_name()));
    }
    for slot in &declared {
        let Some(slot) = slot.view().downcast::<Str>() else {
            return Err(error!(TypeError, "__slots__ items must be strings, not '{}'", slot.view().type_name()));
        };
        match slot.to_str()? {
            "__dict__" if layout.has_dict || wants_dict => {
                return Err(error!(TypeError, "__dict__ slot disallowed: we already got one"));
            }
            "__weakref__" if layout.has_weakref || wants_weakref => {
                return Err(error!(TypeError, "__weakref__ slot disallowed: we already got one"));
            }
            _ if !slot.is_identifier() => return Err(error!(TypeError, "__slots__ must be identifiers")),
            "__dict__" => wants_dict = true,
            "__weakref__" => wants_weakref = true,
            slot => {
                let owner = name.trim_start_matches('_');
                let is_private = slot.starts_with("__") && !slot.ends_with("__") && !owner.is_empty();
                let slot = if is_private { Str::new(&format!("_{owner}{slot}"))? } else { Str::new(slot)? };
                if namespace.get_str(vm, slot.view()).is_some()
                    && !matches!(slot.to_str()?, "__qualname__" | "__classcell__" | "__classdictcell__")
                {
                    return Err(error!(ValueError, "'{}' in __slots__ conflicts with class variable", *slot));
                }
                names.push(slot);
            }
        }
    }
    if usize::from(layout.named_slots) + names.len() > MAX_NAMED_SLOTS {
        return Err(error!(OverflowError, "a class can have at most {MAX_NAMED_SLOTS} slots"));
    }
    names.sort_by(|first, second| first.as_bytes().cmp(second.as_bytes()));
    let layouts = || bases.iter().filter_map(Ref::downcast::<Type>).map(|base| *base.layout);
    layout.named_slots += names.len() as u16;
    // A class keeps its attributes in its namespace.
    layout.has_dict =
        (wants_dict || layouts().any(|base| base.has_dict)) && !std::ptr::eq(layout.payload, Type::definition());
    layout.has_weakref = wants_weakref && !varies || layouts().any(|base| base.has_weakref);
    Ok((layout, names))
}

fn set_default(thread: &mut Thread, namespace: &Dict, name: Ref<'_, Str>, default: Option<Value>) -> PyResult<()> {
    let default = default.filter(|_| namespace.get_str(thread, name).is_none());
    default.map_or(Ok(()), |default| namespace.set_str(thread, name, default).map(drop))
}

/// `__module__`, and the entries whose names imply a decorator.
fn apply_conventions(vm: &mut Vm, namespace: &Dict) -> PyResult<()> {
    let module = vm.current_globals().and_then(|globals| globals.get_str(vm, name!("__name__")).map(Ref::own));
    set_default(vm, namespace, name!("__module__"), module)?;
    if let Some(doc) = namespace.get_str(vm, name!("__doc__")).and_then(Ref::downcast::<Str>) {
        doc.to_str()?;
    }
    for name in [name!("__new__"), name!("__init_subclass__"), name!("__class_getitem__")] {
        if let Some(function) = namespace.get_str(vm, name).filter(|value| value.is_exactly::<Function>()).map(Ref::own)
        {
            let wrapper = if *name == *"__new__" { StaticMethod::class() } else { ClassMethod::class() };
            let wrapped = vm.call(wrapper.any(), &[function.view()])?;
            namespace.set_str(vm, name, wrapped)?;
        }
    }
    namespace.table().entries(vm, 0).for_each(|entry| defer_if_callable(vm, entry.value));
    Ok(())
}

/// The number of attributes that the methods of the class and of its ancestors assign to `self`.
fn expected_attributes(thread: &Thread, namespace: &Dict, bases: &Tuple) -> u16 {
    let key = name!("__static_attributes__");
    let ancestors = bases.iter().filter_map(Ref::downcast::<Type>).flat_map(|base| base.payload().ancestors(thread));
    let lists = ancestors
        .filter_map(|class| class.heap().and(class.payload().own_attribute(thread, key)))
        .chain(namespace.get_str(thread, key));
    let mut names: Vec<usize> =
        lists.filter_map(Ref::downcast::<Tuple>).flat_map(|list| list.payload().iter().map(Ref::id)).collect();
    names.sort_unstable();
    names.dedup();
    // A large object often gets a few more from outside, which would move all the first instance's to a `dict`.
    (if names.is_empty() { DEFAULT_INLINE_ATTRIBUTES } else { names.len() + names.len() / 5 })
        .min(MAX_INLINE_ATTRIBUTES.into()) as u16
}

/// The descriptors for the layout, and the entries that come after them.
fn add_descriptors(
    vm: &mut Vm,
    class: Ref<'_, Type>,
    base: Ref<'_, Type>,
    slot_names: Vec<Owned<Str>>,
) -> PyResult<()> {
    let namespace = class.namespace();
    for (index, name) in (1 + base.layout.named_slots..).zip(slot_names) {
        let member = SlotMember { name: name.clone(), index, owner: class.own(), defaults_to_none: false };
        namespace.set_str(vm, name.view(), member.into_object().into_any())?;
    }
    let added = [
        (
            name!("__dict__"),
            class.layout.has_dict && !base.layout.has_dict,
            NativeProperty::for_dict as fn(Ref<'_, Type>) -> _,
        ),
        (name!("__weakref__"), class.layout.has_weakref && !base.layout.has_weakref, NativeProperty::for_weakref),
    ];
    for (name, is_new, descriptor) in added {
        if is_new && namespace.get_str(vm, name).is_none() {
            namespace.set_str(vm, name, descriptor(class).into_object().into_any())?;
        }
    }
    let hash = namespace.get_str(vm, name!("__eq__")).map(|_| none());
    set_default(vm, namespace, name!("__doc__"), Some(none()))?;
    set_default(vm, namespace, name!("__hash__"), hash)
}

/// Calls `__set_name__` on the attributes, and `__init_subclass__` on the parent.
fn announce(vm: &mut Vm, class: Ref<'_, Type>, keywords: Keywords<'_>) -> PyResult<()> {
    for (name, value) in class.namespace().to_pairs(vm) {
        if let Err(error) = vm.call_special(name!("__set_name__"), &[value.view(), class.any(), name.view()]) {
            let (of, name) = (value.view().type_name(), vm.repr(name.view())?);
            let note = format!("Error calling __set_name__ on '{of}' instance {} in '{}'", *name, class.name());
            return Err(error.with_note(vm, &note));
        }
    }
    let hook = vm.super_attr(class, class.any(), name!("__init_subclass__"))?;
    let keywords = keywords.to_dict(vm)?;
    vm.call_with_dict(hook.view(), &[], Some(&keywords)).map(drop)
}
