//! `_queue`

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicUsize, fence};
use std::time::{Duration, Instant};

use srpy_runtime::core::types::generic_alias::GenericAlias;
use srpy_runtime::prelude::*;

use crate::support::lock::Waiters;
use crate::support::ring::{End, Ring};

pub struct Queue;

/// The native parts of `queue`.
#[module(name = "_queue", classes(Empty, SimpleQueue))]
impl Queue {}

pub struct Empty;

/// Raised when a queue has no item to give in time.
#[class(name = "Empty", module = "_queue", base = exc::OrdinaryException, subclassable, shares_payload, weakref)]
impl Empty {}

#[derive(Object, Default)]
pub struct SimpleQueue {
    ring: Ring,
    waiters: Leaf<Waiters>,
    /// A getter counts itself before it looks at the length, and a putter looks here after it has changed that.
    waiting: AtomicUsize,
}

impl SimpleQueue {
    fn take(&self, vm: &mut Vm, timeout: Option<Duration>) -> PyResult {
        let mut began = None;
        loop {
            if let Some(item) = self.ring.edit(vm, |ring| ring.pop(End::Left)) {
                return Ok(item);
            }
            let left = timeout.map(|timeout| timeout.saturating_sub(began.get_or_insert_with(Instant::now).elapsed()));
            if left == Some(Duration::ZERO) {
                return Err(PyErr::new(Empty::class(), &[]));
            }
            self.waiting.fetch_add(1, SeqCst);
            fence(SeqCst);
            let outcome = self.waiters.wait(vm, left, &|| self.ring.len() != 0);
            self.waiting.fetch_sub(1, SeqCst);
            outcome?;
        }
    }
}

/// An unbounded first-in, first-out queue for any number of threads.
#[class(name = "SimpleQueue", module = "_queue", subclassable, weakref, with(GenericAlias::SUBSCRIPTABLE))]
impl SimpleQueue {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<SimpleQueue>> {
        vm.refuse_keywords(class, SimpleQueue::class(), args.keywords())?;
        if !args.values.is_empty() && vm.inherits(&class, SimpleQueue::class(), name!("__init__")) {
            return Err(error!(TypeError, "SimpleQueue() takes no positional arguments"));
        }
        SimpleQueue::default().into_instance_of(vm, class)
    }

    /// Add an item. It never blocks, so block and timeout are ignored.
    fn put(
        &self,
        vm: &mut Vm,
        #[named] item: ValueRef<'_>,
        #[named] _block: Option<bool>,
        #[named] _timeout: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        self.put_nowait(vm, item)
    }

    /// Add an item.
    fn put_nowait(&self, vm: &mut Vm, #[named] item: ValueRef<'_>) -> PyResult<()> {
        self.ring.edit(vm, |ring| ring.push(End::Right, item.own()))?;
        fence(SeqCst);
        if self.waiting.load(SeqCst) != 0 {
            self.waiters.wake_one();
        }
        Ok(())
    }

    /// Take out the oldest item and return it. If block, wait up to timeout seconds for one. Then raise Empty.
    fn get(
        &self,
        vm: &mut Vm,
        #[named]
        #[default(true)]
        block: bool,
        #[named]
        #[or_none]
        timeout: Option<ValueRef<'_>>,
    ) -> PyResult {
        let timeout = match timeout.filter(|_| block).map(|timeout| vm.to_f64(timeout)).transpose()? {
            None => (!block).then_some(Duration::ZERO),
            Some(seconds) if seconds.is_nan() => return Err(error!(ValueError, "Invalid value NaN (not a number)")),
            Some(seconds) if seconds < 0.0 => {
                return Err(error!(ValueError, "'timeout' must be a non-negative number"));
            }
            Some(seconds) => Some(
                Duration::try_from_secs_f64(seconds)
                    .map_err(|_| error!(OverflowError, "timeout value is too large"))?,
            ),
        };
        self.take(vm, timeout)
    }

    /// Take out the oldest item and return it, or raise Empty.
    fn get_nowait(&self, vm: &mut Vm) -> PyResult {
        self.take(vm, Some(Duration::ZERO))
    }

    /// Return whether there is no item just now.
    fn empty(&self) -> bool {
        self.ring.len() == 0
    }

    /// Return how many items there are just now.
    fn qsize(&self) -> usize {
        self.ring.len()
    }
}
