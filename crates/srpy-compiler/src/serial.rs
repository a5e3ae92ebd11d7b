//! Compiled code as bytes, for the embedded library and for `marshal`.
//!
//! ```text
//! "srpy" | FORMAT: u32 | checksum of the rest: u64 | the fields of the code, in order
//! ```
//!
//! Numbers in the fields take seven bits a byte, lowest first. Bytecode is disposable: only the compiler that wrote
//! it reads it back. The checksum finds damage, not forgery.

use std::fmt;
use std::sync::Arc;

use crate::{Code, CodeKind, Constant, Handler, Instruction, Local, LocalKind, Opcode, Packed, Signature, Span};

/// A fingerprint of this compiler's source.
pub const FORMAT: u32 = include!(concat!(env!("OUT_DIR"), "/fingerprint.rs"));

const MAGIC: &[u8; 4] = b"srpy";
const HEADER_LEN: usize = 16;
/// How deeply constants and code may nest.
const MAX_DEPTH: u32 = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecodeError {
    /// Another implementation wrote it.
    Foreign,
    /// Another version of this one did.
    OtherFormat(u32),
    Damaged,
}

impl fmt::Display for DecodeError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            DecodeError::Foreign => write!(out, "the bytecode is not srpy's"),
            DecodeError::OtherFormat(other) => {
                write!(out, "the bytecode has format {other:08x}, and this srpy reads format {FORMAT:08x}")
            }
            DecodeError::Damaged => write!(out, "the bytecode is damaged"),
        }
    }
}

fn checksum(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks();
    let parts = words.iter().map(|&word| u64::from_le_bytes(word)).chain(rest.iter().map(|&byte| byte.into()));
    parts.fold(bytes.len() as u64, |sum, part| (sum ^ part).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29))
}

pub fn encode(code: &Code) -> Vec<u8> {
    let mut body = Vec::new();
    code.write(&mut body);
    [MAGIC, &FORMAT.to_le_bytes()[..], &checksum(&body).to_le_bytes(), &body].concat()
}

pub fn decode(bytes: &[u8]) -> Result<Code, DecodeError> {
    let rest = bytes.strip_prefix(MAGIC).ok_or(DecodeError::Foreign)?;
    let format = u32::from_le_bytes(*rest.first_chunk().ok_or(DecodeError::Damaged)?);
    if format != FORMAT {
        return Err(DecodeError::OtherFormat(format));
    }
    let (header, body) = bytes.split_at_checked(HEADER_LEN).ok_or(DecodeError::Damaged)?;
    let mut input = Input { bytes: body, depth: 0, embedded: None };
    let code = header.ends_with(&checksum(body).to_le_bytes()).then(|| Code::read(&mut input)).flatten();
    code.filter(|_| input.bytes.is_empty()).ok_or(DecodeError::Damaged)
}

/// Decodes what [`encode`] wrote into this very binary. Nothing is checked, and what is [`Packed`] is left for later.
///
/// # Panics
/// Now or later, if the bytes come from anywhere else.
pub fn decode_embedded(bytes: &'static [u8]) -> Code {
    Code::read(&mut Input { bytes: &bytes[HEADER_LEN..], depth: 0, embedded: Some(bytes) }).expect(INTACT)
}

const INTACT: &str = "embedded bytecode is intact";

struct Input<'a> {
    bytes: &'a [u8],
    depth: u32,
    /// The whole input, if it lasts.
    embedded: Option<&'static [u8]>,
}

impl<'a> Input<'a> {
    fn byte_string(&mut self) -> Option<&'a [u8]> {
        let len = u32::read(self)?;
        self.bytes.split_off(..len as usize)
    }
}

trait Wire: Sized {
    fn write(&self, out: &mut Vec<u8>);
    fn read(input: &mut Input<'_>) -> Option<Self>;
}

impl Wire for u64 {
    fn write(&self, out: &mut Vec<u8>) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }

