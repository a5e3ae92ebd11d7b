//! The one place where memory outside the pages is charged: large objects, the storage of cells, and what payloads hold.
//!
//! The heap charges what it allocates itself. A program whose global allocator is [`Metered`] has everything charged
//! there instead, so that no type can forget to. Without that, the heap hears of a payload's memory only by
//! [`admit`](crate::quota::admit), and never of its release.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::collector::pacing;
use crate::thread;

/// A thread tells the collector of its charges when they add up to this, either way.
const BATCH: usize = 64 << 10;
/// Smaller allocations are not worth metering: the objects that hold them are counted.
const MIN_METERED: usize = 256;

static IS_METERED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static PENDING: Cell<isize> = const { Cell::new(0) };
    static ESTIMATED: Cell<usize> = const { Cell::new(0) };
}

/// Notes that this thread has taken memory, or given it back. It allocates nothing.
#[inline]
pub(crate) fn charge(bytes: isize) {
    PENDING.set(PENDING.get().saturating_add(bytes));
    if PENDING.get().unsigned_abs() >= BATCH {
        flush();
    }
}

#[cold]
pub(crate) fn flush() {
    let bytes = PENDING.take();
    thread::own_or_current().inspect(|record| pacing::charge_memory(record, bytes));
}

/// [`charge`], for memory from the global allocator.
#[inline]
pub(crate) fn charge_unless_metered(bytes: isize) {
    if !IS_METERED.load(Relaxed) {
        charge(bytes);
    }
}

/// Notes memory from the global allocator whose release will not be noted.
#[inline]
pub(crate) fn estimate(bytes: usize) {
    if bytes >= MIN_METERED && !IS_METERED.load(Relaxed) {
        ESTIMATED.set(ESTIMATED.get().saturating_add(bytes));
        if ESTIMATED.get() >= BATCH {
            let bytes = ESTIMATED.take();
            thread::own_or_current().inspect(|record| pacing::charge_estimate(record, bytes));
        }
    }
}

/// Runs an allocation or a release of less than a batch, which the caller accounts for in another way.
pub(crate) fn unmetered<R>(work: impl FnOnce() -> R) -> R {
    let pending = PENDING.take();
    let result = work();
    PENDING.set(pending);
    result
}

/// A global allocator that tells the collector of all the memory that objects hold, whatever their types.
///
/// A cycle that holds a large `Vec` in a [`Leaf`](crate::Leaf) then brings on a collection as soon as one that holds a
/// large object does.
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: stackref::quota::Metered<std::alloc::System> = stackref::quota::Metered(std::alloc::System);
/// # fn main() {}
/// ```
pub struct Metered<A>(pub A);

#[inline(always)]
fn note_change(old_size: usize, size: usize) {
    #[inline(never)]
    fn note(old_size: usize, size: usize) {
        if !IS_METERED.load(Relaxed) {
            IS_METERED.store(true, Relaxed);
        }
        let metered = |size: usize| if size >= MIN_METERED { size as isize } else { 0 };
        charge(metered(size) - metered(old_size));
    }
    if old_size | size >= MIN_METERED {
        note(old_size, size);
    }
}

#[inline(always)]
fn noted(block: *mut u8, old_size: usize, size: usize) -> *mut u8 {
    if !block.is_null() {
        note_change(old_size, size);
    }
    block
}

// SAFETY: each call is passed on as it is, and charging neither allocates nor panics.
unsafe impl<A: GlobalAlloc> GlobalAlloc for Metered<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        noted(unsafe { self.0.alloc(layout) }, 0, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        noted(unsafe { self.0.alloc_zeroed(layout) }, 0, layout.size())
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        noted(unsafe { self.0.realloc(block, layout, size) }, layout.size(), size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        note_change(layout.size(), 0);
        // SAFETY: the caller's promise.
        unsafe { self.0.dealloc(block, layout) }
    }
}
