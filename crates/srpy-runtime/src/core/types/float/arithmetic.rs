//! The operators on floats, and exact work on their bits.

use num_bigint::BigInt;
use num_traits::{FromPrimitive, ToPrimitive};

use super::text;
use crate::core::types::complex::C64;
use crate::core::types::int::arithmetic::round_to_tens;
use crate::prelude::*;

const FRACTION_BITS: i64 = 52;
/// The exponent of the last bit of a subnormal float.
const LEAST_EXPONENT: i64 = -1074;

#[cold]
pub fn division_by_zero() -> PyErr {
    error!(ZeroDivisionError, "division by zero")
}

#[cold]
pub(crate) fn modulus_not_allowed() -> PyErr {
    error!(TypeError, "pow() 3rd argument not allowed unless all arguments are integers")
}

/// The magnitude of a finite float as `mantissa * 2 ** exponent`.
#[inline]
pub fn disassemble(value: f64) -> (u64, i64) {
    let fraction = value.to_bits() & ((1 << FRACTION_BITS) - 1);
    match (value.abs().to_bits() >> FRACTION_BITS) as i64 {
        0 => (fraction, LEAST_EXPONENT),
        biased => (fraction | 1 << FRACTION_BITS, LEAST_EXPONENT + biased - 1),
    }
}

/// The float nearest to `mantissa * 2 ** exponent`, or infinity. Ties go to even.
pub fn assemble(mantissa: u64, exponent: i64) -> f64 {
    let Some(top) = mantissa.checked_ilog2() else { return 0.0 };
    let exponent = exponent.clamp(-4000, 4000);
    let last = (exponent + i64::from(top) - FRACTION_BITS).max(LEAST_EXPONENT);
    let kept = match last - exponent {
        dropped @ ..=0 => mantissa << -dropped,
        dropped @ ..=64 => {
            let wide = u128::from(mantissa);
            ((wide + (1 << (dropped - 1)) - 1 + (wide >> dropped & 1)) >> dropped) as u64
        }
        _ => 0,
    };
    // The leading bit, and any carry out of the rounding, add to the exponent's field.
    let bits = ((last - LEAST_EXPONENT).min(2047) as u64) << FRACTION_BITS;
    f64::from_bits((bits + kept).min(f64::INFINITY.to_bits()))
}

/// `divmod(left, right)`
#[inline]
pub fn divide(left: f64, right: f64) -> PyResult<(f64, f64)> {
    if right == 0.0 {
        return Err(division_by_zero());
    }
    let truncated = left % right;
    let overshoots = truncated != 0.0 && (truncated < 0.0) != (right < 0.0);
    let remainder = if overshoots { truncated + right } else { truncated };
    // Whole in exact arithmetic, but it may be a little off here.
    let quotient = (left - truncated) / right - f64::from(overshoots);
    let whole = quotient.floor() + f64::from(quotient - quotient.floor() > 0.5);
    Ok((
        if quotient == 0.0 { 0_f64.copysign(left / right) } else { whole },
        if remainder == 0.0 { 0_f64.copysign(right) } else { remainder },
    ))
}

/// `base ** exponent`, which may be complex.
pub fn power(base: f64, exponent: f64) -> PyResult {
    let result = base.powf(exponent);
    match () {
        () if result.is_finite() && base >= 0.0 || !base.is_finite() || !exponent.is_finite() => Ok(float(result)),
        () if base == 0.0 => Err(error!(ZeroDivisionError, "zero to a negative power")),
        () if result.is_nan() => C64::real(base).power(C64::real(exponent)).into_value(),
        () if result.is_infinite() => {
            let message = Str::new("Numerical result out of range")?;
            Err(PyErr::new(exc::OverflowError::class(), &[int(libc::ERANGE.into()).view(), message.any()]))
        }
        () => Ok(float(result)),
    }
}

/// `left op right`, or `None` if floats have no such operator.
#[inline]
pub fn binary(op: BinaryOp, left: f64, right: f64) -> Option<PyResult> {
    Some(match op {
        BinaryOp::Add => Ok(float(left + right)),
        BinaryOp::Subtract => Ok(float(left - right)),
        BinaryOp::Multiply => Ok(float(left * right)),
        BinaryOp::Divide if right == 0.0 => Err(division_by_zero()),
        BinaryOp::Divide => Ok(float(left / right)),
        BinaryOp::FloorDivide => divide(left, right).map(|(quotient, _)| float(quotient)),
        BinaryOp::Remainder => divide(left, right).map(|(_, remainder)| float(remainder)),
        BinaryOp::Power => power(left, right),
        _ => return None,
    })
}

/// The float nearest to the exact value rounded to decimal `places`.
pub fn round(value: f64, places: i64) -> PyResult<f64> {
    let magnitude = match places {
        _ if !value.is_finite() => return Ok(value),
        324.. => return Ok(value),
        0.. => match text::scale_to_whole(value.abs(), places as usize) {
            Some((whole, scale)) => whole as f64 / scale,
            None => format!("{:.*}", places as usize, value.abs()).parse().unwrap_or(value),
        },
        -308.. => {
            let whole = BigInt::from_f64(value.abs()).unwrap_or_default();
            (round_to_tens(&whole, -places as u32, value.fract() != 0.0).to_f64().filter(|result| result.is_finite()))
                .ok_or_else(|| error!(OverflowError, "rounded value too large to represent"))?
        }
        _ => 0.0,
    };
    Ok(magnitude.copysign(value))
}
