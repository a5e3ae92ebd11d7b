//! Times in seconds as whole nanoseconds.

use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

pub(crate) const SECOND: i64 = 1_000_000_000;

/// A number of seconds, scaled by `unit`. A float is rounded by `round`.
pub(crate) fn scaled(vm: &mut Vm, seconds: ValueRef<'_>, unit: i64, round: fn(f64) -> f64) -> PyResult<i64> {
    let too_large = || error!(OverflowError, "timestamp out of range for platform time_t");
    if let Some(seconds) = Float::value_of(seconds) {
        return match round(seconds * unit as f64) {
            value if value.is_nan() => Err(error!(ValueError, "Invalid value NaN (not a number)")),
            value if (i64::MIN as f64..i64::MAX as f64).contains(&value) => Ok(value as i64),
            _ => Err(too_large()),
        };
    }
    if vm.special(seconds, name!("__index__")).is_none() && IntRef::of(seconds).is_none() {
        return Err(error!(TypeError, "'{}' object cannot be interpreted as an integer or float", seconds.type_name()));
    }
    let seconds = vm.index(seconds)?;
    IntRef::of(seconds.view()).and_then(|seconds| seconds.to_i64()?.checked_mul(unit)).ok_or_else(too_large)
}

/// A timeout in seconds as nanoseconds, rounded away from zero.
pub(crate) fn nanoseconds(vm: &mut Vm, seconds: ValueRef<'_>) -> PyResult<i64> {
    scaled(vm, seconds, SECOND, |value| value.abs().ceil().copysign(value))
}
