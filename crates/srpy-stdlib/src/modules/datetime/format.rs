//! Dates and times as text: `isoformat`, `ctime`, `repr` and `strftime`.

use smallvec::SmallVec;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

use super::calendar::{Clock, Day, MICROSECONDS, Moment, weekday};
use super::tzinfo::Zone;

/// A short text in a string's encoding.
#[derive(Default)]
pub struct Text(SmallVec<[u8; 64]>);

impl Text {
    #[inline]
    pub fn push(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.0.push(byte));
    }

    /// `value` with at least `WIDTH` digits, after `prefix`.
    #[inline]
    fn number<const WIDTH: u32>(&mut self, prefix: &[u8], value: impl Into<u32>) {
        let value = value.into();
        self.push(prefix);
        if value >= 10_u32.pow(WIDTH) {
            return self.push(value.to_string().as_bytes());
        }
        (0..WIDTH).rev().for_each(|place| self.0.push(b'0' + (value / 10_u32.pow(place) % 10) as u8));
    }

    pub fn day(&mut self, day: Day) {
        self.number::<4>(b"", day.year);
        self.number::<2>(b"-", day.month);
        self.number::<2>(b"-", day.day);
    }

    fn whole_seconds(&mut self, clock: Clock) {
        self.number::<2>(b"", clock.hour);
        self.number::<2>(b":", clock.minute);
        self.number::<2>(b":", clock.second);
    }

    pub fn clock(&mut self, clock: Clock, timespec: &str) -> PyResult<()> {
        match timespec {
            "auto" | "seconds" | "milliseconds" | "microseconds" => self.whole_seconds(clock),
            "hours" | "minutes" => self.number::<2>(b"", clock.hour),
            _ => return Err(error!(ValueError, "Unknown timespec value")),
        }
        match timespec {
            "auto" if clock.microsecond == 0 => {}
            "auto" | "microseconds" => self.number::<6>(b".", clock.microsecond),
            "milliseconds" => self.number::<3>(b".", clock.microsecond / 1000),
            "minutes" => self.number::<2>(b":", clock.minute),
            _ => {}
        }
        Ok(())
    }

    /// An offset in microseconds, if there is one, with as many parts as it needs.
    pub fn offset(&mut self, offset: Option<i64>, separator: &[u8]) {
        let Some(offset) = offset else { return };
        let clock = Clock::from_seconds((offset.abs() / MICROSECONDS) as u32, (offset.abs() % MICROSECONDS) as u32);
        self.number::<2>(if offset < 0 { b"-" } else { b"+" }, clock.hour);
        self.number::<2>(separator, clock.minute);
        if clock.second != 0 || clock.microsecond != 0 {
            self.number::<2>(separator, clock.second);
        }
        if clock.microsecond != 0 {
            self.number::<6>(b".", clock.microsecond);
        }
    }

    pub fn finish(&self) -> PyResult<Owned<Str>> {
        Str::from_encoded(&self.0)
    }
}

/// The argument `timespec`, which is at `position`.
pub fn timespec<'a>(given: Option<ValueRef<'a>>, position: usize) -> PyResult<&'a str> {
    given.map_or(Ok("auto"), |given| super::arguments::expect::<Str>(given, "isoformat", position)?.payload().to_str())
}

pub fn ctime(day: Day, clock: Clock) -> String {
    const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
    const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
    let (weekday, month) = (WEEKDAYS[weekday(day.ordinal()) as usize], MONTHS[usize::from(day.month - 1)]);
    let Clock { hour, minute, second, .. } = clock;
    format!("{weekday} {month} {:2} {hour:02}:{minute:02}:{second:02} {:04}", day.day, day.year)
}

/// The start of a `repr`: the class and the fields, without seconds and microseconds that are zero.
pub fn call_with_fields(object: ValueRef<'_>, day: Option<Day>, clock: Option<Clock>) -> PyResult<StrBuilder> {
    let shown = |clock: Clock| if clock.microsecond != 0 { 4 } else { 2 + usize::from(clock.second != 0) };
    let time = clock.into_iter().flat_map(|clock| clock.fields().into_iter().take(shown(clock)));
    let mut text = StrBuilder::default();
    text.push(&object.type_name())?;
    for (index, field) in day.into_iter().flat_map(Day::fields).chain(time).enumerate() {
        text.push(if index == 0 { "(" } else { ", " })?;
        text.push_int(field.into())?;
    }
    Ok(text)
}

