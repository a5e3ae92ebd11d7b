//! The modules for containers, iterators and functions over them.

mod bisect;
mod collections;
mod functools;
mod heapq;
mod itertools;
mod operator;
mod queue;
mod ring;

use srpy_runtime::native::ModuleDef;

pub(crate) const MODULES: &[ModuleDef] = &[
    bisect::Bisect::MODULE,
    collections::Collections::MODULE,
    functools::Functools::MODULE,
    heapq::Heapq::MODULE,
    itertools::Itertools::MODULE,
    operator::Operator::MODULE,
    queue::Queue::MODULE,
];
