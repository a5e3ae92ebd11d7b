//! `cmath`
//!
//! The formulas are Kahan's, from "Branch Cuts for Complex Elementary Functions". Infinities and NaNs follow
//! Annex G of the C standard.

use std::f64::consts::{E, FRAC_PI_2, LN_2, LN_10};

use srpy_runtime::core::types::complex::C64;
use srpy_runtime::prelude::*;

use crate::ffi::math::asinh as real_asinh;
use crate::modules::math::{Math, domain_error, is_within, range_error};

const INFINITY: f64 = f64::INFINITY;
const NAN: f64 = f64::NAN;
/// Beyond this, a sum of two parts may overflow.
const LARGE: f64 = f64::MAX / 4.0;
/// About the logarithm of that.
const LARGE_EXPONENT: f64 = 708.396_418_532_264_1;

fn largest_part(z: C64) -> f64 {
    z.re.abs().max(z.im.abs())
}

/// `log(2 * abs(z))`, for a `z` that may be too large for `abs`.
fn log_of_twice(z: C64) -> f64 {
    (z.re / 2.0).hypot(z.im / 2.0).ln() + 2.0 * LN_2
}

/// The circular function that goes with a hyperbolic one: `-i * function(i * z)`.
fn turned(function: fn(C64) -> PyResult<C64>, z: C64) -> PyResult<C64> {
    function(C64::new(-z.im, z.re)).map(|w| C64::new(w.im, -w.re))
}

/// A product in which an exact zero wins over an infinity or a NaN.
fn times(left: f64, right: f64) -> f64 {
    let product = left * right;
    if product.is_nan() && (left == 0.0 || right == 0.0) {
        let sign = |factor: f64| if factor.is_nan() { 1.0 } else { factor.signum() };
        return 0.0 * sign(left) * sign(right);
    }
    product
}

/// `of_cos(x) * cos(y) + i * of_sin(x) * sin(y)`, for functions that grow as `exp` does.
fn exponential(z: C64, of_cos: fn(f64) -> f64, of_sin: fn(f64) -> f64) -> PyResult<C64> {
    let is_large = z.re.abs() > LARGE_EXPONENT && of_cos(z.re).abs() > 1.0;
    let (x, factor) = if is_large { (z.re - z.re.signum(), E) } else { (z.re, 1.0) };
    let result = C64::new(times(of_cos(x), z.im.cos()) * factor, times(of_sin(x), z.im.sin()) * factor);
    match () {
        () if z.im.is_infinite() && !z.re.is_nan() && !(z.re.is_infinite() && result.is_zero()) => Err(domain_error()),
        () if z.is_finite() && result.is_infinite() => Err(range_error()),
        () if z.re.is_infinite() && result.re.is_nan() => Ok(C64::new(INFINITY, NAN)),
        () => Ok(result),
    }
}

fn root(z: C64) -> C64 {
    if z.im.is_infinite() {
        return C64::new(INFINITY, z.im);
    }
    if z.is_zero() {
        return C64::new(0.0, z.im);
    }
    let (x, y) = (z.re.abs(), z.im.abs());
    let larger = if largest_part(z) < f64::MIN_POSITIVE {
        let (x, y) = (libm::scalbn(x, 53), libm::scalbn(y, 53));
        libm::scalbn((x + x.hypot(y)).sqrt(), -27)
    } else {
        2.0 * (x / 8.0 + (x / 8.0).hypot(y / 8.0)).sqrt()
    };
    let smaller = y / (2.0 * larger);
    if z.re >= 0.0 { C64::new(larger, smaller.copysign(z.im)) } else { C64::new(smaller, larger.copysign(z.im)) }
}

fn log(z: C64) -> PyResult<C64> {
    let (x, y) = (z.re.abs(), z.im.abs());
    let re = match (largest_part(z), x.hypot(y)) {
        _ if z.is_zero() => return Err(domain_error()),
        (LARGE.., _) => (x / 2.0).hypot(y / 2.0).ln() + LN_2,
        (..f64::MIN_POSITIVE, _) => libm::scalbn(x, 53).hypot(libm::scalbn(y, 53)).ln() - 53.0 * LN_2,
        (larger, 0.71..=1.73) => ((larger - 1.0) * (larger + 1.0) + x.min(y) * x.min(y)).ln_1p() / 2.0,
        (_, length) => length.ln(),
    };
    Ok(C64::new(re, z.im.atan2(z.re)))
}

