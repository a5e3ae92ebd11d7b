//! Where objects live.
//!
//! Each thread has its own pages, and each page holds blocks of one size. Allocating pops the thread's free
//! list for that size, and freeing pushes on it. A block freed by another thread goes back through an atomic
//! list, so a thread's local objects are always in its own pages, where the collector finds them by walking.
//! Larger objects come from the global allocator, behind a [`Large`] prefix.
//!
//! The fast paths count nothing. The budget that triggers a collection is charged when a free list is refilled.

use std::alloc::{self, GlobalAlloc, Layout, System};
use std::cell::{Cell, RefCell};
use std::fmt;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::header::{FREE, Header, flag};
use crate::quota;
use crate::sync::{self, AtomicUsize, Mutex};
use crate::thread::{self, Record};

const PAGE_SIZE: usize = 16 << 10;
const PAGE_LAYOUT: Layout = match Layout::from_size_align(PAGE_SIZE, PAGE_SIZE) {
    Ok(layout) => layout,
    Err(_) => panic!("the page size is a power of two"),
};
pub(crate) const GRAIN: usize = 8;
pub(crate) const MAX_SMALL: usize = if cfg!(feature = "system-alloc") { 0 } else { 504 };
const SIZE_CLASSES: usize = 64;
const LARGE: u8 = 0;
/// The bits of `Header::block` that are not the latch.
pub(crate) const SIZE_CLASS_MASK: u8 = SIZE_CLASSES as u8 - 1;
/// How many bytes a thread may allocate between collections, however small its heap.
pub(crate) const MIN_ALLOWANCE: usize = 1 << 20;
/// Most of what a thread makes first is there to stay.
const FIRST_ALLOWANCE: usize = 4 * MIN_ALLOWANCE;
/// Smaller buffers are not worth accounting for: their objects are.
const MIN_CHARGED_BUFFER: usize = 512;

/// A thread keeps a few freed buffers of each size up to this, because lists and dicts come and go so often.
const MAX_SPARE_SIZE: usize = if cfg!(feature = "system-alloc") { 0 } else { 1040 };
const SPARES_PER_SIZE: usize = 16;
/// From this size on, a buffer comes from the system's allocator, which grows it without a copy.
const MIN_HUGE_BUFFER: usize = 4 << 20;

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
    block_size: usize,
}

/// What precedes the header of a large object.
struct Large {
    home: &'static Record,
    size: usize,
    /// Its place in `SharedHeap::large`, guarded by that lock.
    index: usize,
}

/// The free blocks of one page.
struct Run {
    first: usize,
    bytes: usize,
}

/// The part of a heap that only its thread uses.
pub(crate) struct Heap {
    pub free: [Cell<usize>; SIZE_CLASSES],
    runs: RefCell<[Vec<Run>; SIZE_CLASSES]>,
    pages: RefCell<Vec<usize>>,
    /// As many as the next allowance can fill. Giving them back would only fault them in again.
    empty_pages: RefCell<Vec<usize>>,
    /// For each size, the first spare buffer and how many there are. Each starts with the address of the next.
    spares: [Cell<(usize, usize)>; MAX_SPARE_SIZE / GRAIN + 1],
    budget: Cell<isize>,
    allowance: Cell<isize>,
}

/// The part of a heap through which other threads free its objects.
#[derive(Default)]
pub(crate) struct SharedHeap {
    returned: AtomicUsize,
    large: Mutex<Vec<usize>>,
}

impl Default for Heap {
    fn default() -> Heap {
        Heap {
            free: [const { Cell::new(0) }; SIZE_CLASSES],
            runs: RefCell::new([const { Vec::new() }; SIZE_CLASSES]),
            pages: RefCell::default(),
            empty_pages: RefCell::default(),
            spares: [const { Cell::new((0, 0)) }; MAX_SPARE_SIZE / GRAIN + 1],
            budget: Cell::new(FIRST_ALLOWANCE as isize),
            allowance: Cell::new(FIRST_ALLOWANCE as isize),
        }
    }
}

