//! The cycle collector.
//!
//! It works on any set of objects, because an edge from outside the set shows as a count that nothing explains. So a
//! young collection needs no write barrier. No shared object points to a local one, so a cycle is wholly local or wholly
//! shared, and a set of one thread's local objects needs no other thread to stop.
//!
//! 1. Flag the objects of the [`Scope`] as unreached, and promote them.
//! 2. Subtract the edges inside the set from the counts. What keeps a count is held from outside.
//! 3. Put the counts back, and mark from those objects. Stacks, roots and class words hold deferred objects without a
//!    count. So those are only in a set that has all their possible instances, and marking starts from roots too.
//! 4. Clear the weak references to garbage. Garbage that needs finalizing is handed to the runtime, and it and
//!    all that it reaches survive until a later collection, soon, finds them unreachable again.
//! 5. Condemn the rest. Once the world goes on, drop their contents, and only then free their memory.

mod generations;
pub(crate) mod pacing;

use std::sync::atomic::Ordering::Relaxed;

pub use generations::{Generation, Totals};

use crate::checker::ledger;
use crate::destroy;
use crate::event::Event;
use crate::header::{Header, flag};
use crate::heap::spaces::{self, Space};
use crate::reference::Owned;
use crate::thread::Record;
use crate::trace::{self, Pass, Tracer};
use crate::word::Word;
use crate::{count, heap, object, weak};

/// What a collection did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Collection {
    /// The number of objects freed.
    pub freed: usize,
    /// The number of objects handed over in [`Event::Finalize`]. The next collection can free them.
    pub finalizing: usize,
}

/// The objects that a collection looks at.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    /// This thread's local objects that are not old.
    YoungLocal,
    /// All this thread's local objects.
    Local,
    /// The shared objects that are not old.
    YoungShared,
    /// All objects of this generation, and of the younger ones.
    Generation(Generation),
}

impl Scope {
    const FULL: Scope = Scope::Generation(Generation::Old);

    fn spaces(self) -> &'static [Space] {
        match self {
            Scope::YoungLocal => &[Space::Nursery, Space::LocalSurvivors],
            Scope::Local => &[Space::Nursery, Space::LocalSurvivors, Space::OldLocal],
            Scope::YoungShared => &[Space::Nursery, Space::SharedSurvivors],
            Scope::Generation(Generation::Young) => &[Space::Nursery],
            Scope::Generation(Generation::Middle) => &[Space::Nursery, Space::LocalSurvivors, Space::SharedSurvivors],
            Scope::Generation(Generation::Old) => &Space::UNFROZEN,
        }
    }

    fn is_local(self) -> bool {
        matches!(self, Scope::YoungLocal | Scope::Local)
    }

    fn has_deferred(self) -> bool {
        matches!(self, Scope::Local | Scope::FULL)
    }
}

/// What [`pacing`] wants to know of a collection. Bytes are those of the objects themselves.
#[derive(Default)]
struct Outcome {
    collection: Collection,
    garbage_bytes: usize,
    /// Of the objects in the set that have survived.
    local_bytes: usize,
    shared_bytes: usize,
    /// Of the shared objects that now wait for a collection of young shared ones.
    waiting_bytes: usize,
    traced_words: usize,
}

/// The objects of a collection. After marking, the garbage among them.
#[derive(Default)]
struct Set {
    objects: Vec<&'static Header>,
    /// The `shared` counts that are not zero, with the places of their objects.
    shared_counts: Vec<(usize, i32)>,
    classes_of_immortals: Vec<&'static Header>,
    /// True if there was no memory to list them all.
    is_incomplete: bool,
}

impl Set {
    #[inline(always)]
    fn add(&mut self, object: &'static Header) {
        let shared = object.shared.load(Relaxed);
        if self.objects.try_reserve(1).is_err() || (shared != 0 && self.shared_counts.try_reserve(1).is_err()) {
            self.is_incomplete = true;
            return;
        }
        if shared != 0 {
            self.shared_counts.push((self.objects.len(), shared));
        }
        object.set_unreached(true);
        self.objects.push(object);
    }

