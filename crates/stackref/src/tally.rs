//! Each thread's own counts of hot objects, so that threads which use one object write no common memory.
//!
//! A tally is an address with a count in its low byte. It never goes below zero, so the count in a hot object's
//! header reaches zero no later than the true one. [`count`] says what happens then.
//! An object has two places in the table. A detached thread has no tallies.

use std::cell::Cell;

use crate::header::Header;
use crate::statistics::{self, Counter};
use crate::{count, sync};

const PLACES: usize = 256;
pub(crate) const MAX_TALLY: usize = 0xFF;

sync::per_thread! {
    static TALLIES: [Cell<usize>; PLACES] = const { [const { Cell::new(0) }; PLACES] };
}

/// The tally of `header` with a count of zero.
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
    TALLIES.with(|tallies| {
        let (tally, key) = (tallies[place].get(), key(header));
        let count = if tally & MAX_TALLY == 0 { 0 } else { tally ^ key };
        if count < MAX_TALLY {
            tallies[place].set(key + count + 1);
            statistics::note(Counter::TalliedUpdate);
        }
        count < MAX_TALLY
    })
}

#[inline(always)]
fn remove_at(place: usize, header: &Header) -> bool {
    TALLIES.with(|tallies| {
        let tally = tallies[place].get();
        let has_count = (tally ^ key(header)).wrapping_sub(1) < MAX_TALLY;
        if has_count {
            tallies[place].set(tally - 1);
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
        TALLIES.with(|tallies| flush(&tallies[first_place(header)]));
    }
}

/// Drops a count, if this thread has tallied one.
#[inline(always)]
pub(crate) fn remove(header: &Header) -> bool {
    remove_at(first_place(header), header) || remove_at(first_place(header) ^ 1, header)
}

/// This thread's tally of an object.
pub(crate) fn of(header: &Header) -> usize {
    let count_at = |place: usize| Some(TALLIES.with(|tallies| tallies[place].get()) ^ key(header));
    [0, 1].into_iter().filter_map(|way| count_at(first_place(header) ^ way)).filter(|&count| count <= MAX_TALLY).sum()
}

fn counted_object(tally: &Cell<usize>) -> Option<&Header> {
    // SAFETY: rule 1: a tallied count keeps its object alive.
    (tally.get() & MAX_TALLY != 0).then(|| unsafe { Header::at(tally.get() >> 8) })
}

fn flush(tally: &Cell<usize>) {
    if let Some(object) = counted_object(tally) {
        count::add_atomically(object, (tally.replace(0) & MAX_TALLY) as i32);
    }
}

/// Moves this thread's tallies of one object to its header.
pub(crate) fn flush_object(header: &Header) {
    TALLIES.with(|tallies| [0, 1].into_iter().for_each(|way| flush(&tallies[first_place(header) ^ way])));
}

/// Moves the tallies of objects that are no longer hot to their headers.
pub(crate) fn flush_cooling() {
    let is_cooling = |tally: &&Cell<usize>| counted_object(tally).is_some_and(|object| !object.is_hot());
    TALLIES.with(|tallies| tallies.iter().filter(is_cooling).for_each(flush));
}

/// Moves all this thread's tallies to their headers.
pub(crate) fn flush_all() {
    TALLIES.with(|tallies| tallies.iter().for_each(flush));
}
