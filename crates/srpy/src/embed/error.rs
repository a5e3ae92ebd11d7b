//! Python's exceptions as Rust errors, and back.

use std::fmt;

use srpy_runtime::core::state::limits::LimitExceeded;
use srpy_runtime::prelude::*;

use crate::Py;

/// The result of anything that can raise.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why Python has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An exception, which includes `RecursionError`, and `ImportError` for a module that is not allowed.
    Exception,
    /// See [`Builder::time_limit`](crate::Builder::time_limit).
    TimeLimit,
    /// See [`Builder::memory_limit`](crate::Builder::memory_limit).
    MemoryLimit,
    /// See [`Interpreter::cancel`](crate::Interpreter::cancel).
    Cancelled,
}

/// A Python exception, or a limit that was reached. `Display` gives its last line, and `Debug` its traceback.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    class: String,
    message: String,
    traceback: Option<String>,
    exception: Option<Py>,
}

impl Error {
    /// An error for a host function to raise. `class` names a built-in exception, or else stands for `RuntimeError`.
    pub fn new(class: &str, message: impl fmt::Display) -> Error {
        let (class, message) = (class.into(), message.to_string());
        Error(Box::new(Details { kind: ErrorKind::Exception, class, message, traceback: None, exception: None }))
    }

    /// Whether it is an exception or a limit.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The name of the exception's class, such as `KeyError`.
    pub fn class(&self) -> &str {
        &self.0.class
    }

    /// `str(exception)`
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The frames, the chain of causes and the message, if Python has raised it.
    pub fn traceback(&self) -> Option<&str> {
        self.0.traceback.as_deref()
    }

    /// The exception itself, if Python has raised it.
    pub fn exception(&self) -> Option<&Py> {
        self.0.exception.as_ref()
    }

    pub(super) fn from_python(vm: &mut Vm, error: PyErr) -> Error {
        if let Some(exceeded) = vm.exceeded() {
            return Error::of_exceeded_limit(exceeded);
        }
        let message = vm.str(error.0.any()).map(|message| message.to_string()).unwrap_or_default();
        let mut converted = Error::new(&error.0.view().class().name(), message);
        converted.0.traceback = Some(vm.describe_exception(&error));
        converted.0.exception = Some(Py::new(vm, error.0.into_any()));
        converted
    }

    pub(super) fn into_python(self, vm: &mut Vm) -> PyErr {
        if let Some(Ok(exception)) = self.exception().and_then(|own| own.value_in(vm)).map(Owned::downcast) {
            return PyErr(exception);
        }
        let mut raise = || {
            let class = vm.interpreter().builtins.get_str(vm, Str::new(self.class())?.view()).map(Ref::own);
            let class = class.as_ref().and_then(|class| vm.as_exception_class(class.view()));
            Ok(vm.raise(class.unwrap_or(exc::RuntimeError::class()), &[Str::new(self.message())?.any()]))
        };
        raise().unwrap_or_else(|error: PyErr| error)
    }

    pub(super) fn of_exceeded_limit(exceeded: LimitExceeded) -> Error {
        let mut error = Error::new("SystemExit", exceeded.message());
        error.0.kind = match exceeded {
            LimitExceeded::Time => ErrorKind::TimeLimit,
            LimitExceeded::Memory => ErrorKind::MemoryLimit,
            LimitExceeded::Cancelled => ErrorKind::Cancelled,
        };
        error
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Error {
        Error::new("OSError", error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.kind(), self.message()) {
            (ErrorKind::Exception, "") => out.write_str(self.class()),
            (ErrorKind::Exception, message) => write!(out, "{}: {message}", self.class()),
            (_, message) => out.write_str(message),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.traceback() {
            Some(traceback) => out.write_str(traceback),
            None => write!(out, "{self}"),
        }
    }
}

impl std::error::Error for Error {}

impl serde_core::ser::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Error {
        Error::new("ValueError", message)
    }
}

impl serde_core::de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Error {
        Error::new("ValueError", message)
    }
}
