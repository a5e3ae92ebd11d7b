//! Arithmetic operators, and conversions to machine numbers.

use num_bigint::BigInt;

use super::sequence::is_for_sequence;
use crate::core::types::complex::Complex;
use crate::core::types::float::Float;
use crate::core::types::int::IntRef;
use crate::core::types::{complex, float, int};
use crate::prelude::*;

/// Defines the group `OPERATORS` of a class of numbers: each operator and its reflection, which call
/// `operate(vm, op, left, right)`, and perhaps `divmod(vm, left, right)` and `power(vm, base, exponent, modulus)`.
macro_rules! operators {
    ($class:ty, $operate:ident $(, divmod = $divmod:ident)? $(, power = $power:ident)?;
     $($op:ident $forward:ident $reflected:ident),*) => {
        #[methods(OPERATORS)]
        impl $class {
            $(fn $forward(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
                $operate(vm, BinaryOp::$op, this, other)
            }
            fn $reflected(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
                $operate(vm, BinaryOp::$op, other, this)
            })*
            $(fn __divmod__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
                $divmod(vm, this, other)
            }
            fn __rdivmod__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
                $divmod(vm, other, this)
            })?
            $(fn __pow__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>, #[or_none] modulus: Option<ValueRef<'_>>) -> PyResult {
                $power(vm, this, other, modulus)
            }
            fn __rpow__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>, #[or_none] modulus: Option<ValueRef<'_>>) -> PyResult {
                $power(vm, other, this, modulus)
            })?
        }
    };
}
pub(crate) use operators;

/// The forward, reflected and in-place special methods.
pub(super) fn method_names(op: BinaryOp) -> [Ref<'static, Str>; 3] {
    macro_rules! names {
        ($stem:literal) => {
            [name!(concat!("__", $stem, "__")), name!(concat!("__r", $stem, "__")), name!(concat!("__i", $stem, "__"))]
        };
    }
    match op {
        BinaryOp::Add => names!("add"),
        BinaryOp::Subtract => names!("sub"),
        BinaryOp::Multiply => names!("mul"),
        BinaryOp::Divide => names!("truediv"),
        BinaryOp::FloorDivide => names!("floordiv"),
        BinaryOp::Remainder => names!("mod"),
        BinaryOp::Power => names!("pow"),
        BinaryOp::ShiftLeft => names!("lshift"),
        BinaryOp::ShiftRight => names!("rshift"),
        BinaryOp::And => names!("and"),
        BinaryOp::Or => names!("or"),
        BinaryOp::Xor => names!("xor"),
        BinaryOp::MatrixMultiply => names!("matmul"),
    }
}

#[cold]
pub(super) fn unsupported_operands(op: BinaryOp, in_place: bool, left: ValueRef<'_>, right: ValueRef<'_>) -> PyErr {
    let suffix = match op {
        _ if in_place => "=",
        BinaryOp::Power => " or pow()",
        _ => "",
    };
    let (symbol, left, right) = (op.symbol(), left.type_name(), right.type_name());
    error!(TypeError, "unsupported operand type(s) for {symbol}{suffix}: '{left}' and '{right}'")
}

