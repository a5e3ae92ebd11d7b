//! The operations that round to a context and report conditions. This file has the rounding, and the rules for NaNs.

mod basic;
mod digits;
mod division;
mod elementary;
mod order;
mod power;
mod quantum;

use crate::natural::{POWERS, Rest, count_digits};
use crate::{Conditions, Context, Decimal, Kind, Natural, Rounding, TooLarge};

pub type Outcome = Result<Decimal, TooLarge>;

pub struct Arithmetic {
    pub context: Context,
    pub conditions: Conditions,
}

impl Arithmetic {
    #[inline]
    pub fn new(context: Context) -> Arithmetic {
        Arithmetic { context, conditions: Conditions::NONE }
    }

    /// Fits any number to the context. Unlike [`Arithmetic::plus`], it keeps signaling NaNs and the sign of zero.
    pub fn apply(&mut self, number: Decimal) -> Outcome {
        match number.kind {
            Kind::Finite => self.round(number),
            Kind::Infinite => Ok(number),
            _ => Ok(Decimal { coefficient: number.coefficient.last_digits(self.payload_digits()), ..number }),
        }
    }

    /// As [`Arithmetic::apply`], for a number that was given as text: a payload that is too long is an error.
    pub fn convert(&mut self, number: Option<Decimal>) -> Outcome {
        let is_overlong =
            |number: &Decimal| !number.coefficient.is_zero() && number.coefficient.digits() > self.payload_digits();
        match number.filter(|number| !(number.is_nan() && is_overlong(number))) {
            Some(number) => self.apply(number),
            None => self.fail(Conditions::CONVERSION_SYNTAX),
        }
    }

    fn payload_digits(&self) -> i64 {
        self.context.precision - i64::from(self.context.clamps)
    }

    #[cold]
    fn fail(&mut self, condition: Conditions) -> Outcome {
        self.conditions |= condition;
        Ok(Decimal::NAN)
    }

    fn invalid(&mut self) -> Outcome {
        self.fail(Conditions::INVALID_OPERATION)
    }

    /// The result, if an operand is a NaN.
    fn propagate_nan(&mut self, operands: &[&Decimal]) -> Option<Outcome> {
        let signaling = operands.iter().find(|operand| operand.is_signaling());
        let nan = signaling.or_else(|| operands.iter().find(|operand| operand.is_nan()))?;
        if signaling.is_some() {
            self.conditions |= Conditions::INVALID_OPERATION;
        }
        Some(self.apply(Decimal { kind: Kind::QuietNan, ..(*nan).clone() }))
    }

    /// Runs `work` with another rounding.
    fn rounding_by<R>(&mut self, rounding: Rounding, work: impl FnOnce(&mut Arithmetic) -> R) -> R {
        let usual = std::mem::replace(&mut self.context.rounding, rounding);
        let result = work(self);
        self.context.rounding = usual;
        result
    }

    #[inline]
    fn round(&mut self, number: Decimal) -> Outcome {
        match number.coefficient.inline() {
            Some(value) => self.round_inline(number.is_negative, value, number.exponent, false),
            None => self.round_with(number, false),
        }
    }

    /// As [`Arithmetic::round_with`]. It settles a short result that is far from the limits of the exponent.
    #[inline(always)]
    fn round_inline(&mut self, is_negative: bool, value: u128, exponent: i64, has_more: bool) -> Outcome {
        let (digits, Context { precision, .. }) = (count_digits(value), self.context);
        let is_ordinary = exponent >= self.context.min_exponent && exponent + digits < self.context.max_exponent;
        if !is_ordinary || self.context.clamps || digits >= POWERS.len() as i64 {
            return self.round_with(Decimal::finite(is_negative, Natural::from(value), exponent), has_more);
        } else if digits <= precision {
            return Ok(Decimal::finite(is_negative, Natural::short(value), exponent));
        }
        let (kept, rest) = Natural::short(value).shifted_right(digits - precision);
        let (rest, exponent) = (rest.followed(has_more), exponent + digits - precision);
        self.note_rounding(rest);
        let value = kept.inline().unwrap_or(0) + u128::from(self.context.rounding.increments(is_negative, &kept, rest));
        Ok(match value == POWERS[precision as usize] {
            true => Decimal::finite(is_negative, Natural::short(POWERS[precision as usize - 1]), exponent + 1),
            false => Decimal::finite(is_negative, Natural::short(value), exponent),
        })
    }

    #[inline(always)]
    fn note_rounding(&mut self, rest: Rest) {
        self.conditions |=
            if rest == Rest::Zero { Conditions::ROUNDED } else { Conditions::ROUNDED | Conditions::INEXACT };
    }

    /// Fits a finite number to the context. With `has_more`, the true result is a little further from zero, and the
    /// number has more digits than the precision.
    #[inline(never)]
    fn round_with(&mut self, mut number: Decimal, has_more: bool) -> Outcome {
        let context = self.context;
        let highest = if context.clamps { context.top_exponent() } else { context.max_exponent };
        if number.is_zero() {
            let exponent = number.exponent.min(highest).max(context.tiny_exponent());
            if exponent != number.exponent {
                self.conditions |= Conditions::CLAMPED;
            }
            return Ok(Decimal::zero(number.is_negative, exponent));
        }
        let is_subnormal = number.adjusted() < context.min_exponent;
        let lowest = number.adjusted().max(context.min_exponent) - context.precision + 1;
        if number.exponent < lowest {
            let (mut kept, rest) = number.coefficient.shifted_right(lowest - number.exponent);
            let rest = rest.followed(has_more);
            self.note_rounding(rest);
            if context.rounding.increments(number.is_negative, &kept, rest) {
                kept = kept.plus(&Natural::ONE);
            }
            number = Decimal::finite(number.is_negative, kept, lowest).truncated(context.precision);
            if is_subnormal && rest != Rest::Zero {
                self.conditions |= Conditions::UNDERFLOW;
            }
            if number.is_zero() {
                self.conditions |= Conditions::CLAMPED;
            }
        }
        if is_subnormal {
            self.conditions |= Conditions::SUBNORMAL;
        }
        if number.adjusted() > context.max_exponent {
            return self.overflow(number.is_negative);
        } else if number.exponent > highest {
            self.conditions |= Conditions::CLAMPED;
            return number.rescaled(highest, Rounding::Down);
        }
        Ok(number)
    }

    #[cold]
    fn overflow(&mut self, is_negative: bool) -> Outcome {
        self.conditions |= Conditions::OVERFLOW | Conditions::INEXACT | Conditions::ROUNDED;
        match self.context.rounding.increments(is_negative, &Natural::short(9), Rest::AboveHalf) {
            true => Ok(Decimal::infinity(is_negative)),
            false => self.largest(is_negative),
        }
    }

    fn largest(&self, is_negative: bool) -> Outcome {
        let nines = Natural::ONE.shifted_left(self.context.precision)?.minus(&Natural::ONE);
        Ok(Decimal::finite(is_negative, nines, self.context.top_exponent()))
    }
}
