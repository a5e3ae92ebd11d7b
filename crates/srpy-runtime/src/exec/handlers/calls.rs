//! Calls and returns. A call to Python code pushes a frame and goes on there, without recursing in Rust.

use super::*;
use crate::exec::stack::{self, Entrance, flag};
use crate::types::function::{BoundMethod, Function};
use crate::types::native::{NativeFunction, NativeMethod};
use crate::types::object::Instance;

/// Above the frame's size, `x` has the version of the class that a call instantiates.
const VERSION_SHIFT: u32 = 16;

pub(in crate::exec) fn for_return(mode: u16) -> Handler {
    variant!(return_value, mode; TEMP_B CONST_B)
}

/// The first slot and the number of the arguments, with the receiver if there is one.
#[inline(always)]
unsafe fn argument_slots(cx: Cx, mode: u16) -> (u16, u16) {
    let (after_callable, count) = (cx.op().b + 1, cx.op().c);
    match () {
        () if mode & METHOD == 0 => (after_callable, count),
        () if cx.frame.peek(after_callable).is_null() => (after_callable + 1, count),
        () => (after_callable, count + 1),
    }
}

#[inline(always)]
unsafe fn arguments<'a>(cx: Cx) -> Args<'a> {
    let (first, count) = argument_slots(cx, cx.op().mode);
    let names = if cx.op().mode & KEYWORDS != 0 { cx.frame.view(first + count).downcast() } else { None };
    Args::with_keywords(cx.frame.views(first, count.into()), names)
}

/// Consumes the operands of a call, which are all in their slots.
#[inline(always)]
unsafe fn close_operands(cx: Cx, args: Args<'_>) {
    let (first, count) = argument_slots(cx, cx.op().mode);
    (first..first + count + u16::from(args.names.is_some())).for_each(|slot| cx.frame.take(slot).close());
    cx.frame.take(cx.op().b).close();
}

#[inline(always)]
unsafe fn finish_call(cx: Cx, args: Args<'_>, result: Value) -> Resume {
    close_operands(cx, args);
    leave::deliver(cx.op(), cx.frame, StackRef::steal(result));
    cx.following().settle()
}

/// The way into `function`, and the place for its frame, if it takes exactly `count` positional arguments.
#[inline(always)]
unsafe fn plain_entrance<'a>(cx: Cx, function: Ref<'_, Function>, count: u16) -> Option<(&'a Entrance, Frame)> {
    let (vm, callee) = (&*cx.vm(), cx.frame.offset((cx.op().x as u16).into()));
    let entrance = vm.machine.known_entrance(&function.code.get(vm).unwrap_unchecked())?;
    (entrance.plain_arguments == count && vm.machine.has_room(cx.frame, callee)).then_some((entrance, callee))
}

/// Moves `count` arguments from the slots at `first` to those at `to`, and perhaps some garbage after them.
#[inline(always)]
unsafe fn move_arguments(cx: Cx, first: u16, count: u16, to: Frame) {
    let from = cx.frame.offset(first.into());
    (0..3).for_each(|slot| to.set_word(slot, from.word(slot)));
    let mut slot = 3;
    while slot < count {
        to.set_word(slot, from.word(slot));
        slot += 1;
    }
}

/// Makes a return value heap-safe, if that takes no call. A local gives its own reference away.
#[inline(always)]
unsafe fn returned_inline<'a>(cx: Cx, mode: u16) -> Option<StackRef<'a>> {
    let word = cx.b(mode).word();
    if mode & CONST_B == 0 && word.is_counted() {
        return Some(cx.frame.replace(cx.op().b, StackRef::NULL));
    }
    StackRef::new_scanned_inline(cx.b(mode))
}

