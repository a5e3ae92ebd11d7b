//! `str`
//!
//! The text is UTF-8, in which a lone surrogate takes three bytes like its neighbours and is never paired up.
//! So searching, joining and comparing work on bytes. A string that is not ASCII is followed by the byte offset
//! of every 32nd character, which keeps indexing constant in time.

mod builder;
mod case;
mod format;
mod intern;
mod iterator;
mod methods;
mod operations;
mod searching;

use std::fmt;
use std::ops::Range;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

pub use builder::StrBuilder;
pub(crate) use builder::decimal;
pub use iterator::StrIterator;
pub use methods::CodecName;
use stackref::{AllocError, Blueprint, Tail};

use crate::base::hash;
use crate::base::text::Units;
use crate::base::text::utf8::{characters, count_characters, decode, encode, first_character, skip_characters};
use crate::core::types::bytes::copy_parts;
use crate::prelude::*;

const INDEX_STRIDE: usize = 32;
const NOT_HASHED: i64 = -1;

#[derive(Object)]
#[repr(C)]
pub struct Str {
    hash: AtomicI64,
    byte_len: u32,
    len: u32,
    tail: Tail<u8>,
}

#[inline(never)]
fn write_index(text: &[u8], mut offset: usize, index: &mut [u8]) {
    for entry in index.as_chunks_mut().0 {
        offset = skip_characters(text, offset, INDEX_STRIDE);
        *entry = (offset as u32).to_ne_bytes();
    }
}

impl Str {
    #[inline]
    pub fn new(text: &str) -> PyResult<Owned<Str>> {
        Str::from_encoded(text.as_bytes())
    }

    pub fn empty() -> Owned<Str> {
        name!("").own()
    }

    /// `bytes` is in a string's own encoding, such as part of another string.
    #[inline]
    pub fn from_encoded(bytes: &[u8]) -> PyResult<Owned<Str>> {
        Str::from_counted(bytes, count_characters(bytes))
    }

    /// Every byte is below 128.
    #[inline]
    pub fn from_ascii(bytes: &[u8]) -> PyResult<Owned<Str>> {
        Str::from_counted(bytes, bytes.len())
    }

    /// `bytes` is in a string's own encoding, and has `len` characters.
    pub fn from_counted(bytes: &[u8], len: usize) -> PyResult<Owned<Str>> {
        match Str::short(bytes) {
            Some(shared) => Ok(shared.own()),
            None if len == bytes.len() => Ok(Str::blueprint().build_with_copy(Str::head(len, len)?, bytes)?),
            None => Str::allocate(Str::blueprint(), bytes.len(), len, |text| text.copy_from_slice(bytes)),
        }
    }

    /// `code` is at most 0x10FFFF.
    #[inline]
    pub fn from_code_point(code: u32) -> PyResult<Owned<Str>> {
        Str::from_counted(encode(code, &mut [0; 4]), 1)
    }

    /// `this + other`, in place if `this` is long and has no other reference. Otherwise `this` is given back.
    pub(crate) fn append(this: Owned<Str>, other: &Str) -> Result<Owned<Str>, Owned<Str>> {
        let (old_bytes, old_index) = (this.byte_len as usize, this.tail.len() - this.byte_len as usize);
        let Some(byte_len) = this.byte_len.checked_add(other.byte_len) else { return Err(this) };
        let head = Str { hash: NOT_HASHED.into(), byte_len, len: this.len + other.len, tail: Tail::default() };
        let (byte_len, is_ascii) = (byte_len as usize, head.is_ascii());
        let index_len = if is_ascii { 0 } else { head.len().saturating_sub(1) / INDEX_STRIDE * 4 };
        // The index is kept, and goes on from the character of its last entry.
        let known = this.byte_offset(old_index / 4 * INDEX_STRIDE).min(old_bytes);
        this.grow_tail(head, byte_len + index_len, |tail| {
            tail.copy_within(old_bytes..old_bytes + old_index, byte_len);
            let (text, index) = tail.split_at_mut(byte_len);
            text[old_bytes..].copy_from_slice(other.as_bytes());
            write_index(text, known, &mut index[old_index..]);
        })
    }

    pub fn concat(&self, other: &Str) -> PyResult<Owned<Str>> {
        let parts = [self.as_bytes(), other.as_bytes()];
        Str::fill(parts[0].len() + parts[1].len(), self.len() + other.len(), |text| copy_parts(&parts, text))
    }

    /// A string of `len` characters in `byte_len` bytes, which `write` gives it.
    #[inline]
    pub fn fill(byte_len: usize, len: usize, write: impl FnOnce(&mut [u8])) -> PyResult<Owned<Str>> {
        let text = Str::allocate(Str::blueprint(), byte_len, len, write)?;
        Ok(if len > 1 { text } else { Str::short(text.as_bytes()).map_or(text, Ref::own) })
    }

