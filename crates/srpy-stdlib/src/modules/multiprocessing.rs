//! `_multiprocessing`

use std::collections::BTreeMap;
use std::ffi::CString;
use std::io::ErrorKind;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicU64};
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use srpy_runtime::prelude::*;

use crate::ffi::semaphore::{Semaphore, sem_unlink};
use crate::support::deadline::Deadline;
use crate::support::lock::{current_ident, longest_sleep};
use crate::support::syscall::{SystemCalls, errno_error};

const RECURSIVE_MUTEX: i32 = 0;
const SEMAPHORE: i32 = 1;
const NOBODY: u64 = 0;

/// The semaphores that this process has open, so that a handle from Python is never taken on trust.
static OPEN: Mutex<BTreeMap<usize, Weak<Semaphore>>> = Mutex::new(BTreeMap::new());

fn c_name(name: &str) -> PyResult<CString> {
    CString::new(name).map_err(|_| error!(ValueError, "embedded null character"))
}

fn open(vm: &mut Vm, name: &str, value: Option<u32>) -> PyResult<Arc<Semaphore>> {
    let semaphore = Arc::new(vm.check(Semaphore::open(&c_name(name)?, value))?);
    let mut open = OPEN.lock();
    if open.len().is_power_of_two() {
        open.retain(|_, known| known.strong_count() > 0);
    }
    // Opening a name again gives the same address.
    let semaphore = open.get(&semaphore.address()).and_then(Weak::upgrade).unwrap_or(semaphore);
    open.insert(semaphore.address(), Arc::downgrade(&semaphore));
    Ok(semaphore)
}

#[derive(Object)]
pub struct SemLock {
    semaphore: Leaf<Arc<Semaphore>>,
    kind: i32,
    max_value: i32,
    name: Option<Owned<Str>>,
    /// This process's acquisitions less its releases.
    count: AtomicI64,
    /// The thread that acquired it last.
    holder: AtomicU64,
}

impl SemLock {
    fn around(semaphore: Arc<Semaphore>, kind: i32, max_value: i32, name: Option<Owned<Str>>) -> SemLock {
        SemLock { semaphore: Leaf(semaphore), kind, max_value, name, count: 0.into(), holder: NOBODY.into() }
    }

    fn wait(&self, vm: &mut Vm, deadline: Deadline) -> PyResult<bool> {
        let semaphore: &Semaphore = &self.semaphore;
        loop {
            let (left, longest) = (deadline.left().unwrap_or(Duration::MAX), longest_sleep(vm));
            match vm.blocking(|| semaphore.wait(left.min(longest))) {
                Ok(_) => return Ok(true),
                Err(error) if error.kind() == ErrorKind::TimedOut && left <= longest => return Ok(false),
                Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::Interrupted) => {
                    vm.handle_interrupts()?
                }
                Err(error) => return Err(vm.os_error(error)),
            }
        }
    }
}

