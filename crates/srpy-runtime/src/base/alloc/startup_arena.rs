//! The first megabytes of the main thread's memory.
//!
//! Faulting memory in by small pages is a fifth of the time to start, and one huge page costs what two dozen small ones
//! do. But a general allocator spreads its first blocks thinly, so huge pages for all of it would waste tens of
//! megabytes. This one packs small blocks into one region of them, and passes on whatever does not fit.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::ptr::{null_mut, with_exposed_provenance_mut as pointer};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

const HUGE_PAGE: usize = 2 << 20;
/// It is also the most that can lie unused for good: a freed block serves only its own size class, on the main thread.
const REGION_BYTES: usize = 4 * HUGE_PAGE;
const GRAIN: usize = 16;
const MAX_BLOCK: usize = 128 << 10;
/// The pages of the object heap are the only blocks that are aligned to more than a grain, and common.
const OBJECT_PAGE: usize = 16 << 10;
const OBJECT_PAGE_CLASS: usize = 0;
const CLASSES: usize = size_class(MAX_BLOCK).0 + 1;

/// Until there is a region, no block lies this high.
static REGION: AtomicUsize = AtomicUsize::new(REGION_BYTES.wrapping_neg());

/// On any thread but the one that has taken the region, it stays empty.
struct Stock {
    /// Each free block starts with the address of the next.
    free: [Cell<usize>; CLASSES],
    /// What is unused of the huge page in hand. Object pages come off its end, and other blocks off its start.
    unused: Cell<(usize, usize)>,
    /// The start of the next huge page, or zero.
    next_page: Cell<usize>,
}

thread_local! {
    static STOCK: Stock = const {
        Stock { free: [const { Cell::new(0) }; CLASSES], unused: Cell::new((0, 0)), next_page: Cell::new(0) }
    };
}

/// A global allocator that serves one thread from the region, once that has called [`take_startup_arena`].
pub struct WithStartupArena<A>(pub A);

/// Gives the region to this thread, unless another has it or there is no room for it.
pub fn take_startup_arena() {
    let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: a new anonymous mapping touches nothing else.
    let mapping = unsafe { libc::mmap(null_mut(), REGION_BYTES + HUGE_PAGE, access, flags, -1, 0) };
    if mapping == libc::MAP_FAILED {
        return;
    }
    let start = mapping.expose_provenance().next_multiple_of(HUGE_PAGE);
    // SAFETY: the range lies in the mapping, and advice changes no contents. If it is refused, the pages stay small.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::madvise(pointer(start), REGION_BYTES, libc::MADV_HUGEPAGE)
    };
    if REGION.compare_exchange(REGION_BYTES.wrapping_neg(), start, Relaxed, Relaxed).is_ok() {
        STOCK.with(|stock| stock.next_page.set(start));
    }
}

#[inline(always)]
fn is_in_region(block: *mut u8) -> bool {
    block.addr().wrapping_sub(REGION.load(Relaxed)) < REGION_BYTES
}

/// The class of a size that is not zero, and its greatest size: each grain at first, and then four to a doubling.
#[inline(always)]
const fn size_class(size: usize) -> (usize, usize) {
    let last_grain = (size - 1) / GRAIN;
    let shift = (last_grain | 4).ilog2() as usize - 2;
    let steps = (last_grain >> shift) + 1;
    (4 * shift + steps, (steps << shift) * GRAIN)
}

#[inline(always)]
fn class_of(layout: Layout) -> Option<(usize, usize)> {
    match (layout.size(), layout.align()) {
        (..=MAX_BLOCK, ..=GRAIN) => Some(size_class(layout.size())),
        (OBJECT_PAGE, OBJECT_PAGE) => Some((OBJECT_PAGE_CLASS, OBJECT_PAGE)),
        _ => None,
    }
}

impl Stock {
    #[inline(always)]
    fn take(&self, layout: Layout) -> Option<*mut u8> {
        let (class, size) = class_of(layout)?;
        let block = self.free[class].get();
        if block == 0 {
            return (self.next_page.get() != 0).then(|| self.cut(class, size))?;
        }
        // SAFETY: a free block is ours, and starts with an address.
        self.free[class].set(unsafe { pointer::<usize>(block).read() });
        Some(pointer(block))
    }

