//! Building a string piece by piece.

use crate::base::text::utf8::encode;
use crate::base::text::{BytesExt, HEX_DIGITS};
use crate::prelude::*;

/// Text in a string's encoding. Growing it raises `MemoryError` where a `Vec` would abort.
#[derive(Default)]
pub struct StrBuilder(pub(crate) Vec<u8>);

/// `value` in decimal, at the end of `buffer`.
#[inline]
pub(crate) fn decimal(value: i64, buffer: &mut [u8; 20]) -> &[u8] {
    let (mut start, mut rest) = (buffer.len(), value.unsigned_abs());
    while rest != 0 || start == buffer.len() {
        start -= 1;
        (buffer[start], rest) = (b'0' + (rest % 10) as u8, rest / 10);
    }
    if value < 0 {
        start -= 1;
        buffer[start] = b'-';
    }
    &buffer[start..]
}

impl StrBuilder {
    /// `bytes` is in a string's own encoding.
    #[inline]
    pub fn push_encoded(&mut self, bytes: &[u8]) -> PyResult<()> {
        Ok(self.0.try_extend(bytes)?)
    }

    #[inline]
    pub fn push(&mut self, text: &str) -> PyResult<()> {
        self.push_encoded(text.as_bytes())
    }

    #[inline]
    pub fn push_str(&mut self, text: &Str) -> PyResult<()> {
        self.push_encoded(text.as_bytes())
    }

    #[inline]
    pub fn push_code_point(&mut self, code: u32) -> PyResult<()> {
        self.push_encoded(encode(code, &mut [0; 4]))
    }

    /// `bytes`, which is in a string's own encoding, `times` over.
    pub fn push_repeated(&mut self, bytes: &[u8], times: usize) -> PyResult<()> {
        Ok(self.0.try_repeat(bytes, times)?)
    }

    /// The last `digits` of the eight hexadecimal digits of `value`.
    pub fn push_hex(&mut self, value: u32, digits: usize) -> PyResult<()> {
        let all: [u8; 8] = std::array::from_fn(|place| HEX_DIGITS[(value >> (28 - 4 * place) & 15) as usize]);
        self.push_encoded(&all[8 - digits..])
    }

    /// `value` in decimal.
    #[inline]
    pub fn push_int(&mut self, value: i64) -> PyResult<()> {
        self.push_encoded(decimal(value, &mut [0; 20]))
    }

    /// Empties it, and keeps its memory.
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn finish(self) -> PyResult<Owned<Str>> {
        Str::from_encoded(&self.0)
    }
}
