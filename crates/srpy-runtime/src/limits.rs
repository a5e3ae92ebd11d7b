//! The limits that a host puts on an interpreter.
//!
//! Each safepoint looks for a breach. The next poll then raises `SystemExit`, and the program has a short grace in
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
pub enum Breach {
    Time,
    Memory,
    Cancelled,
}

impl Breach {
    pub fn message(self) -> &'static str {
        match self {
            Breach::Time => "the time limit is exceeded",
            Breach::Memory => "the memory limit is exceeded",
            Breach::Cancelled => "the host has cancelled the program",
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
    /// The sum of [`Watch::local_bytes`].
    local_bytes: AtomicUsize,
}

impl Limits {
    /// Stops all threads that are running now.
    pub fn cancel(&self) {
        self.cancellations.fetch_add(1, Relaxed);
    }
}

/// One thread's standing against the limits.
pub struct Watch {
    pub limits: Arc<Limits>,
    deadline: Option<Instant>,
    cancellations: u64,
    /// Of the objects that were local to this thread when it last measured.
    local_bytes: usize,
    breach: Option<Breach>,
    has_raised: bool,
    grace: u8,
    /// The next import is the runtime's own.
    pub(crate) is_import_exempt: bool,
}

impl Watch {
    /// Starts the clock.
    pub fn start(limits: Arc<Limits>) -> Watch {
        let deadline = limits.time.and_then(|time| Instant::now().checked_add(time));
        Watch::until(deadline, limits.cancellations.load(Relaxed), limits)
    }

    /// For a thread that this one starts.
    pub fn inherit(&self) -> Watch {
        Watch::until(self.deadline, self.cancellations, self.limits.clone())
    }

    fn until(deadline: Option<Instant>, cancellations: u64, limits: Arc<Limits>) -> Watch {
        let (breach, has_raised, is_import_exempt) = (None, false, false);
        Watch { limits, deadline, cancellations, local_bytes: 0, breach, has_raised, grace: GRACE, is_import_exempt }
    }

    fn is_due_to_raise(&self) -> bool {
        self.breach.is_some() && (!self.has_raised || self.grace == 0)
    }

    /// Whether the program may import the module with this full name.
    pub fn allows_import(&mut self, name: &[u8]) -> bool {
        let covers = |allowed: &String| matches!(name.strip_prefix(allowed.as_bytes()), Some([] | [b'.', ..]));
        std::mem::take(&mut self.is_import_exempt)
            || self.limits.imports.as_ref().is_none_or(|allowed| allowed.read().iter().any(covers))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.limits.local_bytes.fetch_sub(self.local_bytes, Relaxed);
    }
}

impl Vm {
    /// Puts this thread under `watch` until it leaves the interpreter.
    pub fn set_watch(&mut self, watch: Option<Watch>) {
        quota::set_cap(watch.as_ref().and_then(|watch| watch.limits.memory));
        quota::take_usage();
        self.watch = watch;
        self.machine.set_depth_limit(self.recursion_limit());
    }

    pub fn breach(&self) -> Option<Breach> {
        self.watch.as_ref()?.breach
    }

    /// How long this thread may block before it must call [`Vm::handle_interrupts`], if it will not be woken for that.
    pub fn longest_wait(&self) -> Option<Duration> {
        self.watch.as_ref().map(|watch| if watch.breach.is_some() { Duration::ZERO } else { WAIT_INTERVAL })
    }

    /// The part of a safepoint that looks for a breach.
    #[cold]
    pub(crate) fn check_limits(&mut self) {
        let Some(mut watch) = self.watch.take() else { return };
        watch.breach = match () {
            () if watch.breach.is_some() => watch.breach,
            () if watch.limits.cancellations.load(Relaxed) != watch.cancellations => Some(Breach::Cancelled),
            () if watch.deadline.is_some_and(|deadline| Instant::now() >= deadline) => Some(Breach::Time),
            () => self.is_over_memory(&mut watch).then_some(Breach::Memory),
        };
        watch.grace = watch.grace.saturating_sub(watch.breach.is_some().into());
        if watch.grace == 0 {
            self.machine.set_depth_limit(0);
        }
        if watch.is_due_to_raise() {
            self.interrupter().interrupt();
        }
        self.watch = Some(watch);
    }

    /// For the end of a visit, which may come before any safepoint has seen what it allocated.
    pub fn check_memory(&mut self) {
        let Some(mut watch) = self.watch.take() else { return };
        watch.breach = watch.breach.or_else(|| self.is_over_memory(&mut watch).then_some(Breach::Memory));
        self.watch = Some(watch);
    }

    pub(crate) fn raise_breach(&mut self) -> PyResult<()> {
        let Some(watch) = self.watch.as_mut().filter(|watch| watch.is_due_to_raise()) else { return Ok(()) };
        watch.has_raised = true;
        let message = watch.breach.map(Breach::message).into_value()?;
        Err(PyErr::new(exc::SystemExit::class(), &[message.view()]).with_slots(self, &[message.view()]))
    }

    /// Measures only when enough has been allocated, so the work is proportional to allocation.
    fn is_over_memory(&mut self, watch: &mut Watch) -> bool {
        let (Some(limit), usage) = (watch.limits.memory, quota::take_usage()) else { return false };
        let allocated = usage.bytes.min(limit).min(isize::MAX as usize / 4) as isize;
        if usage.has_refused || watch.limits.headroom.fetch_sub(allocated, Relaxed) > allocated {
            return usage.has_refused;
        }
        self.collect_local();
        let [mut local, mut shared] = [0, 0];
        let interpreter = self.interpreter();
        for (object, size) in self.reachable(interpreter.any()) {
            *(if object.view().is_shared() { &mut shared } else { &mut local }) +=
                self.size_with_buffers(object.view()).max(size);
        }
        let others = watch.limits.local_bytes.fetch_add(local.wrapping_sub(watch.local_bytes), Relaxed);
        let total = others - std::mem::replace(&mut watch.local_bytes, local) + local + shared;
        let headroom = limit.checked_sub(total).map_or(ROOM_TO_RECOVER, |left| left.max(limit / 8));
        watch.limits.headroom.store(headroom.min(isize::MAX as usize) as isize, Relaxed);
        total > limit
    }

    /// What the `__sizeof__` of its built-in class says, which runs no Python.
    fn size_with_buffers(&mut self, object: Obj<'_>) -> usize {
        let builtin = object.class_object().and_then(|_| object.class().layout.payload.class.get());
        let method = builtin.and_then(|class| self.resolve(class, name!("__sizeof__")).native);
        let size = method.and_then(|method| method(self, &[object], None).ok()?.view().as_int());
        size.unwrap_or(0) as usize
    }
}
