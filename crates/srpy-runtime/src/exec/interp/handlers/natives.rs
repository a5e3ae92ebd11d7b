//! Calls of native code. Each handler is selected for one shape of call, which says what its operands' slots hold.

use super::arithmetic::as_real;
use super::calls::{call_generic, specialize_and_call};
use super::containers::items_with_room;
use super::prelude::*;
use crate::core::object::native::{NativeDef, NativeLeaf};
use crate::core::types::native::{NativeFunction, NativeMethod};
use crate::exec::helpers::specialize::call::{Native, address_of};
use crate::exec::ir::cache::{ConstructorCache, NativeCache, TypeCache};
use crate::exec::ir::isa::Call;

pub fn for_native(cx: &Slow<Call>, kind: Native) -> Entry<Call> {
    macro_rules! by_count {
        ($is_method:literal, $first:literal, $otherwise:ident) => {
            match cx.slot_call().arguments.count {
                1 => call_native::<$is_method, $first, 1>(),
                2 => call_native::<$is_method, $first, 2>(),
                3 => call_native::<$is_method, $first, 3>(),
                _ => $otherwise(),
            }
        };
    }
    let mode = cx.mode();
    match (kind, mode & (METHOD | KEYWORDS), cx.receiver()) {
        (Native::Len, ..) => variant!(call_len, mode; LOCAL -DISCARD),
        (Native::IsInstance, ..) => variant!(call_isinstance, mode; -DISCARD),
        (Native::ListAppend, ..) => variant!(call_append, mode; +METHOD),
        (Native::DictGet, ..) if cx.shape().arguments == 1 => variant!(call_dict_get[1], mode; +METHOD -DISCARD),
        (Native::DictGet, ..) => variant!(call_dict_get[2], mode; +METHOD -DISCARD),
        (Native::FloatLeaf, ..) => variant!(call_float_leaf, mode; METHOD -DISCARD),
        (Native::BoundWithOne, ..) => variant!(call_bound_native, mode; METHOD -KEYWORDS),
        (Native::Function, 0, _) => by_count!(false, 1, call_native_function),
        (Native::Function, METHOD, None) => by_count!(false, 2, call_native_function),
        (Native::Function | Native::Bound, ..) => call_native_function(),
        (Native::Method, METHOD, Some(_)) => by_count!(true, 1, call_native_method),
        (Native::Method, ..) => call_native_method(),
    }
}

pub fn for_type_of(mode: u16) -> Entry<Call> {
    variant!(call_type, mode; LOCAL -DISCARD)
}

impl<const M: u32> Context<Call, M> {
    /// The operand `index` places after the callable.
    ///
    /// # Safety
    /// The call has that argument.
    #[inline(always)]
    pub(super) unsafe fn operand(&self, index: u16) -> ValueRef<'_> {
        // SAFETY: the caller's promise, and the result borrows the context.
        unsafe { self.frame().view(self.callable_slot() + index) }
    }

    #[inline(always)]
    fn cached_function(&self) -> Option<&'static NativeDef> {
        let definition = self.callable().downcast::<NativeFunction>()?.def;
        (address_of(definition) == self.cache::<NativeCache>().definition).then_some(definition)
    }

    #[inline(always)]
    fn receiver_of_cached_method(&self) -> Option<ValueRef<'_>> {
        let method = self.callable().downcast::<NativeMethod>()?;
        (address_of(method.def) == self.cache::<NativeCache>().definition).then(|| self.receiver())?
    }
}

impl<const M: u32> Fast<'_, Call, M> {
    /// # Safety
    /// The call has `count` operands.
    #[inline(always)]
    unsafe fn finish_call(self, count: u16, result: StackRef<'static>) -> Step {
        let operands = self.frame().offset(self.callable_slot().into());
        // SAFETY: the caller's promise. The slots stay live until all are closed.
        unsafe {
            for slot in (0..count).rev() {
                if !operands.clear_inline(slot) {
                    return self.pass_with(finish_call_generic, result);
                }
            }
            let (mode, cursor) = (self.mode(), self.into_cursor());
            cursor.store_then(mode, result, cursor.following())
        }
    }
}

