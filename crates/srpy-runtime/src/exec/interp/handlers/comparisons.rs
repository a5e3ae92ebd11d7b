//! Comparisons, truth, and the jumps that they decide.

use super::prelude::*;
use crate::core::object::class::TypeFlag;
use crate::core::protocol::{ordering_satisfies, try_hash_fast};
use crate::core::state::method_cache::class_word;
use crate::core::types::set::Members;
use crate::exec::ir::isa::{Compare, JumpIf};

/// The variant of `handler` for a forward jump on a value that is no constant, or else the one for any mode.
macro_rules! for_test {
    ($handler:ident[$wanted:expr], $mode:expr) => {
        match $mode & (BRANCH | BACK | CONST_FIRST) {
            BRANCH => variant!($handler[$wanted], $mode; +BRANCH -BACK -CONST_FIRST TEMP_FIRST TEMP_SECOND CONST_SECOND),
            _ => $handler::<{ $wanted }, ANY>(),
        }
    };
}

impl Select for Compare {
    fn select(NewOp { mode, site, .. }: NewOp<'_>) -> Entry<Self> {
        let is_plain_jump = mode & (BRANCH | TEMP_SECOND) == BRANCH;
        match CompareOp::ALL[site.instruction.arg as usize] {
            CompareOp::In => contains::<true>(),
            CompareOp::NotIn => contains::<false>(),
            _ if mode & CONST_FIRST != 0 => compare_generic(),
            CompareOp::Is if is_plain_jump => {
                variant!(jump_if_identical[true], mode; TRUTH BACK TEMP_FIRST CONST_SECOND -CONST_FIRST)
            }
            CompareOp::IsNot if is_plain_jump => {
                variant!(jump_if_identical[false], mode; TRUTH BACK TEMP_FIRST CONST_SECOND -CONST_FIRST)
            }
            CompareOp::Is => for_test!(identical[true], mode),
            CompareOp::IsNot => for_test!(identical[false], mode),
            operator if mode & BRANCH != 0 => by_operator!(
                operator,
                CompareOp [Less LessOrEqual Equal NotEqual Greater GreaterOrEqual],
                jump_if_ordered or compare_generic(),
                mode; [TRUTH BACK CONST_SECOND -CONST_FIRST]
            ),
            operator => by_operator!(
                operator,
                CompareOp [Less LessOrEqual Equal NotEqual Greater GreaterOrEqual],
                compare or compare_generic(),
                mode; [LOCAL CONST_SECOND -CONST_FIRST -DISCARD]
            ),
        }
    }
}

select! {
    JumpIf(op) => variant!(jump_if, op.mode; TRUTH BACK CONST_FIRST);
}

/// The float that an immediate equals, if there is one.
#[inline(always)]
fn exact_real(word: Word) -> Option<f64> {
    word.as_float().or_else(|| Some(f64::from(i32::try_from(word.as_int()?).ok()?)))
}

