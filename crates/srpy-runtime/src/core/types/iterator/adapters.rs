//! `enumerate`, `zip`, `map`, `filter` and `reversed`, and `iter(callable, sentinel)`.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;
use stackref::Any;

use super::{AnyIterator, Counter, Cursor, item_or_end};
use crate::core::types::generic_alias::GenericAlias;
use crate::core::types::int::Bool;
use crate::prelude::*;

#[derive(Object)]
pub struct Enumerate {
    pub iterator: Value,
    pub counter: Counter,
}

/// Pairs of a count, which begins at start, and an item of an iterable.
#[class(name = "enumerate", subclassable, with(GenericAlias::SUBSCRIPTABLE, AnyIterator::ITERABLE))]
impl Enumerate {
    #[parameters = "/, iterable, start=0"]
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] iterable: Option<ValueRef<'_>>,
        #[named] start: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Enumerate>> {
        let iterable = iterable.ok_or_else(|| error!(TypeError, "enumerate() missing required argument 'iterable'"))?;
        let start = start.map_or(Ok(int(0)), |start| vm.index(start))?;
        Enumerate { counter: Counter::new(start), iterator: vm.iter(iterable)? }.into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Tuple>>> {
        let Some(item) = vm.next_or_stop(self.iterator.view())? else { return Ok(None) };
        Tuple::new([self.counter.advance(vm)?, item]).map(Some)
    }

    fn __reduce__(this: Ref<'_, Enumerate>, vm: &mut Vm) -> PyResult {
        (this.class(), (this.iterator.view(), this.counter.peek(vm)?)).into_value()
    }
}

/// Iterators that advance together.
#[derive(Trace)]
struct Lockstep {
    iterators: Owned<Tuple>,
    is_strict: AtomicBool,
}

impl Lockstep {
    fn new(vm: &mut Vm, iterables: &[ValueRef<'_>], is_strict: bool) -> PyResult<Lockstep> {
        let iterators = iterables.iter().map(|&iterable| vm.iter(iterable)).collect::<PyResult<SmallVec<[_; 4]>>>()?;
        Ok(Lockstep { iterators: Tuple::new(iterators)?, is_strict: is_strict.into() })
    }

    /// The next item of the iterator at `index`.
    #[inline(always)]
    fn next_of(&self, vm: &mut Vm, function: &str, index: usize) -> PyResult<Option<Value>> {
        let item = vm.next(self.iterators.as_slice()[index])?;
        if item.is_none() && self.is_strict.load(Relaxed) {
            self.check_all_ended(vm, function, index)?;
        }
        Ok(item)
    }

    /// Gives what `take` makes of an item from each iterator.
    #[inline(always)]
    fn advance<R>(
        &self,
        vm: &mut Vm,
        function: &str,
        take: impl FnOnce(&mut Vm, &mut [Value]) -> PyResult<R>,
    ) -> PyResult<Option<R>> {
        let count = self.iterators.len();
        let (mut few, mut many) = ([none(), none(), none()], Vec::new());
        let items = few.get_mut(..count).unwrap_or_else(|| {
            many.resize_with(count, none);
            &mut many
        });
        for (index, slot) in items.iter_mut().enumerate() {
            let Some(item) = self.next_of(vm, function, index)? else { return Ok(None) };
            *slot = item;
        }
        take(vm, items).map(Some)
    }

    #[cold]
    fn check_all_ended(&self, vm: &mut Vm, function: &str, first_ended: usize) -> PyResult<()> {
        let mismatch = |index: usize, relation: &str| {
            let others = if index == 1 { " 1".into() } else { format!("s 1-{index}") };
            Err(error!(ValueError, "{function}() argument {} is {relation} than argument{others}", index + 1))
        };
        if first_ended > 0 {
            return mismatch(first_ended, "shorter");
        }
        for (index, iterator) in self.iterators.iter().enumerate().skip(1) {
            if vm.next(iterator)?.is_some() {
                return mismatch(index, "longer");
            }
        }
        Ok(())
    }

    fn reduce(&self, class: Ref<'_, Type>, first: Option<&Value>) -> PyResult {
        let args =
            Tuple::new(first.cloned().into_iter().chain(self.iterators.iter().map(Ref::own)).collect::<Vec<_>>())?;
        if self.is_strict.load(Relaxed) { (class, args, true).into_value() } else { (class, args).into_value() }
    }
}

#[derive(Object)]
pub struct Zip(Lockstep);

impl Zip {
    #[inline(always)]
    pub fn gives_pairs(&self) -> bool {
        self.0.iterators.len() == 2
    }

