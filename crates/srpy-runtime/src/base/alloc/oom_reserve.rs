//! Surviving the end of memory.
//!
//! Rust aborts when a small allocation fails. So the command's allocator keeps a reserve, and gives it up when that
//! happens. The program then gets a `MemoryError` at its next safepoint, and the reserve is taken again later.

use std::alloc::{self, GlobalAlloc, Layout};
use std::sync::atomic::Ordering::{AcqRel, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};

use stackref::{AllocError, Thread};

/// The reserve is never touched, so it takes only address space. It is in parts, because the memory that a program frees
/// after a shortage is seldom in one piece.
const PART: Layout = Layout::new::<[u8; 4 << 20]>();
const PARTS: usize = 12;

static HELD: [AtomicPtr<u8>; PARTS] = [const { AtomicPtr::new(std::ptr::null_mut()) }; PARTS];
/// While parts are being taken, a failure must not give up the others.
static IS_TAKING: AtomicBool = AtomicBool::new(false);
/// Zero while all is well. Otherwise it counts the safepoints since the reserve was given up, from one.
static SHORTAGE: AtomicU32 = AtomicU32::new(0);

/// A global allocator that keeps a reserve, once [`take_reserve`] has been called.
pub struct WithReserve<A>(pub A);

/// Returns whether there was memory for all of it. Only a process whose global allocator is [`WithReserve`] has a use
/// for it.
pub fn take_reserve() -> bool {
    if IS_TAKING.swap(true, AcqRel) {
        return false;
    }
    let is_whole = HELD.iter().filter(|part| part.load(Relaxed).is_null()).all(|part| {
        // SAFETY: the layout is not empty.
        let memory = unsafe { alloc::alloc(PART) };
        !memory.is_null() && part.swap(memory, AcqRel).is_null()
    });
    IS_TAKING.store(false, Release);
    is_whole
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
    if size >= PARTS * PART.size() / 2 || (size == PART.size() && IS_TAKING.load(Relaxed)) {
        return false;
    }
    let mut was_held = false;
    for part in HELD.iter().map(|part| part.swap(std::ptr::null_mut(), AcqRel)).filter(|part| !part.is_null()) {
        // SAFETY: it came from the global allocator with this layout, and the swap has made it ours alone.
        unsafe { alloc::dealloc(part, PART) };
        SHORTAGE.store(1, Relaxed);
        was_held = true;
    }
    was_held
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
