//! The cycle collector.
//!
//! No shared object points to a local one, so a cycle is wholly local or wholly shared. A *local* collection
//! takes one thread's local objects and stops nobody. A *full* one stops the world and takes everything.
//!
//! 1. Subtract the edges inside the set from the counts. What keeps a count is held from outside.
//! 2. Mark from those objects, from the uncounted words of stacks and roots, and through class words,
//!    restoring the counts on the way. Then restore the edges of what is left: the garbage.
//! 3. Clear the weak references to garbage. Garbage that needs finalizing is handed to the runtime, and it and
//!    all that it reaches survive until a later collection finds them unreachable again.
//! 4. Condemn the rest. Once the world goes on, drop their contents, and only then free their memory.
//!
//! A thread collects when it has allocated as much again as survived its last collection, so the work is
//! proportional to allocation. The world stops when the shared objects have grown by the size of the whole heap.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use crate::checker::ledger;
use crate::destroy::{self, Postponement};
use crate::event::Event;
use crate::header::{Header, flag};
use crate::heap::{self, MIN_ALLOWANCE};
use crate::reference::Owned;
use crate::statistics::{FULL_PAUSES, LOCAL_PAUSES};
use crate::thread::{Record, Thread};
use crate::trace::{self, Pass, Tracer};
use crate::word::Word;
use crate::world::StoppedWorld;
use crate::{count, object, thread_counts, weak};

static AUTOMATIC: AtomicBool = AtomicBool::new(true);
/// The total of shared bytes at which a full collection is due.
static SHARED_LIMIT: AtomicUsize = AtomicUsize::new(MIN_ALLOWANCE);

/// Turns collection at safepoints on or off, for all threads.
pub fn set_automatic_collection(enabled: bool) {
    AUTOMATIC.store(enabled, Relaxed);
}

/// Whether safepoints collect.
pub fn automatic_collection() -> bool {
    AUTOMATIC.load(Relaxed)
}

/// What a collection did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Collection {
    /// The number of objects freed.
    pub freed: usize,
    /// The number of objects handed over in [`Event::Finalize`]. The next collection can free them.
    pub finalizing: usize,
}

/// One heap's part in a collection.
struct Member {
    record: &'static Record,
    /// The objects of the set; after marking, the garbage among them.
    objects: Vec<&'static Header>,
    /// False if there was no memory to list them all.
    is_complete: bool,
    bytes: usize,
    shared_bytes: usize,
}

pub(crate) fn collect_as_due(thread: &mut Thread) {
    if !automatic_collection() {
        return thread.record.private().heap.grant(0);
    }
    thread.collect_local();
    if total_shared_bytes() > SHARED_LIMIT.load(Relaxed) {
        thread.collect_all();
    }
}

fn total_shared_bytes() -> usize {
    Record::all().map(|record| record.shared_bytes.load(Relaxed)).sum()
}

pub(crate) fn collect_local(record: &'static Record) -> Collection {
    thread_counts::flush_all();
    // SAFETY: only this thread reaches its local objects, and it holds its token exclusively.
    let collect = || unsafe { collect(record, &[record], flag::SHARED | flag::IMMORTAL) }.0;
    LOCAL_PAUSES.time(|| {
        let postponement = Postponement::begin();
        let collection = collect();
        drop(postponement);
        heap::sweep(record);
        collection
    })
}

pub(crate) fn collect_all(record: &'static Record, world: StoppedWorld) -> Collection {
    #[cfg(feature = "checked")]
    crate::checker::heap::check(&world);
    let records: Vec<_> = Record::all().collect();
    // SAFETY: the world is stopped.
    let (collection, survived) = FULL_PAUSES.time(|| unsafe { collect(record, &records, flag::IMMORTAL) });
    SHARED_LIMIT.store(total_shared_bytes() + survived.max(MIN_ALLOWANCE), Relaxed);
    records.iter().filter(|other| other.id != record.id).for_each(|other| heap::sweep(other));
    drop(world);
    heap::sweep(record);
    collection
}

