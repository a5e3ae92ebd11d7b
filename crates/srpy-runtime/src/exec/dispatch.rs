//! How one handler leads to the next.
//!
//! A handler only says which [`Step`] comes next. In an optimised build on a target where that is tested, taking
//! the step is a sibling call, which compiles to a jump. Everywhere else a loop takes it.
//!
//! A call stays a sibling call only while no local of the handler has its address taken. So the body of a
//! [`fast!`] handler calls nothing, and that of a [`slow!`] one is a function of its own.

use std::mem::MaybeUninit;

use stackref::StackRef;
use stackref::raw::{Stored, Word};

use super::op::mode::{CONST_B, CONST_C, LOCAL, TEMP_B};
use super::op::{Lowered, Op, Operand, PackedOperand, Site};
use super::stack::Frame;
use super::{handlers, leave};
use crate::core::types::generator::Output;
use crate::prelude::*;

/// A word that one handler passes to another.
pub(super) type Spare = MaybeUninit<Stored>;
/// Returns whether the interpreter goes on.
pub(super) type Handler = unsafe fn(*mut Op, Frame, *mut Vm, Spare) -> bool;
/// The op to go on with, and its frame.
pub(super) type Resume = (*mut Op, Frame);

/// The state of the interpreter, which lives in registers.
///
/// Its `unsafe` methods require the module's rules to hold, and slots that rule 1 allows.
#[derive(Clone, Copy)]
pub(super) struct Cx {
    pub ip: *mut Op,
    pub frame: Frame,
    pub vm: *mut Vm,
    pub spare: Spare,
}

#[derive(Clone, Copy)]
pub(super) struct Step(pub Handler, pub Cx);

impl Step {
    /// # Safety
    /// The module's rules hold for the step's op.
    #[inline(always)]
    pub unsafe fn take(self) -> bool {
        let Step(handler, cx) = self;
        // SAFETY: the caller's promise.
        unsafe {
            if cfg!(sibling_calls) {
                return handler(cx.ip, cx.frame, cx.vm, cx.spare);
            }
            (*cx.vm).frames.next_step = Some(self);
        }
        true
    }
}

