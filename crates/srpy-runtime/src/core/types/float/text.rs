//! Floats to and from decimal text.

use std::fmt::{self, Write};

use smallvec::SmallVec;

use crate::core::types::int::{small_digits, without_underscores};
use crate::prelude::*;

/// ASCII, which is seldom long.
pub type Text = SmallVec<[u8; 32]>;

/// Beyond this many places, the digits of every float are zeros.
const MAX_PLACES: usize = 1074;

#[derive(Clone, Copy)]
pub enum Notation {
    /// The fewest digits that read back as the same float.
    Shortest,
    /// With this many digits after the point.
    Fixed(usize),
    Scientific(usize),
    /// With this many significant digits, in the notation that suits the magnitude.
    General(usize),
}

#[derive(Clone, Copy)]
pub struct Style {
    pub notation: Notation,
    /// Always write the point, and keep trailing zeros.
    pub alternate: bool,
    /// A whole number ends in `.0`.
    pub keeps_point: bool,
    pub no_negative_zero: bool,
}

/// The number `0.digits * 10 ** point`. The digits neither start nor end with a zero.
#[derive(Default)]
struct Decimal {
    digits: Text,
    point: isize,
}

impl Write for Decimal {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.digits.extend_from_slice(text.as_bytes());
        Ok(())
    }
}

/// `magnitude * 10 ** places` rounded to a whole number, and that scale, if floats compute them safely.
#[inline]
pub(super) fn scale_to_whole(magnitude: f64, places: usize) -> Option<(u64, f64)> {
    let scale = 10_u64.checked_pow(places.try_into().ok()?)? as f64;
    let scaled = magnitude * scale;
    // Below 2**40 the product is off by less than 2**-13, which matters only next to a tie.
    let (whole, is_small) = ((scaled + 0.5) as u64, scaled < (1_u64 << 40) as f64);
    (is_small && (scaled - whole as f64).abs() < 0.499).then_some((whole, scale))
}

impl Decimal {
    /// Reads back what Rust prints for a magnitude.
    fn printed(text: fmt::Arguments<'_>) -> Decimal {
        let mut decimal = Decimal::default();
        decimal.write_fmt(text).expect("writing to a vector succeeds");
        decimal.normalized()
    }

    /// Takes the point, the exponent and the outer zeros out of the digits.
    fn normalized(self) -> Decimal {
        let mut decimal = self;
        let digits = &mut decimal.digits;
        if let Some(at) = digits.iter().position(|&byte| byte == b'e') {
            decimal.point = str::from_utf8(&digits[at + 1..]).ok().and_then(|text| text.parse().ok()).unwrap_or(0);
            digits.truncate(at);
        }
        let at = digits.iter().position(|&byte| byte == b'.');
        digits.retain(|byte| *byte != b'.');
        let leading = digits.iter().take_while(|&&byte| byte == b'0').count();
        decimal.point += at.unwrap_or(digits.len()) as isize - leading as isize;
        digits.drain(..leading);
        digits.truncate(digits.iter().rposition(|&byte| byte != b'0').map_or(0, |last| last + 1));
        if digits.is_empty() {
            decimal.point = 1;
        }
        decimal
    }

    fn new(magnitude: f64, notation: Notation) -> Decimal {
        match notation {
            Notation::Shortest => {
                Decimal { digits: ryu::Buffer::new().format_finite(magnitude).as_bytes().into(), point: 0 }.normalized()
            }
            Notation::Fixed(places) => match scale_to_whole(magnitude, places) {
                Some((whole, _)) => {
                    let mut buffer = [0; 65];
                    let start = small_digits(whole, 10, &mut buffer);
                    Decimal { digits: buffer[start..].into(), point: -(places as isize) }.normalized()
                }
                None => Decimal::printed(format_args!("{magnitude:.*}", places.min(MAX_PLACES))),
            },
            Notation::Scientific(places) => Decimal::printed(format_args!("{magnitude:.*e}", places.min(MAX_PLACES))),
            Notation::General(digits) => Decimal::new(magnitude, Notation::Scientific(digits - 1)),
        }
    }

    fn digit(&self, index: isize) -> u8 {
        self.digits.get(index as usize).copied().unwrap_or(b'0')
    }
}

impl Style {
    pub const REPR: Style =
        Style { notation: Notation::Shortest, alternate: false, keeps_point: true, no_negative_zero: false };

    pub fn write(self, value: f64) -> PyResult<Text> {
        if !value.is_finite() {
            let name = if value.is_nan() { "nan" } else { &"-inf"[usize::from(value > 0.0)..] };
            return Ok(Text::from_slice(name.as_bytes()));
        }
        let decimal = Decimal::new(value.abs(), self.notation);
        let is_scientific = match self.notation {
            Notation::Shortest => !(-3..=16).contains(&decimal.point),
            Notation::Fixed(_) => false,
            Notation::Scientific(_) => true,
            Notation::General(digits) => {
                !(-3..=digits as isize - isize::from(self.keeps_point)).contains(&decimal.point)
            }
        };
        let point = if is_scientific { 1 } else { decimal.point };
        let places = match self.notation {
            Notation::Fixed(places) | Notation::Scientific(places) => places as isize,
            Notation::General(digits) if self.alternate => digits as isize - point,
            _ => decimal.digits.len() as isize - point,
        };
        let places = places.max((self.keeps_point && !is_scientific).into());

        let mut text = Text::new();
        text.make_room(places as usize + 8)?;
        if value.is_sign_negative() && !(self.no_negative_zero && decimal.digits.is_empty()) {
            text.push(b'-');
        }
        text.extend((0.min(point - 1)..point).map(|index| decimal.digit(index)));
        text.extend((places > 0 || self.alternate).then_some(b'.'));
        text.extend((point..point + places).map(|index| decimal.digit(index)));
        if is_scientific {
            let (sign, exponent) = (if decimal.point > 0 { b'+' } else { b'-' }, (decimal.point - 1).abs());
            let digits = [exponent / 100, exponent / 10 % 10, exponent % 10].map(|digit| b'0' + digit as u8);
            text.extend([b'e', sign]);
            text.extend_from_slice(&digits[usize::from(exponent < 100)..]);
        }
        Ok(text)
    }
}

/// `repr(value)`
pub fn repr(value: f64) -> PyResult<Owned<Str>> {
    // Here `ryu` lays the digits out as Python does.
    if (1e-4..1e16).contains(&value.abs()) {
        return Str::from_ascii(ryu::Buffer::new().format_finite(value).as_bytes());
    }
    Str::from_ascii(&Style::REPR.write(value)?)
}

/// Reads trimmed ASCII as `float()` does.
pub fn parse(text: &[u8]) -> Option<f64> {
    // Without the underscores, Rust's grammar is Python's.
    str::from_utf8(&without_underscores(text, u8::is_ascii_digit)?).ok()?.parse().ok()
}
