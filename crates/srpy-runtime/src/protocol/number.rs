//! Arithmetic operators, and conversions to machine numbers.

use num_bigint::BigInt;

use crate::prelude::*;
use crate::types::float::Float;
use crate::types::int::IntRef;

/// The forward, reflected and in-place special methods.
fn method_names(op: BinaryOp) -> [Ref<'static, Str>; 3] {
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
fn unsupported_operands(op: BinaryOp, in_place: bool, left: Obj<'_>, right: Obj<'_>) -> PyErr {
    let sequence = |object: Obj<'_>| {
        Some(object.class().layout.payload.name)
            .filter(|name| matches!(*name, "list" | "tuple" | "str" | "bytes" | "bytearray" | "deque"))
    };
    let (left_name, right_name) = (left.type_name(), right.type_name());
    match (op, sequence(left), sequence(right)) {
        (BinaryOp::Add, Some("bytes" | "bytearray"), _) => {
            error!(TypeError, "can't concat {right_name} to {left_name}")
        }
        (BinaryOp::Add, Some(name), _) => {
            error!(TypeError, "can only concatenate {name} (not \"{right_name}\") to {name}")
        }
        (BinaryOp::Multiply, Some(_), _) => {
            error!(TypeError, "can't multiply sequence by non-int of type '{right_name}'")
        }
        (BinaryOp::Multiply, _, Some(_)) => {
            error!(TypeError, "can't multiply sequence by non-int of type '{left_name}'")
        }
        _ => {
            let suffix = if in_place {
                "="
            } else if op == BinaryOp::Power {
                " or pow()"
            } else {
                ""
            };
            error!(
                TypeError,
                "unsupported operand type(s) for {}{suffix}: '{left_name}' and '{right_name}'",
                op.symbol()
            )
        }
    }
}

impl Vm {
    /// `left op right`
    pub fn binary(&mut self, op: BinaryOp, left: Obj<'_>, right: Obj<'_>) -> PyResult {
        let [forward, reflected, _] = method_names(op);
        self.try_binary(forward, reflected, left, right)?.ok_or_else(|| unsupported_operands(op, false, left, right))
    }

    /// `left op= right`
    pub fn in_place(&mut self, op: BinaryOp, left: Obj<'_>, right: Obj<'_>) -> PyResult {
        let [forward, reflected, in_place] = method_names(op);
        match self.try_operator(in_place, left, right)? {
            Some(result) => Ok(result),
            None => self
                .try_binary(forward, reflected, left, right)?
                .ok_or_else(|| unsupported_operands(op, true, left, right)),
        }
    }

    #[inline]
    fn try_operator(&mut self, name: Ref<'_, Str>, receiver: Obj<'_>, other: Obj<'_>) -> PyResult<Option<Value>> {
        Ok(self.call_special(name, &[receiver, other])?.filter(|result| !result.view().is_not_implemented()))
    }

    /// Tries a special method of `left` and the reflected one of `right`, in the order that Python prescribes.
    pub fn try_binary(
        &mut self,
        forward: Ref<'_, Str>,
        reflected: Ref<'_, Str>,
        left: Obj<'_>,
        right: Obj<'_>,
    ) -> PyResult<Option<Value>> {
        if left.class().is(right.class()) {
            return self.try_operator(forward, left, right);
        }
        let mut attempts = [(forward, left, right), (reflected, right, left)];
        if right.class().is_subclass(self, left.class()) {
            let [of_left, of_right] =
                [left, right].map(|operand| self.special(operand, reflected).map(|method| method.view().id()));
            if of_left != of_right {
                attempts.reverse();
            }
        }
        attempts
            .into_iter()
            .find_map(|(name, receiver, other)| self.try_operator(name, receiver, other).transpose())
            .transpose()
    }

    /// `op operand`
    pub fn unary(&mut self, op: UnaryOp, operand: Obj<'_>) -> PyResult {
        let name = match op {
            UnaryOp::Not => return Ok(boolean(!self.is_true(operand)?)),
            UnaryOp::Negative => name!("__neg__"),
            UnaryOp::Positive => name!("__pos__"),
            UnaryOp::Invert => name!("__invert__"),
        };
        self.call_special(name, &[operand])?
            .ok_or_else(|| error!(TypeError, "bad operand type for unary {}: '{}'", op.symbol(), operand.type_name()))
    }

    /// An `int`, or an instance of a subclass, if `object` is one or has `__index__`.
    pub fn try_index(&mut self, object: Obj<'_>) -> PyResult<Option<Value>> {
        if IntRef::of(object).is_some() {
            return Ok(Some(object.own()));
        }
        match self.call_special(name!("__index__"), &[object])? {
            Some(result) if IntRef::of(result.view()).is_none() => {
                Err(error!(TypeError, "__index__ returned non-int (type {})", result.view().type_name()))
            }
            result => Ok(result),
        }
    }

    /// Like [`Vm::try_index`], but it raises `TypeError`.
    pub fn index(&mut self, object: Obj<'_>) -> PyResult {
        self.try_index(object)?
            .ok_or_else(|| error!(TypeError, "'{}' object cannot be interpreted as an integer", object.type_name()))
    }

    /// The index as a machine integer, which an `OverflowError` calls `c_name`.
    pub fn to_integer<I: TryFrom<BigInt>>(&mut self, object: Obj<'_>, c_name: &str) -> PyResult<I> {
        let index = self.index(object)?;
        let value = IntRef::of(index.view()).map(|value| value.to_big().into_owned()).unwrap_or_default();
        I::try_from(value).map_err(|_| error!(OverflowError, "Python int too large to convert to C {c_name}"))
    }

    /// The index, if `object` has one, cut to the range of an `isize`.
    #[inline]
    pub fn try_saturated_index(&mut self, object: Obj<'_>) -> PyResult<Option<isize>> {
        if let Some(value) = object.as_int() {
            return Ok(Some(value as isize));
        }
        let saturate = |value: IntRef<'_>| {
            value.to_i64().unwrap_or(if value.is_negative() { i64::MIN } else { i64::MAX }) as isize
        };
        Ok(self.try_index(object)?.and_then(|index| IntRef::of(index.view()).map(saturate)))
    }

    /// The value of a float, or of what has `__float__` or `__index__`.
    #[inline(always)]
    pub fn to_f64(&mut self, object: Obj<'_>) -> PyResult<f64> {
        match (object.as_float(), object.as_int()) {
            (Some(value), _) => Ok(value),
            (_, Some(value)) => Ok(value as f64),
            _ => self
                .try_f64(object)?
                .ok_or_else(|| error!(TypeError, "must be real number, not {}", object.type_name())),
        }
    }

    /// Like [`Vm::to_f64`], with `None` for what is no real number.
    pub fn try_f64(&mut self, object: Obj<'_>) -> PyResult<Option<f64>> {
        if let Some(value) = Float::value_of(object) {
            return Ok(Some(value));
        }
        if let Some(result) = self.call_special(name!("__float__"), &[object])? {
            let wrong = || {
                error!(
                    TypeError,
                    "{}.__float__ returned non-float (type {})",
                    object.type_name(),
                    result.view().type_name()
                )
            };
            return Float::value_of(result.view()).ok_or_else(wrong).map(Some);
        }
        self.try_index(object)?.and_then(|index| IntRef::of(index.view()).map(IntRef::to_f64)).transpose()
    }
}
