//! `bytearray`
//!
//! It is also the memory of every other class that exports a writable buffer, such as `array` and `BytesIO`.

mod contents;
mod methods;

use contents::Contents;
pub use contents::{Editor, Pin, Snapshot};

use crate::core::types::bytes::try_to_vec;
use crate::prelude::*;

#[derive(Object, Default)]
pub struct ByteArray {
    contents: Guarded<Leaf<Contents>>,
}

impl ByteArray {
    pub fn new(bytes: &[u8]) -> PyResult<Owned<ByteArray>> {
        try_to_vec(bytes).map(ByteArray::from_vec)
    }

    pub fn from_vec(bytes: Vec<u8>) -> Owned<ByteArray> {
        ByteArray { contents: Guarded::new(Leaf(Contents::new(bytes))) }.into_object()
    }

    #[inline]
    pub fn len(&self, thread: &mut Thread) -> usize {
        self.read(thread, <[u8]>::len)
    }

    /// How many bytes are allocated.
    pub fn capacity(&self, thread: &mut Thread) -> usize {
        self.contents.with(thread, |contents, _| contents.capacity())
    }

    /// Runs `read` on the bytes, as one atomic step.
    #[inline]
    pub fn read<R>(&self, thread: &mut Thread, read: impl FnOnce(&[u8]) -> R) -> R {
        self.contents.with(thread, |contents, _| read(contents.as_bytes()))
    }

    /// Runs `edit` on the bytes, as one atomic step.
    #[inline]
    pub fn edit<R>(&self, thread: &mut Thread, edit: impl FnOnce(&mut Editor<'_>) -> PyResult<R>) -> PyResult<R> {
        self.contents.with(thread, |contents, _| edit(&mut contents.editor()?))
    }

    /// The present bytes, without a copy. Drop it before the next write, or that write makes one.
    pub fn snapshot(&self, thread: &mut Thread) -> Snapshot {
        self.contents.with(thread, |contents, _| contents.snapshot())
    }

    /// Fixes the size until the pin is dropped.
    pub fn pin(&self, thread: &mut Thread) -> Pin {
        self.contents.with(thread, |contents, _| contents.pin())
    }

    /// Where the bytes are, for C. They stay there as long as it is pinned, so a snapshot is a copy until then.
    pub fn address(&self, thread: &mut Thread) -> PyResult<usize> {
        self.contents.with(thread, |contents, _| contents.address())
    }

    /// Whether C knows its [address](ByteArray::address).
    pub fn must_stay(&self, thread: &mut Thread) -> bool {
        self.contents.with(thread, |contents, _| contents.must_stay())
    }

    /// Whether a buffer has been exported.
    pub fn is_pinned(&self, thread: &mut Thread) -> bool {
        self.contents.with(thread, |contents, _| contents.is_pinned())
    }
}
