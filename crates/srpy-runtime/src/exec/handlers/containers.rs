//! Subscripts and displays.

use std::sync::atomic::Ordering::Relaxed;

use stackref::cell::Vector;

use super::*;
use crate::core::state::method_cache::{Access, Resolution};
use crate::core::types::bytearray::ByteArray;
use crate::core::types::function::Function;
use crate::core::types::slice::{Bounds, Slice, position};

pub(in crate::exec) fn for_load_item(mode: u16) -> Handler {
    variant!(load_item, mode; LOCAL TEMP_B CONST_B CONST_C)
}

pub(in crate::exec) fn for_store_item(mode: u16) -> Handler {
    if mode & CONST_B != 0 { store_item_any } else { variant!(store_item, mode; TEMP_A CONST_A TEMP_B CONST_C) }
}

pub(in crate::exec) fn for_append(mode: u16) -> Handler {
    if mode & (TEMP_B | CONST_B) != 0 { append_any } else { variant!(append, mode; TEMP_A CONST_A) }
}

pub(in crate::exec) fn for_build_tuple(count: usize) -> Handler {
    match count {
        1 => build_short_tuple::<1>,
        2 => build_short_tuple::<2>,
        3 => build_short_tuple::<3>,
        _ => build_tuple,
    }
}

/// The op's operands, made heap-safe as they are taken. Nothing is taken if the container cannot be allocated.
#[inline(always)]
unsafe fn display_items(cx: Cx, count: u16) -> impl ExactSizeIterator<Item = Value> {
    let first = cx.frame.offset(cx.op().b.into());
    (0..count).map(move |slot| first.take(slot).into_owned().unwrap_unchecked())
}

#[inline(always)]
unsafe fn finish_display(cx: Cx, container: Value) -> Resume {
    leave::deliver(cx.op(), cx.frame, StackRef::steal(container));
    cx.following().settle()
}

/// The items of a list that can take one more without a call.
#[inline(always)]
pub(super) unsafe fn items_with_room(cx: Cx, list: ValueRef<'_>) -> Option<&Vector> {
    Some(list.downcast::<List>()?.payload().items()).filter(|items| items.has_local_room(cx.vm()))
}

fast! {
    fn load_item<const M: u16>(cx) {
        let (container, index) = (cx.b(M), or_pass!(cx.c(M).as_int(), cx => load_item_any) as isize);
        let item = match container.downcast_slotless::<List>() {
            Some(list) if index >= 0 => list.payload().get(cx.vm(), index as usize),
            Some(list) => list.payload().get(cx.vm(), list.len(cx.vm()).wrapping_add_signed(index)),
            None => container.downcast_slotless::<Tuple>().and_then(|tuple| tuple.payload().get(position(index, tuple.len())?)),
        };
        finish_load(cx, M, or_pass!(item, cx => load_item_any).word())
    }

    fn load_of_dict<const M: u16>(cx) {
        let dict = or_pass!(cx.b(M).downcast_slotless::<Dict>(), cx => load_item_any);
        let word = or_pass!(dict.payload().try_find_fast(cx.vm(), cx.c(M)).flatten(), cx => load_item_any).word();
        if M & TEMP_C == 0 {
            return finish_load(cx, M, word);
        }
        // The dict has the key too, so this is not the last reference.
        match cx.frame.replace(cx.op().c, StackRef::NULL).close_inline() {
            Ok(()) => finish_load(cx, M, word),
            Err(key) => {
                cx.frame.put(cx.op().c, key);
                cx.pass(load_item_any)
            }
        }
    }

    fn load_character(cx) {
        let mode = cx.op().mode;
        let text = or_pass!(cx.b(mode).downcast_slotless::<Str>().filter(|text| text.is_ascii()), cx => load_item_any);
        let byte = cx.c(mode).as_int().and_then(|index| text.as_bytes().get(position(index as isize, text.len())?));
        let character = or_pass!(byte.and_then(|&byte| Str::known_character(byte)), cx => load_item_any);
        cx.finish(mode, StackRef::from_word(character.word()))
    }

    /// `y` is the name `__getitem__`.
    fn load_item_by_method(cx) {
        let mode = cx.op().mode;
        let method = class_of(cx.b(mode)).and_then(|class| cx.vm().attributes.get(class, cx.op().y));
        let method = or_pass!(method.filter(|method| method.value != Word::NULL), cx => load_item_any);
        or_pass!(enter_special(cx, mode, Ref::from_word(method.value), 2), cx => load_item_any)
    }

    fn store_item<const M: u16>(cx) {
        let index = or_pass!(cx.c(M).as_int(), cx => store_item_any) as isize;
        let list = or_pass!(cx.b(M).downcast_slotless::<List>(), cx => store_item_any).payload();
        let index = if index >= 0 { index as usize } else { list.len(cx.vm()).wrapping_add_signed(index) };
        let place = or_pass!(list.items().raw_item(cx.vm(), index, stored_view(cx, M)), cx => store_item_any);
        let (value, old) = (or_pass!(stored_value(cx, M), cx => store_item_any), place.load(Relaxed));
        place.store(value.into_word().bits(), Relaxed);
        finish_store(cx, M, Word::from_bits(old))
    }

    fn append<const M: u16>(cx) {
        let items = or_pass!(items_with_room(cx, cx.b(M)), cx => append_any);
        items.raw_push(cx.vm(), or_pass!(stored_value(cx, M), cx => append_any));
        cx.next()
    }
}

/// The native code for a subscript of `container`, unless it is a list or a tuple, which have quicker handlers.
#[inline(always)]
fn native_method(
    vm: &mut Vm,
    container: ValueRef<'_>,
    name: Ref<'_, Str>,
) -> Option<crate::core::object::native::NativeFn> {
    let is_quick = container.downcast_slotless::<List>().is_some() || container.downcast_slotless::<Tuple>().is_some();
    let resolution = vm.resolve(&container.class(), name);
    resolution.native.filter(|_| resolution.access == Access::Method && !is_quick && vm.check_stack().is_ok())
}

