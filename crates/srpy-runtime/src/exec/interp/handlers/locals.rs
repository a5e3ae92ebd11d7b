//! Locals, entries of the stack, and cells.

use super::intrinsics::generic;
use super::prelude::*;
use crate::core::types::function::Cell;
use crate::exec::ir::operand::{Destination, First, Input, Output, Source};

select! {
    Materialize(op) => variant!(materialize, op.mode; CONST_FIRST);
    MaterializeTwo(op) => variant!(materialize_two, op.mode; CONST_FIRST CONST_SECOND);
    Duplicate(op) => variant!(duplicate, op.mode; LOCAL);
    Move(op) => variant!(move_to_local, op.mode; CONST_FIRST +LOCAL);
    Swap(_) => swap();
    Pop(_) => pop();
    Clear(_) => clear();
    CheckBound(_) => check_bound();
    MakeCell(_) => make_cell();
    CopyFreeVars(_) => copy_free_variables();
    LoadCell(op) => variant!(load_cell, op.mode; LOCAL);
    StoreCell(op) => variant!(store_cell, op.mode; TEMP_STORED CONST_STORED);
}

#[handler]
fn materialize<const M: u32>(cx: Fast<isa::Materialize, M>) -> Step {
    // SAFETY: the entry's slot is garbage, and its source outlives it (rule 2).
    unsafe { cx.frame().put(cx.entry(), cx.at().take_or_lend(cx.read::<Source<8, CONST_FIRST>>())) };
    cx.next()
}

#[handler]
fn materialize_two<const M: u32>(cx: Fast<isa::MaterializeTwo, M>) -> Step {
    // SAFETY: as in `materialize`.
    unsafe {
        cx.frame().put(cx.entry(), cx.at().take_or_lend(cx.read::<Source<8, CONST_FIRST>>()));
        cx.frame().put(cx.second_entry(), cx.at().take_or_lend(cx.read::<Source<16, CONST_SECOND>>()));
    }
    cx.next()
}

#[handler]
fn duplicate<const M: u32>(cx: Fast<isa::Duplicate, M>) -> Step {
    // SAFETY: the result goes straight to a slot.
    let result = or_return!(unsafe { StackRef::new_scanned_inline(cx.value()) }, cx.pass(duplicate_generic));
    cx.finish(result)
}

#[handler]
fn duplicate_generic(cx: Slow<isa::Duplicate>, vm: &mut Vm) -> PyResult<Next> {
    let result = cx.value().own();
    Ok(cx.finish(vm, result))
}

#[handler]
fn move_to_local<const M: u32>(cx: Fast<isa::Move, M>) -> Step {
    // SAFETY: lowering makes this op only for an input that is constant or consumed, and so needs no lender.
    unsafe {
        let value = if cx.has(CONST_FIRST) {
            cx.at().take_or_lend(cx.read::<First>())
        } else {
            cx.frame().take(First::slot(cx.at().fields()))
        };
        let (mode, cursor) = (cx.mode(), cx.into_cursor());
        cursor.store_then(mode, value, cursor.following())
    }
}

#[handler]
fn swap(cx: Fast<isa::Swap>) -> Step {
    let (frame, top, other) = (cx.frame(), cx.top(), cx.other());
    // SAFETY: both slots are live, and stay so.
    unsafe { frame.put(top, frame.replace(other, frame.take(top))) };
    cx.next()
}

#[handler]
fn pop(cx: Fast<isa::Pop>) -> Step {
    // SAFETY: the op consumes this slot, and does nothing else.
    unsafe {
        let value = cx.frame().take(First::slot(cx.at().fields()));
        cx.into_cursor().following().execute_closing(value)
    }
}

#[handler]
fn clear(cx: Fast<isa::Clear>) -> Step {
    // SAFETY: the slot is live, and stays so. Nothing borrows it any more (rule 2).
    unsafe {
        let old = cx.frame().replace(cx.slot(), StackRef::NULL);
        cx.into_cursor().following().execute_closing(old)
    }
}

#[handler]
fn check_bound(cx: Fast<isa::CheckBound>) -> Step {
    // SAFETY: a local is live.
    if unsafe { cx.frame().peek(cx.local()) }.is_null() { cx.pass(generic) } else { cx.next() }
}

#[handler]
fn make_cell(cx: Slow<isa::MakeCell>, _: &mut Vm) -> PyResult<Next> {
    // SAFETY: the local is filled again before anything can look at it.
    unsafe {
        let value = Field::new(cx.frame().take(cx.local()).into_owned());
        cx.frame().put(cx.local(), StackRef::steal(Cell { value }.into_object()));
        Ok(Next::at(cx.at().following()))
    }
}

#[handler]
fn copy_free_variables(cx: Fast<isa::CopyFreeVars>) -> Step {
    let cells = cx.function().payload().closure.as_ref().map_or(&[][..], |closure| closure.as_slice());
    for (slot, &cell) in (cx.first()..cx.end()).zip(cells) {
        // SAFETY: the locals are still null, and the frame's function lends the cells (rule 2).
        unsafe { cx.frame().put(slot, StackRef::borrow(cell)) };
    }
    cx.next()
}

#[handler]
fn load_cell<const M: u32>(cx: Fast<isa::LoadCell, M>) -> Step {
    let value = cx.cell().downcast::<Cell>().and_then(|cell| cell.payload().value.get(cx.vm()));
    let word = or_return!(value, cx.pass(generic)).word();
    // SAFETY: it has just been read from a cell.
    unsafe { cx.finish_load(word) }
}

#[handler]
fn store_cell<const M: u32>(cx: Fast<isa::StoreCell, M>) -> Step {
    let cell = or_return!(cx.cell().downcast::<Cell>().filter(|cell| !cell.value.is_shared()), cx.pass(generic));
    cx.finish_store(generic, |thread, value| cell.value.replace(thread, value).map_or(StackRef::NULL, StackRef::steal))
}

/// Adds to a long string that the op consumes or replaces, if that is its only reference. Its slot is then null, so the
/// op must end.
#[inline(always)]
pub(super) fn append_in_place(cx: &mut Slow<isa::Binary>) -> Option<Owned<Str>> {
    const MIN_LEN: usize = 400;
    let (text, more) = (cx.left().downcast_slotless::<Str>()?, cx.right().downcast_slotless::<Str>()?);
    let slot = match cx.read::<First>() {
        _ if text.len() < MIN_LEN || text.is(more) => return None,
        Input::Consumed(slot) => slot,
        Input::Borrowed(slot) if cx.read::<Output>() == Destination::Local(slot) => slot,
        _ => return None,
    };
    let frame = cx.frame();
    // SAFETY: the slot is live, and stays so. Nothing borrows it: the compiler lets no borrow outlive its local.
    unsafe {
        frame.peek(slot).is_counted().then_some(())?;
        let text = Owned::from_word(frame.replace(slot, StackRef::NULL).into_word());
        Str::append(text, &more).map_err(|text| frame.put(slot, StackRef::steal(text))).ok()
    }
}
