//! The collections that a thread makes, and what a runtime can ask of them.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::{Collection, Outcome, Scope, collect, pacing};
use crate::destroy::Postponement;
use crate::header::{Header, flag};
use crate::heap::spaces::{self, Space};
use crate::heap::{self, AllocError, meter};
use crate::reference::Owned;
use crate::statistics::{FULL_PAUSES, LOCAL_PAUSES};
use crate::thread::{Record, Thread};
use crate::world::StoppedWorld;
use crate::{qsbr, thread_counts};

/// The age of an object. Only a collection of the old generation frees a deferred one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Generation {
    /// It is in its thread's nursery.
    Young,
    /// It has left the nursery as a shared object, has survived [`Thread::collect`] of the young generation, or is
    /// garbage that has waited for a finalizer.
    Middle,
    /// It has survived any other collection.
    Old,
}

/// The collections of one [`Generation`] so far, in the whole process.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// How many there have been.
    pub collections: usize,
    /// How many of those since the last of an older generation.
    pub recent_collections: usize,
    /// The objects that they have freed.
    pub freed: usize,
}

static TOTALS: [[AtomicUsize; 3]; 3] = [const { [const { AtomicUsize::new(0) }; 3] }; 3];

impl Generation {
    /// What its collections have done. [`Thread::collect_local`] is none of them.
    pub fn totals(self) -> Totals {
        let [collections, recent_collections, freed] = TOTALS[self as usize].each_ref().map(|it| it.load(Relaxed));
        Totals { collections, recent_collections, freed }
    }

    fn count(self, collection: Collection) -> Collection {
        for (total, more) in TOTALS[self as usize].iter().zip([1, 1, collection.freed]) {
            total.fetch_add(more, Relaxed);
        }
        TOTALS[..self as usize].iter().for_each(|[_, recent, _]| recent.store(0, Relaxed));
        collection
    }
}

impl Scope {
    fn generation(self) -> Generation {
        match self {
            Scope::YoungLocal => Generation::Young,
            Scope::YoungShared => Generation::Middle,
            Scope::Local => Generation::Old,
            Scope::Generation(generation) => generation,
        }
    }
}

/// The thread holds its token exclusively, or has none.
fn collect_alone(record: &'static Record, scope: Scope) -> Collection {
    meter::flush();
    if scope.has_deferred() {
        thread_counts::flush_all();
    }
    let start = pacing::start(record);
    let outcome = LOCAL_PAUSES.time(|| {
        let _postponement = Postponement::begin();
        // SAFETY: the scope is local. Of local objects, only deferred ones are counted in the thread's table.
        unsafe { collect(record, scope) }
    });
    meter::flush();
    pacing::finish(record, scope, &start, &outcome);
    outcome.collection
}

/// All that was retired has been released.
fn collect_stopped(record: &'static Record, scope: Scope, world: StoppedWorld) -> Collection {
    #[cfg(feature = "checked")]
    (scope == Scope::FULL).then(|| crate::checker::heap::check(&world));
    meter::flush();
    let start = pacing::start(record);
    let outcome = FULL_PAUSES.time(|| {
        // SAFETY: the world is stopped. Detaching has emptied the others' tables of counts, and releasing this one's.
        let outcome = unsafe { collect(record, scope) };
        Record::all().filter(|other| scope == Scope::FULL && other.id != record.id).for_each(heap::sweep);
        outcome
    });
    drop(world);
    if scope == Scope::FULL {
        heap::sweep(record);
    }
    meter::flush();
    pacing::finish(record, scope, &start, &outcome);
    outcome.collection
}

/// Empties the nursery without a collection.
fn promote(record: &Record) {
    let (mut outcome, for_shared) = (Outcome::default(), pacing::space_for_young_shared());
    spaces::sort(record, &[Space::Nursery], |object, _| {
        let (bytes, space) = match object.has(flag::SHARED) {
            true => (&mut outcome.waiting_bytes, for_shared),
            false => (&mut outcome.local_bytes, Space::OldLocal),
        };
        *bytes += heap::size_of_object(object);
        space
    });
    meter::flush();
    pacing::note_promotion(record, &outcome);
}

