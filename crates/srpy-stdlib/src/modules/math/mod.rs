//! `math`

mod gamma;
mod integer;
mod real;
mod sums;

use std::f64::consts;

use srpy_runtime::core::types::float;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::{Int, IntRef};
use srpy_runtime::prelude::*;

pub struct Math;

#[cold]
pub(crate) fn domain_error() -> PyErr {
    error!(ValueError, "math domain error")
}

#[cold]
pub(crate) fn range_error() -> PyErr {
    error!(OverflowError, "math range error")
}

#[cold]
fn outside_domain(expected: &str, x: f64) -> PyErr {
    float::text::repr(x).map_or_else(|error| error, |x| error!(ValueError, "expected {expected}, got {}", *x))
}

/// `isclose`, given the distance between two finite numbers and the larger of their magnitudes.
pub(crate) fn is_within(distance: f64, magnitude: f64, relative: f64, absolute: f64) -> PyResult<bool> {
    if relative < 0.0 || absolute < 0.0 {
        return Err(error!(ValueError, "tolerances must be non-negative"));
    }
    Ok(distance <= relative * magnitude || distance <= absolute)
}

fn round_by(vm: &mut Vm, x: ValueRef<'_>, method: Ref<'_, Str>, round: fn(f64) -> f64) -> PyResult {
    if let Some(value) = Float::of_exact(x) {
        return Int::from_f64(round(value));
    }
    vm.call_special(method, &[x])?.map_or_else(|| Int::from_f64(round(vm.to_f64(x)?)), Ok)
}

/// A logarithm of a float, or of an integer of any size.
fn logarithm(vm: &mut Vm, x: ValueRef<'_>, log: fn(f64) -> f64) -> PyResult<f64> {
    let Some(whole) = IntRef::of(x) else {
        let x = vm.to_f64(x)?;
        return if x <= 0.0 { Err(outside_domain("a positive input", x)) } else { Ok(log(x)) };
    };
    if whole.saturated() <= 0 {
        return Err(error!(ValueError, "expected a positive input"));
    }
    Ok(whole.to_f64().map(log).unwrap_or_else(|_| {
        let top = &*whole.to_big() >> (whole.bits() - 64);
        let (fraction, carry) = libm::frexp((IntRef::from(&top).low_bits() | 1) as f64);
        log(fraction) + log(2.0) * (whole.bits() - 64 + carry as u64) as f64
    }))
}

/// The functions of real numbers and of integers.
#[module(name = "math", with(Math::CONSTANTS, Math::INTEGER, Math::ELEMENTARY, Math::REAL, Math::SUMS))]
impl Math {
    /// Return the greatest integer that is not above x.
    fn floor(vm: &mut Vm, x: ValueRef<'_>) -> PyResult {
        round_by(vm, x, name!("__floor__"), f64::floor)
    }

    /// Return the least integer that is not below x.
    fn ceil(vm: &mut Vm, x: ValueRef<'_>) -> PyResult {
        round_by(vm, x, name!("__ceil__"), f64::ceil)
    }

    /// Return the integer next to x in the direction of zero.
    fn trunc(vm: &mut Vm, x: ValueRef<'_>) -> PyResult {
        vm.call_special(name!("__trunc__"), &[x])?
            .ok_or_else(|| error!(TypeError, "type {} doesn't define __trunc__ method", x.type_name()))
    }

    /// Return the logarithm of x to a base, by default e.
    fn log(vm: &mut Vm, x: ValueRef<'_>, base: Option<ValueRef<'_>>) -> PyResult<f64> {
        let natural = logarithm(vm, x, f64::ln)?;
        match base.map_or(Ok(1.0), |base| logarithm(vm, base, f64::ln))? {
            0.0 => Err(float::arithmetic::division_by_zero()),
            unit => Ok(natural / unit),
        }
    }

    /// Return the logarithm of x to base 2.
    fn log2(vm: &mut Vm, x: ValueRef<'_>) -> PyResult<f64> {
        logarithm(vm, x, f64::log2)
    }

    /// Return the logarithm of x to base 10.
    fn log10(vm: &mut Vm, x: ValueRef<'_>) -> PyResult<f64> {
        logarithm(vm, x, f64::log10)
    }

    /// Return whether a and b differ by at most rel_tol of the larger, or by at most abs_tol.
    fn isclose(
        #[named] a: f64,
        #[named] b: f64,
        #[keyword]
        #[default(1e-9)]
        rel_tol: f64,
        #[keyword]
        #[default(0.0)]
        abs_tol: f64,
    ) -> PyResult<bool> {
        let is_near = is_within((a - b).abs(), a.abs().max(b.abs()), rel_tol, abs_tol)?;
        Ok(a == b || (is_near && a.is_finite() && b.is_finite()))
    }
}

#[functions(CONSTANTS)]
impl Math {
    #[constant]
    fn pi() -> f64 {
        consts::PI
    }

    #[constant]
    fn e() -> f64 {
        consts::E
    }

    #[constant]
    fn tau() -> f64 {
        consts::TAU
    }

    #[constant]
    fn inf() -> f64 {
        f64::INFINITY
    }

    #[constant]
    fn nan() -> f64 {
        f64::NAN
    }
}
