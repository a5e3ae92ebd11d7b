//! Calls of Python code, and returns. A call pushes a frame and goes on there, without recursing in Rust.

use stackref::checker::{self, IS_CHECKED};

use super::*;
use crate::core::object::class::TypeFlag;
use crate::core::types::function::{BoundMethod, Function};
use crate::core::types::native::NativeFunction;
use crate::core::types::object::Instance;
use crate::exec::op::Lowered;
use crate::exec::stack;
use crate::exec::stack::{EntryPoint, flag};

/// Above the frame's size, `x` has the version of the class that a call instantiates.
const VERSION_SHIFT: u32 = 16;

pub(in crate::exec) fn for_return(mode: u16) -> Handler {
    variant!(return_value, mode; TEMP_B CONST_B)
}

#[inline(always)]
pub(super) unsafe fn arguments<'a>(cx: Cx) -> Args<'a> {
    let (first, count) = argument_slots(cx, cx.op().mode);
    let names = if cx.op().mode & KEYWORDS != 0 { cx.frame.view(first + count).downcast() } else { None };
    Args::with_keywords(cx.frame.views(first, count.into()), names)
}

/// Consumes the operands of a call, which are all in their slots.
#[inline(always)]
pub(super) unsafe fn close_operands(cx: Cx) {
    let op = cx.op();
    let count = 1 + op.c + u16::from(op.mode & METHOD != 0) + u16::from(op.mode & KEYWORDS != 0);
    (op.b..op.b + count).rev().for_each(|slot| cx.frame.take(slot).close());
}

#[inline(always)]
pub(super) unsafe fn finish_call(cx: Cx, result: Value) -> Resume {
    close_operands(cx);
    leave::deliver(cx.op(), cx.frame, StackRef::steal(result));
    cx.following().settle()
}

#[inline(always)]
unsafe fn callee_of(cx: Cx) -> Frame {
    cx.frame.offset((cx.op().x as u16).into())
}

/// Moves the arguments of a call to the parameters of `function` after the first. See [`bind_by_moving`].
#[inline(always)]
unsafe fn bind_after_receiver<'a>(cx: Cx, vm: &mut Vm, function: &Function) -> Option<&'a Lowered> {
    #[inline(never)]
    unsafe fn bind_any<'a>(ip: *mut Op, frame: Frame, vm: &mut Vm, function: &Function) -> Option<&'a Lowered> {
        let cx = Cx { ip, frame, vm, spare: Spare::uninit() };
        Some(&*bind_by_moving(cx, cx.vm(), function, 1)?.0.lowered)
    }
    let ((first, count), callee) = (argument_slots(cx, cx.op().mode), callee_of(cx));
    let Some(&entrance) = plain_entrance(cx, function, count + 1, callee).filter(|_| cx.op().mode & KEYWORDS == 0)
    else {
        return bind_any(cx.ip, cx.frame, vm, function);
    };
    move_arguments(cx, first, count, callee.offset(1));
    callee.clear(count + 1, entrance.locals);
    Some(&*entrance.lowered)
}

/// Makes a return value heap-safe, if that takes no call. A local gives its own reference away.
#[inline(always)]
unsafe fn returned_inline<'a>(cx: Cx, mode: u16) -> Option<StackRef<'a>> {
    if mode & CONST_B == 0 && cx.frame.peek(cx.op().b).is_counted() {
        return Some(cx.frame.replace(cx.op().b, StackRef::NULL));
    }
    let result = StackRef::new_scanned_inline(cx.b(mode))?;
    if mode & TEMP_B != 0 {
        cx.frame.close_uncounted(cx.op().b);
    }
    Some(result)
}

/// How many locals beyond its arguments the callee of `call_known` may have.
const KNOWN_LOCALS: u16 = 8;

