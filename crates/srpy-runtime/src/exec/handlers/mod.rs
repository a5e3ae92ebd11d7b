//! The handlers, by family. A function called `for_…` picks the one that suits an op's mode.
//!
//! A handler whose name ends in `_any` runs its op for any operands, and may choose a faster one for the next time.
#![allow(unsafe_op_in_unsafe_fn, reason = "the helpers here are parts of handlers, under the same rules")]

mod arithmetic;
mod attributes;
mod calls;
mod comparisons;
mod containers;
mod control;
mod entering;
mod generators;
mod intrinsics;
mod loops;
mod natives;
mod superclass;
mod unpacking;
mod variables;

pub(super) use arithmetic::*;
pub(super) use attributes::*;
pub(super) use calls::*;
pub(super) use comparisons::*;
pub(super) use containers::*;
pub(super) use control::*;
use entering::*;
pub(super) use generators::*;
pub(super) use intrinsics::*;
pub(super) use loops::*;
use natives::*;
use stackref::StackRef;
use stackref::raw::Word;
use superclass::*;
pub(super) use unpacking::*;
pub(super) use variables::*;

use super::dispatch::{Cx, Handler, Resume, Spare, Step};
use super::op::mode::*;
use super::op::{MAX_OPERANDS, Op};
use super::stack::Frame;
use super::{leave, semantics};
use crate::prelude::*;

/// Closes those of the operands `a`, `b` and `c` that the op consumes.
#[inline(always)]
unsafe fn consume(cx: Cx) {
    let op = cx.op();
    for (bit, slot) in [(TEMP_C, op.c), (TEMP_B, op.b), (TEMP_A, op.a)] {
        if op.mode & bit != 0 {
            cx.frame.take(slot).close();
        }
    }
}

/// Ends an op whose operands are in `a`, `b` and `c`.
#[inline(always)]
unsafe fn conclude(cx: Cx, result: StackRef<'_>) -> Resume {
    consume(cx);
    leave::deliver(cx.op(), cx.frame, result);
    cx.following().settle()
}

/// Ends a conditional jump whose operands are in `b` and `c`.
#[inline(always)]
unsafe fn conclude_branch(cx: Cx, vm: &mut Vm, truth: bool) -> PyResult<Resume> {
    let mode = cx.op().mode;
    if mode & BACK != 0 {
        vm.check_interrupts()?;
    }
    consume(cx);
    Ok(if truth == (mode & TRUTH != 0) { cx.target() } else { cx.following() }.settle())
}

/// Ends any op that does not jump.
#[inline(always)]
unsafe fn complete(cx: Cx, result: StackRef<'_>) -> Resume {
    let site = cx.site();
    if usize::from(site.depth - site.kept) > MAX_OPERANDS {
        cx.frame.close_entries(site, site.kept..site.depth);
    } else {
        let mut temporaries = site.temporaries;
        while temporaries != 0 {
            cx.frame.take(site.first_slot + temporaries.trailing_zeros() as u16).close();
            temporaries &= temporaries - 1;
        }
    }
    leave::deliver(cx.op(), cx.frame, result);
    cx.following().settle()
}

/// The value of a store, if making it a heap word takes no call. Nothing may fail after this.
#[inline(always)]
unsafe fn stored_value(cx: Cx, mode: u16) -> Option<Value> {
    if mode & TEMP_A != 0 { take_inline(cx, cx.op().a) } else { stored_view(cx, mode).own_inline() }
}

/// Consumes the operand in `slot`, if making it a heap word takes no call.
#[inline(always)]
unsafe fn take_inline(cx: Cx, slot: u16) -> Option<Value> {
    if cx.frame.peek(slot).is_counted() {
        return Some(Owned::from_word(cx.frame.take(slot).into_word()));
    }
    let value = cx.frame.view(slot).own_inline()?;
    cx.frame.close_uncounted(slot);
    Some(value)
}

#[inline(always)]
unsafe fn stored_view<'a>(cx: Cx, mode: u16) -> ValueRef<'a> {
    if mode & CONST_A != 0 { Ref::from_word(Word::from_bits(cx.op().y)) } else { cx.frame.view(cx.op().a) }
}

