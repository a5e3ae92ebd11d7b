//! Makes built-in classes from their definitions.
//!
//! A class is first an empty shell, which needs no other object than `type`. Its namespace and MRO are filled
//! on the first lookup. That breaks the circle between `type`, `str`, `dict` and `tuple`, and keeps start-up short.

use std::sync::OnceLock;

use parking_lot::Mutex;
use stackref::{Blueprint, Immortal};

use super::{Layout, Origin, new_version};
use crate::core::object::native::{ClassDef, Member, NativeDef};
use crate::core::types::descriptor::StaticMethod;
use crate::core::types::native::{NativeClassMethod, NativeFunction, NativeMethod, NativeProperty, SlotMember};
use crate::core::types::object::Instance;
use crate::prelude::*;

/// The built-in classes that have been made so far.
static MADE: Mutex<Vec<Immortal<Type>>> = Mutex::new(Vec::new());

pub(super) fn subclasses_of(class: Ref<'_, Type>) -> Vec<Owned<Type>> {
    // Finding a base may make it, so that is done outside the lock.
    let made = MADE.lock().clone();
    made.into_iter().filter(|other| other.base().is_some_and(|base| base.is(class))).map(Immortal::own).collect()
}

pub(super) struct Contents {
    pub namespace: Immortal<Dict>,
    pub bases: Immortal<Tuple>,
    pub mro: Immortal<Tuple>,
}

fn immortal<T: Payload>(payload: T) -> Value {
    Immortal::freeze(payload.into_object()).own().into_any()
}

/// Built-in classes are shared by all threads, so what they hold is immortal.
fn constant(value: Value) -> PyResult {
    if value.view().is_immortal() {
        return Ok(value);
    }
    if let Some(text) = value.view().downcast::<Str>() {
        return Str::intern(text).into_value();
    }
    let items = value.view().downcast::<Tuple>().expect("a class constant is a number, a string or a tuple").payload();
    let items = items.iter().map(|item| constant(item.own())).collect::<PyResult<Vec<_>>>()?;
    Immortal::freeze(Tuple::new(items)?).own().into_value()
}

