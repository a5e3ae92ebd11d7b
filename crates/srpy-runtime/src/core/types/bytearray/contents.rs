//! The memory of a `bytearray`.
//!
//! A reader that must run Python or block takes a [`Snapshot`], which shares the memory and costs no copy.
//! A writer takes the memory back, and copies it only if a snapshot is still alive.

use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use crate::base::text::repeat_start;
use crate::core::types::bytes::try_to_vec;
use crate::core::types::slice::Selection;
use crate::prelude::*;

#[derive(Default)]
pub(super) struct Contents {
    /// Empty while the memory is lent.
    own: Vec<u8>,
    lent: Option<Arc<Vec<u8>>>,
    /// How many bytes have been deleted from the front and not yet moved over, so that a queue is cheap.
    start: usize,
    pins: Option<Arc<()>>,
    /// C has been given the address of the memory, which is then never lent until the last pin has gone.
    is_addressed: bool,
}

/// What a `bytearray` held at one moment.
pub struct Snapshot {
    memory: Arc<Vec<u8>>,
    start: usize,
}

/// While it lives, a `bytearray` keeps its size.
#[derive(Clone)]
pub struct Pin(#[expect(dead_code, reason = "it is counted")] Arc<()>);

/// The only writer of a `bytearray`. It derefs to the bytes.
pub struct Editor<'a>(&'a mut Contents);

impl Deref for Snapshot {
    type Target = [u8];
    #[inline]
    fn deref(&self) -> &[u8] {
        &self.memory[self.start..]
    }
}

impl Contents {
    pub fn new(own: Vec<u8>) -> Contents {
        Contents { own, ..Contents::default() }
    }

    #[inline(always)]
    pub fn as_bytes(&self) -> &[u8] {
        &self.lent.as_deref().unwrap_or(&self.own)[self.start..]
    }

    pub fn capacity(&self) -> usize {
        self.lent.as_deref().unwrap_or(&self.own).capacity()
    }

    pub fn snapshot(&mut self) -> Snapshot {
        if self.must_stay() {
            return Snapshot { memory: Arc::new(self.as_bytes().to_vec()), start: 0 };
        }
        let memory = self.lent.get_or_insert_with(|| Arc::new(std::mem::take(&mut self.own)));
        Snapshot { memory: memory.clone(), start: self.start }
    }

    #[inline]
    pub fn must_stay(&self) -> bool {
        self.is_addressed && self.is_pinned()
    }

    pub fn address(&mut self) -> PyResult<usize> {
        let address = self.editor()?.as_mut_ptr().expose_provenance();
        self.is_addressed = true;
        Ok(address)
    }

    pub fn pin(&mut self) -> Pin {
        self.is_addressed = self.must_stay();
        Pin(self.pins.get_or_insert_default().clone())
    }

    #[inline(always)]
    pub fn is_pinned(&self) -> bool {
        self.pins.as_ref().is_some_and(|pins| Arc::strong_count(pins) > 1)
    }

    #[inline(always)]
    pub fn editor(&mut self) -> PyResult<Editor<'_>> {
        if self.lent.is_some() {
            self.take_back()?;
        }
        Ok(Editor(self))
    }

    #[inline(never)]
    fn take_back(&mut self) -> PyResult<()> {
        if let Some(lent) = &mut self.lent {
            self.own = match Arc::get_mut(lent) {
                Some(memory) => std::mem::take(memory),
                None => try_to_vec(lent)?,
            };
        }
        self.lent = None;
        Ok(())
    }
}

impl Deref for Editor<'_> {
    type Target = [u8];
    #[inline(always)]
    fn deref(&self) -> &[u8] {
        &self.0.own[self.0.start..]
    }
}

impl DerefMut for Editor<'_> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0.own[self.0.start..]
    }
}

impl Editor<'_> {
    /// Whether a buffer has been exported, so that a change of size raises `BufferError`.
    #[inline]
    pub fn is_pinned(&self) -> bool {
        self.0.is_pinned()
    }

    #[inline]
    pub fn check_resizable(&self) -> PyResult<()> {
        if self.is_pinned() {
            return Err(error!(BufferError, "Existing exports of data: object cannot be re-sized"));
        }
        Ok(())
    }

    /// Adds bytes at the end.
    #[inline]
    pub fn extend(&mut self, bytes: &[u8]) -> PyResult<()> {
        if !bytes.is_empty() {
            self.check_resizable()?;
            self.0.own.make_room(bytes.len())?;
            self.0.own.extend_from_slice(bytes);
        }
        Ok(())
    }

    /// Cuts the bytes to `len`, or adds zeros.
    pub fn resize(&mut self, len: usize) -> PyResult<()> {
        if len != self.len() {
            self.check_resizable()?;
            let additional = len.saturating_sub(self.len());
            self.0.own.make_room(additional)?;
            self.0.own.resize(self.0.start + len, 0);
            self.release_spare_memory();
        }
        Ok(())
    }

    /// Replaces the bytes in `range`.
    pub fn splice(&mut self, range: Range<usize>, bytes: &[u8]) -> PyResult<()> {
        let (len, end) = (self.len(), range.start + bytes.len());
        if end > range.end {
            self.resize(len + (end - range.end))?;
            self.copy_within(range.end..len, end);
        } else if end < range.end {
            self.check_resizable()?;
            if range.start == 0 {
                self.0.start += range.end - end;
                self.release_spare_memory();
            } else {
                self.copy_within(range.end.., end);
                self.resize(len - (range.end - end))?;
            }
        }
        self[range.start..end].copy_from_slice(bytes);
        Ok(())
    }

    /// Replaces all the bytes.
    pub fn assign(&mut self, bytes: Vec<u8>) -> PyResult<()> {
        if bytes.len() != self.len() {
            self.check_resizable()?;
        }
        if self.0.must_stay() {
            self.copy_from_slice(&bytes);
        } else {
            (self.0.own, self.0.start) = (bytes, 0);
        }
        Ok(())
    }

    /// Takes out the selected items, which have `size` bytes each.
    pub fn delete(&mut self, selection: Selection, size: usize) -> PyResult<()> {
        let Some(last) = selection.positions().next_back() else { return Ok(()) };
        let (first, step) = (selection.start.min(last), selection.step.unsigned_abs());
        if step > 1 {
            self.check_resizable()?;
            for gap in 0..selection.len - 1 {
                let start = first + gap * step + 1;
                self.copy_within(start * size..(start + step - 1) * size, (start - gap - 1) * size);
            }
        }
        let end = selection.start.max(last) + 1;
        self.splice((end - selection.len) * size..end * size, &[])
    }

    /// Makes the bytes `times` as many.
    pub fn repeat(&mut self, times: usize) -> PyResult<()> {
        let len = self.len();
        self.resize(len.checked_mul(times).ok_or(stackref::AllocError)?)?;
        repeat_start(self, len);
        Ok(())
    }

    fn release_spare_memory(&mut self) {
        /// So little is not worth giving back.
        const KEPT: usize = 64;
        let len = self.len();
        if self.0.start > len {
            self.0.own.drain(..std::mem::take(&mut self.0.start));
        }
        if self.0.own.capacity() / 4 > len.max(KEPT) {
            self.0.own.shrink_to(len * 2);
        }
    }
}
