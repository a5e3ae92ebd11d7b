//! Coroutines, and what `await`, `async for` and `yield from` do with their operands.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::{Generator, Status};
use crate::core::types::generic_alias::GenericAlias;
use crate::core::types::iterator::AnyIterator;
use crate::prelude::*;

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
    pub(super) fn track_unawaited(this: Ref<'_, Generator>, vm: &mut Vm) {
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
    fn send(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
        Generator::send(self.0.view(), vm, value.own())?.or_stop(vm)
    }

    /// Raise an exception in the coroutine.
    fn throw(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult {
        Generator::throw_method(self.0.view(), vm, args)
    }

    /// Raise GeneratorExit in the coroutine.
    fn close(&self, vm: &mut Vm) -> PyResult {
        Generator::close(self.0.view(), vm)
    }
}
