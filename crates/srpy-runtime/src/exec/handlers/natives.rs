//! Calls of native code. The few built-ins that programs call most run in the handler itself.
//!
//! An op that has such a handler keeps the address of the built-in's definition in `y`.

use stackref::checker::IS_CHECKED;

use super::*;
use crate::core::object::native::NativeDef;
use crate::core::types::descriptor::Super;
use crate::core::types::function::{BoundMethod, Function};
use crate::core::types::native::{NativeFunction, NativeMethod};

fn address_of(definition: &'static NativeDef) -> usize {
    std::ptr::from_ref(definition).expose_provenance()
}

unsafe fn for_few_arguments(cx: Cx, is_method: bool) -> Option<Handler> {
    let (op, (first, count)) = (cx.op(), argument_slots(cx, cx.op().mode));
    macro_rules! by_count {
        ($method:literal, $first:literal) => {
            [call_native::<$method, $first, 1>, call_native::<$method, $first, 2>, call_native::<$method, $first, 3>]
        };
    }
    let handlers: [Handler; 3] = match (is_method, op.mode & (METHOD | KEYWORDS), first - op.b) {
        (false, 0, _) => by_count!(false, 1),
        (false, METHOD, 2) => by_count!(false, 2),
        (true, METHOD, 1) => by_count!(true, 1),
        _ => return None,
    };
    handlers.get(usize::from(count).checked_sub(1)?).copied()
}

pub(super) unsafe fn specialize_native_call(cx: Cx, vm: &mut Vm, callable: ValueRef<'_>) -> Handler {
    let op = cx.op();
    let shape = (op.mode & (METHOD | KEYWORDS | DISCARD), op.c);
    if let Some(function) = callable.downcast::<NativeFunction>() {
        cx.set_cache(op.x, address_of(function.def));
        let is_builtin = function.home.as_ref().is_some_and(|home| home.view().is(name!("builtins")));
        return match (is_builtin, function.def.name, shape) {
            (true, "len", (0, 1)) => variant!(call_len, op.mode; LOCAL),
            (true, "isinstance", (0, 2)) => call_isinstance,
            _ if function.receiver.is_some() && op.mode & KEYWORDS == 0 && op.c == 1 => {
                variant!(call_bound_native, op.mode; METHOD)
            }
            _ if function.receiver.is_none() => for_few_arguments(cx, false).unwrap_or(call_native_function),
            _ => call_native_function,
        };
    }
    if let Some(method) = callable.downcast::<NativeMethod>() {
        cx.set_cache(op.x, address_of(method.def));
        let owner = method.owner.view();
        return match (method.def.name, shape) {
            ("append", (mode, 1)) if mode == METHOD | DISCARD && owner.is(List::class()) => call_append,
            ("get", (METHOD, 1)) if owner.is(Dict::class()) => call_dict_get::<1>,
            ("get", (METHOD, 2)) if owner.is(Dict::class()) => call_dict_get::<2>,
            _ => for_few_arguments(cx, true).unwrap_or(call_native_method),
        };
    }
    if callable.is(Super::class())
        && let Some(handler) = specialize_super(cx)
    {
        return handler;
    }
    // `type(x)` is no instantiation.
    let class = callable.downcast::<Type>().filter(|class| !class.is(Type::class()) && op.mode & METHOD == 0);
    let constructor = class.and_then(|class| vm.lookup(&class, name!("__new__"))?.downcast::<NativeFunction>().ok());
    match constructor.filter(|constructor| constructor.receiver.is_none()).zip(class) {
        Some((constructor, class)) => {
            cx.set_cache(usize::from(op.x as u16) | class.id() << 16, address_of(constructor.def));
            call_builtin_class
        }
        None if callable.is(Type::class()) && shape == (0, 1) => {
            cx.set_cache(op.x, callable.word().uncounted().bits());
            variant!(call_type, op.mode; LOCAL)
        }
        None => call_other,
    }
}

#[inline(always)]
unsafe fn is_cached_function(cx: Cx) -> bool {
    cx.b(0).downcast::<NativeFunction>().is_some_and(|function| address_of(function.def) == cx.op().y)
}

#[inline(always)]
unsafe fn receiver_of_cached_method<'a>(cx: Cx) -> Option<ValueRef<'a>> {
    cx.b(0).downcast::<NativeMethod>().filter(|method| address_of(method.def) == cx.op().y)?;
    cx.frame.peek(cx.op().b + 1).view()
}

#[inline(always)]
unsafe fn receiver_of_get<'a>(cx: Cx) -> Option<Ref<'a, Dict>> {
    receiver_of_cached_method(cx)?.downcast()
}

/// Ends a call that has `count` slots of operands.
#[inline(always)]
unsafe fn finish_call_inline(cx: Cx, count: u16, result: StackRef<'_>) -> Step {
    let operands = cx.frame.offset(cx.op().b.into());
    for slot in (0..count).rev() {
        if IS_CHECKED || operands.peek(slot).is_counted() {
            if let Err(last) = operands.take(slot).close_inline() {
                last.into_stored();
                return cx.pass_with(finish_call_with_spare, result);
            }
            operands.put(slot, StackRef::NULL);
        }
    }
    cx.store_then(cx.op().mode, result, cx.following())
}

