//! Comparisons, truth, and the jumps that they decide. The operator of a comparison is in its site.

use super::*;
use crate::core::object::class::TypeFlag;
use crate::core::protocol::ordering_satisfies;
use crate::core::types::set::Members;

/// The variant of `handler` for a forward jump on a value that is no constant, or else the one for any mode.
macro_rules! for_test {
    ($handler:ident[$wanted:expr], $mode:expr) => {
        match $mode & (BRANCH | BACK | CONST_B) {
            BRANCH => variant!(@$handler [{ $wanted },] $mode, BRANCH; TEMP_B TEMP_C CONST_C),
            _ => $handler::<{ $wanted }, 0>,
        }
    };
}

/// The op's mode, of which a variant from `for_test!` knows all but the truth that it jumps on.
#[inline(always)]
unsafe fn mode_of_test(cx: Cx, known: u16) -> u16 {
    if known & BRANCH != 0 { known | cx.op().mode & TRUTH } else { cx.op().mode }
}

pub(in crate::exec) fn for_compare(operator: CompareOp, mode: u16) -> Handler {
    match operator {
        CompareOp::In => contains::<true>,
        CompareOp::NotIn => contains::<false>,
        _ if mode & CONST_B != 0 => compare_any,
        CompareOp::Is | CompareOp::IsNot if mode & (BRANCH | TEMP_C) == BRANCH => {
            let mode = if operator == CompareOp::Is { mode } else { mode ^ TRUTH };
            variant!(jump_if_identical, mode; TRUTH BACK TEMP_B CONST_C)
        }
        CompareOp::Is => for_test!(identical[true], mode),
        CompareOp::IsNot => for_test!(identical[false], mode),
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

/// Ends a comparison that has not yet consumed anything.
#[inline(always)]
unsafe fn finish_with_truth(cx: Cx, mode: u16, truth: bool) -> Step {
    if mode & BACK != 0 && cx.vm().poll() {
        return cx.pass(interrupt);
    }
    let result = StackRef::from_word(Ref::bool(truth).word());
    if mode & TEMP_C != 0
        && let Err(last) = cx.frame.take(cx.op().c).close_inline()
    {
        last.into_stored();
        return cx.pass_with(conclude_with_spare, result);
    }
    if mode & BRANCH == 0 {
        return cx.finish(mode, result);
    }
    result.into_word();
    branch(cx, mode & !BACK, truth)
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

/// Whether two values are equal, if that can be told without reading a text or calling a method.
#[inline(always)]
unsafe fn try_equals_fast(left: ValueRef<'_>, right: ValueRef<'_>) -> Option<bool> {
    let is_plain = |value: ValueRef<'_>| {
        value.is_none() || class_of(value).is_some_and(|class| class.has_known_type_flag(TypeFlag::EqualsOnlyItself))
    };
    let is_decided = match (left.downcast_slotless::<Str>(), right.downcast_slotless::<Str>()) {
        (Some(left), Some(right)) => {
            left.is(right) || left.len() != right.len() || (left.is_immortal() && right.is_immortal())
        }
        (Some(_), None) => right.word().is_immediate() || is_plain(right),
        (None, Some(_)) => left.word().is_immediate() || is_plain(left),
        (None, None) => {
            if is_plain(right) {
                left.word().is_immediate() || is_plain(left)
            } else {
                right.word().is_immediate() && is_plain(left)
            }
        }
    };
    is_decided.then(|| left.is(right))
}

/// The truth of a container, or of an instance that is always true.
#[inline(always)]
pub(super) unsafe fn try_truth_fast(cx: Cx, value: ValueRef<'_>) -> Option<bool> {
    let is_always_true = || class_of(value)?.has_known_type_flag(TypeFlag::AlwaysTrue).then_some(true);
    cx.vm().try_len_fast(value).map(|len| len != 0).or_else(is_always_true)
}

#[inline(always)]
fn next_attempt(operator: CompareOp) -> Handler {
    match operator {
        CompareOp::Equal => expect_objects::<true>,
        CompareOp::NotEqual => expect_objects::<false>,
        _ => compare_any,
    }
}

/// The truth of a value that needs no closing.
#[inline(always)]
pub(super) fn plain_truth(value: ValueRef<'_>) -> Option<bool> {
    value.as_bool().or_else(|| value.as_int().map(|value| value != 0)).or_else(|| value.is_none().then_some(false))
}

/// Whether `value` is `None`, or an instance that equals only itself.
#[inline(always)]
fn compares_by_identity(vm: &mut Vm, value: ValueRef<'_>) -> bool {
    value.is_none() || value.class().has_type_flag(vm, TypeFlag::EqualsOnlyItself)
}

/// The outcome of the comparisons that give a `bool` and need no special method.
#[inline(always)]
fn decide(vm: &mut Vm, operator: CompareOp, left: ValueRef<'_>, right: ValueRef<'_>) -> Option<bool> {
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
        let holds = or_pass!(order(CompareOp::ALL[OPERATOR], cx.b(M).word(), cx.c(M).word()), cx => next_attempt(CompareOp::ALL[OPERATOR]));
        cx.finish(M, StackRef::from_word(Ref::bool(holds).word()))
    }

    fn jump_if_ordered<const OPERATOR: usize, const M: u16>(cx) {
        let operator = CompareOp::ALL[OPERATOR];
        branch(cx, M, or_pass!(order(operator, cx.b(M).word(), cx.c(M).word()), cx => next_attempt(operator)))
    }

    /// An op that has compared more than numbers is likely to again.
    fn expect_objects<const WANTED: bool>(cx) {
        let handler = for_test!(equal_objects[WANTED], cx.op().mode);
        cx.set_handler(handler);
        cx.pass(handler)
    }

    fn equal_objects<const WANTED: bool, const M: u16>(cx) {
        let mode = mode_of_test(cx, M);
        let (left, right) = (cx.b(0), cx.c(mode));
        let are_equal = match left.word().is_immediate() && right.word().is_immediate() {
            true => order(CompareOp::Equal, left.word(), right.word()),
            false => try_equals_fast(left, right),
        };
        finish_with_truth(cx, mode, or_pass!(are_equal, cx => compare_any) == WANTED)
    }

    fn identical<const WANTED: bool, const M: u16>(cx) {
        let mode = mode_of_test(cx, M);
        finish_with_truth(cx, mode, cx.b(0).is(cx.c(mode)) == WANTED)
    }

    fn dict_contains<const WANTED: bool, const M: u16>(cx) {
        let mode = mode_of_test(cx, M);
        let found = cx.c(mode).downcast_slotless::<Dict>().and_then(|dict| dict.payload().try_find_fast(cx.vm(), cx.b(mode)));
        finish_with_truth(cx, mode, or_pass!(found, cx => contains_any::<WANTED>).is_some() == WANTED)
    }

    fn set_contains<const WANTED: bool, const M: u16>(cx) {
        let mode = mode_of_test(cx, M);
        let (key, members) = (cx.b(mode), Members::of(cx.c(mode)).filter(|_| cx.c(mode).slot_count() == 0));
        let is_found = members.and_then(|members| members.try_find_fast(cx.vm(), crate::core::protocol::try_hash_fast(key)?, key));
        finish_with_truth(cx, mode, or_pass!(is_found, cx => contains_any::<WANTED>) == WANTED)
    }

    fn contains<const WANTED: bool>(cx) {
        let mode = cx.op().mode;
        let (item, container) = (cx.b(mode), cx.c(mode));
        let items = container.downcast_slotless::<List>().and_then(|list| list.payload().items().as_local(cx.vm())).map(Owned::view_all);
        let items = items.or_else(|| Some(container.downcast_slotless::<Tuple>()?.payload().as_slice()));
        let slow_path = contains_any::<WANTED>;
        // An integer or an interned string equals only its own word, among others of those kinds.
        let is_unique = |value: ValueRef<'_>| value.word().is_int() || value.downcast_slotless::<Str>().is_some_and(Ref::is_immortal);
        let items = or_pass!(items.filter(|items| is_unique(item) && items.len() <= 32), cx => slow_path);
        let first = items.iter().find(|other| other.is(item) || !is_unique(**other));
        if first.is_some_and(|other| !other.is(item)) {
            return cx.pass(slow_path);
        }
        finish_with_truth(cx, mode, first.is_some() == WANTED)
    }

    fn jump_if_identical<const M: u16>(cx) {
        branch(cx, M, cx.b(M).is(cx.c(M)))
    }

    fn jump_if<const M: u16>(cx) {
        let condition = cx.b(M);
        if condition.word() == Ref::bool(true).word() {
            return branch(cx, M, true);
        }
        branch(cx, M, or_pass!(plain_truth(condition), cx => jump_if_filled::<M>))
    }

    fn jump_if_filled<const M: u16>(cx) {
        let mode = M | cx.op().mode & TEMP_B;
        branch(cx, mode, or_pass!(try_truth_fast(cx, cx.b(mode)), cx => jump_if_any))
    }
}

slow! {
    fn jump_if_any(cx, vm) {
        let truth = vm.is_true(cx.b(cx.op().mode))?;
        conclude_branch(cx, vm, truth)
    }

    fn conclude_with_spare(cx, vm) {
        let truth = cx.take_spare().into_word() == Ref::bool(true).word();
        conclude_with_truth(cx, vm, truth)
    }

    fn contains_any<const WANTED: bool>(cx, vm) {
        let (item, container) = (cx.b(cx.op().mode), cx.c(cx.op().mode));
        let (handler, is_found): (Handler, _) = match Members::of(container).filter(|_| container.slot_count() == 0) {
            Some(members) => (for_test!(set_contains[WANTED], cx.op().mode), members.contains(vm, item)?),
            None if let Some(dict) = container.downcast_slotless::<Dict>() => (for_test!(dict_contains[WANTED], cx.op().mode), dict.contains(vm, item)?),
            None if container.downcast::<Str>().is_some() => (contains_any::<WANTED>, vm.contains(container, item)?),
            None => (contains::<WANTED>, vm.contains(container, item)?),
        };
        cx.set_handler(handler);
        conclude_with_truth(cx, vm, is_found == WANTED)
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
