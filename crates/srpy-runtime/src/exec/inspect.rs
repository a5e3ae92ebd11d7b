//! Looking at frames from Rust and from Python.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use stackref::raw::Word;

use super::stack::{Frame, flag};
use crate::prelude::*;
use crate::types::code::Code;
use crate::types::frame::Frame as FrameObject;
use crate::types::function::Function;

/// Where a frame object's frame is running. Only that machine's thread may follow the address.
#[derive(Trace)]
pub(crate) struct Whereabouts {
    machine: u64,
    /// Zero once the frame has left the stack.
    address: AtomicUsize,
}

/// # Safety
/// `frame` is on this thread's stack, and its op is recorded.
pub(super) unsafe fn object_of(vm: &Vm, frame: Frame) -> Owned<FrameObject> {
    // SAFETY: the caller's promise. The flag says that the header owns a frame object.
    unsafe {
        let header = frame.header();
        if header.flags & flag::HAS_OBJECT == 0 {
            let object = FrameObject {
                function: frame.function().own(),
                code: frame.code().own(),
                whereabouts: Whereabouts { machine: vm.machine.id, address: frame.address().into() },
                position: frame.site_of(header.ip).position.into(),
                last_locals: Guarded::default(),
                last_caller: Field::default(),
            };
            header.object = object.into_object().into_word();
            header.flags |= flag::HAS_OBJECT;
        }
        Ref::<FrameObject>::from_word(header.object).own()
    }
}

/// # Safety
/// `frame` is on this thread's stack.
unsafe fn locals_of(frame: Frame) -> Vec<Option<Value>> {
    // SAFETY: rule 1.
    unsafe { (0..frame.lowered().locals).map(|slot| frame.peek(slot).view().map(Ref::own)).collect() }
}

/// Leaves a frame's last state with its frame object.
///
/// # Safety
/// `frame` has an object, and is about to leave this thread's stack.
#[cold]
pub(super) unsafe fn detach(vm: &mut Vm, frame: Frame) {
    // SAFETY: the caller's promise.
    unsafe {
        let header = frame.header();
        let object = Owned::<FrameObject>::from_word(header.object);
        object.whereabouts.address.store(0, Relaxed);
        if object.view().count(vm) != Some(1) || object.view().is_shared() {
            object.position.store(frame.site_of(header.ip).position, Relaxed);
            object.last_locals.with(vm, |locals, _| *locals = locals_of(frame));
            if header.flags & flag::GENERATOR == 0 && !header.caller.is_bottom() {
                let caller = object_of(vm, header.caller);
                object.last_caller.set(vm, caller);
            }
        }
    }
}

impl Vm {
    /// The frames of this thread, innermost first. Native code only runs synced, so they are all complete.
    fn frames(&self) -> impl Iterator<Item = Frame> {
        // SAFETY: rule 3.
        std::iter::successors(Some(self.machine.frame), |frame| Some(unsafe { frame.header().caller }))
            .take_while(|frame| unsafe { !frame.is_bottom() })
    }

    fn running(&self, object: &FrameObject) -> Option<Frame> {
        let address = object.whereabouts.address.load(Relaxed);
        (address != 0 && object.whereabouts.machine == self.machine.id).then(|| Frame::at(address))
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
    pub fn current_local(&self, index: usize) -> Option<Obj<'_>> {
        // SAFETY: rule 1, and the frame cannot run while the thread is borrowed.
        unsafe {
            let frame = self.frames().next().filter(|frame| index < frame.lowered().locals.into())?;
            Some(frame.word(index as u16)).filter(|&word| word != Word::NULL).map(|word| Ref::from_word(word))
        }
    }

    /// `sys._getframe(depth)`
    pub fn frame_at(&self, depth: usize) -> Option<Owned<FrameObject>> {
        // SAFETY: it is one of this thread's frames.
        self.frames().nth(depth).map(|frame| unsafe { object_of(self, frame) })
    }

    /// The locals of a frame, as its code lists them. It has none while another thread runs it.
    pub fn frame_locals(&mut self, object: &FrameObject) -> Vec<Option<Value>> {
        match self.running(object) {
            // SAFETY: `detach` clears the address before the frame leaves this thread's stack.
            Some(frame) => unsafe { locals_of(frame) },
            None => object.last_locals.with(self, |locals, _| locals.clone()),
        }
    }

    /// The position in the bytecode that a frame is at.
    pub fn frame_position(&self, object: &FrameObject) -> u32 {
        // SAFETY: as in `frame_locals`.
        self.running(object)
            .map_or(object.position.load(Relaxed), |frame| unsafe { frame.site_of(frame.header().ip).position })
    }

    /// `f_back`
    pub fn frame_caller(&self, object: &FrameObject) -> Option<Owned<FrameObject>> {
        let Some(frame) = self.running(object) else { return object.last_caller.load(self) };
        // SAFETY: as in `frame_locals`, and its caller is on the stack too.
        unsafe {
            Some(frame.header().caller).filter(|caller| !caller.is_bottom()).map(|caller| object_of(self, caller))
        }
    }
}
