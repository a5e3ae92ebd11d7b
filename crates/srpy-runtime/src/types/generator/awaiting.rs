//! Coroutines, and what `await`, `async for` and `yield from` do with their operands.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use srpy_compiler::CodeKind;

use super::asynchronous::Step;
use super::{Generator, Output, Status};
use crate::prelude::*;
use crate::types::generic_alias::GenericAlias;
use crate::types::iterator::AnyIterator;

/// Whether any thread has ever tracked origins, which spares the others a look at their own setting.
static ORIGINS_MAY_BE_TRACKED: AtomicBool = AtomicBool::new(false);

#[derive(Object, Default)]
struct OriginDepth(AtomicUsize);

/// How many frames the coroutines that this thread makes record in `cr_origin`, after setting that if asked to.
pub fn track_coroutine_origins(vm: &mut Vm, depth: Option<usize>) -> usize {
    let setting = vm.thread_state::<OriginDepth>();
    if let Some(depth) = depth {
        ORIGINS_MAY_BE_TRACKED.fetch_or(depth != 0, Relaxed);
        setting.0.store(depth, Relaxed);
    }
    setting.0.load(Relaxed)
}

/// The class `coroutine`, whose payload is a [`Generator`].
pub struct Coroutine;

impl Coroutine {
    /// Prepares the warning for a new coroutine that is never awaited. Its own frame is the innermost.
    #[inline]
    pub(super) fn watch(this: Ref<'_, Generator>, vm: &mut Vm) {
        this.request_finalizer(vm);
        if ORIGINS_MAY_BE_TRACKED.load(Relaxed) {
            // It is only an aid to debugging, so it may be left out for want of memory.
            drop(Coroutine::record_origin(this, vm));
        }
    }

    #[cold]
    fn warn_never_awaited(this: Ref<'_, Generator>, vm: &mut Vm) {
        let warn = vm.import_attr("warnings", name!("_warn_unawaited_coroutine"));
        let Err(error) = warn.and_then(|warn| vm.call(warn.view(), &[this.any()])) else { return };
        let has_warned = error.is::<exc::RuntimeWarning>(vm);
        let context = "Exception ignored while finalizing coroutine";
        vm.report_unraisable(error, context, Some(this.any()));
        let message = format!("coroutine '{}' was never awaited", this.qualified_name(vm));
        if !has_warned && let Err(error) = vm.warn(exc::RuntimeWarning::class(), &message) {
            vm.report_unraisable(error, context, Some(this.any()));
        }
    }

    #[cold]
    fn record_origin(this: Ref<'_, Generator>, vm: &mut Vm) -> PyResult<()> {
        let depth = track_coroutine_origins(vm, None);
        let callers = (1..=depth).map_while(|depth| vm.frame_at(depth));
        let places =
            callers.map(|frame| (frame.code.filename.view(), frame.line(vm), &*frame.code.compiled.name).into_value());
        let origin = Tuple::new(places.collect::<PyResult<Vec<_>>>()?)?;
        this.extras(vm).origin.set(vm, (depth != 0).then_some(origin));
        Ok(())
    }
}

#[class(
    name = "coroutine",
    weakref,
    with(Generator::NAMING, Generator::RESUMING, Coroutine::STATE, GenericAlias::SUBSCRIPTABLE)
)]
impl Coroutine {
    fn __await__(this: Ref<'_, Generator>) -> Owned<CoroutineWrapper> {
        CoroutineWrapper(this.own()).into_object()
    }

    fn __del__(this: Ref<'_, Generator>, vm: &mut Vm) {
        if this.status() == Status::Created {
            Coroutine::warn_never_awaited(this, vm);
        }
        Generator::abandon(this, vm);
    }

    #[getter]
    fn cr_origin(this: Ref<'_, Generator>, vm: &Vm) -> Option<Owned<Tuple>> {
        this.extras.get(vm)?.origin.load(vm)
    }
}

#[derive(Object)]
struct CoroutineWrapper(Owned<Generator>);

/// A coroutine as an iterator, which is what __await__ must return.
#[class(name = "coroutine_wrapper", with(AnyIterator::ITERABLE))]
impl CoroutineWrapper {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        Generator::__next__(self.0.view(), vm)
    }

    /// Resume the coroutine with a value.
    fn send(&self, vm: &mut Vm, value: Obj<'_>) -> PyResult {
        Generator::send(self.0.view(), vm, value.own())?.or_stop(vm)
    }

    /// Raise an exception in the coroutine.
    fn throw(&self, vm: &mut Vm, args: &[Obj<'_>]) -> PyResult {
        Generator::throw_method(self.0.view(), vm, args)
    }

    /// Raise GeneratorExit in the coroutine.
    fn close(&self, vm: &mut Vm) -> PyResult {
        Generator::close(self.0.view(), vm)
    }
}

