//! Counting and capping what a thread allocates. A runtime builds its memory limits on this.
//!
//! The heap's own allocations pass through here. Memory in a [`Leaf`](crate::Leaf) does if the runtime calls [`admit`].
//! The collector hears of that too, and of all memory if the global allocator is [`Metered`].
#![forbid(unsafe_code)]

use std::cell::Cell;

pub use crate::heap::meter::Metered;
use crate::heap::{AllocError, meter};
use crate::thread;

/// A cap below this would refuse objects whose allocation cannot fail.
const LEAST_CAP: usize = 1 << 20;
/// Under a cap, an allocation of this size brings on a safepoint, so that a limit is not overshot by much.
const NOTABLE_BYTES: usize = 32 << 10;

thread_local! {
    static CAP: Cell<usize> = const { Cell::new(usize::MAX) };
    static TOTAL: Cell<usize> = const { Cell::new(0) };
    static HAS_REFUSED: Cell<bool> = const { Cell::new(false) };
}

/// What a thread has asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    /// The bytes that it has been given. Freeing takes nothing off, and a block that is reused at once counts once.
    pub bytes: usize,
    /// Whether a request was above the cap.
    pub has_refused: bool,
}

/// Makes each allocation of this thread fail if it is above `bytes`, or above 1 MiB if that is more.
pub fn set_cap(bytes: Option<usize>) {
    CAP.set(bytes.map_or(usize::MAX, |bytes| bytes.max(LEAST_CAP)));
}

/// This thread's usage since the last call.
pub fn take_usage() -> Usage {
    Usage { bytes: TOTAL.take(), has_refused: HAS_REFUSED.take() }
}

/// Counts an allocation that this thread is about to make, or refuses it.
#[inline]
pub fn admit(bytes: usize) -> Result<(), AllocError> {
    permit(bytes).map(|()| meter::estimate(bytes))
}

/// [`admit`], for what the heap charges itself.
#[inline]
pub(crate) fn permit(bytes: usize) -> Result<(), AllocError> {
    if bytes >= NOTABLE_BYTES && CAP.get() != usize::MAX {
        thread::current().inspect(|record| record.interrupt());
        if bytes > CAP.get() {
            HAS_REFUSED.set(true);
            return Err(AllocError);
        }
    }
    count(bytes);
    Ok(())
}

#[inline]
pub(crate) fn count(bytes: usize) {
    TOTAL.set(TOTAL.get().saturating_add(bytes));
}
