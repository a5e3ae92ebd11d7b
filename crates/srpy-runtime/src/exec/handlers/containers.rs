//! Subscripts, displays and unpacking.

use std::sync::atomic::Ordering::Relaxed;

use super::*;
use crate::protocol::hash;
use crate::types::function::Function;
use crate::types::slice::{Bounds, Slice, position};

pub(in crate::exec) fn for_load_item(mode: u16) -> Handler {
    variant!(load_item, mode; LOCAL TEMP_B CONST_B CONST_C)
}

pub(in crate::exec) fn for_store_item(mode: u16) -> Handler {
    if mode & CONST_B != 0 { store_item_any } else { variant!(store_item, mode; TEMP_A CONST_A TEMP_B CONST_C) }
}

/// The op's operands, made heap-safe as they are taken. Nothing is taken if the container cannot be allocated.
#[inline(always)]
unsafe fn display_items(cx: Cx) -> impl ExactSizeIterator<Item = Value> {
    (cx.op().b..cx.op().b + cx.op().c).map(move |slot| cx.frame.take(slot).into_owned().unwrap_unchecked())
}

#[inline(always)]
unsafe fn finish_display(cx: Cx, container: Value) -> Resume {
    leave::deliver(cx.op(), cx.frame, StackRef::steal(container));
    cx.following().settle()
}

/// Puts the items of an unpacking where they go. There are as many as it wants.
#[inline(always)]
pub(super) unsafe fn distribute<'a>(cx: Cx, mut item: impl FnMut(usize) -> StackRef<'a>) {
    let (op, slots) = (cx.op(), cx.lowered().destinations.as_ptr().add(cx.op().x));
    (0..op.a.into()).for_each(|index| cx.frame.replace(*slots.add(index), item(index)).close());
    (op.a.into()..op.c.into()).for_each(|index| cx.frame.put(*slots.add(index), item(index)));
}

/// Consumes the source of an unpacking, whose `items` are heap words.
#[inline(always)]
unsafe fn finish_unpacking(cx: Cx, items: &[Obj<'_>]) -> Resume {
    // The last item may get the slot of the source.
    let source = if cx.op().mode & TEMP_B != 0 { cx.frame.take(cx.op().b) } else { StackRef::NULL };
    distribute(cx, |index| {
        let item = *items.get_unchecked(index);
        StackRef::from_heap_inline(item.word()).unwrap_or_else(|| StackRef::new(item))
    });
    source.close();
    cx.following().settle()
}

/// The value for an integer or a string that has been hashed, if the dict has that very key.
#[inline(always)]
pub(super) fn glance_at_dict<'a>(thread: &'a Thread, dict: &'a Dict, key: Obj<'_>) -> Option<Obj<'a>> {
    let hash = match key.as_int() {
        Some(value) => hash::of_int(value),
        None => key.downcast_slotless::<Str>()?.known_hash()?,
    };
    // Another key with this hash might equal ours, so the search stops there.
    dict.table().find(thread, hash as u64, |_| true).filter(|entry| entry.key.is(key)).map(|entry| entry.value)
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
        let word = or_pass!(glance_at_dict(cx.vm(), dict.payload(), cx.c(M)), cx => load_item_any).word();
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
}

/// Picks the handler of a subscript for the next time.
#[inline(always)]
unsafe fn specialize_load_item(cx: Cx, vm: &mut Vm, container: Obj<'_>) {
    let (op, name) = (cx.op(), name!("__getitem__"));
    if container.downcast_slotless::<Dict>().is_some() && op.mode & CONST_B == 0 {
        return cx.set_handler(variant!(load_of_dict, op.mode; LOCAL TEMP_B TEMP_C CONST_C));
    }
    if container.downcast_slotless::<List>().is_some() || container.downcast_slotless::<Tuple>().is_some() {
        return cx.set_handler(for_load_item(op.mode));
    }
    let method = vm.resolve(&container.class(), name).value;
    if method != Word::NULL && Obj::from_word(method).downcast::<Function>().is_some() {
        cx.set_cache(op.x, name.word().bits());
        cx.set_handler(load_item_by_method);
    }
}

slow! {
    fn load_item_any(cx, vm) {
        let (container, key) = (cx.b(cx.op().mode), cx.c(cx.op().mode));
        let text = container.downcast_slotless::<Str>().filter(|text| text.is_ascii());
        let item = match text.and_then(|text| Some((text, position(key.as_int()? as isize, text.len())?))) {
            Some((text, index)) => Str::from_encoded(&text.as_bytes()[index..=index])?.into_any(),
            None => {
                specialize_load_item(cx, vm, container);
                vm.get_item(container, key)?
            }
        };
        Ok(conclude(cx, StackRef::steal(item)))
    }

    fn store_item_any(cx, vm) {
        let mode = cx.op().mode;
        vm.set_item(cx.b(mode), cx.c(mode), stored_view(cx, mode))?;
        Ok(conclude(cx, StackRef::NULL))
    }

    fn load_slice(cx, vm) {
        let [container, start, stop, step] = operands(cx);
        let part = match container.downcast_slotless::<List>() {
            Some(list) => Bounds::new(vm, start, stop, step).and_then(|bounds| list.get_slice(vm, bounds))?.into_any(),
            None if let Some(text) = container.downcast_slotless::<Str>() => {
                Str::slice(text, Bounds::new(vm, start, stop, step)?)?.into_any()
            }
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
        Ok(finish_display(cx, Tuple::new(display_items(cx))?.into_any()))
    }

    fn build_list(cx, _vm) {
        Ok(finish_display(cx, List::new(display_items(cx))?.into_any()))
    }

    fn append(cx, vm) {
        let op = cx.op();
        let list = cx.b(op.mode).downcast::<List>().ok_or_else(|| error!(SystemError, "LIST_APPEND needs a list"))?;
        if op.mode & TEMP_A != 0 { push_operand(cx, vm, &list, op.a)? } else { list.push(vm, stored_view(cx, op.mode).own())? }
        if op.mode & TEMP_B != 0 {
            cx.frame.take(op.b).close();
        }
        Ok(cx.following().resume())
    }

    fn unpack(cx, vm) {
        let (source, count) = (cx.b(0), usize::from(cx.op().c));
        let items = match source.downcast_slotless::<Tuple>() {
            Some(tuple) => Some(tuple.payload().as_slice()),
            None => source.downcast_slotless::<List>().and_then(|list| list.payload().items().as_local(cx.vm())).map(Owned::view_all),
        };
        match items.filter(|items| items.len() == count) {
            Some(items) => Ok(finish_unpacking(cx, items)),
            None => unpack_any(cx.ip, cx.frame, vm),
        }
    }
}

#[inline(never)]
unsafe fn unpack_any(ip: *mut Op, frame: Frame, vm: &mut Vm) -> PyResult<Resume> {
    let cx = Cx { ip, frame, vm, spare: Spare::uninit() };
    Ok(finish_unpacking(cx, Owned::view_all(&cx.vm().unpack(cx.b(0), cx.op().c.into())?)))
}
