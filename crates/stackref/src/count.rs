//! Biased counting, and hot objects.
//!
//! - The owner counts in `local` with plain instructions. Every other thread counts in `shared` atomically.
//! - While there is an owner, `shared` never goes below zero. A release that would take it there is mailed to the
//!   owner, or done on the owner's behalf if it is detached.
//! - When `local` reaches zero the owner gives the object up and sets `MERGED`. Whoever then finds `shared`
//!   at zero destroys the object. The owner writes nothing after setting `MERGED`.
//! - An object that other threads count often is merged and becomes `HOT`: it is counted in [`thread_counts`].
//! - When the header's count of a hot object runs out, the object *cools*. One atomic step clears `HOT` and adds
//!   [`COOLING`], which outweighs all threads' counts. Each thread flushes its own at its next safepoint, and after
//!   that grace period `COOLING` is taken away again, which leaves the true count.
//! - A deferred object is always hot, and never cools. A collection flushes all threads' counts first.
//! - A hot or immortal object has no owner, so the owner's path needs no test for either.
//! - A count that reaches [`LIMIT`] makes its object immortal.
//! - A detached thread never waits for an attached one to count a shared object: it may hold a lock that the other needs.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::bias::Bias;
use crate::destroy::destroy;
use crate::header::{HOT, Header, MERGED, SHARED_ONE, flag};
use crate::qsbr::{self, Retired};
use crate::reference::Ref;
use crate::statistics::{self, Contention, Counter};
use crate::sync::{self, AtomicU32, weakened};
use crate::thread::{self, Record};
use crate::thread_counts::{self, MAX_THREAD_COUNT};
use crate::word::Word;
use crate::{heap, world};

/// Low enough that the collector can subtract both shares from `shared` without overflow.
const LIMIT: u32 = 1 << 27;
/// More than all threads can have in their tables of one object, in the units of `shared`.
const COOLING: i32 = 2 * (MAX_THREAD_COUNT as i32 + 1) * (u16::MAX as i32 + 1) * SHARED_ONE;
/// A thread makes the object of every so many of its atomic counts hot. So an object's chance grows with its use.
pub(crate) const COUNTS_PER_HEATING: u32 = if cfg!(feature = "shuttle") { 3 } else { 61 };

#[inline(always)]
fn owned_here(header: &Header) -> bool {
    header.owner() == thread::current_id()
}

/// Adds a count, if a plain increment does it.
#[inline(always)]
pub(crate) fn retain_plainly(header: &Header) -> bool {
    let is_plain = header.try_increment(thread::current_bias());
    if is_plain {
        statistics::note(Counter::PlainUpdate);
    }
    is_plain
}

/// Adds a count, if this thread's table can take it.
#[inline(always)]
pub(crate) fn retain_in_thread(header: &Header) -> bool {
    header.is_hot() && thread::is_attached() && thread_counts::try_add(header)
}

/// Adds a count, and returns the word that holds it.
#[inline(always)]
pub(crate) fn retain(header: &Header) -> Word {
    if retain_plainly(header) {
        return header.counted_word();
    }
    if header.has(flag::IMMORTAL) {
        return header.uncounted_word();
    }
    retain_foreign(header);
    header.counted_word()
}

/// Another word for the value of a heap word, with a count of its own if that has one.
///
/// # Safety
/// The word's count, if any, is held meanwhile.
#[inline(always)]
pub(crate) unsafe fn duplicate(word: Word) -> Word {
    // SAFETY: rule 1: the count keeps the object alive.
    let header = || unsafe { Header::at(word.0) };
    if word.is_counted() && !retain_plainly(header()) {
        retain_foreign(header());
    }
    word
}

#[inline(never)]
fn retain_foreign(header: &Header) {
    if !header.has(flag::IMMORTAL) && !retain_in_thread(header) {
        retain_slowly(header);
    }
}

#[inline(never)]
fn retain_slowly(header: &Header) {
    if !thread::is_attached() && header.has(flag::SHARED) {
        return retain_detached(header);
    }
    thread::while_attached(|record| {
        if retain_plainly(header) {
            return;
        }
        if owned_here(header) && header.owners_share() + 1 < LIMIT {
            statistics::note(Counter::PlainUpdate);
            return header.increment_with_carry();
        }
        if header.is_hot() {
            return thread_counts::add(header);
        }
        add_atomically(header, 1);
        let atomic_counts = &record.private().atomic_counts;
        if owned_here(header) {
            header.set(flag::IMMORTAL);
        } else if atomic_counts.replace(atomic_counts.get() + 1) + 1 == COUNTS_PER_HEATING {
            atomic_counts.set(0);
            // SAFETY: we have just counted the object.
            let object = unsafe { Ref::from_word(header.counted_word()) };
            statistics::sample(record, Contention::AtomicCounts, Some(object));
            heat(header);
        }
    });
}

