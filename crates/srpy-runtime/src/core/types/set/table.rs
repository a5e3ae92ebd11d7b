//! The hash table of a set.
//!
//! Programs print sets of small integers, so the sizes and the probe sequence are CPython's, and with them the
//! order. A slot is two words of a vector:
//!
//! | slot | mark | key |
//! | --- | --- | --- |
//! | never used | `None` | `None` |
//! | in use | the low 62 bits of the hash | the key |
//! | vacated | `False` | [`Vacant`] |
//!
//! A writer publishes a key before its mark. So a reader that has seen a hash finds a member, or `Vacant`.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use stackref::cell::{Items, Vector, VectorEditor};
use stackref::raw::Word;
use stackref::{AllocError, Immortal};

use crate::prelude::*;

const MIN_SIZE: usize = 8;
/// How many neighbours a probe tries before it jumps.
const LINEAR_PROBES: usize = 9;
const PERTURB_SHIFT: u32 = 5;
/// A set grows fourfold up to this length, and twofold beyond it.
const MAX_QUICK_GROWTH: usize = 50_000;

#[derive(Object)]
struct Vacant;

fn vacant() -> Value {
    static VACANT: OnceLock<Immortal<Vacant>> = OnceLock::new();
    VACANT.get_or_init(|| Immortal::freeze(Owned::new(Vacant))).any().own()
}

/// The part of a hash that a slot keeps.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Hash(i64);

impl Hash {
    #[inline(always)]
    pub(super) fn new(hash: i64) -> Hash {
        Hash(hash << 2 >> 2)
    }
}

/// A key that has been taken out of its set, or is on its way in.
pub(super) struct Member {
    pub hash: Hash,
    pub key: Value,
}

/// Offers `visit` the slots for a hash in a table of `size`, until it gives a result.
#[inline(always)]
fn probe<R>(hash: Hash, size: usize, mut visit: impl FnMut(usize) -> Option<R>) -> R {
    let (mut start, mut perturb) = (hash.0 as usize & (size - 1), hash.0 as usize);
    loop {
        let neighbours = if start + LINEAR_PROBES < size { LINEAR_PROBES } else { 0 };
        for slot in start..start + neighbours + 1 {
            if let Some(result) = visit(slot) {
                return result;
            }
        }
        perturb >>= PERTURB_SHIFT;
        start = (start * 5 + 1).wrapping_add(perturb) & (size - 1);
    }
}

/// The slots at one moment.
#[derive(Clone, Copy)]
pub(super) struct Slots<'a>(Items<'a>);

impl<'a> Slots<'a> {
    #[inline(always)]
    pub fn size(self) -> usize {
        self.0.len() / 2
    }

    #[inline(always)]
    fn key(self, slot: usize) -> Option<ValueRef<'a>> {
        self.0.get(2 * slot + 1).filter(|key| key.downcast_slotless::<Vacant>().is_none())
    }

    #[inline(always)]
    pub fn member(self, slot: usize) -> Option<(Hash, ValueRef<'a>)> {
        Some((Hash(self.0.get(2 * slot)?.as_int()?), self.key(slot)?))
    }

    #[inline]
    pub fn members(self) -> impl Iterator<Item = (Hash, ValueRef<'a>)> {
        (0..self.size()).filter_map(move |slot| self.member(slot))
    }

    /// The first slot in use from `start` on.
    #[inline(always)]
    pub fn next_member(self, start: usize) -> Option<(usize, Hash, ValueRef<'a>)> {
        (start..self.size()).find_map(|slot| self.member(slot).map(|(hash, key)| (slot, hash, key)))
    }

    /// The slot whose key has this hash and `matches`, or else the slot where such a key goes.
    #[inline(always)]
    pub fn find(self, hash: Hash, mut matches: impl FnMut(ValueRef<'a>) -> bool) -> Result<usize, usize> {
        let mut vacated = None;
        probe(hash, self.size().max(MIN_SIZE), |slot| {
            let mark = self.0.get(2 * slot).unwrap_or(Ref::none());
            match mark.as_int() {
                Some(known) => (known == hash.0 && self.key(slot).is_some_and(&mut matches)).then_some(Ok(slot)),
                None if mark.is_none() => Some(Err(vacated.unwrap_or(slot))),
                None => {
                    vacated = Some(slot);
                    None
                }
            }
        })
    }
}

/// The members of a `set` or `frozenset`. Threads read them without a lock.
#[derive(Trace, Default)]
pub struct Members {
    /// Empty until the first key comes.
    words: Vector,
    len: AtomicUsize,
    /// The slots that are in use or vacated.
    filled: AtomicUsize,
    /// Where `pop` looks first.
    finger: AtomicUsize,
}

impl Members {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether `key` is a member, unless another key with its hash would have to be compared.
    #[inline(always)]
    pub(crate) fn try_find_fast(&self, thread: &Thread, hash: i64, key: ValueRef<'_>) -> Option<bool> {
        let (slots, hash) = (self.slots(thread), Hash::new(hash));
        let wanted = Word::int(hash.0)?;
        probe(hash, slots.size().max(MIN_SIZE), |slot| match slots.0.get(2 * slot).filter(|mark| !mark.is_none()) {
            None => Some(Some(false)),
            Some(mark) => (mark.word() == wanted).then(|| slots.0.get(2 * slot + 1)?.is(key).then_some(true)),
        })
    }

    pub(super) fn is_shared(&self, thread: &Thread) -> bool {
        self.words.as_local(thread).is_none()
    }

    #[inline(always)]
    pub(super) fn slots<'a>(&'a self, thread: &'a Thread) -> Slots<'a> {
        Slots(self.words.items(thread))
    }

