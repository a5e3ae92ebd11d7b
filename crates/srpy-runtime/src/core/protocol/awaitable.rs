//! Finding what `await` and `yield from` drive, and driving it.

use srpy_compiler::CodeKind;

use crate::core::types::generator::{Generator, Output, Status, Step};
use crate::prelude::*;

impl Vm {
    /// The iterator that `await` delegates to.
    #[inline]
    pub fn awaitable(&mut self, object: ValueRef<'_>) -> PyResult {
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
    pub(crate) fn context_awaitable(&mut self, object: ValueRef<'_>, method: Ref<'_, Str>) -> PyResult {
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
    pub(crate) fn delegable(&mut self, iterable: ValueRef<'_>) -> PyResult {
        match iterable.downcast::<Generator>().map(|generator| *generator.kind) {
            Some(CodeKind::Coroutine) if !self.current_code().is_some_and(|code| is_coroutine(&code.compiled)) => {
                Err(error!(TypeError, "cannot 'yield from' a coroutine object in a non-coroutine generator"))
            }
            Some(CodeKind::Coroutine | CodeKind::Generator) => Ok(iterable.own()),
            _ => self.iter(iterable),
        }
    }

    /// The iterator that `async for` goes through.
    pub(crate) fn async_iter(&mut self, iterable: ValueRef<'_>) -> PyResult {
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
    pub(crate) fn async_next(&mut self, iterator: ValueRef<'_>) -> PyResult {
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
    pub fn send_to(&mut self, iterator: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<Output> {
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

/// Whether `await` takes the generators of this code as they are, as it does those that `types.coroutine` marks.
fn is_coroutine(code: &srpy_compiler::Code) -> bool {
    code.kind == CodeKind::Coroutine
        || (code.kind == CodeKind::Generator && code.flags & srpy_compiler::flags::ITERABLE_COROUTINE != 0)
}

fn as_coroutine(object: ValueRef<'_>) -> Option<Ref<'_, Generator>> {
    object.downcast::<Generator>().filter(|generator| is_coroutine(&generator.code.compiled))
}
