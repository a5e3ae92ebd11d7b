//! `dict`
//!
//! Comparing keys may run Python, which may change the dict, so it never happens under the latch. A lookup that
//! meets a key that it cannot compare natively leaves, compares, notes the verdict, and starts again.

mod methods;

use smallvec::SmallVec;
use stackref::cell::{Entry, Table, TableEditor};

use crate::prelude::*;

#[derive(Object, Default)]
pub struct Dict {
    table: Table,
}

/// Whether two keys are equal, if that can be said without running any code.
#[inline(always)]
fn natively_equal(left: Obj<'_>, right: Obj<'_>) -> Option<bool> {
    if left.is(right) {
        return Some(true);
    }
    if left.word().both_int(right.word()) {
        return Some(false);
    }
    Some(*left.downcast_slotless::<Str>()? == *right.downcast_slotless::<Str>()?)
}

/// What one lookup has learnt about other keys by running `__eq__`.
#[derive(Default)]
struct Verdicts(SmallVec<[(Value, bool); 2]>);

impl Verdicts {
    #[inline(always)]
    fn on(&self, candidate: Obj<'_>, key: Obj<'_>) -> Option<bool> {
        natively_equal(candidate, key)
            .or_else(|| self.0.iter().find(|(known, _)| known.view().is(candidate)).map(|&(_, equal)| equal))
    }

    /// The entry with the key, if any, or else the key that needs comparing.
    #[inline(always)]
    fn settle<'a>(&self, found: Option<Entry<'a>>, key: Obj<'_>) -> Result<Option<Entry<'a>>, Value> {
        match found {
            Some(entry) if self.on(entry.key, key).is_none() => Err(entry.key.own()),
            found => Ok(found),
        }
    }

    #[inline(never)]
    fn compare(&mut self, vm: &mut Vm, candidate: Value, key: Obj<'_>) -> PyResult<()> {
        let equal = vm.equals(candidate.view(), key)?;
        self.0.push((candidate, equal));
        Ok(())
    }
}

#[inline(always)]
fn is_text(candidate: Obj<'_>, text: Ref<'_, Str>) -> bool {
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
        for (name, value) in entries {
            if editor.find(name.hash() as u64, |known| is_text(known, name)).is_none() {
                editor.push(name.hash() as u64, name.any().own(), value)?;
            }
        }
        Ok(Dict { table }.into_object())
    }

    #[inline(always)]
    pub fn table(&self) -> &Table {
        &self.table
    }

    #[inline(always)]
    pub fn len(&self, thread: &Thread) -> usize {
        self.table.len(thread)
    }

    pub fn copy(&self, thread: &mut Thread) -> PyResult<Owned<Dict>> {
        Ok(Dict { table: self.table.edit(thread, |table| table.copy())? }.into_object())
    }

    /// The keys and values, in one atomic step.
    pub fn to_pairs(&self, thread: &mut Thread) -> Vec<(Value, Value)> {
        self.table.edit(thread, |table| table.entries().map(|entry| (entry.key.own(), entry.value.own())).collect())
    }

    /// Looks a name up by its text alone, so no code runs. So do the other methods that end in `_str`.
    #[inline]
    pub fn get_str<'a>(&'a self, thread: &'a Thread, name: Ref<'_, Str>) -> Option<Obj<'a>> {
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

    #[inline]
    pub fn get(&self, vm: &mut Vm, key: Obj<'_>) -> PyResult<Option<Value>> {
        let hash = vm.hash_as(key, "a dict key")?;
        self.get_hashed(vm, hash, key)
    }

    #[inline]
    pub fn get_hashed(&self, vm: &mut Vm, hash: i64, key: Obj<'_>) -> PyResult<Option<Value>> {
        let mut verdicts = Verdicts::default();
        loop {
            match verdicts
                .settle(self.table.find(vm, hash as u64, |candidate| verdicts.on(candidate, key) != Some(false)), key)
            {
                Ok(found) => return Ok(found.map(|entry| entry.value.own())),
                Err(candidate) => verdicts.compare(vm, candidate, key)?,
            }
        }
    }

    /// Runs `edit` with the position of the entry for `key`, as one atomic step.
    #[inline]
    pub fn edit_hashed<R>(
        &self,
        vm: &mut Vm,
        hash: i64,
        key: Obj<'_>,
        edit: impl FnOnce(&mut TableEditor<'_>, Option<usize>) -> R,
    ) -> PyResult<R> {
        let (mut verdicts, mut edit) = (Verdicts::default(), edit);
        loop {
            let attempt = self.table.edit(vm, |table| {
                let found = table.find(hash as u64, |candidate| verdicts.on(candidate, key) != Some(false));
                match verdicts.settle(found, key).map(|found| found.map(|entry| entry.position)) {
                    Ok(position) => Ok(edit(table, position)),
                    Err(candidate) => Err((candidate, edit)),
                }
            });
            match attempt {
                Ok(result) => return Ok(result),
                Err((candidate, unused)) => {
                    edit = unused;
                    verdicts.compare(vm, candidate, key)?;
                }
            }
        }
    }

    #[inline]
    pub fn set(&self, vm: &mut Vm, key: Obj<'_>, value: Value) -> PyResult<()> {
        let hash = vm.hash_as(key, "a dict key")?;
        self.edit_hashed(vm, hash, key, |table, position| store(table, position, hash, key, value))?.map(drop)
    }

    pub fn remove(&self, vm: &mut Vm, key: Obj<'_>) -> PyResult<Option<Value>> {
        let hash = vm.hash_as(key, "a dict key")?;
        self.edit_hashed(vm, hash, key, |table, position| Some(table.remove(position?).1))
    }
}

#[inline(always)]
fn store(
    table: &mut TableEditor<'_>,
    position: Option<usize>,
    hash: i64,
    key: Obj<'_>,
    value: Value,
) -> PyResult<Option<Value>> {
    match position {
        Some(position) => Ok(Some(table.replace(position, value))),
        None => Ok(table.push(hash as u64, key.own(), value).map(|()| None)?),
    }
}

impl Vm {
    /// The keys and values of a mapping, or `None` if `mapping` has no `keys`.
    pub fn mapping_pairs(&mut self, mapping: Obj<'_>) -> PyResult<Option<Vec<(Value, Value)>>> {
        if let Some(dict) = mapping.downcast::<Dict>() {
            let [actual, original] = [mapping.class(), Dict::class()]
                .map(|class| self.lookup(&class, name!("__iter__")).map(|method| method.view().id()));
            if actual == original {
                return Ok(Some(dict.to_pairs(self)));
            }
        }
        let Some(keys) = self.find_attr(mapping, name!("keys"))? else { return Ok(None) };
        let keys = self.call(keys.view(), &[])?;
        let pairs = self
            .collect(keys.view())?
            .into_iter()
            .map(|key| self.get_item(mapping, key.view()).map(|value| (key, value)));
        pairs.collect::<PyResult<_>>().map(Some)
    }
}
