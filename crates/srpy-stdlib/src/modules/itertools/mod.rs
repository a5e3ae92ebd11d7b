//! `itertools`
//!
//! Threads that share one of these iterators may see an item twice or miss one, but nothing worse. `count` and the
//! combinatoric ones give each item once.

mod combinatoric;
mod grouping;
mod infinite;
mod joining;
mod selecting;
mod tee;

use srpy_runtime::prelude::*;

pub struct Itertools;

/// Building blocks for iterators.
#[module(
    name = "itertools",
    classes(
        combinatoric::Combinations,
        combinatoric::CombinationsWithReplacement,
        combinatoric::Permutations,
        combinatoric::Product,
        grouping::Batched,
        grouping::Group,
        grouping::GroupBy,
        grouping::Pairwise,
        infinite::Count,
        infinite::Cycle,
        infinite::Repeat,
        joining::Accumulate,
        joining::Chain,
        joining::StarMap,
        joining::ZipLongest,
        selecting::Compress,
        selecting::DropWhile,
        selecting::FilterFalse,
        selecting::Islice,
        selecting::TakeWhile,
        tee::Tee,
    )
)]
impl Itertools {
    /// Return n independent iterators over one iterable.
    fn tee(vm: &mut Vm, iterable: ValueRef<'_>, #[default(2)] n: isize) -> PyResult<Owned<Tuple>> {
        match usize::try_from(n) {
            Err(_) => Err(error!(ValueError, "n must be >= 0")),
            Ok(0) => Ok(Tuple::empty()),
            Ok(count) => {
                let first = tee::Tee::over(vm, iterable)?;
                Tuple::new((0..count).map(|_| first.copy(vm).into_any()))
            }
        }
    }
}
