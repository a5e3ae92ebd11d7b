//! The iterators over selections from pools of items. Each goes through lists of indices in lexicographic order.

use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::prelude::*;

/// The indices of the next selection, or `None` after the last.
#[derive(Trace)]
struct Odometer(Guarded<Option<Vec<usize>>>);

impl Odometer {
    /// `len` indices, as `start` gives them, unless there is no selection at all.
    fn new(has_any: bool, len: usize, start: impl FnMut(usize) -> usize) -> PyResult<Odometer> {
        let mut indices = Vec::new();
        indices.make_exact_room(len)?;
        indices.extend((0..if has_any { len } else { 0 }).map(start));
        Ok(Odometer(Guarded::new(has_any.then_some(indices))))
    }

    /// Gives what `select` makes of the indices, and lets `step` move them on. That returns `None` at the end.
    #[inline(always)]
    fn advance(
        &self,
        thread: &mut Thread,
        select: impl FnOnce(&[usize]) -> PyResult<Owned<Tuple>>,
        step: impl FnOnce(&mut [usize]) -> Option<()>,
    ) -> PyResult<Option<Owned<Tuple>>> {
        self.0.with(thread, |state, _| {
            let Some(indices) = state else { return Ok(None) };
            let selection = select(indices)?;
            if step(indices).is_none() {
                *state = None;
            }
            Ok(Some(selection))
        })
    }
}

fn pick(pool: &Tuple, indices: &[usize]) -> PyResult<Owned<Tuple>> {
    Tuple::new(indices.iter().map(|&index| pool.as_slice()[index].own()))
}

fn selection_size(r: isize) -> PyResult<usize> {
    r.try_into().map_err(|_| error!(ValueError, "r must be non-negative"))
}

#[derive(Object)]
pub struct Product {
    pools: Vec<Owned<Tuple>>,
    odometer: Odometer,
}

/// The tuples of one item from each iterable, as nested loops would give them. The iterables count repeat times.
#[class(name = "product", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl Product {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        iterables: &[ValueRef<'_>],
        #[keyword]
        #[default(1)]
        repeat: isize,
    ) -> PyResult<Owned<Product>> {
        let repeat = usize::try_from(repeat).map_err(|_| error!(ValueError, "repeat argument cannot be negative"))?;
        let len = iterables.len().checked_mul(repeat).filter(|&len| len <= isize::MAX as usize / size_of::<usize>());
        let len = len.ok_or_else(|| error!(OverflowError, "repeat argument too large"))?;
        let mut pools = Vec::<Owned<Tuple>>::new();
        pools.make_exact_room(len)?;
        for index in 0..len {
            pools.push(match iterables.get(index) {
                Some(&iterable) => Tuple::from_iterable(vm, iterable)?,
                None => pools[index - iterables.len()].clone(),
            });
        }
        let odometer = Odometer::new(pools.iter().all(|pool| !pool.is_empty()), len, |_| 0)?;
        Product { pools, odometer }.into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Tuple>>> {
        self.odometer.advance(
            vm,
            |indices| Tuple::new(self.pools.iter().zip(indices).map(|(pool, &index)| pool.as_slice()[index].own())),
            |indices| {
                let place = self.pools.iter().zip(&*indices).rposition(|(pool, &index)| index + 1 < pool.len())?;
                indices[place] += 1;
                indices[place + 1..].iter_mut().for_each(|index| *index = 0);
                Some(())
            },
        )
    }
}

/// Selections in which each index exceeds the one before it by at least `gap`.
#[derive(Trace)]
struct Ascending {
    pool: Owned<Tuple>,
    gap: usize,
    odometer: Odometer,
}

impl Ascending {
    fn new(vm: &mut Vm, iterable: ValueRef<'_>, r: isize, gap: usize) -> PyResult<Ascending> {
        let (pool, size) = (Tuple::from_iterable(vm, iterable)?, selection_size(r)?);
        let odometer = Odometer::new(size == 0 || (size - 1) * gap < pool.len(), size, |place| place * gap)?;
        Ok(Ascending { pool, gap, odometer })
    }

    fn next(&self, vm: &mut Vm) -> PyResult<Option<Owned<Tuple>>> {
        self.odometer.advance(
            vm,
            |indices| pick(&self.pool, indices),
            |indices| {
                let size = indices.len();
                let place =
                    (0..size).rfind(|&place| indices[place] + (size - 1 - place) * self.gap + 1 < self.pool.len())?;
                indices[place] += 1;
                (place + 1..size).for_each(|later| indices[later] = indices[later - 1] + self.gap);
                Some(())
            },
        )
    }
}

#[derive(Object)]
pub struct Combinations(Ascending);

/// The ways to choose r items of an iterable, keeping their order.
#[class(name = "combinations", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl Combinations {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, #[named] iterable: ValueRef<'_>, #[named] r: isize) -> PyResult {
        Combinations(Ascending::new(vm, iterable, r, 1)?).into_instance_of(vm, class).into_value()
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Tuple>>> {
        self.0.next(vm)
    }
}

#[derive(Object)]
pub struct CombinationsWithReplacement(Ascending);

/// The ways to choose r items of an iterable, keeping their order, if each may be chosen again.
#[class(name = "combinations_with_replacement", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl CombinationsWithReplacement {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, #[named] iterable: ValueRef<'_>, #[named] r: isize) -> PyResult {
        CombinationsWithReplacement(Ascending::new(vm, iterable, r, 0)?).into_instance_of(vm, class).into_value()
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Tuple>>> {
        self.0.next(vm)
    }
}

/// Its odometer has an order of the whole pool, and then for each chosen place the one that it last swapped with.
#[derive(Object)]
pub struct Permutations {
    pool: Owned<Tuple>,
    size: usize,
    odometer: Odometer,
}

/// The ways to line up r items of an iterable, by default all of them.
#[class(name = "permutations", module = "itertools", subclassable, with(AnyIterator::ITERABLE))]
impl Permutations {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] iterable: ValueRef<'_>,
        #[named]
        #[or_none]
        r: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Permutations>> {
        let pool = Tuple::from_iterable(vm, iterable)?;
        let size = match r {
            None => pool.len(),
            Some(r) if srpy_runtime::core::types::int::IntRef::of(r).is_some() => {
                selection_size(vm.to_integer(r, "ssize_t")?)?
            }
            Some(_) => return Err(error!(TypeError, "Expected int as r")),
        };
        let odometer = Odometer::new(size <= pool.len(), pool.len() + size, |place| place % pool.len())?;
        Permutations { pool, size, odometer }.into_instance_of(vm, class)
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Tuple>>> {
        self.odometer.advance(
            vm,
            |state| pick(&self.pool, &state[..self.size]),
            |state| {
                let (order, partners) = state.split_at_mut(self.pool.len());
                for (place, partner) in partners.iter_mut().enumerate().rev() {
                    *partner += 1;
                    if *partner < order.len() {
                        order.swap(place, *partner);
                        return Some(());
                    }
                    // Each has had this place, the greatest last, so one rotation sorts them again.
                    *partner = place;
                    order[place..].rotate_left(1);
                }
                None
            },
        )
    }
}
