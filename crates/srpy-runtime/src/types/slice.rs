//! `slice`, and how any sequence reads a subscript.

use crate::prelude::*;

#[derive(Object)]
pub struct Slice {
    pub start: Value,
    pub stop: Value,
    pub step: Value,
}

/// A slice as machine integers, before it meets a length. Converting runs `__index__`, which may change that length.
#[derive(Clone, Copy)]
pub struct Bounds {
    start: Option<isize>,
    stop: Option<isize>,
    step: isize,
}

/// The positions that a slice picks from a sequence.
#[derive(Clone, Copy)]
pub struct Selection {
    /// The first position. If there is none and the step is 1, where new items would go.
    pub start: usize,
    pub step: isize,
    pub len: usize,
}

impl Bounds {
    #[inline]
    pub fn new(vm: &mut Vm, start: Obj<'_>, stop: Obj<'_>, step: Obj<'_>) -> PyResult<Bounds> {
        let step = Bounds::bound(vm, step)?.unwrap_or(1).max(-isize::MAX);
        if step == 0 {
            return Err(error!(ValueError, "slice step cannot be zero"));
        }
        Ok(Bounds { start: Bounds::bound(vm, start)?, stop: Bounds::bound(vm, stop)?, step })
    }

    /// One bound of a slice, or of a search such as `str.find`.
    #[inline(always)]
    pub fn bound(vm: &mut Vm, bound: Obj<'_>) -> PyResult<Option<isize>> {
        if bound.is_none() {
            return Ok(None);
        }
        vm.try_saturated_index(bound)?
            .ok_or_else(|| error!(TypeError, "slice indices must be integers or None or have an __index__ method"))
            .map(Some)
    }

    #[inline]
    pub fn select(self, len: usize) -> Selection {
        let len = len as isize;
        let (lowest, highest) = if self.step > 0 { (0, len) } else { (-1, len - 1) };
        let place = |bound: isize| if bound < 0 { (bound + len).max(lowest) } else { bound.min(highest) };
        let (first, last) = if self.step > 0 { (lowest, highest) } else { (highest, lowest) };
        let (start, stop) = (self.start.map_or(first, place), self.stop.map_or(last, place));
        let distance = (if self.step > 0 { stop - start } else { start - stop }).max(0) as usize;
        let len = if self.step.abs() == 1 { distance } else { distance.div_ceil(self.step.unsigned_abs()) };
        Selection { start: start.max(0) as usize, step: self.step, len }
    }
}

impl Selection {
    #[inline]
    pub fn positions(self) -> impl DoubleEndedIterator<Item = usize> + ExactSizeIterator + Clone {
        (0..self.len).map(move |index| self.start.wrapping_add_signed(self.step.wrapping_mul(index as isize)))
    }

    /// The positions as a range, if the step is 1.
    #[inline]
    pub fn as_range(self) -> Option<std::ops::Range<usize>> {
        (self.step == 1).then_some(self.start..self.start + self.len)
    }
}

/// What a sequence is subscripted with.
pub enum Subscript {
    Index(isize),
    Slice(Bounds),
}

impl Subscript {
    /// `sequence` is the class's name, for the error.
    #[inline]
    pub fn new(vm: &mut Vm, key: Obj<'_>, sequence: &str) -> PyResult<Subscript> {
        if let Some(slice) = key.downcast::<Slice>() {
            return Bounds::new(vm, slice.start.view(), slice.stop.view(), slice.step.view()).map(Subscript::Slice);
        }
        let index = vm.try_saturated_index(key)?;
        index
            .map(Subscript::Index)
            .ok_or_else(|| error!(TypeError, "{sequence} indices must be integers or slices, not {}", key.type_name()))
    }
}

/// The position that `index` names, counting from the end if it is negative.
#[inline(always)]
pub fn position(index: isize, len: usize) -> Option<usize> {
    Some(if index < 0 { len.wrapping_add_signed(index) } else { index as usize }).filter(|&position| position < len)
}

/// Like [`position`], but it gives the nearest end for an index that is out of range.
#[inline]
pub fn clamped_position(index: isize, len: usize) -> usize {
    if index < 0 { len.saturating_add_signed(index) } else { len.min(index as usize) }
}

impl Slice {
    pub fn of(start: Obj<'_>, stop: Obj<'_>, step: Obj<'_>) -> Value {
        Slice { start: start.own(), stop: stop.own(), step: step.own() }.into_object().into_any()
    }
}

#[class(name = "slice")]
impl Slice {
    #[getter]
    fn start(&self) -> Obj<'_> {
        self.start.view()
    }
}
