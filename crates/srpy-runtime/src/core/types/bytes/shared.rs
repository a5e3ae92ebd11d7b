//! The methods that `bytes` and `bytearray` have in common, apart from those that search.

use std::ops::Deref;

use super::hex;
use crate::base::text::split::Side;
use crate::base::text::{Case, Units, choose_quote, escape_byte, is_title_case, layout, write_joined};
use crate::core::object::native::Place;
use crate::core::protocol::format::percent;
use crate::core::protocol::ordering_satisfies;
use crate::core::types::bytearray::{ByteArray, Pin};
use crate::core::types::str::{CodecName, StrBuilder};
use crate::core::types::text::with_joined_items;
use crate::prelude::*;

/// A `bytes` or a `bytearray`, whose methods give results of its own kind.
pub struct Subject<'a> {
    object: ValueRef<'a>,
    pub bytes: BytesLike<'a>,
    /// Converting an argument may run Python, which must not resize the array that is being read.
    pin: Option<Pin>,
}

impl Deref for Subject<'_> {
    type Target = [u8];
    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl<'a> FromValue<'a> for Subject<'a> {
    #[inline]
    fn from_value(vm: &mut Vm, obj: ValueRef<'a>, place: &Place) -> PyResult<Self> {
        Subject::of(vm, obj).ok_or_else(|| place.wrong_type("bytes", obj))
    }
}

impl<'a> Subject<'a> {
    #[inline]
    pub fn of(thread: &mut Thread, object: ValueRef<'a>) -> Option<Subject<'a>> {
        let bytes = match object.downcast::<Bytes>() {
            Some(bytes) => bytes.payload().as_bytes().into(),
            None => object.downcast::<ByteArray>()?.snapshot(thread).into(),
        };
        Some(Subject { object, bytes, pin: None })
    }

    /// For a method that goes on to convert `argument`. A needless pin would make other threads' appends fail.
    #[inline]
    pub(super) fn pinned(mut self, thread: &mut Thread, argument: ValueRef<'_>) -> Self {
        // An instance of a class that is written in Python always has slots.
        let may_run_python = || match argument.downcast::<Tuple>() {
            Some(items) => items.iter().any(|item| item.slot_count() > 0),
            None => argument.slot_count() > 0,
        };
        self.pin = self.object.downcast::<ByteArray>().filter(|_| may_run_python()).map(|array| array.pin(thread));
        self
    }

    fn is_mutable(&self) -> bool {
        self.object.downcast::<Bytes>().is_none()
    }

    pub fn kind(&self) -> &'static str {
        if self.is_mutable() { "bytearray" } else { "bytes" }
    }

    pub(super) fn is_space(byte: u8) -> bool {
        matches!(byte, b' ' | b'\t'..=b'\r')
    }

    /// An object of these bytes.
    pub(super) fn make(&self, bytes: &[u8]) -> PyResult {
        match self.object.downcast_slotless::<Bytes>() {
            Some(this) if std::ptr::eq(this.as_bytes(), bytes) => this.into_value(),
            _ if self.is_mutable() => ByteArray::new(bytes).into_value(),
            _ => bytes.into_value(),
        }
    }

    /// An object of `new`, or else of the same bytes.
    pub(super) fn changed(&self, new: Option<Vec<u8>>) -> PyResult {
        match new {
            Some(new) if self.is_mutable() => ByteArray::from_vec(new).into_value(),
            new => self.make(new.as_deref().unwrap_or(self)),
        }
    }

    /// An object of `len` bytes, which `fill` writes.
    pub(crate) fn build(&self, len: usize, fill: &mut dyn FnMut(&mut [u8])) -> PyResult {
        if !self.is_mutable() {
            return Bytes::build(len, fill).into_value();
        }
        let mut bytes = super::Source::Zeros(len).into_vec()?;
        fill(&mut bytes);
        ByteArray::from_vec(bytes).into_value()
    }

    fn in_case(&self, case: Case) -> PyResult {
        self.build(self.len(), &mut |to| {
            to.copy_from_slice(self);
            case.apply_to_ascii(to);
        })
    }

    fn consists_of(&self, is_member: impl Fn(&u8) -> bool) -> bool {
        !self.is_empty() && self.iter().all(is_member)
    }

