//! The types of element that an array can have.

use srpy_runtime::core::types::memoryview::{Item, Misfit, Packed, bits_of};
use srpy_runtime::prelude::*;

pub(super) const TYPE_CODES: &str = "bBuwhHiIlLqQfd";
const CHARACTER: Item = Item::Unsigned(4);

#[derive(Clone, Copy)]
pub(super) struct Element {
    pub code: &'static str,
    pub item: Item,
    pub is_character: bool,
}

pub(super) fn checked_code_point(bytes: &[u8]) -> PyResult<u32> {
    match bits_of(bytes) {
        code @ ..0x11_0000 => Ok(code as u32),
        code => Err(error!(ValueError, "character U+{code:x} is not in range [U+0000; U+10ffff]")),
    }
}

impl Element {
    /// The element for an argument of `function` that is a type code.
    pub fn named(function: &str, number: usize, code: ValueRef<'_>) -> PyResult<Element> {
        let wrong = |found: String| {
            error!(TypeError, "{function}() argument {number} must be a unicode character, not {found}")
        };
        let code = code.downcast::<Str>().ok_or_else(|| wrong(code.type_name()))?;
        if code.len() != 1 {
            return Err(wrong(format!("a string of length {}", code.len())));
        }
        let known = TYPE_CODES
            .bytes()
            .position(|known| [known] == code.as_bytes())
            .and_then(|at| Element::of(&TYPE_CODES[at..=at]));
        known.ok_or_else(|| error!(ValueError, "bad typecode (must be b, B, u, w, h, H, i, I, l, L, q, Q, f or d)"))
    }

    pub fn of(code: &'static str) -> Option<Element> {
        let is_character = matches!(code, "u" | "w");
        Some(Element { code, item: if is_character { CHARACTER } else { Item::of_format(code)? }, is_character })
    }

    #[inline]
    pub fn size(self) -> usize {
        self.item.size()
    }

    #[inline]
    pub fn unpack(self, bytes: &[u8]) -> PyResult {
        if self.is_character {
            Str::from_code_point(checked_code_point(bytes)?).into_value()
        } else {
            self.item.unpack(bytes)
        }
    }

    #[inline]
    pub fn pack(self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<Packed> {
        if self.is_character {
            pack_character(value)
        } else {
            self.item.pack(vm, value).map_err(|misfit| self.refuse(misfit))
        }
    }

    #[cold]
    fn refuse(self, misfit: Misfit) -> PyErr {
        let is_too_small = match misfit {
            Misfit::Other(error) => return error,
            misfit => matches!(misfit, Misfit::TooSmall),
        };
        let name = match (self.code, is_too_small) {
            ("I" | "L" | "Q", true) => return error!(OverflowError, "can't convert negative value to unsigned int"),
            ("l", _) => return error!(OverflowError, "Python int too large to convert to C long"),
            ("L", _) => return error!(OverflowError, "Python int too large to convert to C unsigned long"),
            ("q" | "Q", _) => return error!(OverflowError, "int too big to convert"),
            ("b", _) => "signed char",
            ("B", _) => "unsigned byte integer",
            ("h", _) => "signed short integer",
            ("H", _) => "unsigned short",
            ("i", _) => "signed integer",
            _ => "unsigned int",
        };
        error!(OverflowError, "{name} is {}", if is_too_small { "less than minimum" } else { "greater than maximum" })
    }

    /// The number by which a pickle tells how the elements are stored.
    pub fn machine_format(self) -> usize {
        let is_big_endian = cfg!(target_endian = "big") && self.size() > 1;
        let format = if self.is_character { Stored::Text(4) } else { Stored::Numbers(self.item) };
        (0..).map_while(Stored::numbered).position(|known| known == (format, is_big_endian)).unwrap_or_default()
    }
}

fn pack_character(value: ValueRef<'_>) -> PyResult<Packed> {
    let found = match value.downcast::<Str>() {
        Some(text) if let (Some(code), 1) = (text.code_point_at(0), text.len()) => {
            return Ok(Packed::new(code.into(), CHARACTER.size()));
        }
        Some(text) => format!("a string of length {}", text.len()),
        None => value.type_name(),
    };
    Err(error!(TypeError, "array item must be a unicode character, not {found}"))
}

/// What the bytes in a pickle hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stored {
    Numbers(Item),
    /// UTF-16 or UTF-32, by the size of a unit.
    Text(usize),
}

impl Stored {
    /// The format with this number, and whether it is big-endian. CPython's pickles use the same numbers.
    pub fn numbered(number: usize) -> Option<(Stored, bool)> {
        let stored = match number {
            0 => return Some((Stored::Numbers(Item::Unsigned(1)), false)),
            1 => return Some((Stored::Numbers(Item::Signed(1)), false)),
            2..14 if number & 2 != 0 => Stored::Numbers(Item::Unsigned(2 << ((number - 2) / 4))),
            2..14 => Stored::Numbers(Item::Signed(2 << ((number - 2) / 4))),
            14..18 => Stored::Numbers(Item::Float(4 << ((number - 14) / 2))),
            18..22 => Stored::Text(2 << ((number - 18) / 2)),
            _ => return None,
        };
        Some((stored, number % 2 == 1))
    }
}
