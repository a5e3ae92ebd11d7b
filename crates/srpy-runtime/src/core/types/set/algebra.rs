//! The operations on whole sets.
//!
//! One that changes a set by another set, or by a `dict`, first takes the other's keys in one atomic step. It then
//! applies them in one more, for as long as they compare natively.

use super::table::{Hash, Member};
use super::{Members, hash_of};
use crate::core::protocol::KeyLookup;
use crate::core::types::dict::Part;
use crate::prelude::*;

/// What to do with each key of another set.
#[derive(Clone, Copy, PartialEq)]
enum Change {
    Add,
    Remove,
    Toggle,
}

/// The keys of a set or of an exact `dict`.
fn snapshot(vm: &mut Vm, source: ValueRef<'_>) -> PyResult<Option<Vec<Member>>> {
    if let Some(members) = Members::of(source) {
        return members.edit(vm, |set| set.snapshot()).map(Some);
    }
    let Some(dict) = source.downcast_slotless::<Dict>() else { return Ok(None) };
    let keys = dict.to_vec(vm, Part::Keys)?.into_iter();
    keys.map(|key| Ok(Member { hash: hash_of(vm, key.view())?, key })).collect::<PyResult<_>>().map(Some)
}

/// Runs `visit` on each item of `iterable` and its hash until it returns false. Returns whether it never did.
fn each_hashed(
    vm: &mut Vm,
    iterable: ValueRef<'_>,
    mut visit: impl FnMut(&mut Vm, Hash, ValueRef<'_>) -> PyResult<bool>,
) -> PyResult<bool> {
    let mut items = vm.iterate_whole(iterable)?;
    while let Some(item) = items.next(vm)? {
        let hash = hash_of(vm, item.view())?;
        if !visit(vm, hash, item.view())? {
            return Ok(false);
        }
    }
    Ok(true)
}

impl Members {
    pub(super) fn from_iterable(vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<Members> {
        let members = Members::default();
        members.update(vm, iterable)?;
        Ok(members)
    }

    pub(super) fn copy(&self, thread: &mut Thread) -> PyResult<Members> {
        self.edit(thread, |set| set.copy())
    }

    /// Like [`each_hashed`], for these members.
    pub(super) fn each(
        &self,
        vm: &mut Vm,
        mut visit: impl FnMut(&mut Vm, Hash, ValueRef<'_>) -> PyResult<bool>,
    ) -> PyResult<bool> {
        let mut next = 0;
        while let Some((slot, hash, key)) = self.slots(vm).next_member(next) {
            let key = key.own();
            if !visit(vm, hash, key.view())? {
                return Ok(false);
            }
            next = slot + 1;
        }
        Ok(true)
    }

    fn apply(&self, vm: &mut Vm, change: Change, keys: Vec<Member>) -> PyResult<()> {
        let mut coming = if change == Change::Add { keys.len() } else { 0 };
        let (mut keys, mut lookup) = (keys.into_iter().peekable(), KeyLookup::default());
        while keys.peek().is_some() {
            self.edit(vm, |set| {
                set.reserve(std::mem::take(&mut coming))?;
                while let Some(Member { hash, key }) = keys.peek() {
                    let found = set.slots().find(*hash, |known| lookup.accepts(known, key.view()));
                    if found.is_err() && lookup.has_pending() {
                        break;
                    }
                    lookup.reset();
                    match (found, keys.next()) {
                        (Ok(slot), _) if change != Change::Add => drop(set.remove(slot)),
                        (Err(slot), Some(Member { hash, key })) if change != Change::Remove => {
                            set.insert(slot, hash, key)?
                        }
                        _ => {}
                    }
                }
                Ok::<_, PyErr>(())
            })?;
            keys.peek().map_or(Ok(()), |member| lookup.compare_pending(vm, member.key.view()))?;
        }
        Ok(())
    }

    /// `self |= iterable`
    pub fn update(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<()> {
        match Members::of(iterable) {
            Some(other) if std::ptr::eq(self, other) => return Ok(()),
            Some(other) if self.slots(vm).size() == 0 => {
                let copy = other.copy(vm)?;
                if self.edit(vm, |set| set.is_pristine().then(|| set.assign(copy))).is_some() {
                    return Ok(());
                }
            }
            _ => {}
        }
        match snapshot(vm, iterable)? {
            Some(keys) => self.apply(vm, Change::Add, keys),
            None => {
                let mut keys = vm.iterate_whole(iterable)?;
                while let Some(key) = keys.next_offering(vm, |thread, key| self.try_add_fast(thread, key))? {
                    self.add(vm, key.view())?;
                }
                Ok(())
            }
        }
    }

    /// `self -= iterable`
    pub fn subtract(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<()> {
        match Members::of(iterable) {
            Some(other) if std::ptr::eq(self, other) => self.clear(vm),
            Some(other) => {
                // Of a much larger set, only the common keys are worth taking.
                let common = (other.len() / 8 > self.len()).then(|| self.intersection(vm, iterable)).transpose()?;
                let keys = common.as_ref().unwrap_or(other).edit(vm, |set| set.snapshot())?;
                self.apply(vm, Change::Remove, keys)?;
            }
            None => drop(each_hashed(vm, iterable, |vm, hash, key| self.discard_hashed(vm, hash, key).map(|_| true))?),
        }
        self.edit(vm, |set| set.tidy())
    }

    /// `self ^= iterable`
    pub fn toggle(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<()> {
        if Members::of(iterable).is_some_and(|other| std::ptr::eq(self, other)) {
            self.clear(vm);
            return Ok(());
        }
        let keys = match snapshot(vm, iterable)? {
            Some(keys) => keys,
            None => Members::from_iterable(vm, iterable)?.edit(vm, |set| set.snapshot())?,
        };
        self.apply(vm, Change::Toggle, keys)
    }

    /// `self &= iterables[0] & …`
    pub(super) fn retain(&self, vm: &mut Vm, iterables: &[ValueRef<'_>]) -> PyResult<()> {
        // Another thread may add keys meanwhile. They count as added afterwards, so only the others are removed.
        let before = self.is_shared(vm).then(|| self.copy(vm)).transpose()?;
        let kept = before.as_ref().unwrap_or(self).intersection_of_all(vm, iterables)?;
        let Some(before) = before else {
            self.edit(vm, |set| set.assign(kept));
            return Ok(());
        };
        let lost = before.filter(vm, |vm, hash, key| Ok(!kept.contains_hashed(vm, hash, key)?))?;
        let keys = lost.edit(vm, |set| set.snapshot())?;
        self.apply(vm, Change::Remove, keys)
    }

    /// A new table of the members that `keeps` wants.
    fn filter(&self, vm: &mut Vm, keeps: impl Fn(&mut Vm, Hash, ValueRef<'_>) -> PyResult<bool>) -> PyResult<Members> {
        let copy = self.is_shared(vm).then(|| self.copy(vm)).transpose()?;
        let kept = Members::default();
        copy.as_ref().unwrap_or(self).each(vm, |vm, hash, key| {
            if keeps(vm, hash, key)? {
                kept.add_hashed(vm, hash, key)?;
            }
            Ok(true)
        })?;
        Ok(kept)
    }

    pub(super) fn intersection(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<Members> {
        if let Some(other) = Members::of(iterable) {
            let (smaller, larger) = if other.len() > self.len() { (self, other) } else { (other, self) };
            if std::ptr::eq(self, other) {
                return self.copy(vm);
            }
            return smaller.filter(vm, |vm, hash, key| larger.contains_hashed(vm, hash, key));
        }
        let common = Members::default();
        each_hashed(vm, iterable, |vm, hash, key| {
            if !self.contains_hashed(vm, hash, key)? {
                return Ok(true);
            }
            common.add_hashed(vm, hash, key)?;
            Ok(common.len() < self.len())
        })?;
        Ok(common)
    }

    pub(super) fn intersection_of_all(&self, vm: &mut Vm, iterables: &[ValueRef<'_>]) -> PyResult<Members> {
        let Some((&first, rest)) = iterables.split_first() else { return self.copy(vm) };
        rest.iter().try_fold(self.intersection(vm, first)?, |common, &next| common.intersection(vm, next))
    }

    pub(super) fn difference(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<Members> {
        match (Members::of(iterable), iterable.downcast_slotless::<Dict>()) {
            (Some(other), _) if self.len() / 4 <= other.len() => {
                self.filter(vm, |vm, hash, key| Ok(!other.contains_hashed(vm, hash, key)?))
            }
            (_, Some(dict)) if self.len() / 4 <= dict.len(vm) => {
                self.filter(vm, |vm, _, key| Ok(!dict.contains(vm, key)?))
            }
            _ => {
                let rest = self.copy(vm)?;
                rest.subtract(vm, iterable)?;
                Ok(rest)
            }
        }
    }

    pub(super) fn is_within(&self, vm: &mut Vm, other: &Members) -> PyResult<bool> {
        Ok(self.len() <= other.len() && self.each(vm, |vm, hash, key| other.contains_hashed(vm, hash, key))?)
    }

    /// Whether every item of `iterable` is a member, or else none is.
    pub(super) fn has_each(&self, vm: &mut Vm, iterable: ValueRef<'_>, is_member: bool) -> PyResult<bool> {
        let check =
            |set: &Members, vm: &mut Vm, hash, key: ValueRef<'_>| Ok(set.contains_hashed(vm, hash, key)? == is_member);
        match Members::of(iterable).filter(|_| is_member || iterable.slot_count() == 0) {
            Some(other) if is_member => other.is_within(vm, self),
            Some(other) if other.len() > self.len() => self.each(vm, |vm, hash, key| check(other, vm, hash, key)),
            Some(other) => other.each(vm, |vm, hash, key| check(self, vm, hash, key)),
            None => each_hashed(vm, iterable, |vm, hash, key| check(self, vm, hash, key)),
        }
    }
}
