//! Subscripts and displays.

use stackref::cell::Vector;

use super::prelude::*;
use crate::core::object::native::NativeFn;
use crate::core::state::method_cache::{Access, class_word};
use crate::core::types::bytearray::ByteArray;
use crate::core::types::function::Function;
use crate::core::types::slice::{Bounds, Slice, position};
use crate::exec::ir::cache::SpecialNameCache;
use crate::exec::ir::isa::{BuildList, BuildTuple, Layout, ListAppend, LoadItem, StoreItem};
use crate::exec::ir::operand::{First, Input, Run, Second, Stored};

select! {
    LoadItem(op) => for_load(op.mode);
    StoreItem(op) => for_store(op.mode);
    ListAppend(op) => match op.mode & TEMP_FIRST {
        0 => variant!(append, op.mode; TEMP_STORED CONST_STORED -TEMP_FIRST),
        _ => append_generic(),
    };
    LoadSlice(_) => load_slice();
    StoreSlice(_) => store_slice();
    BuildList(_) => build_list();
    BuildTuple(op) => match op.site.operand_count() {
        1 => build_short_tuple::<1>(),
        2 => build_short_tuple::<2>(),
        3 => build_short_tuple::<3>(),
        _ => build_tuple(),
    };
}

fn for_load(mode: u16) -> Entry<LoadItem> {
    variant!(load_of_sequence, mode; LOCAL TEMP_FIRST CONST_FIRST CONST_SECOND)
}

fn for_store(mode: u16) -> Entry<StoreItem> {
    match mode & CONST_FIRST {
        0 => variant!(store_in_list, mode; TEMP_STORED CONST_STORED TEMP_FIRST CONST_SECOND -CONST_FIRST),
        _ => store_generic(),
    }
}

#[handler]
fn load_of_sequence<const M: u32>(cx: Fast<LoadItem, M>) -> Step {
    let (container, index) = (cx.container(), or_return!(cx.key().as_int(), cx.pass(load_generic)) as isize);
    let item = match container.downcast_slotless::<List>().map(Ref::payload) {
        Some(list) if index >= 0 => list.get(cx.vm(), index as usize),
        Some(list) => list.items().try_get_from_end(cx.vm(), index.unsigned_abs()),
        None => {
            container.downcast_slotless::<Tuple>().and_then(|tuple| tuple.payload().get(position(index, tuple.len())?))
        }
    };
    let word = or_return!(item, cx.pass(load_generic)).word();
    // SAFETY: it has just been read from the container.
    unsafe { cx.finish_load(word) }
}

#[handler]
fn load_of_dict<const M: u32>(cx: Fast<LoadItem, M>) -> Step {
    let dict = or_return!(cx.container().downcast_slotless::<Dict>(), cx.pass(load_generic));
    let word = or_return!(dict.payload().try_find_fast(cx.vm(), cx.key()).flatten(), cx.pass(load_generic)).word();
    // SAFETY: the key's slot stays live, and the word has just been read from the table.
    unsafe {
        // The dict has the key too, so this is not its last reference.
        if cx.has(TEMP_SECOND) && !cx.frame().clear_inline(Second::slot(cx.at().fields())) {
            return cx.pass(load_generic);
        }
        cx.finish_load(word)
    }
}

#[handler]
fn load_character(cx: Fast<LoadItem>) -> Step {
    let text =
        or_return!(cx.container().downcast_slotless::<Str>().filter(|text| text.is_ascii()), cx.pass(load_generic));
    let byte = cx.key().as_int().and_then(|index| text.as_bytes().get(position(index as isize, text.len())?));
    let character = or_return!(byte.and_then(|&byte| Str::known_character(byte)), cx.pass(load_generic));
    cx.finish(constant(character))
}

#[handler]
fn load_by_method(cx: Fast<LoadItem>) -> Step {
    let found = class_word(cx.container()).and_then(|class| cx.vm().attributes.get(&class, cx.cache().name.bits()));
    let method = or_return!(found.filter(|found| found.value != Word::NULL), cx.pass(load_generic)).value;
    // SAFETY: the method cache has just checked the version.
    unsafe { cx.enter_special::<2>(method, load_generic) }
}

#[inline(always)]
fn is_list_or_tuple(container: ValueRef<'_>) -> bool {
    container.downcast_slotless::<List>().is_some() || container.downcast_slotless::<Tuple>().is_some()
}

