//! Building a string piece by piece.

use super::encode;
use crate::prelude::*;

/// Text in a string's encoding. Growing it raises `MemoryError` where a `Vec` would abort.
#[derive(Default)]
pub struct StrBuilder(Vec<u8>);

impl StrBuilder {
    /// `bytes` is in a string's own encoding.
    #[inline]
    pub fn push_encoded(&mut self, bytes: &[u8]) -> PyResult<()> {
        self.0.try_reserve(bytes.len())?;
        self.0.extend_from_slice(bytes);
        Ok(())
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

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn finish(self) -> PyResult<Owned<Str>> {
        Str::from_encoded(&self.0)
    }
}