fast! {
    /// A call that has seen one code object. Above the frame's size, `x` has that code's id. `y` is its lowering.
    /// `COUNT` arguments follow the callable, after a null if `FIRST` is 2.
    fn call_known<const FIRST: u16, const COUNT: u16, const M: u16>(cx) {
        let (op, vm) = (cx.op(), cx.vm());
        let (operands, callee) = (cx.frame.offset(op.b.into()), callee_of(cx));
        let function = or_pass!(operands.view(0).downcast::<Function>(), cx => call_any);
        let is_known = function.code.get(vm).unwrap_unchecked().key.id == (op.x >> VERSION_SHIFT) as u64;
        if !is_known || (M & METHOD != 0 && operands.peek(1).is_null() != (FIRST == 2)) || !vm.frames.has_room(cx.frame, callee) {
            return cx.pass(call_any);
        }
        if vm.poll() {
            return cx.pass(interrupt);
        }
        let lowered = &*std::ptr::with_exposed_provenance::<Lowered>(op.y);
        cx.frame.header().ip = cx.ip;
        callee.start(cx.frame, lowered, operands.take(0), 0);
        (0..COUNT).for_each(|slot| callee.write(slot, operands.read(FIRST + slot)));
        callee.clear(COUNT, COUNT);
        callee.clear(COUNT + KNOWN_LOCALS / 2, COUNT);
        Cx { ip: lowered.ops.as_ptr().cast_mut().cast(), frame: callee, ..cx }.execute()
    }

    fn call_function<const M: u16>(cx) {
        let function = or_pass!(cx.b(M).downcast::<Function>(), cx => call_any);
        let ((first, count), callee) = (argument_slots(cx, M), callee_of(cx));
        let entrance = or_pass!(plain_entrance(cx, &function, count, callee), cx => call_any);
        if cx.vm().poll() {
            return cx.pass(interrupt);
        }
        cx.frame.header().ip = cx.ip;
        callee.start(cx.frame, entrance.lowered, cx.frame.take(cx.op().b), 0);
        move_arguments(cx, first, count, callee);
        callee.clear(count, entrance.locals);
        Cx { ip: entrance.first, frame: callee, ..cx }.execute()
    }

    /// A bound method that something else keeps, such as a local, with plain arguments.
    fn call_kept_method<const M: u16>(cx) {
        let method = cx.b(M).downcast::<BoundMethod>().filter(|_| !cx.frame.peek(cx.op().b).is_counted());
        let method = or_pass!(method, cx => call_bound_method).payload();
        let function = method.function.view().downcast::<Function>().filter(|function| function.is_deferred());
        let function = or_pass!(function, cx => call_bound_method);
        let ((first, count), callee) = (argument_slots(cx, M), callee_of(cx));
        let entrance = or_pass!(plain_entrance(cx, &function, count + 1, callee), cx => call_bound_method);
        if cx.vm().poll() {
            return cx.pass(interrupt);
        }
        callee.put(0, or_pass!(StackRef::new_scanned_inline(method.receiver.view()), cx => call_bound_method));
        move_arguments(cx, first, count, callee.offset(1));
        callee.clear(count + 1, entrance.locals);
        let function = StackRef::from_word(function.word().uncounted());
        cx.frame.close_uncounted(cx.op().b);
        cx.frame.header().ip = cx.ip;
        callee.start(cx.frame, entrance.lowered, function, 0);
        Cx { ip: entrance.first, frame: callee, ..cx }.execute()
    }

    /// A call that leaves the last of a function's plain parameters to their defaults. It caches as `call_known` does.
    fn call_with_defaults<const M: u16>(cx) {
        let (function, vm) = (or_pass!(cx.b(M).downcast::<Function>(), cx => call_any), &*cx.vm());
        let ((first, count), callee) = (argument_slots(cx, M), callee_of(cx));
        let code = function.code.get(vm).unwrap_unchecked();
        let entrance = match code.key.id == (cx.op().x >> VERSION_SHIFT) as u64 {
            true => (*std::ptr::with_exposed_provenance::<Lowered>(cx.op().y)).entrance(),
            false => *or_pass!(vm.frames.known_entrance(&code), cx => call_any),
        };
        let defaults = function.payload().defaults.get(vm).map_or(&[][..], |defaults| defaults.payload().as_slice());
        let skipped = entrance.plain_arguments.checked_sub(count).and_then(|missing| defaults.len().checked_sub(missing.into()));
        let skipped = skipped.filter(|_| entrance.plain_arguments != u16::MAX && vm.frames.has_room(cx.frame, callee));
        let defaults = defaults.get_unchecked(or_pass!(skipped, cx => call_any)..);
        if vm.poll() {
            return cx.pass(interrupt);
        }
        move_arguments(cx, first, count, callee);
        callee.clear(count, entrance.locals);
        for (index, default) in defaults.iter().enumerate() {
            let Some(value) = StackRef::from_heap_inline(default.word()) else { return cx.pass(call_with_foreign_default) };
            callee.offset(usize::from(count) + index).put(0, value);
        }
        cx.frame.header().ip = cx.ip;
        callee.start(cx.frame, entrance.lowered, cx.frame.take(cx.op().b), 0);
        Cx { ip: entrance.first, frame: callee, ..cx }.execute()
    }

    /// Takes back the defaults that `call_with_defaults` has filled in, which end at a null.
    fn call_with_foreign_default(cx) {
        let mut default = callee_of(cx).offset(argument_slots(cx, cx.op().mode).1.into());
        while !default.peek(0).is_null() {
            // The tuple has it too, so this is not the last reference.
            std::mem::forget(default.take(0).close_inline());
            default = default.offset(1);
        }
        cx.pass(call_binding)
    }

    /// The frame has `c` locals.
    fn return_value<const M: u16>(cx) {
        let header = cx.frame.header();
        let initializes = M & CONST_B != 0 && header.flags == flag::INIT && cx.b(M).is_none();
        if header.flags != 0 && !initializes {
            return cx.pass(return_specially);
        }
        let mut result = or_pass!(returned_inline(cx, M), cx => return_specially);
        for slot in 0..cx.op().c {
            if IS_CHECKED || cx.frame.peek(slot).is_counted() {
                if let Err(last) = cx.frame.take(slot).close_inline() {
                    last.into_stored();
                    return cx.pass_with(return_spare, result);
                }
                cx.frame.put(slot, StackRef::NULL);
            }
        }
        if let Err(last) = StackRef::from_stored(header.function).close_inline() {
            last.into_stored();
            return cx.pass_with(return_spare, result);
        }
        if initializes {
            std::mem::forget(std::mem::replace(&mut result, StackRef::from_stored(header.instance)));
        }
        checker::exit_frame(Some(&result));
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
    let is_plain = !class.has_flag(Type::ABSTRACT)
        && std::ptr::eq(class.layout.payload, Instance::definition())
        && constructor.home.as_ref().is_some_and(|home| home.view().is(Instance::class()))
        && is_called_as_type(vm, class);
    Some((vm.lookup(&class, name!("__init__")).filter(|_| is_plain)?.downcast().ok()?, version))
}

/// Whether the metaclass leaves `type.__call__` alone.
#[inline(always)]
fn is_called_as_type(vm: &mut Vm, class: Ref<'_, Type>) -> bool {
    class.class().has_type_flag(vm, TypeFlag::CallsAsType)
}

/// Starts a call of any kind. It gives the result, or else the frame that it has pushed, which borrows nothing.
#[inline(always)]
unsafe fn start_call(vm: &mut Vm, callable: ValueRef<'_>, args: Args<'_>) -> PyResult<Result<Value, Resume>> {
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
        let instance = StackRef::steal(class.instance_blueprint().build(Instance));
        let receiver = instance.view().unwrap_unchecked();
        let (ip, frame) = args.prepend(receiver, |args| stack::push_call(vm, initializer.view(), args, flag::INIT))?;
        frame.header().instance = instance.into_stored();
        return Ok(Err((ip, frame)));
    }
    vm.call_with(callable, args).map(Ok)
}

