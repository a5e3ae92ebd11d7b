//! What a fast handler can do. It makes no call, frees nothing and reaches no safepoint, so it need not sync.
//! Whatever would take more it passes to another handler.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use stackref::StackRef;
use stackref::raw::Word;

use super::context::{ANY, Context};
use super::cursor::keep_branch;
use super::dispatch::{Cursor, Entry, Step, WithSpare};
use super::handlers::{closing, control};
use crate::core::types::function::Function;
use crate::exec::frame::Point;
use crate::exec::frame::entering::SlotCall;
use crate::exec::ir::Spare;
use crate::exec::ir::isa::Layout;
use crate::exec::ir::mode::*;
use crate::exec::ir::operand::{First, Input, Second, Slots, Stored};
use crate::prelude::*;

/// The [`Context`] of a fast handler, which lasts for `'a`.
pub struct Fast<'a, O, const M: u32 = ANY> {
    context: Context<O, M>,
    vm: *mut Vm,
    handler: PhantomData<&'a Vm>,
}

impl<O, const M: u32> Deref for Fast<'_, O, M> {
    type Target = Context<O, M>;

    #[inline(always)]
    fn deref(&self) -> &Context<O, M> {
        &self.context
    }
}

impl<O, const M: u32> DerefMut for Fast<'_, O, M> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Context<O, M> {
        &mut self.context
    }
}

/// Replaces a heap word with a plain store, and gives the old one.
///
/// # Safety
/// `place` holds a heap word or null, and needs no barrier, latch or grace period for `value`.
#[inline(always)]
pub unsafe fn replace_word(place: &AtomicUsize, value: Value) -> StackRef<'static> {
    let old = Word::from_bits(place.load(Relaxed));
    place.store(value.into_word().bits(), Relaxed);
    // SAFETY: the caller's promise.
    unsafe { StackRef::from_word(old) }
}

