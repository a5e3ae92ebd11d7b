//! Converts between Python values and C's simple types.

use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::complex::C64;
use srpy_runtime::core::types::int::{Index, Int, IntRef};
use srpy_runtime::core::types::memoryview::{Packed, bits_of};
use srpy_runtime::prelude::*;

use super::text::{self, WIDE};
use crate::ffi::foreign::{Operand, Shape, long_double, memory};

pub(super) const CODES: &str = "cbBhHiIlLdDFGfuzZqQPOv?g";
const SIGNED: &[u8] = b"bhilqv";

#[derive(Clone, Copy)]
pub(super) struct Scalar {
    /// The class's `_type_`.
    pub code: u8,
    /// It has the byte order that this machine does not.
    pub is_swapped: bool,
}

/// What stands in memory for a value, and the object that any address in it depends on.
pub(super) struct Encoded {
    pub bytes: Operand,
    pub keep: Option<Value>,
}

impl Encoded {
    pub fn address(address: usize, keep: Option<Value>) -> Encoded {
        Encoded { bytes: Operand::from_slice(&address.to_ne_bytes()), keep }
    }
}

fn decode_float(bytes: &[u8]) -> f64 {
    match bytes.first_chunk() {
        Some(&long) => long_double::to_f64(u128::from_ne_bytes(long)),
        None if bytes.len() == 4 => f32::from_bits(bits_of(bytes) as u32).into(),
        None => f64::from_bits(bits_of(bytes)),
    }
}

fn encode_float(value: f64, size: usize) -> Operand {
    match size {
        4 => Operand::from_slice(&(value as f32).to_ne_bytes()),
        8 => Operand::from_slice(&value.to_ne_bytes()),
        _ => Operand::from_slice(&long_double::from_f64(value).to_ne_bytes()),
    }
}

fn to_char(vm: &mut Vm, value: ValueRef<'_>) -> PyResult<u8> {
    let wrong = |found: String| {
        error!(TypeError, "one character bytes, bytearray, or an integer in range(256) expected, not {found}")
    };
    if let Some(number) = IntRef::of(value) {
        return u8::try_from(number.saturated()).map_err(|_| error!(TypeError, "integer not in range(256)"));
    }
    let kind = match () {
        () if value.downcast::<Bytes>().is_some() => "bytes",
        () if value.downcast::<ByteArray>().is_some() => "bytearray",
        () => return Err(wrong(vm.full_type_name(value))),
    };
    match *vm.bytes_like(value)? {
        [byte] => Ok(byte),
        ref bytes => Err(wrong(format!("{kind} of length {}", bytes.len()))),
    }
}

fn to_wide_char(vm: &mut Vm, value: ValueRef<'_>) -> PyResult<u32> {
    let Some(text) = value.downcast::<Str>() else {
        return Err(error!(TypeError, "a unicode character expected, not instance of {}", vm.full_type_name(value)));
    };
    let code = text.code_point_at(0).filter(|_| text.len() == 1);
    code.ok_or_else(|| error!(TypeError, "a unicode character expected, not a string of length {}", text.len()))
}

fn encode_pointer(vm: &mut Vm, code: u8, value: ValueRef<'_>) -> PyResult<Encoded> {
    if code == b'O' {
        return Ok(Encoded::address(memory::lend_object(vm, value), Some(value.own())));
    }
    if value.is_none() {
        return Ok(Encoded::address(0, None));
    }
    match (code, IntRef::of(value), value.downcast::<Bytes>(), value.downcast::<Str>()) {
        (_, Some(address), ..) => Ok(Encoded::address(address.low_bits() as usize, None)),
        (b'z', _, Some(bytes), _) => Ok(Encoded::address(bytes.address(), Some(value.own()))),
        (b'Z', _, _, Some(text)) => {
            let wide = text::to_wide(&text)?;
            Ok(Encoded::address(wide.address(), Some(wide.into_any())))
        }
        (b'P', ..) => Err(error!(TypeError, "cannot be converted to pointer")),
        _ => {
            let wanted = if code == b'z' { "bytes" } else { "unicode string" };
            Err(error!(TypeError, "{wanted} or integer address expected instead of {} instance", value.type_name()))
        }
    }
}

impl Scalar {
    pub const fn native(code: u8) -> Scalar {
        Scalar { code, is_swapped: false }
    }

    #[inline]
    pub fn size(self) -> usize {
        match self.code {
            b'c' | b'b' | b'B' | b'?' => 1,
            b'h' | b'H' | b'v' => 2,
            b'i' | b'I' | b'f' => 4,
            b'u' => WIDE,
            b'D' => 16,
            b'g' => long_double::SIZE,
            b'G' => 2 * long_double::SIZE,
            _ => 8,
        }
    }

    fn is_complex(self) -> bool {
        matches!(self.code, b'F' | b'D' | b'G')
    }

    pub fn shape(self) -> Shape {
        match self.code {
            b'f' | b'd' | b'g' => Shape::float(self.size()),
            _ if self.is_complex() => Shape::complex(self.size() / 2),
            b'c' => Shape::integer(1, std::ffi::c_char::MIN != 0),
            code => Shape::integer(self.size(), SIGNED.contains(&code)),
        }
    }