    /// A new object of `parts`, which have `len` characters in all.
    pub fn build(blueprint: Blueprint<'_>, parts: &[&[u8]], len: usize) -> PyResult<Owned<Str>> {
        Str::allocate(blueprint, parts.iter().map(|part| part.len()).sum(), len, |text| copy_parts(parts, text))
    }

    /// A string holds less than 4 GiB.
    #[inline(always)]
    fn head(byte_len: usize, len: usize) -> Result<Str, AllocError> {
        let byte_len = byte_len.try_into().map_err(|_| AllocError)?;
        Ok(Str { hash: NOT_HASHED.into(), byte_len, len: len as u32, tail: Tail::default() })
    }

    #[inline]
    fn allocate(
        blueprint: Blueprint<'_>,
        byte_len: usize,
        len: usize,
        write: impl FnOnce(&mut [u8]),
    ) -> PyResult<Owned<Str>> {
        let index_len = if len == byte_len { 0 } else { len.saturating_sub(1) / INDEX_STRIDE * 4 };
        Ok(blueprint.build_with_bytes(Str::head(byte_len, len)?, byte_len + index_len, |tail| {
            let (text, index) = tail.split_at_mut(byte_len);
            write(text);
            if !index.is_empty() {
                write_index(text, 0, index);
            }
        })?)
    }

    /// The number of characters.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub fn is_ascii(&self) -> bool {
        self.len == self.byte_len
    }

    #[inline(always)]
    pub fn as_bytes(&self) -> &[u8] {
        &self.tail[..self.byte_len as usize]
    }

    #[inline(always)]
    pub fn units(&self) -> Units {
        if self.is_ascii() { Units::Ascii } else { Units::Text }
    }

    /// The bytes of the character at `index`.
    #[inline]
    pub fn character_at(&self, index: usize) -> Option<&[u8]> {
        (index < self.len()).then(|| first_character(&self.as_bytes()[self.byte_offset(index)..]))
    }

    #[inline]
    pub fn code_point_at(&self, index: usize) -> Option<u32> {
        self.character_at(index).map(decode)
    }

    pub fn code_points(&self) -> impl DoubleEndedIterator<Item = u32> + Clone {
        characters(self.as_bytes()).map(decode)
    }

    /// Where the character at `index` starts, or the end of the text if there is none.
    #[inline]
    pub fn byte_offset(&self, index: usize) -> usize {
        match index {
            _ if index >= self.len() => self.byte_len as usize,
            _ if self.is_ascii() => index,
            _ => self.indexed_offset(index),
        }
    }

    fn indexed_offset(&self, index: usize) -> usize {
        let (text, offsets) = self.tail.split_at(self.byte_len as usize);
        let entry = (index / INDEX_STRIDE).checked_sub(1);
        let start = entry.map_or(0, |entry| u32::from_ne_bytes(offsets.as_chunks().0[entry]) as usize);
        skip_characters(text, start, index % INDEX_STRIDE)
    }

    /// How many characters come before the one that starts at `offset`.
    #[inline]
    pub fn index_at(&self, offset: usize) -> usize {
        if self.is_ascii() {
            return offset;
        }
        let (text, offsets) = self.tail.split_at(self.byte_len as usize);
        let offsets = offsets.as_chunks().0;
        let entries = offsets.partition_point(|&entry| u32::from_ne_bytes(entry) as usize <= offset);
        let start = entries.checked_sub(1).map_or(0, |entry| u32::from_ne_bytes(offsets[entry]) as usize);
        entries * INDEX_STRIDE + count_characters(&text[start..offset])
    }

    /// The bytes of a range of characters.
    #[inline]
    pub fn substring(&self, range: Range<usize>) -> &[u8] {
        &self.as_bytes()[self.byte_offset(range.start)..self.byte_offset(range.end.max(range.start))]
    }

    #[inline(always)]
    pub fn hash(&self) -> i64 {
        match self.hash.load(Relaxed) {
            NOT_HASHED => self.compute_hash(),
            hash => hash,
        }
    }

    /// The hash, if it has been computed.
    #[inline(always)]
    pub(crate) fn known_hash(&self) -> Option<i64> {
        Some(self.hash.load(Relaxed)).filter(|&hash| hash != NOT_HASHED)
    }

    #[inline(never)]
    fn compute_hash(&self) -> i64 {
        let hash = hash::of_bytes(self.as_bytes());
        self.hash.store(hash, Relaxed);
        hash
    }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Str) -> bool {
        std::ptr::eq(self, other) || self.as_bytes() == other.as_bytes()
    }
}

impl PartialEq<str> for Str {
    #[inline]
    fn eq(&self, other: &str) -> bool {
        self.as_bytes() == other.as_bytes()
    }
}

/// For messages. A lone surrogate is shown as its escape.
impl fmt::Display for Str {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Ok(text) = std::str::from_utf8(self.as_bytes()) {
            return out.write_str(text);
        }
        self.code_points().try_for_each(|code| match char::from_u32(code) {
            Some(character) => fmt::Write::write_char(out, character),
            None => write!(out, "\\u{code:04x}"),
        })
    }
}