/// A semaphore or a reentrant lock that processes share.
#[class(name = "SemLock", module = "_multiprocessing", subclassable)]
impl SemLock {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] kind: i32,
        #[named] value: i32,
        #[named] maxvalue: i32,
        #[named] name: &str,
        #[named] unlink: bool,
    ) -> PyResult<Owned<SemLock>> {
        if !matches!(kind, RECURSIVE_MUTEX | SEMAPHORE) {
            return Err(error!(ValueError, "unrecognized kind"));
        }
        let semaphore = open(vm, name, Some(value as u32))?;
        if unlink {
            Multiprocessing::sem_unlink(vm, name)?;
        }
        SemLock::around(semaphore, kind, maxvalue, (!unlink).then(|| Str::new(name)).transpose()?)
            .into_instance_of(vm, class)
    }

    /// Return a lock for the semaphore of another, by its name or else by its handle.
    #[classmethod]
    fn _rebuild(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        handle: usize,
        kind: i32,
        maxvalue: i32,
        name: ValueRef<'_>,
    ) -> PyResult<Owned<SemLock>> {
        let (semaphore, name) = match name.downcast::<Str>() {
            Some(name) => (open(vm, name.to_str()?, None)?, Some(name.own())),
            None if name.is_none() => {
                let known = OPEN.lock().get(&handle).and_then(Weak::upgrade);
                (known.ok_or_else(|| errno_error(vm, libc::EINVAL))?, None)
            }
            None => {
                return Err(error!(TypeError, "_rebuild() argument 4 must be str or None, not {}", name.type_name()));
            }
        };
        SemLock::around(semaphore, kind, maxvalue, name).into_instance_of(vm, class)
    }

    #[constant]
    #[name = "SEM_VALUE_MAX"]
    fn largest_value() -> i32 {
        i32::MAX
    }

    /// Acquire it, waiting for up to timeout seconds if block is true. Return whether that succeeded.
    fn acquire(
        &self,
        vm: &mut Vm,
        #[named]
        #[default(true)]
        block: bool,
        #[named]
        #[or_none]
        timeout: Option<f64>,
    ) -> PyResult<bool> {
        if !(self.kind == RECURSIVE_MUTEX && self._is_mine()) {
            let deadline = || Deadline::after(timeout.map_or(-1, |seconds| (seconds.max(0.0) * 1e9).ceil() as i64));
            match self.semaphore.try_wait() {
                Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(vm.os_error(error)),
                Err(_) if !block || !self.wait(vm, deadline())? => return Ok(false),
                _ => self.holder.store(current_ident(), Relaxed),
            }
        }
        self.count.fetch_add(1, Relaxed);
        Ok(true)
    }

    /// Release it.
    fn release(&self, vm: &mut Vm) -> PyResult<()> {
        if self.kind != RECURSIVE_MUTEX {
            if self._get_value(vm)? >= self.max_value.into() {
                return Err(error!(ValueError, "semaphore or lock released too many times"));
            }
        } else if !self._is_mine() {
            return Err(error!(AssertionError, "attempt to release recursive lock not owned by thread"));
        } else if self.count.load(Relaxed) > 1 {
            self.count.fetch_sub(1, Relaxed);
            return Ok(());
        } else {
            // Or else this thread could take the next holder's count for its own.
            self.holder.store(NOBODY, Relaxed);
        }
        self.count.fetch_sub(1, Relaxed);
        vm.check(self.semaphore.post()).map(drop).inspect_err(|_| _ = self.count.fetch_add(1, Relaxed))
    }

    fn __enter__(&self, vm: &mut Vm) -> PyResult<bool> {
        self.acquire(vm, true, None)
    }

    fn __exit__(&self, vm: &mut Vm, _exception: &[ValueRef<'_>]) -> PyResult<()> {
        self.release(vm)
    }

    /// Return how often this process has acquired it and not released it.
    fn _count(&self) -> i64 {
        self.count.load(Relaxed)
    }

    /// Return whether this thread holds it.
    fn _is_mine(&self) -> bool {
        self.count.load(Relaxed) > 0 && self.holder.load(Relaxed) == current_ident()
    }

    /// Return the value of the semaphore.
    fn _get_value(&self, vm: &mut Vm) -> PyResult<i64> {
        vm.check(self.semaphore.value())
    }

    /// Return whether the value of the semaphore is zero.
    fn _is_zero(&self, vm: &mut Vm) -> PyResult<bool> {
        self._get_value(vm).map(|value| value == 0)
    }

    /// Forget the parent's acquisitions, in the child of a fork.
    fn _after_fork(&self) {
        self.count.store(0, Relaxed);
    }

    #[getter]
    fn handle(&self) -> usize {
        self.semaphore.address()
    }

    #[getter]
    fn kind(&self) -> i32 {
        self.kind
    }

    #[getter]
    fn maxvalue(&self) -> i32 {
        self.max_value
    }

    #[getter]
    fn name(&self) -> Option<Owned<Str>> {
        self.name.clone()
    }
}

pub struct Multiprocessing;

/// The native parts of `multiprocessing`.
#[module(name = "_multiprocessing", classes(SemLock))]
impl Multiprocessing {
    /// What the system's semaphores lack, which on Linux is nothing.
    #[constant]
    fn flags() -> Owned<Dict> {
        Dict::new()
    }

    /// Remove the name of a semaphore.
    fn sem_unlink(vm: &mut Vm, name: &str) -> PyResult<()> {
        vm.check(sem_unlink(&c_name(name)?)).map(drop)
    }
}
