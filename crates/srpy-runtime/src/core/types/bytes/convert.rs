//! Making bytes of other values, and hexadecimal text of bytes.

use super::{Subject, try_to_vec};
use crate::base::text::utf8::count_characters;
use crate::base::text::{hex_pair, hex_value};
use crate::core::object::native::Place;
use crate::core::types::int::IntRef;
use crate::core::types::str::CodecName;
use crate::prelude::*;

/// An argument that is an integer in `range(256)`.
#[derive(Clone, Copy)]
pub struct Byte(pub u8);

impl Byte {
    #[inline]
    pub fn of(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<u8> {
        Byte::checked(vm, object, "byte")
    }

    #[inline]
    fn checked(vm: &mut Vm, object: ValueRef<'_>, noun: &str) -> PyResult<u8> {
        let value = match object.as_int() {
            Some(value) => value,
            None => IntRef::of_index(&vm.index(object)?).saturated(),
        };
        value.try_into().map_err(|_| error!(ValueError, "{noun} must be in range(0, 256)"))
    }
}

impl FromValue<'_> for Byte {
    #[inline]
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        Byte::of(vm, obj).map(Byte)
    }
}

/// The integers of an iterable. `noun` starts the error for one that is out of range.
pub(crate) fn from_iterable(vm: &mut Vm, iterable: ValueRef<'_>, noun: &str) -> PyResult<Vec<u8>> {
    let (mut items, mut bytes) = (vm.iterate(iterable)?, Vec::new());
    bytes.make_room(vm.length_hint(iterable)?.unwrap_or(0))?;
    while let Some(item) = items.next(vm)? {
        bytes.make_room(1)?;
        bytes.push(Byte::checked(vm, item.view(), noun)?);
    }
    Ok(bytes)
}

/// What the arguments of `bytes()` or `bytearray()` come to.
pub(crate) enum Source<'a> {
    Zeros(usize),
    Buffer(BytesLike<'a>),
    Items(Vec<u8>),
    Encoded(Owned<Bytes>),
}

impl<'a> Source<'a> {
    pub fn of(
        vm: &mut Vm,
        class: &str,
        source: Option<ValueRef<'a>>,
        [encoding, errors]: [Option<CodecName<'_>>; 2],
    ) -> PyResult<Source<'a>> {
        match (source.and_then(Ref::downcast::<Str>), encoding, errors) {
            (Some(text), Some(encoding), _) => {
                return vm.encode_with(text, encoding.0, errors.map(|errors| errors.0)).map(Source::Encoded);
            }
            (Some(_), None, _) => return Err(error!(TypeError, "string argument without an encoding")),
            (None, Some(_), _) => return Err(error!(TypeError, "encoding without a string argument")),
            (None, None, Some(_)) => return Err(error!(TypeError, "errors without a string argument")),
            (None, None, None) => {}
        }
        let Some(source) = source else { return Ok(Source::Zeros(0)) };
        let Some(count) = vm.try_index(source).catch::<exc::TypeError>(vm)?.flatten() else {
            return Source::of_contents(vm, class, source);
        };
        match IntRef::of_index(&count).to_i64().map(usize::try_from) {
            Some(Ok(count)) => Ok(Source::Zeros(count)),
            Some(Err(_)) => Err(error!(ValueError, "negative count")),
            None => Err(error!(OverflowError, "cannot fit '{}' into an index-sized integer", source.type_name())),
        }
    }

