//! Reads the forms of ISO 8601 that `fromisoformat` takes.

use srpy_runtime::prelude::*;

use super::Delta;
use super::calendar::{Clock, Day, MICROSECONDS, Moment};
use super::timezone::TimeZone;

/// The value of the first `count` bytes if they are all digits, and the rest.
#[inline]
fn number(text: &[u8], count: usize) -> Option<(i32, &[u8])> {
    let (digits, rest) = text.split_at_checked(count)?;
    let add = |sum: i32, digit: &u8| digit.is_ascii_digit().then(|| sum * 10 + i32::from(digit - b'0'));
    Some((digits.iter().try_fold(0, add)?, rest))
}

/// The year, month and day of `YYYY-MM-DD`, `YYYY-Www` or `YYYY-Www-D`, each of which may lack its hyphens.
fn day_fields(text: &[u8]) -> Option<[i32; 3]> {
    let (year, rest) = number(text, 4)?;
    let hyphen: &[u8] = if rest.starts_with(b"-") { b"-" } else { b"" };
    let last = |rest: &[u8], count| match number(rest.strip_prefix(hyphen)?, count)? {
        (value, []) => Some(value),
        _ => None,
    };
    match &rest[hyphen.len()..] {
        [b'W', rest @ ..] => {
            let (week, rest) = number(rest, 2)?;
            let weekday = if rest.is_empty() { 1 } else { last(rest, 1)? };
            Day::from_iso_week(year, week, weekday).ok().map(Day::fields)
        }
        rest => number(rest, 2).and_then(|(month, rest)| Some([year, month, last(rest, 2)?])),
    }
}

/// How long the date is that `text` starts with. Any character may come next, so a weekday is told by what follows.
fn day_length(text: &[u8]) -> usize {
    match text.get(4..).unwrap_or_default() {
        [b'-', b'W', _, _, b'-', _, b'0'..=b'9', ..] => 8,
        [b'-', b'W', _, _, b'-', ..] => 10,
        [b'-', b'W', ..] => 8,
        [b'-', ..] => 10,
        [b'W', _, _, rest @ ..] => match rest.iter().take_while(|byte| byte.is_ascii_digit()).count() {
            0 => 7,
            1 => 8,
            // The time has an even number of digits, after one that is the separator.
            digits => 8 - digits % 2,
        },
        _ => 8,
    }
}

/// The fields of `HH[:MM[:SS[.fff]]]`, which may lack its colons, and whether anything is left over.
/// That is one character, or whatever follows six places of fraction.
fn clock_fields(mut text: &[u8]) -> Option<([i32; 4], bool)> {
    let (mut fields, has_colons) = ([0; 4], text.get(2) == Some(&b':'));
    for index in 0..3 {
        (fields[index], text) = number(text, 2)?;
        text = match text {
            [b'.' | b',', fraction @ ..] if index == 2 && !fraction.is_empty() => fraction,
            [b'.' | b',', ..] => return None,
            [] | [_] => return Some((fields, !text.is_empty())),
            [b':', rest @ ..] if has_colons && index < 2 => rest,
            _ if has_colons => return None,
            _ => text,
        };
    }
    let places = text.len().min(6);
    let (fraction, rest) = number(text, places)?;
    fields[3] = fraction * 10_i32.pow(6 - places as u32);
    Some((fields, !rest.iter().all(u8::is_ascii_digit)))
}

/// The fields of a time, and its offset in microseconds.
fn time_fields(text: &[u8]) -> Option<([i32; 4], Option<i64>)> {
    let (clock, zone) = text.split_at(memchr::memchr3(b'Z', b'+', b'-', text).unwrap_or(text.len()));
    // As in CPython, something may stand before an offset: programs rely on that for a space.
    let (fields, has_more) = clock_fields(clock)?;
    let offset = match zone {
        [] if !has_more => None,
        b"Z" => Some(0),
        [sign @ (b'+' | b'-'), offset @ ..] => {
            let (parts, _) = clock_fields(offset).filter(|(_, has_more)| !has_more)?;
            let [hours, minutes, seconds, microseconds] = parts.map(i64::from);
            let magnitude = (hours * 3600 + minutes * 60 + seconds) * MICROSECONDS + microseconds;
            Some(if *sign == b'-' { -magnitude } else { magnitude })
        }
        _ => return None,
    };
    Some((fields, offset))
}

fn parse<T>(vm: &mut Vm, given: ValueRef<'_>, fields: impl FnOnce(&[u8]) -> Option<T>) -> PyResult<T> {
    let text = given.downcast::<Str>().ok_or_else(|| error!(TypeError, "fromisoformat: argument must be str"))?;
    match fields(text.as_bytes()) {
        Some(fields) => Ok(fields),
        None => Err(error!(ValueError, "Invalid isoformat string: {}", *vm.repr(given)?)),
    }
}

/// The time of day, and whether it was written as 24:00.
fn clock(fields: [i32; 4]) -> PyResult<(Clock, bool)> {
    match fields {
        [24, 0, 0, 0] => Ok((Clock::default(), true)),
        [24, ..] => Err(error!(ValueError, "minute, second, and microsecond must be 0 when hour is 24")),
        _ => Ok((Clock::new(fields)?, false)),
    }
}

fn zone(vm: &mut Vm, offset: Option<i64>) -> PyResult {
    match offset {
        Some(0) => TimeZone::utc().into_value(),
        _ => offset
            .map(|offset| TimeZone::with_offset(vm, Delta::from_microseconds(offset).into_object(), None))
            .into_value(),
    }
}

pub fn date(vm: &mut Vm, text: ValueRef<'_>) -> PyResult<Day> {
    Day::new(parse(vm, text, day_fields)?)
}

/// A time of day and its `tzinfo`.
pub fn time(vm: &mut Vm, text: ValueRef<'_>) -> PyResult<(Clock, Value)> {
    let (fields, offset) = parse(vm, text, |text| time_fields(text.strip_prefix(b"T").unwrap_or(text)))?;
    Ok((clock(fields)?.0, zone(vm, offset)?))
}

/// A moment and its `tzinfo`.
pub fn date_time(vm: &mut Vm, text: ValueRef<'_>) -> PyResult<(Moment, Value)> {
    let (day, (time, offset)) = parse(vm, text, |text| {
        let (day, rest) = text.split_at_checked(day_length(text))?;
        let time = match rest.first() {
            Some(separator) => time_fields(rest.get(separator.leading_ones().max(1) as usize..)?)?,
            None => ([0; 4], None),
        };
        Some((day_fields(day)?, time))
    })?;
    let (tzinfo, day, (clock, is_next_day)) = (zone(vm, offset)?, Day::new(day)?, clock(time)?);
    let day = if is_next_day { Day::from_ordinal(day.ordinal() + 1)? } else { day };
    Ok((Moment { day, clock }, tzinfo))
}
