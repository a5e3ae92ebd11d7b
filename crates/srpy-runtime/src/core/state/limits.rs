//! The limits that a host puts on an interpreter.
//!
//! Each safepoint looks for a violation. The next poll then raises `SystemExit`, and the program has a short grace in
//! which its `finally` blocks can run. After that every poll raises and no frame can start, so catching gains nothing.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use parking_lot::RwLock;
use stackref::quota;

use crate::prelude::*;

/// In safepoints.
const GRACE: u8 = 64;
/// What a later call may allocate, unmeasured, in an interpreter that is over its limit. It can then free things.
const ROOM_TO_RECOVER: usize = 256 << 10;
/// How long a thread that may be interrupted waits before it looks.
const WAIT_INTERVAL: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LimitExceeded {
    Time,
    Memory,
    Cancelled,
}

impl LimitExceeded {
    pub fn message(self) -> &'static str {
        match self {
            LimitExceeded::Time => "the time limit is exceeded",
            LimitExceeded::Memory => "the memory limit is exceeded",
            LimitExceeded::Cancelled => "the host has cancelled the program",
        }
    }
}

/// What the host and all threads of an interpreter share.
#[derive(Default)]
pub struct Limits {
    pub time: Option<Duration>,
    pub memory: Option<usize>,
    pub recursion: Option<u32>,
    /// The modules and packages that the program's own code may import.
    pub imports: Option<RwLock<Vec<String>>>,
    cancellations: AtomicU64,
    /// The bytes that may be allocated before the heap is measured again.
    headroom: AtomicIsize,
    /// The sum of [`LimitGuard::local_bytes`].
    local_bytes: AtomicUsize,
}

impl Limits {
    /// Stops all threads that are running now.
    pub fn cancel(&self) {
        self.cancellations.fetch_add(1, Relaxed);
    }
}

/// One thread's standing against the limits.
pub struct LimitGuard {
    pub limits: Arc<Limits>,
    deadline: Option<Instant>,
    cancellations: u64,
    /// Of the objects that were local to this thread when it last measured.
    local_bytes: usize,
    exceeded: Option<LimitExceeded>,
    has_raised: bool,
    grace: u8,
    /// The next import is the runtime's own.
    pub(crate) is_import_exempt: bool,
}

impl LimitGuard {
    /// Starts the clock.
    pub fn start(limits: Arc<Limits>) -> LimitGuard {
        let deadline = limits.time.and_then(|time| Instant::now().checked_add(time));
        LimitGuard::until(deadline, limits.cancellations.load(Relaxed), limits)
    }

    /// For a thread that this one starts.
    pub fn inherit(&self) -> LimitGuard {
        LimitGuard::until(self.deadline, self.cancellations, self.limits.clone())
    }

    fn until(deadline: Option<Instant>, cancellations: u64, limits: Arc<Limits>) -> LimitGuard {
        let (exceeded, has_raised, is_import_exempt) = (None, false, false);
        LimitGuard {
            limits,
            deadline,
            cancellations,
            local_bytes: 0,
            exceeded,
            has_raised,
            grace: GRACE,
            is_import_exempt,
        }
    }

    fn is_due_to_raise(&self) -> bool {
        self.exceeded.is_some() && (!self.has_raised || self.grace == 0)
    }

    /// Whether the program may import the module with this full name.
    pub fn allows_import(&mut self, name: &[u8]) -> bool {
        let covers = |allowed: &String| matches!(name.strip_prefix(allowed.as_bytes()), Some([] | [b'.', ..]));
        std::mem::take(&mut self.is_import_exempt)
            || self.limits.imports.as_ref().is_none_or(|allowed| allowed.read().iter().any(covers))
    }
}

impl Drop for LimitGuard {
    fn drop(&mut self) {
        self.limits.local_bytes.fetch_sub(self.local_bytes, Relaxed);
    }
}

impl Vm {
    /// Puts this thread under `limit_guard` until it leaves the interpreter.
    pub fn set_limit_guard(&mut self, limit_guard: Option<LimitGuard>) {
        quota::set_cap(limit_guard.as_ref().and_then(|limit_guard| limit_guard.limits.memory));
        quota::take_usage();
        self.limit_guard = limit_guard;
        self.frames.set_depth_limit(self.recursion_limit());
    }