/// Whether the op's value can go into a cell with a plain store: it needs no barrier, latch or grace period.
#[inline(always)]
unsafe fn stores_plainly(cx: Cx, mode: u16, is_shared: bool) -> bool {
    !is_shared || (cx.vm().is_solo() && stored_view(cx, mode).is_shared())
}

/// Ends a store into the operand `b` that has displaced `old`.
#[inline(always)]
unsafe fn finish_store(cx: Cx, mode: u16, old: Word) -> Step {
    let old = StackRef::from_word(old);
    if mode & TEMP_B == 0 {
        return cx.following().execute_closing(old);
    }
    match old.close_inline() {
        Ok(()) => cx.following().execute_closing(cx.frame.take(cx.op().b)),
        Err(old) => cx.pass_with(release_with_b, old),
    }
}

/// Ends an op that has only `b` to consume with a heap word as its result.
#[inline(always)]
unsafe fn finish_load(cx: Cx, mode: u16, word: Word) -> Step {
    match StackRef::from_heap_inline(word) {
        Some(result) => cx.finish(mode, result),
        None => cx.pass_with(finish_foreign, StackRef::from_word(word.uncounted())),
    }
}

/// The operands of any op.
#[inline(always)]
unsafe fn operands<'a, const N: usize>(cx: Cx) -> [ValueRef<'a>; N] {
    let site = cx.site();
    std::array::from_fn(|index| cx.operand(site.operands[index]))
}

fast! {
    /// Takes a safepoint before the op runs.
    fn interrupt(cx) {
        cx.pass(if cx.vm().frames.is_traced { super::trace::interrupt_traced } else { interrupt_untraced })
    }

    /// Is passed a borrow of the op's result, which this thread does not own.
    fn finish_foreign(cx) {
        let borrowed = cx.take_spare();
        match StackRef::new_hot_inline(borrowed.view().unwrap_unchecked()) {
            Some(result) => {
                borrowed.into_word();
                cx.finish(cx.op().mode, result)
            }
            None => cx.pass_with(finish_counting, borrowed),
        }
    }

    /// Is passed the result of an op whose operand `b` cannot be closed plainly.
    fn finish_closing(cx) {
        match cx.frame.take(cx.op().b).close_hot_inline() {
            Ok(()) => cx.store_then(cx.op().mode, cx.take_spare(), cx.following()),
            Err(operand) => {
                operand.into_stored();
                Step(finish_freeing, cx)
            }
        }
    }

    /// Is passed a reference to close before the op runs.
    fn release(cx) {
        match cx.take_spare().close_hot_inline() {
            Ok(()) => cx.execute(),
            Err(garbage) => cx.pass_with(release_slowly, garbage),
        }
    }
}

slow! {
    /// Runs any op that maps operands to a result.
    fn generic(cx, vm) {
        let site = cx.site();
        let count = usize::from(site.depth - site.kept);
        let mut gathered = [Ref::none(); MAX_OPERANDS];
        let operands = if count > MAX_OPERANDS {
            cx.frame.views(cx.op().b, count)
        } else {
            gathered.iter_mut().zip(&site.operands[..count]).for_each(|(view, &operand)| *view = cx.operand(operand));
            &gathered[..count]
        };
        let result = semantics::execute(vm, &cx.frame.function(), cx.frame.code().payload(), site.instruction, operands)?;
        Ok(complete(cx, StackRef::steal(result)))
    }

    fn finish_counting(cx, _vm) {
        Ok(conclude(cx, cx.take_spare().make_heap_safe()))
    }

    fn finish_freeing(cx, _vm) {
        cx.frame.take(cx.op().b).close();
        leave::deliver(cx.op(), cx.frame, cx.take_spare());
        Ok(cx.following().settle())
    }

    fn release_slowly(cx, _vm) {
        cx.take_spare().close();
        Ok(cx.settle())
    }

    /// Is passed a reference to close, by an op that has only its operand `b` left to consume.
    fn release_with_b(cx, _vm) {
        cx.take_spare().close();
        cx.frame.take(cx.op().b).close();
        Ok(cx.following().settle())
    }

    fn interrupt_untraced(cx, vm) {
        vm.handle_interrupts()?;
        Ok(cx.resume())
    }
}
