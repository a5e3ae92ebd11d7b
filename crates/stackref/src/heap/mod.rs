//! Where objects live.
//!
//! Each thread has its own pages, and each page holds blocks of one size. Allocating pops the thread's free
//! list for that size, and freeing pushes on it. A block freed by another thread goes back through an atomic
//! list, so a thread's local objects are always in its own pages. [`large`] objects come from the global allocator.
//!
//! The fast paths count and record nothing. Refilling a free list does both, for a batch of blocks: it charges the
//! budget that triggers a collection, and lists the blocks in the nursery. So a block on a free list is always in the
//! nursery, and the block of an `OLD` object, which is not, goes to a *spare* list when it is freed. See [`spaces`].

mod buffer;
mod large;
pub(crate) mod meter;
pub(crate) mod spaces;

use std::alloc::{self, Layout};
use std::cell::{Cell, RefCell};
use std::fmt;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

pub(crate) use buffer::{allocate_buffer, free_buffer, grow_buffer};
pub(crate) use large::grow as grow_large;

use crate::collector::pacing;
use crate::header::{FREE, Header, flag};
use crate::quota;
use crate::sync::{AtomicUsize, Mutex};
use crate::thread::Record;

const PAGE_SIZE: usize = 16 << 10;
const PAGE_LAYOUT: Layout = match Layout::from_size_align(PAGE_SIZE, PAGE_SIZE) {
    Ok(layout) => layout,
    Err(_) => panic!("the page size is a power of two"),
};
pub(crate) const GRAIN: usize = 8;
pub(crate) const MAX_SMALL: usize = if cfg!(feature = "system-alloc") { 0 } else { 504 };
const SIZE_CLASSES: usize = 64;
const LARGE: u8 = 0;
/// The bits of `Header::block` that say how large it is.
const SIZE_CLASS_MASK: u8 = SIZE_CLASSES as u8 - 1;
/// With fewer spare blocks, a refill takes a new page too. A program that replaces old objects one by one would
/// otherwise refill for each.
const MIN_BATCH: usize = 16;

/// The allocator refused a request, or its size does not fit in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AllocError;

impl fmt::Display for AllocError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("out of memory")
    }
}

impl std::error::Error for AllocError {}

/// The start of a page.
struct Page {
    home: &'static Record,
    block_size: u32,
    /// Whether it is in its heap's list of pages with old local objects.
    has_locals: AtomicBool,
    /// Its objects are frozen, and its free blocks are not used.
    is_frozen: AtomicBool,
}

/// The part of a heap that only its thread uses.
pub(crate) struct Heap {
    pub free: [Cell<usize>; SIZE_CLASSES],
    spare: [Cell<usize>; SIZE_CLASSES],
    pages: RefCell<Vec<&'static Page>>,
    /// As many as the next nursery can fill. Giving them back would only fault them in again.
    empty_pages: RefCell<Vec<usize>>,
    lists: spaces::Lists,
    buffers: buffer::Spares,
}

/// The part of a heap through which other threads free its objects.
#[derive(Default)]
pub(crate) struct SharedHeap {
    returned: AtomicUsize,
    large: Mutex<large::Lists>,
}

impl Default for Heap {
    fn default() -> Heap {
        Heap {
            free: [const { Cell::new(0) }; SIZE_CLASSES],
            spare: [const { Cell::new(0) }; SIZE_CLASSES],
            pages: RefCell::default(),
            empty_pages: RefCell::default(),
            lists: spaces::Lists::default(),
            buffers: buffer::Spares::default(),
        }
    }
}

#[inline(always)]
fn size_class(block: &Header) -> u8 {
    block.block.load(Relaxed) & SIZE_CLASS_MASK
}

#[inline(always)]
fn is_free(block: &Header) -> bool {
    block.shape.load(Relaxed) == FREE
}

#[inline(always)]
fn push(list: &Cell<usize>, block: &Header) {
    block.shape.store(FREE, Relaxed);
    block.class.store(list.get(), Relaxed);
    list.set(block.address());
}

fn pointer<T>(address: usize) -> *mut T {
    std::ptr::with_exposed_provenance_mut(address)
}

