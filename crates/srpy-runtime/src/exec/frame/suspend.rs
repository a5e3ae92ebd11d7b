//! Moving a frame into its generator, and back. The functions that end in `_inline` make no call, and take only
//! generators that no other thread can reach.
//!
//! They all require the module's rules to hold, with the frame that they are given innermost.
#![allow(unsafe_op_in_unsafe_fn, reason = "every function is under the contract above")]

use std::sync::atomic::Ordering::Relaxed;

use stackref::StackRef;
use stackref::checker::{self, IS_CHECKED};
use stackref::raw::Word;

use super::unwind::{Unwind, raise, unwind};
use super::{EntryPoint, Point, RawFrame, events, flag, introspect};
use crate::core::types::generator::{Generator, Input, Output, Status};
use crate::exec::ir::Handler;
use crate::exec::ir::mode::GUARDED;
use crate::exec::ir::operand::{Kept, Slot};
use crate::prelude::*;

/// How a generator's frame is linked to whatever resumes it.
#[derive(Clone, Copy)]
pub struct Link {
    pub flags: u32,
    pub return_address: Handler,
}

/// Moves the first `count` slots of a frame into a generator, which may hold no borrow. Borrowers go before lenders.
#[inline(always)]
pub unsafe fn save(vm: &mut Vm, frame: RawFrame, generator: Ref<'_, Generator>, count: u16) {
    if generator.is_shared() {
        return generator.edit_slots(vm, |slots| {
            (0..count).rev().for_each(|slot| drop(slots.replace(slot.into(), frame.take(slot).into_owned())))
        });
    }
    let saved = generator.raw_slots();
    for slot in (0..count).rev() {
        let value = frame.take(slot);
        let is_heap_word = !value.stored().tagged().is_uncounted_object();
        let word = if is_heap_word { value.into_word() } else { value.into_owned().unwrap_unchecked().into_word() };
        saved.get_unchecked(usize::from(slot)).store(word.bits(), Relaxed);
    }
}

/// If it fails the frame keeps its slots, and the generator has garbage until it is saved again.
#[inline(always)]
pub unsafe fn save_inline(frame: RawFrame, generator: Ref<'_, Generator>, count: u16) -> Option<()> {
    let saved = generator.raw_slots();
    for index in (0..usize::from(count)).rev() {
        let slot = frame.offset(index);
        let mut word = slot.peek(0).word();
        if word.is_uncounted_object() {
            word = ValueRef::from_word(word).own_inline()?.into_word();
            slot.replace(0, StackRef::from_word(word)).into_word();
        }
        saved.get_unchecked(index).store(word.bits(), Relaxed);
    }
    if IS_CHECKED {
        (0..count).rev().for_each(|slot| _ = frame.take(slot).into_word());
    }
    Some(())
}

/// The rest of suspending, once the slots are saved.
#[inline(always)]
pub unsafe fn finish_suspending(thread: &Thread, at: Point, generator: Ref<'_, Generator>, status: Status) {
    if at.mode() & GUARDED != 0 {
        generator.request_finalizer(thread);
    }
    generator.note_suspension(at.index(), at.operand::<Kept>());
    StackRef::from_stored(at.frame.header().function).into_word();
    generator.set_status(status);
}

/// Suspends a generator's frame at its synced op, which has consumed its operand, and then those that delegate to it.
#[inline(always)]
pub unsafe fn yield_from(vm: &mut Vm, mut frame: RawFrame, item: Value, mut status: Status) -> Point {
    loop {
        let (at, generator) = (frame.point(), Ref::<Generator>::from_word(frame.header().generator));
        let (flags, handled_before) = (frame.header().flags, frame.header().handled_before);
        save(vm, frame, generator, at.operand::<Kept>());
        if flags & flag::HAS_OBJECT != 0 {
            introspect::suspend(vm, frame, generator);
        }
        if at.mode() & GUARDED != 0 && vm.handled.len() > handled_before {
            let own = vm.handled.split_off(handled_before);
            generator.extras(vm).handled.with(vm, |handled, _| *handled = own);
        }
        finish_suspending(vm, at, generator, status);
        checker::exit_frame(None);
        if flags & flag::ENTRY != 0 {
            return vm.frames.exit(frame.header().caller, Ok(Output::Yielded(item)));
        }
        let waiting = frame.waiting_op();
        if flags & flag::BY_LOOP != 0 {
            waiting.deliver(StackRef::steal(item));
            return waiting.target().settle(vm);
        }
        (frame, status) = (waiting.frame, Status::Delegating);
    }
}

