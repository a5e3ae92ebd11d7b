//! Generators and coroutines.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU32};

use srpy_compiler::CodeKind;

use super::code::Code;
use super::function::Function;
use super::iterator::AnyIterator;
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
    /// What only some generators need.
    pub extras: Field<Extras>,
}

#[derive(Object, Default)]
pub struct Extras {
    /// The exceptions that it was handling when it yielded.
    pub(crate) handled: Guarded<Vec<Owned<Exception>>>,
    /// Its frame object, while it is suspended.
    pub(crate) frame: Field<super::frame::Frame>,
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
    pub(crate) fn new(function: Owned<Function>, code: Owned<Code>, slots: u16) -> Owned<Generator> {
        let kind = code.compiled.kind;
        let class = if kind == CodeKind::Coroutine { Coroutine::class() } else { Generator::class() };
        let status = (Status::Created as u8).into();
        let generator =
            Generator { function, code, kind: Leaf(kind), status, suspended_at: 0.into(), extras: Field::default() };
        stackref::Blueprint::of_class(class).with_slots(slots).build(generator)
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

    /// Claims the generator and runs it. `input` gets what it is delegating to, and may yield in its place.
    #[inline]
    fn resume(
        this: Ref<'_, Generator>,
        vm: &mut Vm,
        input: impl FnOnce(&mut Vm, Status) -> Result<Input, Value>,
    ) -> PyResult<Output> {
        vm.check_stack()?;
        let status = Generator::claim(this);
        if status == Status::Running {
            return Err(error!(ValueError, "{} already executing", this.noun()));
        }
        match (input(vm, status), status) {
            (Ok(Input::Throw(error)), Status::Finished)
                if error.is::<exc::GeneratorExit>(vm) || *this.kind != CodeKind::Coroutine =>
            {
                Err(error)
            }
            (_, Status::Finished) if *this.kind == CodeKind::Coroutine => {
                Err(error!(RuntimeError, "cannot reuse already awaited coroutine"))
            }
            (_, Status::Finished) => Ok(Output::Returned(none())),
            (Ok(input), _) => vm.run_generator(this, status, input),
            (Err(yielded), _) => {
                this.set_status(status);
                Ok(Output::Yielded(yielded))
            }
        }
    }

    /// What a generator that is delegating has on top of its stack.
    pub fn delegate(this: Ref<'_, Generator>, thread: &Thread) -> Option<Value> {
        (0..this.slot_count()).rev().find_map(|index| this.slot(thread, index)).map(Ref::own)
    }

    pub fn throw(this: Ref<'_, Generator>, vm: &mut Vm, error: PyErr) -> PyResult<Output> {
        Generator::resume(this, vm, |vm, status| {
            let Some(delegate) = Generator::delegate(this, vm).filter(|_| status == Status::Delegating) else {
                return Ok(Input::Throw(error));
            };
            if error.is::<exc::GeneratorExit>(vm) && *this.kind != CodeKind::AsyncGenerator {
                let closed = vm
                    .find_attr(delegate.view(), name!("close"))
                    .and_then(|close| close.map(|close| vm.call(close.view(), &[])).transpose());
                return Ok(Input::Throw(closed.err().unwrap_or(error)));
            }
            match vm
                .find_attr(delegate.view(), name!("throw"))
                .and_then(|throw| throw.map(|throw| vm.call(throw.view(), &[error.0.any()])).transpose())
            {
                Ok(Some(yielded)) => Err(yielded),
                Ok(None) => Ok(Input::Throw(error)),
                Err(raised) => Ok(raised.into_stop_value(vm).map_or_else(Input::Throw, Input::DelegateResult)),
            }
        })
    }
}

impl Output {
    /// The item, or the `StopIteration` that carries the result.
    pub fn or_stop(self, thread: &mut Thread) -> PyResult {
        match self {
            Output::Yielded(item) => Ok(item),
            Output::Returned(result) => Err(PyErr::stop_iteration_with(thread, result.view())),
        }
    }
}

#[methods(RESUMING)]
impl Generator {
    /// Resume with a value, and return the next one that is yielded.
    #[name = "send"]
    fn send_method(this: Ref<'_, Generator>, vm: &mut Vm, value: Obj<'_>) -> PyResult {
        Generator::send(this, vm, value.own())?.or_stop(vm)
    }

    /// Raise an exception where it is suspended, and return the next value that is yielded.
    #[name = "throw"]
    fn throw_method(this: Ref<'_, Generator>, vm: &mut Vm, exception: Obj<'_>) -> PyResult {
        let complaint = || {
            error!(
                TypeError,
                "exceptions must be classes or instances deriving from BaseException, not {}",
                exception.type_name()
            )
        };
        let error = vm.as_exception(exception).ok_or_else(complaint)?;
        Generator::throw(this, vm, error)?.or_stop(vm)
    }

    /// Raise GeneratorExit where it is suspended.
    #[name = "close"]
    #[name = "__del__"]
    fn close(this: Ref<'_, Generator>, vm: &mut Vm) -> PyResult {
        if this.status() == Status::Finished {
            return Ok(none());
        }
        match Generator::throw(this, vm, PyErr::new(exc::GeneratorExit::class(), &[]))
            .catch::<exc::GeneratorExit>(vm)?
        {
            Some(Output::Yielded(_)) => Err(error!(RuntimeError, "{} ignored GeneratorExit", this.noun())),
            Some(Output::Returned(result)) => Ok(result),
            None => Ok(none()),
        }
    }
}

#[class(name = "generator", weakref, with(Generator::RESUMING, AnyIterator::ITERABLE))]
impl Generator {
    fn __next__(this: Ref<'_, Generator>, vm: &mut Vm) -> PyResult<Option<Value>> {
        match Generator::send(this, vm, none())? {
            Output::Returned(result) if result.view().is_none() => Ok(None),
            output => output.or_stop(vm).map(Some),
        }
    }
}

/// The class `coroutine`, whose payload is a [`Generator`].
pub struct Coroutine;

#[class(name = "coroutine", weakref, with(Generator::RESUMING))]
impl Coroutine {}

impl Vm {
    /// The iterator that `await` delegates to.
    pub fn awaitable(&mut self, object: Obj<'_>) -> PyResult {
        if let Some(coroutine) =
            object.downcast::<Generator>().filter(|generator| *generator.kind == CodeKind::Coroutine)
        {
            if coroutine.status() == Status::Delegating {
                return Err(error!(RuntimeError, "coroutine is being awaited already"));
            }
            return Ok(object.own());
        }
        match self.call_special(name!("__await__"), &[object])? {
            Some(iterator) if self.is_iterator(iterator.view()) => Ok(iterator),
            Some(other) => {
                Err(error!(TypeError, "__await__() returned non-iterator of type '{}'", other.view().type_name()))
            }
            None => Err(error!(TypeError, "'{}' object can't be awaited", object.type_name())),
        }
    }

    /// One step of `yield from iterator`.
    pub(crate) fn send_to(&mut self, iterator: Obj<'_>, value: Obj<'_>) -> PyResult<Output> {
        if let Some(generator) = iterator.downcast::<Generator>() {
            return Generator::send(generator, self, value.own());
        }
        let step = if value.is_none() {
            self.next_by_method(iterator)
        } else {
            self.call_method(iterator, name!("send"), &[value])
        };
        step.map(Output::Yielded).or_else(|error| error.into_stop_value(self).map(Output::Returned))
    }
}
