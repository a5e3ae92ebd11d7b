//! Generators, coroutines and asynchronous generators.

mod asynchronous;
mod awaiting;
mod methods;

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32};

pub(crate) use asynchronous::Step;
pub use asynchronous::{AsyncGenerator, AsyncHooks, AsyncYield};
pub use awaiting::{Coroutine, track_coroutine_origins};
pub use methods::thrown;
use srpy_compiler::CodeKind;

use crate::core::types::code::Code;
use crate::core::types::function::Function;
use crate::prelude::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Created,
    Suspended,
    /// Suspended in `yield from` or `await`.
    Delegating,
    Running,
    Finished,
}

/// A suspended frame. Its slots hold the frame's locals and stack, which are empty while it runs.
/// It is the payload of generators, coroutines and asynchronous generators.
#[derive(Object)]
pub struct Generator {
    pub function: Owned<Function>,
    pub code: Owned<Code>,
    pub(crate) kind: Leaf<CodeKind>,
    status: AtomicU8,
    /// The lowered instruction that suspended it.
    pub(crate) suspended_at: AtomicU32,
    /// The slots that it has kept. The instruction says so too, but is many loads away.
    pub(crate) kept: AtomicU16,
    /// What only some generators need.
    pub extras: Field<Extras>,
}

#[derive(Object, Default)]
pub struct Extras {
    /// The exceptions that it was handling when it yielded.
    pub(crate) handled: Guarded<Vec<Owned<Exception>>>,
    /// Its frame object, while it is suspended.
    pub(crate) frame: Field<super::frame::Frame>,
    /// What has been assigned to `__name__` and `__qualname__`.
    names: [Field<Str>; 2],
    /// Where a coroutine was made, if that is being tracked.
    origin: Field<Tuple>,
    asynchronous: asynchronous::State,
}

pub enum Input {
    Send(Value),
    Throw(PyErr),
    /// What it was delegating to has returned this.
    DelegateResult(Value),
}

pub enum Output {
    Yielded(Value),
    Returned(Value),
}

impl Generator {
    #[inline]
    pub(crate) fn new(vm: &mut Vm, function: Owned<Function>, code: Owned<Code>, slots: u16) -> Owned<Generator> {
        let kind = code.compiled.kind;
        let class = match kind {
            CodeKind::Coroutine => Coroutine::class(),
            CodeKind::AsyncGenerator => AsyncGenerator::class(),
            _ => Generator::class(),
        };
        let status = (Status::Created as u8).into();
        let (suspended_at, kept, extras) = Default::default();
        let generator = Generator { function, code, kind: Leaf(kind), status, suspended_at, kept, extras };
        let generator = stackref::Blueprint::of_class(class).with_slots(slots).build(generator);
        if kind == CodeKind::Coroutine {
            Coroutine::track_unawaited(generator.view(), vm);
        }
        generator
    }

    #[inline(always)]
    pub fn status(&self) -> Status {
        match self.status.load(Acquire) {
            0 => Status::Created,
            1 => Status::Suspended,
            2 => Status::Delegating,
            3 => Status::Running,
            _ => Status::Finished,
        }
    }

    #[inline(always)]
    pub(crate) fn set_status(&self, status: Status) {
        self.status.store(status as u8, Release);
    }

    #[inline(always)]
    pub(crate) fn note_suspension(&self, instruction: usize, kept: u16) {
        self.suspended_at.store(instruction as u32, Relaxed);
        self.kept.store(kept, Relaxed);
    }

    /// Makes it `Running` for this thread alone, unless it is running or finished. Returns what it was.
    #[inline(always)]
    pub(crate) fn claim(this: Ref<'_, Generator>) -> Status {
        loop {
            let status = this.status();
            if matches!(status, Status::Running | Status::Finished) {
                return status;
            }
            if !this.is_shared() {
                this.set_status(Status::Running);
                return status;
            }
            if this.status.compare_exchange(status as u8, Status::Running as u8, Acquire, Relaxed).is_ok() {
                return status;
            }
        }
    }

    pub fn extras(&self, thread: &mut Thread) -> Owned<Extras> {
        self.extras.load(thread).unwrap_or_else(|| self.extras.get_or_set(thread, Owned::new(Extras::default())))
    }