impl<const M: u32> Slow<Call, M> {
    /// Closes the callable, and the `count` operands from `first` places after it. The others are null.
    ///
    /// # Safety
    /// The call has those operands.
    #[inline(always)]
    unsafe fn finish_with_few(self, vm: &mut Vm, first: u16, count: u16, result: StackRef<'_>) -> Next {
        let operands = self.frame().offset(self.callable_slot().into());
        // SAFETY: the caller's promise.
        unsafe {
            (0..count).for_each(|index| operands.take(first + index).close());
            operands.take(0).close();
            self.finish_consumed(vm, result)
        }
    }
}

#[handler]
fn finish_call_generic(cx: Slow<Call>, vm: &mut Vm, result: StackRef) -> PyResult<Next> {
    // SAFETY: the op ends here.
    unsafe {
        cx.close_operands();
        Ok(cx.finish_consumed(vm, result))
    }
}

#[handler]
fn call_isinstance<const M: u32>(cx: Fast<Call, M>) -> Step {
    // SAFETY: the call has two arguments.
    unsafe {
        let holds = cx.cached_function().and_then(|_| cx.vm().try_isinstance_fast(cx.operand(1), cx.operand(2)));
        let holds = or_return!(holds, cx.pass(call_isinstance_generic));
        cx.finish_call(3, constant(Ref::bool(holds)))
    }
}

#[handler]
fn call_isinstance_generic(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    or_return!(cx.cached_function(), specialize_and_call(cx, vm));
    // SAFETY: the call has two arguments.
    unsafe {
        let holds = vm.is_instance(cx.operand(1), cx.operand(2))?;
        Ok(cx.finish_with_few(vm, 1, 2, constant(Ref::bool(holds))))
    }
}

#[handler]
fn call_dict_get<const COUNT: u16, const M: u32>(cx: Fast<Call, M>) -> Step {
    let dict = cx.receiver_of_cached_method().and_then(Ref::downcast::<Dict>);
    // SAFETY: the call has a receiver and `COUNT` arguments. What is found is a heap word.
    unsafe {
        let found = dict.and_then(|dict| dict.payload().try_find_fast(cx.vm(), cx.operand(2)));
        let result = match or_return!(found, cx.pass(call_dict_get_generic::<COUNT>)).map(Ref::word) {
            Some(word) => match StackRef::from_heap_inline(word) {
                None => return cx.pass_with(finish_foreign_get::<COUNT>, StackRef::from_word(word.uncounted())),
                result => result,
            },
            None if COUNT == 2 => StackRef::new_scanned_inline(cx.operand(3)),
            None => Some(constant(Ref::none())),
        };
        let result = or_return!(result, cx.pass(call_dict_get_generic::<COUNT>));
        cx.finish_call(COUNT + 2, result)
    }
}

/// `borrowed` is the value, which this thread does not own.
#[handler]
fn finish_foreign_get<const COUNT: u16>(cx: Fast<Call>, borrowed: StackRef) -> Step {
    let result = borrowed.view().and_then(StackRef::new_hot_inline);
    borrowed.into_word();
    let result = or_return!(result, cx.pass(call_dict_get_generic::<COUNT>));
    // SAFETY: as in `call_dict_get`.
    unsafe { cx.finish_call(COUNT + 2, result) }
}

