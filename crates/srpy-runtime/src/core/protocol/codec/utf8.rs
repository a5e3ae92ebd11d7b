//! UTF-8, which differs from a string's own encoding only in having no surrogates.

use std::ops::Range;

use super::{Decoder, Encoder, Scan};
use crate::base::text::BytesExt;
use crate::core::types::exception::unicode_error;
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

const NO_SURROGATES: &str = "surrogates not allowed";

fn starts_with_surrogate(text: &[u8]) -> bool {
    matches!(text, [0xED, 0xA0..=0xBF, 0x80..=0xBF, ..])
}

/// The bytes of the first run of surrogates, in text that is in a string's own encoding.
pub fn find_surrogate(text: &[u8]) -> Option<Range<usize>> {
    let start = memchr::memchr_iter(0xED, text).find(|&start| starts_with_surrogate(&text[start..]))?;
    Some(start..start + 3 * text[start..].chunks(3).take_while(|unit| starts_with_surrogate(unit)).count())
}

/// The error for the run of surrogates that starts at this character.
#[cold]
pub(super) fn surrogate_error(text: &Str, start: usize) -> PyErr {
    let len = find_surrogate(text.substring(start..text.len())).map_or(1, |run| run.len() / 3);
    let error = Str::from_encoded(text.as_bytes()).and_then(|text| {
        unicode_error(exc::UnicodeEncodeError::class(), "utf-8", text.any(), start..start + len, NO_SURROGATES)
    });
    error.map_or_else(|error| error, PyErr)
}

pub fn encode(vm: &mut Vm, text: Ref<'_, Str>, errors: &str) -> PyResult<Owned<Bytes>> {
    if text.is_ascii() || errors == "surrogatepass" || find_surrogate(text.as_bytes()).is_none() {
        return Bytes::new(text.as_bytes());
    }
    let encoder = Encoder { takes_only_ascii: true, ..Encoder::new("utf-8", NO_SURROGATES, errors) };
    encoder.run(vm, text, Vec::new(), &mut |_, text, out| {
        let fault = find_surrogate(text);
        out.try_extend(&text[..fault.as_ref().map_or(text.len(), |fault| fault.start)])?;
        Ok(fault)
    })
}

/// The text, and how many bytes it took. Unless `is_final`, an unfinished character at the end is left.
pub fn decode(vm: &mut Vm, bytes: &[u8], errors: &str, is_final: bool) -> PyResult<(Owned<Str>, usize)> {
    if bytes.is_ascii() {
        return Ok((Str::from_ascii(bytes)?, bytes.len()));
    }
    let valid = match std::str::from_utf8(bytes) {
        Ok(_) => bytes.len(),
        Err(error) if !is_final && error.error_len().is_none() => error.valid_up_to(),
        Err(_) => {
            let decoder = Decoder { encoding: "utf-8", errors };
            return decoder.run(vm, bytes, 0, &mut |_, bytes, start, out| scan(bytes, start, out, is_final));
        }
    };
    Ok((Str::from_encoded(&bytes[..valid])?, valid))
}

fn scan(bytes: &[u8], start: usize, out: &mut StrBuilder, is_final: bool) -> PyResult<Scan> {
    let Err(error) = std::str::from_utf8(&bytes[start..]) else {
        out.push_encoded(&bytes[start..])?;
        return Ok(Scan::Done(bytes.len()));
    };
    let fault = start + error.valid_up_to();
    out.push_encoded(&bytes[start..fault])?;
    Ok(match (error.error_len(), &bytes[fault..]) {
        // The start of a surrogate is kept too, since the handler may let the whole of one pass.
        (None, _) | (_, [0xED, 0xA0..=0xBF]) if !is_final => Scan::Done(fault),
        (None, _) => Scan::Fault(fault..bytes.len(), "unexpected end of data"),
        (Some(len), [0xC2..=0xF4, ..]) => Scan::Fault(fault..fault + len, "invalid continuation byte"),
        (Some(len), _) => Scan::Fault(fault..fault + len, "invalid start byte"),
    })
}
