//! `+` and `*` on the built-in sequences.
//!
//! In CPython their concatenation and repetition are apart from the numeric operators. They come last, after the other
//! operand has been asked, and they raise where a numeric method returns `NotImplemented`.

use super::number::{method_names, unsupported_operands};
use crate::core::types::native::NativeMethod;
use crate::prelude::*;

/// The name of the built-in sequence that `object` is, or derives from.
#[inline]
fn sequence_name(object: ValueRef<'_>) -> Option<&'static str> {
    Some(object.class().layout.payload.name)
        .filter(|name| matches!(*name, "list" | "tuple" | "str" | "bytes" | "bytearray" | "deque" | "array"))
}

/// Whether `left op right` may be a concatenation or a repetition for which the order of asking matters. It does not
/// if the right operand of `+` is of the same class or an exact sequence, which has no say.
#[inline]
pub(super) fn is_for_sequence(op: BinaryOp, left: ValueRef<'_>, right: ValueRef<'_>) -> bool {
    match op {
        BinaryOp::Add => {
            !left.class().is(right.class())
                && sequence_name(left).is_some()
                && (right.slot_count() != 0 || sequence_name(right).is_none())
        }
        BinaryOp::Multiply => sequence_name(left).is_some() || sequence_name(right).is_some(),
        _ => false,
    }
}

impl Vm {
    /// Whether the special method `name` of `object` is that of a built-in sequence.
    fn is_sequence_method(&mut self, object: ValueRef<'_>, name: Ref<'_, Str>) -> bool {
        sequence_name(object).is_some()
            && self.special(object, name).is_some_and(|method| method.view().downcast::<NativeMethod>().is_some())
    }

    #[inline(never)]
    pub(super) fn sequence_operator(
        &mut self,
        op: BinaryOp,
        is_in_place: bool,
        left: ValueRef<'_>,
        right: ValueRef<'_>,
    ) -> PyResult {
        let [forward, reflected, in_place] = method_names(op);
        let plain_repetition = match (left.as_int(), right.as_int()) {
            _ if op != BinaryOp::Multiply || left.slot_count() + right.slot_count() != 0 => None,
            (Some(_), _) => self.try_operator(reflected, right, left)?,
            (_, Some(_)) if !is_in_place => self.try_operator(forward, left, right)?,
            _ => None,
        };
        if let Some(result) = plain_repetition {
            return Ok(result);
        }

        let has_own_in_place = is_in_place && self.is_sequence_method(left, in_place);
        // CPython gives a subclass its inherited `__iadd__` as a numeric method too.
        let is_numeric = !has_own_in_place || op == BinaryOp::Add && left.class().builtin_definition().is_none();
        let first = (is_in_place && is_numeric).then_some((in_place, left, right));
        let count = if left.class().is(right.class()) { 1 } else { 2 };
        let others = self.attempts(forward, reflected, left, right).into_iter().take(count);
        for (name, receiver, other) in first.into_iter().chain(others) {
            if (name.is(in_place) || !self.is_sequence_method(receiver, name))
                && let Some(result) = self.try_operator(name, receiver, other)?
            {
                return Ok(result);
            }
        }

        let (name, sequence, operand) = match () {
            () if has_own_in_place => (in_place, left, right),
            () if self.is_sequence_method(left, forward) => (forward, left, right),
            () if self.is_sequence_method(right, reflected) => (reflected, right, left),
            () => return Err(unsupported_operands(op, is_in_place, left, right)),
        };
        if op == BinaryOp::Multiply && !self.has_special(operand, name!("__index__")) {
            return Err(error!(TypeError, "can't multiply sequence by non-int of type '{}'", operand.type_name()));
        }
        self.try_operator(name, sequence, operand)?.ok_or_else(|| unsupported_operands(op, is_in_place, left, right))
    }

    /// `operator.concat` and `operator.iconcat`, which ask a built-in sequence first.
    pub fn concat(&mut self, is_in_place: bool, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
        let [forward, _, in_place] = method_names(BinaryOp::Add);
        let name = if is_in_place && self.has_special(left, in_place) { in_place } else { forward };
        let is_sequence = left.downcast::<Dict>().is_none() && self.has_special(left, name!("__getitem__"));
        match () {
            () if self.is_sequence_method(left, name) => self.call_special(name, &[left, right]).into_value(),
            () if !is_sequence || !self.has_special(left, name) && !self.has_special(right, name!("__getitem__")) => {
                Err(error!(TypeError, "'{}' object can't be concatenated", left.type_name()))
            }
            () if is_in_place => self.in_place(BinaryOp::Add, left, right),
            () => self.binary(BinaryOp::Add, left, right),
        }
    }

    /// The error of a sequence's `__add__` or `__mul__` for an operand of the wrong type.
    #[cold]
    pub fn refuse_operand(&mut self, op: BinaryOp, sequence: ValueRef<'_>, operand: ValueRef<'_>) -> PyResult {
        let found = operand.type_name();
        Err(match sequence_name(sequence).unwrap_or_default() {
            _ if op == BinaryOp::Multiply => error!(TypeError, "'{found}' object cannot be interpreted as an integer"),
            "bytes" | "bytearray" => error!(TypeError, "can't concat {found} to {}", sequence.type_name()),
            "array" => error!(TypeError, "can only append array (not \"{found}\") to array"),
            name => error!(TypeError, "can only concatenate {name} (not \"{found}\") to {name}"),
        })
    }
}
