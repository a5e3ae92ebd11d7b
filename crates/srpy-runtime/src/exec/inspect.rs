//! Looking at frames from Rust and from Python.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use stackref::{StackRef, Weak};

use super::stack::{Frame, FrameStack, MACHINES, flag};
use crate::core::types::code::Code;
use crate::core::types::frame::Frame as FrameObject;
use crate::core::types::function::Function;
use crate::core::types::generator::{Generator, Status};
use crate::prelude::*;

const NO_MACHINE: u64 = 0;

/// Where a frame object's frame is running. Only that machine's thread may follow the address.
#[derive(Trace, Default)]
pub(crate) struct FrameLocation {
    frames: AtomicU64,
    address: AtomicUsize,
}

impl FrameLocation {
    pub fn is_running(&self) -> bool {
        self.frames.load(Relaxed) != NO_MACHINE
    }
}

/// # Safety
/// `frame` is on this thread's stack, or is being put there. No other frame has `object`, and this one has none.
pub(super) unsafe fn attach(vm: &Vm, frame: Frame, object: Owned<FrameObject>) {
    object.whereabouts.address.store(frame.address(), Relaxed);
    object.whereabouts.frames.store(vm.frames.id, Release);
    // SAFETY: the caller's promise.
    let header = unsafe { frame.header() };
    header.object = object.into_word();
    header.flags |= flag::HAS_OBJECT;
}

/// # Safety
/// `frame` is on this thread's stack, and its op is recorded.
pub(super) unsafe fn object_of(vm: &Vm, frame: Frame) -> Owned<FrameObject> {
    // SAFETY: the caller's promise. The flag says that the header owns a frame object.
    unsafe {
        if frame.header().flags & flag::HAS_OBJECT == 0 {
            attach(vm, frame, FrameObject::new(frame.function().own(), frame.code().own(), frame.position()));
        }
        Ref::<FrameObject>::from_word(frame.header().object).own()
    }
}

/// # Safety
/// `frame` is on this thread's stack.
unsafe fn locals_of(frame: Frame) -> Vec<Option<Value>> {
    // SAFETY: rule 1.
    unsafe { (0..frame.lowered().locals).map(|slot| frame.peek(slot).view().map(Ref::own)).collect() }
}

/// Takes the object of a frame that is leaving the stack, unless nothing else wants it.
///
/// # Safety
/// `frame` is this thread's innermost, and has an object. Its stack borrows nothing any more.
unsafe fn detach(vm: &mut Vm, frame: Frame) -> Option<Owned<FrameObject>> {
    // SAFETY: the caller's promise.
    let (object, position) = unsafe { (Owned::<FrameObject>::from_word(frame.header().object), frame.position()) };
    if !object.is_only_unwinding(position) {
        object.position.store(position, Relaxed);
    }
    object.whereabouts.frames.store(NO_MACHINE, Release);
    let Some(extras) = object.extras.load(vm) else {
        return (object.view().is_shared() || object.view().count(vm) != Some(1)).then_some(object);
    };
    extras.last_traced.store(0, Relaxed);
    drop(extras.displaced.with(vm, |displaced, _| std::mem::take(displaced)));
    Some(object)
}

/// Leaves the last state of a frame that ends with its frame object.
///
/// # Safety
/// As for [`detach`].
#[cold]
pub(super) unsafe fn end(vm: &mut Vm, frame: Frame) {
    // SAFETY: the caller's promise, and the frame's caller is on the stack too.
    unsafe {
        let Some(object) = detach(vm, frame) else { return };
        object.last_locals.with(vm, |locals, _| *locals = locals_of(frame));
        let header = frame.header();
        if header.flags & flag::GENERATOR == 0 && !header.caller.is_bottom() {
            let caller = object_of(vm, header.caller);
            object.last_caller.set(vm, caller);
        }
    }
}

/// Leaves the object of a frame that has been saved in `generator` with that generator.
///
/// # Safety
/// As for [`detach`].
#[cold]
pub(super) unsafe fn suspend(vm: &mut Vm, frame: Frame, generator: Ref<'_, Generator>) {
    // SAFETY: the caller's promise.
    if let Some(object) = unsafe { detach(vm, frame) } {
        pair(vm, &object, generator);
        generator.extras(vm).frame.set(vm, object);
    }
}

