//! How native functions, classes and modules are described. The macros of `srpy_macros` write these.

mod arguments;
mod convert;
mod mismatch;

use std::sync::OnceLock;

pub use arguments::{Args, Keywords, Parameter, Signature};
pub use convert::{FromValue, IntoValue, Place};
use stackref::{Blueprint, Immortal};

use crate::prelude::*;

/// Takes the positional arguments followed by the values of the keywords, and the names of those.
pub type NativeFn = for<'a> fn(&mut Vm, &'a [ValueRef<'a>], Option<Ref<'a, Tuple>>) -> PyResult;
pub type NextFn = fn(&mut Vm, ValueRef<'_>) -> PyResult<Option<Value>>;
pub type ClassFn = fn() -> Ref<'static, Type>;

pub struct NativeDef {
    pub name: &'static str,
    /// That of a callable starts with its parameters and a line `--`.
    pub doc: &'static str,
    pub call: NativeFn,
    /// For `__next__`, the form that raises no `StopIteration`.
    pub next: Option<NextFn>,
    pub leaf: Option<NativeLeaf>,
}

/// A form of a native function that takes and gives plain numbers. It runs no Python, reaches no safepoint and never
/// raises: it refuses, and the caller then makes an ordinary call.
#[derive(Clone, Copy)]
pub enum NativeLeaf {
    /// It refuses with NaN.
    Float(extern "C" fn(f64) -> f64),
}

pub enum Member {
    Method(NativeDef),
    ClassMethod(NativeDef),
    Function(NativeDef),
    Getter(NativeDef),
    Field(NativeDef),
    Setter(NativeDef),
    SetterAndDeleter(NativeDef),
    /// In a class, the value must be a number, a singleton, or a string, bytes or tuple of such.
    Constant(&'static str, fn() -> PyResult),
    Init(NativeDef),
}

pub type ClassSlot = OnceLock<Immortal<Type>>;

pub struct ClassDef {
    pub name: &'static str,
    pub module: &'static str,
    pub doc: &'static str,
    /// `None` stands for `object`.
    pub base: Option<ClassFn>,
    /// `None` stands for `type`. Its `__new__` and `__init__` do not run for this class.
    pub metaclass: Option<ClassFn>,
    /// Of two members with one name, the earlier counts.
    pub members: &'static [&'static [Member]],
    /// Attributes that instances keep in slots after those of the base. An empty one reads as `None`.
    pub slots: &'static [&'static str],
    pub subclassable: bool,
    /// Instances have a `__dict__`.
    pub dict: bool,
    /// Instances can be weakly referenced.
    pub weakref: bool,
    /// Sets `__hash__` to `None`.
    pub unhashable: bool,
    /// Instances have `__getitem__`, but that does not make them iterable.
    pub not_iterable: bool,
    /// Instances have the payload of the base's instances.
    pub shares_payload: bool,
    /// Instances match sequence patterns.
    pub sequence: bool,
    /// Instances match mapping patterns.
    pub mapping: bool,
    #[doc(hidden)]
    pub class: &'static ClassSlot,
}

impl ClassDef {
    #[doc(hidden)]
    pub const fn stored_in(class: &'static ClassSlot) -> ClassDef {
        ClassDef {
            name: "",
            module: "builtins",
            doc: "",
            base: None,
            metaclass: None,
            members: &[],
            slots: &[],
            subclassable: false,
            dict: false,
            weakref: false,
            unhashable: false,
            not_iterable: false,
            shares_payload: false,
            sequence: false,
            mapping: false,
            class,
        }
    }

    pub fn all_members(&self) -> impl Iterator<Item = &'static Member> + use<> {
        self.members.iter().copied().flatten()
    }
}

pub struct ModuleDef {
    pub name: &'static str,
    pub doc: &'static str,
    pub members: &'static [&'static [Member]],
    pub classes: &'static [ClassFn],
    /// Runs in the child of a fork, before any Python does.
    pub after_fork: Option<fn(&mut Vm)>,
}

impl ModuleDef {
    #[doc(hidden)]
    pub const EMPTY: ModuleDef = ModuleDef { name: "", doc: "", members: &[], classes: &[], after_fork: None };
}

/// A Rust type that stands for a built-in class. The class is immortal, and made on first use.
pub trait Class {
    fn definition() -> &'static ClassDef;

    #[inline(always)]
    fn class() -> Ref<'static, Type> {
        let definition = Self::definition();
        definition.class.get().map_or_else(|| Type::make_builtin(definition), |class| class.view())
    }
}

/// A [`Class`] whose Rust type is the payload of its instances.
pub trait Payload: Class + Object {
    /// For instances of exactly this class.
    #[inline(always)]
    fn blueprint() -> Blueprint<'static> {
        let definition = Self::definition();
        let has_slots = definition.dict || !definition.slots.is_empty() || definition.base.is_some();
        if has_slots { Self::class().instance_blueprint() } else { Blueprint::of_class(Self::class()) }
    }

    /// For instances of `class`, which `__new__` was given.
    #[inline]
    fn blueprint_for<'a>(thread: &Thread, class: Ref<'a, Type>) -> PyResult<Blueprint<'a>> {
        if class.is(Self::class()) {
            return Ok(Self::blueprint());
        }
        Type::check_instantiable(thread, class, Self::class())?;
        Ok(class.instance_blueprint())
    }

    /// An instance of exactly this class.
    #[inline(always)]
    fn into_object(self) -> Owned<Self> {
        Self::blueprint().build(self)
    }

    /// An instance of `class`, which `__new__` was given.
    #[inline]
    fn into_instance_of(self, thread: &Thread, class: Ref<'_, Type>) -> PyResult<Owned<Self>> {
        Ok(Self::blueprint_for(thread, class)?.build(self))
    }
}

impl<T: Class + Object> Payload for T {}