fast! {
    fn call_function<const M: u16>(cx) {
        let function = or_pass!(cx.b(M).downcast::<Function>(), cx => call_any);
        let (first, count) = argument_slots(cx, M);
        let (entrance, callee) = or_pass!(plain_entrance(cx, function, count), cx => call_any);
        if cx.vm().poll() {
            return cx.pass(interrupt);
        }
        cx.frame.header().ip = cx.ip;
        callee.start(cx.frame, entrance.lowered, cx.frame.take(cx.op().b), 0);
        move_arguments(cx, first, count, callee);
        callee.clear(count, entrance.locals);
        Cx { ip: entrance.first, frame: callee, ..cx }.execute()
    }

    /// The frame has `c` locals.
    fn return_value<const M: u16>(cx) {
        let header = cx.frame.header();
        if header.flags != 0 {
            return cx.pass(return_specially);
        }
        let result = or_pass!(returned_inline(cx, M), cx => return_specially);
        for slot in 0..cx.op().c {
            if cx.frame.peek(slot).is_counted() {
                if let Err(last) = cx.frame.take(slot).close_inline() {
                    std::mem::forget(last);
                    return cx.pass_with(return_spare, result);
                }
                cx.frame.put(slot, StackRef::NULL);
            }
        }
        if let Err(last) = StackRef::from_word(header.function).close_inline() {
            std::mem::forget(last);
            return cx.pass_with(return_spare, result);
        }
        let caller = Cx { ip: header.caller.header().ip, frame: header.caller, ..cx };
        match caller.op().mode {
            mode if mode & DISCARD != 0 => caller.following().execute_closing(result),
            mode => caller.finish(mode & LOCAL, result),
        }
    }
}

/// The `__init__` of a class whose instantiation only allocates and calls that.
unsafe fn plain_initializer(vm: &mut Vm, class: Ref<'_, Type>) -> Option<(Owned<Function>, u64)> {
    let version = class.version();
    let constructor = vm.lookup(&class, name!("__new__"))?.downcast::<NativeFunction>().ok()?;
    let is_plain = class.is_exactly::<Type>()
        && !class.has_flag(Type::ABSTRACT)
        && std::ptr::eq(class.layout.payload, Instance::definition())
        && constructor.home.as_ref().is_some_and(|home| home.view().is(Instance::class()));
    Some((vm.lookup(&class, name!("__init__")).filter(|_| is_plain)?.downcast().ok()?, version))
}

/// Starts a call of any kind. It gives the result, or else the frame that it has pushed, which borrows nothing.
#[inline(always)]
unsafe fn start_call(vm: &mut Vm, callable: Obj<'_>, args: Args<'_>) -> PyResult<Result<Value, Resume>> {
    let bound = callable.downcast::<BoundMethod>().map(Ref::payload);
    if let Some(function) = bound.map_or(callable, |method| method.function.view()).downcast::<Function>() {
        return Ok(Err(match bound {
            Some(method) => args.prepend(method.receiver.view(), |args| stack::push_call(vm, function, args, 0))?,
            None => stack::push_call(vm, function, args, 0)?,
        }));
    }
    if let Some(class) = callable.downcast::<Type>().filter(|class| class.builtin_definition().is_none())
        && let Some((initializer, _)) = plain_initializer(vm, class)
    {
        let instance = class.instance_blueprint().build(Instance);
        let (ip, frame) =
            args.prepend(instance.any(), |args| stack::push_call(vm, initializer.view(), args, flag::INIT))?;
        frame.header().subject = instance.into_word();
        return Ok(Err((ip, frame)));
    }
    vm.call_with(callable, args).map(Ok)
}