    #[inline(always)]
    fn read(input: &mut Input<'_>) -> Option<u64> {
        if let [byte @ ..0x80, rest @ ..] = input.bytes {
            input.bytes = rest;
            return Some((*byte).into());
        }
        let (mut value, mut shift) = (0, 0);
        loop {
            let byte = *input.bytes.split_off_first()?;
            value |= u64::from(byte & 0x7F).checked_shl(shift)?;
            if byte < 0x80 {
                return Some(value);
            }
            shift += 7;
        }
    }
}

/// Types that are written as one number.
macro_rules! numbers {
    ($($type:ty: |$value:ident| $to:expr, |$number:ident| $from:expr;)*) => {$(
        impl Wire for $type {
            fn write(&self, out: &mut Vec<u8>) {
                let $value = *self;
                u64::write(&$to, out);
            }

            #[inline]
            fn read(input: &mut Input<'_>) -> Option<Self> {
                let $number = u64::read(input)?;
                $from
            }
        }
    )*};
}

numbers! {
    bool: |value| value.into(), |number| Some(number != 0);
    u8: |value| value.into(), |number| number.try_into().ok();
    u32: |value| value.into(), |number| number.try_into().ok();
    i64: |value| (value << 1 ^ value >> 63) as u64, |number| Some((number >> 1) as i64 ^ -((number & 1) as i64));
    Opcode: |op| op as u64, |number| Opcode::ALL.get(number as usize).copied();
}

fn write_byte_string(bytes: &[u8], out: &mut Vec<u8>) {
    (bytes.len() as u64).write(out);
    out.extend_from_slice(bytes);
}

fn write_all<T: Wire>(items: &[T], out: &mut Vec<u8>) {
    (items.len() as u64).write(out);
    items.iter().for_each(|item| item.write(out));
}

impl<T: Wire> Wire for Vec<T> {
    fn write(&self, out: &mut Vec<u8>) {
        write_all(self, out);
    }

    fn read(input: &mut Input<'_>) -> Option<Self> {
        // Each item takes at least a byte.
        let len =
            Some(u32::read(input)? as usize).filter(|&len| len <= input.bytes.len() && input.depth < MAX_DEPTH)?;
        let mut items = Vec::with_capacity(len.min(1 << 12));
        input.depth += 1;
        for _ in 0..len {
            items.push(T::read(input)?);
        }
        input.depth -= 1;
        Some(items)
    }
}

impl<T: Wire> Wire for Packed<T> {
    fn write(&self, out: &mut Vec<u8>) {
        let mut bytes = Vec::new();
        T::write(self, &mut bytes);
        write_byte_string(&bytes, out);
    }

    fn read(input: &mut Input<'_>) -> Option<Self> {
        let bytes = input.byte_string()?;
        let Some(whole) = input.embedded else { return T::read(&mut Input { bytes, ..*input }).map(Packed::from) };
        let end = whole.len() - input.bytes.len();
        let decode = |bytes: &[u8]| T::read(&mut Input { bytes, depth: 0, embedded: None }).expect(INTACT);
        Some(Packed::encoded(&whole[end - bytes.len()..end], decode))
    }
}

/// Types that hold others.
macro_rules! holders {
    ($($type:ty: |$value:ident, $out:ident| $write:expr, |$input:ident| $read:expr;)*) => {$(
        impl Wire for $type {
            fn write(&self, $out: &mut Vec<u8>) {
                let $value = self;
                $write;
            }

            fn read($input: &mut Input<'_>) -> Option<Self> {
                $read
            }
        }
    )*};
}

holders! {
    Box<[u8]>: |bytes, out| write_byte_string(bytes, out), |input| input.byte_string().map(Box::from);
    Box<str>: |text, out| write_byte_string(text.as_bytes(), out), |input| str::from_utf8(input.byte_string()?).ok().map(Box::from);
    Box<[Constant]>: |items, out| write_all(items, out), |input| Vec::read(input).map(Box::from);
    Option<Constant>: |item, out| write_all(item.as_slice(), out), |input| Some(Vec::read(input)?.pop());
    Arc<Code>: |code, out| Code::write(code, out), |input| stacker::maybe_grow(64 << 10, 1 << 20, || Code::read(input)).map(Arc::new);
}

