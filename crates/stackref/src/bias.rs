//! An object's owner, and the owner's share of its count.
//!
//! `local` has the owner in its high half and a count in its low half, so one comparison says both that the object is
//! this thread's and that the count has room. What the low half cannot hold is `carried`, in units of [`CARRY`].
//! Rule 4 says who may write either.
#![forbid(unsafe_code)]

use std::hint::cold_path;
use std::sync::atomic::Ordering::Relaxed;

use crate::header::{Header, NO_OWNER};

const LOW_HALF: u32 = 0xFFFF;
/// See [`Bias::can_step_from`].
pub(crate) const PLAIN_RANGE: u32 = LOW_HALF - 1;
/// Half of what the low half holds, so that a count which hovers does not carry each time.
const CARRY: u32 = 1 << 15;

/// A thread's id, in the form of the `local` of an object that it has counted once.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Bias(u32);

impl Bias {
    #[inline(always)]
    pub const fn of(id: u16) -> Bias {
        Bias((id as u32) << 16 | 1)
    }

    #[inline(always)]
    pub fn id(self) -> u16 {
        (self.0 >> 16) as u16
    }

    #[inline(always)]
    pub fn with_one_count(self) -> u32 {
        self.0
    }

    /// Whether `local` and `local + 1` are both this thread's, and hold a count.
    #[inline(always)]
    fn can_step_from(self, local: u32) -> bool {
        local.wrapping_sub(self.0) < PLAIN_RANGE
    }
}

impl Header {
    #[inline(always)]
    pub fn owner(&self) -> u16 {
        (self.local.load(Relaxed) >> 16) as u16
    }

    #[inline(always)]
    pub fn owners_share(&self) -> u32 {
        (self.local.load(Relaxed) & LOW_HALF) + u32::from(self.carried.load(Relaxed)) * CARRY
    }

    /// Adds one to the owner's share, unless the object is another's or that needs a carry.
    #[inline(always)]
    pub fn try_increment(&self, bias: Bias) -> bool {
        let local = self.local.load(Relaxed);
        if !bias.can_step_from(local) {
            cold_path();
            return false;
        }
        self.local.store(local + 1, Relaxed);
        true
    }

    /// Takes one from the owner's share, unless the object is another's or that would empty the low half.
    #[inline(always)]
    pub fn try_decrement(&self, bias: Bias) -> bool {
        let local = self.local.load(Relaxed).wrapping_sub(1);
        if !bias.can_step_from(local) {
            cold_path();
            return false;
        }
        self.local.store(local, Relaxed);
        true
    }

    /// Adds one to the owner's share, whose low half is full.
    pub fn increment_with_carry(&self) {
        self.carried.store(self.carried.load(Relaxed) + 1, Relaxed);
        self.local.store(self.local.load(Relaxed) - CARRY + 1, Relaxed);
    }

    /// Takes one from the owner's share, whose low half is one. Returns false, and leaves it, if that is the last.
    #[inline(always)]
    pub fn decrement_with_borrow(&self) -> bool {
        let Some(carried) = self.carried.load(Relaxed).checked_sub(1) else { return false };
        cold_path();
        self.carried.store(carried, Relaxed);
        self.local.store(self.local.load(Relaxed) + CARRY - 1, Relaxed);
        true
    }

    /// Leaves the object without an owner, whose share is forgotten.
    #[inline(always)]
    pub fn disown(&self) {
        self.carried.store(0, Relaxed);
        self.local.store(u32::from(NO_OWNER) << 16, Relaxed);
    }
}
