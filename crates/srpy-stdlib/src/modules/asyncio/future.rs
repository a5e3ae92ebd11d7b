//! `Future`

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicU8};

use srpy_runtime::core::types::frame::Traceback;
use srpy_runtime::core::types::generic_alias::GenericAlias;
use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::core::types::set::{FrozenSet, Set};
use srpy_runtime::prelude::*;
use stackref::cell::Vector;

use super::running::RunningLoop;
use super::task::{Job, Task};
use super::{assigned, asyncio_error, call_helper, call_in_context, invalid_state};
use crate::modules::contextvars::Context;

const PENDING: u8 = 0;
const CANCELLED: u8 = 1;
const FINISHED: u8 = 2;

/// What most futures never have.
#[derive(Object, Default)]
pub(super) struct Rarities {
    exception: Field<Exception>,
    /// As it was when the exception was set, so that it does not grow with each raise.
    traceback: Field<Traceback>,
    pub cancel_message: Field,
    /// What ended a cancelled task. The first to ask for the result gets it.
    pub cancellation: Field<Exception>,
    /// Where it was made, if its loop is in debug mode.
    origin: Field,
    other_awaiters: Field<Set>,
}

/// The payload of futures and of tasks.
#[derive(Object, Default)]
pub struct Future {
    /// Empty until `__init__` has run.
    event_loop: Field,
    result: Field,
    /// Each function is followed by its context.
    callbacks: Vector,
    awaiter: Field<Future>,
    rarities: Field<Rarities>,
    pub(super) job: Job,
    state: AtomicU8,
    /// Set by `await`, which tells it from a bare `yield`.
    pub(super) is_blocking: AtomicBool,
    pub(super) has_unseen_exception: AtomicBool,
}

