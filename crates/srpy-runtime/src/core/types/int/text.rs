//! Integers to and from text.

use std::borrow::Cow;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use num_bigint::BigInt;
use num_traits::Signed;
use smallvec::SmallVec;

use super::long::{compute, divide, multiply};
use super::{Int, IntRef};
use crate::base::text::BytesExt;
use crate::base::text::unicode::{decimal_value, is_space};
use crate::core::types::bytes::try_to_vec;
use crate::prelude::*;

/// No limit on digits is lower than this.
const ALWAYS_ALLOWED: usize = 640;

/// `sys.get_int_max_str_digits()`
#[derive(Object)]
struct DigitLimit(AtomicUsize);

impl Default for DigitLimit {
    fn default() -> Self {
        DigitLimit(4300.into())
    }
}

/// The limit, if `digits` is beyond it.
fn exceeded_limit(vm: &mut Vm, digits: usize) -> Option<usize> {
    (digits > ALWAYS_ALLOWED).then(|| Int::max_str_digits(vm)).filter(|&limit| limit != 0 && digits > limit)
}

fn too_many_digits(limit: usize, detail: &str) -> PyErr {
    error!(
        ValueError,
        "Exceeds the limit ({limit} digits) for integer string conversion{detail}; \
         use sys.set_int_max_str_digits() to increase the limit"
    )
}

fn trim(text: &[u8]) -> &[u8] {
    let is_text = |byte: &u8| !matches!(byte, b' ' | b'\t'..=b'\r');
    let start = text.iter().position(is_text).unwrap_or(text.len());
    &text[start..text.iter().rposition(is_text).map_or(start, |last| last + 1)]
}

/// The text of a string or of bytes, as the parsers of numbers read it: trimmed, with ASCII for all digits and spaces.
pub(crate) fn numeral_of<'a>(vm: &mut Vm, object: ValueRef<'a>) -> PyResult<Option<Cow<'a, [u8]>>> {
    let Some(text) = object.downcast::<Str>().map(Ref::payload) else {
        return vm
            .try_bytes_like(object)
            .ok()
            .flatten()
            .map(|bytes| try_to_vec(trim(&bytes)).map(Cow::Owned))
            .transpose();
    };
    if text.is_ascii() {
        return Ok(Some(trim(text.as_bytes()).into()));
    }
    let to_ascii = |code: u32| match code {
        0..0x80 => code as u8,
        _ if is_space(code) => b' ',
        _ => decimal_value(code).map_or(b'?', |digit| b'0' + digit),
    };
    Ok(Some(trim(&text.code_points().map(to_ascii).collect::<Vec<_>>()).to_vec().into()))
}

/// `None` if an underscore is not between two digits.
pub(crate) fn without_underscores(text: &[u8], is_digit: fn(&u8) -> bool) -> Option<Cow<'_, [u8]>> {
    if !text.contains(&b'_') {
        return Some(text.into());
    }
    let is_digit_at = |index: usize| text.get(index).is_some_and(is_digit);
    let are_between = memchr::memchr_iter(b'_', text).all(|at| is_digit_at(at.wrapping_sub(1)) && is_digit_at(at + 1));
    are_between.then(|| text.iter().copied().filter(|&byte| byte != b'_').collect())
}

/// The radix that `text` is in, and its digits. A `base` of zero leaves the choice to the prefix.
fn split_prefix(text: &[u8], base: u32) -> Option<(u32, &[u8])> {
    let announced = match text {
        [b'0', b'x' | b'X', ..] => 16,
        [b'0', b'o' | b'O', ..] => 8,
        [b'0', b'b' | b'B', ..] => 2,
        _ => 0,
    };
    match (base, text) {
        (_, [_, _, digits @ ..]) if announced != 0 && (base == 0 || base == announced) => {
            Some((announced, digits.strip_prefix(b"_").unwrap_or(digits)))
        }
        (0, [b'0', rest @ ..]) if rest.iter().any(|byte| !b"0_".contains(byte)) => None,
        (0, _) => Some((10, text)),
        _ => Some((base, text)),
    }
}

/// `BigInt` converts this many digits at once. It takes quadratic time, and cannot be interrupted.
const PIECE: usize = 4000;

/// Converts long numbers half by half, at the powers `radix ** (PIECE << level)`.
struct Halving {
    radix: u32,
    /// Each is computed when it is first needed, so the steps start small.
    powers: Vec<BigInt>,
}

impl Halving {
    fn power(&mut self, vm: &mut Vm, level: usize) -> PyResult<&BigInt> {
        while self.powers.len() <= level {
            let next = match self.powers.last() {
                Some(last) => multiply(vm, last, last)?,
                None => num_traits::Pow::pow(BigInt::from(self.radix), PIECE),
            };
            self.powers.push(next);
        }
        Ok(&self.powers[level])
    }

    /// The value of ASCII digits.
    fn parse(&mut self, vm: &mut Vm, digits: &[u8]) -> PyResult<BigInt> {
        vm.check_interrupts()?;
        if digits.len() <= PIECE || self.radix.is_power_of_two() {
            return Ok(BigInt::parse_bytes(digits, self.radix).unwrap_or_default());
        }
        let level = ((digits.len() - 1) / PIECE).ilog2() as usize;
        let (high, low) = digits.split_at(digits.len() - (PIECE << level));
        let (high, low) = (self.parse(vm, high)?, self.parse(vm, low)?);
        let scale = self.power(vm, level)?;
        Ok(multiply(vm, &high, scale)? + low)
    }

