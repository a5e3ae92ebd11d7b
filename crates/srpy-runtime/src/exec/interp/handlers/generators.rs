//! Making, resuming and suspending generators. The fast handlers take those that only this thread can reach.

use srpy_compiler::CodeKind;
use stackref::checker;

use super::intrinsics::generic;
use super::loops::generator_has_returned;
use super::prelude::*;
use crate::core::protocol::ItemSink;
use crate::core::state::monitoring::{Event, EventKind};
use crate::core::types::generator::{self, Generator, Input, Output, Status};
use crate::exec::frame::suspend::{self, Link};
use crate::exec::frame::{events, flag, unwind};
use crate::exec::ir::isa::{Delegate, Layout, Yield};
use crate::exec::ir::operand::{First, Kept, Slot};

select! {
    MakeGenerator(_) => make_generator();
    Yield(op) => variant!(yield_value, op.mode; TEMP_FIRST CONST_FIRST);
    Delegate(_) => delegate();
    GetAwaitable(_) => get_awaitable();
}

#[inline(always)]
pub fn by_loop() -> Link {
    Link { flags: flag::BY_LOOP, return_address: generator_has_returned().raw() }
}

#[inline(always)]
fn by_delegate() -> Link {
    Link { flags: 0, return_address: delegate_has_returned().raw() }
}

/// Claims a generator for running above the op's frame, and says what it was. Anything unusual is left alone.
#[inline(always)]
pub fn claim<'a, O: Layout>(
    cx: &Slow<O>,
    vm: &Vm,
    iterator: ValueRef<'a>,
    can_start: bool,
) -> Option<(Ref<'a, Generator>, Status)> {
    let generator = iterator.downcast::<Generator>()?;
    // SAFETY: the frame is on the stack.
    let has_room = unsafe { vm.frames.has_room(cx.frame(), cx.frame().callee()) };
    let is_usual = (can_start || generator.status() != Status::Created) && !vm.frames.is_traced && has_room;
    let status = is_usual.then(|| Generator::claim(generator))?;
    (!matches!(status, Status::Running | Status::Finished)).then_some((generator, status))
}

#[handler]
fn make_generator(cx: Slow<isa::MakeGenerator>, vm: &mut Vm) -> PyResult<Next> {
    let (frame, kept) = (cx.frame(), cx.kept());
    // SAFETY: the frame's live slots move to the generator, and then it ends.
    unsafe {
        let generator = Generator::new(vm, frame.function().own_hot(), frame.code().own_hot(), cx.slots());
        generator.note_suspension(cx.at().index(), kept);
        if generator.view().is_shared() || suspend::save_inline(frame, generator.view(), kept).is_none() {
            suspend::save(vm, frame, generator.view(), kept);
        }
        let result = StackRef::steal(generator);
        if frame.header().flags != 0 {
            frame.clear(0, kept);
            return Ok(Next::at(unwind::return_from(vm, frame, result)));
        }
        StackRef::from_stored(frame.header().function).close();
        checker::exit_frame(Some(&result));
        Ok(Next::at(unwind::hand_back(vm, frame, result)))
    }
}

/// Suspends the cursor's frame.
///
/// # Safety
/// Its op can suspend, and has consumed its operand. `item` is a heap word.
#[inline(always)]
unsafe fn suspend_inline<const IS_DELEGATING: bool>(cursor: Cursor, item: StackRef<'_>) -> Step {
    // SAFETY: the caller's promise. Only a generator's frame has such ops.
    unsafe {
        let (at, header) = (cursor.at, &*cursor.at.frame.header());
        let (generator, flags) = (Ref::<Generator>::from_word(header.generator), header.flags);
        let is_handling = at.mode() & GUARDED != 0 && (*cursor.vm).handled.len() > header.handled_before;
        if flags & flag::HAS_OBJECT != 0
            || is_handling
            || generator.is_shared()
            || suspend::save_inline(at.frame, generator, at.operand::<Kept>()).is_none()
        {
            return cursor.pass_with(suspend_generic::<IS_DELEGATING>(), item);
        }
        suspend::finish_suspending(&*cursor.vm, at, generator, suspended::<IS_DELEGATING>());
        checker::exit_frame(Some(&item));
        if flags & flag::ENTRY != 0 {
            let outcome = Ok(Output::Yielded(Owned::from_word(item.into_word())));
            return cursor.to((*cursor.vm).frames.exit(at.frame.header().caller, outcome)).execute();
        }
        let waiting = cursor.to(at.frame.waiting_op());
        if flags & flag::BY_LOOP == 0 {
            return waiting.pass_with(yield_onwards(), item);
        }
        waiting.store_then(waiting.at.mode() & LOCAL, item, waiting.target())
    }
}

const fn suspended<const IS_DELEGATING: bool>() -> Status {
    if IS_DELEGATING { Status::Delegating } else { Status::Suspended }
}

/// Takes up where `suspend_inline` has changed nothing.
#[handler]
fn suspend_generic<const IS_DELEGATING: bool>(cx: Slow<AnyOp>, vm: &mut Vm, item: StackRef) -> PyResult<Next> {
    // SAFETY: as for `suspend_inline`.
    unsafe {
        Ok(Next::at(suspend::yield_from(
            vm,
            cx.frame(),
            Owned::from_word(item.into_word()),
            suspended::<IS_DELEGATING>(),
        )))
    }
}

#[handler]
fn yield_value<const M: u32>(cx: Fast<Yield, M>) -> Step {
    // SAFETY: the frame is on the stack, and the op ends once its value is taken.
    unsafe {
        if cx.frame().header().flags & flag::OFFERS != 0 && cx.has(DISCARD) {
            return cx.go_to(offer());
        }
        let item = match cx.has(TEMP_FIRST) {
            true => cx.frame().take_owned_inline(First::slot(cx.at().fields())),
            false => cx.value().own_inline(),
        };
        let item = or_return!(item, cx.pass(yield_generic));
        suspend_inline::<false>(cx.into_cursor(), StackRef::steal(item))
    }
}

