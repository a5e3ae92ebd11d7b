//! The built-in error handlers.

use std::ops::Range;

use crate::base::text::utf8::{characters, count_characters, decode, encode};
use crate::core::types::exception::UnicodeErrorParts;
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

pub(super) enum Replacement {
    Text(Owned<Str>),
    Bytes(Owned<Bytes>),
}

/// The handlers that look only at the faulty part, so that a codec can apply them without making an exception.
#[derive(Clone, Copy)]
pub(super) enum Standard {
    Ignore,
    Replace,
    Backslash,
    Xml,
    SurrogateEscape,
}

/// Writes the shortest of `\xhh`, `\uhhhh` and `\Uhhhhhhhh`.
pub fn escape_code_point(code: u32, out: &mut StrBuilder) -> PyResult<()> {
    let (prefix, digits) = match code {
        0..0x100 => ("\\x", 2),
        0x100..0x1_0000 => ("\\u", 4),
        _ => ("\\U", 8),
    };
    out.push(prefix)?;
    out.push_hex(code, digits)
}

impl Standard {
    pub fn named(errors: &str) -> Option<Standard> {
        Some(match errors {
            "ignore" => Standard::Ignore,
            "replace" => Standard::Replace,
            "backslashreplace" => Standard::Backslash,
            "xmlcharrefreplace" => Standard::Xml,
            "surrogateescape" => Standard::SurrogateEscape,
            _ => return None,
        })
    }

    /// Writes what stands for undecodable bytes, and returns how many that covers, if any.
    pub fn replace_bytes(self, bytes: &[u8], out: &mut StrBuilder) -> PyResult<Option<usize>> {
        match self {
            Standard::Ignore => {}
            Standard::Replace => out.push("\u{FFFD}")?,
            Standard::Backslash => bytes.iter().try_for_each(|&byte| escape_code_point(byte.into(), out))?,
            Standard::Xml => return Ok(None),
            Standard::SurrogateEscape => {
                let escaped = bytes.iter().take(4).take_while(|byte| !byte.is_ascii());
                escaped.clone().try_for_each(|&byte| out.push_code_point(0xDC00 + u32::from(byte)))?;
                return Ok(Some(escaped.count()).filter(|&count| count > 0));
            }
        }
        Ok(Some(bytes.len()))
    }

    /// As much of some unencodable text as is handled in one step.
    pub fn first_part(self, text: &[u8]) -> &[u8] {
        let escaped = characters(text).take_while(|character| (0xDC80..=0xDCFF).contains(&decode(character)));
        match self {
            Standard::SurrogateEscape if let count @ 1.. = escaped.count() => &text[..3 * count],
            _ => text,
        }
    }

    /// What stands for unencodable text, if anything.
    pub fn replace_text(self, text: &[u8]) -> PyResult<Option<Replacement>> {
        let mut out = StrBuilder::default();
        for code in characters(text).map(decode) {
            match self {
                Standard::Ignore => break,
                Standard::Replace => out.push("?")?,
                Standard::Backslash => escape_code_point(code, &mut out)?,
                Standard::Xml => out.push(&format!("&#{code};"))?,
                Standard::SurrogateEscape if (0xDC80..=0xDCFF).contains(&code) => out.push_encoded(&[code as u8])?,
                Standard::SurrogateEscape => return Ok(None),
            }
        }
        Ok(Some(match self {
            Standard::SurrogateEscape => Replacement::Bytes(Bytes::new(out.as_bytes())?),
            _ => Replacement::Text(out.finish()?),
        }))
    }
}

/// What a handler finds in its argument.
enum Fault {
    Encode(Owned<Str>, Range<usize>),
    Decode(Owned<Bytes>, Range<usize>),
    Translate(Owned<Str>, Range<usize>),
}

fn cannot_handle(error: ValueRef<'_>) -> PyErr {
    error!(TypeError, "don't know how to handle {} in error callback", error.type_name())
}

fn raise_again(error: ValueRef<'_>) -> PyErr {
    let exception = error.downcast::<Exception>();
    exception.map_or_else(|| error!(TypeError, "codec must pass exception instance"), |error| PyErr(error.own()))
}

impl Fault {
    fn of(vm: &mut Vm, error: ValueRef<'_>) -> PyResult<Fault> {
        let parts = UnicodeErrorParts(error.downcast().ok_or_else(|| cannot_handle(error))?);
        let [encoding, decoding, translating] =
            [exc::UnicodeEncodeError::class(), exc::UnicodeDecodeError::class(), exc::UnicodeTranslateError::class()]
                .map(|class| error.class().is_subclass(vm, class));
        if decoding {
            let bytes = parts.bytes(vm)?;
            let range = parts.range_within(vm, bytes.as_bytes().len());
            return Ok(Fault::Decode(bytes, range));
        }
        if !encoding && !translating {
            return Err(cannot_handle(error));
        }
        let text = parts.text(vm)?;
        let range = parts.range_within(vm, text.len());
        Ok(if encoding { Fault::Encode(text, range) } else { Fault::Translate(text, range) })
    }
}

