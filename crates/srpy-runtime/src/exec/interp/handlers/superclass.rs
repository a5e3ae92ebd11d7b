//! `super().method`, without the proxy. The op that calls `super` does the work of the next op too.

use super::calls::specialize_and_call;
use super::prelude::*;
use crate::core::state::method_cache::class_word;
use crate::core::types::descriptor::Super;
use crate::core::types::function::Cell;
use crate::exec::helpers::specialize::call;
use crate::exec::ir::cache::SuperCache;
use crate::exec::ir::isa::{Call, LoadAttr, Opcode};
use crate::exec::ir::operand::Input;

/// The two arguments of `super`, given or implied.
///
/// # Safety
/// The call has two arguments, or else none and `cell` is a local.
#[inline(always)]
unsafe fn arguments<'a>(cx: &'a Slow<Call>, thread: &'a Thread, cell: u16) -> Option<(ValueRef<'a>, ValueRef<'a>)> {
    // SAFETY: the caller's promise.
    unsafe {
        if cx.operands().count != 1 {
            return Some((cx.operand(1), cx.operand(2)));
        }
        let class = cx.frame().peek(cell).view()?.downcast::<Cell>()?.payload().value.get(thread)?;
        Some((class, cx.frame().peek(0).view()?))
    }
}

/// Gives the op this handler, if it calls `super` for a method.
#[inline(always)]
pub fn specialize(cx: &mut Slow<Call>, vm: &Vm) -> Option<()> {
    if !cx.callable().is(Super::class()) || cx.mode() != 0 {
        return None;
    }
    // SAFETY: a call is never a frame's last op.
    let (next, fields) = unsafe { (cx.at().following().site(), cx.at().following().fields()) };
    let load = (next.opcode == Opcode::LoadAttr).then(|| LoadAttr::decode(fields))?;
    if !load.as_method || load.object != Input::Consumed(cx.callable_slot()) {
        return None;
    }
    let cell = match cx.shape().arguments {
        0 => call::class_cell(&cx.code().compiled)?,
        2 => 0,
        _ => return None,
    };
    // SAFETY: that has just been checked.
    let arguments = unsafe { arguments(cx, vm, cell) }?;
    let cache = call::super_method(vm, arguments, cx.code().names()[next.instruction.arg as usize].view(), cell)?;
    cx.site().feedback.last_seen.set(arguments.0.id());
    cx.specialize(call_super(), cache);
    Some(())
}

#[handler]
fn call_super(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    let SuperCache { cell, version, method } = cx.cache();
    let is_as_cached = |&(class, receiver): &(ValueRef<'_>, ValueRef<'_>)| {
        class.id() == cx.site().feedback.last_seen.get()
            && class_word(receiver).is_some_and(|it| it.version() == version.into())
    };
    // SAFETY: `specialize` has checked the shape of both ops, and the guard that rule 4 asks for comes first.
    unsafe {
        let arguments = (cx.callable().is(Super::class()) && !vm.frames.is_traced).then(|| arguments(&cx, vm, cell));
        let (_, receiver) = or_return!(arguments.flatten().filter(is_as_cached), specialize_and_call(cx, vm));
        let receiver = StackRef::new(receiver);
        cx.close_operands();
        cx.frame().put(cx.callable_slot(), StackRef::from_word(method));
        cx.frame().put(cx.callable_slot() + 1, receiver);
        Ok(Next::at(cx.at().following().following()))
    }
}
