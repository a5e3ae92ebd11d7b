//! The steps that fast handlers end in, with nothing known of the op.

use stackref::StackRef;

use super::dispatch::{Entry, Step, WithSpare};
use super::handlers::closing;
use crate::exec::frame::suspend::Restored;
use crate::exec::frame::{Point, flag};
use crate::exec::ir::operand::{Destination, First, Kept, Kind, OptionalOutput};
use crate::exec::ir::{Spare, mode};
use crate::prelude::*;

/// Keeps the compiler from merging this path with its neighbours, by a conditional move or by loading its handler
/// before the test.
#[inline(always)]
pub fn keep_branch() {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
}

/// The state of the interpreter, which lives in registers.
///
/// Its `unsafe` methods require the module's rules to hold for the op that they go on at. A `mode` is that of the op,
/// as far as the method looks at it.
#[derive(Clone, Copy)]
pub struct Cursor {
    pub at: Point,
    pub vm: *mut Vm,
}

#[allow(unsafe_op_in_unsafe_fn, reason = "each method is one unsafe step, under the type's one contract")]
impl Cursor {
    #[inline(always)]
    pub fn to(self, at: Point) -> Cursor {
        Cursor { at, ..self }
    }

    #[inline(always)]
    pub fn following(self) -> Cursor {
        self.to(self.at.following())
    }

    #[inline(always)]
    pub unsafe fn target(self) -> Cursor {
        self.to(self.at.target())
    }

    /// Runs the op.
    #[inline(always)]
    pub unsafe fn execute(self) -> Step {
        #[cfg(feature = "checked")]
        super::observe::before_op(&*self.vm, self.at);
        Step::new((*self.at.ip).handler, self, Spare::uninit())
    }

    /// Gives the op and a reference to a handler that suits them.
    #[inline(always)]
    pub unsafe fn pass_with<O>(self, handler: Entry<O, WithSpare>, spare: StackRef<'_>) -> Step {
        keep_branch();
        Step::new(handler.raw(), self, Spare::new(spare.into_stored()))
    }

    /// Closes a reference, and then runs the op.
    #[inline(always)]
    pub unsafe fn execute_closing(self, garbage: StackRef<'_>) -> Step {
        match garbage.close_inline() {
            Ok(()) => self.execute(),
            Err(garbage) => self.pass_with(closing::release(), garbage),
        }
    }

    /// Stores the result of an op that has consumed its operands, and goes on at `then`.
    #[inline(always)]
    pub unsafe fn store_then(self, mode: u16, result: StackRef<'_>, then: Cursor) -> Step {
        match OptionalOutput::read(self.at.fields(), mode) {
            Destination::Local(slot) => then.execute_closing(self.at.frame.replace(slot, result)),
            Destination::Discard => then.execute_closing(result),
            Destination::Stack(slot) => {
                self.at.frame.put(slot, result);
                then.execute()
            }
        }
    }

    /// Consumes the first input if that is due, stores the result, and goes on.
    #[inline(always)]
    pub unsafe fn finish(self, mode: u16, result: StackRef<'_>) -> Step {
        if mode & mode::TEMP_FIRST != 0 && !self.at.frame.close_inline(First::slot(self.at.fields())) {
            return self.pass_with(closing::finish_closing(), result);
        }
        self.store_then(mode, result, self.following())
    }

    /// Gives the result of the cursor's frame, which has ended, to whatever waits for it.
    #[inline(always)]
    pub unsafe fn hand_back(self, flags: u32, result: StackRef<'_>) -> Step {
        let (ended, call) = (self.at.frame, self.to(self.at.frame.waiting_op()));
        if flags & flag::RETURNS_ELSEWHERE != 0 {
            return Step::new(ended.header().return_address.assume_init(), call, Spare::new(result.into_stored()));
        }
        call.store_then(call.at.mode(), result, call.following())
    }

    /// Sends `None` to the op that has suspended a frame.
    #[inline(always)]
    pub unsafe fn send_none(vm: *mut Vm, Restored { at, is_delegating, .. }: Restored) -> Step {
        let (cursor, sent) = (Cursor { at, vm }, StackRef::from_word(Ref::none().word()));
        if is_delegating {
            at.frame.put(at.operand::<Kept>(), sent);
            return cursor.execute();
        }
        if at.mode() & mode::DISCARD != 0 {
            sent.into_word();
            return cursor.following().execute();
        }
        cursor.store_then(at.mode() & mode::LOCAL, sent, cursor.following())
    }
}
