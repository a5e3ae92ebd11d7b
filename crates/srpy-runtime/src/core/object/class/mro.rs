//! The bases and the MRO of a class, and changes to them and to the class of an object.

use stackref::Weak;

use super::{CHANGES, instance, push_weak, with_new_versions};
use crate::core::types::module::Module;
use crate::core::types::object::Instance;
use crate::prelude::*;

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

/// Whether the instances of two classes have the same attributes in the same places.
fn have_equal_layouts(first: Ref<'_, Type>, second: Ref<'_, Type>) -> bool {
    let (solid, other) = (solid_base(first), solid_base(second));
    let have_equal_slots = solid.is(other)
        || solid.heap().zip(other.heap()).is_some_and(|(solid, other)| {
            solid.slot_names.iter().map(|name| &**name).eq(other.slot_names.iter().map(|name| &**name))
                && solid_base(solid.base.view()).is(solid_base(other.base.view()))
        });
    let extras = |class: Ref<'_, Type>| (class.layout.has_dict, class.layout.has_weakref);
    extras(first) == extras(second) && have_equal_slots
}

fn check_layouts(attribute: &str, old: Ref<'_, Type>, new: Ref<'_, Type>) -> PyResult<()> {
    if have_equal_layouts(old, new) {
        return Ok(());
    }
    let (old, new) = (old.display_name(), new.display_name());
    Err(error!(TypeError, "{attribute} assignment: '{new}' object layout differs from '{old}'"))
}

