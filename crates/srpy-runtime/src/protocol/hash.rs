//! Hashing. Numbers hash to their value modulo a prime, so equal numbers of any type hash alike.

use std::hash::{BuildHasher, Hasher};
use std::sync::OnceLock;

use foldhash::quality::SeedableRandomState;

use crate::class::{Habit, class_word};
use crate::prelude::*;
use crate::types::float::Float;
use crate::types::int::IntRef;

pub const MODULUS: i64 = (1 << 61) - 1;

/// CPython's, so that a set with `None` in it has the same order on every run.
pub const OF_NONE: i64 = 0xFCA8_6420;

/// No hash is -1.
#[inline(always)]
pub fn avoid_minus_one(hash: i64) -> i64 {
    if hash == -1 { -2 } else { hash }
}

#[inline(always)]
pub fn of_int(value: i64) -> i64 {
    avoid_minus_one(if value.unsigned_abs() < MODULUS as u64 { value } else { value % MODULUS })
}

static SEED: OnceLock<SeedableRandomState> = OnceLock::new();

/// Makes the hashes of text the same in every run. It has no effect once anything has been hashed.
pub fn fix_seed(seed: u64) {
    SEED.get_or_init(|| SeedableRandomState::with_seed(seed, foldhash::SharedSeed::global_fixed()));
}

/// By default it differs from one process to the next, so that input cannot be chosen to collide.
#[inline]
pub fn of_bytes(bytes: &[u8]) -> i64 {
    if bytes.is_empty() {
        return 0;
    }
    let mut hasher = SEED.get_or_init(SeedableRandomState::random).build_hasher();
    hasher.write(bytes);
    // So that `hash()` gives an integer that fits in a word.
    avoid_minus_one(hasher.finish() as i64 >> 2)
}

#[inline]
pub fn of_identity(object: Obj<'_>) -> i64 {
    // Objects of one size lie a fixed distance apart, and would otherwise crowd into a few slots of a table.
    let bits = object.id().rotate_right(3);
    avoid_minus_one((bits ^ bits >> 4 ^ bits >> 9) as i64)
}

/// The hash of `object`, if it takes no work to find.
#[inline(always)]
pub(crate) fn at_a_glance(object: Obj<'_>) -> Option<i64> {
    match (object.as_int(), object.downcast_slotless::<Str>()) {
        (Some(value), _) => Some(of_int(value)),
        (_, Some(text)) => text.known_hash(),
        _ => class_word(object)?.has_known_habit(Habit::HashesByIdentity).then(|| of_identity(object)),
    }
}

impl Vm {
    /// `hash(object)`
    #[inline(always)]
    pub fn hash(&mut self, object: Obj<'_>) -> PyResult<i64> {
        match (object.as_int(), object.downcast_slotless::<Str>()) {
            (Some(value), _) => Ok(of_int(value)),
            (_, Some(text)) => Ok(text.hash()),
            _ => self.hash_slowly(object),
        }
    }

    #[inline(never)]
    fn hash_slowly(&mut self, object: Obj<'_>) -> PyResult<i64> {
        if class_word(object).is_some_and(|class| class.has_habit(self, Habit::HashesByIdentity)) {
            return Ok(of_identity(object));
        }
        if object.is_none() {
            return Ok(OF_NONE);
        }
        if let Some(value) = IntRef::of(object).filter(|_| object.class().has_habit(self, Habit::HashesAsInt)) {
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
    pub fn hash_as(&mut self, object: Obj<'_>, role: &str) -> PyResult<i64> {
        self.hash(object).map_err(|error| self.unhashable_as(error, object, role))
    }

    #[cold]
    fn unhashable_as(&mut self, error: PyErr, object: Obj<'_>, role: &str) -> PyErr {
        match error.0.view().is_exactly::<exc::TypeError>().then(|| self.str(error.0.any())) {
            Some(Ok(reason)) => error!(TypeError, "cannot use '{}' as {role} ({})", object.type_name(), *reason),
            _ => error,
        }
    }
}
