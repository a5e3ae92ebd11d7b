//! `deque`

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::protocol::natively_equal;
use srpy_runtime::core::types::generic_alias::GenericAlias;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::sequence::{repeat_count, search_range};
use srpy_runtime::core::types::slice::{clamped_position, position};
use srpy_runtime::prelude::*;
use stackref::AllocError;

use super::deque_iterator::{DequeIterator, DequeReverseIterator, Walk, mutated};
use crate::support::ring::{End, Ring, RingEditor};

const UNBOUNDED: usize = usize::MAX;

#[derive(Object)]
pub struct Deque {
    pub(super) ring: Ring,
    max_len: AtomicUsize,
}

/// Where a search has found its item.
struct Found {
    position: usize,
    version: usize,
}

impl Deque {
    fn bounded(max_len: usize) -> Deque {
        Deque { ring: Ring::default(), max_len: max_len.into() }
    }

    #[inline(always)]
    fn push(&self, ring: &mut RingEditor<'_, '_>, end: End, item: Value) -> PyResult<()> {
        if ring.len() >= self.max_len.load(Relaxed) && ring.pop(end.opposite()).is_none() {
            return Ok(());
        }
        Ok(ring.push(end, item)?)
    }

    #[inline(always)]
    fn take(&self, vm: &mut Vm, end: End) -> PyResult {
        self.ring.edit(vm, |ring| ring.pop(end)).ok_or_else(|| error!(IndexError, "pop from an empty deque"))
    }

    pub(super) fn to_vec(&self, thread: &mut Thread) -> PyResult<Vec<Value>> {
        self.ring.edit(thread, |ring| ring.to_vec())
    }

    /// The items of a built-in container are added in one atomic step.
    fn extend_at(&self, vm: &mut Vm, end: End, iterable: ValueRef<'_>) -> PyResult<()> {
        let items = match iterable.downcast::<Deque>() {
            Some(other) if other.slot_count() == 0 || std::ptr::eq(self, other.payload()) => Some(other.to_vec(vm)?),
            _ if iterable.downcast_slotless::<Tuple>().is_some() => Some(vm.collect(iterable)?),
            _ => vm.snapshot(iterable).transpose()?,
        };
        if let Some(items) = items {
            return self.ring.edit(vm, |ring| items.into_iter().try_for_each(|item| self.push(ring, end, item)));
        }
        let mut items = vm.iterate(iterable)?;
        while let Some(item) = items.next(vm)? {
            self.ring.edit(vm, |ring| self.push(ring, end, item))?;
        }
        Ok(())
    }

    /// The first item in `range` that equals `wanted`. `changed` is the error for a comparison that changes the deque.
    fn find(
        &self,
        vm: &mut Vm,
        wanted: ValueRef<'_>,
        mut range: Range<usize>,
        changed: fn() -> PyErr,
    ) -> PyResult<Option<Found>> {
        loop {
            let candidate = self.ring.edit(vm, |ring| {
                (range.start..range.end.min(ring.len())).find_map(|position| {
                    let is_equal = natively_equal(ring.get(position), wanted);
                    let found = || Found { position, version: ring.version() };
                    (is_equal != Some(false)).then(|| (found(), is_equal.is_none().then(|| ring.get(position).own())))
                })
            });
            let Some((found, Some(item))) = candidate else { return Ok(candidate.map(|(found, _)| found)) };
            if vm.equals(item.view(), wanted)? {
                return Ok(Some(found));
            }
            if self.ring.version(vm) != found.version {
                return Err(changed());
            }
            range.start = found.position + 1;
        }
    }

    fn repeat(&self, vm: &mut Vm, times: usize) -> PyResult<()> {
        self.ring.edit(vm, |ring| {
            let items = ring.to_vec()?;
            let total =
                items.len().checked_mul(times).filter(|&total| total <= isize::MAX as usize).ok_or(AllocError)?;
            let kept = total.min(self.max_len.load(Relaxed));
            ring.reserve(kept)?;
            (kept..ring.len()).for_each(|_| drop(ring.pop(End::Left)));
            // What a bounded deque keeps is the end of the repetition, so it grows leftwards.
            items
                .iter()
                .rev()
                .cycle()
                .take(kept - ring.len())
                .try_for_each(|item| Ok(ring.push(End::Left, item.clone())?))
        })
    }
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, Deque>, other: ValueRef<'_>) -> PyResult {
    let Some(other) = other.downcast::<Deque>() else { return Ok(not_implemented()) };
    if matches!(op, CompareOp::Equal | CompareOp::NotEqual) && (this.is(other) || this.ring.len() != other.ring.len()) {
        return Ok(boolean(this.is(other) == (op == CompareOp::Equal)));
    }
    let (left, right) = (this.to_vec(vm)?, other.to_vec(vm)?);
    vm.compare_slices(op, Owned::view_all(&left), Owned::view_all(&right))
}

