//! Numbers, and what can be said of them without a context.

use std::cmp::Ordering;

use num_bigint::{BigInt, Sign};

use crate::natural::{Rest, shift_inline};
use crate::{Context, Natural, Notation, Rounding, TooLarge};

/// In the specification's total order of magnitudes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Finite,
    Infinite,
    SignalingNan,
    QuietNan,
}

/// `==` compares representations. Only a finite number has an exponent other than zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decimal {
    /// The payload of a NaN.
    pub coefficient: Natural,
    pub exponent: i64,
    pub is_negative: bool,
    pub kind: Kind,
}

impl From<i64> for Decimal {
    #[inline]
    fn from(value: i64) -> Decimal {
        Decimal::finite(value < 0, Natural::short(value.unsigned_abs().into()), 0)
    }
}

impl From<&BigInt> for Decimal {
    fn from(value: &BigInt) -> Decimal {
        Decimal::finite(value.sign() == Sign::Minus, Natural::from_binary(value.magnitude()), 0)
    }
}

/// Exactly. A NaN loses its sign.
impl From<f64> for Decimal {
    fn from(value: f64) -> Decimal {
        let is_negative = value.is_sign_negative();
        if !value.is_finite() {
            return if value.is_nan() { Decimal::NAN } else { Decimal::infinity(is_negative) };
        } else if value == 0.0 {
            return Decimal::zero(is_negative, 0);
        }
        let (mantissa, exponent, _) = num_traits::Float::integer_decode(value);
        let twos = i64::from(exponent) + i64::from(mantissa.trailing_zeros());
        let odd = Natural::short((mantissa >> mantissa.trailing_zeros()).into());
        let factor = Natural::short(if twos < 0 { 5 } else { 2 }).power(twos.unsigned_abs());
        Decimal::finite(is_negative, odd.times(&factor), twos.min(0))
    }
}

impl Decimal {
    pub const ONE: Decimal = Decimal::finite(false, Natural::ONE, 0);
    pub const NAN: Decimal =
        Decimal { coefficient: Natural::ZERO, exponent: 0, is_negative: false, kind: Kind::QuietNan };
    /// Beyond every context. An exponent from outside is clamped to it, so that arithmetic on it cannot overflow.
    pub const EXPONENT_BOUND: i64 = 4_000_000_000_000_000_000;

    #[inline(always)]
    pub const fn finite(is_negative: bool, coefficient: Natural, exponent: i64) -> Decimal {
        Decimal { coefficient, exponent, is_negative, kind: Kind::Finite }
    }

    pub const fn zero(is_negative: bool, exponent: i64) -> Decimal {
        Decimal::finite(is_negative, Natural::ZERO, exponent)
    }

    pub const fn infinity(is_negative: bool) -> Decimal {
        Decimal { coefficient: Natural::ZERO, exponent: 0, is_negative, kind: Kind::Infinite }
    }

    pub fn with_sign(&self, is_negative: bool) -> Decimal {
        Decimal { is_negative, ..self.clone() }
    }

    /// The coefficient, if the number is finite and that is short.
    #[inline(always)]
    pub(crate) fn inline(&self) -> Option<u128> {
        self.coefficient.inline().filter(|_| self.is_finite())
    }

    #[inline]
    pub fn is_finite(&self) -> bool {
        self.kind == Kind::Finite
    }

    #[inline]
    pub fn is_infinite(&self) -> bool {
        self.kind == Kind::Infinite
    }

    #[inline]
    pub fn is_nan(&self) -> bool {
        self.kind > Kind::Infinite
    }

    #[inline]
    pub fn is_signaling(&self) -> bool {
        self.kind == Kind::SignalingNan
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        self.inline() == Some(0)
    }

    pub fn is_integer(&self) -> bool {
        self.is_finite()
            && (self.exponent >= 0 || self.is_zero() || self.coefficient.trailing_zeros() >= -self.exponent)
    }

    pub(crate) fn is_odd_integer(&self) -> bool {
        self.is_integer() && self.exponent <= 0 && self.coefficient.clone().without_digits(-self.exponent).is_odd()
    }

    pub fn is_normal(&self, context: &Context) -> bool {
        self.is_finite() && !self.is_zero() && self.adjusted() >= context.min_exponent
    }

    pub fn is_subnormal(&self, context: &Context) -> bool {
        self.is_finite() && !self.is_zero() && self.adjusted() < context.min_exponent
    }

