//! `posix`

mod configuration;
mod descriptors;
mod extended_attributes;
mod files;
mod folders;
mod fork;
mod identity;
mod paths;
mod process;
mod scheduling;
mod status;
mod terminals;
mod timers;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

pub(crate) use self::fork::c_strings;
use crate::ffi;
use crate::support::buffers::zeros;
use crate::support::constants::{Constants, add_constants, constants};
use crate::support::path_args::{Text, fspath};
use crate::support::syscall::{SystemCalls, errno_error};

const CONSTANTS: Constants = constants![
    F_OK R_OK W_OK X_OK TMP_MAX NGROUPS_MAX = 65536 SEEK_DATA SEEK_HOLE F_LOCK F_TLOCK F_ULOCK F_TEST
    O_ACCMODE O_APPEND O_ASYNC O_CLOEXEC O_CREAT O_DIRECT O_DIRECTORY O_DSYNC O_EXCL O_FSYNC O_LARGEFILE O_NDELAY
    O_NOATIME O_NOCTTY O_NOFOLLOW O_NONBLOCK O_PATH O_RDONLY O_RDWR O_RSYNC O_SYNC O_TMPFILE O_TRUNC O_WRONLY
    WCONTINUED WEXITED WNOHANG WNOWAIT WSTOPPED WUNTRACED P_ALL P_PGID P_PID P_PIDFD PIDFD_NONBLOCK
    CLD_CONTINUED CLD_DUMPED CLD_EXITED CLD_KILLED CLD_STOPPED CLD_TRAPPED PRIO_PGRP PRIO_PROCESS PRIO_USER
    EX_OK = 0 EX_USAGE = 64 EX_DATAERR = 65 EX_NOINPUT = 66 EX_NOUSER = 67 EX_NOHOST = 68 EX_UNAVAILABLE = 69
    EX_SOFTWARE = 70 EX_OSERR = 71 EX_OSFILE = 72 EX_CANTCREAT = 73 EX_IOERR = 74 EX_TEMPFAIL = 75 EX_PROTOCOL = 76
    EX_NOPERM = 77 EX_CONFIG = 78
    ST_APPEND ST_MANDLOCK ST_NOATIME ST_NODEV ST_NODIRATIME ST_NOEXEC ST_NOSUID ST_RDONLY ST_RELATIME ST_SYNCHRONOUS
    ST_WRITE POSIX_FADV_DONTNEED POSIX_FADV_NOREUSE POSIX_FADV_NORMAL POSIX_FADV_RANDOM POSIX_FADV_SEQUENTIAL
    POSIX_FADV_WILLNEED RWF_APPEND RWF_DSYNC RWF_HIPRI RWF_NOWAIT RWF_SYNC SPLICE_F_MORE SPLICE_F_MOVE SPLICE_F_NONBLOCK
    GRND_NONBLOCK GRND_RANDOM MFD_ALLOW_SEALING MFD_CLOEXEC MFD_HUGETLB EFD_CLOEXEC EFD_NONBLOCK EFD_SEMAPHORE
    XATTR_CREATE XATTR_REPLACE XATTR_SIZE_MAX = 65536
    SCHED_BATCH SCHED_DEADLINE SCHED_FIFO SCHED_IDLE SCHED_NORMAL SCHED_OTHER SCHED_RESET_ON_FORK SCHED_RR
    POSIX_SPAWN_OPEN = (fork::SPAWN_OPEN) POSIX_SPAWN_CLOSE = (fork::SPAWN_CLOSE) POSIX_SPAWN_DUP2 = (fork::SPAWN_DUP2)
    TFD_CLOEXEC TFD_NONBLOCK TFD_TIMER_ABSTIME TFD_TIMER_CANCEL_ON_SET CLONE_FILES CLONE_FS CLONE_NEWCGROUP CLONE_NEWIPC
    CLONE_NEWNET CLONE_NEWNS CLONE_NEWPID CLONE_NEWTIME = 0x80 CLONE_NEWUSER CLONE_NEWUTS CLONE_SIGHAND CLONE_SYSVSEM
    CLONE_THREAD CLONE_VM
    RTLD_DEEPBIND RTLD_GLOBAL RTLD_LAZY RTLD_LOCAL RTLD_NODELETE RTLD_NOLOAD RTLD_NOW
];

/// From these `os` works out which functions take descriptors, `dir_fd` and `follow_symlinks`.
const CAPABILITIES: &str = "EVENTFD FACCESSAT FCHDIR FCHMOD FCHMODAT FCHOWN FCHOWNAT FEXECVE FDOPENDIR FPATHCONF FSTATAT \
    FSTATVFS FTRUNCATE FUTIMENS FUTIMES FUTIMESAT LINKAT LCHOWN LSTAT LUTIMES MEMFD_CREATE MKDIRAT MKFIFOAT MKNODAT \
    OPENAT READLINKAT RENAMEAT SYMLINKAT UNLINKAT UTIMENSAT PTSNAME_R TIMERFD_CREATE";

