//! The `%` operator of `str`, `bytes` and `bytearray`.
//!
//! ```text
//! %[(key)][flags][width][.precision][length]kind
//! ```

use super::{Align, Sign, Spec};
use crate::base::text::Units;
use crate::base::text::utf8::{decode, encode, first_character};
use crate::core::types::bytearray::ByteArray;
use crate::core::types::int::{Int, IntRef};
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

struct Formatter<'a> {
    units: Units,
    template: &'a [u8],
    rest: &'a [u8],
    /// The positional arguments that are still to be used.
    arguments: &'a [ValueRef<'a>],
    mapping: Option<ValueRef<'a>>,
    /// What the present `%(key)` gave, until it is used.
    keyed: Option<Value>,
    out: StrBuilder,
}

/// `template % arguments`. The result is text unless the units are bytes.
pub fn format(vm: &mut Vm, units: Units, template: &[u8], arguments: ValueRef<'_>) -> PyResult<StrBuilder> {
    let (single, tuple) = ([arguments], arguments.downcast::<Tuple>());
    let is_like_template = arguments.downcast::<Str>().is_some()
        || units == Units::Bytes
            && (arguments.downcast::<Bytes>().is_some() || arguments.downcast::<ByteArray>().is_some());
    let is_mapping = tuple.is_none() && !is_like_template && vm.special(arguments, name!("__getitem__")).is_some();
    let mut formatter = Formatter {
        units,
        template,
        rest: template,
        arguments: tuple.map_or(&single, |tuple| tuple.payload().as_slice()),
        mapping: is_mapping.then_some(arguments),
        keyed: None,
        out: StrBuilder::default(),
    };
    while let Some(position) = memchr::memchr(b'%', formatter.rest) {
        formatter.out.push_encoded(&formatter.rest[..position])?;
        formatter.rest = &formatter.rest[position + 1..];
        if formatter.skip(b'%') { formatter.out.push("%")? } else { formatter.convert(vm)? }
    }
    if !formatter.arguments.is_empty() && !is_mapping {
        let kind = if units == Units::Bytes { "bytes" } else { "string" };
        return Err(error!(TypeError, "not all arguments converted during {kind} formatting"));
    }
    formatter.out.push_encoded(formatter.rest)?;
    Ok(formatter.out)
}

