//! Square roots, exponentials and logarithms. They round half to even, whatever the context says.

use super::{Arithmetic, Outcome};
use crate::fixed_point::{exponential, logarithm};
use crate::natural::reserve;
use crate::{Conditions, Decimal, Natural, Rounding};

/// How many digits beyond the precision are tried first.
const GUARD_DIGITS: i64 = 6;

impl Arithmetic {
    pub fn square_root(&mut self, number: &Decimal) -> Outcome {
        let ideal = number.exponent.div_euclid(2);
        match self.propagate_nan(&[number]) {
            Some(nan) => return nan,
            None if number.is_zero() => return self.round(Decimal::zero(number.is_negative, ideal)),
            None if number.is_negative => return self.invalid(),
            None if number.is_infinite() => return Ok(number.clone()),
            None => {}
        }
        let square = number.coefficient.padded(number.exponent - 2 * ideal);
        let wanted = (self.context.precision + 1 - (square.digits() + 1) / 2).max(0);
        // An exact root needs no more places, and so can be found at a precision for which there is no memory.
        let mut places = if square.digits() < wanted { 0 } else { wanted };
        self.rounding_by(Rounding::HalfEven, |this| {
            loop {
                let scaled = square.shifted_left(2 * places)?;
                let root = Decimal::finite(false, scaled.square_root(), ideal - places);
                if root.coefficient.times(&root.coefficient) == scaled {
                    return this.round(root.stripped_to(ideal));
                } else if places == wanted {
                    return this.round_with(root, true);
                }
                places = wanted;
            }
        })
    }

    pub fn exp(&mut self, number: &Decimal) -> Outcome {
        match self.propagate_nan(&[number]) {
            Some(nan) => nan,
            None if number.is_infinite() => {
                Ok(if number.is_negative { Decimal::zero(false, 0) } else { number.clone() })
            }
            None if number.is_zero() => Ok(Decimal::ONE),
            None => self.rounding_by(Rounding::HalfEven, |this| match this.is_negligible(number) {
                true => this.nearly_one(false, number.is_negative),
                false => this.round_approximation(i64::MAX, |digits| Ok(exponential(number, digits))),
            }),
        }
    }

    pub fn ln(&mut self, number: &Decimal) -> Outcome {
        self.logarithm(number, false)
    }

    pub fn log10(&mut self, number: &Decimal) -> Outcome {
        self.logarithm(number, true)
    }

    fn logarithm(&mut self, number: &Decimal, is_decimal: bool) -> Outcome {
        let is_power_of_ten = || number.clone().stripped_to(i64::MAX).coefficient == Natural::ONE;
        self.rounding_by(Rounding::HalfEven, |this| match this.propagate_nan(&[number]) {
            Some(nan) => nan,
            None if number.is_zero() => Ok(Decimal::infinity(true)),
            None if number.is_negative => this.invalid(),
            None if number.is_infinite() => Ok(number.clone()),
            None if number.adjusted() == 0 && !is_decimal && is_power_of_ten() => Ok(Decimal::zero(false, 0)),
            None if is_decimal && is_power_of_ten() => this.round(Decimal::from(number.adjusted())),
            None => this.round_approximation(i64::MAX, |digits| logarithm(number, is_decimal, digits)),
        })
    }

    /// Whether its exponential differs from 1 only beyond the digits that decide the rounding.
    pub(super) fn is_negligible(&self, number: &Decimal) -> bool {
        number.adjusted() < -self.context.precision - 3
    }

    /// Rounds a number whose magnitude is just below or above 1.
    pub(super) fn nearly_one(&mut self, is_negative: bool, is_below: bool) -> Outcome {
        let places = self.context.precision + 2;
        let one = Natural::ONE.shifted_left(places)?;
        self.round_with(
            Decimal::finite(is_negative, if is_below { one.minus(&Natural::ONE) } else { one }, -places),
            true,
        )
    }

    /// Rounds a number that `approximate(digits)` gives with a relative error below `10^-digits`. It asks for more
    /// digits until both ends of the error round alike. After `patience` extra ones, the number is taken to be exactly
    /// the point between the ends where the rounding changes.
    pub(super) fn round_approximation(&mut self, patience: i64, approximate: impl Fn(i64) -> Outcome) -> Outcome {
        let mut guard = GUARD_DIGITS;
        loop {
            let digits = self.context.precision + guard;
            reserve(digits.saturating_mul(4))?;
            let near = approximate(digits + 1)?;
            let near = near.rescaled(near.adjusted() - digits + 1, Rounding::Down)?;
            let error = Natural::short(2);
            let ends = [near.coefficient.clone().minus(&error), near.coefficient.plus(&error)];
            let [low, high] = ends.map(|coefficient| {
                let mut trial = Arithmetic::new(self.context);
                trial.round_with(Decimal { coefficient, ..near.clone() }, true).map(|result| (result, trial.conditions))
            });
            let (low, high) = (low?, high?);
            if low == high {
                self.conditions |= low.1;
                return Ok(low.0);
            } else if guard > patience {
                let exact = self.round(near.rescaled(near.exponent + 2, Rounding::HalfEven)?);
                let underflow =
                    if self.conditions.meets(Conditions::SUBNORMAL) { Conditions::UNDERFLOW } else { Conditions::NONE };
                self.conditions |= Conditions::INEXACT | underflow;
                return exact;
            }
            guard *= 3;
        }
    }
}
