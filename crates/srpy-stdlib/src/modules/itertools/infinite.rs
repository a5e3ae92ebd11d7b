//! The iterators that need not end.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::complex::Complex;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::iterator::{AnyIterator, Counter};
use srpy_runtime::prelude::*;
use stackref::cell::Vector;

#[derive(Object)]
pub enum Count {
    /// Of an integer, by one.
    Plain(Counter),
    Stepped {
        next: Guarded<Value>,
        step: Value,
    },
}

fn is_number(vm: &mut Vm, value: ValueRef<'_>) -> bool {
    let conversions = [name!("__index__"), name!("__int__"), name!("__float__")];
    conversions.into_iter().any(|name| vm.special(value, name).is_some()) || Complex::value_of(value).is_some()
}

fn is_one(step: ValueRef<'_>) -> bool {
    IntRef::of(step).and_then(IntRef::to_i64) == Some(1)
}

/// Numbers from start on, each step greater than the last.
#[class(name = "count", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl Count {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] start: Option<ValueRef<'_>>,
        #[named] step: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Count>> {
        if !start.into_iter().chain(step).all(|value| is_number(vm, value)) {
            return Err(error!(TypeError, "a number is required"));
        }
        let (start, step) = (start.map_or(int(0), Ref::own), step.map_or(int(1), Ref::own));
        match IntRef::of(start.view()).and_then(IntRef::to_i64) {
            Some(start) if is_one(step.view()) => Count::Plain(Counter::new(int(start))),
            _ => Count::Stepped { next: Guarded::new(start), step },
        }
        .into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let (next, step) = match self {
            Count::Plain(counter) => return counter.advance(vm).map(Some),
            Count::Stepped { next, step } => (next, step),
        };
        // Adding may run Python, so the sum is stored only if no other thread has taken this number meanwhile.
        loop {
            let current = next.with(vm, |next, _| next.clone());
            let sum = vm.binary(BinaryOp::Add, current.view(), step.view())?;
            if next.with(vm, |next, _| next.view().is(current.view()).then(|| *next = sum)).is_some() {
                return Ok(Some(current));
            }
        }
    }

    fn __repr__(this: Ref<'_, Count>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let args = match &*this {
            Count::Plain(counter) => vec![counter.peek(vm)?],
            Count::Stepped { next, step } => {
                let step = Some(step.clone()).filter(|step| !is_one(step.view()));
                [next.with(vm, |next, _| next.clone())].into_iter().chain(step).collect()
            }
        };
        vm.repr_items(&format!("{}(", this.class().name()), Owned::view_all(&args), ")")
    }
}

#[derive(Object)]
pub struct Cycle {
    /// Let go of after the first round.
    iterator: Field,
    saved: Vector,
    next: AtomicUsize,
}

/// The items of an iterable, over and over.
#[class(name = "cycle", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl Cycle {
    #[parameters = "iterable, /"]
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Cycle>> {
        let [iterable] = vm.constructor_arguments(class, Cycle::class(), args)?;
        Cycle { iterator: Field::new(vm.iter(iterable)?), saved: Vector::default(), next: 0.into() }
            .into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        if let Some(iterator) = self.iterator.load(vm) {
            if let Some(item) = vm.next(iterator.view())? {
                self.saved.edit(vm, |saved| saved.push(item.clone()))?;
                return Ok(Some(item));
            }
            self.iterator.set(vm, None);
        }
        let index = self.next.load(Relaxed);
        self.next.store(if index + 1 < self.saved.len(vm) { index + 1 } else { 0 }, Relaxed);
        Ok(self.saved.get(vm, index).map(Ref::own))
    }
}

#[derive(Object)]
pub struct Repeat {
    item: Value,
    remaining: Option<AtomicUsize>,
}

/// One object, endlessly or a number of times.
#[class(name = "repeat", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl Repeat {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &Vm,
        #[named] object: ValueRef<'_>,
        #[named] times: Option<isize>,
    ) -> PyResult<Owned<Repeat>> {
        Repeat { item: object.own(), remaining: times.map(|times| (times.max(0) as usize).into()) }
            .into_instance_of(vm, class)
    }

    fn __next__(&self) -> PyResult<Option<Value>> {
        if let Some(remaining) = &self.remaining {
            let Some(fewer) = remaining.load(Relaxed).checked_sub(1) else { return Ok(None) };
            remaining.store(fewer, Relaxed);
        }
        Ok(Some(self.item.clone()))
    }

    fn __length_hint__(&self) -> PyResult<usize> {
        self.remaining
            .as_ref()
            .map(|remaining| remaining.load(Relaxed))
            .ok_or_else(|| error!(TypeError, "len() of unsized object"))
    }

    fn __repr__(this: Ref<'_, Repeat>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let close = this.remaining.as_ref().map_or(")".into(), |remaining| format!(", {})", remaining.load(Relaxed)));
        vm.repr_items(&format!("{}(", this.class().name()), &[this.item.view()], &close)
    }
}
