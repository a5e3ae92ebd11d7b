//! `fcntl`

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use crate::ffi;
use crate::ffi::Operand;
use crate::support::constants::{Constants, add_constants, constants};
use crate::support::path_args::{File, to_long};
use crate::support::syscall::SystemCalls;

const CONSTANTS: Constants = constants![
    LOCK_SH LOCK_EX LOCK_NB LOCK_UN F_DUPFD F_DUPFD_CLOEXEC F_GETFD F_SETFD F_GETFL F_SETFL F_GETLK F_SETLK F_SETLKW
    F_OFD_GETLK F_OFD_SETLK F_OFD_SETLKW F_GETOWN F_SETOWN F_SETSIG = 10 F_GETSIG = 11 F_RDLCK F_WRLCK F_UNLCK
    F_SETLEASE F_GETLEASE F_NOTIFY F_SETPIPE_SZ F_GETPIPE_SZ F_ADD_SEALS F_GET_SEALS F_SEAL_SEAL F_SEAL_SHRINK
    F_SEAL_GROW F_SEAL_WRITE F_SEAL_FUTURE_WRITE FD_CLOEXEC FASYNC = (libc::O_ASYNC) FICLONE FICLONERANGE DN_ACCESS = 1
    DN_MODIFY = 2 DN_CREATE = 4 DN_DELETE = 8 DN_RENAME = 16 DN_ATTRIB = 32 DN_MULTISHOT = (1_u32 << 31)
    LOCK_MAND = 32 LOCK_READ = 64 LOCK_WRITE = 128 LOCK_RW = 192 F_GETLK64 = 5 F_SETLK64 = 6 F_SETLKW64 = 7
    F_DUPFD_QUERY = 0x403 F_EXLCK = 4 F_SHLCK = 8 F_GETOWN_EX = 16 F_SETOWN_EX = 15 F_OWNER_TID = 0 F_OWNER_PID = 1
    F_OWNER_PGRP = 2 F_GET_RW_HINT = 0x40B F_SET_RW_HINT = 0x40C F_GET_FILE_RW_HINT = 0x40D F_SET_FILE_RW_HINT = 0x40E
    RWH_WRITE_LIFE_NOT_SET = 0 RWH_WRITE_LIFE_NONE = 1 RWH_WRITE_LIFE_SHORT = 2 RWH_WRITE_LIFE_MEDIUM = 3
    RWH_WRITE_LIFE_LONG = 4 RWH_WRITE_LIFE_EXTREME = 5
];

/// The most bytes that can be passed other than in a mutable buffer.
const LONGEST_ARGUMENT: usize = 1024;
/// Follows the argument, to catch a request that writes more than it was given.
const GUARD: &[u8] = b"\0\x9e\x37\x79\xb9\x7f\x4a\x7c";

/// Makes the call on a copy of `bytes`, and returns its result and the copy.
fn call_on_copy(vm: &mut Vm, is_ioctl: bool, fd: File, request: u64, bytes: &[u8]) -> PyResult<(i64, Vec<u8>)> {
    /// A request can state a size of up to this.
    const SLACK: usize = 1 << 14;
    let mut copy = [bytes, GUARD, &[0; SLACK]].concat();
    let result = vm.system_call(|| ffi::control(is_ioctl, fd.0, request, Operand::Memory(&mut copy)))?;
    if !copy[bytes.len()..].starts_with(GUARD) {
        return Err(error!(SystemError, "buffer overflow"));
    }
    copy.truncate(bytes.len());
    Ok((result, copy))
}