    /// Step 1, for one heap.
    fn gather(&mut self, record: &Record, scope: Scope, outcome: &mut Outcome) {
        let outside = if scope.has_deferred() { flag::IMMORTAL } else { flag::IMMORTAL | flag::DEFERRED };
        let (for_shared, local_before) = (pacing::space_for_young_shared(), outcome.local_bytes);
        spaces::sort(record, scope.spaces(), |object, from| {
            let (is_shared, size) = (object.has(flag::SHARED), heap::size_of_object(object));
            if is_shared && scope.is_local() {
                outcome.waiting_bytes += if from == Space::OldLocal { 0 } else { size };
                return if from == Space::OldLocal { Space::OldShared } else { for_shared };
            }
            if !is_shared && scope == Scope::YoungShared {
                return if from == Space::Nursery { from } else { Space::OldLocal };
            }
            if !object.has(outside) && !object.is_unreached() && !self.is_incomplete {
                *(if is_shared { &mut outcome.shared_bytes } else { &mut outcome.local_bytes }) += size;
                self.add(object);
            } else if scope.has_deferred()
                && let Some(class) = object.class().filter(|class| !class.has(flag::IMMORTAL))
            {
                self.is_incomplete |= self.classes_of_immortals.try_reserve(1).is_err();
                self.classes_of_immortals.extend(Some(class).filter(|_| !self.is_incomplete));
            }
            if scope != Scope::Generation(Generation::Young) {
                return Space::old_like(object);
            }
            outcome.waiting_bytes += if is_shared { size } else { 0 };
            Space::survivors_like(object)
        });
        if scope.has_deferred() {
            pacing::note_local_bytes(record, outcome.local_bytes - local_before);
        }
    }

    /// Step 3.
    fn mark_held(&mut self, tracer: &mut Tracer) {
        let mut shared_counts = std::mem::take(&mut self.shared_counts).into_iter().peekable();
        for (place, object) in self.objects.iter().enumerate() {
            let is_held = object.count() != 0;
            object.shared.store(shared_counts.next_if(|&(at, _)| at == place).map_or(0, |(_, count)| count), Relaxed);
            if is_held && object.is_unreached() {
                object.set_unreached(false);
                // SAFETY: it is in the set.
                unsafe { tracer.scan(object) };
                tracer.drain();
            }
        }
    }
}

/// The caller has a `Postponement` in force, whose end frees the garbage.
///
/// # Safety
/// The caller holds its token exclusively, or has none. Unless the scope is local, the world is stopped. No thread has
/// a count of an object of the scope in its own table.
unsafe fn collect(me: &'static Record, scope: Scope) -> Outcome {
    let records =
        || Record::all().take(if scope.is_local() { 0 } else { usize::MAX }).chain(scope.is_local().then_some(me));
    let (mut set, mut outcome, mut tracer) = (Set::default(), Outcome::default(), Tracer::new(Pass::Subtract, 0));
    records().for_each(|record| set.gather(record, scope, &mut outcome));
    // The queue then never has to grow, and most of its room is never touched.
    if set.is_incomplete || tracer.queue.try_reserve_exact(set.objects.len()).is_err() {
        set.objects.iter().for_each(|object| object.set_unreached(false));
        return outcome;
    }
    for object in &set.objects {
        // SAFETY: the caller's promise.
        unsafe { object::trace_contents(object, &mut tracer) };
    }
    outcome.traced_words = tracer.work;

    tracer.pass = Pass::Mark;
    set.mark_held(&mut tracer);
    if scope.has_deferred() {
        set.classes_of_immortals.iter().for_each(|class| tracer.reach(class));
        records().for_each(|record| reach_roots(record, &mut tracer));
        tracer.drain();
    }
    let mut garbage = set.objects;
    garbage.retain(|object| object.is_unreached());
    for object in &garbage {
        let size = heap::size_of_object(object);
        outcome.garbage_bytes += size;
        if object.has(flag::SHARED) {
            outcome.shared_bytes -= size;
        } else {
            outcome.local_bytes -= size;
            scope.has_deferred().then(|| pacing::note_local_garbage(heap::home_of(object), size));
        }
    }

    hand_over_finalizers(me, scope, &mut garbage, &mut tracer, &mut outcome);
    garbage.iter().for_each(|object| condemn(me, scope, object));
    outcome.collection.freed = garbage.len();
    me.private().destruction.add_garbage(garbage);
    outcome
}

