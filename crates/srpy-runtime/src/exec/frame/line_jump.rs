//! Moving a frame to another line, for an assignment to `f_lineno`.

use stackref::StackRef;

use super::{Point, RawFrame};
use crate::exec::ir::JumpChecker;
use crate::prelude::*;

/// Binds each unbound local to `None`, since the code may take it to be bound.
///
/// # Safety
/// The frame is on this thread's stack.
pub unsafe fn bind_all_locals(frame: RawFrame) {
    // SAFETY: rule 1.
    unsafe {
        let unbound = (0..frame.lowered().locals).filter(|&slot| frame.peek(slot).is_null());
        unbound.for_each(|slot| frame.put(slot, StackRef::steal(none())));
    }
}

/// Leaves the slots as the op `to` expects them, and gives that op. If it fails it has changed nothing.
///
/// # Safety
/// `from` is the innermost frame's op, which has not begun.
pub(super) unsafe fn jump(vm: &mut Vm, from: Point, to: usize) -> PyResult<Point> {
    // SAFETY: the caller's promise. The check has found every entry that `to` reads, and none of those stays a borrow,
    // whose lender the code there may not keep.
    unsafe {
        let (frame, lowered) = (from.frame, from.frame.lowered());
        let checked = JumpChecker::new(&frame.code().compiled, lowered).check(from.index(), to);
        let finished_handlers = checked.map_err(|complaint| error!(ValueError, "{complaint}"))?;
        let (has, needs) = (from.site(), &lowered.sites[to]);
        for entry in has.live(0..has.depth).rev() {
            let value = frame.take(lowered.locals + entry);
            if entry < needs.depth && needs.live(entry..entry + 1).next().is_some() {
                frame.put(lowered.locals + entry, value.make_heap_safe());
            }
        }
        vm.handled.truncate(vm.handled.len() - finished_handlers);
        bind_all_locals(frame);
        Ok(Point { ip: lowered.ops[to].as_ptr(), frame })
    }
}
