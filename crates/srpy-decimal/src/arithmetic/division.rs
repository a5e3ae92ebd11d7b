//! Quotients and remainders.

use super::{Arithmetic, Outcome};
use crate::natural::{INLINE_DIGITS, POWERS, count_digits, divide_inline};
use crate::{Conditions, Decimal, Natural, TooLarge};

/// The magnitudes of an integer division. The last two are at `exponent`.
struct Division {
    quotient: Natural,
    remainder: Natural,
    /// `None` if it is more than twice the remainder.
    divisor: Option<Natural>,
    exponent: i64,
}

impl Arithmetic {
    #[inline]
    pub fn divide(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        let (is_negative, ideal) = (left.is_negative != right.is_negative, left.exponent - right.exponent);
        let (Some(dividend @ 1..), Some(divisor @ 1..)) = (left.inline(), right.inline()) else {
            return self.long_divide(left, right);
        };
        let (digits, divisor_digits) = (count_digits(dividend), count_digits(divisor));
        if self.context.precision + 2 > INLINE_DIGITS || divisor_digits + 4 > INLINE_DIGITS {
            return self.long_divide(left, right);
        }
        // The quotient gets one or two digits more than the precision, in as few steps as 38 digits allow.
        let places = (self.context.precision + 1 + divisor_digits - digits).max(0);
        let mut done = places.min(INLINE_DIGITS - digits);
        let (mut quotient, mut remainder) = divide_inline(dividend * POWERS[done as usize], divisor);
        while done < places && remainder != 0 {
            let step = (places - done).min(INLINE_DIGITS - divisor_digits);
            let (more, rest) = divide_inline(remainder * POWERS[step as usize], divisor);
            (quotient, remainder, done) = (quotient * POWERS[step as usize] + more, rest, done + step);
        }
        if remainder == 0 {
            return self.round(Decimal::finite(is_negative, Natural::from(quotient), ideal - done).stripped_to(ideal));
        }
        self.round_inline(is_negative, quotient, ideal - done, true)
    }

    #[inline(never)]
    fn long_divide(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        let (is_negative, ideal) = (left.is_negative != right.is_negative, left.exponent - right.exponent);
        if let Some(special) = self.special_quotient(left, right) {
            return special;
        } else if right.is_infinite() {
            self.conditions |= Conditions::CLAMPED;
            return Ok(Decimal::zero(is_negative, self.context.tiny_exponent()));
        } else if left.is_zero() {
            return self.round(Decimal::zero(is_negative, ideal));
        }
        let divisor_digits = right.coefficient.digits();
        let wanted = (self.context.precision + 1 + divisor_digits - left.coefficient.digits()).max(0);
        // A quotient that ends does so within one place for each bit of the divisor. Trying that first lets it be
        // found at a precision for which there is no memory.
        let mut places = if wanted > 16 * divisor_digits + 100 { 4 * divisor_digits } else { wanted };
        loop {
            let (quotient, remainder) = left.coefficient.shifted_left(places)?.divided_by(&right.coefficient);
            let quotient = Decimal::finite(is_negative, quotient, ideal - places);
            if remainder.is_zero() {
                return self.round(quotient.stripped_to(ideal));
            } else if places == wanted {
                return self.round_with(quotient, true);
            }
            places = wanted;
        }
    }

    /// The quotient, if an operand is a NaN, the dividend is infinite, or the divisor is zero.
    fn special_quotient(&mut self, left: &Decimal, right: &Decimal) -> Option<Outcome> {
        let infinity = Decimal::infinity(left.is_negative != right.is_negative);
        self.propagate_nan(&[left, right]).or_else(|| match () {
            () if left.is_infinite() && right.is_infinite() => Some(self.invalid()),
            () if left.is_infinite() => Some(Ok(infinity)),
            () if !right.is_zero() => None,
            () if left.is_zero() => Some(self.fail(Conditions::DIVISION_UNDEFINED)),
            () => {
                self.conditions |= Conditions::DIVISION_BY_ZERO;
                Some(Ok(infinity))
            }
        })
    }

