//! Jumping and raising.

use srpy_compiler::Opcode as Bytecode;

use super::*;
use crate::exec::leave::Unwind;

pub(in crate::exec) fn for_jump(mode: u16) -> Handler {
    variant!(jump, mode; BACK)
}

fast! {
    fn nothing(cx) {
        cx.next()
    }

    fn jump<const M: u16>(cx) {
        if M & BACK != 0 && cx.vm().poll() { cx.pass(interrupt) } else { cx.target().execute() }
    }
}

slow! {
    fn push_handled(cx, vm) {
        let [exception] = operands(cx);
        vm.handled.extend(exception.downcast().map(Ref::own));
        Ok(complete(cx, StackRef::NULL))
    }

    fn pop_handled(cx, vm) {
        vm.handled.pop();
        Ok(cx.following().settle())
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
}
