//! What the rest of the runtime may ask of the interpreter.

mod frames;

use std::sync::atomic::Ordering::Relaxed;

use stackref::AllocError;

pub use self::frames::{FrameLines, peek_at_frames};
pub(crate) use super::frame::FrameStack;
pub(crate) use super::frame::introspect::FrameLocation;
use super::frame::suspend::{self, Link};
use super::frame::{self, entering, events, flag};
use super::interp;
#[cfg(feature = "checked")]
pub use super::interp::observe::{LOAD_KINDS, load_totals};
use crate::core::protocol::ItemSink;
use crate::core::state::monitoring::{CodeId, Interest};
use crate::core::types::code::Code;
use crate::core::types::function::Function;
use crate::core::types::generator::{Generator, Input, Output, Status};
use crate::prelude::*;

impl FrameStack {
    /// It has room for `frame_bytes` of frames.
    pub(crate) fn new(frame_bytes: usize) -> Result<FrameStack, AllocError> {
        FrameStack::with_tier(frame_bytes, interp::tier())
    }
}

#[inline(always)]
fn from_rust(flags: u32) -> Link {
    Link { flags: flag::ENTRY | flags, return_address: interp::return_to_rust() }
}

impl Vm {
    /// Runs `body` while the collector knows of this thread's frames.
    pub(crate) fn with_frames_scanned<R>(&mut self, body: impl FnOnce(&mut Vm) -> R) -> R {
        frame::with_frames_scanned(self, body)
    }

    /// Sets what this thread reports. `changed` is the code whose events have changed, if that is not all.
    pub(crate) fn set_interest(&mut self, interest: Option<Interest>, changed: Option<&[CodeId]>) {
        events::set_interest(self, interest, changed);
    }

    /// Runs the code of a module, or of `eval`. Without a `namespace`, its names are the globals.
    pub fn run_code(&mut self, code: Ref<'_, Code>, globals: Owned<Dict>, namespace: Option<ValueRef<'_>>) -> PyResult {
        let function = Function::new(self, code, globals, None)?;
        self.run_body(function.view(), namespace.filter(|namespace| !namespace.is(function.globals.view())))
    }

    /// Runs the function that the compiler makes of a class body.
    pub fn run_body(&mut self, function: Ref<'_, Function>, namespace: Option<ValueRef<'_>>) -> PyResult {
        let compiled = &function.code(self).payload().compiled;
        let has_namespace = compiled.argument_count() != compiled.signature.parameter_count();
        self.check_stack()?;
        let code = function.code(self).own();
        let is_first_run = !code.has_run.swap(true, Relaxed) && self.frames.known_entry_point(&code).is_none();
        let outcome = self.call_function(function, Args::new(namespace.filter(|_| has_namespace).as_slice()));
        // Most bodies run once, and their ops are many times the size of their bytecode.
        if is_first_run {
            // SAFETY: it was not lowered before the call, so every frame that has run it has ended.
            unsafe { self.frames.forget(&code) };
        }
        outcome
    }

    pub(crate) fn call_function(&mut self, function: Ref<'_, Function>, args: Args<'_>) -> PyResult {
        // SAFETY: rule 3 has synced the innermost frame, and our caller's references outlive the new one (rule 2).
        let output = unsafe {
            let start = entering::push_call(self, function, args, flag::ENTRY)?;
            start.frame.return_to(interp::return_to_rust());
            interp::run(self, start)?
        };
        let (Output::Returned(result) | Output::Yielded(result)) = output;
        Ok(result)
    }

    /// `generator` has been claimed, and had `status` before.
    pub(crate) fn run_generator(
        &mut self,
        generator: Ref<'_, Generator>,
        status: Status,
        input: Input,
    ) -> PyResult<Output> {
        // SAFETY: as in `call_function`.
        unsafe {
            let caller = self.frames.frame;
            self.frames.check_room(caller, caller.callee()).inspect_err(|_| generator.set_status(status))?;
            let start = suspend::resume(self, caller, (generator, status), from_rust(0), input);
            interp::run(self, start)
        }
    }

    /// `generator.__next__()`, with `None` for a bare `StopIteration`. It passes over the items that `sink` takes.
    #[inline(never)]
    pub(crate) fn advance_generator(
        &mut self,
        generator: Ref<'_, Generator>,
        sink: Option<&mut ItemSink<'_>>,
    ) -> PyResult<Option<Value>> {
        self.check_stack()?;
        let link = from_rust(if sink.is_some() { flag::OFFERS } else { 0 });
        // SAFETY: as in `call_function`. The sink too outlives the frame.
        let output = unsafe {
            match suspend::restore_inline(self, self.frames.frame, generator, link) {
                Some(restored) => {
                    restored.at.frame.header().sink = sink.map_or(std::ptr::null_mut(), std::ptr::from_mut).cast();
                    interp::run_restored(self, restored)
                }
                None => Generator::send(generator, self, none()),
            }
        };
        match output? {
            Output::Yielded(item) => Ok(Some(item)),
            Output::Returned(result) if result.view().is_none() => Ok(None),
            returned => returned.or_stop(self).map(Some),
        }
    }
}
