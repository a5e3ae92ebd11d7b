//! The iterators that join iterables, or items.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::generic_alias::GenericAlias;
use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::prelude::*;

#[derive(Object)]
pub struct Chain {
    /// Let go of at the end, or after an error.
    iterables: Field,
    active: Field,
}

impl Chain {
    fn over(vm: &mut Vm, class: Ref<'_, Type>, iterables: ValueRef<'_>) -> PyResult<Owned<Chain>> {
        Chain { iterables: Field::new(vm.iter(iterables)?), active: Field::default() }.into_instance_of(vm, class)
    }
}

/// The items of each iterable in turn.
#[class(name = "chain", module = "itertools", subclassable, with(GenericAlias::SUBSCRIPTABLE, AnyIterator::ITERABLE))]
impl Chain {
    #[parameters = "*iterables"]
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Chain>> {
        vm.refuse_keywords(class, Chain::class(), args.keywords())?;
        Chain::over(vm, class, Tuple::from_slice(args.positional())?.any())
    }

    /// Return a chain of the iterables that one iterable gives, each taken only when it is needed.
    #[classmethod]
    fn from_iterable(class: Ref<'_, Type>, vm: &mut Vm, iterables: ValueRef<'_>) -> PyResult<Owned<Chain>> {
        Chain::over(vm, class, iterables)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        loop {
            if let Some(active) = self.active.load(vm) {
                if let Some(item) = vm.next(active.view())? {
                    return Ok(Some(item));
                }
                self.active.set(vm, None);
                vm.check_interrupts()?;
            }
            let Some(iterables) = self.iterables.load(vm) else { return Ok(None) };
            match vm.next_or_stop(iterables.view()).and_then(|next| next.map(|next| vm.iter(next.view())).transpose()) {
                Ok(Some(iterator)) => self.active.set(vm, iterator),
                end => {
                    self.iterables.set(vm, None);
                    return end;
                }
            }
        }
    }
}

#[derive(Object)]
pub struct ZipLongest {
    /// Each is let go of at its end.
    iterators: Vec<Field>,
    active: AtomicUsize,
    fill: Value,
}

/// Tuples of an item from each iterable, until all have ended. fillvalue stands in for those that have.
#[class(name = "zip_longest", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl ZipLongest {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        iterables: &[ValueRef<'_>],
        #[keyword]
        #[default(Ref::none())]
        fillvalue: ValueRef<'_>,
    ) -> PyResult<Owned<ZipLongest>> {
        let iterators = iterables.iter().map(|&iterable| vm.iter(iterable).map(Field::new)).collect::<PyResult<_>>()?;
        ZipLongest { iterators, active: iterables.len().into(), fill: fillvalue.own() }.into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Tuple>>> {
        if self.active.load(Relaxed) == 0 {
            return Ok(None);
        }
        let mut items = Vec::with_capacity(self.iterators.len());
        for field in &self.iterators {
            let item = field.load(vm).map_or(Ok(None), |iterator| vm.next(iterator.view()));
            let item = item.inspect_err(|_| self.active.store(0, Relaxed))?;
            if item.is_none() && field.replace(vm, None).is_some() {
                let before = self.active.update(Relaxed, Relaxed, |active| active.saturating_sub(1));
                if before <= 1 {
                    return Ok(None);
                }
            }
            items.push(item.unwrap_or_else(|| self.fill.clone()));
        }
        Tuple::new(items).map(Some)
    }
}

#[derive(Object)]
pub struct StarMap {
    function: Value,
    iterator: Value,
}

/// The results of function(*item) for each item of an iterable.
#[class(name = "starmap", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl StarMap {
    #[parameters = "function, iterable, /"]
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<StarMap>> {
        let [function, iterable] = vm.constructor_arguments(class, StarMap::class(), args)?;
        StarMap { function: function.own(), iterator: vm.iter(iterable)? }.into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let Some(args) = vm.next_or_stop(self.iterator.view())? else { return Ok(None) };
        let args = Tuple::from_iterable(vm, args.view())?;
        vm.call(self.function.view(), args.as_slice()).map(Some)
    }
}

#[derive(Object)]
pub struct Accumulate {
    iterator: Value,
    function: Option<Value>,
    /// Until it has been given.
    initial: Field,
    total: Field,
}

/// The running totals of an iterable, or the running results of a function of two arguments.
#[class(name = "accumulate", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl Accumulate {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] iterable: ValueRef<'_>,
        #[named]
        #[or_none]
        func: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        initial: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Accumulate>> {
        let (function, initial) = (func.map(Ref::own), Field::new(initial.map(Ref::own)));
        Accumulate { iterator: vm.iter(iterable)?, function, initial, total: Field::default() }
            .into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let item = match self.initial.replace(vm, None) {
            None => vm.next_or_stop(self.iterator.view())?,
            initial => initial,
        };
        let Some(item) = item else { return Ok(None) };
        let total = match (self.total.load(vm), &self.function) {
            (None, _) => item,
            (Some(total), None) => vm.binary(BinaryOp::Add, total.view(), item.view())?,
            (Some(total), Some(function)) => vm.call(function.view(), &[total.view(), item.view()])?,
        };
        self.total.set(vm, total.clone());
        Ok(Some(total))
    }
}
