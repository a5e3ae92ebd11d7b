//! Returning.

use stackref::checker;
use stackref::raw::Stored;

use super::prelude::*;
use crate::core::types::generator::Output;
use crate::exec::frame::{Point, RawFrame, flag, unwind};
use crate::exec::ir::isa::Return;
use crate::exec::ir::operand::{First, Input};
use crate::exec::ir::{Op, Spare, extern_handler};

select! {
    Return(op) => variant!(return_value, op.mode; TEMP_FIRST CONST_FIRST);
}

/// Makes the value heap-safe, if that takes no call. A local gives its own reference away.
///
/// # Safety
/// The frame ends if it succeeds.
#[inline(always)]
unsafe fn take_result<const M: u32>(cx: &Context<Return, M>) -> Option<StackRef<'static>> {
    let (frame, input) = (cx.frame(), cx.read::<First>());
    // SAFETY: the caller's promise. The result goes to the caller's slot before any safepoint.
    unsafe {
        match input {
            Input::Borrowed(slot) | Input::Consumed(slot) if frame.peek(slot).is_counted() => {
                Some(frame.replace(slot, StackRef::NULL))
            }
            Input::Consumed(slot) => {
                StackRef::new_scanned_inline(frame.view(slot)).inspect(|_| frame.close_uncounted(slot))
            }
            _ => StackRef::new_scanned_inline(cx.at().view(input)),
        }
    }
}

/// Closes the locals and the function, if that takes no call. Otherwise the frame is still whole.
///
/// # Safety
/// The result has been taken.
#[inline(always)]
unsafe fn close_frame<const M: u32>(cx: &Fast<Return, M>) -> bool {
    let frame = cx.frame();
    // SAFETY: the caller's promise.
    unsafe {
        for slot in 0..cx.locals() {
            if !frame.clear_inline(slot) {
                return false;
            }
        }
        StackRef::from_stored(frame.header().function).close_inline().map_err(StackRef::into_stored).is_ok()
    }
}

#[handler]
fn return_value<const M: u32>(cx: Fast<Return, M>) -> Step {
    // SAFETY: the frame has no object or generator, and ends here.
    unsafe {
        let flags = cx.frame().header().flags;
        let initializes = cx.has(CONST_FIRST) && flags == flag::INIT && cx.value().is_none();
        if flags != 0 && !initializes {
            return cx.pass(return_elsewhere::<M>);
        }
        let mut result = or_return!(take_result(&cx), cx.pass(return_generic));
        if !close_frame(&cx) {
            return cx.pass_with(finish_returning, result);
        }
        if initializes {
            std::mem::replace(&mut result, StackRef::from_stored(cx.frame().header().instance)).into_word();
        }
        checker::exit_frame(Some(&result));
        cx.into_cursor().hand_back(0, result)
    }
}

/// For a frame that has a return address.
#[handler]
fn return_elsewhere<const M: u32>(cx: Fast<Return, M>) -> Step {
    // SAFETY: the frame has no object or instance, and so has a return address. It ends here.
    unsafe {
        if cx.frame().header().flags & (flag::HAS_OBJECT | flag::INIT) != 0 {
            return cx.pass(return_generic);
        }
        let result = or_return!(take_result(&cx), cx.pass(return_generic));
        if !close_frame(&cx) {
            return cx.pass_with(finish_returning, result);
        }
        unwind::finish_generator(cx.vm(), cx.frame());
        checker::exit_frame(Some(&result));
        cx.into_cursor().hand_back(flag::RETURNS_ELSEWHERE, result)
    }
}

#[handler]
fn return_generic(cx: Slow<Return>, vm: &mut Vm) -> PyResult<Next> {
    // SAFETY: the frame ends here.
    unsafe {
        let result = take_result(&cx).unwrap_or_else(|| cx.at().take_or_lend(cx.read::<First>()).make_heap_safe());
        Ok(Next::at(unwind::return_from(vm, cx.frame(), result)))
    }
}

#[handler]
fn finish_returning(cx: Slow<Return>, vm: &mut Vm, result: StackRef) -> PyResult<Next> {
    // SAFETY: the result is heap-safe, and has been taken.
    Ok(unsafe { Next::at(unwind::return_from(vm, cx.frame(), result)) })
}

// Passes the result that a slow handler has left to the return address of its frame.
// Safety: Nothing has run since the frame at `slots` ended.
extern_handler! {
    [pub unsafe] fn follow_return_address(ip: *mut Op, slots: *mut Stored, vm: *mut Vm, _: Spare) -> bool {
        let cursor = Cursor { at: Point { ip, frame: RawFrame::of_slots(slots) }, vm };
        // SAFETY: the caller's promise, so the header is still there.
        unsafe { cursor.hand_back(flag::RETURNS_ELSEWHERE, StackRef::from_stored((*vm).frames.returned)).take() }
    }
}

// The return address of an entry frame, whose caller may be the bottom of the stack.
// Safety: `result` is a reference that is not null.
extern_handler! {
    [pub unsafe] fn return_to_rust(_: *mut Op, caller: *mut Stored, vm: *mut Vm, result: Spare) -> bool {
        // SAFETY: the caller's promise.
        unsafe {
            let result = StackRef::from_stored(result.assume_init()).into_owned().unwrap_unchecked();
            (*vm).frames.exit(RawFrame::of_slots(caller), Ok(Output::Returned(result)));
        }
        false
    }
}
