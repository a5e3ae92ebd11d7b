//! Stopping the world.
//!
//! 1. The thread that stops it takes a lock, sets a flag, and interrupts the others. Each detaches at its next
//!    safepoint, and none attaches while the flag is set.
//! 2. It then takes a second lock, which keeps out the threads that count without attaching.
//! 3. No destructor runs until the world goes on. So whoever waits for the second lock waits for no code of the user's.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Mutex, MutexGuard};

use crate::destroy::Postponement;
use crate::qsbr;
use crate::statistics::{self, Counter};
use crate::sync::{self, AtomicBool, AtomicUsize, weakened};
use crate::thread::{self, Record, Thread};

/// How often [`Thread::stop_and_release`] lets the world go on. Running threads could keep it at that for ever.
const MAX_RESTARTS: usize = 3;

static STOPPING: AtomicBool = AtomicBool::new(false);
/// Held by the thread that stops the world. This kind of lock keeps no record of its waiters, so it survives a fork.
static WORLD: Mutex<()> = Mutex::new(());
/// Held while the world is stopped, and by a thread that changes a count without attaching.
static DETACHED_COUNTING: Mutex<()> = Mutex::new(());
/// How many threads wait for a stopped world to go on. They come before the next that would stop it.
static WAITING_TO_ATTACH: AtomicUsize = AtomicUsize::new(0);

/// Proof that every other thread is detached, and stays so. Dropping it frees what has died meanwhile.
pub(crate) struct StoppedWorld {
    _locks: [MutexGuard<'static, ()>; 2],
    /// Last, so that destructors run after the locks are open.
    _postponement: Postponement,
}

impl Drop for StoppedWorld {
    fn drop(&mut self) {
        STOPPING.store(false, SeqCst);
    }
}

pub(crate) fn is_stopping() -> bool {
    STOPPING.load(SeqCst)
}

/// Waits for the world to go on. It cannot be stopped again until the result is dropped.
pub(crate) fn wait_until_running() -> MutexGuard<'static, ()> {
    WAITING_TO_ATTACH.fetch_add(1, Relaxed);
    let world = sync::lock(&WORLD);
    WAITING_TO_ATTACH.fetch_sub(1, Relaxed);
    world
}

/// Runs `work` on a detached thread, while no collection looks at the counts of shared objects.
pub(crate) fn between_collections<R>(work: impl FnOnce() -> R) -> R {
    let _lock = (!weakened!(CountWhileStopped)).then(|| sync::lock(&DETACHED_COUNTING));
    work()
}

impl Thread {
    pub(crate) fn stop_the_world(&mut self) -> StoppedWorld {
        let world = self.detach(|| {
            while WAITING_TO_ATTACH.load(Relaxed) > 0 {
                // Sleeping through another thread's stop costs less than yielding through it.
                drop(sync::lock(&WORLD));
                sync::yield_now();
            }
            sync::lock(&WORLD)
        });
        statistics::note(Counter::Stop);
        STOPPING.store(true, SeqCst);
        let others = || Record::all().filter(|other| other.id != self.record.id);
        others().for_each(Record::interrupt);
        for other in others() {
            let mut attempts = 0;
            while other.inbox.lock().attached && !weakened!(StopWithoutWaiting) {
                other.wait_for_safepoint(&mut attempts);
            }
        }
        let world =
            StoppedWorld { _locks: [sync::lock(&DETACHED_COUNTING), world], _postponement: Postponement::begin() };
        self.record.read_mail();
        world
    }

    /// Stops the world, once all that was waiting for a grace period has been released and freed.
    pub(crate) fn stop_and_release(&mut self) -> StoppedWorld {
        let mut restarts = 0;
        loop {
            let world = self.stop_the_world();
            qsbr::release_all(self.record, &world);
            if restarts == MAX_RESTARTS || !self.record.private().destruction.has_work() {
                return world;
            }
            restarts += 1;
        }
    }

    /// Runs `fork` while the world is stopped. In the child, the heap forgets the other threads: what their stacks
    /// counted leaks, and what they only borrowed may be freed.
    ///
    /// # Safety
    /// `is_child` returns true only in a new process, in which this is the only thread.
    pub unsafe fn fork<R>(&mut self, fork: impl FnOnce() -> R, is_child: impl FnOnce(&R) -> bool) -> R {
        let _world = self.stop_the_world();
        let result = fork();
        if is_child(&result) {
            WAITING_TO_ATTACH.store(0, Relaxed);
            // SAFETY: the caller's promise, and the world was stopped.
            unsafe { thread::forget_others(self.record) };
        }
        result
    }
}
