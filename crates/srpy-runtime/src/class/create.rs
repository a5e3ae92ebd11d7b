//! Makes classes at run time, as `type.__new__` does.

use std::sync::atomic::Ordering::{Relaxed, Release};

use stackref::Weak;
use stackref::cell::Vector;

use super::instance::MAX_INLINE_ATTRIBUTES;
use super::{CHANGES, CHANGING, Heap, Layout, Origin, new_version, push_weak};
use crate::prelude::*;
use crate::types::descriptor::{ClassMethod, StaticMethod};
use crate::types::function::{Cell, Function};
use crate::types::native::{NativeProperty, SlotMember};
use crate::types::object::Instance;

const MAX_NAMED_SLOTS: usize = 60_000;
/// What the first instances get when the methods assign no attribute.
const DEFAULT_INLINE_ATTRIBUTES: usize = 4;

/// Every call through a class loads its methods, so no thread should count them.
pub(super) fn defer_if_callable(thread: &Thread, value: Obj<'_>) {
    if value.is_exactly::<Function>() || value.is_exactly::<ClassMethod>() || value.is_exactly::<StaticMethod>() {
        value.defer(thread);
    }
}

/// The nearest ancestor that adds to the layout.
fn solid_base(class: Ref<'_, Type>) -> Ref<'_, Type> {
    let mut solid = class;
    while let Some(base) = solid.payload().base()
        && std::ptr::eq(base.layout.payload, class.layout.payload)
        && base.layout.named_slots == class.layout.named_slots
    {
        solid = base;
    }
    solid
}

fn best_base<'a>(thread: &Thread, bases: &'a Tuple) -> PyResult<Ref<'a, Type>> {
    let mut best: Option<Ref<'a, Type>> = None;
    for base in bases.iter() {
        let base = base.downcast::<Type>().ok_or_else(|| error!(TypeError, "bases must be types"))?;
        if base.builtin_definition().is_some_and(|definition| !definition.subclassable) {
            return Err(error!(TypeError, "type '{}' is not an acceptable base type", base.display_name()));
        }
        match best.map(solid_base) {
            Some(solid) if solid.is_subclass(thread, solid_base(base)) => {}
            Some(solid) if !solid_base(base).is_subclass(thread, solid) => {
                return Err(error!(TypeError, "multiple bases have instance lay-out conflict"));
            }
            _ => best = Some(base),
        }
    }
    Ok(best.unwrap_or_else(|| Instance::class()))
}

