//! The codecs whose bytes are written like Python's literals.

use srpy_compiler::unicode::character_named;
use srpy_runtime::base::text::{BytesExt, escape_byte, hex_value};
use srpy_runtime::core::protocol::codec::{Decoder, Scan, escape_code_point};
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

use super::{Codecs, Decoded, Encoded, Errors, STRICT, TextOrBytes};

/// An escape that literals of text and of bytes read alike.
enum Common {
    Nothing,
    /// An octal escape can be above 255.
    Code(u32),
    Unknown,
}

/// What the bytes after a backslash mean, and how many of them belong to the escape.
fn read_common(after: &[u8]) -> (Common, usize) {
    let octal = after.iter().take(3).map_while(|&digit| char::from(digit).to_digit(8));
    if let len @ 1.. = octal.clone().count() {
        return (Common::Code(octal.fold(0, |code, digit| code << 3 | digit)), len);
    }
    match b"\\'\"abfnrtv".iter().position(|&letter| letter == after[0]) {
        Some(index) => (Common::Code(b"\\'\"\x07\x08\x0C\n\r\t\x0B"[index].into()), 1),
        None if after[0] == b'\n' => (Common::Nothing, 1),
        None => (Common::Unknown, 0),
    }
}

/// The warning for the first escape that a later Python may refuse.
#[derive(Default)]
struct Doubt(Option<String>);

impl Doubt {
    fn note(&mut self, escape: &Common, letter: u8) {
        let (text, kind) = match escape {
            _ if self.0.is_some() => return,
            Common::Unknown => (char::from(letter).to_string(), ""),
            Common::Code(code @ 0x100..) => (format!("{code:o}"), "octal "),
            _ => return,
        };
        self.0 = Some(format!(
            "\"\\{text}\" is an invalid {kind}escape sequence. Such sequences will not work in the future. "
        ));
    }

    fn warn(self, vm: &mut Vm, prefix: &str) -> PyResult<()> {
        self.0.map_or(Ok(()), |message| vm.warn(exc::DeprecationWarning::class(), &format!("{prefix}{message}")))
    }
}

/// The value of at most `wanted` hexadecimal digits, and how many there are.
fn read_hex(digits: &[u8], wanted: usize) -> (u32, usize) {
    let values = digits.iter().take(wanted).map_while(|&digit| hex_value(digit));
    values.fold((0, 0), |(code, count), value| (code << 4 | u32::from(value), count + 1))
}

fn decode_bytes(vm: &mut Vm, bytes: &[u8], errors: &str) -> PyResult<Owned<Bytes>> {
    let (mut out, mut rest, mut doubt) = (Vec::new(), bytes, Doubt::default());
    while let Some(backslash) = memchr::memchr(b'\\', rest) {
        out.try_extend(&rest[..backslash])?;
        let after = &rest[backslash + 1..];
        let (escape, len) = match after {
            [] => return Err(error!(ValueError, "Trailing \\ in string")),
            [b'x', digits @ ..] => match (read_hex(digits, 2), errors) {
                ((code, 2), _) => (Common::Code(code), 3),
                ((_, count), "replace") => (Common::Code(b'?'.into()), 1 + count),
                ((_, count), "ignore") => (Common::Nothing, 1 + count),
                (_, "strict") => {
                    return Err(error!(ValueError, "invalid \\x escape at position {}", bytes.len() - after.len() - 1));
                }
                _ => return Err(error!(ValueError, "decoding error; unknown error handling code: {errors}")),
            },
            _ => read_common(after),
        };
        doubt.note(&escape, after[0]);
        match escape {
            Common::Nothing => {}
            Common::Code(code) => out.try_extend(&[code as u8])?,
            Common::Unknown => out.try_extend(b"\\")?,
        }
        rest = &after[len..];
    }
    out.try_extend(rest)?;
    doubt.warn(vm, "b")?;
    Bytes::new(&out)
}