    fn pad(&self, vm: &mut Vm, method: &str, width: isize, fill: Option<ValueRef<'_>>, side: Side) -> PyResult {
        const EXPECTED: &str = "argument 2 must be a byte string of length 1";
        let fill = match fill.map(|fill| Subject::of(vm, fill).ok_or(fill)) {
            None => b' ',
            Some(Ok(fill)) if fill.len() == 1 => fill[0],
            Some(Ok(fill)) => {
                let (kind, len) = (fill.kind(), fill.len());
                return Err(error!(TypeError, "{method}(): {EXPECTED}, not a {kind} object of length {len}"));
            }
            Some(Err(other)) => return Err(error!(TypeError, "{method}() {EXPECTED}, not {}", other.type_name())),
        };
        self.changed(layout::pad(Units::Bytes, self, width, &[fill], side)?)
    }
}

/// Writes `b'…'`. A `'` is escaped even between double quotes if `always_escapes_quote`.
pub(crate) fn write_literal(out: &mut StrBuilder, bytes: &[u8], always_escapes_quote: bool) -> PyResult<()> {
    let quote = choose_quote(bytes);
    out.push_encoded(&[b'b', quote])?;
    bytes
        .iter()
        .try_for_each(|&byte| escape_byte(byte, if always_escapes_quote { b'\'' } else { quote }, &mut out.0))?;
    out.push_encoded(&[quote])
}

fn compare(vm: &mut Vm, op: CompareOp, this: Subject<'_>, other: ValueRef<'_>) -> PyResult {
    let bytes = match other.downcast::<Bytes>() {
        Some(other) => Some(other.payload().as_bytes().into()),
        None if this.is_mutable() => vm.try_bytes_like(other).ok().flatten(),
        None => None,
    };
    if let Some(bytes) = bytes {
        return Ok(boolean(ordering_satisfies((*this).cmp(&bytes), op)));
    }
    let mistaken = match other.downcast::<Str>() {
        Some(_) => Some("string"),
        None => crate::core::types::int::IntRef::of(other).filter(|_| !this.is_mutable()).map(|_| "int"),
    };
    if let Some(mistaken) = mistaken.filter(|_| matches!(op, CompareOp::Equal | CompareOp::NotEqual)) {
        Shared::warn(vm, format_args!("Comparison between {} and {mistaken}", this.kind()))?;
    }
    Ok(not_implemented())
}

pub(crate) struct Shared;

impl Shared {
    /// Issues a `BytesWarning` if the flag `-b` asks for them.
    fn warn(vm: &mut Vm, message: std::fmt::Arguments<'_>) -> PyResult<()> {
        if vm.has_flag(name!("bytes_warning"))? {
            vm.warn(exc::BytesWarning::class(), &message.to_string())
        } else {
            Ok(())
        }
    }
}

