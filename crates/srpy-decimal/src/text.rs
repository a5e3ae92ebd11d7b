//! The specification's syntax for numbers.

use crate::{Decimal, Kind, Natural};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Notation {
    Scientific,
    /// An exponent is a multiple of three.
    Engineering,
}

fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'+' | b'-'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

fn parse_exponent(text: &[u8]) -> Option<i64> {
    let (is_negative, text) = split_sign(text);
    let (digits @ [_, ..], []) = split_digits(text) else { return None };
    let value =
        digits.iter().fold(0_i64, |value, digit| value.saturating_mul(10).saturating_add((digit - b'0').into()));
    Some(value.min(Decimal::EXPONENT_BOUND) * if is_negative { -1 } else { 1 })
}

fn parse_special(is_negative: bool, text: &[u8]) -> Option<Decimal> {
    let (word, payload) = text.split_at(text.iter().take_while(|byte| byte.is_ascii_alphabetic()).count());
    let kind = match &word.to_ascii_lowercase()[..] {
        b"inf" | b"infinity" if payload.is_empty() => Kind::Infinite,
        b"nan" => Kind::QuietNan,
        b"snan" => Kind::SignalingNan,
        _ => return None,
    };
    let (digits, []) = split_digits(payload) else { return None };
    Some(Decimal { coefficient: Natural::from_digits(digits, &[]), exponent: 0, is_negative, kind })
}

/// Writes into a buffer that is full of zero digits.
struct Writer<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl Writer<'_> {
    #[inline]
    fn take(&mut self, len: usize) -> &mut [u8] {
        self.len += len;
        &mut self.buffer[self.len - len..self.len]
    }

    #[inline]
    fn push(&mut self, text: &[u8]) {
        self.take(text.len()).copy_from_slice(text);
    }

    #[inline]
    fn push_digits(&mut self, number: &Natural) {
        number.write_digits(self.take(number.digits() as usize));
    }
}

impl Decimal {
    /// Exactly, apart from an exponent beyond [`Decimal::EXPONENT_BOUND`].
    pub fn parse(text: &[u8]) -> Option<Decimal> {
        let (is_negative, text) = split_sign(text);
        let (whole, rest) = split_digits(text);
        let (fraction, rest) = rest.strip_prefix(b".").map_or((&[][..], rest), split_digits);
        let exponent = match rest {
            _ if whole.is_empty() && fraction.is_empty() => return parse_special(is_negative, text),
            [] => 0,
            [b'e' | b'E', exponent @ ..] => parse_exponent(exponent)?,
            _ => return None,
        };
        Some(Decimal::finite(is_negative, Natural::from_digits(whole, fraction), exponent - fraction.len() as i64))
    }

    pub fn to_text(&self, notation: Notation, has_capitals: bool) -> String {
        self.with_text(notation, has_capitals, |text| String::from_utf8_lossy(text).into_owned())
    }

    /// Lends its text, which is ASCII. A short number allocates nothing.
    #[inline]
    pub fn with_text<R>(&self, notation: Notation, has_capitals: bool, take: impl FnOnce(&[u8]) -> R) -> R {
        /// For a sign, a point, leading zeros and an exponent.
        const MARGIN: usize = 32;
        let (mut short, mut long) = ([b'0'; 72], Vec::new());
        let buffer = short.get_mut(..self.coefficient.digits() as usize + MARGIN).unwrap_or_else(|| {
            long.resize(self.coefficient.digits() as usize + MARGIN, b'0');
            &mut long
        });
        let mut out = Writer { buffer, len: 0 };
        self.write(&mut out, notation, has_capitals);
        take(&out.buffer[..out.len])
    }

    fn write(&self, out: &mut Writer<'_>, notation: Notation, has_capitals: bool) {
        if self.is_negative {
            out.push(b"-");
        }
        match self.kind {
            Kind::Finite => return self.write_finite(out, notation, has_capitals),
            Kind::Infinite => out.push(b"Infinity"),
            Kind::SignalingNan => out.push(b"sNaN"),
            Kind::QuietNan => out.push(b"NaN"),
        }
        if !self.coefficient.is_zero() {
            out.push_digits(&self.coefficient);
        }
    }

    #[inline]
    fn write_finite(&self, out: &mut Writer<'_>, notation: Notation, has_capitals: bool) {
        let (digits, adjusted) = (self.coefficient.digits(), self.adjusted());
        let shown_exponent = match notation {
            _ if self.exponent <= 0 && adjusted >= -6 => 0,
            Notation::Scientific => adjusted,
            Notation::Engineering if self.is_zero() => adjusted + (-adjusted).rem_euclid(3),
            Notation::Engineering => adjusted - adjusted.rem_euclid(3),
        };
        let before_point = adjusted + 1 - shown_exponent;
        if before_point <= 0 {
            out.push(b"0.");
            out.take(-before_point as usize);
            out.push_digits(&self.coefficient);
        } else if before_point >= digits {
            out.push_digits(&self.coefficient);
            out.take((before_point - digits) as usize);
        } else {
            let (text, point) = (out.take(digits as usize + 1), before_point as usize);
            self.coefficient.write_digits(&mut text[1..]);
            text.copy_within(1..=point, 0);
            text[point] = b'.';
        }
        if shown_exponent != 0 {
            out.push(&[if has_capitals { b'E' } else { b'e' }, if shown_exponent < 0 { b'-' } else { b'+' }]);
            out.push_digits(&Natural::short(shown_exponent.unsigned_abs().into()));
        }
    }
}
