//! Products and quotients of huge integers, in steps that are short enough to be interrupted between.

use num_bigint::{BigInt, BigUint, Sign};
use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use super::Int;
use crate::prelude::*;

/// The most that one step takes on, as the product of two sizes in bits.
const LARGEST_PRODUCT: u64 = 1 << 44;
const LARGEST_DIVISION: u64 = 1 << 38;

/// Runs a computation on operands of these sizes in bits. Other threads need not wait for a long one.
#[inline]
pub fn compute<R>(vm: &mut Vm, left: u64, right: u64, work: impl FnOnce() -> R) -> PyResult<R> {
    if left.saturating_mul(right) < 1 << 34 {
        return Ok(work());
    }
    Int::reserve(left.saturating_add(right))?;
    let result = vm.blocking(work);
    vm.check_interrupts()?;
    Ok(result)
}

/// The high and the low part.
fn split(value: &BigUint, bits: u64) -> (BigUint, BigUint) {
    (value >> bits, value & ((BigUint::one() << bits) - 1_u8))
}

pub fn multiply(vm: &mut Vm, left: &BigInt, right: &BigInt) -> PyResult<BigInt> {
    Ok(BigInt::from_biguint(left.sign() * right.sign(), product(vm, left.magnitude(), right.magnitude())?))
}

/// Karatsuba's method, down to the size of a step.
fn product(vm: &mut Vm, left: &BigUint, right: &BigUint) -> PyResult<BigUint> {
    if left.bits().saturating_mul(right.bits()) < LARGEST_PRODUCT {
        return compute(vm, left.bits(), right.bits(), || left * right);
    }
    Int::reserve(left.bits() + right.bits())?;
    let half = left.bits().max(right.bits()) / 2;
    let (left, right) = (split(left, half), split(right, half));
    if left.0.is_zero() || right.0.is_zero() {
        let (long, short) = if left.0.is_zero() { (right, left.1) } else { (left, right.1) };
        return Ok((product(vm, &long.0, &short)? << half) + product(vm, &long.1, &short)?);
    }
    let (high, low) = (product(vm, &left.0, &right.0)?, product(vm, &left.1, &right.1)?);
    let middle = product(vm, &(left.0 + left.1), &(right.0 + right.1))? - &high - &low;
    Ok((((high << half) + middle) << half) + low)
}

/// The floor of the quotient, and the remainder. `right` is not zero.
pub fn divide(vm: &mut Vm, left: &BigInt, right: &BigInt) -> PyResult<(BigInt, BigInt)> {
    let (quotient, remainder) = quotient(vm, left.magnitude(), right.magnitude())?;
    let quotient = BigInt::from_biguint(left.sign() * right.sign(), quotient);
    let remainder = BigInt::from_biguint(left.sign(), remainder);
    let is_floored = remainder.is_zero() || left.sign() == right.sign();
    Ok(if is_floored { (quotient, remainder) } else { (quotient - 1, remainder + right) })
}

/// Finds the quotient half by half, each from the leading bits of the divisor.
fn quotient(vm: &mut Vm, left: &BigUint, right: &BigUint) -> PyResult<(BigUint, BigUint)> {
    const GUARD_BITS: u64 = 64;
    let bits = left.bits().saturating_sub(right.bits());
    if bits.saturating_mul(right.bits()) < LARGEST_DIVISION {
        return compute(vm, bits, right.bits(), || left.div_rem(right));
    }
    Int::reserve(left.bits())?;
    if let Some(dropped @ 1..) = right.bits().checked_sub(bits + GUARD_BITS) {
        // The estimate is right, or too great by one.
        let estimate = quotient(vm, &(left >> dropped), &(right >> dropped))?.0;
        let rest = BigInt::from(left.clone()) - BigInt::from(product(vm, &estimate, right)?);
        return Ok(match rest.sign() {
            Sign::Minus => (estimate - 1_u8, right - rest.abs().magnitude()),
            _ => (estimate, rest.into_parts().1),
        });
    }
    let half = bits / 2;
    let (high, low) = split(left, half);
    let (upper, rest) = quotient(vm, &high, right)?;
    let (lower, rest) = quotient(vm, &((rest << half) | low), right)?;
    Ok(((upper << half) + lower, rest))
}
