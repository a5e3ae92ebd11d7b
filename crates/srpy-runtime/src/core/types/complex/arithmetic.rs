//! Complex arithmetic. Infinities follow Annex G of the C standard: one survives where the formula would give NaN.

use std::ops::{Mul, Neg};

use crate::core::types::float::arithmetic::division_by_zero;
use crate::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub struct C64 {
    pub re: f64,
    pub im: f64,
}

impl C64 {
    pub const fn new(re: f64, im: f64) -> C64 {
        C64 { re, im }
    }

    pub const fn real(re: f64) -> C64 {
        C64 { re, im: 0.0 }
    }

    pub fn is_finite(self) -> bool {
        self.re.is_finite() && self.im.is_finite()
    }

    pub fn is_infinite(self) -> bool {
        self.re.is_infinite() || self.im.is_infinite()
    }

    pub fn is_zero(self) -> bool {
        self.re == 0.0 && self.im == 0.0
    }

    fn is_all_nan(self) -> bool {
        self.re.is_nan() && self.im.is_nan()
    }

    pub fn map(self, function: impl Fn(f64) -> f64) -> C64 {
        C64::new(function(self.re), function(self.im))
    }

    pub fn conjugate(self) -> C64 {
        C64::new(self.re, -self.im)
    }

    /// The direction of an infinite number, with parts of size one or zero.
    fn direction(self) -> C64 {
        self.map(|part| f64::from(part.is_infinite()).copysign(part))
    }

    fn plain_product(self, other: C64) -> C64 {
        C64::new(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)
    }

    pub fn abs(self) -> PyResult<f64> {
        match self.re.hypot(self.im) {
            f64::INFINITY if self.is_finite() => Err(error!(OverflowError, "absolute value too large")),
            length => Ok(length),
        }
    }

    /// Smith's method, which scales by the larger part of the divisor. A real dividend has no imaginary part at all.
    pub fn quotient(re: f64, im: Option<f64>, divisor: C64) -> PyResult<C64> {
        if divisor.is_zero() {
            return Err(division_by_zero());
        }
        let is_wide = divisor.re.abs() >= divisor.im.abs();
        let (larger, smaller) = if is_wide { (divisor.re, divisor.im) } else { (divisor.im, divisor.re) };
        let ratio = smaller / larger;
        let scale = larger + smaller * ratio;
        let scaled = match (is_wide, im) {
            (true, Some(im)) => C64::new(re + im * ratio, im - re * ratio),
            (false, Some(im)) => C64::new(re * ratio + im, im * ratio - re),
            (true, None) => C64::new(re, -re * ratio),
            (false, None) => C64::new(re * ratio, -re),
        };
        let (result, dividend) = (scaled.map(|part| part / scale), C64::new(re, im.unwrap_or(0.0)));
        Ok(match () {
            () if !result.is_all_nan() => result,
            () if dividend.is_infinite() && divisor.is_finite() && im.is_some() => {
                dividend.direction().plain_product(divisor.conjugate()).map(|part| part * f64::INFINITY)
            }
            () if divisor.is_infinite() && dividend.is_finite() => {
                let direction = divisor.direction().conjugate();
                im.map_or(direction.map(|part| part * re), |_| dividend.plain_product(direction)).map(|part| part * 0.0)
            }
            () => result,
        })
    }

    fn whole_power(self, exponent: u32) -> C64 {
        let (mut result, mut square) = (C64::real(1.0), self);
        for bit in 0..u32::BITS - exponent.leading_zeros() {
            if exponent >> bit & 1 != 0 {
                result = result * square;
            }
            square = square * square;
        }
        result
    }

    pub fn power(self, exponent: C64) -> PyResult<C64> {
        let of_zero = || error!(ZeroDivisionError, "zero to a negative or complex power");
        let result = if exponent.im == 0.0 && exponent.re.fract() == 0.0 && exponent.re.abs() <= 100.0 {
            let power = self.whole_power(exponent.re.abs() as u32);
            if exponent.re > 0.0 { power } else { C64::quotient(1.0, Some(0.0), power).map_err(|_| of_zero())? }
        } else if self.is_zero() {
            if exponent.im != 0.0 || exponent.re < 0.0 {
                return Err(of_zero());
            }
            C64::real(0.0)
        } else {
            let (radius, angle) = (self.re.hypot(self.im), self.im.atan2(self.re));
            let (mut length, mut phase) = (radius.powf(exponent.re), angle * exponent.re);
            if exponent.im != 0.0 {
                length *= (-angle * exponent.im).exp();
                phase += exponent.im * radius.ln();
            }
            if phase.is_infinite() {
                return Err(of_zero());
            }
            C64::new(length * phase.cos(), length * phase.sin())
        };
        if result.is_infinite() { Err(error!(OverflowError, "complex exponentiation")) } else { Ok(result) }
    }
}

impl Neg for C64 {
    type Output = C64;

    fn neg(self) -> C64 {
        self.map(f64::neg)
    }
}

impl Mul for C64 {
    type Output = C64;

    #[inline]
    fn mul(self, other: C64) -> C64 {
        let product = self.plain_product(other);
        if product.is_all_nan() { recover_product(self, other).unwrap_or(product) } else { product }
    }
}

/// The infinite product of factors that are infinite, or so large that their terms overflow.
#[cold]
fn recover_product(left: C64, right: C64) -> Option<C64> {
    let terms = [left.re * right.re, left.im * right.im, left.re * right.im, left.im * right.re];
    let tame = |factor: C64| match factor.is_infinite() {
        true => factor.direction(),
        false => factor.map(|part| if part.is_nan() { 0_f64.copysign(part) } else { part }),
    };
    (left.is_infinite() || right.is_infinite() || terms.into_iter().any(f64::is_infinite))
        .then(|| tame(left).plain_product(tame(right)).map(|part| part * f64::INFINITY))
}