impl Formatter<'_> {
    fn skip(&mut self, wanted: u8) -> bool {
        self.rest.strip_prefix(&[wanted]).map(|rest| self.rest = rest).is_some()
    }

    fn next_argument(&mut self) -> PyResult {
        let next = self.keyed.take().or_else(|| self.arguments.split_off_first().map(|argument| argument.own()));
        next.ok_or_else(|| error!(TypeError, "not enough arguments for format string"))
    }

    fn read_key(&mut self, vm: &mut Vm) -> PyResult<()> {
        let mapping = self.mapping.ok_or_else(|| error!(TypeError, "format requires a mapping"))?;
        let mut depth = 1;
        let end = self.rest.iter().position(|&byte| {
            depth += isize::from(byte == b'(') - isize::from(byte == b')');
            depth == 0
        });
        let key = &self.rest[..end.ok_or_else(|| error!(ValueError, "incomplete format key"))?];
        self.rest = &self.rest[key.len() + 1..];
        let key = if self.units == Units::Bytes { key.into_value()? } else { Str::from_encoded(key)?.into_any() };
        (self.keyed, self.arguments) = (Some(vm.get_item(mapping, key.view())?), &[]);
        Ok(())
    }

    /// A width or a precision, of at most `limit`. Only one that comes from a `*` can be negative.
    fn read_number(&mut self, vm: &mut Vm, limit: i64, what: &str) -> PyResult<i64> {
        if self.skip(b'*') {
            let given = self.next_argument()?;
            IntRef::of(given.view()).ok_or_else(|| error!(TypeError, "* wants int"))?;
            return match limit {
                i64::MAX => vm.to_integer(given.view(), "ssize_t"),
                _ => vm.to_integer::<i32>(given.view(), "int").map(i64::from),
            };
        }
        let mut number = 0_i64;
        while let [digit @ b'0'..=b'9', rest @ ..] = self.rest {
            let next = number.checked_mul(10).and_then(|tens| tens.checked_add((digit - b'0').into()));
            number = next.filter(|&next| next <= limit).ok_or_else(|| error!(ValueError, "{what} too big"))?;
            self.rest = rest;
        }
        Ok(number)
    }

    fn read_spec(&mut self, vm: &mut Vm) -> PyResult<Spec> {
        let mut spec = Spec::default();
        if self.rest.first().is_some_and(|kind| b"sdr".contains(kind)) {
            return Ok(spec);
        }
        while let [flag @ (b'-' | b'+' | b' ' | b'#' | b'0'), rest @ ..] = self.rest {
            match flag {
                b'-' => spec.align = Some(Align::Left),
                b'+' => spec.sign = Some(Sign::Plus),
                b' ' => spec.sign = spec.sign.or(Some(Sign::Space)),
                b'#' => spec.alternate = true,
                _ => spec.zero_pad = true,
            }
            self.rest = rest;
        }
        let width = self.read_number(vm, i64::MAX, "width")?;
        spec.width = width.unsigned_abs() as usize;
        spec.align = spec.align.or((width < 0).then_some(Align::Left));
        spec.zero_pad &= spec.align.is_none();
        if self.skip(b'.') {
            let what = if self.units == Units::Bytes { "prec" } else { "precision" };
            spec.precision = Some(self.read_number(vm, i32::MAX.into(), what)?.max(0) as usize);
        }
        if let [b'h' | b'l' | b'L', rest @ ..] = self.rest {
            self.rest = rest;
        }
        Ok(spec)
    }

    /// Handles what follows one `%`.
    fn convert(&mut self, vm: &mut Vm) -> PyResult<()> {
        if self.skip(b'(') {
            self.read_key(vm)?;
        }
        let spec = self.read_spec(vm)?;
        let (&kind, rest) = self.rest.split_first().ok_or_else(|| error!(ValueError, "incomplete format"))?;
        let (argument, of_bytes) = (self.next_argument()?, self.units == Units::Bytes);
        let (argument, numeric) = (argument.view(), Spec { kind: Some(kind.into()), ..spec });
        match kind {
            b's' | b'b' if of_bytes => self.write_bytes(spec, &bytes_of(vm, argument)?),
            b's' if spec.width == 0 && spec.precision.is_none() => vm.write_str(&mut self.out, argument),
            b's' => self.write_text(spec, &*vm.str(argument)?),
            b'r' if !of_bytes => self.write_text(spec, &*vm.repr(argument)?),
            b'r' | b'a' => self.write_text(spec, &*vm.ascii(argument)?),
            b'c' if of_bytes => self.write_padded(spec, &[byte_of(vm, argument)?], 1),
            b'c' => self.write_padded(spec, encode(code_point_of(vm, argument)?, &mut [0; 4]), 1),
            b'd' | b'i' | b'u' | b'o' | b'x' | b'X' => {
                let integer = integer_of(vm, argument, kind)?;
                match (integer.view().as_int(), spec) {
                    (Some(value), Spec { width: 0, precision: None, sign: None, .. }) if kind == b'd' => {
                        self.out.push_int(value)
                    }
                    (_, Spec { precision: Some(0x7FFF_FFFD..), .. }) => {
                        Err(error!(OverflowError, "precision too large"))
                    }
                    _ => numeric.write_int(vm, &mut self.out, IntRef::of_index(&integer)),
                }
            }
            b'e' | b'E' | b'f' | b'F' | b'g' | b'G' => {
                let wrong = |_| error!(TypeError, "float argument required, not {}", argument.type_name());
                let value = if of_bytes { vm.to_f64(argument).map_err(wrong) } else { vm.to_f64(argument) }?;
                numeric.write_float(vm, &mut self.out, value)
            }
            _ => Err(self.unknown_kind()),
        }?;
        self.rest = rest;
        Ok(())
    }

    #[cold]
    fn unknown_kind(&self) -> PyErr {
        let code = if self.units == Units::Bytes { self.rest[0].into() } else { decode(first_character(self.rest)) };
        let shown = char::from_u32(code).filter(|_| self.units == Units::Bytes || (31..127).contains(&code));
        let index = self.units.count(&self.template[..self.template.len() - self.rest.len()]);
        error!(ValueError, "unsupported format character '{}' ({code:#x}) at index {index}", shown.unwrap_or('?'))
    }

    fn write_text(&mut self, spec: Spec, text: &Str) -> PyResult<()> {
        let len = spec.precision.map_or(text.len(), |precision| precision.min(text.len()));
        self.write_padded(spec, text.substring(0..len), len)
    }

    fn write_bytes(&mut self, spec: Spec, bytes: &[u8]) -> PyResult<()> {
        let len = spec.precision.map_or(bytes.len(), |precision| precision.min(bytes.len()));
        self.write_padded(spec, &bytes[..len], len)
    }

    fn write_padded(&mut self, spec: Spec, bytes: &[u8], len: usize) -> PyResult<()> {
        Spec { zero_pad: false, ..spec }.pad(&mut self.out, Align::Right, len, |out| out.push_encoded(bytes))
    }
}

