//! Timestamps, and the system's own time zone. The rules for folds and gaps are those of PEP 495.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::time::{SystemTime, UNIX_EPOCH};

use srpy_runtime::core::types::float::Float;
use srpy_runtime::prelude::*;

use super::Delta;
use super::calendar::{Clock, DAY, Day, MICROSECONDS, Moment, check_year};
use super::timezone::TimeZone;
use crate::ffi::CalendarTime;
use crate::support::config::decode_os;
use crate::support::nanoseconds::scaled;

/// A time since 1970 in UTC.
#[derive(Clone, Copy)]
pub struct Timestamp {
    pub seconds: i64,
    pub microsecond: u32,
}

impl Timestamp {
    pub fn now() -> Timestamp {
        let microseconds = match SystemTime::now().duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_micros() as i64,
            Err(before) => -(before.duration().as_micros() as i64),
        };
        Timestamp::new(0, microseconds)
    }

    fn new(seconds: i64, microseconds: i64) -> Timestamp {
        let seconds = seconds.saturating_add(microseconds.div_euclid(MICROSECONDS));
        Timestamp { seconds, microsecond: microseconds.rem_euclid(MICROSECONDS) as u32 }
    }

    /// A number of seconds, with a half microsecond rounded to even.
    pub fn of(vm: &mut Vm, number: ValueRef<'_>) -> PyResult<Timestamp> {
        let fraction = match Float::value_of(number) {
            Some(seconds) => (seconds.fract() * MICROSECONDS as f64).round_ties_even() as i64,
            None if vm.special(number, name!("__index__")).is_some() => 0,
            None => return Err(error!(TypeError, "argument must be int or float, not {}", vm.full_type_name(number))),
        };
        Ok(Timestamp::new(scaled(vm, number, 1, f64::trunc)?, fraction))
    }

    pub fn in_utc(self, vm: &mut Vm) -> PyResult<Moment> {
        // Beyond the years that the C library can count, its error is the one to give.
        Moment::from_unix(self.seconds, self.microsecond)
            .or_else(|error| broken_down(vm, self.seconds, false).and(Err(error)))
    }

    /// The local time, and whether the clocks have shown it once before.
    pub fn in_local_zone(self, vm: &mut Vm) -> PyResult<(Moment, bool)> {
        let mut moment = wall_time(vm, self.seconds)?;
        moment.clock.microsecond = self.microsecond;
        let offset = moment.unix_seconds() - self.seconds;
        let set_back = offset_at(vm, self.seconds - DAY)? - offset;
        Ok((moment, set_back > 0 && offset_at(vm, self.seconds - set_back)? == offset + set_back))
    }
}

fn broken_down(vm: &mut Vm, seconds: i64, is_local: bool) -> PyResult<CalendarTime> {
    CalendarTime::at(seconds, is_local).map_err(|error| vm.os_error(error))
}

/// What local clocks show at a timestamp. A leap second counts as the one before it.
pub fn wall_time(vm: &mut Vm, seconds: i64) -> PyResult<Moment> {
    let time = broken_down(vm, seconds, true)?;
    let year = check_year(i64::from(time.year) + 1900)?;
    Ok(Moment {
        day: Day::new([year.into(), time.month + 1, time.day])?,
        clock: Clock::new([time.hour, time.minute, time.second.min(59), 0])?,
    })
}

fn offset_at(vm: &mut Vm, seconds: i64) -> PyResult<i64> {
    Ok(wall_time(vm, seconds)?.unix_seconds() - seconds)
}

/// The timestamp at which local clocks show `moment`, and whether they in fact skip it.
fn locate(vm: &mut Vm, moment: Moment, fold: bool) -> PyResult<(i64, bool)> {
    let wall = moment.unix_seconds();
    let guess = offset_at(vm, wall)?;
    let actual = offset_at(vm, wall - guess)?;
    let is_solved = actual == guess;
    // A solution may be one of two, so look on the side that `fold` prefers.
    let other = if is_solved { offset_at(vm, wall - guess + if fold { DAY } else { -DAY })? } else { actual };
    Ok(match other {
        _ if other == guess || offset_at(vm, wall - other)? == other => (wall - other, false),
        _ if is_solved => (wall - guess, false),
        _ => (wall - if fold { guess.max(other) } else { guess.min(other) }, true),
    })
}

/// The whole seconds of the timestamp of a local time.
pub fn timestamp_of(vm: &mut Vm, moment: Moment, fold: bool) -> PyResult<i64> {
    Ok(locate(vm, moment, fold)?.0)
}

/// The offset of a local time, in microseconds.
pub fn offset_of(vm: &mut Vm, moment: Moment, fold: bool) -> PyResult<i64> {
    // In a gap, the offset that gives one timestamp is in force at the other.
    let seconds = match locate(vm, moment, fold)? {
        (_, true) => timestamp_of(vm, moment, !fold)?,
        (seconds, false) => seconds,
    };
    Ok(broken_down(vm, seconds, true)?.offset * MICROSECONDS)
}

/// The local offset and its name at a timestamp.
pub fn zone_at(vm: &mut Vm, seconds: i64) -> PyResult<Owned<TimeZone>> {
    let time = broken_down(vm, seconds, true)?;
    let name = time.zone.map(|name| decode_os(OsStr::from_bytes(name.as_bytes()))).transpose()?;
    TimeZone::with_offset(vm, Delta::from_microseconds(time.offset * MICROSECONDS).into_object(), name)
}
