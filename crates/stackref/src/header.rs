//! The 24 bytes in front of every object.
//!
//! | bytes | field | holds |
//! | --- | --- | --- |
//! | 8 | `class` | an uncounted edge to a deferred or immortal object, and [`SECONDARY_CLASS`]; in a free block, the next one |
//! | 4 | `local` | the thread whose counts are plain, and its share of the count: see [`bias`](crate::bias) |
//! | 4 | `shared` | the other threads' share, above the bits [`HOT`] and [`MERGED`] |
//! | 4 | `shape` | the payload's kind in the low half, the number of slots in the high half |
//! | 2 | `carried` | the part of that share that `local` has no room for |
//! | 1 | `flags` | see [`flag`] |
//! | 1 | `block` | the size class and [`UNREACHED`]; its top bit is the latch of the slots, or [`UNFINISHED`] |

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::sync::{AtomicI32, AtomicU8, AtomicU16, AtomicU32, AtomicUsize};
use crate::word::Word;

pub(crate) mod flag {
    pub const SHARED: u8 = 1;
    pub const DEFERRED: u8 = 1 << 1;
    pub const IMMORTAL: u8 = 1 << 2;
    /// The table of weak references has an entry for this object.
    pub const WEAK: u8 = 1 << 3;
    pub const FINALIZE: u8 = 1 << 4;
    pub const FINALIZED: u8 = 1 << 5;
    /// Every object that has this one as its class needs finalizing.
    pub const FINALIZE_INSTANCES: u8 = 1 << 6;
    /// It has left its thread's nursery.
    pub const OLD: u8 = 1 << 7;
}

pub(crate) const NO_OWNER: u16 = 0;
/// There is no owner.
pub(crate) const MERGED: i32 = 1;
/// Each thread counts the object in its own table. It implies `MERGED`.
pub(crate) const HOT: i32 = 2;
pub(crate) const SHARED_ONE: i32 = 4;
/// In `block`, of a local object whose tail is being filled. Heap walks pass over it, so nothing else can reach it.
pub(crate) const UNFINISHED: u8 = 0x80;
/// In `block`: the object is in the set of the running collection, which has not yet found a path to it.
const UNREACHED: u8 = 0x40;
/// The kind of a block that holds no object.
pub(crate) const FREE: u32 = 0;
/// The kind of the objects that are only a header.
pub(crate) const SINGLETON: u16 = 1;
/// The kind that [`set_primary_class_type`](crate::raw::set_primary_class_type) gives away.
pub(crate) const PRIMARY_CLASS: u16 = 2;
/// In `class`, if the class is of any other kind. One comparison then says that there is a class, and of what type.
pub(crate) const SECONDARY_CLASS: usize = 1 << 63;

#[repr(C)]
pub(crate) struct Header {
    pub class: AtomicUsize,
    pub local: AtomicU32,
    pub shared: AtomicI32,
    pub shape: AtomicU32,
    pub carried: AtomicU16,
    pub flags: AtomicU8,
    pub block: AtomicU8,
}

pub(crate) static NONE: Header = Header::singleton();
/// False, then true.
pub(crate) static BOOLS: [Header; 2] = [Header::singleton(), Header::singleton()];

impl Header {
    const fn singleton() -> Header {
        Header {
            class: AtomicUsize::new(0),
            local: AtomicU32::new(0),
            shared: AtomicI32::new(MERGED),
            shape: AtomicU32::new(SINGLETON as u32),
            carried: AtomicU16::new(0),
            flags: AtomicU8::new(flag::SHARED | flag::IMMORTAL),
            block: AtomicU8::new(0),
        }
    }

    /// # Safety
    /// `address` is that of a block which stays allocated while the result is used.
    #[inline(always)]
    pub unsafe fn at<'a>(address: usize) -> &'a Header {
        // SAFETY: the caller's promise. Every field is atomic, so other threads may write them.
        unsafe { &*std::ptr::with_exposed_provenance(address) }
    }

    #[inline(always)]
    pub fn address(&self) -> usize {
        std::ptr::from_ref(self).expose_provenance()
    }

    #[inline(always)]
    pub fn counted_word(&self) -> Word {
        Word(self.address())
    }

    #[inline(always)]
    pub fn uncounted_word(&self) -> Word {
        Word::uncounted_pointer(self.address())
    }

    #[inline(always)]
    pub fn has(&self, any_of: u8) -> bool {
        self.flags.load(Relaxed) & any_of != 0
    }

    #[inline]
    pub fn set(&self, flags: u8) {
        if self.has(flag::SHARED) {
            self.flags.fetch_or(flags, AcqRel);
        } else {
            self.set_exclusively(flags);
        }
    }

    /// For a local object, or while the world is stopped.
    #[inline(always)]
    pub fn set_exclusively(&self, flags: u8) {
        self.flags.store(self.flags.load(Relaxed) | flags, Relaxed);
    }

    /// For a local object, or while the world is stopped.
    #[inline(always)]
    pub fn clear_exclusively(&self, flags: u8) {
        self.flags.store(self.flags.load(Relaxed) & !flags, Relaxed);
    }

    #[inline(always)]
    pub fn is_hot(&self) -> bool {
        self.shared.load(Relaxed) & HOT != 0
    }

    #[inline(always)]
    pub fn is_unreached(&self) -> bool {
        self.block.load(Relaxed) & UNREACHED != 0
    }

    /// For a local object, or while the world is stopped.
    #[inline(always)]
    pub fn set_unreached(&self, is_unreached: bool) {
        let block = self.block.load(Relaxed) & !UNREACHED;
        self.block.store(if is_unreached { block | UNREACHED } else { block }, Relaxed);
    }

    /// For a local object. See [`UNFINISHED`].
    #[inline(always)]
    pub fn set_unfinished(&self, is_unfinished: bool) {
        let block = self.block.load(Relaxed) & !UNFINISHED;
        self.block.store(if is_unfinished { block | UNFINISHED } else { block }, Relaxed);
    }

    /// While the world is stopped, and so no latch is held.
    pub fn is_unfinished(&self) -> bool {
        self.block.load(Relaxed) & UNFINISHED != 0
    }

    #[inline(always)]
    pub fn kind(&self) -> u16 {
        self.shape.load(Relaxed) as u16
    }

    #[inline(always)]
    pub fn slot_count(&self) -> usize {
        (self.shape.load(Relaxed) >> 16) as usize
    }

    #[inline(always)]
    pub fn class(&self) -> Option<&Header> {
        let word = self.class.load(Acquire);
        // SAFETY: rule 1: a live object keeps its class alive.
        (word != 0).then(|| unsafe { Header::at(word & !SECONDARY_CLASS) })
    }

    /// What the `class` of this object's instances holds.
    #[inline(always)]
    pub fn as_class_word(&self) -> usize {
        if self.kind() == PRIMARY_CLASS { self.address() } else { self.address() | SECONDARY_CLASS }
    }

    #[inline(always)]
    pub fn needs_finalizing(&self) -> bool {
        (self.has(flag::FINALIZE) || self.class().is_some_and(|class| class.has(flag::FINALIZE_INSTANCES)))
            && !self.has(flag::FINALIZED)
    }

    /// Both shares of the count, without the threads' own counts. Exact only while no other thread changes them.
    #[inline]
    pub fn count(&self) -> i64 {
        i64::from(self.owners_share()) + i64::from(self.shared.load(Relaxed) >> 2)
    }
}