fn control(vm: &mut Vm, function: &str, fd: File, request: u64, argument: Option<ValueRef<'_>>) -> PyResult {
    let (is_ioctl, zero) = (function == "ioctl", int(0));
    let argument = argument.unwrap_or(zero.view());
    if vm.try_index(argument)?.is_some() {
        let number = to_long(vm, argument)? as i32;
        return vm.system_call(|| ffi::control(is_ioctl, fd.0, request, Operand::Number(number))).into_value();
    }
    let bytes = match argument.downcast::<Str>() {
        Some(text) => Some(text.payload().to_str()?.as_bytes().into()),
        None => vm.try_bytes_like(argument)?,
    };
    let Some(bytes) = bytes else {
        let class = argument.type_name();
        return Err(error!(
            TypeError,
            "{function}() argument 3 must be an integer, a bytes-like object, or a string, not {class}"
        ));
    };
    if bytes.len() > LONGEST_ARGUMENT {
        return Err(error!(ValueError, "{function} argument 3 is too long"));
    }
    Bytes::new(&call_on_copy(vm, is_ioctl, fd, request, &bytes)?.1).into_value()
}

/// Audits a call's numbers, and then its optional argument if it takes one.
fn audit(vm: &mut Vm, event: &str, numbers: &[i64], argument: Option<Option<ValueRef<'_>>>) -> PyResult<()> {
    let last = argument.map(|argument| argument.map_or_else(none, Ref::own));
    let args: Vec<_> = numbers.iter().copied().map(int).chain(last).collect();
    vm.audit(event, &args.iter().map(Owned::view).collect::<Vec<_>>())
}

pub struct Fcntl;

/// Control of descriptors, and locks on files.
#[module(name = "fcntl")]
impl Fcntl {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        add_constants(&module, vm, CONSTANTS)
    }

    /// Run a command on a descriptor. Return its result, or for an argument of bytes what it has made of them.
    fn fcntl(vm: &mut Vm, fd: File, cmd: i32, arg: Option<ValueRef<'_>>) -> PyResult {
        audit(vm, "fcntl.fcntl", &[fd.0.into(), cmd.into()], Some(arg))?;
        control(vm, "fcntl", fd, cmd as u64, arg)
    }

    /// Like fcntl(), for a device. A mutable buffer is changed in place, unless mutate_flag is false.
    fn ioctl(
        vm: &mut Vm,
        fd: File,
        request: i64,
        arg: Option<ValueRef<'_>>,
        #[default(true)] mutate_flag: bool,
    ) -> PyResult {
        audit(vm, "fcntl.ioctl", &[fd.0.into(), request], Some(arg))?;
        let Some(buffer) = arg.filter(|_| mutate_flag).map(|arg| vm.try_writable_buffer(arg)).transpose()?.flatten()
        else {
            return control(vm, "ioctl", fd, request as u64, arg);
        };
        let bytes = buffer.write(vm, |bytes| bytes.to_vec())?;
        let (result, changed) = call_on_copy(vm, true, fd, request as u64, &bytes)?;
        buffer.write_at(vm, 0, &changed).map(|()| int(result))
    }

    /// Lock or unlock a whole file.
    fn flock(vm: &mut Vm, fd: File, operation: i32) -> PyResult<()> {
        audit(vm, "fcntl.flock", &[fd.0.into(), operation.into()], None)?;
        vm.system_call(|| ffi::flock(fd.0, operation)).map(drop)
    }

    /// Lock or unlock len bytes of a file from start, or all from there for 0. whence is as for seek().
    fn lockf(
        vm: &mut Vm,
        fd: File,
        cmd: i32,
        #[default(0)] len: i64,
        #[default(0)] start: i64,
        #[default(0)] whence: i32,
    ) -> PyResult<()> {
        audit(vm, "fcntl.lockf", &[fd.0.into(), cmd.into(), len, start, whence.into()], None)?;
        let kind = match cmd {
            libc::LOCK_UN => libc::F_UNLCK,
            _ if cmd & libc::LOCK_SH != 0 => libc::F_RDLCK,
            _ if cmd & libc::LOCK_EX != 0 => libc::F_WRLCK,
            _ => return Err(error!(ValueError, "unrecognized lockf argument")),
        };
        let lock =
            libc::flock { l_type: kind as i16, l_whence: whence as i16, l_start: start, l_len: len, ..ffi::zeroed() };
        vm.system_call(|| ffi::lock_range(fd.0, cmd & libc::LOCK_NB == 0, &lock)).map(drop)
    }
}
