//! `binascii`

mod base64;
mod quoted_printable;

pub use base64::{BASE64_DIGITS, base64_value};
use srpy_runtime::base::text::hex_value;
use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::types::bytes::hex;
use srpy_runtime::prelude::*;

struct Error;

/// The input is not valid.
#[class(name = "Error", module = "binascii", base = exc::ValueError, subclassable, shares_payload)]
impl Error {}

struct Incomplete;

/// The input is cut short.
#[class(name = "Incomplete", module = "binascii", base = exc::OrdinaryException, subclassable, shares_payload)]
impl Incomplete {}

fn invalid(message: impl std::fmt::Display) -> PyErr {
    PyErr::with_message(Error::class(), format_args!("{message}"))
}

/// A bytes-like object, or ASCII text.
struct Ascii<'a>(BytesLike<'a>);

impl<'a> FromValue<'a> for Ascii<'a> {
    fn from_value(vm: &mut Vm, obj: ValueRef<'a>, _: &Place) -> PyResult<Self> {
        match obj.downcast::<Str>() {
            Some(text) if text.is_ascii() => Ok(Ascii(text.payload().as_bytes().into())),
            Some(_) => Err(error!(ValueError, "string argument should contain only ASCII characters")),
            None => vm.try_bytes_like(obj).ok().flatten().map(Ascii).ok_or_else(|| {
                error!(TypeError, "argument should be bytes, buffer or ASCII string, not '{}'", obj.type_name())
            }),
        }
    }
}

/// The low bits of any integer.
struct Checksum(u32);

impl FromValue<'_> for Checksum {
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        Ok(Checksum(srpy_runtime::core::types::int::Index::new(vm, obj)?.get().low_bits() as u32))
    }
}

pub struct Binascii;

/// Conversions between binary data and ASCII.
#[module(name = "binascii", classes(Error, Incomplete), with(Binascii::BASE64, Binascii::QUOTED_PRINTABLE))]
impl Binascii {
    /// Return two hexadecimal digits for each byte, with sep after every bytes_per_sep bytes from the end.
    #[name = "b2a_hex"]
    #[name = "hexlify"]
    fn to_hex(
        vm: &mut Vm,
        #[named] data: BytesLike<'_>,
        #[named] sep: Option<ValueRef<'_>>,
        #[named]
        #[default(1)]
        bytes_per_sep: i32,
    ) -> PyResult<Owned<Bytes>> {
        Bytes::new(&hex(vm, &data, sep, bytes_per_sep)?)
    }

    /// Return the bytes that pairs of hexadecimal digits spell.
    #[name = "a2b_hex"]
    #[name = "unhexlify"]
    fn from_hex(hexstr: Ascii<'_>) -> PyResult<Owned<Bytes>> {
        let (pairs, []) = hexstr.0.as_chunks() else { return Err(invalid("Odd-length string")) };
        if !hexstr.0.iter().all(u8::is_ascii_hexdigit) {
            return Err(invalid("Non-hexadecimal digit found"));
        }
        let values = pairs.iter().filter_map(|&[high, low]| Some(hex_value(high)? << 4 | hex_value(low)?));
        Bytes::build(pairs.len(), |bytes| bytes.iter_mut().zip(values).for_each(|(byte, value)| *byte = value))
    }

    /// Return the CRC-32 of data, going on from crc.
    fn crc32(data: BytesLike<'_>, #[default(Checksum(0))] crc: Checksum) -> u32 {
        let mut hasher = crc32fast::Hasher::new_with_initial(crc.0);
        hasher.update(&data);
        hasher.finalize()
    }

    /// Return the 16-bit CRC of data with the CCITT polynomial, going on from crc.
    fn crc_hqx(data: BytesLike<'_>, crc: Checksum) -> u32 {
        const POLYNOMIAL: u16 = 0x1021;
        let shift = |crc: u16, _| (crc << 1) ^ if crc & 0x8000 == 0 { 0 } else { POLYNOMIAL };
        data.iter().fold(crc.0 as u16, |crc, &byte| (0..8).fold(crc ^ u16::from(byte) << 8, shift)).into()
    }
}