/// Picks the op's handler for the next time.
#[inline(always)]
unsafe fn specialize_call(cx: Cx, vm: &mut Vm, callable: Obj<'_>) -> Handler {
    let op = cx.op();
    if callable.downcast::<NativeFunction>().is_some() {
        return call_native_function;
    }
    if callable.downcast::<NativeMethod>().is_some() {
        return call_native_method;
    }
    if op.mode & KEYWORDS != 0 {
        return call_any;
    }
    if callable.downcast::<Function>().is_some() {
        return variant!(call_function, op.mode; METHOD);
    }
    let initializer = callable
        .downcast::<Type>()
        .filter(|class| class.builtin_definition().is_none())
        .and_then(|class| plain_initializer(vm, class));
    match initializer.filter(|(function, version)| function.view().is_deferred() && *version != 0) {
        Some((function, version)) => {
            let sized_version = usize::from(op.x as u16) | (version as usize) << VERSION_SHIFT;
            cx.set_cache(sized_version, function.view().word().uncounted().bits());
            call_class
        }
        None => call_any,
    }
}

#[inline(never)]
unsafe fn call_generally(cx: Cx, vm: &mut Vm) -> PyResult<Resume> {
    vm.check_interrupts()?;
    let (callable, args) = (cx.b(0), arguments(cx));
    cx.set_handler(specialize_call(cx, vm, callable));
    Ok(start_call(vm, callable, args)?.map_or_else(
        |callee| {
            close_operands(cx, args);
            callee
        },
        |result| finish_call(cx, args, result),
    ))
}

slow! {
    fn call_any(cx, vm) {
        call_generally(cx, vm)
    }

    fn call_native_function(cx, vm) {
        let Some(function) = cx.b(0).downcast::<NativeFunction>() else { return call_generally(cx, vm) };
        let args = arguments(cx);
        Ok(finish_call(cx, args, function.call(vm, args)?))
    }

    fn call_native_method(cx, vm) {
        // The method suits a receiver that came with it.
        let came_with_receiver = cx.op().mode & METHOD != 0 && !cx.frame.peek(cx.op().b + 1).is_null();
        let Some(method) = cx.b(0).downcast::<NativeMethod>().filter(|_| came_with_receiver) else { return call_generally(cx, vm) };
        let args = arguments(cx);
        Ok(finish_call(cx, args, (method.def.call)(vm, args.values, args.names)?))
    }

    /// `y` is the class's `__init__`, which is deferred.
    fn call_class(cx, vm) {
        let (op, (first, count)) = (cx.op(), argument_slots(cx, cx.op().mode));
        let class = cx.b(0).downcast::<Type>().filter(|class| class.version() == (op.x >> VERSION_SHIFT) as u64);
        let initializer = Word::from_bits(op.y);
        let Some((class, (entrance, callee))) = class.and_then(|class| Some((class, plain_entrance(cx, Ref::from_word(initializer), count + 1)?))) else {
            return call_generally(cx, vm);
        };
        let instance = StackRef::steal(class.instance_blueprint().build(Instance));
        callee.start(cx.frame, entrance.lowered, StackRef::from_word(initializer), flag::INIT);
        callee.put(0, instance.lend());
        callee.header().subject = instance.into_word();
        move_arguments(cx, first, count, callee.offset(1));
        callee.clear(count + 1, entrance.locals);
        cx.frame.take(op.b).close();
        Ok((entrance.first, callee))
    }

    fn call_unpacked(cx, vm) {
        vm.check_interrupts()?;
        let b = cx.op().b;
        let unpacked = semantics::unpack_arguments(vm, cx.b(0), cx.frame.view(b + 1), cx.frame.view(b + 2))?;
        let started = start_call(vm, cx.b(0), unpacked.args())?;
        drop(unpacked);
        Ok(started.map_or_else(
            |callee| {
                (b..b + 3).for_each(|slot| cx.frame.take(slot).close());
                callee
            },
            |result| complete(cx, StackRef::steal(result)),
        ))
    }

    fn return_specially(cx, vm) {
        let op = cx.op();
        let result = if op.mode & TEMP_B != 0 && cx.frame.peek(op.b).is_counted() { cx.frame.take(op.b) } else { StackRef::new_scanned(cx.b(op.mode)) };
        Ok(leave::return_from(vm, cx.frame, result))
    }

    fn return_spare(cx, vm) {
        Ok(leave::return_from(vm, cx.frame, cx.take_spare()))
    }
}