/// A reference to an immediate or an immortal object.
#[inline(always)]
#[cfg_attr(feature = "checked", track_caller)]
pub fn constant<T>(value: Ref<'static, T>) -> StackRef<'static> {
    debug_assert!(!value.word().is_counted());
    // SAFETY: only such values are lent for ever, and their words have no count.
    unsafe { StackRef::from_word(value.word()) }
}

impl<'a, O: Layout, const M: u32> Fast<'a, O, M> {
    /// # Safety
    /// As for [`Context::new`]. Nothing else uses `vm` while the handler runs.
    #[inline(always)]
    pub unsafe fn new(at: Point, vm: *mut Vm) -> Self {
        // SAFETY: the caller's promise.
        Fast { context: unsafe { Context::new(at) }, vm, handler: PhantomData }
    }

    #[inline(always)]
    pub fn vm(&self) -> &Vm {
        // SAFETY: the context has the only way to it.
        unsafe { &*self.vm }
    }

    /// # Safety
    /// The caller frees nothing with it, and reaches no safepoint.
    #[inline(always)]
    pub unsafe fn thread(&mut self) -> &mut Thread {
        // SAFETY: the context has the only way to it.
        unsafe { &mut *self.vm }
    }

    /// Gives up what the type knows, for a handler that moves slots itself.
    #[inline(always)]
    pub fn into_cursor(self) -> Cursor {
        Cursor { at: self.at(), vm: self.vm }
    }

    /// Gives the op to another handler.
    #[inline(always)]
    pub fn go_to(self, handler: Entry<O>) -> Step {
        // SAFETY: the op is as it was.
        unsafe { Step::new(handler.raw(), self.into_cursor(), Spare::uninit()) }
    }

    /// The same, for a case that is rare.
    #[inline(always)]
    pub fn pass(self, handler: impl FnOnce() -> Entry<O>) -> Step {
        std::hint::cold_path();
        keep_branch();
        self.go_to(handler())
    }

    /// Gives the op and a reference to another handler.
    #[inline(always)]
    pub fn pass_with(self, handler: impl FnOnce() -> Entry<O, WithSpare>, spare: StackRef<'_>) -> Step {
        // SAFETY: the op is as it was.
        unsafe { self.into_cursor().pass_with(handler(), spare) }
    }

    /// Takes a safepoint, and then runs the op again. Call it when [`Thread::poll`] says so.
    #[inline(always)]
    pub fn interrupt(self) -> Step {
        self.pass(|| control::interrupt().narrow())
    }

    /// Ends an op that neither consumes nor pushes anything.
    #[inline(always)]
    pub fn next(self) -> Step {
        const { assert!(O::FIXED_MODE & DISCARD != 0) };
        // SAFETY: the slots are as the next op expects them.
        unsafe { self.into_cursor().following().execute() }
    }

    /// Ends an op that has only its first input left to consume.
    #[inline(always)]
    pub fn finish(self, result: StackRef<'static>) -> Step {
        let mode = self.mode();
        // SAFETY: the mode is the op's, and the result needs no lender.
        unsafe { self.into_cursor().finish(mode, result) }
    }

    /// Ends an op whose inputs have turned out to need no closing.
    #[inline(always)]
    pub fn finish_unclosed(self, result: Ref<'static>) -> Step {
        let mode = self.mode() & !TEMP_FIRST;
        // SAFETY: as in `finish`. If an input did need closing, it leaks.
        unsafe { self.into_cursor().finish(mode, constant(result)) }
    }

    /// Like [`Fast::finish`], with a new reference to what a cell holds.
    ///
    /// # Safety
    /// `word` is a heap word that is alive.
    #[inline(always)]
    pub unsafe fn finish_load(self, word: Word) -> Step {
        // SAFETY: the caller's promise. The result goes to a slot before any safepoint.
        unsafe {
            match StackRef::from_heap_inline(word) {
                Some(result) => self.finish(result),
                None => self.into_cursor().pass_with(closing::finish_foreign(), StackRef::from_word(word.uncounted())),
            }
        }
    }

    /// Ends a conditional jump that has only its first input left to consume.
    #[inline(always)]
    pub fn branch(self, truth: bool) -> Step {
        let mode = self.mode();
        self.branch_as(mode, truth)
    }

    /// Ends a conditional jump whose inputs have turned out to need no closing.
    #[inline(always)]
    pub fn branch_unclosed(self, truth: bool) -> Step {
        let mode = self.mode() & !TEMP_FIRST;
        self.branch_as(mode, truth)
    }

    #[inline(always)]
    fn branch_as(self, mode: u16, truth: bool) -> Step {
        debug_assert!(self.has(BRANCH));
        if mode & BACK != 0 && self.vm().poll() {
            return self.interrupt();
        }
        let cursor = self.into_cursor();
        // SAFETY: the op has a target, and consumes its input on either way.
        unsafe {
            let input = || cursor.at.frame.take(First::slot(cursor.at.fields()));
            let go = |to: Cursor| if mode & TEMP_FIRST == 0 { to.execute() } else { to.execute_closing(input()) };
            if truth == (mode & TRUTH != 0) {
                // A branch is predicted, where a conditional move would make the next op wait for the comparison.
                keep_branch();
                return go(cursor.target());
            }
            go(cursor.following())
        }
    }

    /// Ends a comparison, which jumps or else gives a `bool`.
    #[inline(always)]
    pub fn finish_test(self, truth: bool) -> Step {
        let mode = self.mode();
        if mode & BACK != 0 && self.vm().poll() {
            return self.interrupt();
        }
        // SAFETY: the op consumes this input, and what follows looks only at the first.
        if mode & TEMP_SECOND != 0 && !unsafe { self.frame().close_inline(Second::slot(self.fields())) } {
            // SAFETY: the op is as it was.
            return unsafe { self.into_cursor().pass_with(closing::finish_test(), constant(Ref::bool(truth))) };
        }
        if mode & BRANCH == 0 { self.finish(constant(Ref::bool(truth))) } else { self.branch_as(mode & !BACK, truth) }
    }

    /// Whether `value` can go into a cell with a plain store: it needs no barrier, latch or grace period.
    #[inline(always)]
    pub fn stores_plainly(&self, value: ValueRef<'_>, is_cell_shared: bool) -> bool {
        !is_cell_shared || (self.vm().is_solo() && value.is_shared())
    }

    /// Ends an op that has a [`Stored`] input, and no second one that needs closing. `store` puts that in the heap
    /// without a call, and gives what it has displaced. If owning the input would take a call, `otherwise` gets the op.
    #[inline(always)]
    pub fn finish_store(
        self,
        otherwise: impl FnOnce() -> Entry<O>,
        store: impl FnOnce(&mut Thread, Value) -> StackRef<'static>,
    ) -> Step {
        const { assert!(O::MODES & TEMP_STORED != 0) };
        // SAFETY: the op has this input, and ends once that is taken.
        unsafe {
            let value = match self.read::<Stored>() {
                Input::Consumed(slot) => self.frame().take_owned_inline(slot),
                input => self.at().view(input).own_inline(),
            };
            let (value, consumes_first) = (or_return!(value, self.pass(otherwise)), self.has(TEMP_FIRST));
            let cursor = self.into_cursor();
            let old = store(&mut *cursor.vm, value);
            if !consumes_first {
                return cursor.following().execute_closing(old);
            }
            match old.close_inline() {
                Ok(()) => cursor.following().execute_closing(cursor.at.frame.take(First::slot(cursor.at.fields()))),
                Err(old) => cursor.pass_with(closing::release_with_first(), old),
            }
        }
    }

    /// Runs a special method as the op itself. Its `ARGUMENTS` are the first input, and perhaps the second.
    ///
    /// # Safety
    /// `method` is a heap word that is alive, and those are all of the op's inputs.
    #[inline(always)]
    pub unsafe fn enter_special<const ARGUMENTS: u16>(
        self,
        method: Word,
        otherwise: impl FnOnce() -> Entry<O>,
    ) -> Step {
        // SAFETY: the caller's promise. The frame is a root for a deferred function, and `plain_entry` checks rule 5.
        unsafe {
            let (at, callee) = (self.at(), self.frame().offset(self.frame().lowered().frame_size.into()));
            let call =
                SlotCall { caller: at.frame, callee, arguments: Slots { first: 0, count: 0 }, has_keywords: false };
            let function = ValueRef::from_word(method).downcast::<Function>();
            let function =
                or_return!(function.filter(|it| it.is_deferred() && !self.vm().poll()), self.pass(otherwise));
            let entry = *or_return!(call.plain_entry(self.vm(), &function, ARGUMENTS), self.pass(otherwise));
            at.frame.header().ip = at.ip;
            callee.start(at.frame, entry.lowered, StackRef::borrow(function), 0);
            callee.clear(ARGUMENTS, entry.locals);
            callee.put(0, at.take_or_lend(self.read::<First>()));
            if ARGUMENTS == 2 {
                callee.put(1, at.take_or_lend(self.read::<Second>()));
            }
            self.into_cursor().to(Point { ip: entry.first, frame: callee }).execute()
        }
    }
}
