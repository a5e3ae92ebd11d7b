//! Sorting, with shortcuts for keys of one simple type.

use stackref::AllocError;
use stackref::cell::Vector;

use super::merge_sort::{Entry, Less, merge_sort};
use crate::core::protocol::native_order;
use crate::prelude::*;

const SIGN: u64 = 1 << 63;

/// A number that orders values of one type as `<` does, or else leaves them tied.
type Ranking = fn(ValueRef<'_>) -> Option<u64>;

fn rank_int(key: ValueRef<'_>) -> Option<u64> {
    Some(key.as_int()? as u64 ^ SIGN)
}

fn rank_float(key: ValueRef<'_>) -> Option<u64> {
    // Adding zero turns -0.0 into 0.0, which it equals. An immediate is never NaN.
    let bits = (key.as_float()? + 0.0).to_bits();
    Some(if bits & SIGN == 0 { bits | SIGN } else { !bits })
}

fn rank_str(key: ValueRef<'_>) -> Option<u64> {
    let bytes = key.downcast_slotless::<Str>()?.payload().as_bytes();
    Some(match bytes.first_chunk() {
        Some(&prefix) => u64::from_be_bytes(prefix),
        None => (0..).zip(bytes).fold(0, |rank, (index, &byte)| rank | u64::from(byte) << (56 - 8 * index)),
    })
}

fn first_item(key: ValueRef<'_>) -> Option<ValueRef<'_>> {
    key.downcast_slotless::<Tuple>()?.payload().get(0)
}

/// Ranks all the entries, or none of them.
#[inline(always)]
fn rank_all(entries: &mut [Entry], keys: &[ValueRef<'_>], rank: impl Fn(ValueRef<'_>) -> Option<u64>) -> bool {
    let ranked = entries.iter_mut().map_while(|entry| rank(keys[entry.position]).map(|rank| entry.rank = rank)).count();
    if ranked < entries.len() {
        entries[..ranked].iter_mut().for_each(|entry| entry.rank = 0);
    }
    ranked == entries.len()
}

/// Rust's stable sort aborts if there is no memory for its scratch space, which is half the slice once that is large.
fn check_scratch<T>(items: &[T]) -> Result<(), AllocError> {
    if size_of_val(items) < 1 << 20 { Ok(()) } else { Vec::<T>::new().make_exact_room(items.len() * 5 / 8) }
}

fn sort_entries(less: Less<'_>, entries: &mut [Entry], keys: &[ValueRef<'_>]) -> PyResult<()> {
    check_scratch(entries)?;
    if rank_all(entries, keys, rank_int) || rank_all(entries, keys, rank_float) {
        entries.sort_by_key(|entry| entry.rank);
    } else if rank_all(entries, keys, rank_str) {
        let text = |entry: &Entry| keys[entry.position].downcast::<Str>().map(|text| text.payload().as_bytes());
        entries.sort_by(|left, right| left.rank.cmp(&right.rank).then_with(|| text(left).cmp(&text(right))));
    } else {
        // Tuples are ranked by their first items, if those are of one simple type.
        let rankings: [Ranking; 3] = [rank_int, rank_float, rank_str];
        rankings.into_iter().any(|rank| rank_all(entries, keys, |key| rank(first_item(key)?)));
        merge_sort(less, entries, keys)?;
    }
    Ok(())
}

/// After an error the items are as they were.
pub(super) fn sort(vm: &mut Vm, items: &mut Vec<Value>, key: Option<ValueRef<'_>>, reverse: bool) -> PyResult<()> {
    let mut keys = Vec::new();
    if let Some(key) = key {
        keys.make_exact_room(items.len())?;
        items.iter().try_for_each(|item| vm.call(key, &[item.view()]).map(|key| keys.push(key)))?;
    }
    let less: Less<'_> = &mut |left, right| vm.check_interrupts().and_then(|()| vm.holds(CompareOp::Less, left, right));
    sort_by(less, items, key.map(|_| &keys[..]), reverse)
}

/// Sorts a list in one atomic step, unless that takes Python or fails. Returns whether it has.
pub(super) fn sort_natively(thread: &mut Thread, list: &List, reverse: bool) -> bool {
    // Writers wait for the sort only if one has spoilt a first attempt. A thread that sorts all the time would starve them.
    let is_exposed = list.items.as_local(thread).is_none();
    let before = if is_exposed { list.to_vec(thread).ok() } else { None };
    let attempt = before.map(|before| (natively_sorted(&before, reverse), before));
    list.items.edit(thread, |items| {
        let is_current = |before: &[Value]| {
            before.len() == items.len() && before.iter().zip(items.iter()).all(|(old, new)| old.view().is(new.view()))
        };
        let sorted = match attempt {
            Some((sorted, before)) if is_current(&before) => sorted,
            _ => natively_sorted(items, reverse),
        };
        sorted.map(|sorted| items.assign(sorted)).is_some()
    })
}

fn natively_sorted(items: &[Value], reverse: bool) -> Option<Vector> {
    if let [first, second, ..] = items {
        native_order(first.view(), second.view())?;
    }
    let less: Less<'_> = &mut |left, right| {
        native_order(left, right).map(std::cmp::Ordering::is_lt).ok_or_else(|| error!(TypeError, "no native order"))
    };
    let mut copy: Vec<Value> = Vec::new();
    copy.make_exact_room(items.len()).ok()?;
    copy.extend_from_slice(items);
    sort_by(less, &mut copy, None, reverse).ok()?;
    Vector::collect(copy.into_iter()).ok()
}

fn sort_by(less: Less<'_>, items: &mut Vec<Value>, keys: Option<&[Value]>, reverse: bool) -> PyResult<()> {
    if keys.is_none() && items.iter().all(|item| item.view().as_int().is_some()) {
        // Equal integers are one value, so their order needs no care.
        check_scratch(items)?;
        items.sort_by_key(|item| item.view().word().bits() as isize);
        if reverse {
            items.reverse();
        }
        return Ok(());
    }
    let (mut entries, mut sorted) = (Vec::new(), Vec::new());
    entries.make_exact_room(items.len())?;
    sorted.make_exact_room(items.len())?;
    entries.extend((0..items.len()).map(|position| Entry { rank: 0, position }));
    // Reversing before and after keeps equal items in their order.
    if reverse {
        entries.reverse();
    }
    sort_entries(less, &mut entries, Owned::view_all(keys.unwrap_or(items)))?;
    if reverse {
        entries.reverse();
    }
    sorted.extend(entries.iter().map(|entry| std::mem::replace(&mut items[entry.position], none())));
    *items = sorted;
    Ok(())
}
