//! Powers of integers.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed};

use super::long::{compute, divide, multiply};
use super::{Int, IntRef};
use crate::core::types::float;
use crate::prelude::*;

/// `base ** exponent`
pub fn power(vm: &mut Vm, base: IntRef<'_>, exponent: IntRef<'_>) -> PyResult {
    if exponent.is_negative() {
        return float::arithmetic::power(base.to_f64()?, exponent.to_f64()?);
    }
    match base {
        _ if exponent.is_zero() => return Ok(int(1)),
        IntRef::Small(-1) if exponent.low_bits().is_multiple_of(2) => return Ok(int(1)),
        IntRef::Small(base @ -1..=1) => return Ok(int(base)),
        _ => {}
    }
    let (base, exponent) = (base.to_big(), exponent.saturated() as u64);
    Int::reserve((base.bits() - 1).saturating_mul(exponent))?;
    // Factors of two cost only a shift.
    let twos = base.trailing_zeros().unwrap_or(0);
    let odd = &*base >> twos;
    let mut result = odd.clone();
    for bit in (0..exponent.ilog2()).rev() {
        result = multiply(vm, &result, &result)?;
        if exponent >> bit & 1 != 0 {
            result = multiply(vm, &result, &odd)?;
        }
    }
    Ok(Int::from_big(result << (twos * exponent)))
}

fn small_modular_power(base: i64, exponent: u64, modulus: i64) -> i64 {
    let times = |left: u64, right: u64| match left.checked_mul(right) {
        Some(product) => product % modulus as u64,
        None => (u128::from(left) * u128::from(right) % modulus as u128) as u64,
    };
    let base = base.rem_euclid(modulus) as u64;
    let step = |result: u64, bit: u32| {
        let square = times(result, result);
        if exponent >> bit & 1 != 0 { times(square, base) } else { square }
    };
    (0..u64::BITS - exponent.leading_zeros()).rev().fold(1 % modulus as u64, step) as i64
}

/// `pow(base, exponent, modulus)`
pub fn modular_power(vm: &mut Vm, base: IntRef<'_>, exponent: IntRef<'_>, modulus: IntRef<'_>) -> PyResult {
    match (base, exponent, modulus) {
        (.., IntRef::Small(0)) => return Err(error!(ValueError, "pow() 3rd argument cannot be 0")),
        (.., IntRef::Small(1 | -1)) => return Ok(int(0)),
        (IntRef::Small(base), IntRef::Small(exponent @ 0..), IntRef::Small(modulus @ 1..)) => {
            return Ok(int(small_modular_power(base, exponent as u64, modulus)));
        }
        _ => {}
    }
    let (exponent, modulus) = (exponent.to_big(), modulus.to_big());
    let size = modulus.abs();
    let mut base = base.to_big().mod_floor(&size);
    if exponent.is_negative() {
        base = compute(vm, size.bits(), size.bits(), || base.modinv(&size))?
            .ok_or_else(|| error!(ValueError, "base is not invertible for the given modulus"))?;
    }
    let cost = size.bits().saturating_mul(size.bits()).saturating_mul(exponent.bits());
    if cost < 1 << 41 {
        let work = || base.modpow(&exponent.abs(), &modulus);
        return Ok(Int::from_big(if cost < 1 << 30 { work() } else { vm.blocking(work) }));
    }
    // Slower than `modpow`, but it can be interrupted.
    let times = |vm: &mut Vm, left: &BigInt, right: &BigInt| {
        multiply(vm, left, right).and_then(|product| Ok(divide(vm, &product, &size)?.1))
    };
    let mut result = BigInt::one();
    for bit in (0..exponent.bits()).rev() {
        vm.check_interrupts()?;
        result = times(vm, &result, &result)?;
        if exponent.magnitude().bit(bit) {
            result = times(vm, &result, &base)?;
        }
    }
    Ok(Int::from_big(result.mod_floor(&modulus)))
}
