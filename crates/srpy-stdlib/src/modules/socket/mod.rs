//! `_socket`

mod address;
mod class;
mod constants;
mod families;
mod names;
mod transfer;

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

pub(crate) use self::class::Socket;
use crate::ffi;
use crate::support::constants::add_constants;
use crate::support::nanoseconds::nanoseconds;
use crate::support::syscall::SystemCalls;

/// The timeout of a socket that waits without a limit.
const NO_TIMEOUT: i64 = -1;

/// The timeout of new sockets, in nanoseconds.
#[derive(Object)]
struct DefaultTimeout(AtomicI64);

impl Default for DefaultTimeout {
    fn default() -> Self {
        DefaultTimeout(NO_TIMEOUT.into())
    }
}

fn default_timeout(vm: &mut Vm) -> i64 {
    vm.interpreter_state::<DefaultTimeout>().0.load(Relaxed)
}

fn timeout_from(vm: &mut Vm, seconds: ValueRef<'_>) -> PyResult<i64> {
    if seconds.is_none() {
        return Ok(NO_TIMEOUT);
    }
    Some(nanoseconds(vm, seconds)?)
        .filter(|&timeout| timeout >= 0)
        .ok_or_else(|| error!(ValueError, "Timeout value out of range"))
}

fn timeout_seconds(timeout: i64) -> Option<f64> {
    (timeout >= 0).then(|| timeout as f64 / 1e9)
}

pub struct Sockets;

/// Sockets and the names of hosts. Programs use them through the module socket.
#[module(
    name = "_socket",
    with(Sockets::NAMES, Sockets::ANCILLARY),
    classes(Socket, names::AddressError, names::HostError)
)]
impl Sockets {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "SocketType", Socket::class())?;
        module.add(vm, "error", exc::OSError::class())?;
        module.add(vm, "timeout", exc::TimeoutError::class())?;
        module.add(vm, "has_ipv6", true)?;
        module.add(vm, "BDADDR_ANY", "00:00:00:00:00:00")?;
        module.add(vm, "BDADDR_LOCAL", "00:00:00:FF:FF:FF")?;
        add_constants(&module, vm, constants::COMMON)?;
        add_constants(&module, vm, constants::SPECIAL)
    }

    /// Return the timeout of new sockets in seconds, or None.
    fn getdefaulttimeout(vm: &mut Vm) -> Option<f64> {
        timeout_seconds(default_timeout(vm))
    }

    /// Set the timeout of new sockets in seconds, or None.
    fn setdefaulttimeout(vm: &mut Vm, timeout: ValueRef<'_>) -> PyResult<()> {
        timeout_from(vm, timeout).map(|timeout| vm.interpreter_state::<DefaultTimeout>().0.store(timeout, Relaxed))
    }

    /// Return two sockets that are connected to each other.
    fn socketpair(
        vm: &mut Vm,
        #[default(libc::AF_UNIX)] family: i32,
        #[default(libc::SOCK_STREAM)] kind: i32,
        #[default(0)] proto: i32,
    ) -> PyResult {
        let mut ends = [0; 2];
        vm.system_call(|| ffi::socketpair(family, kind | libc::SOCK_CLOEXEC, proto, &mut ends))?;
        <(_, _)>::from(ends.map(|fd| {
            let socket = Socket::unopened(vm, Socket::class())?;
            socket.adopt(vm, fd, [family, kind, proto]).map(|()| socket)
        }))
        .into_value()
    }

    /// Return a new descriptor for the same socket.
    fn dup(vm: &mut Vm, fd: i32) -> PyResult<i64> {
        vm.check(ffi::duplicate(fd))
    }

    /// Close the descriptor of a socket.
    fn close(vm: &mut Vm, fd: i32) -> PyResult<()> {
        match vm.blocking(|| ffi::close(fd)) {
            // The peer has been quicker.
            Err(error) if error.raw_os_error() == Some(libc::ECONNRESET) => Ok(()),
            outcome => vm.check(outcome).map(drop),
        }
    }
}
