//! What the system says of itself.

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use super::Posix;
use crate::ffi;
use crate::support::constants::{Constants, constants};
use crate::support::path_args::{File, PathOrFd, to_int};
use crate::support::syscall::SystemCalls;

const SYSTEM_NAMES: Constants = constants![
    _SC_ARG_MAX _SC_CHILD_MAX _SC_CLK_TCK _SC_NGROUPS_MAX _SC_OPEN_MAX _SC_STREAM_MAX _SC_TZNAME_MAX _SC_JOB_CONTROL
    _SC_SAVED_IDS _SC_VERSION _SC_PAGESIZE _SC_PAGE_SIZE _SC_RTSIG_MAX _SC_SEM_NSEMS_MAX _SC_SEM_VALUE_MAX
    _SC_SIGQUEUE_MAX _SC_TIMER_MAX _SC_LINE_MAX _SC_IOV_MAX _SC_THREADS _SC_GETGR_R_SIZE_MAX _SC_GETPW_R_SIZE_MAX
    _SC_LOGIN_NAME_MAX _SC_TTY_NAME_MAX _SC_THREAD_KEYS_MAX _SC_THREAD_STACK_MIN _SC_THREAD_THREADS_MAX
    _SC_NPROCESSORS_CONF _SC_NPROCESSORS_ONLN _SC_PHYS_PAGES _SC_AVPHYS_PAGES _SC_ATEXIT_MAX _SC_HOST_NAME_MAX
    _SC_SYMLOOP_MAX _SC_MQ_OPEN_MAX _SC_MQ_PRIO_MAX _SC_XOPEN_VERSION _SC_2_VERSION
];

const PATH_NAMES: Constants = constants![
    _PC_LINK_MAX _PC_MAX_CANON _PC_MAX_INPUT _PC_NAME_MAX _PC_PATH_MAX _PC_PIPE_BUF _PC_CHOWN_RESTRICTED _PC_NO_TRUNC
    _PC_VDISABLE _PC_SYNC_IO _PC_ASYNC_IO _PC_PRIO_IO _PC_SOCK_MAXBUF _PC_FILESIZEBITS _PC_REC_INCR_XFER_SIZE
    _PC_REC_MAX_XFER_SIZE _PC_REC_MIN_XFER_SIZE _PC_REC_XFER_ALIGN _PC_ALLOC_SIZE_MIN _PC_SYMLINK_MAX
];

const TEXT_NAMES: Constants = constants![_CS_PATH _CS_GNU_LIBC_VERSION _CS_GNU_LIBPTHREAD_VERSION];

struct_sequence! {
    /// The names of the system and the machine.
    pub UnameResult: "posix" "uname_result" (sysname, nodename, release, version, machine)
}

pub(super) fn add_names(module: &Module, vm: &mut Vm) -> PyResult<()> {
    [("sysconf_names", SYSTEM_NAMES), ("pathconf_names", PATH_NAMES), ("confstr_names", TEXT_NAMES)]
        .into_iter()
        .try_for_each(|(attribute, names)| {
            let names = names.iter().map(|&(name, number)| (Str::intern_text(&name[1..]), int(number)));
            module.add(vm, attribute, Dict::from_names(names))
        })
}

fn number_of(vm: &mut Vm, name: ValueRef<'_>, names: Constants) -> PyResult<i32> {
    match name.downcast::<Str>() {
        Some(name) => {
            let found = names.iter().find(|(known, _)| *name == known[1..]);
            found.map(|&(_, number)| number as i32).ok_or_else(|| error!(ValueError, "unrecognized configuration name"))
        }
        None if vm.try_index(name)?.is_some() => to_int(vm, name),
        None => Err(error!(TypeError, "configuration names must be strings or integers")),
    }
}

#[functions(CONFIGURATION)]
impl Posix {
    /// Return a number that describes the system. sysconf_names has the names.
    fn sysconf(vm: &mut Vm, name: ValueRef<'_>) -> PyResult<i64> {
        let name = number_of(vm, name, SYSTEM_NAMES)?;
        vm.check(ffi::sysconf(name))
    }

    /// Return a text that describes the system. confstr_names has the names.
    fn confstr(vm: &mut Vm, name: ValueRef<'_>) -> PyResult<Option<Owned<Str>>> {
        let name = number_of(vm, name, TEXT_NAMES)?;
        vm.check(ffi::confstr(name))?.as_deref().map(Str::fs_decode).transpose()
    }

    /// Return a limit of the file system that holds path. pathconf_names has the names.
    fn pathconf(vm: &mut Vm, #[named] path: PathOrFd, #[named] name: ValueRef<'_>) -> PyResult<i64> {
        let name = number_of(vm, name, PATH_NAMES)?;
        vm.system_call_about(&[path.object.view()], &mut || match path.fd {
            Some(fd) => ffi::fpathconf(fd, name),
            None => ffi::pathconf(path.text(), name),
        })
    }

    /// Like pathconf(), for an open file.
    fn fpathconf(vm: &mut Vm, fd: File, name: ValueRef<'_>) -> PyResult<i64> {
        let name = number_of(vm, name, PATH_NAMES)?;
        vm.system_call(|| ffi::fpathconf(fd.0, name))
    }

    /// Return the names of the system and the machine.
    fn uname(vm: &mut Vm) -> PyResult {
        let mut names: libc::utsname = ffi::zeroed();
        vm.check(ffi::uname(&mut names))?;
        let fields = [names.sysname, names.nodename, names.release, names.version, names.machine];
        let fields = fields.iter().map(|field| Str::fs_decode(&ffi::field_text(field)).into_value());
        UnameResult::build(vm, &fields.collect::<PyResult<Vec<_>>>()?)
    }

    /// Return the number of logical processors, or None if it is not known.
    fn cpu_count(vm: &mut Vm) -> Option<i64> {
        let chosen = crate::support::config::config(vm).cpu_count.map(i64::from);
        chosen.or_else(|| ffi::sysconf(libc::_SC_NPROCESSORS_ONLN).ok().filter(|&count| count > 0))
    }

    /// Return False: only C extensions install a hook to run while the prompt waits.
    fn _is_inputhook_installed() -> bool {
        false
    }

    /// Return the system's load over the last 1, 5 and 15 minutes.
    fn getloadavg() -> PyResult<(f64, f64, f64)> {
        let mut loads = [0.0; 3];
        ffi::getloadavg(&mut loads).map_err(|_| error!(OSError, "Load averages are unobtainable"))?;
        Ok(loads.into())
    }
}
