//! The interpreter.
//!
//! On its first call in a thread, a function's stack bytecode is [`lower`]ed to [`op`]s that address frame slots
//! directly, so a borrowed load costs nothing: it is an operand. Each op names its handler. A handler covers the
//! common case without making a call, and otherwise passes the op on to one that can call the safe code of
//! [`protocol`](crate::core::protocol).
//!
//! # The rules that `unsafe` code here rests on
//!
//! 1. **Slots.** Before an op, each local of its frame, and each stack slot that its [`op::Site`] calls live, owns
//!    a stack reference, which may be null. An op's operands are such slots, and are not null unless it says so.
//!    Other slots are garbage.
//! 2. **Borrows.** An uncounted word in a frame is immortal, deferred, or lent by the frame's code or function,
//!    by a local that the compiler has proved to outlive it, or by the caller.
//! 3. **Safepoints.** Before anything that can collect or run Python, a handler [syncs](dispatch::Cx::sync).
//!    The scanner then finds every live slot, and the code and function of every frame.
//! 4. **Caches.** Ops belong to one thread, and keep nothing alive. A cached word is used only straight after
//!    the version or stamp that it was cached under has been found unchanged.
//! 5. **Room.** A frame starts only below the stack's limit, past which there is room for the largest frame.
#![allow(unsafe_code)]

#[forbid(unsafe_code)]
mod bind;
#[macro_use]
mod dispatch;
mod handlers;
mod inspect;
#[forbid(unsafe_code)]
mod intrinsics;
mod leave;
#[forbid(unsafe_code)]
mod lower;
#[cfg(feature = "checked")]
pub mod observe;
#[forbid(unsafe_code)]
mod op;
#[forbid(unsafe_code)]
mod semantics;
mod stack;
mod trace;

use std::sync::atomic::Ordering::Relaxed;

pub(crate) use inspect::FrameLocation;
pub(crate) use stack::FrameStack;

use self::stack::flag;
use crate::core::types::code::Code;
use crate::core::types::function::Function;
use crate::core::types::generator::{Generator, Input, Output, Status};
use crate::prelude::*;

impl Vm {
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
        let is_first_run = !code.has_run.swap(true, Relaxed) && self.frames.known_entrance(&code).is_none();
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
            let (ip, frame) = stack::push_call(self, function, args, flag::ENTRY)?;
            dispatch::run(self, (ip, frame))?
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
            if let Err(error) = self.frames.check_room(caller, caller.callee()) {
                generator.set_status(status);
                return Err(error);
            }
            let start = leave::resume(self, caller, generator, flag::ENTRY, input);
            dispatch::run(self, start)
        }
    }
}
