//! The handlers, by family. A function called `for_…` picks the one that suits an op's mode.
#![allow(unsafe_op_in_unsafe_fn, reason = "the helpers here are parts of handlers, under the same rules")]

mod arithmetic;
mod attributes;
mod calls;
mod containers;
mod control;
mod variables;

pub(super) use arithmetic::*;
pub(super) use attributes::*;
pub(super) use calls::*;
pub(super) use containers::*;
pub(super) use control::*;
use stackref::StackRef;
use stackref::raw::Word;
pub(super) use variables::*;

use super::dispatch::{Cx, Handler, Resume, Spare, Step};
use super::op::mode::*;
use super::op::{MAX_OPERANDS, Op, Operand};
use super::stack::Frame;
use super::{leave, semantics};
use crate::prelude::*;

/// Consumes the op's operands, and does with its result what the mode says.
#[inline(always)]
unsafe fn complete(cx: Cx, result: StackRef<'_>) -> Resume {
    let site = cx.site();
    cx.frame.close_entries(site, site.kept..site.depth);
    leave::deliver(cx.op(), cx.frame, result);
    cx.following().settle()
}

/// The value of a store, if making it a heap word takes no call. Nothing may fail after this.
#[inline(always)]
unsafe fn stored_value(cx: Cx, mode: u16) -> Option<Value> {
    if mode & TEMP_A != 0 && cx.frame.peek(cx.op().a).is_counted() {
        return Some(Owned::from_word(cx.frame.take(cx.op().a).into_word()));
    }
    stored_view(cx, mode).own_inline()
}

#[inline(always)]
unsafe fn stored_view<'a>(cx: Cx, mode: u16) -> Obj<'a> {
    if mode & CONST_A != 0 { Ref::from_word(Word::from_bits(cx.op().y)) } else { cx.frame.view(cx.op().a) }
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

slow! {
    /// Runs any op that maps operands to a result.
    fn generic(cx, vm) {
        let (site, code, mode) = (cx.site(), cx.frame.code().payload(), cx.op().mode);
        let count = usize::from(site.depth - site.kept);
        let mut gathered = [Ref::none(); MAX_OPERANDS];
        let operands = if count > MAX_OPERANDS {
            cx.frame.views(cx.op().b, count)
        } else {
            for (view, &operand) in gathered.iter_mut().zip(&site.operands[..count]) {
                *view = match operand {
                    Operand::Slot(slot) => cx.frame.view(slot),
                    Operand::Constant(index) => code.constants[index as usize].view(),
                };
            }
            &gathered[..count]
        };
        let result = semantics::execute(vm, &cx.frame.function(), code, site.instruction, operands)?;
        if mode & BRANCH == 0 {
            return Ok(complete(cx, StackRef::steal(result)));
        }
        let jumps = vm.is_true(result.view())? == (mode & TRUTH != 0);
        drop(result);
        if mode & BACK != 0 {
            vm.check_interrupts()?;
        }
        cx.frame.close_entries(site, site.kept..site.depth);
        Ok(if jumps { cx.target() } else { cx.following() }.settle())
    }

    /// Is passed the result of an op that has not consumed its operands.
    fn complete_with_spare(cx, _vm) {
        Ok(complete(cx, cx.take_spare()))
    }

    /// Is passed a reference to close before the op runs.
    fn release(cx, _vm) {
        cx.take_spare().close();
        Ok(cx.settle())
    }

    /// Is passed a reference to close, by an op that has only its operand `b` left to consume.
    fn release_with_b(cx, _vm) {
        cx.take_spare().close();
        cx.frame.take(cx.op().b).close();
        Ok(cx.following().settle())
    }

    /// Takes a safepoint before the op runs.
    fn interrupt(cx, vm) {
        vm.handle_interrupts()?;
        Ok(cx.resume())
    }
}
