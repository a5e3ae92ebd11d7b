//! Single-threaded mode. A thread that has the heap to itself is *solo*: it writes shared cells as it writes local
//! ones, the barrier aside.
//!
//! 1. A thread that has been the only one attached for a few safepoints enters the mode, and then checks that it is
//!    still the only one.
//! 2. A thread that attaches counts itself, and then waits until no thread is in the mode.
//! 3. The thread leaves the mode when it detaches, and at the first safepoint at which it is not alone.
#![forbid(unsafe_code)]

use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::header::NO_OWNER;
use crate::sync::{self, AtomicU16, weakened};
use crate::thread::{self, Record};

/// Threads that take turns would only be slowed by waiting for each other to leave the mode.
const SAFEPOINTS_BEFORE_SOLO: u32 = 4;

static SOLE_THREAD: AtomicU16 = AtomicU16::new(NO_OWNER);

sync::per_thread! {
    static IS_SOLO: Cell<bool> = const { Cell::new(false) };
}

#[inline(always)]
pub(crate) fn is_solo() -> bool {
    IS_SOLO.get()
}

/// Where this thread's [`is_solo`] is.
pub(crate) fn flag_address() -> *const bool {
    IS_SOLO.with(|flag| flag.as_ptr().cast_const())
}

/// Whether any thread is solo.
pub(crate) fn is_in_force() -> bool {
    SOLE_THREAD.load(SeqCst) != NO_OWNER && !weakened!(AttachWhileSolo)
}

pub(crate) fn pass_safepoint(record: &Record) {
    let streak = &record.private().safepoints_alone;
    if thread::attached_count() != 1 {
        return leave(record);
    }
    streak.set(streak.get().saturating_add(1));
    let is_due = streak.get() >= SAFEPOINTS_BEFORE_SOLO && !is_solo() && record.private().may_run_solo.get();
    if is_due && SOLE_THREAD.compare_exchange(NO_OWNER, record.id, SeqCst, Relaxed).is_ok() {
        IS_SOLO.set(true);
        if thread::attached_count() != 1 && !weakened!(SoloWithoutRecheck) {
            leave(record);
        }
    }
}

pub(crate) fn leave(record: &Record) {
    record.private().safepoints_alone.set(0);
    if IS_SOLO.replace(false) {
        SOLE_THREAD.store(NO_OWNER, SeqCst);
    }
}

/// The caller has counted itself as attached.
pub(crate) fn wait_until_left() {
    let mut attempts = 0;
    while let Some(sole) = Record::with_id(SOLE_THREAD.load(SeqCst)).filter(|_| !weakened!(AttachWhileSolo)) {
        sole.wait_for_safepoint(&mut attempts);
    }
}