fn index_of(vm: &mut Vm, key: ValueRef<'_>) -> PyResult<isize> {
    vm.try_saturated_index(key)?
        .ok_or_else(|| error!(TypeError, "sequence index must be integer, not '{}'", key.type_name()))
}

fn out_of_range() -> PyErr {
    error!(IndexError, "deque index out of range")
}

comparisons!(Deque, Ref<'_, Deque>, compare);

/// A sequence that grows and shrinks quickly at both ends. Beyond maxlen items, adding drops one at the other end.
#[class(
    name = "deque",
    module = "collections",
    subclassable,
    unhashable,
    weakref,
    sequence,
    with(GenericAlias::SUBSCRIPTABLE, Deque::COMPARISONS)
)]
impl Deque {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Deque>> {
        Deque::bounded(UNBOUNDED).into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[named] iterable: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        maxlen: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        let max_len = match maxlen {
            None => UNBOUNDED,
            Some(given) if IntRef::of(given).is_none() => return Err(error!(TypeError, "an integer is required")),
            Some(given) => usize::try_from(vm.to_integer::<isize>(given, "ssize_t")?)
                .map_err(|_| error!(ValueError, "maxlen must be non-negative"))?,
        };
        self.ring.edit(vm, |ring| {
            self.max_len.store(max_len, Relaxed);
            ring.clear();
        });
        iterable.map_or(Ok(()), |iterable| self.extend_at(vm, End::Right, iterable))
    }

    /// The greatest length, or None.
    #[getter]
    fn maxlen(&self) -> Option<usize> {
        Some(self.max_len.load(Relaxed)).filter(|&max_len| max_len != UNBOUNDED)
    }

