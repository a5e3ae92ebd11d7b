//! Comparisons, extremes and neighbours.

use std::cmp::Ordering;

use super::{Arithmetic, Outcome};
use crate::{Conditions, Context, Decimal, Kind, Natural, Rounding};

impl Arithmetic {
    pub fn compare(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        self.propagate_nan(&[left, right]).unwrap_or_else(|| Ok(Decimal::from(left.compare(right) as i64)))
    }

    pub fn compare_signal(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        if left.is_nan() || right.is_nan() {
            self.conditions |= Conditions::INVALID_OPERATION;
        }
        self.compare(left, right)
    }

    pub fn max(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        self.extreme(left, right, Decimal::compare, Ordering::Greater)
    }

    pub fn min(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        self.extreme(left, right, Decimal::compare, Ordering::Less)
    }

    pub fn max_magnitude(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        self.extreme(left, right, Decimal::compare_magnitudes, Ordering::Greater)
    }

    pub fn min_magnitude(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        self.extreme(left, right, Decimal::compare_magnitudes, Ordering::Less)
    }

    fn extreme(
        &mut self,
        left: &Decimal,
        right: &Decimal,
        compare: fn(&Decimal, &Decimal) -> Ordering,
        wanted: Ordering,
    ) -> Outcome {
        let chosen = match (left.kind, right.kind) {
            (Kind::QuietNan, Kind::Finite | Kind::Infinite) => right,
            (Kind::Finite | Kind::Infinite, Kind::QuietNan) => left,
            _ if let Some(nan) = self.propagate_nan(&[left, right]) => return nan,
            _ if compare(left, right).then_with(|| left.compare_total(right)) == wanted => left,
            _ => right,
        };
        self.apply(chosen.clone())
    }

    pub fn next_plus(&mut self, number: &Decimal) -> Outcome {
        self.propagate_nan(&[number]).unwrap_or_else(|| self.neighbour(number, false))
    }

    pub fn next_minus(&mut self, number: &Decimal) -> Outcome {
        self.propagate_nan(&[number]).unwrap_or_else(|| self.neighbour(number, true))
    }

    fn neighbour(&self, number: &Decimal, is_below: bool) -> Outcome {
        if number.is_infinite() {
            return if number.is_negative == is_below { Ok(number.clone()) } else { self.largest(number.is_negative) };
        }
        let rounding = if is_below { Rounding::Floor } else { Rounding::Ceiling };
        let nudge = Decimal::finite(is_below, Natural::ONE, number.exponent.min(self.context.tiny_exponent()) - 1);
        Arithmetic::new(Context { rounding, ..self.context }).add(number, &nudge)
    }

    pub fn next_toward(&mut self, number: &Decimal, goal: &Decimal) -> Outcome {
        if let Some(nan) = self.propagate_nan(&[number, goal]) {
            return nan;
        }
        let next = match number.compare(goal) {
            Ordering::Equal => return Ok(number.with_sign(goal.is_negative)),
            order => self.neighbour(number, order.is_gt())?,
        };
        let inexact = Conditions::INEXACT | Conditions::ROUNDED;
        if next.is_infinite() {
            self.conditions |= inexact | Conditions::OVERFLOW;
        } else if next.adjusted() < self.context.min_exponent {
            let clamped = if next.is_zero() { Conditions::CLAMPED } else { Conditions::NONE };
            self.conditions |= inexact | Conditions::UNDERFLOW | Conditions::SUBNORMAL | clamped;
        }
        Ok(next)
    }
}
