//! Machine values in memory, as `memoryview` and `array` read and write them.

use std::ffi::{c_int, c_long, c_longlong, c_short};

use crate::core::types::float::half::{from_half, to_half};
use crate::core::types::int::{Index, Int};
use crate::prelude::*;

/// A type of value, with its size in bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum Item {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
    Bool,
    Byte,
}

/// The bytes of one item.
#[derive(Clone, Copy)]
pub struct Packed {
    bytes: [u8; 8],
    size: usize,
}

impl Packed {
    /// The low bytes of `bits`.
    #[inline]
    pub fn new(bits: u64, size: usize) -> Packed {
        let bits = if cfg!(target_endian = "big") { bits << (64 - 8 * size) } else { bits };
        Packed { bytes: bits.to_ne_bytes(), size }
    }

    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.size]
    }

    /// Writes it at the start of `to`.
    #[inline]
    pub fn store(&self, to: &mut [u8]) {
        // Each arm is one move, where a length that varies would be a call.
        match self.size {
            1 => to[0] = self.bytes[0],
            2 => to[..2].copy_from_slice(&self.bytes[..2]),
            4 => to[..4].copy_from_slice(&self.bytes[..4]),
            _ => to[..8].copy_from_slice(&self.bytes),
        }
    }
}

/// An item's bytes as an unsigned integer.
#[inline]
pub fn bits_of(bytes: &[u8]) -> u64 {
    match *bytes {
        [a, b, c, d, e, f, g, h] => u64::from_ne_bytes([a, b, c, d, e, f, g, h]),
        [a, b, c, d] => u32::from_ne_bytes([a, b, c, d]).into(),
        [a, b] => u16::from_ne_bytes([a, b]).into(),
        _ => bytes[0].into(),
    }
}

/// Why a value cannot be an item.
pub enum Misfit {
    TooSmall,
    TooLarge,
    Other(PyErr),
}

impl From<PyErr> for Misfit {
    fn from(error: PyErr) -> Misfit {
        Misfit::Other(error)
    }
}

impl Item {
    /// The item of one of `struct`'s native formats.
    #[inline]
    pub fn of_format(format: &str) -> Option<Item> {
        let (&[b'@', code] | &[code]) = format.as_bytes() else { return None };
        let size = match code.to_ascii_lowercase() {
            b'b' => 1,
            b'h' => size_of::<c_short>(),
            b'i' => size_of::<c_int>(),
            b'l' => size_of::<c_long>(),
            b'q' => size_of::<c_longlong>(),
            b'n' => size_of::<usize>(),
            _ => {
                return Some(match code {
                    b'P' => Item::Unsigned(size_of::<usize>()),
                    b'e' => Item::Float(2),
                    b'f' => Item::Float(4),
                    b'd' => Item::Float(8),
                    b'?' => Item::Bool,
                    b'c' => Item::Byte,
                    _ => return None,
                });
            }
        };
        Some(if code.is_ascii_lowercase() { Item::Signed(size) } else { Item::Unsigned(size) })
    }

    #[inline]
    pub fn size(self) -> usize {
        match self {
            Item::Signed(size) | Item::Unsigned(size) | Item::Float(size) => size,
            Item::Bool | Item::Byte => 1,
        }
    }

    /// The value of exactly one item's bytes.
    #[inline]
    pub fn unpack(self, bytes: &[u8]) -> PyResult {
        let bits = bits_of(bytes);
        Ok(match self {
            Item::Signed(size) => int((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)),
            Item::Unsigned(_) => Int::from_i128(bits.into()),
            Item::Float(8) => float(f64::from_bits(bits)),
            Item::Float(4) => float(f32::from_bits(bits as u32).into()),
            Item::Float(_) => float(from_half(bits as u16)),
            Item::Bool => boolean(bits != 0),
            Item::Byte => return bytes.into_value(),
        })
    }

    #[inline]
    pub fn pack(self, vm: &mut Vm, value: ValueRef<'_>) -> Result<Packed, Misfit> {
        let bits = match self {
            Item::Signed(size) | Item::Unsigned(size) => {
                let value = value.as_int().map_or_else(|| wide_index(vm, value), |value| Ok(value.into()))?;
                let lowest = if self == Item::Signed(size) { -1 << (8 * size - 1) } else { 0 };
                match value {
                    _ if value < lowest => return Err(Misfit::TooSmall),
                    _ if value >= lowest + (1 << (8 * size)) => return Err(Misfit::TooLarge),
                    _ => value as u64,
                }
            }
            Item::Float(8) => vm.to_f64(value)?.to_bits(),
            Item::Float(4) => (vm.to_f64(value)? as f32).to_bits().into(),
            Item::Float(_) => to_half(vm.to_f64(value)?).ok_or(Misfit::TooLarge)?.into(),
            Item::Bool => vm.is_true(value)?.into(),
            Item::Byte => match value.downcast::<Bytes>().map(|bytes| bytes.payload().as_bytes()) {
                Some(&[byte]) => byte.into(),
                Some(_) => return Err(Misfit::TooLarge),
                None => return Err(error!(TypeError, "expected bytes, not {}", value.type_name()).into()),
            },
        };
        Ok(Packed::new(bits, self.size()))
    }
}

/// The index, cut to a range that is wider than any item's.
fn wide_index(vm: &mut Vm, value: ValueRef<'_>) -> PyResult<i128> {
    let index = Index::new(vm, value)?;
    Ok(i128::try_from(&*index.get().to_big()).unwrap_or(if index.get().is_negative() { i128::MIN } else { i128::MAX }))
}