impl Heap {
    pub fn over_budget(&self) -> bool {
        self.budget.get() < 0
    }

    pub fn grant(&self, bytes: usize) {
        self.allowance.set(bytes.max(MIN_ALLOWANCE) as isize);
        self.budget.set(self.allowance.get());
    }

    fn refund(&self, bytes: usize) {
        self.budget.set(self.allowance.get().min(self.budget.get() + bytes as isize));
    }

    #[inline(always)]
    fn push(&self, block: &Header) {
        self.push_of_class(block, block.block.load(Relaxed) & SIZE_CLASS_MASK);
    }

    #[inline(always)]
    fn push_of_class(&self, block: &Header, class: u8) {
        let list = &self.free[usize::from(class)];
        block.shape.store(FREE, Relaxed);
        block.class.store(list.get(), Relaxed);
        list.set(block.address());
    }
}

fn charge(record: &Record, bytes: usize) {
    let heap = &record.private().heap;
    heap.budget.set(heap.budget.get() - bytes as isize);
    if heap.over_budget() {
        record.interrupt();
    }
}

fn pointer<T>(address: usize) -> *mut T {
    std::ptr::with_exposed_provenance_mut(address)
}

/// Returns the address of `size` bytes and their size class. The caller writes a header there at once.
#[inline(always)]
pub(crate) fn allocate(record: &'static Record, size: usize) -> Result<(usize, u8), AllocError> {
    if size > MAX_SMALL {
        return allocate_large(record, size).map(|address| (address, LARGE));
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
    let run = heap.runs.borrow_mut()[class].pop();
    let run = match run {
        Some(run) => run,
        None => new_page(record, class * GRAIN)?,
    };
    quota::admit(run.bytes)?;
    charge(record, run.bytes);
    Ok(run.first)
}

fn new_page(record: &'static Record, block_size: usize) -> Result<Run, AllocError> {
    let spare = record.private().heap.empty_pages.borrow_mut().pop();
    // SAFETY: the layout is not empty.
    let page = spare.unwrap_or_else(|| unsafe { alloc::alloc(PAGE_LAYOUT) }.expose_provenance());
    if page == 0 {
        return Err(AllocError);
    }
    record.private().heap.pages.borrow_mut().push(page);
    // SAFETY: the page is ours and aligned, and a zeroed header is a free block.
    unsafe {
        pointer::<u8>(page).write_bytes(0, PAGE_SIZE);
        pointer::<Page>(page).write(Page { home: record, block_size });
        Ok(link_free_blocks(page))
    }
}

/// # Safety
/// `page` is a page that stays allocated while the result is used.
unsafe fn blocks<'a>(page: usize) -> (usize, impl DoubleEndedIterator<Item = &'a Header> + ExactSizeIterator) {
    // SAFETY: the caller's promise.
    let size = unsafe { (*pointer::<Page>(page)).block_size };
    let first = page + size_of::<Page>();
    // SAFETY: each of these blocks lies wholly inside the page.
    (size, (0..(PAGE_SIZE - size_of::<Page>()) / size).map(move |index| unsafe { Header::at(first + index * size) }))
}

/// # Safety
/// `page` is a page of the caller's heap, and no free list leads into it.
unsafe fn link_free_blocks(page: usize) -> Run {
    let mut run = Run { first: 0, bytes: 0 };
    // SAFETY: the caller's promise.
    let (size, blocks) = unsafe { blocks(page) };
    for block in blocks.rev().filter(|block| block.shape.load(Relaxed) == FREE) {
        block.class.store(run.first, Relaxed);
        run = Run { first: block.address(), bytes: run.bytes + size };
    }
    run
}

fn large_layout(size: usize) -> Result<Layout, AllocError> {
    Layout::from_size_align(size.checked_add(size_of::<Large>()).ok_or(AllocError)?, GRAIN).map_err(|_| AllocError)
}

