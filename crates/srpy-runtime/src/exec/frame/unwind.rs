//! The ways in which a frame ends: returning and raising.
//!
//! The functions here require the module's rules to hold, with the frame that they are given innermost.
#![allow(unsafe_op_in_unsafe_fn, reason = "every function is under the contract above")]

use std::sync::atomic::Ordering::Relaxed;

use srpy_compiler::CodeKind;
use stackref::{StackRef, checker};

use super::{Point, RawFrame, events, flag, introspect};
use crate::core::types::frame::Traceback;
use crate::core::types::generator::{Generator, Status};
use crate::prelude::*;

/// Marks the generator of a frame that has ended as finished, if there is one.
#[inline(always)]
pub unsafe fn finish_generator(thread: &Thread, frame: RawFrame) {
    if let Some(generator) = frame.generator() {
        generator.withdraw_finalizer(thread);
        generator.set_status(Status::Finished);
    }
}

/// Ends a frame whose stack is closed already.
#[inline(always)]
unsafe fn pop(vm: &mut Vm, frame: RawFrame) {
    if frame.header().flags & flag::HAS_OBJECT != 0 {
        introspect::end(vm, frame);
    }
    (0..frame.lowered().locals).for_each(|slot| frame.take(slot).close());
    StackRef::from_stored(frame.header().function).close();
    finish_generator(vm, frame);
}

/// `result` is heap-safe.
#[inline(always)]
pub unsafe fn return_from(vm: &mut Vm, frame: RawFrame, mut result: StackRef<'_>) -> Point {
    pop(vm, frame);
    checker::exit_frame(Some(&result));
    if frame.header().flags & flag::INIT != 0 {
        let returned = std::mem::replace(&mut result, StackRef::from_stored(frame.header().instance));
        if let Err(error) = Vm::check_init_result(returned.view().unwrap_unchecked()) {
            drop((returned, result));
            return unwind(vm, frame.header().caller, error, Unwind::FromCallee);
        }
    }
    hand_back(vm, frame, result)
}

/// Gives the result of a frame that has ended to whatever waits for it.
#[inline(always)]
pub unsafe fn hand_back(vm: &mut Vm, ended: RawFrame, result: StackRef<'_>) -> Point {
    if ended.header().flags & flag::RETURNS_ELSEWHERE != 0 {
        return vm.frames.follow_return_address(ended, result.into_stored());
    }
    let call = ended.waiting_op();
    call.deliver(result);
    call.following().settle(vm)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Unwind {
    /// The frame's op has failed, and still has its operands.
    Raised,
    /// The same, but the traceback has this frame already.
    Reraised,
    /// The op has consumed its operands.
    FromCallee,
    /// The same, for a generator that is thrown into.
    Thrown,
}

/// Raises `error` at an op that has not consumed its operands.
#[inline(always)]
pub unsafe fn raise(vm: &mut Vm, at: Point, error: PyErr) -> Point {
    at.sync(vm);
    unwind(vm, at.frame, error, Unwind::Raised)
}

/// Finds the handler of an exception, popping frames up to the nearest entry.
#[inline(never)]
pub unsafe fn unwind(vm: &mut Vm, mut frame: RawFrame, mut error: PyErr, mut how: Unwind) -> Point {
    if error.0.traceback.get(vm).is_none() && error.0.context.get(vm).is_none() {
        vm.set_context(error.0.view());
    }
    loop {
        let site = frame.point().site();
        if how != Unwind::Reraised {
            let object = introspect::object_of(vm, frame);
            object.position.store(site.position, Relaxed);
            let entry = Traceback::at(error.0.traceback.load(vm), object, site.position);
            error.0.traceback.set(vm, entry);
        }
        let depth = if matches!(how, Unwind::FromCallee | Unwind::Thrown) { site.kept } else { site.depth };
        if vm.frames.is_traced {
            error = events::report_unwinding(vm, frame, depth, error, how);
        }
        if let Some((target, kept)) = site.catch {
            frame.close_entries(site, kept..depth);
            frame.put(frame.lowered().locals + kept, StackRef::steal(error.0));
            return Point { ip: frame.lowered().ops[target as usize].as_ptr(), frame };
        }
        frame.close_entries(site, 0..depth);
        pop(vm, frame);
        checker::exit_frame(None);
        let (caller, flags) = (frame.header().caller, frame.header().flags);
        if flags & flag::INIT != 0 {
            StackRef::from_stored(frame.header().instance).close();
        }
        if let Some(generator) = frame.generator() {
            error = forbid_stop_iteration(vm, generator, error);
        }
        if flags & flag::ENTRY != 0 {
            return vm.frames.exit(caller, Err(error));
        }
        (frame, how) = (caller, Unwind::FromCallee);
    }
}

/// It would look like the generator's own end.
fn forbid_stop_iteration(vm: &mut Vm, generator: Ref<'_, Generator>, error: PyErr) -> PyErr {
    let name = match () {
        () if error.is::<exc::StopIteration>(vm) => "StopIteration",
        () if *generator.kind == CodeKind::AsyncGenerator && error.is::<exc::StopAsyncIteration>(vm) => {
            "StopAsyncIteration"
        }
        () => return error,
    };
    error!(RuntimeError, "{} raised {name}", generator.noun()).caused_by(vm, error)
}
