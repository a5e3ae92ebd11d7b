//! An exported buffer: some memory, and how items are laid out in it.

use std::ops::Range;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use crate::base::foreign::ForeignMemory;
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
    /// With an object that lives at least as long. It is never lent, only copied from and to.
    Foreign(Value, Leaf<Arc<dyn ForeignMemory>>),
}

impl Memory {
    pub fn id(&self) -> usize {
        match self {
            Memory::Fixed(bytes) => bytes.view().id(),
            Memory::Mutable(array, _) => array.view().id(),
            Memory::Foreign(_, memory) => memory.address().addr(),
        }
    }

    /// Where it starts, for C. It stays there for as long as this lives.
    pub fn address(&self, thread: &mut Thread) -> PyResult<usize> {
        match self {
            Memory::Fixed(bytes) => Ok(bytes.address()),
            Memory::Mutable(array, _) => array.address(thread),
            Memory::Foreign(_, memory) => Ok(memory.address().expose_provenance()),
        }
    }

    fn is_writable(&self) -> bool {
        match self {
            Memory::Fixed(_) => false,
            Memory::Mutable(..) => true,
            Memory::Foreign(_, memory) => memory.is_writable(),
        }
    }

    /// Fills `to` with the bytes in each of `ranges` in turn, as one atomic step unless the memory is foreign.
    #[inline]
    pub fn load(&self, thread: &mut Thread, ranges: impl IntoIterator<Item = Range<usize>>, to: &mut [u8]) {
        let pieces = with_places(ranges);
        let copy = |memory: &[u8], pieces, to: &mut [u8]| {
            Iterator::for_each(pieces, |(range, place): Piece| to[place].copy_from_slice(&memory[range]));
        };
        match self {
            Memory::Fixed(bytes) => copy(bytes.as_bytes(), pieces, to),
            Memory::Mutable(array, _) => array.read(thread, |memory| copy(memory, pieces, to)),
            Memory::Foreign(_, memory) => pieces.for_each(|(range, place)| memory.read(range.start, &mut to[place])),
        }
    }

    /// The reverse of [`Memory::load`].
    #[inline]
    pub fn store(
        &self,
        thread: &mut Thread,
        ranges: impl IntoIterator<Item = Range<usize>>,
        bytes: &[u8],
    ) -> PyResult<()> {
        let pieces = with_places(ranges);
        match self {
            Memory::Mutable(array, _) => array.edit(thread, |memory| {
                pieces.for_each(|(range, place)| memory[range].copy_from_slice(&bytes[place]));
                Ok(())
            }),
            Memory::Foreign(_, memory) if memory.is_writable() => {
                pieces.for_each(|(range, place)| memory.write(range.start, &bytes[place]));
                Ok(())
            }
            _ => Err(read_only()),
        }
    }
}

/// A range of some memory, and its place in a packed copy.
type Piece = (Range<usize>, Range<usize>);

#[inline]
fn with_places(ranges: impl IntoIterator<Item = Range<usize>>) -> impl Iterator<Item = Piece> {
    ranges.into_iter().scan(0, |end, range| {
        let start = std::mem::replace(end, *end + range.len());
        Some((range, start..*end))
    })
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
            is_readonly: !memory.is_writable(),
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

    /// All of `memory`. The view keeps both it and `owner` alive.
    pub fn of_foreign(owner: ValueRef<'_>, memory: Arc<dyn ForeignMemory>) -> View {
        let len = memory.len();
        View::whole(owner, Memory::Foreign(owner.own(), Leaf(memory)), len)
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