    /// Adds the digits of `value`, which is not negative, with zeros in front up to `width`.
    fn write(&mut self, vm: &mut Vm, value: &BigInt, width: usize, out: &mut Vec<u8>) -> PyResult<()> {
        /// Below this many pieces, `BigInt` is the quicker, and takes no noticeable time.
        const WHOLE: usize = 32;
        vm.check_interrupts()?;
        // Never more than the true number of digits.
        let least_digits = (value.bits().saturating_sub(1) as f64 / f64::from(self.radix).log2()) as usize;
        if least_digits < WHOLE * PIECE || self.radix.is_power_of_two() {
            let digits = compute(vm, value.bits(), value.bits(), || value.magnitude().to_str_radix(self.radix))?;
            out.try_repeat(b"0", width.saturating_sub(digits.len()))?;
            return Ok(out.try_extend(digits.as_bytes())?);
        }
        let level = (least_digits * 2 / 3 / PIECE).ilog2() as usize;
        let scale = self.power(vm, level)?;
        let (high, low) = divide(vm, value, scale)?;
        self.write(vm, &high, width.saturating_sub(PIECE << level), out)?;
        self.write(vm, &low, PIECE << level, out)
    }
}

impl Int {
    /// The most decimal digits that a conversion takes. Zero is no limit.
    pub fn max_str_digits(vm: &mut Vm) -> usize {
        vm.interpreter_state::<DigitLimit>().0.load(Relaxed)
    }

    pub fn set_max_str_digits(vm: &mut Vm, limit: usize) {
        vm.interpreter_state::<DigitLimit>().0.store(limit, Relaxed);
    }

    /// Reads trimmed ASCII as `int()` does. `None` is for bad syntax.
    pub fn parse(vm: &mut Vm, text: &[u8], base: u32) -> PyResult<Option<Value>> {
        if base == 10 && (1..19).contains(&text.len()) && text.iter().all(u8::is_ascii_digit) {
            return Ok(Some(int(text.iter().fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0')))));
        }
        let negative = text.starts_with(b"-");
        let unsigned = if negative || text.starts_with(b"+") { &text[1..] } else { text };
        let Some((radix, digits)) = split_prefix(unsigned, base) else { return Ok(None) };
        let digits = without_underscores(digits, u8::is_ascii_alphanumeric).unwrap_or_default();
        let values = digits.iter().map(|&byte| char::from(byte).to_digit(radix));
        if digits.is_empty() || values.clone().any(|value| value.is_none()) {
            return Ok(None);
        }
        let append = |sum: i64, digit: u32| sum.checked_mul(radix.into())?.checked_add(digit.into());
        if let Some(magnitude) = values.clone().flatten().try_fold(0, append).filter(|_| digits.len() <= ALWAYS_ALLOWED)
        {
            return Ok(Some(int(if negative { -magnitude } else { magnitude })));
        }
        if let Some(limit) = exceeded_limit(vm, digits.len()).filter(|_| !radix.is_power_of_two()) {
            return Err(too_many_digits(limit, &format!(": value has {} digits", digits.len())));
        }
        Int::reserve(digits.len() as u64 * 8)?;
        let magnitude = Halving { radix, powers: Vec::new() }.parse(vm, &digits)?;
        Ok(Some(Int::from_big(if negative { -magnitude } else { magnitude })))
    }
}

/// The digits of `value`, at the end of `buffer`. There is always a byte to spare before them.
#[inline(always)]
pub(crate) fn small_digits(mut value: u64, radix: u64, buffer: &mut [u8; 65]) -> usize {
    let mut start = buffer.len();
    loop {
        start -= 1;
        buffer[start] = b"0123456789abcdef"[(value % radix) as usize];
        value /= radix;
        if value == 0 {
            return start;
        }
    }
}

impl IntRef<'_> {
    /// The digits of the magnitude, in a radix up to 16.
    pub fn digits(self, vm: &mut Vm, radix: u32) -> PyResult<SmallVec<[u8; 32]>> {
        let value = match self {
            IntRef::Small(value) => {
                let (magnitude, mut buffer) = (value.unsigned_abs(), [0; 65]);
                let start = match radix {
                    10 => small_digits(magnitude, 10, &mut buffer),
                    _ => small_digits(magnitude, radix.into(), &mut buffer),
                };
                return Ok(SmallVec::from_slice(&buffer[start..]));
            }
            IntRef::Big(value) => value,
        };
        let check = |vm: &mut Vm, digits: usize| match exceeded_limit(vm, digits).filter(|_| radix == 10) {
            Some(limit) => Err(too_many_digits(limit, "")),
            None => Ok(()),
        };
        // Never more than the true number of digits.
        check(vm, value.bits() as usize * 3 / 10)?;
        Int::reserve(value.bits().saturating_mul(2))?;
        let (magnitude, mut digits) =
            (if value.is_negative() { Cow::Owned(-value) } else { Cow::Borrowed(value) }, Vec::new());
        Halving { radix, powers: Vec::new() }.write(vm, &magnitude, 0, &mut digits)?;
        check(vm, digits.len())?;
        Ok(digits.into())
    }

    /// The sign, `prefix` and the digits.
    pub fn to_text(self, vm: &mut Vm, radix: u32, prefix: &str) -> PyResult<Owned<Str>> {
        if let (IntRef::Small(value), 10, "") = (self, radix, prefix) {
            let mut buffer = [b'-'; 65];
            let start = small_digits(value.unsigned_abs(), 10, &mut buffer) - usize::from(value < 0);
            return Str::from_ascii(&buffer[start..]);
        }
        let (sign, digits) = (if self.is_negative() { "-" } else { "" }, self.digits(vm, radix)?);
        let parts = [sign.as_bytes(), prefix.as_bytes(), &digits];
        Str::build(Str::blueprint(), &parts, parts.iter().map(|part| part.len()).sum())
    }
}
