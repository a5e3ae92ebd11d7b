//! Jumping, raising, safepoints, and the ops that a tool watches.

use srpy_compiler::Opcode as Bytecode;

use super::prelude::*;
use crate::exec::frame::unwind::{self, Unwind};
use crate::exec::frame::{Point, events};
use crate::exec::helpers::semantics;
use crate::exec::ir::{MAX_OPERANDS, Spare};

select! {
    Nop(_) => nothing();
    Goto(op) => variant!(jump, op.mode; BACK +BRANCH -TRUTH);
    Raise(_) => raise();
    PushHandled(_) => push_handled();
    PopHandled(_) => pop_handled();
}

#[handler]
fn nothing(cx: Fast<isa::Nop>) -> Step {
    cx.next()
}

#[handler]
fn jump<const M: u32>(cx: Fast<isa::Goto, M>) -> Step {
    cx.branch(false)
}

#[handler]
fn push_handled(cx: Slow<isa::PushHandled>, vm: &mut Vm) -> PyResult<Next> {
    let [exception] = cx.gather();
    vm.handled.extend(exception.downcast().map(Ref::own));
    Ok(cx.finish_gathered(vm, none()))
}

#[handler]
fn pop_handled(cx: Slow<isa::PopHandled>, vm: &mut Vm) -> PyResult<Next> {
    vm.handled.pop();
    Ok(cx.done(vm))
}

#[handler]
fn raise(cx: Slow<isa::Raise>, vm: &mut Vm) -> PyResult<Next> {
    let is_on_its_way = cx.site().instruction.op == Bytecode::Reraise;
    let again = match cx.gather_into(&mut [Ref::none(); MAX_OPERANDS]) {
        [] => vm.handled_exception().ok_or_else(|| error!(RuntimeError, "No active exception to reraise"))?,
        [exception] if is_on_its_way && let Some(exception) = exception.downcast::<Exception>() => exception.own(),
        [exception, cause @ ..] => return Err(semantics::raise(vm, *exception, cause.first().copied())),
    };
    // SAFETY: the op is synced, and has its operands.
    Ok(unsafe { Next::at(unwind::unwind(vm, cx.frame(), PyErr(again), Unwind::Reraised)) })
}

/// Takes a safepoint before the op runs.
#[handler]
pub fn interrupt(cx: Fast<AnyOp>) -> Step {
    if cx.has(PARKED) { run_parked::<false>(cx) } else { cx.go_to(interrupt_generic()) }
}

#[handler]
fn interrupt_generic(cx: Slow<AnyOp>, vm: &mut Vm) -> PyResult<Next> {
    vm.handle_interrupts()?;
    Ok(cx.again())
}

/// Stands in for the handler of an op that a tool watches.
#[handler]
pub fn traced(cx: Fast<AnyOp>) -> Step {
    run_parked::<true>(cx)
}

/// Reports the op, or else takes a safepoint. Then it runs the op's own handler, unless that has led elsewhere.
#[inline(always)]
fn run_parked<const REPORTS: bool>(cx: Fast<AnyOp>) -> Step {
    /// Returns a null op if the op is to go on.
    #[inline(never)]
    unsafe fn before<const REPORTS: bool>(at: Point, vm: &mut Vm) -> Point {
        // SAFETY: the op has not begun.
        unsafe {
            at.sync(vm);
            match if REPORTS { events::report_op(vm, at) } else { vm.handle_interrupts().map(|()| None) } {
                Ok(elsewhere) => elsewhere.unwrap_or(Point { ip: std::ptr::null_mut(), ..at }),
                Err(error) => unwind::raise(vm, at, error),
            }
        }
    }
    let cursor = cx.into_cursor();
    // SAFETY: the op has not begun, and a parked handler is its own.
    unsafe {
        let elsewhere = before::<REPORTS>(cursor.at, &mut *cursor.vm);
        if !elsewhere.ip.is_null() {
            return cursor.to(elsewhere).execute();
        }
        Step::new(cursor.at.site().parked.get().unwrap_or((*cursor.at.ip).handler), cursor, Spare::uninit())
    }
}
