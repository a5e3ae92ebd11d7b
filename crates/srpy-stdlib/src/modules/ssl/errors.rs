//! `SSLError` and its subclasses.

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use super::Ssl;
use super::constants::*;
use crate::ffi::openssl::{Error, Failure};

pub struct SslError;

/// An error in TLS, or in reading a certificate or a key.
#[class(name = "SSLError", module = "ssl", base = exc::OSError, subclassable, shares_payload)]
impl SslError {
    fn __str__(this: Ref<'_, Exception>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let description = vm.get_attr(this.any(), name!("strerror"))?;
        let shown = if description.view().is_none() { vm.get_attr(this.any(), name!("args"))? } else { description };
        vm.str(shown.view())
    }
}

pub struct ZeroReturn;

/// The peer has closed the connection in good order.
#[class(name = "SSLZeroReturnError", module = "ssl", base = SslError, subclassable, shares_payload)]
impl ZeroReturn {}

pub struct WantRead;

/// The operation can go on when there is more to read.
#[class(name = "SSLWantReadError", module = "ssl", base = SslError, subclassable, shares_payload)]
impl WantRead {}

pub struct WantWrite;

/// The operation can go on when there is room to write.
#[class(name = "SSLWantWriteError", module = "ssl", base = SslError, subclassable, shares_payload)]
impl WantWrite {}

pub struct SyscallError;

/// A system call failed under a TLS operation.
#[class(name = "SSLSyscallError", module = "ssl", base = SslError, subclassable, shares_payload)]
impl SyscallError {}

pub struct CutOff;

/// The connection ended without the notice that TLS requires.
#[class(name = "SSLEOFError", module = "ssl", base = SslError, subclassable, shares_payload)]
impl CutOff {}

/// Holds `SSLCertVerificationError`. That has two bases, which no native class can.
#[derive(Object, Default)]
struct VerificationClass(Field);

fn verification_class(vm: &mut Vm) -> PyResult {
    let holder = vm.interpreter_state::<VerificationClass>();
    if let Some(class) = holder.0.load(vm) {
        return Ok(class);
    }
    let bases = Tuple::from_slice(&[SslError::class().any(), exc::ValueError::class().any()])?;
    let entries = [(name!("__module__"), "ssl"), (name!("__doc__"), "A certificate could not be verified.")];
    let namespace = Dict::new();
    for (key, text) in entries {
        namespace.set_str(vm, key, text.into_value()?)?;
    }
    let class =
        vm.call(Type::class().any(), &[name!("SSLCertVerificationError").any(), bases.any(), namespace.any()])?;
    Ok(holder.0.get_or_set(vm, class))
}

#[functions(ERRORS)]
impl Ssl {
    #[init]
    fn add_errors(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let verification = verification_class(vm)?;
        module.add(vm, "SSLError", SslError::class())?;
        module.add(vm, "SSLCertVerificationError", verification)?;
        module.add(vm, "SSLZeroReturnError", ZeroReturn::class())?;
        module.add(vm, "SSLWantReadError", WantRead::class())?;
        module.add(vm, "SSLWantWriteError", WantWrite::class())?;
        module.add(vm, "SSLSyscallError", SyscallError::class())?;
        module.add(vm, "SSLEOFError", CutOff::class())
    }
}

/// An instance of `class` that says `text`, after the library and the reason of `cause`.
fn instance(vm: &mut Vm, class: ValueRef<'_>, errno: i64, cause: Error, text: &str) -> PyResult {
    let (library, reason) = (cause.library(), cause.reason());
    let message = match (library, &reason) {
        (Some(library), Some(reason)) => Str::new(&format!("[{library}: {reason}] {text}")),
        (Some(library), None) => Str::new(&format!("[{library}] {text}")),
        (None, _) => Str::new(text),
    };
    let exception = vm.call(class, &[int(errno).view(), message?.any()])?;
    vm.set_attr(exception.view(), name!("reason"), reason.into_value()?.view())?;
    vm.set_attr(exception.view(), name!("library"), library.into_value()?.view())?;
    Ok(exception)
}