    pub fn can_be_bit_field(self) -> bool {
        b"bBhHiIlLqQ?v".contains(&self.code)
    }

    pub fn has_byte_order(self) -> bool {
        b"bBhHiIlLqQfdFD?".contains(&self.code)
    }

    /// As `struct` spells it with a byte order, and so with standard sizes.
    pub fn format(self) -> String {
        let order = if self.is_swapped == cfg!(target_endian = "little") { '>' } else { '<' };
        match self.code {
            b'l' => format!("{order}q"),
            b'L' => format!("{order}Q"),
            code => format!("{order}{}", char::from(code)),
        }
    }

    /// Between the type's byte order and the machine's.
    #[inline]
    fn reorder(self, bytes: &mut [u8]) {
        if self.is_swapped {
            bytes.chunks_mut(self.size() >> u8::from(self.is_complex())).for_each(<[u8]>::reverse);
        }
    }

    /// The value of an integer type whose low `width` bits are given.
    #[inline]
    fn integer(self, bits: u64, width: u32) -> Value {
        let (top, spare) = (bits << (u64::BITS - width), u64::BITS - width);
        match self.code {
            b'?' | b'v' => boolean(top != 0),
            b'b' | b'h' | b'i' | b'l' | b'q' => int(top as i64 >> spare),
            _ => Int::from_i128((top >> spare).into()),
        }
    }

    #[inline]
    fn to_bits(self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<u64> {
        match (self.code, value.as_int()) {
            (b'?', _) => vm.is_true(value).map(u64::from),
            (b'v', _) => Ok(if vm.is_true(value)? { u64::MAX } else { 0 }),
            (_, Some(small)) => Ok(small as u64),
            _ => Ok(Index::new(vm, value)?.get().low_bits()),
        }
    }

    pub fn decode(self, thread: &Thread, bytes: &mut [u8]) -> PyResult {
        self.reorder(bytes);
        match (self.code, memory::word(bytes)) {
            (b'c', _) => (&*bytes).into_value(),
            (b'u', _) => text::from_wide(bytes).into_value(),
            (b'f' | b'd' | b'g', _) => Ok(float(decode_float(bytes))),
            (b'F' | b'D' | b'G', _) => {
                let (re, im) = bytes.split_at(bytes.len() / 2);
                C64 { re: decode_float(re), im: decode_float(im) }.into_value()
            }
            (b'O', id) => memory::object_at(thread, id).ok_or_else(|| error!(ValueError, "PyObject is NULL")),
            (b'z' | b'Z' | b'P', 0) => Ok(none()),
            (b'z', address) => text::string_at(address, usize::MAX).into_value(),
            (b'Z', address) => text::wide_string_at(address, usize::MAX).into_value(),
            _ => Ok(self.integer(bits_of(bytes), 8 * bytes.len() as u32)),
        }
    }

    pub fn encode(self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<Encoded> {
        let size = self.size();
        let packed = |bits| Operand::from_slice(Packed::new(bits, size).as_bytes());
        let mut bytes = match self.code {
            b'z' | b'Z' | b'P' | b'O' => return encode_pointer(vm, self.code, value),
            b'c' => packed(to_char(vm, value)?.into()),
            b'u' => packed(to_wide_char(vm, value)?.into()),
            b'f' | b'd' | b'g' => encode_float(vm.to_f64(value)?, size),
            b'F' | b'D' | b'G' => {
                let C64 { re, im } = C64::from_value(vm, value, &Place::Receiver("complex"))?;
                [re, im].into_iter().flat_map(|part| encode_float(part, size / 2)).collect()
            }
            _ => packed(self.to_bits(vm, value)?),
        };
        self.reorder(&mut bytes);
        Ok(Encoded { bytes, keep: None })
    }

    #[inline]
    pub fn load(self, thread: &Thread, address: usize) -> PyResult {
        let bytes = &mut [0; 2 * long_double::SIZE][..self.size()];
        memory::read_into(address, bytes);
        self.decode(thread, bytes)
    }

    /// The whole integer that a bit field is part of.
    fn load_unit(self, address: usize) -> u64 {
        let bytes = &mut [0; 8][..self.size()];
        memory::read_into(address, bytes);
        self.reorder(bytes);
        bits_of(bytes)
    }

    pub fn load_bits(self, address: usize, bits: BitField) -> Value {
        self.integer(self.load_unit(address) >> bits.offset, bits.width)
    }

    pub fn store_bits(self, vm: &mut Vm, address: usize, bits: BitField, value: ValueRef<'_>) -> PyResult<()> {
        let (new, mask) = (self.to_bits(vm, value)? << bits.offset, u64::MAX >> (64 - bits.width) << bits.offset);
        let unit = self.load_unit(address) & !mask | new & mask;
        let mut bytes = Operand::from_slice(Packed::new(unit, self.size()).as_bytes());
        self.reorder(&mut bytes);
        memory::write(address, &bytes);
        Ok(())
    }
}

/// Some bits of an integer, counted from its lowest. There is at least one.
#[derive(Clone, Copy)]
pub(super) struct BitField {
    pub offset: u32,
    pub width: u32,
}
