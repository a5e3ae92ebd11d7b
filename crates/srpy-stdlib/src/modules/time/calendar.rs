//! Calendar times: `struct_time`, time zones and formatting.

use std::ffi::{CString, OsStr};
use std::os::unix::ffi::OsStrExt;

use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use super::Time;
use crate::ffi;
use crate::ffi::CalendarTime;
use crate::support::config::decode_os;
use crate::support::nanoseconds::{SECOND, scaled};

const WEEKDAYS: [&str; 7] = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const YEAR_SECONDS: i64 = (365 * 24 + 6) * 3600;

struct_sequence! {
    /// A calendar time. Months and the days of a year count from 1, and weekdays from 0 for Monday.
    pub StructTime: "time" "struct_time"
    (tm_year, tm_mon, tm_mday, tm_hour, tm_min, tm_sec, tm_wday, tm_yday, tm_isdst) hidden(tm_zone, tm_gmtoff)
}

fn zone_name(time: &CalendarTime) -> PyResult<Owned<Str>> {
    decode_os(OsStr::from_bytes(time.zone.as_deref().unwrap_or_default().to_bytes()))
}

/// The calendar time at `seconds`, or now.
fn at(vm: &mut Vm, seconds: Option<ValueRef<'_>>, is_local: bool) -> PyResult<CalendarTime> {
    let seconds = match seconds {
        Some(seconds) => scaled(vm, seconds, 1, f64::floor)?,
        None => Time::time_ns(vm)?.div_euclid(SECOND),
    };
    CalendarTime::at(seconds, is_local).map_err(|error| vm.os_error(error))
}

fn to_python(vm: &mut Vm, time: &CalendarTime) -> PyResult {
    let CalendarTime { year, month, day, hour, minute, second, weekday, year_day, is_dst, .. } = *time;
    let rest = [month + 1, day, hour, minute, second, (weekday + 6) % 7, year_day + 1, is_dst].map(i64::from);
    let items = [i64::from(year) + 1900].into_iter().chain(rest).map(int);
    StructTime::build(vm, &items.chain([zone_name(time)?.into_any(), int(time.offset)]).collect::<Vec<_>>())
}

fn from_python(vm: &mut Vm, given: ValueRef<'_>, function: &str) -> PyResult<CalendarTime> {
    let items = given.downcast::<Tuple>().ok_or_else(|| error!(TypeError, "Tuple or struct_time argument required"))?;
    let items = items.iter().map(|item| vm.to_integer(item, "int")).collect::<PyResult<Vec<i32>>>()?;
    let &[year, month, day, hour, minute, second, weekday, year_day, is_dst] = &items[..] else {
        return Err(error!(TypeError, "{function}(): illegal time tuple argument"));
    };
    let mut time = CalendarTime {
        year: year.checked_sub(1900).ok_or_else(|| error!(OverflowError, "year out of range"))?,
        month: month.saturating_sub(1),
        day,
        hour,
        minute,
        second,
        weekday: weekday.saturating_add(1) % 7,
        year_day: year_day.saturating_sub(1),
        is_dst,
        ..CalendarTime::default()
    };
    if given.is_exactly::<StructTime>() {
        let (zone, offset) = (vm.get_attr(given, name!("tm_zone"))?, vm.get_attr(given, name!("tm_gmtoff"))?);
        time.zone = zone.view().downcast::<Str>().and_then(|zone| CString::new(zone.as_bytes()).ok());
        time.offset = if offset.view().is_none() { 0 } else { vm.to_integer(offset.view(), "long")? };
    }
    Ok(time)
}

/// The time to format: a given one whose fields are in range, or now. A zero stands for the first month or day.
fn to_format(vm: &mut Vm, given: Option<ValueRef<'_>>, function: &str) -> PyResult<CalendarTime> {
    let Some(given) = given else { return at(vm, None, true) };
    let mut time = from_python(vm, given, function)?;
    let limits = [
        (&mut time.month, -1..=11, 0, "month"),
        (&mut time.day, 0..=31, 1, "day of month"),
        (&mut time.hour, 0..=23, 0, "hour"),
        (&mut time.minute, 0..=59, 0, "minute"),
        (&mut time.second, 0..=61, 0, "seconds"),
        (&mut time.weekday, 0..=6, 0, "day of week"),
        (&mut time.year_day, -1..=365, 0, "day of year"),
    ];
    for (field, allowed, least, name) in limits {
        if !allowed.contains(field) {
            return Err(error!(ValueError, "{name} out of range"));
        }
        *field = least.max(*field);
    }
    time.is_dst = time.is_dst.signum();
    Ok(time)
}

