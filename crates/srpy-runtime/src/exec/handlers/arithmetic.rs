//! Operators and comparisons on immediates, which need no closing.

use super::*;
use crate::protocol::ordering_satisfies;

macro_rules! by_operator {
    ($operator:expr, $kind:ident [$($name:ident)*], $handler:ident, $mode:expr; $bits:tt) => {
        match $operator {
            $($kind::$name => by_operator!(@one $handler [$kind::$name as usize], $mode; $bits),)*
            _ => generic,
        }
    };
    (@one $handler:ident [$index:expr], $mode:expr; [$($bit:ident)*]) => { variant!($handler[$index], $mode; $($bit)*) };
}

pub(in crate::exec) fn for_binary(operator: BinaryOp, mode: u16) -> Handler {
    if operator == BinaryOp::Power {
        return power;
    }
    by_operator!(operator, BinaryOp [Add Subtract Multiply Divide FloorDivide Remainder ShiftLeft ShiftRight And Or Xor], binary, mode; [LOCAL CONST_B CONST_C])
}

pub(in crate::exec) fn for_unary(operator: UnaryOp, mode: u16) -> Handler {
    by_operator!(operator, UnaryOp [Negative Not], unary, mode; [LOCAL CONST_B])
}

pub(in crate::exec) fn for_compare(operator: CompareOp, mode: u16) -> Handler {
    match operator {
        _ if mode & CONST_B != 0 => generic,
        CompareOp::Is | CompareOp::IsNot if mode & (BRANCH | TEMP_C) == BRANCH => {
            let mode = if operator == CompareOp::Is { mode } else { mode ^ TRUTH };
            variant!(jump_if_identical, mode; TRUTH BACK TEMP_B CONST_C)
        }
        _ if mode & BRANCH != 0 => {
            by_operator!(operator, CompareOp [Less LessOrEqual Equal NotEqual Greater GreaterOrEqual], jump_if_ordered, mode; [TRUTH BACK CONST_C])
        }
        _ => {
            by_operator!(operator, CompareOp [Less LessOrEqual Equal NotEqual Greater GreaterOrEqual], compare, mode; [LOCAL CONST_C])
        }
    }
}

#[inline(always)]
fn as_real(word: Word) -> Option<f64> {
    word.as_float().or_else(|| word.as_int().map(|value| value as f64))
}

/// Both words are integers.
#[inline(always)]
fn on_ints(operator: BinaryOp, left_word: Word, right_word: Word) -> Option<Word> {
    /// Integers up to this size convert to floats exactly.
    const EXACT: u64 = 1 << 53;
    let (left, right) = (left_word.bits() as i64 >> 2, right_word.bits() as i64 >> 2);
    // A 32-bit division is much the quicker.
    let divide = || match (u32::try_from(left), u32::try_from(right)) {
        _ if right <= 0 => None,
        (Ok(left), Ok(right)) => Some((i64::from(left / right), i64::from(left % right))),
        _ => Some((left.div_euclid(right), left.rem_euclid(right))),
    };
    Word::int(match operator {
        BinaryOp::Add => return left_word.add_ints(right_word),
        BinaryOp::Subtract => return left_word.subtract_ints(right_word),
        BinaryOp::And => return Some(Word::from_bits(left_word.bits() & right_word.bits())),
        BinaryOp::Or => return Some(Word::from_bits(left_word.bits() | right_word.bits())),
        BinaryOp::Divide if left.unsigned_abs() <= EXACT && right.unsigned_abs() <= EXACT => {
            return on_reals(operator, left as f64, right as f64);
        }
        BinaryOp::Multiply => left.checked_mul(right)?,
        BinaryOp::FloorDivide => divide()?.0,
        BinaryOp::Remainder => divide()?.1,
        BinaryOp::Xor => left ^ right,
        BinaryOp::ShiftLeft if (0..62).contains(&right) => left.checked_mul(1 << right)?,
        BinaryOp::ShiftRight if right >= 0 => left >> right.min(63),
        _ => return None,
    })
}

