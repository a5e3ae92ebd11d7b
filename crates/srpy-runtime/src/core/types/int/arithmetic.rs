//! The operators on integers.

use num_bigint::{BigInt, Sign};
use num_integer::Integer;
use num_traits::{ToPrimitive, Zero};

use super::IntRef::{Big, Small};
use super::long::multiply;
pub use super::power::{modular_power, power};
use super::{Int, IntRef, long};
use crate::core::types::float::arithmetic::{assemble, division_by_zero};
use crate::prelude::*;

/// `left op right`, for any operator but `@`.
#[inline]
pub fn binary(vm: &mut Vm, op: BinaryOp, left: IntRef<'_>, right: IntRef<'_>) -> PyResult {
    match left.to_i128().zip(right.to_i128()).and_then(|(left, right)| on_double_words(op, left, right)) {
        Some(result) => Ok(Int::from_i128(result)),
        None => binary_generic(vm, op, left, right),
    }
}

/// Hashes and random generators work on 64 bits, and their products on twice that.
#[inline]
fn on_double_words(op: BinaryOp, left: i128, right: i128) -> Option<i128> {
    match op {
        BinaryOp::Add => left.checked_add(right),
        BinaryOp::Subtract => left.checked_sub(right),
        BinaryOp::Multiply => left.checked_mul(right),
        BinaryOp::FloorDivide if right > 0 => Some(left.div_euclid(right)),
        BinaryOp::Remainder if right > 0 => Some(left.rem_euclid(right)),
        BinaryOp::And => Some(left & right),
        BinaryOp::Or => Some(left | right),
        BinaryOp::Xor => Some(left ^ right),
        BinaryOp::ShiftLeft if (0..128).contains(&right) => {
            Some(left << right).filter(|shifted| shifted >> right == left)
        }
        BinaryOp::ShiftRight if right >= 0 => Some(left >> right.min(127)),
        BinaryOp::Power => left.checked_pow(right.try_into().ok()?),
        _ => None,
    }
}

#[inline(never)]
fn binary_generic(vm: &mut Vm, op: BinaryOp, left: IntRef<'_>, right: IntRef<'_>) -> PyResult {
    Int::reserve(left.bits().max(right.bits()))?;
    Ok(Int::from_big(match (op, left, right) {
        (BinaryOp::Multiply, Big(big), Small(small)) | (BinaryOp::Multiply, Small(small), Big(big)) => big * small,
        (BinaryOp::And, ..) if [left, right].iter().any(|mask| !mask.is_negative() && mask.bits() <= 64) => {
            return (left.low_bits() & right.low_bits()).into_value();
        }
        (BinaryOp::Remainder, Big(big), Small(modulus @ 1..)) => return Ok(int(small_remainder(big, modulus))),
        (BinaryOp::Add, ..) => &*left.to_big() + &*right.to_big(),
        (BinaryOp::Subtract, ..) => &*left.to_big() - &*right.to_big(),
        (BinaryOp::Multiply, ..) => multiply(vm, &left.to_big(), &right.to_big())?,
        (BinaryOp::And, ..) => &*left.to_big() & &*right.to_big(),
        (BinaryOp::Or, ..) => &*left.to_big() | &*right.to_big(),
        (BinaryOp::Xor, ..) => &*left.to_big() ^ &*right.to_big(),
        (BinaryOp::FloorDivide, ..) => match short_quotient(left, right) {
            Some(quotient) => quotient,
            None => divide_big(vm, left, right)?.0,
        },
        (BinaryOp::Remainder, ..) => divide_big(vm, left, right)?.1,
        (BinaryOp::Divide, ..) => return true_divide(left, right).map(float),
        (BinaryOp::Power, ..) => return power(vm, left, right),
        (BinaryOp::ShiftLeft | BinaryOp::ShiftRight, ..) if right.is_negative() => {
            return Err(error!(ValueError, "negative shift count"));
        }
        (BinaryOp::ShiftRight, ..) => &*left.to_big() >> (right.saturated() as u64).min(left.bits()),
        (BinaryOp::ShiftLeft, Small(0), _) => BigInt::ZERO,
        (BinaryOp::ShiftLeft, _, Big(_)) => return Err(error!(OverflowError, "too many digits in integer")),
        (BinaryOp::ShiftLeft, _, Small(count)) => {
            Int::reserve(left.bits() + count as u64)?;
            &*left.to_big() << count as u64
        }
        (BinaryOp::MatrixMultiply, ..) => return Ok(not_implemented()),
    }))
}

