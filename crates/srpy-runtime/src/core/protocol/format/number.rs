//! Formatting numbers.

use super::grouping::Punctuation;
use super::{Align, Sign, Spec};
use crate::base::text::utf8::{count_characters, encode};
use crate::core::types::complex::C64;
use crate::core::types::float::text::{Notation, Style, Text};
use crate::core::types::int::IntRef;
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

/// A number that has its digits, and waits for punctuation and padding.
#[derive(Default)]
struct Parts<'a> {
    negative: bool,
    prefix: &'static str,
    digits: &'a [u8],
    /// The digits after the point, if there is a point.
    fraction: Option<&'a [u8]>,
    suffix: &'a [u8],
}

impl<'a> Parts<'a> {
    fn of_float(text: &'a [u8]) -> Parts<'a> {
        let leading_digits =
            |text: &'a [u8]| text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let (digits, rest) = leading_digits(text.strip_prefix(b"-").unwrap_or(text));
        let (fraction, suffix) = rest.strip_prefix(b".").map(leading_digits).unzip();
        Parts { negative: text.starts_with(b"-"), prefix: "", digits, fraction, suffix: suffix.unwrap_or(rest) }
    }
}

impl Spec {
    fn write_parts(&self, vm: &mut Vm, out: &mut StrBuilder, parts: Parts<'_>) -> PyResult<()> {
        let punctuation = Punctuation::of(vm, self)?;
        let sign = match self.sign {
            _ if parts.negative => "-",
            Some(Sign::Plus) => "+",
            Some(Sign::Space) => " ",
            _ => "",
        };
        let point = if parts.fraction.is_some() { &*punctuation.point } else { b"" };
        let fraction = Punctuation::group_fraction(parts.fraction.unwrap_or_default(), self.fraction_grouping);
        let others =
            sign.len() + parts.prefix.len() + count_characters(point) + fraction.len() + count_characters(parts.suffix);
        let align = self.align.unwrap_or(if self.zero_pad { Align::AfterSign } else { Align::Right });
        let pads_with_digits = align == Align::AfterSign && self.fill_character() == b'0'.into();
        let least_len = if pads_with_digits { self.width.saturating_sub(others) } else { 0 };
        let digits = punctuation.group(parts.digits, least_len)?;
        let len = others + count_characters(&digits);
        let inner_fill = if align == Align::AfterSign { self.width.saturating_sub(len) } else { 0 };
        self.pad(out, align, len + inner_fill, |out| {
            out.push(sign)?;
            out.push(parts.prefix)?;
            self.push_fill(out, inner_fill)?;
            [&digits, point, &fraction, parts.suffix].into_iter().try_for_each(|piece| out.push_encoded(piece))
        })
    }

    /// Writes an integer in the base that the kind names. A precision is the least number of digits.
    pub fn write_int(&self, vm: &mut Vm, out: &mut StrBuilder, value: IntRef<'_>) -> PyResult<()> {
        let (radix, prefix) = match self.ascii_kind(b'd') {
            b'b' => (2, "0b"),
            b'o' => (8, "0o"),
            b'x' => (16, "0x"),
            b'X' => (16, "0X"),
            _ => (10, ""),
        };
        let mut digits = value.digits(vm, radix)?;
        if prefix == "0X" {
            digits.make_ascii_uppercase();
        }
        if let Some(zeros) = self.precision.and_then(|least| least.checked_sub(digits.len())) {
            digits.make_room(zeros)?;
            digits.insert_many(0, std::iter::repeat_n(b'0', zeros));
        }
        let prefix = if self.alternate { prefix } else { "" };
        self.write_parts(vm, out, Parts { negative: value.is_negative(), prefix, digits: &digits, ..Parts::default() })
    }