    /// A buffer, or an iterable of integers.
    fn of_contents(vm: &mut Vm, class: &str, source: ValueRef<'a>) -> PyResult<Source<'a>> {
        if let Some(bytes) = vm.try_gathered_bytes(source)? {
            return Ok(Source::Buffer(bytes));
        }
        if source.downcast::<Str>().is_some() || !vm.is_iterable(source) {
            return Err(error!(TypeError, "cannot convert '{}' object to {class}", source.type_name()));
        }
        from_iterable(vm, source, if class == "bytes" { class } else { "byte" }).map(Source::Items)
    }

    pub fn into_bytes(self) -> PyResult<Owned<Bytes>> {
        match self {
            Source::Zeros(len) => Bytes::build(len, |_| {}),
            Source::Buffer(bytes) => Bytes::new(&bytes),
            Source::Items(bytes) => Bytes::new(&bytes),
            Source::Encoded(bytes) => Ok(bytes),
        }
    }

    pub fn into_vec(self) -> PyResult<Vec<u8>> {
        match self {
            Source::Zeros(len) => {
                let mut zeros = Vec::new();
                Ok(crate::base::text::BytesExt::try_repeat(&mut zeros, &[0], len).map(|()| zeros)?)
            }
            Source::Buffer(bytes) => try_to_vec(&bytes),
            Source::Items(bytes) => Ok(bytes),
            Source::Encoded(bytes) => try_to_vec(bytes.as_bytes()),
        }
    }
}

impl Bytes {
    /// What `object.__bytes__()` returns, if there is such a method.
    pub fn from_special_method(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Option<Owned<Bytes>>> {
        let wrong =
            |other: Value| error!(TypeError, "__bytes__ returned non-bytes (type {})", other.view().type_name());
        vm.call_special(name!("__bytes__"), &[object])?.map(|bytes| bytes.downcast().map_err(wrong)).transpose()
    }

    /// `bytes(object)`, except that an integer is refused.
    pub fn convert(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Owned<Bytes>> {
        Bytes::from_special_method(vm, object)?
            .map_or_else(|| Source::of_contents(vm, "bytes", object)?.into_bytes(), Ok)
    }
}

/// `bytes.fromhex(source)`
pub(crate) fn from_hex(vm: &mut Vm, source: ValueRef<'_>) -> PyResult<Vec<u8>> {
    let not_hex = |position| error!(ValueError, "non-hexadecimal number found in fromhex() arg at position {position}");
    let digits = match source.downcast::<Str>() {
        Some(text) => match text.as_bytes().iter().position(|byte| !byte.is_ascii()) {
            Some(position) => return Err(not_hex(count_characters(&text.as_bytes()[..position]))),
            None => text.payload().as_bytes().into(),
        },
        None => vm.try_bytes_like(source)?.ok_or_else(|| {
            error!(TypeError, "fromhex() argument must be str or bytes-like, not {}", source.type_name())
        })?,
    };
    let (mut bytes, mut rest) = (Vec::new(), digits.iter().copied().enumerate());
    bytes.make_exact_room(digits.len() / 2)?;
    while let Some((position, high)) = rest.find(|&(_, byte)| !Subject::is_space(byte)) {
        let high = hex_value(high).ok_or_else(|| not_hex(position))?;
        let odd = || error!(ValueError, "fromhex() arg must contain an even number of hexadecimal digits");
        let (position, low) = rest.next().ok_or_else(odd)?;
        bytes.push(high << 4 | hex_value(low).ok_or_else(|| not_hex(position))?);
    }
    Ok(bytes)
}

/// The digits of `bytes`, with `separator` between groups that are counted from the end unless `group` is negative.
pub fn hex(vm: &mut Vm, bytes: &[u8], separator: Option<ValueRef<'_>>, group: i32) -> PyResult<Vec<u8>> {
    let separator = separator.map(|separator| hex_separator(vm, separator)).transpose()?.filter(|_| group != 0);
    let (mut digits, size) = (Vec::new(), group.unsigned_abs() as usize);
    digits.make_exact_room(bytes.len() * if separator.is_some() { 3 } else { 2 })?;
    for (index, &byte) in bytes.iter().enumerate() {
        if let Some(separator) = separator
            && index > 0
            && (if group < 0 { index } else { bytes.len() - index }) % size == 0
        {
            digits.push(separator);
        }
        digits.extend(hex_pair(byte));
    }
    Ok(digits)
}

fn hex_separator(vm: &mut Vm, separator: ValueRef<'_>) -> PyResult<u8> {
    if vm.len(separator)? != 1 {
        return Err(error!(ValueError, "sep must be length 1."));
    }
    let bytes = match (separator.downcast::<Str>(), separator.downcast::<Bytes>()) {
        (Some(text), _) => text.payload().as_bytes(),
        (_, Some(bytes)) => bytes.payload().as_bytes(),
        _ => return Err(error!(TypeError, "sep must be str or bytes.")),
    };
    bytes.first().copied().filter(u8::is_ascii).ok_or_else(|| error!(ValueError, "sep must be ASCII."))
}
