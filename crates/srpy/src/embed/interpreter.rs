//! Starting, entering and ending an interpreter.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use srpy_runtime::core::state::interpreter_state::InterpreterState as Shared;
use srpy_runtime::core::state::limits::{LimitGuard, Limits};
use srpy_runtime::core::state::thread_state::ThreadCaches;
use srpy_runtime::prelude::*;
use stackref::Handle;

use super::panics::Contained;
use crate::{Builder, Error, Python, Result};

/// Address space for the Python frames of one visitor. Only what is used takes memory.
const FRAME_BYTES: usize = 64 << 20;

/// One Python program's world: its modules and objects. Any number of threads may be in it at once.
///
/// Interpreters share only what belongs to the process: its files, environment, working folder and signals, and
/// `gc.disable()`.
///
/// Dropping it ends it as a process ends: it waits for the threads that are no daemons, runs the `atexit` functions
/// and the finalizers, under the time limit, and frees its objects. On a thread that is inside an interpreter,
/// dropping it only cancels it, and its memory leaks.
pub struct Interpreter {
    /// `None` only while it is dropped.
    shared: Option<Handle<Shared>>,
    limits: Arc<Limits>,
    /// Each keeps its lowered code and its caches warm for the next visitor.
    idle: Mutex<Vec<ThreadCaches>>,
}

fn enter() -> Result<Thread> {
    Thread::try_attach().ok_or_else(|| Error::new("RuntimeError", "this thread is inside an interpreter already"))
}

fn new_caches() -> Result<ThreadCaches> {
    ThreadCaches::new(FRAME_BYTES).map_err(|_| Error::new("MemoryError", "there is no memory for a stack"))
}

impl Interpreter {
    /// An interpreter without limits, which writes to the process's standard streams.
    pub fn new() -> Result<Interpreter> {
        Interpreter::builder().build()
    }

    /// The way to any other interpreter.
    pub fn builder() -> Builder {
        Builder::new()
    }

    pub(super) fn start(Builder { config, limits, stdout, stderr }: Builder) -> Result<Interpreter> {
        let (thread, caches) = (enter()?, new_caches()?);
        let (shared, caches) = Vm::visit(thread, Shared::new(srpy_stdlib::NATIVE_MODULES), caches, |vm| {
            srpy_stdlib::initialize(vm, config)
                .and_then(|_| srpy_stdlib::open_standard_streams(vm))
                .and_then(|()| srpy_stdlib::set_output(vm, "stdout", Box::new(Contained::new(stdout))))
                .and_then(|()| srpy_stdlib::set_output(vm, "stderr", Box::new(Contained::new(stderr))))
                .map_err(|error| Error::from_python(vm, error))?;
            vm.list();
            let shared = vm.interpreter();
            Ok::<_, Error>(Handle::new(vm, shared))
        });
        Ok(Interpreter { shared: Some(shared?), limits: Arc::new(limits), idle: Mutex::new(vec![caches]) })
    }

    /// Runs `work` inside the interpreter. To Python each call is a new thread, as far as context variables,
    /// `threading.local` and tracing go.
    ///
    /// Other threads may have to wait for this one to run some Python, so put whatever blocks or takes long in
    /// [`Python::detach`]. Calls do not nest: on a thread that is inside any interpreter, this gives an error.
    pub fn attach<R>(&self, work: impl for<'py> FnOnce(Python<'py>) -> Result<R>) -> Result<R> {
        let outcome = self.visit(|vm| {
            // A panic goes on only once the thread has left the interpreter in order.
            let outcome = catch_unwind(AssertUnwindSafe(|| Python::lend(vm, work)));
            srpy_stdlib::forget_thread(vm);
            vm.check_memory();
            outcome.map(|outcome| vm.exceeded().map_or(outcome, |exceeded| Err(Error::of_exceeded_limit(exceeded))))
        });
        outcome?.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// Stops the calls of [`Interpreter::attach`] that are running now, and all threads that Python has started.
    /// It does not wait for them, and later calls are not affected.
    pub fn cancel(&self) {
        self.limits.cancel();
    }

    fn visit<R>(&self, body: impl FnOnce(&mut Vm) -> R) -> Result<R> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let limit_guard = LimitGuard::start(self.limits.clone());
        let (thread, spare) = (enter()?, idle().pop());
        let caches = spare.map_or_else(new_caches, Ok)?;
        let shared = self.shared.clone().expect("the interpreter has not been dropped").into_owned();
        let (result, caches) = Vm::visit(thread, shared, caches, |vm| {
            vm.set_limit_guard(Some(limit_guard));
            vm.handle_events();
            body(vm)
        });
        idle().push(caches);
        Ok(result)
    }
}

impl Drop for Interpreter {
    fn drop(&mut self) {
        let ended = self.visit(|vm| {
            srpy_stdlib::tear_down(vm, &self.limits);
            vm.unlist();
        });
        match (ended, Thread::try_attach()) {
            (Ok(()), Some(mut thread)) => {
                self.shared = None;
                thread.collect_all();
            }
            _ => self.cancel(),
        }
    }
}
