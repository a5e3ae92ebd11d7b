//! Quiescent-state-based reclamation. Its grace periods make reading a shared cell a plain load (rule 5).
//!
//! A writer does not release what it unlinks, because a reader may have just loaded it. It *retires* it:
//!
//! 1. If no other thread is attached, the release happens at once.
//! 2. Otherwise it joins the thread's open batch, which its next safepoint seals with a new epoch.
//! 3. Every safepoint flushes its thread's own counts of cooling objects, and publishes the epoch that it has seen.
//! 4. A batch is released once all attached threads have seen its epoch.
//! 5. A thread that detaches leaves its batches to those that are still running. The last one releases them.
//! 6. When more than [`MAX_RETIRED_BYTES`] wait, a thread that has added to them stops the world and releases all.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::fence;

use crate::header::Header;
use crate::statistics::RETIRED_BYTES;
use crate::sync::{AtomicBool, AtomicU64, Mutex, weakened};
use crate::thread::{self, Record};
use crate::word::Word;
use crate::world::StoppedWorld;
use crate::{count, heap, thread_counts};

/// A batch of this many bytes does not wait for the threads' next regular safepoints.
const URGENT_BYTES: usize = 1 << 20;
const MAX_RETIRED_BYTES: usize = 64 << 20;
/// What an object counts as at least, since it may hold others.
const MIN_OBJECT_BYTES: usize = 64;

static EPOCH: AtomicU64 = AtomicU64::new(0);
static ORPHANS: Mutex<Vec<Batch>> = Mutex::new(Vec::new());
static HAS_ORPHANS: AtomicBool = AtomicBool::new(false);

pub(crate) enum Retired {
    /// A counted word of a shared object.
    Count(Word),
    /// The weight that keeps an object alive while it cools.
    Cooling(Word),
    /// The storage of a cell, whose words have moved elsewhere.
    Buffer { address: usize, size: usize },
}

#[derive(Default)]
struct Batch {
    epoch: u64,
    items: Vec<Retired>,
    bytes: usize,
}

/// What one thread has retired and not yet released.
#[derive(Default)]
pub(crate) struct RetireList {
    open: Batch,
    sealed: VecDeque<Batch>,
}

impl Retired {
    fn bytes(&self) -> usize {
        match *self {
            Retired::Count(word) | Retired::Cooling(word) => {
                // SAFETY: the word keeps its object alive.
                heap::size_of_object(unsafe { Header::at(word.0) }).max(MIN_OBJECT_BYTES)
            }
            Retired::Buffer { size, .. } => size,
        }
    }

    fn release(self) {
        // SAFETY: `retire` was given the count or the buffer, and no thread can be reading it any more.
        unsafe {
            match self {
                Retired::Count(word) => count::close(word),
                Retired::Cooling(word) => count::finish_cooling(Header::at(word.0)),
                Retired::Buffer { address, size } => {
                    heap::free_buffer(std::ptr::with_exposed_provenance_mut(address), size);
                }
            }
        }
    }
}

impl Batch {
    fn release(self) {
        RETIRED_BYTES.fetch_sub(self.bytes, Relaxed);
        self.items.into_iter().for_each(Retired::release);
    }
}

impl RetireList {
    fn seal(&mut self) {
        if self.open.items.is_empty() {
            return;
        }
        self.open.epoch = EPOCH.fetch_add(1, SeqCst) + 1;
        RETIRED_BYTES.fetch_add(self.open.bytes, Relaxed);
        if self.open.bytes >= URGENT_BYTES {
            Record::all().for_each(Record::interrupt);
        }
        self.sealed.push_back(std::mem::take(&mut self.open));
    }
}

pub(crate) fn epoch() -> u64 {
    EPOCH.load(Acquire)
}

/// # Safety
/// The caller owns `item`, has unlinked it from its cell, and holds no view that was read from there.
pub(crate) unsafe fn retire(item: Retired) {
    thread::while_attached(|record| {
        if thread::is_alone() {
            return item.release();
        }
        let open = &mut record.private().retired.borrow_mut().open;
        open.bytes += item.bytes();
        open.items.push(item);
        if open.bytes >= URGENT_BYTES {
            record.interrupt();
        }
    });
}

/// Leaves a count to the next thread that passes a safepoint, or to the last that detaches.
///
/// # Safety
/// The caller gives up the count, which is of a shared object and needs no grace period.
pub(crate) unsafe fn leave_to_others(word: Word) {
    let mut orphans = ORPHANS.lock();
    orphans.push(Batch { epoch: 0, items: vec![Retired::Count(word)], bytes: 0 });
    HAS_ORPHANS.store(true, SeqCst);
}

fn oldest_epoch_of_others(record: &Record) -> u64 {
    fence(SeqCst);
    Record::all().filter(|other| other.id != record.id).map(|other| other.epoch.load(Acquire)).min().unwrap_or(u64::MAX)
}

pub(crate) fn pass_safepoint(record: &Record) {
    let mut retired = record.private().retired.borrow_mut();
    retired.seal();
    let epoch = epoch();
    if epoch != record.epoch.load(Relaxed) {
        if !weakened!(CoolWithoutFlush) {
            thread_counts::flush_cooling();
        }
        record.epoch.store(epoch, Release);
    }
    if HAS_ORPHANS.load(Relaxed) {
        retired.sealed.extend(take_orphans());
    }
    if retired.sealed.is_empty() {
        return;
    }
    let seen_by_all = if weakened!(NoGracePeriod) { u64::MAX } else { oldest_epoch_of_others(record) };
    let (expired, waiting): (VecDeque<_>, _) = retired.sealed.drain(..).partition(|batch| batch.epoch <= seen_by_all);
    retired.sealed = waiting;
    drop(retired);
    expired.into_iter().for_each(Batch::release);
}

/// Whether the thread must wait for the others, before it retires still more.
pub(crate) fn is_over_budget(record: &Record) -> bool {
    !record.private().retired.borrow().sealed.is_empty() && RETIRED_BYTES.load(Relaxed) > MAX_RETIRED_BYTES
}

pub(crate) fn has_orphans() -> bool {
    HAS_ORPHANS.load(SeqCst) && !weakened!(OrphansStay)
}

fn take_orphans() -> Vec<Batch> {
    let mut orphans = ORPHANS.lock();
    HAS_ORPHANS.store(false, Relaxed);
    std::mem::take(&mut *orphans)
}

/// Leaves nothing waiting on a thread that is about to detach.
pub(crate) fn hand_over(record: &Record) {
    pass_safepoint(record);
    // What that has released may have made more objects cool.
    while !record.private().retired.borrow().open.items.is_empty() {
        pass_safepoint(record);
    }
    thread_counts::flush_all();
    let mut retired = record.private().retired.borrow_mut();
    if !retired.sealed.is_empty() {
        let mut orphans = ORPHANS.lock();
        orphans.extend(retired.sealed.drain(..));
        HAS_ORPHANS.store(true, Relaxed);
    }
}

/// Releases all that any thread has retired.
pub(crate) fn release_all(record: &Record, _: &StoppedWorld) {
    hand_over(record);
    take_orphans().into_iter().for_each(Batch::release);
    thread_counts::flush_all();
}
