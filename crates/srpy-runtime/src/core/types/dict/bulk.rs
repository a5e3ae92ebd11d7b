//! The operations on a whole `dict`.

use stackref::cell::Table;

use super::{Part, store};
use crate::core::protocol::KeyLookup;
use crate::prelude::*;

/// An entry that has been taken out of its dict.
struct Hashed {
    hash: i64,
    key: Value,
    value: Value,
}

impl Dict {
    pub fn copy(&self, thread: &mut Thread) -> PyResult<Owned<Dict>> {
        Ok(Dict { table: self.table.edit(thread, |table| table.copy())? }.into_object())
    }

    pub fn clear(&self, thread: &mut Thread) {
        self.table.edit(thread, |table| table.assign(Table::default()));
    }

    /// The keys and values, in one atomic step.
    pub fn to_pairs(&self, thread: &mut Thread) -> Vec<(Value, Value)> {
        self.table.edit(thread, |table| {
            let mut pairs = Vec::with_capacity(table.len());
            pairs.extend(table.entries().map(|entry| (entry.key.own(), entry.value.own())));
            pairs
        })
    }

    /// The keys, the values or the items, in one atomic step.
    pub fn to_vec(&self, thread: &mut Thread, part: Part) -> PyResult<Vec<Value>> {
        self.table.read(thread, |thread| {
            let mut parts = Vec::new();
            parts.make_exact_room(self.len(thread))?;
            for entry in self.table.entries(thread, 0) {
                parts.push(part.of(entry)?);
            }
            Ok(parts)
        })
    }

    /// Stores the entries of `other`. With keys that compare natively, that is one atomic step for each dict.
    pub fn merge(&self, vm: &mut Vm, other: &Dict) -> PyResult<()> {
        let mut source = other.table.edit(vm, |table| table.copy())?;
        let len = source.len(vm);
        let is_done = self.table.edit(vm, |table| {
            let takes_all = table.is_empty() && len != 0;
            if takes_all {
                table.assign(std::mem::take(&mut source));
            }
            takes_all || len == 0 || std::ptr::eq(self, other)
        });
        if is_done {
            return Ok(());
        }
        let source = source.edit_unique();
        let mut entries = source.entries().peekable();
        let mut lookup = KeyLookup::default();
        loop {
            self.table.edit(vm, |table| {
                while let Some(&entry) = entries.peek() {
                    let hash = source.hash_at(entry.position);
                    let found = table.find(hash, |known| lookup.accepts(known, entry.key)).map(|found| found.position);
                    if found.is_none() && lookup.has_pending() {
                        break;
                    }
                    store(table, found, hash as i64, entry.key, entry.value.own())?;
                    lookup.reset();
                    entries.next();
                }
                Ok::<_, PyErr>(())
            })?;
            let Some(entry) = entries.peek() else { return Ok(()) };
            lookup.compare_pending(vm, entry.key)?;
            if other.len(vm) != len && !other.table.is_shared() {
                return Err(error!(RuntimeError, "dict mutated during update"));
            }
        }
    }

    /// Stores the entries of a mapping. Returns false if `mapping` has no `keys`.
    pub fn merge_mapping(&self, vm: &mut Vm, mapping: ValueRef<'_>) -> PyResult<bool> {
        if let Some(other) = vm.as_plain_dict(mapping) {
            return self.merge(vm, &other).map(|()| true);
        }
        let Some(keys) = vm.mapping_keys(mapping)? else { return Ok(false) };
        for key in keys {
            let value = vm.get_item(mapping, key.view())?;
            self.set(vm, key.view(), value)?;
        }
        Ok(true)
    }

    /// `dict.update(source)`, from a mapping or from pairs.
    pub fn update_from(&self, vm: &mut Vm, source: ValueRef<'_>) -> PyResult<()> {
        if source.downcast_slotless::<List>().is_none() && self.merge_mapping(vm, source)? {
            return Ok(());
        }
        let (mut pairs, mut index) = (vm.iterate_whole(source)?, 0_usize);
        while let Some(pair) = pairs.next(vm)? {
            let pair = as_pair(vm, pair.view(), index)?;
            let &[key, value] = pair.as_slice() else {
                let len = pair.len();
                return Err(error!(
                    ValueError,
                    "dictionary update sequence element #{index} has length {len}; 2 is required"
                ));
            };
            self.set(vm, key, value.own())?;
            index += 1;
        }
        Ok(())
    }

    fn hashed_from(&self, thread: &Thread, position: usize) -> Option<(usize, Hashed)> {
        let (entry, hash) = self.table.next_hashed(thread, position)?;
        Some((entry.position + 1, Hashed { hash: hash as i64, key: entry.key.own(), value: entry.value.own() }))
    }

    /// `self == other`
    pub fn equals(&self, vm: &mut Vm, other: &Dict) -> PyResult<bool> {
        if self.len(vm) != other.len(vm) {
            return Ok(false);
        }
        let mut position = 0;
        while let Some((next, Hashed { hash, key, value })) = self.hashed_from(vm, position) {
            match other.get_hashed(vm, hash, key.view())? {
                Some(theirs) if vm.equals(value.view(), theirs.view())? => position = next,
                _ => return Ok(false),
            }
        }
        Ok(true)
    }
}

fn as_pair(vm: &mut Vm, element: ValueRef<'_>, index: usize) -> PyResult<Owned<Tuple>> {
    if let Some(tuple) = element.downcast_slotless::<Tuple>() {
        return Ok(tuple.own());
    }
    let error = match vm.is_iterable(element).then(|| Tuple::from_iterable(vm, element)) {
        Some(Err(error)) if error.is::<exc::TypeError>(vm) => error,
        Some(result) => return result,
        None => error!(TypeError, "object is not iterable"),
    };
    let note = Str::new(&format!("Cannot convert dictionary update sequence element #{index} to a sequence"))?;
    vm.call_method(error.0.any(), name!("add_note"), &[note.any()])?;
    Err(error)
}

impl Dict {
    /// A copy for a class to keep as its namespace. It has a slot, as no other exact `dict` does.
    pub(crate) fn copy_as_namespace(&self, thread: &mut Thread) -> PyResult<Owned<Dict>> {
        Ok(Dict::class().instance_blueprint().build(Dict { table: self.table.edit(thread, |table| table.copy())? }))
    }

    /// Whether `object` is the namespace of a class, which Python code must never get hold of.
    pub fn is_class_namespace(object: ValueRef<'_>) -> bool {
        object.is_exactly::<Dict>() && object.slot_count() != 0
    }
}