fast! {
    fn call_isinstance(cx) {
        let (object, class) = (cx.frame.view(cx.op().b + 1), cx.frame.view(cx.op().b + 2));
        let verdict = is_cached_function(cx).then(|| cx.vm().try_isinstance_fast(object, class)).flatten();
        finish_call_inline(cx, 3, StackRef::from_word(Ref::bool(or_pass!(verdict, cx => call_isinstance_any)).word()))
    }

    fn call_dict_get<const COUNT: u16>(cx) {
        let operands = cx.frame.offset(cx.op().b.into());
        let found = receiver_of_get(cx).and_then(|dict| dict.payload().try_find_fast(cx.vm(), operands.view(2)));
        let result = match or_pass!(found, cx => call_dict_get_any::<COUNT>) {
            Some(value) => match StackRef::from_heap_inline(value.word()) {
                None => return cx.pass_with(finish_foreign_get::<COUNT>, StackRef::from_word(value.word().uncounted())),
                result => result,
            },
            None if COUNT == 2 => StackRef::new_scanned_inline(operands.view(3)),
            None => Some(StackRef::from_word(Ref::none().word())),
        };
        finish_call_inline(cx, COUNT + 2, or_pass!(result, cx => call_dict_get_any::<COUNT>))
    }

    /// Is passed a borrow of the value, which this thread does not own.
    fn finish_foreign_get<const COUNT: u16>(cx) {
        let result = StackRef::new_hot_inline(ValueRef::from_word(cx.take_spare().into_word()));
        finish_call_inline(cx, COUNT + 2, or_pass!(result, cx => call_dict_get_any::<COUNT>))
    }

    fn call_append(cx) {
        let b = cx.op().b;
        let list = receiver_of_cached_method(cx).filter(|_| !cx.frame.peek(b).is_counted());
        let items = or_pass!(list.and_then(|list| items_with_room(cx, list)), cx => call_append_any);
        items.raw_push(cx.vm(), or_pass!(take_inline(cx, b + 2), cx => call_append_any));
        cx.frame.close_uncounted(b);
        cx.following().execute_closing(cx.frame.take(b + 1))
    }

    fn call_len<const M: u16>(cx) {
        let b = cx.op().b;
        if !is_cached_function(cx) || cx.frame.peek(b).is_counted() {
            return cx.pass(call_any);
        }
        let len = or_pass!(cx.vm().try_len_fast(cx.frame.view(b + 1)), cx => call_native_function);
        if let Err(argument) = cx.frame.take(b + 1).close_inline() {
            argument.into_stored();
            return cx.pass(call_native_function);
        }
        cx.frame.close_uncounted(b);
        cx.finish(M, StackRef::from_word(Word::int(len as i64).unwrap_unchecked()))
    }

    /// `y` is `type`. A class is deferred or immortal.
    fn call_type<const M: u16>(cx) {
        let b = cx.op().b;
        let is_plain = cx.b(0).word().bits() == cx.op().y && !cx.frame.peek(b + 1).is_counted();
        let class = or_pass!(cx.frame.view(b + 1).class_object().filter(|_| is_plain), cx => call_type_any).word();
        (b..b + 2).rev().for_each(|slot| cx.frame.close_uncounted(slot));
        cx.finish(M, StackRef::from_word(class))
    }
}

