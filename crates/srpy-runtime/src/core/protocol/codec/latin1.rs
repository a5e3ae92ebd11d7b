//! Latin-1 and ASCII, in which a byte is its own code point.

use super::{Decoder, Encoder, Scan};
use crate::base::text::utf8::{characters, decode as code_point};
use crate::prelude::*;

fn encode_below(vm: &mut Vm, limit: u32, encoder: Encoder<'_>, text: Ref<'_, Str>) -> PyResult<Owned<Bytes>> {
    if text.is_ascii() {
        return Bytes::new(text.as_bytes());
    }
    encoder.run(vm, text, Vec::new(), &mut |_, text, out| {
        out.make_room(text.len())?;
        let mut start = 0;
        for character in characters(text) {
            if code_point(character) >= limit {
                let run = characters(&text[start..]).take_while(|character| code_point(character) >= limit);
                return Ok(Some(start..start + run.map(<[u8]>::len).sum::<usize>()));
            }
            out.push(code_point(character) as u8);
            start += character.len();
        }
        Ok(None)
    })
}

pub fn encode(vm: &mut Vm, text: Ref<'_, Str>, errors: &str) -> PyResult<Owned<Bytes>> {
    encode_below(vm, 256, Encoder::new("latin-1", "ordinal not in range(256)", errors), text)
}

pub fn encode_ascii(vm: &mut Vm, text: Ref<'_, Str>, errors: &str) -> PyResult<Owned<Bytes>> {
    encode_below(vm, 128, Encoder::new("ascii", "ordinal not in range(128)", errors), text)
}

pub fn decode(bytes: &[u8]) -> PyResult<Owned<Str>> {
    if bytes.is_ascii() {
        return Str::from_ascii(bytes);
    }
    let byte_len = bytes.len() + bytes.iter().filter(|byte| !byte.is_ascii()).count();
    Str::fill(byte_len, bytes.len(), |text| {
        bytes.iter().fold(0, |start, &byte| start + char::from(byte).encode_utf8(&mut text[start..]).len());
    })
}

pub fn decode_ascii(vm: &mut Vm, bytes: &[u8], errors: &str) -> PyResult<Owned<Str>> {
    if bytes.is_ascii() {
        return Str::from_ascii(bytes);
    }
    let decoded = Decoder { encoding: "ascii", errors }.run(vm, bytes, 0, &mut |_, bytes, start, out| {
        let end = start + bytes[start..].iter().take_while(|byte| byte.is_ascii()).count();
        out.push_encoded(&bytes[start..end])?;
        Ok(if end == bytes.len() { Scan::Done(end) } else { Scan::Fault(end..end + 1, "ordinal not in range(128)") })
    });
    Ok(decoded?.0)
}
