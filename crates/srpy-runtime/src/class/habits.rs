//! What a class leaves to `object` and `type`, in a few bits, so that common operations look up no special method.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::CHANGING;
use crate::prelude::*;
use crate::types::int::Int;
use crate::types::object::Instance;

#[derive(Clone, Copy)]
pub(crate) enum Habit {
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

/// A bit for each [`Habit`], below the version that they were found for.
#[derive(Trace)]
pub(super) struct Habits(AtomicU64);

impl Default for Habits {
    fn default() -> Habits {
        Habits(u64::MAX.into())
    }
}

impl Type {
    /// False if that is not so, or not yet known.
    #[inline(always)]
    pub(crate) fn has_known_habit(&self, habit: Habit) -> bool {
        let bits = self.habits.0.load(Relaxed);
        bits >> u8::BITS == self.version() && bits & 1 << habit as u8 != 0
    }

    #[inline(always)]
    pub(crate) fn has_habit(&self, thread: &Thread, habit: Habit) -> bool {
        let bits = self.habits.0.load(Relaxed);
        let bits = if bits >> u8::BITS == self.version() { bits } else { self.find_habits(thread) };
        bits & 1 << habit as u8 != 0
    }

    #[cold]
    fn find_habits(&self, thread: &Thread) -> u64 {
        let version = self.version();
        let word = |class: &Type, name: Ref<'_, Str>| class.find(thread, name).map(|value| value.word().uncounted());
        let as_in = |ancestor: Ref<'_, Type>, names: &[Ref<'_, Str>]| {
            names.iter().all(|&name| word(self, name) == word(&ancestor, name))
        };
        let (object, metaclass) = (Instance::class(), Type::class());
        let habits = [
            (Habit::AlwaysTrue, as_in(object, &[name!("__bool__"), name!("__len__")])),
            (Habit::EqualsOnlyItself, as_in(object, &[name!("__eq__"), name!("__ne__")])),
            (Habit::HashesByIdentity, as_in(object, &[name!("__hash__")])),
            (Habit::HashesAsInt, as_in(Int::class(), &[name!("__hash__")])),
            (Habit::AdmitsItsClass, as_in(object, &[name!("__class__"), name!("__getattribute__")])),
            (Habit::NeedsNoInit, as_in(object, &[name!("__init__")])),
            (Habit::CallsAsType, as_in(metaclass, &[name!("__call__")])),
            (Habit::ChecksAsType, as_in(metaclass, &[name!("__instancecheck__")])),
        ];
        let bits =
            habits.into_iter().fold(version << u8::BITS, |bits, (habit, holds)| bits | u64::from(holds) << habit as u8);
        if version != CHANGING {
            self.habits.0.store(bits, Relaxed);
        }
        bits
    }
}