fn sinh(z: C64) -> PyResult<C64> {
    exponential(z, f64::sinh, f64::cosh)
}

fn tanh(z: C64) -> PyResult<C64> {
    if z.im.is_infinite() && z.re.is_finite() {
        return Err(domain_error());
    }
    if z.re.is_infinite() || (z.re.abs() > LARGE_EXPONENT && z.im.is_finite()) {
        return Ok(C64::new(z.re.signum(), times(4.0 * z.im.sin() * z.im.cos(), (-2.0 * z.re.abs()).exp())));
    }
    if !z.is_finite() {
        return Ok(z.map(|part| if part == 0.0 { part } else { NAN }));
    }
    let (hyperbolic, circular, secant) = (z.re.tanh(), z.im.tan(), 1.0 / z.re.cosh());
    let scale = 1.0 + (hyperbolic * circular).powi(2);
    Ok(C64::new(hyperbolic * (1.0 + circular * circular) / scale, circular / scale * secant * secant))
}

fn asinh(z: C64) -> PyResult<C64> {
    if z.re.is_nan() && z.im == 0.0 {
        return Ok(z);
    }
    if largest_part(z) > LARGE {
        return Ok(C64::new(log_of_twice(z).copysign(z.re), z.im.atan2(z.re.abs())));
    }
    let (left, right) = (root(C64::new(1.0 + z.im, -z.re)), root(C64::new(1.0 - z.im, z.re)));
    Ok(C64::new(
        real_asinh(left.re * right.im - right.re * left.im),
        z.im.atan2(left.re * right.re - left.im * right.im),
    ))
}

fn atanh(z: C64) -> PyResult<C64> {
    let (x, y) = (z.re.abs(), z.im.abs());
    let (re, im) = if z.is_infinite() || (x == 0.0 && y.is_nan()) {
        (0.0, if y.is_nan() { NAN } else { FRAC_PI_2 })
    } else if z.is_finite() && largest_part(z) > LARGE.sqrt() {
        let half_length = (x / 2.0).hypot(y / 2.0);
        (x / 4.0 / half_length / half_length, FRAC_PI_2)
    } else if x == 1.0 && y == 0.0 {
        return Err(domain_error());
    } else if x == 1.0 && y < f64::MIN_POSITIVE.sqrt() {
        (-(y.sqrt() / y.hypot(2.0).sqrt()).ln(), 2_f64.atan2(-y) / 2.0)
    } else {
        let gap = 1.0 - x;
        ((4.0 * x / (gap * gap + y * y)).ln_1p() / 4.0, (2.0 * y).atan2(gap * (1.0 + x) - y * y) / 2.0)
    };
    Ok(C64::new(re.copysign(z.re), im.copysign(z.im)))
}

pub struct Cmath;

/// The functions of complex numbers.
#[module(name = "cmath", with(Math::CONSTANTS))]
impl Cmath {
    #[constant]
    fn infj() -> C64 {
        C64::new(0.0, INFINITY)
    }

    #[constant]
    fn nanj() -> C64 {
        C64::new(0.0, NAN)
    }

    /// Return the square root of z whose real part is not negative.
    fn sqrt(z: C64) -> C64 {
        root(z)
    }

    /// Return e to the power of z.
    fn exp(z: C64) -> PyResult<C64> {
        exponential(z, f64::exp, f64::exp)
    }

    /// Return the logarithm of z to a base, by default e.
    fn log(z: C64, base: Option<C64>) -> PyResult<C64> {
        let natural = log(z)?;
        base.map_or(Ok(natural), |base| {
            C64::quotient(natural.re, Some(natural.im), log(base)?).map_err(|_| domain_error())
        })
    }

    /// Return the logarithm of z to base 10.
    fn log10(z: C64) -> PyResult<C64> {
        Ok(log(z)?.map(|part| part / LN_10))
    }

