//! `super().method`, without the proxy. The op that calls `super` does the work of the next op too.
//!
//! `x` has the frame's size, the local with the `__class__` cell, and the version of the receiver's class.
//! `y` is the method, which is deferred or immortal. The site has the class that the search started after.

use srpy_compiler::{LocalKind, Opcode as Bytecode};

use super::*;
use crate::core::types::descriptor::Super;
use crate::core::types::function::{Cell, Function};
use crate::core::types::native::NativeMethod;

/// The two arguments of `super`, given or implied.
#[inline(always)]
unsafe fn arguments_of_super<'a>(cx: Cx, cell: u16) -> Option<(ValueRef<'a>, ValueRef<'a>)> {
    if cx.op().c != 0 {
        return Some((cx.frame.view(cx.op().b + 1), cx.frame.view(cx.op().b + 2)));
    }
    let class = cx.frame.peek(cell).view()?.downcast::<Cell>()?.payload().value.get(cx.vm())?;
    Some((class, cx.frame.peek(0).view()?))
}

/// The op calls the class `super`.
pub(super) unsafe fn specialize_super(cx: Cx) -> Option<Handler> {
    let (op, next, compiled) = (cx.op(), cx.following(), &cx.frame.code().payload().compiled);
    let feeds_method =
        next.site().instruction.op == Bytecode::LoadMethod && next.op().mode == TEMP_B && next.op().b == op.b;
    let is_implied = op.c == 0 && compiled.signature.positional != 0 && compiled.locals[0].kind == LocalKind::Plain;
    if op.mode != 0 || !feeds_method || !(is_implied || op.c == 2) {
        return None;
    }
    let is_class_cell = |local: &srpy_compiler::Local| local.kind == LocalKind::Free && &*local.name == "__class__";
    let cell = if is_implied { compiled.locals.iter().rposition(is_class_cell)? } else { 0 };
    let (class, receiver) = arguments_of_super(cx, cell as u16)?;
    let searched = class_of(receiver).filter(|_| receiver.downcast::<Type>().is_none())?;
    let version = u32::try_from(searched.version()).ok().filter(|&version| version != 0)?;
    let method = searched.find_after(cx.vm(), class.downcast()?, next.name())?;
    let native = method.downcast::<NativeMethod>().filter(|method| searched.is_subclass(cx.vm(), method.owner.view()));
    if native.is_none() && !method.downcast::<Function>().is_some_and(Ref::is_deferred) {
        return None;
    }
    cx.set_cache((version as usize) << 32 | cell << 16 | usize::from(op.x as u16), method.word().uncounted().bits());
    cx.site().last_class.set(class.id());
    Some(call_super)
}

slow! {
    fn call_super(cx, vm) {
        let op = cx.op();
        let is_as_cached = |&(class, receiver): &(ValueRef<'_>, ValueRef<'_>)| {
            class.id() == cx.site().last_class.get() && class_of(receiver).is_some_and(|searched| searched.version() == (op.x >> 32) as u64)
        };
        let arguments = cx.b(0).is(Super::class()).then(|| arguments_of_super(cx, (op.x >> 16) as u16));
        let Some((_, receiver)) = arguments.flatten().filter(is_as_cached) else { return call_generally(cx.ip, cx.frame, vm) };
        let receiver = StackRef::new(receiver);
        (op.b..op.b + op.c + 1).for_each(|slot| cx.frame.take(slot).close());
        cx.frame.put(op.b, StackRef::from_word(Word::from_bits(op.y)));
        cx.frame.put(op.b + 1, receiver);
        Ok(cx.following().following().resume())
    }
}
