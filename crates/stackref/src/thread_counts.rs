//! Each thread's own counts of hot objects, so that threads which use one object write no common memory.
//!
//! An entry is an address with a count in its low byte. It never goes below zero, so the count in a hot object's
//! header reaches zero no later than the true one. [`count`] says what happens then.
//! An object has two places in the table. A detached thread has no entries.

use std::cell::Cell;

use crate::header::Header;
use crate::statistics::{self, Counter};
use crate::{count, sync};

const PLACES: usize = 256;
pub(crate) const MAX_THREAD_COUNT: usize = 0xFF;

sync::per_thread! {
    static COUNTS: [Cell<usize>; PLACES] = const { [const { Cell::new(0) }; PLACES] };
}

/// The entry of `header` with a count of zero.
#[inline(always)]
fn key(header: &Header) -> usize {
    header.address() << 8
}

#[inline(always)]
fn first_place(header: &Header) -> usize {
    ((header.address() as u32).wrapping_mul(0x9E37_79B1) >> 24) as usize
}

#[inline(always)]
fn add_at(place: usize, header: &Header) -> bool {
    COUNTS.with(|entries| {
        let (entry, key) = (entries[place].get(), key(header));
        let count = if entry & MAX_THREAD_COUNT == 0 { 0 } else { entry ^ key };
        if count < MAX_THREAD_COUNT {
            entries[place].set(key + count + 1);
            statistics::note(Counter::TalliedUpdate);
        }
        count < MAX_THREAD_COUNT
    })
}

#[inline(always)]
fn remove_at(place: usize, header: &Header) -> bool {
    COUNTS.with(|entries| {
        let entry = entries[place].get();
        let has_count = (entry ^ key(header)).wrapping_sub(1) < MAX_THREAD_COUNT;
        if has_count {
            entries[place].set(entry - 1);
            statistics::note(Counter::TalliedUpdate);
        }
        has_count
    })
}

/// Counts a hot object on an attached thread, unless both its places are taken or full.
#[inline(always)]
pub(crate) fn try_add(header: &Header) -> bool {
    add_at(first_place(header), header) || add_at(first_place(header) ^ 1, header)
}

/// Counts a hot object on an attached thread.
pub(crate) fn add(header: &Header) {
    while !try_add(header) {
        COUNTS.with(|entries| flush(&entries[first_place(header)]));
    }
}

/// Drops a count, if this thread has one in its table.
#[inline(always)]
pub(crate) fn remove(header: &Header) -> bool {
    remove_at(first_place(header), header) || remove_at(first_place(header) ^ 1, header)
}

/// This thread's own count of an object.
pub(crate) fn of(header: &Header) -> usize {
    let count_at = |place: usize| Some(COUNTS.with(|entries| entries[place].get()) ^ key(header));
    [0, 1]
        .into_iter()
        .filter_map(|way| count_at(first_place(header) ^ way))
        .filter(|&count| count <= MAX_THREAD_COUNT)
        .sum()
}

fn counted_object(entry: &Cell<usize>) -> Option<&Header> {
    // SAFETY: rule 1: a count in the table keeps its object alive.
    (entry.get() & MAX_THREAD_COUNT != 0).then(|| unsafe { Header::at(entry.get() >> 8) })
}

fn flush(entry: &Cell<usize>) {
    if let Some(object) = counted_object(entry) {
        count::add_atomically(object, (entry.replace(0) & MAX_THREAD_COUNT) as i32);
    }
}

/// Moves this thread's counts of one object to its header.
pub(crate) fn flush_object(header: &Header) {
    COUNTS.with(|entries| [0, 1].into_iter().for_each(|way| flush(&entries[first_place(header) ^ way])));
}

/// Moves the counts of objects that are no longer hot to their headers.
pub(crate) fn flush_cooling() {
    let is_cooling = |entry: &&Cell<usize>| counted_object(entry).is_some_and(|object| !object.is_hot());
    COUNTS.with(|entries| entries.iter().filter(is_cooling).for_each(flush));
}

/// Moves all this thread's counts to their headers.
pub(crate) fn flush_all() {
    COUNTS.with(|entries| entries.iter().for_each(flush));
}
