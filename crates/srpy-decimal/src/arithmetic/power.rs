//! Powers.
//!
//! A power with a fractional exponent can be exact, as `4 ** 0.5` is. One that agrees with a short number to far more
//! digits than the precision and its operands have is taken to be that number. The specification allows a whole unit
//! of error here.

use num_bigint::BigUint;
use num_traits::Zero;

use super::{Arithmetic, Outcome};
use crate::fixed_point::{exponential, logarithm, out_of_range};
use crate::natural::reserve;
use crate::{Conditions, Decimal, Natural, Rounding};

/// The product, cut to `digits` digits.
fn product(left: &Decimal, right: &Decimal, digits: i64) -> Decimal {
    let coefficient = left.coefficient.times(&right.coefficient);
    Decimal::finite(left.is_negative != right.is_negative, coefficient, left.exponent + right.exponent)
        .truncated(digits)
}

/// The decimal logarithm, roughly.
fn magnitude(coefficient: &Natural) -> f64 {
    let head = Decimal::finite(false, coefficient.clone(), 0).truncated(18);
    (head.inline().unwrap_or(1) as f64).log10() + head.exponent as f64
}

/// The power of a positive number, with a relative error below `10^-digits`.
fn approximate_integer_power(base: &Decimal, count: i64, digits: i64) -> Decimal {
    let size = (magnitude(&base.coefficient) + base.exponent as f64) * count as f64;
    if size.abs() > 2.5e18 {
        return out_of_range(size < 0.0, digits);
    }
    // An early error is magnified as many times as the exponent says.
    let working = digits + Natural::from(u128::from(count.unsigned_abs())).digits() + 3;
    let mut base = base.clone().truncated(working);
    if count < 0 {
        let places = working + base.coefficient.digits();
        base = Decimal::finite(
            false,
            Natural::ONE.padded(places).divided_by(&base.coefficient).0,
            -base.exponent - places,
        );
    }
    (0..=count.unsigned_abs().ilog2()).rfold(Decimal::ONE, |result, bit| {
        let square = product(&result, &result, working);
        if count.unsigned_abs() >> bit & 1 == 1 { product(&square, &base, working) } else { square }
    })
}

fn bounded_product(exponent: i64, count: i64) -> i64 {
    exponent.saturating_mul(count).clamp(-Decimal::EXPONENT_BOUND, Decimal::EXPONENT_BOUND)
}

impl Arithmetic {
    pub fn power(&mut self, base: &Decimal, exponent: &Decimal) -> Outcome {
        if let Some(nan) = self.propagate_nan(&[base, exponent]) {
            return nan;
        } else if exponent.is_zero() {
            return if base.is_zero() { self.invalid() } else { Ok(Decimal::ONE) };
        } else if base.is_negative && !base.is_zero() && !exponent.is_integer() {
            return self.invalid();
        }
        let is_negative = base.is_negative && exponent.is_odd_integer();
        let size = base.compare_magnitudes(&Decimal::ONE);
        if size.is_eq() && !exponent.is_integer() {
            self.conditions |= Conditions::INEXACT | Conditions::ROUNDED;
            return Decimal::ONE.rescaled(1 - self.context.precision, Rounding::Down);
        } else if base.is_zero() || base.is_infinite() || exponent.is_infinite() {
            let vanishes = size.is_lt() != exponent.is_negative;
            return Ok(if vanishes { Decimal::zero(is_negative, 0) } else { Decimal::infinity(is_negative) });
        }
        let base = base.with_sign(false);
        let stripped = base.clone().stripped_to(i64::MAX);
        match exponent.to_i64() {
            Some(count) => self.integer_power(is_negative, &base, &stripped, count),
            // Only the sign of such a count matters.
            None if stripped.coefficient == Natural::ONE && exponent.is_integer() => self.integer_power(
                is_negative,
                &base,
                &stripped,
                if exponent.is_negative { -i64::MAX } else { i64::MAX },
            ),
            None => self.general_power(is_negative, &stripped, exponent),
        }
    }

    /// `stripped` is the base without zeros at the end.
    fn integer_power(&mut self, is_negative: bool, base: &Decimal, stripped: &Decimal, count: i64) -> Outcome {
        let (precision, digits) =
            (self.context.precision, magnitude(&stripped.coefficient) * count.unsigned_abs() as f64);
        // A longer power, or its reciprocal, cannot be a number at which the rounding changes.
        if digits > 3.0 * (precision + 2) as f64 {
            let approximate = |digits| Ok(approximate_integer_power(stripped, count, digits).with_sign(is_negative));
            return self.round_approximation(i64::MAX, approximate);
        }
        reserve(digits as i64)?;
        let (coefficient, exponent) =
            (stripped.coefficient.power(count.unsigned_abs()), bounded_product(stripped.exponent, count));
        if count < 0 {
            return self.divide(
                &Decimal::finite(is_negative, Natural::ONE, exponent),
                &Decimal::finite(false, coefficient, 0),
            );
        }
        // The zeros that repeated multiplication would give, but only one more than will be kept.
        let zeros = bounded_product(stripped.exponent - base.exponent, count)
            .min((precision + 1 - coefficient.digits()).max(0));
        self.round(Decimal::finite(is_negative, coefficient.shifted_left(zeros)?, exponent - zeros))
    }

    fn general_power(&mut self, is_negative: bool, base: &Decimal, exponent: &Decimal) -> Outcome {
        let scaled_logarithm =
            |digits| Ok(product(&logarithm(base, false, digits)?, &exponent.clone().truncated(digits), digits));
        let rough = scaled_logarithm(3)?;
        if self.is_negligible(&rough) {
            return self.nearly_one(is_negative, rough.is_negative);
        }
        let (whole_digits, operands) =
            (rough.adjusted().clamp(0, 20) + 2, base.coefficient.digits() + exponent.coefficient.digits());
        self.round_approximation(self.context.precision + operands + 50, |digits| {
            Ok(exponential(&scaled_logarithm(digits + whole_digits + 3)?, digits + 1).with_sign(is_negative))
        })
    }

    /// The remainder of a power, of integers alone. It is not in the specification.
    pub fn modular_power(&mut self, base: &Decimal, exponent: &Decimal, modulus: &Decimal) -> Outcome {
        if let Some(nan) = self.propagate_nan(&[base, exponent, modulus]) {
            return nan;
        }
        let is_defined = [base, exponent, modulus].iter().all(|operand| operand.is_integer())
            && if exponent.is_zero() { !base.is_zero() } else { !exponent.is_negative };
        if !is_defined || modulus.is_zero() || modulus.adjusted() >= self.context.precision {
            return self.invalid();
        }
        let whole = |number: &Decimal| number.rescaled(0, Rounding::Down).map(|number| number.coefficient.to_binary());
        let (modulus, scaled) = (whole(modulus)?, base.clone().stripped_to(i64::MAX));
        let tens = BigUint::from(10_u8).modpow(&BigUint::from(scaled.exponent.unsigned_abs()), &modulus);
        let residue = scaled.coefficient.to_binary() * tens % &modulus;
        let result = if residue.is_zero() && !exponent.is_zero() {
            residue
        } else {
            residue.modpow(&whole(exponent)?, &modulus)
        };
        Ok(Decimal::finite(base.is_negative && exponent.is_odd_integer(), Natural::from_binary(&result), 0))
    }
}
