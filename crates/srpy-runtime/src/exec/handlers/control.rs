//! Jumps, raising, and generators.

use srpy_compiler::{CodeKind, Op as Bytecode};

use super::*;
use crate::exec::leave::Unwind;
use crate::exec::stack::flag;
use crate::types::generator::{Generator, Input, Output, Status};

pub(in crate::exec) fn for_jump(mode: u16) -> Handler {
    variant!(jump, mode; BACK)
}

fast! {
    fn jump<const M: u16>(cx) {
        if M & BACK != 0 && cx.vm().poll() { cx.pass(interrupt) } else { cx.target().execute() }
    }

    /// A coroutine that has not started is its own awaitable.
    fn get_awaitable(cx) {
        let coroutine = cx.b(0).downcast::<Generator>().filter(|generator| *generator.kind == CodeKind::Coroutine);
        if coroutine.is_some_and(|coroutine| coroutine.status() == Status::Created) { cx.next() } else { cx.pass(generic) }
    }
}

/// Claims a generator for running above the op's frame. Anything unusual is left to the general path.
#[inline(always)]
pub(super) unsafe fn claim(cx: Cx, iterator: Obj<'_>, can_start: bool) -> Option<Ref<'_, Generator>> {
    let generator = iterator.downcast::<Generator>()?;
    let machine = &cx.vm().machine;
    let is_usual = (can_start || generator.status() != Status::Created)
        && !machine.is_traced
        && machine.has_room(cx.frame, cx.frame.callee());
    (is_usual && !matches!(Generator::claim(generator), Status::Running | Status::Finished)).then_some(generator)
}

slow! {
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
