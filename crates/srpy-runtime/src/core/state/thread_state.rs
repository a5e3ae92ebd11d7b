//! One thread's view of an interpreter.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use stackref::{Collection, Event, Generation};

use super::interpreter_state::InterpreterState;
use super::limits::LimitGuard;
use super::method_cache::AttributeCache;
use super::monitoring::Hooks;
use crate::exec::api::FrameStack;
use crate::prelude::*;

/// What a native function may use of the Rust stack between two checks.
const STACK_RESERVE: usize = 192 << 10;
const SIGNAL_DELAY: Duration = Duration::from_millis(200);

/// A thread that runs Python. It derefs to the thread's token, so it can be passed wherever a cell wants that.
pub struct Vm {
    pub(crate) frames: FrameStack,
    pub(crate) attributes: AttributeCache,
    /// The exceptions that are being handled, innermost last.
    pub(crate) handled: Vec<Owned<Exception>>,
    /// The ids of the containers whose `repr` is running.
    pub(crate) in_repr: Vec<usize>,
    pub(crate) state: Vec<Value>,
    /// Called at safepoints from which an exception may be raised.
    pub signal_handler: Option<fn(&mut Vm) -> PyResult<()>>,
    pub limit_guard: Option<LimitGuard>,
    pub(crate) hooks: Hooks,
    pub(crate) interpreter: Owned<InterpreterState>,
    /// Rust code raises `RecursionError` below this address.
    stack_floor: usize,
    is_handling_events: bool,
    signals_wait_since: Option<Instant>,
    /// Whether `signal_handler` has work to do.
    pub has_pending_signal: fn() -> bool,
    /// Last, so that the other fields are dropped while the thread is attached.
    pub(crate) thread: Thread,
}

impl Deref for Vm {
    type Target = Thread;
    #[inline(always)]
    fn deref(&self) -> &Thread {
        &self.thread
    }
}

impl DerefMut for Vm {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Thread {
        &mut self.thread
    }
}

#[inline(always)]
fn stack_address() -> usize {
    let marker = 0_u8;
    (&raw const marker).addr()
}

/// A stack and caches, which hold no reference. An interpreter's visitors may take turns with one.
pub struct ThreadCaches {
    frames: FrameStack,
    attributes: AttributeCache,
}

impl ThreadCaches {
    /// It has room for `frame_bytes` of Python frames.
    pub fn new(frame_bytes: usize) -> Result<ThreadCaches, stackref::AllocError> {
        Ok(ThreadCaches { frames: FrameStack::new(frame_bytes)?, attributes: AttributeCache::default() })
    }
}

impl Vm {
    /// Runs `body` as the whole life of this thread. Afterwards it finalizes the thread's garbage, and detaches.
    pub fn run<R>(
        thread: Thread,
        interpreter: Owned<InterpreterState>,
        caches: ThreadCaches,
        body: impl FnOnce(&mut Vm) -> R,
    ) -> (R, ThreadCaches) {
        Vm::visit(thread, interpreter, caches, |vm| {
            let result = body(vm);
            vm.state.clear();
            vm.handle_events();
            vm.collect_with(Thread::collect_local, Thread::collect_local);
            result
        })
    }

    /// Runs `body` on this thread, and detaches. The thread's cycles are left for a later collection.
    pub fn visit<R>(
        thread: Thread,
        interpreter: Owned<InterpreterState>,
        ThreadCaches { frames, attributes }: ThreadCaches,
        body: impl FnOnce(&mut Vm) -> R,
    ) -> (R, ThreadCaches) {
        let mut vm = Vm {
            frames,
            attributes,
            handled: Vec::new(),
            in_repr: Vec::new(),
            state: Vec::new(),
            signal_handler: None,
            limit_guard: None,
            hooks: Hooks::new(&interpreter.monitors),
            interpreter,
            stack_floor: stacker::remaining_stack().map_or(0, |left| stack_address() - left + STACK_RESERVE),
            is_handling_events: false,
            signals_wait_since: None,
            has_pending_signal: || false,
            thread,
        };
        let result = vm.with_frames_scanned(|vm| {
            super::method_cache::register_class_type();
            vm.join_runtime::<Type>();
            vm.allow_solo();
            vm.set_limit_guard(None);
            vm.take_up_hooks();
            let result = body(vm);
            vm.state.clear();
            vm.handle_events();
            vm.set_limit_guard(None);
            vm.set_interest(None, None);
            result
        });
        (result, ThreadCaches { frames: vm.frames, attributes: vm.attributes })
    }

    pub fn interpreter(&self) -> Owned<InterpreterState> {
        self.interpreter.clone()
    }

    pub fn recursion_limit(&self) -> u32 {
        let most = self.limit_guard.as_ref().and_then(|limit_guard| limit_guard.limits.recursion);
        self.interpreter.recursion_limit.load(Relaxed).min(most.unwrap_or(u32::MAX))
    }

    /// Sets the limit of every thread. It is a safepoint.
    pub fn set_recursion_limit(&mut self, limit: u32) {
        self.interpreter.recursion_limit.store(limit, Relaxed);
        self.publish_settings();
    }

