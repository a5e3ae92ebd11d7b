//! The C library's functions for threads, clocks, calendars and fatal signals.

use std::ffi::{CStr, CString};
use std::io;

use super::global_state::{changing_settings, reading_settings};

unsafe extern "C" {
    fn tzset();
}

fn checked<T>(status: i32, value: T) -> io::Result<T> {
    if status == 0 { Ok(value) } else { Err(io::Error::last_os_error()) }
}

#[inline]
pub fn pthread_self() -> u64 {
    // SAFETY: it has no preconditions.
    unsafe { libc::pthread_self() as u64 }
}

pub fn kernel_thread_id() -> i64 {
    // SAFETY: it has no preconditions.
    unsafe { libc::gettid().into() }
}

/// The kernel keeps at most 15 bytes of it.
pub fn set_thread_name(name: &CStr) -> io::Result<()> {
    // SAFETY: the kernel reads the name up to its terminator.
    checked(unsafe { libc::prctl(libc::PR_SET_NAME, name.as_ptr()) }, ())
}

pub fn thread_name() -> io::Result<CString> {
    let mut name = [0_u8; 16];
    // SAFETY: the kernel writes at most 16 bytes.
    let status = unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
    checked(status, CStr::from_bytes_until_nul(&name).unwrap_or_default().into())
}

const ZERO: libc::timespec = libc::timespec { tv_sec: 0, tv_nsec: 0 };

#[inline]
pub fn clock_time(clock: i32) -> io::Result<libc::timespec> {
    let mut time = ZERO;
    // SAFETY: the pointer is to a `timespec`.
    checked(unsafe { libc::clock_gettime(clock, &mut time) }, time)
}

pub fn clock_resolution(clock: i32) -> io::Result<libc::timespec> {
    let mut time = ZERO;
    // SAFETY: the pointer is to a `timespec`.
    checked(unsafe { libc::clock_getres(clock, &mut time) }, time)
}

pub fn set_clock_time(clock: i32, time: libc::timespec) -> io::Result<()> {
    // SAFETY: the pointer is to a `timespec`.
    checked(unsafe { libc::clock_settime(clock, &time) }, ())
}

/// A signal ends it early, with `Interrupted`.
pub fn sleep(time: libc::timespec) -> io::Result<()> {
    // SAFETY: the first pointer is to a `timespec`, and the second may be null.
    checked(unsafe { libc::nanosleep(&time, std::ptr::null_mut()) }, ())
}

/// A `struct tm` that owns the name of its zone.
#[derive(Clone, Default)]
pub struct CalendarTime {
    /// Counted from 1900.
    pub year: i32,
    /// Counted from zero, as are `weekday`, from Sunday, and `year_day`.
    pub month: i32,
    pub day: i32,
    pub hour: i32,
    pub minute: i32,
    pub second: i32,
    pub weekday: i32,
    pub year_day: i32,
    pub is_dst: i32,
    pub offset: i64,
    pub zone: Option<CString>,
}

impl CalendarTime {
    /// It points into `self`.
    fn to_c(&self) -> libc::tm {
        libc::tm {
            tm_year: self.year,
            tm_mon: self.month,
            tm_mday: self.day,
            tm_hour: self.hour,
            tm_min: self.minute,
            tm_sec: self.second,
            tm_wday: self.weekday,
            tm_yday: self.year_day,
            tm_isdst: self.is_dst,
            tm_gmtoff: self.offset,
            tm_zone: self.zone.as_deref().map_or(std::ptr::null(), CStr::as_ptr),
        }
    }

    pub fn at(seconds: i64, is_local: bool) -> io::Result<CalendarTime> {
        let mut time = CalendarTime::default().to_c();
        let convert = if is_local { libc::localtime_r } else { libc::gmtime_r };
        // SAFETY: both pointers are valid. The zone is then null, or a string that the C library never frees.
        let zone = reading_settings(|| unsafe {
            checked(convert(&seconds, &mut time).is_null().into(), ())?;
            io::Result::Ok((!time.tm_zone.is_null()).then(|| CStr::from_ptr(time.tm_zone).into()))
        })?;
        Ok(CalendarTime {
            year: time.tm_year,
            month: time.tm_mon,
            day: time.tm_mday,
            hour: time.tm_hour,
            minute: time.tm_min,
            second: time.tm_sec,
            weekday: time.tm_wday,
            year_day: time.tm_yday,
            is_dst: time.tm_isdst,
            offset: time.tm_gmtoff,
            zone,
        })
    }

    /// The seconds since the epoch at this local time, if they can be represented.
    pub fn to_seconds(&self) -> Option<i64> {
        // Only a success replaces the weekday.
        let mut time = libc::tm { tm_wday: -1, ..self.to_c() };
        // SAFETY: the pointer is to a `tm`, whose zone lives in `self`.
        let seconds = reading_settings(|| unsafe { libc::mktime(&mut time) });
        (time.tm_wday != -1).then_some(seconds)
    }

    /// `strftime`. The result is empty if it needs `room` bytes or more.
    pub fn format(&self, pattern: &CStr, room: usize) -> Vec<u8> {
        // The C library indexes its tables of names with these.
        assert!((0..12).contains(&self.month) && (0..7).contains(&self.weekday));
        let mut text = vec![0_u8; room];
        // SAFETY: it writes at most `room` bytes, and the zone lives in `self`.
        let len = reading_settings(|| unsafe {
            libc::strftime(text.as_mut_ptr().cast(), room, pattern.as_ptr(), &self.to_c())
        });
        text.truncate(len);
        text
    }
}

pub fn reload_time_zone() {
    // SAFETY: it has no preconditions.
    changing_settings(|| unsafe { tzset() })
}

/// Ends the process as the default action for `signal` does.
pub fn die_of(signal: i32) {
    // SAFETY: the default action runs none of our code.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