/// Defines handlers whose bodies give a [`Step`].
macro_rules! fast {
    ($($(#[$doc:meta])* fn $name:ident $(<$(const $parameter:ident: $kind:ty),*>)? ($cx:ident) $body:block)*) => {$(
        $(#[$doc])*
        pub(in crate::exec) unsafe fn $name $(<$(const $parameter: $kind),*>)? (ip: *mut Op, frame: Frame, vm: *mut Vm, spare: Spare) -> bool {
            #[inline(always)]
            unsafe fn body $(<$(const $parameter: $kind),*>)? ($cx: Cx) -> Step {
                // SAFETY: the interpreter's rules hold before each op, and the lowering gave it this handler.
                unsafe { $body }
            }
            // SAFETY: as above, and the body leaves them holding for the step that it gives.
            unsafe { body $(::<$($parameter),*>)? (Cx { ip, frame, vm, spare }).take() }
        }
    )*};
}

/// Defines handlers whose bodies run synced, may call anything, and give a `PyResult<Resume>`.
/// On an error, the op must not have consumed its operands.
macro_rules! slow {
    ($($(#[$doc:meta])* fn $name:ident $(<$(const $parameter:ident: $kind:ty),*>)? ($cx:ident, $vm:ident) $body:block)*) => {$(
        $(#[$doc])*
        pub(in crate::exec) unsafe fn $name $(<$(const $parameter: $kind),*>)? (ip: *mut Op, frame: Frame, vm: *mut Vm, spare: Spare) -> bool {
            #[inline(always)]
            #[allow(unused_unsafe)]
            unsafe fn body $(<$(const $parameter: $kind),*>)? ($cx: Cx, $vm: &mut Vm) -> PyResult<Resume> {
                // SAFETY: the interpreter's rules hold before each op, and the lowering gave it this handler.
                unsafe { $body }
            }
            #[inline(never)]
            unsafe fn outlined $(<$(const $parameter: $kind),*>)? (ip: *mut Op, frame: Frame, vm: *mut Vm, spare: Spare) -> Resume {
                let cx = Cx { ip, frame, vm, spare };
                // SAFETY: as above.
                unsafe {
                    cx.sync();
                    body $(::<$($parameter),*>)? (cx, &mut *vm).unwrap_or_else(|error| cx.fail(error))
                }
            }
            // SAFETY: as above, and the body leaves them holding for the op that it gives.
            unsafe {
                let (ip, frame) = outlined $(::<$($parameter),*>)? (ip, frame, vm, spare);
                Cx { ip, frame, vm, spare }.execute().take()
            }
        }
    )*};
}

/// `variant!(handler[PARAMETERS], mode; A B …)` is the instance of `handler` for those bits of `mode`.
macro_rules! variant {
    (@$handler:ident [$($fixed:tt)*] $mode:expr, $bits:expr;) => { $handler::<$($fixed)* { $bits }> as Handler };
    (@$handler:ident [$($fixed:tt)*] $mode:expr, $bits:expr; $bit:ident $($rest:ident)*) => {
        if $mode & $bit != 0 {
            variant!(@$handler [$($fixed)*] $mode, $bits | $bit; $($rest)*)
        } else {
            variant!(@$handler [$($fixed)*] $mode, $bits; $($rest)*)
        }
    };
    ($handler:ident $([$fixed:expr])?, $mode:expr; $($bit:ident)*) => { variant!(@$handler [$({ $fixed },)?] $mode, 0; $($bit)*) };
}

/// Picks a `variant!` of `handler` if the operator is one of those listed, and otherwise `fallback`.
macro_rules! by_operator {
    ($operator:expr, $kind:ident [$($name:ident)*], $handler:ident or $fallback:ident, $mode:expr; $bits:tt) => {
        match $operator {
            $($kind::$name => by_operator!(@one $handler [$kind::$name as usize], $mode; $bits),)*
            _ => $fallback,
        }
    };
    (@one $handler:ident [$index:expr], $mode:expr; [$($bit:ident)*]) => { variant!($handler[$index], $mode; $($bit)*) };
}

/// The value of an `Option`, or else the step to the given handler.
macro_rules! or_pass {
    ($value:expr, $cx:ident => $handler:expr) => {
        match $value {
            Some(value) => value,
            None => return $cx.pass($handler),
        }
    };
}

/// Runs from `start` until the entry frame that it is in ends or yields.
///
/// # Safety
/// The module's rules hold for `start`.
#[inline(always)]
pub(super) unsafe fn run(vm: &mut Vm, (ip, frame): Resume) -> PyResult<Output> {
    // SAFETY: the caller's promise.
    unsafe { run_from(Cx { ip, frame, vm, spare: Spare::uninit() }.execute()) }
}

/// # Safety
/// The module's rules hold for `step`.
#[inline(always)]
pub(super) unsafe fn run_from(mut step: Step) -> PyResult<Output> {
    let vm = step.1.vm;
    // SAFETY: the caller's promise, which each handler keeps for the next. The last one leaves an outcome.
    unsafe {
        while (step.0)(step.1.ip, step.1.frame, vm, step.1.spare) && !cfg!(sibling_calls) {
            step = (*vm).frames.next_step.unwrap_unchecked();
        }
        (*vm).frames.outcome.take().unwrap_unchecked()
    }
}

/// The handler of the op that an entry frame returns to.
pub(super) fn exit(_: *mut Op, _: Frame, _: *mut Vm, _: Spare) -> bool {
    false
}

#[allow(unsafe_op_in_unsafe_fn, reason = "each method is one unsafe step, under the type's one contract")]
impl Cx {
    #[inline(always)]
    pub unsafe fn op(self) -> Op {
        *self.ip
    }

    /// Gives the op another handler, from its next run on.
    #[inline(always)]
    pub unsafe fn set_handler(self, handler: Handler) {
        if self.vm().frames.is_traced { self.site().parked.set(handler) } else { (*self.ip).handler = handler }
    }

    /// Fills the op's inline cache.
    #[inline(always)]
    pub unsafe fn set_cache(self, x: usize, y: usize) {
        ((*self.ip).x, (*self.ip).y) = (x, y);
    }

    #[inline(always)]
    pub unsafe fn vm<'a>(self) -> &'a mut Vm {
        &mut *self.vm
    }

    #[inline(always)]
    pub unsafe fn lowered<'a>(self) -> &'a Lowered {
        self.frame.lowered()
    }

    #[inline(always)]
    pub unsafe fn site<'a>(self) -> &'a Site {
        self.frame.site_of(self.ip)
    }

    /// The name that the op's instruction refers to.
    #[inline(always)]
    pub unsafe fn name<'a>(self) -> Ref<'a, Str> {
        self.frame.code().payload().names()[self.site().instruction.arg as usize].view()
    }

    /// Makes this op the place where the thread is, for the collector and for tracebacks.
    #[inline(always)]
    pub unsafe fn sync(self) {
        self.frame.header().ip = self.ip;
        self.vm().frames.frame = self.frame;
    }

    #[inline(always)]
    pub unsafe fn constant<'a>(self) -> ValueRef<'a> {
        Ref::from_word(Word::from_bits(self.op().x))
    }

    #[inline(always)]
    pub unsafe fn b<'a>(self, mode: u16) -> ValueRef<'a> {
        if mode & CONST_B != 0 { self.constant() } else { self.frame.view(self.op().b) }
    }

    #[inline(always)]
    pub unsafe fn c<'a>(self, mode: u16) -> ValueRef<'a> {
        if mode & CONST_C != 0 { self.constant() } else { self.frame.view(self.op().c) }
    }

    #[inline(always)]
    pub unsafe fn operand<'a>(self, operand: PackedOperand) -> ValueRef<'a> {
        match operand.unpack() {
            Operand::Slot(slot) => self.frame.view(slot),
            Operand::Constant(word) => Ref::from_word(word),
        }
    }

    #[inline(always)]
    pub unsafe fn execute(self) -> Step {
        #[cfg(feature = "checked")]
        super::observe::before_op(self);
        Step(self.op().handler, Cx { spare: Spare::uninit(), ..self })
    }

    #[inline(always)]
    pub fn following(self) -> Cx {
        Cx { ip: self.ip.wrapping_add(1), ..self }
    }

    #[inline(always)]
    pub unsafe fn target(self) -> Cx {
        Cx { ip: std::ptr::with_exposed_provenance_mut(self.op().y), ..self }
    }

    #[inline(always)]
    pub unsafe fn next(self) -> Step {
        self.following().execute()
    }

    /// Gives this op to another handler.
    #[inline(always)]
    pub fn pass(self, handler: Handler) -> Step {
        std::hint::cold_path();
        Step(handler, Cx { spare: Spare::uninit(), ..self })
    }

    /// Gives this op and a reference to a handler that expects one.
    #[inline(always)]
    pub fn pass_with(self, handler: Handler, spare: StackRef<'_>) -> Step {
        Step(handler, Cx { spare: Spare::new(spare.into_stored()), ..self })
    }

    #[inline(always)]
    pub unsafe fn take_spare<'a>(self) -> StackRef<'a> {
        StackRef::from_stored(self.spare.assume_init())
    }

    /// Closes a reference, then executes this op.
    #[inline(always)]
    pub unsafe fn execute_closing(self, garbage: StackRef<'_>) -> Step {
        match garbage.close_inline() {
            Ok(()) => self.execute(),
            Err(garbage) => self.pass_with(handlers::release, garbage),
        }
    }

    /// Stores this op's result, and goes on with `then`.
    #[inline(always)]
    pub unsafe fn store_then(self, mode: u16, result: StackRef<'_>, then: Cx) -> Step {
        if mode & LOCAL != 0 {
            return then.execute_closing(self.frame.replace(self.op().a, result));
        }
        self.frame.put(self.op().a, result);
        then.execute()
    }

    /// Consumes the operand `b` if that is due, stores the result, and goes on.
    #[inline(always)]
    pub unsafe fn finish(self, mode: u16, result: StackRef<'_>) -> Step {
        if mode & TEMP_B != 0
            && let Err(operand) = self.frame.take(self.op().b).close_inline()
        {
            operand.into_stored();
            return self.pass_with(handlers::finish_closing, result);
        }
        self.store_then(mode, result, self.following())
    }

    #[inline(always)]
    pub fn resume(self) -> Resume {
        (self.ip, self.frame)
    }

    /// Goes on at this op, after any finalizers that the last one has made due.
    #[inline(always)]
    pub unsafe fn settle(self) -> Resume {
        if self.vm().poll() {
            leave::service(self.vm(), self.frame, self.ip);
        }
        self.resume()
    }

    /// Raises `error` at this op, which has not consumed its operands.
    #[inline(always)]
    pub unsafe fn fail(self, error: PyErr) -> Resume {
        self.sync();
        leave::unwind(self.vm(), self.frame, error, leave::Unwind::Raised)
    }
}
