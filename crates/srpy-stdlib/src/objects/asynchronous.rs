//! The functions of `builtins` and `sys` that concern coroutines and asynchronous iterators.

use srpy_runtime::prelude::*;
use srpy_runtime::types::generator::{AsyncHooks, track_coroutine_origins};
use srpy_runtime::types::iterator::AnyIterator;

use crate::builtins::Builtins;
use crate::system::sys::Sys;

/// Awaits what `__anext__` has returned, and gives a default at the end of the iteration.
#[derive(Object)]
struct NextOrDefault {
    awaitable: Value,
    /// What awaiting it delegates to, once that has begun.
    iterator: Field,
    default: Value,
}

impl NextOrDefault {
    fn forward(&self, vm: &mut Vm, method: Ref<'_, Str>, args: &[Obj<'_>]) -> PyResult {
        let iterator = match self.iterator.load(vm) {
            Some(iterator) => iterator,
            None => vm.awaitable(self.awaitable.view()).map(|iterator| self.iterator.get_or_set(vm, iterator))?,
        };
        let outcome = match args {
            [value] if *method == *"send" => vm.send_to(iterator.view(), *value).and_then(|output| output.or_stop(vm)),
            _ => vm.call_method(iterator.view(), method, args),
        };
        outcome.catch::<exc::StopAsyncIteration>(vm)?.ok_or_else(|| PyErr::stop_iteration_with(vm, self.default.view()))
    }
}

#[class(name = "anext_awaitable", with(AnyIterator::ITERABLE))]
impl NextOrDefault {
    fn __await__(this: Obj<'_>) -> Obj<'_> {
        this
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        self.send(vm, Ref::none()).map(Some)
    }

    /// Resume what is awaited with a value.
    fn send(&self, vm: &mut Vm, value: Obj<'_>) -> PyResult {
        self.forward(vm, name!("send"), &[value])
    }

    /// Raise an exception in what is awaited.
    fn throw(&self, vm: &mut Vm, args: &[Obj<'_>]) -> PyResult {
        self.forward(vm, name!("throw"), args)
    }

    /// Close what is awaited.
    fn close(&self, vm: &mut Vm) -> PyResult {
        self.forward(vm, name!("close"), &[])
    }
}

#[functions(ASYNCHRONOUS)]
impl Builtins {
    /// Return the asynchronous iterator of an asynchronous iterable.
    fn aiter(vm: &mut Vm, async_iterable: Obj<'_>) -> PyResult {
        match vm.call_special(name!("__aiter__"), &[async_iterable])? {
            Some(iterator) if vm.special(iterator.view(), name!("__anext__")).is_some() => Ok(iterator),
            Some(other) => {
                Err(error!(TypeError, "aiter() returned not an async iterator of type '{}'", other.view().type_name()))
            }
            None => Err(error!(TypeError, "'{}' object is not an async iterable", async_iterable.type_name())),
        }
    }

    /// Return an awaitable for the next item of an asynchronous iterator, or for the default at its end.
    fn anext(vm: &mut Vm, async_iterator: Obj<'_>, default: Option<Obj<'_>>) -> PyResult {
        let Some(awaitable) = vm.call_special(name!("__anext__"), &[async_iterator])? else {
            return Err(error!(TypeError, "'{}' object is not an async iterator", async_iterator.type_name()));
        };
        let Some(default) = default.map(Ref::own) else { return Ok(awaitable) };
        NextOrDefault { awaitable, iterator: Field::default(), default }.into_object().into_value()
    }
}

srpy_runtime::struct_sequence! {
    /// What an event loop has called when an asynchronous generator starts, and when it is abandoned.
    HookPair: "builtins" "asyncgen_hooks" (firstiter, finalizer)
}

#[functions(COROUTINES)]
impl Sys {
    /// Return this thread's hooks for asynchronous generators.
    fn get_asyncgen_hooks(vm: &mut Vm) -> PyResult {
        let hooks = vm.thread_state::<AsyncHooks>();
        let pair = [&hooks.first_iteration, &hooks.finalizer].map(|hook| hook.load(vm).unwrap_or_else(none));
        HookPair::build(vm, &pair).into_value()
    }

    /// Set this thread's hooks for asynchronous generators. None removes one.
    fn set_asyncgen_hooks(
        vm: &mut Vm,
        #[named] firstiter: Option<Obj<'_>>,
        #[named] finalizer: Option<Obj<'_>>,
    ) -> PyResult<()> {
        for (role, hook) in [("finalizer", finalizer), ("firstiter", firstiter)] {
            if let Some(other) = hook.filter(|&hook| !hook.is_none() && !vm.is_callable(hook)) {
                return Err(error!(TypeError, "callable {role} expected, got {}", other.type_name()));
            }
        }
        let hooks = vm.thread_state::<AsyncHooks>();
        for (field, hook) in [(&hooks.first_iteration, firstiter), (&hooks.finalizer, finalizer)] {
            hook.inspect(|hook| field.set(vm, (!hook.is_none()).then(|| hook.own())));
        }
        Ok(())
    }

    /// Return how many frames this thread's new coroutines record in cr_origin.
    fn get_coroutine_origin_tracking_depth(vm: &mut Vm) -> usize {
        track_coroutine_origins(vm, None)
    }

    /// Set how many frames this thread's new coroutines record in cr_origin.
    fn set_coroutine_origin_tracking_depth(vm: &mut Vm, #[named] depth: i32) -> PyResult<()> {
        let depth = usize::try_from(depth).map_err(|_| error!(ValueError, "depth must be >= 0"))?;
        track_coroutine_origins(vm, Some(depth));
        Ok(())
    }
}
