//! The class `socket`: its life, its options and its connection.

use std::io::{self, ErrorKind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI32, AtomicI64};

use srpy_runtime::prelude::*;

use super::address::{from_python, to_python};
use super::{NO_TIMEOUT, Sockets, default_timeout, timeout_from, timeout_seconds};
use crate::ffi;
use crate::ffi::Address;
use crate::support::deadline::Deadline;
use crate::support::path_args::to_int;
use crate::support::syscall::{SystemCalls, errno_error, warn_unclosed};

#[derive(Object)]
pub struct Socket {
    /// -1 once it is closed.
    fd: AtomicI32,
    /// The family, the type and the protocol.
    sort: [AtomicI32; 3],
    /// In nanoseconds. Unless it is `NO_TIMEOUT`, the descriptor does not block.
    timeout: AtomicI64,
}

fn integer_option(fd: i32, level: i32, option: i32) -> io::Result<i32> {
    let mut value = [0; 4];
    ffi::getsockopt(fd, level, option, &mut value).map(|_| i32::from_ne_bytes(value))
}

pub fn timed_out() -> PyErr {
    error!(TimeoutError, "timed out")
}

impl Socket {
    pub fn unopened(thread: &Thread, class: Ref<'_, Type>) -> PyResult<Owned<Socket>> {
        let socket = Socket { fd: (-1).into(), sort: Default::default(), timeout: NO_TIMEOUT.into() };
        socket.into_instance_of(thread, class).inspect(|socket| socket.view().request_finalizer(thread))
    }

    pub fn adopt(&self, vm: &mut Vm, fd: i32, [family, kind, protocol]: [i32; 3]) -> PyResult<()> {
        let sort = [family, kind & !(libc::SOCK_NONBLOCK | libc::SOCK_CLOEXEC), protocol];
        self.sort.iter().zip(sort).for_each(|(field, number)| field.store(number, Relaxed));
        self.fd.store(fd, Relaxed);
        let timeout = if kind & libc::SOCK_NONBLOCK != 0 { 0 } else { default_timeout(vm) };
        self.timeout.store(timeout, Relaxed);
        if timeout == NO_TIMEOUT { Ok(()) } else { self.set_timeout(vm, timeout) }
    }

    fn set_timeout(&self, vm: &mut Vm, timeout: i64) -> PyResult<()> {
        self.timeout.store(timeout, Relaxed);
        vm.check(ffi::set_blocking(self.fileno(), timeout == NO_TIMEOUT)).map(drop)
    }

    /// When an operation that starts now must end, if the socket has a timeout other than zero.
    #[inline]
    pub fn deadline(&self) -> Option<Deadline> {
        Some(self.timeout.load(Relaxed)).filter(|&timeout| timeout > 0).map(Deadline::after)
    }

    /// Waits until the socket has `event` or an error, or is closed. Returns false if the deadline comes first.
    pub fn wait_for(&self, vm: &mut Vm, event: i16, deadline: Deadline) -> PyResult<bool> {
        // A signal's handler may close it, and its number may then be another file's.
        let fd = &self.fd;
        let wait = || match fd.load(Relaxed) {
            -1 => Ok(1),
            fd => ffi::ppoll(&mut [libc::pollfd { fd, events: event, revents: 0 }], deadline.timespec().as_ref()),
        };
        Ok(vm.system_call(wait)? > 0)
    }

    /// Makes a call, which is given the descriptor and flags to add. With a deadline, it waits for `event` whenever the
    /// call would block.
    pub fn call(
        &self,
        vm: &mut Vm,
        event: i16,
        deadline: Option<Deadline>,
        call: &mut dyn FnMut(i32, i32) -> ffi::Outcome,
    ) -> PyResult<i64> {
        // The timeout holds even if a duplicate of the descriptor has made it block.
        let flags = if deadline.is_some() { libc::MSG_DONTWAIT } else { 0 };
        loop {
            let fd = self.fileno();
            match (vm.blocking(|| call(fd, flags)), deadline) {
                (Err(error), _) if error.kind() == ErrorKind::Interrupted => vm.handle_interrupts()?,
                (Err(error), Some(deadline)) if error.kind() == ErrorKind::WouldBlock => {
                    if !self.wait_for(vm, event, deadline)? {
                        return Err(timed_out());
                    }
                }
                (outcome, _) => return vm.check(outcome),
            }
        }
    }

    /// An address of this socket or of a peer, in Python's form.
    pub fn describe(&self, address: &Address) -> PyResult {
        to_python(address, self.proto())
    }

    /// The sockets to hypervisors have options of 64 bits.
    fn has_wide_options(&self, level: i32) -> bool {
        self.family() == libc::AF_VSOCK && level == libc::AF_VSOCK
    }

    /// `address` in the kernel's form, after auditing its use in `function`.
    pub fn address(this: Ref<'_, Socket>, vm: &mut Vm, address: ValueRef<'_>, function: &str) -> PyResult<Address> {
        let converted = from_python(vm, this.family(), this.proto(), address, function)?;
        vm.audit(&format!("socket.{}", function.trim_end_matches("_ex")), &[this.any(), address]).map(|()| converted)
    }