#[handler]
fn call_dict_get_generic<const COUNT: u16>(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    let dict = or_return!(cx.receiver_of_cached_method().and_then(Ref::downcast::<Dict>), specialize_and_call(cx, vm));
    // SAFETY: as in `call_dict_get`. The result goes to a slot before any safepoint.
    unsafe {
        let default = if COUNT == 2 { cx.operand(3) } else { Ref::none() };
        let result = match dict.payload().try_find_fast(vm, cx.operand(2)) {
            Some(found) => StackRef::new_scanned(found.unwrap_or(default)),
            None => StackRef::steal(dict.get(vm, cx.operand(2))?.unwrap_or_else(|| default.own())),
        };
        Ok(cx.finish_with_few(vm, 1, COUNT + 1, result))
    }
}

#[handler]
fn call_append<const M: u32>(cx: Fast<Call, M>) -> Step {
    let list = cx.receiver_of_cached_method().filter(|_| cx.is_callable_uncounted());
    let items = or_return!(list.and_then(|list| items_with_room(cx.vm(), list)), cx.pass(call_append_generic));
    let (items, operands) = (std::ptr::from_ref(items), cx.frame().offset(cx.callable_slot().into()));
    // SAFETY: the call has a receiver and one argument, and discards its result. The list has room, and its slot is
    // closed last.
    unsafe {
        let value = or_return!(operands.take_owned_inline(2), cx.pass(call_append_generic));
        let next = cx.into_cursor().following();
        (*items).raw_push(&mut *next.vm, value);
        operands.close_uncounted(0);
        next.execute_closing(operands.take(1))
    }
}

#[handler]
fn call_append_generic(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    let list = or_return!(cx.receiver_of_cached_method().and_then(Ref::downcast::<List>), specialize_and_call(cx, vm));
    // SAFETY: as in `call_append`. The argument's slot stays live for an error.
    unsafe {
        list.push(vm, cx.frame().replace(cx.callable_slot() + 2, StackRef::NULL).into_owned().unwrap_unchecked())?;
        Ok(cx.finish_with_few(vm, 1, 1, StackRef::NULL))
    }
}

#[handler]
fn call_len<const M: u32>(cx: Fast<Call, M>) -> Step {
    or_return!(cx.cached_function().filter(|_| cx.is_callable_uncounted()), cx.pass(call_generic));
    // SAFETY: the call has one argument, and ends once that is closed. A length fits in a word.
    unsafe {
        let len = or_return!(cx.vm().try_len_fast(cx.operand(1)), cx.pass(call_native_function));
        if !cx.frame().offset(cx.callable_slot().into()).close_inline(1) {
            return cx.pass(call_native_function);
        }
        cx.frame().close_uncounted(cx.callable_slot());
        cx.finish_unclosed(Ref::int(len as i64).unwrap_unchecked())
    }
}

#[handler]
fn call_float_leaf<const M: u32>(cx: Fast<Call, M>) -> Step {
    let leaf = cx.cached_function().and_then(|definition| definition.leaf).filter(|_| cx.receiver().is_none());
    let (NativeLeaf::Float(leaf), last) = (or_return!(leaf, cx.pass(call_generic)), 1 + u16::from(cx.has_receiver()));
    // SAFETY: the call has one argument, after the slot for a receiver if there is one.
    unsafe {
        let result = as_real(cx.operand(last).word()).and_then(|argument| Ref::float(leaf(argument)));
        let result = or_return!(result, cx.pass(call_native_function));
        cx.finish_call(last + 1, constant(result))
    }
}

#[handler]
fn call_type<const M: u32>(cx: Fast<Call, M>) -> Step {
    let operands = cx.frame().offset(cx.callable_slot().into());
    // SAFETY: the call has one argument. Neither operand holds a count, and a class is deferred or immortal.
    unsafe {
        let is_plain = cx.callable().word() == cx.cache::<TypeCache>().class && !operands.peek(1).is_counted();
        let class = or_return!(cx.operand(1).class_object().filter(|_| is_plain), cx.pass(call_type_generic)).word();
        (0..2).rev().for_each(|slot| operands.close_uncounted(slot));
        cx.finish(StackRef::from_word(class))
    }
}

