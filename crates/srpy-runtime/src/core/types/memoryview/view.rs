//! An exported buffer: some memory, and how items are laid out in it.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use crate::core::protocol::buffer::flags;
use crate::core::types::bytearray::{ByteArray, Pin};
use crate::core::types::bytes::Bytes;
use crate::prelude::*;

fn read_only() -> PyErr {
    error!(TypeError, "cannot modify read-only memory")
}

#[derive(Trace, Clone)]
pub enum Memory {
    Fixed(Owned<Bytes>),
    Mutable(Owned<ByteArray>, Leaf<Pin>),
}

impl Memory {
    pub fn id(&self) -> usize {
        match self {
            Memory::Fixed(bytes) => bytes.view().id(),
            Memory::Mutable(array, _) => array.view().id(),
        }
    }

    #[inline]
    pub fn read<R>(&self, thread: &mut Thread, read: impl FnOnce(&[u8]) -> R) -> R {
        match self {
            Memory::Fixed(bytes) => read(bytes.as_bytes()),
            Memory::Mutable(array, _) => array.read(thread, read),
        }
    }

    #[inline]
    pub fn write<R>(&self, thread: &mut Thread, write: impl FnOnce(&mut [u8]) -> R) -> PyResult<R> {
        match self {
            Memory::Fixed(_) => Err(read_only()),
            Memory::Mutable(array, _) => array.edit(thread, |bytes| Ok(write(bytes))),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Dimension {
    pub len: usize,
    /// The distance in bytes from one index to the next.
    pub stride: isize,
}

/// Every item lies within the memory, whose size cannot change.
#[derive(Trace, Clone)]
pub struct View {
    pub memory: Memory,
    /// The object that exported it.
    pub owner: Value,
    /// Where the first item is.
    pub offset: usize,
    /// Only the first can have been sliced: the others are contiguous.
    pub dimensions: Leaf<SmallVec<[Dimension; 1]>>,
    /// As `struct` spells it.
    pub format: &'static str,
    pub item_size: usize,
    pub is_readonly: bool,
}

impl View {
    fn whole(owner: ValueRef<'_>, memory: Memory, len: usize) -> View {
        View {
            is_readonly: matches!(memory, Memory::Fixed(_)),
            memory,
            owner: owner.own(),
            offset: 0,
            dimensions: Leaf(smallvec![Dimension { len, stride: 1 }]),
            format: "B",
            item_size: 1,
        }
    }

    pub fn of_bytes(bytes: Ref<'_, Bytes>) -> View {
        View::whole(bytes.any(), Memory::Fixed(bytes.own()), bytes.as_bytes().len())
    }

    /// All the bytes of `array`, which is `owner` or a part of it.
    pub fn of_array(thread: &mut Thread, owner: ValueRef<'_>, array: Ref<'_, ByteArray>) -> View {
        let memory = Memory::Mutable(array.own(), Leaf(array.pin(thread)));
        View::whole(owner, memory, array.len(thread))
    }

    /// The same contiguous bytes, as one row of other items.
    pub fn with_format(self, format: &'static str, item_size: usize) -> View {
        let row = Dimension { len: self.byte_len() / item_size, stride: item_size as isize };
        View { dimensions: Leaf(smallvec![row]), format, item_size, ..self }
    }

    pub fn check_writable(&self) -> PyResult<()> {
        if self.is_readonly { Err(read_only()) } else { Ok(()) }
    }

    /// Whether it is a buffer such as `request` asks for.
    pub fn check_request(&self, request: i32) -> PyResult<()> {
        if request & flags::WRITABLE != 0 && self.is_readonly {
            return Err(error!(BufferError, "memoryview: underlying buffer is not writable"));
        }
        if request & flags::STRIDES != flags::STRIDES && self.contiguous().is_none() {
            return Err(error!(BufferError, "memoryview: underlying buffer is not C-contiguous"));
        }
        Ok(())
    }

    pub fn has_shape_of(&self, other: &View) -> bool {
        self.dimensions.iter().map(|dimension| dimension.len).eq(other.dimensions.iter().map(|dimension| dimension.len))
    }

    pub fn byte_len(&self) -> usize {
        self.dimensions.iter().map(|dimension| dimension.len).product::<usize>() * self.item_size
    }

    /// The size of what one index of the first dimension picks.
    pub fn row_size(&self) -> usize {
        self.dimensions.iter().skip(1).map(|dimension| dimension.len).product::<usize>() * self.item_size
    }

    /// Where the bytes are for each index of the first dimension.
    pub fn rows(&self) -> impl Iterator<Item = Range<usize>> {
        let (rows, size) =
            (self.dimensions.first().copied().unwrap_or(Dimension { len: 1, stride: 0 }), self.row_size());
        let starts = (0..rows.len).map(move |index| self.offset.wrapping_add_signed(rows.stride * index as isize));
        starts.map(move |start| start..start + size)
    }

    /// Where the bytes are, if the items follow one another in order.
    pub fn contiguous(&self) -> Option<Range<usize>> {
        let has_gaps = |rows: &Dimension| rows.len > 1 && rows.stride != self.row_size() as isize;
        (!self.dimensions.first().is_some_and(has_gaps)).then(|| self.offset..self.offset + self.byte_len())
    }
}