/// Picks the handler of a subscript for the next time.
#[inline(always)]
unsafe fn specialize_load_item(cx: Cx, vm: &mut Vm, container: ValueRef<'_>) {
    let (op, name) = (cx.op(), name!("__getitem__"));
    if container.downcast_slotless::<Dict>().is_some() && op.mode & CONST_B == 0 {
        return cx.set_handler(variant!(load_of_dict, op.mode; LOCAL TEMP_B TEMP_C CONST_C));
    }
    if container.downcast_slotless::<List>().is_some() || container.downcast_slotless::<Tuple>().is_some() {
        return cx.set_handler(for_load_item(op.mode));
    }
    if container.downcast_slotless::<Str>().is_some_and(|text| text.is_ascii()) {
        return cx.set_handler(load_character);
    }
    let Resolution { value: method, access, .. } = vm.resolve(&container.class(), name);
    if method != Word::NULL && ValueRef::from_word(method).downcast::<Function>().is_some() {
        cx.set_cache(op.x, name.word().bits());
        cx.set_handler(load_item_by_method);
    } else if access == Access::Method && container.downcast::<Dict>().is_none() {
        cx.set_handler(load_item_natively);
    }
}

slow! {
    fn load_item_any(cx, vm) {
        let (container, key) = (cx.b(cx.op().mode), cx.c(cx.op().mode));
        specialize_load_item(cx, vm, container);
        Ok(conclude(cx, StackRef::steal(vm.get_item(container, key)?)))
    }

    fn load_item_natively(cx, vm) {
        let (container, key) = (cx.b(cx.op().mode), cx.c(cx.op().mode));
        let item = match native_method(vm, container, name!("__getitem__")) {
            Some(call) => call(vm, &[container, key], None)?,
            None => {
                cx.set_handler(load_item_any);
                vm.get_item(container, key)?
            }
        };
        Ok(conclude(cx, StackRef::steal(item)))
    }

    fn store_item_any(cx, vm) {
        let mode = cx.op().mode;
        let (container, key, value) = (cx.b(mode), cx.c(mode), stored_view(cx, mode));
        if let Some(dict) = container.downcast_slotless::<Dict>() {
            cx.set_handler(store_in_dict);
            dict.set(vm, key, value.own())?;
        } else if let (Some(array), Some(index)) = (container.downcast_slotless::<ByteArray>(), key.as_int()) {
            cx.set_handler(store_item_any);
            array.set(vm, index as isize, value)?;
        } else if let Some(call) = native_method(vm, container, name!("__setitem__")) {
            cx.set_handler(store_item_any);
            call(vm, &[container, key, value], None)?;
        } else {
            cx.set_handler(for_store_item(mode));
            vm.set_item(container, key, value)?;
        }
        Ok(conclude(cx, StackRef::NULL))
    }

    fn store_in_dict(cx, vm) {
        let mode = cx.op().mode;
        let Some(dict) = cx.b(mode).downcast_slotless::<Dict>() else {
            cx.set_handler(store_item_any);
            vm.set_item(cx.b(mode), cx.c(mode), stored_view(cx, mode))?;
            return Ok(conclude(cx, StackRef::NULL));
        };
        dict.set(vm, cx.c(mode), stored_view(cx, mode).own())?;
        consume(cx);
        Ok(cx.following().settle())
    }

    fn load_slice(cx, vm) {
        let [container, start, stop, step] = operands(cx);
        let part = match container.downcast_slotless::<List>() {
            Some(list) => Bounds::new(vm, start, stop, step).and_then(|bounds| list.get_slice(vm, bounds))?.into_any(),
            None if let Some(text) = container.downcast_slotless::<Str>() => {
                Str::slice(text, Bounds::new(vm, start, stop, step)?)?.into_any()
            }
            None if let Some(tuple) = container.downcast_slotless::<Tuple>() => Tuple::get_slice(tuple, Bounds::new(vm, start, stop, step)?)?.into_any(),
            None => vm.get_item(container, Slice::of(start, stop, step).view())?,
        };
        Ok(complete(cx, StackRef::steal(part)))
    }

    fn store_slice(cx, vm) {
        let [value, container, start, stop, step] = operands(cx);
        match container.downcast_slotless::<List>() {
            Some(list) => Bounds::new(vm, start, stop, step).and_then(|bounds| list.set_slice(vm, bounds, value))?,
            None => vm.set_item(container, Slice::of(start, stop, step).view(), value)?,
        }
        Ok(complete(cx, StackRef::NULL))
    }

    fn build_tuple(cx, _vm) {
        Ok(finish_display(cx, Tuple::new(display_items(cx, cx.op().c))?.into_any()))
    }

    fn build_short_tuple<const COUNT: u16>(cx, _vm) {
        Ok(finish_display(cx, Tuple::new(display_items(cx, COUNT))?.into_any()))
    }

    fn build_list(cx, _vm) {
        Ok(finish_display(cx, List::new(display_items(cx, cx.op().c))?.into_any()))
    }

    fn append_any(cx, vm) {
        let op = cx.op();
        let list = cx.b(op.mode).downcast::<List>().ok_or_else(|| error!(SystemError, "LIST_APPEND needs a list"))?;
        if op.mode & TEMP_A != 0 { push_operand(cx, vm, &list, op.a)? } else { list.push(vm, stored_view(cx, op.mode).own())? }
        if op.mode & TEMP_B != 0 {
            cx.frame.take(op.b).close();
        }
        Ok(cx.following().resume())
    }
}