impl Type {
    /// The most derived of `metaclass` and the metaclasses of `bases`.
    pub fn winning_metaclass<'a>(
        thread: &Thread,
        metaclass: Ref<'a, Type>,
        bases: &'a Tuple,
    ) -> PyResult<Ref<'a, Type>> {
        bases.iter().map(ObjExt::class).try_fold(metaclass, |winner, other| match () {
            () if winner.is_subclass(thread, other) => Ok(winner),
            () if other.is_subclass(thread, winner) => Ok(other),
            () => Err(error!(
                TypeError,
                "metaclass conflict: the metaclass of a derived class must be a (non-strict) subclass of the metaclasses of all its bases"
            )),
        })
    }

    /// The C3 linearisation, which `type.mro` gives.
    pub fn linearize(this: Ref<'_, Type>, thread: &Thread) -> PyResult<Vec<Value>> {
        let bases = this.payload().bases().payload().as_slice();
        if let Some((_, twice)) =
            bases.iter().enumerate().find(|&(index, base)| bases[..index].iter().any(|other| other.is(*base)))
        {
            return Err(error!(
                TypeError,
                "duplicate base class {}",
                twice.downcast::<Type>().map(|class| class.name()).unwrap_or_default()
            ));
        }
        let mros = bases
            .iter()
            .filter_map(|base| base.downcast::<Type>())
            .map(|base| base.payload().mro(thread).payload().as_slice());
        let mut lists: Vec<&[Obj<'_>]> = mros.chain([bases]).collect();
        let mut order = vec![this.any().own()];
        loop {
            lists.retain(|list| !list.is_empty());
            let mut heads = lists.iter().map(|list| list[0]);
            let is_in_a_tail = |class: Obj<'_>| lists.iter().any(|list| list[1..].iter().any(|later| later.is(class)));
            let Some(next) = heads.clone().find(|&head| !is_in_a_tail(head)) else {
                let mut stuck: Vec<String> = Vec::new();
                for name in heads.by_ref().filter_map(Ref::downcast::<Type>).map(|class| class.name()) {
                    if !stuck.contains(&name) {
                        stuck.push(name);
                    }
                }
                return match stuck.as_slice() {
                    [] => Ok(order),
                    _ => Err(error!(
                        TypeError,
                        "Cannot create a consistent method resolution order (MRO) for bases {}",
                        stuck.join(", ")
                    )),
                };
            };
            order.push(next.own());
            lists.iter_mut().filter(|list| list[0].is(next)).for_each(|list| *list = &list[1..]);
        }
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
        let base = best_base(vm, &bases)?;
        let draft = namespace.copy(vm)?;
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
        let class_cell = draft.remove_str(vm, name!("__classcell__"));
        apply_conventions(vm, &draft)?;

        let inline = if layout.has_dict { expected_attributes(vm, &draft, &bases) } else { 0 };
        let inherited_flags = bases
            .iter()
            .filter_map(Ref::downcast::<Type>)
            .map(|base| base.flags.load(Relaxed) & (Type::SEQUENCE | Type::MAPPING));
        let heap = Heap {
            base: base.own(),
            bases: bases.clone(),
            mro: Field::default(),
            namespace: draft,
            inline_names: Vector::default(),
            descendants: Guarded::default(),
        };
        let class = Type {
            version: CHANGING.into(),
            instance_slots: (1 + layout.named_slots + inline).into(),
            flags: inherited_flags.into_iter().find(|&flags| flags != 0).unwrap_or(0).into(),
            layout: Leaf(layout),
            names: Leaf([name.to_owned(), qualified_name].into()),
            origin: Origin::Heap(heap),
        };
        let class = class.into_instance_of(vm, metaclass)?;
        class.view().defer(vm);
        add_descriptors(vm, class.view(), base, slot_names)?;
        if let Some(cell) = class_cell {
            let Some(cell) = cell.view().downcast::<Cell>() else {
                return Err(error!(
                    TypeError,
                    "__classcell__ must be a nonlocal cell, not {}",
                    *vm.repr(cell.view().class().any())?
                ));
            };
            cell.value.set(vm, class.clone().into_any());
        }
        install_mro(vm, class.view())?;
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
            "__dict__" => wants_dict = true,
            "__weakref__" => wants_weakref = true,
            slot => {
                let owner = name.trim_start_matches('_');
                let is_private = slot.starts_with("__") && !slot.ends_with("__") && !owner.is_empty();
                let slot = if is_private { Str::new(&format!("_{owner}{slot}"))? } else { Str::new(slot)? };
                if namespace.get_str(vm, slot.view()).is_some() && *slot != *"__qualname__" {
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
    layout.has_weakref = wants_weakref || layouts().any(|base| base.has_weakref);
    Ok((layout, names))
}

/// The entries that every class has, and those whose names imply a decorator.
fn apply_conventions(vm: &mut Vm, namespace: &Dict) -> PyResult<()> {
    let module = vm.current_globals().and_then(|globals| globals.get_str(vm, name!("__name__")).map(Ref::own));
    let hash = namespace.get_str(vm, name!("__eq__")).map(|_| none());
    for (name, default) in [(name!("__module__"), module), (name!("__doc__"), Some(none())), (name!("__hash__"), hash)]
    {
        if let Some(default) = default.filter(|_| namespace.get_str(vm, name).is_none()) {
            namespace.set_str(vm, name, default)?;
        }
    }
    for name in [name!("__new__"), name!("__init_subclass__"), name!("__class_getitem__")] {
        if let Some(function) = namespace.get_str(vm, name).filter(|value| value.is_exactly::<Function>()).map(Ref::own)
        {
            let wrapped = if *name == *"__new__" {
                StaticMethod::wrap(function).into_any()
            } else {
                ClassMethod::wrap(function).into_any()
            };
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
    (if names.is_empty() { DEFAULT_INLINE_ATTRIBUTES } else { names.len() }).min(MAX_INLINE_ATTRIBUTES.into()) as u16
}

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
    Ok(())
}

fn install_mro(vm: &mut Vm, class: Ref<'_, Type>) -> PyResult<()> {
    let mro = match vm.special(class.any(), name!("mro")).filter(|_| !class.is_exactly::<Type>()) {
        Some(method) => vm.call_unbound(method.view(), &[class.any()]).and_then(|mro| vm.collect(mro.view()))?,
        None => Type::linearize(class, vm)?,
    };
    let mro = Tuple::new(mro)?;
    for entry in mro.iter() {
        match entry.downcast::<Type>() {
            None => return Err(error!(TypeError, "mro() returned a non-class ('{}')", entry.type_name())),
            Some(entry) if !solid_base(class).is_subclass(vm, solid_base(entry)) => {
                return Err(error!(
                    TypeError,
                    "mro() returned base with unsuitable layout ('{}')",
                    entry.display_name()
                ));
            }
            Some(_) => {}
        }
    }
    let (Some(heap), Some(weak)) = (class.heap(), Weak::until_freed(vm, class)) else { return Ok(()) };
    let _changes = CHANGES.lock();
    for ancestor in mro.iter().filter(|ancestor| !ancestor.is(class)).filter_map(Ref::downcast::<Type>) {
        ancestor.heap().inspect(|ancestor| ancestor.descendants.with(vm, |list, _| push_weak(list, weak.clone())));
    }
    if class.bases().iter().filter_map(Ref::downcast::<Type>).any(|base| base.heap().is_none()) {
        vm.interpreter().root_classes.with(vm, |list, _| push_weak(list, weak));
    }
    heap.mro.set(vm, mro);
    class.version.store(new_version(), Release);
    if class.find(vm, name!("__del__")).is_some() {
        class.request_finalizer_for_instances(vm);
    }
    Ok(())
}

/// Calls `__set_name__` on the attributes, and `__init_subclass__` on the parent.
fn announce(vm: &mut Vm, class: Ref<'_, Type>, keywords: Keywords<'_>) -> PyResult<()> {
    for (name, value) in class.namespace().to_pairs(vm) {
        vm.call_special(name!("__set_name__"), &[value.view(), class.any(), name.view()])?;
    }
    let hook = class
        .ancestors(vm)
        .skip(1)
        .find_map(|parent| parent.payload().own_attribute(vm, name!("__init_subclass__")))
        .map(Ref::own);
    if let Some(hook) = hook {
        let (hook, keywords) = (vm.bind(hook.view(), None, class)?, keywords.to_dict(vm)?);
        vm.call_with_dict(hook.view(), &[], Some(&keywords))?;
    }
    Ok(())
}