pub struct Posix;

/// The system calls of POSIX and Linux. Programs use them through the module os.
#[module(
    name = "posix",
    with(
        Posix::CONFIGURATION,
        Posix::DESCRIPTORS,
        Posix::EXTENDED_ATTRIBUTES,
        Posix::FILES,
        Posix::FOLDERS,
        Posix::FORK,
        Posix::IDENTITY,
        Posix::PATHS,
        Posix::PROCESS,
        Posix::SCHEDULING,
        Posix::STATUS,
        Posix::TERMINALS,
        Posix::TIMERS,
    ),
    classes(
        configuration::UnameResult,
        folders::DirEntry,
        process::TimesResult,
        process::WaitidResult,
        scheduling::SchedulingParameters,
        status::StatResult,
        status::StatvfsResult,
        terminals::TerminalSize,
    )
)]
impl Posix {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        add_constants(&module, vm, CONSTANTS)?;
        configuration::add_names(&module, vm)?;
        let environment = Posix::_create_environ(vm)?;
        module.add(vm, "environ", environment)?;
        module.add(vm, "error", exc::OSError::class())?;
        let capabilities: Vec<_> = CAPABILITIES.split(' ').map(|name| format!("HAVE_{name}")).collect();
        module.add(vm, "_have_functions", capabilities)
    }

    /// Return the process's environment as a dictionary of bytes.
    fn _create_environ(vm: &mut Vm) -> PyResult<Owned<Dict>> {
        let environment = Dict::new();
        for entry in ffi::environment() {
            let Some(at) = entry.as_bytes().iter().position(|&byte| byte == b'=') else { continue };
            let (name, value) = (Bytes::new(&entry.as_bytes()[..at])?, &entry.as_bytes()[at + 1..]);
            if environment.get(vm, name.any())?.is_none() {
                environment.set(vm, name.any(), Bytes::new(value)?.into_any())?;
            }
        }
        Ok(environment)
    }

    /// Set a variable of the process's environment.
    fn putenv(vm: &mut Vm, name: Text, value: Text) -> PyResult<()> {
        if name.0.to_bytes().contains(&b'=') {
            return Err(error!(ValueError, "illegal environment variable name"));
        }
        vm.audit("os.putenv", &[Bytes::new(name.0.as_bytes())?.any(), Bytes::new(value.0.as_bytes())?.any()])?;
        set_variable(vm, &name, Some(&value))
    }

    /// Remove a variable from the process's environment.
    fn unsetenv(vm: &mut Vm, name: Text) -> PyResult<()> {
        vm.audit("os.unsetenv", &[Bytes::new(name.0.as_bytes())?.any()])?;
        set_variable(vm, &name, None)
    }

    /// Return the str or bytes that a path-like object stands for.
    fn fspath(vm: &mut Vm, #[named] path: ValueRef<'_>) -> PyResult {
        fspath(vm, path)
    }

    /// Return the description of an error number.
    fn strerror(code: i32) -> String {
        exc::strerror(code)
    }

    /// Return size random bytes that are fit for cryptography.
    fn urandom(vm: &mut Vm, size: isize) -> PyResult<Owned<Bytes>> {
        let mut bytes = zeros(size.try_into().map_err(|_| error!(ValueError, "negative argument not allowed"))?)?;
        let mut filled = 0;
        while filled < bytes.len() {
            filled += vm.system_call(|| ffi::getrandom(&mut bytes[filled..], 0))? as usize;
        }
        Bytes::new(&bytes)
    }

    /// Return up to size random bytes from the kernel.
    fn getrandom(vm: &mut Vm, #[named] size: isize, #[named] flags: Option<u32>) -> PyResult<Owned<Bytes>> {
        let mut bytes = zeros(size.try_into().map_err(|_| errno_error(vm, libc::EINVAL))?)?;
        let count = vm.system_call(|| ffi::getrandom(&mut bytes, flags.unwrap_or(0)))?;
        Bytes::new(&bytes[..count as usize])
    }
}

fn set_variable(vm: &mut Vm, name: &Text, value: Option<&Text>) -> PyResult<()> {
    if name.0.is_empty() || name.0.to_bytes().contains(&b'=') {
        return Err(errno_error(vm, libc::EINVAL));
    }
    ffi::set_variable(&name.0, value.map(|value| &*value.0));
    Ok(())
}