fn small_remainder(value: &BigInt, modulus: i64) -> i64 {
    let step = |rest: u64, digit: u64| ((u128::from(rest) << 64 | u128::from(digit)) % modulus as u128) as u64;
    let rest = value.iter_u64_digits().rev().fold(0, step) as i64;
    if value.sign() == Sign::Minus && rest != 0 { modulus - rest } else { rest }
}

/// The quotient of long operands of like length, where their leading bits settle it.
fn short_quotient(left: IntRef<'_>, right: IntRef<'_>) -> Option<BigInt> {
    const GUARD_BITS: u64 = 64;
    let (Big(left), Big(right)) = (left, right) else { return None };
    let kept = left.bits().saturating_sub(right.bits()) + GUARD_BITS;
    let dropped = right.bits().checked_sub(kept).filter(|&dropped| kept < 4096 && dropped > 4 * kept)?;
    let (quotient, remainder) = (left.magnitude() >> dropped).div_rem(&(right.magnitude() >> dropped));
    // The divisor's other bits take less than `quotient` from this remainder, so the true one is above zero.
    let quotient = (remainder > quotient).then(|| BigInt::from(quotient))?;
    Some(if left.sign() == right.sign() { quotient } else { !quotient })
}

fn divide_big(vm: &mut Vm, left: IntRef<'_>, right: IntRef<'_>) -> PyResult<(BigInt, BigInt)> {
    if right.is_zero() {
        return Err(division_by_zero());
    }
    if let Some(quotient) = short_quotient(left, right) {
        let remainder = &*left.to_big() - &quotient * &*right.to_big();
        return Ok((quotient, remainder));
    }
    long::divide(vm, &left.to_big(), &right.to_big())
}

/// `divmod(left, right)`
pub fn divide(vm: &mut Vm, left: IntRef<'_>, right: IntRef<'_>) -> PyResult<(Value, Value)> {
    if let (Small(left), Small(right @ (..-1 | 1..))) = (left, right) {
        let (quotient, remainder) = left.div_mod_floor(&right);
        return Ok((int(quotient), int(remainder)));
    }
    divide_big(vm, left, right).map(|(quotient, remainder)| (Int::from_big(quotient), Int::from_big(remainder)))
}

/// The float nearest to the exact quotient.
pub fn true_divide(left: IntRef<'_>, right: IntRef<'_>) -> PyResult<f64> {
    if right.is_zero() {
        return Err(division_by_zero());
    }
    if left.bits().max(right.bits()) <= f64::MANTISSA_DIGITS.into() {
        return Ok(left.saturated() as f64 / right.saturated() as f64);
    }
    // Scale so that the quotient has 62 or 63 bits.
    let shift = left.bits() as i64 - right.bits() as i64 - 62;
    let (dividend, divisor) = (left.to_big(), right.to_big());
    let (quotient, remainder) =
        (dividend.magnitude() << (-shift).max(0)).div_rem(&(divisor.magnitude() << shift.max(0)));
    let magnitude = assemble(quotient.to_u64().unwrap_or(0) | u64::from(!remainder.is_zero()), shift);
    if magnitude.is_infinite() {
        return Err(error!(OverflowError, "integer division result too large for a float"));
    }
    Ok(if left.is_negative() == right.is_negative() { magnitude } else { -magnitude })
}

pub fn negate(value: IntRef<'_>) -> Value {
    match value {
        Small(value) => Int::from_i128(-i128::from(value)),
        Big(value) => Int::from_big(-value),
    }
}

pub fn invert(value: IntRef<'_>) -> Value {
    match value {
        Small(value) => int(!value),
        Big(value) => Int::from_big(!value),
    }
}

/// The multiple of `10 ** places` that is nearest to `value`. `on_tie` says whether to go up from an even multiple.
pub(crate) fn round_to_tens(value: &BigInt, places: u32, on_tie: bool) -> BigInt {
    let unit = BigInt::from(10).pow(places);
    let (quotient, remainder) = value.div_mod_floor(&unit);
    let twice = remainder * 2;
    let goes_up = unit < twice || (unit == twice && (on_tie || quotient.is_odd()));
    (quotient + u8::from(goes_up)) * unit
}
