//! `str`
//!
//! The text is UTF-8, in which a lone surrogate takes three bytes like its neighbours and is never paired up.
//! So searching, joining and comparing work on bytes. A string that is not ASCII is followed by the byte offset
//! of every 32nd character, which keeps indexing constant in time.

mod builder;
mod intern;
mod methods;

use std::fmt;
use std::ops::Range;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

pub use builder::StrBuilder;
use stackref::{AllocError, Blueprint, Tail};

use crate::prelude::*;
use crate::protocol::hash;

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

#[inline(always)]
pub fn starts_character(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

#[inline]
pub fn count_characters(bytes: &[u8]) -> usize {
    if bytes.is_ascii() { bytes.len() } else { bytes.iter().filter(|&&byte| starts_character(byte)).count() }
}

/// The characters of text in a string's encoding, each as its bytes.
#[inline]
pub fn characters(bytes: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> + Clone {
    bytes.chunk_by(|_, &next| !starts_character(next))
}

/// The code point that the bytes of one character stand for.
#[inline]
pub fn decode(character: &[u8]) -> u32 {
    let lead_bits = if character.len() == 1 { 0x7F } else { 0x7F >> character.len() };
    character[1..].iter().fold(u32::from(character[0]) & lead_bits, |code, &byte| code << 6 | u32::from(byte & 0x3F))
}

/// The bytes of a code point, at the start of `buffer`.
#[inline]
pub fn encode(code: u32, buffer: &mut [u8; 4]) -> &[u8] {
    if let Some(character) = char::from_u32(code) {
        return character.encode_utf8(buffer).as_bytes();
    }
    *buffer = [0xE0 | code >> 12, 0x80 | code >> 6 & 0x3F, 0x80 | code & 0x3F, 0].map(|byte| byte as u8);
    &buffer[..3]
}

impl Str {
    #[inline]
    pub fn new(text: &str) -> PyResult<Owned<Str>> {
        Str::from_encoded(text.as_bytes())
    }

    /// `bytes` is in a string's own encoding, such as part of another string.
    #[inline]
    pub fn from_encoded(bytes: &[u8]) -> PyResult<Owned<Str>> {
        match Str::short(bytes) {
            Some(shared) => Ok(shared.own()),
            None => Str::build(Str::blueprint(), &[bytes], count_characters(bytes)),
        }
    }

    /// `code` is at most 0x10FFFF.
    pub fn from_code_point(code: u32) -> PyResult<Owned<Str>> {
        Str::from_encoded(encode(code, &mut [0; 4]))
    }

    pub fn concat(&self, other: &Str) -> PyResult<Owned<Str>> {
        if self.is_empty() || other.is_empty() {
            return Str::from_encoded(if self.is_empty() { other.as_bytes() } else { self.as_bytes() });
        }
        Str::build(Str::blueprint(), &[self.as_bytes(), other.as_bytes()], self.len() + other.len())
    }

    /// A new object of `parts`, which have `len` characters in all. A string holds less than 4 GiB.
    #[inline]
    pub fn build(blueprint: Blueprint<'_>, parts: &[&[u8]], len: usize) -> PyResult<Owned<Str>> {
        let byte_len: usize = parts.iter().map(|part| part.len()).sum();
        let index_len = if len == byte_len { 0 } else { len.saturating_sub(1) / INDEX_STRIDE * 4 };
        let head = Str {
            hash: NOT_HASHED.into(),
            byte_len: byte_len.try_into().map_err(|_| AllocError)?,
            len: len as u32,
            tail: Tail::default(),
        };
        let fill = |tail: &mut [u8]| {
            let (text, index) = tail.split_at_mut(byte_len);
            parts.iter().fold(0, |start, part| {
                text[start..start + part.len()].copy_from_slice(part);
                start + part.len()
            });
            let offsets = (0..byte_len).filter(|&offset| starts_character(text[offset])).step_by(INDEX_STRIDE).skip(1);
            index
                .chunks_exact_mut(4)
                .zip(offsets)
                .for_each(|(entry, offset)| entry.copy_from_slice(&(offset as u32).to_ne_bytes()));
        };
        Ok(blueprint.build_with_bytes(head, byte_len + index_len, fill)?)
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

    /// The text, unless it has a lone surrogate.
    pub fn to_str(&self) -> PyResult<&str> {
        std::str::from_utf8(self.as_bytes()).map_err(|error| {
            let position = count_characters(&self.as_bytes()[..error.valid_up_to()]) as i64;
            let args = [
                "utf-8".into_value(),
                Str::from_encoded(self.as_bytes()).into_value(),
                Ok(int(position)),
                Ok(int(position + 1)),
                "surrogates not allowed".into_value(),
            ];
            args.into_iter()
                .collect::<PyResult<Vec<_>>>()
                .map_or_else(|error| error, |args| PyErr::new(exc::UnicodeEncodeError::class(), Owned::view_all(&args)))
        })
    }

    pub fn code_points(&self) -> impl DoubleEndedIterator<Item = u32> + Clone {
        characters(self.as_bytes()).map(decode)
    }

    /// Where the character at `index` starts, or the end of the text if there is none.
    #[inline]
    pub fn byte_offset(&self, index: usize) -> usize {
        let (text, offsets) = self.tail.split_at(self.byte_len as usize);
        if self.is_ascii() || index >= self.len() {
            return if index >= self.len() { text.len() } else { index };
        }
        let start = (index / INDEX_STRIDE)
            .checked_sub(1)
            .map_or(0, |entry| u32::from_ne_bytes(offsets.as_chunks().0[entry]) as usize);
        (start..text.len())
            .filter(|&offset| starts_character(text[offset]))
            .nth(index % INDEX_STRIDE)
            .unwrap_or(text.len())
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
        self.code_points().try_for_each(|code| match char::from_u32(code) {
            Some(character) => fmt::Write::write_char(out, character),
            None => write!(out, "\\u{code:04x}"),
        })
    }
}
