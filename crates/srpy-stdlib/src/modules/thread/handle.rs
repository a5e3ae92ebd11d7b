//! The handle through which a thread is joined.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicI64, AtomicU8, AtomicU64};
use std::time::Duration;

use srpy_runtime::prelude::*;

use crate::support::finalizing::is_finalizing;
use crate::support::lock::{Waiters, current_ident};
use crate::support::nanoseconds::nanoseconds;

const NOT_STARTED: u8 = 0;
const RUNNING: u8 = 1;
const DONE: u8 = 2;

/// How far a thread has come.
#[derive(Default)]
pub(super) struct Life {
    stage: AtomicU8,
    ident: AtomicU64,
    pub kernel_id: AtomicI64,
    joiners: Waiters,
}

impl Life {
    pub fn begin(&self) -> PyResult<()> {
        let began = self.stage.compare_exchange(NOT_STARTED, RUNNING, Relaxed, Relaxed);
        began.map(drop).map_err(|_| error!(RuntimeError, "thread already started"))
    }

    pub fn ident(&self) -> u64 {
        self.ident.load(Relaxed)
    }

    pub fn set_ident(&self, ident: u64) {
        self.ident.store(ident, Relaxed);
    }

    pub fn is_done(&self) -> bool {
        self.stage.load(Acquire) == DONE
    }

    /// Like [`Life::is_done`], but then releases what the thread has left to those that were running, as this one may
    /// have been. A program expects a thread that has ended to hold nothing.
    fn has_ended(&self, vm: &mut Vm) -> bool {
        let is_done = self.is_done();
        if is_done {
            vm.blocking(|| ());
        }
        is_done
    }

    /// Marks it done without waking anyone, as suits the child of a fork.
    pub fn abandon(&self) {
        self.stage.store(DONE, Release);
    }

    pub fn finish(&self) {
        self.abandon();
        self.joiners.wake_all();
    }

    /// Has it finish when the calling thread exits. Call it before attaching: thread-locals end in reverse order, and
    /// the heap's own attaches once more, which would delay what a joiner frees.
    pub fn finish_at_exit(self: Arc<Life>) {
        struct Finisher(Arc<Life>);
        impl Drop for Finisher {
            fn drop(&mut self) {
                self.0.finish();
            }
        }
        thread_local!(static FINISHER: Cell<Option<Finisher>> = const { Cell::new(None) });
        FINISHER.set(Some(Finisher(self)));
    }

    fn check_started(&self) -> PyResult<()> {
        if self.stage.load(Relaxed) == NOT_STARTED { Err(error!(RuntimeError, "thread not started")) } else { Ok(()) }
    }

    pub fn join(&self, vm: &mut Vm, timeout: Option<Duration>) -> PyResult<()> {
        self.check_started()?;
        if self.has_ended(vm) {
            return Ok(());
        }
        if self.ident() == current_ident() {
            return Err(error!(RuntimeError, "Cannot join current thread"));
        }
        if is_finalizing(vm) {
            return Err(error!(PythonFinalizationError, "cannot join thread at interpreter shutdown"));
        }
        self.joiners.wait(vm, timeout, &|| self.is_done()).map(drop)
    }
}

#[derive(Object, Default)]
pub struct ThreadHandle {
    pub(super) life: Leaf<Arc<Life>>,
}

#[class(name = "_ThreadHandle", module = "_thread")]
impl ThreadHandle {
    #[new]
    fn new(_class: ValueRef<'_>) -> Owned<ThreadHandle> {
        ThreadHandle::default().into_object()
    }

    fn __repr__(&self) -> String {
        format!("<_thread._ThreadHandle object: ident={}>", self.life.ident())
    }

    #[getter]
    fn ident(&self) -> u64 {
        self.life.ident()
    }

    /// Wait until the thread has finished, or for at most timeout seconds.
    fn join(&self, vm: &mut Vm, #[or_none] timeout: Option<ValueRef<'_>>) -> PyResult<()> {
        let timeout = timeout.map(|seconds| nanoseconds(vm, seconds)).transpose()?;
        self.life.join(vm, timeout.and_then(|timeout| timeout.try_into().ok()).map(Duration::from_nanos))
    }

    fn is_done(&self, vm: &mut Vm) -> bool {
        self.life.has_ended(vm)
    }

    fn _set_done(&self) -> PyResult<()> {
        self.life.check_started().map(|()| self.life.finish())
    }
}
