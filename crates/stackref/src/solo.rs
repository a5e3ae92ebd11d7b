//! A thread that has the heap to itself writes shared cells as it writes local ones, the barrier aside.
//!
//! 1. A thread that has been the only one attached for a few safepoints names itself the soloist, and then checks
//!    that it is still the only one.
//! 2. A thread that attaches counts itself, and then waits until there is no soloist.
//! 3. The soloist steps down when it detaches, and at the first safepoint at which it is not alone.
#![forbid(unsafe_code)]

use std::cell::Cell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crate::header::NO_OWNER;
use crate::sync::{self, AtomicU16, weakened};
use crate::thread::{self, Record};

/// Threads that take turns would only be slowed by waiting for each other to step down.
const SAFEPOINTS_BEFORE_SOLO: u32 = 4;

static SOLOIST: AtomicU16 = AtomicU16::new(NO_OWNER);

sync::per_thread! {
    static IS_SOLO: Cell<bool> = const { Cell::new(false) };
}

#[inline(always)]
pub(crate) fn is_solo() -> bool {
    IS_SOLO.get()
}

pub(crate) fn pass_safepoint(record: &Record) {
    let streak = &record.private().safepoints_alone;
    if thread::attached_count() != 1 {
        return step_down(record);
    }
    streak.set(streak.get().saturating_add(1));
    let is_due = streak.get() >= SAFEPOINTS_BEFORE_SOLO && !is_solo() && record.private().may_run_solo.get();
    if is_due && SOLOIST.compare_exchange(NO_OWNER, record.id, SeqCst, Relaxed).is_ok() {
        IS_SOLO.set(true);
        if thread::attached_count() != 1 && !weakened!(SoloWithoutRecheck) {
            step_down(record);
        }
    }
}

pub(crate) fn step_down(record: &Record) {
    record.private().safepoints_alone.set(0);
    if IS_SOLO.replace(false) {
        SOLOIST.store(NO_OWNER, SeqCst);
    }
}

/// The caller has counted itself as attached.
pub(crate) fn wait_for_soloist() {
    let mut attempts = 0;
    while let Some(soloist) = Record::with_id(SOLOIST.load(SeqCst)).filter(|_| !weakened!(AttachWhileSolo)) {
        soloist.hurry(&mut attempts);
    }
}
