//! The three errors of codecs. A program can set their attributes to anything, so every use checks them.
//!
//! Filling a slot takes the thread's token, which [`Str::to_str`] lacks. So an empty slot is read from `args`.

use std::ops::Range;

use super::*;
use crate::core::protocol::codec::escape_code_point;
use crate::core::types::int::IntRef;
use crate::core::types::str::StrBuilder;

const ENCODING: usize = 0;
const OBJECT: usize = 1;
const START: usize = 2;
const END: usize = 3;
const REASON: usize = 4;

/// A `UnicodeEncodeError` or `UnicodeDecodeError` about this part of `object`.
pub fn unicode_error(
    class: Ref<'_, Type>,
    encoding: &str,
    object: ValueRef<'_>,
    fault: Range<usize>,
    reason: &str,
) -> PyResult<Owned<Exception>> {
    let (start, end) = (int(fault.start as i64), int(fault.end as i64));
    Ok(Exception::allocate(
        class,
        Tuple::new([encoding.into_value()?, object.own(), start, end, reason.into_value()?])?,
    ))
}

/// The attributes of an instance of one of the three classes.
#[derive(Clone, Copy)]
pub struct UnicodeErrorParts<'a>(pub Ref<'a, Exception>);

impl<'a> FromValue<'a> for UnicodeErrorParts<'a> {
    fn from_value(vm: &mut Vm, obj: ValueRef<'a>, place: &crate::core::object::native::Place) -> PyResult<Self> {
        FromValue::from_value(vm, obj, place).map(UnicodeErrorParts)
    }
}

impl UnicodeErrorParts<'_> {
    fn get(self, thread: &Thread, part: usize) -> Option<Value> {
        let from_args = || self.0.payload().args.get(thread).filter(|args| args.len() == 5)?.payload().get(part);
        self.0.slot(thread, 1 + part).or_else(from_args).filter(|value| !value.is_none()).map(Ref::own)
    }

    fn set(self, thread: &mut Thread, part: usize, value: Option<ValueRef<'_>>) {
        self.0.edit_slots(thread, |slots| slots.replace(1 + part, value.map_or_else(none, Ref::own)));
    }

    fn position(self, thread: &Thread, part: usize) -> i64 {
        self.get(thread, part).and_then(|value| IntRef::of(value.view())?.to_i64()).unwrap_or(0)
    }

    fn set_position(self, vm: &mut Vm, part: usize, value: Option<ValueRef<'_>>) -> PyResult<()> {
        let value = value.ok_or_else(|| error!(TypeError, "can't delete numeric/char attribute"))?;
        IntRef::of(value).ok_or_else(|| error!(TypeError, "an integer is required"))?;
        let position = int(vm.to_integer(value, "ssize_t")?);
        self.set(vm, part, Some(position.view()));
        Ok(())
    }

    fn checked<T: Object>(self, thread: &Thread, part: usize, name: &str, expected: &str) -> PyResult<Owned<T>> {
        let value = self.get(thread, part);
        let value = value.ok_or_else(|| error!(TypeError, "UnicodeError '{name}' attribute is not set"))?;
        value.downcast().map_err(|_| error!(TypeError, "UnicodeError '{name}' attribute must be a {expected}"))
    }

    pub fn encoding(self, thread: &Thread) -> PyResult<Owned<Str>> {
        self.checked(thread, ENCODING, "encoding", "string")
    }

    pub fn text(self, thread: &Thread) -> PyResult<Owned<Str>> {
        self.checked(thread, OBJECT, "object", "string")
    }

    pub fn bytes(self, thread: &Thread) -> PyResult<Owned<Bytes>> {
        self.checked(thread, OBJECT, "object", "bytes")
    }

    /// The faulty part of an object of this length. It may end before it starts.
    pub fn range_within(self, thread: &Thread, len: usize) -> Range<usize> {
        let [start, end] = [START, END].map(|part| self.position(thread, part).max(0) as usize);
        start.min(len.saturating_sub(1))..end.max(1).min(len)
    }

    /// Makes the error tell of another fault in the same object.
    pub fn move_to(self, thread: &mut Thread, fault: Range<usize>, reason: &str) -> PyResult<()> {
        for (part, value) in
            [(START, fault.start.into_value()), (END, fault.end.into_value()), (REASON, reason.into_value())]
        {
            self.set(thread, part, Some(value?.view()));
        }
        Ok(())
    }

    /// `args` are the last of the five attributes.
    fn initialize(self, vm: &mut Vm, args: Args<'_>, count: usize, of_bytes: bool) -> PyResult<()> {
        Exception::initialize(self.0, vm, args)?;
        if args.values.len() != count {
            return Err(error!(TypeError, "function takes exactly {count} arguments ({} given)", args.values.len()));
        }
        let mut parts = [const { None }; 5];
        for ((part, &given), number) in (5 - count..).zip(args.values).zip(1..) {
            parts[part] = Some(match part {
                START | END => int(vm.to_integer(given, "ssize_t")?),
                OBJECT if of_bytes && given.downcast::<Bytes>().is_none() => (*vm.bytes_like(given)?).into_value()?,
                _ if part == OBJECT && of_bytes || given.downcast::<Str>().is_some() => given.own(),
                _ => {
                    let actual = if given.is_none() { "None".into() } else { given.type_name() };
                    return Err(error!(TypeError, "argument {number} must be str, not {actual}"));
                }
            });
        }
        parts.iter().enumerate().for_each(|(part, value)| self.set(vm, part, value.as_ref().map(Owned::view)));
        Ok(())
    }

    fn describe(self, vm: &mut Vm, verb: &str) -> PyResult<Owned<Str>> {
        if self.get(vm, OBJECT).is_none() {
            return Ok(Str::empty());
        }
        let mut out = StrBuilder::default();
        let reason = self.get(vm, REASON).unwrap_or_else(none);
        let reason = vm.str(reason.view())?;
        if verb != "translate" {
            let encoding = self.get(vm, ENCODING).unwrap_or_else(none);
            out.push(&format!("'{}' codec ", *vm.str(encoding.view())?))?;
        }
        out.push(&format!("can't {verb} "))?;
        let (start, end) = (self.position(vm, START), self.position(vm, END));
        let only = usize::try_from(start).ok().filter(|_| end.checked_sub(1) == Some(start));
        let several = |units| format!("{units} in position {start}-{}: ", end.wrapping_sub(1));
        if verb == "decode" {
            out.push(
                &match only.zip(Some(self.bytes(vm)?)).and_then(|(at, bytes)| bytes.as_bytes().get(at).copied()) {
                    Some(byte) => format!("byte {byte:#04x} in position {start}: "),
                    None => several("bytes"),
                },
            )?;
        } else if let Some(code) = only.zip(Some(self.text(vm)?)).and_then(|(at, text)| text.code_point_at(at)) {
            out.push("character '")?;
            escape_code_point(code, &mut out)?;
            out.push(&format!("' in position {start}: "))?;
        } else {
            out.push(&several("characters"))?;
        }
        out.push_str(&reason)?;
        out.finish()
    }
}

