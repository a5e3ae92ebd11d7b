//! The ways out of a frame: returning, raising and yielding. And the way back into a generator's.
//!
//! The `unsafe` functions here require the module's rules to hold, with the frame that they are given innermost.
#![allow(unsafe_op_in_unsafe_fn, reason = "every function is under the contract above")]

use std::sync::atomic::Ordering::Relaxed;

use srpy_compiler::CodeKind;
use stackref::raw::Word;
use stackref::{StackRef, checker};

use super::dispatch::{Cx, Resume, Spare};
use super::op::Op;
use super::op::mode::{DELEGATE, DISCARD, GUARDED, LOCAL};
use super::stack::{Frame, flag};
use super::{inspect, trace};
use crate::core::types::frame::Traceback;
use crate::core::types::generator::{Generator, Input, Output, Status};
use crate::prelude::*;

/// A safepoint in the middle of straight-line code, where an exception would be in the wrong place.
/// The frame is still synced at the op that has just ended, and goes on at `next`.
#[cold]
pub(super) unsafe fn service(vm: &mut Vm, frame: Frame, next: *mut Op) {
    vm.frames.frame = frame;
    vm.note_samples();
    frame.header().ip = next;
    vm.service();
    if vm.signal_handler.is_some() || crate::base::alloc::is_short() {
        vm.interrupter().interrupt();
    }
}

/// The frame's op, which is calling or resuming another.
#[inline(always)]
unsafe fn waiting(vm: &mut Vm, frame: Frame) -> Cx {
    Cx { ip: frame.header().ip, frame, vm, spare: Spare::uninit() }
}

/// Puts an op's result where its mode says.
#[inline(always)]
pub(super) unsafe fn deliver(op: Op, frame: Frame, result: StackRef<'_>) {
    if op.mode & LOCAL != 0 {
        frame.replace(op.a, result).close();
    } else if op.mode & DISCARD == 0 {
        frame.put(op.a, result);
    }
}

#[inline(always)]
pub(super) unsafe fn exit(vm: &mut Vm, caller: Frame, outcome: PyResult<Output>) -> Resume {
    vm.frames.frame = caller;
    std::mem::forget(vm.frames.outcome.replace(outcome));
    (&raw mut vm.frames.exit, caller)
}

#[inline(always)]
unsafe fn generator_of<'a>(frame: Frame) -> Ref<'a, Generator> {
    Ref::from_word(frame.header().generator)
}

/// Ends a frame whose stack is closed already.
#[inline(always)]
unsafe fn pop(vm: &mut Vm, frame: Frame) {
    let header = frame.header();
    if header.flags & flag::HAS_OBJECT != 0 {
        inspect::end(vm, frame);
    }
    (0..frame.lowered().locals).for_each(|slot| frame.take(slot).close());
    StackRef::from_stored(header.function).close();
    if header.flags & flag::GENERATOR != 0 {
        generator_of(frame).withdraw_finalizer(vm);
        generator_of(frame).set_status(Status::Finished);
    }
}

