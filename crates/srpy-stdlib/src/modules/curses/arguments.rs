//! The arguments of curses's functions: characters, strings, and a position that may come first.

use std::ffi::CString;

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use crate::ffi::curses::WideString;

/// `[y, x,] required… [, optional]`
pub(super) struct Placed<'a> {
    pub position: Option<[i32; 2]>,
    pub required: &'a [ValueRef<'a>],
    pub optional: Option<ValueRef<'a>>,
}

impl<'a> Placed<'a> {
    pub fn new(
        vm: &mut Vm,
        method: &str,
        args: &'a [ValueRef<'a>],
        required: usize,
        has_optional: bool,
    ) -> PyResult<Placed<'a>> {
        let skipped = match (args.len().checked_sub(required), has_optional) {
            (Some(0), _) | (Some(1), true) => 0,
            (Some(2), _) | (Some(3), true) => 2,
            _ => {
                let most = required + 2 + usize::from(has_optional);
                return Err(error!(TypeError, "_curses.window.{method} requires {required} to {most} arguments"));
            }
        };
        let position = (skipped > 0).then(|| integers(vm, args)).transpose()?;
        Ok(Placed { position, required: &args[skipped..][..required], optional: args.get(skipped + required).copied() })
    }

    pub fn attributes(&self, vm: &mut Vm) -> PyResult<Option<u32>> {
        self.optional.map(|value| attributes(vm, value)).transpose()
    }
}

/// The first of `args`, of which there are enough.
pub(super) fn integers<const N: usize>(vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<[i32; N]> {
    let mut numbers = [0; N];
    for (number, &value) in numbers.iter_mut().zip(args) {
        *number = vm.to_integer(value, "int")?;
    }
    Ok(numbers)
}

pub(super) fn attributes(vm: &mut Vm, value: ValueRef<'_>) -> PyResult<u32> {
    Ok(vm.to_integer::<i64>(value, "long")? as u32)
}

pub(super) fn code_point(text: &Str, expected: &str) -> PyResult<u32> {
    let code = text.code_point_at(0).filter(|_| text.len() == 1);
    code.ok_or_else(|| error!(TypeError, "expect {expected} of length 1, got a str of length {}", text.len()))
}

/// A byte, perhaps with attributes above it.
pub(super) fn character(vm: &mut Vm, value: ValueRef<'_>, encoding: &str) -> PyResult<u32> {
    let too_large = || error!(OverflowError, "byte doesn't fit in chtype");
    if let Some(number) = IntRef::of(value) {
        let number = number.to_i64().ok_or_else(|| error!(OverflowError, "int doesn't fit in long"))?;
        return u32::try_from(number).map_err(|_| too_large());
    }
    if let Some(text) = value.downcast::<Str>() {
        return match code_point(&text, "int or bytes or str")? {
            ascii @ ..128 => Ok(ascii),
            _ => match *vm.encode(text, encoding, "strict")?.as_bytes() {
                [byte] => Ok(byte.into()),
                _ => Err(too_large()),
            },
        };
    }
    let found = match value.downcast::<Bytes>().map(|bytes| bytes.payload().as_bytes()) {
        Some(&[byte]) => return Ok(byte.into()),
        Some(bytes) => format!("a bytes of length {}", bytes.len()),
        None => value.type_name(),
    };
    Err(error!(TypeError, "expect int or bytes or str of length 1, got {found}"))
}

pub(super) fn c_string(bytes: &[u8]) -> PyResult<CString> {
    CString::new(bytes).map_err(|_| error!(ValueError, "embedded null byte"))
}

pub(super) enum Text {
    Narrow(CString),
    Wide(WideString),
}

impl Text {
    pub fn new(value: ValueRef<'_>) -> PyResult<Text> {
        match (value.downcast::<Str>(), value.downcast::<Bytes>()) {
            (Some(text), _) if text.as_bytes().contains(&0) => Err(error!(ValueError, "embedded null character")),
            (Some(text), _) => Ok(Text::Wide(WideString::new(text.code_points()))),
            (_, Some(bytes)) => c_string(bytes.as_bytes()).map(Text::Narrow),
            _ => Err(error!(TypeError, "expect bytes or str, got {}", value.type_name())),
        }
    }
}
