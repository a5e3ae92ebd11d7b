//! The ends of ops whose fast handler has met a reference that it cannot count or close without a call.
//!
//! Each takes up an op that is part done, so each says what is left.

use super::prelude::*;
use crate::exec::ir::operand::First;

/// `garbage` is to be closed before the op begins.
#[handler]
pub fn release(cx: Fast<AnyOp>, garbage: StackRef) -> Step {
    match garbage.close_hot_inline() {
        // SAFETY: the op has not begun.
        Ok(()) => unsafe { cx.into_cursor().execute() },
        Err(garbage) => cx.pass_with(release_generic, garbage),
    }
}

#[handler]
fn release_generic(cx: Slow<AnyOp>, vm: &mut Vm, garbage: StackRef) -> PyResult<Next> {
    garbage.close();
    // SAFETY: the op has not begun.
    Ok(unsafe { Next::at(cx.at().settle(vm)) })
}

/// A store has displaced `old`, and has only its first input left to consume.
#[handler]
pub fn release_with_first(cx: Slow<AnyOp>, vm: &mut Vm, old: StackRef) -> PyResult<Next> {
    old.close();
    // SAFETY: as the comment says.
    unsafe {
        cx.at().consume(cx.read::<First>());
        Ok(Next::at(cx.at().following().settle(vm)))
    }
}

/// The op's result is what `borrowed` refers to, which this thread does not own.
#[handler]
pub fn finish_foreign(cx: Fast<AnyOp>, borrowed: StackRef) -> Step {
    match borrowed.view().and_then(StackRef::new_hot_inline) {
        Some(result) => {
            borrowed.into_word();
            cx.finish(result)
        }
        None => cx.pass_with(finish_counting, borrowed),
    }
}

#[handler]
fn finish_counting(cx: Slow<AnyOp>, vm: &mut Vm, borrowed: StackRef) -> PyResult<Next> {
    Ok(cx.finish_with(vm, borrowed.make_heap_safe()))
}

/// The op has only its first input left to consume.
#[handler]
pub fn finish_closing(cx: Fast<AnyOp>, result: StackRef) -> Step {
    // SAFETY: as the comment says. A reference that cannot be closed goes back to its slot.
    unsafe {
        match cx.frame().take(First::slot(cx.at().fields())).close_hot_inline().map_err(StackRef::into_stored) {
            Ok(()) => {
                let (mode, cursor) = (cx.mode(), cx.into_cursor());
                cursor.store_then(mode, result, cursor.following())
            }
            Err(_) => cx.pass_with(finish_freeing, result),
        }
    }
}

#[handler]
fn finish_freeing(cx: Slow<AnyOp>, vm: &mut Vm, result: StackRef) -> PyResult<Next> {
    // SAFETY: as for `finish_closing`.
    unsafe {
        cx.at().consume(cx.read::<First>());
        Ok(cx.finish_consumed(vm, result))
    }
}

/// A comparison has been decided, and has consumed nothing.
#[handler]
pub fn finish_test(cx: Slow<AnyOp>, vm: &mut Vm, truth: StackRef) -> PyResult<Next> {
    cx.finish_test(vm, truth.into_word() == Ref::bool(true).word())
}
