//! Converting between text and bytes.
//!
//! UTF-8, ASCII and Latin-1 are here, and need no registry. A codec is a function that converts until it meets a
//! fault; [`Encoder`] and [`Decoder`] ask the error handler what to do, and start it again.

mod driver;
pub mod file_names;
mod handlers;
pub mod latin1;
mod registry;
pub mod utf8;

pub use driver::{Decoder, Encoder, Scan};
pub use handlers::escape_code_point;
pub use registry::{Direction, Registry, lookup, lookup_text};

use crate::base::text::utf8::count_characters;
use crate::prelude::*;

/// The codecs that need no lookup.
#[derive(Clone, Copy, PartialEq)]
pub enum Builtin {
    Utf8,
    Ascii,
    Latin1,
}

impl Builtin {
    #[inline]
    pub fn named(encoding: &str) -> Option<Builtin> {
        match encoding {
            "utf-8" => Some(Builtin::Utf8),
            "ascii" => Some(Builtin::Ascii),
            _ => Builtin::spelled(encoding),
        }
    }

    /// The name that `codecs.lookup` gives it.
    pub fn name(self) -> &'static str {
        match self {
            Builtin::Utf8 => "utf-8",
            Builtin::Ascii => "ascii",
            Builtin::Latin1 => "iso8859-1",
        }
    }

    fn spelled(encoding: &str) -> Option<Builtin> {
        let mut buffer = [0; 14];
        let name = buffer.get_mut(..encoding.len())?;
        for (to, byte) in name.iter_mut().zip(encoding.bytes()) {
            *to = if byte == b'_' { b'-' } else { byte.to_ascii_lowercase() };
        }
        match &*name {
            b"utf-8" | b"utf8" => Some(Builtin::Utf8),
            b"ascii" | b"us-ascii" | b"ansi-x3.4-1968" => Some(Builtin::Ascii),
            b"latin-1" | b"latin1" | b"iso-8859-1" | b"iso8859-1" => Some(Builtin::Latin1),
            _ => None,
        }
    }
}

impl Vm {
    /// In development mode, an unknown error handler is refused even if there is no error to handle.
    #[inline]
    fn checked_handler<'a>(&mut self, errors: Option<&'a str>) -> PyResult<&'a str> {
        let Some(errors) = errors else { return Ok("strict") };
        if errors != "strict" && handlers::Standard::named(errors).is_none() && self.has_flag(name!("dev_mode"))? {
            Registry::error_handler(self, Str::new(errors)?.view())?;
        }
        Ok(errors)
    }

    /// `text.encode(encoding, errors)`
    pub fn encode(&mut self, text: Ref<'_, Str>, encoding: &str, errors: &str) -> PyResult<Owned<Bytes>> {
        self.encode_with(text, encoding, Some(errors))
    }

    /// Like [`Vm::encode`]. A codec from the registry is passed `errors` only if there are any.
    pub fn encode_with(&mut self, text: Ref<'_, Str>, encoding: &str, errors: Option<&str>) -> PyResult<Owned<Bytes>> {
        let handler = self.checked_handler(errors)?;
        match Builtin::named(encoding) {
            Some(_) if text.is_ascii() => Bytes::new(text.as_bytes()),
            Some(Builtin::Utf8) => utf8::encode(self, text, handler),
            Some(Builtin::Ascii) => latin1::encode_ascii(self, text, handler),
            Some(Builtin::Latin1) => latin1::encode(self, text, handler),
            None => {
                let encoded = Direction::Encode.convert_text(self, text.any(), encoding, errors)?;
                encoded.downcast().map_err(|other| {
                    error!(
                        TypeError,
                        "'{encoding}' encoder returned '{}' instead of 'bytes'; \
                         use codecs.encode() to encode to arbitrary types",
                        other.view().type_name()
                    )
                })
            }
        }
    }

    /// `bytes.decode(encoding, errors)`
    pub fn decode(&mut self, bytes: &[u8], encoding: &str, errors: &str) -> PyResult<Owned<Str>> {
        self.decode_with(bytes, encoding, Some(errors))
    }

    /// Like [`Vm::decode`]. A codec from the registry is passed `errors` only if there are any.
    pub fn decode_with(&mut self, bytes: &[u8], encoding: &str, errors: Option<&str>) -> PyResult<Owned<Str>> {
        let handler = self.checked_handler(errors)?;
        match Builtin::named(encoding) {
            Some(Builtin::Utf8) => Ok(utf8::decode(self, bytes, handler, true)?.0),
            Some(Builtin::Ascii) => latin1::decode_ascii(self, bytes, handler),
            Some(Builtin::Latin1) => latin1::decode(bytes),
            None if bytes.is_empty() && !self.has_flag(name!("dev_mode"))? => Ok(Str::empty()),
            None => {
                let decoded = Direction::Decode.convert_text(self, Bytes::new(bytes)?.any(), encoding, errors)?;
                decoded.downcast().map_err(|other| {
                    error!(
                        TypeError,
                        "'{encoding}' decoder returned '{}' instead of 'str'; \
                         use codecs.decode() to decode to arbitrary types",
                        other.view().type_name()
                    )
                })
            }
        }
    }
}

impl Str {
    /// The text, unless it has a lone surrogate.
    #[inline]
    pub fn to_str(&self) -> PyResult<&str> {
        std::str::from_utf8(self.as_bytes())
            .map_err(|error| utf8::surrogate_error(self, count_characters(&self.as_bytes()[..error.valid_up_to()])))
    }
}