fn pair(thread: &mut Thread, object: &FrameObject, generator: Ref<'_, Generator>) {
    // Closing the generator leaves its locals with the frame object, which may outlive it.
    generator.request_finalizer(thread);
    object.extras(thread).generator.with(thread, |known, thread| *known = Weak::until_freed(thread, generator));
}

impl FrameStack {
    fn frames(&self) -> impl Iterator<Item = Frame> + use<> {
        // SAFETY: rule 3.
        let (caller, is_frame) =
            unsafe { (|frame: &Frame| Some(frame.header().caller), |frame: &Frame| !frame.is_bottom()) };
        std::iter::successors(Some(self.frame), caller).take_while(is_frame)
    }
}

impl Vm {
    /// The frames of this thread, innermost first. Native code only runs synced, so they are all complete.
    pub(super) fn frames(&self) -> impl Iterator<Item = Frame> + use<> {
        self.frames.frames()
    }

    /// Call it in the child of a fork, where no other thread exists.
    pub fn forget_other_threads(&mut self) {
        MACHINES.lock().retain(|&(_, frames)| frames == (&raw const self.frames).addr());
    }

    /// Returns once every other thread has been at a safepoint, or waiting.
    pub(crate) fn pause_others(&mut self) {
        // SAFETY: nothing is looked at.
        unsafe { self.with_world_stopped(|_| ()) }
    }

    /// The innermost frame of each thread of this interpreter. Those of other threads are copies without locals.
    pub fn frames_of_all_threads(&mut self) -> Vec<(u64, Owned<FrameObject>)> {
        let (own_id, interpreter) = (self.frames.id, self.frames.interpreter);
        // SAFETY: a listed machine is in place. Its thread is at a safepoint, so its frames are complete (rule 3).
        let stacks: Vec<_> = unsafe {
            self.with_world_stopped(|adopt| {
                let copy =
                    |frame: Frame| (adopt(frame.function().word()), adopt(frame.code().word()), frame.position());
                let machines = MACHINES.lock();
                let machines = machines
                    .iter()
                    .map(|&(thread, address)| (thread, &*std::ptr::with_exposed_provenance::<FrameStack>(address)));
                let ours = machines.filter(|(_, frames)| frames.interpreter == interpreter);
                ours.map(|(thread, frames)| {
                    (thread, (frames.id != own_id).then(|| frames.frames().map(copy).collect::<Vec<_>>()))
                })
                .collect()
            })
        };
        let mut innermost = |stack: Option<Vec<(Value, Value, u32)>>| {
            let Some(stack) = stack else { return self.frame_at(0) };
            stack.into_iter().rev().fold(None, |caller, (function, code, position)| {
                let object = FrameObject::new(function.downcast().ok()?, code.downcast().ok()?, position);
                object.last_caller.set(self, caller);
                Some(object)
            })
        };
        stacks.into_iter().filter_map(|(thread, stack)| Some((thread, innermost(stack)?))).collect()
    }

    /// The object's frame, if it is on this thread's stack: `detach` says so before it leaves.
    fn running(&self, object: &FrameObject) -> Option<Frame> {
        let FrameLocation { frames, address } = &object.whereabouts;
        (frames.load(Acquire) == self.frames.id).then(|| Frame::at(address.load(Relaxed)))
    }

    /// The number of Python frames on this thread's stack.
    pub fn frame_depth(&self) -> u32 {
        // SAFETY: rule 3.
        unsafe { self.frames.frame.header().depth }
    }

