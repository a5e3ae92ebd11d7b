//! The locks of cells.
//!
//! Only the writers of an *exposed* cell take one: a cell that is shared, while the thread is not solo. A reader that
//! needs several words of one moment validates instead, as with a sequence lock, and so writes no shared memory.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::fence;

use super::is_exposed;
use crate::destroy::Postponement;
use crate::statistics;
use crate::sync::{self, AtomicU8, AtomicU32, weakened};
use crate::thread::Thread;
use crate::trace::Tracer;

const SHARED: u8 = 1;
const LOCKED: u8 = 0x80;
/// In a [`SequenceLatch`]: the lock's holder may be changing the cell.
const EDITING: u32 = 2;
/// Above its low byte, that counts the edits.
const ONE_EDIT: u32 = 1 << 8;

/// Until the result is dropped, nothing is destroyed.
fn acquire(try_lock: impl Fn() -> bool, is_locked: impl Fn() -> bool) -> Postponement {
    let mut spins = 0_u32;
    while !try_lock() && !weakened!(NoLatch) {
        while is_locked() {
            spins = spins.saturating_add(1);
            if spins < 64 { sync::spin_loop() } else { sync::yield_now() }
        }
    }
    statistics::note_shared_write(spins != 0);
    Postponement::begin()
}

/// Says whether a cell is shared, and locks it for writers if so.
#[derive(Default)]
#[repr(transparent)]
pub(crate) struct Latch(AtomicU8);

/// Unlocks a latch when dropped, and then frees what has died under it.
pub(super) struct Held<'a>(&'a AtomicU8, #[expect(dead_code, reason = "it frees")] Postponement);

impl Latch {
    #[inline(always)]
    pub fn is_shared(&self) -> bool {
        self.0.load(Relaxed) != 0
    }

    /// Part of tracing the cell.
    #[inline]
    pub fn trace(&self, tracer: &Tracer) {
        if tracer.is_sharing() {
            self.0.store(SHARED, Relaxed);
        }
    }

    /// Locks the cell if it is exposed.
    #[inline(always)]
    pub(super) fn hold(&self) -> Option<Held<'_>> {
        is_exposed(self.is_shared()).then(|| Held::lock(&self.0))
    }
}

impl<'a> Held<'a> {
    #[inline(never)]
    pub fn lock(byte: &'a AtomicU8) -> Held<'a> {
        Held(byte, acquire(|| byte.fetch_or(LOCKED, Acquire) & LOCKED == 0, || byte.load(Relaxed) & LOCKED != 0))
    }
}

impl Drop for Held<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        self.0.store(self.0.load(Relaxed) & !LOCKED, Release);
    }
}

/// A [`Latch`] that also lets a reader tell whether an edit has overlapped it.
#[derive(Default)]
#[repr(transparent)]
pub(crate) struct SequenceLatch(AtomicU32);

/// Like [`Held`].
pub(super) struct HeldSequence<'a> {
    word: &'a AtomicU32,
    edits: u32,
    _postponement: Postponement,
}

impl SequenceLatch {
    #[inline(always)]
    pub fn is_shared(&self) -> bool {
        self.0.load(Relaxed) != 0
    }

    /// Whether another thread may be using the cell right now.
    #[inline(always)]
    pub fn is_exposed(&self) -> bool {
        is_exposed(self.is_shared())
    }

    /// Part of tracing the cell.
    #[inline]
    pub fn trace(&self, tracer: &Tracer) {
        if tracer.is_sharing() {
            self.0.store(SHARED.into(), Relaxed);
        }
    }

    /// Locks the cell for an edit, if it is exposed.
    #[inline(always)]
    pub(super) fn hold(&self) -> Option<HeldSequence<'_>> {
        self.is_exposed().then(|| self.lock(true))
    }

    #[inline(never)]
    fn lock(&self, is_editing: bool) -> HeldSequence<'_> {
        let (word, locked) = (&self.0, u32::from(LOCKED));
        let (bits, edits) = if is_editing { (locked | EDITING, ONE_EDIT) } else { (locked, 0) };
        let postponement = acquire(|| word.fetch_or(bits, Acquire) & locked == 0, || word.load(Relaxed) & locked != 0);
        // A reader that sees any of the edit's stores sees the lock too.
        fence(Release);
        HeldSequence { word, edits, _postponement: postponement }
    }

    /// What `read` returns, unless an edit has overlapped it.
    #[inline(always)]
    pub fn try_read<R>(&self, read: impl FnOnce() -> R) -> Option<R> {
        let before = self.0.load(Acquire);
        if before & EDITING != 0 {
            return None;
        }
        let result = read();
        fence(Acquire);
        ((self.0.load(Relaxed) ^ before) & !u32::from(LOCKED) == 0 || weakened!(ReadWithoutValidating))
            .then_some(result)
    }

    /// What `read` returns when no edit overlaps it. It keeps writers out if they have spoilt a first attempt.
    #[inline(always)]
    pub fn read<R>(&self, thread: &mut Thread, mut read: impl FnMut(&Thread) -> R) -> R {
        self.try_read(|| read(thread)).unwrap_or_else(|| {
            std::hint::cold_path();
            let _held = self.lock(false);
            read(thread)
        })
    }
}

impl Drop for HeldSequence<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        let open = self.word.load(Relaxed) & !(u32::from(LOCKED) | EDITING);
        self.word.store(open.wrapping_add(self.edits), Release);
    }
}
