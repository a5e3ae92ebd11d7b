//! Runs the crate's own code under [shuttle]. It exists only with the feature of that name.
//!
//! Before each atomic operation and each lock, shuttle may switch to another thread. Freed objects and buffers are
//! held back until the execution ends, and touching one panics. Shuttle makes every operation sequentially
//! consistent, so this tests the order of the protocols' steps, and not their memory orderings.

pub(crate) mod stand_ins;

use std::cell::Cell;

use shuttle::scheduler::Scheduler;

/// A way to break one step of a protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Weakness {
    /// A thread changes the owner's share of a count although the owner is attached.
    ReleaseWithoutMail,
    /// The owner clears its name after it has published the merge.
    WriteAfterMerge,
    /// The owner merges without an atomic step although weak references exist.
    MergeIgnoresWeak,
    /// A thread takes the bias away although the owner is attached.
    HeatWithoutMail,
    /// A safepoint keeps its thread's counts of cooling objects.
    CoolWithoutFlush,
    /// A store into a shared cell leaves the value local.
    NoBarrier,
    /// The writers of a shared cell do not lock it.
    NoLatch,
    /// A collection does not wait for the other threads to stop.
    StopWithoutWaiting,
    /// A thread attaches while the world is stopped.
    AttachWhileStopped,
    /// A thread attaches while another is solo.
    AttachWhileSolo,
    /// A thread goes solo without checking again that it is alone.
    SoloWithoutRecheck,
    /// What is retired is released at the next safepoint of its own thread.
    NoGracePeriod,
    /// The last thread to detach leaves what others have handed over.
    OrphansStay,
    /// A detached thread changes a count while the world is stopped.
    CountWhileStopped,
    /// A reader does not check that no edit has overlapped it.
    ReadWithoutValidating,
}

thread_local! {
    // Shuttle runs all the threads of an execution on one real thread.
    static WEAKNESS: Cell<Option<Weakness>> = const { Cell::new(None) };
}

pub(crate) fn is_weakened(weakness: Weakness) -> bool {
    WEAKNESS.get() == Some(weakness)
}

/// Runs `scenario` once for each schedule. It starts at most three threads, with [`shuttle::thread::spawn`].
///
/// # Panics
/// If an execution panics, touches freed memory, or does not end. The heap is of no use afterwards.
///
/// # Safety
/// With a `weakness` the crate is unsound: the process must be one that is meant to fail.
pub unsafe fn explore(scheduler: impl Scheduler + 'static, weakness: Option<Weakness>, scenario: fn()) {
    WEAKNESS.set(weakness);
    shuttle::Runner::new(scheduler, shuttle::Config::new()).run(move || {
        stand_ins::free_quarantined();
        scenario();
    });
    WEAKNESS.set(None);
}
