//! The lock under `_thread`'s, which any thread may release, and waiting that signals can interrupt.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64};
use std::time::{Duration, Instant};

use srpy_runtime::prelude::*;

use crate::ffi;

/// How long the thread that handles signals waits before it looks for one.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(20);
const SPINS: u32 = 60;

const FREE: u8 = 0;
const HELD: u8 = 1;
const CONTENDED: u8 = 2;

/// How long this thread may sleep before it must look for signals, and at its limits.
pub(crate) fn longest_sleep(vm: &Vm) -> Duration {
    vm.longest_wait().or(vm.signal_handler.map(|_| SIGNAL_INTERVAL)).unwrap_or(Duration::from_secs(3600))
}

/// Where threads wait for a condition on atomics. It has no lock that a fork could leave held.
#[derive(Default)]
pub(crate) struct Waiters {
    /// A waiter reads it before the condition, and sleeps only if it is still the same.
    changes: AtomicU32,
}

impl Waiters {
    /// Waits, detached, until `is_ready` says so or `timeout` has passed. Signal handlers run meanwhile.
    pub fn wait(&self, vm: &mut Vm, timeout: Option<Duration>, is_ready: &dyn Fn() -> bool) -> PyResult<bool> {
        let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        loop {
            let left = deadline.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()));
            let longest = left.min(longest_sleep(vm));
            let has_become_ready = vm.blocking(|| {
                let changes = self.changes.load(SeqCst);
                is_ready() || {
                    ffi::wait_for_change_within(&self.changes, changes, Some(longest));
                    is_ready()
                }
            });
            if has_become_ready || deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Ok(has_become_ready);
            }
            vm.handle_interrupts()?;
        }
    }

    /// Call it after making the condition true.
    pub fn wake_one(&self) {
        self.changes.fetch_add(1, SeqCst);
        ffi::announce_change_to(&self.changes, 1);
    }

    pub fn wake_all(&self) {
        self.changes.fetch_add(1, SeqCst);
        ffi::announce_change(&self.changes);
    }
}

#[derive(Default)]
pub(crate) struct RawLock {
    state: AtomicU8,
    waiters: Waiters,
}

impl RawLock {
    #[inline]
    pub fn try_acquire(&self) -> bool {
        self.state.compare_exchange(FREE, HELD, Acquire, Relaxed).is_ok()
    }

    /// Returns false if `timeout` has passed first.
    #[inline]
    pub fn acquire(&self, vm: &mut Vm, timeout: Option<Duration>) -> PyResult<bool> {
        if self.try_acquire() { Ok(true) } else { self.acquire_contended(vm, timeout) }
    }

    #[cold]
    fn acquire_contended(&self, vm: &mut Vm, timeout: Option<Duration>) -> PyResult<bool> {
        if timeout == Some(Duration::ZERO) {
            return Ok(false);
        }
        for _ in 0..SPINS {
            std::hint::spin_loop();
            if !self.is_locked() && self.try_acquire() {
                return Ok(true);
            }
        }
        let start = Instant::now();
        let acquired = self.waiters.wait(vm, timeout, &|| self.state.swap(CONTENDED, Acquire) == FREE);
        vm.note_lock_wait(start.elapsed());
        acquired
    }

    /// Returns false if it was not locked.
    #[inline]
    pub fn release(&self) -> bool {
        let state = self.state.swap(FREE, Release);
        if state == CONTENDED {
            self.waiters.wake_one();
        }
        state != FREE
    }

    #[inline]
    pub fn is_locked(&self) -> bool {
        self.state.load(Relaxed) != FREE
    }

    /// Frees it in the child of a fork, where its holder and its waiters do not exist.
    pub fn reset(&self) {
        self.state.store(FREE, Relaxed);
    }
}

/// A lock that its holder may take again, and that only its holder may release.
#[derive(Default)]
pub(crate) struct RawReentrantLock {
    lock: RawLock,
    /// The holder's identifier, or zero.
    owner: AtomicU64,
    /// Only the holder writes it.
    depth: AtomicU64,
}

impl RawReentrantLock {
    #[inline]
    pub fn acquire(&self, vm: &mut Vm, timeout: Option<Duration>) -> PyResult<bool> {
        if self.is_owned() {
            self.depth.store(self.depth.load(Relaxed).saturating_add(1), Relaxed);
            return Ok(true);
        }
        self.acquire_as(vm, timeout, current_ident(), 1)
    }

    #[inline]
    pub fn acquire_as(&self, vm: &mut Vm, timeout: Option<Duration>, owner: u64, depth: u64) -> PyResult<bool> {
        let acquired = self.lock.acquire(vm, timeout)?;
        if acquired {
            self.owner.store(owner, Relaxed);
            self.depth.store(depth, Relaxed);
        }
        Ok(acquired)
    }

    /// Returns false if this thread does not hold it.
    #[inline]
    pub fn release(&self) -> bool {
        if !self.is_owned() {
            return false;
        }
        match self.depth.load(Relaxed) {
            0 | 1 => self.release_fully(),
            depth => self.depth.store(depth - 1, Relaxed),
        }
        true
    }

    /// This thread holds it.
    #[inline]
    pub fn release_fully(&self) {
        self.owner.store(0, Relaxed);
        self.depth.store(0, Relaxed);
        self.lock.release();
    }

    #[inline]
    pub fn is_owned(&self) -> bool {
        self.owner.load(Relaxed) == current_ident()
    }

    pub fn is_locked(&self) -> bool {
        self.lock.is_locked()
    }

    /// How often it has been taken, and by whom.
    pub fn holding(&self) -> (u64, u64) {
        (self.depth.load(Relaxed), self.owner.load(Relaxed))
    }

    /// As [`RawLock::reset`].
    pub fn reset(&self) {
        self.owner.store(0, Relaxed);
        self.depth.store(0, Relaxed);
        self.lock.reset();
    }
}

/// `threading.get_ident()`
#[inline]
pub(crate) fn current_ident() -> u64 {
    ffi::pthread_self()
}