impl Page {
    /// The page of a small block. It stays allocated while any of its blocks is not free.
    #[inline(always)]
    fn of(block: &Header) -> &'static Page {
        // SAFETY: pages are aligned to their size.
        unsafe { &*pointer(block.address() & !(PAGE_SIZE - 1)) }
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).expose_provenance()
    }

    fn size_class(&self) -> usize {
        self.block_size as usize / GRAIN
    }

    fn blocks(&self) -> impl DoubleEndedIterator<Item = &'static Header> + use<> {
        let (first, size) = (self.address() + size_of::<Page>(), self.block_size as usize);
        // SAFETY: each of these blocks lies wholly inside the page.
        (0..(PAGE_SIZE - size_of::<Page>()) / size).map(move |index| unsafe { Header::at(first + index * size) })
    }

    fn objects(&self) -> impl Iterator<Item = &'static Header> + use<> {
        self.blocks().filter(|block| !is_free(block))
    }
}

impl Heap {
    /// Takes back a block of this heap.
    #[inline(always)]
    fn take_back(&self, block: &Header) {
        let class = usize::from(size_class(block));
        if !block.has(flag::OLD) {
            push(&self.free[class], block);
        } else if self.lists.has_frozen.get() && Page::of(block).is_frozen.load(Relaxed) {
            block.shape.store(FREE, Relaxed);
        } else {
            push(&self.spare[class], block);
        }
    }

    /// No list leads into the page.
    fn add_spares(&self, page: &Page) {
        let list = &self.spare[page.size_class()];
        page.blocks().rev().filter(|block| is_free(block)).for_each(|block| push(list, block));
    }

    fn spares(&self, class: usize) -> impl Iterator<Item = &'static Header> + use<> {
        // SAFETY: a block on a spare list lies in one of this heap's pages.
        let block_at = |address: usize| (address != 0).then(|| unsafe { Header::at(address) });
        std::iter::successors(block_at(self.spare[class].get()), move |block| block_at(block.class.load(Relaxed)))
    }
}

/// Returns the address of `size` bytes and their size class. The caller writes a header there at once.
#[inline(always)]
pub(crate) fn allocate(record: &'static Record, size: usize) -> Result<(usize, u8), AllocError> {
    if size > MAX_SMALL {
        return large::allocate(record, size).map(|address| (address, LARGE));
    }
    let class = size.div_ceil(GRAIN);
    let list = &record.private().heap.free[class];
    let mut address = list.get();
    if address == 0 {
        address = refill(record, class)?;
    }
    // SAFETY: a block on a free list lies in one of this heap's pages.
    list.set(unsafe { Header::at(address) }.class.load(Relaxed));
    Ok((address, class as u8))
}

#[cold]
fn refill(record: &'static Record, class: usize) -> Result<usize, AllocError> {
    let heap = &record.private().heap;
    take_back_returned(record);
    if heap.free[class].get() != 0 {
        return Ok(heap.free[class].get());
    }
    let (mut nursery, most) = (heap.lists.nursery.borrow_mut(), PAGE_SIZE / (class * GRAIN));
    nursery.try_reserve(most).map_err(|_| AllocError)?;
    if heap.spares(class).nth(MIN_BATCH).is_none()
        && let Err(error) = add_page(record, class)
        && heap.spare[class].get() == 0
    {
        return Err(error);
    }
    let start = nursery.len();
    nursery.extend(heap.spares(class).take(most));
    let last = nursery[nursery.len() - 1];
    let first = heap.spare[class].replace(last.class.load(Relaxed));
    last.class.store(0, Relaxed);
    let bytes = (nursery.len() - start) * class * GRAIN;
    quota::count(bytes);
    pacing::charge_blocks(record, bytes);
    Ok(first)
}

fn add_page(record: &'static Record, class: usize) -> Result<(), AllocError> {
    let heap = &record.private().heap;
    let (mut pages, mut empty) = (heap.pages.borrow_mut(), heap.empty_pages.borrow_mut());
    pages.try_reserve(1).map_err(|_| AllocError)?;
    heap.lists.reserve_for_pages(pages.len() + 1)?;
    let address = empty.pop().map_or_else(|| allocate_page(record), Ok)?;
    let (block_size, has_locals, is_frozen) = ((class * GRAIN) as u32, false.into(), false.into());
    // SAFETY: the page is ours and aligned, and a zeroed header is a free block.
    let page = unsafe {
        pointer::<u8>(address).write_bytes(0, PAGE_SIZE);
        pointer::<Page>(address).write(Page { home: record, block_size, has_locals, is_frozen });
        &*pointer::<Page>(address)
    };
    pages.push(page);
    let list = &heap.spare[class];
    page.blocks().rev().for_each(|block| push(list, block));
    Ok(())
}

