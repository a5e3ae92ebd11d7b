//! Asynchronous generators.
//!
//! Such a generator's frame yields both its items and what the awaitables inside it yield to the event loop.
//! The items are wrapped in [`AsyncYield`], and end the [`Step`] that is being awaited. The rest passes through.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};

use stackref::Blueprint;

use super::methods::{check_signature, exception_of, thrown};
use super::{Generator, Output, Status};
use crate::core::types::generic_alias::GenericAlias;
use crate::core::types::iterator::AnyIterator;
use crate::prelude::*;

/// What `sys.set_asyncgen_hooks` keeps for each thread.
#[derive(Object, Default)]
pub struct AsyncHooks {
    pub first_iteration: Field,
    pub finalizer: Field,
}

#[derive(Trace, Default)]
pub(super) struct State {
    has_run_hooks: AtomicBool,
    is_closed: AtomicBool,
    /// One of its steps has begun and not ended.
    is_stepping: AtomicBool,
    finalizer: Field,
}

#[derive(Object)]
pub struct AsyncYield(Value);

impl AsyncYield {
    pub fn wrap(item: ValueRef<'_>) -> Value {
        Owned::new(AsyncYield(item.own())).into_any()
    }
}

#[derive(Trace)]
enum Action {
    Send(Value),
    Throw(Owned<Tuple>),
    Close,
}

const FRESH: u8 = 0;
const STARTED: u8 = 1;
const DONE: u8 = 2;

/// The awaitable that runs an asynchronous generator up to its next item.
#[derive(Object)]
pub(crate) struct Step {
    generator: Owned<Generator>,
    extras: Owned<super::Extras>,
    action: Action,
    progress: AtomicU8,
}

impl Step {
    fn new(vm: &mut Vm, generator: Ref<'_, Generator>, action: Action) -> PyResult<Owned<Step>> {
        let extras = generator.extras(vm);
        let state = &extras.asynchronous;
        if !state.has_run_hooks.load(Relaxed) && !state.has_run_hooks.swap(true, Relaxed) {
            let hooks = vm.thread_state::<AsyncHooks>();
            if let Some(finalizer) = hooks.finalizer.load(vm) {
                state.finalizer.set(vm, finalizer);
                generator.request_finalizer(vm);
            }
            hooks.first_iteration.load(vm).map(|hook| vm.call(hook.view(), &[generator.any()])).transpose()?;
        }
        let class = if matches!(action, Action::Send(_)) { Step::class() } else { ThrowingStep::class() };
        let step = Blueprint::of_class(class).build(Step {
            generator: generator.own(),
            extras,
            action,
            progress: FRESH.into(),
        });
        step.view().request_finalizer(vm);
        Ok(step)
    }

    fn method(&self) -> &'static str {
        match self.action {
            Action::Send(_) => "asend",
            Action::Throw(_) => "athrow",
            Action::Close => "aclose",
        }
    }

    fn end<T>(&self, outcome: T) -> T {
        self.progress.store(DONE, Relaxed);
        outcome
    }

    /// Whether it has yet to start. It is an error if it is done, or if another step is under way.
    fn is_fresh(this: Ref<'_, Step>, thread: &Thread) -> PyResult<bool> {
        let sends = matches!(this.action, Action::Send(_));
        match this.progress.load(Relaxed) {
            DONE => {
                let methods = if sends { "__anext__()/asend()" } else { "aclose()/athrow()" };
                Err(error!(RuntimeError, "cannot reuse already awaited {methods}"))
            }
            FRESH if this.extras.asynchronous.is_stepping.load(Relaxed) => {
                let method = if sends { "anext" } else { this.method() };
                this.end(Err(error!(RuntimeError, "{method}(): asynchronous generator is already running")))
            }
            progress => {
                this.withdraw_finalizer(thread);
                Ok(progress == FRESH)
            }
        }
    }

    /// Runs the generator's frame with `resume`, and ends the step unless the frame is only waiting.
    fn run(&self, vm: &mut Vm, resume: impl FnOnce(&mut Vm) -> PyResult<Output>) -> PyResult<Output> {
        let (state, closes) = (&self.extras.asynchronous, matches!(self.action, Action::Close));
        self.progress.store(STARTED, Relaxed);
        state.is_stepping.store(true, Relaxed);
        let outcome = match resume(vm) {
            Ok(Output::Yielded(value)) => match value.downcast::<AsyncYield>() {
                Err(request) => return Ok(Output::Yielded(request)),
                Ok(_) if closes => Err(error!(RuntimeError, "async generator ignored GeneratorExit")),
                Ok(item) => Ok(Output::Returned(item.0.clone())),
            },
            Err(error) if !error.is::<exc::GeneratorExit>(vm) && !error.is::<exc::StopAsyncIteration>(vm) => Err(error),
            ended => {
                state.is_closed.store(true, Relaxed);
                let stop = || PyErr::new(exc::StopAsyncIteration::class(), &[]);
                if closes { Ok(Output::Returned(none())) } else { Err(ended.err().unwrap_or_else(stop)) }
            }
        };
        state.is_stepping.store(false, Relaxed);
        self.end(outcome)
    }

    pub(crate) fn advance(this: Ref<'_, Step>, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<Output> {
        let (generator, state) = (this.generator.view(), &this.extras.asynchronous);
        let sends = matches!(this.action, Action::Send(_));
        if !sends && this.progress.load(Relaxed) != DONE && generator.status() == Status::Finished {
            return this.end(Ok(Output::Returned(none())));
        }
        let error = match (Step::is_fresh(this, vm)?, &this.action) {
            (true, Action::Send(first)) if value.is_none() => {
                return this.run(vm, |vm| Generator::send(generator, vm, first.clone()));
            }
            (false, _) | (_, Action::Send(_)) => return this.run(vm, |vm| Generator::send(generator, vm, value.own())),
            _ if state.is_closed.load(Relaxed) => {
                return this.end(Err(PyErr::new(exc::StopAsyncIteration::class(), &[])));
            }
            _ if !value.is_none() => {
                return Err(error!(RuntimeError, "can't send non-None value to a just-started coroutine"));
            }
            (_, Action::Throw(args)) => exception_of(vm, "athrow", args.as_slice()).map_err(|error| this.end(error))?,
            (_, Action::Close) => {
                state.is_closed.store(true, Relaxed);
                PyErr::new(exc::GeneratorExit::class(), &[])
            }
        };
        // What it is awaiting may need further steps to clean up, so that is not closed.
        this.run(vm, |vm| Generator::throw_through(generator, vm, error, false))
    }

    fn interrupt(this: Ref<'_, Step>, vm: &mut Vm, error: PyErr) -> PyResult<Output> {
        Step::is_fresh(this, vm)?;
        this.run(vm, |vm| Generator::throw(this.generator.view(), vm, error))
    }
}