#[methods(ARGUMENTS)]
impl UnicodeError {
    #[getter]
    fn encoding(this: UnicodeErrorParts<'_>, vm: &Vm) -> Option<Value> {
        this.get(vm, ENCODING)
    }

    #[setter]
    fn set_encoding(this: UnicodeErrorParts<'_>, vm: &mut Vm, value: Option<ValueRef<'_>>) {
        this.set(vm, ENCODING, value);
    }

    #[getter]
    fn object(this: UnicodeErrorParts<'_>, vm: &Vm) -> Option<Value> {
        this.get(vm, OBJECT)
    }

    #[setter]
    fn set_object(this: UnicodeErrorParts<'_>, vm: &mut Vm, value: Option<ValueRef<'_>>) {
        this.set(vm, OBJECT, value);
    }

    #[getter]
    fn start(this: UnicodeErrorParts<'_>, vm: &Vm) -> i64 {
        this.position(vm, START)
    }

    #[setter]
    fn set_start(this: UnicodeErrorParts<'_>, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        this.set_position(vm, START, value)
    }

    #[getter]
    fn end(this: UnicodeErrorParts<'_>, vm: &Vm) -> i64 {
        this.position(vm, END)
    }

    #[setter]
    fn set_end(this: UnicodeErrorParts<'_>, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        this.set_position(vm, END, value)
    }

    #[getter]
    fn reason(this: UnicodeErrorParts<'_>, vm: &Vm) -> Option<Value> {
        this.get(vm, REASON)
    }

    #[setter]
    fn set_reason(this: UnicodeErrorParts<'_>, vm: &mut Vm, value: Option<ValueRef<'_>>) {
        this.set(vm, REASON, value);
    }
}

macro_rules! unicode_errors {
    ($($class:ident: $verb:literal, $arguments:literal;)*) => {$(
        #[methods(METHODS)]
        impl $class {
            fn __init__(this: UnicodeErrorParts<'_>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
                this.initialize(vm, args, $arguments, $verb == "decode")
            }

            fn __str__(this: UnicodeErrorParts<'_>, vm: &mut Vm) -> PyResult<Owned<Str>> {
                this.describe(vm, $verb)
            }
        }
    )*};
}

unicode_errors! {
    UnicodeEncodeError: "encode", 5;
    UnicodeDecodeError: "decode", 5;
    UnicodeTranslateError: "translate", 4;
}
