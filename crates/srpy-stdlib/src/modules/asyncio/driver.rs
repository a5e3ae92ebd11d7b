//! Runs a task's coroutine from one `await` to the next.

use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::generator::{Generator, Output};
use srpy_runtime::prelude::*;

use super::future::Future;
use super::running::RunningLoop;
use super::task::request_cancel;
use super::{call_in_context, invalid_state, is_cancellation, loop_of};

#[derive(Object)]
struct Step {
    task: Owned<Future>,
    /// What to throw into the coroutine.
    error: Option<Owned<Exception>>,
    /// The task is running already.
    is_eager: bool,
}

/// The next step of a task, for a loop or a context to call.
#[class(name = "TaskStepMethWrapper", module = "_asyncio")]
impl Step {
    fn __call__(&self, vm: &mut Vm) -> PyResult<()> {
        let error = self.error.clone().map(PyErr);
        if self.is_eager { advance(vm, self.task.view(), error) } else { step(vm, self.task.view(), error) }
    }

    #[getter]
    fn __self__(&self) -> Owned<Future> {
        self.task.clone()
    }
}

fn context_of(thread: &Thread, task: &Future) -> Value {
    task.job.context.load(thread).unwrap_or_else(none)
}

/// Asks the loop for a step on its next turn.
pub(super) fn schedule(vm: &mut Vm, task: Ref<'_, Future>, error: Option<PyErr>) -> PyResult<()> {
    let step = Step { task: task.own(), error: error.map(|error| error.0), is_eager: false }.into_object();
    let (event_loop, context) = (task.event_loop(vm)?, context_of(vm, &task));
    call_in_context(vm, event_loop.view(), name!("call_soon"), &[step.any(), context.view()])
}

/// Takes the first step inside whatever is running.
pub(super) fn start_eagerly(vm: &mut Vm, task: Ref<'_, Future>) -> PyResult<()> {
    let (running, event_loop, context) = (RunningLoop::here(vm), task.event_loop(vm)?, context_of(vm, &task));
    let outer = running.swap_task(vm, event_loop.view(), Some(task.any().own()))?;
    let step = Step { task: task.own(), error: None, is_eager: true }.into_object();
    let outcome = vm.call_method(context.view(), name!("run"), &[step.any()]);
    running.swap_task(vm, event_loop.view(), outer)?;
    if !task.is_pending() {
        task.job.coroutine.set(vm, None);
    }
    outcome.map(drop)
}

/// Goes on with a task now that the future that it awaited is done.
pub(super) fn wake(vm: &mut Vm, task: Ref<'_, Future>, awaited: ValueRef<'_>) -> PyResult<()> {
    awaited.downcast::<Future>().map_or(Ok(()), |future| future.discard_awaiter(vm, task))?;
    // The coroutine fetches a result for itself.
    let outcome = match Future::exactly(awaited) {
        Some(future) => future.result(vm),
        None => vm.call_method(awaited, name!("result"), &[]),
    };
    step(vm, task, outcome.err())
}

fn step(vm: &mut Vm, task: Ref<'_, Future>, mut error: Option<PyErr>) -> PyResult<()> {
    if !task.is_pending() {
        let given = error.map_or_else(none, |error| error.0.into_any());
        let message = format!("__step(): already done: {} {}", *vm.repr(task.any())?, *vm.repr(given.view())?);
        return Err(invalid_state(vm, &message));
    }
    if task.job.must_cancel.load(Relaxed) {
        task.job.must_cancel.store(false, Relaxed);
        if !error.as_ref().map_or(Ok(false), |error| is_cancellation(vm, error))? {
            error = Some(task.cancellation(vm));
        }
    }
    task.job.awaited.set(vm, None);
    let (running, event_loop) = (RunningLoop::here(vm), task.event_loop(vm)?);
    running.enter(vm, event_loop.view(), task.any())?;
    let outcome = advance(vm, task, error);
    running.leave(vm, event_loop.view(), task.any()).and(outcome)
}

fn resume(vm: &mut Vm, coroutine: ValueRef<'_>, error: Option<PyErr>) -> PyResult<Output> {
    let outcome = match (coroutine.downcast::<Generator>(), error) {
        (Some(generator), None) => return Generator::send(generator, vm, none()),
        (Some(generator), Some(error)) => return Generator::throw(generator, vm, error),
        (None, None) => vm.call_method(coroutine, name!("send"), &[Ref::none()]),
        (None, Some(error)) => vm.call_method(coroutine, name!("throw"), &[error.0.any()]),
    };
    Output::of_call(outcome, vm)
}

