//! What the methods of all sequences do alike.

use std::ops::Range;

use crate::core::types::int::IntRef;
use crate::core::types::slice::clamped_position;
use crate::prelude::*;

/// How often `sequence * times` repeats, if `times` has an index.
#[inline]
pub fn repeat_count(vm: &mut Vm, times: ValueRef<'_>) -> PyResult<Option<usize>> {
    let Some(index) = vm.try_index(times)? else { return Ok(None) };
    match IntRef::of(index.view()).and_then(IntRef::to_i64) {
        Some(count) => Ok(Some(count.max(0) as usize)),
        None => Err(error!(OverflowError, "cannot fit '{}' into an index-sized integer", times.type_name())),
    }
}

/// New references to `items`, `times` over.
pub fn repeated<'a>(items: &'a [ValueRef<'a>], times: usize) -> PyResult<impl ExactSizeIterator<Item = Value>> {
    let len = items.len().checked_mul(times).ok_or(stackref::AllocError)?;
    let mut next = 0;
    Ok((0..len).map(move |_| {
        let item = items[next];
        next = if next + 1 == items.len() { 0 } else { next + 1 };
        item.own()
    }))
}

/// New references to the items of `left`, then to those of `right`.
pub fn joined<'a>(left: &'a [ValueRef<'a>], right: &'a [ValueRef<'a>]) -> impl ExactSizeIterator<Item = Value> {
    (0..left.len() + right.len()).map(|index| left.get(index).unwrap_or_else(|| &right[index - left.len()]).own())
}

/// The positions that `sequence.index(value, start, stop)` looks at. The end may lie beyond the sequence's.
pub fn search_range(
    vm: &mut Vm,
    [start, stop]: [Option<ValueRef<'_>>; 2],
    len: impl Fn(&Thread) -> usize,
) -> PyResult<Range<usize>> {
    let mut convert = |bound: Option<ValueRef<'_>>, default| {
        let index = bound.map_or(Ok(Some(default)), |bound| vm.try_saturated_index(bound))?;
        index.ok_or_else(|| error!(TypeError, "slice indices must be integers or have an __index__ method"))
    };
    let [start, stop] = [convert(start, 0)?, convert(stop, isize::MAX)?]
        .map(|bound| usize::try_from(bound).unwrap_or_else(|_| clamped_position(bound, len(vm))));
    Ok(start..stop)
}