#[handler]
fn call_type_generic(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    if !cx.callable().is(Type::class()) {
        return specialize_and_call(cx, vm);
    }
    // SAFETY: the call has one argument. The result goes to a slot before any safepoint.
    unsafe {
        let class = StackRef::new_scanned(cx.operand(1).class());
        Ok(cx.finish_with_few(vm, 1, 1, class))
    }
}

/// `COUNT` arguments follow the callable, after a null if `FIRST` is 2. Those of a method start with its receiver.
#[handler]
fn call_native<const IS_METHOD: bool, const FIRST: u16, const COUNT: u16>(
    cx: Slow<Call>,
    vm: &mut Vm,
) -> PyResult<Next> {
    let definition = match IS_METHOD {
        true => cx.callable().downcast::<NativeMethod>().map(|method| method.def),
        false => cx.callable().downcast::<NativeFunction>().filter(|it| it.receiver.is_none()).map(|it| it.def),
    };
    // SAFETY: the call has `FIRST + COUNT` operands, and only the second can be null.
    unsafe {
        let is_second_null = || cx.frame().offset(cx.callable_slot().into()).peek(1).is_null();
        let definition = definition.filter(|_| (FIRST == 1 && !IS_METHOD) || is_second_null() == (FIRST == 2));
        let definition = or_return!(definition, specialize_and_call(cx, vm));
        let result = (definition.call)(vm, cx.frame().views(cx.callable_slot() + FIRST, COUNT.into()), None)?;
        Ok(cx.finish_with_few(vm, FIRST, COUNT, StackRef::steal(result)))
    }
}

#[handler]
fn call_bound_native<const M: u32>(cx: Slow<Call, M>, vm: &mut Vm) -> PyResult<Next> {
    let function = cx.callable().downcast::<NativeFunction>().map(Ref::payload).filter(|_| cx.receiver().is_none());
    let Some(NativeFunction { def, receiver: Some(receiver), .. }) = function else {
        return specialize_and_call(cx.forget_mode(), vm);
    };
    let last = 1 + u16::from(cx.has_receiver());
    // SAFETY: the call has one argument, after a null if it has a slot for a receiver.
    unsafe {
        let result = (def.call)(vm, &[receiver.view(), cx.operand(last)], None)?;
        Ok(cx.finish_with_few(vm, last, 1, StackRef::steal(result)))
    }
}

#[handler]
fn call_native_function(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    let function = or_return!(cx.callable().downcast::<NativeFunction>(), specialize_and_call(cx, vm));
    let result = function.call(vm, cx.arguments())?;
    Ok(cx.finish_call(vm, result))
}

#[handler]
fn call_native_method(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    // The method suits a receiver that came with it.
    let method = cx.callable().downcast::<NativeMethod>().filter(|_| cx.receiver().is_some());
    let (method, args) = (or_return!(method, specialize_and_call(cx, vm)), cx.arguments());
    let result = (method.def.call)(vm, args.values, args.names)?;
    Ok(cx.finish_call(vm, result))
}

#[handler]
pub fn call_builtin_class(cx: Slow<Call>, vm: &mut Vm) -> PyResult<Next> {
    let ConstructorCache { class, definition } = cx.cache();
    let class = cx.callable().downcast::<Type>().filter(|callable| callable.id() as u64 == class.0);
    let (class, args) = (or_return!(class, specialize_and_call(cx, vm)), cx.arguments());
    let (names, count) = (args.names, args.values.len());
    // SAFETY: a definition is static. The call has no slot for a receiver, so its arguments follow the class.
    let (constructor, with_class) = unsafe {
        (&*std::ptr::with_exposed_provenance::<NativeDef>(definition), cx.frame().views(cx.callable_slot(), count + 1))
    };
    let instance = (constructor.call)(vm, with_class, names)?;
    vm.initialize(class, instance.view(), Args::with_keywords(&with_class[1..], names))?;
    Ok(cx.finish_call(vm, instance))
}