unsafe fn cache_code(cx: Cx, id: u64, entrance: EntryPoint) {
    cx.set_cache(usize::from(cx.op().x as u16) | (id as usize) << VERSION_SHIFT, entrance.lowered.expose_provenance());
}

/// The handler for a call that passes just the arguments that the code with this `id` takes.
unsafe fn specialize_plain_call(cx: Cx, id: u64, entrance: EntryPoint) -> Handler {
    let (op, site, (first, count)) = (cx.op(), cx.site(), argument_slots(cx, cx.op().mode));
    if site.last_class.replace(id as usize) != id as usize {
        site.misses.set(site.misses.get().saturating_add(1));
    }
    macro_rules! by_count {
        ($first:literal, $mode:expr) => {
            [
                call_known::<$first, 0, { $mode }>,
                call_known::<$first, 1, { $mode }>,
                call_known::<$first, 2, { $mode }>,
                call_known::<$first, 3, { $mode }>,
                call_known::<$first, 4, { $mode }>,
            ]
        };
    }
    let handlers: [Handler; 5] = match (op.mode & METHOD, first - op.b) {
        (0, _) => by_count!(1, 0),
        (_, 1) => by_count!(1, METHOD),
        _ => by_count!(2, METHOD),
    };
    match handlers.get(usize::from(count)).filter(|_| site.misses.get() <= 1 && entrance.locals <= count + KNOWN_LOCALS)
    {
        Some(&handler) => {
            cache_code(cx, id, entrance);
            handler
        }
        None => variant!(call_function, op.mode; METHOD),
    }
}

