//! Showing a thread's frames to the collector, and to other threads.

use parking_lot::Mutex;
use stackref::raw::{StackScanner, Stored};

use super::{FrameStack, flag};
use crate::prelude::*;

/// Each thread's identifier, and the address of its stack. It is changed only by an attached thread.
pub static STACKS: Mutex<Vec<(u64, usize)>> = Mutex::new(Vec::new());

/// # Safety
/// `stack` is a [`FrameStack`] that is synced (rule 3), and its thread is at a safepoint.
unsafe fn scan(stack: *const (), report: &mut dyn FnMut(Stored)) {
    // SAFETY: rules 1 and 3. The caller of a frame that is not an entry has given it the op's operands.
    unsafe {
        let mut has_consumed = false;
        for frame in (*stack.cast::<FrameStack>()).iter() {
            let (header, lowered, site) = (frame.header(), frame.lowered(), frame.point().site());
            let entries = site.live(0..if has_consumed { site.kept } else { site.depth });
            (0..lowered.locals)
                .chain(entries.map(|entry| lowered.locals + entry))
                .for_each(|slot| report(frame.read(slot)));
            report(header.function);
            report(Stored::root(lowered.code));
            has_consumed = header.flags & flag::ENTRY == 0;
        }
    }
}

/// Runs `body` while the collector knows of this thread's frames.
pub fn with_frames_scanned<R>(vm: &mut Vm, body: impl FnOnce(&mut Vm) -> R) -> R {
    struct Scanned<'a>(&'a mut Vm);
    impl Drop for Scanned<'_> {
        fn drop(&mut self) {
            STACKS.lock().retain(|&(_, stack)| stack != (&raw const self.0.frames).addr());
            // SAFETY: no scanner has no requirements.
            unsafe { self.0.set_stack_scanner(None) }
        }
    }
    vm.frames.interpreter = vm.interpreter.view().id();
    let scanner = StackScanner { context: (&raw const vm.frames).cast(), scan };
    // SAFETY: rule 3. The stack stays in place while it is borrowed, and a thread has only one.
    unsafe { vm.set_stack_scanner(Some(scanner)) };
    // SAFETY: it has no requirements.
    STACKS.lock().push((unsafe { libc::pthread_self() } as u64, (&raw const vm.frames).expose_provenance()));
    body(Scanned(vm).0)
}
