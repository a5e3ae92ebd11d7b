//! UTF-16 and UTF-32.

use srpy_runtime::base::text::BytesExt;
use srpy_runtime::base::text::utf8::{characters, decode};
use srpy_runtime::core::protocol::codec::{Decoder, Encoder, Scan};
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

use super::{Codecs, Decoded, Encoded, Errors, STRICT};

const BYTE_ORDER_MARK: u32 = 0xFEFF;
/// The `byteorder` arguments. Zero means that a mark decides, or else the machine.
const LITTLE: i32 = -1;
const BIG: i32 = 1;

#[derive(Clone, Copy)]
struct Form {
    /// The bytes in one unit.
    size: usize,
    is_big_endian: bool,
}

impl Form {
    fn new(size: usize, order: i32) -> Form {
        Form { size, is_big_endian: if order == 0 { cfg!(target_endian = "big") } else { order > 0 } }
    }

    fn name(self) -> &'static str {
        [["utf-16-le", "utf-16-be"], ["utf-32-le", "utf-32-be"]][self.size / 4][usize::from(self.is_big_endian)]
    }

    fn write(self, unit: u32, out: &mut Vec<u8>) -> PyResult<()> {
        if self.is_big_endian {
            Ok(out.try_extend(&unit.to_be_bytes()[4 - self.size..])?)
        } else {
            Ok(out.try_extend(&unit.to_le_bytes()[..self.size])?)
        }
    }

    fn read(self, bytes: &[u8], position: usize) -> Option<u32> {
        let (unit, add_byte) = (bytes.get(position..position + self.size)?, |unit, &byte| unit << 8 | u32::from(byte));
        Some(if self.is_big_endian { unit.iter().fold(0, add_byte) } else { unit.iter().rfold(0, add_byte) })
    }

    fn scan(self, bytes: &[u8], mut position: usize, out: &mut StrBuilder, is_final: bool) -> PyResult<Scan> {
        let cut_short = |position, reason| match is_final && position < bytes.len() {
            true => Scan::Fault(position..bytes.len(), reason),
            false => Scan::Done(position),
        };
        while let Some(unit) = self.read(bytes, position) {
            let fault = |reason| Ok(Scan::Fault(position..position + self.size, reason));
            let code = match (self.size, unit) {
                (2, 0xD800..0xDC00) => match self.read(bytes, position + 2) {
                    Some(low @ 0xDC00..0xE000) => 0x1_0000 + ((unit & 0x3FF) << 10 | low & 0x3FF),
                    Some(_) => return fault("illegal UTF-16 surrogate"),
                    None => return Ok(cut_short(position, "unexpected end of data")),
                },
                (2, 0xDC00..0xE000) => return fault("illegal encoding"),
                (_, 0xD800..0xE000) => return fault("code point in surrogate code point range(0xd800, 0xe000)"),
                (_, 0x11_0000..) => return fault("code point not in range(0x110000)"),
                _ => unit,
            };
            out.push_code_point(code)?;
            position += if code > 0xFFFF { 4 } else { self.size };
        }
        Ok(cut_short(position, "truncated data"))
    }
}

fn encode(vm: &mut Vm, size: usize, text: Ref<'_, Str>, errors: Errors<'_>, order: i32) -> Encoded {
    let (form, mut start) = (Form::new(size, order), Vec::new());
    let name = if order == 0 { &form.name()[.."utf-16".len()] } else { form.name() };
    if order == 0 {
        form.write(BYTE_ORDER_MARK, &mut start)?;
    }
    let encoder =
        Encoder { unit: size, takes_only_ascii: true, ..Encoder::new(name, "surrogates not allowed", errors.0) };
    let bytes = encoder.run(vm, text, start, &mut |_, text, out| {
        let mut position = 0;
        for character in characters(text) {
            match decode(character) {
                0xD800..0xE000 => return Ok(Some(position..position + character.len())),
                code @ 0x1_0000.. if size == 2 => {
                    form.write(0xD800 | (code - 0x1_0000) >> 10, out)?;
                    form.write(0xDC00 | code & 0x3FF, out)?;
                }
                code => form.write(code, out)?,
            }
            position += character.len();
        }
        Ok(None)
    });
    Ok((bytes?, text.len()))
}

/// The text, how many bytes it took, and the byte order that was given or marked.
fn decode_marked(
    vm: &mut Vm,
    size: usize,
    bytes: &[u8],
    errors: Errors<'_>,
    order: i32,
    is_final: bool,
) -> PyResult<(Owned<Str>, usize, i32)> {
    let is_marked = |&marked: &i32| order == 0 && Form::new(size, marked).read(bytes, 0) == Some(BYTE_ORDER_MARK);
    let (order, start) = [LITTLE, BIG].into_iter().find(is_marked).map_or((order, 0), |order| (order, size));
    let form = Form::new(size, order);
    let decoder = Decoder { encoding: form.name(), errors: errors.0 };
    let (text, used) =
        decoder.run(vm, bytes, start, &mut |_, bytes, start, out| form.scan(bytes, start, out, is_final))?;
    Ok((text, used, order))
}

macro_rules! wide_codecs {
    ($($size:literal: $encode:ident, $decode_marked:ident, [$($fixed:ident $of:ident),*], [$($decode:ident $order:expr),*];)*) => {
        #[functions(WIDE)]
        impl Codecs {$(
            fn $encode(
                vm: &mut Vm,
                text: Ref<'_, Str>,
                #[default(STRICT)] errors: Errors<'_>,
                #[default(0)] byteorder: i32,
            ) -> Encoded {
                encode(vm, $size, text, errors, byteorder)
            }

            fn $decode_marked(
                vm: &mut Vm,
                data: BytesLike<'_>,
                #[default(STRICT)] errors: Errors<'_>,
                #[default(0)] byteorder: i32,
                #[default(false)] r#final: bool,
            ) -> PyResult<(Owned<Str>, usize, i32)> {
                decode_marked(vm, $size, &data, errors, byteorder, r#final)
            }

            $(fn $fixed(vm: &mut Vm, text: Ref<'_, Str>, #[default(STRICT)] errors: Errors<'_>) -> Encoded {
                encode(vm, $size, text, errors, $of)
            })*

            $(fn $decode(
                vm: &mut Vm,
                data: BytesLike<'_>,
                #[default(STRICT)] errors: Errors<'_>,
                #[default(false)] r#final: bool,
            ) -> Decoded {
                decode_marked(vm, $size, &data, errors, $order, r#final).map(|(text, used, _)| (text, used))
            })*
        )*}
    };
}

wide_codecs! {
    2: utf_16_encode, utf_16_ex_decode, [utf_16_le_encode LITTLE, utf_16_be_encode BIG],
        [utf_16_decode 0, utf_16_le_decode LITTLE, utf_16_be_decode BIG];
    4: utf_32_encode, utf_32_ex_decode, [utf_32_le_encode LITTLE, utf_32_be_encode BIG],
        [utf_32_decode 0, utf_32_le_decode LITTLE, utf_32_be_decode BIG];
}
