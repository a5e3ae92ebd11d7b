//! Writes tuples, lists, dicts and sets. Where a batch ends, and whether an empty one follows, is as in CPython.

use srpy_runtime::core::types::set::Set;
use srpy_runtime::prelude::*;

use super::{Dumper, blame, op};

/// The most items that one instruction adds to a container.
const BATCH: usize = 1000;

impl Dumper<'_> {
    #[inline(always)]
    fn save_item(&mut self, vm: &mut Vm, sequence: ValueRef<'_>, index: usize, item: ValueRef<'_>) -> PyResult<()> {
        self.save(vm, item).map_err(|error| blame(vm, error, sequence, format_args!("item {index}")))
    }

    #[inline]
    fn save_entry(
        &mut self,
        vm: &mut Vm,
        mapping: ValueRef<'_>,
        key: ValueRef<'_>,
        value: ValueRef<'_>,
    ) -> PyResult<()> {
        self.save(vm, key)?;
        self.save(vm, value).map_err(|error| match vm.repr(key) {
            Ok(key) => blame(vm, error, mapping, format_args!("item {}", *key)),
            Err(_) => error,
        })
    }

    pub(super) fn save_tuple(&mut self, vm: &mut Vm, tuple: Ref<'_, Tuple>) -> PyResult<()> {
        let len = tuple.len();
        if len == 0 {
            return if self.protocol == 0 {
                self.out.write(&[op::MARK, op::TUPLE])
            } else {
                self.out.op(op::EMPTY_TUPLE)
            };
        }
        let short = [op::TUPLE1, op::TUPLE2, op::TUPLE3].get(len - 1).copied().filter(|_| self.protocol >= 2);
        if short.is_none() {
            self.out.op(op::MARK)?;
        }
        for (index, item) in tuple.iter().enumerate() {
            self.save_item(vm, tuple.any(), index, item)?;
        }
        let Some(index) = self.memo.get(tuple.any()) else {
            self.out.op(short.unwrap_or(op::TUPLE))?;
            return self.memoize(tuple.any());
        };
        // An item has led back to the tuple, so the reader has made it already.
        match short {
            None if self.is_binary => self.out.op(op::POP_MARK)?,
            _ => (0..len + usize::from(short.is_none())).try_for_each(|_| self.out.op(op::POP))?,
        }
        self.write_get(index)
    }

    pub(super) fn save_list(&mut self, vm: &mut Vm, list: Ref<'_, List>) -> PyResult<()> {
        if self.is_binary {
            self.out.op(op::EMPTY_LIST)?
        } else {
            self.out.write(&[op::MARK, op::LIST])?
        }
        self.memoize(list.any())?;
        if self.protocol == 0 {
            let items = vm.iter(list.any())?;
            return self.save_appends(vm, list.any(), items.view());
        }
        if list.len(vm) == 1
            && let Some(item) = list.get(vm, 0).map(Ref::own)
        {
            self.save_item(vm, list.any(), 0, item.view())?;
            return self.out.op(op::APPEND);
        }
        let mut index = 0;
        while index < list.len(vm) {
            self.out.op(op::MARK)?;
            let end = index + BATCH;
            while index < end
                && let Some(item) = list.get(vm, index).map(Ref::own)
            {
                self.save_item(vm, list.any(), index, item.view())?;
                index += 1;
            }
            self.out.op(op::APPENDS)?;
            vm.check_interrupts()?;
        }
        Ok(())
    }

    pub(super) fn save_dict(&mut self, vm: &mut Vm, dict: Ref<'_, Dict>) -> PyResult<()> {
        if self.is_binary {
            self.out.op(op::EMPTY_DICT)?
        } else {
            self.out.write(&[op::MARK, op::DICT])?
        }
        self.memoize(dict.any())?;
        let (len, mut position) = (dict.len(vm), 0);
        if len == 0 {
            return Ok(());
        }
        if self.protocol == 0 {
            let items = vm.call_method(dict.any(), name!("items"), &[]).and_then(|items| vm.iter(items.view()))?;
            return self.save_set_items(vm, dict.any(), items.view());
        }
        loop {
            if len > 1 {
                self.out.op(op::MARK)?;
            }
            let mut room = if len > 1 { BATCH } else { 1 };
            while room > 0 {
                let Some(entry) = dict.table().entries(vm, position).next() else { break };
                let (key, value) = (entry.key.own(), entry.value.own());
                (position, room) = (entry.position + 1, room - 1);
                self.save_entry(vm, dict.any(), key.view(), value.view())?;
            }
            if len == 1 && room == 0 {
                return self.out.op(op::SETITEM);
            }
            if dict.len(vm) != len || len == 1 {
                return Err(error!(RuntimeError, "dictionary changed size during iteration"));
            }
            self.out.op(op::SETITEMS)?;
            if room > 0 {
                return Ok(());
            }
            vm.check_interrupts()?;
        }
    }

    fn save_members(&mut self, vm: &mut Vm, set: ValueRef<'_>, members: &[Value]) -> PyResult<()> {
        self.out.op(op::MARK)?;
        members
            .iter()
            .try_for_each(|member| self.save(vm, member.view()))
            .map_err(|error| blame(vm, error, set, "element"))
    }

    /// A `set` or a `frozenset`.
    #[inline(never)]
    pub(super) fn save_set(&mut self, vm: &mut Vm, set: ValueRef<'_>) -> PyResult<()> {
        let members = vm.collect(set)?;
        if self.protocol < 4 {
            return self.save_call(vm, set.class().any(), &[List::from_vec(members)?.any()], set);
        }
        if !set.is_exactly::<Set>() {
            self.save_members(vm, set, &members)?;
            return match self.memo.get(set) {
                Some(index) => self.out.op(op::POP_MARK).and_then(|()| self.write_get(index)),
                None => self.out.op(op::FROZENSET).and_then(|()| self.memoize(set)),
            };
        }
        self.out.op(op::EMPTY_SET)?;
        self.memoize(set)?;
        let ends_full = !members.is_empty() && members.len() % BATCH == 0;
        for batch in members.chunks(BATCH).chain(ends_full.then_some(&[][..])) {
            self.save_members(vm, set, batch)?;
            self.out.op(op::ADDITEMS)?;
            if vm.len(set)? != members.len() {
                return Err(error!(RuntimeError, "set changed size during iteration"));
            }
        }
        Ok(())
    }

    /// Writes what `iterator` gives in batches. An item that would be alone in one has an instruction of its own.
    fn save_batches(
        &mut self,
        vm: &mut Vm,
        iterator: ValueRef<'_>,
        [for_one, for_many]: [u8; 2],
        mut save: impl FnMut(&mut Self, &mut Vm, ValueRef<'_>) -> PyResult<()>,
    ) -> PyResult<()> {
        while let Some(first) = vm.next(iterator)? {
            vm.check_interrupts()?;
            let Some(second) = (self.protocol > 0).then(|| vm.next(iterator)).transpose()?.flatten() else {
                save(self, vm, first.view())?;
                self.out.op(for_one)?;
                if self.protocol > 0 { break } else { continue }
            };
            self.out.op(op::MARK)?;
            save(self, vm, first.view())?;
            save(self, vm, second.view())?;
            for _ in 2..BATCH {
                let Some(item) = vm.next(iterator)? else { return self.out.op(for_many) };
                save(self, vm, item.view())?;
            }
            self.out.op(for_many)?;
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn save_appends(&mut self, vm: &mut Vm, sequence: ValueRef<'_>, items: ValueRef<'_>) -> PyResult<()> {
        let mut count = 0;
        self.save_batches(vm, items, [op::APPEND, op::APPENDS], |this, vm, item| {
            count += 1;
            this.save_item(vm, sequence, count - 1, item)
        })
    }

    #[inline(never)]
    pub(super) fn save_set_items(&mut self, vm: &mut Vm, mapping: ValueRef<'_>, items: ValueRef<'_>) -> PyResult<()> {
        self.save_batches(vm, items, [op::SETITEM, op::SETITEMS], |this, vm, item| {
            let Some(&[key, value]) = item.downcast::<Tuple>().map(|item| item.payload().as_slice()) else {
                return Err(error!(TypeError, "dict items iterator must return 2-tuples"));
            };
            this.save_entry(vm, mapping, key, value)
        })
    }
}