impl Zone<'_> {
    pub fn write_keyword(self, vm: &mut Vm, text: &mut StrBuilder) -> PyResult<()> {
        if self.0.is_none() { Ok(()) } else { text.push(", tzinfo=").and_then(|()| vm.write_repr(text, self.0)) }
    }
}

/// `format(object, specification)`
pub fn format(vm: &mut Vm, object: ValueRef<'_>, specification: ValueRef<'_>) -> PyResult {
    if super::arguments::expect::<Str>(specification, "__format__", 1)?.is_empty() {
        return vm.str(object).into_value();
    }
    vm.call_method(object, name!("strftime"), &[specification])
}

/// What `strftime` formats.
pub struct Subject<'a> {
    pub moment: Moment,
    pub zone: Zone<'a>,
    /// What the zone is asked about.
    pub time: ValueRef<'a>,
}

/// Splits a format into its codes, such as `%Y` and `%:z`, and the text between them.
fn pieces(mut format: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let len = match format {
            [] => return None,
            [b'%', b':', b'z', ..] => 3,
            [b'%', 0..0x80, ..] => 2,
            [_, rest @ ..] => 1 + rest.iter().take_while(|&&byte| byte != b'%').count(),
        };
        format.split_off(..len)
    })
}

impl Subject<'_> {
    /// Writes a code that no locale changes, and says whether `piece` is one.
    fn write_field(&self, piece: &[u8], text: &mut Text) -> bool {
        let Moment { day, clock } = self.moment;
        match piece {
            b"%Y" => text.number::<4>(b"", day.year),
            b"%G" => text.number::<4>(b"", day.iso_week()[0] as u32),
            b"%C" => text.number::<2>(b"", day.year / 100),
            b"%y" => text.number::<2>(b"", day.year % 100),
            b"%m" => text.number::<2>(b"", day.month),
            b"%d" => text.number::<2>(b"", day.day),
            b"%F" => text.day(day),
            b"%H" => text.number::<2>(b"", clock.hour),
            b"%M" => text.number::<2>(b"", clock.minute),
            b"%S" => text.number::<2>(b"", clock.second),
            b"%T" => text.whole_seconds(clock),
            b"%f" => text.number::<6>(b"", clock.microsecond),
            _ => return false,
        }
        true
    }

    /// The zone's name, fit to stand in a format.
    fn escaped_name(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let Some(name) = self.zone.tzname(vm, self.time)? else { return Ok(Str::empty()) };
        let escaped = vm.call_method(name.any(), name!("replace"), &[name!("%").any(), name!("%%").any()])?;
        escaped.downcast().map_err(|_| error!(TypeError, "tzname.replace() did not return a string"))
    }

    /// Fills in the numbers and the zone. Any other code is left to `time.strftime`, which needs `timetuple`.
    pub fn strftime(&self, vm: &mut Vm, format: ValueRef<'_>, timetuple: impl FnOnce(&mut Vm) -> PyResult) -> PyResult {
        let format = super::arguments::expect::<Str>(format, "strftime", 1)?;
        let (mut filled, mut has_codes) = (StrBuilder::default(), false);
        for piece in pieces(format.as_bytes()) {
            let mut field = Text::default();
            match piece {
                // After an unfinished code such as `%-`, digits would be taken for its width.
                _ if has_codes && ends_within_code(filled.as_bytes()) => filled.push_encoded(piece)?,
                b"%z" => field.offset(self.zone.offset(vm, self.time)?, b""),
                b"%:z" => field.offset(self.zone.offset(vm, self.time)?, b":"),
                b"%Z" => {
                    let name = self.escaped_name(vm)?;
                    has_codes |= name.as_bytes().contains(&b'%');
                    filled.push_str(&name)?;
                }
                _ if self.write_field(piece, &mut field) => {}
                _ => {
                    has_codes |= piece[0] == b'%';
                    filled.push_encoded(piece)?;
                }
            }
            filled.push_encoded(&field.0)?;
        }
        let filled = filled.finish()?;
        if !has_codes {
            return filled.into_value();
        }
        let (timetuple, strftime) = (timetuple(vm)?, vm.import_attr("time", name!("strftime"))?);
        vm.call(strftime.view(), &[filled.any(), timetuple.view()])
    }
}

/// Whether a format ends in a `%` and one of the C library's flags.
fn ends_within_code(format: &[u8]) -> bool {
    let [before @ .., b'-' | b'_' | b'^' | b'#' | b'0'..=b'9'] = format else { return false };
    before.iter().rev().take_while(|&&byte| byte == b'%').count() % 2 == 1
}
