//! Comparisons, truth, and the jumps that they decide. The operator of a comparison is in its site.

use super::*;
use crate::protocol::ordering_satisfies;
use crate::types::object::Instance;

pub(in crate::exec) fn for_compare(operator: CompareOp, mode: u16) -> Handler {
    match operator {
        CompareOp::In => contains::<true>,
        CompareOp::NotIn => contains::<false>,
        _ if mode & CONST_B != 0 => compare_any,
        CompareOp::Is | CompareOp::IsNot if mode & (BRANCH | TEMP_C) == BRANCH => {
            let mode = if operator == CompareOp::Is { mode } else { mode ^ TRUTH };
            variant!(jump_if_identical, mode; TRUTH BACK TEMP_B CONST_C)
        }
        _ if mode & BRANCH != 0 => {
            by_operator!(operator, CompareOp [Less LessOrEqual Equal NotEqual Greater GreaterOrEqual], jump_if_ordered or compare_any, mode; [TRUTH BACK CONST_C])
        }
        _ => {
            by_operator!(operator, CompareOp [Less LessOrEqual Equal NotEqual Greater GreaterOrEqual], compare or compare_any, mode; [LOCAL CONST_C])
        }
    }
}

pub(in crate::exec) fn for_jump_if(mode: u16) -> Handler {
    variant!(jump_if, mode; TRUTH BACK CONST_B)
}

/// Ends a conditional jump that has not yet consumed anything.
#[inline(always)]
unsafe fn branch(cx: Cx, mode: u16, truth: bool) -> Step {
    if mode & BACK != 0 && cx.vm().poll() {
        return cx.pass(interrupt);
    }
    let go = |to: Cx| if mode & TEMP_B == 0 { to.execute() } else { to.execute_closing(cx.frame.take(cx.op().b)) };
    if truth == (mode & TRUTH != 0) {
        // A branch is predicted, where a conditional move would make the next op wait for the comparison.
        std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
        return go(cx.target());
    }
    go(cx.following())
}

/// The float that an immediate equals, if there is one.
#[inline(always)]
fn exact_real(word: Word) -> Option<f64> {
    word.as_float().or_else(|| Some(f64::from(i32::try_from(word.as_int()?).ok()?)))
}

#[inline(always)]
fn order(operator: CompareOp, left: Word, right: Word) -> Option<bool> {
    if left.both_int(right) {
        return Some(ordering_satisfies((left.bits() as i64).cmp(&(right.bits() as i64)), operator));
    }
    // An immediate is never NaN.
    let (left, right) = (exact_real(left)?, exact_real(right)?);
    Some(match operator {
        CompareOp::Less => left < right,
        CompareOp::LessOrEqual => left <= right,
        CompareOp::Greater => left > right,
        CompareOp::GreaterOrEqual => left >= right,
        _ => (left == right) == (operator == CompareOp::Equal),
    })
}

/// Whether two strings are equal, if that can be told without reading their text.
#[inline(always)]
fn glance_at_strings(left: Obj<'_>, right: Obj<'_>) -> Option<bool> {
    let (left, right) = (left.downcast_slotless::<Str>()?, right.downcast_slotless::<Str>()?);
    (left.is(right) || left.len() != right.len() || (left.is_immortal() && right.is_immortal())).then(|| left.is(right))
}

/// The truth of a value that needs no closing.
#[inline(always)]
pub(super) fn plain_truth(value: Obj<'_>) -> Option<bool> {
    value.as_bool().or_else(|| value.as_int().map(|value| value != 0)).or_else(|| value.is_none().then_some(false))
}

/// Whether `value` is `None`, or an instance that equals only itself.
#[inline(always)]
fn compares_by_identity(vm: &mut Vm, value: Obj<'_>) -> bool {
    value.is_none()
        || (value.downcast::<Instance>().is_some() && vm.resolve(&value.class(), name!("__eq__")).compares_plainly)
}

/// The outcome of the comparisons that give a `bool` and need no special method.
#[inline(always)]
fn decide(vm: &mut Vm, operator: CompareOp, left: Obj<'_>, right: Obj<'_>) -> Option<bool> {
    let is_positive = matches!(operator, CompareOp::Equal | CompareOp::Is);
    let holds = match operator {
        CompareOp::Is | CompareOp::IsNot => left.is(right),
        CompareOp::Equal | CompareOp::NotEqual => {
            match (left.downcast_slotless::<Str>(), right.downcast_slotless::<Str>()) {
                (Some(left), Some(right)) => *left == *right,
                _ if compares_by_identity(vm, left) && compares_by_identity(vm, right) => left.is(right),
                _ => return None,
            }
        }
        _ => return None,
    };
    Some(holds == is_positive)
}

