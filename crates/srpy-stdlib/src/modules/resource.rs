//! `resource`

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use crate::ffi;
use crate::support::constants::{Constants, add_constants, constants};
use crate::support::syscall::SystemCalls;

const CONSTANTS: Constants = constants![
    RLIMIT_CORE RLIMIT_CPU RLIMIT_FSIZE RLIMIT_DATA RLIMIT_STACK RLIMIT_NOFILE RLIMIT_OFILE = (libc::RLIMIT_NOFILE)
    RLIMIT_AS RLIMIT_RSS RLIMIT_NPROC RLIMIT_MEMLOCK RLIMIT_MSGQUEUE RLIMIT_NICE RLIMIT_RTPRIO RLIMIT_RTTIME
    RLIMIT_SIGPENDING RLIM_INFINITY RUSAGE_SELF RUSAGE_CHILDREN RUSAGE_THREAD
];

const RESOURCE_COUNT: i32 = 16;

struct_sequence! {
    /// The resources that a process or a thread has used.
    Usage: "resource" "struct_rusage" (
        ru_utime, ru_stime, ru_maxrss, ru_ixrss, ru_idrss, ru_isrss, ru_minflt, ru_majflt, ru_nswap, ru_inblock,
        ru_oublock, ru_msgsnd, ru_msgrcv, ru_nsignals, ru_nvcsw, ru_nivcsw
    )
}

pub(crate) fn usage_result(vm: &mut Vm, usage: &libc::rusage) -> PyResult {
    let times = [usage.ru_utime, usage.ru_stime].map(|time| float(time.tv_sec as f64 + time.tv_usec as f64 * 1e-6));
    let memory = [
        usage.ru_maxrss,
        usage.ru_ixrss,
        usage.ru_idrss,
        usage.ru_isrss,
        usage.ru_minflt,
        usage.ru_majflt,
        usage.ru_nswap,
    ];
    let traffic = [
        usage.ru_inblock,
        usage.ru_oublock,
        usage.ru_msgsnd,
        usage.ru_msgrcv,
        usage.ru_nsignals,
        usage.ru_nvcsw,
        usage.ru_nivcsw,
    ];
    Usage::build(vm, &times.into_iter().chain(memory.into_iter().chain(traffic).map(int)).collect::<Vec<_>>())
}

/// The only negative one is `RLIM_INFINITY`, which is -1.
fn limit(vm: &mut Vm, given: ValueRef<'_>) -> PyResult<u64> {
    let number = vm.index(given)?;
    match IntRef::of(number.view()) {
        Some(number) if number.to_i64() == Some(-1) => Ok(libc::RLIM_INFINITY),
        Some(number) if number.is_negative() => Err(error!(ValueError, "Cannot convert negative int")),
        _ => vm.to_integer(number.view(), "rlim_t"),
    }
}

fn shown_limit(limit: u64) -> PyResult {
    if limit == libc::RLIM_INFINITY { Ok(int(-1)) } else { limit.into_value() }
}

pub struct Resource;

/// The resources that a process uses, and the limits on them.
#[module(name = "resource", classes(Usage))]
impl Resource {
    #[init]
    fn add_values(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "error", exc::OSError::class())?;
        add_constants(&module, vm, CONSTANTS)
    }

    /// Return what this process, its children or this thread has used.
    fn getrusage(vm: &mut Vm, who: i32) -> PyResult {
        let mut usage = ffi::zeroed();
        ffi::getrusage(who, &mut usage).map_err(|_| error!(ValueError, "invalid who parameter"))?;
        usage_result(vm, &usage)
    }

    /// Return the size of a page of memory, in bytes.
    fn getpagesize(vm: &mut Vm) -> PyResult<i64> {
        vm.check(ffi::sysconf(libc::_SC_PAGESIZE))
    }

    /// Return the soft and the hard limit on a resource.
    fn getrlimit(vm: &mut Vm, resource: i32) -> PyResult<(Value, Value)> {
        Resource::prlimit(vm, 0, resource, None)
    }

    /// Set the soft and the hard limit on a resource.
    fn setrlimit(vm: &mut Vm, resource: i32, limits: ValueRef<'_>) -> PyResult<()> {
        match Resource::prlimit(vm, 0, resource, Some(limits)) {
            Err(error) if error.errno(vm) == Some(libc::EPERM) => {
                Err(error!(ValueError, "not allowed to raise maximum limit"))
            }
            outcome => outcome.map(drop),
        }
    }

    /// Return the limits of a process on a resource, and set them if new ones are given.
    fn prlimit(
        vm: &mut Vm,
        pid: i32,
        resource: i32,
        #[or_none] limits: Option<ValueRef<'_>>,
    ) -> PyResult<(Value, Value)> {
        if !(0..RESOURCE_COUNT).contains(&resource) {
            return Err(error!(ValueError, "invalid resource specified"));
        }
        let new = match limits.map(|limits| vm.collect(limits)).transpose()?.as_deref() {
            None => None,
            Some([soft, hard]) => {
                Some(libc::rlimit { rlim_cur: limit(vm, soft.view())?, rlim_max: limit(vm, hard.view())? })
            }
            Some(_) => return Err(error!(ValueError, "expected a tuple of 2 integers")),
        };
        let mut old: libc::rlimit = ffi::zeroed();
        match ffi::prlimit(pid, resource, new.as_ref(), &mut old) {
            Err(error) if error.raw_os_error() == Some(libc::EINVAL) => {
                Err(error!(ValueError, "current limit exceeds maximum limit"))
            }
            outcome => vm.check(outcome).and_then(|_| Ok((shown_limit(old.rlim_cur)?, shown_limit(old.rlim_max)?))),
        }
    }
}
