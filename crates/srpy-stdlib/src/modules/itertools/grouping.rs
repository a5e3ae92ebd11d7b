//! The iterators that put neighbouring items together.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::prelude::*;

#[derive(Object)]
pub struct Batched {
    /// Let go of at the end, or after an error.
    iterator: Field,
    size: usize,
    is_strict: bool,
}

impl Batched {
    fn take(&self, vm: &mut Vm, iterator: ValueRef<'_>) -> PyResult<Option<Owned<Tuple>>> {
        let mut batch = Vec::new();
        batch.make_exact_room(self.size)?;
        while batch.len() < self.size
            && let Some(item) = vm.next(iterator)?
        {
            batch.push(item);
        }
        match batch.len() {
            0 => Ok(None),
            len if len < self.size && self.is_strict => Err(error!(ValueError, "batched(): incomplete batch")),
            _ => Tuple::new(batch).map(Some),
        }
    }
}

/// Tuples of n items of an iterable. The last may be shorter, unless strict makes that an error.
#[class(name = "batched", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl Batched {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] iterable: ValueRef<'_>,
        #[named] n: isize,
        #[keyword]
        #[default(false)]
        strict: bool,
    ) -> PyResult<Owned<Batched>> {
        if n < 1 {
            return Err(error!(ValueError, "n must be at least one"));
        }
        Batched { iterator: Field::new(vm.iter(iterable)?), size: n as usize, is_strict: strict }
            .into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Tuple>>> {
        let Some(iterator) = self.iterator.load(vm) else { return Ok(None) };
        let batch = self.take(vm, iterator.view());
        if !matches!(batch, Ok(Some(_))) {
            self.iterator.set(vm, None);
        }
        batch
    }
}

#[derive(Object)]
pub struct Pairwise {
    /// Let go of at the end, or after an error.
    iterator: Field,
    last: Field,
}

impl Pairwise {
    /// Takes an item, and keeps it as the last one.
    fn step(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let item = self.iterator.load(vm).map_or(Ok(None), |iterator| vm.next_or_stop(iterator.view()));
        let kept = item.as_ref().ok().cloned().flatten();
        if kept.is_none() {
            self.iterator.set(vm, None);
        }
        self.last.set(vm, kept);
        item
    }
}

/// Each item of an iterable, paired with the next.
#[class(name = "pairwise", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl Pairwise {
    #[parameters = "iterable, /"]
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Pairwise>> {
        let [iterable] = vm.constructor_arguments(class, Pairwise::class(), args)?;
        Pairwise { iterator: Field::new(vm.iter(iterable)?), last: Field::default() }.into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Tuple>>> {
        let Some(first) = self.last.load(vm).map_or_else(|| self.step(vm), |last| Ok(Some(last)))? else {
            return Ok(None);
        };
        self.step(vm)?.map(|second| Tuple::new([first, second])).transpose()
    }
}

#[derive(Object)]
pub struct GroupBy {
    iterator: Value,
    key_function: Option<Value>,
    /// The key of the latest group.
    group_key: Field,
    /// The item that has been read ahead, and its key.
    item: Field,
    key: Field,
    /// Only the group with this number gives items.
    generation: AtomicU64,
}

impl GroupBy {
    /// The key of the item that has been read ahead, after reading one if there is none or if `skips`.
    fn peek(&self, vm: &mut Vm, skips: bool) -> PyResult<Option<Value>> {
        if let Some(key) = self.key.load(vm).filter(|_| !skips) {
            return Ok(Some(key));
        }
        let Some(item) = vm.next_or_stop(self.iterator.view())? else { return Ok(None) };
        let key = match &self.key_function {
            Some(function) => vm.call(function.view(), &[item.view()])?,
            None => item.clone(),
        };
        self.item.set(vm, item);
        self.key.set(vm, key.clone());
        Ok(Some(key))
    }
}

/// Pairs of a key and an iterator over the consecutive items that have it. The key is key(item), or the item.
#[class(name = "groupby", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl GroupBy {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] iterable: ValueRef<'_>,
        #[named]
        #[or_none]
        key: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<GroupBy>> {
        let (iterator, key_function) = (vm.iter(iterable)?, key.map(Ref::own));
        let [group_key, item, key] = Default::default();
        GroupBy { iterator, key_function, group_key, item, key, generation: 0.into() }.into_instance_of(vm, class)
    }

    fn __next__(this: Ref<'_, GroupBy>, vm: &mut Vm) -> PyResult<Option<(Value, Owned<Group>)>> {
        let generation = this.generation.load(Relaxed) + 1;
        this.generation.store(generation, Relaxed);
        let mut skips = false;
        while let Some(key) = this.peek(vm, skips)? {
            skips = this.group_key.load(vm).map_or(Ok(false), |last| vm.equals(last.view(), key.view()))?;
            if !skips {
                this.group_key.set(vm, key.clone());
                return Ok(Some((key.clone(), Group { parent: this.own(), key, generation }.into_object())));
            }
            vm.check_interrupts()?;
        }
        Ok(None)
    }
}

#[derive(Object)]
pub struct Group {
    parent: Owned<GroupBy>,
    key: Value,
    generation: u64,
}

#[class(name = "_grouper", module = "itertools", with(AnyIterator::ITERABLE))]
impl Group {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        if self.parent.generation.load(Relaxed) != self.generation {
            return Ok(None);
        }
        match self.parent.peek(vm, false)? {
            Some(key) if vm.equals(self.key.view(), key.view())? => {
                self.parent.key.set(vm, None);
                Ok(self.parent.item.replace(vm, None))
            }
            _ => Ok(None),
        }
    }
}
