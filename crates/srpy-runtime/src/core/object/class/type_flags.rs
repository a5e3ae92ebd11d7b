//! What a class leaves to `object` and `type`, in a few bits, so that common operations look up no special method.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::CHANGING;
use crate::core::types::int::Int;
use crate::core::types::object::Instance;
use crate::prelude::*;

#[derive(Clone, Copy)]
pub(crate) enum TypeFlag {
    /// Instances have neither `__bool__` nor `__len__`.
    AlwaysTrue,
    EqualsOnlyItself,
    HashesByIdentity,
    /// It has the `__hash__` of `int`.
    HashesAsInt,
    /// The `__class__` of an instance is its class.
    AdmitsItsClass,
    /// It has `object.__init__`.
    NeedsNoInit,
    /// Of a metaclass: it has `type.__call__`.
    CallsAsType,
    /// Of a metaclass: it has `type.__instancecheck__`.
    ChecksAsType,
}

/// A bit for each [`TypeFlag`], below the version that they were found for.
#[derive(Trace)]
pub(super) struct TypeFlags(AtomicU64);

impl Default for TypeFlags {
    fn default() -> TypeFlags {
        TypeFlags(u64::MAX.into())
    }
}

impl Type {
    /// False if that is not so, or not yet known.
    #[inline(always)]
    pub(crate) fn has_known_type_flag(&self, flag: TypeFlag) -> bool {
        let bits = self.type_flags.0.load(Relaxed);
        bits >> u8::BITS == self.version() && bits & 1 << flag as u8 != 0
    }

    #[inline(always)]
    pub(crate) fn has_type_flag(&self, thread: &Thread, flag: TypeFlag) -> bool {
        let bits = self.type_flags.0.load(Relaxed);
        let bits = if bits >> u8::BITS == self.version() { bits } else { self.find_flags(thread) };
        bits & 1 << flag as u8 != 0
    }

    #[cold]
    fn find_flags(&self, thread: &Thread) -> u64 {
        let version = self.version();
        let word = |class: &Type, name: Ref<'_, Str>| class.find(thread, name).map(|value| value.word().uncounted());
        let as_in = |ancestor: Ref<'_, Type>, names: &[Ref<'_, Str>]| {
            names.iter().all(|&name| word(self, name) == word(&ancestor, name))
        };
        let (object, metaclass) = (Instance::class(), Type::class());
        let type_flags = [
            (TypeFlag::AlwaysTrue, as_in(object, &[name!("__bool__"), name!("__len__")])),
            (TypeFlag::EqualsOnlyItself, as_in(object, &[name!("__eq__"), name!("__ne__")])),
            (TypeFlag::HashesByIdentity, as_in(object, &[name!("__hash__")])),
            (TypeFlag::HashesAsInt, as_in(Int::class(), &[name!("__hash__")])),
            (TypeFlag::AdmitsItsClass, as_in(object, &[name!("__class__"), name!("__getattribute__")])),
            (TypeFlag::NeedsNoInit, as_in(object, &[name!("__init__")])),
            (TypeFlag::CallsAsType, as_in(metaclass, &[name!("__call__")])),
            (TypeFlag::ChecksAsType, as_in(metaclass, &[name!("__instancecheck__")])),
        ];
        let bits = type_flags
            .into_iter()
            .fold(version << u8::BITS, |bits, (flag, holds)| bits | u64::from(holds) << flag as u8);
        if version != CHANGING {
            self.type_flags.0.store(bits, Relaxed);
        }
        bits
    }
}
