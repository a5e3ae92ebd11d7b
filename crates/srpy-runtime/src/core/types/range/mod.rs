//! `range`

mod iterator;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

use crate::core::types::int::{Index, Int, IntRef};
use crate::core::types::slice::{Bounds, Slice, position};
use crate::prelude::*;

/// The fields are exact `int`s, and the step is not zero.
#[derive(Object)]
pub struct Range {
    pub start: Value,
    pub stop: Value,
    pub step: Value,
}

/// A range of immediates. Their 62 bits leave room for sums and differences.
#[derive(Clone, Copy)]
pub struct Short {
    pub start: i64,
    pub step: i64,
    pub len: i64,
}

/// Any range.
#[derive(Clone)]
struct Long {
    start: BigInt,
    step: BigInt,
    len: BigInt,
}

impl Long {
    fn item(&self, index: &BigInt) -> BigInt {
        &self.start + &self.step * index
    }

    fn to_range(&self) -> Owned<Range> {
        Range::of_big([self.start.clone(), self.item(&self.len), self.step.clone()])
    }
}

impl Range {
    fn of_big(fields: [BigInt; 3]) -> Owned<Range> {
        let [start, stop, step] = fields.map(Int::from_big);
        Range { start, stop, step }.into_object()
    }

    #[inline]
    pub fn short(&self) -> Option<Short> {
        let (start, stop, step) = (self.start.view().as_int()?, self.stop.view().as_int()?, self.step.view().as_int()?);
        let distance = ((stop - start) * step.signum()).max(0);
        Some(Short {
            start,
            step,
            len: if step.abs() == 1 { distance } else { (distance + step.abs() - 1) / step.abs() },
        })
    }

    fn long(&self) -> Long {
        let [start, stop, step] = [&self.start, &self.stop, &self.step].map(|field| IntRef::of_index(field).to_big());
        let len = (&*stop - &*start).div_ceil(&step).max(BigInt::ZERO);
        Long { start: start.into_owned(), step: step.into_owned(), len }
    }

    /// Where an integer is in the range.
    fn position_of(&self, item: IntRef<'_>) -> Option<Value> {
        if let (Some(Short { start, step, len }), Some(item)) =
            (self.short(), item.to_i64().filter(|_| item.bits() < 63))
        {
            let (index, rest) = (item - start).div_rem(&step);
            return (rest == 0 && (0..len).contains(&index)).then(|| int(index));
        }
        let Long { start, step, len } = self.long();
        let (index, rest) = (&*item.to_big() - start).div_rem(&step);
        (rest.is_zero() && !index.is_negative() && index < len).then(|| Int::from_big(index))
    }

    /// The positions of the first `most` items that equal `wanted`. Only a plain integer can be found by arithmetic.
    fn find(&self, vm: &mut Vm, wanted: ValueRef<'_>, most: usize) -> PyResult<smallvec::SmallVec<[Value; 1]>> {
        if let Some(wanted) = IntRef::of(wanted).filter(|_| wanted.slot_count() == 0) {
            return Ok(self.position_of(wanted).into_iter().collect());
        }
        let (items, mut found) = (self.__iter__(), smallvec::SmallVec::new());
        let mut items = vm.iterate(items.view())?;
        while found.len() < most
            && let Some(item) = items.next(vm)?
        {
            if vm.equals(item.view(), wanted)? {
                found.extend(self.position_of(IntRef::of_index(&item)));
            }
        }
        Ok(found)
    }

    /// The length, start and step, with `None` for what makes no difference to the items.
    fn essence(&self) -> PyResult<Owned<Tuple>> {
        let len = self.long().len;
        let telling = |field: &Value, least: u8| if len >= least.into() { field.clone() } else { none() };
        let (start, step) = (telling(&self.start, 1), telling(&self.step, 2));
        Tuple::new([Int::from_big(len), start, step])
    }
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, Range>, other: ValueRef<'_>) -> PyResult {
    match other.downcast::<Range>().filter(|_| matches!(op, CompareOp::Equal | CompareOp::NotEqual)) {
        Some(other) => vm.compare(op, this.essence()?.any(), other.essence()?.any()),
        None => Ok(not_implemented()),
    }
}

