//! Objects that fit in no page. Each comes from the global allocator, behind a prefix, and its heap lists it.

use std::alloc::{self, Layout};

use super::spaces::Space;
use super::{AllocError, GRAIN, meter, pointer};
use crate::header::Header;
use crate::thread::Record;
use crate::{quota, sync};

/// What precedes the header.
struct Prefix {
    home: &'static Record,
    size: usize,
    /// The list that it is in and its place there, which the home's lock guards.
    space: Space,
    index: u32,
    /// Whether the list is that of the frozen ones, for a reader without the lock.
    is_frozen: bool,
}

/// For each space, the addresses of the prefixes. They stay allocated while they are listed.
#[derive(Default)]
pub(super) struct Lists([Vec<usize>; Space::ALL.len()]);

fn prefix_of(object: &Header) -> *mut Prefix {
    pointer(object.address() - size_of::<Prefix>())
}

fn layout(size: usize) -> Result<Layout, AllocError> {
    Layout::from_size_align(size.checked_add(size_of::<Prefix>()).ok_or(AllocError)?, GRAIN).map_err(|_| AllocError)
}

impl Lists {
    /// The index that the next entry gets.
    fn reserve(&mut self, space: Space) -> Result<u32, AllocError> {
        let list = &mut self.0[space as usize];
        list.try_reserve(1).ok().and_then(|()| list.len().try_into().ok()).ok_or(AllocError)
    }

    fn object(&self, space: Space, index: usize) -> &'static Header {
        // SAFETY: it is listed.
        unsafe { Header::at(self.0[space as usize][index] + size_of::<Prefix>()) }
    }

    /// `object` is in these lists.
    fn remove(&mut self, object: &Header) {
        // SAFETY: both prefixes are listed, and we hold the lock.
        unsafe {
            let (list, index) = (&mut self.0[(*prefix_of(object)).space as usize], (*prefix_of(object)).index);
            list.swap_remove(index as usize);
            if let Some(&moved) = list.get(index as usize) {
                (*pointer::<Prefix>(moved)).index = index;
            }
        }
    }

    /// `object` is in these lists. Without memory it stays where it is, and says so.
    fn try_move(&mut self, object: &Header, space: Space) -> bool {
        let Ok(index) = self.reserve(space) else { return false };
        let prefix = prefix_of(object);
        // SAFETY: the prefix is listed, and we hold the lock.
        unsafe {
            if (*prefix).space != space {
                self.remove(object);
                if is_frozen(object) != (space == Space::Frozen) {
                    (*prefix).is_frozen = space == Space::Frozen;
                }
                ((*prefix).space, (*prefix).index) = (space, index);
                self.0[space as usize].push(prefix.expose_provenance());
            }
        }
        true
    }
}

/// Returns the address of `size` bytes. The caller writes a header there at once.
#[inline(never)]
pub(super) fn allocate(record: &'static Record, size: usize) -> Result<usize, AllocError> {
    let layout = layout(size)?;
    quota::permit(size)?;
    let mut lists = record.shared_heap.large.lock();
    let index = lists.reserve(Space::Nursery)?;
    // SAFETY: the layout is not empty.
    let start = unsafe { alloc::alloc(layout) }.expose_provenance();
    if start == 0 {
        return Err(AllocError);
    }
    // SAFETY: the allocation is ours and begins with room for the prefix.
    unsafe {
        pointer::<Prefix>(start).write(Prefix { home: record, size, space: Space::Nursery, index, is_frozen: false })
    };
    lists.0[Space::Nursery as usize].push(start);
    meter::charge_unless_metered(size as isize);
    Ok(start + size_of::<Prefix>())
}

/// Makes an object at least `size` bytes long, and returns its new address. It grows by at least half.
///
/// # Safety
/// `object` is large and local, and nothing else refers to it. `record` is the current one.
pub(crate) unsafe fn grow(record: &Record, object: &Header, size: usize) -> Result<usize, AllocError> {
    let old_size = size_of_object(object);
    if size <= old_size {
        return Ok(object.address());
    }
    let size = size.max(old_size + old_size / 2);
    quota::permit(size)?;
    let mut lists = record.shared_heap.large.lock();
    // SAFETY: the caller's promise. The lock keeps others from the prefix while it moves.
    unsafe {
        let grown = alloc::realloc(prefix_of(object).cast(), layout(old_size)?, layout(size)?.size()).cast::<Prefix>();
        let prefix = grown.as_mut().ok_or(AllocError)?;
        (prefix.size, lists.0[prefix.space as usize][prefix.index as usize]) = (size, grown.expose_provenance());
        meter::charge_unless_metered((size - old_size) as isize);
        Ok(grown.addr() + size_of::<Prefix>())
    }
}

/// # Safety
/// `object` is large, and nothing uses it again.
#[inline(never)]
pub(super) unsafe fn free(object: &Header) {
    let size = size_of_object(object);
    home_of(object).shared_heap.large.lock().remove(object);
    meter::charge_unless_metered(-(size as isize));
    // SAFETY: the caller's promise, and it was allocated with this layout.
    unsafe {
        sync::dealloc(prefix_of(object).cast(), Layout::from_size_align_unchecked(size + size_of::<Prefix>(), GRAIN));
    }
}

/// `object` is large and allocated.
pub(super) fn home_of(object: &Header) -> &'static Record {
    // SAFETY: a large object has a prefix.
    unsafe { (*prefix_of(object)).home }
}

/// `object` is large and allocated.
pub(super) fn size_of_object(object: &Header) -> usize {
    // SAFETY: a large object has a prefix.
    unsafe { (*prefix_of(object)).size }
}

/// `object` is large and allocated.
pub(super) fn is_frozen(object: &Header) -> bool {
    // SAFETY: a large object has a prefix. This field changes only while the world is stopped.
    unsafe { (*prefix_of(object)).is_frozen }
}

/// `object` is large and allocated.
pub(super) fn move_to(object: &Header, space: Space) {
    home_of(object).shared_heap.large.lock().try_move(object, space);
}

/// No object can be freed during the walk.
pub(super) fn for_each(record: &Record, spaces: &[Space], mut visit: impl FnMut(&'static Header)) {
    let lists = record.shared_heap.large.lock();
    for &space in spaces {
        (0..lists.0[space as usize].len()).for_each(|index| visit(lists.object(space, index)));
    }
}

/// Moves each object of `spaces` to where `visit` says. Returns false if one had to stay, for want of memory.
pub(super) fn sort(record: &Record, spaces: &[Space], mut visit: impl FnMut(&'static Header, Space) -> Space) -> bool {
    let mut lists = record.shared_heap.large.lock();
    let (lengths, mut is_sorted) = (lists.0.each_ref().map(Vec::len), true);
    for &space in spaces {
        // Backwards, since a removal disturbs only what comes later.
        for index in (0..lengths[space as usize]).rev() {
            let object = lists.object(space, index);
            let destination = visit(object, space);
            is_sorted &= destination == space || lists.try_move(object, destination);
        }
    }
    is_sorted
}
