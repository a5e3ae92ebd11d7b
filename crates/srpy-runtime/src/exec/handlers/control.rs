//! Jumps, loops, raising, and generators.

use srpy_compiler::{CodeKind, Op as Bytecode};

use super::*;
use crate::exec::leave::Unwind;
use crate::exec::stack::flag;
use crate::types::generator::{Generator, Input, Output, Status};
use crate::types::range::Range;

pub(in crate::exec) fn for_jump(mode: u16) -> Handler {
    variant!(jump, mode; BACK)
}

pub(in crate::exec) fn for_jump_if(mode: u16) -> Handler {
    variant!(jump_if, mode; TRUTH BACK CONST_B)
}

/// Ends a conditional jump that has not yet consumed anything.
#[inline(always)]
pub(super) unsafe fn branch(cx: Cx, mode: u16, truth: bool) -> Step {
    if mode & BACK != 0 && cx.vm().poll() {
        return cx.pass(interrupt);
    }
    let go = |to: Cx| if mode & TEMP_B == 0 { to.execute() } else { to.execute_closing(cx.frame.take(cx.op().b)) };
    if truth == (mode & TRUTH != 0) {
        // A branch is predicted, where a conditional move would make the next op wait for the comparison.
        std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
        return go(cx.target());
    }
    go(cx.following())
}

/// The two entries of a loop's state are one of:
///
/// | first | second |
/// | --- | --- |
/// | a list or a tuple | the next index |
/// | the end of a range with step 1 | its next number |
/// | an iterator | null |
#[inline(always)]
unsafe fn loop_state<'a>(cx: Cx) -> (Obj<'a>, Word) {
    (cx.b(0), cx.frame.word(cx.op().b + 1))
}

/// Gives the loop an item, where the second entry of its state is an integer.
#[inline(always)]
unsafe fn take_turn(cx: Cx, mode: u16, counter: Word, item: StackRef<'_>) -> Step {
    const ONE: usize = 1 << 2;
    cx.frame.set_word(cx.op().b + 1, Word::from_bits(counter.bits().wrapping_add(ONE)));
    cx.store_then(mode, item, cx.target())
}

#[inline(always)]
unsafe fn turn_of_sequence(cx: Cx, mode: u16, counter: Word, item: Option<Obj<'_>>) -> Step {
    let Some(item) = item else { return cx.following().execute_closing(cx.frame.take(cx.op().b)) };
    if cx.vm().poll() {
        return cx.pass(interrupt);
    }
    take_turn(cx, mode, counter, or_pass!(StackRef::from_heap_inline(item.word()), cx => next_of_any))
}

fast! {
    fn jump<const M: u16>(cx) {
        if M & BACK != 0 && cx.vm().poll() { cx.pass(interrupt) } else { cx.target().execute() }
    }

    fn jump_if<const M: u16>(cx) {
        let condition = cx.b(M);
        if condition.word() == Ref::bool(true).word() {
            return branch(cx, M, true);
        }
        branch(cx, M, or_pass!(plain_truth(condition), cx => generic))
    }

    fn next_of_list<const M: u16>(cx) {
        let (list, counter) = loop_state(cx);
        let list = or_pass!(list.downcast_slotless::<List>(), cx => next_of_any);
        turn_of_sequence(cx, M, counter, list.payload().get(cx.vm(), counter.bits() >> 2))
    }

    fn next_of_tuple<const M: u16>(cx) {
        let (tuple, counter) = loop_state(cx);
        let tuple = or_pass!(tuple.downcast_slotless::<Tuple>(), cx => next_of_any);
        turn_of_sequence(cx, M, counter, tuple.payload().get(counter.bits() >> 2))
    }

    fn next_of_range<const M: u16>(cx) {
        let (end, counter) = loop_state(cx);
        if !end.word().is_int() {
            return cx.pass(next_of_any);
        }
        if counter.bits() as i64 >= end.word().bits() as i64 {
            return cx.next();
        }
        if cx.vm().poll() { cx.pass(interrupt) } else { take_turn(cx, M, counter, StackRef::from_word(counter)) }
    }

    /// A coroutine that has not started is its own awaitable.
    fn get_awaitable(cx) {
        let coroutine = cx.b(0).downcast::<Generator>().filter(|generator| *generator.kind == CodeKind::Coroutine);
        if coroutine.is_some_and(|coroutine| coroutine.status() == Status::Created) { cx.next() } else { cx.pass(generic) }
    }
}