/// Leaving a field out does not compile.
macro_rules! structs {
    ($($type:ident { $($field:ident),* $(,)? })*) => {$(
        impl Wire for $type {
            fn write(&self, out: &mut Vec<u8>) {
                $(self.$field.write(out);)*
            }

            #[inline]
            fn read(input: &mut Input<'_>) -> Option<Self> {
                Some($type { $($field: Wire::read(input)?),* })
            }
        }
    )*};
}

structs! {
    Code {
        name, qualified_name, docstring, first_line, kind, is_nested, has_namespace, flags, signature, locals, names,
        constants, instructions, spans, handlers, stack_size,
    }
    Handler { start, end, target, depth }
    Instruction { op, arg }
    Local { name, kind }
    Signature { positional, positional_only, keyword_only, has_star_args, has_star_keywords }
    Span { line, column, end_line, end_column }
}

/// Each variant is its tag, then its fields. Leaving a variant out does not compile.
macro_rules! enums {
    ($($type:ident { $($tag:literal $variant:ident $(($($item:ident),*))? $({ $($field:ident),* })?),* $(,)? })*) => {$(
        impl Wire for $type {
            fn write(&self, out: &mut Vec<u8>) {
                match self {$(
                    $type::$variant $(($($item),*))? $({ $($field),* })? => {
                        out.push($tag);
                        $($($item.write(out);)*)?
                        $($($field.write(out);)*)?
                    }
                )*}
            }

            fn read(input: &mut Input<'_>) -> Option<Self> {
                match input.bytes.split_off_first()? {
                    $($tag => {
                        $($(let $item = Wire::read(input)?;)*)?
                        $($(let $field = Wire::read(input)?;)*)?
                        Some($type::$variant $(($($item),*))? $({ $($field),* })?)
                    })*
                    _ => None,
                }
            }
        }
    )*};
}

enums! {
    CodeKind { 0 Module, 1 ClassBody, 2 Function, 3 Generator, 4 Coroutine, 5 AsyncGenerator }
    LocalKind { 0 Plain, 1 Cell, 2 Free, 3 Hidden }
    Constant {
        0 None, 1 Ellipsis, 2 Bool(value), 3 Int(value), 4 BigInt { radix, digits }, 5 Float(bits), 6 Imaginary(bits),
        7 Complex(real, imaginary), 8 Str(text), 9 Bytes(bytes), 10 Tuple(items), 11 FrozenSet(items), 12 Code(code),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Mode, compile};

    fn sample() -> Code {
        let source =
            "def f(a, *b, c=(-1, 2.5, b'x', 'é', 10**30, ...)):\n  'doc'\n  try: yield lambda: a\n  finally: c";
        compile(source, Mode::Exec).unwrap()
    }

    #[test]
    fn code_comes_back_unchanged() {
        assert_eq!(format!("{:?}", decode(&encode(&sample())).unwrap()), format!("{:?}", sample()));
    }

    #[test]
    fn embedded_code_comes_back_unchanged() {
        assert_eq!(format!("{:?}", decode_embedded(encode(&sample()).leak())), format!("{:?}", sample()));
    }

    #[test]
    fn every_cut_and_every_changed_byte_is_refused() {
        let bytes = encode(&sample());
        for position in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[position] ^= 4;
            assert!(decode(&changed).is_err() && decode(&bytes[..position]).is_err(), "at byte {position}");
        }
    }

    #[test]
    fn another_format_is_named() {
        let mut bytes = encode(&sample());
        bytes[4] ^= 1;
        assert_eq!(decode(&bytes).unwrap_err(), DecodeError::OtherFormat(FORMAT ^ 1));
    }
}
