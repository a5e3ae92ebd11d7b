//! Where a thread is: an op, and the frame that it runs in.

use stackref::StackRef;

use super::RawFrame;
use crate::exec::ir::operand::{Destination, Input, Kind, OptionalOutput, Target};
use crate::exec::ir::{Fields, Op, Site};
use crate::prelude::*;

/// Its `unsafe` methods require that the op is one of the frame's, and that the module's rules hold for it.
#[derive(Clone, Copy)]
pub struct Point {
    pub ip: *mut Op,
    pub frame: RawFrame,
}

#[allow(unsafe_op_in_unsafe_fn, reason = "each method is one unsafe step, under the type's one contract")]
impl Point {
    /// The result must not be kept while the op is changed.
    #[inline(always)]
    pub unsafe fn fields<'a>(self) -> &'a Fields {
        &(*self.ip).fields
    }

    #[inline(always)]
    pub unsafe fn mode(self) -> u16 {
        self.fields().mode()
    }

    /// An operand of the op, whose opcode has one of this kind.
    #[inline(always)]
    pub unsafe fn operand<K: Kind>(self) -> K::Value {
        K::read(self.fields(), self.mode())
    }

    #[inline(always)]
    pub unsafe fn site<'a>(self) -> &'a Site {
        self.frame.site_of(self.ip)
    }

    #[inline(always)]
    pub unsafe fn index(self) -> usize {
        self.frame.index_of(self.ip)
    }

    #[inline(always)]
    pub fn following(self) -> Point {
        Point { ip: self.ip.wrapping_add(1), ..self }
    }

    /// The op has a target.
    #[inline(always)]
    pub unsafe fn target(self) -> Point {
        Point { ip: std::ptr::with_exposed_provenance_mut(Target::address(self.fields())), ..self }
    }

    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn view<'a>(self, input: Input) -> ValueRef<'a> {
        match input {
            Input::Borrowed(slot) | Input::Consumed(slot) => self.frame.view(slot),
            Input::Constant(word) => Ref::from_word(word),
        }
    }

    /// An input as a reference for another slot. One that the op consumes is moved, and the others are borrowed.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn take_or_lend<'a>(self, input: Input) -> StackRef<'a> {
        match input {
            Input::Borrowed(slot) => self.frame.peek(slot).lend(),
            Input::Consumed(slot) => self.frame.take(slot),
            Input::Constant(word) => StackRef::from_word(word),
        }
    }

    /// Closes an input, if the op consumes it.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn consume(self, input: Input) {
        if let Input::Consumed(slot) = input {
            self.frame.take(slot).close();
        }
    }

    /// Makes this the place where the thread is, for the collector and for tracebacks (rule 3).
    #[inline(always)]
    pub unsafe fn sync(self, vm: &mut Vm) {
        self.frame.header().ip = self.ip;
        vm.frames.frame = self.frame;
    }

    /// Puts the result of an op that has consumed its operands where `mode` says.
    #[inline(always)]
    pub unsafe fn deliver_as(self, mode: u16, result: StackRef<'_>) {
        match OptionalOutput::read(self.fields(), mode) {
            Destination::Local(slot) => self.frame.replace(slot, result).close(),
            Destination::Stack(slot) => self.frame.put(slot, result),
            Destination::Discard => result.close(),
        }
    }

    #[inline(always)]
    pub unsafe fn deliver(self, result: StackRef<'_>) {
        self.deliver_as(self.mode(), result);
    }

    /// Runs any finalizers that the last op has made due. The frame goes on at this op, which has not begun.
    #[inline(always)]
    pub unsafe fn settle(self, vm: &mut Vm) -> Point {
        if vm.poll() {
            self.service(vm);
        }
        self
    }

    /// A safepoint in the middle of straight-line code, where an exception would be in the wrong place.
    #[cold]
    unsafe fn service(self, vm: &mut Vm) {
        // The samples belong to the op that has just ended.
        vm.frames.frame = self.frame;
        vm.note_samples();
        self.sync(vm);
        vm.service();
        if vm.signal_handler.is_some() || crate::base::alloc::is_short() {
            vm.interrupter().interrupt();
        }
    }
}