/// Claims a generator for running above the op's frame. Anything unusual is left to the general path.
#[inline(always)]
unsafe fn claim(cx: Cx, iterator: Obj<'_>, can_start: bool) -> Option<Ref<'_, Generator>> {
    let generator = iterator.downcast::<Generator>()?;
    let machine = &cx.vm().machine;
    let is_usual = (can_start || generator.status() != Status::Created)
        && !machine.is_traced
        && machine.has_room(cx.frame, cx.frame.callee());
    (is_usual && !matches!(Generator::claim(generator), Status::Running | Status::Finished)).then_some(generator)
}

slow! {
    fn start_loop(cx, vm) {
        let (op, iterable) = (cx.op(), cx.b(cx.op().mode));
        let counted_range = iterable.downcast::<Range>().filter(|range| range.step.view().as_int() == Some(1) && range.start.view().word().both_int(range.stop.view().word()));
        let state = match counted_range {
            Some(range) => [StackRef::new(range.stop.view()), StackRef::new(range.start.view())],
            None if iterable.downcast_slotless::<List>().is_some() || iterable.downcast_slotless::<Tuple>().is_some() => [StackRef::new(iterable), StackRef::steal(int(0))],
            None => [StackRef::steal(vm.iter(iterable)?), StackRef::NULL],
        };
        if op.mode & TEMP_B != 0 {
            cx.frame.take(op.b).close();
        }
        (op.a..).zip(state).for_each(|(slot, entry)| cx.frame.put(slot, entry));
        Ok(cx.following().resume())
    }

    fn next_of_any(cx, vm) {
        vm.check_interrupts()?;
        let (op, (source, counter)) = (cx.op(), loop_state(cx));
        let item = if let Some(index) = counter.as_int() {
            let (handler, item) = match (source.downcast::<List>(), source.downcast::<Tuple>()) {
                (Some(list), _) => (variant!(next_of_list, op.mode; LOCAL), list.get(vm, index as usize).map(Ref::own)),
                (_, Some(tuple)) => (variant!(next_of_tuple, op.mode; LOCAL), tuple.get(index as usize).map(Ref::own)),
                _ => (variant!(next_of_range, op.mode; LOCAL), (Some(index) < source.as_int()).then(|| int(index))),
            };
            cx.set_handler(handler);
            cx.frame.put(op.b + 1, StackRef::steal(int(index + i64::from(item.is_some()))));
            item
        } else {
            cx.set_handler(next_of_any);
            if let Some(generator) = claim(cx, source, true) {
                return Ok(leave::resume(vm, cx.frame, generator, flag::BY_LOOP, Input::Send(none())));
            }
            vm.next(source)?
        };
        let Some(item) = item else {
            cx.frame.take(op.b).close();
            return Ok(cx.following().settle());
        };
        leave::deliver(op, cx.frame, StackRef::steal(item));
        Ok(cx.target().resume())
    }

    fn raise(cx, vm) {
        let operands = cx.frame.views(cx.op().b, cx.op().c.into());
        let again = match operands {
            [] => vm.handled_exception().ok_or_else(|| error!(RuntimeError, "No active exception to reraise"))?,
            [exception] if cx.site().instruction.op == Bytecode::Reraise && let Some(exception) = exception.downcast::<Exception>() => exception.own(),
            [exception, cause @ ..] => return Err(semantics::raise(vm, *exception, cause.first().copied())),
        };
        Ok(leave::unwind(vm, cx.frame, PyErr(again), Unwind::Reraised))
    }

    /// The generator gets `b` slots.
    fn make_generator(cx, vm) {
        let (op, frame) = (cx.op(), cx.frame);
        let generator = Generator::new(vm, frame.function().own(), frame.code().own(), op.b);
        generator.suspended_at.store(frame.index_of(cx.ip) as u32, std::sync::atomic::Ordering::Relaxed);
        leave::save(vm, frame, generator.view(), op.c);
        frame.clear(0, op.c);
        Ok(leave::return_from(vm, frame, StackRef::steal(generator)))
    }

    fn yield_value(cx, vm) {
        let mode = cx.op().mode;
        let item = if mode & TEMP_B != 0 { cx.frame.take(cx.op().b).into_owned().unwrap_unchecked() } else { cx.b(mode).own() };
        Ok(leave::yield_from(vm, cx.frame, item))
    }

    /// Sends the value in `c` to the iterator in `b`.
    fn delegate(cx, vm) {
        let (op, iterator, value) = (cx.op(), cx.b(0), cx.c(0));
        if let Some(generator) = claim(cx, iterator, value.is_none()) {
            let input = Input::Send(cx.frame.take(op.c).into_owned().unwrap_unchecked());
            return Ok(leave::resume(vm, cx.frame, generator, flag::BY_DELEGATE, input));
        }
        let output = vm.send_to(iterator, value)?;
        if let Output::Yielded(item) = &output {
            crate::exec::trace::report(vm, cx.frame, crate::hooks::Event::Yield(item.view()))?;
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
