//! `_asyncio`: futures, tasks, and what is running on each thread. The event loop stays in Python.

mod driver;
mod future;
mod running;
mod task;

use std::sync::OnceLock;

use srpy_runtime::prelude::*;
use stackref::Immortal;

use self::future::Future;
use self::running::RunningLoop;
pub(crate) use self::running::after_fork_in_child;
use self::task::Task;

pub struct Asyncio;

/// The native parts of asyncio.
#[module(name = "_asyncio", after_fork = after_fork_in_child, classes(Future, Task), with(RunningLoop::FUNCTIONS))]
impl Asyncio {
    /// Record that a future is awaited by another, for the call graph.
    fn future_add_to_awaited_by(vm: &mut Vm, fut: ValueRef<'_>, waiter: ValueRef<'_>) -> PyResult<()> {
        let both = fut.downcast::<Future>().zip(waiter.downcast());
        both.map_or(Ok(()), |(future, waiter)| future.add_awaiter(vm, waiter))
    }

    /// Record that a future is no longer awaited by another.
    fn future_discard_from_awaited_by(vm: &mut Vm, fut: ValueRef<'_>, waiter: ValueRef<'_>) -> PyResult<()> {
        let both = fut.downcast::<Future>().zip(waiter.downcast());
        both.map_or(Ok(()), |(future, waiter)| future.discard_awaiter(vm, waiter))
    }
}

/// `object.method(*others, context=last)`
fn call_in_context(vm: &mut Vm, object: ValueRef<'_>, method: Ref<'_, Str>, values: &[ValueRef<'_>]) -> PyResult<()> {
    static NAMES: OnceLock<Immortal<Tuple>> = OnceLock::new();
    let names = NAMES.get_or_init(|| {
        Immortal::freeze(Tuple::from_slice(&[name!("context").any()]).expect("there is memory for a built-in name"))
    });
    vm.call_method_with(object, method, Args::with_keywords(values, Some(names.view()))).map(drop)
}

/// Calls a function that asyncio has in Python.
fn call_helper(vm: &mut Vm, module: &str, name: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyResult {
    let function = vm.import_attr(module, name)?;
    vm.call(function.view(), args)
}

/// One of the exceptions in `asyncio.exceptions`.
fn asyncio_error(vm: &mut Vm, class: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyErr {
    match call_helper(vm, "asyncio.exceptions", class, args).map(Owned::downcast) {
        Ok(Ok(exception)) => PyErr(exception),
        Ok(Err(_)) => error!(TypeError, "asyncio.{} is not an exception", *class),
        Err(error) => error,
    }
}

fn invalid_state(vm: &mut Vm, message: &str) -> PyErr {
    Str::new(message).map_or_else(|error| error, |text| asyncio_error(vm, name!("InvalidStateError"), &[text.any()]))
}

fn is_cancellation(vm: &mut Vm, error: &PyErr) -> PyResult<bool> {
    let class = vm.import_attr("asyncio.exceptions", name!("CancelledError"))?;
    vm.exception_matches(error.0.any(), class.view())
}

/// The loop of anything that follows the protocol of futures.
fn loop_of(vm: &mut Vm, object: ValueRef<'_>) -> PyResult {
    if let Some(future) = Future::exactly(object) {
        return future.event_loop(vm);
    }
    match vm.find_attr(object, name!("get_loop"))? {
        Some(method) => vm.call(method.view(), &[]),
        None => vm.get_attr(object, name!("_loop")),
    }
}

/// What a setter was given, unless the attribute is being deleted.
fn assigned<T>(value: Option<T>) -> PyResult<T> {
    value.ok_or_else(|| error!(AttributeError, "cannot delete attribute"))
}