/// Picks the op's handler for the next time.
#[inline(always)]
unsafe fn specialize_call(cx: Cx, vm: &mut Vm, callable: ValueRef<'_>) -> Handler {
    let op = cx.op();
    if let Some(function) = callable.downcast::<Function>() {
        let code = function.code(cx.vm());
        let entrance = vm.frames.entrance(code);
        let is_plain = op.mode & KEYWORDS == 0 && entrance.plain_arguments == argument_slots(cx, op.mode).1;
        return if is_plain {
            specialize_plain_call(cx, code.key.id, entrance)
        } else if op.mode & KEYWORDS == 0 && entrance.plain_arguments != u16::MAX {
            cache_code(cx, code.key.id, entrance);
            variant!(call_with_defaults, op.mode; METHOD)
        } else {
            call_binding
        };
    }
    if callable.downcast::<BoundMethod>().is_some() {
        return if op.mode & KEYWORDS == 0 { variant!(call_kept_method, op.mode; METHOD) } else { call_bound_method };
    }
    let Some(class) = callable.downcast::<Type>().filter(|class| class.builtin_definition().is_none()) else {
        return specialize_native_call(cx, vm, callable);
    };
    match plain_initializer(vm, class).filter(|(function, version)| function.view().is_deferred() && *version != 0) {
        Some((function, version)) => {
            let sized_version = usize::from(op.x as u16) | (version as usize) << VERSION_SHIFT;
            cx.set_cache(sized_version, function.view().word().uncounted().bits());
            call_class
        }
        None => call_other,
    }
}

#[inline(never)]
pub(super) unsafe fn call_generally(ip: *mut Op, frame: Frame, vm: &mut Vm) -> PyResult<Resume> {
    vm.check_interrupts()?;
    let cx = Cx { ip, frame, vm, spare: Spare::uninit() };
    cx.set_handler(specialize_call(cx, cx.vm(), cx.b(0)));
    Ok(match start_call(cx.vm(), cx.b(0), arguments(cx))? {
        Ok(result) => finish_call(cx, result),
        Err(callee) => {
            close_operands(cx);
            callee
        }
    })
}

