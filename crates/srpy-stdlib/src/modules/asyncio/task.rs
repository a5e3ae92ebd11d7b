//! `Task`: a future that runs a coroutine.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use srpy_runtime::core::types::generator::Coroutine;
use srpy_runtime::prelude::*;

use super::future::Future;
use super::running::RunningLoop;
use super::{assigned, call_helper, driver};
use crate::modules::contextvars::Context;

/// The part of a [`Future`] that only a task uses.
#[derive(Trace, Default)]
pub(super) struct Job {
    pub coroutine: Field,
    pub context: Field,
    /// A string, or the number in a name that nobody has asked for yet.
    name: Field,
    /// The future that will wake it.
    pub awaited: Field,
    cancel_requests: AtomicU32,
    /// Its next step throws a `CancelledError` into the coroutine.
    pub must_cancel: AtomicBool,
    warns_if_abandoned: AtomicBool,
}

/// `future.cancel(msg=message)`
pub(super) fn request_cancel(vm: &mut Vm, future: ValueRef<'_>, message: ValueRef<'_>) -> PyResult<bool> {
    let accepted = vm.call_method(future, name!("cancel"), &[message])?;
    vm.is_true(accepted.view())
}

fn check_coroutine(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<()> {
    if object.is_exactly::<Coroutine>() {
        return Ok(());
    }
    let answer = call_helper(vm, "asyncio.coroutines", name!("iscoroutine"), &[object])?;
    if vm.is_true(answer.view())? {
        return Ok(());
    }
    Err(error!(TypeError, "a coroutine was expected, got {}", *vm.repr(object)?))
}

pub struct Task;

/// A coroutine that an event loop runs, as a future.
#[class(name = "Task", module = "_asyncio", base = Future, subclassable, shares_payload)]
impl Task {
    fn __init__(
        this: Ref<'_, Future>,
        vm: &mut Vm,
        #[named] coro: ValueRef<'_>,
        #[keyword]
        #[or_none]
        r#loop: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        name: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        context: Option<ValueRef<'_>>,
        #[keyword]
        #[default(false)]
        eager_start: bool,
    ) -> PyResult<()> {
        let (event_loop, job) = (this.initialize(vm, r#loop)?, &this.payload().job);
        job.warns_if_abandoned.store(false, Relaxed);
        check_coroutine(vm, coro)?;
        let running = RunningLoop::here(vm);
        let name = match name {
            Some(name) => vm.str(name)?.into_any(),
            None => int(running.next_task_number(vm)),
        };
        let context = context.map_or_else(|| Context::copy_current(vm).into_any(), Ref::own);
        job.name.set(vm, name);
        job.context.set(vm, context);
        job.coroutine.set(vm, coro.own());
        job.awaited.set(vm, None);
        job.cancel_requests.store(0, Relaxed);
        job.must_cancel.store(false, Relaxed);
        job.warns_if_abandoned.store(true, Relaxed);
        this.request_finalizer(vm);
        running.enlist(vm, this.any())?;
        if eager_start {
            let is_running = vm.call_method(event_loop.view(), name!("is_running"), &[])?;
            if vm.is_true(is_running.view())? {
                return driver::start_eagerly(vm, this);
            }
        }
        driver::schedule(vm, this, None)
    }

    /// Arrange for a CancelledError to be thrown into the coroutine, which may catch it. Return False if it is done.
    fn cancel(
        this: Ref<'_, Future>,
        vm: &mut Vm,
        #[named]
        #[default(Ref::none())]
        msg: ValueRef<'_>,
    ) -> PyResult<bool> {
        this.has_unseen_exception.store(false, Relaxed);
        if !this.is_pending() {
            return Ok(false);
        }
        this.job.cancel_requests.fetch_add(1, Relaxed);
        let is_passed_on = this.job.awaited.load(vm).map(|awaited| request_cancel(vm, awaited.view(), msg));
        if is_passed_on.transpose()? != Some(true) {
            this.job.must_cancel.store(true, Relaxed);
            this.rarities(vm).cancel_message.set(vm, msg.own());
        }
        Ok(true)
    }

    /// Return how many requests to cancel it are outstanding.
    fn cancelling(this: Ref<'_, Future>) -> u32 {
        this.job.cancel_requests.load(Relaxed)
    }

    /// Withdraw one request to cancel it, and return how many are left.
    fn uncancel(this: Ref<'_, Future>) -> u32 {
        let before = this.job.cancel_requests.try_update(Relaxed, Relaxed, |count| count.checked_sub(1));
        if before == Ok(1) {
            this.job.must_cancel.store(false, Relaxed);
        }
        before.map_or(0, |count| count - 1)
    }

    /// Return its coroutine.
    fn get_coro(this: Ref<'_, Future>, vm: &Vm) -> Option<Value> {
        this.job.coroutine.load(vm)
    }

    /// Return the context that its coroutine runs in.
    fn get_context(this: Ref<'_, Future>, vm: &Vm) -> Option<Value> {
        this.job.context.load(vm)
    }

    /// Return its name.
    fn get_name(this: Ref<'_, Future>, vm: &Vm) -> PyResult {
        let name = this.job.name.load(vm).unwrap_or_else(none);
        name.view().as_int().map_or(Ok(name), |number| format!("Task-{number}").into_value())
    }

    /// Give it another name.
    fn set_name(this: Ref<'_, Future>, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<()> {
        vm.str(value).map(|name| this.job.name.set(vm, name.into_any()))
    }

    /// Return the frame of a suspended coroutine, or the frames of the traceback that it ended with.
    fn get_stack(
        this: Ref<'_, Future>,
        vm: &mut Vm,
        #[keyword]
        #[default(Ref::none())]
        limit: ValueRef<'_>,
    ) -> PyResult {
        call_helper(vm, "asyncio.base_tasks", name!("_task_get_stack"), &[this.any(), limit])
    }

    /// Print what get_stack() returns, as a traceback.
    fn print_stack(
        this: Ref<'_, Future>,
        vm: &mut Vm,
        #[keyword]
        #[default(Ref::none())]
        limit: ValueRef<'_>,
        #[keyword]
        #[default(Ref::none())]
        file: ValueRef<'_>,
    ) -> PyResult {
        call_helper(vm, "asyncio.base_tasks", name!("_task_print_stack"), &[this.any(), limit, file])
    }

    /// Raise RuntimeError: only its coroutine finishes a task.
    fn set_result(_this: Ref<'_, Future>, _result: ValueRef<'_>) -> PyResult<()> {
        Err(error!(RuntimeError, "Task does not support set_result operation"))
    }

    /// Raise RuntimeError: only its coroutine finishes a task.
    fn set_exception(_this: Ref<'_, Future>, _exception: ValueRef<'_>) -> PyResult<()> {
        Err(error!(RuntimeError, "Task does not support set_exception operation"))
    }

    /// The callback that it gives to the future that it awaits.
    fn task_wakeup(this: Ref<'_, Future>, vm: &mut Vm, future: ValueRef<'_>) -> PyResult<()> {
        driver::wake(vm, this, future)
    }

    fn __repr__(this: Ref<'_, Future>, vm: &mut Vm) -> PyResult {
        this.event_loop(vm)?;
        call_helper(vm, "asyncio.base_tasks", name!("_task_repr"), &[this.any()])
    }

    fn __del__(this: Ref<'_, Future>, vm: &mut Vm) -> PyResult<()> {
        if this.is_pending() && this.job.warns_if_abandoned.load(Relaxed) {
            this.report(vm, "Task was destroyed but it is pending!", &[(name!("task"), this.any())])?;
        }
        Future::__del__(this, vm)
    }

    #[getter]
    fn _coro(this: Ref<'_, Future>, vm: &Vm) -> Option<Value> {
        this.job.coroutine.load(vm)
    }

    #[getter]
    fn _fut_waiter(this: Ref<'_, Future>, vm: &Vm) -> Option<Value> {
        this.job.awaited.load(vm)
    }

    #[getter]
    fn _must_cancel(this: Ref<'_, Future>) -> bool {
        this.job.must_cancel.load(Relaxed)
    }

    #[getter]
    fn _log_destroy_pending(this: Ref<'_, Future>) -> bool {
        this.job.warns_if_abandoned.load(Relaxed)
    }

    #[setter]
    #[name = "_log_destroy_pending"]
    fn set_log_destroy_pending(this: Ref<'_, Future>, warns: Option<bool>) -> PyResult<()> {
        assigned(warns).map(|warns| this.job.warns_if_abandoned.store(warns, Relaxed))
    }
}