/// The native code for a subscript of `container`, unless it is a list or a tuple, which have quicker handlers.
#[inline(always)]
fn native_method(vm: &mut Vm, container: ValueRef<'_>, name: Ref<'_, Str>) -> Option<NativeFn> {
    let resolution = vm.resolve(&container.class(), name);
    let is_usable = resolution.access == Access::Method && !is_list_or_tuple(container) && vm.check_stack().is_ok();
    resolution.native.filter(|_| is_usable)
}

#[inline(always)]
fn specialize_load(cx: &mut Slow<LoadItem>, vm: &mut Vm) {
    let (container, mode, name) = (cx.container(), cx.mode(), name!("__getitem__"));
    if container.downcast_slotless::<Dict>().is_some() && mode & CONST_FIRST == 0 {
        return cx.set_handler(variant!(load_of_dict, mode; LOCAL TEMP_FIRST TEMP_SECOND CONST_SECOND -CONST_FIRST));
    }
    if is_list_or_tuple(container) {
        return cx.set_handler(for_load(mode));
    }
    if container.downcast_slotless::<Str>().is_some_and(|text| text.is_ascii()) {
        return cx.set_handler(load_character());
    }
    let resolution = vm.resolve(&container.class(), name);
    // SAFETY: the method cache has just checked the version.
    let method = (resolution.value != Word::NULL).then(|| unsafe { ValueRef::from_word(resolution.value) });
    if method.and_then(Ref::downcast::<Function>).is_some() {
        cx.specialize(load_by_method(), SpecialNameCache { name: name.word() });
    } else if resolution.access == Access::Method && container.downcast::<Dict>().is_none() {
        cx.set_handler(load_natively());
    }
}

#[handler]
fn load_generic(mut cx: Slow<LoadItem>, vm: &mut Vm) -> PyResult<Next> {
    specialize_load(&mut cx, vm);
    let item = vm.get_item(cx.container(), cx.key())?;
    Ok(cx.finish(vm, item))
}

#[handler]
fn load_natively(mut cx: Slow<LoadItem>, vm: &mut Vm) -> PyResult<Next> {
    let item = match native_method(vm, cx.container(), name!("__getitem__")) {
        Some(call) => call(vm, &[cx.container(), cx.key()], None)?,
        None => {
            cx.set_handler(load_generic());
            vm.get_item(cx.container(), cx.key())?
        }
    };
    Ok(cx.finish(vm, item))
}

#[handler]
fn store_in_list<const M: u32>(mut cx: Fast<StoreItem, M>) -> Step {
    let index = or_return!(cx.key().as_int(), cx.pass(store_generic)) as isize;
    let list = or_return!(cx.container().downcast_slotless::<List>(), cx.pass(store_generic)).payload();
    let index = if index >= 0 { index as usize } else { list.len(cx.vm()).wrapping_add_signed(index) };
    // SAFETY: the op's value is written at once, and the old word is taken over.
    unsafe {
        let value = cx.value();
        let place = or_return!(list.items().raw_item(cx.thread(), index, value), cx.pass(store_generic));
        cx.finish_store(store_generic, |_, value| replace_word(place, value))
    }
}

#[handler]
fn store_generic(mut cx: Slow<StoreItem>, vm: &mut Vm) -> PyResult<Next> {
    let (container, key, value) = (cx.container(), cx.key(), cx.value());
    let handler = if let Some(dict) = container.downcast_slotless::<Dict>() {
        dict.set(vm, key, value.own())?;
        store_in_dict()
    } else if let (Some(array), Some(index)) = (container.downcast_slotless::<ByteArray>(), key.as_int()) {
        array.set(vm, index as isize, value)?;
        store_generic()
    } else if let Some(call) = native_method(vm, container, name!("__setitem__")) {
        call(vm, &[container, key, value], None)?;
        store_generic()
    } else {
        vm.set_item(container, key, value)?;
        for_store(cx.mode())
    };
    cx.set_handler(handler);
    Ok(cx.done(vm))
}

#[handler]
fn store_in_dict(mut cx: Slow<StoreItem>, vm: &mut Vm) -> PyResult<Next> {
    if let Some(dict) = cx.container().downcast_slotless::<Dict>() {
        dict.set(vm, cx.key(), cx.value().own())?;
    } else {
        cx.set_handler(store_generic());
        vm.set_item(cx.container(), cx.key(), cx.value())?;
    }
    Ok(cx.done(vm))
}

