//! `_thread.lock` and `_thread.RLock`

use std::time::Duration;

use srpy_runtime::prelude::*;

use crate::support::lock::{RawLock, RawReentrantLock};
use crate::support::nanoseconds::{SECOND, nanoseconds};

pub(super) const MAX_TIMEOUT_SECONDS: f64 = (i64::MAX / SECOND) as f64;

/// How long the arguments of `acquire` say to wait. `None` is for ever.
#[inline]
fn patience(vm: &mut Vm, blocking: bool, timeout: Option<ValueRef<'_>>) -> PyResult<Option<Duration>> {
    let timeout = timeout.map(|seconds| nanoseconds(vm, seconds)).transpose()?;
    match timeout.filter(|&timeout| timeout != -SECOND).map(u64::try_from) {
        None => Ok((!blocking).then_some(Duration::ZERO)),
        Some(_) if !blocking => Err(error!(ValueError, "can't specify a timeout for a non-blocking call")),
        Some(Ok(timeout)) => Ok(Some(Duration::from_nanos(timeout))),
        Some(Err(_)) => Err(error!(ValueError, "timeout value must be a non-negative number")),
    }
}

fn state(is_locked: bool) -> &'static str {
    if is_locked { "locked" } else { "unlocked" }
}

#[derive(Object, Default)]
pub struct Lock(Leaf<RawLock>);

/// A lock that any thread may release, and that blocks its own holder too.
#[class(name = "lock", module = "_thread", weakref)]
impl Lock {
    #[new]
    fn new(_class: ValueRef<'_>) -> Owned<Lock> {
        Lock::default().into_object()
    }

    /// Take the lock, and return whether that succeeded. Wait for it if blocking, for at most timeout seconds.
    #[name = "acquire"]
    #[name = "acquire_lock"]
    #[name = "__enter__"]
    fn acquire(
        &self,
        vm: &mut Vm,
        #[named]
        #[default(true)]
        blocking: bool,
        #[named] timeout: Option<ValueRef<'_>>,
    ) -> PyResult<bool> {
        let timeout = patience(vm, blocking, timeout)?;
        self.0.acquire(vm, timeout)
    }

    /// Free the lock, which must be held.
    #[name = "release"]
    #[name = "release_lock"]
    fn release(&self) -> PyResult<()> {
        if self.0.release() { Ok(()) } else { Err(error!(RuntimeError, "release unlocked lock")) }
    }

    fn __exit__(&self, _exception: &[ValueRef<'_>]) -> PyResult<()> {
        self.release()
    }

    /// Return whether the lock is held.
    #[name = "locked"]
    #[name = "locked_lock"]
    fn locked(&self) -> bool {
        self.0.is_locked()
    }

    fn _at_fork_reinit(&self) {
        self.0.reset();
    }

    fn __repr__(this: Ref<'_, Lock>) -> String {
        format!("<{} _thread.lock object at {:#x}>", state(this.locked()), this.id())
    }
}

#[derive(Object, Default)]
pub struct RLock(Leaf<RawReentrantLock>);

fn not_held() -> PyErr {
    error!(RuntimeError, "cannot release un-acquired lock")
}

/// A lock that its holder may take again, and must release as often as it took it.
#[class(name = "RLock", module = "_thread", subclassable, weakref)]
impl RLock {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<RLock>> {
        RLock::default().into_instance_of(vm, class)
    }

    /// Take the lock, and return whether that succeeded. Wait for it if blocking, for at most timeout seconds.
    #[name = "acquire"]
    #[name = "__enter__"]
    fn acquire(
        &self,
        vm: &mut Vm,
        #[named]
        #[default(true)]
        blocking: bool,
        #[named] timeout: Option<ValueRef<'_>>,
    ) -> PyResult<bool> {
        let timeout = patience(vm, blocking, timeout)?;
        self.0.acquire(vm, timeout)
    }

    /// Give the lock up once. This thread must hold it.
    fn release(&self) -> PyResult<()> {
        if self.0.release() { Ok(()) } else { Err(not_held()) }
    }

    fn __exit__(&self, _exception: &[ValueRef<'_>]) -> PyResult<()> {
        self.release()
    }

    /// Return whether any thread holds the lock.
    fn locked(&self) -> bool {
        self.0.is_locked()
    }

    fn _is_owned(&self) -> bool {
        self.0.is_owned()
    }

    fn _recursion_count(&self) -> u64 {
        if self.0.is_owned() { self.0.holding().0 } else { 0 }
    }

    fn _release_save(&self) -> PyResult<(u64, u64)> {
        let holding = self.0.is_owned().then(|| self.0.holding()).ok_or_else(not_held)?;
        self.0.release_fully();
        Ok(holding)
    }

    fn _acquire_restore(&self, vm: &mut Vm, saved: Ref<'_, Tuple>) -> PyResult<()> {
        let &[depth, owner] = saved.as_slice() else {
            return Err(error!(
                TypeError,
                "_acquire_restore() argument 1 must be tuple of length 2, not {}",
                saved.len()
            ));
        };
        let (depth, owner) = (vm.to_integer(depth, "unsigned long")?, vm.to_integer(owner, "unsigned long")?);
        // A condition's `wait` must come back with the lock, so signals have to wait.
        let signal_handler = vm.signal_handler.take();
        let acquired = self.0.acquire_as(vm, None, owner, depth);
        vm.signal_handler = signal_handler;
        acquired.map(drop)
    }

    fn _at_fork_reinit(&self) {
        self.0.reset();
    }

    fn __repr__(this: Ref<'_, RLock>) -> String {
        let ((count, owner), class) = (this.0.holding(), this.type_name());
        format!("<{} {class} object owner={owner} count={count} at {:#x}>", state(this.locked()), this.id())
    }
}