    /// Returns the error number, which is zero for success, or `None` if the time has run out.
    fn try_connect(&self, vm: &mut Vm, address: &Address) -> PyResult<Option<i32>> {
        let (fd, timeout) = (self.fileno(), self.timeout.load(Relaxed));
        let errno = vm.blocking(|| ffi::connect(fd, address)).err().and_then(|error| error.raw_os_error()).unwrap_or(0);
        if errno == libc::EINTR {
            vm.handle_interrupts()?;
        }
        // After a signal too, the attempt goes on.
        if !matches!((errno, timeout), (libc::EINTR, NO_TIMEOUT | 1..) | (libc::EINPROGRESS, 1..)) {
            return Ok(Some(errno));
        }
        let has_ended = self.wait_for(vm, libc::POLLOUT, Deadline::after(timeout))?;
        vm.check(has_ended.then(|| integer_option(self.fileno(), libc::SOL_SOCKET, libc::SO_ERROR)).transpose())
    }
}

/// An end of a connection, or a port for datagrams. It is new, or takes over the descriptor fileno.
#[class(name = "socket", module = "_socket", subclassable, with(Socket::TRANSFER))]
impl Socket {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Socket>> {
        Socket::unopened(vm, class)
    }

    fn __init__(
        this: Ref<'_, Socket>,
        vm: &mut Vm,
        #[named] family: Option<i32>,
        #[named] type_: Option<i32>,
        #[named] proto: Option<i32>,
        #[named]
        #[or_none]
        fileno: Option<i32>,
    ) -> PyResult<()> {
        let mut sort = [family, type_, proto].map(|number| number.unwrap_or(-1));
        let [family, kind, protocol] = sort.map(|number| int(number.into()));
        vm.audit("socket.__new__", &[this.any(), family.view(), kind.view(), protocol.view()])?;
        let defaults = match fileno {
            None => [libc::AF_INET, libc::SOCK_STREAM, 0],
            Some(..0) => return Err(error!(ValueError, "negative file descriptor")),
            Some(fd) => {
                let options = [libc::SO_DOMAIN, libc::SO_TYPE, libc::SO_PROTOCOL];
                let [family, kind, protocol] = options.map(|option| integer_option(fd, libc::SOL_SOCKET, option));
                [vm.check(family)?, vm.check(kind)?, vm.check(protocol)?]
            }
        };
        sort.iter_mut().zip(defaults).filter(|(given, _)| **given == -1).for_each(|(given, default)| *given = default);
        let fd = match fileno {
            Some(fd) => fd,
            None => vm.system_call(|| ffi::socket(sort[0], sort[1] | libc::SOCK_CLOEXEC, sort[2]))? as i32,
        };
        this.adopt(vm, fd, sort)
    }

    fn __repr__(&self) -> String {
        format!(
            "<socket object, fd={}, family={}, type={}, proto={}>",
            self.fileno(),
            self.family(),
            self.kind(),
            self.proto()
        )
    }

    fn __del__(this: Ref<'_, Socket>, vm: &mut Vm) {
        if this.fileno() != -1 {
            warn_unclosed(vm, this.any(), "");
            drop(this.close(vm));
        }
    }

    /// The family of its addresses.
    #[getter]
    pub fn family(&self) -> i32 {
        self.sort[0].load(Relaxed)
    }

    /// Whether it carries a stream, datagrams or something else.
    #[getter]
    #[name = "type"]
    fn kind(&self) -> i32 {
        self.sort[1].load(Relaxed)
    }

    /// Its protocol.
    #[getter]
    fn proto(&self) -> i32 {
        self.sort[2].load(Relaxed)
    }

    /// What gettimeout() returns.
    #[getter]
    fn timeout(&self) -> Option<f64> {
        self.gettimeout()
    }

    /// Return the descriptor, or -1 if the socket is closed.
    #[inline]
    pub fn fileno(&self) -> i32 {
        self.fd.load(Relaxed)
    }

    /// Return the descriptor, which stays open, and leave the socket closed.
    fn detach(&self) -> i32 {
        self.fd.swap(-1, Relaxed)
    }

    /// Close the socket.
    fn close(&self, vm: &mut Vm) -> PyResult<()> {
        Some(self.detach()).filter(|&fd| fd != -1).map_or(Ok(()), |fd| Sockets::close(vm, fd))
    }

    /// Return the seconds that an operation may wait, or None for no limit.
    fn gettimeout(&self) -> Option<f64> {
        timeout_seconds(self.timeout.load(Relaxed))
    }

    /// Set the seconds that an operation may wait, or None for no limit.
    fn settimeout(&self, vm: &mut Vm, timeout: ValueRef<'_>) -> PyResult<()> {
        timeout_from(vm, timeout).and_then(|timeout| self.set_timeout(vm, timeout))
    }