fn raised(vm: &mut Vm, exception: PyResult) -> PyErr {
    match exception {
        Ok(exception) => vm.as_exception(exception.view()).unwrap_or_else(|| error!(SystemError, "not an exception")),
        Err(error) => error,
    }
}

fn coded<C: Class>(vm: &mut Vm, errno: i64, cause: Error, text: &str) -> PyErr {
    let exception = instance(vm, C::class().any(), errno, cause, text);
    raised(vm, exception)
}

fn describe(cause: Error) -> String {
    cause.description().unwrap_or_else(|| "unknown error".to_owned())
}

/// An `SSLError` in our own words.
#[cold]
pub fn explained_error(vm: &mut Vm, cause: Error, text: &str) -> PyErr {
    coded::<SslError>(vm, cause.reason_code(), Error::default(), text)
}

/// An `SSLError` that has only a message, for a misuse that never reached the library.
#[cold]
pub fn plain_error(vm: &mut Vm, text: &str) -> PyErr {
    Str::new(text).map_or_else(|error| error, |text| vm.raise(SslError::class(), &[text.any()]))
}

#[cold]
pub fn library_error(vm: &mut Vm, cause: Error) -> PyErr {
    match cause.system_error() {
        Some(error) => vm.os_error(error),
        None => coded::<SslError>(vm, cause.reason_code(), cause, &describe(cause)),
    }
}

pub trait OrRaise<T> {
    fn or_raise(self, vm: &mut Vm) -> PyResult<T>;
}

impl<T> OrRaise<T> for Result<T, Error> {
    fn or_raise(self, vm: &mut Vm) -> PyResult<T> {
        self.map_err(|cause| library_error(vm, cause))
    }
}

fn unverified(vm: &mut Vm, cause: Error, code: i64, description: String, host: &str) -> PyResult {
    const HOSTNAME_MISMATCH: i64 = 62;
    const IP_ADDRESS_MISMATCH: i64 = 64;
    let detail = match code {
        HOSTNAME_MISMATCH => format!("Hostname mismatch, certificate is not valid for '{host}'."),
        IP_ADDRESS_MISMATCH => format!("IP address mismatch, certificate is not valid for '{host}'."),
        _ => description,
    };
    let class = verification_class(vm)?;
    let exception = instance(vm, class.view(), SSL_ERROR_SSL, cause, &format!("{}: {detail}", describe(cause)))?;
    vm.set_attr(exception.view(), name!("verify_message"), detail.into_value()?.view())?;
    vm.set_attr(exception.view(), name!("verify_code"), int(code).view())?;
    Ok(exception)
}

/// The exception for a transfer with `host` that has stopped.
pub fn transfer_error(vm: &mut Vm, failure: Failure, host: &str) -> PyErr {
    let none = Error::default();
    match failure {
        Failure::WantsRead => coded::<WantRead>(vm, SSL_ERROR_WANT_READ, none, "The operation did not complete (read)"),
        Failure::WantsWrite => {
            coded::<WantWrite>(vm, SSL_ERROR_WANT_WRITE, none, "The operation did not complete (write)")
        }
        Failure::Closed => {
            coded::<ZeroReturn>(vm, SSL_ERROR_ZERO_RETURN, none, "TLS/SSL connection has been closed (EOF)")
        }
        Failure::CutOff(cause) => coded::<CutOff>(vm, SSL_ERROR_EOF, cause, "EOF occurred in violation of protocol"),
        Failure::Transport(error) => vm.os_error(error),
        Failure::Unverified(cause, code, description) => {
            let exception = unverified(vm, cause, code, description, host);
            raised(vm, exception)
        }
        Failure::Protocol(cause) => coded::<SslError>(vm, SSL_ERROR_SSL, cause, &describe(cause)),
        Failure::Reentered => error!(RuntimeError, "a callback cannot read from or write to its own TLS connection"),
    }
}
