//! An op in memory: 32 bytes.
//!
//! | bytes | hold |
//! | --- | --- |
//! | before the fields | the handler |
//! | 0, 2, 4 | three slots or counts |
//! | 6 | the [`mode`] |
//! | 8, 16 | two words: constants, a target, or an inline cache |
//!
//! [`isa`](super::isa) says what each opcode keeps where, and no two of its parts can overlap.

use std::cell::Cell;
use std::mem::MaybeUninit;

use stackref::raw::{Stored, Word};

use super::Site;
use crate::prelude::*;

/// A word that one handler passes to the next.
pub type Spare = MaybeUninit<Stored>;

/// Gives a function the handlers' calling convention. That is the platform's own, System V's on x86-64, so that machine
/// code can be a handler too. Where a panic aborts it must not allow unwinding, or no call would be a sibling call.
#[cfg(panic = "abort")]
macro_rules! extern_handler {
    ([$($before:tt)*] $($function:tt)*) => { $($before)* extern "C" $($function)* };
}
#[cfg(not(panic = "abort"))]
macro_rules! extern_handler {
    ([$($before:tt)*] $($function:tt)*) => { $($before)* extern "C-unwind" $($function)* };
}
pub(crate) use extern_handler;

/// Runs an op in the frame whose slots start at the second argument. Returns whether the interpreter goes on.
pub type Handler = extern_handler!([unsafe] fn(*mut Op, *mut Stored, *mut Vm, Spare) -> bool);

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Op {
    pub handler: Handler,
    pub fields: Fields,
}

/// The operands and the inline cache of an op.
#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
pub struct Fields([u8; 24]);

/// The bits that qualify an op's operands. Each has one meaning.
pub mod mode {
    /// The result replaces a local, whose old value must be closed.
    pub const LOCAL: u16 = 1;
    /// There is no result, or nothing wants it.
    pub const DISCARD: u16 = 1 << 1;
    /// The op has a target.
    pub const BRANCH: u16 = 1 << 2;
    /// A condition leads to the target if it is true, and not if it is false.
    pub const TRUTH: u16 = 1 << 3;
    /// The target lies behind, so the op polls.
    pub const BACK: u16 = 1 << 4;
    /// The op consumes this input. The others it only borrows.
    pub const TEMP_STORED: u16 = 1 << 5;
    pub const TEMP_FIRST: u16 = 1 << 6;
    pub const TEMP_SECOND: u16 = 1 << 7;
    /// This input is a word in the op, and has no slot.
    pub const CONST_STORED: u16 = 1 << 8;
    pub const CONST_FIRST: u16 = 1 << 9;
    pub const CONST_SECOND: u16 = 1 << 10;
    /// The slot after a callable holds its receiver, or null.
    pub const METHOD: u16 = 1 << 11;
    /// The slot after the arguments holds the names of the keywords.
    pub const KEYWORDS: u16 = 1 << 12;
    /// A generator that is suspended here has work to do if it is closed.
    pub const GUARDED: u16 = 1 << 13;
    /// The name is in the namespace of a module or class body.
    pub const NAMESPACE: u16 = 1 << 14;
    /// Another handler has taken the op over, and its own is in [`Site::parked`](super::Site::parked).
    pub const PARKED: u16 = 1 << 15;
}

const MODE_AT: usize = 6;

/// What can be kept in [`Fields`].
pub trait Field: Copy {
    const SIZE: usize;
    fn read(fields: &Fields, at: usize) -> Self;
    fn write(self, fields: &mut Fields, at: usize);
}

/// A bit for each byte that a field takes.
pub const fn bytes_of<F: Field>(at: usize) -> u32 {
    ((1 << F::SIZE) - 1) << at
}

/// Whether parts that take these bytes fit into one op, beside its mode.
pub const fn fit_together(parts: &[u32]) -> bool {
    let (mut taken, mut index) = (bytes_of::<u16>(MODE_AT), 0);
    while index < parts.len() {
        if taken & parts[index] != 0 {
            return false;
        }
        (taken, index) = (taken | parts[index], index + 1);
    }
    taken >> size_of::<Fields>() == 0
}

