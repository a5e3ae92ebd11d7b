//! `time`

mod calendar;

use std::io;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::namespace::Namespace;
use srpy_runtime::prelude::*;

pub(super) use self::calendar::StructTime;

use crate::ffi;
use crate::support::nanoseconds::{SECOND, nanoseconds, scaled};

fn to_timespec(nanoseconds: i64) -> libc::timespec {
    libc::timespec { tv_sec: nanoseconds.div_euclid(SECOND), tv_nsec: nanoseconds.rem_euclid(SECOND) }
}

fn to_seconds(nanoseconds: i64) -> f64 {
    nanoseconds as f64 / SECOND as f64
}

#[inline]
fn read(vm: &mut Vm, clock: i32) -> PyResult<i64> {
    let time = ffi::clock_time(clock).map_err(|error| vm.os_error(error))?;
    Ok(time.tv_sec.saturating_mul(SECOND).saturating_add(time.tv_nsec))
}

pub struct Time;

/// Clocks, sleeping, and conversions between seconds since the epoch and calendar times.
#[module(name = "time", with(Time::CALENDAR), classes(calendar::StructTime))]
impl Time {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let clocks = [
            ("CLOCK_REALTIME", libc::CLOCK_REALTIME),
            ("CLOCK_MONOTONIC", libc::CLOCK_MONOTONIC),
            ("CLOCK_MONOTONIC_RAW", libc::CLOCK_MONOTONIC_RAW),
            ("CLOCK_PROCESS_CPUTIME_ID", libc::CLOCK_PROCESS_CPUTIME_ID),
            ("CLOCK_THREAD_CPUTIME_ID", libc::CLOCK_THREAD_CPUTIME_ID),
            ("CLOCK_BOOTTIME", libc::CLOCK_BOOTTIME),
            ("CLOCK_TAI", libc::CLOCK_TAI),
        ];
        clocks.into_iter().try_for_each(|(name, clock)| module.add(vm, name, clock))?;
        calendar::describe_zone(vm, &module)
    }

    /// Return the seconds since the epoch.
    fn time(vm: &mut Vm) -> PyResult<f64> {
        Time::time_ns(vm).map(to_seconds)
    }

    /// Return the nanoseconds since the epoch.
    fn time_ns(vm: &mut Vm) -> PyResult<i64> {
        read(vm, libc::CLOCK_REALTIME)
    }

    /// Return the seconds on a clock that never goes back.
    #[name = "monotonic"]
    #[name = "perf_counter"]
    fn monotonic(vm: &mut Vm) -> PyResult<f64> {
        Time::monotonic_ns(vm).map(to_seconds)
    }

    /// Return the nanoseconds on a clock that never goes back.
    #[name = "monotonic_ns"]
    #[name = "perf_counter_ns"]
    fn monotonic_ns(vm: &mut Vm) -> PyResult<i64> {
        read(vm, libc::CLOCK_MONOTONIC)
    }

    /// Return the seconds of processor time that this process has used.
    fn process_time(vm: &mut Vm) -> PyResult<f64> {
        Time::process_time_ns(vm).map(to_seconds)
    }

    /// Return the nanoseconds of processor time that this process has used.
    fn process_time_ns(vm: &mut Vm) -> PyResult<i64> {
        read(vm, libc::CLOCK_PROCESS_CPUTIME_ID)
    }

    /// Return the seconds of processor time that this thread has used.
    fn thread_time(vm: &mut Vm) -> PyResult<f64> {
        Time::thread_time_ns(vm).map(to_seconds)
    }

    /// Return the nanoseconds of processor time that this thread has used.
    fn thread_time_ns(vm: &mut Vm) -> PyResult<i64> {
        read(vm, libc::CLOCK_THREAD_CPUTIME_ID)
    }

    /// Return the seconds on a clock.
    fn clock_gettime(vm: &mut Vm, clock: i32) -> PyResult<f64> {
        read(vm, clock).map(to_seconds)
    }

    /// Return the nanoseconds on a clock.
    fn clock_gettime_ns(vm: &mut Vm, clock: i32) -> PyResult<i64> {
        read(vm, clock)
    }

    /// Set a clock, in seconds.
    fn clock_settime(vm: &mut Vm, clock: i32, time: ValueRef<'_>) -> PyResult<()> {
        let time = scaled(vm, time, SECOND, f64::floor)?;
        Time::clock_settime_ns(vm, clock, time)
    }

    /// Set a clock, in nanoseconds.
    fn clock_settime_ns(vm: &mut Vm, clock: i32, time: i64) -> PyResult<()> {
        ffi::set_clock_time(clock, to_timespec(time)).map_err(|error| vm.os_error(error))
    }

    /// Return the length of a clock's tick, in seconds.
    fn clock_getres(vm: &mut Vm, clock: i32) -> PyResult<f64> {
        let tick = ffi::clock_resolution(clock).map_err(|error| vm.os_error(error))?;
        Ok(tick.tv_sec as f64 + to_seconds(tick.tv_nsec))
    }

    /// Return the clock that counts the processor time of a thread.
    fn pthread_getcpuclockid(vm: &mut Vm, thread_id: u64) -> PyResult<i64> {
        // Linux's name for it: the complement of the thread's number, then the bits for "a thread" and "scheduled".
        let clock = super::thread::kernel_id_of(vm, thread_id).map(|number| !number << 3 | 0b110);
        clock.ok_or_else(|| vm.os_error(io::Error::from_raw_os_error(libc::ESRCH)))
    }

    /// Describe the clock behind one of this module's functions.
    fn get_clock_info(vm: &mut Vm, name: &str) -> PyResult {
        let (clock, constant) = match name {
            "time" => (libc::CLOCK_REALTIME, "CLOCK_REALTIME"),
            "monotonic" | "perf_counter" => (libc::CLOCK_MONOTONIC, "CLOCK_MONOTONIC"),
            "process_time" => (libc::CLOCK_PROCESS_CPUTIME_ID, "CLOCK_PROCESS_CPUTIME_ID"),
            "thread_time" => (libc::CLOCK_THREAD_CPUTIME_ID, "CLOCK_THREAD_CPUTIME_ID"),
            _ => return Err(error!(ValueError, "unknown clock")),
        };
        let entries = [
            (name!("implementation"), format!("clock_gettime({constant})").into_value()?),
            (name!("monotonic"), boolean(clock != libc::CLOCK_REALTIME)),
            (name!("adjustable"), boolean(clock == libc::CLOCK_REALTIME)),
            (name!("resolution"), float(Time::clock_getres(vm, clock)?)),
        ];
        Namespace::around(vm, Dict::from_names(entries.into_iter())?).into_value()
    }

    /// Suspend this thread for a number of seconds.
    fn sleep(vm: &mut Vm, seconds: ValueRef<'_>) -> PyResult<()> {
        vm.audit("time.sleep", &[seconds])?;
        let mut left = nanoseconds(vm, seconds)?;
        if left < 0 {
            return Err(error!(ValueError, "sleep length must be non-negative"));
        }
        let deadline = Time::monotonic_ns(vm)?.saturating_add(left);
        loop {
            let span = vm.longest_wait().map_or(left, |longest| left.min(longest.as_nanos() as i64));
            match vm.blocking(|| ffi::sleep(to_timespec(span))) {
                Ok(()) if span == left => return Ok(()),
                Err(error) if error.kind() != io::ErrorKind::Interrupted => return Err(vm.os_error(error)),
                _ => vm.handle_interrupts()?,
            }
            left = (deadline - Time::monotonic_ns(vm)?).max(0);
        }
    }
}