#[methods(METHODS)]
impl Step {
    fn __await__(this: ValueRef<'_>) -> ValueRef<'_> {
        this
    }

    fn __next__(this: Ref<'_, Step>, vm: &mut Vm) -> PyResult<Option<Value>> {
        Step::send(this, vm, Ref::none()).map(Some)
    }

    /// Resume the generator with a value.
    fn send(this: Ref<'_, Step>, vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
        Step::advance(this, vm, value)?.or_stop(vm)
    }

    /// Raise an exception in the generator.
    fn throw(this: Ref<'_, Step>, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult {
        let error = thrown(vm, args)?;
        Step::interrupt(this, vm, error)?.or_stop(vm)
    }

    /// Raise GeneratorExit in the generator.
    fn close(this: Ref<'_, Step>, vm: &mut Vm) -> PyResult<()> {
        if this.progress.load(Relaxed) == DONE {
            return Ok(());
        }
        let outcome = Step::interrupt(this, vm, PyErr::new(exc::GeneratorExit::class(), &[]));
        match outcome.catch::<exc::GeneratorExit>(vm).catch::<exc::StopAsyncIteration>(vm)?.flatten() {
            Some(Output::Yielded(_)) => Err(error!(RuntimeError, "coroutine ignored GeneratorExit")),
            _ => Ok(()),
        }
    }

    fn __del__(&self, vm: &mut Vm) {
        if self.progress.load(Relaxed) != FRESH {
            return;
        }
        let message = format!(
            "coroutine method '{}' of '{}' was never awaited",
            self.method(),
            self.generator.qualified_name(vm)
        );
        if let Err(error) = vm.warn(exc::RuntimeWarning::class(), &message) {
            vm.report_unraisable(
                error,
                "Exception ignored while finalizing async generator",
                Some(self.generator.any()),
            );
        }
    }
}

#[class(name = "async_generator_asend", with(Step::METHODS, AnyIterator::ITERABLE))]
impl Step {}

/// The class of a [`Step`] that `athrow` or `aclose` has made.
struct ThrowingStep;

#[class(name = "async_generator_athrow", with(Step::METHODS, AnyIterator::ITERABLE))]
impl ThrowingStep {}

/// The class `async_generator`, whose payload is a [`Generator`].
pub struct AsyncGenerator;

#[class(name = "async_generator", weakref, with(Generator::NAMING, AsyncGenerator::STATE, GenericAlias::SUBSCRIPTABLE))]
impl AsyncGenerator {
    fn __aiter__(this: ValueRef<'_>) -> ValueRef<'_> {
        this
    }

    fn __anext__(this: Ref<'_, Generator>, vm: &mut Vm) -> PyResult<Owned<Step>> {
        Step::new(vm, this, Action::Send(none()))
    }

    /// Return an awaitable that resumes the generator with a value.
    fn asend(this: Ref<'_, Generator>, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<Owned<Step>> {
        Step::new(vm, this, Action::Send(value.own()))
    }

    /// Return an awaitable that raises an exception in the generator.
    fn athrow(this: Ref<'_, Generator>, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<Owned<Step>> {
        check_signature(vm, "athrow", args)?;
        Step::new(vm, this, Action::Throw(Tuple::from_slice(args)?))
    }

    /// Return an awaitable that raises GeneratorExit in the generator.
    fn aclose(this: Ref<'_, Generator>, vm: &mut Vm) -> PyResult<Owned<Step>> {
        Step::new(vm, this, Action::Close)
    }

    fn __del__(this: Ref<'_, Generator>, vm: &mut Vm) {
        let extras = this.extras(vm);
        let is_open = this.status() != Status::Finished && !extras.asynchronous.is_closed.load(Relaxed);
        let Some(hook) = extras.asynchronous.finalizer.load(vm).filter(|_| is_open) else {
            return Generator::abandon(this, vm);
        };
        if let Err(error) = vm.call(hook.view(), &[this.any()]) {
            vm.report_unraisable(error, "Exception ignored while finalizing generator", Some(this.any()));
        }
    }

    #[getter]
    fn ag_running(this: Ref<'_, Generator>, vm: &Vm) -> bool {
        this.extras.get(vm).is_some_and(|extras| extras.asynchronous.is_stepping.load(Relaxed))
    }
}
