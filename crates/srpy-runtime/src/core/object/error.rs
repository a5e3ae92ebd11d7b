//! Exceptions as Rust errors.

use std::fmt;

use stackref::AllocError;

use crate::prelude::*;

/// An exception on its way up.
pub struct PyErr(pub Owned<Exception>);

pub type PyResult<T = Value> = Result<T, PyErr>;

/// `error!(TypeError, "format", …)` is a [`PyErr`] of a built-in class, with one message.
#[macro_export]
macro_rules! error {
    ($class:ident, $($format:tt)+) => {
        $crate::core::object::error::PyErr::with_message(
            <$crate::core::types::exception::$class as $crate::core::object::native::Class>::class(),
            format_args!($($format)+),
        )
    };
}

impl PyErr {
    /// An exception with these arguments. No `__init__` runs: use [`Vm::raise`] where that matters.
    #[cold]
    pub fn new(class: Ref<'_, Type>, args: &[ValueRef<'_>]) -> PyErr {
        PyErr(Exception::allocate(class, Tuple::from_slice(args).unwrap_or_else(|_| Tuple::empty())))
    }

    #[cold]
    pub fn with_message(class: Ref<'_, Type>, message: fmt::Arguments<'_>) -> PyErr {
        Str::new(&message.to_string()).map_or_else(|error| error, |message| PyErr::new(class, &[message.any()]))
    }

    /// Whether it is an instance of the built-in class `C`.
    pub fn is<C: Class>(&self, thread: &Thread) -> bool {
        self.0.view().class().is_subclass(thread, C::class())
    }

    /// As `raise self from cause`.
    pub fn caused_by(self, vm: &mut Vm, cause: PyErr) -> PyErr {
        self.0.context.set(vm, cause.0.clone());
        self.0.set_cause(vm, Some(cause.0));
        self
    }
}

impl From<AllocError> for PyErr {
    #[cold]
    fn from(_: AllocError) -> PyErr {
        PyErr(Exception::allocate(exc::MemoryError::class(), Tuple::empty()))
    }
}

impl fmt::Debug for PyErr {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.view().type_name())
    }
}

pub fn stop_iteration() -> PyErr {
    PyErr::new(exc::StopIteration::class(), &[])
}

pub fn key_error(key: ValueRef<'_>) -> PyErr {
    PyErr::new(exc::KeyError::class(), &[key])
}

/// The error for a part of Python that is not built yet.
pub fn unsupported(feature: &str) -> PyErr {
    error!(NotImplementedError, "srpy does not support {feature} yet")
}

/// Turns one class of exception into `None`.
pub trait Catch<T> {
    fn catch<C: Class>(self, thread: &Thread) -> PyResult<Option<T>>;
}

impl<T> Catch<T> for PyResult<T> {
    #[inline]
    fn catch<C: Class>(self, thread: &Thread) -> PyResult<Option<T>> {
        match self {
            Ok(value) => Ok(Some(value)),
            Err(error) if error.is::<C>(thread) => Ok(None),
            Err(error) => Err(error),
        }
    }
}
