//! The gamma function, by Lanczos's approximation with 13 terms (Boost's `lanczos13m53`):
//!
//! ```text
//! gamma(x) = sum(x) * y ** (x - 1/2) / exp(y),  where y = x + G - 1/2
//! gamma(-x) = -pi / (x * sin(pi * x) * gamma(x))
//! ```
//!
//! CPython uses it on every system, and the operations round in the same order here, so the digits are the same.
//! A pole gives NaN.

use std::f64::consts::PI;

const G: f64 = 6.02468004077673;
/// The coefficients of the numerator and the denominator of `sum`, from the constant term up.
const TERMS: [(f64, f64); 13] = [
    (23531376880.41076, 0.0),
    (42919803642.6491, 39916800.0),
    (35711959237.35567, 120543840.0),
    (17921034426.03721, 150917976.0),
    (6039542586.352028, 105258076.0),
    (1439720407.3117216, 45995730.0),
    (248874557.86205417, 13339535.0),
    (31426415.585400194, 2637558.0),
    (2876370.6289353725, 357423.0),
    (186056.26539522348, 32670.0),
    (8071.672002365816, 1925.0),
    (210.82427775157936, 66.0),
    (2.5066282746310002, 1.0),
];
/// Below this, `gamma(x)` rounds to `1 / x`.
const TINY: f64 = 1e-20;

/// Horner's rule, in `1 / x` where the powers of `x` could overflow.
fn sum(x: f64) -> f64 {
    let (above, below) = if x < 5.0 {
        TERMS.iter().rfold((0.0, 0.0), |sums, term| (sums.0 * x + term.0, sums.1 * x + term.1))
    } else {
        TERMS.iter().fold((0.0, 0.0), |sums, term| (sums.0 / x + term.0, sums.1 / x + term.1))
    };
    above / below
}

/// `sin(pi * x)` for a positive `x`, from the nearest multiple of a half, so that no digit is lost.
fn sin_pi(x: f64) -> f64 {
    let x = x % 2.0;
    match (2.0 * x).round() as u8 {
        0 => (PI * x).sin(),
        1 => (PI * (x - 0.5)).cos(),
        2 => (PI * (1.0 - x)).sin(),
        3 => -(PI * (x - 1.5)).cos(),
        _ => (PI * (x - 2.0)).sin(),
    }
}

fn is_pole(x: f64) -> bool {
    x <= 0.0 && x.fract() == 0.0
}

pub fn gamma(x: f64) -> f64 {
    match x.abs() {
        _ if is_pole(x) || x.is_nan() || x == f64::NEG_INFINITY => f64::NAN,
        // These factorials are exact.
        ..=23.0 if x.fract() == 0.0 => (1..x as u8).map(f64::from).product(),
        ..TINY => 1.0 / x,
        ..=200.0 => approximate(x),
        size if x < 0.0 => 0.0_f64.copysign(-sin_pi(size)),
        _ => f64::INFINITY,
    }
}

fn approximate(x: f64) -> f64 {
    let (size, shift) = (x.abs(), G - 0.5);
    let y = size + shift;
    // The power and the exponential magnify the rounding error in `y`, so that is corrected to first order.
    let correction = (y - size.max(shift) - size.min(shift)) * G / y;
    // A large power is taken in two halves, since the whole may overflow where the result does not.
    let powers = if size < 140.0 { [y.powf(size - 0.5), 1.0] } else { [y.powf(size / 2.0 - 0.25); 2] };
    if x > 0.0 {
        let rest = sum(size) / y.exp();
        (rest + correction * rest) * powers[0] * powers[1]
    } else {
        let rest = -PI / sin_pi(size) / size * y.exp() / sum(size);
        (rest - correction * rest) / powers[0] / powers[1]
    }
}

pub fn lgamma(x: f64) -> f64 {
    let size = x.abs();
    let of_size = || sum(size).ln() - G + (size - 0.5) * ((size + G - 0.5).ln() - 1.0);
    match size {
        _ if !x.is_finite() => size,
        _ if is_pole(x) => f64::NAN,
        1.0 | 2.0 => 0.0,
        ..TINY => -size.ln(),
        _ if x < 0.0 => PI.ln() - sin_pi(size).abs().ln() - size.ln() - of_size(),
        _ => of_size(),
    }
}
