//! The operations that treat a coefficient as a row of as many digits as the precision.

use super::quantum::small_integer;
use super::{Arithmetic, Outcome};
use crate::natural::reserve;
use crate::{Decimal, Natural};

/// The digits of a number that is made of zeros and ones alone.
fn logical_digits(number: &Decimal) -> Option<Vec<u8>> {
    let is_plain = number.is_finite() && !number.is_negative && number.exponent == 0;
    is_plain.then(|| number.coefficient.to_digits()).filter(|digits| digits.iter().all(|&digit| digit <= b'1'))
}

impl Arithmetic {
    pub fn and(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        self.combine(left, right, |a, b| a & b)
    }

    pub fn or(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        self.combine(left, right, |a, b| a | b)
    }

    pub fn xor(&mut self, left: &Decimal, right: &Decimal) -> Outcome {
        self.combine(left, right, |a, b| a ^ b)
    }

    pub fn invert(&mut self, number: &Decimal) -> Outcome {
        reserve(self.context.precision)?;
        let ones = Natural::from_digits(&vec![b'1'; self.context.precision as usize], &[]);
        self.xor(number, &Decimal::finite(false, ones, 0))
    }

    fn combine(&mut self, left: &Decimal, right: &Decimal, operation: fn(bool, bool) -> bool) -> Outcome {
        let Some((left, right)) = logical_digits(left).zip(logical_digits(right)) else { return self.invalid() };
        let bit = |digits: &[u8], place: usize| digits.iter().nth_back(place) == Some(&b'1');
        let places = 0..left.len().max(right.len()).min(self.context.precision as usize);
        let digits: Vec<u8> =
            places.rev().map(|at| b'0' + u8::from(operation(bit(&left, at), bit(&right, at)))).collect();
        Ok(Decimal::finite(false, Natural::from_digits(&digits, &[]), 0))
    }

    pub fn shift(&mut self, number: &Decimal, places: &Decimal) -> Outcome {
        self.move_digits(number, places, false)
    }

    pub fn rotate(&mut self, number: &Decimal, places: &Decimal) -> Outcome {
        self.move_digits(number, places, true)
    }

    fn move_digits(&mut self, number: &Decimal, places: &Decimal, wraps: bool) -> Outcome {
        if let Some(nan) = self.propagate_nan(&[number, places]) {
            return nan;
        }
        let width = self.context.precision;
        let Some(places) = small_integer(places, width) else { return self.invalid() };
        let row = number.coefficient.last_digits(width);
        let moved = |places: i64| match places {
            0.. => row.last_digits(width - places).shifted_left(places),
            _ => Ok(row.clone().without_digits(-places)),
        };
        let wrapped = if wraps && places != 0 { moved(places - width * places.signum())? } else { Natural::ZERO };
        Ok(Decimal { coefficient: moved(places)?.plus(&wrapped), ..number.clone() })
    }
}