    #[inline(never)]
    fn cut(&self, class: usize, size: usize) -> Option<*mut u8> {
        let (mut start, mut end) = self.unused.get();
        if end - start < size {
            start = self.next_page.get();
            end = start + HUGE_PAGE;
            if !is_in_region(pointer(start)) {
                self.next_page.set(0);
                return None;
            }
            self.next_page.set(end);
        }
        let (block, unused) = match class {
            OBJECT_PAGE_CLASS => (end - size, (start, end - size)),
            _ => (start, (start + size, end)),
        };
        self.unused.set(unused);
        Some(pointer(block))
    }

    /// # Safety
    /// `block` came from the region with this layout, and is not used again.
    #[inline(always)]
    unsafe fn put_back(&self, block: *mut u8, layout: Layout) {
        // Another thread would share its cache lines with the main thread's blocks.
        if let Some((class, _)) = class_of(layout).filter(|_| self.unused.get().1 != 0) {
            // SAFETY: the caller's promise. Every block has room for an address.
            unsafe { block.cast::<usize>().write(self.free[class].replace(block.addr())) }
        }
    }
}

// SAFETY: a block's address says which allocator it came from. One of the region is as large and as aligned as any
// layout of its class, and is handed out again only after it has been freed.
unsafe impl<A: GlobalAlloc> GlobalAlloc for WithStartupArena<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        STOCK.with(|stock| stock.take(layout)).unwrap_or_else(|| unsafe { self.0.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise, and a block has room for its layout.
        unsafe {
            let block = STOCK.with(|stock| stock.take(layout)).inspect(|block| block.write_bytes(0, layout.size()));
            block.unwrap_or_else(|| self.0.alloc_zeroed(layout))
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise, which includes that the new layout is valid.
        unsafe {
            if !is_in_region(block) {
                return self.0.realloc(block, layout, size);
            }
            let resized = Layout::from_size_align_unchecked(size, layout.align());
            if class_of(resized) == class_of(layout) {
                return block;
            }
            let moved = self.alloc(resized);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe {
            if is_in_region(block) {
                STOCK.with(|stock| stock.put_back(block, layout));
            } else {
                self.0.dealloc(block, layout);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::alloc::System;

    use super::*;

    #[test]
    fn each_size_fits_its_class_with_at_most_a_quarter_to_spare() {
        let mut sizes = [None; CLASSES];
        for size in 1..=MAX_BLOCK {
            let (class, room) = size_class(size);
            assert!(
                class != OBJECT_PAGE_CLASS
                    && room % GRAIN == 0
                    && (size..size + GRAIN.max(size / 4 + 1)).contains(&room)
            );
            assert_eq!(*sizes[class].get_or_insert(room), room);
        }
    }

    #[test]
    fn blocks_keep_their_contents_in_the_region_and_past_its_end() {
        let (allocator, mut random) = (WithStartupArena(System), fastrand::Rng::with_seed(1));
        let mut live: Vec<(*mut u8, Layout, u8)> = Vec::new();
        take_startup_arena();
        // SAFETY: each block is used within its layout, and freed once.
        unsafe {
            let holds = |block, len, mark| std::slice::from_raw_parts(block, len).iter().all(|&byte: &u8| byte == mark);
            for _ in 0..20_000 {
                let size = 1 + (random.usize(..2 * MAX_BLOCK) >> random.u32(..16));
                let (size, align) =
                    [(size, 1), (size, GRAIN), (size, 64), (OBJECT_PAGE, OBJECT_PAGE)][random.usize(..4)];
                let mut layout = Layout::from_size_align(size, align).unwrap();
                let block = if live.is_empty() || random.u8(..3) == 0 {
                    let block = allocator.alloc_zeroed(layout);
                    assert!(holds(block, size, 0));
                    block
                } else {
                    let (block, old, mark) = live.swap_remove(random.usize(..live.len()));
                    assert!(holds(block, old.size(), mark));
                    if random.u8(..3) == 0 {
                        allocator.dealloc(block, old);
                        continue;
                    }
                    layout = Layout::from_size_align(size, old.align()).unwrap();
                    let block = allocator.realloc(block, old, size);
                    assert!(holds(block, size.min(old.size()), mark));
                    block
                };
                assert_eq!(block.addr() % layout.align(), 0);
                let mark = random.u8(1..);
                block.write_bytes(mark, size);
                live.push((block, layout, mark));
            }
            assert!(live.iter().any(|&(block, ..)| is_in_region(block)));
            assert_eq!(STOCK.with(|stock| stock.next_page.get()), 0, "the region is used up");
            for (block, layout, mark) in live {
                assert!(holds(block, layout.size(), mark));
                allocator.dealloc(block, layout);
            }
        }
    }
}
