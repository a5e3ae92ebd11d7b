//! `dict`

mod bulk;
mod iterator;
mod methods;
mod view;

pub use iterator::DictIterator;
use stackref::cell::{Entry, Table, TableEditor};
pub use view::{DictItems, DictValues, DictView, Part};

use crate::core::protocol::KeyLookup;
use crate::prelude::*;

const ROLE: &str = "a dict key";

#[derive(Object, Default)]
pub struct Dict {
    table: Table,
}

#[inline(always)]
fn is_text(candidate: ValueRef<'_>, text: Ref<'_, Str>) -> bool {
    candidate.is(text) || candidate.downcast::<Str>().is_some_and(|candidate| *candidate == *text)
}

impl Dict {
    #[inline]
    pub fn new() -> Owned<Dict> {
        Dict::default().into_object()
    }

    /// Of two entries with one name, the earlier counts.
    pub fn from_names<'a>(entries: impl Iterator<Item = (Ref<'a, Str>, Value)>) -> PyResult<Owned<Dict>> {
        let mut table = Table::default();
        let mut editor = table.edit_unique();
        editor.reserve(entries.size_hint().0)?;
        for (name, value) in entries {
            if editor.find(name.hash() as u64, |known| is_text(known, name)).is_none() {
                editor.push(name.hash() as u64, name.any().own(), value)?;
            }
        }
        Ok(Dict { table }.into_object())
    }

    /// `{key: value, …}`
    #[inline(always)]
    pub fn from_pairs(vm: &mut Vm, mut pairs: &[[ValueRef<'_>; 2]]) -> PyResult<Owned<Dict>> {
        let mut table = Table::default();
        let mut editor = table.edit_unique();
        editor.reserve(pairs.len())?;
        while let [[key, value], others @ ..] = pairs
            && let Some(hash) = crate::core::protocol::try_hash_fast(*key)
            && editor.find(hash as u64, |_| true).is_none()
        {
            editor.push(hash as u64, key.own(), value.own())?;
            pairs = others;
        }
        let dict = Dict { table }.into_object();
        pairs.iter().try_for_each(|&[key, value]| dict.set(vm, key, value.own())).map(|()| dict)
    }

    /// The value for `key` or its absence, unless some hashing or comparing would be needed.
    #[inline(always)]
    pub(crate) fn try_find_fast<'a>(&'a self, thread: &'a Thread, key: ValueRef<'_>) -> Option<Option<ValueRef<'a>>> {
        match self.table.find(thread, crate::core::protocol::try_hash_fast(key)? as u64, |_| true) {
            Some(entry) => entry.key.is(key).then_some(Some(entry.value)),
            None => Some(None),
        }
    }

    #[inline(always)]
    pub fn table(&self) -> &Table {
        &self.table
    }

    #[inline(always)]
    pub fn len(&self, thread: &Thread) -> usize {
        self.table.len(thread)
    }

    /// Looks a name up by its text alone, so no code runs. So do the other methods that end in `_str`.
    #[inline]
    pub fn get_str<'a>(&'a self, thread: &'a Thread, name: Ref<'_, Str>) -> Option<ValueRef<'a>> {
        self.table.find(thread, name.hash() as u64, |candidate| is_text(candidate, name)).map(|entry| entry.value)
    }

    /// Runs `edit` with the position of the entry for `name`, as one atomic step.
    #[inline]
    pub fn edit_str<R>(
        &self,
        thread: &mut Thread,
        name: Ref<'_, Str>,
        edit: impl FnOnce(&mut TableEditor<'_>, Option<usize>) -> R,
    ) -> R {
        self.table.edit(thread, |table| {
            let position =
                table.find(name.hash() as u64, |candidate| is_text(candidate, name)).map(|entry| entry.position);
            edit(table, position)
        })
    }

    /// Returns the old value.
    pub fn set_str(&self, thread: &mut Thread, name: Ref<'_, Str>, value: Value) -> PyResult<Option<Value>> {
        self.edit_str(thread, name, |table, position| store(table, position, name.hash(), name.any(), value))
    }

    pub fn remove_str(&self, thread: &mut Thread, name: Ref<'_, Str>) -> Option<Value> {
        self.edit_str(thread, name, |table, position| Some(table.remove(position?).1))
    }

    /// What `take` makes of the entry for `key`. It takes no lock.
    #[inline(always)]
    fn find<R>(
        &self,
        vm: &mut Vm,
        hash: i64,
        key: ValueRef<'_>,
        take: impl FnOnce(Entry<'_>) -> R,
    ) -> PyResult<Option<R>> {
        let mut lookup = KeyLookup::default();
        loop {
            match self.table.find(vm, hash as u64, |known| lookup.accepts(known, key)) {
                None if lookup.has_pending() => lookup.compare_pending(vm, key)?,
                found => return Ok(found.map(take)),
            }
        }
    }

    #[inline]
    pub fn get(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<Option<Value>> {
        if let Some(found) = self.try_find_fast(vm, key) {
            return Ok(found.map(Ref::own));
        }
        let hash = vm.hash_as(key, ROLE)?;
        self.get_hashed(vm, hash, key)
    }

    pub fn get_hashed(&self, vm: &mut Vm, hash: i64, key: ValueRef<'_>) -> PyResult<Option<Value>> {
        self.find(vm, hash, key, |entry| entry.value.own())
    }

    pub fn contains(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<bool> {
        let hash = vm.hash_as(key, ROLE)?;
        Ok(self.find(vm, hash, key, |_| ())?.is_some())
    }

    /// Runs `edit` with the position of the entry for `key`, as one atomic step.
    #[inline]
    pub fn edit_hashed<R>(
        &self,
        vm: &mut Vm,
        hash: i64,
        key: ValueRef<'_>,
        edit: impl FnOnce(&mut TableEditor<'_>, Option<usize>) -> R,
    ) -> PyResult<R> {
        let (mut lookup, mut edit) = (KeyLookup::default(), edit);
        loop {
            let attempt = self.table.edit(vm, |table| {
                match table.find(hash as u64, |known| lookup.accepts(known, key)).map(|entry| entry.position) {
                    None if lookup.has_pending() => Err(edit),
                    position => Ok(edit(table, position)),
                }
            });
            match attempt {
                Ok(result) => return Ok(result),
                Err(unused) => edit = unused,
            }
            lookup.compare_pending(vm, key)?;
        }
    }

    #[inline]
    pub fn set(&self, vm: &mut Vm, key: ValueRef<'_>, value: Value) -> PyResult<()> {
        let hash = vm.hash_as(key, ROLE)?;
        // Mostly no key has this hash, or else the very same one does.
        let attempt = self.table.edit(vm, |table| match table.find(hash as u64, |_| true) {
            Some(entry) if !entry.key.is(key) => Err(value),
            found => Ok(store(table, found.map(|entry| entry.position), hash, key, value)),
        });
        attempt.map_or_else(|value| self.set_hashed(vm, hash, key, value), |stored| stored.map(drop))
    }

    #[inline(never)]
    pub fn set_hashed(&self, vm: &mut Vm, hash: i64, key: ValueRef<'_>, value: Value) -> PyResult<()> {
        self.edit_hashed(vm, hash, key, |table, position| store(table, position, hash, key, value))?.map(drop)
    }

    /// The value for `key`, after storing `default` if there was none, in one atomic step.
    pub fn set_default(&self, vm: &mut Vm, key: ValueRef<'_>, default: ValueRef<'_>) -> PyResult {
        let hash = vm.hash_as(key, ROLE)?;
        self.edit_hashed(vm, hash, key, |table, position| match position {
            Some(position) => Ok(table.entry(position).value.own()),
            None => store(table, None, hash, key, default.own()).map(|_| default.own()),
        })?
    }

    pub fn remove(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<Option<Value>> {
        let hash = vm.hash_as(key, ROLE)?;
        self.edit_hashed(vm, hash, key, |table, position| Some(table.remove(position?).1))
    }
}

#[inline(always)]
fn store(
    table: &mut TableEditor<'_>,
    position: Option<usize>,
    hash: i64,
    key: ValueRef<'_>,
    value: Value,
) -> PyResult<Option<Value>> {
    match position {
        Some(position) => Ok(Some(table.replace(position, value))),
        None => Ok(table.push(hash as u64, key.own(), value).map(|()| None)?),
    }
}
