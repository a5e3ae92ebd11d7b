//! Python values, which are `stackref`'s references.

use stackref::{Owned, Ref};

use super::class::Type;
use super::native::Class;
use crate::core::types::float::Float;
use crate::core::types::int::Int;
use crate::core::types::singleton::NotImplemented;

/// A Python value that is owned.
pub type Value = Owned;
/// A Python value that is borrowed.
pub type ValueRef<'a> = Ref<'a>;

#[inline(always)]
pub fn none() -> Value {
    Ref::none().own()
}

#[inline(always)]
pub fn boolean(value: bool) -> Value {
    Ref::bool(value).own()
}

#[inline(always)]
pub fn int(value: i64) -> Value {
    Ref::int(value).map_or_else(|| Int::from_big(value.into()), Ref::own)
}

#[inline(always)]
pub fn float(value: f64) -> Value {
    Ref::float(value).map_or_else(|| Float::boxed(value), Ref::own)
}

#[inline]
pub fn not_implemented() -> Value {
    NotImplemented::get().own()
}

/// What every Python value can say of itself.
pub trait ValueExt<'a>: Copy {
    fn class(self) -> Ref<'a, Type>;

    /// The name of its class, as error messages give it.
    fn type_name(self) -> String {
        self.class().display_name()
    }

    /// Whether its class is `C` and no subclass.
    fn is_exactly<C: Class>(self) -> bool {
        self.class().is(C::class())
    }

    fn is_not_implemented(self) -> bool;
}

impl<'a, T> ValueExt<'a> for Ref<'a, T> {
    #[inline(always)]
    fn class(self) -> Ref<'a, Type> {
        crate::core::state::method_cache::class_word(self).unwrap_or_else(|| class_without_word(self.any()))
    }

    #[inline]
    fn is_not_implemented(self) -> bool {
        self.downcast::<NotImplemented>().is_some()
    }
}

#[inline(never)]
fn class_without_word(object: ValueRef<'_>) -> Ref<'static, Type> {
    match () {
        () if object.as_int().is_some() => Int::class(),
        () if object.as_float().is_some() => Float::class(),
        () => crate::core::types::singleton::class_of(object),
    }
}