    fn __repr__(this: Ref<'_, Deque>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.repr_once(this.any(), "[...]", |vm| {
            let items = if this.slot_count() == 0 { this.to_vec(vm)? } else { vm.collect(this.any())? };
            let close = this.maxlen().map_or("])".into(), |max_len| format!("], maxlen={max_len})"));
            vm.repr_items(&format!("{}([", this.class().name()), Owned::view_all(&items), &close)
        })
    }

    fn __len__(&self) -> usize {
        self.ring.len()
    }

    fn __sizeof__(&self, vm: &Vm) -> usize {
        size_of::<Deque>() + self.ring.capacity(vm) * size_of::<Value>()
    }

    fn __iter__(this: Ref<'_, Deque>, vm: &mut Vm) -> Owned<DequeIterator> {
        DequeIterator(Walk::new(vm, this, 0)).into_object()
    }

    fn __reversed__(this: Ref<'_, Deque>, vm: &mut Vm) -> Owned<DequeReverseIterator> {
        DequeReverseIterator(Walk::new(vm, this, 0)).into_object()
    }

    fn __contains__(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<bool> {
        Ok(self.find(vm, item, 0..usize::MAX, mutated)?.is_some())
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        let index = index_of(vm, key)?;
        self.ring.read(vm, |len| position(index, len)).0.ok_or_else(out_of_range)
    }

    fn __setitem__(&self, vm: &mut Vm, key: ValueRef<'_>, item: ValueRef<'_>) -> PyResult<()> {
        let index = index_of(vm, key)?;
        let old = self.ring.edit(vm, |ring| Some(ring.replace(position(index, ring.len())?, item.own())));
        old.map(drop).ok_or_else(out_of_range)
    }

    fn __delitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        let index = index_of(vm, key)?;
        self.ring
            .edit(vm, |ring| position(index, ring.len()).map(|position| ring.remove(position)))
            .ok_or_else(out_of_range)
    }

    fn __add__(this: Ref<'_, Deque>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        if other.downcast::<Deque>().is_none() {
            return vm.refuse_operand(BinaryOp::Add, this.any(), other);
        }
        Deque::__iadd__(Deque::copy(this, vm)?.view(), vm, other)
    }

    fn __iadd__(this: Ref<'_, Deque>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        this.extend_at(vm, End::Right, other)?;
        this.into_value()
    }

    #[name = "__mul__"]
    #[name = "__rmul__"]
    fn multiply(this: Ref<'_, Deque>, vm: &mut Vm, times: ValueRef<'_>) -> PyResult {
        let Some(times) = repeat_count(vm, times)? else {
            return vm.refuse_operand(BinaryOp::Multiply, this.any(), times);
        };
        let product = Deque::copy(this, vm)?;
        product.repeat(vm, times)?;
        product.into_value()
    }

    fn __imul__(this: Ref<'_, Deque>, vm: &mut Vm, times: ValueRef<'_>) -> PyResult {
        let Some(times) = repeat_count(vm, times)? else {
            return vm.refuse_operand(BinaryOp::Multiply, this.any(), times);
        };
        this.repeat(vm, times)?;
        this.into_value()
    }

    fn __reduce__(this: Ref<'_, Deque>, vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        let args = this
            .maxlen()
            .map_or_else(|| Tuple::empty().into_value(), |max_len| (Tuple::empty(), max_len).into_value())?;
        let state = vm.object_state(this.any())?;
        Tuple::new([this.class().any().own(), args, state, vm.iter(this.any())?])
    }

    /// Add an item at the right end.
    fn append(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<()> {
        self.ring.edit(vm, |ring| self.push(ring, End::Right, item.own()))
    }

    /// Add an item at the left end.
    fn appendleft(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<()> {
        self.ring.edit(vm, |ring| self.push(ring, End::Left, item.own()))
    }

    /// Take out the rightmost item and return it.
    fn pop(&self, vm: &mut Vm) -> PyResult {
        self.take(vm, End::Right)
    }

    /// Take out the leftmost item and return it.
    fn popleft(&self, vm: &mut Vm) -> PyResult {
        self.take(vm, End::Left)
    }

    /// Add each item of an iterable at the right end.
    fn extend(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<()> {
        self.extend_at(vm, End::Right, iterable)
    }

    /// Add each item of an iterable at the left end, which reverses their order.
    fn extendleft(&self, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<()> {
        self.extend_at(vm, End::Left, iterable)
    }

    /// Put an item before the one at index.
    fn insert(&self, vm: &mut Vm, index: isize, item: ValueRef<'_>) -> PyResult<()> {
        self.ring.edit(vm, |ring| {
            if ring.len() >= self.max_len.load(Relaxed) {
                return Err(error!(IndexError, "deque already at its maximum size"));
            }
            Ok(ring.insert(clamped_position(index, ring.len()), item.own())?)
        })
    }

    /// Take out the first item that equals value.
    fn remove(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<()> {
        let changed = || error!(IndexError, "deque mutated during iteration");
        let is_removed = self.ring.edit(vm, |ring| {
            let mut comparisons = (0..ring.len()).map(|position| (position, natively_equal(ring.get(position), value)));
            let first = comparisons.find(|&(_, is_equal)| is_equal != Some(false));
            matches!(first, Some((_, Some(true)))).then(|| first.map(|(position, _)| ring.remove(position))).is_some()
        });
        if is_removed {
            return Ok(());
        }
        let found = self.find(vm, value, 0..usize::MAX, changed)?;
        let found = found.ok_or_else(|| error!(ValueError, "deque.remove(x): x not in deque"))?;
        self.ring
            .edit(vm, |ring| (ring.version() == found.version).then(|| ring.remove(found.position)))
            .ok_or_else(changed)
    }

    /// Take out all the items.
    fn clear(&self, vm: &mut Vm) {
        self.ring.edit(vm, |ring| ring.clear());
    }

    /// Return a new deque with the same items and maxlen.
    #[name = "copy"]
    #[name = "__copy__"]
    fn copy(this: Ref<'_, Deque>, vm: &mut Vm) -> PyResult<Owned<Deque>> {
        if this.slot_count() == 0 {
            let copy = Deque::bounded(this.max_len.load(Relaxed)).into_object();
            copy.extend_at(vm, End::Right, this.any())?;
            return Ok(copy);
        }
        let max_len = this.maxlen().into_value()?;
        let args = [this.any(), max_len.view()];
        let copy = vm.call(this.class().any(), &args[..if max_len.view().is_none() { 1 } else { 2 }])?;
        copy.downcast().map_err(|other| {
            error!(TypeError, "{}() must return a deque, not {}", this.type_name(), other.view().type_name())
        })
    }

    /// Return the position of the first item that equals value.
    fn index(
        &self,
        vm: &mut Vm,
        value: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        stop: Option<ValueRef<'_>>,
    ) -> PyResult<usize> {
        let range = search_range(vm, [start, stop], |_| self.ring.len())?;
        let found = self.find(vm, value, range, mutated)?;
        found.map(|found| found.position).ok_or_else(|| error!(ValueError, "deque.index(x): x not in deque"))
    }

    /// Return how many items equal value.
    fn count(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<usize> {
        let (items, version) = self.ring.edit(vm, |ring| (ring.to_vec(), ring.version()));
        let mut count = 0;
        for item in items? {
            let is_equal = natively_equal(item.view(), value);
            count += usize::from(is_equal.map_or_else(|| vm.equals(item.view(), value), Ok)?);
            if is_equal.is_none() && self.ring.version(vm) != version {
                return Err(mutated());
            }
        }
        Ok(count)
    }

    /// Reverse the items in place.
    fn reverse(&self, vm: &mut Vm) {
        self.ring.edit(vm, |ring| ring.reverse());
    }

    /// Move n items from the right end to the left, or the other way if n is negative.
    fn rotate(&self, vm: &mut Vm, #[default(1)] n: isize) {
        self.ring.edit(vm, |ring| ring.rotate(n));
    }
}