#[handler]
fn load_slice(cx: Slow<isa::LoadSlice>, vm: &mut Vm) -> PyResult<Next> {
    let [container, start, stop, step] = cx.gather();
    let part = if let Some(list) = container.downcast_slotless::<List>() {
        Bounds::new(vm, start, stop, step).and_then(|bounds| list.get_slice(vm, bounds))?.into_any()
    } else if let Some(text) = container.downcast_slotless::<Str>() {
        Str::slice(text, Bounds::new(vm, start, stop, step)?)?.into_any()
    } else if let Some(tuple) = container.downcast_slotless::<Tuple>() {
        Tuple::get_slice(tuple, Bounds::new(vm, start, stop, step)?)?.into_any()
    } else {
        vm.get_item(container, Slice::of(start, stop, step).view())?
    };
    Ok(cx.finish_gathered(vm, part))
}

#[handler]
fn store_slice(cx: Slow<isa::StoreSlice>, vm: &mut Vm) -> PyResult<Next> {
    let [value, container, start, stop, step] = cx.gather();
    match container.downcast_slotless::<List>() {
        Some(list) => Bounds::new(vm, start, stop, step).and_then(|bounds| list.set_slice(vm, bounds, value))?,
        None => vm.set_item(container, Slice::of(start, stop, step).view(), value)?,
    }
    Ok(cx.finish_gathered(vm, none()))
}

/// The items of a list that can take one more without a call.
#[inline(always)]
pub fn items_with_room<'a>(thread: &Thread, list: ValueRef<'a>) -> Option<&'a Vector> {
    Some(list.downcast::<List>()?.payload().items()).filter(|items| items.has_local_room(thread))
}

#[handler]
fn append<const M: u32>(cx: Fast<ListAppend, M>) -> Step {
    let items = or_return!(items_with_room(cx.vm(), cx.list()), cx.pass(append_generic));
    cx.finish_store(append_generic, |thread, value| {
        // SAFETY: it has room.
        unsafe { items.raw_push(thread, value) };
        StackRef::NULL
    })
}

#[handler]
fn append_generic(cx: Slow<ListAppend>, vm: &mut Vm) -> PyResult<Next> {
    let list = cx.list().downcast::<List>().ok_or_else(|| error!(SystemError, "LIST_APPEND needs a list"))?;
    // SAFETY: the value's slot stays live for an error, and the list is not used once it is consumed.
    unsafe {
        let value = match cx.read::<Stored>() {
            Input::Consumed(slot) => cx.frame().replace(slot, StackRef::NULL).into_owned().unwrap_unchecked(),
            input => cx.at().view(input).own(),
        };
        list.push(vm, value)?;
        cx.at().consume(cx.read::<First>());
        Ok(Next::at(cx.at().following()))
    }
}

/// The first `count` items of a display, which are made heap-safe as they are taken.
///
/// # Safety
/// The op has that many. Either all are taken, or none.
#[inline(always)]
unsafe fn take_items<O: Layout>(cx: &Slow<O>, count: u16) -> impl ExactSizeIterator<Item = Value> + use<O> {
    let first = cx.frame().offset(cx.read::<Run>().first.into());
    // SAFETY: the caller's promise.
    (0..count).map(move |slot| unsafe { first.take(slot).into_owned().unwrap_unchecked() })
}

#[handler]
fn build_tuple(cx: Slow<BuildTuple>, vm: &mut Vm) -> PyResult<Next> {
    // SAFETY: a container takes nothing if it cannot be allocated.
    unsafe { Tuple::new(take_items(&cx, cx.items().count)).map(|tuple| cx.finish_consumed(vm, StackRef::steal(tuple))) }
}

#[handler]
fn build_short_tuple<const COUNT: u16>(cx: Slow<BuildTuple>, vm: &mut Vm) -> PyResult<Next> {
    // SAFETY: as in `build_tuple`. The handler was selected for this count.
    unsafe { Tuple::new(take_items(&cx, COUNT)).map(|tuple| cx.finish_consumed(vm, StackRef::steal(tuple))) }
}

#[handler]
fn build_list(cx: Slow<BuildList>, vm: &mut Vm) -> PyResult<Next> {
    // SAFETY: as in `build_tuple`.
    unsafe { List::new(take_items(&cx, cx.items().count)).map(|list| cx.finish_consumed(vm, StackRef::steal(list))) }
}