/// Starts the frame of a generator without its slots, and gives the op that suspended it.
#[inline(always)]
unsafe fn start(vm: &Vm, caller: RawFrame, generator: Ref<'_, Generator>, entry: &EntryPoint, link: Link) -> Point {
    let frame = caller.callee();
    frame.start(caller, entry.lowered, StackRef::borrow(generator.function.view()), link.flags | flag::GENERATOR);
    frame.return_to(link.return_address);
    (frame.header().generator, frame.header().handled_before) = (generator.word(), vm.handled.len());
    Point { ip: entry.first.add(generator.suspended_at.load(Relaxed) as usize), frame }
}

/// Returns the word in the top slot.
#[inline(always)]
unsafe fn restore_local(frame: RawFrame, generator: Ref<'_, Generator>) -> Word {
    let (saved, mut top) = (generator.raw_slots(), Word::NULL);
    for index in 0..generator.kept.load(Relaxed) {
        let place = saved.get_unchecked(usize::from(index));
        top = Word::from_bits(place.load(Relaxed));
        frame.put(index, StackRef::from_word(top));
        place.store(Word::NULL.bits(), Relaxed);
    }
    top
}

/// A frame that has been put back on the stack, and has not been sent anything yet.
pub struct Restored {
    /// The op that suspended it.
    pub at: Point,
    pub is_delegating: bool,
    /// The word in its top slot, which is what it delegates to.
    pub top: Word,
}

/// Claims a generator, and puts its frame above `caller`, which is synced and keeps the generator alive.
#[inline(always)]
pub unsafe fn restore_inline(vm: &Vm, caller: RawFrame, generator: Ref<'_, Generator>, link: Link) -> Option<Restored> {
    let is_plain = !generator.is_shared() && generator.extras.get(vm).is_none() && !vm.frames.is_traced;
    let status = generator.status();
    if !is_plain || matches!(status, Status::Running | Status::Finished) || !vm.frames.has_room(caller, caller.callee())
    {
        return None;
    }
    let at = start(vm, caller, generator, vm.frames.known_entry_point(&generator.code)?, link);
    generator.set_status(Status::Running);
    Some(Restored { at, is_delegating: status == Status::Delegating, top: restore_local(at.frame, generator) })
}

#[cold]
unsafe fn restore_extras(vm: &mut Vm, frame: RawFrame, generator: Ref<'_, Generator>) {
    let extras = generator.extras(vm);
    let own = extras.handled.with(vm, |handled, _| std::mem::take(handled));
    vm.handled.extend(own);
    if let Some(object) = extras.frame.replace(vm, None) {
        introspect::attach(vm, frame, object);
    }
}

/// Puts the frame of a generator above `caller`, where rule 5 has been checked. The generator had `status` before it
/// was claimed. Something below the frame must keep it alive.
#[inline(always)]
pub unsafe fn resume(
    vm: &mut Vm,
    caller: RawFrame,
    (generator, status): (Ref<'_, Generator>, Status),
    link: Link,
    input: Input,
) -> Point {
    let entry = vm.frames.entry_point(generator.code.view());
    let at = start(vm, caller, generator, &entry, link);
    let (frame, kept) = (at.frame, at.operand::<Kept>());
    // A tool or an exception may ask where the frame is before it has run an op.
    frame.header().ip = at.ip;
    if generator.is_shared() {
        generator.edit_slots(vm, |slots| {
            for slot in 0..kept {
                frame.put(slot, slots.replace(slot.into(), None).map_or(StackRef::NULL, StackRef::steal));
            }
        });
    } else {
        restore_local(frame, generator);
    }
    if generator.extras.get(vm).is_some() {
        restore_extras(vm, frame, generator);
    }
    let next = match (input, status) {
        (Input::Send(value), Status::Delegating) => {
            frame.put(kept, StackRef::steal(value));
            at
        }
        (Input::Throw(error), _) => return unwind(vm, frame, error, Unwind::Thrown),
        (Input::DelegateResult(value), Status::Delegating) => {
            frame.replace(at.operand::<Slot>(), StackRef::steal(value)).close();
            at.following()
        }
        (Input::Send(value) | Input::DelegateResult(value), _) => {
            at.deliver(StackRef::steal(value));
            at.following()
        }
    };
    if vm.frames.is_traced
        && let Err(error) = events::report_resuming(vm, at, next, status)
    {
        return raise(vm, next, error);
    }
    next
}
