//! Raising and matching exceptions.

use crate::prelude::*;

impl Vm {
    /// The exception that `class(*args)` makes, or the error in making it.
    pub fn raise(&mut self, class: Ref<'_, Type>, args: &[ValueRef<'_>]) -> PyErr {
        self.make_exception(class, args).map_or_else(|error| error, PyErr)
    }

    fn make_exception(&mut self, class: Ref<'_, Type>, args: &[ValueRef<'_>]) -> PyResult<Owned<Exception>> {
        self.call(class.any(), args)?.downcast().or_else(|other| {
            let (class, other) = (self.repr(class.any())?, self.repr(other.view().class().any())?);
            Err(error!(
                TypeError,
                "calling {} should have returned an instance of BaseException, not {}", *class, *other
            ))
        })
    }

    /// The `__cause__` that `raise … from value` sets.
    pub(crate) fn as_cause(&mut self, value: ValueRef<'_>) -> PyResult<Option<Owned<Exception>>> {
        match (self.as_exception_class(value), value.downcast::<Exception>()) {
            (Some(class), _) => self.make_exception(class, &[]).map(Some),
            (_, None) if !value.is_none() => Err(error!(TypeError, "exception causes must derive from BaseException")),
            (_, cause) => Ok(cause.map(Ref::own)),
        }
    }

    /// What `raise value` raises, if `value` is an exception or a class of exceptions.
    pub fn as_exception(&mut self, value: ValueRef<'_>) -> Option<PyErr> {
        match self.as_exception_class(value) {
            Some(class) => Some(self.raise(class, &[])),
            None => value.downcast::<Exception>().map(|exception| PyErr(exception.own())),
        }
    }

    pub fn as_exception_class<'a>(&self, value: ValueRef<'a>) -> Option<Ref<'a, Type>> {
        value.downcast::<Type>().filter(|class| class.is_subclass(self, exc::BaseException::class()))
    }

    /// Whether `except classes:` catches `exception`.
    pub fn exception_matches(&self, exception: ValueRef<'_>, classes: ValueRef<'_>) -> PyResult<bool> {
        let single = [classes];
        classes.downcast::<Tuple>().map_or(&single[..], |classes| classes.payload().as_slice()).iter().try_fold(
            false,
            |matches, &class| match self.as_exception_class(class) {
                Some(class) => Ok(matches || exception.class().is_subclass(self, class)),
                None => {
                    Err(error!(TypeError, "catching classes that do not inherit from BaseException is not allowed"))
                }
            },
        )
    }

    /// Makes the exception that is being handled the context of `exception`, without closing a cycle.
    pub fn set_context(&mut self, exception: Ref<'_, Exception>) {
        if let Some(handled) = self.handled_exception() {
            self.chain_context(exception, handled);
        }
    }

    pub(crate) fn chain_context(&mut self, exception: Ref<'_, Exception>, handled: Owned<Exception>) {
        /// A program can make a cycle of contexts by itself.
        const MAX_CHAIN: usize = 10_000;
        if handled.view().is(exception) {
            return;
        }
        let chain = std::iter::successors(Some(handled.clone()), |link| link.context.load(self)).take(MAX_CHAIN);
        if let Some(link) = chain.into_iter().find(|link| link.context.get(self).is_some_and(|next| next.is(exception)))
        {
            link.context.set(self, None);
        }
        exception.context.set(self, handled);
    }
}