/// `result` is heap-safe.
#[inline(always)]
pub(super) unsafe fn return_from(vm: &mut Vm, frame: Frame, mut result: StackRef<'_>) -> Resume {
    pop(vm, frame);
    checker::exit_frame(Some(&result));
    let (caller, flags) = (frame.header().caller, frame.header().flags);
    if flags & flag::ENTRY != 0 {
        return exit(vm, caller, Ok(Output::Returned(result.into_owned().unwrap_unchecked())));
    }
    let cx = waiting(vm, caller);
    if flags & flag::INIT != 0 {
        let returned = std::mem::replace(&mut result, StackRef::from_stored(frame.header().instance));
        if let Err(error) = Vm::check_init_result(returned.view().unwrap_unchecked()) {
            return unwind(cx.vm(), caller, error, Unwind::FromCallee);
        }
    }
    if flags & flag::GENERATOR != 0 {
        caller.take(cx.op().b).close();
    }
    if flags & flag::BY_LOOP == 0 {
        deliver(cx.op(), caller, result);
    } else {
        result.close();
    }
    cx.following().settle()
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unwind {
    /// The frame's op has failed, and still has its operands.
    Raised,
    /// The same, but the traceback has this frame already.
    Reraised,
    /// The op has consumed its operands.
    FromCallee,
}

/// Finds the handler of an exception, popping frames up to the nearest entry.
#[inline(never)]
pub(super) unsafe fn unwind(vm: &mut Vm, mut frame: Frame, mut error: PyErr, mut how: Unwind) -> Resume {
    if error.0.traceback.get(vm).is_none() && error.0.context.get(vm).is_none() {
        vm.set_context(error.0.view());
    }
    loop {
        let site = frame.site_of(frame.header().ip);
        if how != Unwind::Reraised {
            let object = inspect::object_of(vm, frame);
            object.position.store(site.position, Relaxed);
            let entry = Traceback::at(error.0.traceback.load(vm), object, site.position);
            error.0.traceback.set(vm, entry);
        }
        let depth = if how == Unwind::FromCallee { site.kept } else { site.depth };
        if vm.frames.is_traced {
            error = trace::report_unwinding(vm, frame, depth, error, how != Unwind::Reraised);
        }
        if let Some((target, kept)) = site.catch {
            frame.close_entries(site, kept..depth);
            frame.put(frame.lowered().locals + kept, StackRef::steal(error.0));
            return (frame.lowered().ops[target as usize].as_ptr(), frame);
        }
        frame.close_entries(site, 0..depth);
        pop(vm, frame);
        checker::exit_frame(None);
        let header = frame.header();
        if header.flags & flag::INIT != 0 {
            StackRef::from_stored(header.instance).close();
        }
        if header.flags & flag::GENERATOR != 0 {
            error = forbid_stop_iteration(vm, generator_of(frame), error);
        }
        if header.flags & flag::ENTRY != 0 {
            return exit(vm, header.caller, Err(error));
        }
        (frame, how) = (header.caller, Unwind::FromCallee);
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

/// Moves the first `count` slots of a frame into a generator, which may hold no borrow. Borrowers go before lenders.
#[inline(always)]
pub(super) unsafe fn save(vm: &mut Vm, frame: Frame, generator: Ref<'_, Generator>, count: u16) {
    if generator.is_shared() {
        return generator.edit_slots(vm, |slots| {
            (0..count).rev().for_each(|slot| drop(slots.replace(slot.into(), frame.take(slot).into_owned())))
        });
    }
    let saved = generator.raw_slots();
    for slot in (0..count).rev() {
        let value = frame.take(slot);
        let is_heap_word = value.is_counted() || value.is_null() || value.stored().tagged().is_immediate();
        let word = if is_heap_word { value.into_word() } else { value.into_owned().unwrap_unchecked().into_word() };
        saved.get_unchecked(usize::from(slot)).store(word.bits(), Relaxed);
    }
}

#[inline(always)]
unsafe fn restore(vm: &mut Vm, frame: Frame, generator: Ref<'_, Generator>, count: u16) {
    if generator.is_shared() {
        return generator.edit_slots(vm, |slots| {
            (0..count).for_each(|slot| {
                frame.put(slot, slots.replace(slot.into(), None).map_or(StackRef::NULL, StackRef::steal))
            })
        });
    }
    for (slot, saved) in (0..count).zip(generator.raw_slots()) {
        frame.put(slot, StackRef::from_word(Word::from_bits(saved.load(Relaxed))));
        saved.store(Word::NULL.bits(), Relaxed);
    }
}

#[cold]
unsafe fn restore_extras(vm: &mut Vm, frame: Frame, generator: Ref<'_, Generator>) {
    let extras = generator.extras(vm);
    let own = extras.handled.with(vm, |handled, _| std::mem::take(handled));
    vm.handled.extend(own);
    if let Some(object) = extras.frame.replace(vm, None) {
        inspect::attach(vm, frame, object);
    }
}

/// Suspends a generator's frame at its synced op, which has consumed its operand and keeps `c` slots.
#[inline(always)]
pub(super) unsafe fn yield_from(vm: &mut Vm, mut frame: Frame, item: Value) -> Resume {
    loop {
        let (header, generator) = (frame.header(), generator_of(frame));
        let op = *header.ip;
        save(vm, frame, generator, op.c);
        if header.flags & flag::HAS_OBJECT != 0 {
            inspect::suspend(vm, frame, generator);
        }
        StackRef::from_stored(header.function).into_word();
        checker::exit_frame(None);
        if op.mode & GUARDED != 0 {
            generator.request_finalizer(vm);
            if vm.handled.len() > header.handled_before {
                let own = vm.handled.split_off(header.handled_before);
                generator.extras(vm).handled.with(vm, |handled, _| *handled = own);
            }
        }
        generator.note_suspension(frame.index_of(header.ip), op.c);
        generator.set_status(if op.mode & DELEGATE != 0 { Status::Delegating } else { Status::Suspended });
        frame = header.caller;
        if header.flags & flag::ENTRY != 0 {
            return exit(vm, frame, Ok(Output::Yielded(item)));
        }
        if header.flags & flag::BY_LOOP != 0 {
            let cx = waiting(vm, frame);
            deliver(cx.op(), frame, StackRef::steal(item));
            return cx.target().settle();
        }
    }
}

/// Puts the frame of a claimed generator above `caller`, where rule 5 has been checked.
/// Something below the frame must keep the generator alive.
#[inline(always)]
pub(super) unsafe fn resume(
    vm: &mut Vm,
    caller: Frame,
    generator: Ref<'_, Generator>,
    flags: u32,
    input: Input,
) -> Resume {
    let (frame, entrance) = (caller.callee(), vm.frames.entrance(generator.code.view()));
    let ip = entrance.first.add(generator.suspended_at.load(Relaxed) as usize);
    frame.start(caller, entrance.lowered, StackRef::borrow(generator.function.view()), flags | flag::GENERATOR);
    let (header, op) = (frame.header(), *ip);
    (header.generator, header.handled_before) = (generator.word(), vm.handled.len());
    restore(vm, frame, generator, op.c);
    if generator.extras.get(vm).is_some() {
        restore_extras(vm, frame, generator);
    }
    match input {
        Input::Send(value) if op.mode & DELEGATE != 0 => {
            frame.put(op.c, StackRef::steal(value));
            return (ip, frame);
        }
        Input::Throw(error) => {
            frame.header().ip = ip;
            return unwind(vm, frame, error, Unwind::FromCallee);
        }
        Input::Send(value) | Input::DelegateResult(value) => {
            if op.mode & DELEGATE != 0 {
                frame.take(op.b).close();
            }
            deliver(op, frame, StackRef::steal(value));
        }
    }
    (ip.add(1), frame)
}