fn integer_of(vm: &mut Vm, argument: ValueRef<'_>, kind: u8) -> PyResult {
    if IntRef::of(argument).is_some() {
        return Ok(argument.own());
    }
    let is_decimal = matches!(kind, b'd' | b'i' | b'u');
    let integer = if is_decimal && vm.special(argument, name!("__int__")).is_some() {
        Int::convert(vm, argument)
    } else {
        vm.index(argument)
    };
    let expected = if is_decimal { "a real number" } else { "an integer" };
    integer.catch::<exc::TypeError>(vm)?.ok_or_else(|| {
        error!(TypeError, "%{} format: {expected} is required, not {}", char::from(kind), argument.type_name())
    })
}

/// The index of the argument of a `%c`, cut to 64 bits. `expected` describes what it can be.
fn character_number(vm: &mut Vm, argument: ValueRef<'_>, expected: &str) -> PyResult<isize> {
    match vm.try_saturated_index(argument).catch::<exc::TypeError>(vm)?.flatten() {
        Some(number) => Ok(number),
        None => Err(error!(TypeError, "%c requires {expected}, not {}", vm.full_type_name(argument))),
    }
}

fn code_point_of(vm: &mut Vm, argument: ValueRef<'_>) -> PyResult<u32> {
    const EXPECTED: &str = "an int or a unicode character";
    if let Some(text) = argument.downcast::<Str>() {
        let only = text.code_point_at(0).filter(|_| text.len() == 1);
        return only.ok_or_else(|| error!(TypeError, "%c requires {EXPECTED}, not a string of length {}", text.len()));
    }
    match character_number(vm, argument, EXPECTED)? {
        code @ 0..0x11_0000 => Ok(code as u32),
        _ => Err(error!(OverflowError, "%c arg not in range(0x110000)")),
    }
}

fn byte_of(vm: &mut Vm, argument: ValueRef<'_>) -> PyResult<u8> {
    const EXPECTED: &str = "an integer in range(256) or a single byte";
    let Some(subject) = crate::core::types::bytes::Subject::of(vm, argument) else {
        let number = character_number(vm, argument, EXPECTED)?;
        return number.try_into().map_err(|_| error!(OverflowError, "%c arg not in range(256)"));
    };
    match &*subject {
        [byte] => Ok(*byte),
        bytes => {
            Err(error!(TypeError, "%c requires {EXPECTED}, not a {} object of length {}", subject.kind(), bytes.len()))
        }
    }
}

fn bytes_of<'a>(vm: &mut Vm, argument: ValueRef<'a>) -> PyResult<BytesLike<'a>> {
    if let Some(subject) = crate::core::types::bytes::Subject::of(vm, argument) {
        return Ok(subject.bytes);
    }
    if let Some(bytes) = Bytes::from_special_method(vm, argument)? {
        return Ok(bytes.into());
    }
    vm.try_gathered_bytes(argument)?.ok_or_else(|| {
        let class = argument.type_name();
        error!(TypeError, "%b requires a bytes-like object, or an object that implements __bytes__, not '{class}'")
    })
}