impl Future {
    /// A future or a task whose methods nothing can override.
    pub(super) fn exactly(object: ValueRef<'_>) -> Option<Ref<'_, Future>> {
        object.downcast().filter(|_| object.is_exactly::<Task>() || object.is_exactly::<Future>())
    }

    pub(super) fn is_pending(&self) -> bool {
        self.state.load(Acquire) == PENDING
    }

    pub(super) fn event_loop(&self, thread: &Thread) -> PyResult {
        self.event_loop.load(thread).ok_or_else(|| error!(RuntimeError, "Future object is not initialized."))
    }

    pub(super) fn rarities(&self, thread: &mut Thread) -> Owned<Rarities> {
        self.rarities.load(thread).unwrap_or_else(|| self.rarities.get_or_set(thread, Owned::new(Rarities::default())))
    }

    fn rarity<T>(&self, thread: &Thread, field: fn(&Rarities) -> &Field<T>) -> Option<Owned<T>> {
        field(self.rarities.get(thread)?.payload()).load(thread)
    }

    /// Makes it a new, pending future, even if it has been used.
    pub(super) fn initialize(&self, vm: &mut Vm, event_loop: Option<ValueRef<'_>>) -> PyResult<Value> {
        let event_loop = event_loop.map_or_else(|| RunningLoop::get_event_loop(vm), |given| Ok(given.own()))?;
        if self.event_loop.replace(vm, event_loop.clone()).is_some() {
            self.result.set(vm, None);
            self.awaiter.set(vm, None);
            self.rarities.set(vm, None);
            self.callbacks.edit(vm, |callbacks| callbacks.assign(Vector::default()));
            self.state.store(PENDING, Relaxed);
            [&self.is_blocking, &self.has_unseen_exception].iter().for_each(|flag| flag.store(false, Relaxed));
        }
        let is_debugging = vm.call_method(event_loop.view(), name!("get_debug"), &[])?;
        if vm.is_true(is_debugging.view())? {
            let caller = vm.frame_at(0).into_value()?;
            let origin = call_helper(vm, "asyncio.format_helpers", name!("extract_stack"), &[caller.view()])?;
            self.rarities(vm).origin.set(vm, origin);
        }
        Ok(event_loop)
    }

    pub(super) fn add_awaiter(&self, vm: &mut Vm, waiter: Ref<'_, Future>) -> PyResult<()> {
        if self.awaiter.get(vm).is_none() {
            self.awaiter.set(vm, waiter.own());
            return Ok(());
        }
        let others = &self.rarities(vm).other_awaiters;
        others.load(vm).unwrap_or_else(|| others.get_or_set(vm, Set::new())).add(vm, waiter.any())
    }

    pub(super) fn discard_awaiter(&self, vm: &mut Vm, waiter: Ref<'_, Future>) -> PyResult<()> {
        if self.awaiter.get(vm).is_some_and(|first| first.is(waiter)) {
            self.awaiter.set(vm, None);
        }
        let others = self.rarity(vm, |rarities| &rarities.other_awaiters);
        others.map_or(Ok(()), |others| others.discard(vm, waiter.any()).map(drop))
    }

    fn check_pending(&self, vm: &mut Vm) -> PyResult<()> {
        self.event_loop(vm)?;
        if self.is_pending() { Ok(()) } else { Err(invalid_state(vm, "invalid state")) }
    }

    /// Enters a final state, and hands the callbacks to the loop.
    fn conclude(this: Ref<'_, Future>, vm: &mut Vm, state: u8) -> PyResult<()> {
        this.state.swap(state, AcqRel);
        if !this.has_unseen_exception.load(Relaxed) {
            this.withdraw_finalizer(vm);
        }
        let event_loop = this.event_loop(vm)?;
        let callbacks = this.callbacks.edit(vm, |callbacks| {
            let taken = callbacks.iter().cloned().collect::<smallvec::SmallVec<[Value; 2]>>();
            callbacks.assign(Vector::default());
            taken
        });
        callbacks.as_chunks().0.iter().try_for_each(|[function, context]| {
            call_in_context(vm, event_loop.view(), name!("call_soon"), &[function.view(), this.any(), context.view()])
        })
    }

    /// The `CancelledError` that it ends with.
    pub(super) fn cancellation(&self, vm: &mut Vm) -> PyErr {
        if let Some(saved) = self.rarities.load(vm).and_then(|rarities| rarities.cancellation.replace(vm, None)) {
            return PyErr(saved);
        }
        let message = self._cancel_message(vm).filter(|message| !message.view().is_none());
        asyncio_error(vm, name!("CancelledError"), Owned::view_all(message.as_slice()))
    }

    /// Raises unless it has finished. From here on, its exception counts as seen.
    fn observe(&self, vm: &mut Vm, subject: &str) -> PyResult<Option<Owned<Exception>>> {
        match self.state.load(Acquire) {
            _ if self.event_loop.get(vm).is_none() => Err(invalid_state(vm, "Future object is not initialized.")),
            PENDING => Err(invalid_state(vm, &format!("{subject} is not set."))),
            CANCELLED => Err(self.cancellation(vm)),
            _ => {
                self.has_unseen_exception.store(false, Relaxed);
                Ok(self._exception(vm))
            }
        }
    }

    /// Passes a problem that a finalizer has found to the loop's exception handler.
    pub(super) fn report(&self, vm: &mut Vm, message: &str, subjects: &[(Ref<'_, Str>, ValueRef<'_>)]) -> PyResult<()> {
        let message = (name!("message"), message.into_value()?);
        let origin = self._source_traceback(vm).map(|origin| (name!("source_traceback"), origin));
        let subjects = subjects.iter().map(|&(name, value)| (name, value.own()));
        let details = Dict::from_names([message].into_iter().chain(subjects).chain(origin))?;
        let event_loop = self.event_loop(vm)?;
        vm.call_method(event_loop.view(), name!("call_exception_handler"), &[details.any()]).map(drop)
    }

    fn snapshot_callbacks(&self, thread: &mut Thread) -> Vec<Value> {
        self.callbacks.edit(thread, |callbacks| callbacks.to_vec())
    }
}

/// The result of an operation that may not have finished. It is not thread-safe.
#[class(name = "Future", module = "_asyncio", subclassable, dict, weakref, with(GenericAlias::SUBSCRIPTABLE))]
impl Future {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Future>> {
        Future::default().into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[keyword]
        #[or_none]
        r#loop: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        self.initialize(vm, r#loop).map(drop)
    }

    /// Return the event loop that it belongs to.
    fn get_loop(&self, vm: &Vm) -> PyResult {
        self.event_loop(vm)
    }

    /// Return whether it has a result or an exception, or has been cancelled.
    fn done(&self) -> bool {
        !self.is_pending()
    }

    /// Return whether it has been cancelled.
    fn cancelled(&self) -> bool {
        self.state.load(Acquire) == CANCELLED
    }

    /// Return the result, or raise the exception. Raise CancelledError or InvalidStateError if it has neither.
    pub(super) fn result(&self, vm: &mut Vm) -> PyResult {
        let Some(exception) = self.observe(vm, "Result")? else { return Ok(self.result.load(vm).unwrap_or_else(none)) };
        let traceback = self.rarity(vm, |rarities| &rarities.traceback);
        exception.traceback.set(vm, traceback);
        vm.set_context(exception.view());
        Err(PyErr(exception))
    }

    /// Return the exception, or None. Raise CancelledError or InvalidStateError if it has not finished.
    fn exception(&self, vm: &mut Vm) -> PyResult<Option<Owned<Exception>>> {
        self.observe(vm, "Exception")
    }