#[inline(always)]
fn yield_item(cx: Slow<Yield>, vm: &mut Vm) -> Next {
    let item = cx.value().own();
    // SAFETY: the op ends here.
    unsafe {
        cx.consume();
        Next::at(suspend::yield_from(vm, cx.frame(), item, Status::Suspended))
    }
}

#[handler]
fn yield_generic(cx: Slow<Yield>, vm: &mut Vm) -> PyResult<Next> {
    Ok(yield_item(cx, vm))
}

/// If the consumer takes the item here, the generator need not be suspended and resumed.
#[handler]
fn offer(cx: Slow<Yield>, vm: &mut Vm) -> PyResult<Next> {
    // SAFETY: the frame has the flag that says that its caller has a sink. The op discards what is sent.
    unsafe {
        let sink = &mut *cx.frame().header().sink.cast::<ItemSink<'_>>();
        if vm.frames.is_traced || !sink(vm, cx.value()) {
            return Ok(yield_item(cx, vm));
        }
        cx.consume();
        Ok(Next::at(cx.at().following()))
    }
}

/// `item` is what the op's delegate has yielded.
#[handler]
fn yield_onwards(cx: Fast<Delegate>, item: StackRef) -> Step {
    // SAFETY: the op has given its delegate the value to send.
    unsafe { suspend_inline::<true>(cx.into_cursor(), item) }
}

/// Sends `None` to a generator, and on down a chain of generators that delegate.
#[handler]
fn delegate(cx: Fast<Delegate>) -> Step {
    let mut cursor = cx.into_cursor();
    // SAFETY: at each turn the op is a `Delegate` that has `None` to send, and whose slot keeps `iterator` alive.
    unsafe {
        let pass = |cursor| Step::new(delegate_generic().raw(), cursor, crate::exec::ir::Spare::uninit());
        if !cursor.at.frame.view(cursor.at.operand::<Kept>()).is_none() {
            return pass(cursor);
        }
        let mut iterator = cursor.at.frame.view(cursor.at.operand::<Slot>());
        loop {
            let generator = or_return!(iterator.downcast::<Generator>(), pass(cursor));
            cursor.at.frame.header().ip = cursor.at.ip;
            let inner = suspend::restore_inline(&*cursor.vm, cursor.at.frame, generator, by_delegate());
            let inner = or_return!(inner, pass(cursor));
            if !inner.is_delegating {
                return Cursor::send_none(cursor.vm, inner);
            }
            inner.at.frame.put(inner.at.operand::<Kept>(), constant(Ref::none()));
            (cursor, iterator) = (cursor.to(inner.at), ValueRef::from_word(inner.top));
        }
    }
}

#[handler]
fn delegate_generic(cx: Slow<Delegate>, vm: &mut Vm) -> PyResult<Next> {
    let (frame, sent) = (cx.frame(), cx.kept());
    // SAFETY: both slots are live. The op consumes the second, and the first keeps a generator alive.
    unsafe {
        let (iterator, value) = (frame.view(cx.iterator()), frame.view(sent));
        if let Some(claimed) = claim(&cx, vm, iterator, value.is_none()) {
            let input = Input::Send(frame.take(sent).into_owned().unwrap_unchecked());
            return Ok(Next::at(suspend::resume(vm, frame, claimed, by_delegate(), input)));
        }
        let output = vm.send_to(iterator, value)?;
        if vm.frames.is_traced {
            let event = match &output {
                Output::Yielded(item) => Event::Value(EventKind::Yield, item.view()),
                Output::Returned(result) => Event::Value(EventKind::StopIteration, result.view()),
            };
            // The end of a container's iterator is no exception.
            let raises = iterator.downcast::<Generator>().is_some() || iterator.downcast::<generator::Step>().is_some();
            if matches!(output, Output::Yielded(_)) || raises || iterator.class().native_next().is_none() {
                events::report(vm, frame, event)?;
            }
        }
        frame.take(sent).close();
        Ok(match output {
            Output::Yielded(item) => Next::at(suspend::yield_from(vm, frame, item, Status::Delegating)),
            Output::Returned(result) => finish_delegating(cx, vm, StackRef::steal(result)),
        })
    }
}

/// # Safety
/// The op has consumed the value to send, and `result` is heap-safe.
#[inline(always)]
unsafe fn finish_delegating(cx: Slow<Delegate>, vm: &mut Vm, result: StackRef<'_>) -> Next {
    // SAFETY: the caller's promise.
    unsafe {
        cx.frame().replace(cx.iterator(), result).close();
        Next::at(cx.at().following().settle(vm))
    }
}

#[handler]
fn delegate_has_returned(cx: Slow<Delegate>, vm: &mut Vm, result: StackRef) -> PyResult<Next> {
    // SAFETY: it is a return address, which is given a heap-safe result.
    Ok(unsafe { finish_delegating(cx, vm, result) })
}

/// A coroutine that has not started is its own awaitable.
#[handler]
fn get_awaitable(cx: Fast<isa::GetAwaitable>) -> Step {
    let coroutine = cx.awaitable().downcast::<Generator>().filter(|generator| *generator.kind == CodeKind::Coroutine);
    or_return!(coroutine.filter(|it| it.status() == Status::Created), cx.pass(generic)).withdraw_finalizer(cx.vm());
    // SAFETY: lowering has put the input where the result goes.
    unsafe { cx.into_cursor().following().execute() }
}