    /// The next two items without their tuple, if it [gives pairs](Zip::gives_pairs).
    #[inline]
    pub fn next_pair(&self, vm: &mut Vm) -> PyResult<Option<[Value; 2]>> {
        let Some(first) = self.0.next_of(vm, "zip", 0)? else { return Ok(None) };
        Ok(self.0.next_of(vm, "zip", 1)?.map(|second| [first, second]))
    }
}

/// Tuples of an item from each iterable, until one ends. If strict, all must end together.
///
/// >>> list(zip('ab', range(5)))
/// [('a', 0), ('b', 1)]
#[class(name = "zip", subclassable, with(AnyIterator::ITERABLE))]
impl Zip {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        iterables: &[ValueRef<'_>],
        #[keyword]
        #[default(false)]
        strict: bool,
    ) -> PyResult<Owned<Zip>> {
        Zip(Lockstep::new(vm, iterables, strict)?).into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Tuple>>> {
        if self.gives_pairs() {
            return self.next_pair(vm)?.map(Tuple::new).transpose();
        }
        if self.0.iterators.is_empty() {
            return Ok(None);
        }
        self.0.advance(vm, "zip", |_, items| Tuple::new(items.iter_mut().map(|item| std::mem::replace(item, none()))))
    }

    fn __reduce__(this: Ref<'_, Zip>) -> PyResult {
        this.0.reduce(this.class(), None)
    }

    fn __setstate__(&self, strict: bool) {
        self.0.is_strict.store(strict, Relaxed);
    }
}

#[derive(Object)]
pub struct Map {
    function: Value,
    arguments: Lockstep,
}

/// The results of a function for an item from each iterable, until one ends. If strict, all must end together.
#[class(name = "map", subclassable, with(AnyIterator::ITERABLE))]
impl Map {
    #[parameters = "function, iterable, /, *iterables, strict=False"]
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        args: &[ValueRef<'_>],
        #[keyword]
        #[default(false)]
        strict: bool,
    ) -> PyResult<Owned<Map>> {
        let Some((function, iterables @ [_, ..])) = args.split_first() else {
            return Err(error!(TypeError, "map() must have at least two arguments."));
        };
        Map { function: function.own(), arguments: Lockstep::new(vm, iterables, strict)? }.into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        self.arguments.advance(vm, "map", |vm, items| vm.call(self.function.view(), Owned::view_all(items)))
    }

    fn __reduce__(this: Ref<'_, Map>) -> PyResult {
        this.arguments.reduce(this.class(), Some(&this.function))
    }

    fn __setstate__(&self, strict: bool) {
        self.arguments.is_strict.store(strict, Relaxed);
    }
}

/// An iterator with a test for its items.
#[derive(Trace)]
pub struct Sieve {
    predicate: Value,
    iterator: Value,
}

impl Sieve {
    pub fn new(vm: &mut Vm, predicate: ValueRef<'_>, iterable: ValueRef<'_>) -> PyResult<Sieve> {
        Ok(Sieve { predicate: predicate.own(), iterator: vm.iter(iterable)? })
    }

