//! The functions of `builtins` that concern asynchronous iterators.

use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::prelude::*;

use super::Builtins;

/// Awaits what `__anext__` has returned, and gives a default at the end of the iteration.
#[derive(Object)]
struct NextOrDefault {
    awaitable: Value,
    /// What awaiting it delegates to, once that has begun.
    iterator: Field,
    default: Value,
}

impl NextOrDefault {
    fn forward(&self, vm: &mut Vm, method: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyResult {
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
    fn __await__(this: ValueRef<'_>) -> ValueRef<'_> {
        this
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        self.send(vm, Ref::none()).map(Some)
    }

    /// Resume what is awaited with a value.
    fn send(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
        self.forward(vm, name!("send"), &[value])
    }

    /// Raise an exception in what is awaited.
    fn throw(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult {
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
    fn aiter(vm: &mut Vm, async_iterable: ValueRef<'_>) -> PyResult {
        match vm.call_special(name!("__aiter__"), &[async_iterable])? {
            Some(iterator) if vm.special(iterator.view(), name!("__anext__")).is_some() => Ok(iterator),
            Some(other) => {
                Err(error!(TypeError, "aiter() returned not an async iterator of type '{}'", other.view().type_name()))
            }
            None => Err(error!(TypeError, "'{}' object is not an async iterable", async_iterable.type_name())),
        }
    }

    /// Return an awaitable for the next item of an asynchronous iterator, or for the default at its end.
    fn anext(vm: &mut Vm, async_iterator: ValueRef<'_>, default: Option<ValueRef<'_>>) -> PyResult {
        let Some(awaitable) = vm.call_special(name!("__anext__"), &[async_iterator])? else {
            return Err(error!(TypeError, "'{}' object is not an async iterator", async_iterator.type_name()));
        };
        let Some(default) = default.map(Ref::own) else { return Ok(awaitable) };
        NextOrDefault { awaitable, iterator: Field::default(), default }.into_object().into_value()
    }
}