    /// What messages call it.
    pub fn noun(&self) -> &'static str {
        match *self.kind {
            CodeKind::Coroutine => "coroutine",
            CodeKind::AsyncGenerator => "async generator",
            _ => "generator",
        }
    }

    pub fn send(this: Ref<'_, Generator>, vm: &mut Vm, value: Value) -> PyResult<Output> {
        if this.status() == Status::Created && !value.view().is_none() {
            return Err(error!(TypeError, "can't send non-None value to a just-started {}", this.noun()));
        }
        Generator::resume(this, vm, |_, _| Ok(Input::Send(value)))
    }

    /// Claims the generator and runs it. `input` may instead give what is yielded or raised in its place.
    #[inline]
    fn resume(
        this: Ref<'_, Generator>,
        vm: &mut Vm,
        input: impl FnOnce(&mut Vm, Status) -> Result<Input, PyResult>,
    ) -> PyResult<Output> {
        vm.check_stack()?;
        let status = Generator::claim(this);
        if status == Status::Running {
            return Err(error!(ValueError, "{} already executing", this.noun()));
        }
        match (input(vm, status), status) {
            (Ok(Input::Throw(error)), Status::Finished) if *this.kind != CodeKind::Coroutine => Err(error),
            (_, Status::Finished) if *this.kind == CodeKind::Coroutine => {
                Err(error!(RuntimeError, "cannot reuse already awaited coroutine"))
            }
            (_, Status::Finished) => Ok(Output::Returned(none())),
            (Ok(input), _) => vm.run_generator(this, status, input),
            (Err(outcome), _) => {
                this.set_status(status);
                outcome.map(Output::Yielded)
            }
        }
    }

    /// What a generator that is delegating has on top of its stack.
    pub fn delegate(this: Ref<'_, Generator>, thread: &Thread) -> Option<Value> {
        (0..this.slot_count()).rev().find_map(|index| this.slot(thread, index)).map(Ref::own)
    }

    /// Raises `error` where it is suspended. If that is a `GeneratorExit`, what it delegates to is closed first.
    pub fn throw(this: Ref<'_, Generator>, vm: &mut Vm, error: PyErr) -> PyResult<Output> {
        let closes_delegate = error.is::<exc::GeneratorExit>(vm);
        Generator::throw_through(this, vm, error, closes_delegate)
    }

    fn throw_through(this: Ref<'_, Generator>, vm: &mut Vm, error: PyErr, closes_delegate: bool) -> PyResult<Output> {
        let throw_here = |vm: &mut Vm, error: PyErr| {
            let extras = this.extras.load(vm);
            if let Some(handled) = extras.and_then(|extras| extras.handled.with(vm, |all, _| all.last().cloned())) {
                vm.chain_context(error.0.view(), handled);
            }
            Ok(Input::Throw(error))
        };
        Generator::resume(this, vm, |vm, status| {
            let Some(delegate) = Generator::delegate(this, vm).filter(|_| status == Status::Delegating) else {
                return throw_here(vm, error);
            };
            let delegate = delegate.view();
            if closes_delegate {
                let error = close_delegate(vm, delegate).err().unwrap_or(error);
                return throw_here(vm, error);
            }
            let outcome = match delegate.downcast::<Generator>() {
                Some(inner) => Generator::throw_through(inner, vm, error, false),
                None => match vm.find_attr(delegate, name!("throw")).map_err(Err)? {
                    Some(throw) => Output::of_call(vm.call(throw.view(), &[error.0.any()]), vm),
                    None => Err(error),
                },
            };
            match outcome {
                Ok(Output::Yielded(item)) => Err(Ok(item)),
                Ok(Output::Returned(result)) => Ok(Input::DelegateResult(result)),
                Err(raised) => throw_here(vm, raised),
            }
        })
    }

    /// Raises `GeneratorExit` where it is suspended, and gives what it returns.
    pub fn close(this: Ref<'_, Generator>, vm: &mut Vm) -> PyResult {
        if this.status() == Status::Finished {
            return Ok(none());
        }
        let outcome = Generator::throw(this, vm, PyErr::new(exc::GeneratorExit::class(), &[]));
        match outcome.catch::<exc::GeneratorExit>(vm)? {
            Some(Output::Yielded(_)) => Err(error!(RuntimeError, "{} ignored GeneratorExit", this.noun())),
            Some(Output::Returned(result)) => Ok(result),
            None => Ok(none()),
        }
    }
}

fn close_delegate(vm: &mut Vm, delegate: ValueRef<'_>) -> PyResult<()> {
    match vm.find_attr(delegate, name!("close")) {
        Ok(close) => close.map(|close| vm.call(close.view(), &[])).transpose().map(drop),
        Err(error) => {
            vm.report_unraisable(error, "Exception ignored while closing generator", Some(delegate));
            Ok(())
        }
    }
}

impl Output {
    /// Reads the outcome of an iterator's method.
    pub fn of_call(outcome: PyResult, thread: &Thread) -> PyResult<Output> {
        outcome.map(Output::Yielded).or_else(|error| error.into_stop_value(thread).map(Output::Returned))
    }

    /// The item, or the `StopIteration` that carries the result.
    pub fn or_stop(self, thread: &mut Thread) -> PyResult {
        match self {
            Output::Yielded(item) => Ok(item),
            Output::Returned(result) => Err(PyErr::stop_iteration_with(thread, result.view())),
        }
    }
}