#[inline(always)]
fn on_reals(operator: BinaryOp, left: f64, right: f64) -> Option<Word> {
    Word::float(match operator {
        BinaryOp::Add => left + right,
        BinaryOp::Subtract => left - right,
        BinaryOp::Multiply => left * right,
        BinaryOp::Divide if right != 0.0 => left / right,
        _ => return None,
    })
}

#[inline(always)]
fn order(operator: CompareOp, left: Word, right: Word) -> Option<bool> {
    if left.both_int(right) {
        return Some(ordering_satisfies((left.bits() as i64).cmp(&(right.bits() as i64)), operator));
    }
    // An immediate is never NaN.
    let (left, right) = (left.as_float()?, right.as_float()?);
    Some(match operator {
        CompareOp::Less => left < right,
        CompareOp::LessOrEqual => left <= right,
        CompareOp::Greater => left > right,
        CompareOp::GreaterOrEqual => left >= right,
        _ => (left == right) == (operator == CompareOp::Equal),
    })
}

/// The truth of a value that needs no closing.
#[inline(always)]
pub(super) fn plain_truth(value: Obj<'_>) -> Option<bool> {
    value.as_bool().or_else(|| value.as_int().map(|value| value != 0)).or_else(|| value.is_none().then_some(false))
}

fast! {
    fn binary<const OPERATOR: usize, const M: u16>(cx) {
        let (operator, left, right) = (BinaryOp::ALL[OPERATOR], cx.b(M).word(), cx.c(M).word());
        if left.both_int(right) {
            return cx.finish(M, StackRef::from_word(or_pass!(on_ints(operator, left, right), cx => generic)));
        }
        let (left, right) = (or_pass!(as_real(left), cx => generic), or_pass!(as_real(right), cx => generic));
        cx.finish(M, StackRef::from_word(or_pass!(on_reals(operator, left, right), cx => generic)))
    }

    fn power(cx) {
        let (mode, is_small) = (cx.op().mode, |word: Word| word.as_int().and_then(|value| u32::try_from(value).ok()));
        let (base, exponent) = (cx.b(mode).word(), cx.c(mode).word());
        let result = match (base.as_int(), is_small(exponent), as_real(base), as_real(exponent)) {
            (Some(base), Some(exponent), ..) => base.checked_pow(exponent).and_then(Word::int),
            (.., Some(base), Some(exponent)) if base > 0.0 => Some(base.powf(exponent)).filter(|result| result.is_finite()).and_then(Word::float),
            _ => None,
        };
        cx.finish(mode & LOCAL, StackRef::from_word(or_pass!(result, cx => generic)))
    }

    fn unary<const OPERATOR: usize, const M: u16>(cx) {
        let operand = cx.b(M);
        let result = match (UnaryOp::ALL[OPERATOR], operand.as_int()) {
            (UnaryOp::Not, _) => plain_truth(operand).map(|truth| Ref::bool(!truth)),
            (_, Some(value)) => Ref::int(-value),
            (_, None) => operand.as_float().and_then(|value| Ref::float(-value)),
        };
        cx.finish(M, StackRef::from_word(or_pass!(result, cx => generic).word()))
    }

    fn compare<const OPERATOR: usize, const M: u16>(cx) {
        let holds = or_pass!(order(CompareOp::ALL[OPERATOR], cx.b(M).word(), cx.c(M).word()), cx => generic);
        cx.finish(M, StackRef::from_word(Ref::bool(holds).word()))
    }

    fn jump_if_ordered<const OPERATOR: usize, const M: u16>(cx) {
        let holds = or_pass!(order(CompareOp::ALL[OPERATOR], cx.b(M).word(), cx.c(M).word()), cx => generic);
        branch(cx, M, holds)
    }

    fn jump_if_identical<const M: u16>(cx) {
        branch(cx, M, cx.b(M).is(cx.c(M)))
    }
}