#[inline(never)]
fn allocate_large(record: &'static Record, size: usize) -> Result<usize, AllocError> {
    let layout = large_layout(size)?;
    quota::admit(size)?;
    // SAFETY: the layout is not empty.
    let start = unsafe { alloc::alloc(layout) }.expose_provenance();
    if start == 0 {
        return Err(AllocError);
    }
    let mut large = record.shared_heap.large.lock();
    // SAFETY: the allocation is ours and begins with room for the prefix.
    unsafe { pointer::<Large>(start).write(Large { home: record, size, index: large.len() }) };
    large.push(start);
    charge(record, size);
    Ok(start + size_of::<Large>())
}

/// Makes a large object at least `size` bytes long, and returns its new address. It grows by at least half.
///
/// # Safety
/// `object` is large and local, and nothing else refers to it. `record` is the current one.
pub(crate) unsafe fn grow_large(record: &Record, object: &Header, size: usize) -> Result<usize, AllocError> {
    let start = object.address() - size_of::<Large>();
    // SAFETY: the caller's promise. The lock keeps others from the prefix while it moves.
    unsafe {
        let old_size = (*pointer::<Large>(start)).size;
        if size <= old_size {
            return Ok(object.address());
        }
        let size = size.max(old_size + old_size / 2);
        quota::admit(size)?;
        let mut large = record.shared_heap.large.lock();
        let grown = alloc::realloc(pointer(start), large_layout(old_size)?, large_layout(size)?.size()).cast::<Large>();
        let prefix = grown.as_mut().ok_or(AllocError)?;
        (prefix.size, large[prefix.index]) = (size, grown.expose_provenance());
        charge(record, size - old_size);
        Ok(grown.addr() + size_of::<Large>())
    }
}

pub(crate) fn is_large(object: &Header) -> bool {
    object.block.load(Relaxed) & SIZE_CLASS_MASK == LARGE
}

/// The heap that a live, counted object lies in.
pub(crate) fn home_of(object: &Header) -> &'static Record {
    // SAFETY: a large object has a prefix. A small one lies in an aligned page, which stays while it is not free.
    unsafe {
        if is_large(object) {
            (*pointer::<Large>(object.address() - size_of::<Large>())).home
        } else {
            (*pointer::<Page>(object.address() & !(PAGE_SIZE - 1))).home
        }
    }
}

/// The bytes that a live, counted object takes.
pub(crate) fn size_of_object(object: &Header) -> usize {
    match object.block.load(Relaxed) & SIZE_CLASS_MASK {
        // SAFETY: a large object has a prefix.
        LARGE => unsafe { (*pointer::<Large>(object.address() - size_of::<Large>())).size },
        class => usize::from(class) * GRAIN,
    }
}

/// # Safety
/// The contents of `object` are dropped, and nothing refers to it. `record` is the current one.
#[inline(always)]
pub(crate) unsafe fn free(record: &Record, object: &Header) {
    let class = object.block.load(Relaxed) & SIZE_CLASS_MASK;
    if class == LARGE {
        std::hint::cold_path();
        // SAFETY: the caller's promise.
        unsafe { free_large(record, object.address() - size_of::<Large>()) }
    } else if object.has(flag::SHARED) {
        return_home(record, object);
    } else {
        record.private().heap.push_of_class(object, class);
    }
}

#[inline(never)]
fn return_home(record: &Record, block: &Header) {
    let home = home_of(block);
    if std::ptr::eq(home, record) {
        return record.private().heap.push(block);
    }
    // The block goes on looking like a shared object, so its home's local collections pass over it.
    let returned = &home.shared_heap.returned;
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
        record.private().heap.push(block);
    }
}

/// # Safety
/// `start` is the prefix of a large object that nothing uses.
#[inline(never)]
unsafe fn free_large(record: &Record, start: usize) {
    let prefix = pointer::<Large>(start);
    // SAFETY: the prefixes in a home's list are allocated, and its lock guards their `index`.
    unsafe {
        let size = (*prefix).size;
        let mut large = (*prefix).home.shared_heap.large.lock();
        let index = (*prefix).index;
        large.swap_remove(index);
        if let Some(&moved) = large.get(index) {
            (*pointer::<Large>(moved)).index = index;
        }
        drop(large);
        record.private().heap.refund(size);
        sync::dealloc(prefix.cast(), Layout::from_size_align_unchecked(size + size_of::<Large>(), GRAIN));
    }
}