#[inline(always)]
unsafe fn conclude_with_truth(cx: Cx, vm: &mut Vm, truth: bool) -> PyResult<Resume> {
    if cx.op().mode & BRANCH != 0 {
        conclude_branch(cx, vm, truth)
    } else {
        Ok(conclude(cx, StackRef::steal(boolean(truth))))
    }
}

fast! {
    fn compare<const OPERATOR: usize, const M: u16>(cx) {
        let holds = or_pass!(order(CompareOp::ALL[OPERATOR], cx.b(M).word(), cx.c(M).word()), cx => compare_any);
        cx.finish(M, StackRef::from_word(Ref::bool(holds).word()))
    }

    fn jump_if_ordered<const OPERATOR: usize, const M: u16>(cx) {
        let otherwise = match CompareOp::ALL[OPERATOR] {
            CompareOp::Equal => jump_if_same_text::<true>,
            CompareOp::NotEqual => jump_if_same_text::<false>,
            _ => compare_any,
        };
        branch(cx, M, or_pass!(order(CompareOp::ALL[OPERATOR], cx.b(M).word(), cx.c(M).word()), cx => otherwise))
    }

    fn jump_if_same_text<const EQUAL: bool>(cx) {
        let mode = cx.op().mode;
        let are_equal = glance_at_strings(cx.b(0), cx.c(mode)).filter(|_| mode & TEMP_C == 0);
        branch(cx, mode, or_pass!(are_equal, cx => compare_any) == EQUAL)
    }

    fn contains<const WANTED: bool>(cx) {
        let mode = cx.op().mode;
        let (item, container) = (cx.b(mode), cx.c(mode));
        let items = container.downcast_slotless::<List>().and_then(|list| list.payload().items().as_local(cx.vm())).map(Owned::view_all);
        let items = items.or_else(|| Some(container.downcast_slotless::<Tuple>()?.payload().as_slice()));
        let slow_path = if WANTED { is_in } else { is_not_in };
        // Among a few integers, an integer equals only its own word.
        let items = or_pass!(items.filter(|items| item.word().is_int() && items.len() <= 32), cx => slow_path);
        let first = items.iter().find(|other| other.word() == item.word() || !other.word().is_int());
        if first.is_some_and(|other| other.word() != item.word()) || (mode & BACK != 0) {
            return cx.pass(slow_path);
        }
        let holds = first.is_some() == WANTED;
        if mode & TEMP_C != 0 && let Err(last) = cx.frame.take(cx.op().c).close_inline() {
            last.into_stored();
            return cx.pass(slow_path);
        }
        if mode & BRANCH != 0 { branch(cx, mode & TRUTH, holds) } else { cx.finish(mode & LOCAL, StackRef::from_word(Ref::bool(holds).word())) }
    }

    fn jump_if_identical<const M: u16>(cx) {
        branch(cx, M, cx.b(M).is(cx.c(M)))
    }

    fn jump_if<const M: u16>(cx) {
        let condition = cx.b(M);
        if condition.word() == Ref::bool(true).word() {
            return branch(cx, M, true);
        }
        branch(cx, M, or_pass!(plain_truth(condition), cx => jump_if_filled))
    }

    fn jump_if_filled(cx) {
        let mode = cx.op().mode;
        branch(cx, mode, or_pass!(cx.vm().quick_len(cx.b(mode)), cx => jump_if_any) != 0)
    }
}

slow! {
    fn jump_if_any(cx, vm) {
        let truth = vm.is_true(cx.b(cx.op().mode))?;
        conclude_branch(cx, vm, truth)
    }

    fn is_in(cx, vm) {
        let is_found = vm.contains(cx.c(cx.op().mode), cx.b(cx.op().mode))?;
        conclude_with_truth(cx, vm, is_found)
    }

    fn is_not_in(cx, vm) {
        let is_found = vm.contains(cx.c(cx.op().mode), cx.b(cx.op().mode))?;
        conclude_with_truth(cx, vm, !is_found)
    }

    fn compare_any(cx, vm) {
        let (mode, operator) = (cx.op().mode, CompareOp::ALL[cx.site().instruction.arg as usize]);
        let (left, right) = (cx.b(mode), cx.c(mode));
        if let Some(holds) = decide(vm, operator, left, right) {
            return conclude_with_truth(cx, vm, holds);
        }
        let result = vm.compare(operator, left, right)?;
        if mode & BRANCH == 0 {
            return Ok(conclude(cx, StackRef::steal(result)));
        }
        let truth = vm.is_true(result.view())?;
        drop(result);
        conclude_branch(cx, vm, truth)
    }
}