#[inline(always)]
fn order(operator: CompareOp, left: Word, right: Word) -> Option<bool> {
    if let Some((left, right)) = TaggedInt::pair(left, right) {
        return Some(ordering_satisfies(left.cmp(&right), operator));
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
fn try_equals_fast(left: ValueRef<'_>, right: ValueRef<'_>) -> Option<bool> {
    let is_plain = |value: ValueRef<'_>| {
        value.is_none() || class_word(value).is_some_and(|class| class.has_known_type_flag(TypeFlag::EqualsOnlyItself))
    };
    let is_decided = match (left.downcast_slotless::<Str>(), right.downcast_slotless::<Str>()) {
        (Some(left), Some(right)) => {
            left.is(right) || left.len() != right.len() || (left.is_immortal() && right.is_immortal())
        }
        (Some(_), None) => right.word().is_immediate() || is_plain(right),
        (None, Some(_)) => left.word().is_immediate() || is_plain(left),
        (None, None) if is_plain(right) => left.word().is_immediate() || is_plain(left),
        (None, None) => right.word().is_immediate() && is_plain(left),
    };
    is_decided.then(|| left.is(right))
}

/// The truth of a container, or of an instance that is always true.
#[inline(always)]
pub fn try_truth_fast(vm: &Vm, value: ValueRef<'_>) -> Option<bool> {
    let is_always_true = || class_word(value)?.has_known_type_flag(TypeFlag::AlwaysTrue).then_some(true);
    vm.try_len_fast(value).map(|len| len != 0).or_else(is_always_true)
}

/// The truth of a value that needs no closing.
#[inline(always)]
pub fn plain_truth(value: ValueRef<'_>) -> Option<bool> {
    value.as_bool().or_else(|| value.as_int().map(|value| value != 0)).or_else(|| value.is_none().then_some(false))
}

/// The handler for operands that are not both numbers.
#[inline(always)]
fn for_objects(operator: CompareOp) -> Entry<Compare> {
    match operator {
        CompareOp::Equal => expect_objects::<true>(),
        CompareOp::NotEqual => expect_objects::<false>(),
        _ => compare_generic(),
    }
}

#[handler]
fn compare<const OPERATOR: usize, const M: u32>(cx: Fast<Compare, M>) -> Step {
    match order(CompareOp::ALL[OPERATOR], cx.left().word(), cx.right().word()) {
        Some(holds) => cx.finish_unclosed(Ref::bool(holds)),
        None => cx.pass(|| for_objects(CompareOp::ALL[OPERATOR])),
    }
}

#[handler]
fn jump_if_ordered<const OPERATOR: usize, const M: u32>(cx: Fast<Compare, M>) -> Step {
    // Apart from floats, so that the jump follows straight on the comparison.
    if let Some((left, right)) = TaggedInt::pair(cx.left().word(), cx.right().word()) {
        return cx.branch_unclosed(ordering_satisfies(left.cmp(&right), CompareOp::ALL[OPERATOR]));
    }
    match order(CompareOp::ALL[OPERATOR], cx.left().word(), cx.right().word()) {
        Some(holds) => cx.branch_unclosed(holds),
        None => cx.pass(|| for_objects(CompareOp::ALL[OPERATOR])),
    }
}

/// An op that has compared more than numbers is likely to again.
#[handler]
fn expect_objects<const WANTED: bool>(mut cx: Fast<Compare>) -> Step {
    let mode = cx.mode();
    cx.set_handler(for_test!(equal_objects[WANTED], mode));
    cx.go_to(equal_objects::<WANTED, ANY>())
}

#[handler]
fn equal_objects<const WANTED: bool, const M: u32>(cx: Fast<Compare, M>) -> Step {
    let (left, right) = (cx.left(), cx.right());
    let are_equal = match left.word().is_immediate() && right.word().is_immediate() {
        true => order(CompareOp::Equal, left.word(), right.word()),
        false => try_equals_fast(left, right),
    };
    let are_equal = or_return!(are_equal, cx.pass(compare_generic));
    cx.finish_test(are_equal == WANTED)
}

#[handler]
fn identical<const WANTED: bool, const M: u32>(cx: Fast<Compare, M>) -> Step {
    let are_identical = cx.left().is(cx.right());
    cx.finish_test(are_identical == WANTED)
}

#[handler]
fn jump_if_identical<const WANTED: bool, const M: u32>(cx: Fast<Compare, M>) -> Step {
    let are_identical = cx.left().is(cx.right());
    cx.branch(are_identical == WANTED)
}

/// The outcome of the comparisons that give a `bool` and need no special method.
#[inline(always)]
fn decide(vm: &Vm, operator: CompareOp, left: ValueRef<'_>, right: ValueRef<'_>) -> Option<bool> {
    let by_identity =
        |value: ValueRef<'_>| value.is_none() || value.class().has_type_flag(vm, TypeFlag::EqualsOnlyItself);
    let holds = match operator {
        CompareOp::Is | CompareOp::IsNot => left.is(right),
        CompareOp::Equal | CompareOp::NotEqual => {
            match (left.downcast_slotless::<Str>(), right.downcast_slotless::<Str>()) {
                (Some(left), Some(right)) => *left == *right,
                _ if by_identity(left) && by_identity(right) => left.is(right),
                _ => return None,
            }
        }
        _ => return None,
    };
    Some(holds == matches!(operator, CompareOp::Equal | CompareOp::Is))
}

#[handler]
fn compare_generic(cx: Slow<Compare>, vm: &mut Vm) -> PyResult<Next> {
    let operator = CompareOp::ALL[cx.site().instruction.arg as usize];
    if let Some(holds) = decide(vm, operator, cx.left(), cx.right()) {
        return cx.finish_test(vm, holds);
    }
    let result = vm.compare(operator, cx.left(), cx.right())?;
    if !cx.has(BRANCH) {
        return Ok(cx.finish(vm, result));
    }
    let truth = vm.is_true(result.view())?;
    drop(result);
    cx.finish_test(vm, truth)
}

#[handler]
fn dict_contains<const WANTED: bool, const M: u32>(cx: Fast<Compare, M>) -> Step {
    let found =
        cx.right().downcast_slotless::<Dict>().and_then(|dict| dict.payload().try_find_fast(cx.vm(), cx.left()));
    let is_found = or_return!(found, cx.pass(contains_generic::<WANTED>)).is_some();
    cx.finish_test(is_found == WANTED)
}

#[handler]
fn set_contains<const WANTED: bool, const M: u32>(cx: Fast<Compare, M>) -> Step {
    let (key, members) = (cx.left(), Members::of(cx.right()).filter(|_| cx.right().slot_count() == 0));
    let is_found = members.and_then(|members| members.try_find_fast(cx.vm(), try_hash_fast(key)?, key));
    let is_found = or_return!(is_found, cx.pass(contains_generic::<WANTED>));
    cx.finish_test(is_found == WANTED)
}

/// Searches a short list or tuple.
#[handler]
fn contains<const WANTED: bool>(cx: Fast<Compare>) -> Step {
    const MAX_LEN: usize = 32;
    let (item, container) = (cx.left(), cx.right());
    let items = container.downcast_slotless::<List>().and_then(|list| list.payload().items().as_local(cx.vm()));
    let items =
        items.map(Owned::view_all).or_else(|| Some(container.downcast_slotless::<Tuple>()?.payload().as_slice()));
    // An integer or an interned string equals only its own word, among others of those kinds.
    let is_unique =
        |value: ValueRef<'_>| value.word().is_int() || value.downcast_slotless::<Str>().is_some_and(Ref::is_immortal);
    let items = items.filter(|items| is_unique(item) && items.len() <= MAX_LEN);
    let first = items.map(|items| items.iter().find(|other| other.is(item) || !is_unique(**other)));
    let is_found = first.filter(|first| first.is_none_or(|other| other.is(item))).map(|first| first.is_some());
    let is_found = or_return!(is_found, cx.pass(contains_generic::<WANTED>));
    cx.finish_test(is_found == WANTED)
}

#[handler]
fn contains_generic<const WANTED: bool>(mut cx: Slow<Compare>, vm: &mut Vm) -> PyResult<Next> {
    let (item, container, mode) = (cx.left(), cx.right(), cx.mode());
    let (handler, is_found) = match Members::of(container).filter(|_| container.slot_count() == 0) {
        Some(members) => (for_test!(set_contains[WANTED], mode), members.contains(vm, item)?),
        None if let Some(dict) = container.downcast_slotless::<Dict>() => {
            (for_test!(dict_contains[WANTED], mode), dict.contains(vm, item)?)
        }
        None if container.downcast::<Str>().is_some() => (contains_generic::<WANTED>(), vm.contains(container, item)?),
        None => (contains::<WANTED>(), vm.contains(container, item)?),
    };
    cx.set_handler(handler);
    cx.finish_test(vm, is_found == WANTED)
}

#[handler]
fn jump_if<const M: u32>(cx: Fast<JumpIf, M>) -> Step {
    if cx.condition().word() == Ref::bool(true).word() {
        return cx.branch_unclosed(true);
    }
    let truth = or_return!(plain_truth(cx.condition()), cx.pass(jump_if_object::<M>));
    cx.branch_unclosed(truth)
}

#[handler]
fn jump_if_object<const M: u32>(cx: Fast<JumpIf, M>) -> Step {
    let truth = or_return!(try_truth_fast(cx.vm(), cx.condition()), cx.pass(jump_if_generic));
    cx.branch(truth)
}

#[handler]
fn jump_if_generic(cx: Slow<JumpIf>, vm: &mut Vm) -> PyResult<Next> {
    let truth = vm.is_true(cx.condition())?;
    cx.finish_test(vm, truth)
}