    /// Finish it with a result.
    pub(super) fn set_result(this: Ref<'_, Future>, vm: &mut Vm, result: ValueRef<'_>) -> PyResult<()> {
        this.check_pending(vm)?;
        this.result.set(vm, result.own());
        Future::conclude(this, vm, FINISHED)
    }

    /// Finish it with an exception.
    pub(super) fn set_exception(this: Ref<'_, Future>, vm: &mut Vm, exception: ValueRef<'_>) -> PyResult<()> {
        this.check_pending(vm)?;
        let given = match vm.as_exception_class(exception) {
            Some(class) => vm.call(class.any(), &[])?,
            None => exception.own(),
        };
        // Making the exception may have finished it.
        this.check_pending(vm)?;
        let mut error = PyErr(given.downcast().map_err(|_| error!(TypeError, "invalid exception object"))?);
        if error.is::<exc::StopIteration>(vm) {
            error = error!(
                RuntimeError,
                "StopIteration interacts badly with generators and cannot be raised into a Future"
            )
            .caused_by(vm, error);
        }
        let (rarities, traceback) = (this.rarities(vm), error.0.traceback.load(vm));
        rarities.traceback.set(vm, traceback);
        rarities.exception.set(vm, error.0);
        this.has_unseen_exception.store(true, Relaxed);
        this.request_finalizer(vm);
        Future::conclude(this, vm, FINISHED)
    }

    /// Cancel it, unless it is done. Return whether it was cancelled.
    pub(super) fn cancel(
        this: Ref<'_, Future>,
        vm: &mut Vm,
        #[named]
        #[or_none]
        msg: Option<ValueRef<'_>>,
    ) -> PyResult<bool> {
        this.event_loop(vm)?;
        this.has_unseen_exception.store(false, Relaxed);
        if !this.is_pending() {
            return Ok(false);
        }
        this.rarities(vm).cancel_message.set(vm, msg.map(Ref::own));
        Future::conclude(this, vm, CANCELLED).map(|()| true)
    }