/// Attaching could wait, and detaching again could run destructors.
#[cold]
fn retain_detached(header: &Header) {
    static ATOMIC_COUNTS: AtomicU32 = AtomicU32::new(0);
    world::between_collections(|| {
        add_atomically(header, 1);
        if ATOMIC_COUNTS.fetch_add(1, Relaxed).is_multiple_of(COUNTS_PER_HEATING) {
            heat(header);
        }
    });
}

/// Adds `counts` to the header of a live object.
pub(crate) fn add_atomically(header: &Header, counts: i32) {
    statistics::note(Counter::AtomicUpdate);
    saturate(header, header.shared.fetch_add(counts * SHARED_ONE, Relaxed));
}

fn saturate(header: &Header, shared: i32) {
    if shared / SHARED_ONE >= LIMIT as i32 {
        header.set(flag::IMMORTAL);
    }
}

/// Makes an object hot, now or at its owner's next safepoint. The caller holds a count.
fn heat(header: &Header) {
    if header.shared.load(Acquire) & MERGED != 0 {
        header.shared.fetch_or(HOT, AcqRel);
    } else if let Some(owner) = Record::with_id(header.owner()) {
        let mut inbox = owner.inbox.lock();
        if header.owner() != owner.id {
        } else if inbox.attached && !weakened!(HeatWithoutMail) {
            header.shared.fetch_add(SHARED_ONE, Relaxed);
            inbox.heatings.push(header.counted_word());
            owner.has_mail.store(true, Relaxed);
        } else {
            // Rule 4: the owner cannot attach while we hold its inbox.
            give_up_bias(header, HOT);
        }
    }
}

/// Adds a count unless the last one is gone. The caller keeps the block from being freed meanwhile.
pub(crate) fn try_retain(header: &Header) -> Option<Word> {
    if owned_here(header) || header.has(flag::DEFERRED | flag::IMMORTAL) {
        return Some(retain(header));
    }
    if retain_in_thread(header) {
        return Some(header.counted_word());
    }
    statistics::note(Counter::AtomicUpdate);
    let add = |shared| (shared != MERGED).then_some(shared + SHARED_ONE);
    saturate(header, header.shared.try_update(AcqRel, Acquire, add).ok()?);
    Some(header.counted_word())
}

/// Drops a count, if a plain decrement does it and it is not the last.
///
/// # Safety
/// The caller holds a count, and gives it up if the result is true.
#[inline(always)]
pub(crate) unsafe fn release_plainly(header: &Header) -> bool {
    let is_plain = header.try_decrement(thread::current_bias());
    if is_plain {
        statistics::note(Counter::PlainUpdate);
    }
    is_plain
}

/// # Safety
/// The caller gives up whatever count `word` holds.
#[inline(always)]
pub(crate) unsafe fn close(word: Word) {
    if word.is_counted() {
        // SAFETY: rule 1: the count keeps the object alive, and the caller hands it over.
        unsafe {
            let header = Header::at(word.0);
            if !release_plainly(header) {
                release_slowly(header);
            }
        }
    }
}

/// # Safety
/// The caller gives up a count that [`release_plainly`] has refused.
#[inline(never)]
unsafe fn release_slowly(header: &Header) {
    // SAFETY: the caller's count is passed on, and `destroy` gets an object that has none left.
    unsafe {
        if owned_here(header) {
            statistics::note(Counter::PlainUpdate);
            if !header.decrement_with_borrow() && (!header.has(flag::SHARED) || merge(header)) {
                destroy(header);
            }
        } else if !thread_counts::remove(header) {
            release_foreign(header);
        }
    }
}

/// Gives up the owner's last count and the bias with it. Returns whether no count is left.
#[inline(never)]
fn merge(header: &Header) -> bool {
    if weakened!(WriteAfterMerge) {
        return (header.shared.fetch_or(MERGED, AcqRel) == 0, header.disown()).0;
    }
    header.disown();
    // Without a count, only a weak reference could lead another thread here.
    if header.shared.load(Acquire) == 0 && (!header.has(flag::WEAK) || weakened!(MergeIgnoresWeak)) {
        header.shared.store(MERGED, Relaxed);
        return true;
    }
    statistics::note(Counter::AtomicUpdate);
    header.shared.fetch_or(MERGED, AcqRel) == 0
}

/// # Safety
/// The caller gives up a count.
#[inline(never)]
unsafe fn release_foreign(header: &Header) {
    if header.has(flag::IMMORTAL) {
        return;
    }
    // SAFETY: the caller's count is passed on.
    let Some(record) = thread::current() else { return unsafe { release_detached(header) } };
    if record.private().destruction.is_dropping_garbage() && release_local_of_another(record, header) {
        return;
    }
    while !header.has(flag::IMMORTAL) {
        statistics::note(Counter::AtomicUpdate);
        let shared = header.shared.load(Acquire);
        if shared & MERGED != 0 {
            // SAFETY: the caller's count is passed on.
            return unsafe { release_merged(header, SHARED_ONE) };
        }
        if shared >= SHARED_ONE {
            if header.shared.compare_exchange_weak(shared, shared - SHARED_ONE, AcqRel, Relaxed).is_ok() {
                return;
            }
        } else if let Some(is_last) = release_through_owner(header) {
            if is_last {
                // SAFETY: both shares of the count are zero.
                unsafe { destroy(header) }
            }
            return;
        }
        sync::spin_loop();
    }
}