/// Whether `await` takes the generators of this code as they are, as it does those that `types.coroutine` marks.
fn is_coroutine(code: &srpy_compiler::Code) -> bool {
    code.kind == CodeKind::Coroutine
        || (code.kind == CodeKind::Generator && code.flags & srpy_compiler::flags::ITERABLE_COROUTINE != 0)
}

fn as_coroutine(object: Obj<'_>) -> Option<Ref<'_, Generator>> {
    object.downcast::<Generator>().filter(|generator| is_coroutine(&generator.code.compiled))
}

impl Vm {
    /// The iterator that `await` delegates to.
    #[inline]
    pub fn awaitable(&mut self, object: Obj<'_>) -> PyResult {
        if let Some(coroutine) = as_coroutine(object) {
            match coroutine.status() {
                Status::Created => coroutine.withdraw_finalizer(self),
                Status::Delegating if *coroutine.kind == CodeKind::Coroutine => {
                    return Err(error!(RuntimeError, "coroutine is being awaited already"));
                }
                _ => {}
            }
            return Ok(object.own());
        }
        match self.call_special(name!("__await__"), &[object])? {
            Some(other) if as_coroutine(other.view()).is_some() => {
                Err(error!(TypeError, "__await__() returned a coroutine"))
            }
            Some(iterator) if self.is_iterator(iterator.view()) => Ok(iterator),
            Some(other) => {
                Err(error!(TypeError, "__await__() returned non-iterator of type '{}'", other.view().type_name()))
            }
            None => Err(error!(TypeError, "'{}' object can't be awaited", object.type_name())),
        }
    }

    /// [`Vm::awaitable`], for what `method` has returned to `async with`.
    pub(crate) fn context_awaitable(&mut self, object: Obj<'_>, method: Ref<'_, Str>) -> PyResult {
        if as_coroutine(object).is_none() && self.special(object, name!("__await__")).is_none() {
            return Err(error!(
                TypeError,
                "'async with' received an object from {} that does not implement __await__: {}",
                *method,
                object.type_name()
            ));
        }
        self.awaitable(object)
    }

    /// The iterator that `yield from` delegates to.
    pub(crate) fn delegable(&mut self, iterable: Obj<'_>) -> PyResult {
        match iterable.downcast::<Generator>().map(|generator| *generator.kind) {
            Some(CodeKind::Coroutine) if !self.current_code().is_some_and(|code| is_coroutine(&code.compiled)) => {
                Err(error!(TypeError, "cannot 'yield from' a coroutine object in a non-coroutine generator"))
            }
            Some(CodeKind::Coroutine | CodeKind::Generator) => Ok(iterable.own()),
            _ => self.iter(iterable),
        }
    }

    /// The iterator that `async for` goes through.
    pub(crate) fn async_iter(&mut self, iterable: Obj<'_>) -> PyResult {
        let Some(iterator) = self.call_special(name!("__aiter__"), &[iterable])? else {
            let given = iterable.type_name();
            return Err(error!(TypeError, "'async for' requires an object with __aiter__ method, got {given}"));
        };
        if self.special(iterator.view(), name!("__anext__")).is_none() {
            let given = iterator.view().type_name();
            return Err(error!(
                TypeError,
                "'async for' received an object from __aiter__ that does not implement __anext__: {given}"
            ));
        }
        Ok(iterator)
    }

    /// What `async for` delegates to for its next item.
    pub(crate) fn async_next(&mut self, iterator: Obj<'_>) -> PyResult {
        let Some(next) = self.call_special(name!("__anext__"), &[iterator])? else {
            let given = iterator.type_name();
            return Err(error!(TypeError, "'async for' requires an iterator with __anext__ method, got {given}"));
        };
        if next.view().downcast::<Step>().is_some() {
            return Ok(next);
        }
        self.awaitable(next.view()).map_err(|cause| {
            let given = next.view().type_name();
            error!(TypeError, "'async for' received an invalid object from __anext__: {given}").caused_by(self, cause)
        })
    }

    /// One step of `yield from iterator`.
    pub fn send_to(&mut self, iterator: Obj<'_>, value: Obj<'_>) -> PyResult<Output> {
        if let Some(generator) = iterator.downcast::<Generator>() {
            return Generator::send(generator, self, value.own());
        }
        if let Some(step) = iterator.downcast::<Step>() {
            return Step::advance(step, self, value);
        }
        let step = if value.is_none() {
            self.next_by_method(iterator)
        } else {
            self.call_method(iterator, name!("send"), &[value])
        };
        Output::of_call(step, self)
    }
}
