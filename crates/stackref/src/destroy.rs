//! Freeing objects, and running their destructors.
//!
//! A destructor is the user's code: it may panic, or wait for a lock whose holder waits for the heap. So none runs while
//! the world is stopped or a latch is held, and a panic goes on only when the heap is whole again.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::Relaxed;

use crate::event::Event;
use crate::header::{Header, SHARED_ONE, flag};
use crate::reference::Owned;
use crate::thread::{self, Record};
use crate::{heap, object, weak};

/// Destruction recurses this deep, then continues from a list.
const MAX_DEPTH: u32 = 48;
/// Makes counting, collections and heap walks pass over an object that is about to be freed.
pub(crate) const CONDEMNED: u8 = flag::IMMORTAL;

/// The destruction that one thread is in the middle of.
#[derive(Default)]
pub(crate) struct Destruction {
    depth: Cell<u32>,
    /// Whether any of the fields below has work for [`finish`].
    has_work: Cell<bool>,
    /// Objects without a count.
    postponed: RefCell<Vec<&'static Header>>,
    /// Objects that only each other refer to.
    garbage: RefCell<Vec<&'static Header>>,
    panic: Cell<Option<Box<dyn Any + Send>>>,
    is_token_dropped: Cell<bool>,
    is_dropping_garbage: Cell<bool>,
}

impl Destruction {
    /// Whether the heap may hold a half-dropped object, so that the thread must not detach.
    pub fn is_running(&self) -> bool {
        self.depth.get() != 0
    }

    pub fn has_work(&self) -> bool {
        self.has_work.get()
    }

    /// Whether the counts that this thread drops may be of another thread's local objects.
    #[inline]
    pub fn is_dropping_garbage(&self) -> bool {
        self.is_dropping_garbage.get()
    }

    /// For a destructor that drops the thread's token.
    pub fn release_token_afterwards(&self) {
        self.is_token_dropped.set(true);
        self.has_work.set(true);
    }

    /// Takes over objects that are [`CONDEMNED`], and have no owner. A [`Postponement`] is in force.
    pub fn add_garbage(&self, objects: Vec<&'static Header>) {
        let mut garbage = self.garbage.borrow_mut();
        self.has_work.set(self.has_work.get() || !objects.is_empty());
        if garbage.is_empty() { *garbage = objects } else { garbage.extend(objects) }
    }
}

/// Until this is dropped, what the thread would destroy only joins a list. The thread stays attached meanwhile.
pub(crate) struct Postponement {
    depth: u32,
}

impl Postponement {
    pub fn begin() -> Postponement {
        Postponement { depth: attached_record().private().destruction.depth.replace(MAX_DEPTH) }
    }
}

impl Drop for Postponement {
    fn drop(&mut self) {
        let record = attached_record();
        let destruction = &record.private().destruction;
        if self.depth == 0 && destruction.has_work() {
            // They are freed in the order of their deaths.
            destruction.postponed.borrow_mut().reverse();
            return finish(record);
        }
        destruction.depth.set(self.depth);
    }
}

fn attached_record() -> &'static Record {
    thread::current().expect("the thread is attached")
}

/// A destructor's panic waits for [`finish`], so that no half-dropped object stays in the heap.
///
/// # Safety
/// Nothing uses the contents of `object` again.
#[inline(always)]
unsafe fn drop_contents(destruction: &Destruction, object: &Header) {
    // SAFETY: the caller's promise.
    if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(|| unsafe { object::drop_contents(object) })) {
        postpone_panic(destruction, panic);
    }
}

#[cold]
fn postpone_panic(destruction: &Destruction, panic: Box<dyn Any + Send>) {
    destruction.has_work.set(true);
    // Dropping an earlier one could panic again.
    std::mem::forget(destruction.panic.replace(Some(panic)));
}

/// Frees an object, or queues it for finalizing. No code of the runtime runs meanwhile.
///
/// # Safety
/// The thread is attached, and has just given up the object's last count. If the object is local, that count
/// is still in its header.
#[inline]
pub(crate) unsafe fn destroy(object: &Header) {
    // SAFETY: the caller's promise.
    let record = unsafe { thread::current().unwrap_unchecked() };
    let unusual = object.has(flag::DEFERRED | flag::IMMORTAL | flag::WEAK | flag::FINALIZE)
        || object.class().is_some_and(|class| class.has(flag::FINALIZE_INSTANCES));
    if unusual && survives(record, object) {
        return;
    }
    #[cfg(feature = "checked")]
    crate::checker::ledger::check_unreferenced(record, object);
    let destruction = &record.private().destruction;
    let depth = destruction.depth.get();
    if depth >= MAX_DEPTH {
        // SAFETY: the object stays allocated until `finish` takes it from the list.
        return postpone(destruction, unsafe { Header::at(object.address()) });
    }
    destruction.depth.set(depth + 1);
    // SAFETY: rule 1: nothing refers to the object.
    unsafe {
        drop_contents(destruction, object);
        heap::free(record, object);
    }
    if destruction.has_work() && depth == 0 {
        return finish(record);
    }
    destruction.depth.set(depth);
}

#[cold]
#[inline(never)]
fn postpone(destruction: &Destruction, object: &'static Header) {
    object.disown();
    object.set(CONDEMNED);
    destruction.has_work.set(true);
    destruction.postponed.borrow_mut().push(object);
}

#[cold]
fn survives(record: &Record, object: &Header) -> bool {
    if object.has(flag::DEFERRED | flag::IMMORTAL) {
        return true;
    }
    if object.needs_finalizing() {
        object.set(flag::FINALIZED);
        if object.has(flag::SHARED) {
            object.shared.fetch_add(SHARED_ONE, Relaxed);
        }
        // SAFETY: the object has one count again, which the event takes.
        record.post(Event::Finalize(unsafe { Owned::from_word(object.counted_word()) }));
        return true;
    }
    if object.has(flag::WEAK) {
        for observer in weak::clear_all(object).iter().filter_map(weak::Anchor::upgrade) {
            record.post(Event::Notify(observer));
        }
    }
    false
}

/// Ends the outermost destruction: frees what has had to wait, and lets a destructor's panic go on.
#[cold]
fn finish(record: &'static Record) {
    let destruction = &record.private().destruction;
    destruction.depth.set(1);
    free_garbage(record, &destruction.garbage.take());
    loop {
        let Some(object) = destruction.postponed.borrow_mut().pop() else { break };
        // SAFETY: `destroy` found that nothing refers to the object.
        unsafe {
            drop_contents(destruction, object);
            heap::free(record, object);
        }
    }
    destruction.has_work.set(false);
    destruction.depth.set(0);
    let panic = destruction.panic.take();
    if destruction.is_token_dropped.take() {
        thread::release_token(record);
    }
    if let Some(panic) = panic {
        panic::resume_unwind(panic);
    }
}

fn free_garbage(record: &Record, garbage: &[&Header]) {
    let destruction = &record.private().destruction;
    destruction.is_dropping_garbage.set(true);
    // SAFETY: only garbage refers to garbage, and by rule 4 of `Trace` no destructor reads another piece of it.
    garbage.iter().for_each(|object| unsafe { drop_contents(destruction, object) });
    destruction.is_dropping_garbage.set(false);
    // SAFETY: its contents are dropped, and so is every reference to it.
    garbage.iter().for_each(|object| unsafe { heap::free(record, object) });
}
