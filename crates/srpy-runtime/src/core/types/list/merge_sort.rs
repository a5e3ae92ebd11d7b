//! A stable sort for comparisons that are costly, and that may fail or contradict themselves.
//!
//! It finds the runs that are in order already, lengthens short ones by binary insertion, and merges them in the
//! order of Munro and Wild's Powersort. A merge gallops while one side keeps winning.

use crate::prelude::*;

/// A list up to this long is one run.
const MAX_INSERTION_RUN: usize = 64;
/// A merge starts to gallop when one side has won this often in a row.
const GALLOP_AFTER: usize = 7;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// Keys are compared only if their ranks are equal.
    pub rank: u64,
    /// Of the item and its key, before the sort.
    pub position: usize,
}

/// Whether the first key is less than the second.
pub(super) type Less<'a> = &'a mut dyn FnMut(ValueRef<'_>, ValueRef<'_>) -> PyResult<bool>;

struct Sorter<'a> {
    less: Less<'a>,
    keys: &'a [ValueRef<'a>],
    scratch: Vec<Entry>,
}

/// How deep in the ideal tree of merges the boundary between `start..middle` and `middle..end` lies.
fn boundary_depth(start: usize, middle: usize, end: usize, len: usize) -> u32 {
    let scale = (1_u64 << 62).div_ceil(len as u64);
    (((start + middle) as u64 * scale) ^ ((middle + end) as u64 * scale)).leading_zeros()
}

impl Sorter<'_> {
    #[inline(always)]
    fn less(&mut self, left: Entry, right: Entry) -> PyResult<bool> {
        if left.rank == right.rank { self.key_is_less(left, right) } else { Ok(left.rank < right.rank) }
    }

    #[inline(always)]
    fn key_is_less(&mut self, left: Entry, right: Entry) -> PyResult<bool> {
        (self.less)(self.keys[left.position], self.keys[right.position])
    }

    /// Where the entries stop ascending, given that they ascend up to `end`.
    fn ascent_end(&mut self, entries: &[Entry], mut end: usize) -> PyResult<usize> {
        while end < entries.len() && !self.less(entries[end], entries[end - 1])? {
            end += 1;
        }
        Ok(end)
    }

    /// The length of the run at the start. One that descends is turned round.
    fn find_run(&mut self, entries: &mut [Entry]) -> PyResult<usize> {
        let mut end = self.ascent_end(entries, 1)?;
        if end == entries.len() || end > 1 && self.less(entries[0], entries[end - 1])? {
            return Ok(end);
        }
        // Each stretch of equal entries is reversed first, so that reversing the whole restores its order.
        entries[..end].reverse();
        let mut stretch = end;
        end += 1;
        while end < entries.len() {
            if self.less(entries[end], entries[end - 1])? {
                entries[stretch..end].reverse();
                stretch = end;
            } else if self.less(entries[end - 1], entries[end])? {
                break;
            }
            end += 1;
        }
        entries[stretch..end].reverse();
        entries[..end].reverse();
        self.ascent_end(entries, end)
    }

    /// How many of the sorted `entries` go before `pivot`. Those that equal it do if `ties_go_first`.
    #[inline(always)]
    fn bisect(&mut self, entries: &[Entry], pivot: Entry, ties_go_first: bool) -> PyResult<usize> {
        let (mut low, mut high) = (0, entries.len());
        while low < high {
            let middle = low.midpoint(high);
            let goes_first = self.goes_first(entries[middle], pivot, ties_go_first)?;
            (low, high) = if goes_first { (middle + 1, high) } else { (low, middle) };
        }
        Ok(low)
    }

    #[inline(always)]
    fn goes_first(&mut self, entry: Entry, pivot: Entry, ties_go_first: bool) -> PyResult<bool> {
        if ties_go_first { Ok(!self.less(pivot, entry)?) } else { self.less(entry, pivot) }
    }

    /// Like [`Sorter::bisect`], but quicker if the answer is small.
    fn gallop(&mut self, entries: &[Entry], pivot: Entry, ties_go_first: bool) -> PyResult<usize> {
        let (mut known, mut probe) = (0, 0);
        while probe < entries.len() && self.goes_first(entries[probe], pivot, ties_go_first)? {
            (known, probe) = (probe + 1, 2 * probe + 1);
        }
        Ok(known + self.bisect(&entries[known..probe.min(entries.len())], pivot, ties_go_first)?)
    }

    /// Sorts at least `least` entries at the start, and returns how many.
    fn make_run(&mut self, entries: &mut [Entry], least: usize) -> PyResult<usize> {
        let (found, least) = (self.find_run(entries)?, least.min(entries.len()));
        for next in found..least {
            let entry = entries[next];
            let place = self.bisect(&entries[..next], entry, true)?;
            entries.copy_within(place..next, place + 1);
            entries[place] = entry;
        }
        Ok(found.max(least))
    }

    /// Merges the runs before and after `middle`. After an error, some entries may be there twice.
    fn merge(&mut self, entries: &mut [Entry], middle: usize) -> PyResult<()> {
        let (mut out, mut right) = (self.gallop(&entries[..middle], entries[middle], true)?, middle);
        let mut scratch = std::mem::take(&mut self.scratch);
        scratch.clear();
        scratch.make_room(middle - out)?;
        scratch.extend_from_slice(&entries[out..middle]);
        let (mut left, mut streak, mut right_won) = (&scratch[..], 0, false);
        while let (Some(&first), Some(&second)) = (left.first(), entries.get(right)) {
            let right_wins = self.less(second, first)?;
            entries[out] = if right_wins { second } else { first };
            (out, right, left) = (out + 1, right + usize::from(right_wins), &left[usize::from(!right_wins)..]);
            (streak, right_won) = (if right_wins == right_won { streak + 1 } else { 1 }, right_wins);
            if streak < GALLOP_AFTER {
                continue;
            }
            if right_wins {
                let count = self.gallop(&entries[right..], first, false)?;
                entries.copy_within(right..right + count, out);
                (out, right) = (out + count, right + count);
            } else {
                let (taken, rest) = left.split_at(self.gallop(left, second, true)?);
                entries[out..out + taken.len()].copy_from_slice(taken);
                (out, left) = (out + taken.len(), rest);
            }
        }
        entries[out..right].copy_from_slice(left);
        self.scratch = scratch;
        Ok(())
    }
}

/// Sorts `entries` by their ranks, and then by their `keys`.
pub(super) fn merge_sort(less: Less<'_>, entries: &mut [Entry], keys: &[ValueRef<'_>]) -> PyResult<()> {
    let len = entries.len();
    if len < 2 {
        return Ok(());
    }
    // Runs of this length come to a power of two, or just under it, so that the merges are balanced.
    let least = len.div_ceil(len.div_ceil(MAX_INSERTION_RUN).next_power_of_two());
    let mut sorter = Sorter { less, keys, scratch: Vec::new() };
    // The starts of the runs that wait, each with the depth of the boundary after it.
    let mut waiting: Vec<(usize, u32)> = Vec::new();
    let (mut start, mut end) = (0, sorter.make_run(entries, least)?);
    loop {
        let next_end = if end < len { end + sorter.make_run(&mut entries[end..], least)? } else { len };
        let depth = if end < len { boundary_depth(start, end, next_end, len) } else { 0 };
        while let Some((earlier, _)) = waiting.pop_if(|&mut (_, earlier_depth)| earlier_depth >= depth) {
            sorter.merge(&mut entries[earlier..end], start - earlier)?;
            start = earlier;
        }
        if end == len {
            return Ok(());
        }
        waiting.push((start, depth));
        (start, end) = (end, next_end);
    }
}
