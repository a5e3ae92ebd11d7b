//! How one handler leads to the next.
//!
//! A handler only says which [`Step`] comes next. In an optimised build on a target where that is tested, taking
//! the step is a sibling call, which compiles to a jump. Everywhere else a loop takes it.
//!
//! `#[handler]` turns a function into one that gives its [`Entry`]. The function is one of:
//!
//! ```text
//! fn name(cx: Fast<Op>) -> Step
//! fn name(cx: Slow<Op>, vm: &mut Vm) -> PyResult<Next>
//! ```
//!
//! A last parameter of type `StackRef` takes a reference from the handler before. A call stays a sibling call only while
//! no local has its address taken. So a fast body calls nothing that takes one, and a slow body is a function of its
//! own.

use std::marker::PhantomData;

pub use super::cursor::Cursor;
use crate::core::types::generator::Output;
use crate::exec::frame::Point;
use crate::exec::frame::suspend::Restored;
use crate::exec::ir::isa::AnyOp;
use crate::exec::ir::{Handler, Spare};
use crate::prelude::*;

/// A handler for the ops with the opcode `O`. `S` is [`WithSpare`] if it must be passed a reference.
pub struct Entry<O, S = ()>(Handler, PhantomData<(O, S)>);

pub struct WithSpare;

impl<O, S> Entry<O, S> {
    /// # Safety
    /// `handler` can run any op of `O` for which the module's rules hold, and leaves them holding.
    #[inline(always)]
    pub unsafe fn new(handler: Handler) -> Self {
        Entry(handler, PhantomData)
    }

    #[inline(always)]
    pub fn raw(self) -> Handler {
        self.0
    }
}

impl Entry<AnyOp> {
    #[inline(always)]
    pub fn narrow<O>(self) -> Entry<O> {
        Entry(self.0, PhantomData)
    }
}

/// The handler to run next, with its arguments.
#[must_use]
pub struct Step {
    handler: Handler,
    cursor: Cursor,
    spare: Spare,
}

impl Step {
    /// # Safety
    /// The module's rules hold for the cursor's op, which `handler` suits. `spare` is a reference if that wants one.
    #[inline(always)]
    pub unsafe fn new(handler: Handler, cursor: Cursor, spare: Spare) -> Step {
        Step { handler, cursor, spare }
    }

    /// # Safety
    /// It is the last thing that a handler does.
    #[inline(always)]
    pub unsafe fn take(self) -> bool {
        let Step { handler, cursor: Cursor { at, vm }, spare } = self;
        // SAFETY: the promise that the step was made with.
        unsafe {
            if cfg!(sibling_calls) {
                return handler(at.ip, at.frame.slots(), vm, spare);
            }
            (*vm).frames.next_step = Some((handler, at, spare));
        }
        true
    }
}

/// Runs from `start` until the entry frame that it is in ends or yields.
///
/// # Safety
/// The module's rules hold for `start`.
#[inline(always)]
pub unsafe fn run(vm: &mut Vm, start: Point) -> PyResult<Output> {
    // SAFETY: the caller's promise.
    unsafe { run_from(Cursor { at: start, vm }.execute()) }
}

/// Sends `None` to an entry frame that has just been restored, and runs it.
///
/// # Safety
/// It is the innermost frame.
#[inline(always)]
pub unsafe fn run_restored(vm: &mut Vm, restored: Restored) -> PyResult<Output> {
    // SAFETY: the caller's promise.
    unsafe { run_from(Cursor::send_none(vm, restored)) }
}

#[inline(always)]
fn run_from(Step { mut handler, cursor: Cursor { mut at, vm }, mut spare }: Step) -> PyResult<Output> {
    // SAFETY: the promise that the step was made with, which each handler keeps for the next. The last leaves an outcome.
    unsafe {
        while enter(at.ip, at.frame.slots(), vm, spare, handler) && !cfg!(sibling_calls) {
            (handler, at, spare) = (*vm).frames.next_step.unwrap_unchecked();
        }
        (*vm).frames.outcome.take().unwrap_unchecked()
    }
}

/// Calls a handler with the callee-saved registers saved once, so that handlers in machine code need not keep them.
#[cfg(sibling_calls)]
#[unsafe(naked)]
unsafe extern "sysv64-unwind" fn enter(
    ip: *mut crate::exec::ir::Op,
    slots: *mut stackref::raw::Stored,
    vm: *mut Vm,
    spare: Spare,
    handler: Handler,
) -> bool {
    // The first four arguments stay in their registers. The directives let a panic or a profiler walk the stack.
    std::arch::naked_asm!(
        ".cfi_startproc",
        ".irp register, rbp, rbx, r12, r13, r14, r15",
        "push \\register",
        ".cfi_adjust_cfa_offset 8",
        ".cfi_rel_offset \\register, 0",
        ".endr",
        "push rax",
        ".cfi_adjust_cfa_offset 8",
        "call r8",
        ".irp register, rcx, r15, r14, r13, r12, rbx, rbp",
        "pop \\register",
        ".cfi_adjust_cfa_offset -8",
        ".endr",
        "ret",
        ".cfi_endproc",
    )
}

#[cfg(not(sibling_calls))]
#[inline(always)]
unsafe fn enter(
    ip: *mut crate::exec::ir::Op,
    slots: *mut stackref::raw::Stored,
    vm: *mut Vm,
    spare: Spare,
    handler: Handler,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe { handler(ip, slots, vm, spare) }
}
