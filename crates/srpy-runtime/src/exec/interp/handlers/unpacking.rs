//! Assignments to several targets.
//!
//! A fast handler may give up midway, since storing an item in a local twice does no harm.

use super::prelude::*;
use crate::exec::frame::{Point, RawFrame};
use crate::exec::ir::isa::Unpack;
use crate::exec::ir::operand::{First, Input};

impl Select for Unpack {
    fn select(NewOp { mode, fields, destinations, .. }: NewOp<'_>) -> Entry<Self> {
        let op = Unpack::decode(fields);
        match &destinations[op.destinations as usize..][..op.stored.into()] {
            _ if op.stored < op.count => variant!(unpack_anywhere, mode; TEMP_FIRST),
            [_, _] => variant!(unpack_to_few[2], mode; TEMP_FIRST),
            [_, _, _] => variant!(unpack_to_few[3], mode; TEMP_FIRST),
            locals @ [_, ..] if locals.windows(2).all(|pair| pair[0] + 1 == pair[1]) => {
                variant!(unpack_to_neighbours, mode; TEMP_FIRST)
            }
            _ => variant!(unpack_anywhere, mode; TEMP_FIRST),
        }
    }
}

/// The items of an exact tuple, or of an exact list that stays as it is, if there are `count`.
#[inline(always)]
fn plain_items<'a>(thread: &'a Thread, source: ValueRef<'a>, count: usize) -> Option<&'a [ValueRef<'a>]> {
    let items = match source.downcast_slotless::<Tuple>() {
        Some(tuple) => tuple.payload().as_slice(),
        None => Owned::view_all(source.downcast_slotless::<List>()?.payload().items().as_local(thread)?),
    };
    (items.len() == count).then_some(items)
}

/// Stores an item of the source in the first slot of `local`, if that takes no call.
///
/// # Safety
/// That slot is one of the op's locals, and `item` is a heap word.
#[inline(always)]
unsafe fn store_inline(local: RawFrame, item: ValueRef<'_>) -> Option<()> {
    // SAFETY: the caller's promise.
    unsafe {
        let Err(last) = local.replace(0, StackRef::from_heap_inline(item.word())?).close_inline() else {
            return Some(());
        };
        // The source has the item too, so this is not its last reference.
        std::mem::forget(local.replace(0, last).close_inline());
    }
    None
}

/// # Safety
/// All the items are in locals.
#[inline(always)]
unsafe fn finish_inline<const M: u32>(cx: Fast<Unpack, M>) -> Step {
    let (source, next) = (cx.read::<First>(), cx.into_cursor().following());
    // SAFETY: the caller's promise.
    unsafe {
        if let Input::Consumed(slot) = source { next.execute_closing(next.at.frame.take(slot)) } else { next.execute() }
    }
}

#[handler]
fn unpack_to_few<const COUNT: usize, const M: u32>(cx: Fast<Unpack, M>) -> Step {
    let (items, slots) =
        (or_return!(plain_items(cx.vm(), cx.source(), COUNT), cx.pass(unpack_generic)), cx.first_slots());
    // SAFETY: the handler was selected for an op whose few destinations are all locals.
    unsafe {
        for (index, &item) in items.iter().enumerate() {
            let slot = (slots >> (index * u16::BITS as usize)) as u16;
            or_return!(store_inline(cx.frame().offset(slot.into()), item), cx.pass(unpack_generic));
        }
        finish_inline(cx)
    }
}

#[handler]
fn unpack_to_neighbours<const M: u32>(cx: Fast<Unpack, M>) -> Step {
    let items = or_return!(plain_items(cx.vm(), cx.source(), cx.count().into()), cx.pass(unpack_generic));
    let (first, (pairs, rest)) = (cx.frame().offset((cx.first_slots() as u16).into()), items.as_chunks::<2>());
    // SAFETY: the handler was selected for an op whose destinations are locals in a row.
    unsafe {
        for (index, &[left, right]) in pairs.iter().enumerate() {
            or_return!(store_inline(first.offset(2 * index), left), cx.pass(unpack_generic));
            or_return!(store_inline(first.offset(2 * index + 1), right), cx.pass(unpack_generic));
        }
        if let [last] = rest {
            or_return!(store_inline(first.offset(items.len() - 1), *last), cx.pass(unpack_generic));
        }
        finish_inline(cx)
    }
}

