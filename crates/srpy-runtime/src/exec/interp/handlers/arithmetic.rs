//! Operators. The fast handlers take immediates, which need no closing.

use srpy_compiler::Opcode as Bytecode;

use super::comparisons::{plain_truth, try_truth_fast};
use super::locals::append_in_place;
use super::prelude::*;

impl Select for isa::Binary {
    fn select(op: NewOp<'_>) -> Entry<Self> {
        match BinaryOp::ALL[op.site.instruction.arg as usize] {
            BinaryOp::Power => power(),
            operator => by_operator!(
                operator,
                BinaryOp [Add Subtract Multiply Divide FloorDivide Remainder ShiftLeft ShiftRight And Or Xor],
                binary or binary_generic(),
                op.mode; [LOCAL CONST_FIRST CONST_SECOND]
            ),
        }
    }
}

impl Select for isa::Unary {
    fn select(op: NewOp<'_>) -> Entry<Self> {
        let operator = UnaryOp::ALL[op.site.instruction.arg as usize];
        by_operator!(operator, UnaryOp [Negative Not], unary or unary_generic(), op.mode; [LOCAL CONST_FIRST])
    }
}

/// The value of an immediate as a float.
#[inline(always)]
pub fn as_real(word: Word) -> Option<f64> {
    word.as_float().or_else(|| word.as_int().map(|value| value as f64))
}

#[inline(always)]
fn on_ints(operator: BinaryOp, (tagged_left, tagged_right): (TaggedInt, TaggedInt)) -> Option<TaggedInt> {
    let (left, right) = (tagged_left.value(), tagged_right.value());
    // A 32-bit division is much the quicker.
    let divide = || match (u32::try_from(left), u32::try_from(right)) {
        _ if right <= 0 => None,
        (Ok(left), Ok(right)) => Some((i64::from(left / right), i64::from(left % right))),
        _ => Some((left.div_euclid(right), left.rem_euclid(right))),
    };
    let value = match operator {
        BinaryOp::Add => return tagged_left.checked_add(tagged_right),
        BinaryOp::Subtract => return tagged_left.checked_sub(tagged_right),
        BinaryOp::And => return Some(tagged_left & tagged_right),
        BinaryOp::Or => return Some(tagged_left | tagged_right),
        BinaryOp::Multiply => left.checked_mul(right)?,
        BinaryOp::FloorDivide => divide()?.0,
        BinaryOp::Remainder => divide()?.1,
        BinaryOp::Xor => left ^ right,
        BinaryOp::ShiftLeft if (0..62).contains(&right) => left.checked_mul(1 << right)?,
        BinaryOp::ShiftRight if right >= 0 => left >> right.min(63),
        _ => return None,
    };
    TaggedInt::of(Word::int(value)?)
}

/// Whether an integer is small enough to be sure of converting to a float exactly.
#[inline(always)]
fn is_exact(number: TaggedInt) -> bool {
    number.value().unsigned_abs() <= 1 << f64::MANTISSA_DIGITS
}

#[inline(always)]
fn on_reals(operator: BinaryOp, left: f64, right: f64) -> Option<Ref<'static>> {
    Ref::float(match operator {
        BinaryOp::Add => left + right,
        BinaryOp::Subtract => left - right,
        BinaryOp::Multiply => left * right,
        BinaryOp::Divide if right != 0.0 => left / right,
        _ => return None,
    })
}

#[handler]
fn binary<const OPERATOR: usize, const M: u32>(cx: Fast<isa::Binary, M>) -> Step {
    let (operator, left, right) = (BinaryOp::ALL[OPERATOR], cx.left().word(), cx.right().word());
    if let Some(pair) = TaggedInt::pair(left, right) {
        if operator != BinaryOp::Divide {
            let result = or_return!(on_ints(operator, pair), cx.pass(binary_generic));
            return cx.finish_unclosed(result.view());
        }
        if !is_exact(pair.0) || !is_exact(pair.1) {
            return cx.pass(binary_generic);
        }
    }
    let left = or_return!(as_real(left), cx.pass(binary_generic));
    let right = or_return!(as_real(right), cx.pass(binary_generic));
    let result = or_return!(on_reals(operator, left, right), cx.pass(binary_generic));
    cx.finish_unclosed(result)
}

#[handler]
fn power(cx: Fast<isa::Binary>) -> Step {
    let (base, exponent) = (cx.left().word(), cx.right().word());
    let small_exponent = exponent.as_int().and_then(|value| u32::try_from(value).ok());
    let result = match (base.as_int(), small_exponent, as_real(base), as_real(exponent)) {
        (Some(base), Some(exponent), ..) => base.checked_pow(exponent).and_then(Ref::int),
        (.., Some(base), Some(exponent)) if base > 0.0 => {
            Some(base.powf(exponent)).filter(|result| result.is_finite()).and_then(Ref::float)
        }
        _ => None,
    };
    let result = or_return!(result, cx.pass(binary_generic));
    cx.finish_unclosed(result)
}

#[handler]
fn binary_generic(mut cx: Slow<isa::Binary>, vm: &mut Vm) -> PyResult<Next> {
    let instruction = cx.site().instruction;
    let result = match BinaryOp::ALL[instruction.arg as usize] {
        BinaryOp::Add if let Some(text) = append_in_place(&mut cx) => text.into_any(),
        operator if instruction.op == Bytecode::InPlace => vm.in_place(operator, cx.left(), cx.right())?,
        operator => vm.binary(operator, cx.left(), cx.right())?,
    };
    Ok(cx.finish(vm, result))
}

#[handler]
fn unary<const OPERATOR: usize, const M: u32>(cx: Fast<isa::Unary, M>) -> Step {
    let operand = cx.operand();
    let result = match (UnaryOp::ALL[OPERATOR], operand.as_int()) {
        (UnaryOp::Not, _) => Some(Ref::bool(!or_return!(plain_truth(operand), cx.pass(not_object)))),
        (_, Some(value)) => Ref::int(-value),
        (_, None) => operand.as_float().and_then(|value| Ref::float(-value)),
    };
    let result = or_return!(result, cx.pass(unary_generic));
    cx.finish_unclosed(result)
}

#[handler]
fn not_object(cx: Fast<isa::Unary>) -> Step {
    let truth = or_return!(try_truth_fast(cx.vm(), cx.operand()), cx.pass(unary_generic));
    cx.finish(constant(Ref::bool(!truth)))
}

#[handler]
fn unary_generic(cx: Slow<isa::Unary>, vm: &mut Vm) -> PyResult<Next> {
    let result = vm.unary(UnaryOp::ALL[cx.site().instruction.arg as usize], cx.operand())?;
    Ok(cx.finish(vm, result))
}
