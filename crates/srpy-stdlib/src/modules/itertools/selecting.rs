//! The iterators that leave items out.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use srpy_runtime::core::types::iterator::{AnyIterator, Sieve};
use srpy_runtime::prelude::*;

#[derive(Object)]
pub struct Compress {
    data: Value,
    selectors: Value,
}

/// The items of data whose counterparts in selectors are true.
#[class(name = "compress", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl Compress {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] data: ValueRef<'_>,
        #[named] selectors: ValueRef<'_>,
    ) -> PyResult<Owned<Compress>> {
        Compress { data: vm.iter(data)?, selectors: vm.iter(selectors)? }.into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        while let Some(item) = vm.next_or_stop(self.data.view())?
            && let Some(selector) = vm.next_or_stop(self.selectors.view())?
        {
            if vm.is_true(selector.view())? {
                return Ok(Some(item));
            }
            vm.check_interrupts()?;
        }
        Ok(None)
    }
}

/// An iterator that is split at the first item that fails a test.
#[derive(Trace)]
struct Split {
    predicate: Value,
    iterator: Value,
    has_failed: AtomicBool,
}

impl Split {
    fn new(vm: &mut Vm, [predicate, iterable]: [ValueRef<'_>; 2]) -> PyResult<Split> {
        Ok(Split { predicate: predicate.own(), iterator: vm.iter(iterable)?, has_failed: false.into() })
    }

    fn passes(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<bool> {
        let answer = vm.call(self.predicate.view(), &[item])?;
        let passes = vm.is_true(answer.view())?;
        if !passes {
            self.has_failed.store(true, Relaxed);
        }
        Ok(passes)
    }
}

#[derive(Object)]
pub struct DropWhile(Split);

/// The items of an iterable, from the first for which a predicate is false.
#[class(name = "dropwhile", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl DropWhile {
    #[parameters = "predicate, iterable, /"]
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<DropWhile>> {
        let args = vm.constructor_arguments(class, DropWhile::class(), args)?;
        DropWhile(Split::new(vm, args)?).into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        while let Some(item) = vm.next_or_stop(self.0.iterator.view())? {
            if self.0.has_failed.load(Relaxed) || !self.0.passes(vm, item.view())? {
                return Ok(Some(item));
            }
            vm.check_interrupts()?;
        }
        Ok(None)
    }
}

#[derive(Object)]
pub struct TakeWhile(Split);

/// The items of an iterable, up to the first for which a predicate is false.
#[class(name = "takewhile", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl TakeWhile {
    #[parameters = "predicate, iterable, /"]
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<TakeWhile>> {
        let args = vm.constructor_arguments(class, TakeWhile::class(), args)?;
        TakeWhile(Split::new(vm, args)?).into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        if self.0.has_failed.load(Relaxed) {
            return Ok(None);
        }
        let Some(item) = vm.next_or_stop(self.0.iterator.view())? else { return Ok(None) };
        Ok(self.0.passes(vm, item.view())?.then_some(item))
    }
}

#[derive(Object)]
pub struct FilterFalse(Sieve);

/// The items of an iterable for which a function gives false, or the false items if the function is None.
#[class(name = "filterfalse", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl FilterFalse {
    #[parameters = "function, iterable, /"]
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<FilterFalse>> {
        let [predicate, iterable] = vm.constructor_arguments(class, FilterFalse::class(), args)?;
        FilterFalse(Sieve::new(vm, predicate, iterable)?).into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        self.0.next_where(vm, false)
    }
}

#[derive(Object)]
pub struct Islice {
    /// Let go of at the end.
    iterator: Field,
    consumed: AtomicUsize,
    /// The index of the next item to give.
    next: AtomicUsize,
    stop: usize,
    step: usize,
}

/// An argument of `islice`, if it is `None` or an index that is not negative.
fn slice_argument(vm: &mut Vm, argument: ValueRef<'_>, default: usize) -> Option<usize> {
    if argument.is_none() { Some(default) } else { vm.to_integer::<isize>(argument, "ssize_t").ok()?.try_into().ok() }
}

impl Islice {
    fn advance(&self, vm: &mut Vm, iterator: ValueRef<'_>) -> PyResult<Option<Value>> {
        loop {
            let index = self.consumed.load(Relaxed);
            let is_wanted = index >= self.next.load(Relaxed);
            if is_wanted && index >= self.stop {
                return Ok(None);
            }
            let item = vm.next_or_stop(iterator)?;
            self.consumed.store(index + 1, Relaxed);
            if is_wanted || item.is_none() {
                self.next.store(index.saturating_add(self.step).min(self.stop), Relaxed);
                return Ok(item);
            }
            vm.check_interrupts()?;
        }
    }
}

/// The items of an iterable that a slice picks: islice(iterable, stop) or islice(iterable, start, stop[, step]).
#[class(name = "islice", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl Islice {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Islice>> {
        const RANGE: &str = "must be None or an integer: 0 <= x <= sys.maxsize.";
        vm.refuse_keywords(class, Islice::class(), args.keywords())?;
        let [iterable, start, stop, step] = match *args.positional() {
            [iterable, stop] => [iterable, Ref::none(), stop, Ref::none()],
            [iterable, start, stop] => [iterable, start, stop, Ref::none()],
            [iterable, start, stop, step] => [iterable, start, stop, step],
            ref all => {
                let limit = if all.len() < 2 { "least 2" } else { "most 4" };
                return Err(error!(TypeError, "islice expected at {limit} arguments, got {}", all.len()));
            }
        };
        let start = slice_argument(vm, start, 0);
        let stop = slice_argument(vm, stop, usize::MAX)
            .ok_or_else(|| error!(ValueError, "Stop argument for islice() {RANGE}"))?;
        let start = start.ok_or_else(|| error!(ValueError, "Indices for islice() {RANGE}"))?;
        let step = slice_argument(vm, step, 1).filter(|&step| step != 0);
        let step = step.ok_or_else(|| error!(ValueError, "Step for islice() must be a positive integer or None."))?;
        Islice { iterator: Field::new(vm.iter(iterable)?), consumed: 0.into(), next: start.into(), stop, step }
            .into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let Some(iterator) = self.iterator.load(vm) else { return Ok(None) };
        let item = self.advance(vm, iterator.view());
        if !matches!(item, Ok(Some(_))) {
            self.iterator.set(vm, None);
        }
        item
    }
}
