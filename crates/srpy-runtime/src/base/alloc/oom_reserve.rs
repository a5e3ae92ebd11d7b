//! Surviving the end of memory.
//!
//! Rust aborts when a small allocation fails. So the command's allocator keeps a reserve, and gives it up when that
//! happens. The program then gets a `MemoryError` at its next safepoint, and the reserve is taken again later.

use std::alloc::{self, GlobalAlloc, Layout};
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::sync::atomic::{AtomicPtr, AtomicU32};

use stackref::{AllocError, Thread};

/// It is never touched, so it takes only address space.
const RESERVE: Layout = Layout::new::<[u8; 48 << 20]>();

static HELD: AtomicPtr<u8> = AtomicPtr::new(std::ptr::null_mut());
/// Zero while all is well. Otherwise it counts the safepoints since the reserve was given up, from one.
static SHORTAGE: AtomicU32 = AtomicU32::new(0);

/// A global allocator that keeps a reserve, once [`take_reserve`] has been called.
pub struct WithReserve<A>(pub A);

/// Returns whether there was memory for it. Only a process whose global allocator is [`WithReserve`] has a use for it.
pub fn take_reserve() -> bool {
    // SAFETY: the layout is not empty.
    let reserve = unsafe { alloc::alloc(RESERVE) };
    !reserve.is_null() && HELD.swap(reserve, AcqRel).is_null()
}

/// The most memory that the process may map, if it has a limit. That counts address space, whether it is used or not.
pub fn mapping_limit() -> Option<usize> {
    let limit_of = |resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: it only writes the struct, and leaves it alone if it fails.
        unsafe { libc::getrlimit(resource, &raw mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
    };
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(limit_of).min()
}

/// Gives the reserve up, if that could let an allocation of `size` succeed.
#[cold]
fn give_up_reserve(size: usize) -> bool {
    let reserve =
        if size < RESERVE.size() / 2 { HELD.swap(std::ptr::null_mut(), AcqRel) } else { std::ptr::null_mut() };
    if !reserve.is_null() {
        // SAFETY: it came from the global allocator with this layout, and the swap has made it ours alone.
        unsafe { alloc::dealloc(reserve, RESERVE) };
        SHORTAGE.store(1, Relaxed);
    }
    !reserve.is_null()
}

#[inline(always)]
fn retrying(size: usize, attempt: impl Fn() -> *mut u8) -> *mut u8 {
    let block = attempt();
    if block.is_null() && give_up_reserve(size) { attempt() } else { block }
}

// SAFETY: each call is passed on as it is, and a second time only after a failure, which changes nothing.
unsafe impl<A: GlobalAlloc> GlobalAlloc for WithReserve<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        retrying(layout.size(), || unsafe { self.0.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        retrying(layout.size(), || unsafe { self.0.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        retrying(size, || unsafe { self.0.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { self.0.dealloc(block, layout) }
    }
}

#[inline]
pub(crate) fn is_short() -> bool {
    SHORTAGE.load(Relaxed) != 0
}

/// Fails once for each shortage. Afterwards it tries to take the reserve again, ever less often.
#[cold]
pub(crate) fn handle_shortage(thread: &mut Thread) -> Result<(), AllocError> {
    match SHORTAGE.try_update(Relaxed, Relaxed, |count| (count != 0).then(|| count.saturating_add(1))) {
        Ok(1) => return Err(AllocError),
        Ok(count) if count.is_power_of_two() => {
            thread.collect_all();
            if take_reserve() {
                SHORTAGE.store(0, Relaxed);
            }
        }
        _ => {}
    }
    Ok(())
}
