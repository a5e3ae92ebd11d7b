//! Where things are, for a compiler that generates the fast paths as machine code.
//!
//! **This module is internal to `srpy`, and changes without notice.** Offsets are in bytes. They come from the types
//! themselves, and a test reads real objects through them. In the checked build a stack reference is not its word.

use std::mem::offset_of;

/// The low bits of a [`Word`](crate::raw::Word).
pub mod tag {
    use crate::word;

    /// All of the tag.
    pub const MASK: usize = word::TAG_MASK;
    /// A pointer that holds a count.
    pub const COUNTED: usize = 0;
    /// A pointer that holds none.
    pub const UNCOUNTED: usize = word::UNCOUNTED;
    /// The bit that numbers have, and pointers lack.
    pub const IMMEDIATE: usize = word::IMMEDIATE;
    /// An integer, which is shifted left by [`INT_SHIFT`].
    pub const INT: usize = word::INT;
    /// See [`INT`].
    pub const INT_SHIFT: u32 = MASK.count_ones();
    /// A float: its bits plus [`FLOAT_BIAS`], rotated left by [`FLOAT_ROTATION`], if that has this tag and is no NaN.
    pub const FLOAT: usize = word::FLOAT;
    /// See [`FLOAT`].
    pub const FLOAT_BIAS: u64 = word::FLOAT_BIAS;
    /// See [`FLOAT`].
    pub const FLOAT_ROTATION: u32 = word::FLOAT_ROTATION;
}

/// From an object's address.
pub mod header {
    use super::offset_of;
    use crate::header::{self, Header};

    /// `usize`: the address of the class, or zero. See [`SECONDARY_CLASS`].
    pub const CLASS: usize = offset_of!(Header, class);
    /// `u32`: the owner, and its share of the count. See [`bias`](super::bias).
    pub const LOCAL: usize = offset_of!(Header, local);
    /// `i32`: the other threads' share of the count. It is zero in a new object.
    pub const SHARED: usize = offset_of!(Header, shared);
    /// `u32`: [`Ref::shape`](crate::Ref::shape), which has the number of slots in its high half. Zero in a free block.
    pub const SHAPE: usize = offset_of!(Header, shape);
    /// `u16`: the rest of the owner's share. It is zero in a new object.
    pub const CARRIED: usize = offset_of!(Header, carried);
    /// `u8`: see [`flag`](super::flag). It is zero in a new object.
    pub const FLAGS: usize = offset_of!(Header, flags);
    /// `u8`: in a new object, its [size class](super::free_list::size_class).
    pub const BLOCK: usize = offset_of!(Header, block);
    /// The payload.
    pub const PAYLOAD: usize = size_of::<Header>();
    /// The bit of [`CLASS`] that is set unless the class has the primary type.
    pub const SECONDARY_CLASS: usize = header::SECONDARY_CLASS;
}

/// The bits of [`header::FLAGS`].
pub mod flag {
    use crate::header::flag;

    /// Other threads can reach the object, so a store into it needs the barrier.
    pub const SHARED: u8 = flag::SHARED;
    /// A scanned stack need not count it.
    pub const DEFERRED: u8 = flag::DEFERRED;
    /// Nothing need count it.
    pub const IMMORTAL: u8 = flag::IMMORTAL;
    /// It has left the nursery.
    pub const OLD: u8 = flag::OLD;
}

/// Plain counting. A thread may step [`header::LOCAL`] between `local` and `local + 1`, either way, if
/// `local.wrapping_sub(bias) < PLAIN_RANGE`. A new object's `LOCAL` is the bias.
pub mod bias {
    /// See the module.
    pub const PLAIN_RANGE: u32 = crate::bias::PLAIN_RANGE;

    /// Where the calling thread's bias is, for as long as it lives.
    pub fn address() -> *const u32 {
        crate::thread::bias_address()
    }
}

/// From the address of a [`Tail`](crate::Tail).
pub mod tail {
    use super::offset_of;
    use crate::Tail;