    /// The remainder, unless both operands are finite and the divisor is not zero.
    fn special_remainder(&mut self, left: &Decimal, right: &Decimal) -> Option<Outcome> {
        self.propagate_nan(&[left, right]).or_else(|| match () {
            () if left.is_zero() && right.is_zero() => Some(self.fail(Conditions::DIVISION_UNDEFINED)),
            () if left.is_infinite() || right.is_zero() => Some(self.invalid()),
            () => right.is_infinite().then(|| self.round(left.clone())),
        })
    }

    /// `None` if the quotient has more digits than the precision.
    fn divide_whole(&self, left: &Decimal, right: &Decimal) -> Result<Option<Division>, TooLarge> {
        let (gap, exponent) = (left.adjusted() - right.adjusted(), left.exponent.min(right.exponent));
        if !left.is_zero() && gap > self.context.precision {
            return Ok(None);
        }
        let dividend = left.coefficient.shifted_left(left.exponent - exponent)?;
        if left.is_zero() || gap < -1 {
            return Ok(Some(Division { quotient: Natural::ZERO, remainder: dividend, divisor: None, exponent }));
        }
        let divisor = right.coefficient.padded(right.exponent - exponent);
        let (quotient, remainder) = dividend.divided_by(&divisor);
        let fits = quotient.digits() <= self.context.precision;
        Ok(fits.then_some(Division { quotient, remainder, divisor: Some(divisor), exponent }))
    }

    pub fn divide_integer(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        let is_negative = left.is_negative != right.is_negative;
        if let Some(special) = self.special_quotient(left, right) {
            return special;
        } else if right.is_infinite() {
            return Ok(Decimal::zero(is_negative, 0));
        }
        match self.divide_whole(left, right)? {
            Some(division) => self.round(Decimal::finite(is_negative, division.quotient, 0)),
            None => self.fail(Conditions::DIVISION_IMPOSSIBLE),
        }
    }

    pub fn remainder(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        if let Some(special) = self.special_remainder(left, right) {
            return special;
        }
        match self.divide_whole(left, right)? {
            Some(division) => self.round(Decimal::finite(left.is_negative, division.remainder, division.exponent)),
            None => self.fail(Conditions::DIVISION_IMPOSSIBLE),
        }
    }

    pub fn divide_with_remainder(&mut self, left: &Decimal, right: &Decimal) -> Result<(Decimal, Decimal), TooLarge> {
        if left.is_finite()
            && right.is_finite()
            && !right.is_zero()
            && let Some(Division { quotient, remainder, exponent, .. }) = self.divide_whole(left, right)?
        {
            let quotient = self.round(Decimal::finite(left.is_negative != right.is_negative, quotient, 0))?;
            return Ok((quotient, self.round(Decimal::finite(left.is_negative, remainder, exponent))?));
        }
        Ok((self.divide_integer(left, right)?, self.remainder(left, right)?))
    }

    /// What is left after the nearest multiple, or of two the even one.
    pub fn remainder_near(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        if let Some(special) = self.special_remainder(left, right) {
            return special;
        }
        let Some(Division { quotient, remainder, divisor, exponent }) = self.divide_whole(left, right)? else {
            return self.fail(Conditions::DIVISION_IMPOSSIBLE);
        };
        match divisor.map(|divisor| divisor.minus(&remainder)) {
            Some(excess) if excess < remainder || (excess == remainder && quotient.is_odd()) => {
                if quotient.plus(&Natural::ONE).digits() > self.context.precision {
                    return self.fail(Conditions::DIVISION_IMPOSSIBLE);
                }
                self.round(Decimal::finite(!left.is_negative, excess, exponent))
            }
            _ => self.round(Decimal::finite(left.is_negative, remainder, exponent)),
        }
    }
}
