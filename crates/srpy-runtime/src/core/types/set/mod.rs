//! `set` and `frozenset`

mod algebra;
mod iterator;
mod methods;
mod table;

use std::ops::Deref;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

pub use iterator::SetIterator;
pub use table::Members;
use table::{Editor, Hash};

use crate::core::protocol::KeyLookup;
use crate::prelude::*;

const NOT_HASHED: i64 = -1;
const ROLE: &str = "a set element";

#[derive(Object, Default)]
pub struct Set(Members);

#[derive(Object)]
pub struct FrozenSet {
    members: Members,
    hash: AtomicI64,
}

impl Deref for Set {
    type Target = Members;
    #[inline(always)]
    fn deref(&self) -> &Members {
        &self.0
    }
}

impl Set {
    pub fn new() -> Owned<Set> {
        Set::default().into_object()
    }
}

impl FrozenSet {
    fn around(members: Members) -> FrozenSet {
        FrozenSet { members, hash: NOT_HASHED.into() }
    }

    pub fn from_items(vm: &mut Vm, items: &[ValueRef<'_>]) -> PyResult<Owned<FrozenSet>> {
        let members = Members::default();
        items.iter().try_for_each(|&item| members.add(vm, item))?;
        Ok(FrozenSet::around(members).into_object())
    }

    pub fn hash(&self, vm: &mut Vm) -> PyResult<i64> {
        if self.hash.load(Relaxed) == NOT_HASHED {
            self.hash.store(self.members.hash(vm)?, Relaxed);
        }
        Ok(self.hash.load(Relaxed))
    }
}

impl Members {
    /// Those of a `set`, a `frozenset` or an instance of a subclass. Only a new `frozenset` may be changed.
    #[inline(always)]
    pub fn of(object: ValueRef<'_>) -> Option<&Members> {
        match object.downcast::<Set>() {
            Some(set) => Some(&set.payload().0),
            None => Some(&object.downcast::<FrozenSet>()?.payload().members),
        }
    }

    /// The keys, in one atomic step.
    pub fn to_vec(&self, thread: &mut Thread) -> PyResult<Vec<Value>> {
        self.edit(thread, |set| {
            let mut keys = Vec::new();
            keys.make_exact_room(set.len())?;
            keys.extend(set.slots().members().map(|(_, key)| key.own()));
            Ok(keys)
        })
    }

    pub fn clear(&self, thread: &mut Thread) {
        self.edit(thread, |set| set.assign(Members::default()));
    }

    /// The hash of a `frozenset` of these, which `collections.abc.Set._hash` must agree with. That takes all the bits
    /// of each key's hash, so they are hashed again.
    fn hash(&self, vm: &mut Vm) -> PyResult<i64> {
        let mut sum = (self.len() as u64 + 1).wrapping_mul(1_927_868_237);
        self.each(vm, |vm, _, key| {
            let hash = vm.hash(key)? as u64;
            sum ^= (hash ^ 89_869_747 ^ hash << 16).wrapping_mul(3_644_798_167);
            Ok(true)
        })?;
        let hash = (sum ^ sum >> 11 ^ sum >> 25).wrapping_mul(69_069).wrapping_add(907_133_923) as i64;
        Ok(if hash == -1 { 590_923_713 } else { hash })
    }

    #[inline(always)]
    fn contains_hashed(&self, vm: &mut Vm, hash: Hash, key: ValueRef<'_>) -> PyResult<bool> {
        let mut lookup = KeyLookup::default();
        loop {
            let is_found = self.slots(vm).find(hash, |known| lookup.accepts(known, key)).is_ok();
            if is_found || !lookup.has_pending() {
                return Ok(is_found);
            }
            lookup.compare_pending(vm, key)?;
        }
    }

    /// Runs `edit` with the slot that has `key`, or else the one where it goes, as one atomic step.
    #[inline(always)]
    fn edit_hashed<R>(
        &self,
        vm: &mut Vm,
        hash: Hash,
        key: ValueRef<'_>,
        edit: impl Fn(&mut Editor<'_, '_>, Result<usize, usize>) -> R,
    ) -> PyResult<R> {
        let mut lookup = KeyLookup::default();
        loop {
            let result = self.edit(vm, |set| {
                let found = set.slots().find(hash, |known| lookup.accepts(known, key));
                (found.is_ok() || !lookup.has_pending()).then(|| edit(set, found))
            });
            match result {
                Some(result) => return Ok(result),
                None => lookup.compare_pending(vm, key)?,
            }
        }
    }

    #[inline]
    fn add_hashed(&self, vm: &mut Vm, hash: Hash, key: ValueRef<'_>) -> PyResult<()> {
        self.edit_hashed(vm, hash, key, |set, found| found.map(drop).or_else(|slot| set.insert(slot, hash, key.own())))?
    }

    fn discard_hashed(&self, vm: &mut Vm, hash: Hash, key: ValueRef<'_>) -> PyResult<bool> {
        self.edit_hashed(vm, hash, key, |set, found| found.map(|slot| set.remove(slot)).is_ok())
    }

    /// `key in self`
    pub fn contains(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<bool> {
        let hash = hash_to_find(vm, key)?;
        self.contains_hashed(vm, hash, key)
    }

    /// Adds a key, if that needs no hashing and no comparing.
    #[inline]
    fn try_add_fast(&self, thread: &mut Thread, key: ValueRef<'_>) -> bool {
        let Some(hash) = crate::core::protocol::try_hash_fast(key).map(Hash::new) else { return false };
        self.edit(thread, |set| match set.slots().find(hash, |_| true) {
            Ok(slot) => set.slots().member(slot).is_some_and(|(_, known)| known.is(key)),
            Err(slot) => set.insert(slot, hash, key.own()).is_ok(),
        })
    }

    pub fn add(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        if self.try_add_fast(vm, key) {
            return Ok(());
        }
        let hash = hash_of(vm, key)?;
        self.add_hashed(vm, hash, key)
    }

    /// Returns whether the key was there.
    pub fn discard(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<bool> {
        let hash = hash_to_find(vm, key)?;
        self.discard_hashed(vm, hash, key)
    }
}

#[inline(always)]
fn hash_of(vm: &mut Vm, key: ValueRef<'_>) -> PyResult<Hash> {
    vm.hash_as(key, ROLE).map(Hash::new)
}

/// Like [`hash_of`], but a `set` stands for the `frozenset` that it equals.
#[inline(always)]
fn hash_to_find(vm: &mut Vm, key: ValueRef<'_>) -> PyResult<Hash> {
    hash_of(vm, key).or_else(|error| match key.downcast::<Set>() {
        Some(set) if error.is::<exc::TypeError>(vm) => set.0.hash(vm).map(Hash::new),
        _ => Err(error),
    })
}
