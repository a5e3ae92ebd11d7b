//! Finding the objects of one age without walking the others. No object ever moves: only lists do.
//!
//! A large object is in exactly one list. Small ones are found like this:
//!
//! | space | listed |
//! | --- | --- |
//! | nursery | exactly: each block that a free list has had since, whether it is free again or not |
//! | survivors | loosely: an entry may be stale, and name a free block or a later object in it |
//! | old and local | by page |
//! | old and shared | not at all |
//!
//! An object may have become shared since it was listed as local.

use std::cell::{Cell, RefCell};
use std::sync::atomic::Ordering::Relaxed;

use super::{AllocError, Page, is_free, is_large, large, push, take_back_returned};
use crate::header::{Header, flag};
use crate::thread::Record;

/// A longer list of survivors is nobody's routine work. Those that do not fit count as old.
const MAX_SURVIVORS: usize = 1 << 22;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Space {
    Nursery,
    LocalSurvivors,
    SharedSurvivors,
    OldLocal,
    OldShared,
    /// No collection looks at these.
    Frozen,
}

use Space::{Frozen, LocalSurvivors, Nursery, OldLocal, OldShared, SharedSurvivors};

impl Space {
    pub const ALL: [Space; 6] = [Nursery, LocalSurvivors, SharedSurvivors, OldLocal, OldShared, Frozen];
    pub const UNFROZEN: [Space; 5] = [Nursery, LocalSurvivors, SharedSurvivors, OldLocal, OldShared];

    #[inline]
    pub fn survivors_like(object: &Header) -> Space {
        if object.has(flag::SHARED) { SharedSurvivors } else { LocalSurvivors }
    }

    #[inline]
    pub fn old_like(object: &Header) -> Space {
        if object.has(flag::SHARED) { OldShared } else { OldLocal }
    }
}

type Blocks = RefCell<Vec<&'static Header>>;

/// The lists of small objects.
#[derive(Default)]
pub(super) struct Lists {
    pub nursery: Blocks,
    local_survivors: Blocks,
    shared_survivors: Blocks,
    /// It has room for all the heap's pages, since a local object must never go missing.
    local_pages: RefCell<Vec<&'static Page>>,
    pub has_frozen: Cell<bool>,
}

impl Lists {
    pub fn reserve_for_pages(&self, count: usize) -> Result<(), AllocError> {
        let mut pages = self.local_pages.borrow_mut();
        let additional = count.saturating_sub(pages.len());
        pages.try_reserve(additional).map_err(|_| AllocError)
    }

    /// Lets go of all that may be in an empty page. The caller has emptied the free lists.
    pub fn forget_free_blocks(&self) {
        for list in [&self.nursery, &self.local_survivors, &self.shared_survivors] {
            list.borrow_mut().retain(|block| !is_free(block));
        }
        self.local_pages.borrow_mut().retain(|page| page.objects().next().is_some());
    }

    fn survivors(&self, space: Space) -> &Blocks {
        if space == LocalSurvivors { &self.local_survivors } else { &self.shared_survivors }
    }

    /// Lists an object that is outside the nursery.
    #[inline(always)]
    fn add(&self, object: &'static Header, space: Space) {
        if !object.has(flag::SHARED) && !Page::of(object).has_locals.load(Relaxed) {
            Page::of(object).has_locals.store(true, Relaxed);
            self.local_pages.borrow_mut().push(Page::of(object));
        }
        if matches!(space, LocalSurvivors | SharedSurvivors) {
            let mut list = self.survivors(space).borrow_mut();
            if list.len() < MAX_SURVIVORS && list.try_reserve(1).is_ok() {
                list.push(object);
            }
        }
    }

    /// Keeps the frozen pages in the list of those with local objects, and the others for which `visit` says so.
    fn retain_local_pages(&self, mut visit: impl FnMut(&Page) -> bool) {
        self.local_pages.borrow_mut().retain(|page| {
            let has_locals = page.is_frozen.load(Relaxed) || visit(page);
            page.has_locals.store(has_locals, Relaxed);
            has_locals
        });
    }
}

