//! Biased counting.
//!
//! - The owner counts in `local` with plain instructions. Every other thread counts in `shared` atomically.
//! - `shared` never goes below zero. A release that would take it there is mailed to the owner, or done on the
//!   owner's behalf if it is detached.
//! - When `local` reaches zero the owner gives the object up and sets `MERGED`. Whoever then finds `shared`
//!   at zero destroys the object. The owner writes nothing after setting `MERGED`.
//! - A deferred or immortal object has no owner, so the fast path needs no test for either.
//! - A count that reaches [`LIMIT`] makes its object immortal.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::header::{Header, MERGED, NO_OWNER, SHARED_ONE, flag};
use crate::object::destroy;
use crate::thread::{self, Record};
use crate::word::Word;

/// Low enough that the collector can subtract both shares from `shared` without overflow.
const LIMIT: u32 = 1 << 28;

#[inline(always)]
fn owned_here(header: &Header) -> bool {
    header.owner.load(Relaxed) == thread::current_id()
}

/// Adds a count, if a plain increment does it.
#[inline(always)]
pub(crate) fn retain_plainly(header: &Header) -> bool {
    if !owned_here(header) {
        return false;
    }
    let count = header.local.load(Relaxed);
    if count >= LIMIT {
        std::hint::cold_path();
        return false;
    }
    header.local.store(count + 1, Relaxed);
    true
}

/// Adds a count, and returns the word that holds it.
#[inline(always)]
pub(crate) fn retain(header: &Header) -> Word {
    if retain_plainly(header) {
        header.counted_word()
    } else if header.has(flag::IMMORTAL) {
        header.uncounted_word()
    } else {
        retain_slowly(header)
    }
}

#[inline(never)]
fn retain_slowly(header: &Header) -> Word {
    thread::while_attached(|_| {
        if retain_plainly(header) {
            return;
        }
        let before = if header.has(flag::SHARED) {
            header.shared.fetch_add(SHARED_ONE, Relaxed)
        } else {
            let before = header.shared.load(Relaxed);
            header.shared.store(before + SHARED_ONE, Relaxed);
            before
        };
        if owned_here(header) || before / SHARED_ONE >= LIMIT as i32 {
            header.set(flag::IMMORTAL);
        }
    });
    header.counted_word()
}

/// Adds a count unless the last one is gone. The caller keeps the block from being freed meanwhile.
pub(crate) fn try_retain(header: &Header) -> Option<Word> {
    if owned_here(header) || header.has(flag::DEFERRED | flag::IMMORTAL) {
        return Some(retain(header));
    }
    let mut shared = header.shared.load(Acquire);
    while shared != MERGED {
        match header.shared.compare_exchange_weak(shared, shared + SHARED_ONE, AcqRel, Acquire) {
            Ok(_) => return Some(header.counted_word()),
            Err(now) => shared = now,
        }
    }
    None
}

/// Drops a count, if a plain decrement does it and it is not the last.
///
/// # Safety
/// The caller holds a count, and gives it up if the result is true.
#[inline(always)]
pub(crate) unsafe fn release_plainly(header: &Header) -> bool {
    if owned_here(header) {
        let count = header.local.load(Relaxed);
        if count > 1 {
            header.local.store(count - 1, Relaxed);
            return true;
        }
    }
    false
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
        if !owned_here(header) {
            return release_foreign(header);
        }
        if !header.has(flag::SHARED) || merge(header) {
            destroy(header);
        }
    }
}

/// Gives up the owner's last count and the bias with it. Returns whether no count is left.
fn merge(header: &Header) -> bool {
    header.local.store(0, Relaxed);
    header.owner.store(NO_OWNER, Relaxed);
    header.shared.fetch_or(MERGED, AcqRel) == 0
}

/// # Safety
/// The caller gives up a count.
#[inline(never)]
unsafe fn release_foreign(header: &Header) {
    if header.has(flag::IMMORTAL) {
        return;
    }
    if !thread::is_attached() {
        // SAFETY: the caller's count is passed on.
        return thread::while_attached(|_| unsafe { close(header.counted_word()) });
    }
    if !header.has(flag::SHARED) {
        // Only deferred objects are local and have no owner.
        return header.shared.store(header.shared.load(Relaxed) - SHARED_ONE, Relaxed);
    }
    let last = loop {
        let shared = header.shared.load(Acquire);
        if shared >= SHARED_ONE {
            if header.shared.compare_exchange_weak(shared, shared - SHARED_ONE, AcqRel, Relaxed).is_ok() {
                break shared == SHARED_ONE | MERGED;
            }
        } else if let Some(last) = release_through_owner(header) {
            break last;
        } else if header.has(flag::IMMORTAL) {
            break false;
        }
    };
    if last {
        // SAFETY: both shares of the count are zero.
        unsafe { destroy(header) }
    }
}

/// Takes one from the owner's share. Returns whether no count is left, or `None` if the owner has just gone.
fn release_through_owner(header: &Header) -> Option<bool> {
    let owner = Record::with_id(header.owner.load(Relaxed))?;
    let mut inbox = owner.inbox.lock();
    if header.owner.load(Relaxed) != owner.id {
        return None;
    }
    if inbox.attached {
        inbox.releases.push(header.counted_word());
        owner.has_mail.store(true, Relaxed);
        return Some(false);
    }
    // Rule 4: the owner cannot attach while we hold its inbox.
    let count = header.local.load(Relaxed);
    if count > 1 {
        header.local.store(count - 1, Relaxed);
        return Some(false);
    }
    Some(merge(header))
}

/// Moves the whole count to `shared` and sets `flags`. Fails if another thread owns the object.
pub(crate) fn unbias(header: &Header, flags: u8) -> bool {
    if owned_here(header) {
        let count = header.local.load(Relaxed) as i32;
        header.set(flags);
        header.local.store(0, Relaxed);
        header.owner.store(NO_OWNER, Relaxed);
        header.shared.fetch_add(count * SHARED_ONE + MERGED, AcqRel);
        return true;
    }
    let merged = header.shared.load(Acquire) & MERGED != 0;
    if merged {
        header.set(flags);
    }
    merged
}