    /// The next item for which the test gives `wanted`. Without a predicate, the test is the item's own truth.
    pub fn next_where(&self, vm: &mut Vm, wanted: bool) -> PyResult<Option<Value>> {
        let predicate =
            Some(self.predicate.view()).filter(|predicate| !predicate.is_none() && !predicate.is(Bool::class()));
        while let Some(item) = vm.next_or_stop(self.iterator.view())? {
            let answer = predicate.map(|predicate| vm.call(predicate, &[item.view()])).transpose()?;
            if vm.is_true(answer.as_ref().unwrap_or(&item).view())? == wanted {
                return Ok(Some(item));
            }
            vm.check_interrupts()?;
        }
        Ok(None)
    }
}

#[derive(Object)]
pub struct Filter(Sieve);

/// The items of an iterable for which a function gives true, or the true items if the function is None.
#[class(name = "filter", subclassable, with(AnyIterator::ITERABLE))]
impl Filter {
    #[parameters = "function, iterable, /"]
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Filter>> {
        let [predicate, iterable] = vm.constructor_arguments(class, Filter::class(), args)?;
        Filter(Sieve::new(vm, predicate, iterable)?).into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        self.0.next_where(vm, true)
    }

    fn __reduce__(this: Ref<'_, Filter>) -> PyResult {
        (this.class(), (this.0.predicate.view(), this.0.iterator.view())).into_value()
    }
}

#[derive(Object)]
pub struct Reversed(Cursor<Any>);

/// The items of a sequence, from the last to the first.
#[class(name = "reversed", subclassable, with(AnyIterator::ITERABLE))]
impl Reversed {
    #[parameters = "sequence, /"]
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        let [sequence] = vm.constructor_arguments(class, Reversed::class(), args)?;
        match vm.special(sequence, name!("__reversed__")) {
            Some(method) if !method.view().is_none() => vm.call_unbound(method.view(), &[sequence]),
            None if vm.special(sequence, name!("__getitem__")).is_some() => {
                Reversed(Cursor::new(sequence, vm.len(sequence)? as isize - 1)).into_instance_of(vm, class).into_value()
            }
            _ => Err(error!(TypeError, "'{}' object is not reversible", sequence.type_name())),
        }
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let index = self.0.next.load(Relaxed);
        let item = match self.0.sequence.load(vm).filter(|_| index >= 0) {
            Some(sequence) => item_or_end(vm, sequence.view(), index),
            None => Ok(None),
        };
        if matches!(item, Ok(Some(_))) {
            self.0.next.store(index - 1, Relaxed)
        } else {
            self.0.sequence.set(vm, None)
        }
        item
    }

    fn __length_hint__(&self, vm: &mut Vm) -> PyResult<usize> {
        let Some(sequence) = self.0.sequence.load(vm) else { return Ok(0) };
        Ok(self.0.remaining_backwards(vm.len(sequence.view())?))
    }

    fn __reduce__(this: Ref<'_, Reversed>, vm: &mut Vm) -> PyResult {
        this.0.reduce_with(vm, this.class().any(), Tuple::empty().any())
    }

    fn __setstate__(&self, vm: &mut Vm, index: isize) -> PyResult<()> {
        let Some(sequence) = self.0.sequence.load(vm) else { return Ok(()) };
        self.0.seek_backwards(index, vm.len(sequence.view())?);
        Ok(())
    }
}

/// `iter(callable, sentinel)`
#[derive(Object)]
pub struct CallableIterator {
    /// Let go of at the end.
    callable: Field,
    sentinel: Value,
}

impl CallableIterator {
    pub fn until(callable: ValueRef<'_>, sentinel: ValueRef<'_>) -> Owned<CallableIterator> {
        CallableIterator { callable: Field::new(callable.own()), sentinel: sentinel.own() }.into_object()
    }
}

#[class(name = "callable_iterator", with(AnyIterator::ITERABLE))]
impl CallableIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let Some(callable) = self.callable.load(vm) else { return Ok(None) };
        // The call itself may have exhausted this iterator.
        let item =
            vm.call(callable.view(), &[]).catch::<exc::StopIteration>(vm)?.filter(|_| self.callable.get(vm).is_some());
        match item {
            Some(item) if !vm.equals(self.sentinel.view(), item.view())? => return Ok(Some(item)),
            _ => self.callable.set(vm, None),
        }
        Ok(None)
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        let iter = vm.builtin_for_pickling(name!("iter"))?;
        match self.callable.load(vm) {
            Some(callable) => (iter, (callable, self.sentinel.view())).into_value(),
            None => (iter, (Tuple::empty(),)).into_value(),
        }
    }
}