    /// Runs `edit` as one atomic step.
    #[inline(always)]
    pub(super) fn edit<R>(&self, thread: &mut Thread, edit: impl FnOnce(&mut Editor<'_, '_>) -> R) -> R {
        self.words.edit(thread, |words| edit(&mut Editor { members: self, words }))
    }
}

#[inline(always)]
fn unused_slots(size: usize) -> Result<Vector, AllocError> {
    Vector::of_nones(size.saturating_mul(2))
}

/// The only writer of a set.
pub(super) struct Editor<'a, 'b> {
    members: &'a Members,
    words: &'a mut VectorEditor<'b>,
}

impl Editor<'_, '_> {
    #[inline(always)]
    pub fn slots(&self) -> Slots<'_> {
        Slots(self.words.items())
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.members.len()
    }

    #[inline(always)]
    fn filled(&self) -> usize {
        self.members.filled.load(Relaxed)
    }

    #[inline(always)]
    fn mask(&self) -> usize {
        self.slots().size().max(MIN_SIZE) - 1
    }

    #[inline(always)]
    fn set_counts(&mut self, len: usize, filled: usize) {
        self.members.len.store(len, Relaxed);
        self.members.filled.store(filled, Relaxed);
    }

    /// The members in a new table with more than `least` slots.
    fn rehashed(&self, least: usize) -> PyResult<Vector> {
        let size = (least + 1).checked_next_power_of_two().ok_or(AllocError)?.max(MIN_SIZE);
        let mut new = unused_slots(size)?;
        let (slots, _) = new.as_unique_mut().as_chunks_mut::<2>();
        for [mark, key] in self.words.as_chunks().0 {
            let Some(hash) = mark.view().as_int() else { continue };
            let slot = probe(Hash(hash), size, |slot| slots[slot][0].view().is_none().then_some(slot));
            slots[slot] = [mark.clone(), key.clone()];
        }
        Ok(new)
    }

    #[inline(never)]
    fn rebuild(&mut self, least: usize) -> PyResult<()> {
        let new = self.rehashed(least)?;
        self.words.assign(new);
        self.set_counts(self.len(), self.len());
        Ok(())
    }

    fn grow(&mut self) -> PyResult<()> {
        self.rebuild(self.len() * if self.len() > MAX_QUICK_GROWTH { 2 } else { 4 })
    }

    /// Makes room for `additional` keys that come at once.
    pub fn reserve(&mut self, additional: usize) -> PyResult<()> {
        if additional != 0 && (self.filled() + additional) * 5 >= self.mask() * 3 {
            self.rebuild((self.len() + additional) * 2)
        } else {
            Ok(())
        }
    }

    /// Gets rid of the vacated slots, if they are many.
    pub fn tidy(&mut self) -> PyResult<()> {
        if self.filled() - self.len() > self.mask() / 4 { self.grow() } else { Ok(()) }
    }

    /// Puts a key in the slot that [`Slots::find`] gave for it.
    #[inline]
    pub fn insert(&mut self, slot: usize, hash: Hash, key: Value) -> PyResult<()> {
        if self.is_pristine() {
            self.words.assign(unused_slots(MIN_SIZE)?);
        }
        let was_unused = self.words[2 * slot].view().is_none();
        // Growing has failed before. A probe ends only at an unused slot, so the last one must stay.
        if was_unused && self.filled() == self.mask() {
            return Err(AllocError.into());
        }
        self.words.replace(2 * slot + 1, key);
        self.words.replace(2 * slot, int(hash.0));
        self.set_counts(self.len() + 1, self.filled() + usize::from(was_unused));
        if was_unused && self.filled() * 5 >= self.mask() * 3 { self.grow() } else { Ok(()) }
    }

    /// Takes the key out of a slot that is in use.
    #[inline]
    pub fn remove(&mut self, slot: usize) -> Value {
        self.words.replace(2 * slot, boolean(false));
        self.set_counts(self.len() - 1, self.filled());
        self.words.replace(2 * slot + 1, vacant())
    }

    pub fn pop(&mut self) -> Option<Value> {
        let (slots, start) = (self.slots(), self.members.finger.load(Relaxed) & self.mask());
        let (slot, ..) = slots.next_member(start).or_else(|| slots.next_member(0))?;
        self.members.finger.store(slot + 1, Relaxed);
        Some(self.remove(slot))
    }

    /// Replaces all the members, which readers see as one step.
    pub fn assign(&mut self, other: Members) {
        self.set_counts(other.len(), other.filled.load(Relaxed));
        self.words.assign(other.words);
    }

    /// Whether no slot has been used since the table was last cleared.
    pub fn is_pristine(&self) -> bool {
        self.words.is_empty()
    }

    pub fn snapshot(&self) -> PyResult<Vec<Member>> {
        let mut members = Vec::new();
        members.make_exact_room(self.len())?;
        members.extend(self.slots().members().map(|(hash, key)| Member { hash, key: key.own() }));
        Ok(members)
    }

    /// A new table, sized for these members.
    pub fn copy(&self) -> PyResult<Members> {
        let mut copy = Members::default();
        if self.len() == 0 {
            return Ok(copy);
        }
        let least = if self.len() * 5 >= (MIN_SIZE - 1) * 3 { self.len() * 2 } else { 0 };
        if (least + 1).next_power_of_two().max(MIN_SIZE) == self.slots().size() && self.filled() == self.len() {
            copy.words = Vector::collect(self.words.iter().cloned())?;
        } else {
            copy.words = self.rehashed(least)?;
        }
        (copy.len, copy.filled) = (self.len().into(), self.len().into());
        Ok(copy)
    }
}
