//! Work on bytes that lets other threads collect meanwhile, if it takes long.

use parking_lot::Mutex;
use srpy_runtime::prelude::*;

/// From this many bytes on, work on them is worth detaching for.
pub(crate) const LONG_INPUT: usize = 2048;

/// Runs `work` on `len` bytes. Other threads do not wait for it if that takes long.
pub(crate) fn detach_if_long<R>(vm: &mut Vm, len: usize, work: impl FnOnce() -> R) -> R {
    if len < LONG_INPUT { work() } else { vm.blocking(work) }
}

/// Like [`detach_if_long`], with a state that one thread uses at a time. It waits for its turn only while detached.
pub(crate) fn detach_if_long_with<T, R>(
    vm: &mut Vm,
    state: &Mutex<T>,
    len: usize,
    work: impl FnOnce(&mut T) -> R,
) -> R {
    match (len < LONG_INPUT).then(|| state.try_lock()).flatten() {
        Some(mut state) => work(&mut state),
        None => vm.blocking(|| work(&mut state.lock())),
    }
}