impl Type {
    /// The first of `bases` whose layout includes those of all the others.
    pub fn best_base<'a>(thread: &Thread, bases: &'a Tuple) -> PyResult<Ref<'a, Type>> {
        let mut best: Option<Ref<'a, Type>> = None;
        for base in bases.iter() {
            let base = base.downcast::<Type>().ok_or_else(|| error!(TypeError, "bases must be types"))?;
            if !base.is_subclassable() {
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
        Ok(best.unwrap_or(Instance::class()))
    }

    /// The C3 linearisation, which `type.mro` gives.
    pub fn linearize(this: Ref<'_, Type>, thread: &Thread) -> PyResult<Vec<Value>> {
        let bases = this.payload().bases(thread).payload().as_slice();
        if let Some((_, twice)) =
            bases.iter().enumerate().find(|&(index, base)| bases[..index].iter().any(|other| other.is(*base)))
        {
            return Err(error!(
                TypeError,
                "duplicate base class {}",
                twice.downcast::<Type>().map(|class| class.name()).unwrap_or_default()
            ));
        }
        if let Some(base) =
            bases.iter().filter_map(|base| base.downcast::<Type>()).find(|base| base.mro(thread).is_empty())
        {
            return Err(error!(TypeError, "Cannot extend an incomplete type '{}'", base.display_name()));
        }
        let mros = bases
            .iter()
            .filter_map(|base| base.downcast::<Type>())
            .map(|base| base.payload().mro(thread).payload().as_slice());
        let mut lists: Vec<&[ValueRef<'_>]> = mros.chain([bases]).collect();
        let mut order = vec![this.any().own()];
        loop {
            lists.retain(|list| !list.is_empty());
            let mut heads = lists.iter().map(|list| list[0]);
            let is_in_a_tail =
                |class: ValueRef<'_>| lists.iter().any(|list| list[1..].iter().any(|later| later.is(class)));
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
}

/// The MRO that the metaclass gives `class`.
pub(super) fn compute_mro(vm: &mut Vm, class: Ref<'_, Type>) -> PyResult<Owned<Tuple>> {
    let Some(method) = vm.special(class.any(), name!("mro")).filter(|_| !class.is_exactly::<Type>()) else {
        return Tuple::new(Type::linearize(class, vm)?);
    };
    let mro = Tuple::new(vm.call_unbound(method.view(), &[class.any()]).and_then(|mro| vm.collect(mro.view()))?)?;
    if mro.is_empty() {
        return Err(error!(TypeError, "type MRO must not be empty"));
    }
    let bases = class.bases(vm).payload().iter().filter_map(Ref::downcast::<Type>);
    let solid: Vec<_> = bases.chain([class]).map(solid_base).collect();
    for entry in mro.iter() {
        let Some(entry) = entry.downcast::<Type>() else {
            return Err(error!(TypeError, "mro() returned a non-class ('{}')", entry.type_name()));
        };
        if !solid.iter().any(|solid| solid.is_subclass(vm, solid_base(entry))) {
            return Err(error!(TypeError, "mro() returned base with unsuitable layout ('{}')", entry.display_name()));
        }
    }
    Ok(mro)
}

/// Gives `class` an MRO, and tells those in it of their descendant.
pub(super) fn install_mro(vm: &mut Vm, class: Ref<'_, Type>, mro: Owned<Tuple>) {
    let (Some(heap), Some(weak)) = (class.heap(), Weak::until_freed(vm, class)) else { return };
    let _changes = CHANGES.lock();
    let is_new = heap.mro.get(vm).is_none();
    let enrol = |list: &mut Vec<Weak<Type>>, thread: &Thread| {
        if is_new || !list.iter().any(|known| known.upgrade(thread).is_some_and(|known| known.view().is(class))) {
            push_weak(list, weak.clone());
        }
    };
    for ancestor in mro.iter().filter(|ancestor| !ancestor.is(class)).filter_map(Ref::downcast::<Type>) {
        ancestor.heap().inspect(|ancestor| ancestor.descendants.with(vm, enrol));
    }
    if class.bases(vm).iter().filter_map(Ref::downcast::<Type>).any(|base| base.heap().is_none()) {
        vm.interpreter().root_classes.with(vm, enrol);
    }
    with_new_versions(&[class.own()], || heap.mro.set(vm, mro));
    if class.find(vm, name!("__del__")).is_some() {
        class.request_finalizer_for_instances(vm);
    }
}

/// `object.__class__ = class`
pub(crate) fn change_class(vm: &mut Vm, object: ValueRef<'_>, class: Ref<'_, Type>) -> PyResult<()> {
    let old = object.class();
    if ![old, class].iter().all(|class| class.heap().is_some() || class.is(Module::class())) {
        return Err(error!(
            TypeError,
            "__class__ assignment only supported for mutable types or ModuleType subclasses"
        ));
    }
    check_layouts("__class__", old, class)?;
    if old.layout.has_dict && !old.is(class) {
        // The classes number their inline attributes differently.
        instance::dict(vm, object)?;
    }
    // What the attributes of a class mean depends on its metaclass too.
    let affected = object.downcast::<Type>().map(Ref::own);
    let _changes = affected.is_some().then(|| CHANGES.lock());
    with_new_versions(affected.as_slice(), || object.set_class_object(vm, class));
    if [name!("__get__"), name!("__set__")].into_iter().any(|special| !vm.inherits(&class, old, special)) {
        Type::change_all(vm, |_| ());
    }
    Ok(())
}

/// Whether the first bases lead from `class` to `wanted`. While bases are being assigned, the MRO lags behind them.
fn has_among_bases(thread: &Thread, class: Ref<'_, Type>, wanted: Ref<'_, Type>) -> bool {
    let first_bases =
        std::iter::successors(Some(class), |class| class.payload().bases(thread).payload().get(0)?.downcast());
    // Racing assignments could close a cycle, so the walk is bounded.
    first_bases.take(class.mro(thread).len() + wanted.mro(thread).len()).any(|base| base.is(wanted))
}

fn check_new_bases<'a>(thread: &Thread, class: Ref<'_, Type>, bases: ValueRef<'a>) -> PyResult<Ref<'a, Tuple>> {
    let name = class.name();
    let Some(bases) = bases.downcast::<Tuple>() else {
        return Err(error!(TypeError, "can only assign tuple to {name}.__bases__, not {}", bases.type_name()));
    };
    if bases.is_empty() {
        return Err(error!(TypeError, "can only assign non-empty tuple to {name}.__bases__, not ()"));
    }
    for base in bases.iter() {
        let Some(base) = base.downcast::<Type>() else {
            return Err(error!(TypeError, "{name}.__bases__ must be tuple of classes, not '{}'", base.type_name()));
        };
        if base.is_subclass(thread, class) || has_among_bases(thread, base, class) {
            return Err(error!(TypeError, "a __bases__ item causes an inheritance cycle"));
        }
    }
    let (old, new) = (Type::best_base(thread, class.bases(thread).payload())?, Type::best_base(thread, &bases)?);
    if old.heap().is_some() != new.heap().is_some() {
        let (old, new) = (old.display_name(), new.display_name());
        return Err(error!(TypeError, "__bases__ assignment: '{new}' deallocator differs from '{old}'"));
    }
    check_layouts("__bases__", old, new).map(|()| bases)
}

/// `class.__bases__ = bases`. If any MRO cannot be computed, all stay as they were.
pub(crate) fn change_bases(vm: &mut Vm, class: Ref<'_, Type>, bases: ValueRef<'_>) -> PyResult<()> {
    let (heap, bases) = (class.mutable("__bases__")?, check_new_bases(vm, class, bases)?);
    let old_bases = heap.bases.replace(vm, bases.own());
    let mut affected = Type::with_descendants(class, vm);
    affected.retain(|other| other.is_subclass(vm, class));
    // Parents have shorter MROs than their children.
    affected.sort_by_cached_key(|class| class.mro(vm).len());
    let mut done = Vec::new();
    for changed in &affected {
        let before = changed.mro(vm).own();
        match compute_mro(vm, changed.view()) {
            // The metaclass has assigned bases itself, and that MRO is the later one.
            Ok(_) if !changed.mro(vm).is(before.view()) => {}
            Ok(mro) => {
                done.push((changed.view(), before));
                install_mro(vm, changed.view(), mro);
            }
            Err(error) => {
                if class.bases(vm).is(bases) {
                    heap.bases.set(vm, old_bases);
                }
                done.into_iter().for_each(|(changed, mro)| install_mro(vm, changed, mro));
                return Err(error);
            }
        }
    }
    Ok(())
}