fn plain_text(time: &CalendarTime) -> String {
    let CalendarTime { day, hour, minute, second, .. } = time;
    let (weekday, month) = (WEEKDAYS[time.weekday as usize], MONTHS[time.month as usize]);
    format!("{weekday} {month}{day:3} {hour:02}:{minute:02}:{second:02} {}", i64::from(time.year) + 1900)
}

/// Sets the attributes of `time` that describe the local zone, from this year's winter and summer.
pub(super) fn describe_zone(vm: &mut Vm, module: &Module) -> PyResult<()> {
    let january = Time::time_ns(vm)? / SECOND / YEAR_SECONDS * YEAR_SECONDS;
    let mut local = |seconds| CalendarTime::at(seconds, true).map_err(|error| vm.os_error(error));
    let mut seasons = [local(january)?, local(january + YEAR_SECONDS / 2)?];
    seasons.sort_by_key(|season| season.offset);
    let [winter, summer] = &seasons;
    module.add(vm, "timezone", -winter.offset)?;
    module.add(vm, "altzone", -summer.offset)?;
    module.add(vm, "daylight", i32::from(winter.offset != summer.offset))?;
    module.add(vm, "tzname", (zone_name(winter), zone_name(summer)))
}

#[functions(CALENDAR)]
impl Time {
    #[constant]
    #[name = "_STRUCT_TM_ITEMS"]
    fn field_count() -> usize {
        11
    }

    /// Return the calendar time in UTC at a number of seconds since the epoch, or now.
    fn gmtime(vm: &mut Vm, #[or_none] seconds: Option<ValueRef<'_>>) -> PyResult {
        let time = at(vm, seconds, false)?;
        to_python(vm, &time)
    }

    /// Return the local calendar time at a number of seconds since the epoch, or now.
    fn localtime(vm: &mut Vm, #[or_none] seconds: Option<ValueRef<'_>>) -> PyResult {
        let time = at(vm, seconds, true)?;
        to_python(vm, &time)
    }

    /// Return the seconds since the epoch at a local calendar time.
    fn mktime(vm: &mut Vm, time: ValueRef<'_>) -> PyResult<f64> {
        let seconds = from_python(vm, time, "mktime")?.to_seconds();
        seconds.map(|seconds| seconds as f64).ok_or_else(|| error!(OverflowError, "mktime argument out of range"))
    }

    /// Write a calendar time, or the present one, like 'Thu Jan  1 00:00:00 1970'.
    fn asctime(vm: &mut Vm, time: Option<ValueRef<'_>>) -> PyResult<String> {
        Ok(plain_text(&to_format(vm, time, "asctime")?))
    }

    /// Return asctime(localtime(seconds)).
    fn ctime(vm: &mut Vm, #[or_none] seconds: Option<ValueRef<'_>>) -> PyResult<String> {
        Ok(plain_text(&at(vm, seconds, true)?))
    }

    /// Write a calendar time, or the present one, by the % codes of the C library.
    fn strftime(vm: &mut Vm, format: Ref<'_, Str>, time: Option<ValueRef<'_>>) -> PyResult<Owned<Str>> {
        let (time, mut text) = (to_format(vm, time, "strftime")?, StrBuilder::default());
        // The C library sees only the runs of ASCII, so the rest needs no encoding.
        let is_plain = |byte: &u8| (1..0x80).contains(byte);
        for run in format.as_bytes().chunk_by(|left, right| is_plain(left) == is_plain(right)) {
            let piece = match CString::new(run).ok().filter(|_| is_plain(&run[0])) {
                Some(pattern) => {
                    // Nothing tells an empty result from one that does not fit.
                    let mut attempts =
                        [4, 256].into_iter().map(|growth| time.format(&pattern, 256 + growth * run.len()));
                    decode_os(OsStr::from_bytes(&attempts.find(|piece| !piece.is_empty()).unwrap_or_default()))?
                }
                None => Str::from_encoded(run)?,
            };
            text.push_str(&piece)?;
        }
        text.finish()
    }

    /// Parse a string by a format of % codes, and return a struct_time.
    fn strptime(vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult {
        let parse = vm.import_attr("_strptime", name!("_strptime_time"))?;
        vm.call(parse.view(), args)
    }

    /// Take the local time zone from the TZ variable again.
    fn tzset(vm: &mut Vm) -> PyResult<()> {
        ffi::reload_time_zone();
        vm.import("time")?.view().downcast::<Module>().map_or(Ok(()), |module| describe_zone(vm, &module))
    }
}
