//! The operations that set or read an exponent.

use super::{Arithmetic, Outcome};
use crate::{Conditions, Decimal};

impl Arithmetic {
    /// `number` with the exponent of `pattern`.
    #[inline]
    pub fn quantize(&mut self, number: &Decimal, pattern: &Decimal) -> Outcome {
        let (context, exponent) = (self.context, pattern.exponent);
        if !number.is_finite() || !pattern.is_finite() {
            let nan = self.propagate_nan(&[number, pattern]);
            return nan
                .unwrap_or_else(|| if number.kind == pattern.kind { Ok(number.clone()) } else { self.invalid() });
        } else if exponent < context.tiny_exponent() || exponent > context.max_exponent {
            return self.invalid();
        } else if number.is_zero() {
            return self.round(Decimal::zero(number.is_negative, exponent));
        } else if number.adjusted() - exponent >= context.precision {
            return self.invalid();
        }
        let (result, rest) = number.rescale(exponent, context.rounding)?;
        let digits = result.coefficient.digits();
        if digits > context.precision || exponent + digits - 1 > context.max_exponent {
            return self.invalid();
        } else if exponent > number.exponent {
            self.note_rounding(rest);
        }
        if context.clamps || exponent < context.min_exponent { self.round_with(result, false) } else { Ok(result) }
    }

    pub fn to_integral_exact(&mut self, number: &Decimal) -> Outcome {
        if let Some(nan) = self.propagate_nan(&[number]) {
            return nan;
        } else if number.exponent >= 0 {
            return Ok(number.clone());
        }
        let (result, rest) = number.rescale(0, self.context.rounding)?;
        if !number.is_zero() {
            self.note_rounding(rest);
        }
        Ok(result)
    }

    /// As [`Arithmetic::to_integral_exact`], but rounding is not reported.
    pub fn to_integral_value(&mut self, number: &Decimal) -> Outcome {
        self.propagate_nan(&[number]).unwrap_or_else(|| Arithmetic::new(self.context).to_integral_exact(number))
    }

    /// Rounds, and drops zeros from the end.
    pub fn reduce(&mut self, number: &Decimal) -> Outcome {
        let number = self.propagate_nan(&[number]).unwrap_or_else(|| self.apply(number.clone()))?;
        let highest = if self.context.clamps { self.context.top_exponent() } else { self.context.max_exponent };
        Ok(match () {
            () if !number.is_finite() => number,
            () if number.is_zero() => Decimal::zero(number.is_negative, 0),
            () => number.stripped_to(highest),
        })
    }

    /// The exponent of the first digit.
    pub fn logb(&mut self, number: &Decimal) -> Outcome {
        match self.propagate_nan(&[number]) {
            Some(nan) => nan,
            None if number.is_infinite() => Ok(Decimal::infinity(false)),
            None if number.is_zero() => {
                self.conditions |= Conditions::DIVISION_BY_ZERO;
                Ok(Decimal::infinity(true))
            }
            None => self.round(Decimal::from(number.adjusted())),
        }
    }

    /// Adds to the exponent.
    pub fn scaleb(&mut self, number: &Decimal, places: &Decimal) -> Outcome {
        if let Some(nan) = self.propagate_nan(&[number, places]) {
            return nan;
        }
        match small_integer(places, 2 * (self.context.max_exponent + self.context.precision)) {
            None => self.invalid(),
            Some(_) if number.is_infinite() => Ok(number.clone()),
            Some(places) => self.round(Decimal { exponent: number.exponent + places, ..number.clone() }),
        }
    }
}

/// The value of a number that has the exponent zero, and a magnitude of at most `limit`.
pub(super) fn small_integer(number: &Decimal, limit: i64) -> Option<i64> {
    number.to_i64().filter(|value| number.exponent == 0 && value.abs() <= limit)
}
