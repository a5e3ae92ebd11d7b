//! The arguments that protocol 0 writes as lines of text.

use srpy_runtime::core::types::float;
use srpy_runtime::core::types::int::Int;
use srpy_runtime::prelude::*;

use super::input::truncated;
use super::unpickling_error;

pub fn non_empty(line: &[u8]) -> PyResult<&[u8]> {
    if line.is_empty() { Err(truncated()) } else { Ok(line) }
}

/// `int(line)`
pub fn integer(vm: &mut Vm, line: &[u8]) -> PyResult {
    match std::str::from_utf8(line).ok().and_then(|digits| digits.parse().ok()) {
        Some(number) => Ok(int(number)),
        None => {
            let text = vm.decode(line, "latin-1", "strict")?;
            vm.call(Int::class().any(), &[text.any()])
        }
    }
}

/// The argument of `INT`, which also stands for the booleans.
pub fn integer_or_bool(vm: &mut Vm, line: &[u8]) -> PyResult {
    match non_empty(line)? {
        b"00" | b"01" => Ok(boolean(line == b"01")),
        _ => integer(vm, line)
            .catch::<exc::ValueError>(vm)?
            .ok_or_else(|| error!(ValueError, "could not convert string to int")),
    }
}

pub fn index(vm: &mut Vm, line: &[u8]) -> PyResult<isize> {
    let index = integer(vm, non_empty(line)?)?;
    vm.to_integer(index.view(), "ssize_t")
}

pub fn real(line: &[u8]) -> PyResult<f64> {
    match float::text::parse(non_empty(line)?).filter(|_| !line.contains(&b'_')) {
        Some(number) if number.is_infinite() && line.iter().any(u8::is_ascii_digit) => {
            Err(error!(OverflowError, "value too large to convert to float: '{}\n'", line.escape_ascii()))
        }
        Some(number) => Ok(number),
        None => Err(error!(ValueError, "could not convert string to float")),
    }
}

/// Runs a function of `_codecs` on a whole line.
fn decode(vm: &mut Vm, function: Ref<'_, Str>, line: &[u8]) -> PyResult {
    let function = vm.import_attr("_codecs", function)?;
    let decoded = vm.call(function.view(), &[Bytes::new(line)?.any()])?;
    vm.get_item(decoded.view(), int(0).view())
}

/// The bytes of Python 2's `repr` of a string.
pub fn quoted(vm: &mut Vm, line: &[u8]) -> PyResult {
    match line {
        [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] => decode(vm, name!("escape_decode"), inner),
        _ => Err(unpickling_error("the STRING opcode argument must be quoted")),
    }
}

pub fn escaped(vm: &mut Vm, line: &[u8]) -> PyResult {
    if line.is_ascii() && !line.contains(&b'\\') {
        return Str::from_ascii(line).into_value();
    }
    decode(vm, name!("raw_unicode_escape_decode"), line)
}
