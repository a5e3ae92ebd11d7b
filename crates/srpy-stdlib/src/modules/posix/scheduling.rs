//! How processes share the processors.

use srpy_runtime::core::types::set::Set;
use srpy_runtime::prelude::*;

use super::Posix;
use crate::ffi;
use crate::support::path_args::{to_int, to_long};
use crate::support::syscall::SystemCalls;

/// The most processors that Linux can be built for.
const MAX_PROCESSORS: usize = 8192;

pub struct SchedulingParameters;

/// The parameters of a scheduling policy: a tuple of one priority.
#[class(name = "sched_param", module = "posix", base = Tuple, shares_payload)]
impl SchedulingParameters {
    #[new]
    fn new(_class: ValueRef<'_>, #[named] sched_priority: ValueRef<'_>) -> PyResult<Owned<Tuple>> {
        Tuple::build(SchedulingParameters::class().instance_blueprint(), &[sched_priority])
    }

    /// The priority.
    #[getter]
    fn sched_priority(this: Ref<'_, Tuple>) -> Option<Value> {
        this.get(0).map(Ref::own)
    }

    fn __repr__(this: Ref<'_, Tuple>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.repr_items("posix.sched_param(sched_priority=", this.as_slice(), ")")
    }

    fn __replace__(this: Ref<'_, Tuple>, #[keyword] sched_priority: Option<ValueRef<'_>>) -> PyResult<Owned<Tuple>> {
        SchedulingParameters::new(this.class().any(), sched_priority.or(this.get(0)).unwrap_or(Ref::none()))
    }

    fn __reduce__(this: Ref<'_, Tuple>) -> PyResult {
        (this.class(), Tuple::from_slice(this.as_slice())).into_value()
    }
}

pub(super) fn parameters(vm: &mut Vm, given: ValueRef<'_>) -> PyResult<libc::sched_param> {
    let priority = given
        .downcast::<Tuple>()
        .filter(|_| given.is_exactly::<SchedulingParameters>())
        .and_then(|given| given.payload().get(0));
    let sched_priority = to_int(vm, priority.ok_or_else(|| error!(TypeError, "must have a sched_param object"))?)?;
    Ok(libc::sched_param { sched_priority })
}

#[functions(SCHEDULING)]
impl Posix {
    /// Return the scheduling policy of a process.
    fn sched_getscheduler(vm: &mut Vm, pid: i32) -> PyResult<i64> {
        vm.check(ffi::sched_getscheduler(pid))
    }

    /// Set the scheduling policy of a process, and its parameters.
    fn sched_setscheduler(vm: &mut Vm, pid: i32, policy: i32, param: ValueRef<'_>) -> PyResult<()> {
        let parameters = parameters(vm, param)?;
        vm.check(ffi::sched_setscheduler(pid, policy, &parameters)).map(drop)
    }

    /// Return the scheduling parameters of a process.
    fn sched_getparam(vm: &mut Vm, pid: i32) -> PyResult<Owned<Tuple>> {
        let mut parameters = libc::sched_param { sched_priority: 0 };
        vm.check(ffi::sched_getparam(pid, &mut parameters))?;
        SchedulingParameters::new(Ref::none(), int(parameters.sched_priority.into()).view())
    }

    /// Set the scheduling parameters of a process.
    fn sched_setparam(vm: &mut Vm, pid: i32, param: ValueRef<'_>) -> PyResult<()> {
        let parameters = parameters(vm, param)?;
        vm.check(ffi::sched_setparam(pid, &parameters)).map(drop)
    }

    /// Return the seconds of a process's turn under the round-robin policy.
    fn sched_rr_get_interval(vm: &mut Vm, pid: i32) -> PyResult<f64> {
        let mut turn = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        vm.check(ffi::sched_rr_get_interval(pid, &mut turn)).map(|_| turn.tv_sec as f64 + turn.tv_nsec as f64 * 1e-9)
    }

    /// Add to the niceness of this process, and return the new one.
    fn nice(vm: &mut Vm, increment: i32) -> PyResult<i64> {
        vm.check(ffi::nice(increment))
    }

    /// Return the niceness of a process, a group or a user.
    fn getpriority(vm: &mut Vm, #[named] which: i32, #[named] who: i32) -> PyResult<i64> {
        vm.check(ffi::getpriority(which as u32, who as u32))
    }

    /// Set the niceness of a process, a group or a user.
    fn setpriority(vm: &mut Vm, #[named] which: i32, #[named] who: i32, #[named] priority: i32) -> PyResult<()> {
        vm.check(ffi::setpriority(which as u32, who as u32, priority)).map(drop)
    }

    /// Let another thread use the processor.
    fn sched_yield(vm: &mut Vm) -> PyResult<()> {
        vm.system_call(ffi::sched_yield).map(drop)
    }

    /// Return the lowest priority of a scheduling policy.
    fn sched_get_priority_min(vm: &mut Vm, #[named] policy: i32) -> PyResult<i64> {
        vm.check(ffi::sched_get_priority_min(policy))
    }

    /// Return the highest priority of a scheduling policy.
    fn sched_get_priority_max(vm: &mut Vm, #[named] policy: i32) -> PyResult<i64> {
        vm.check(ffi::sched_get_priority_max(policy))
    }

    /// Return the set of processors that a process may use.
    fn sched_getaffinity(vm: &mut Vm, pid: i32) -> PyResult {
        let mut mask = [0; MAX_PROCESSORS / 64];
        vm.check(ffi::sched_getaffinity(pid, &mut mask))?;
        let allowed: Vec<_> = (0..MAX_PROCESSORS).filter(|index| mask[index / 64] >> (index % 64) & 1 != 0).collect();
        vm.call(Set::class().any(), &[allowed.into_value()?.view()])
    }

    /// Limit a process to some processors.
    fn sched_setaffinity(vm: &mut Vm, pid: i32, processors: ValueRef<'_>) -> PyResult<()> {
        let mut mask = [0; MAX_PROCESSORS / 64];
        for processor in vm.collect(processors)? {
            match to_long(vm, processor.view())? {
                ..0 => return Err(error!(ValueError, "negative CPU number")),
                0x7FFF_FFFF.. => return Err(error!(OverflowError, "CPU number too large")),
                index => mask.get_mut(index as usize / 64).map_or((), |word| *word |= 1 << (index % 64)),
            }
        }
        vm.check(ffi::sched_setaffinity(pid, &mask)).map(drop)
    }
}