/// Why an escape is wrong, how many bytes after the backslash that takes in, and whether more input could mend it.
struct Wrong(&'static str, usize, bool);

fn read_numeric(after: &[u8], is_raw: bool) -> Result<(Common, usize), Wrong> {
    let (wanted, truncated) = match after[0] {
        b'x' => (2, "truncated \\xXX escape"),
        b'u' => (4, "truncated \\uXXXX escape"),
        _ => (8, "truncated \\UXXXXXXXX escape"),
    };
    match read_hex(&after[1..], wanted) {
        (_, count) if count < wanted => Err(Wrong(truncated, 1 + count, 1 + count == after.len())),
        (0x11_0000.., _) if is_raw => Err(Wrong("\\Uxxxxxxxx out of range", 1 + wanted, false)),
        (0x11_0000.., _) => Err(Wrong("illegal Unicode character", 1 + wanted, false)),
        (code, _) => Ok((Common::Code(code), 1 + wanted)),
    }
}

fn read_named(after: &[u8]) -> Result<(Common, usize), Wrong> {
    const MALFORMED: &str = "malformed \\N character escape";
    let [_, b'{', rest @ ..] = after else { return Err(Wrong(MALFORMED, 1, after.len() == 1)) };
    match memchr::memchr(b'}', rest) {
        None => Err(Wrong(MALFORMED, after.len(), true)),
        Some(0) => Err(Wrong(MALFORMED, 2, false)),
        Some(len) => match std::str::from_utf8(&rest[..len]).ok().and_then(character_named) {
            Some(character) => Ok((Common::Code(character.into()), len + 3)),
            None => Err(Wrong("unknown Unicode character name", len + 3, false)),
        },
    }
}

fn decode_text(vm: &mut Vm, bytes: &[u8], errors: Errors<'_>, is_raw: bool, is_final: bool) -> Decoded {
    let mut doubt = Doubt::default();
    let decoder = Decoder { encoding: if is_raw { "rawunicodeescape" } else { "unicodeescape" }, errors: errors.0 };
    let decoded = decoder.run(vm, bytes, 0, &mut |_, bytes, mut start, out| {
        while let Some((&byte, after)) = bytes[start..].split_first() {
            let read = match after.first() {
                _ if byte != b'\\' => Ok((Common::Code(byte.into()), 0)),
                None if is_raw && is_final => Ok((Common::Unknown, 0)),
                None => Err(Wrong("\\ at end of string", 0, true)),
                Some(b'u' | b'U') => read_numeric(after, is_raw),
                Some(&other) if is_raw => out.push("\\").map(|()| Ok((Common::Code(other.into()), 1)))?,
                Some(b'x') => read_numeric(after, is_raw),
                Some(b'N') => read_named(after),
                Some(&letter) => Ok(read_common(after)).inspect(|(escape, _)| doubt.note(escape, letter)),
            };
            let (escape, len) = match read {
                Ok(read) => read,
                Err(Wrong(_, _, true)) if !is_final => break,
                Err(Wrong(reason, len, _)) => return Ok(Scan::Fault(start..start + 1 + len, reason)),
            };
            match escape {
                Common::Nothing => {}
                Common::Code(code) => out.push_code_point(code)?,
                Common::Unknown => out.push("\\")?,
            }
            start += 1 + len;
        }
        Ok(Scan::Done(start))
    })?;
    doubt.warn(vm, "")?;
    Ok(decoded)
}

/// `write_byte` gets the characters below 256.
fn encode_text(text: &Str, write_byte: fn(u8, &mut Vec<u8>) -> PyResult<()>) -> Encoded {
    let (mut out, mut escaped) = (Vec::new(), StrBuilder::default());
    for code in text.code_points() {
        match u8::try_from(code) {
            Ok(byte) => write_byte(byte, &mut out)?,
            Err(_) => {
                escaped.clear();
                escape_code_point(code, &mut escaped)?;
                out.try_extend(escaped.as_bytes())?;
            }
        }
    }
    Ok((Bytes::new(&out)?, text.len()))
}

#[functions(ESCAPE)]
impl Codecs {
    fn escape_encode(data: Ref<'_, Bytes>, _errors: Option<Errors<'_>>) -> Encoded {
        let mut out = Vec::new();
        data.as_bytes().iter().try_for_each(|&byte| escape_byte(byte, b'\'', &mut out))?;
        Ok((Bytes::new(&out)?, data.as_bytes().len()))
    }

    fn escape_decode(vm: &mut Vm, data: TextOrBytes<'_>, #[default(STRICT)] errors: Errors<'_>) -> Encoded {
        Ok((decode_bytes(vm, &data.0, errors.0)?, data.0.len()))
    }

    fn unicode_escape_encode(text: Ref<'_, Str>, _errors: Option<Errors<'_>>) -> Encoded {
        encode_text(&text, |byte, out| Ok(escape_byte(byte, b'\\', out)?))
    }

    fn raw_unicode_escape_encode(text: Ref<'_, Str>, _errors: Option<Errors<'_>>) -> Encoded {
        encode_text(&text, |byte, out| Ok(out.try_extend(&[byte])?))
    }

    fn unicode_escape_decode(
        vm: &mut Vm,
        data: TextOrBytes<'_>,
        #[default(STRICT)] errors: Errors<'_>,
        #[default(true)] r#final: bool,
    ) -> Decoded {
        decode_text(vm, &data.0, errors, false, r#final)
    }

    fn raw_unicode_escape_decode(
        vm: &mut Vm,
        data: TextOrBytes<'_>,
        #[default(STRICT)] errors: Errors<'_>,
        #[default(true)] r#final: bool,
    ) -> Decoded {
        decode_text(vm, &data.0, errors, true, r#final)
    }
}