    pub fn exceeded(&self) -> Option<LimitExceeded> {
        self.limit_guard.as_ref()?.exceeded
    }

    /// How long this thread may block before it must call [`Vm::handle_interrupts`], if it will not be woken for that.
    pub fn longest_wait(&self) -> Option<Duration> {
        self.limit_guard
            .as_ref()
            .map(|limit_guard| if limit_guard.exceeded.is_some() { Duration::ZERO } else { WAIT_INTERVAL })
    }

    /// The part of a safepoint that looks for a violation.
    #[cold]
    pub(crate) fn check_limits(&mut self) {
        let Some(mut limit_guard) = self.limit_guard.take() else { return };
        limit_guard.exceeded = match () {
            () if limit_guard.exceeded.is_some() => limit_guard.exceeded,
            () if limit_guard.limits.cancellations.load(Relaxed) != limit_guard.cancellations => {
                Some(LimitExceeded::Cancelled)
            }
            () if limit_guard.deadline.is_some_and(|deadline| Instant::now() >= deadline) => Some(LimitExceeded::Time),
            () => self.is_over_memory(&mut limit_guard).then_some(LimitExceeded::Memory),
        };
        limit_guard.grace = limit_guard.grace.saturating_sub(limit_guard.exceeded.is_some().into());
        if limit_guard.grace == 0 {
            self.frames.set_depth_limit(0);
        }
        if limit_guard.is_due_to_raise() {
            self.interrupter().interrupt();
        }
        self.limit_guard = Some(limit_guard);
    }

    /// For the end of a visit, which may come before any safepoint has seen what it allocated.
    pub fn check_memory(&mut self) {
        let Some(mut limit_guard) = self.limit_guard.take() else { return };
        limit_guard.exceeded =
            limit_guard.exceeded.or_else(|| self.is_over_memory(&mut limit_guard).then_some(LimitExceeded::Memory));
        self.limit_guard = Some(limit_guard);
    }

    pub(crate) fn raise_exceeded_limit(&mut self) -> PyResult<()> {
        let Some(limit_guard) = self.limit_guard.as_mut().filter(|limit_guard| limit_guard.is_due_to_raise()) else {
            return Ok(());
        };
        limit_guard.has_raised = true;
        let message = limit_guard.exceeded.map(LimitExceeded::message).into_value()?;
        Err(PyErr::new(exc::SystemExit::class(), &[message.view()]).with_slots(self, &[message.view()]))
    }

    /// Measures only when enough has been allocated, so the work is proportional to allocation.
    fn is_over_memory(&mut self, limit_guard: &mut LimitGuard) -> bool {
        let (Some(limit), usage) = (limit_guard.limits.memory, quota::take_usage()) else { return false };
        let allocated = usage.bytes.min(limit).min(isize::MAX as usize / 4) as isize;
        if usage.has_refused || limit_guard.limits.headroom.fetch_sub(allocated, Relaxed) > allocated {
            return usage.has_refused;
        }
        self.collect_local();
        let [mut local, mut shared] = [0, 0];
        let interpreter = self.interpreter();
        for (object, size) in self.reachable(interpreter.any()) {
            *(if object.view().is_shared() { &mut shared } else { &mut local }) +=
                self.size_with_buffers(object.view()).max(size);
        }
        let others = limit_guard.limits.local_bytes.fetch_add(local.wrapping_sub(limit_guard.local_bytes), Relaxed);
        let total = others - std::mem::replace(&mut limit_guard.local_bytes, local) + local + shared;
        let headroom = limit.checked_sub(total).map_or(ROOM_TO_RECOVER, |left| left.max(limit / 8));
        limit_guard.limits.headroom.store(headroom.min(isize::MAX as usize) as isize, Relaxed);
        total > limit
    }

    /// What the `__sizeof__` of its built-in class says, which runs no Python.
    fn size_with_buffers(&mut self, object: ValueRef<'_>) -> usize {
        let builtin = object.class_object().and_then(|_| object.class().layout.payload.class.get());
        let method = builtin.and_then(|class| self.resolve(class, name!("__sizeof__")).native);
        let size = method.and_then(|method| method(self, &[object], None).ok()?.view().as_int());
        size.unwrap_or(0) as usize
    }
}
