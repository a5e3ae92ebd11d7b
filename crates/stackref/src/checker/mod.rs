//! The checked build, which the feature `checked` turns on. Without it, every function here is empty.
//!
//! A stack reference to a mortal object is then a *ticket*: an index into its thread's ledger, which records the
//! object, the lender, and where the reference was made and closed. A violation of the rules panics with a report.
//!
//! | the report starts with | when | invariant |
//! | --- | --- | --- |
//! | `duplicate reference` | one stored reference is taken out twice | 1 |
//! | `leak at frame exit` | a frame ends with an open reference other than its result | 3 |
//! | `steal after close` | a closed reference is turned into an owned one | 4 |
//! | `double close` | a closed reference is closed | 6 |
//! | `count not held` | an object has fewer counts than its references and edges claim | 7 |
//! | `use after close` | a closed reference is read, lent or duplicated | |
//! | `lender closed before its borrower` | a reference ends, or an object is freed, while a borrow of it is open | |
//! | `shared object points to a local one` | a store has gone round the barrier | |
//!
//! Invariant 7 is read by its intent: *a frame never gives up a count that it does not hold*. Read literally, it
//! would forbid making a new reference and returning it.

#[cfg(feature = "checked")]
pub(crate) mod heap;
#[cfg(feature = "checked")]
pub(crate) mod ledger;

#[cfg(not(feature = "checked"))]
pub(crate) mod ledger {
    //! Without the checker, a stored reference is its word.
    use super::Ending;
    use crate::stack_ref::Stored;
    use crate::word::Word;

    #[inline(always)]
    pub fn open(word: Word, _lender: Option<Stored>) -> Stored {
        Stored(word)
    }

    #[inline(always)]
    pub fn lender_of(_: Stored) -> Option<Stored> {
        None
    }

    #[inline(always)]
    pub fn resolve(stored: Stored) -> Word {
        stored.0
    }

    #[inline(always)]
    pub fn resolve_to_end(stored: Stored, _: Ending) -> Word {
        stored.0
    }

    #[inline(always)]
    pub fn end(stored: Stored, _: Ending) -> Word {
        stored.0
    }

    #[inline(always)]
    pub fn set_taken(_: Stored, _is_taken: bool) {}
}

use crate::StackRef;

/// Whether this is the checked build.
#[doc(alias = "Py_STACKREF_DEBUG", alias = "Py_STACKREF_CLOSE_DEBUG")]
pub const IS_CHECKED: bool = cfg!(feature = "checked");

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ending {
    Close,
    Steal,
    /// What takes the count goes on lending to the reference's borrowers.
    HandOver,
}

/// Says which line of the runtime's own language this thread is at, for reports.
#[inline(always)]
pub fn set_location(_source: &'static str, _line: u32) {
    #[cfg(feature = "checked")]
    ledger::LOCATION.set((_source, _line));
}

/// Starts a frame. The references made from here on must end before it does.
#[inline(always)]
pub fn enter_frame() {
    #[cfg(feature = "checked")]
    ledger::with_own(ledger::Ledger::enter_frame);
}

/// Ends the innermost frame. Its `result` passes to the frame below.
#[inline(always)]
#[cfg_attr(feature = "checked", track_caller)]
pub fn exit_frame(_result: Option<&StackRef<'_>>) {
    #[cfg(feature = "checked")]
    ledger::exit_frame(_result.map(StackRef::stored));
}

/// Makes every safepoint of every thread a full collection, and every other poll a safepoint.
#[cfg(feature = "checked")]
pub fn set_stress(enabled: bool) {
    heap::IS_STRESSED.store(enabled, std::sync::atomic::Ordering::Relaxed);
    crate::thread::Record::all().for_each(crate::thread::Record::interrupt);
}

#[inline(always)]
pub(crate) fn is_stressed() -> bool {
    #[cfg(feature = "checked")]
    return heap::IS_STRESSED.load(std::sync::atomic::Ordering::Relaxed);
    #[cfg(not(feature = "checked"))]
    false
}