    /// Brings a change of what all threads have a copy of into force, before any runs more Python.
    pub(crate) fn publish_settings(&mut self) {
        self.pause_others();
        self.take_up_settings();
    }

    /// It follows each safepoint and each wait, which is where [`Vm::publish_settings`] finds a thread.
    pub fn take_up_settings(&mut self) {
        self.frames.set_depth_limit(self.recursion_limit());
        self.take_up_hooks();
    }

    /// Call this in any Rust recursion whose depth a program controls.
    #[inline(always)]
    pub fn check_stack(&self) -> PyResult<()> {
        if stack_address() < self.stack_floor {
            Err(error!(RecursionError, "maximum recursion depth exceeded"))
        } else {
            Ok(())
        }
    }

    /// Call this in any native loop that may run long. Finalizers and signal handlers may run.
    #[inline(always)]
    pub fn check_interrupts(&mut self) -> PyResult<()> {
        if self.poll() { self.handle_interrupts() } else { Ok(()) }
    }

    /// A safepoint, after which signal handlers run. Call it when a system call has been interrupted.
    #[inline(never)]
    pub fn handle_interrupts(&mut self) -> PyResult<()> {
        self.pass_safepoint();
        self.raise_exceeded_limit()?;
        if crate::base::alloc::is_short() {
            crate::base::alloc::handle_shortage(self)?;
        }
        let Some(handler) = self.signal_handler else { return Ok(()) };
        // A finalizer would swallow the handler's exception, so a signal waits for all but a slow one.
        if self.is_handling_events && self.signals_wait_since.get_or_insert_with(Instant::now).elapsed() < SIGNAL_DELAY
        {
            return Ok(());
        }
        handler(self)
    }

    /// A safepoint that cannot raise.
    #[inline(never)]
    pub(crate) fn service(&mut self) {
        self.pass_safepoint();
        // That has used up the interrupt of any signal. A loop of short waits would do so each time, for ever.
        if (self.has_pending_signal)() {
            self.interrupter().interrupt();
        }
    }

    fn pass_safepoint(&mut self) {
        let hook = self.interpreter.collecting_safepoint.get().filter(|_| !self.is_handling_events);
        match hook.and_then(|&hook| Some((hook, self.due_collection()?))) {
            Some((hook, generation)) => {
                self.is_handling_events = true;
                hook(self, generation);
                self.is_handling_events = false;
            }
            None => self.safepoint(),
        }
        self.take_up_settings();
        self.note_samples();
        if self.limit_guard.is_some() {
            self.check_limits();
        }
        self.handle_events();
    }

    /// Runs `work`, which must not touch Python objects, while other threads are free to collect.
    pub fn blocking<R>(&mut self, work: impl FnOnce() -> R) -> R {
        self.service();
        let result = self.thread.sleep(work);
        self.take_up_settings();
        result
    }

    /// Like [`Vm::blocking`], but no finalizer runs first.
    pub fn detach<R>(&mut self, work: impl FnOnce() -> R) -> R {
        let result = self.thread.detach(work);
        self.take_up_settings();
        result
    }

    /// Runs the finalizers and weak-reference callbacks that are due.
    pub fn handle_events(&mut self) {
        // The loop further up the stack will get to them, so a long chain of finalizers does not recurse.
        if std::mem::replace(&mut self.is_handling_events, true) {
            return;
        }
        while let Some(event) = self.next_own_event() {
            self.signals_wait_since = None;
            match event {
                Event::Finalize(object) => self.finalize(object.view()),
                Event::Notify(observer) => crate::core::types::weakref::notify(self, observer.view()),
            }
        }
        self.is_handling_events = false;
    }

    fn finalize(&mut self, object: ValueRef<'_>) {
        if let Some(finalizer) = self.special(object, name!("__del__"))
            && let Err(error) = self.call_unbound(finalizer.view(), &[object])
        {
            self.report_unraisable(error, "Exception ignored while calling deallocator", Some(finalizer.view()));
        }
    }

    /// A full collection, as `gc.collect()` does it. Returns the number of objects freed.
    pub fn collect_garbage(&mut self) -> usize {
        self.collect_generation(Generation::Old)
    }

    /// `gc.collect(generation)`
    pub fn collect_generation(&mut self, generation: Generation) -> usize {
        // What has been finalized is in the middle generation.
        self.collect_with(
            |thread| thread.collect(generation),
            |thread| thread.collect(generation.max(Generation::Middle)),
        )
    }

    /// `again` frees what `collect` has left for its finalizers.
    fn collect_with(
        &mut self,
        collect: impl FnOnce(&mut Thread) -> Collection,
        again: impl FnOnce(&mut Thread) -> Collection,
    ) -> usize {
        let first = collect(self);
        self.handle_events();
        if first.finalizing == 0 {
            return first.freed;
        }
        let second = again(self);
        self.handle_events();
        first.freed + second.freed
    }

    /// `sys.exception()`
    pub fn handled_exception(&self) -> Option<Owned<Exception>> {
        self.handled.last().cloned()
    }
}