/// Calls `visit` with each object of `spaces` and its space, and moves it to the space that that returns. An object
/// among the survivors may come twice. Only one from the nursery can go there, and none can go from an old space to a
/// younger one. [`Space::OldLocal`] includes the local survivors, and [`Space::OldShared`] all that is not frozen.
///
/// Another thread may be destroying a shared object, so `visit` reads only the flags and the size of those, unless the
/// world is stopped.
#[inline(always)]
pub(crate) fn sort(record: &Record, spaces: &[Space], mut visit: impl FnMut(&'static Header, Space) -> Space) {
    take_back_returned(record);
    let heap = &record.private().heap;
    let lists = &heap.lists;
    let is_old = |block: &&Header| !is_free(block) && block.has(flag::OLD);
    if spaces.contains(&OldShared) {
        [LocalSurvivors, SharedSurvivors].into_iter().for_each(|space| drop(lists.survivors(space).take()));
        lists.retain_local_pages(|_| false);
        for page in heap.pages.borrow().iter().filter(|page| !page.is_frozen.load(Relaxed)) {
            page.blocks().filter(is_old).for_each(|object| lists.add(object, visit(object, Space::old_like(object))));
        }
    } else if spaces.contains(&OldLocal) {
        lists.local_survivors.take();
        lists.retain_local_pages(|page| {
            let locals = page.blocks().filter(is_old).filter(|object| !object.has(flag::SHARED));
            locals.map(|object| visit(object, OldLocal)).count() != 0
        });
    }
    let survivors = [LocalSurvivors, SharedSurvivors]
        .map(|space| (space, if spaces.contains(&space) { lists.survivors(space).take() } else { Vec::new() }));
    for (space, blocks) in survivors {
        blocks.into_iter().filter(is_old).for_each(|object| lists.add(object, visit(object, space)));
    }
    if spaces.contains(&Nursery) {
        heap.free.iter().for_each(|list| list.set(0));
        let mut nursery = lists.nursery.borrow_mut();
        let usual_len = nursery.len();
        nursery.retain(|&block| {
            if is_free(block) {
                push(&heap.spare[Page::of(block).size_class()], block);
                return false;
            }
            let space = visit(block, Nursery);
            if space != Nursery {
                block.set(flag::OLD);
                lists.add(block, space);
            }
            space == Nursery
        });
        nursery.shrink_to(usual_len.clamp(1 << 14, 1 << 18) * 2);
    }
    large::sort(record, spaces, |object, from| {
        let space = visit(object, from);
        if from == Nursery && space != Nursery {
            object.set(flag::OLD);
        }
        space
    });
}

/// Lists an old object among the survivors, so that it is soon looked at again. Rule 4 allows this for its heap.
pub(crate) fn rejuvenate(object: &'static Header) {
    if is_large(object) {
        return large::move_to(object, Space::survivors_like(object));
    }
    Page::of(object).home.private().heap.lists.add(object, Space::survivors_like(object));
}

/// Calls `visit` with each local object of this heap. That takes no longer for the shared ones beside them being many.
pub(crate) fn for_each_local(record: &Record, mut visit: impl FnMut(&Header)) {
    let lists = &record.private().heap.lists;
    let mut visit_local = |block: &Header| {
        if !block.has(flag::SHARED) && !is_free(block) {
            visit(block);
        }
    };
    lists.nursery.borrow().iter().for_each(|block| visit_local(block));
    for page in lists.local_pages.borrow().iter() {
        page.blocks().filter(|block| block.has(flag::OLD)).for_each(&mut visit_local);
    }
    large::for_each(record, &[Nursery, LocalSurvivors, OldLocal, Frozen], visit_local);
}

/// Calls `visit` with each object in the nursery. It reads only the headers of shared ones, which may be dead.
pub(crate) fn for_each_young(record: &Record, mut visit: impl FnMut(&Header)) {
    take_back_returned(record);
    record.private().heap.lists.nursery.borrow().iter().filter(|block| !is_free(block)).for_each(|block| visit(block));
    large::for_each(record, &[Nursery], visit);
}

/// Calls `visit` with each survivor, perhaps twice. The world is stopped.
pub(crate) fn for_each_survivor(record: &Record, mut visit: impl FnMut(&Header)) {
    let spaces = [LocalSurvivors, SharedSurvivors];
    for list in spaces.map(|space| record.private().heap.lists.survivors(space).borrow()) {
        list.iter().filter(|block| !is_free(block) && block.has(flag::OLD)).for_each(|block| visit(block));
    }
    large::for_each(record, &spaces, visit);
}

/// Whether a live, counted object is frozen.
pub(crate) fn is_frozen(object: &Header) -> bool {
    if is_large(object) { large::is_frozen(object) } else { Page::of(object).is_frozen.load(Relaxed) }
}

/// Freezes all the objects of a heap. The world is stopped. Returns false if some are left, for want of memory.
pub(crate) fn freeze(record: &Record) -> bool {
    let heap = &record.private().heap;
    sort(record, &[Nursery, LocalSurvivors, SharedSurvivors], |object, _| Space::old_like(object));
    heap.pages.borrow().iter().for_each(|page| page.is_frozen.store(true, Relaxed));
    heap.lists.has_frozen.set(true);
    super::sweep(record);
    large::sort(record, &Space::UNFROZEN, |_, _| Frozen)
}

/// Makes the frozen objects of a heap old. The world is stopped. Returns false if some are left, for want of memory.
pub(crate) fn unfreeze(record: &Record) -> bool {
    let heap = &record.private().heap;
    if heap.lists.has_frozen.take() {
        heap.pages.borrow().iter().for_each(|page| page.is_frozen.store(false, Relaxed));
        super::sweep(record);
    }
    large::sort(record, &[Frozen], |object, _| Space::old_like(object))
}
