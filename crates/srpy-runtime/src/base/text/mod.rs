//! The algorithms that `str`, `bytes` and `bytearray` share.
//!
//! All work on bytes. In a string's encoding one character is never part of another, so a match of bytes is a
//! match of characters.

pub mod layout;
pub mod search;
pub mod split;
pub mod suggest;
pub mod unicode;
pub mod utf8;

use stackref::AllocError;

use crate::base::alloc::Room;
use crate::base::text::utf8::{count_characters, starts_character};

/// What some bytes stand for.
#[derive(Clone, Copy, PartialEq)]
pub enum Units {
    Bytes,
    /// Text in which every byte is a character.
    Ascii,
    Text,
}

impl Units {
    #[inline]
    pub fn count(self, bytes: &[u8]) -> usize {
        if self == Units::Text { count_characters(bytes) } else { bytes.len() }
    }

    #[inline(always)]
    pub fn starts_unit(self, byte: u8) -> bool {
        self != Units::Text || starts_character(byte)
    }
}

/// Growing a vector by as much as a program asks, with `MemoryError` where `Vec`'s own methods would abort.
pub trait BytesExt {
    fn try_extend(&mut self, bytes: &[u8]) -> Result<(), AllocError>;
    fn try_repeat(&mut self, bytes: &[u8], times: usize) -> Result<(), AllocError>;
}

impl BytesExt for Vec<u8> {
    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> Result<(), AllocError> {
        /// Most results are short, and this spares them growing step by step.
        const FIRST_CAPACITY: usize = 96;
        if self.capacity() - self.len() < bytes.len() {
            self.make_room(bytes.len().max(FIRST_CAPACITY))?;
        }
        self.extend_from_slice(bytes);
        Ok(())
    }

    fn try_repeat(&mut self, bytes: &[u8], times: usize) -> Result<(), AllocError> {
        let (start, len) = (self.len(), bytes.len().checked_mul(times).ok_or(AllocError)?);
        self.make_room(len)?;
        self.resize(start + len, 0);
        fill_repeating(&mut self[start..], bytes);
        Ok(())
    }
}

/// The length of `to` is a multiple of that of `pattern`.
pub fn fill_repeating(to: &mut [u8], pattern: &[u8]) {
    match pattern {
        _ if to.is_empty() => {}
        [byte] => to.fill(*byte),
        _ => {
            to[..pattern.len()].copy_from_slice(pattern);
            repeat_start(to, pattern.len());
        }
    }
}

/// Fills `bytes` with copies of its first `len`. It is empty if that is zero.
pub fn repeat_start(bytes: &mut [u8], mut len: usize) {
    while len < bytes.len() {
        let more = len.min(bytes.len() - len);
        bytes.copy_within(..more, len);
        len += more;
    }
}

/// The quote that a `repr` puts around these bytes.
pub fn choose_quote(bytes: &[u8]) -> u8 {
    if memchr::memchr(b'\'', bytes).is_some() && memchr::memchr(b'"', bytes).is_none() { b'"' } else { b'\'' }
}

pub const HEX_DIGITS: &[u8; 16] = b"0123456789abcdef";

#[inline]
pub fn hex_pair(byte: u8) -> [u8; 2] {
    [HEX_DIGITS[usize::from(byte >> 4)], HEX_DIGITS[usize::from(byte & 15)]]
}

#[inline]
pub fn hex_value(digit: u8) -> Option<u8> {
    char::from(digit).to_digit(16).map(|value| value as u8)
}

/// Writes a byte as a literal between `quote`s would have it.
#[inline]
pub fn escape_byte(byte: u8, quote: u8, out: &mut Vec<u8>) -> Result<(), AllocError> {
    match byte {
        b'\t' => out.try_extend(b"\\t"),
        b'\n' => out.try_extend(b"\\n"),
        b'\r' => out.try_extend(b"\\r"),
        _ if byte == quote || byte == b'\\' => out.try_extend(&[b'\\', byte]),
        b' '..=b'~' => out.try_extend(&[byte]),
        _ => out.try_extend(&[b'\\', b'x', hex_pair(byte)[0], hex_pair(byte)[1]]),
    }
}

/// Writes `parts` with `separator` between them, which fills `to`.
#[inline]
pub fn write_joined<'a>(mut to: &mut [u8], separator: &[u8], parts: impl Iterator<Item = &'a [u8]>) {
    let mut write = |bytes: &[u8]| {
        let (written, rest) = std::mem::take(&mut to).split_at_mut(bytes.len());
        match bytes {
            [] => {}
            [byte] => written[0] = *byte,
            _ => written.copy_from_slice(bytes),
        }
        to = rest;
    };
    for (index, part) in parts.enumerate() {
        if index > 0 {
            write(separator);
        }
        write(part);
    }
}

/// A form of the letters in some text.
#[derive(Clone, Copy, PartialEq)]
pub enum Case {
    Lower,
    Upper,
    Swapped,
    Capitalized,
    Title,
    Folded,
}

impl Case {
    /// Changes the ASCII letters.
    pub fn apply_to_ascii(self, bytes: &mut [u8]) {
        match self {
            Case::Lower | Case::Folded => bytes.make_ascii_lowercase(),
            Case::Upper => bytes.make_ascii_uppercase(),
            Case::Swapped => bytes.iter_mut().filter(|byte| byte.is_ascii_alphabetic()).for_each(|byte| *byte ^= 0x20),
            Case::Capitalized => {
                bytes.make_ascii_lowercase();
                bytes.iter_mut().take(1).for_each(u8::make_ascii_uppercase);
            }
            Case::Title => bytes
                .split_mut(|byte| !byte.is_ascii_alphabetic())
                .for_each(|word| Case::Capitalized.apply_to_ascii(word)),
        }
    }
}

/// Whether each word starts in upper case and goes on in lower case. A letter is `Some(whether it may start one)`.
pub fn is_title_case(letters: impl Iterator<Item = Option<bool>>) -> bool {
    let (mut is_in_word, mut has_word) = (false, false);
    for letter in letters {
        if letter == Some(is_in_word) {
            return false;
        }
        is_in_word = letter.is_some();
        has_word |= is_in_word;
    }
    has_word
}