slow! {
    fn call_any(cx, vm) {
        call_generally(cx.ip, cx.frame, vm)
    }

    /// A call that has keywords, or leaves parameters to their defaults.
    fn call_binding(cx, vm) {
        vm.check_interrupts()?;
        let bound = cx.b(0).downcast::<Function>().and_then(|function| bind_by_moving(cx, vm, &function, 0));
        let Some((entrance, callee)) = bound else { return call_generally(cx.ip, cx.frame, vm) };
        callee.start(cx.frame, entrance.lowered, cx.frame.take(cx.op().b), 0);
        Ok((entrance.first, callee))
    }

    fn call_bound_method(cx, vm) {
        vm.check_interrupts()?;
        let bound = cx.b(0).downcast::<BoundMethod>().map(Ref::payload).and_then(|method| {
            Some((method, bind_after_receiver(cx, vm, &*method.function.view().downcast::<Function>()?)?))
        });
        let Some((method, lowered)) = bound else { return call_generally(cx.ip, cx.frame, vm) };
        let callee = callee_of(cx);
        callee.put(0, StackRef::new_scanned(method.receiver.view()));
        callee.start(cx.frame, lowered, StackRef::new_scanned(method.function.view()), 0);
        cx.frame.take(cx.op().b).close();
        Ok((lowered.entrance().first, callee))
    }

    /// `y` is the class's `__init__`, which is deferred.
    fn call_class(cx, vm) {
        vm.check_interrupts()?;
        let (op, callee) = (cx.op(), callee_of(cx));
        let class = cx.b(0).downcast::<Type>().filter(|class| class.version() == (op.x >> VERSION_SHIFT) as u64);
        let Some(class) = class.filter(|&class| !class.has_flag(Type::ABSTRACT) && is_called_as_type(vm, class)) else {
            return call_generally(cx.ip, cx.frame, vm);
        };
        let initializer = Ref::<Function>::from_word(Word::from_bits(op.y));
        let Some(lowered) = bind_after_receiver(cx, vm, &initializer) else { return call_generally(cx.ip, cx.frame, vm) };
        let instance = StackRef::steal(class.instance_blueprint().build(Instance));
        callee.start(cx.frame, lowered, StackRef::borrow(initializer), flag::INIT);
        callee.put(0, instance.lend());
        callee.header().instance = instance.into_stored();
        cx.frame.take(op.b).close();
        Ok((lowered.entrance().first, callee))
    }

    fn call_unpacked(cx, vm) {
        vm.check_interrupts()?;
        let b = cx.op().b;
        let (positional, keywords) = (cx.frame.view(b + 1), cx.frame.view(b + 2));
        let has_keywords = keywords.downcast::<Dict>().is_some_and(|keywords| keywords.len(vm) != 0);
        let started = match positional.downcast_slotless::<Tuple>().filter(|_| !has_keywords) {
            Some(positional) => start_unpacked(vm, cx.b(0), Args::new(positional.as_slice()))?,
            None => {
                let unpacked = semantics::unpack_arguments(vm, cx.b(0), positional, keywords)?;
                start_unpacked(vm, cx.b(0), unpacked.args())?
            }
        };
        Ok(match started {
            Ok(result) => complete(cx, StackRef::steal(result)),
            Err(callee) => {
                (b..b + 3).for_each(|slot| cx.frame.take(slot).close());
                callee
            }
        })
    }

    fn return_specially(cx, vm) {
        let op = cx.op();
        let result = match returned_inline(cx, op.mode) {
            Some(result) => result,
            None if op.mode & TEMP_B != 0 => cx.frame.take(op.b).make_heap_safe(),
            None => StackRef::new(cx.b(op.mode)),
        };
        Ok(leave::return_from(vm, cx.frame, result))
    }

    fn return_spare(cx, vm) {
        Ok(leave::return_from(vm, cx.frame, cx.take_spare()))
    }
}

#[inline(never)]
unsafe fn start_unpacked(vm: &mut Vm, callable: ValueRef<'_>, args: Args<'_>) -> PyResult<Result<Value, Resume>> {
    start_call(vm, callable, args)
}
