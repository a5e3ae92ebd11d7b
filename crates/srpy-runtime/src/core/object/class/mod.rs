//! Classes: their layout, their namespace, and the versions that inline caches check.
//!
//! A class's *version* stands for the results of all lookups in it. Whatever could change one gives the class
//! and its descendants new versions, and no version is used twice. The namespace is never handed out as a
//! `dict`, so nothing changes it behind the version's back.

mod builtin;
mod create;
pub mod instance;
mod mro;
mod type_flags;

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU16, AtomicU32, AtomicU64};

pub(crate) use create::defer_if_callable;
pub(crate) use mro::{change_bases, change_class};
use parking_lot::{Mutex, RwLock};
use stackref::cell::Vector;
use stackref::{Blueprint, Immortal, Weak};
pub(crate) use type_flags::TypeFlag;

use super::native::{ClassDef, NextFn};
use crate::core::types::mappingproxy::MappingProxy;
use crate::core::types::object::Instance;
use crate::prelude::*;

/// No cache entry has this version.
pub(crate) const CHANGING: u64 = 0;

/// Held to change any class. No safepoint is reached under it.
static CHANGES: Mutex<()> = Mutex::new(());

fn new_version() -> u64 {
    static LAST: AtomicU64 = AtomicU64::new(CHANGING);
    LAST.fetch_add(1, Relaxed) + 1
}

/// What the instances of a class are made of.
#[derive(Clone, Copy)]
pub struct Layout {
    /// The built-in class whose payload they have.
    pub payload: &'static ClassDef,
    /// The slots that `__slots__` and its native equivalent have claimed. They follow the [`instance`]'s state.
    pub named_slots: u16,
    pub has_dict: bool,
    pub has_weakref: bool,
}

#[derive(Object)]
pub struct Type {
    version: AtomicU64,
    type_flags: type_flags::TypeFlags,
    /// No other class ever has it.
    pub serial: u64,
    /// How many slots a new instance gets.
    instance_slots: AtomicU16,
    /// The bits of [`Type::ABSTRACT`] and its neighbours.
    pub flags: AtomicU32,
    pub layout: Leaf<Layout>,
    /// The name and the qualified name.
    names: Leaf<RwLock<[String; 2]>>,
    origin: Origin,
}

#[derive(Trace)]
enum Origin {
    Builtin {
        definition: &'static ClassDef,
        /// `None` also stands for `object`, which `type` is made before.
        base: Option<Immortal<Type>>,
        is_object: bool,
        next: Leaf<Option<NextFn>>,
        name: OnceLock<Immortal<Str>>,
        contents: OnceLock<builtin::Contents>,
    },
    Heap(Heap),
}

#[derive(Trace)]
struct Heap {
    /// The base whose layout this class extends. Other `bases` may be assigned, but only with an equal layout.
    base: Owned<Type>,
    bases: Field<Tuple>,
    /// The name and the qualified name, once they have been given or asked for as objects.
    name_objects: [Field<Str>; 2],
    /// What `__slots__` adds to the layout.
    slot_names: Vec<Owned<Str>>,
    mro: Field<Tuple>,
    namespace: Owned<Dict>,
    /// The names of the attributes that instances keep in slots, after the named ones. It only grows.
    inline_names: Vector,
    /// The classes that have this one in their MRO.
    descendants: Guarded<Vec<Weak<Type>>>,
}

/// Adds to a list of weak references, and drops the dead ones often enough to bound it.
fn push_weak(list: &mut Vec<Weak<Type>>, class: Weak<Type>) {
    if list.len() == list.capacity() {
        list.retain(|class| !class.is_cleared());
        list.reserve(list.len());
    }
    list.push(class);
}

fn live_classes(list: &Guarded<Vec<Weak<Type>>>, thread: &mut Thread) -> Vec<Owned<Type>> {
    list.with(thread, |list, thread| list.iter().filter_map(|class| class.upgrade(thread)).collect())
}

/// The versions are void from before `change` until after it, so that no cache ever pairs one with a replaced
/// value. The caller holds [`CHANGES`].
fn with_new_versions<R>(affected: &[Owned<Type>], change: impl FnOnce() -> R) -> R {
    affected.iter().for_each(|class| class.version.store(CHANGING, Release));
    let result = change();
    affected.iter().for_each(|class| class.version.store(new_version(), Release));
    result
}

impl Type {
    /// Instances match sequence patterns.
    pub const SEQUENCE: u32 = 1 << 5;
    /// Instances match mapping patterns.
    pub const MAPPING: u32 = 1 << 6;
    /// Like a built-in class, it cannot be changed, and no class can derive from it.
    pub const SEALED: u32 = 1 << 8;
    /// It has abstract methods, so it cannot be instantiated.
    pub const ABSTRACT: u32 = 1 << 20;

    pub fn has_flag(&self, flag: u32) -> bool {
        self.flags.load(Relaxed) & flag != 0
    }

    #[inline(always)]
    pub(crate) fn version(&self) -> u64 {
        self.version.load(Acquire)
    }

