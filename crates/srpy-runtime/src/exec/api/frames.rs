//! Looking at frames from Rust and from Python.

use std::sync::atomic::Ordering::Relaxed;

use stackref::StackRef;

use crate::core::state::monitoring::EventKind;
use crate::core::types::code::Code;
use crate::core::types::frame::Frame as FrameObject;
use crate::core::types::function::Function;
use crate::core::types::generator::{Generator, Status};
use crate::exec::frame::introspect::{locals_of, object_of, pair};
use crate::exec::frame::line_jump::bind_all_locals;
use crate::exec::frame::{FrameStack, RawFrame, STACKS};
use crate::exec::ir::JumpChecker;
use crate::prelude::*;

/// The code and the line of each frame of a thread, innermost first.
pub type FrameLines<'a> = dyn Iterator<Item = (&'a Code, u32)> + 'a;

/// Visits each thread without stopping it, allocating or waiting, so that a signal handler can.
///
/// # Safety
/// Each thread whose frames are read is synced, and stays so.
pub unsafe fn peek_at_frames(visit: &mut dyn FnMut(u64, &mut FrameLines<'_>)) {
    for &(thread, address) in STACKS.try_lock().iter().flat_map(|stacks| stacks.iter().rev()) {
        // SAFETY: a listed stack is in place, and the caller's promise.
        unsafe {
            let frames = (*std::ptr::with_exposed_provenance::<FrameStack>(address)).iter();
            visit(thread, &mut frames.map(|frame| (frame.code().payload(), frame.code().frame_line(frame.position()))));
        }
    }
}

impl Vm {
    /// Call it in the child of a fork, where no other thread exists.
    pub fn forget_other_threads(&mut self) {
        STACKS.lock().retain(|&(_, stack)| stack == (&raw const self.frames).addr());
    }

    /// Returns once every other thread has been at a safepoint, or waiting.
    pub(crate) fn pause_others(&mut self) {
        // SAFETY: nothing is looked at.
        unsafe { self.with_world_stopped(|_| ()) }
    }

    /// The innermost frame of each thread of this interpreter. Those of other threads are copies without locals.
    pub fn frames_of_all_threads(&mut self) -> Vec<(u64, Owned<FrameObject>)> {
        let (own_id, interpreter) = (self.frames.id, self.frames.interpreter);
        // SAFETY: a listed stack is in place. Its thread is at a safepoint, so its frames are complete (rule 3).
        let stacks: Vec<_> = unsafe {
            self.with_world_stopped(|adopt| {
                let copy =
                    |frame: RawFrame| (adopt(frame.function().word()), adopt(frame.code().word()), frame.position());
                let stacks = STACKS.lock();
                let stacks = stacks
                    .iter()
                    .map(|&(thread, address)| (thread, &*std::ptr::with_exposed_provenance::<FrameStack>(address)));
                let ours = stacks.filter(|(_, stack)| stack.interpreter == interpreter);
                ours.map(|(thread, stack)| {
                    (thread, (stack.id != own_id).then(|| stack.iter().map(copy).collect::<Vec<_>>()))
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

    /// The code and the line of each of this thread's frames, innermost first.
    pub fn frame_lines(&self) -> impl Iterator<Item = (&Code, u32)> {
        // SAFETY: a frame keeps its code alive, and cannot end while the thread is borrowed.
        self.frames.iter().map(|frame| unsafe { (frame.code().payload(), frame.code().frame_line(frame.position())) })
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
        self.frames.iter().next().map(|frame| unsafe { frame.function() })
    }

    pub fn current_globals(&self) -> Option<Owned<Dict>> {
        self.current_function().map(|function| function.globals.clone())
    }

    /// The code of the innermost Python frame.
    pub fn current_code(&self) -> Option<Ref<'_, Code>> {
        // SAFETY: as in `current_function`.
        self.frames.iter().next().map(|frame| unsafe { frame.code() })
    }

    /// A local of the innermost Python frame, by its index in the code. A cell is given as it is.
    pub fn current_local(&self, index: usize) -> Option<ValueRef<'_>> {
        // SAFETY: rule 1, and the frame cannot run while the thread is borrowed.
        unsafe {
            let frame = self.frames.iter().next().filter(|frame| index < frame.lowered().locals.into())?;
            frame.peek(index as u16).view()
        }
    }

    /// `sys._getframe(depth)`
    pub fn frame_at(&self, depth: usize) -> Option<Owned<FrameObject>> {
        // SAFETY: it is one of this thread's frames.
        self.frames.iter().nth(depth).map(|frame| unsafe { object_of(self, frame) })
    }

    /// The frame object of a generator that has not finished.
    pub(crate) fn frame_of_generator(&mut self, generator: Ref<'_, Generator>) -> Owned<FrameObject> {
        // SAFETY: these are this thread's frames.
        unsafe {
            if let Some(frame) = self.frames.iter().find(|frame| frame.generator().is_some_and(|own| own.is(generator)))
            {
                return object_of(self, frame);
            }
        }
        let lowered = self.frames.entry_point(generator.code.view()).lowered;
        // SAFETY: the generator keeps its code alive, and with it the lowering.
        let position = unsafe { &*lowered }.sites[generator.suspended_at.load(Relaxed) as usize].position;
        let object = FrameObject::new(generator.function.clone(), generator.code.clone(), position);
        pair(self, &object, generator);
        generator.extras(self).frame.get_or_set(self, object)
    }

    /// The generator whose frame this is, if this thread is running it.
    pub(crate) fn running_generator(&self, object: &FrameObject) -> Option<Owned<Generator>> {
        // SAFETY: the frame is on this thread's stack.
        unsafe { object.location.on(&self.frames)?.generator() }.map(Ref::own)
    }

    /// The locals of a frame, as its code lists them. It has none while another thread runs it.
    pub fn frame_locals(&mut self, object: &FrameObject) -> Vec<Option<Value>> {
        if let Some(frame) = object.location.on(&self.frames) {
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
        if let Some(frame) = object.location.on(&self.frames) {
            // SAFETY: the frame is on this thread's stack. Whatever borrows the old value is left a lender (rule 2).
            let old = unsafe { frame.replace(index as u16, StackRef::steal(value)) }.into_lender();
            object.extras(self).displaced.with(self, |displaced, _| displaced.extend(old));
            return Ok(());
        }
        let generator = object.generator(self);
        match generator.as_ref().map(|generator| (generator, Generator::claim(generator.view()))) {
            Some((_, Status::Running)) | None if object.location.is_running() => {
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
        let running = object.location.on(&self.frames).map(|frame| unsafe { frame.position() });
        running.filter(|&position| !object.is_only_unwinding(position)).unwrap_or(object.position.load(Relaxed))
    }

    /// `frame.f_lineno = line`. The frame moves when the tool that asks has returned.
    pub(crate) fn request_jump(&mut self, object: &FrameObject, line: i32) -> PyResult<()> {
        let refuse = |complaint: &str| Err(error!(ValueError, "{complaint}"));
        let reporting = self.hooks.reporting_for(object).map(|reporting| reporting.kind);
        let (Some(frame), Some(kind)) = (object.location.on(&self.frames), reporting) else {
            return refuse("f_lineno can only be set in a trace function");
        };
        match kind {
            EventKind::Line | EventKind::Resume | EventKind::Yield => {}
            EventKind::Jump | EventKind::BranchLeft | EventKind::BranchRight => {}
            EventKind::Start => return refuse("can't jump from the 'call' trace event of a new frame"),
            EventKind::Call | EventKind::NativeReturn => return refuse("can't jump during a call"),
            _ => return refuse("can only jump from a 'line' trace event"),
        }
        let Some(line) = u32::try_from(line).ok().filter(|&line| line >= object.code.compiled.first_line) else {
            return refuse(&format!("line {line} comes before the current code block"));
        };
        // SAFETY: the frame is on this thread's stack, and is synced at the op that is being reported.
        let (lowered, op) = unsafe { (frame.lowered(), frame.point().index()) };
        let found = JumpChecker::new(&object.code.compiled, lowered).find(op, line);
        let (position, target) = found.map_err(|complaint| error!(ValueError, "{complaint}"))?;
        // SAFETY: as above.
        let unbound = unsafe { locals_of(frame) }.iter().filter(|local| local.is_none()).count();
        if unbound != 0 {
            let plural = if unbound == 1 { "" } else { "s" };
            self.warn(exc::RuntimeWarning::class(), &format!("assigning None to {unbound} unbound local{plural}"))?;
            // SAFETY: as above.
            unsafe { bind_all_locals(frame) };
        }
        object.extras(self).jump_to.store(target as u32 + 1, Relaxed);
        self.hooks.reporting_for(object).into_iter().for_each(|reporting| reporting.position = position);
        Ok(())
    }

    /// `f_back`
    pub fn frame_caller(&self, object: &FrameObject) -> Option<Owned<FrameObject>> {
        let Some(frame) = object.location.on(&self.frames) else { return object.last_caller.load(self) };
        // SAFETY: the frame is on this thread's stack, and so is its caller.
        unsafe {
            Some(frame.header().caller).filter(|caller| !caller.is_bottom()).map(|caller| object_of(self, caller))
        }
    }
}
