//! Subscripts, displays and unpacking.

use super::*;
use crate::types::slice::position;

pub(in crate::exec) fn for_load_item(mode: u16) -> Handler {
    variant!(load_item, mode; LOCAL TEMP_B CONST_B CONST_C)
}

pub(in crate::exec) fn for_store_item(mode: u16) -> Handler {
    if mode & CONST_B != 0 { generic } else { variant!(store_item, mode; TEMP_A CONST_A TEMP_B CONST_C) }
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

/// Consumes the source of an unpacking, and puts its items where they go.
#[inline(always)]
unsafe fn distribute(cx: Cx, items: &[Obj<'_>]) -> Resume {
    let (op, frame) = (cx.op(), cx.frame);
    // The last item may get the slot of the source.
    let source = if op.mode & TEMP_B != 0 { frame.take(op.b) } else { StackRef::NULL };
    let slots = cx.lowered().destinations.as_ptr().add(op.x);
    let fetch = |index: usize| {
        let item = *items.get_unchecked(index);
        (*slots.add(index), StackRef::from_heap_inline(item.word()).unwrap_or_else(|| StackRef::new(item)))
    };
    (0..op.a.into()).map(fetch).for_each(|(slot, item)| frame.replace(slot, item).close());
    (op.a.into()..items.len()).map(fetch).for_each(|(slot, item)| frame.put(slot, item));
    source.close();
    cx.following().settle()
}

fast! {
    fn load_item<const M: u16>(cx) {
        let (container, index) = (cx.b(M), or_pass!(cx.c(M).as_int(), cx => generic) as isize);
        let item = match container.downcast_slotless::<List>() {
            Some(list) if index >= 0 => list.payload().get(cx.vm(), index as usize),
            Some(list) => list.payload().get(cx.vm(), list.len(cx.vm()).wrapping_add_signed(index)),
            None => container.downcast_slotless::<Tuple>().and_then(|tuple| tuple.payload().get(position(index, tuple.len())?)),
        };
        cx.finish(M, or_pass!(item.and_then(|item| StackRef::from_heap_inline(item.word())), cx => generic))
    }

    fn store_item<const M: u16>(cx) {
        let index = or_pass!(cx.c(M).as_int(), cx => generic) as isize;
        let list = or_pass!(cx.b(M).downcast_slotless::<List>(), cx => generic);
        let items = or_pass!(list.payload().items().as_local_mut(cx.vm()), cx => generic);
        let item = or_pass!(position(index, items.len()).and_then(|position| items.get_mut(position)), cx => generic);
        finish_store(cx, M, std::mem::replace(item, or_pass!(stored_value(cx, M), cx => generic)).into_word())
    }
}

slow! {
    fn build_tuple(cx, _vm) {
        Ok(finish_display(cx, Tuple::new(display_items(cx))?.into_any()))
    }

    fn build_list(cx, _vm) {
        Ok(finish_display(cx, List::new(display_items(cx))?.into_any()))
    }

    fn append(cx, vm) {
        let mode = cx.op().mode;
        let list = cx.b(mode).downcast::<List>().ok_or_else(|| error!(SystemError, "LIST_APPEND needs a list"))?;
        list.push(vm, stored_view(cx, mode).own())?;
        Ok(complete(cx, StackRef::NULL))
    }

    fn unpack(cx, vm) {
        let (source, count) = (cx.b(0), usize::from(cx.op().c));
        let items = match source.downcast_slotless::<Tuple>() {
            Some(tuple) => Some(tuple.payload().as_slice()),
            None => source.downcast_slotless::<List>().and_then(|list| list.payload().items().as_local(cx.vm())).map(Owned::view_all),
        };
        match items.filter(|items| items.len() == count) {
            Some(items) => Ok(distribute(cx, items)),
            None => unpack_any(cx, vm),
        }
    }
}

#[inline(never)]
unsafe fn unpack_any(cx: Cx, vm: &mut Vm) -> PyResult<Resume> {
    Ok(distribute(cx, Owned::view_all(&vm.unpack(cx.b(0), cx.op().c.into())?)))
}