#[handler]
fn unpack_anywhere<const M: u32>(cx: Fast<Unpack, M>) -> Step {
    let items = or_return!(plain_items(cx.vm(), cx.source(), cx.count().into()), cx.pass(unpack_generic));
    let (frame, locals) = (cx.frame(), usize::from(cx.stored()));
    // SAFETY: the op has a destination for each item, and those after the locals are garbage once the source is taken.
    unsafe {
        let slots = frame.lowered().destinations.get_unchecked(cx.destinations() as usize..);
        for index in 0..locals {
            let local = frame.offset((*slots.get_unchecked(index)).into());
            or_return!(store_inline(local, *items.get_unchecked(index)), cx.pass(unpack_generic));
        }
        // The last item may get the slot of the source.
        let source = frame.read(First::slot(cx.at().fields()));
        for index in locals..items.len() {
            let Some(item) = StackRef::from_heap_inline(items.get_unchecked(index).word()) else {
                // The source has these too, so none is the last reference.
                slots
                    .get_unchecked(locals..index)
                    .iter()
                    .for_each(|&slot| std::mem::forget(frame.take(slot).close_inline()));
                return cx.pass(unpack_generic);
            };
            frame.put(*slots.get_unchecked(index), item);
        }
        let (consumes, next) = (cx.has(TEMP_FIRST), cx.into_cursor().following());
        if consumes { next.execute_closing(StackRef::from_stored(source)) } else { next.execute() }
    }
}

/// Puts the items of an unpacking where they go.
///
/// # Safety
/// The op is an [`Unpack`] whose source has left its slot.
#[inline(always)]
pub unsafe fn distribute<'a>(at: Point, mut item: impl FnMut(usize) -> StackRef<'a>) {
    // SAFETY: the caller's promise.
    unsafe {
        let Unpack { count, stored, destinations, .. } = Unpack::decode(at.fields());
        let slots = at.frame.lowered().destinations.as_ptr().add(destinations as usize);
        for index in 0..stored.into() {
            at.frame.replace(*slots.add(index), item(index)).close();
        }
        for index in stored.into()..count.into() {
            at.frame.put(*slots.add(index), item(index));
        }
    }
}

/// # Safety
/// `items` are heap words, as many as the op wants. The op ends here.
#[inline(always)]
unsafe fn consume_into(cx: &Slow<Unpack>, items: &[ValueRef<'_>]) {
    // SAFETY: the caller's promise.
    unsafe {
        // The last item may get the slot of the source.
        let source =
            if let Input::Consumed(slot) = cx.read::<First>() { cx.frame().take(slot) } else { StackRef::NULL };
        distribute(cx.at(), |index| {
            let item = *items.get_unchecked(index);
            StackRef::from_heap_inline(item.word()).unwrap_or_else(|| StackRef::new(item))
        });
        source.close();
    }
}

#[handler]
fn unpack_generic(cx: Slow<Unpack>, vm: &mut Vm) -> PyResult<Next> {
    #[inline(never)]
    unsafe fn unpack_iterable(cx: &Slow<Unpack>, vm: &mut Vm) -> PyResult<()> {
        // SAFETY: the caller's promise.
        vm.unpack(cx.source(), cx.count().into()).map(|items| unsafe { consume_into(cx, Owned::view_all(&items)) })
    }
    // SAFETY: either way there is the right number of items.
    unsafe {
        match plain_items(vm, cx.source(), cx.count().into()) {
            Some(items) => consume_into(&cx, items),
            None => unpack_iterable(&cx, vm)?,
        }
        Ok(Next::at(cx.at().following().settle(vm)))
    }
}