impl Record {
    /// Frees the cycles of a thread that is exiting, and leaves the next one an empty nursery.
    pub fn collect_at_exit(&'static self) {
        if pacing::is_enabled() {
            _ = collect_alone(self, Scope::Local)
        } else {
            promote(self)
        }
        pacing::note_exit();
    }
}

impl Thread {
    /// The part of a safepoint that collects.
    pub(crate) fn collect_as_due(&mut self) {
        let record = self.record;
        if !pacing::take_prompt(record) {
            return;
        }
        if pacing::skips_collection(record) {
            promote(record);
        }
        // One collection may make the next due, but a destructor that allocates must not keep this going.
        for _ in 0..3 {
            let Some(scope) = pacing::due(record).find(|&scope| pacing::claim(scope)) else { return };
            scope.generation().count(if scope.is_local() {
                collect_alone(record, scope)
            } else {
                let world = self.stop_the_world();
                qsbr::release_all(record, &world);
                collect_stopped(record, scope, world)
            });
        }
    }

    /// The oldest generation that this thread's next safepoint is likely to collect.
    pub fn due_collection(&self) -> Option<Generation> {
        pacing::is_prompted(self.record).then(|| pacing::due(self.record).last())?.map(Scope::generation)
    }

    /// Frees the cycles among this thread's local objects. It stops no other thread.
    pub fn collect_local(&mut self) -> Collection {
        self.assert_not_destroying();
        collect_alone(self.record, Scope::Local)
    }

    /// Stops the world and frees all cycles, those local to other threads included.
    pub fn collect_all(&mut self) -> Collection {
        self.collect(Generation::Old)
    }

    /// Stops the world and frees the cycles among the objects of `generation` and the younger ones, on all threads.
    /// The older ones take none of its time.
    pub fn collect(&mut self, generation: Generation) -> Collection {
        if generation == Generation::Old {
            pacing::restart();
        }
        generation.count(collect_stopped(self.record, Scope::Generation(generation), self.stop_and_release()))
    }

    /// Keeps all collections away from the objects that exist now, until [`Thread::unfreeze`]. They are still freed by
    /// their counts, but new objects do not take their places. So a process that forks goes on sharing their memory.
    pub fn freeze(&mut self) -> Result<(), AllocError> {
        self.for_all_heaps(spaces::freeze)
    }

    /// Makes the frozen objects old.
    pub fn unfreeze(&mut self) -> Result<(), AllocError> {
        self.for_all_heaps(spaces::unfreeze)
    }

    fn for_all_heaps(&mut self, change: fn(&Record) -> bool) -> Result<(), AllocError> {
        let _world = self.stop_the_world();
        let failures = Record::all().filter(|record| !change(record)).count();
        if failures == 0 {
            return Ok(());
        }
        // An instance may be frozen while its class is not, and no collection would see that edge.
        for record in Record::all() {
            heap::for_each_object(record, |object, _| {
                if let Some(class) = object.class().filter(|_| spaces::is_frozen(object)) {
                    class.set(flag::IMMORTAL);
                }
            });
        }
        Err(AllocError)
    }

    /// About how many objects with a class this thread has in its nursery.
    pub fn young_count(&self) -> usize {
        let mut count = 0;
        spaces::for_each_young(self.record, |object| count += usize::from(object.class.load(Relaxed) != 0));
        count
    }

    /// Like [`Thread::objects`], for those of one generation, or else for the frozen ones.
    pub fn objects_of(&mut self, generation: Option<Generation>) -> Vec<Owned> {
        let (world, mut survivors) = (self.stop_the_world(), BTreeSet::new());
        Record::all()
            .for_each(|record| spaces::for_each_survivor(record, |object| _ = survivors.insert(object.address())));
        let generation_of = |object: &Header| match () {
            () if !object.has(flag::OLD) => Some(Generation::Young),
            () if survivors.contains(&object.address()) => Some(Generation::Middle),
            () => (!spaces::is_frozen(object)).then_some(Generation::Old),
        };
        self.objects_where(&world, |object| generation_of(object) == generation)
    }
}
