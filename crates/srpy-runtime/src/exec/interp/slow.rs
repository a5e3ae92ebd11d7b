//! What a slow handler can do. It runs synced (rule 3), and may call anything. If it fails, the op must still have its
//! operands, which holds as long as it has its context.

use std::ops::{Deref, DerefMut};

use stackref::StackRef;

use super::context::{ANY, Context};
use crate::exec::frame::{Point, unwind};
use crate::exec::ir::MAX_OPERANDS;
use crate::exec::ir::isa::Layout;
use crate::exec::ir::mode::*;
use crate::exec::ir::operand::{First, Second, Stored};
use crate::prelude::*;

/// The [`Context`] of a slow handler.
pub struct Slow<O, const M: u32 = ANY>(Context<O, M>);

/// The op to go on with.
#[must_use]
pub struct Next(Point);

impl Next {
    /// # Safety
    /// The module's rules hold for the op.
    #[inline(always)]
    pub unsafe fn at(point: Point) -> Next {
        Next(point)
    }
}

impl<O, const M: u32> Deref for Slow<O, M> {
    type Target = Context<O, M>;

    #[inline(always)]
    fn deref(&self) -> &Context<O, M> {
        &self.0
    }
}

impl<O, const M: u32> DerefMut for Slow<O, M> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Context<O, M> {
        &mut self.0
    }
}

impl<O: Layout, const M: u32> Slow<O, M> {
    /// Syncs, runs the body of a handler, and raises its error.
    ///
    /// # Safety
    /// As for [`Context::new`].
    #[inline(always)]
    pub unsafe fn run(at: Point, vm: &mut Vm, body: impl FnOnce(Self, &mut Vm) -> PyResult<Next>) -> Point {
        // SAFETY: the caller's promise.
        unsafe {
            at.sync(vm);
            match body(Slow(Context::new(at)), vm) {
                Ok(Next(next)) => next,
                Err(error) => unwind::raise(vm, at, error),
            }
        }
    }

    /// For code that is shared by all variants of a handler.
    #[inline(always)]
    pub fn forget_mode(self) -> Slow<O> {
        // SAFETY: it is the same op.
        Slow(unsafe { Context::new(self.at()) })
    }

    /// Goes on with the same op, which has done nothing.
    #[inline(always)]
    pub fn again(self) -> Next {
        Next(self.at())
    }

    /// Closes the inputs that the op's mode says it consumes.
    ///
    /// # Safety
    /// They are not used again.
    #[inline(always)]
    pub unsafe fn consume(&self) {
        // SAFETY: the caller's promise. The mode has no bit for an input that the op lacks.
        unsafe {
            self.at().consume(self.read::<Second>());
            self.at().consume(self.read::<First>());
            self.at().consume(self.read::<Stored>());
        }
    }

    /// Ends an op whose inputs are in its fields.
    #[inline(always)]
    pub fn finish_with(self, vm: &mut Vm, result: StackRef<'static>) -> Next {
        // SAFETY: the op ends here, and the result needs no lender.
        unsafe {
            self.consume();
            self.at().deliver_as(self.mode(), result);
            Next(self.at().following().settle(vm))
        }
    }

    #[inline(always)]
    pub fn finish<T>(self, vm: &mut Vm, result: Owned<T>) -> Next {
        self.finish_with(vm, StackRef::steal(result))
    }

    /// The same, for an op without a result.
    #[inline(always)]
    pub fn done(self, vm: &mut Vm) -> Next {
        const { assert!(O::FIXED_MODE & DISCARD != 0) };
        self.finish_with(vm, StackRef::NULL)
    }

    /// Ends an op that jumps on `truth`, or else gives it as a `bool`.
    #[inline(always)]
    pub fn finish_test(self, vm: &mut Vm, truth: bool) -> PyResult<Next> {
        if !self.has(BRANCH) {
            return Ok(self.finish(vm, boolean(truth)));
        }
        if self.has(BACK) {
            vm.check_interrupts()?;
        }
        // SAFETY: the op ends here, and has a target.
        unsafe {
            self.consume();
            Ok(Next(if truth == self.has(TRUTH) { self.at().target() } else { self.at().following() }.settle(vm)))
        }
    }

    /// The operands that the op's site lists, of which there are `COUNT`.
    #[inline(always)]
    pub fn gather<const COUNT: usize>(&self) -> [ValueRef<'_>; COUNT] {
        assert!(self.site().operand_count() == COUNT);
        // SAFETY: the op has not consumed them, and the result borrows the context.
        std::array::from_fn(|index| unsafe { self.at().view(self.site().operands.get(index)) })
    }

    /// The same, however many there are.
    #[inline(always)]
    pub fn gather_into<'a>(&'a self, room: &'a mut [ValueRef<'a>; MAX_OPERANDS]) -> &'a [ValueRef<'a>] {
        let (site, count) = (self.site(), self.site().operand_count());
        // SAFETY: as above. Where there are too many to list, all are in their own slots.
        unsafe {
            let Some(room) = room.get_mut(..count) else { return self.frame().views(site.first_slot, count) };
            room.iter_mut().enumerate().for_each(|(index, view)| *view = self.at().view(site.operands.get(index)));
            room
        }
    }

    /// Ends any op that does not jump, by closing the operands that its site lists.
    #[inline(always)]
    pub fn finish_gathered(self, vm: &mut Vm, result: Value) -> Next {
        let (site, frame) = (self.site(), self.frame());
        // SAFETY: the op ends here.
        unsafe {
            if site.operand_count() > MAX_OPERANDS {
                frame.close_entries(site, site.kept..site.depth);
            } else {
                let mut consumed = site.operands.consumed;
                while consumed != 0 {
                    frame.take(site.first_slot + consumed.trailing_zeros() as u16).close();
                    consumed &= consumed - 1;
                }
            }
            self.finish_consumed(vm, StackRef::steal(result))
        }
    }

    /// Stores the result, and goes on.
    ///
    /// # Safety
    /// The op has consumed its operands, and the result needs no lender.
    #[inline(always)]
    pub unsafe fn finish_consumed(self, vm: &mut Vm, result: StackRef<'_>) -> Next {
        // SAFETY: the caller's promise.
        unsafe {
            self.at().deliver_as(self.mode(), result);
            Next(self.at().following().settle(vm))
        }
    }
}