comparisons!(Shared, Subject<'_>, compare);

#[methods(METHODS)]
impl Shared {
    fn __str__(this: Subject<'_>, vm: &mut Vm) -> PyResult {
        Shared::warn(vm, format_args!("str() on a {} instance", this.kind()))?;
        let class = if this.is_mutable() { ByteArray::class() } else { Bytes::class() };
        vm.call_method(class.any(), name!("__repr__"), &[this.object])
    }

    fn __add__(this: Subject<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        match vm.try_bytes_like(other).catch::<exc::BufferError>(vm)?.flatten() {
            None => vm.refuse_operand(BinaryOp::Add, this.object, other),
            Some(bytes) if bytes.is_empty() => this.make(&this),
            Some(_) if this.is_empty() && !this.is_mutable() && other.downcast_slotless::<Bytes>().is_some() => {
                Ok(other.own())
            }
            Some(bytes) => this.build(this.len() + bytes.len(), &mut |to| super::copy_parts(&[&this, &bytes], to)),
        }
    }

    #[name = "__mul__"]
    #[name = "__rmul__"]
    fn multiply(this: Subject<'_>, vm: &mut Vm, times: ValueRef<'_>) -> PyResult {
        let len = match crate::core::types::sequence::repeat_count(vm, times)? {
            None => return vm.refuse_operand(BinaryOp::Multiply, this.object, times),
            Some(1) => return this.make(&this),
            Some(times) if this.is_mutable() => this.len().saturating_mul(times),
            Some(times) => crate::core::types::text::repeated_len(this.len(), times, "bytes are")?,
        };
        this.build(len, &mut |to| crate::base::text::fill_repeating(to, &this))
    }

    fn __mod__(this: Subject<'_>, vm: &mut Vm, arguments: ValueRef<'_>) -> PyResult {
        let this = this.pinned(vm, arguments);
        this.changed(Some(percent::format(vm, Units::Bytes, &this, arguments)?.0))
    }

    fn __rmod__(this: Subject<'_>, vm: &mut Vm, template: ValueRef<'_>) -> PyResult {
        let template = Subject::of(vm, template).filter(|template| template.kind() == this.kind());
        template.map_or_else(|| Ok(not_implemented()), |template| Shared::__mod__(template, vm, this.object))
    }

    /// Return the text that the bytes stand for in an encoding. errors names the handler of invalid ones.
    fn decode(
        this: Subject<'_>,
        vm: &mut Vm,
        #[named]
        #[default(CodecName::UTF_8)]
        encoding: CodecName<'_>,
        #[named] errors: Option<CodecName<'_>>,
    ) -> PyResult<Owned<Str>> {
        vm.decode_with(&this, encoding.0, errors.map(|errors| errors.0))
    }

    /// Return two hexadecimal digits for each byte, with sep after every bytes_per_sep bytes from the end.
    ///
    /// >>> b'abc'.hex(':', 2)
    /// '61:6263'
    fn hex(
        this: Subject<'_>,
        vm: &mut Vm,
        #[named] sep: Option<ValueRef<'_>>,
        #[named]
        #[default(1)]
        bytes_per_sep: i32,
    ) -> PyResult<Owned<Str>> {
        let this = this.pinned(vm, sep.unwrap_or(Ref::none()));
        Str::from_ascii(&hex(vm, &this, sep, bytes_per_sep)?)
    }

    /// Return the bytes-like objects of an iterable, with these bytes between them.
    fn join(this: Subject<'_>, vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult {
        let _pin = this.object.downcast::<ByteArray>().map(|separator| separator.pin(vm));
        with_joined_items(vm, iterable, |vm, items| {
            if let ([only], false) = (items, this.is_mutable())
                && only.downcast_slotless::<Bytes>().is_some()
            {
                return Ok(only.own());
            }
            let (mut parts, mut len) = (Vec::new(), this.len().saturating_mul(items.len().saturating_sub(1)));
            parts.make_exact_room(items.len())?;
            for (index, &item) in items.iter().enumerate() {
                let part = vm.try_bytes_like(item).catch::<exc::BufferError>(vm)?.flatten().ok_or_else(|| {
                    error!(TypeError, "sequence item {index}: expected a bytes-like object, {} found", item.type_name())
                })?;
                len = len.saturating_add(part.len());
                parts.push(part);
            }
            this.build(len, &mut |to| write_joined(to, &this, parts.iter().map(|part| &**part)))
        })
    }

    /// Return the bytes that are not in delete, each mapped through a table of 256 unless that is None.
    fn translate(
        this: Subject<'_>,
        vm: &mut Vm,
        table: ValueRef<'_>,
        #[named] delete: Option<ValueRef<'_>>,
    ) -> PyResult {
        let table: [u8; 256] = match table.is_none() {
            true => std::array::from_fn(|byte| byte as u8),
            false => (*vm.bytes_like(table)?)
                .try_into()
                .map_err(|_| error!(ValueError, "translation table must be 256 characters long"))?,
        };
        let mut translated = super::try_to_vec(&this)?;
        if let Some(delete) = delete {
            let mut is_kept = [true; 256];
            vm.bytes_like(delete)?.iter().for_each(|&byte| is_kept[usize::from(byte)] = false);
            translated.retain(|&byte| is_kept[usize::from(byte)]);
        }
        translated.iter_mut().for_each(|byte| *byte = table[usize::from(*byte)]);
        this.changed(Some(translated).filter(|translated| **translated != *this))
    }

    /// Return a table for translate() that maps each byte of frm to the byte of to at the same place.
    #[staticmethod]
    fn maketrans(frm: BytesLike<'_>, to: BytesLike<'_>) -> PyResult<Owned<Bytes>> {
        if frm.len() != to.len() {
            return Err(error!(ValueError, "maketrans arguments must have same length"));
        }
        let mut table: [u8; 256] = std::array::from_fn(|byte| byte as u8);
        frm.iter().zip(&*to).for_each(|(&from, &to)| table[usize::from(from)] = to);
        Bytes::new(&table)
    }

    /// Return the bytes, padded on both sides to a width.
    fn center(this: Subject<'_>, vm: &mut Vm, width: isize, fillchar: Option<ValueRef<'_>>) -> PyResult {
        this.pad(vm, "center", width, fillchar, Side::Both)
    }

    /// Return the bytes, padded on the right to a width.
    fn ljust(this: Subject<'_>, vm: &mut Vm, width: isize, fillchar: Option<ValueRef<'_>>) -> PyResult {
        this.pad(vm, "ljust", width, fillchar, Side::Right)
    }

    /// Return the bytes, padded on the left to a width.
    fn rjust(this: Subject<'_>, vm: &mut Vm, width: isize, fillchar: Option<ValueRef<'_>>) -> PyResult {
        this.pad(vm, "rjust", width, fillchar, Side::Left)
    }

    /// Return the bytes, padded to a width with ASCII zeros after any sign.
    fn zfill(this: Subject<'_>, width: isize) -> PyResult {
        this.changed(layout::pad_with_zeros(Units::Bytes, &this, width)?)
    }

    /// Return the bytes with each tab turned into spaces up to the next tab stop.
    fn expandtabs(
        this: Subject<'_>,
        #[named]
        #[default(8)]
        tabsize: i32,
    ) -> PyResult {
        this.changed(layout::expand_tabs(Units::Bytes, &this, tabsize)?)
    }

    /// Return the bytes with ASCII letters in lower case.
    fn lower(this: Subject<'_>) -> PyResult {
        this.in_case(Case::Lower)
    }

    /// Return the bytes with ASCII letters in upper case.
    fn upper(this: Subject<'_>) -> PyResult {
        this.in_case(Case::Upper)
    }

    /// Return the bytes with the case of ASCII letters exchanged.
    fn swapcase(this: Subject<'_>) -> PyResult {
        this.in_case(Case::Swapped)
    }

    /// Return the bytes with the first in upper case, and the others in lower case.
    fn capitalize(this: Subject<'_>) -> PyResult {
        this.in_case(Case::Capitalized)
    }

    /// Return the bytes with each word of ASCII letters capitalized.
    fn title(this: Subject<'_>) -> PyResult {
        this.in_case(Case::Title)
    }

    /// Return whether there are ASCII letters, and all are in lower case.
    fn islower(this: Subject<'_>) -> bool {
        this.iter().any(u8::is_ascii_lowercase) && !this.iter().any(u8::is_ascii_uppercase)
    }

    /// Return whether there are ASCII letters, and all are in upper case.
    fn isupper(this: Subject<'_>) -> bool {
        this.iter().any(u8::is_ascii_uppercase) && !this.iter().any(u8::is_ascii_lowercase)
    }

    /// Return whether there are words of ASCII letters, and each is capitalized.
    fn istitle(this: Subject<'_>) -> bool {
        is_title_case(this.iter().map(|byte| byte.is_ascii_alphabetic().then(|| byte.is_ascii_uppercase())))
    }

    /// Return whether there are bytes, and all are ASCII letters.
    fn isalpha(this: Subject<'_>) -> bool {
        this.consists_of(u8::is_ascii_alphabetic)
    }

    /// Return whether there are bytes, and all are ASCII letters or digits.
    fn isalnum(this: Subject<'_>) -> bool {
        this.consists_of(u8::is_ascii_alphanumeric)
    }

    /// Return whether there are bytes, and all are ASCII digits.
    fn isdigit(this: Subject<'_>) -> bool {
        this.consists_of(u8::is_ascii_digit)
    }

    /// Return whether there are bytes, and all are ASCII white space.
    fn isspace(this: Subject<'_>) -> bool {
        this.consists_of(|&byte| Subject::is_space(byte))
    }

    /// Return whether every byte is below 128.
    fn isascii(this: Subject<'_>) -> bool {
        this.is_ascii()
    }
}
