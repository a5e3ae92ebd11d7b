//! The functions of `math` on floats.

use std::f64::consts::PI;

use srpy_runtime::core::types::float::arithmetic::{assemble, disassemble};
use srpy_runtime::core::types::int::{Index, IntRef};
use srpy_runtime::prelude::*;

use super::gamma::{gamma, lgamma};
use super::{Math, domain_error, outside_domain, range_error};
use crate::ffi::math as c;

/// Where a function goes to infinity: by overflow, or only at the edge of its domain.
#[derive(PartialEq)]
enum Growth {
    Overflows,
    HasPoles,
}

#[inline(always)]
fn checked(x: f64, result: f64, growth: Growth, domain: &str) -> PyResult<f64> {
    match () {
        () if result.is_finite() || x.is_nan() || (x.is_infinite() && !result.is_nan()) => Ok(result),
        () if result.is_infinite() && growth == Growth::Overflows => Err(range_error()),
        () => Err(outside_domain(domain, x)),
    }
}

macro_rules! elementary {
    ($($(#[$doc:meta])* $name:ident = $function:path, $growth:ident $(, $domain:literal)?;)*) => {
        #[functions(ELEMENTARY)]
        impl Math {$(
            $(#[$doc])*
            #[leaf]
            fn $name(x: f64) -> PyResult<f64> {
                checked(x, $function(x), Growth::$growth, concat!($($domain)?))
            }
        )*}
    };
}

elementary! {
    /// Return the square root of x.
    sqrt = f64::sqrt, Overflows, "a nonnegative input";
    /// Return the cube root of x.
    cbrt = f64::cbrt, Overflows;
    /// Return e to the power of x.
    exp = f64::exp, Overflows;
    /// Return 2 to the power of x.
    exp2 = f64::exp2, Overflows;
    /// Return exp(x) - 1, without losing digits near zero.
    expm1 = f64::exp_m1, Overflows;
    /// Return log(1 + x), without losing digits near zero.
    log1p = f64::ln_1p, HasPoles, "argument value > -1";
    /// Return the sine of x radians.
    sin = f64::sin, Overflows, "a finite input";
    /// Return the cosine of x radians.
    cos = f64::cos, Overflows, "a finite input";
    /// Return the tangent of x radians.
    tan = f64::tan, Overflows, "a finite input";
    /// Return the angle between -pi/2 and pi/2 whose sine is x.
    asin = f64::asin, Overflows, "a number in range from -1 up to 1";
    /// Return the angle between 0 and pi whose cosine is x.
    acos = f64::acos, Overflows, "a number in range from -1 up to 1";
    /// Return the angle between -pi/2 and pi/2 whose tangent is x.
    atan = f64::atan, Overflows;
    /// Return the hyperbolic sine of x.
    sinh = f64::sinh, Overflows;
    /// Return the hyperbolic cosine of x.
    cosh = f64::cosh, Overflows;
    /// Return the hyperbolic tangent of x.
    tanh = f64::tanh, Overflows;
    /// Return the number whose hyperbolic sine is x.
    asinh = c::asinh, Overflows;
    /// Return the number, not negative, whose hyperbolic cosine is x.
    acosh = c::acosh, Overflows, "argument value not less than 1";
    /// Return the number whose hyperbolic tangent is x.
    atanh = c::atanh, HasPoles, "a number between -1 and 1";
    /// Return the error function at x.
    erf = c::erf, Overflows;
    /// Return 1 - erf(x), without losing digits for large x.
    erfc = c::erfc, Overflows;
    /// Return the gamma function at x, which is (x - 1)! for a whole x.
    gamma = gamma, Overflows, "a noninteger or positive integer";
    /// Return the natural logarithm of abs(gamma(x)).
    lgamma = lgamma, Overflows, "a noninteger or positive integer";
}

fn checked_pair(x: f64, y: f64, result: f64) -> PyResult<f64> {
    if result.is_nan() && !x.is_nan() && !y.is_nan() { Err(domain_error()) } else { Ok(result) }
}

#[functions(REAL)]
impl Math {
    /// Return the magnitude of x, as a float.
    fn fabs(x: f64) -> f64 {
        x.abs()
    }

    /// Return the magnitude of x with the sign of y.
    fn copysign(x: f64, y: f64) -> f64 {
        x.copysign(y)
    }

    /// Convert an angle from radians to degrees.
    fn degrees(x: f64) -> f64 {
        x * (180.0 / PI)
    }

    /// Convert an angle from degrees to radians.
    fn radians(x: f64) -> f64 {
        x * (PI / 180.0)
    }

    /// Return the angle, between -pi and pi, of the point (x, y).
    fn atan2(y: f64, x: f64) -> f64 {
        y.atan2(x)
    }

    /// Return whether x is neither infinite nor NaN.
    fn isfinite(x: f64) -> bool {
        x.is_finite()
    }

    /// Return whether x is infinite.
    fn isinf(x: f64) -> bool {
        x.is_infinite()
    }

    /// Return whether x is NaN.
    fn isnan(x: f64) -> bool {
        x.is_nan()
    }

    /// Return x to the power of y, as a float.
    fn pow(x: f64, y: f64) -> PyResult<f64> {
        match x.powf(y) {
            result if result.is_finite() || !x.is_finite() || !y.is_finite() => Ok(result),
            result if result.is_nan() || x == 0.0 => Err(domain_error()),
            _ => Err(range_error()),
        }
    }

    /// Return the remainder of x / y that has the sign of x.
    fn fmod(x: f64, y: f64) -> PyResult<f64> {
        checked_pair(x, y, x % y)
    }

    /// Return the distance of x from the nearest multiple of y, the even one in a tie.
    fn remainder(x: f64, y: f64) -> PyResult<f64> {
        checked_pair(x, y, libm::remainder(x, y))
    }

    /// Return x * y + z, rounded only once.
    fn fma(x: f64, y: f64, z: f64) -> PyResult<f64> {
        match x.mul_add(y, z) {
            result if result.is_nan() && ![x, y, z].into_iter().any(f64::is_nan) => {
                Err(error!(ValueError, "invalid operation in fma"))
            }
            result if result.is_infinite() && [x, y, z].into_iter().all(f64::is_finite) => {
                Err(error!(OverflowError, "overflow in fma"))
            }
            result => Ok(result),
        }
    }

    /// Return the fraction and the whole part of x, both with its sign.
    fn modf(x: f64) -> (f64, f64) {
        (if x.is_infinite() { 0.0 } else { x.fract() }.copysign(x), x.trunc())
    }

    /// Return m and e such that x is m * 2**e, with abs(m) from 0.5 up to 1 unless x is zero.
    fn frexp(x: f64) -> (f64, i32) {
        if x.is_finite() { libm::frexp(x) } else { (x, 0) }
    }

    /// Return x * 2**i.
    fn ldexp(x: f64, i: ValueRef<'_>) -> PyResult<f64> {
        let scale = IntRef::of(i).ok_or_else(|| error!(TypeError, "Expected an int as second argument to ldexp."))?;
        let (mantissa, exponent) = disassemble(x);
        match assemble(mantissa, exponent.saturating_add(scale.saturated())) {
            _ if !x.is_finite() => Ok(x),
            f64::INFINITY => Err(range_error()),
            magnitude => Ok(magnitude.copysign(x)),
        }
    }

    /// Return the float that is one step, or a given number of steps, from x towards y.
    fn nextafter(
        x: f64,
        y: f64,
        #[keyword]
        #[or_none]
        steps: Option<Index>,
    ) -> PyResult<f64> {
        let Some(steps) = steps else { return Ok(libm::nextafter(x, y)) };
        let steps = match steps.get() {
            steps if steps.is_negative() => return Err(error!(ValueError, "steps must be a non-negative integer")),
            steps if steps.is_zero() || x.is_nan() => return Ok(x),
            steps => i128::from(if steps.bits() > 64 { u64::MAX } else { steps.low_bits() }),
        };
        let rank = |value: f64| i128::from(value.abs().to_bits()) * if value < 0.0 { -1 } else { 1 };
        let distance = rank(y) - rank(x);
        if y.is_nan() || distance.abs() <= steps {
            return Ok(y);
        }
        let reached = rank(x) + distance.signum() * steps;
        Ok(f64::from_bits(reached.unsigned_abs() as u64).copysign(if reached == 0 { x } else { reached as f64 }))
    }

    /// Return the value of the last bit of x.
    fn ulp(x: f64) -> f64 {
        if x.is_finite() { assemble(1, disassemble(x).1) } else { x.abs() }
    }
}
