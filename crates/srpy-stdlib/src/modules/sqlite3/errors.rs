//! The exceptions of the DB-API, and which of them each of SQLite's errors is.

use libsqlite3_sys as c;
use srpy_runtime::core::object::native::ClassFn;
use srpy_runtime::prelude::*;

use super::codes::RESULT_CODES;
use crate::ffi::sqlite;

macro_rules! exceptions {
    ($($(#[$doc:meta])* $class:ident $name:literal: $base:ty;)*) => {
        $(
            pub struct $class;
            $(#[$doc])*
            #[class(name = $name, module = "sqlite3", base = $base, subclassable, shares_payload, weakref)]
            impl $class {}
        )*
        pub(super) const ALL: &[ClassFn] = &[$($class::class),*];

        #[methods(EXCEPTIONS)]
        impl super::connection::Connection {$(
            #[getter]
            #[name = $name]
            #[allow(non_snake_case)]
            fn $class(&self) -> Ref<'static, Type> {
                $class::class()
            }
        )*}
    };
}

exceptions! {
    /// For warnings about the database. The module itself never raises it.
    Warning "Warning": exc::OrdinaryException;
    /// The base of the module's errors.
    Error "Error": exc::OrdinaryException;
    /// SQLite's interface has been misused.
    InterfaceError "InterfaceError": Error;
    /// The base of the errors that concern the database.
    DatabaseError "DatabaseError": Error;
    /// SQLite has found a fault in itself.
    InternalError "InternalError": DatabaseError;
    /// The database could not do what was asked.
    OperationalError "OperationalError": DatabaseError;
    /// The module has been misused.
    ProgrammingError "ProgrammingError": DatabaseError;
    /// A constraint would have been broken.
    IntegrityError "IntegrityError": DatabaseError;
    /// A value is too large, or out of range.
    DataError "DataError": DatabaseError;
    /// SQLite lacks the feature.
    NotSupportedError "NotSupportedError": DatabaseError;
}

/// Like `error!`, for a class of this module.
macro_rules! failure {
    ($class:ident, $($format:tt)+) => {
        PyErr::with_message(<super::errors::$class as Class>::class(), format_args!($($format)+))
    };
}
pub(super) use failure;

pub(super) fn closed() -> PyErr {
    failure!(ProgrammingError, "Cannot operate on a closed database.")
}

/// The exception for an error, with its `sqlite_errorcode` and `sqlite_errorname`.
#[cold]
pub(super) fn exception(vm: &mut Vm, error: sqlite::Error) -> PyErr {
    let sqlite::Error::Sqlite(code, message) = error else { return closed() };
    let class = match code & 0xFF {
        c::SQLITE_NOMEM => return stackref::AllocError.into(),
        c::SQLITE_INTERNAL | c::SQLITE_NOTFOUND => InternalError::class(),
        c::SQLITE_ERROR..=c::SQLITE_IOERR | c::SQLITE_FULL..=c::SQLITE_SCHEMA => OperationalError::class(),
        c::SQLITE_TOOBIG => DataError::class(),
        c::SQLITE_CONSTRAINT | c::SQLITE_MISMATCH => IntegrityError::class(),
        c::SQLITE_MISUSE | c::SQLITE_RANGE => InterfaceError::class(),
        _ => DatabaseError::class(),
    };
    let error = PyErr::with_message(class, format_args!("{}", String::from_utf8_lossy(&message)));
    let name = RESULT_CODES.iter().find(|&&(_, known)| known == code.into()).map_or("unknown", |&(name, _)| name);
    let mut describe = || {
        vm.set_attr(error.0.any(), name!("sqlite_errorcode"), int(code.into()).view())?;
        vm.set_attr(error.0.any(), name!("sqlite_errorname"), Str::new(name)?.any())
    };
    describe().err().unwrap_or(error)
}

/// What goes wrong within a session. SQLite's errors become exceptions once the session has ended.
pub(super) enum Fault {
    Sqlite(sqlite::Error),
    Python(PyErr),
}

impl From<sqlite::Error> for Fault {
    fn from(error: sqlite::Error) -> Fault {
        Fault::Sqlite(error)
    }
}

impl From<PyErr> for Fault {
    fn from(error: PyErr) -> Fault {
        Fault::Python(error)
    }
}

impl Fault {
    #[cold]
    pub fn into_exception(self, vm: &mut Vm) -> PyErr {
        match self {
            Fault::Sqlite(error) => exception(vm, error),
            Fault::Python(error) => error,
        }
    }
}