    /// The function of the innermost Python frame.
    #[inline]
    pub fn current_function(&self) -> Option<Ref<'_, Function>> {
        // SAFETY: a frame keeps its function alive, and cannot end while the thread is borrowed.
        self.frames().next().map(|frame| unsafe { frame.function() })
    }

    pub fn current_globals(&self) -> Option<Owned<Dict>> {
        self.current_function().map(|function| function.globals.clone())
    }

    /// The code of the innermost Python frame.
    pub fn current_code(&self) -> Option<Ref<'_, Code>> {
        // SAFETY: as in `current_function`.
        self.frames().next().map(|frame| unsafe { frame.code() })
    }

    /// A local of the innermost Python frame, by its index in the code. A cell is given as it is.
    pub fn current_local(&self, index: usize) -> Option<ValueRef<'_>> {
        // SAFETY: rule 1, and the frame cannot run while the thread is borrowed.
        unsafe {
            let frame = self.frames().next().filter(|frame| index < frame.lowered().locals.into())?;
            frame.peek(index as u16).view()
        }
    }

    /// `sys._getframe(depth)`
    pub fn frame_at(&self, depth: usize) -> Option<Owned<FrameObject>> {
        // SAFETY: it is one of this thread's frames.
        self.frames().nth(depth).map(|frame| unsafe { object_of(self, frame) })
    }

    /// The frame object of a generator that has not finished.
    pub(crate) fn frame_of_generator(&mut self, generator: Ref<'_, Generator>) -> Owned<FrameObject> {
        // SAFETY: these are this thread's frames.
        unsafe {
            if let Some(frame) = self.frames().find(|frame| frame.generator().is_some_and(|own| own.is(generator))) {
                return object_of(self, frame);
            }
        }
        let lowered = self.frames.entrance(generator.code.view()).lowered;
        // SAFETY: the generator keeps its code alive, and with it the lowering.
        let position = unsafe { &*lowered }.sites[generator.suspended_at.load(Relaxed) as usize].position;
        let object = FrameObject::new(generator.function.clone(), generator.code.clone(), position);
        pair(self, &object, generator);
        generator.extras(self).frame.get_or_set(self, object)
    }

    /// The generator whose frame this is, if this thread is running it.
    pub(crate) fn running_generator(&self, object: &FrameObject) -> Option<Owned<Generator>> {
        // SAFETY: the frame is on this thread's stack.
        unsafe { self.running(object)?.generator() }.map(Ref::own)
    }

    /// The locals of a frame, as its code lists them. It has none while another thread runs it.
    pub fn frame_locals(&mut self, object: &FrameObject) -> Vec<Option<Value>> {
        if let Some(frame) = self.running(object) {
            // SAFETY: the frame is on this thread's stack.
            return unsafe { locals_of(frame) };
        }
        match object.generator(self).filter(|generator| generator.status() != Status::Finished) {
            Some(generator) => (0..object.code.local_names().len())
                .map(|index| generator.view().slot(self, index).map(Ref::own))
                .collect(),
            None => object.last_locals.with(self, |locals, _| locals.clone()),
        }
    }

    /// Assigns to a local that is not hidden.
    pub(crate) fn set_frame_local(&mut self, object: &FrameObject, index: usize, value: Value) -> PyResult<()> {
        let locals = object.code.local_names().len();
        assert!(index < locals, "the code has this local");
        if let Some(frame) = self.running(object) {
            // SAFETY: the frame is on this thread's stack. Whatever borrows the old value is left a lender (rule 2).
            let old = unsafe { frame.replace(index as u16, StackRef::steal(value)) }.into_lender();
            object.extras(self).displaced.with(self, |displaced, _| displaced.extend(old));
            return Ok(());
        }
        let generator = object.generator(self);
        match generator.as_ref().map(|generator| (generator, Generator::claim(generator.view()))) {
            Some((_, Status::Running)) | None if object.whereabouts.is_running() => {
                return Err(error!(RuntimeError, "cannot assign to a variable while another thread runs its frame"));
            }
            Some((_, Status::Running | Status::Finished)) | None => object.last_locals.with(self, |last, _| {
                last.resize(locals, None);
                last[index] = Some(value);
            }),
            Some((generator, status)) => {
                generator.view().edit_slots(self, |slots| slots.replace(index, value));
                generator.set_status(status);
            }
        }
        Ok(())
    }

    /// The position in the bytecode that a frame is at.
    pub fn frame_position(&self, object: &FrameObject) -> u32 {
        if let Some(position) = self.hooks.reported_position(object) {
            return position;
        }
        // SAFETY: the frame is on this thread's stack.
        let running = self.running(object).map(|frame| unsafe { frame.position() });
        running.filter(|&position| !object.is_only_unwinding(position)).unwrap_or(object.position.load(Relaxed))
    }

    /// `f_back`
    pub fn frame_caller(&self, object: &FrameObject) -> Option<Owned<FrameObject>> {
        let Some(frame) = self.running(object) else { return object.last_caller.load(self) };
        // SAFETY: the frame is on this thread's stack, and so is its caller.
        unsafe {
            Some(frame.header().caller).filter(|caller| !caller.is_bottom()).map(|caller| object_of(self, caller))
        }
    }
}
