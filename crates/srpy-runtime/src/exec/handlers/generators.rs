//! Making, resuming and suspending generators. The fast handlers take those that only this thread can reach, and
//! leave the rest to [`leave`].

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use srpy_compiler::CodeKind;
use stackref::checker::{self, IS_CHECKED};

use super::*;
use crate::core::protocol::ItemSink;
use crate::core::state::monitoring::Event;
use crate::core::types::generator::{Generator, Input, Output, Status};
use crate::exec::stack::flag;
use crate::exec::{dispatch, trace};

pub(in crate::exec) fn for_yield(mode: u16) -> Handler {
    variant!(yield_value, mode; TEMP_B CONST_B)
}

/// Claims a generator for running above the op's frame. Anything unusual is left to the general path.
#[inline(always)]
pub(super) unsafe fn claim(cx: Cx, iterator: ValueRef<'_>, can_start: bool) -> Option<Ref<'_, Generator>> {
    let generator = iterator.downcast::<Generator>()?;
    let frames = &cx.vm().frames;
    let is_usual = (can_start || generator.status() != Status::Created)
        && !frames.is_traced
        && frames.has_room(cx.frame, cx.frame.callee());
    (is_usual && !matches!(Generator::claim(generator), Status::Running | Status::Finished)).then_some(generator)
}

/// Puts a generator in a frame above `caller`, which is synced and keeps the generator alive.
/// Gives the op that suspended it, and the word in its top slot.
#[inline(always)]
unsafe fn restore_inline(caller: Cx, generator: Ref<'_, Generator>, flags: u32) -> Option<(Cx, Word)> {
    let (vm, frame) = (&*caller.vm(), caller.frame.callee());
    let is_plain = !generator.is_shared() && generator.extras.get(vm).is_none() && !vm.frames.is_traced;
    if !is_plain
        || matches!(generator.status(), Status::Running | Status::Finished)
        || !vm.frames.has_room(caller.frame, frame)
    {
        return None;
    }
    let entrance = vm.frames.known_entrance(&generator.code)?;
    let cx = Cx { ip: entrance.first.add(generator.suspended_at.load(Relaxed) as usize), frame, ..caller };
    generator.set_status(Status::Running);
    frame.start(caller.frame, entrance.lowered, StackRef::borrow(generator.function.view()), flags | flag::GENERATOR);
    (frame.header().generator, frame.header().handled_before) = (generator.word(), vm.handled.len());
    let (saved, mut top) = (generator.raw_slots(), Word::NULL);
    for index in 0..generator.kept.load(Relaxed) {
        let place = saved.get_unchecked(usize::from(index));
        top = Word::from_bits(place.load(Relaxed));
        frame.put(index, StackRef::from_word(top));
        place.store(Word::NULL.bits(), Relaxed);
    }
    Some((cx, top))
}

/// Sends `None` to the op that has suspended a frame.
#[inline(always)]
unsafe fn send_none(cx: Cx) -> Step {
    let sent = StackRef::from_word(Ref::none().word());
    match cx.op().mode {
        mode if mode & DISCARD != 0 => cx.next(),
        mode if mode & DELEGATE != 0 => {
            cx.frame.put(cx.op().c, sent);
            cx.execute()
        }
        mode => cx.store_then(mode, sent, cx.following()),
    }
}

/// Sends `None` to a generator in a frame above `caller`, which is synced and keeps the generator alive.
#[inline(always)]
pub(super) unsafe fn resume_inline(caller: Cx, generator: Ref<'_, Generator>, flags: u32) -> Option<Step> {
    Some(send_none(restore_inline(caller, generator, flags)?.0))
}

/// The first `count` slots from the top down, each as the start of a frame and with its place in a generator.
#[inline(always)]
unsafe fn each_slot(frame: Frame, saved: &[AtomicUsize], count: u16) -> impl Iterator<Item = (Frame, &AtomicUsize)> {
    (0..usize::from(count)).rev().map(move |slot| (frame.offset(slot), saved.get_unchecked(slot)))
}

/// Moves the op's first `c` slots into a local generator, if that takes no call.
/// Otherwise the frame keeps them, and the generator has garbage until it is saved again.
#[inline(always)]
unsafe fn save_inline(cx: Cx, generator: Ref<'_, Generator>) -> Option<()> {
    let (frame, saved) = (cx.frame, generator.raw_slots());
    for (slot, place) in each_slot(frame, saved, cx.op().c) {
        let mut word = slot.peek(0).word();
        // With its tag taken off, an uncounted pointer has no low bits, and null has none at all.
        if (word.bits() ^ Word::NULL.bits()).rotate_right(2).wrapping_sub(1) < usize::MAX >> 2 {
            word = ValueRef::from_word(word).own_inline()?.into_word();
            slot.replace(0, StackRef::from_word(word)).into_word();
        }
        place.store(word.bits(), Relaxed);
    }
    if IS_CHECKED {
        each_slot(frame, saved, cx.op().c).for_each(|(slot, _)| _ = slot.take(0).into_word());
    }
    Some(())
}

/// Suspends the op's frame. The op has consumed its operand, and `item` is heap-safe.
#[inline(always)]
unsafe fn suspend(cx: Cx, item: StackRef<'_>) -> Step {
    let (header, mode, vm) = (cx.frame.header(), cx.op().mode, cx.vm());
    let generator = Ref::<Generator>::from_word(header.generator);
    let is_handling = mode & GUARDED != 0 && vm.handled.len() > header.handled_before;
    if header.flags & flag::HAS_OBJECT != 0
        || is_handling
        || generator.is_shared()
        || save_inline(cx, generator).is_none()
    {
        return cx.pass_with(yield_spare, item);
    }
    if mode & GUARDED != 0 {
        generator.request_finalizer(vm);
    }
    generator.note_suspension(cx.frame.index_of(cx.ip), cx.op().c);
    generator.set_status(if mode & DELEGATE != 0 { Status::Delegating } else { Status::Suspended });
    StackRef::from_stored(header.function).into_word();
    checker::exit_frame(Some(&item));
    let caller = Cx { ip: header.caller.header().ip, frame: header.caller, ..cx };
    if header.flags & flag::ENTRY != 0 {
        let (ip, frame) = leave::exit(vm, caller.frame, Ok(Output::Yielded(Owned::from_word(item.into_word()))));
        return Cx { ip, frame, ..cx }.execute();
    }
    if header.flags & flag::BY_LOOP == 0 {
        return caller.pass_with(yield_onwards, item);
    }
    caller.store_then(caller.op().mode, item, caller.target())
}

fast! {
    /// A coroutine that has not started is its own awaitable.
    fn get_awaitable(cx) {
        let coroutine = cx.b(0).downcast::<Generator>().filter(|generator| *generator.kind == CodeKind::Coroutine);
        or_pass!(coroutine.filter(|coroutine| coroutine.status() == Status::Created), cx => generic).withdraw_finalizer(cx.vm());
        cx.next()
    }

    fn yield_value<const M: u16>(cx) {
        if cx.frame.header().flags & flag::OFFERS != 0 && cx.op().mode & DISCARD != 0 {
            return Step(offer, cx);
        }
        if M & TEMP_B != 0 && cx.frame.peek(cx.op().b).is_counted() {
            return suspend(cx, cx.frame.take(cx.op().b));
        }
        let item = StackRef::steal(or_pass!(cx.b(M).own_inline(), cx => yield_any));
        if M & TEMP_B != 0 {
            cx.frame.close_uncounted(cx.op().b);
        }
        suspend(cx, item)
    }

    /// Is passed what the op's delegate has yielded.
    fn yield_onwards(cx) {
        suspend(cx, cx.take_spare())
    }

    /// Sends the value in `c` to the iterator in `b`, and on down a chain of generators that delegate.
    fn delegate(cx) {
        let (mut cx, mut iterator) = (cx, or_pass!(cx.c(0).is_none().then(|| cx.b(0)), cx => delegate_any));
        loop {
            let generator = or_pass!(iterator.downcast::<Generator>(), cx => delegate_any);
            cx.frame.header().ip = cx.ip;
            let (inner, top) = or_pass!(restore_inline(cx, generator, flag::BY_DELEGATE), cx => delegate_any);
            if inner.op().mode & DELEGATE == 0 {
                return send_none(inner);
            }
            inner.frame.put(inner.op().c, StackRef::from_word(Ref::none().word()));
            (cx, iterator) = (inner, ValueRef::from_word(top));
        }
    }

    fn next_of_generator(cx) {
        let generator = or_pass!(cx.b(0).downcast::<Generator>(), cx => next_of_any);
        if cx.vm().poll() {
            return cx.pass(interrupt);
        }
        cx.frame.header().ip = cx.ip;
        or_pass!(resume_inline(cx, generator, flag::BY_LOOP), cx => next_of_any)
    }
}

slow! {
    /// The generator gets `b` slots.
    fn make_generator(cx, vm) {
        let (op, frame, header) = (cx.op(), cx.frame, cx.frame.header());
        let generator = Generator::new(vm, frame.function().own_hot(), frame.code().own_hot(), op.b);
        generator.note_suspension(frame.index_of(cx.ip), op.c);
        if generator.view().is_shared() || save_inline(cx, generator.view()).is_none() {
            leave::save(vm, frame, generator.view(), op.c);
        }
        let result = StackRef::steal(generator);
        if header.flags != 0 {
            frame.clear(0, op.c);
            return Ok(leave::return_from(vm, frame, result));
        }
        StackRef::from_stored(header.function).close();
        checker::exit_frame(Some(&result));
        let caller = Cx { ip: header.caller.header().ip, frame: header.caller, ..cx };
        leave::deliver(caller.op(), caller.frame, result);
        Ok(caller.following().settle())
    }

    fn yield_any(cx, vm) {
        let item = cx.b(cx.op().mode).own();
        consume(cx);
        Ok(leave::yield_from(vm, cx.frame, item))
    }

    /// If the consumer takes the item here, the generator need not be suspended and resumed.
    fn offer(cx, vm) {
        let (item, absorb) = (cx.b(cx.op().mode), &mut *cx.frame.header().absorber.cast::<ItemSink<'_>>());
        let refused = (vm.frames.is_traced || !absorb(vm, item)).then(|| item.own());
        consume(cx);
        Ok(refused.map_or(cx.following().resume(), |item| leave::yield_from(vm, cx.frame, item)))
    }

    fn yield_spare(cx, vm) {
        Ok(leave::yield_from(vm, cx.frame, Owned::from_word(cx.take_spare().into_word())))
    }

    fn delegate_any(cx, vm) {
        let (op, iterator, value) = (cx.op(), cx.b(0), cx.c(0));
        if let Some(generator) = claim(cx, iterator, value.is_none()) {
            let input = Input::Send(cx.frame.take(op.c).into_owned().unwrap_unchecked());
            return Ok(leave::resume(vm, cx.frame, generator, flag::BY_DELEGATE, input));
        }
        let output = vm.send_to(iterator, value)?;
        if let Output::Yielded(item) = &output {
            trace::report(vm, cx.frame, Event::Yield(item.view()))?;
        }
        cx.frame.take(op.c).close();
        Ok(match output {
            Output::Yielded(item) => leave::yield_from(vm, cx.frame, item),
            Output::Returned(result) => {
                cx.frame.replace(op.b, StackRef::steal(result)).close();
                cx.following().settle()
            }
        })
    }
}

impl Vm {
    /// `generator.__next__()`, with `None` for a bare `StopIteration`. It passes over the items that `absorber` takes.
    #[inline(never)]
    pub(crate) fn advance_generator(
        &mut self,
        generator: Ref<'_, Generator>,
        absorber: Option<&mut ItemSink<'_>>,
    ) -> PyResult<Option<Value>> {
        self.check_stack()?;
        // SAFETY: rule 3 has synced the innermost frame, and our caller's references outlive the new one (rule 2).
        let output = unsafe {
            let caller = Cx { ip: std::ptr::null_mut(), frame: self.frames.frame, vm: self, spare: Spare::uninit() };
            match resume_inline(caller, generator, flag::ENTRY | if absorber.is_some() { flag::OFFERS } else { 0 }) {
                Some(step) => {
                    step.1.frame.header().absorber = absorber.map_or(std::ptr::null_mut(), std::ptr::from_mut).cast();
                    dispatch::run_from(step)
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