comparisons!(Range, Ref<'_, Range>, compare);

/// The integers from start, by default 0, up to but not including stop, in steps of step.
#[class(name = "range", sequence, with(Range::COMPARISONS))]
impl Range {
    #[new]
    fn new(_class: ValueRef<'_>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Range>> {
        let mut index = |object| Index::new(vm, object).map(|index| index.0);
        let range = match *Slice::arguments("range", args)? {
            [start, stop] => Range { start: index(start)?, stop: index(stop)?, step: int(1) },
            [start, stop, step] => Range { start: index(start)?, stop: index(stop)?, step: index(step)? },
            _ => Range { start: int(0), stop: index(args.values[0])?, step: int(1) },
        };
        if range.step.view().as_int() == Some(0) {
            return Err(error!(ValueError, "range() arg 3 must not be zero"));
        }
        Ok(range.into_object())
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let fields = [self.start.view(), self.stop.view(), self.step.view()];
        vm.repr_items("range(", &fields[..if self.step.view().as_int() == Some(1) { 2 } else { 3 }], ")")
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        vm.hash(self.essence()?.any())
    }

    fn __len__(&self) -> PyResult<i64> {
        (self.short().map(|range| range.len).or_else(|| self.long().len.to_i64()))
            .ok_or_else(|| error!(OverflowError, "Python int too large to convert to C ssize_t"))
    }

    fn __bool__(&self) -> bool {
        self.short().map_or_else(|| !self.long().len.is_zero(), |range| range.len != 0)
    }

    fn __iter__(&self) -> Value {
        self.short().map_or_else(|| self.long().into_iterator(), Short::into_iterator)
    }

    /// Return an iterator from the last item to the first.
    fn __reversed__(&self) -> Value {
        if let Some(Short { start, step, len }) = self.short() {
            return Short { start: start + (len - 1) * step, step: -step, len }.into_iterator();
        }
        let range = self.long();
        Long { start: range.item(&(&range.len - 1)), step: -range.step, len: range.len }.into_iterator()
    }

    fn __contains__(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<bool> {
        Ok(!self.find(vm, item, 1)?.is_empty())
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        let out_of_range = || error!(IndexError, "range object index out of range");
        if let (Some(Short { start, step, len }), Some(index)) = (self.short(), key.as_int()) {
            return Ok(int(start + step * position(index as isize, len as usize).ok_or_else(out_of_range)? as i64));
        }
        // A step that is no immediate would be cut to fit the bounds.
        let slice = key.downcast::<Slice>();
        if let Some(range) = self.short()
            && let Some(slice) =
                slice.filter(|slice| slice.step.view().is_none() || slice.step.view().as_int().is_some())
        {
            let bounds = Bounds::new(vm, slice.start.view(), slice.stop.view(), slice.step.view())?;
            let [start, stop, step] =
                bounds.indices(range.len as usize).map(|index| index as i128 * i128::from(range.step));
            let [start, stop] = [start, stop].map(|distance| Int::from_i128(i128::from(range.start) + distance));
            return Range { start, stop, step: Int::from_i128(step) }.into_object().into_value();
        }
        let range = self.long();
        if let Some(slice) = slice {
            let [start, stop, step] = slice.big_indices(vm, &range.len)?;
            return Range::of_big([range.item(&start), range.item(&stop), step * &range.step]).into_value();
        }
        let index = (vm.try_index(key)?)
            .ok_or_else(|| error!(TypeError, "range indices must be integers or slices, not {}", key.type_name()))?;
        let index = IntRef::of_index(&index).to_big().into_owned();
        let index = if index.is_negative() { index + &range.len } else { index };
        if index.is_negative() || index >= range.len { Err(out_of_range()) } else { range.item(&index).into_value() }
    }

    fn __reduce__(&self) -> impl IntoValue {
        (Range::class(), (self.start.clone(), self.stop.clone(), self.step.clone()))
    }

    /// Return how many items equal value.
    fn count(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<usize> {
        Ok(self.find(vm, value, usize::MAX)?.len())
    }

    /// Return the position of the item that equals value.
    fn index(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
        self.find(vm, value, 1)?.pop().ok_or_else(|| match IntRef::of(value).filter(|_| value.slot_count() == 0) {
            Some(_) => error!(ValueError, "range.index(x): x not in range"),
            None => error!(ValueError, "sequence.index(x): x not in sequence"),
        })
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
