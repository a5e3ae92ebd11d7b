//! Where instances keep their attributes.
//!
//! ```text
//! slot 0: state | named slots | inline attributes
//! ```
//!
//! A class gives each attribute name that its instances use a slot of its own. The state is empty, or an [`Order`]:
//! the last inline slot that was filled in the class's order, and a few that were filled after that. So it gives the
//! order of `__dict__` too. When an instance strays further, runs out of slots or is asked for its `__dict__`, its
//! attributes move to a `dict`, which becomes the state.

use std::sync::atomic::Ordering::{Relaxed, Release};

use smallvec::SmallVec;
use stackref::cell::Slots;

use super::{CHANGES, Type, new_version};
use crate::prelude::*;

pub(crate) const STATE: usize = 0;
pub(super) const MAX_INLINE_ATTRIBUTES: u16 = 48;

/// The bytes that an object's header and slots take.
pub fn size_with_slots(slots: usize) -> usize {
    const HEADER_WORDS: usize = 3;
    (HEADER_WORDS + slots) * size_of::<Value>()
}

/// A slot's number in the low 16 bits, and above it the later slots, latest lowest, counted from the first inline one.
#[derive(Clone, Copy)]
struct Order(i64);

impl Order {
    const SLOT_BITS: u32 = 16;
    const LATE_BITS: u32 = 6;
    const MAX_LATE: u32 = 7;

    /// `None` if the attributes have moved to a `dict`.
    fn of(slots: &Slots<'_>) -> Option<Order> {
        slots.get(STATE).map_or(Some(0), Ref::as_int).map(Order)
    }

    /// The slots that were filled out of order, earliest first.
    fn late(self, first: u16) -> impl DoubleEndedIterator<Item = u16> + Clone {
        let entry =
            move |age: u32| (self.0 >> (Order::SLOT_BITS + age * Order::LATE_BITS)) as u16 % (1 << Order::LATE_BITS);
        (0..Order::MAX_LATE).rev().filter_map(move |age| Some(first + entry(age).checked_sub(1)?))
    }

    fn after_filling(self, first: u16, slot: u16) -> Option<Order> {
        if self.0 <= slot.into() {
            return Some(Order(slot.into()));
        }
        let late = self.late(first).filter(|&other| other != slot).chain([slot]);
        let log = late.fold(0, |log, slot| log << Order::LATE_BITS | i64::from(slot - first + 1));
        (log >> (Order::MAX_LATE * Order::LATE_BITS) == 0)
            .then(|| Order(log << Order::SLOT_BITS | i64::from(self.0 as u16)))
    }
}

impl Type {
    fn first_inline_slot(&self) -> u16 {
        1 + self.layout.named_slots
    }

    fn inline_names<'a>(&'a self, thread: &'a Thread) -> impl Iterator<Item = (u16, Ref<'a, Str>)> {
        let names = (0..).map_while(move |index| self.heap()?.inline_names.get(thread, index)?.downcast());
        (self.first_inline_slot()..=u16::MAX).zip(names)
    }

    pub(crate) fn inline_slot(&self, thread: &Thread, name: Ref<'_, Str>) -> Option<u16> {
        self.inline_names(thread).find(|(_, known)| **known == *name).map(|(slot, _)| slot)
    }

    fn add_inline_slot(&self, thread: &mut Thread, name: Ref<'_, Str>) -> Option<u16> {
        // Names that a program computes would crowd out those that it spells out.
        let names = &self.heap().filter(|_| name.is_immortal())?.inline_names;
        if names.len(thread) >= usize::from(MAX_INLINE_ATTRIBUTES) {
            return None;
        }
        let _changes = CHANGES.lock();
        self.inline_slot(thread, name).or_else(|| {
            let slot = self.first_inline_slot() + names.len(thread) as u16;
            names.edit(thread, |names| names.push(name.any().own())).ok()?;
            self.instance_slots.fetch_max(slot + 1, Relaxed);
            self.version.store(new_version(), Release);
            Some(slot)
        })
    }
}

/// The `dict` that the attributes have moved to, if they have.
#[inline]
pub fn existing_dict<'a>(thread: &'a Thread, object: ValueRef<'a>) -> Option<Ref<'a, Dict>> {
    object.slot(thread, STATE)?.downcast()
}

/// An instance attribute. `slot` is the inline slot for `name`, or zero.
#[inline]
pub(crate) fn get<'a>(thread: &'a Thread, object: ValueRef<'a>, name: Ref<'_, Str>, slot: u16) -> Option<ValueRef<'a>> {
    // In this order, because a move to a `dict` sets the state before it empties the slots.
    let inline = if slot == 0 { None } else { object.slot(thread, slot.into()) };
    inline.or_else(|| existing_dict(thread, object)?.payload().get_str(thread, name))
}