/// Resumes the coroutine, and then finishes the task or arranges its next step.
fn advance(vm: &mut Vm, task: Ref<'_, Future>, error: Option<PyErr>) -> PyResult<()> {
    let coroutine = task.job.coroutine.load(vm).ok_or_else(|| error!(RuntimeError, "uninitialized Task object"))?;
    match resume(vm, coroutine.view(), error) {
        Ok(Output::Yielded(item)) if item.view().is_none() => schedule(vm, task, None),
        Ok(Output::Yielded(item)) => match claim(vm, task, item.view())? {
            Ok(()) => sleep_on(vm, task, item),
            Err(mistake) => schedule(vm, task, Some(mistake)),
        },
        Ok(Output::Returned(_)) if task.job.must_cancel.load(Relaxed) => {
            task.job.must_cancel.store(false, Relaxed);
            let message = task._cancel_message(vm);
            Future::cancel(task, vm, message.as_ref().map(Owned::view)).map(drop)
        }
        Ok(Output::Returned(result)) => Future::set_result(task, vm, result.view()),
        Err(error) if is_cancellation(vm, &error)? => {
            task.rarities(vm).cancellation.set(vm, error.0);
            Future::cancel(task, vm, None).map(drop)
        }
        Err(error) => {
            Future::set_exception(task, vm, error.0.any())?;
            let stops_loop = error.is::<exc::KeyboardInterrupt>(vm) || error.is::<exc::SystemExit>(vm);
            if stops_loop { Err(error) } else { Ok(()) }
        }
    }
}

/// Takes the mark of `await` off what the coroutine has yielded. The inner error is the coroutine's own mistake.
fn claim(vm: &mut Vm, task: Ref<'_, Future>, item: ValueRef<'_>) -> PyResult<Result<(), PyErr>> {
    let (native, mark) = (Future::exactly(item), name!("_asyncio_future_blocking"));
    let is_awaited = match native {
        Some(future) => Some(future.is_blocking.load(Relaxed)),
        None => {
            vm.find_attr(item, mark)?.filter(|it| !it.view().is_none()).map(|it| vm.is_true(it.view())).transpose()?
        }
    };
    let complaint = match is_awaited {
        None if item.is_exactly::<Generator>() => {
            "yield was used instead of yield from for generator in task {task!r} with {item!r}"
        }
        None => "Task got bad yield: {item!r}",
        Some(_) if !loop_of(vm, item)?.view().is(task.event_loop(vm)?.view()) => {
            "Task {task!r} got Future {item!r} attached to a different loop"
        }
        Some(false) => "yield was used instead of yield from in task {task!r} with {item!r}",
        Some(true) if item.is(task) => "Task cannot await on itself: {task!r}",
        Some(true) => {
            match native {
                Some(future) => future.is_blocking.store(false, Relaxed),
                None => vm.set_attr(item, mark, Ref::bool(false))?,
            }
            return Ok(Ok(()));
        }
    };
    let fields = Dict::from_names(
        [(name!("task"), task.any()), (name!("item"), item)].into_iter().map(|(name, value)| (name, value.own())),
    )?;
    let message = vm.call_method(Str::new(complaint)?.any(), name!("format_map"), &[fields.any()])?;
    Ok(Err(PyErr::new(exc::RuntimeError::class(), &[message.view()])))
}

fn sleep_on(vm: &mut Vm, task: Ref<'_, Future>, awaited: Value) -> PyResult<()> {
    awaited.view().downcast::<Future>().map_or(Ok(()), |future| future.add_awaiter(vm, task))?;
    let (wakeup, context) = (vm.get_attr(task.any(), name!("task_wakeup"))?, context_of(vm, &task));
    match Future::exactly(awaited.view()) {
        Some(future) => Future::add_done_callback(future, vm, wakeup.view(), Some(context.view()))?,
        None => call_in_context(vm, awaited.view(), name!("add_done_callback"), &[wakeup.view(), context.view()])?,
    }
    task.job.awaited.set(vm, awaited.clone());
    if task.job.must_cancel.load(Relaxed) {
        let message = task._cancel_message(vm).unwrap_or_else(none);
        if request_cancel(vm, awaited.view(), message.view())? {
            task.job.must_cancel.store(false, Relaxed);
        }
    }
    Ok(())
}
