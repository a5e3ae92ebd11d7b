//! Pairing frames with the objects that Python sees them through.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use stackref::Weak;

use super::{FrameStack, RawFrame, flag};
use crate::core::types::frame::Frame as FrameObject;
use crate::core::types::generator::Generator;
use crate::prelude::*;

const NO_STACK: u64 = 0;

/// Where a frame object's frame is running. Only that stack's thread may follow the address.
#[derive(Trace, Default)]
pub struct FrameLocation {
    stack: AtomicU64,
    address: AtomicUsize,
}

impl FrameLocation {
    pub fn is_running(&self) -> bool {
        self.stack.load(Relaxed) != NO_STACK
    }

    /// The frame, if it is on `stack`: [`detach`] says so before it leaves.
    pub(in crate::exec) fn on(&self, stack: &FrameStack) -> Option<RawFrame> {
        (self.stack.load(Acquire) == stack.id).then(|| RawFrame::at(self.address.load(Relaxed)))
    }
}

/// # Safety
/// `frame` is on this thread's stack, or is being put there. No other frame has `object`, and this one has none.
pub unsafe fn attach(vm: &Vm, frame: RawFrame, object: Owned<FrameObject>) {
    object.location.address.store(frame.address(), Relaxed);
    object.location.stack.store(vm.frames.id, Release);
    // SAFETY: the caller's promise.
    let header = unsafe { frame.header() };
    header.object = object.into_word();
    header.flags |= flag::HAS_OBJECT;
}

/// # Safety
/// `frame` is on this thread's stack, and its op is recorded.
pub unsafe fn object_of(vm: &Vm, frame: RawFrame) -> Owned<FrameObject> {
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
pub unsafe fn locals_of(frame: RawFrame) -> Vec<Option<Value>> {
    // SAFETY: rule 1.
    unsafe { (0..frame.lowered().locals).map(|slot| frame.peek(slot).view().map(Ref::own)).collect() }
}

/// Takes the object of a frame that is leaving the stack, unless nothing else wants it.
///
/// # Safety
/// `frame` is this thread's innermost, and has an object. Its stack borrows nothing any more.
unsafe fn detach(vm: &mut Vm, frame: RawFrame) -> Option<Owned<FrameObject>> {
    // SAFETY: the caller's promise.
    let (object, position) = unsafe { (Owned::<FrameObject>::from_word(frame.header().object), frame.position()) };
    if !object.is_only_unwinding(position) {
        object.position.store(position, Relaxed);
    }
    object.location.stack.store(NO_STACK, Release);
    let Some(extras) = object.extras.load(vm) else {
        return (object.view().is_shared() || object.view().count(vm) != Some(1)).then_some(object);
    };
    extras.last_traced.store(0, Relaxed);
    extras.native_call.set(vm, None);
    drop(extras.displaced.with(vm, |displaced, _| std::mem::take(displaced)));
    Some(object)
}

/// Leaves the last state of a frame that ends with its frame object.
///
/// # Safety
/// As for [`detach`].
#[cold]
pub unsafe fn end(vm: &mut Vm, frame: RawFrame) {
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
pub unsafe fn suspend(vm: &mut Vm, frame: RawFrame, generator: Ref<'_, Generator>) {
    // SAFETY: the caller's promise.
    if let Some(object) = unsafe { detach(vm, frame) } {
        pair(vm, &object, generator);
        generator.extras(vm).frame.set(vm, object);
    }
}

pub fn pair(thread: &mut Thread, object: &FrameObject, generator: Ref<'_, Generator>) {
    // Closing the generator leaves its locals with the frame object, which may outlive it.
    generator.request_finalizer(thread);
    object.extras(thread).generator.with(thread, |known, thread| *known = Weak::until_freed(thread, generator));
}
