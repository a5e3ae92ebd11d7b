//! The iterators of `range`. Threads that share one each get different items.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use num_bigint::BigInt;
use num_traits::Zero;

use super::{Long, Short};
use crate::core::types::int::IntRef;
use crate::core::types::iterator::AnyIterator;
use crate::prelude::*;

fn reduce(vm: &mut Vm, rest: &Long) -> PyResult {
    (vm.builtin_for_pickling(name!("iter"))?, (rest.to_range(),), ()).into_value()
}

#[derive(Object)]
pub struct RangeIterator {
    range: Leaf<Short>,
    taken: AtomicI64,
}

impl Short {
    pub(super) fn into_iterator(self) -> Value {
        RangeIterator { range: Leaf(self), taken: 0.into() }.into_object().into_any()
    }
}

#[class(name = "range_iterator", with(AnyIterator::ITERABLE))]
impl RangeIterator {
    fn __next__(this: Ref<'_, RangeIterator>) -> PyResult<Option<Value>> {
        let Short { start, step, len } = *this.range;
        let index = match this.taken.load(Relaxed) {
            index if index >= len => index,
            _ if this.is_shared() => this.taken.fetch_add(1, Relaxed),
            index => {
                this.taken.store(index + 1, Relaxed);
                index
            }
        };
        Ok((index < len).then(|| int(start + index * step)))
    }

    fn __length_hint__(&self) -> i64 {
        (self.range.len - self.taken.load(Relaxed)).max(0)
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        let (Short { start, step, len }, left) = (*self.range, self.__length_hint__());
        reduce(vm, &Long { start: (start + (len - left) * step).into(), step: step.into(), len: left.into() })
    }

    fn __setstate__(&self, skipped: i64) {
        self.taken.update(Relaxed, Relaxed, |taken| taken.saturating_add(skipped.max(0)).min(self.range.len));
    }
}

#[derive(Object)]
pub struct LongRangeIterator(Guarded<Leaf<Long>>);

impl Long {
    pub(super) fn into_iterator(self) -> Value {
        LongRangeIterator(Guarded::new(Leaf(self))).into_object().into_any()
    }

    fn skip(&mut self, count: &BigInt) {
        self.start = self.item(count);
        self.len -= count;
    }
}

#[class(name = "longrange_iterator", with(AnyIterator::ITERABLE))]
impl LongRangeIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<BigInt>> {
        Ok(self
            .0
            .with(vm, |rest, _| (!rest.len.is_zero()).then(|| rest.start.clone()).inspect(|_| rest.skip(&1.into()))))
    }

    fn __length_hint__(&self, vm: &mut Vm) -> BigInt {
        self.0.with(vm, |rest, _| rest.len.clone())
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        let rest = self.0.with(vm, |rest, _| rest.0.clone());
        reduce(vm, &rest)
    }

    fn __setstate__(&self, vm: &mut Vm, skipped: ValueRef<'_>) -> PyResult<()> {
        let skipped = IntRef::of_exact(skipped)
            .ok_or_else(|| error!(TypeError, "state must be an int, not {}", skipped.type_name()))?;
        self.0.with(vm, |rest, _| {
            let count = skipped.to_big().into_owned().clamp(BigInt::ZERO, rest.len.clone());
            rest.skip(&count);
        });
        Ok(())
    }
}
