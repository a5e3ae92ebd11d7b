//! Values to and from the bytes of their fields.

use smallvec::{SmallVec, smallvec};
use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::complex::{C64, Complex};
use srpy_runtime::core::types::float::half::{from_half, to_half};
use srpy_runtime::core::types::int::{Int, IntRef};
use srpy_runtime::prelude::*;

use super::failure;
use super::layout::{Entry, Kind, Layout};

/// How many more bits of fraction a double has than a single.
const WIDENING: u32 = 29;

/// A NaN keeps its payload, and so whether it signals, which a cast does not promise.
fn to_single(value: f64) -> Option<u32> {
    if value.is_nan() {
        let payload = (value.to_bits() >> WIDENING) as u32 & 0x7F_FFFF;
        return Some(
            u32::from(value.is_sign_negative()) << 31 | 0x7F80_0000 | if payload == 0 { 1 << 22 } else { payload },
        );
    }
    Some(value as f32).filter(|single| single.is_finite() || value.is_infinite()).map(f32::to_bits)
}

fn from_single(bits: u32) -> f64 {
    let widened_nan = u64::from(bits >> 31) << 63 | f64::INFINITY.to_bits() | u64::from(bits & 0x7F_FFFF) << WIDENING;
    if f32::from_bits(bits).is_nan() { f64::from_bits(widened_nan) } else { f32::from_bits(bits).into() }
}

fn integer_bits(vm: &mut Vm, entry: &Entry, size: usize, value: ValueRef<'_>) -> PyResult<u64> {
    let index = vm.try_index(value)?.ok_or_else(|| failure(format_args!("required argument is not an integer")))?;
    let (number, span) = (IntRef::of_index(&index), 1_i128 << (8 * size));
    let least = if entry.kind == Kind::Unsigned { 0 } else { -span / 2 };
    let most = if entry.kind == Kind::Signed { span / 2 - 1 } else { span - 1 };
    let fits = match number {
        IntRef::Small(number) => (least..=most).contains(&number.into()),
        IntRef::Big(_) => !number.is_negative() && number.bits() == 64 && most > i64::MAX.into(),
    };
    match entry.kind {
        _ if fits => Ok(number.low_bits()),
        Kind::Pointer => Err(failure(format_args!("int too large to convert"))),
        _ => Err(failure(format_args!("'{}' format requires {least} <= number <= {most}", entry.code))),
    }
}

fn pack_text(vm: &mut Vm, entry: &Entry, value: ValueRef<'_>, field: &mut [u8]) -> PyResult<()> {
    if value.downcast::<Bytes>().is_none() && value.downcast::<ByteArray>().is_none() {
        return Err(failure(format_args!("argument for '{}' must be a bytes object", entry.code)));
    }
    let text = vm.bytes_like(value)?;
    let (length, room) = field.split_at_mut(usize::from(entry.kind == Kind::PascalText).min(field.len()));
    let len = text.len().min(room.len());
    room[..len].copy_from_slice(&text[..len]);
    length.fill(len.try_into().unwrap_or(u8::MAX));
    Ok(())
}

impl Layout {
    #[inline]
    fn write_bits(&self, bits: u64, field: &mut [u8]) {
        let len = field.len();
        field.copy_from_slice(&bits.to_le_bytes()[..len]);
        if !self.is_little_endian {
            field.reverse();
        }
    }

    fn write_float(&self, value: f64, field: &mut [u8]) -> PyResult<()> {
        let (bits, code) = match field.len() {
            2 => (to_half(value).map(u64::from), 'e'),
            4 => (to_single(value).map(u64::from), 'f'),
            _ => (Some(value.to_bits()), 'd'),
        };
        self.write_bits(
            bits.ok_or_else(|| error!(OverflowError, "float too large to pack with {code} format"))?,
            field,
        );
        Ok(())
    }

    fn read_float(&self, field: &[u8]) -> f64 {
        let append = |sum: u64, &byte: &u8| sum << 8 | u64::from(byte);
        let bits =
            if self.is_little_endian { field.iter().rev().fold(0, append) } else { field.iter().fold(0, append) };
        match field.len() {
            2 => from_half(bits as u16),
            4 => from_single(bits as u32),
            _ => f64::from_bits(bits),
        }
    }

    fn pack_one(&self, vm: &mut Vm, entry: &Entry, value: ValueRef<'_>, field: &mut [u8]) -> PyResult<()> {
        match entry.kind {
            Kind::Signed | Kind::Unsigned | Kind::Pointer => {
                self.write_bits(integer_bits(vm, entry, field.len(), value)?, field)
            }
            Kind::Bool => field[0] = vm.is_true(value)?.into(),
            Kind::Character => match value.downcast::<Bytes>().map(|bytes| bytes.payload().as_bytes()) {
                Some(&[byte]) => field[0] = byte,
                _ => return Err(failure(format_args!("char format requires a bytes object of length 1"))),
            },
            Kind::Float => {
                let number = vm.to_f64(value).map_err(|_| failure(format_args!("required argument is not a float")))?;
                self.write_float(number, field).map_err(|error| match IntRef::of(value) {
                    Some(_) => failure(format_args!("int too large to convert")),
                    None => error,
                })?;
            }
            Kind::Complex => {
                let number = C64::from_value(vm, value, &Place::Receiver("pack"))
                    .map_err(|_| failure(format_args!("required argument is not a complex")))?;
                let (re, im) = field.split_at_mut(field.len() / 2);
                self.write_float(number.re, re)?;
                self.write_float(number.im, im)?;
            }
            Kind::Text | Kind::PascalText | Kind::Padding => pack_text(vm, entry, value, field)?,
        }
        Ok(())
    }

    /// `function` is the caller's name, for the error.
    pub fn check_count(&self, function: &str, given: usize) -> PyResult<()> {
        if given == self.count {
            return Ok(());
        }
        Err(failure(format_args!("{function} expected {} items for packing (got {given})", self.count)))
    }

    /// The count of `values` has been checked.
    pub fn pack(&self, vm: &mut Vm, values: &[ValueRef<'_>]) -> PyResult<SmallVec<[u8; 64]>> {
        let mut packed = smallvec![];
        packed.make_exact_room(self.size)?;
        packed.resize(self.size, 0);
        for ((entry, range), &value) in self.fields().zip(values) {
            self.pack_one(vm, entry, value, &mut packed[range])?;
        }
        Ok(packed)
    }

    fn unpack_one(&self, kind: Kind, field: &[u8]) -> PyResult {
        match (kind, field) {
            (Kind::Signed | Kind::Unsigned | Kind::Pointer, _) => {
                Int::from_slice(field, self.is_little_endian, kind == Kind::Signed)
            }
            (Kind::Bool, _) => Ok(boolean(field[0] != 0)),
            (Kind::Float, _) => Ok(float(self.read_float(field))),
            (Kind::Complex, _) => {
                let (re, im) = field.split_at(field.len() / 2);
                Ok(Complex::new(self.read_float(re), self.read_float(im)))
            }
            (Kind::PascalText, [len, text @ ..]) => Bytes::new(&text[..text.len().min((*len).into())]).into_value(),
            _ => Bytes::new(field).into_value(),
        }
    }

    /// `bytes` has at least this layout's size.
    pub fn unpack(&self, bytes: &[u8]) -> PyResult<Owned<Tuple>> {
        let mut values = SmallVec::<[Value; 16]>::new();
        values.make_exact_room(self.count)?;
        for (entry, range) in self.fields() {
            values.push(self.unpack_one(entry.kind, &bytes[range])?);
        }
        Tuple::new(values)
    }
}