macro_rules! integer_fields {
    ($($integer:ty)*) => {$(
        impl Field for $integer {
            const SIZE: usize = size_of::<$integer>();

            #[inline(always)]
            fn read(fields: &Fields, at: usize) -> Self {
                <$integer>::from_le_bytes(*fields.0[at..].first_chunk().expect("the field is inside the op"))
            }

            #[inline(always)]
            fn write(self, fields: &mut Fields, at: usize) {
                *fields.0[at..].first_chunk_mut().expect("the field is inside the op") = self.to_le_bytes();
            }
        }
    )*};
}

integer_fields!(u16 u32 u64 usize);

impl Field for Word {
    const SIZE: usize = usize::SIZE;

    #[inline(always)]
    fn read(fields: &Fields, at: usize) -> Word {
        Word::from_bits(fields.get(at))
    }

    #[inline(always)]
    fn write(self, fields: &mut Fields, at: usize) {
        fields.set(at, self.bits());
    }
}

/// The low 48 bits of a number, which is enough for an address or a counter. It ends a word of the op.
#[derive(Clone, Copy)]
pub struct U48(pub u64);

impl Field for U48 {
    const SIZE: usize = 6;

    #[inline(always)]
    fn read(fields: &Fields, at: usize) -> U48 {
        U48(fields.get::<u64>(at - 2) >> u16::BITS)
    }

    #[inline(always)]
    fn write(self, fields: &mut Fields, at: usize) {
        fields.set(at - 2, self.0 << u16::BITS | u64::from(fields.get::<u16>(at - 2)));
    }
}

impl Fields {
    #[inline(always)]
    pub(super) fn get<F: Field>(&self, at: usize) -> F {
        F::read(self, at)
    }

    #[inline(always)]
    pub(super) fn set(&mut self, at: usize, value: impl Field) {
        value.write(self, at);
    }

    #[inline(always)]
    pub fn mode(&self) -> u16 {
        self.get(MODE_AT)
    }

    #[inline(always)]
    pub(super) fn set_mode_bits(&mut self, bits: u16, are_set: bool) {
        self.set(MODE_AT, if are_set { self.mode() | bits } else { self.mode() & !bits });
    }
}

/// One thread's form of one code object.
pub struct Lowered {
    /// The code object, uncounted. It is alive while a frame runs this.
    pub code: Word,
    pub ops: Box<[Cell<Op>]>,
    /// One for each op.
    pub sites: Box<[Site]>,
    /// The slots that ops with many results write.
    pub destinations: Box<[u16]>,
    /// The number of parameters if they are all positional. Otherwise no call has this many arguments.
    pub plain_arguments: u16,
    pub locals: u16,
    /// In words, with the header of the next frame.
    pub frame_size: u16,
    /// A bit for each event that some tool may want of it.
    pub watched_events: Cell<u32>,
    /// Whether ops are taken over that may have no such event.
    pub may_have_idle_ops: Cell<bool>,
}

impl Lowered {
    #[inline(always)]
    pub fn first_op(&self) -> *mut Op {
        self.ops.as_ptr().cast_mut().cast()
    }

    /// The index of the op that has this address.
    pub fn index_of(&self, address: usize) -> usize {
        address.wrapping_sub(self.first_op().addr()) / size_of::<Op>()
    }

    /// Has `handler` run in place of an op's own, or with `None` gives the op back.
    pub fn take_over(&self, index: usize, handler: Option<Handler>) {
        let (mut op, parked) = (self.ops[index].get(), &self.sites[index].parked);
        let own = parked.get().unwrap_or(op.handler);
        parked.set(handler.and(Some(own)));
        op.handler = handler.unwrap_or(own);
        op.fields.set_mode_bits(mode::PARKED, handler.is_some());
        self.ops[index].set(op);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_may_overlap_neither_each_other_nor_the_mode() {
        assert!(fit_together(&[bytes_of::<u16>(8), bytes_of::<U48>(10), bytes_of::<Word>(16)]));
        assert!(!fit_together(&[bytes_of::<u32>(8), bytes_of::<U48>(10)]));
        assert!(!fit_together(&[bytes_of::<u32>(4)]));
        assert!(!fit_together(&[bytes_of::<Word>(20)]));
    }

    #[test]
    fn a_short_word_leaves_its_neighbour_alone() {
        let mut fields = Fields::default();
        fields.set(8, 0xABCD_u16);
        fields.set(10, U48((1 << 48) - 2));
        assert_eq!((fields.get::<u16>(8), fields.get::<U48>(10).0), (0xABCD, (1 << 48) - 2));
    }
}