fn allocate_page(record: &Record) -> Result<usize, AllocError> {
    // SAFETY: the layout is not empty.
    let address = meter::unmetered(|| unsafe { alloc::alloc(PAGE_LAYOUT) }).expose_provenance();
    if address == 0 {
        return Err(AllocError);
    }
    pacing::note_growth(record, PAGE_SIZE as isize);
    Ok(address)
}

/// # Safety
/// No object is in the page, and no list leads into it.
unsafe fn free_page(record: &Record, address: usize) {
    // SAFETY: the caller's promise.
    meter::unmetered(|| unsafe { alloc::dealloc(pointer(address), PAGE_LAYOUT) });
    pacing::note_growth(record, -(PAGE_SIZE as isize));
}

pub(crate) fn is_large(object: &Header) -> bool {
    size_class(object) == LARGE
}

/// The heap that a live, counted object lies in.
pub(crate) fn home_of(object: &Header) -> &'static Record {
    if is_large(object) { large::home_of(object) } else { Page::of(object).home }
}

/// The bytes that a live, counted object takes.
#[inline]
pub(crate) fn size_of_object(object: &Header) -> usize {
    match size_class(object) {
        LARGE => large::size_of_object(object),
        class => usize::from(class) * GRAIN,
    }
}

/// # Safety
/// The contents of `object` are dropped, and nothing refers to it. `record` is the current one.
#[inline(always)]
pub(crate) unsafe fn free(record: &Record, object: &Header) {
    let class = size_class(object);
    if class == LARGE {
        std::hint::cold_path();
        // SAFETY: the caller's promise.
        unsafe { large::free(object) }
    } else if object.has(flag::SHARED | flag::OLD) {
        return_home(record, object);
    } else {
        push(&record.private().heap.free[usize::from(class)], object);
    }
}

#[inline(never)]
fn return_home(record: &Record, block: &Header) {
    if !block.has(flag::SHARED) || std::ptr::eq(Page::of(block).home, record) {
        return record.private().heap.take_back(block);
    }
    // The block goes on looking like a shared object, so its home's local collections pass over it.
    let returned = &Page::of(block).home.shared_heap.returned;
    let mut next = returned.load(Relaxed);
    loop {
        block.class.store(next, Relaxed);
        match returned.compare_exchange_weak(next, block.address(), Release, Relaxed) {
            Ok(_) => return,
            Err(now) => next = now,
        }
    }
}

fn take_back_returned(record: &Record) {
    if record.shared_heap.returned.load(Relaxed) == 0 {
        return;
    }
    let mut address = record.shared_heap.returned.swap(0, Acquire);
    while address != 0 {
        // SAFETY: the list holds blocks of this heap's pages.
        let block = unsafe { Header::at(address) };
        address = block.class.load(Relaxed);
        record.private().heap.take_back(block);
    }
}

/// Calls `visit` with every object of this heap and its size. The world is stopped.
pub(crate) fn for_each_object(record: &Record, mut visit: impl FnMut(&Header, usize)) {
    take_back_returned(record);
    for page in record.private().heap.pages.borrow().iter() {
        page.objects().for_each(|object| visit(object, page.block_size as usize));
    }
    large::for_each(record, &spaces::Space::ALL, |object| visit(object, large::size_of_object(object)));
}

/// Gives empty pages back, and lists the free blocks in address order.
pub(crate) fn sweep(record: &Record) {
    take_back_returned(record);
    let heap = &record.private().heap;
    heap.free.iter().chain(&heap.spare).for_each(|list| list.set(0));
    heap.lists.forget_free_blocks();
    let (mut pages, mut empty) = (heap.pages.borrow_mut(), heap.empty_pages.borrow_mut());
    let kept = pacing::nursery_bytes(record) / PAGE_SIZE;
    pages.reverse();
    pages.retain(|&page| {
        let is_used = page.objects().next().is_some();
        if is_used && !page.is_frozen.load(Relaxed) {
            heap.add_spares(page);
        } else if !is_used && empty.len() < kept && empty.try_reserve(1).is_ok() {
            empty.push(page.address());
        } else if !is_used {
            // SAFETY: no object is in the page, and all lists have let go of it.
            unsafe { free_page(record, page.address()) };
        }
        is_used
    });
    pages.reverse();
}
