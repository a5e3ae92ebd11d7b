//! Comparing and hashing, both in step with the other numbers.

use std::borrow::Cow;

use srpy_decimal::{Conditions, Decimal, Kind};
use srpy_runtime::base::hash;
use srpy_runtime::core::protocol::ordering_satisfies;
use srpy_runtime::core::types::complex::Complex;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::prelude::*;

use super::convert::{operand, try_operand};
use super::{DecimalObject, State, current};

#[inline(always)]
fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, DecimalObject>, other: ValueRef<'_>) -> PyResult {
    match other.downcast::<DecimalObject>().filter(|other| !other.0.is_nan() && !this.0.is_nan()) {
        Some(other) => Ok(boolean(ordering_satisfies(this.0.compare(&other.0), op))),
        None => compare_mixed(vm, op, &this.0, other),
    }
}

comparisons!(DecimalObject, Ref<'_, DecimalObject>, compare);

#[inline(never)]
fn compare_mixed(vm: &mut Vm, op: CompareOp, this: &Decimal, other: ValueRef<'_>) -> PyResult {
    let is_equality = matches!(op, CompareOp::Equal | CompareOp::NotEqual);
    let real_part =
        || Complex::value_of(other).filter(|complex| is_equality && complex.im == 0.0).map(|complex| complex.re);
    let mut left = Cow::Borrowed(this);
    let right = if let Some(number) = try_operand(other) {
        number
    } else if let Some(float) = Float::value_of(other).or_else(real_part) {
        let context = current::get(vm)?;
        if is_equality {
            context.flags.add(Conditions::FLOAT_OPERATION);
        } else {
            context.signal(vm, Conditions::FLOAT_OPERATION)?;
        }
        Cow::Owned(float.into())
    } else if !other.is_none() && State::get(vm).and_then(|state| vm.is_instance(other, state.rational_class.view()))? {
        let (numerator, denominator) =
            (vm.get_attr(other, name!("numerator"))?, vm.get_attr(other, name!("denominator"))?);
        left.to_mut().coefficient = this.coefficient.times(&operand(denominator.view())?.coefficient);
        Cow::Owned(operand(numerator.view())?.into_owned())
    } else {
        return Ok(not_implemented());
    };
    if !left.is_nan() && !right.is_nan() {
        return Ok(boolean(ordering_satisfies(left.compare(&right), op)));
    } else if !is_equality || left.is_signaling() || right.is_signaling() {
        current::get(vm)?.signal(vm, Conditions::INVALID_OPERATION)?;
    }
    Ok(boolean(op == CompareOp::NotEqual))
}

/// That of the rational number with the same value.
pub(super) fn hash_of(this: Ref<'_, DecimalObject>) -> PyResult<i64> {
    const MODULUS: u64 = hash::MODULUS as u64;
    const ONE_TENTH: u64 = MODULUS / 10 * 9 + 1;
    let times = |a: u64, b: u64| (u128::from(a) * u128::from(b) % u128::from(MODULUS)) as u64;
    let number = &*this.0;
    let magnitude = match number.kind {
        Kind::SignalingNan => return Err(error!(TypeError, "Cannot hash a signaling NaN value")),
        Kind::QuietNan => return Ok(hash::of_identity(this.any())),
        Kind::Infinite => Float::hash(f64::INFINITY, this.any()),
        Kind::Finite => {
            let (mut result, mut count) = (number.coefficient.remainder_by(MODULUS), number.exponent.unsigned_abs());
            let mut factor = if number.exponent < 0 { ONE_TENTH } else { 10 };
            while count > 0 {
                result = if count & 1 == 1 { times(result, factor) } else { result };
                (factor, count) = (times(factor, factor), count >> 1);
            }
            result as i64
        }
    };
    Ok(hash::avoid_minus_one(if number.is_negative { -magnitude } else { magnitude }))
}
