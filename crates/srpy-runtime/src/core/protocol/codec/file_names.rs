//! The encoding of file names, arguments and variables. Its error handler is always `surrogateescape`.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::{Builtin, latin1, utf8};
use crate::base::text::utf8::{characters, decode};
use crate::core::types::exception::unicode_error;
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

static ENCODING: OnceLock<Builtin> = OnceLock::new();

/// Chooses it for the process, before any interpreter starts. Only the first choice counts.
pub fn set_encoding(encoding: Builtin) {
    ENCODING.get_or_init(|| encoding);
}

pub fn encoding() -> Builtin {
    ENCODING.get().copied().unwrap_or(Builtin::Utf8)
}

#[cold]
fn range_error(text: &Str, position: usize, encoding: &str, limit: u32) -> PyErr {
    let error = Str::from_encoded(text.as_bytes()).and_then(|text| {
        let reason = format!("ordinal not in range({limit})");
        unicode_error(exc::UnicodeEncodeError::class(), encoding, text.any(), position..position + 1, &reason)
    });
    error.map_or_else(|error| error, PyErr)
}

impl Str {
    /// `os.fsencode(self)`
    pub fn fs_encode(&self) -> PyResult<Cow<'_, [u8]>> {
        let text = self.as_bytes();
        if self.is_ascii() || (encoding() == Builtin::Utf8 && utf8::find_surrogate(text).is_none()) {
            return Ok(Cow::Borrowed(text));
        }
        let mut bytes = Vec::new();
        bytes.make_room(text.len())?;
        for (position, character) in characters(text).enumerate() {
            match (decode(character), encoding()) {
                (code @ (0..0x80 | 0xDC80..=0xDCFF), _) | (code @ 0..0x100, Builtin::Latin1) => bytes.push(code as u8),
                (_, Builtin::Ascii) => return Err(range_error(self, position, "ascii", 128)),
                (_, Builtin::Latin1) => return Err(range_error(self, position, "latin-1", 256)),
                (0xD800..=0xDFFF, Builtin::Utf8) => return Err(utf8::surrogate_error(self, position)),
                (_, Builtin::Utf8) => bytes.extend_from_slice(character),
            }
        }
        Ok(Cow::Owned(bytes))
    }

    /// `os.fsdecode(bytes)`
    pub fn fs_decode(bytes: &[u8]) -> PyResult<Owned<Str>> {
        let escape = |byte: u8| u32::from(byte) + if byte.is_ascii() { 0 } else { 0xDC00 };
        let mut text = StrBuilder::default();
        match (encoding(), std::str::from_utf8(bytes)) {
            (Builtin::Utf8, Ok(text)) => return Str::new(text),
            (Builtin::Utf8, Err(_)) => {
                for chunk in bytes.utf8_chunks() {
                    text.push(chunk.valid())?;
                    chunk.invalid().iter().try_for_each(|&byte| text.push_code_point(escape(byte)))?;
                }
            }
            (Builtin::Ascii, _) => bytes.iter().try_for_each(|&byte| text.push_code_point(escape(byte)))?,
            (Builtin::Latin1, _) => return latin1::decode(bytes),
        }
        text.finish()
    }
}
