//! The storage of cells.

use std::alloc::{self, GlobalAlloc, Layout, System};
use std::cell::Cell;

use super::{AllocError, GRAIN, meter, pointer};
use crate::{quota, sync, thread};

/// A thread keeps a few freed buffers of each size up to this, because lists and dicts come and go so often.
const MAX_SPARE_SIZE: usize = if cfg!(feature = "system-alloc") { 0 } else { 1040 };
const SPARES_PER_SIZE: usize = 16;
/// From this size on, a buffer comes from the system's allocator, which grows it without a copy.
const MIN_HUGE_BUFFER: usize = 4 << 20;
/// Smaller buffers are not worth accounting for: their objects are.
const MIN_CHARGED_BUFFER: usize = 512;

/// For each size, the first spare buffer and how many there are. Each starts with the address of the next.
pub(super) struct Spares([Cell<(usize, usize)>; MAX_SPARE_SIZE / GRAIN + 1]);

impl Default for Spares {
    fn default() -> Spares {
        Spares([const { Cell::new((0, 0)) }; _])
    }
}

#[inline(always)]
fn spares_of(size: usize) -> Option<&'static Cell<(usize, usize)>> {
    let record = thread::current().filter(|_| size != 0 && size.is_multiple_of(GRAIN))?;
    record.private().heap.buffers.0.get(size / GRAIN)
}

/// Allocates the storage of a cell. `size` is not zero.
#[inline]
pub(crate) fn allocate_buffer(size: usize) -> Result<*mut u8, AllocError> {
    if let Some(spares) = spares_of(size)
        && let (first @ 1.., count) = spares.get()
    {
        // SAFETY: a spare buffer is ours, and starts with the address of the next.
        spares.set((unsafe { pointer::<usize>(first).read() }, count - 1));
        return Ok(pointer(first));
    }
    allocate_new_buffer(size)
}

#[inline(never)]
fn allocate_new_buffer(size: usize) -> Result<*mut u8, AllocError> {
    let layout = Layout::from_size_align(size.max(GRAIN), GRAIN).map_err(|_| AllocError)?;
    quota::permit(size)?;
    // SAFETY: the layout is not empty.
    let buffer = unsafe { if size < MIN_HUGE_BUFFER { alloc::alloc(layout) } else { System.alloc(layout) } };
    account_for_buffer(buffer, 0, size)
}

/// # Safety
/// `buffer` came from [`allocate_buffer`] with `size` bytes, and no other thread reads it.
pub(crate) unsafe fn grow_buffer(buffer: *mut u8, size: usize, new_size: usize) -> Result<*mut u8, AllocError> {
    Layout::from_size_align(new_size, GRAIN).map_err(|_| AllocError)?;
    if (0..=MAX_SPARE_SIZE).contains(&size) || (size < MIN_HUGE_BUFFER && new_size >= MIN_HUGE_BUFFER) {
        let grown = allocate_buffer(new_size)?;
        // SAFETY: the caller's promise, and the new buffer is the larger.
        unsafe {
            buffer.copy_to_nonoverlapping(grown, size);
            free_buffer(buffer, size);
        }
        return Ok(grown);
    }
    quota::permit(new_size)?;
    // SAFETY: the caller's promise, and the new size makes a valid layout for the same allocator.
    let grown = unsafe {
        let layout = Layout::from_size_align_unchecked(size, GRAIN);
        if size < MIN_HUGE_BUFFER {
            alloc::realloc(buffer, layout, new_size)
        } else {
            System.realloc(buffer, layout, new_size)
        }
    };
    account_for_buffer(grown, size, new_size)
}

#[inline]
fn account_for_buffer(buffer: *mut u8, old_size: usize, size: usize) -> Result<*mut u8, AllocError> {
    if buffer.is_null() {
        return Err(AllocError);
    }
    charge(size, size as isize - old_size as isize);
    Ok(buffer)
}

#[inline]
fn charge(size: usize, change: isize) {
    match size {
        ..MIN_CHARGED_BUFFER => {}
        MIN_CHARGED_BUFFER..MIN_HUGE_BUFFER => meter::charge_unless_metered(change),
        _ => meter::charge(change),
    }
}

/// # Safety
/// `buffer` came from [`allocate_buffer`] with `size` bytes, and nothing reads it again.
#[inline]
pub(crate) unsafe fn free_buffer(buffer: *mut u8, size: usize) {
    if let Some(spares) = spares_of(size)
        && let (next, count @ ..SPARES_PER_SIZE) = spares.get()
    {
        // SAFETY: the caller's promise, and the buffer has room for an address.
        unsafe { buffer.cast::<usize>().write(next) };
        return spares.set((buffer.expose_provenance(), count + 1));
    }
    // SAFETY: the caller's promise.
    unsafe { release_buffer(buffer, size) }
}

/// # Safety
/// As for [`free_buffer`].
#[inline(never)]
unsafe fn release_buffer(buffer: *mut u8, size: usize) {
    charge(size, -(size as isize));
    // SAFETY: the caller's promise.
    unsafe {
        let layout = Layout::from_size_align_unchecked(size, GRAIN);
        if size < MIN_HUGE_BUFFER { sync::dealloc(buffer, layout) } else { System.dealloc(buffer, layout) }
    }
}
