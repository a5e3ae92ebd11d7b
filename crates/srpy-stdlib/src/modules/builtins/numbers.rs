//! The built-in functions on numbers.

use srpy_runtime::core::types::int::{Index, Int};
use srpy_runtime::prelude::*;

use super::Builtins;

#[functions(NUMBERS)]
impl Builtins {
    /// Return the magnitude of a number.
    fn abs(vm: &mut Vm, x: ValueRef<'_>) -> PyResult {
        vm.abs(x)
    }

    /// Return the pair of x // y and x % y.
    fn divmod(vm: &mut Vm, x: ValueRef<'_>, y: ValueRef<'_>) -> PyResult {
        vm.divmod(x, y)
    }

    /// Return base ** exp. With mod, return its remainder, without computing the whole power.
    fn pow(
        vm: &mut Vm,
        #[named] base: ValueRef<'_>,
        #[named] exp: ValueRef<'_>,
        #[named]
        #[or_none]
        mod_: Option<ValueRef<'_>>,
    ) -> PyResult {
        match mod_ {
            Some(modulus) => vm.modular_power(base, exp, modulus),
            None => vm.binary(BinaryOp::Power, base, exp),
        }
    }

    /// Round a number to an integer, or to ndigits decimal places of its own type.
    fn round(
        vm: &mut Vm,
        #[named] number: ValueRef<'_>,
        #[named]
        #[or_none]
        ndigits: Option<ValueRef<'_>>,
    ) -> PyResult {
        if let (Some(value), None) = (number.as_float(), ndigits) {
            return Int::from_f64(value.round_ties_even());
        }
        let args = [number, ndigits.unwrap_or(number)];
        vm.call_special(name!("__round__"), &args[..1 + usize::from(ndigits.is_some())])?
            .ok_or_else(|| error!(TypeError, "type {} doesn't define __round__ method", number.type_name()))
    }

    /// Return an integer in binary, after '0b'.
    ///
    /// >>> bin(-26)
    /// '-0b11010'
    fn bin(vm: &mut Vm, integer: Index) -> PyResult<Owned<Str>> {
        integer.get().to_text(vm, 2, "0b")
    }

    /// Return an integer in octal, after '0o'.
    ///
    /// >>> oct(-26)
    /// '-0o32'
    fn oct(vm: &mut Vm, integer: Index) -> PyResult<Owned<Str>> {
        integer.get().to_text(vm, 8, "0o")
    }

    /// Return an integer in hexadecimal, after '0x'.
    ///
    /// >>> hex(-26)
    /// '-0x1a'
    fn hex(vm: &mut Vm, integer: Index) -> PyResult<Owned<Str>> {
        integer.get().to_text(vm, 16, "0x")
    }
}