    /// `usize`: the number of items.
    pub const LEN: usize = offset_of!(Tail<u8>, len);
    /// The first item.
    pub const ITEMS: usize = size_of::<Tail<u8>>();
}

/// From the address of a [`Field`](crate::cell::Field).
pub mod field {
    use super::offset_of;
    use crate::cell::Field;

    /// A heap word, or null.
    pub const WORD: usize = offset_of!(Field, word);
    /// `u8`: zero while the cell is local.
    pub const LATCH: usize = offset_of!(Field, latch);
}

/// From the address of a [`Vector`](crate::cell::Vector), or of its buffer.
pub mod vector {
    use super::offset_of;
    use crate::cell::vector::{Buffer, Vector};

    /// The address of the buffer, which is never null.
    pub const BUFFER: usize = offset_of!(Vector, buffer);
    /// `u32`: zero while the cell is local.
    pub const LATCH: usize = offset_of!(Vector, latch);
    /// `usize`, in the buffer: the number of items.
    pub const BUFFER_LEN: usize = offset_of!(Buffer, len);
    /// `usize`, in the buffer: how many fit.
    pub const BUFFER_CAPACITY: usize = offset_of!(Buffer, capacity);
    /// In the buffer: the items, as heap words.
    pub const BUFFER_ITEMS: usize = size_of::<Buffer>();
}

/// From the address of a [`Table`](crate::cell::Table), or of its buffer.
pub mod table {
    use super::offset_of;
    use crate::cell::table::{Buffer, Table};

    /// The address of the buffer, which is never null.
    pub const BUFFER: usize = offset_of!(Table, buffer);
    /// `u32`: [`Table::stamp`].
    pub const STAMP: usize = offset_of!(Table, stamp);
    /// `u32`: zero while the cell is local.
    pub const LATCH: usize = offset_of!(Table, latch);
    /// `u32`, in the buffer: the position of the first entry.
    pub const BUFFER_START: usize = offset_of!(Buffer, start);
    /// `u32`, in the buffer: the position after the last entry.
    pub const BUFFER_END: usize = offset_of!(Buffer, end);
    /// `u32`, in the buffer: the number of entries.
    pub const BUFFER_LEN: usize = offset_of!(Buffer, len);
    /// In the buffer: for each position a key and then its value, as heap words. A removed entry has nulls.
    pub const BUFFER_ENTRIES: usize = size_of::<Buffer>();
    /// The bytes from one position to the next.
    pub const ENTRY_SIZE: usize = 2 * size_of::<crate::raw::Word>();
}

/// A thread's own state.
pub mod thread {
    use super::offset_of;
    use crate::thread::{Record, Thread};

    /// In a [`Thread`]: the address of its record.
    pub const RECORD: usize = offset_of!(Thread, record);
    /// `i32`, in the record: a poll takes one from it, and a safepoint is due if that leaves it negative.
    pub const COUNTDOWN: usize = offset_of!(Record, countdown);
    /// In the record: for each [size class](super::free_list::size_class), the address of a free block or zero.
    pub const FREE_LISTS: usize = offset_of!(Record, private.heap.free);

    /// Where the calling thread's [`Thread::is_solo`] is, for as long as it lives.
    pub fn solo_flag_address() -> *const bool {
        crate::single_threaded::flag_address()
    }
}

/// Allocating pops one of the [`thread::FREE_LISTS`], and writes a whole header and payload before the next safepoint.
/// Only the block of an object that is neither [`flag::SHARED`] nor [`flag::OLD`] may be pushed back.
pub mod free_list {
    use crate::heap::{GRAIN, MAX_SMALL};

    /// In a free block: the address of the next, or zero.
    pub const NEXT: usize = super::header::CLASS;

    /// The list for objects of `bytes`, header included, unless they are too large for one.
    pub const fn size_class(bytes: usize) -> Option<usize> {
        if bytes > MAX_SMALL { None } else { Some(bytes.div_ceil(GRAIN)) }
    }
}