/// Returns what it did, and the bytes that survived.
///
/// # Safety
/// No other thread touches the private parts of `records`, or their objects that have none of the flags in `skip`.
unsafe fn collect(me: &'static Record, records: &[&'static Record], skip: u8) -> (Collection, usize) {
    let mut tracer = Tracer::new(Pass::Subtract, skip);
    let mut classes_of_immortals = Vec::new();
    let mut members: Vec<_> = records.iter().map(|record| enlist(record, skip, &mut classes_of_immortals)).collect();
    if members.iter().any(|member| !member.is_complete) {
        return (Collection::default(), members.iter().map(give_up).sum());
    }
    for object in members.iter().flat_map(|member| &member.objects) {
        // SAFETY: the caller's promise.
        unsafe { object::trace_contents(object, &mut tracer) };
    }
    let words_per_heap = tracer.work / records.len();

    tracer.pass = Pass::RestoreAndMark;
    for word in classes_of_immortals {
        reach_word(&mut tracer, word);
    }
    records.iter().for_each(|record| reach_roots(record, &mut tracer));
    for object in members.iter().flat_map(|member| &member.objects) {
        if object.has(flag::UNREACHED) && object.count() != 0 {
            tracer.reach(object);
        }
        tracer.drain();
    }

    keep_unreached(&mut members);
    tracer.pass = Pass::Restore;
    for object in members.iter().flat_map(|member| &member.objects) {
        // SAFETY: the caller's promise.
        unsafe { object::trace_contents(object, &mut tracer) };
    }

    // Garbage that waits for its finalizer has not survived, and a local collection only steps over shared objects.
    for member in &members {
        let garbage: usize = member.objects.iter().map(|object| heap::size_of_object(object)).sum();
        let untraced = if skip & flag::SHARED == 0 { 0 } else { member.shared_bytes / 4 * 3 };
        member.record.private().heap.grant(member.bytes - garbage - untraced + words_per_heap * size_of::<Word>());
    }
    let finalizing = hand_over_finalizers(me, &mut members, &mut tracer);
    let freed = members.iter_mut().map(|member| condemn_garbage(me, member)).sum();
    (Collection { freed, finalizing }, members.iter().map(|member| member.bytes).sum())
}

fn enlist(record: &'static Record, skip: u8, classes_of_immortals: &mut Vec<Word>) -> Member {
    let mut member = Member { record, objects: Vec::new(), is_complete: true, bytes: 0, shared_bytes: 0 };
    heap::for_each_object(record, |object, size| {
        member.bytes += size;
        if object.has(flag::SHARED) {
            member.shared_bytes += size;
        }
        if !object.has(skip) {
            member.is_complete = member.is_complete && member.objects.try_reserve(1).is_ok();
            if member.is_complete {
                object.set_exclusively(flag::UNREACHED);
                // SAFETY: only this collection can free an object of its set.
                member.objects.push(unsafe { Header::at(object.address()) });
            }
        } else if !object.has(skip & flag::SHARED) {
            classes_of_immortals.extend(object.class().filter(|class| !class.has(skip)).map(Header::uncounted_word));
        }
    });
    member
}

/// Leaves the cycles of a heap alone, for want of memory. Returns its bytes.
fn give_up(member: &Member) -> usize {
    member.objects.iter().for_each(|object| object.clear_exclusively(flag::UNREACHED));
    member.record.private().heap.grant(member.bytes);
    member.bytes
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

fn keep_unreached(members: &mut [Member]) {
    members.iter_mut().for_each(|member| member.objects.retain(|object| object.has(flag::UNREACHED)));
}

/// Step 3. Returns the number of objects to finalize.
fn hand_over_finalizers(me: &'static Record, members: &mut [Member], tracer: &mut Tracer) -> usize {
    let garbage = || members.iter().flat_map(|member| &member.objects).copied();
    let observers: Vec<_> = garbage().filter(|object| object.has(flag::WEAK)).flat_map(weak::clear_short).collect();
    let finalizing: Vec<_> = garbage().filter(|object| object.needs_finalizing()).collect();
    // An observer that is garbage itself is not told, since its own short references are now cleared.
    for observer in observers {
        if let Some(address) = observer.target().filter(|_| members.len() > 1) {
            // SAFETY: the world is stopped, and nothing has been freed yet.
            adopt(me, unsafe { Header::at(address) });
        }
        // In a local collection, another thread may be dropping it right now.
        observer.upgrade().into_iter().for_each(|observer| me.post(Event::Notify(observer)));
    }

    tracer.pass = Pass::Mark;
    finalizing.iter().for_each(|object| tracer.reach(object));
    tracer.drain();
    keep_unreached(members);

    for object in &finalizing {
        object.set_exclusively(flag::FINALIZED);
        if members.len() > 1 {
            adopt(me, object);
        }
        // SAFETY: `retain` makes a heap word, and this thread may now reach the object.
        me.post(Event::Finalize(unsafe { Owned::from_word(count::retain(object)) }));
    }
    finalizing.len()
}

/// Lets this thread run the event of an object that may be local to one that sleeps. The world is stopped.
fn adopt(me: &Record, object: &Header) {
    if object.owner() != me.id {
        trace::share(object);
    }
}

/// Step 4. Returns the number of objects that will be freed.
fn condemn_garbage(me: &Record, member: &mut Member) -> usize {
    let garbage = std::mem::take(&mut member.objects);
    for &object in &garbage {
        #[cfg(feature = "checked")]
        Record::all().for_each(|record| ledger::check_unreferenced(record, object));
        if object.has(flag::WEAK) {
            weak::clear_all(object);
        }
        let size = heap::size_of_object(object);
        member.bytes -= size;
        if object.has(flag::SHARED) {
            member.shared_bytes = member.shared_bytes.saturating_sub(size);
        }
        destroy::condemn(object);
        if member.record.id != me.id {
            // Its thread will run meanwhile. It leaves shared objects alone, and takes their blocks back from others.
            object.set_exclusively(flag::SHARED);
        }
    }
    member.record.shared_bytes.store(member.shared_bytes, Relaxed);
    let freed = garbage.len();
    me.private().destruction.add_garbage(garbage);
    freed
}
