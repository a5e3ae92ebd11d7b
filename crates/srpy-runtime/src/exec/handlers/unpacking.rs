//! Assignments to several targets.
//!
//! A fast handler may give up midway, since storing an item in a local twice does no harm.

use super::*;

/// `locals` are those that the first items go to. If that is all of a few, `y` has them too. If it is all, and they are
/// neighbours, `y` is the first.
pub(in crate::exec) fn for_unpack(op: Op, locals: &[u16]) -> Op {
    let packed = || locals.iter().rev().fold(0, |packed, &slot| packed << u16::BITS | usize::from(slot));
    let are_neighbours = || locals.windows(2).all(|pair| pair[0] + 1 == pair[1]);
    let (handler, y) = match locals {
        _ if locals.len() < op.c.into() => (variant!(unpack_anywhere, op.mode; TEMP_B), 0),
        [_, _] => (variant!(unpack_to_few[2], op.mode; TEMP_B), packed()),
        [_, _, _] => (variant!(unpack_to_few[3], op.mode; TEMP_B), packed()),
        [first, ..] if are_neighbours() => (variant!(unpack_to_neighbours, op.mode; TEMP_B), usize::from(*first)),
        _ => (variant!(unpack_anywhere, op.mode; TEMP_B), 0),
    };
    Op { handler, y, ..op }
}

/// The items of the source, if it is an exact tuple, or an exact list that stays as it is, of the right length.
#[inline(always)]
unsafe fn plain_items<'a>(cx: Cx, count: usize) -> Option<&'a [ValueRef<'a>]> {
    let items = match cx.b(0).downcast_slotless::<Tuple>() {
        Some(tuple) => tuple.payload().as_slice(),
        None => Owned::view_all(cx.b(0).downcast_slotless::<List>()?.payload().items().as_local(cx.vm())?),
    };
    (items.len() == count).then_some(items)
}

/// Stores an item of the source in the first slot of `local`, if that takes no call.
#[inline(always)]
unsafe fn store_inline(local: Frame, item: ValueRef<'_>) -> Option<()> {
    let Err(last) = local.replace(0, StackRef::from_heap_inline(item.word())?).close_inline() else { return Some(()) };
    // The source has the item too, so this is not its last reference.
    std::mem::forget(local.replace(0, last).close_inline());
    None
}

#[inline(always)]
unsafe fn finish_inline(cx: Cx, mode: u16) -> Step {
    if mode & TEMP_B == 0 { cx.next() } else { cx.following().execute_closing(cx.frame.take(cx.op().b)) }
}

/// Puts the items of an unpacking where they go. There are as many as it wants.
#[inline(always)]
pub(super) unsafe fn distribute<'a>(cx: Cx, mut item: impl FnMut(usize) -> StackRef<'a>) {
    let (op, slots) = (cx.op(), cx.lowered().destinations.as_ptr().add(cx.op().x));
    for index in 0..op.a.into() {
        cx.frame.replace(*slots.add(index), item(index)).close();
    }
    for index in op.a.into()..op.c.into() {
        cx.frame.put(*slots.add(index), item(index));
    }
}

/// Consumes the source of an unpacking, whose `items` are heap words.
#[inline(always)]
unsafe fn finish_unpacking(cx: Cx, items: &[ValueRef<'_>]) -> Resume {
    // The last item may get the slot of the source.
    let source = if cx.op().mode & TEMP_B != 0 { cx.frame.take(cx.op().b) } else { StackRef::NULL };
    distribute(cx, |index| {
        let item = *items.get_unchecked(index);
        StackRef::from_heap_inline(item.word()).unwrap_or_else(|| StackRef::new(item))
    });
    source.close();
    cx.following().settle()
}

fast! {
    fn unpack_to_few<const COUNT: usize, const M: u16>(cx) {
        let (items, slots) = (or_pass!(plain_items(cx, COUNT), cx => unpack), cx.op().y);
        for (index, &item) in items.iter().enumerate() {
            let slot = (slots >> (index * u16::BITS as usize)) as u16;
            or_pass!(store_inline(cx.frame.offset(slot.into()), item), cx => unpack);
        }
        finish_inline(cx, M)
    }

    fn unpack_to_neighbours<const M: u16>(cx) {
        let (items, first) = (or_pass!(plain_items(cx, cx.op().c.into()), cx => unpack), cx.frame.offset(cx.op().y));
        let (pairs, rest) = items.as_chunks::<2>();
        for (index, &[left, right]) in pairs.iter().enumerate() {
            or_pass!(store_inline(first.offset(2 * index), left), cx => unpack);
            or_pass!(store_inline(first.offset(2 * index + 1), right), cx => unpack);
        }
        if let [last] = rest {
            or_pass!(store_inline(first.offset(items.len() - 1), *last), cx => unpack);
        }
        finish_inline(cx, M)
    }

    fn unpack_anywhere<const M: u16>(cx) {
        let (op, items) = (cx.op(), or_pass!(plain_items(cx, cx.op().c.into()), cx => unpack));
        let (slots, locals) = (cx.lowered().destinations.get_unchecked(op.x..), usize::from(op.a));
        for index in 0..locals {
            let local = cx.frame.offset((*slots.get_unchecked(index)).into());
            or_pass!(store_inline(local, *items.get_unchecked(index)), cx => unpack);
        }
        // The last item may get the slot of the source.
        let source = cx.frame.read(op.b);
        for index in locals..items.len() {
            let Some(item) = StackRef::from_heap_inline(items.get_unchecked(index).word()) else {
                // The source has these too, so none is the last reference.
                slots.get_unchecked(locals..index).iter().for_each(|&slot| std::mem::forget(cx.frame.take(slot).close_inline()));
                return cx.pass(unpack);
            };
            cx.frame.put(*slots.get_unchecked(index), item);
        }
        if M & TEMP_B == 0 { cx.next() } else { cx.following().execute_closing(StackRef::from_stored(source)) }
    }
}

slow! {
    fn unpack(cx, vm) {
        match plain_items(cx, cx.op().c.into()) {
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