    /// Return the sine of z.
    fn sin(z: C64) -> PyResult<C64> {
        turned(sinh, z)
    }

    /// Return the cosine of z.
    fn cos(z: C64) -> PyResult<C64> {
        Cmath::cosh(C64::new(-z.im, z.re))
    }

    /// Return the tangent of z.
    fn tan(z: C64) -> PyResult<C64> {
        turned(tanh, z)
    }

    /// Return the hyperbolic sine of z.
    fn sinh(z: C64) -> PyResult<C64> {
        sinh(z)
    }

    /// Return the hyperbolic cosine of z.
    fn cosh(z: C64) -> PyResult<C64> {
        exponential(z, f64::cosh, f64::sinh)
    }

    /// Return the hyperbolic tangent of z.
    fn tanh(z: C64) -> PyResult<C64> {
        tanh(z)
    }

    /// Return the principal inverse sine of z.
    fn asin(z: C64) -> PyResult<C64> {
        turned(asinh, z)
    }

    /// Return the principal inverse cosine of z.
    fn acos(z: C64) -> C64 {
        let w = Cmath::acosh(z);
        C64::new(w.im.abs(), -w.re.copysign(z.im))
    }

    /// Return the principal inverse tangent of z.
    fn atan(z: C64) -> PyResult<C64> {
        turned(atanh, z)
    }

    /// Return the principal inverse hyperbolic sine of z.
    fn asinh(z: C64) -> PyResult<C64> {
        asinh(z)
    }

    /// Return the principal inverse hyperbolic cosine of z.
    fn acosh(z: C64) -> C64 {
        if z.re == 0.0 && z.im.is_nan() {
            return C64::new(NAN, FRAC_PI_2);
        }
        if largest_part(z) > LARGE {
            return C64::new(log_of_twice(z), z.im.atan2(z.re));
        }
        let (left, right) = (root(C64::new(z.re - 1.0, z.im)), root(C64::new(z.re + 1.0, z.im)));
        C64::new(real_asinh(left.re * right.re + left.im * right.im), 2.0 * left.im.atan2(right.re))
    }

    /// Return the principal inverse hyperbolic tangent of z.
    fn atanh(z: C64) -> PyResult<C64> {
        atanh(z)
    }

    /// Return the angle of z, between -pi and pi.
    fn phase(z: C64) -> f64 {
        z.im.atan2(z.re)
    }

    /// Return the magnitude and the angle of z.
    fn polar(z: C64) -> PyResult<(f64, f64)> {
        Ok((z.abs().map_err(|_| range_error())?, Cmath::phase(z)))
    }

    /// Return the number that has magnitude r and angle phi.
    fn rect(r: f64, phi: f64) -> PyResult<C64> {
        match () {
            () if phi.is_infinite() && r != 0.0 && !r.is_nan() => Err(domain_error()),
            () if r.is_infinite() && phi.is_nan() => Ok(C64::new(INFINITY, NAN)),
            () => Ok(C64::new(times(r, phi.cos()), times(r, phi.sin()))),
        }
    }

    /// Return whether both parts of z are finite.
    fn isfinite(z: C64) -> bool {
        z.is_finite()
    }

    /// Return whether either part of z is infinite.
    fn isinf(z: C64) -> bool {
        z.is_infinite()
    }

    /// Return whether either part of z is NaN.
    fn isnan(z: C64) -> bool {
        z.re.is_nan() || z.im.is_nan()
    }

    /// Return whether a and b differ by at most rel_tol of the larger, or by at most abs_tol.
    fn isclose(
        #[named] a: C64,
        #[named] b: C64,
        #[keyword]
        #[default(1e-9)]
        rel_tol: f64,
        #[keyword]
        #[default(0.0)]
        abs_tol: f64,
    ) -> PyResult<bool> {
        let magnitude = a.re.hypot(a.im).max(b.re.hypot(b.im));
        let is_near = is_within((a.re - b.re).hypot(a.im - b.im), magnitude, rel_tol, abs_tol)?;
        Ok(a == b || (is_near && a.is_finite() && b.is_finite()))
    }
}