/// # Safety
/// The caller gives up a count.
#[cold]
unsafe fn release_detached(header: &Header) {
    let word = header.counted_word();
    if !header.has(flag::SHARED) {
        // SAFETY: the caller's count is passed on.
        return thread::while_attached(|_| unsafe { close(word) });
    }
    let is_one_of_several = |shared: i32| shared >= if shared & MERGED == 0 { SHARED_ONE } else { 2 * SHARED_ONE };
    let release = |shared| is_one_of_several(shared).then_some(shared - SHARED_ONE);
    let is_released = world::between_collections(|| header.shared.try_update(AcqRel, Acquire, release).is_ok());
    // SAFETY: the caller's count is passed on, one way or the other.
    unsafe {
        if !is_released && !thread::try_while_attached(|| close(word)) {
            world::between_collections(|| qsbr::leave_to_others(word));
            // The thread that was in the way may have gone before it could see that.
            thread::try_while_attached(|| ());
        }
    }
}

/// Drops a count that garbage held, if the object is local to another thread. That one may be running again.
fn release_local_of_another(record: &Record, header: &Header) -> bool {
    let Some(home) = (!header.has(flag::SHARED)).then(|| heap::home_of(header)).filter(|home| home.id != record.id)
    else {
        return false;
    };
    let mut inbox = home.inbox.lock();
    // A thread that has exited reads no mail, but has shared all its objects.
    if header.has(flag::SHARED) {
        return false;
    }
    // Rule 4: the owner cannot attach while we hold its inbox. Only it can free the object.
    if (inbox.attached && !weakened!(ReleaseWithoutMail)) || !header.try_decrement(Bias::of(home.id)) {
        inbox.releases.push(header.counted_word());
        home.has_mail.store(true, Relaxed);
    }
    true
}

/// # Safety
/// The caller gives up `amount` of the `shared` count of an object that has no owner.
unsafe fn release_merged(header: &Header, amount: i32) {
    let can_cool = !header.has(flag::DEFERRED | flag::IMMORTAL);
    let cools = |shared: i32| can_cool && shared & HOT != 0 && shared - amount < SHARED_ONE;
    let release = |shared: i32| if cools(shared) { (shared & !HOT) - amount + COOLING } else { shared - amount };
    let before = header.shared.update(AcqRel, Acquire, release);
    // SAFETY: we own what we have added. Otherwise no thread has a count in its table, and the count is zero.
    unsafe {
        if cools(before) {
            qsbr::retire(Retired::Cooling(header.counted_word()));
        } else if before - amount == MERGED {
            destroy(header);
        }
    }
}

/// # Safety
/// The caller owns the object's [`COOLING`], and all other threads have passed a safepoint since that was added.
pub(crate) unsafe fn finish_cooling(header: &Header) {
    thread_counts::flush_object(header);
    // SAFETY: the caller's promise.
    unsafe { release_merged(header, COOLING) }
}

/// Takes one from the owner's share. Returns whether no count is left, or `None` if the owner has just gone.
fn release_through_owner(header: &Header) -> Option<bool> {
    let owner = Record::with_id(header.owner())?;
    let mut inbox = owner.inbox.lock();
    if header.owner() != owner.id {
        return None;
    }
    if inbox.attached && !weakened!(ReleaseWithoutMail) {
        inbox.releases.push(header.counted_word());
        owner.has_mail.store(true, Relaxed);
        return Some(false);
    }
    // Rule 4: the owner cannot attach while we hold its inbox.
    Some(!header.try_decrement(Bias::of(owner.id)) && !header.decrement_with_borrow() && merge(header))
}

/// Moves the whole count to `shared`, and sets `state` there. Rule 4 must allow it.
fn give_up_bias(header: &Header, state: i32) {
    let count = header.owners_share() as i32;
    header.disown();
    header.shared.fetch_add(count * SHARED_ONE + MERGED + state, AcqRel);
}

/// Sets `flags`, and makes the object hot unless that makes it immortal. Fails if another thread owns the object.
/// The caller holds a count, or has a lender.
pub(crate) fn unbias(header: &Header, flags: u8) -> bool {
    let state = if flags & flag::IMMORTAL == 0 { HOT } else { 0 };
    if owned_here(header) {
        header.set(flags);
        give_up_bias(header, state);
        return true;
    }
    let is_merged = header.shared.load(Acquire) & MERGED != 0;
    if is_merged {
        header.set(flags);
        header.shared.fetch_or(state, AcqRel);
    }
    is_merged
}
