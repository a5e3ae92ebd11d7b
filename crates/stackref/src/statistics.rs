//! What the heap can say of its own work.
#![forbid(unsafe_code)]

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::Duration;

use crate::header::flag;
use crate::reference::{Owned, Ref};
use crate::thread::{self, Record, Thread};
use crate::{count, heap};

/// Something that the checked build counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Counter {
    /// The owner has changed a count.
    PlainUpdate,
    /// A thread has changed its own count of a hot or deferred object.
    TalliedUpdate,
    /// A thread has changed a count in memory that other threads write too.
    AtomicUpdate,
    /// A thread has locked a shared cell, or exchanged its value.
    Lock,
    /// A thread has stopped the world.
    Stop,
}

#[cfg(feature = "checked")]
pub(crate) type Counters = [AtomicU64; Counter::Stop as usize + 1];

#[cfg(feature = "checked")]
impl Counter {
    /// How often it has happened, on all threads.
    pub fn total(self) -> u64 {
        Record::all().map(|record| record.counters[self as usize].load(Relaxed)).sum()
    }
}

#[inline(always)]
pub(crate) fn note(_counter: Counter) {
    #[cfg(feature = "checked")]
    if let Some(record) = thread::current() {
        let total = &record.counters[_counter as usize];
        total.store(total.load(Relaxed) + 1, Relaxed);
    }
}

/// A way in which threads get in each other's way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Contention {
    /// A thread counts an object that is another's, and is not hot.
    AtomicCounts,
    /// A thread writes a shared cell while others run.
    SharedWrites,
    /// A thread finds a cell locked by another.
    Waits,
}

/// Stands for `events` cases of contention on this thread.
#[non_exhaustive]
pub struct Sample {
    /// What happened.
    pub kind: Contention,
    /// How many cases it stands for.
    pub events: u32,
    /// The class of the object concerned, if that is known.
    pub class: Option<Owned>,
}

static IS_SAMPLING: AtomicBool = AtomicBool::new(false);

/// Turns the taking of [`Sample`]s on or off, for all threads. Each one brings on a safepoint.
pub fn set_contention_sampling(enabled: bool) {
    IS_SAMPLING.store(enabled, Relaxed);
}

pub(crate) fn sample(record: &Record, kind: Contention, object: Option<Ref<'_>>) {
    if IS_SAMPLING.load(Relaxed) {
        let events = if kind == Contention::Waits { 1 } else { count::COUNTS_PER_HEATING };
        let is_visible = |class: &Ref<'_>| record.private().runtime.get().can_see_class(class.header_as_class());
        let class = object.and_then(Ref::class_object).filter(is_visible).map(Ref::own);
        record.private().samples.borrow_mut().push(Sample { kind, events, class });
        record.interrupt();
    }
}

/// Notes that this thread has taken a latch, after waiting for it or not.
#[inline]
pub(crate) fn note_shared_write(has_waited: bool) {
    note(Counter::Lock);
    if let Some(record) = thread::current().filter(|_| IS_SAMPLING.load(Relaxed)) {
        let writes = &record.private().shared_writes;
        writes.set((writes.get() + 1) % count::COUNTS_PER_HEATING);
        let kinds = [(writes.get() == 0, Contention::SharedWrites), (has_waited, Contention::Waits)];
        kinds.into_iter().filter(|&(is_due, _)| is_due).for_each(|(_, kind)| sample(record, kind, None));
    }
}

/// The collections of one kind so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pauses {
    /// How many there have been.
    pub count: u64,
    /// The time of all together.
    pub total: Duration,
    /// The time of the longest.
    pub longest: Duration,
}

pub(crate) struct PauseLog([AtomicU64; 3]);

pub(crate) static LOCAL_PAUSES: PauseLog = PauseLog([const { AtomicU64::new(0) }; 3]);
pub(crate) static FULL_PAUSES: PauseLog = PauseLog([const { AtomicU64::new(0) }; 3]);
pub(crate) static RETIRED_BYTES: AtomicUsize = AtomicUsize::new(0);

impl PauseLog {
    pub fn time<R>(&self, work: impl FnOnce() -> R) -> R {
        let start = std::time::Instant::now();
        let (result, nanos) = (work(), start.elapsed().as_nanos() as u64);
        let [count, total, longest] = &self.0;
        count.fetch_add(1, Relaxed);
        total.fetch_add(nanos, Relaxed);
        longest.fetch_max(nanos, Relaxed);
        result
    }

    fn read(&self) -> Pauses {
        let [count, total, longest] = self.0.each_ref().map(|figure| figure.load(Relaxed));
        Pauses { count, total: Duration::from_nanos(total), longest: Duration::from_nanos(longest) }
    }
}

/// The state of the whole heap. Each object is counted once, under the last state that it is in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// The objects that only one thread can reach.
    pub local: usize,
    /// The objects that any thread may reach.
    pub shared: usize,
    /// The objects that each thread counts for itself.
    pub hot: usize,
    /// The objects that only the collector frees.
    pub deferred: usize,
    /// The objects that are never freed.
    pub immortal: usize,
    /// The size of all objects, without the storage of their cells.
    pub bytes: usize,
    /// About how much memory is waiting for other threads to pass a safepoint.
    pub retired_bytes: usize,
    /// The collections that stopped only their own thread.
    pub local_collections: Pauses,
    /// The collections that stopped the world.
    pub full_collections: Pauses,
}

impl Thread {
    /// The samples that this thread has taken since it last asked. See [`set_contention_sampling`].
    pub fn take_samples(&mut self) -> Vec<Sample> {
        self.record.private().samples.take()
    }

    /// Stops the world, and counts the objects.
    pub fn statistics(&mut self) -> Statistics {
        let mut totals = Statistics {
            retired_bytes: RETIRED_BYTES.load(Relaxed),
            local_collections: LOCAL_PAUSES.read(),
            full_collections: FULL_PAUSES.read(),
            ..Statistics::default()
        };
        let _world = self.stop_the_world();
        for record in Record::all() {
            heap::for_each_object(record, |object, size| {
                totals.bytes += size;
                *match () {
                    () if object.has(flag::IMMORTAL) => &mut totals.immortal,
                    () if object.has(flag::DEFERRED) => &mut totals.deferred,
                    () if object.is_hot() => &mut totals.hot,
                    () if object.has(flag::SHARED) => &mut totals.shared,
                    () => &mut totals.local,
                } += 1;
            });
        }
        totals
    }
}
