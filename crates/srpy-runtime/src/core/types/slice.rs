//! `slice`, and how any sequence reads a subscript.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use crate::core::types::int::{Index, IntRef};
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

fn not_a_bound() -> PyErr {
    error!(TypeError, "slice indices must be integers or None or have an __index__ method")
}

fn zero_step() -> PyErr {
    error!(ValueError, "slice step cannot be zero")
}

impl Bounds {
    #[inline(always)]
    pub fn new(vm: &mut Vm, start: ValueRef<'_>, stop: ValueRef<'_>, step: ValueRef<'_>) -> PyResult<Bounds> {
        let step = Bounds::bound(vm, step)?.unwrap_or(1).max(-isize::MAX);
        if step == 0 {
            return Err(zero_step());
        }
        Ok(Bounds { start: Bounds::bound(vm, start)?, stop: Bounds::bound(vm, stop)?, step })
    }

    /// One bound of a slice, or of a search such as `str.find`.
    #[inline(always)]
    pub fn bound(vm: &mut Vm, bound: ValueRef<'_>) -> PyResult<Option<isize>> {
        if bound.is_none() {
            return Ok(None);
        }
        vm.try_saturated_index(bound)?.ok_or_else(not_a_bound).map(Some)
    }

    /// The start, stop and step within a sequence, as `slice.indices` gives them.
    #[inline]
    pub fn indices(self, len: usize) -> [isize; 3] {
        let len = len as isize;
        let (lowest, highest) = if self.step > 0 { (0, len) } else { (-1, len - 1) };
        let place = |bound: isize| if bound < 0 { (bound + len).max(lowest) } else { bound.min(highest) };
        let (first, last) = if self.step > 0 { (lowest, highest) } else { (highest, lowest) };
        [self.start.map_or(first, place), self.stop.map_or(last, place), self.step]
    }

    #[inline]
    pub fn select(self, len: usize) -> Selection {
        let [start, stop, _] = self.indices(len);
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
    #[inline(always)]
    pub fn new(vm: &mut Vm, key: ValueRef<'_>, sequence: &str) -> PyResult<Subscript> {
        key.as_int()
            .map_or_else(|| Subscript::of_object(vm, key, sequence), |index| Ok(Subscript::Index(index as isize)))
    }

    fn of_object(vm: &mut Vm, key: ValueRef<'_>, sequence: &str) -> PyResult<Subscript> {
        if let Some(slice) = key.downcast::<Slice>() {
            return Bounds::new(vm, slice.start.view(), slice.stop.view(), slice.step.view()).map(Subscript::Slice);
        }
        if matches!(IntRef::of(key), Some(IntRef::Big(_))) {
            return Err(error!(IndexError, "cannot fit '{}' into an index-sized integer", key.type_name()));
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
    pub fn of(start: ValueRef<'_>, stop: ValueRef<'_>, step: ValueRef<'_>) -> Value {
        Slice { start: start.own(), stop: stop.own(), step: step.own() }.into_object().into_any()
    }

    /// The one to three arguments of `slice()` or `range()`.
    #[inline]
    pub(super) fn arguments<'a>(class: &str, args: Args<'a>) -> PyResult<&'a [ValueRef<'a>]> {
        match args.values.len() {
            _ if args.names.is_some() => Err(error!(TypeError, "{class}() takes no keyword arguments")),
            0 => Err(error!(TypeError, "{class} expected at least 1 argument, got 0")),
            1..=3 => Ok(args.values),
            count => Err(error!(TypeError, "{class} expected at most 3 arguments, got {count}")),
        }
    }

    /// The start, stop and step for a sequence of any length.
    pub(super) fn big_indices(&self, vm: &mut Vm, len: &BigInt) -> PyResult<[BigInt; 3]> {
        let mut read = |bound: &Value| -> PyResult<Option<BigInt>> {
            if bound.view().is_none() {
                return Ok(None);
            }
            Ok(Some(IntRef::of_index(&vm.try_index(bound.view())?.ok_or_else(not_a_bound)?).to_big().into_owned()))
        };
        let step = read(&self.step)?.unwrap_or(1.into());
        if step.is_zero() {
            return Err(zero_step());
        }
        let lowest = BigInt::from(-i8::from(step.is_negative()));
        let highest = len + &lowest;
        let place = |bound: BigInt| {
            if bound.is_negative() { bound + len } else { bound }.clamp(lowest.clone(), highest.clone())
        };
        let (first, last) = if step.is_negative() { (&highest, &lowest) } else { (&lowest, &highest) };
        let start = read(&self.start)?.map_or_else(|| first.clone(), place);
        Ok([start, read(&self.stop)?.map_or_else(|| last.clone(), place), step])
    }

    fn fields(&self) -> [ValueRef<'_>; 3] {
        [self.start.view(), self.stop.view(), self.step.view()]
    }
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, Slice>, other: ValueRef<'_>) -> PyResult {
    let Some(other) = other.downcast::<Slice>() else { return Ok(not_implemented()) };
    vm.compare(op, Tuple::from_slice(&this.fields())?.any(), Tuple::from_slice(&other.fields())?.any())
}

comparisons!(Slice, Ref<'_, Slice>, compare);

/// What a subscript of the form start:stop:step stands for.
#[class(name = "slice", with(Slice::COMPARISONS))]
impl Slice {
    #[new]
    fn new(_class: ValueRef<'_>, args: Args<'_>) -> PyResult {
        Ok(match *Slice::arguments("slice", args)? {
            [start, stop] => Slice::of(start, stop, Ref::none()),
            [start, stop, step] => Slice::of(start, stop, step),
            _ => Slice::of(Ref::none(), args.values[0], Ref::none()),
        })
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.repr_items("slice(", &self.fields(), ")")
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        vm.hash(Tuple::from_slice(&self.fields())?.any())
    }

    fn __reduce__(&self) -> impl IntoValue {
        (Slice::class(), Tuple::from_slice(&self.fields()))
    }

    /// Return the start, stop and step of the range of positions that the slice picks from a sequence of this length.
    fn indices(&self, vm: &mut Vm, length: Index) -> PyResult<(BigInt, BigInt, BigInt)> {
        if length.get().is_negative() {
            return Err(error!(ValueError, "length should not be negative"));
        }
        self.big_indices(vm, &length.get().to_big()).map(Into::into)
    }

    #[field]
    fn start(&self) -> ValueRef<'_> {
        self.start.view()
    }

    #[field]
    fn stop(&self) -> ValueRef<'_> {
        self.stop.view()
    }

    #[field]
    fn step(&self) -> ValueRef<'_> {
        self.step.view()
    }
}