/// Calls `visit` with every object of this heap and its size. Another thread may be destroying a shared one,
/// so `visit` reads only the flags of those, unless the world is stopped.
pub(crate) fn for_each_object(record: &Record, mut visit: impl FnMut(&Header, usize)) {
    take_back_returned(record);
    for &page in record.private().heap.pages.borrow().iter() {
        // SAFETY: the page is in this heap's list.
        let (size, blocks) = unsafe { blocks(page) };
        blocks.filter(|block| block.shape.load(Relaxed) != FREE).for_each(|object| visit(object, size));
    }
    for &start in record.shared_heap.large.lock().iter() {
        // SAFETY: a large object stays allocated while it is in the locked list.
        unsafe { visit(Header::at(start + size_of::<Large>()), (*pointer::<Large>(start)).size) }
    }
}

/// Gives empty pages back, and rebuilds the free lists in address order.
pub(crate) fn sweep(record: &Record) {
    take_back_returned(record);
    let heap = &record.private().heap;
    heap.free.iter().for_each(|list| list.set(0));
    let mut runs = heap.runs.borrow_mut();
    runs.iter_mut().for_each(Vec::clear);
    let mut empty = heap.empty_pages.borrow_mut();
    heap.pages.borrow_mut().retain(|&page| {
        // SAFETY: the page is this heap's, the free lists are empty, and no object is in a page that is all free.
        unsafe {
            let (size, mut blocks) = blocks(page);
            if blocks.all(|block| block.shape.load(Relaxed) == FREE) {
                empty.push(page);
                return false;
            }
            let run = link_free_blocks(page);
            if run.first != 0 {
                runs[size / GRAIN].push(run);
            }
        }
        true
    });
    let kept = empty.len().min(heap.allowance.get() as usize / PAGE_SIZE);
    // SAFETY: no object is in these pages, and no list leads into them.
    empty.drain(kept..).for_each(|page| unsafe { alloc::dealloc(pointer(page), PAGE_LAYOUT) });
}

#[inline(always)]
fn spares_of(size: usize) -> Option<&'static Cell<(usize, usize)>> {
    let record = thread::current().filter(|_| size != 0 && size.is_multiple_of(GRAIN))?;
    record.private().heap.spares.get(size / GRAIN)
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
    quota::admit(size)?;
    // SAFETY: the layout is not empty.
    let buffer = unsafe { if size < MIN_HUGE_BUFFER { alloc::alloc(layout) } else { System.alloc(layout) } };
    account_for_buffer(buffer, size)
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
    quota::admit(new_size)?;
    // SAFETY: the caller's promise, and the new size makes a valid layout for the same allocator.
    let grown = unsafe {
        let layout = Layout::from_size_align_unchecked(size, GRAIN);
        if size < MIN_HUGE_BUFFER {
            alloc::realloc(buffer, layout, new_size)
        } else {
            System.realloc(buffer, layout, new_size)
        }
    };
    account_for_buffer(grown, new_size - size)
}

#[inline]
fn account_for_buffer(buffer: *mut u8, bytes: usize) -> Result<*mut u8, AllocError> {
    if buffer.is_null() {
        return Err(AllocError);
    }
    if bytes >= MIN_CHARGED_BUFFER
        && let Some(record) = thread::current()
    {
        charge(record, bytes);
    }
    Ok(buffer)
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
    if size >= MIN_CHARGED_BUFFER
        && let Some(record) = thread::current()
    {
        record.private().heap.refund(size);
    }
    // SAFETY: the caller's promise.
    unsafe {
        let layout = Layout::from_size_align_unchecked(size, GRAIN);
        if size < MIN_HUGE_BUFFER { sync::dealloc(buffer, layout) } else { System.dealloc(buffer, layout) }
    }
}