    /// Have the loop call a function with this future, once it is done.
    pub(super) fn add_done_callback(
        this: Ref<'_, Future>,
        vm: &mut Vm,
        r#fn: ValueRef<'_>,
        #[keyword]
        #[or_none]
        context: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        let event_loop = this.event_loop.load(vm).ok_or_else(|| error!(RuntimeError, "uninitialized Future object"))?;
        let context = context.map_or_else(|| Context::copy_current(vm).into_any(), Ref::own);
        let entry = [r#fn, context.view()];
        // Under the vector's lock, so that a future that finishes meanwhile cannot miss it.
        let added = this.callbacks.edit(vm, |all| this.is_pending().then(|| all.splice(all.len()..all.len(), &entry)));
        match added {
            Some(outcome) => Ok(outcome?),
            None => call_in_context(vm, event_loop.view(), name!("call_soon"), &[r#fn, this.any(), context.view()]),
        }
    }

    /// Remove every callback that equals a function, and return how many there were.
    fn remove_done_callback(&self, vm: &mut Vm, r#fn: ValueRef<'_>) -> PyResult<usize> {
        self.event_loop(vm)?;
        let mut unwanted = std::collections::HashSet::new();
        let candidates = self.snapshot_callbacks(vm);
        for function in candidates.iter().step_by(2) {
            if vm.equals(function.view(), r#fn)? {
                unwanted.insert(function.view().id());
            }
        }
        // Comparing may have changed the callbacks.
        self.callbacks.edit(vm, |all| {
            let kept = all.chunks(2).filter(|entry| !unwanted.contains(&entry[0].view().id()));
            let kept: Vec<Value> = kept.flatten().cloned().collect();
            let removed = (all.len() - kept.len()) / 2;
            all.assign(Vector::collect(kept.into_iter())?);
            Ok(removed)
        })
    }

    /// Return the CancelledError to raise. A saved one is given only once.
    fn _make_cancelled_error(&self, vm: &mut Vm) -> Owned<Exception> {
        self.cancellation(vm).0
    }

    #[name = "__await__"]
    #[name = "__iter__"]
    fn wait(this: Ref<'_, Future>, vm: &Vm) -> PyResult<Owned<Wait>> {
        this.event_loop(vm).map(|_| Wait(Field::new(this.own())).into_object())
    }

    fn __repr__(this: Ref<'_, Future>, vm: &mut Vm) -> PyResult {
        this.event_loop(vm)?;
        call_helper(vm, "asyncio.base_futures", name!("_future_repr"), &[this.any()])
    }

    pub(super) fn __del__(this: Ref<'_, Future>, vm: &mut Vm) -> PyResult<()> {
        let unseen = this._exception(vm).filter(|_| this.has_unseen_exception.swap(false, Relaxed));
        let Some(exception) = unseen else { return Ok(()) };
        let message = format!("{} exception was never retrieved", this.class().name());
        this.report(vm, &message, &[(name!("exception"), exception.any()), (name!("future"), this.any())])
    }

    #[getter]
    fn _state(&self, vm: &Vm) -> PyResult<Ref<'static, Str>> {
        self.event_loop(vm)?;
        Ok([name!("PENDING"), name!("CANCELLED"), name!("FINISHED")][usize::from(self.state.load(Acquire))])
    }

    #[getter]
    fn _loop(&self, vm: &Vm) -> Option<Value> {
        self.event_loop.load(vm)
    }

    #[getter]
    fn _result(&self, vm: &Vm) -> Option<Value> {
        self.result.load(vm)
    }

    #[getter]
    fn _exception(&self, vm: &Vm) -> Option<Owned<Exception>> {
        self.rarity(vm, |rarities| &rarities.exception)
    }

    #[getter]
    fn _source_traceback(&self, vm: &Vm) -> Option<Value> {
        self.rarity(vm, |rarities| &rarities.origin)
    }

    #[getter]
    fn _callbacks(&self, vm: &mut Vm) -> PyResult<Option<Owned<List>>> {
        let all = self.snapshot_callbacks(vm);
        let pairs = all.chunks(2).map(|entry| Tuple::from_slice(Owned::view_all(entry)).into_value());
        (!all.is_empty()).then(|| List::new(pairs.collect::<PyResult<Vec<_>>>()?)).transpose()
    }

    #[getter]
    fn _asyncio_awaited_by(&self, vm: &mut Vm) -> PyResult<Option<Owned<FrozenSet>>> {
        let others = self.rarity(vm, |rarities| &rarities.other_awaiters).map(|others| others.to_vec(vm));
        let mut all = others.transpose()?;
        if let Some(first) = self.awaiter.load(vm) {
            all.get_or_insert_default().push(first.into_any());
        }
        all.map(|all| FrozenSet::from_items(vm, Owned::view_all(&all))).transpose()
    }

    #[getter]
    pub(super) fn _cancel_message(&self, vm: &Vm) -> Option<Value> {
        self.rarity(vm, |rarities| &rarities.cancel_message)
    }

    #[setter]
    #[name = "_cancel_message"]
    fn set_cancel_message(&self, vm: &mut Vm, message: Option<ValueRef<'_>>) -> PyResult<()> {
        assigned(message).map(|message| self.rarities(vm).cancel_message.set(vm, message.own()))
    }

    #[getter]
    fn _asyncio_future_blocking(&self) -> bool {
        self.is_blocking.load(Relaxed)
    }

    #[setter]
    #[name = "_asyncio_future_blocking"]
    fn set_asyncio_future_blocking(&self, is_blocking: Option<bool>) -> PyResult<()> {
        assigned(is_blocking).map(|is_blocking| self.is_blocking.store(is_blocking, Relaxed))
    }

    #[getter]
    fn _log_traceback(&self) -> bool {
        self.has_unseen_exception.load(Relaxed)
    }

    #[setter]
    #[name = "_log_traceback"]
    fn set_log_traceback(&self, wants_log: Option<bool>) -> PyResult<()> {
        if assigned(wants_log)? {
            return Err(error!(ValueError, "_log_traceback can only be set to False"));
        }
        self.has_unseen_exception.store(false, Relaxed);
        Ok(())
    }
}

/// Empty once it has been closed.
#[derive(Object)]
struct Wait(Field<Future>);

/// Yields a future to the task that awaits it, and then ends with its result.
#[class(name = "FutureIter", module = "_asyncio", with(AnyIterator::ITERABLE))]
impl Wait {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Future>>> {
        let Some(future) = self.0.load(vm) else { return Ok(None) };
        if !future.is_pending() {
            let result = future.result(vm)?;
            return Err(PyErr::stop_iteration_with(vm, result.view()));
        }
        if future.is_blocking.swap(true, Relaxed) {
            return Err(error!(RuntimeError, "await wasn't used with future"));
        }
        Ok(Some(future))
    }

    /// Take the next step. The value is ignored.
    fn send(&self, vm: &mut Vm, _value: ValueRef<'_>) -> PyResult<Owned<Future>> {
        self.__next__(vm)?.ok_or_else(srpy_runtime::core::object::error::stop_iteration)
    }

    /// Stop waiting, and raise an exception.
    fn throw(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        let error = srpy_runtime::core::types::generator::thrown(vm, args)?;
        self.close(vm);
        Err(error)
    }

    /// Stop waiting.
    fn close(&self, vm: &mut Vm) {
        self.0.set(vm, None);
    }
}