impl Vm {
    /// The result for the exact built-in types that need no method lookup.
    #[inline]
    fn try_binary_fast(&mut self, op: BinaryOp, left: ValueRef<'_>, right: ValueRef<'_>) -> Option<PyResult> {
        let as_real = |object: ValueRef<'_>| Float::of_exact(object).or_else(|| Some(object.as_int()? as f64));
        if let Some(left) = IntRef::of_exact(left)
            && let Some(right) = IntRef::of_exact(right)
        {
            return (op != BinaryOp::MatrixMultiply).then(|| int::arithmetic::binary(self, op, left, right));
        }
        if let Some((left, right)) = as_real(left).zip(as_real(right)) {
            return float::arithmetic::binary(op, left, right);
        }
        if let Some((left, right)) = left.downcast_slotless::<Str>().zip(right.downcast_slotless::<Str>()) {
            return (op == BinaryOp::Add).then(|| left.concat(&right).into_value());
        }
        let is_number =
            |object: ValueRef<'_>| object.word().is_immediate() || object.downcast_slotless::<Complex>().is_some();
        let is_field_operator =
            matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply | BinaryOp::Divide);
        (is_number(left) && is_number(right) && is_field_operator).then(|| complex::operate(self, op, left, right))
    }

    /// `left op right`
    pub fn binary(&mut self, op: BinaryOp, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
        if let Some(result) = self.try_binary_fast(op, left, right) {
            return result;
        }
        let [forward, reflected, _] = method_names(op);
        if is_for_sequence(op, left, right) {
            return self.sequence_operator(op, false, left, right);
        }
        self.try_binary(forward, reflected, left, right)?.ok_or_else(|| unsupported_operands(op, false, left, right))
    }

    /// `left op= right`
    pub fn in_place(&mut self, op: BinaryOp, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
        if let Some(result) = self.try_binary_fast(op, left, right) {
            return result;
        }
        let [forward, reflected, in_place] = method_names(op);
        if is_for_sequence(op, left, right) {
            return self.sequence_operator(op, true, left, right);
        }
        match self.try_operator(in_place, left, right)? {
            Some(result) => Ok(result),
            None => self
                .try_binary(forward, reflected, left, right)?
                .ok_or_else(|| unsupported_operands(op, true, left, right)),
        }
    }

    #[inline]
    pub(super) fn try_operator(
        &mut self,
        name: Ref<'_, Str>,
        receiver: ValueRef<'_>,
        other: ValueRef<'_>,
    ) -> PyResult<Option<Value>> {
        Ok(self.call_special(name, &[receiver, other])?.filter(|result| !result.view().is_not_implemented()))
    }

    /// Tries a special method of `left` and the reflected one of `right`, in the order that Python prescribes.
    pub fn try_binary(
        &mut self,
        forward: Ref<'_, Str>,
        reflected: Ref<'_, Str>,
        left: ValueRef<'_>,
        right: ValueRef<'_>,
    ) -> PyResult<Option<Value>> {
        if left.class().is(right.class()) {
            return self.try_operator(forward, left, right);
        }
        let [first, second] = self.attempts(forward, reflected, left, right);
        match self.try_operator(first.0, first.1, first.2)? {
            None => self.try_operator(second.0, second.1, second.2),
            result => Ok(result),
        }
    }

    /// The methods, receivers and other operands to try. A subclass that overrides the reflection comes first.
    #[inline]
    pub(super) fn attempts<'a>(
        &mut self,
        forward: Ref<'a, Str>,
        reflected: Ref<'a, Str>,
        left: ValueRef<'a>,
        right: ValueRef<'a>,
    ) -> [(Ref<'a, Str>, ValueRef<'a>, ValueRef<'a>); 2] {
        let mut attempts = [(forward, left, right), (reflected, right, left)];
        if right.class().is_subclass(self, left.class()) {
            let [of_left, of_right] =
                [left, right].map(|operand| self.special(operand, reflected).map(|method| method.view().id()));
            if of_left != of_right {
                attempts.reverse();
            }
        }
        attempts
    }

    /// `divmod(left, right)`
    pub fn divmod(&mut self, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
        if let Some((left, right)) = IntRef::of_exact(left).zip(IntRef::of_exact(right)) {
            return int::arithmetic::divide(self, left, right).into_value();
        }
        self.try_binary(name!("__divmod__"), name!("__rdivmod__"), left, right)?.ok_or_else(|| {
            let (left, right) = (left.type_name(), right.type_name());
            error!(TypeError, "unsupported operand type(s) for divmod(): '{left}' and '{right}'")
        })
    }

    /// `pow(base, exponent, modulus)`
    pub fn modular_power(&mut self, base: ValueRef<'_>, exponent: ValueRef<'_>, modulus: ValueRef<'_>) -> PyResult {
        let [forward, reflected, _] = method_names(BinaryOp::Power);
        let count = if base.class().is(exponent.class()) { 1 } else { 2 };
        for (name, receiver, other) in self.attempts(forward, reflected, base, exponent).into_iter().take(count) {
            match self.call_special(name, &[receiver, other, modulus])? {
                Some(result) if !result.view().is_not_implemented() => return Ok(result),
                _ => {}
            }
        }
        if Float::value_of(modulus).is_some() {
            return Err(float::arithmetic::modulus_not_allowed());
        }
        if Complex::value_of(modulus).is_some() && IntRef::of(base).and(IntRef::of(exponent)).is_some() {
            return Err(error!(ValueError, "complex modulo"));
        }
        let [base, exponent, modulus] = [base, exponent, modulus].map(ValueRef::type_name);
        Err(error!(TypeError, "unsupported operand type(s) for ** or pow(): '{base}', '{exponent}', '{modulus}'"))
    }

    /// `abs(operand)`
    pub fn abs(&mut self, operand: ValueRef<'_>) -> PyResult {
        match (operand.as_int(), operand.as_float()) {
            (Some(value), _) => Ok(int(value.abs())),
            (_, Some(value)) => Ok(float(value.abs())),
            _ => (self.call_special(name!("__abs__"), &[operand])?)
                .ok_or_else(|| error!(TypeError, "bad operand type for abs(): '{}'", operand.type_name())),
        }
    }

    /// `op operand`
    pub fn unary(&mut self, op: UnaryOp, operand: ValueRef<'_>) -> PyResult {
        let name = match (op, IntRef::of_exact(operand), Float::of_exact(operand)) {
            (UnaryOp::Not, ..) => return Ok(boolean(!self.is_true(operand)?)),
            (UnaryOp::Negative, Some(value), _) => return Ok(int::arithmetic::negate(value)),
            (UnaryOp::Negative, _, Some(value)) => return Ok(float(-value)),
            (UnaryOp::Invert, Some(value), _) => return Ok(int::arithmetic::invert(value)),
            (UnaryOp::Positive, Some(_), _) | (UnaryOp::Positive, _, Some(_)) => return Ok(operand.own()),
            (UnaryOp::Negative, ..) => name!("__neg__"),
            (UnaryOp::Positive, ..) => name!("__pos__"),
            (UnaryOp::Invert, ..) => name!("__invert__"),
        };
        self.call_special(name, &[operand])?
            .ok_or_else(|| error!(TypeError, "bad operand type for unary {}: '{}'", op.symbol(), operand.type_name()))
    }

    /// An `int`, or an instance of a subclass, if `object` is one or has `__index__`.
    pub fn try_index(&mut self, object: ValueRef<'_>) -> PyResult<Option<Value>> {
        if IntRef::of(object).is_some() {
            return Ok(Some(object.own()));
        }
        let Some(result) = self.call_special(name!("__index__"), &[object])? else { return Ok(None) };
        self.check_int_result("__index__", result.view())?;
        Ok(Some(result))
    }

    pub(crate) fn check_int_result(&mut self, method: &str, result: ValueRef<'_>) -> PyResult<()> {
        if IntRef::of_exact(result).is_some() {
            return Ok(());
        }
        self.inexact_result(method, "int", result, IntRef::of(result).is_some())
    }

    /// Objects to a conversion method whose result is not exactly a `class`. A subclass gets off with a warning.
    #[cold]
    pub(crate) fn inexact_result(
        &mut self,
        method: &str,
        class: &str,
        result: ValueRef<'_>,
        is_subclass: bool,
    ) -> PyResult<()> {
        let complaint = format!("{method} returned non-{class} (type {})", result.type_name());
        if !is_subclass {
            return Err(error!(TypeError, "{complaint}"));
        }
        let message = format!(
            "{complaint}.  The ability to return an instance of a strict subclass of {class} is deprecated, \
             and may be removed in a future version of Python."
        );
        self.warn(exc::DeprecationWarning::class(), &message)
    }

    /// Like [`Vm::try_index`], but it raises `TypeError`.
    pub fn index(&mut self, object: ValueRef<'_>) -> PyResult {
        self.try_index(object)?
            .ok_or_else(|| error!(TypeError, "'{}' object cannot be interpreted as an integer", object.type_name()))
    }

    /// The index as a machine integer, which an `OverflowError` calls `c_name`.
    pub fn to_integer<I: TryFrom<BigInt>>(&mut self, object: ValueRef<'_>, c_name: &str) -> PyResult<I> {
        let value = IntRef::of_index(&self.index(object)?).to_big().into_owned();
        let is_unsigned = || I::try_from(BigInt::from(-1)).is_err();
        if value.sign() == num_bigint::Sign::Minus && is_unsigned() {
            return Err(error!(OverflowError, "can't convert negative value to {c_name}"));
        }
        I::try_from(value).map_err(|_| error!(OverflowError, "Python int too large to convert to C {c_name}"))
    }

    /// The index, if `object` has one, cut to the range of an `isize`.
    #[inline]
    pub fn try_saturated_index(&mut self, object: ValueRef<'_>) -> PyResult<Option<isize>> {
        if let Some(value) = object.as_int() {
            return Ok(Some(value as isize));
        }
        Ok(self.try_index(object)?.map(|index| IntRef::of_index(&index).saturated() as isize))
    }

    /// The value of a float, or of what has `__float__` or `__index__`.
    #[inline(always)]
    pub fn to_f64(&mut self, object: ValueRef<'_>) -> PyResult<f64> {
        match (object.as_float(), object.as_int()) {
            (Some(value), _) => Ok(value),
            (_, Some(value)) => Ok(value as f64),
            _ => self
                .try_f64(object)?
                .ok_or_else(|| error!(TypeError, "must be real number, not {}", object.type_name())),
        }
    }

    /// Like [`Vm::to_f64`], with `None` for what is no real number.
    pub fn try_f64(&mut self, object: ValueRef<'_>) -> PyResult<Option<f64>> {
        Float::value_of(object).map_or_else(|| self.convert_to_f64(object), |value| Ok(Some(value)))
    }

    /// Like [`Vm::try_f64`], but it asks even a subclass of `float` for its `__float__`.
    pub(crate) fn convert_to_f64(&mut self, object: ValueRef<'_>) -> PyResult<Option<f64>> {
        let Some(result) = self.call_special(name!("__float__"), &[object])? else {
            return self.try_index(object)?.map(|index| IntRef::of_index(&index).to_f64()).transpose();
        };
        let value = Float::value_of(result.view());
        if Float::of_exact(result.view()).is_none() {
            self.inexact_result(&format!("{}.__float__", object.type_name()), "float", result.view(), value.is_some())?;
        }
        Ok(value)
    }
}
