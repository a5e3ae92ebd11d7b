//! The codec behind every encoding of one byte a character, which a mapping defines.

use srpy_runtime::base::text::BytesExt;
use srpy_runtime::base::text::utf8::{characters, decode};
use srpy_runtime::core::protocol::codec::{Decoder, Encoder, Scan, latin1};
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::{Codecs, Decoded, Encoded, Errors, STRICT};

const UNDEFINED: &str = "character maps to <undefined>";
/// What a table for decoding has for a byte that stands for nothing.
const NO_CHARACTER: &[u8] = "\u{FFFE}".as_bytes();

/// `mapping[key]`, unless that is missing or `None`.
fn look_up(vm: &mut Vm, mapping: ValueRef<'_>, key: u32) -> PyResult<Option<Value>> {
    let found = vm.find_item(mapping, int(key.into()).view()).catch::<exc::LookupError>(vm)?;
    Ok(found.flatten().filter(|found| !found.view().is_none()))
}

fn bytes_for(vm: &mut Vm, mapping: ValueRef<'_>, character: &[u8]) -> PyResult<Option<Owned<Bytes>>> {
    let Some(found) = look_up(vm, mapping, decode(character))? else { return Ok(None) };
    match IntRef::of(found.view()).map(|byte| u8::try_from(byte.saturated())) {
        Some(Ok(byte)) => Bytes::new(&[byte]).map(Some),
        Some(Err(_)) => Err(error!(TypeError, "character mapping must be in range(256)")),
        None => found.downcast().map(Some).map_err(|other| {
            error!(TypeError, "character mapping must return integer, bytes or None, not {}", other.view().type_name())
        }),
    }
}

fn text_for(vm: &mut Vm, mapping: ValueRef<'_>, byte: u8) -> PyResult<Option<Owned<Str>>> {
    if let Some(table) = mapping.downcast_slotless::<Str>() {
        return table.character_at(byte.into()).map(Str::from_character).transpose();
    }
    let Some(found) = look_up(vm, mapping, byte.into())? else { return Ok(None) };
    match IntRef::of(found.view()).map(IntRef::saturated) {
        Some(code @ 0..0x11_0000) => Str::from_code_point(code as u32),
        Some(_) => Err(error!(TypeError, "character mapping must be in range(0x110000)")),
        None => found.downcast().map_err(|_| error!(TypeError, "character mapping must return integer, None or str")),
    }
    .map(Some)
}

#[functions(CHARMAP)]
impl Codecs {
    /// Return the mapping for charmap_encode() that undoes a table for charmap_decode().
    fn charmap_build(vm: &mut Vm, table: Ref<'_, Str>) -> PyResult<Owned<Dict>> {
        if table.is_empty() {
            return Err(error!(TypeError, "bad argument type for built-in operation"));
        }
        let mapping = Dict::new();
        for (byte, character) in (0..256).zip(characters(table.as_bytes())).filter(|(_, known)| *known != NO_CHARACTER)
        {
            mapping.set(vm, int(decode(character).into()).view(), int(byte))?;
        }
        Ok(mapping)
    }

    fn charmap_encode(
        vm: &mut Vm,
        text: Ref<'_, Str>,
        #[default(STRICT)] errors: Errors<'_>,
        #[or_none] mapping: Option<ValueRef<'_>>,
    ) -> Encoded {
        let Some(mapping) = mapping else { return Codecs::latin_1_encode(vm, text, errors) };
        let bytes = Encoder::new("charmap", UNDEFINED, errors.0).run(vm, text, Vec::new(), &mut |vm, text, out| {
            let mut fault = 0..0;
            for character in characters(text) {
                match bytes_for(vm, mapping, character)? {
                    Some(_) if !fault.is_empty() => break,
                    Some(bytes) => {
                        out.try_extend(bytes.as_bytes())?;
                        fault.start += character.len();
                    }
                    None => {}
                }
                fault.end += character.len();
            }
            Ok(Some(fault).filter(|fault| !fault.is_empty()))
        });
        Ok((bytes?, text.len()))
    }

    fn charmap_decode(
        vm: &mut Vm,
        data: BytesLike<'_>,
        #[default(STRICT)] errors: Errors<'_>,
        #[or_none] mapping: Option<ValueRef<'_>>,
    ) -> Decoded {
        let Some(mapping) = mapping else { return Ok((latin1::decode(&data)?, data.len())) };
        let mut known: [Option<Owned<Str>>; 256] = [const { None }; 256];
        let decoded =
            Decoder { encoding: "charmap", errors: errors.0 }.run(vm, &data, 0, &mut |vm, bytes, start, out| {
                for (position, &byte) in (start..).zip(&bytes[start..]) {
                    let text = &mut known[usize::from(byte)];
                    if text.is_none() {
                        *text = text_for(vm, mapping, byte)?.filter(|text| text.as_bytes() != NO_CHARACTER);
                    }
                    let Some(text) = text else { return Ok(Scan::Fault(position..position + 1, UNDEFINED)) };
                    out.push_str(text)?;
                }
                Ok(Scan::Done(bytes.len()))
            });
        Ok((decoded?.0, data.len()))
    }
}