impl Type {
    #[cold]
    pub(crate) fn make_builtin(definition: &'static ClassDef) -> Ref<'static, Type> {
        let is_type = std::ptr::eq(definition, Type::definition());
        let metaclass = match definition.metaclass {
            Some(metaclass) => Some(metaclass().instance_blueprint()),
            None => (!is_type).then(|| Blueprint::of_class(Type::class())),
        };
        let base = definition.base.map(|base| base());
        let inherited = base.map(|base| *base.layout);
        let layout = Layout {
            payload: inherited.filter(|_| definition.shares_payload).map_or(definition, |layout| layout.payload),
            named_slots: inherited.map_or(0, |layout| layout.named_slots) + definition.slots.len() as u16,
            has_dict: definition.dict || inherited.is_some_and(|layout| layout.has_dict),
            has_weakref: definition.weakref || inherited.is_some_and(|layout| layout.has_weakref),
        };
        let own_next =
            definition.all_members().find_map(|member| if let Member::Method(def) = member { def.next } else { None });
        let next = Leaf(own_next.or_else(|| base?.native_next()));
        let flags = (u32::from(definition.sequence) * Type::SEQUENCE) | (u32::from(definition.mapping) * Type::MAPPING);
        let is_object = std::ptr::eq(definition, Instance::definition());
        let class = definition.class.get_or_init(|| {
            if is_type {
                crate::core::state::method_cache::register_class_type();
            }
            let shell = Type {
                version: new_version().into(),
                type_flags: Default::default(),
                serial: new_version(),
                instance_slots: (1 + layout.named_slots).into(),
                flags: (flags | base.map_or(0, |base| base.flags.load(std::sync::atomic::Ordering::Relaxed))).into(),
                layout: Leaf(layout),
                names: Leaf([definition.name.into(), definition.name.into()].into()),
                origin: Origin::Builtin {
                    definition,
                    base: base.and_then(Immortal::existing),
                    is_object,
                    next,
                    name: OnceLock::new(),
                    contents: OnceLock::new(),
                },
            };
            let class = match metaclass {
                Some(metaclass) => Immortal::freeze(metaclass.build(shell)),
                None => Immortal::freeze_as_own_class(Owned::new(shell)),
            };
            MADE.lock().push(class);
            class
        });
        class.view()
    }

    #[inline]
    pub(super) fn builtin_contents(&self) -> &Contents {
        let Origin::Builtin { definition, contents, .. } = &self.origin else { unreachable!("the class is built in") };
        contents.get_or_init(|| fill(definition).expect("there is memory for a built-in class"))
    }
}

#[cold]
fn fill(definition: &'static ClassDef) -> PyResult<Contents> {
    let class = Type::make_builtin(definition);
    let mro: Vec<ValueRef<'_>> =
        std::iter::successors(Some(class), |class| class.payload().base()).map(Ref::any).collect();
    let freeze = |items: &[ValueRef<'_>]| {
        Tuple::from_slice(items)
            .map(|tuple| Immortal::existing(tuple.view()).unwrap_or_else(|| Immortal::freeze(tuple)))
    };

    let mut entries = Vec::new();
    for member in definition.all_members() {
        entries.push(match member {
            Member::Method(def) => (def.name, Immortal::freeze(NativeMethod::new(def, class)).any().own()),
            Member::ClassMethod(def) => (def.name, immortal(NativeClassMethod { def, owner: class.own() })),
            Member::Function(def) if def.name == "__new__" => {
                (def.name, immortal(NativeFunction::of_class(def, class)))
            }
            Member::Function(def) => {
                let function = Field::new(immortal(NativeFunction::of_class(def, class)));
                (def.name, immortal(StaticMethod { function }))
            }
            Member::Getter(def) => (def.name, immortal(property(definition, def, class))),
            Member::Field(def) => {
                let field = Blueprint::of_class(SlotMember::class()).build(property(definition, def, class));
                (def.name, Immortal::freeze(field).any().own())
            }
            Member::Constant(name, value) => (*name, constant(value()?)?),
            Member::Setter(_) | Member::SetterAndDeleter(_) | Member::Init(_) => continue,
        });
    }
    let first_slot = 1 + class.layout.named_slots - definition.slots.len() as u16;
    for (index, name) in (first_slot..).zip(definition.slots) {
        let member =
            SlotMember { name: Str::intern_text(name).own(), index, owner: class.own(), defaults_to_none: true };
        entries.push((name, immortal(member)));
    }
    if definition.unhashable {
        entries.push(("__hash__", none()));
    }
    if definition.dict {
        entries.push(("__dict__", immortal(NativeProperty::for_dict(class))));
    }
    entries.push((
        "__doc__",
        if definition.doc.is_empty() { none() } else { Str::intern_text(definition.doc).any().own() },
    ));

    let namespace = Dict::from_names(entries.into_iter().map(|(name, value)| (Str::intern_text(name), value)))?;
    Ok(Contents {
        namespace: Immortal::freeze(namespace),
        bases: freeze(&mro[1..mro.len().min(2)])?,
        mro: freeze(&mro)?,
    })
}

fn property(definition: &ClassDef, getter: &'static NativeDef, class: Ref<'_, Type>) -> NativeProperty {
    let setter = definition.all_members().find_map(|member| match member {
        Member::Setter(setter) if setter.name == getter.name => Some((setter, false)),
        Member::SetterAndDeleter(setter) if setter.name == getter.name => Some((setter, true)),
        _ => None,
    });
    NativeProperty {
        getter,
        setter: setter.map(|(setter, _)| setter),
        deletable: setter.is_some_and(|(_, deletes)| deletes),
        owner: class.own(),
    }
}