slow! {
    fn finish_call_with_spare(cx, _vm) {
        close_operands(cx);
        leave::deliver(cx.op(), cx.frame, cx.take_spare());
        Ok(cx.following().settle())
    }

    fn call_isinstance_any(cx, vm) {
        if !is_cached_function(cx) {
            return call_generally(cx.ip, cx.frame, vm);
        }
        let op = cx.op();
        let verdict = vm.is_instance(cx.frame.view(op.b + 1), cx.frame.view(op.b + 2))?;
        (op.b..op.b + 3).for_each(|slot| cx.frame.take(slot).close());
        leave::deliver(op, cx.frame, StackRef::steal(boolean(verdict)));
        Ok(cx.following().settle())
    }

    fn call_append_any(cx, vm) {
        let b = cx.op().b;
        let Some(list) = receiver_of_cached_method(cx).and_then(Ref::downcast::<List>) else {
            return call_generally(cx.ip, cx.frame, vm);
        };
        push_operand(cx, vm, &list, b + 2)?;
        cx.frame.take(b + 1).close();
        cx.frame.take(b).close();
        Ok(cx.following().settle())
    }

    fn call_dict_get_any<const COUNT: u16>(cx, vm) {
        let b = cx.op().b;
        let Some(dict) = receiver_of_get(cx) else { return call_generally(cx.ip, cx.frame, vm) };
        let default = if COUNT == 2 { cx.frame.view(b + 3) } else { Ref::none() };
        let result = match dict.payload().try_find_fast(vm, cx.frame.view(b + 2)) {
            Some(found) => StackRef::new_scanned(found.unwrap_or(default)),
            None => StackRef::steal(dict.get(vm, cx.frame.view(b + 2))?.unwrap_or_else(|| default.own())),
        };
        (0..COUNT + 2).rev().for_each(|index| cx.frame.take(b + index).close());
        leave::deliver(cx.op(), cx.frame, result);
        Ok(cx.following().settle())
    }

    fn call_type_any(cx, vm) {
        if !cx.b(0).is(Type::class()) {
            return call_generally(cx.ip, cx.frame, vm);
        }
        let (op, class) = (cx.op(), StackRef::new_scanned(cx.frame.view(cx.op().b + 1).class()));
        (op.b..op.b + 2).for_each(|slot| cx.frame.take(slot).close());
        leave::deliver(op, cx.frame, class);
        Ok(cx.following().settle())
    }

    /// For a callable that has no handler of its own.
    fn call_other(cx, vm) {
        let callable = cx.b(0);
        if callable.downcast::<Function>().is_some() || callable.downcast::<BoundMethod>().is_some() {
            return call_generally(cx.ip, cx.frame, vm);
        }
        Ok(finish_call(cx, vm.call_with(callable, arguments(cx))?))
    }

    /// `COUNT` arguments follow the callable, after a null if `FIRST` is 2. Those of a method start with its receiver.
    fn call_native<const IS_METHOD: bool, const FIRST: u16, const COUNT: u16>(cx, vm) {
        let b = cx.op().b;
        let definition = match IS_METHOD {
            true => cx.b(0).downcast::<NativeMethod>().filter(|_| !cx.frame.peek(b + 1).is_null()).map(|method| method.def),
            false => cx.b(0).downcast::<NativeFunction>().filter(|function| function.receiver.is_none()).map(|function| function.def),
        };
        let Some(definition) = definition.filter(|_| FIRST == 1 || cx.frame.peek(b + 1).is_null()) else {
            return call_generally(cx.ip, cx.frame, vm);
        };
        let result = (definition.call)(vm, cx.frame.views(b + FIRST, COUNT.into()), None)?;
        (0..COUNT).for_each(|index| cx.frame.take(b + FIRST + index).close());
        cx.frame.take(b).close();
        leave::deliver(cx.op(), cx.frame, StackRef::steal(result));
        Ok(cx.following().settle())
    }

    /// A native method with its receiver, called with one argument.
    fn call_bound_native<const M: u16>(cx, vm) {
        let ((first, count), function) = (argument_slots(cx, M), cx.b(0).downcast::<NativeFunction>().map(Ref::payload));
        let Some(NativeFunction { def, receiver: Some(receiver), .. }) = function.filter(|_| count == 1) else {
            return call_generally(cx.ip, cx.frame, vm);
        };
        let result = (def.call)(vm, &[receiver.view(), cx.frame.view(first)], None)?;
        cx.frame.take(first).close();
        cx.frame.take(cx.op().b).close();
        leave::deliver(cx.op(), cx.frame, StackRef::steal(result));
        Ok(cx.following().settle())
    }

    fn call_native_function(cx, vm) {
        let Some(function) = cx.b(0).downcast::<NativeFunction>() else { return call_generally(cx.ip, cx.frame, vm) };
        Ok(finish_call(cx, function.call(vm, arguments(cx))?))
    }

    fn call_native_method(cx, vm) {
        // The method suits a receiver that came with it.
        let came_with_receiver = cx.op().mode & METHOD != 0 && !cx.frame.peek(cx.op().b + 1).is_null();
        let Some(method) = cx.b(0).downcast::<NativeMethod>().filter(|_| came_with_receiver) else {
            return call_generally(cx.ip, cx.frame, vm);
        };
        let args = arguments(cx);
        Ok(finish_call(cx, (method.def.call)(vm, args.values, args.names)?))
    }

    /// Above the frame's size, `x` has the address of the class, which is immortal. `y` is its `__new__`.
    fn call_builtin_class(cx, vm) {
        let op = cx.op();
        let Some(class) = cx.b(0).downcast::<Type>().filter(|class| class.id() == op.x >> 16) else {
            return call_generally(cx.ip, cx.frame, vm);
        };
        let (names, with_class) = (arguments(cx).names, cx.frame.views(op.b, usize::from(op.c) + 1));
        let constructor = &*std::ptr::with_exposed_provenance::<NativeDef>(op.y);
        let instance = (constructor.call)(vm, with_class, names)?;
        vm.initialize(class, instance.view(), Args::with_keywords(&with_class[1..], names))?;
        Ok(finish_call(cx, instance))
    }
}

/// Moves the operand in `slot` to the end of `list`. After an error the slot is null.
#[inline(always)]
pub(super) unsafe fn push_operand(cx: Cx, vm: &mut Vm, list: &List, slot: u16) -> PyResult<()> {
    list.push(vm, cx.frame.replace(slot, StackRef::NULL).into_owned().unwrap_unchecked())
}
