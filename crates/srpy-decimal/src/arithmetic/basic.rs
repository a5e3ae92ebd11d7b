//! Signs, sums and products.

use std::cmp::Ordering;

use super::{Arithmetic, Outcome};
use crate::natural::reserve;
use crate::{Decimal, Natural, Rounding};

impl Arithmetic {
    pub fn plus(&mut self, number: &Decimal) -> Outcome {
        self.signed(number, number.is_negative)
    }

    pub fn minus(&mut self, number: &Decimal) -> Outcome {
        self.signed(number, !number.is_negative)
    }

    pub fn abs(&mut self, number: &Decimal) -> Outcome {
        self.signed(number, false)
    }

    fn signed(&mut self, number: &Decimal, is_negative: bool) -> Outcome {
        let is_negative = if number.is_zero() { self.sign_of_zero(false, is_negative) } else { is_negative };
        self.propagate_nan(&[number]).unwrap_or_else(|| self.apply(number.with_sign(is_negative)))
    }

    /// Whether a sum of zero is negative, given whether its terms are.
    #[inline]
    fn sign_of_zero(&self, left: bool, right: bool) -> bool {
        if left == right { left } else { self.context.rounding == Rounding::Floor }
    }

    #[inline]
    pub fn add(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        self.sum(left, right, right.is_negative)
    }

    #[inline]
    pub fn subtract(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        self.sum(left, right, !right.is_negative)
    }

    /// `right` counts as having the sign `is_minus`.
    #[inline(always)]
    fn sum(&mut self, left: &Decimal, right: &Decimal, is_minus: bool) -> Outcome {
        let Some((a, b, exponent)) = left.align_inline(right) else { return self.long_sum(left, right, is_minus) };
        let (is_negative, value) = match a.cmp(&b) {
            _ if left.is_negative == is_minus => (is_minus, a + b),
            Ordering::Greater => (left.is_negative, a - b),
            Ordering::Less => (is_minus, b - a),
            Ordering::Equal => (self.sign_of_zero(left.is_negative, is_minus), 0),
        };
        self.round_inline(is_negative, value, exponent, false)
    }

    #[inline(never)]
    fn long_sum(&mut self, left: &Decimal, right: &Decimal, is_minus: bool) -> Outcome {
        if let Some(nan) = self.propagate_nan(&[left, right]) {
            return nan;
        }
        match (left.is_infinite(), right.is_infinite()) {
            (true, true) if left.is_negative != is_minus => return self.invalid(),
            (true, _) => return Ok(left.clone()),
            (_, true) => return Ok(Decimal::infinity(is_minus)),
            _ => {}
        }
        let mut terms = [(left, left.is_negative), (right, is_minus)];
        if left.exponent < right.exponent {
            terms.reverse();
        }
        let [(high, high_sign), (mut low, low_sign)] = terms;
        // A term that lies wholly below this place only tips the rounding, so any smaller one can stand for it.
        let negligible = high.exponent.min(high.adjusted() - self.context.precision - 1) - 1;
        let stand_in;
        if !high.is_zero() && low.adjusted() < negligible {
            stand_in = Decimal::finite(false, if low.is_zero() { Natural::ZERO } else { Natural::ONE }, negligible);
            low = &stand_in;
        }
        let (a, b) = (high.coefficient.shifted_left(high.exponent - low.exponent)?, &low.coefficient);
        let (is_negative, coefficient) = match a.cmp(b) {
            _ if high_sign == low_sign => (high_sign, a.plus(b)),
            Ordering::Greater => (high_sign, a.minus(b)),
            Ordering::Less => (low_sign, b.clone().minus(&a)),
            Ordering::Equal => (self.sign_of_zero(high_sign, low_sign), Natural::ZERO),
        };
        self.round(Decimal::finite(is_negative, coefficient, low.exponent))
    }

    #[inline]
    pub fn multiply(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        match left.inline().zip(right.inline()).and_then(|(a, b)| a.checked_mul(b)) {
            Some(value) => {
                self.round_inline(left.is_negative != right.is_negative, value, left.exponent + right.exponent, false)
            }
            None => self.exact_product(left, right).and_then(|product| self.apply(product)),
        }
    }

    #[inline(never)]
    fn exact_product(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        let is_negative = left.is_negative != right.is_negative;
        if left.is_finite() && right.is_finite() {
            reserve(left.coefficient.digits() + right.coefficient.digits())?;
            return Ok(Decimal::finite(
                is_negative,
                left.coefficient.times(&right.coefficient),
                left.exponent + right.exponent,
            ));
        }
        match self.propagate_nan(&[left, right]) {
            Some(nan) => nan,
            None if left.is_zero() || right.is_zero() => self.invalid(),
            None => Ok(Decimal::infinity(is_negative)),
        }
    }

    /// `left * right + term`, rounded once.
    pub fn fused_multiply_add(&mut self, left: &Decimal, right: &Decimal, term: &Decimal) -> Outcome {
        let product = self.exact_product(left, right)?;
        let has_failed =
            left.is_signaling() || right.is_signaling() || (product.is_nan() && !left.is_nan() && !right.is_nan());
        if has_failed { Ok(product) } else { self.add(&product, term) }
    }
}
