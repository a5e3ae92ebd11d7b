//! A stable sort whose comparison may fail, or contradict itself.

use crate::prelude::*;

/// Shorter runs are sorted by binary insertion.
const MIN_MERGE: usize = 16;

/// A key, and the position that its item came from.
type Entry<'a> = (Obj<'a>, usize);

/// After an error the items are all still there, in some order.
pub(super) fn sort(vm: &mut Vm, items: &mut Vec<Value>, key: Option<Obj<'_>>, reverse: bool) -> PyResult<()> {
    let keys = key
        .map(|key| items.iter().map(|item| vm.call(key, &[item.view()])).collect::<PyResult<Vec<_>>>())
        .transpose()?;
    let mut entries: Vec<Entry<'_>> = keys.as_ref().unwrap_or(items).iter().map(Owned::view).zip(0..).collect();
    // Reversing before and after keeps equal items in their order.
    if reverse {
        entries.reverse();
    }
    // Immediates of one type have a total order, and comparing them runs no code.
    if entries.iter().all(|(key, _)| key.as_int().is_some()) {
        entries.sort_by_key(|(key, _)| key.as_int());
    } else if entries.iter().all(|(key, _)| key.as_float().is_some()) {
        entries.sort_by(|(left, _), (right, _)| {
            left.as_float().partial_cmp(&right.as_float()).unwrap_or(std::cmp::Ordering::Equal)
        });
    } else {
        merge_sort(vm, &mut entries, &mut Vec::new())?;
    }
    if reverse {
        entries.reverse();
    }
    *items = entries.iter().map(|&(_, position)| items[position].clone()).collect();
    Ok(())
}

fn precedes(vm: &mut Vm, left: Entry<'_>, right: Entry<'_>) -> PyResult<bool> {
    vm.check_interrupts()?;
    vm.holds(CompareOp::Less, left.0, right.0)
}

fn insertion_sort(vm: &mut Vm, entries: &mut [Entry<'_>]) -> PyResult<()> {
    for next in 1..entries.len() {
        if !precedes(vm, entries[next], entries[next - 1])? {
            continue;
        }
        let (mut low, mut high) = (0, next - 1);
        while low < high {
            let middle = low.midpoint(high);
            if precedes(vm, entries[next], entries[middle])? { high = middle } else { low = middle + 1 }
        }
        entries[low..=next].rotate_right(1);
    }
    Ok(())
}

fn merge_sort<'a>(vm: &mut Vm, entries: &mut [Entry<'a>], scratch: &mut Vec<Entry<'a>>) -> PyResult<()> {
    if entries.len() <= MIN_MERGE {
        return insertion_sort(vm, entries);
    }
    let middle = entries.len() / 2;
    merge_sort(vm, &mut entries[..middle], scratch)?;
    merge_sort(vm, &mut entries[middle..], scratch)?;
    if !precedes(vm, entries[middle], entries[middle - 1])? {
        return Ok(());
    }
    scratch.clear();
    scratch.extend_from_slice(&entries[..middle]);
    let (mut left, mut right) = (0, middle);
    while left < middle {
        let takes_right = right < entries.len() && precedes(vm, entries[right], scratch[left])?;
        entries[left + right - middle] = if takes_right { entries[right] } else { scratch[left] };
        if takes_right { right += 1 } else { left += 1 }
    }
    Ok(())
}
