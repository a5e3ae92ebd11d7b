//! The count of `enumerate` and `itertools.count`.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::prelude::*;

/// Counts up by one from any integer. Threads that share it never get the same number.
#[derive(Trace)]
pub struct Counter {
    /// Never written. Being a cell, it knows whether other threads can reach the counter.
    start: Field,
    steps: AtomicU64,
}

impl Counter {
    pub fn new(start: Value) -> Counter {
        Counter { start: Field::new(start), steps: 0.into() }
    }

    #[inline(always)]
    fn after(&self, vm: &mut Vm, steps: u64) -> PyResult {
        match self.start.get(vm).and_then(Ref::as_int) {
            Some(start) => Ok(int(start + steps as i64)),
            None => self.after_generic(vm, steps),
        }
    }

    #[cold]
    fn after_generic(&self, vm: &mut Vm, steps: u64) -> PyResult {
        let start = self.start.load(vm).unwrap_or_else(none);
        vm.binary(BinaryOp::Add, start.view(), steps.into_value()?.view())
    }

    /// The number that comes next.
    pub fn peek(&self, vm: &mut Vm) -> PyResult {
        self.after(vm, self.steps.load(Relaxed))
    }

    #[inline(always)]
    pub fn advance(&self, vm: &mut Vm) -> PyResult {
        let steps = if self.start.is_shared() {
            self.steps.fetch_add(1, Relaxed)
        } else {
            let steps = self.steps.load(Relaxed);
            self.steps.store(steps + 1, Relaxed);
            steps
        };
        self.after(vm, steps)
    }
}
