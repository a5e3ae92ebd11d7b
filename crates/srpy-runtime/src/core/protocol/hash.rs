//! `hash()`

use crate::base::hash::{OF_NONE, avoid_minus_one, of_identity, of_int};
use crate::core::object::class::TypeFlag;
use crate::core::state::method_cache::class_word;
use crate::core::types::float::Float;
use crate::core::types::int::IntRef;
use crate::prelude::*;

/// The hash of `object`, if it takes no work to find.
#[inline(always)]
pub(crate) fn try_hash_fast(object: ValueRef<'_>) -> Option<i64> {
    match (object.as_int(), object.downcast_slotless::<Str>()) {
        (Some(value), _) => Some(of_int(value)),
        (_, Some(text)) => text.known_hash(),
        _ => class_word(object)?.has_known_type_flag(TypeFlag::HashesByIdentity).then(|| of_identity(object)),
    }
}

impl Vm {
    /// `hash(object)`
    #[inline(always)]
    pub fn hash(&mut self, object: ValueRef<'_>) -> PyResult<i64> {
        match (object.as_int(), object.downcast_slotless::<Str>()) {
            (Some(value), _) => Ok(of_int(value)),
            (_, Some(text)) => Ok(text.hash()),
            _ => self.hash_generic(object),
        }
    }

    #[inline(never)]
    fn hash_generic(&mut self, object: ValueRef<'_>) -> PyResult<i64> {
        if class_word(object).is_some_and(|class| class.has_type_flag(self, TypeFlag::HashesByIdentity)) {
            return Ok(of_identity(object));
        }
        if object.is_none() {
            return Ok(OF_NONE);
        }
        if let Some(value) = IntRef::of(object).filter(|_| object.class().has_type_flag(self, TypeFlag::HashesAsInt)) {
            return Ok(value.hash());
        }
        if let Some(tuple) = object.downcast_slotless::<Tuple>() {
            return Tuple::hash_items(self, tuple.as_slice());
        }
        if let Some(value) = Float::of_exact(object) {
            return Ok(Float::hash(value, object));
        }
        let (class, name) = (object.class(), name!("__hash__"));
        let method = self.resolve(&class, name).value;
        let result = if method == Ref::none().word() { None } else { self.call_special(name, &[object])? };
        let result = result.ok_or_else(|| error!(TypeError, "unhashable type: '{}'", object.type_name()))?;
        let value =
            IntRef::of(result.view()).ok_or_else(|| error!(TypeError, "__hash__ method should return an integer"))?;
        Ok(value.to_i64().map_or_else(|| value.hash(), avoid_minus_one))
    }

    /// Like [`Vm::hash`], with the error for a value that cannot be `role`, such as "a dict key".
    #[inline(always)]
    pub fn hash_as(&mut self, object: ValueRef<'_>, role: &str) -> PyResult<i64> {
        self.hash(object).map_err(|error| self.unhashable_as(error, object, role))
    }

    #[cold]
    fn unhashable_as(&mut self, error: PyErr, object: ValueRef<'_>, role: &str) -> PyErr {
        match error.0.view().is_exactly::<exc::TypeError>().then(|| self.str(error.0.any())) {
            Some(Ok(reason)) => error!(TypeError, "cannot use '{}' as {role} ({})", object.type_name(), *reason),
            _ => error,
        }
    }
}
