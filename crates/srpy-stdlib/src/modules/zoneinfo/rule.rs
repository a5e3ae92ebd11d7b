//! The POSIX `TZ` string at the end of a zone's file, which covers all times after the last transition.

use crate::modules::datetime::calendar::{DAY, EPOCH, days_in_month, is_leap, ordinal, weekday};

const HOUR: i64 = 3600;

/// An offset in seconds east of UTC, and its abbreviation.
pub struct Season<'a> {
    pub name: &'a [u8],
    pub offset: i64,
}

pub struct Rule<'a> {
    pub standard: Season<'a>,
    /// With its start and its end.
    pub daylight: Option<(Season<'a>, [Change; 2])>,
}

#[derive(Clone, Copy)]
enum YearDay {
    /// `Jn`, from 1, which never counts the 29th of February.
    Julian(i64),
    /// `n`, from 0.
    Counted(i64),
    /// `Mm.w.d`. Week 5 is the last, and day 0 is Sunday.
    InMonth { month: i64, week: i64, day: i64 },
}

/// When the clocks change each year.
#[derive(Clone, Copy)]
pub struct Change {
    day: YearDay,
    seconds: i64,
}

impl Change {
    /// What the clocks show just before it, in seconds since 1970.
    pub fn in_year(self, year: i32) -> i64 {
        let day = match self.day {
            YearDay::Julian(day) => ordinal(year, 1, 0) + day + i64::from(day >= 60 && is_leap(year)),
            YearDay::Counted(day) => ordinal(year, 1, 1) + day,
            YearDay::InMonth { month, week, day } => {
                let first = ordinal(year, month as i32, 1);
                let later = (day - 1 - weekday(first)).rem_euclid(7) + 7 * (week - 1);
                first + if later < days_in_month(year, month as i32).into() { later } else { later - 7 }
            }
        };
        (day - EPOCH) * DAY + self.seconds
    }
}

/// Whether daylight saving ends only as it starts again, which is how RFC 8536 says that it lasts all year.
pub fn lasts_all_year([start, end]: [Change; 2], saving: i64) -> bool {
    [2000, 2001].into_iter().all(|year| end.in_year(year) - saving >= start.in_year(year + 1))
}

struct Parser<'a>(&'a [u8]);

impl<'a> Parser<'a> {
    fn skip(&mut self, byte: u8) -> bool {
        self.0.strip_prefix(&[byte]).map(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, byte: u8) -> Option<()> {
        self.skip(byte).then_some(())
    }

    fn run(&mut self, most: usize, belongs: impl Fn(&u8) -> bool) -> &'a [u8] {
        let run;
        (run, self.0) = self.0.split_at(self.0.iter().take(most).take_while(|byte| belongs(byte)).count());
        run
    }

    fn number(
        &mut self,
        least_digits: usize,
        most_digits: usize,
        allowed: std::ops::RangeInclusive<i64>,
    ) -> Option<i64> {
        let digits = self.run(most_digits, u8::is_ascii_digit);
        let value = digits.iter().fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
        (digits.len() >= least_digits && allowed.contains(&value)).then_some(value)
    }

    fn name(&mut self) -> Option<&'a [u8]> {
        let is_quoted = self.skip(b'<');
        let belongs = |byte: &u8| byte.is_ascii_alphabetic() || is_quoted && matches!(byte, b'0'..=b'9' | b'+' | b'-');
        let name = self.run(usize::MAX, belongs);
        (!name.is_empty() && (!is_quoted || self.skip(b'>'))).then_some(name)
    }

    /// `[+-]h[:mm[:ss]]` in seconds.
    fn time(&mut self, most_hours: i64) -> Option<i64> {
        let is_negative = !self.skip(b'+') && self.skip(b'-');
        let mut seconds = self.number(1, 3, 0..=most_hours)? * HOUR;
        for unit in [60, 1] {
            if self.skip(b':') {
                seconds += unit * self.number(2, 2, 0..=59)?;
            }
        }
        Some(if is_negative { -seconds } else { seconds })
    }

    /// It is written as west of UTC.
    fn offset(&mut self) -> Option<i64> {
        self.time(24).map(|west| -west)
    }

    fn change(&mut self) -> Option<Change> {
        let day = if self.skip(b'M') {
            let month = self.number(1, 2, 1..=12)?;
            let week = self.expect(b'.').and_then(|()| self.number(1, 1, 1..=5))?;
            YearDay::InMonth { month, week, day: self.expect(b'.').and_then(|()| self.number(1, 1, 0..=6))? }
        } else if self.skip(b'J') {
            YearDay::Julian(self.number(1, 3, 1..=365)?)
        } else {
            YearDay::Counted(self.number(1, 3, 0..=365)?)
        };
        Some(Change { day, seconds: if self.skip(b'/') { self.time(167)? } else { 2 * HOUR } })
    }
}

impl Rule<'_> {
    /// The error is the start of a message, which the string itself completes.
    pub fn parse(text: &[u8]) -> Result<Rule<'_>, &'static str> {
        let mut parser = Parser(text);
        let name = parser.name().ok_or("Invalid STD format in")?;
        let standard = Season { name, offset: parser.offset().ok_or("Invalid STD offset in")? };
        if parser.0.is_empty() {
            return Ok(Rule { standard, daylight: None });
        }
        let name = parser.name().ok_or("Invalid DST format in")?;
        let offset = if parser.0.starts_with(b",") { Some(standard.offset + HOUR) } else { parser.offset() };
        let daylight = Season { name, offset: offset.ok_or("Invalid DST offset in")? };
        let mut change = || {
            parser.expect(b',').ok_or("Missing transition rules in TZ string:")?;
            parser.change().ok_or("Malformed transition rule in TZ string:")
        };
        let changes = [change()?, change()?];
        if !parser.0.is_empty() {
            return Err("Extraneous characters at end of TZ string:");
        }
        Ok(Rule { standard, daylight: Some((daylight, changes)) })
    }
}
