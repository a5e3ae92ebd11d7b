//! Operators. The fast handlers take immediates, which need no closing.

use super::*;

pub(in crate::exec) fn for_binary(operator: BinaryOp, mode: u16) -> Handler {
    if operator == BinaryOp::Power {
        return power;
    }
    by_operator!(operator, BinaryOp [Add Subtract Multiply Divide FloorDivide Remainder ShiftLeft ShiftRight And Or Xor], binary or binary_any, mode; [LOCAL CONST_B CONST_C])
}

pub(in crate::exec) fn for_unary(operator: UnaryOp, mode: u16) -> Handler {
    by_operator!(operator, UnaryOp [Negative Not], unary or unary_any, mode; [LOCAL CONST_B])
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

fast! {
    fn binary<const OPERATOR: usize, const M: u16>(cx) {
        let (operator, left, right) = (BinaryOp::ALL[OPERATOR], cx.b(M).word(), cx.c(M).word());
        if left.both_int(right) {
            return cx.finish(M, StackRef::from_word(or_pass!(on_ints(operator, left, right), cx => binary_any)));
        }
        let (left, right) = (or_pass!(as_real(left), cx => binary_any), or_pass!(as_real(right), cx => binary_any));
        cx.finish(M, StackRef::from_word(or_pass!(on_reals(operator, left, right), cx => binary_any)))
    }

    fn power(cx) {
        let (mode, is_small) = (cx.op().mode, |word: Word| word.as_int().and_then(|value| u32::try_from(value).ok()));
        let (base, exponent) = (cx.b(mode).word(), cx.c(mode).word());
        let result = match (base.as_int(), is_small(exponent), as_real(base), as_real(exponent)) {
            (Some(base), Some(exponent), ..) => base.checked_pow(exponent).and_then(Word::int),
            (.., Some(base), Some(exponent)) if base > 0.0 => Some(base.powf(exponent)).filter(|result| result.is_finite()).and_then(Word::float),
            _ => None,
        };
        cx.finish(mode & LOCAL, StackRef::from_word(or_pass!(result, cx => binary_any)))
    }

    fn unary<const OPERATOR: usize, const M: u16>(cx) {
        let operand = cx.b(M);
        let result = match (UnaryOp::ALL[OPERATOR], operand.as_int()) {
            (UnaryOp::Not, _) => plain_truth(operand).map(|truth| Ref::bool(!truth)),
            (_, Some(value)) => Ref::int(-value),
            (_, None) => operand.as_float().and_then(|value| Ref::float(-value)),
        };
        let otherwise = if UnaryOp::ALL[OPERATOR] == UnaryOp::Not { not_object } else { unary_any };
        cx.finish(M, StackRef::from_word(or_pass!(result, cx => otherwise).word()))
    }

    fn not_object(cx) {
        let mode = cx.op().mode;
        let truth = or_pass!(try_truth_fast(cx, cx.b(mode)), cx => unary_any);
        cx.finish(mode, StackRef::from_word(Ref::bool(!truth).word()))
    }
}

/// Adds to a long string that the op consumes or replaces, if that is its only reference.
///
/// Nothing borrows such an operand: the compiler lets no borrow outlive its local. On success its slot is null.
#[inline(always)]
unsafe fn append_in_place<'a>(cx: Cx) -> Option<StackRef<'a>> {
    const MIN_LEN: usize = 400;
    let op = cx.op();
    let (text, more) = (cx.b(op.mode).downcast_slotless::<Str>()?, cx.c(op.mode).downcast_slotless::<Str>()?);
    let is_given_up = op.mode & TEMP_B != 0 || (op.mode & (LOCAL | CONST_B) == LOCAL && op.a == op.b);
    if text.len() < MIN_LEN || !is_given_up || text.is(more) || !cx.frame.peek(op.b).is_counted() {
        return None;
    }
    let text = Owned::from_word(cx.frame.replace(op.b, StackRef::NULL).into_word());
    Str::append(text, &more).map_err(|text| cx.frame.put(op.b, StackRef::steal(text))).ok().map(StackRef::steal)
}

slow! {
    fn binary_any(cx, vm) {
        let (mode, instruction) = (cx.op().mode, cx.site().instruction);
        let (operator, left, right) = (BinaryOp::ALL[instruction.arg as usize], cx.b(mode), cx.c(mode));
        if operator == BinaryOp::Add && let Some(result) = append_in_place(cx) {
            return Ok(conclude(cx, result));
        }
        let is_in_place = instruction.op == srpy_compiler::Opcode::InPlace;
        let result = if is_in_place { vm.in_place(operator, left, right)? } else { vm.binary(operator, left, right)? };
        Ok(conclude(cx, StackRef::steal(result)))
    }

    fn unary_any(cx, vm) {
        let result = vm.unary(UnaryOp::ALL[cx.site().instruction.arg as usize], cx.b(cx.op().mode))?;
        Ok(conclude(cx, StackRef::steal(result)))
    }
}
