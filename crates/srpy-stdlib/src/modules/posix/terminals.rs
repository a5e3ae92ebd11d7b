//! Terminals and pseudo-terminals.

use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use super::Posix;
use crate::ffi;
use crate::support::path_args::File;
use crate::support::syscall::SystemCalls;

struct_sequence! {
    /// The size of a terminal, in characters.
    pub TerminalSize: "os" "terminal_size" (columns, lines)
}

#[functions(TERMINALS)]
impl Posix {
    /// Return whether a descriptor is a terminal.
    fn isatty(fd: i32) -> bool {
        ffi::is_terminal(fd)
    }

    /// Return the encoding of a terminal, or None for any other descriptor.
    fn device_encoding(vm: &mut Vm, #[named] fd: i32) -> Option<String> {
        ffi::is_terminal(fd).then(|| crate::support::locale::default_encoding(vm).into())
    }

    /// Return the size of a terminal, by default that of the standard output.
    fn get_terminal_size(vm: &mut Vm, #[default(1)] fd: i32) -> PyResult {
        let mut size = ffi::zeroed();
        vm.check(ffi::window_size(fd, &mut size))?;
        TerminalSize::build(vm, &[int(size.ws_col.into()), int(size.ws_row.into())])
    }

    /// Return the path of the terminal that controls this process.
    fn ctermid() -> &'static str {
        "/dev/tty"
    }

    /// Return the path of a terminal.
    fn ttyname(vm: &mut Vm, fd: i32) -> PyResult<Owned<Str>> {
        Str::fs_decode(&vm.check(ffi::terminal_name(fd, false))?)
    }

    /// Return the path of the slave end of a pseudo-terminal.
    fn ptsname(vm: &mut Vm, fd: File) -> PyResult<Owned<Str>> {
        Str::fs_decode(&vm.check(ffi::terminal_name(fd.0, true))?)
    }

    /// Make a pseudo-terminal, and return the descriptors of its master and slave ends.
    pub(super) fn openpty(vm: &mut Vm) -> PyResult<(i32, i32)> {
        let (mut master, mut slave) = (0, 0);
        vm.system_call(|| {
            ffi::openpty(&mut master, &mut slave)?;
            ffi::set_inheritable(master, false).and(ffi::set_inheritable(slave, false))
        })?;
        Ok((master, slave))
    }

    /// Make a pseudo-terminal, and return the descriptor of its master end.
    fn posix_openpt(vm: &mut Vm, oflag: i32) -> PyResult<i64> {
        vm.system_call(|| ffi::posix_openpt(oflag | libc::O_CLOEXEC))
    }

    /// Give this user the slave end of a pseudo-terminal.
    fn grantpt(vm: &mut Vm, fd: File) -> PyResult<()> {
        vm.check(ffi::grantpt(fd.0)).map(drop)
    }

    /// Allow the slave end of a pseudo-terminal to be opened.
    fn unlockpt(vm: &mut Vm, fd: File) -> PyResult<()> {
        vm.check(ffi::unlockpt(fd.0)).map(drop)
    }

    /// Start a session with a terminal as its controlling one and as its standard streams.
    fn login_tty(vm: &mut Vm, fd: File) -> PyResult<()> {
        vm.check(ffi::login_tty(fd.0)).map(drop)
    }

    /// Return the process group in the foreground of a terminal.
    fn tcgetpgrp(vm: &mut Vm, fd: i32) -> PyResult<i64> {
        vm.check(ffi::tcgetpgrp(fd))
    }

    /// Put a process group in the foreground of a terminal.
    fn tcsetpgrp(vm: &mut Vm, fd: i32, pgid: i32) -> PyResult<()> {
        vm.check(ffi::tcsetpgrp(fd, pgid)).map(drop)
    }
}