    /// `int.__format__`
    pub(crate) fn format_int(
        &self,
        vm: &mut Vm,
        out: &mut StrBuilder,
        object: ValueRef<'_>,
        value: IntRef<'_>,
    ) -> PyResult<()> {
        let refuse = |what: &str, kind: &str| Err(error!(ValueError, "{what} not allowed {kind}"));
        match self.ascii_kind(b'd') {
            b'e' | b'E' | b'f' | b'F' | b'g' | b'G' | b'%' => {
                let value = vm.to_f64(object)?;
                self.write_float(vm, out, value)
            }
            kind if !b"bcdnoxX".contains(&kind) => Err(self.unknown_kind(object)),
            _ if self.precision.is_some() => refuse("Precision", "in integer format specifier"),
            _ if self.no_negative_zero => refuse("Negative zero coercion (z)", "in integer format specifier"),
            b'c' if self.sign.is_some() => refuse("Sign", "with integer format specifier 'c'"),
            b'c' if self.alternate => refuse("Alternate form (#)", "with integer format specifier 'c'"),
            b'c' => match vm.to_integer::<i64>(object, "long")? {
                code @ 0..0x11_0000 => {
                    self.write_parts(vm, out, Parts { suffix: encode(code as u32, &mut [0; 4]), ..Parts::default() })
                }
                _ => Err(error!(OverflowError, "%c arg not in range(0x110000)")),
            },
            _ => self.write_int(vm, out, value),
        }
    }

    fn float_text(&self, value: f64, keeps_point: bool) -> PyResult<Text> {
        if self.precision.is_some_and(|precision| precision > i32::MAX as usize) {
            return Err(error!(ValueError, "precision too big"));
        }
        let (kind, precision) = (self.ascii_kind(0), self.precision.unwrap_or(6));
        let notation = match kind.to_ascii_lowercase() {
            b'e' => Notation::Scientific(precision),
            b'f' | b'%' => Notation::Fixed(precision),
            0 if self.precision.is_none() => Notation::Shortest,
            _ => Notation::General(precision.max(1)),
        };
        let style = Style {
            notation,
            alternate: self.alternate,
            keeps_point: keeps_point && kind == 0,
            no_negative_zero: self.no_negative_zero,
        };
        let mut text = style.write(if kind == b'%' { value * 100.0 } else { value })?;
        text.extend((kind == b'%').then_some(b'%'));
        if kind.is_ascii_uppercase() {
            text.make_ascii_uppercase();
        }
        Ok(text)
    }

    /// Writes a float in the notation that the kind names.
    pub fn write_float(&self, vm: &mut Vm, out: &mut StrBuilder, value: f64) -> PyResult<()> {
        self.write_parts(vm, out, Parts::of_float(&self.float_text(value, true)?))
    }

    /// `float.__format__`
    pub(crate) fn format_float(
        &self,
        vm: &mut Vm,
        out: &mut StrBuilder,
        object: ValueRef<'_>,
        value: f64,
    ) -> PyResult<()> {
        if !b"\0eEfFgGn%".contains(&self.ascii_kind(0)) {
            return Err(self.unknown_kind(object));
        }
        self.write_float(vm, out, value)
    }

    /// `complex.__format__`
    pub(crate) fn format_complex(
        &self,
        vm: &mut Vm,
        out: &mut StrBuilder,
        object: ValueRef<'_>,
        value: C64,
    ) -> PyResult<()> {
        let kind = self.ascii_kind(0);
        if !b"\0eEfFgGn".contains(&kind) {
            return Err(self.unknown_kind(object));
        }
        if self.fill_character() == b'0'.into() {
            return Err(error!(ValueError, "Zero padding is not allowed in complex format specifier"));
        }
        if self.align == Some(Align::AfterSign) {
            return Err(error!(ValueError, "'=' alignment flag is not allowed in complex format specifier"));
        }
        let has_real = kind != 0 || value.re.to_bits() != 0;
        let (open, close) = if has_real && kind == 0 { ("(", "j)") } else { ("", "j") };
        let (mut text, mut unpadded) = (StrBuilder::default(), Spec { width: 0, ..*self });
        text.push(open)?;
        if has_real {
            unpadded.write_parts(vm, &mut text, Parts::of_float(&self.float_text(value.re, false)?))?;
            unpadded.sign = Some(Sign::Plus);
        }
        unpadded.write_parts(vm, &mut text, Parts::of_float(&self.float_text(value.im, false)?))?;
        text.push(close)?;
        self.pad(out, Align::Right, count_characters(text.as_bytes()), |out| out.push_encoded(text.as_bytes()))
    }
}