pub(crate) fn reach_word(tracer: &mut Tracer, word: Word) {
    if !word.is_immediate() && word.is_value() {
        // SAFETY: roots and class words name live objects.
        tracer.reach(unsafe { Header::at(word.address()) });
    }
}

pub(crate) fn reach_roots(record: &Record, tracer: &mut Tracer) {
    record.private().roots.borrow().iter().for_each(|&word| reach_word(tracer, word));
    if let Some(scanner) = record.private().scanner.get() {
        // SAFETY: the scanner's thread is at a safepoint, as `set_stack_scanner` requires.
        unsafe { (scanner.scan)(scanner.context, &mut |stored| reach_word(tracer, ledger::resolve(stored))) }
    }
    for slots in record.private().stacks.borrow().iter() {
        // SAFETY: a stack is registered for as long as its slots are allocated, and changes only under the token.
        unsafe { slots.as_ref() }.iter().for_each(|slot| reach_word(tracer, ledger::resolve(slot.stored())));
    }
}

/// Step 4.
fn hand_over_finalizers(
    me: &'static Record,
    scope: Scope,
    garbage: &mut Vec<&'static Header>,
    tracer: &mut Tracer,
    outcome: &mut Outcome,
) {
    let watched = garbage.iter().filter(|object| object.has(flag::WEAK));
    let observers: Vec<_> = watched.flat_map(|object| weak::clear_short(object)).collect();
    // An observer that is garbage itself is not told, since its own short references are now cleared.
    for observer in observers {
        if let Some(address) = observer.target().filter(|_| !scope.is_local()) {
            // SAFETY: the world is stopped, and nothing has been freed yet.
            adopt(me, unsafe { Header::at(address) });
        }
        // In a local collection, another thread may be dropping it right now.
        observer.upgrade().into_iter().for_each(|observer| me.post(Event::Notify(observer)));
    }

    for object in garbage.iter().filter(|object| object.needs_finalizing()) {
        outcome.collection.finalizing += 1;
        object.set_exclusively(flag::FINALIZED);
        tracer.reach(object);
        adopt(me, object);
        // SAFETY: `retain` makes a heap word, and this thread may now reach the object.
        me.post(Event::Finalize(unsafe { Owned::from_word(count::retain(object)) }));
    }
    if outcome.collection.finalizing != 0 {
        tracer.drain();
        for object in garbage.extract_if(.., |object| !object.is_unreached()) {
            outcome.waiting_bytes += if object.has(flag::SHARED) { heap::size_of_object(object) } else { 0 };
            spaces::rejuvenate(object);
        }
    }
}

/// Lets this thread run the event of an object that may be local to a stopped one.
fn adopt(me: &Record, object: &Header) {
    if !object.has(flag::SHARED) && heap::home_of(object).id != me.id {
        trace::share(object);
    }
}

/// Step 5.
fn condemn(me: &Record, scope: Scope, object: &Header) {
    #[cfg(feature = "checked")]
    Record::all().for_each(|record| ledger::check_unreferenced(record, object));
    if object.has(flag::WEAK) {
        weak::clear_all(object);
    }
    object.set_unreached(false);
    object.disown();
    // The thread that a local object is from will run meanwhile. It leaves shared objects alone.
    let is_foreign = !scope.is_local() && heap::home_of(object).id != me.id;
    object.set_exclusively(destroy::CONDEMNED | if is_foreign { flag::SHARED } else { 0 });
}
