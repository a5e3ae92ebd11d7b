//! `float`
//!
//! An exact `float` is an immediate whenever it can be. The others, and instances of subclasses, are [`Float`]s.

pub mod arithmetic;
pub mod half;
mod hex;
mod methods;
pub mod text;

use crate::base::hash;
use crate::core::types::int::{IntRef, numeral_of};
use crate::prelude::*;

#[derive(Object)]
pub struct Float(f64);

impl Float {
    #[inline(never)]
    pub(crate) fn boxed(value: f64) -> Value {
        Float(value).into_object().into_any()
    }

    /// The value of a `float` or of an instance of a subclass.
    #[inline]
    pub fn value_of(object: ValueRef<'_>) -> Option<f64> {
        object.as_float().or_else(|| Some(object.downcast::<Float>()?.0))
    }

    /// The value of a `float` that is of no subclass.
    #[inline(always)]
    pub fn of_exact(object: ValueRef<'_>) -> Option<f64> {
        object.as_float().or_else(|| Some(object.downcast_slotless::<Float>()?.0))
    }

    /// The value of a `float` or an `int`, which is what the operators of `float` accept.
    #[inline]
    pub(crate) fn operand(object: ValueRef<'_>) -> PyResult<Option<f64>> {
        Float::value_of(object).map(Ok).or_else(|| IntRef::of(object).map(IntRef::to_f64)).transpose()
    }

    /// `float(object)`
    pub fn convert(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<f64> {
        if let Some(value) = Float::of_exact(object).or_else(|| object.as_int().map(|value| value as f64)) {
            return Ok(value);
        }
        if object.downcast_slotless::<Str>().is_none()
            && let Some(value) = vm.convert_to_f64(object)?
        {
            return Ok(value);
        }
        let Some(numeral) = numeral_of(vm, object)? else {
            let class = object.type_name();
            return Err(error!(TypeError, "float() argument must be a string or a real number, not '{class}'"));
        };
        match text::parse(&numeral) {
            Some(value) => Ok(value),
            None => Err(error!(ValueError, "could not convert string to float: {}", *vm.repr(object)?)),
        }
    }

    /// The hash of `value`, which `holder` has. A NaN equals nothing, so it hashes by identity.
    pub fn hash(value: f64, holder: ValueRef<'_>) -> i64 {
        const INFINITY: i64 = 314_159;
        if value.is_nan() {
            return hash::of_identity(holder);
        }
        let (mantissa, exponent) = arithmetic::disassemble(value);
        // Multiplying by two modulo 2**61 - 1 rotates 61 bits.
        let turn = exponent.rem_euclid(61);
        let rotated = (mantissa << turn & hash::MODULUS as u64 | mantissa >> (61 - turn)) as i64;
        let magnitude = if value.is_infinite() { INFINITY } else { rotated };
        hash::avoid_minus_one(if value < 0.0 { -magnitude } else { magnitude })
    }
}