fn handle(vm: &mut Vm, handler: Standard, error: ValueRef<'_>) -> PyResult {
    match (Fault::of(vm, error)?, handler) {
        (Fault::Decode(..) | Fault::Translate(..), Standard::Xml)
        | (Fault::Translate(..), Standard::SurrogateEscape) => Err(cannot_handle(error)),
        (Fault::Translate(_, range), Standard::Replace) => ("\u{FFFD}".repeat(range.len()), range.end).into_value(),
        (Fault::Encode(text, range) | Fault::Translate(text, range), _) => {
            match handler.replace_text(text.substring(range.clone()))?.ok_or_else(|| raise_again(error))? {
                Replacement::Text(text) => (text, range.end).into_value(),
                Replacement::Bytes(bytes) => (bytes, range.end).into_value(),
            }
        }
        (Fault::Decode(bytes, range), _) => {
            let (mut out, faulty) = (StrBuilder::default(), bytes.as_bytes().get(range.clone()).unwrap_or_default());
            let taken = handler.replace_bytes(faulty, &mut out)?.ok_or_else(|| raise_again(error))?;
            (out.finish()?, range.end - (faulty.len() - taken)).into_value()
        }
    }
}

/// How an encoding of all of Unicode would write a surrogate: the size, and whether the high byte comes first.
fn surrogate_form(vm: &mut Vm, error: ValueRef<'_>) -> PyResult<(usize, bool)> {
    let encoding = UnicodeErrorParts(error.downcast().ok_or_else(|| cannot_handle(error))?).encoding(vm)?;
    let native = cfg!(target_endian = "big");
    Ok(match encoding.to_str()?.to_ascii_lowercase().replace(['-', '_'], "").as_str() {
        "utf8" | "cp65001" => (3, true),
        "utf16" => (2, native),
        "utf16le" => (2, false),
        "utf16be" => (2, true),
        "utf32" => (4, native),
        "utf32le" => (4, false),
        "utf32be" => (4, true),
        _ => return Err(raise_again(error)),
    })
}

fn is_surrogate(code: &u32) -> bool {
    (0xD800..=0xDFFF).contains(code)
}

pub(super) struct Handlers;

/// A function's name, without `_errors`, is the name of its handler.
#[module(name = "_codecs")]
impl Handlers {
    /// Raise the error.
    fn strict_errors(error: ValueRef<'_>) -> PyResult<()> {
        Err(raise_again(error))
    }

    /// Leave the faulty part out.
    fn ignore_errors(vm: &mut Vm, error: ValueRef<'_>) -> PyResult {
        handle(vm, Standard::Ignore, error)
    }

    /// Put '?' or U+FFFD in place of the faulty part.
    fn replace_errors(vm: &mut Vm, error: ValueRef<'_>) -> PyResult {
        handle(vm, Standard::Replace, error)
    }

    /// Write the faulty part as backslash escapes.
    fn backslashreplace_errors(vm: &mut Vm, error: ValueRef<'_>) -> PyResult {
        handle(vm, Standard::Backslash, error)
    }

    /// Write unencodable characters as XML character references.
    fn xmlcharrefreplace_errors(vm: &mut Vm, error: ValueRef<'_>) -> PyResult {
        handle(vm, Standard::Xml, error)
    }

    /// Carry undecodable bytes in lone surrogates, and back.
    fn surrogateescape(vm: &mut Vm, error: ValueRef<'_>) -> PyResult {
        handle(vm, Standard::SurrogateEscape, error)
    }

    /// Write unencodable characters as escapes with their names.
    fn namereplace_errors(vm: &mut Vm, error: ValueRef<'_>) -> PyResult {
        let Fault::Encode(text, range) = Fault::of(vm, error)? else { return Err(cannot_handle(error)) };
        let (name_of, mut out) = (vm.import_attr("unicodedata", name!("name"))?, StrBuilder::default());
        for character in characters(text.substring(range.clone())) {
            match vm.call(name_of.view(), &[Str::from_encoded(character)?.any(), Ref::none()])?.downcast::<Str>() {
                Ok(name) => out.push(&format!("\\N{{{}}}", *name))?,
                Err(_) => escape_code_point(decode(character), &mut out)?,
            }
        }
        (out.finish()?, range.end).into_value()
    }

    /// Let surrogates through UTF-8, UTF-16 and UTF-32 as if they were characters.
    fn surrogatepass(vm: &mut Vm, error: ValueRef<'_>) -> PyResult {
        match Fault::of(vm, error)? {
            Fault::Translate(..) => Err(cannot_handle(error)),
            Fault::Encode(text, range) => {
                let ((size, is_big_endian), run) = (surrogate_form(vm, error)?, text.substring(range.clone()));
                if !characters(run).all(|character| is_surrogate(&decode(character))) {
                    return Err(raise_again(error));
                }
                let bytes = Bytes::build(count_characters(run) * size, |bytes| {
                    for (unit, code) in bytes.chunks_exact_mut(size).zip(characters(run).map(decode)) {
                        match size {
                            3 => unit.copy_from_slice(encode(code, &mut [0; 4])),
                            _ if is_big_endian => unit.copy_from_slice(&code.to_be_bytes()[4 - size..]),
                            _ => unit.copy_from_slice(&code.to_le_bytes()[..size]),
                        }
                    }
                });
                (bytes, range.end).into_value()
            }
            Fault::Decode(bytes, range) => {
                let (size, is_big_endian) = surrogate_form(vm, error)?;
                let add_byte = |code: u32, &byte: &u8| code << 8 | u32::from(byte);
                let code = bytes.as_bytes().get(range.start..range.start + size).and_then(|unit| match unit {
                    [0xED, 0x80..=0xBF, 0x80..=0xBF] => Some(decode(unit)),
                    [_, _, _] => None,
                    _ if is_big_endian => Some(unit.iter().fold(0, add_byte)),
                    _ => Some(unit.iter().rfold(0, add_byte)),
                });
                let code = code.filter(is_surrogate).ok_or_else(|| raise_again(error))?;
                (Str::from_code_point(code), range.start + size).into_value()
            }
        }
    }
}