/// Stores or deletes an instance attribute, and returns the old value. The class has a `__dict__`.
pub(crate) fn replace(
    thread: &mut Thread,
    object: ValueRef<'_>,
    name: Ref<'_, Str>,
    slot: u16,
    value: Option<ValueRef<'_>>,
) -> PyResult<Option<Value>> {
    let may_add = slot == 0 && value.is_some() && existing_dict(thread, object).is_none();
    let slot = if may_add { object.class().add_inline_slot(thread, name).unwrap_or(0) } else { slot };
    if slot != 0 && usize::from(slot) < object.slot_count() {
        let stored = object.edit_slots(thread, |slots| {
            if slots.get(slot.into()).is_none() && value.is_some() {
                let order = Order::of(slots)?.after_filling(object.class().first_inline_slot(), slot)?;
                slots.replace(STATE, int(order.0));
            }
            let old = slots.replace(slot.into(), value.map(Ref::own));
            (old.is_some() || value.is_some()).then_some(old)
        });
        if let Some(old) = stored {
            return Ok(old);
        }
    }
    check_mutable(object)?;
    let dict = dict(thread, object)?;
    match value {
        Some(value) => dict.set_str(thread, name, value.own()),
        None => Ok(dict.remove_str(thread, name)),
    }
}

/// A static method of a built-in class has a `__dict__`, but all interpreters share it, so that stays empty.
pub(crate) fn check_mutable(object: ValueRef<'_>) -> PyResult<()> {
    if is_frozen(object) {
        Err(error!(AttributeError, "'{}' object of a built-in class is read-only", object.type_name()))
    } else {
        Ok(())
    }
}

fn is_frozen(object: ValueRef<'_>) -> bool {
    object.is_immortal() && object.is_exactly::<crate::core::types::descriptor::StaticMethod>()
}

fn empty_inline_slots(slots: &mut Slots<'_>, object: ValueRef<'_>) {
    (usize::from(object.class().first_inline_slot())..object.slot_count())
        .for_each(|slot| drop(slots.replace(slot, None)));
}

/// `object.__dict__`. The class has one.
pub fn dict(thread: &mut Thread, object: ValueRef<'_>) -> PyResult<Owned<Dict>> {
    loop {
        if let Some(dict) = existing_dict(thread, object) {
            return Ok(dict.own());
        }
        if is_frozen(object) {
            return Ok(Dict::new());
        }
        let names: SmallVec<[_; 32]> = object.class().inline_names(thread).map(|(_, name)| name.own()).collect();
        let first = object.class().first_inline_slot();
        object.edit_slots(thread, |slots| {
            // Otherwise another thread has made the `dict`, or has added a name, and we go round again.
            let is_known = |slot: u16| usize::from(slot) < usize::from(first) + names.len();
            if let Some(order) =
                Order::of(slots).filter(|order| is_known(order.0 as u16) && order.late(first).all(is_known))
            {
                let late: SmallVec<[u16; Order::MAX_LATE as usize]> = order.late(first).collect();
                let in_order = (first..).take(names.len()).filter(|slot| !late.contains(slot));
                let entry = |slot: u16| Some((names[usize::from(slot - first)].view(), slots.get(slot.into())?.own()));
                // Gathered first, so that the table is made in its final size.
                let mut entries: SmallVec<[_; 32]> = in_order.chain(late.iter().copied()).filter_map(entry).collect();
                let dict = Dict::from_names(entries.drain(..))?;
                slots.replace(STATE, dict.into_any());
                empty_inline_slots(slots, object);
            }
            Ok::<_, PyErr>(())
        })?;
    }
}

/// The `__dict__` if it has been made, and otherwise a copy, which leaves the attributes in their quicker slots.
pub fn dict_or_copy(thread: &mut Thread, object: ValueRef<'_>) -> PyResult<Owned<Dict>> {
    let class = object.class().payload();
    let order = Order(object.slot(thread, STATE).and_then(Ref::as_int).unwrap_or(0));
    let late: SmallVec<[u16; Order::MAX_LATE as usize]> = order.late(class.first_inline_slot()).collect();
    let in_order = class.inline_names(thread).filter(|(slot, _)| !late.contains(slot));
    let names =
        in_order.chain(late.iter().filter_map(|late| class.inline_names(thread).find(|(slot, _)| slot == late)));
    // Gathered first, so that the table is made in its final size.
    let mut entries: SmallVec<[_; 16]> =
        names.filter_map(|(slot, name)| Some((name, object.slot(thread, slot.into())?.own()))).collect();
    let copy = Dict::from_names(entries.drain(..))?;
    // Afterwards, because a move to a `dict` sets the state before it empties the slots.
    Ok(existing_dict(thread, object).map_or(copy, Ref::own))
}

/// `object.__dict__ = dict`. The class has one.
pub fn set_dict(thread: &mut Thread, object: ValueRef<'_>, dict: Owned<Dict>) {
    object.edit_slots(thread, |slots| {
        slots.replace(STATE, dict.into_any());
        empty_inline_slots(slots, object);
    });
}
