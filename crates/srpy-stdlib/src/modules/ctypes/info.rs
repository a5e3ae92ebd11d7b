//! What a ctypes class says of its C type.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::prelude::*;
use stackref::Weak;

use super::prototype::Prototype;
use super::scalar::Scalar;
use crate::ffi::foreign::Shape;

/// The one slot that [`CType`](super::metaclass::CType) gives its instances.
const SLOT: usize = 1;

#[derive(Trace, Clone)]
pub(super) enum Kind {
    Simple(Leaf<Scalar>),
    Array(Owned<Type>),
    /// The target is absent while the class is incomplete.
    Pointer(Option<Owned<Type>>),
    /// A structure or a union, with its fields after those of its bases.
    Record(Vec<Value>),
    Function(Owned<Prototype>),
}

/// A class that has none is abstract. Completing a class gives it a new one.
#[derive(Object)]
pub(super) struct Info {
    pub kind: Kind,
    pub shape: Leaf<Shape>,
    /// The number of items or fields, which is 1 for a pointer and 0 for a simple type.
    pub len: usize,
    /// That of the innermost items, as PEP 3118 spells it.
    pub format: Option<String>,
    pub dimensions: Vec<usize>,
    pub has_pointer: bool,
    /// Whether reading one gives a Python value. That is so for `c_int`, and not for its subclasses.
    pub is_fundamental: bool,
    /// Something depends on the layout, so `_fields_` can no longer be set.
    pub is_final: AtomicBool,
    pub pointer_type: Field,
    /// The arrays of this type, in order of length.
    pub arrays: Guarded<Vec<(usize, Weak<Type>)>>,
}

impl Info {
    pub fn new(kind: Kind, shape: Shape, len: usize, format: Option<String>) -> Info {
        Info {
            has_pointer: matches!(kind, Kind::Pointer(_) | Kind::Function(_)),
            kind,
            shape: Leaf(shape),
            len,
            format,
            dimensions: Vec::new(),
            is_fundamental: false,
            is_final: false.into(),
            pointer_type: Field::default(),
            arrays: Guarded::default(),
        }
    }

    #[inline]
    pub fn of<T>(thread: &Thread, class: Ref<'_, T>) -> Option<Owned<Info>> {
        class.downcast::<Type>()?.slot(thread, SLOT)?.downcast().map(Ref::own)
    }

    /// That of a class which is about to have an instance, or to be a part of another.
    #[inline]
    pub fn in_use(thread: &Thread, class: Ref<'_, Type>) -> PyResult<Owned<Info>> {
        let info = Info::of(thread, class).ok_or_else(|| error!(TypeError, "abstract class"))?;
        info.finalize();
        Ok(info)
    }

    pub fn finalize(&self) {
        // Threads would contend for a store each time.
        if !self.is_final.load(Relaxed) {
            self.is_final.store(true, Relaxed);
        }
    }

    pub fn check_absent(thread: &Thread, class: Ref<'_, Type>) -> PyResult<()> {
        match Info::of(thread, class) {
            Some(_) => Err(error!(SystemError, "StgInfo of '{}' is already initialized.", class.name())),
            None => Ok(()),
        }
    }

    /// Gives it to `class`, which keeps the pointer type that it has.
    pub fn install(self, thread: &mut Thread, class: Ref<'_, Type>) -> PyResult<()> {
        if class.slot_count() <= SLOT || class.builtin_definition().is_some() {
            return Err(error!(TypeError, "cannot change the C type of '{}'", class.display_name()));
        }
        let pointer_type = Info::of(thread, class).and_then(|old| old.pointer_type.load(thread));
        let info = Owned::new(Info { pointer_type: Field::new(pointer_type), ..self });
        info.view().defer(thread);
        drop(class.edit_slots(thread, |slots| slots.replace(SLOT, info.into_any())));
        Ok(())
    }

    pub fn size(&self) -> usize {
        self.shape.size
    }

    pub fn scalar(&self) -> Option<Scalar> {
        if let Kind::Simple(scalar) = &self.kind { Some(**scalar) } else { None }
    }

    pub fn code(&self) -> Option<u8> {
        self.scalar().map(|scalar| scalar.code)
    }

    /// The type of the items of an array, or of what a pointer points to.
    pub fn item(&self) -> Option<Ref<'_, Type>> {
        match &self.kind {
            Kind::Array(item) | Kind::Pointer(Some(item)) => Some(item.view()),
            _ => None,
        }
    }

    pub fn item_code(&self, thread: &Thread) -> Option<u8> {
        Info::of(thread, self.item()?)?.code()
    }

    /// Whether an instance holds one address, and nothing else.
    pub fn is_address(&self) -> bool {
        matches!(self.kind, Kind::Pointer(_) | Kind::Function(_))
            || matches!(self.code(), Some(b'P' | b'z' | b'Z' | b'O'))
    }
}