    pub fn class(&self, context: &Context) -> &'static str {
        let names = match self.kind {
            Kind::SignalingNan => ["sNaN"; 2],
            Kind::QuietNan => ["NaN"; 2],
            Kind::Infinite => ["+Infinity", "-Infinity"],
            Kind::Finite if self.is_zero() => ["+Zero", "-Zero"],
            Kind::Finite if self.is_normal(context) => ["+Normal", "-Normal"],
            Kind::Finite => ["+Subnormal", "-Subnormal"],
        };
        names[usize::from(self.is_negative)]
    }

    /// The exponent of the first digit.
    #[inline]
    pub fn adjusted(&self) -> i64 {
        self.exponent + self.coefficient.digits() - 1
    }

    pub fn has_same_quantum(&self, other: &Decimal) -> bool {
        (self.is_nan() && other.is_nan()) || (self.kind == other.kind && self.exponent == other.exponent)
    }

    /// Without zeros at the end of its coefficient, but with an exponent of at most `limit`.
    pub fn stripped_to(self, limit: i64) -> Decimal {
        let zeros = self.coefficient.trailing_zeros().min(limit.saturating_sub(self.exponent)).max(0);
        Decimal { exponent: self.exponent + zeros, coefficient: self.coefficient.without_digits(zeros), ..self }
    }

    /// Neither may be a NaN.
    #[inline]
    pub fn compare_magnitudes(&self, other: &Decimal) -> Ordering {
        if let Some((left, right, _)) = self.align_inline(other) {
            return left.cmp(&right);
        }
        if !self.is_finite() || !other.is_finite() {
            return self.kind.cmp(&other.kind);
        } else if self.is_zero() || other.is_zero() {
            return other.is_zero().cmp(&self.is_zero());
        }
        self.adjusted().cmp(&other.adjusted()).then_with(|| match self.exponent - other.exponent {
            0 => self.coefficient.cmp(&other.coefficient),
            gap @ 1.. => self.coefficient.padded(gap).cmp(&other.coefficient),
            gap => self.coefficient.cmp(&other.coefficient.padded(-gap)),
        })
    }

    /// Both coefficients at the smaller exponent, and that, if they are short there.
    #[inline(always)]
    pub(crate) fn align_inline(&self, other: &Decimal) -> Option<(u128, u128, i64)> {
        let (left, right) = (self.inline()?, other.inline()?);
        Some(match self.exponent - other.exponent {
            0 => (left, right, self.exponent),
            gap @ 1.. => (shift_inline(left, gap)?, right, other.exponent),
            gap => (left, shift_inline(right, -gap)?, self.exponent),
        })
    }

    /// By value. Neither may be a NaN.
    #[inline]
    pub fn compare(&self, other: &Decimal) -> Ordering {
        match (self.is_negative, other.is_negative) {
            (false, false) => self.compare_magnitudes(other),
            (true, true) => other.compare_magnitudes(self),
            _ if self.is_zero() && other.is_zero() => Ordering::Equal,
            (left, right) => right.cmp(&left),
        }
    }

    /// By representation.
    pub fn compare_total(&self, other: &Decimal) -> Ordering {
        let order = self.compare_total_magnitudes(other);
        other.is_negative.cmp(&self.is_negative).then(if self.is_negative { order.reverse() } else { order })
    }

    pub fn compare_total_magnitudes(&self, other: &Decimal) -> Ordering {
        self.kind.cmp(&other.kind).then_with(|| match self.kind {
            Kind::Finite => self.compare_magnitudes(other).then(self.exponent.cmp(&other.exponent)),
            _ => self.coefficient.cmp(&other.coefficient),
        })
    }

    /// A finite number with another exponent, and with as many digits as that takes.
    pub fn rescaled(&self, exponent: i64, rounding: Rounding) -> Result<Decimal, TooLarge> {
        self.rescale(exponent, rounding).map(|(rescaled, _)| rescaled)
    }

    #[inline]
    pub(crate) fn rescale(&self, exponent: i64, rounding: Rounding) -> Result<(Decimal, Rest), TooLarge> {
        let (mut kept, rest) = match self.exponent - exponent {
            gap @ 0.. => (self.coefficient.shifted_left(gap)?, Rest::Zero),
            gap => self.coefficient.clone().shifted_right(-gap),
        };
        if rounding.increments(self.is_negative, &kept, rest) {
            kept = kept.plus(&Natural::ONE);
        }
        Ok((Decimal::finite(self.is_negative, kept, exponent), rest))
    }

    /// The first digits of a finite number.
    pub(crate) fn truncated(self, digits: i64) -> Decimal {
        let excess = (self.coefficient.digits() - digits).max(0);
        Decimal { exponent: self.exponent + excess, coefficient: self.coefficient.without_digits(excess), ..self }
    }

    /// The value of an integer, if it fits.
    pub(crate) fn to_i64(&self) -> Option<i64> {
        if !self.is_integer() || (self.adjusted() > 18 && !self.is_zero()) {
            return None;
        }
        let magnitude = i64::try_from(self.rescaled(0, Rounding::Down).ok()?.inline()?).ok()?;
        Some(if self.is_negative { -magnitude } else { magnitude })
    }

    /// The coefficient, with the sign.
    pub fn signed_coefficient(&self) -> BigInt {
        BigInt::from_biguint(if self.is_negative { Sign::Minus } else { Sign::Plus }, self.coefficient.to_binary())
    }

    /// The nearest binary float.
    pub fn to_f64(&self) -> f64 {
        let magnitude = match self.inline() {
            _ if self.is_nan() => f64::NAN,
            // Both operands are exact, so there is one rounding.
            Some(value @ ..0x20_0000_0000_0000) if (-22..=0).contains(&self.exponent) => {
                value as u64 as f64 / crate::natural::POWERS[-self.exponent as usize] as f64
            }
            _ => self.with_sign(false).to_text(Notation::Scientific, false).parse().unwrap_or(f64::NAN),
        };
        if self.is_negative { -magnitude } else { magnitude }
    }
}
