//! Putting the frame of a Python function above an op's, by moving the op's operands into it.

use stackref::checker::IS_CHECKED;

use super::*;
use crate::core::types::function::Function;
use crate::exec::stack::{EntryPoint, step_on};

/// The first slot and the number of the arguments of a call, with the receiver if there is one.
#[inline(always)]
pub(super) unsafe fn argument_slots(cx: Cx, mode: u16) -> (u16, u16) {
    let (after_callable, count) = (cx.op().b + 1, cx.op().c);
    match () {
        () if mode & METHOD == 0 => (after_callable, count),
        () if cx.frame.peek(after_callable).is_null() => (after_callable + 1, count),
        () => (after_callable, count + 1),
    }
}

/// The way into `function` at `callee`, if it takes exactly `count` positional arguments.
#[inline(always)]
pub(super) unsafe fn plain_entrance<'a>(
    cx: Cx,
    function: &Function,
    count: u16,
    callee: Frame,
) -> Option<&'a EntryPoint> {
    let vm = &*cx.vm();
    let entrance = vm.frames.known_entrance(&function.code.get(vm).unwrap_unchecked())?;
    (entrance.plain_arguments == count && vm.frames.has_room(cx.frame, callee)).then_some(entrance)
}

/// Moves `count` arguments from the slots at `first` to those at `to`, and perhaps some garbage after them.
#[inline(always)]
pub(super) unsafe fn move_arguments(cx: Cx, first: u16, count: u16, to: Frame) {
    let from = cx.frame.offset(first.into());
    (0..3).for_each(|slot| to.write(slot, from.read(slot)));
    let mut slot = 3;
    while slot < count {
        (0..2).for_each(|index| to.offset(slot.into()).write(index, from.offset(slot.into()).read(index)));
        slot = step_on(slot, 2);
    }
}

/// Runs a special method as the op itself, with the operand `b`, and `c` too if there are two `arguments`.
/// `method` is a heap word that is alive.
#[inline(always)]
pub(super) unsafe fn enter_special(cx: Cx, mode: u16, method: ValueRef<'_>, arguments: u16) -> Option<Step> {
    let function = method.downcast::<Function>().filter(|function| function.is_deferred() && !cx.vm().poll())?;
    let callee = cx.frame.offset(cx.lowered().frame_size.into());
    let entrance = plain_entrance(cx, &function, arguments, callee)?;
    let argument = |slot, temp_bit, constant_bit| match () {
        () if mode & constant_bit != 0 => StackRef::borrow(cx.constant()),
        () if mode & temp_bit != 0 => cx.frame.take(slot),
        () => cx.frame.peek(slot).lend(),
    };
    cx.frame.header().ip = cx.ip;
    callee.start(cx.frame, entrance.lowered, StackRef::borrow(function), 0);
    callee.clear(arguments, entrance.locals);
    callee.put(0, argument(cx.op().b, TEMP_B, CONST_B));
    if arguments == 2 {
        callee.put(1, argument(cx.op().c, TEMP_C, CONST_C));
    }
    Some(Cx { ip: entrance.first, frame: callee, ..cx }.execute())
}

/// Moves the arguments of a call to the parameters of `function`, after the first `reserved`, and fills in defaults.
/// Returns the first op, and the frame to start. If anything is amiss it changes nothing, and [`bind`] says what.
///
/// [`bind`]: crate::exec::bind
#[inline(always)]
pub(super) unsafe fn bind_by_moving(
    cx: Cx,
    vm: &mut Vm,
    function: &Function,
    reserved: u16,
) -> Option<(EntryPoint, Frame)> {
    let (op, (first, count)) = (cx.op(), argument_slots(cx, cx.op().mode));
    let (code, callee) = (function.code.get(cx.vm())?, cx.frame.offset((op.x as u16).into()));
    let (entrance, signature) = (vm.frames.entrance(code), code.compiled.signature);
    let (positional, named) = (signature.positional as u16, (signature.positional + signature.keyword_only) as u16);
    let names = if op.mode & KEYWORDS == 0 {
        &[]
    } else {
        cx.frame.view(first + count).downcast::<Tuple>()?.payload().as_slice()
    };
    let given = count.checked_sub(names.len() as u16)?;
    let moved = given.min(positional.checked_sub(reserved)?);
    if (moved < given && !signature.has_star_args)
        || code.compiled.has_namespace
        || !vm.frames.has_room(cx.frame, callee)
    {
        return None;
    }

    // Until nothing can fail, the callee's slots only have copies of ours.
    move_arguments(cx, first, moved, callee.offset(reserved.into()));
    let filled = reserved + moved;
    callee.clear(filled, entrance.locals);
    let parameters = &code.payload().local_names()[..named.into()];
    for (slot, name) in (first + given..).zip(names) {
        let index = parameters.iter().position(|parameter| parameter.view().word() == name.word())? as u16;
        if index < filled || u32::from(index) < signature.positional_only || !callee.peek(index).is_null() {
            return None;
        }
        callee.write(index, cx.frame.read(slot));
    }
    let defaults = function.defaults.get(cx.vm()).map_or(&[][..], |defaults| defaults.payload().as_slice());
    let default_of = |index: u16| match positional.checked_sub(index + 1) {
        Some(from_end) => defaults.get(defaults.len().checked_sub(usize::from(from_end) + 1)?).copied(),
        None => {
            function.keyword_defaults.get(cx.vm())?.payload().get_str(cx.vm(), parameters[usize::from(index)].view())
        }
    };
    let mut missing = smallvec::SmallVec::<[(u16, ValueRef<'_>); 8]>::new();
    for index in (filled..named).filter(|&index| callee.peek(index).is_null()) {
        missing.push((index, default_of(index)?));
    }

    if signature.has_star_args {
        let extra = (first + moved..first + given).map(|slot| cx.frame.take(slot).into_owned().unwrap_unchecked());
        callee.put(named, StackRef::steal(Tuple::new(extra).ok()?));
    }
    if signature.has_star_keywords {
        callee.put(named + u16::from(signature.has_star_args), StackRef::steal(Dict::new()));
    }
    missing.iter().for_each(|&(index, default)| callee.put(index, StackRef::new_scanned(default)));
    if op.mode & KEYWORDS != 0 && (IS_CHECKED || cx.frame.peek(first + count).is_counted()) {
        cx.frame.take(first + count).close();
    }
    Some((entrance, callee))
}