    /// Return whether operations wait at all.
    pub fn getblocking(&self) -> bool {
        self.timeout.load(Relaxed) != 0
    }

    /// Make operations wait without a limit, or not at all.
    fn setblocking(&self, vm: &mut Vm, flag: bool) -> PyResult<()> {
        self.set_timeout(vm, if flag { NO_TIMEOUT } else { 0 })
    }

    /// Return an option, as an integer or, with buflen, as up to so many bytes.
    fn getsockopt(&self, vm: &mut Vm, level: i32, option: i32, #[default(0)] buflen: i32) -> PyResult {
        if buflen == 0 && self.has_wide_options(level) {
            let mut value = [0; 8];
            vm.check(ffi::getsockopt(self.fileno(), level, option, &mut value))?;
            return u64::from_ne_bytes(value).into_value();
        }
        if buflen == 0 {
            return vm.check(integer_option(self.fileno(), level, option)).into_value();
        }
        let mut room = [0; 1024];
        let value = room.get_mut(..buflen as usize).ok_or_else(|| error!(OSError, "getsockopt buflen out of range"))?;
        let len = vm.check(ffi::getsockopt(self.fileno(), level, option, value))?;
        value[..len].into_value()
    }

    /// Set an option to an integer or to bytes, or with None and optlen to no value of that length.
    fn setsockopt(
        &self,
        vm: &mut Vm,
        level: i32,
        option: i32,
        value: ValueRef<'_>,
        optlen: Option<u32>,
    ) -> PyResult<()> {
        let outcome = match optlen {
            Some(len) if value.is_none() => ffi::set_empty_option(self.fileno(), level, option, len),
            Some(_) => return Err(error!(TypeError, "setsockopt() takes exactly 3 arguments (4 given)")),
            None if self.has_wide_options(level) => ffi::setsockopt(
                self.fileno(),
                level,
                option,
                &vm.to_integer::<u64>(value, "unsigned long")?.to_ne_bytes(),
            ),
            None if vm.try_index(value)?.is_some() => {
                ffi::setsockopt(self.fileno(), level, option, &to_int(vm, value)?.to_ne_bytes())
            }
            None => ffi::setsockopt(self.fileno(), level, option, &vm.bytes_like(value)?),
        };
        vm.check(outcome).map(drop)
    }

    /// Return the socket's own address.
    fn getsockname(&self, vm: &mut Vm) -> PyResult {
        self.describe(&vm.check(ffi::socket_name(self.fileno(), false))?)
    }

    /// Return the address that the socket is connected to.
    fn getpeername(&self, vm: &mut Vm) -> PyResult {
        self.describe(&vm.check(ffi::socket_name(self.fileno(), true))?)
    }

    /// Give the socket an address.
    fn bind(this: Ref<'_, Socket>, vm: &mut Vm, address: ValueRef<'_>) -> PyResult<()> {
        let (address, fd) = (Socket::address(this, vm, address, "bind")?, this.fileno());
        vm.system_call(|| ffi::bind(fd, &address)).map(drop)
    }

    /// Take connections, and let up to backlog of them wait to be accepted.
    fn listen(&self, vm: &mut Vm, #[default(128)] backlog: i32) -> PyResult<()> {
        vm.check(ffi::listen(self.fileno(), backlog.max(0))).map(drop)
    }

    /// Wait for a connection, and return its descriptor and the peer's address.
    fn _accept(&self, vm: &mut Vm) -> PyResult {
        let mut peer = Address::default();
        let fd = self.call(vm, libc::POLLIN, self.deadline(), &mut |fd, flags| {
            // No flag keeps this call from waiting, so it is made only when there is something to accept.
            let mut watched = [libc::pollfd { fd, events: libc::POLLIN, revents: 0 }];
            if flags != 0 && fd != -1 && ffi::ppoll(&mut watched, Deadline::after(0).timespec().as_ref())? == 0 {
                return Err(ErrorKind::WouldBlock.into());
            }
            ffi::accept(fd, &mut peer)
        })?;
        (fd, self.describe(&peer)).into_value()
    }

    /// Connect to an address.
    fn connect(this: Ref<'_, Socket>, vm: &mut Vm, address: ValueRef<'_>) -> PyResult<()> {
        let address = Socket::address(this, vm, address, "connect")?;
        match this.try_connect(vm, &address)?.ok_or_else(timed_out)? {
            0 => Ok(()),
            errno => Err(errno_error(vm, errno)),
        }
    }

    /// Like connect(), but return the error number, or 0.
    fn connect_ex(this: Ref<'_, Socket>, vm: &mut Vm, address: ValueRef<'_>) -> PyResult<i32> {
        let address = Socket::address(this, vm, address, "connect_ex")?;
        Ok(this.try_connect(vm, &address)?.unwrap_or(libc::EWOULDBLOCK))
    }

    /// End reading, writing or both.
    fn shutdown(&self, vm: &mut Vm, how: i32) -> PyResult<()> {
        self.call(vm, 0, None, &mut |fd, _| ffi::shutdown(fd, how)).map(drop)
    }
}
