//! Days of the proleptic Gregorian calendar, and times of day.
//!
//! A pickle's fields are taken unchecked, as CPython takes them, so only the month is sure to be in range.

use srpy_runtime::prelude::*;

pub const MIN_YEAR: i32 = 1;
pub const MAX_YEAR: i32 = 9999;
/// The seconds of a day.
pub const DAY: i64 = 86_400;
/// The microseconds of a second.
pub const MICROSECONDS: i64 = 1_000_000;
/// The ordinal of 1970-01-01. That of 0001-01-01 is one.
pub const EPOCH: i64 = 719_163;
const MAX_ORDINAL: i64 = 3_652_059;

/// Counting years from March puts the leap day last. This is the ordinal of 0000-03-01.
const FIRST_MARCH: i64 = -305;
const DAYS_IN_400_YEARS: i64 = 146_097;

pub fn is_leap(year: i32) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

pub fn days_in_month(year: i32, month: i32) -> i32 {
    match month {
        2 => 28 + i32::from(is_leap(year)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

#[inline]
pub fn ordinal(year: i32, month: i32, day: i32) -> i64 {
    let (year, month) = (i64::from(year) - i64::from(month < 3), i64::from(month + 9) % 12);
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    FIRST_MARCH + year * 365 + leap_days + (153 * month + 2) / 5 + i64::from(day) - 1
}

/// The year, month and day.
#[inline]
fn civil(ordinal: i64) -> (i64, u8, u8) {
    let quarter_days = 4 * (ordinal - FIRST_MARCH) + 3;
    let century = quarter_days.div_euclid(DAYS_IN_400_YEARS);
    let in_century = quarter_days.rem_euclid(DAYS_IN_400_YEARS) as u32 | 3;
    let (year, in_year) = (in_century / 1461, in_century % 1461 / 4);
    let month = (5 * in_year + 2) / 153;
    let day = in_year - (153 * month + 2) / 5 + 1;
    (century * 100 + i64::from(year) + i64::from(month >= 10), ((month + 2) % 12 + 1) as u8, day as u8)
}

/// Monday is zero.
pub fn weekday(ordinal: i64) -> i64 {
    (ordinal + 6).rem_euclid(7)
}

/// The Monday of the week that has the 4th of January.
fn first_iso_day(year: i32) -> i64 {
    let fourth = ordinal(year, 1, 4);
    fourth - weekday(fourth)
}

pub fn check_year(year: i64) -> PyResult<u16> {
    if (MIN_YEAR.into()..=MAX_YEAR.into()).contains(&year) {
        Ok(year as u16)
    } else {
        Err(error!(ValueError, "year must be in {MIN_YEAR}..{MAX_YEAR}, not {year}"))
    }
}

#[derive(Trace, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Day {
    pub year: u16,
    pub month: u8,
    pub day: u8,
}

impl Day {
    pub const MIN: Day = Day { year: MIN_YEAR as u16, month: 1, day: 1 };
    pub const MAX: Day = Day { year: MAX_YEAR as u16, month: 12, day: 31 };

    #[inline]
    pub fn new([year, month, day]: [i32; 3]) -> PyResult<Day> {
        check_year(year.into())?;
        if !(1..=12).contains(&month) {
            return Err(error!(ValueError, "month must be in 1..12, not {month}"));
        }
        let last = days_in_month(year, month);
        if !(1..=last).contains(&day) {
            return Err(error!(ValueError, "day {day} must be in range 1..{last} for month {month} in year {year}"));
        }
        Ok(Day { year: year as u16, month: month as u8, day: day as u8 })
    }

    #[inline]
    pub fn from_ordinal(ordinal: i64) -> PyResult<Day> {
        let (year, month, day) = civil(ordinal);
        Ok(Day { year: check_year(year)?, month, day })
    }

    pub fn from_iso_week(year: i32, week: i32, weekday: i32) -> PyResult<Day> {
        check_year(year.into())?;
        let monday = first_iso_day(year) + 7 * (i64::from(week) - 1);
        if week < 1 || monday >= first_iso_day(year + 1) {
            return Err(error!(ValueError, "Invalid week: {week}"));
        }
        if !(1..=7).contains(&weekday) {
            return Err(error!(ValueError, "Invalid weekday: {weekday} (range is [1, 7])"));
        }
        Day::from_ordinal(monday + i64::from(weekday) - 1)
    }

    pub fn from_state([high, low, month, day]: [u8; 4]) -> Day {
        Day { year: u16::from_be_bytes([high, low]), month, day }
    }

    /// The bytes that stand for it in a pickle.
    pub fn state(self) -> [u8; 4] {
        let [high, low] = self.year.to_be_bytes();
        [high, low, self.month, self.day]
    }

    pub fn fields(self) -> [i32; 3] {
        [self.year.into(), self.month.into(), self.day.into()]
    }

    #[inline]
    pub fn ordinal(self) -> i64 {
        ordinal(self.year.into(), self.month.into(), self.day.into())
    }

    /// The 1st of January is one.
    pub fn day_of_year(self) -> i64 {
        self.ordinal() - ordinal(self.year.into(), 1, 0)
    }

    /// The ISO year, week and weekday. A week belongs to the year of its Thursday.
    pub fn iso_week(self) -> [i64; 3] {
        let today = self.ordinal();
        let year = civil(today - weekday(today) + 3).0;
        [year, (today - first_iso_day(year as i32)) / 7 + 1, weekday(today) + 1]
    }

    #[inline]
    pub fn plus(self, days: i64) -> PyResult<Day> {
        if let day @ 1..=28 = i64::from(self.day) + days {
            return Ok(Day { day: day as u8, ..self });
        }
        match self.ordinal() + days {
            ordinal @ 1..=MAX_ORDINAL => Day::from_ordinal(ordinal),
            _ => Err(error!(OverflowError, "date value out of range")),
        }
    }
}

#[derive(Trace, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Clock {
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
    pub microsecond: u32,
}

impl Clock {
    pub const MAX: Clock = Clock { hour: 23, minute: 59, second: 59, microsecond: 999_999 };

    #[inline]
    pub fn new(fields: [i32; 4]) -> PyResult<Clock> {
        const NAMES: [&str; 4] = ["hour", "minute", "second", "microsecond"];
        for ((value, most), name) in fields.into_iter().zip(Clock::MAX.fields()).zip(NAMES) {
            if !(0..=most).contains(&value) {
                return Err(error!(ValueError, "{name} must be in 0..{most}, not {value}"));
            }
        }
        let [hour, minute, second, microsecond] = fields;
        Ok(Clock { hour: hour as u8, minute: minute as u8, second: second as u8, microsecond: microsecond as u32 })
    }

    /// `seconds` is less than a day.
    #[inline]
    pub fn from_seconds(seconds: u32, microsecond: u32) -> Clock {
        let (hour, minute, second) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
        Clock { hour: hour as u8, minute: minute as u8, second: second as u8, microsecond }
    }

    pub fn from_state([hour, minute, second, high, middle, low]: [u8; 6]) -> Clock {
        Clock { hour, minute, second, microsecond: u32::from_be_bytes([0, high, middle, low]) }
    }

    /// The bytes that stand for it in a pickle.
    pub fn state(self) -> [u8; 6] {
        let [_, high, middle, low] = self.microsecond.to_be_bytes();
        [self.hour, self.minute, self.second, high, middle, low]
    }

    #[inline]
    pub fn fields(self) -> [i32; 4] {
        [self.hour.into(), self.minute.into(), self.second.into(), self.microsecond as i32]
    }

    /// Whole seconds since midnight.
    #[inline]
    pub fn seconds(self) -> i64 {
        i64::from(self.hour) * 3600 + i64::from(self.minute) * 60 + i64::from(self.second)
    }

    /// Since midnight.
    #[inline]
    pub fn microseconds(self) -> i64 {
        self.seconds() * MICROSECONDS + i64::from(self.microsecond)
    }
}

/// A day and a time on it, in no particular zone.
#[derive(Trace, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    pub day: Day,
    pub clock: Clock,
}

impl Moment {
    pub fn from_unix(seconds: i64, microsecond: u32) -> PyResult<Moment> {
        let day = Day::from_ordinal(seconds.div_euclid(DAY) + EPOCH)?;
        Ok(Moment { day, clock: Clock::from_seconds(seconds.rem_euclid(DAY) as u32, microsecond) })
    }

    /// Whole seconds since 1970.
    #[inline]
    pub fn unix_seconds(self) -> i64 {
        (self.day.ordinal() - EPOCH) * DAY + self.clock.seconds()
    }

    /// Since 1970.
    #[inline]
    pub fn microseconds(self) -> i64 {
        self.unix_seconds() * MICROSECONDS + i64::from(self.clock.microsecond)
    }

    #[inline]
    pub fn plus(self, days: i64, microseconds: i64) -> PyResult<Moment> {
        let total = self.clock.microseconds() + microseconds;
        let (seconds, microsecond) = (total.div_euclid(MICROSECONDS), total.rem_euclid(MICROSECONDS));
        let day = self.day.plus(days + seconds.div_euclid(DAY))?;
        Ok(Moment { day, clock: Clock::from_seconds(seconds.rem_euclid(DAY) as u32, microsecond as u32) })
    }
}
