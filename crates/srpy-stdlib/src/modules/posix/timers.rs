//! Timers that are read through descriptors.

use srpy_runtime::prelude::*;

use super::Posix;
use crate::ffi;
use crate::support::path_args::File;
use crate::support::syscall::SystemCalls;

const SECOND: i64 = 1_000_000_000;

/// The time until a timer fires, and its interval, in nanoseconds.
type Setting = (i64, i64);

fn setting_of(timer: libc::itimerspec) -> Setting {
    [timer.it_value, timer.it_interval]
        .map(|time| time.tv_sec.saturating_mul(SECOND).saturating_add(time.tv_nsec))
        .into()
}

fn in_seconds((initial, interval): Setting) -> (f64, f64) {
    [initial, interval].map(|time| time as f64 / SECOND as f64).into()
}

#[functions(TIMERS)]
impl Posix {
    /// Make a timer on a clock, and return a descriptor from which the number of its firings can be read.
    fn timerfd_create(vm: &mut Vm, clockid: i32, #[keyword] flags: Option<i32>) -> PyResult<i64> {
        vm.check(ffi::timerfd_create(clockid, flags.unwrap_or(0) | libc::TFD_CLOEXEC))
    }

    /// Make a timer fire after initial nanoseconds, and then at each interval. Return its old setting.
    fn timerfd_settime_ns(
        vm: &mut Vm,
        fd: File,
        #[keyword] flags: Option<i32>,
        #[keyword] initial: Option<i64>,
        #[keyword] interval: Option<i64>,
    ) -> PyResult<Setting> {
        let [it_value, it_interval] = [initial, interval]
            .map(Option::unwrap_or_default)
            .map(|time| libc::timespec { tv_sec: time.div_euclid(SECOND), tv_nsec: time.rem_euclid(SECOND) });
        let (new, mut old) = (libc::itimerspec { it_interval, it_value }, ffi::zeroed());
        vm.check(ffi::timerfd_settime(fd.0, flags.unwrap_or(0), &new, &mut old)).map(|_| setting_of(old))
    }

    /// Like timerfd_settime_ns(), in seconds.
    fn timerfd_settime(
        vm: &mut Vm,
        fd: File,
        #[keyword] flags: Option<i32>,
        #[keyword] initial: Option<f64>,
        #[keyword] interval: Option<f64>,
    ) -> PyResult<(f64, f64)> {
        let [initial, interval] =
            [initial, interval].map(|time| time.map(|time| (time * SECOND as f64).floor() as i64));
        Posix::timerfd_settime_ns(vm, fd, flags, initial, interval).map(in_seconds)
    }

    /// Return the nanoseconds until a timer fires, and its interval.
    fn timerfd_gettime_ns(vm: &mut Vm, fd: File) -> PyResult<Setting> {
        let mut timer = ffi::zeroed();
        vm.check(ffi::timerfd_gettime(fd.0, &mut timer)).map(|_| setting_of(timer))
    }

    /// Like timerfd_gettime_ns(), in seconds.
    fn timerfd_gettime(vm: &mut Vm, fd: File) -> PyResult<(f64, f64)> {
        Posix::timerfd_gettime_ns(vm, fd).map(in_seconds)
    }
}