    fn heap(&self) -> Option<&Heap> {
        if let Origin::Heap(heap) = &self.origin { Some(heap) } else { None }
    }

    /// The definition of a built-in class.
    #[inline]
    pub fn builtin_definition(&self) -> Option<&'static ClassDef> {
        if let Origin::Builtin { definition, .. } = self.origin { Some(definition) } else { None }
    }

    /// The `__next__` of a built-in class.
    #[inline(always)]
    pub(crate) fn native_next(&self) -> Option<NextFn> {
        if let Origin::Builtin { next, .. } = self.origin { *next } else { None }
    }

    pub fn name(&self) -> String {
        self.names.read()[0].clone()
    }

    pub fn qualified_name(&self) -> String {
        self.names.read()[1].clone()
    }

    /// The name in error messages, which has the module in front for a native class outside `builtins`.
    pub fn display_name(&self) -> String {
        match self.builtin_definition() {
            Some(definition) if definition.module != "builtins" => format!("{}.{}", definition.module, definition.name),
            _ => self.name(),
        }
    }

    /// Sets [`Type::SEALED`]. Messages then name the module too, as they do for a native class.
    pub fn seal(&self, thread: &mut Thread) -> PyResult<()> {
        if self.heap().is_some() {
            self.name_object(thread, false)?;
            let name = crate::core::types::type_object::describe_class(thread, self);
            self.names.write()[0] = name;
            self.flags.fetch_or(Type::SEALED, Relaxed);
        }
        Ok(())
    }

    pub fn is_subclassable(&self) -> bool {
        self.builtin_definition().map_or(!self.has_flag(Type::SEALED), |definition| definition.subclassable)
    }

    /// `__name__` or `__qualname__`, which is the same object each time.
    pub fn name_object(&self, thread: &mut Thread, qualified: bool) -> PyResult<Owned<Str>> {
        let field = match &self.origin {
            Origin::Builtin { definition, name, .. } => {
                return Ok(Str::intern_once(name, definition.name.as_bytes()).own());
            }
            Origin::Heap(heap) => &heap.name_objects[usize::from(qualified)],
        };
        if let Some(known) = field.load(thread) {
            return Ok(known);
        }
        let name = Str::new(&self.names.read()[usize::from(qualified)])?;
        Ok(field.get_or_set(thread, name))
    }

    pub fn rename(&self, thread: &mut Thread, qualified: bool, name: Ref<'_, Str>) {
        self.heap().inspect(|heap| heap.name_objects[usize::from(qualified)].set(thread, name.own()));
        self.names.write()[usize::from(qualified)] = name.to_string();
    }

    /// The base whose layout this class extends. Only `object` has none.
    #[inline]
    pub fn base(&self) -> Option<Ref<'_, Type>> {
        match &self.origin {
            Origin::Builtin { base, is_object, .. } => {
                (!is_object).then(|| base.map_or_else(Instance::class, Immortal::view))
            }
            Origin::Heap(heap) => Some(heap.base.view()),
        }
    }

    pub fn bases<'a>(&'a self, thread: &'a Thread) -> Ref<'a, Tuple> {
        self.heap().and_then(|heap| heap.bases.get(thread)).unwrap_or_else(|| self.builtin_contents().bases.view())
    }

    /// The classes to look in, starting with this one. It is empty while a metaclass is computing it.
    #[inline]
    pub fn mro<'a>(&'a self, thread: &'a Thread) -> Ref<'a, Tuple> {
        match self.heap() {
            Some(heap) => heap.mro.get(thread).unwrap_or_else(|| Tuple::empty_view()),
            None => self.builtin_contents().mro.view(),
        }
    }

    #[inline]
    pub fn ancestors<'a>(&'a self, thread: &'a Thread) -> impl DoubleEndedIterator<Item = Ref<'a, Type>> {
        self.mro(thread).payload().iter().filter_map(Ref::downcast)
    }

    /// By the MRO alone, as the interpreter decides it. `Vm::is_subclass` also asks the metaclass.
    #[inline]
    pub fn is_subclass(&self, thread: &Thread, other: Ref<'_, Type>) -> bool {
        std::ptr::eq(self, other.payload())
            || self
                .try_is_subclass_fast(thread, other)
                .unwrap_or_else(|| self.base().is_some_and(|base| base.is_subclass(thread, other)))
    }

    /// Whether it derives from `other`, which is another class. `None` while it has no MRO yet.
    #[inline(always)]
    pub(crate) fn try_is_subclass_fast(&self, thread: &Thread, other: Ref<'_, Type>) -> Option<bool> {
        Some(match self.heap() {
            Some(heap) => heap.mro.get(thread)?.iter().any(|ancestor| ancestor.is(other)),
            None => {
                matches!(other.origin, Origin::Builtin { is_object: true, .. })
                    || std::iter::successors(self.builtin_base(), |base| base.builtin_base()).any(|base| base.is(other))
            }
        })
    }

    /// The base that a built-in class names, which `object` need not be.
    #[inline(always)]
    fn builtin_base(&self) -> Option<Ref<'static, Type>> {
        if let Origin::Builtin { base, .. } = &self.origin { base.map(Immortal::view) } else { None }
    }

    fn namespace(&self) -> &Dict {
        self.heap().map_or_else(|| self.builtin_contents().namespace.view().payload(), |heap| &heap.namespace)
    }

    /// An entry of this class's own namespace.
    pub fn own_attribute<'a>(&'a self, thread: &'a Thread, name: Ref<'_, Str>) -> Option<ValueRef<'a>> {
        self.namespace().get_str(thread, name)
    }

    /// A new `dict` with the entries of this class's own namespace.
    pub fn copy_namespace(&self, thread: &mut Thread) -> PyResult<Owned<Dict>> {
        self.namespace().copy(thread)
    }

    /// `__dict__`
    pub fn namespace_proxy(&self) -> Owned<MappingProxy> {
        MappingProxy::over(
            self.heap().map_or_else(|| self.builtin_contents().namespace.any(), |heap| heap.namespace.any()),
        )
    }

    /// Built-in classes cannot be changed.
    pub fn check_mutable(&self, attribute: impl std::fmt::Display) -> PyResult<()> {
        self.mutable(attribute).map(drop)
    }

    fn mutable(&self, attribute: impl std::fmt::Display) -> PyResult<&Heap> {
        self.heap().filter(|_| !self.has_flag(Type::SEALED)).ok_or_else(|| {
            error!(TypeError, "cannot set '{attribute}' attribute of immutable type '{}'", self.display_name())
        })
    }

    /// Stores or deletes an entry of this class's own namespace, and returns the old value.
    pub fn replace_attribute(
        this: Ref<'_, Type>,
        thread: &mut Thread,
        name: Ref<'_, Str>,
        value: Option<ValueRef<'_>>,
    ) -> PyResult<Option<Value>> {
        let heap = this.mutable(&*name)?;
        value.inspect(|&value| defer_if_callable(thread, value));
        let _changes = CHANGES.lock();
        let affected = Type::with_descendants(this, thread);
        let old = with_new_versions(&affected, || match value {
            Some(value) => heap.namespace.set_str(thread, name, value.own()),
            None => Ok(heap.namespace.remove_str(thread, name)),
        });
        if *name == *"__del__" {
            affected.iter().for_each(|class| class.view().request_finalizer_for_instances(thread));
        }
        old
    }

    /// Makes a change that could alter lookups in any class of the interpreter.
    #[cold]
    pub(crate) fn change_all(vm: &mut Vm, change: impl FnOnce(&mut Thread)) {
        let _changes = CHANGES.lock();
        let roots = live_classes(&vm.interpreter().root_classes, vm);
        let affected: Vec<_> = roots.iter().flat_map(|root| Type::with_descendants(root.view(), vm)).collect();
        with_new_versions(&affected, || change(vm));
    }

    /// This class, and all that have or once had it in their MRO.
    pub fn with_descendants(this: Ref<'_, Type>, thread: &mut Thread) -> Vec<Owned<Type>> {
        let mut classes = this.heap().map(|heap| live_classes(&heap.descendants, thread)).unwrap_or_default();
        classes.push(this.own());
        classes
    }

    /// The live classes that list this one among their bases.
    pub fn subclasses(this: Ref<'_, Type>, vm: &mut Vm) -> Vec<Owned<Type>> {
        let interpreter = vm.interpreter();
        let mut classes = live_classes(this.heap().map_or(&interpreter.root_classes, |heap| &heap.descendants), vm);
        classes.retain(|class| class.bases(vm).iter().any(|base| base.is(this)));
        classes.splice(..0, this.builtin_definition().map(|_| builtin::subclasses_of(this)).unwrap_or_default());
        classes
    }

    /// Whether `native.__new__` may make an instance of `class`.
    pub(crate) fn check_instantiable(thread: &Thread, class: Ref<'_, Type>, native: Ref<'_, Type>) -> PyResult<()> {
        if !class.is_subclass(thread, native) {
            let (native, class) = (native.display_name(), class.display_name());
            return Err(error!(TypeError, "{native}.__new__({class}): {class} is not a subtype of {native}"));
        }
        if !std::ptr::eq(class.layout.payload, native.layout.payload) {
            let (native, class, payload) = (native.display_name(), class.display_name(), class.layout.payload.name);
            return Err(error!(TypeError, "{native}.__new__({class}) is not safe, use {payload}.__new__()"));
        }
        Ok(())
    }
}

pub trait TypeExt<'a> {
    /// For a new instance. It has at least one slot, so an object without slots is of an exact built-in class.
    fn instance_blueprint(self) -> Blueprint<'a>;
}

impl<'a> TypeExt<'a> for Ref<'a, Type> {
    #[inline(always)]
    fn instance_blueprint(self) -> Blueprint<'a> {
        Blueprint::of_class(self).with_slots(self.instance_slots.load(Relaxed))
    }
}
