//! The loops that run a codec and its error handler in turn.

use std::ops::Range;

use super::Registry;
use super::handlers::{Replacement, Standard};
use crate::base::text::BytesExt;
use crate::base::text::utf8::count_characters;
use crate::core::types::exception::{UnicodeErrorParts, unicode_error};
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

/// The exception of one conversion. It is made once, and changed for each later fault.
struct Report<'a> {
    class: Ref<'static, Type>,
    encoding: &'a str,
    errors: &'a str,
    exception: Option<Owned<Exception>>,
}

impl Report<'_> {
    fn describe(
        &mut self,
        vm: &mut Vm,
        object: impl FnOnce() -> PyResult,
        fault: Range<usize>,
        reason: &str,
    ) -> PyResult<Owned<Exception>> {
        if let Some(exception) = &self.exception {
            UnicodeErrorParts(exception.view()).move_to(vm, fault, reason)?;
            return Ok(exception.clone());
        }
        Ok(self.exception.insert(unicode_error(self.class, self.encoding, object()?.view(), fault, reason)?).clone())
    }

    /// The replacement and the position that the handler returns. `expected` describes them.
    fn ask(&self, vm: &mut Vm, exception: ValueRef<'_>, expected: &str) -> PyResult<(Value, isize)> {
        let handler = Registry::error_handler(vm, Str::new(self.errors)?.view())?;
        let answer = vm.call(handler.view(), &[exception])?;
        let is_replacement = |value: ValueRef<'_>| {
            value.downcast::<Str>().is_some()
                || value.downcast::<Bytes>().is_some() && self.class.is(exc::UnicodeEncodeError::class())
        };
        match answer.view().downcast::<Tuple>().map(|answer| answer.payload().as_slice()) {
            Some(&[replacement, position]) if is_replacement(replacement) => {
                Ok((replacement.own(), vm.to_integer(position, "ssize_t")?))
            }
            _ => Err(error!(TypeError, "{expected}")),
        }
    }
}

fn resume_position(position: isize, len: usize) -> PyResult<usize> {
    let position = if position < 0 { position + len as isize } else { position };
    let within = usize::try_from(position).ok().filter(|&position| position <= len);
    within.ok_or_else(|| error!(IndexError, "position {position} from error handler out of bounds"))
}

/// Why a decoding function stopped.
pub enum Scan {
    /// It has taken all that it can, up to this position.
    Done(usize),
    /// These bytes are wrong, for this reason.
    Fault(Range<usize>, &'static str),
}

/// Decodes the bytes from a position on.
pub type DecodeFn<'a> = dyn FnMut(&mut Vm, &[u8], usize, &mut StrBuilder) -> PyResult<Scan> + 'a;

pub struct Decoder<'a> {
    pub encoding: &'a str,
    pub errors: &'a str,
}

impl Decoder<'_> {
    /// The text of the bytes from `start` on, and where it ended.
    pub fn run(
        self,
        vm: &mut Vm,
        bytes: &[u8],
        mut start: usize,
        scan: &mut DecodeFn<'_>,
    ) -> PyResult<(Owned<Str>, usize)> {
        let Decoder { encoding, errors } = self;
        let mut report = Report { class: exc::UnicodeDecodeError::class(), encoding, errors, exception: None };
        let (mut input, mut out, standard) = (BytesLike::from(bytes), StrBuilder::default(), Standard::named(errors));
        loop {
            let (fault, reason) = match scan(vm, &input, start, &mut out)? {
                // A handler may have changed the length, and the caller knows only its own bytes.
                Scan::Done(end) => return Ok((out.finish()?, bytes.len().saturating_sub(input.len() - end))),
                Scan::Fault(fault, reason) => (fault, reason),
            };
            if let Some(standard) = standard
                && let Some(taken) = standard.replace_bytes(&input[fault.clone()], &mut out)?
            {
                start = fault.start + taken;
                continue;
            }
            let exception = report.describe(vm, || (*input).into_value(), fault, reason)?;
            if errors == "strict" {
                return Err(PyErr(exception));
            }
            let (text, position) =
                report.ask(vm, exception.any(), "decoding error handler must return (str, int) tuple")?;
            // The handler may have put other bytes in the exception.
            input = UnicodeErrorParts(exception.view()).bytes(vm)?.into();
            start = resume_position(position, input.len())?;
            text.view().downcast::<Str>().map_or(Ok(()), |text| out.push_str(&text))?;
        }
    }
}

/// Encodes text that is in a string's own encoding, up to the first bytes of it that it cannot, and returns those.
pub type EncodeFn<'a> = dyn FnMut(&mut Vm, &[u8], &mut Vec<u8>) -> PyResult<Option<Range<usize>>> + 'a;

pub struct Encoder<'a> {
    pub encoding: &'a str,
    /// Why a character cannot be encoded.
    pub reason: &'a str,
    pub errors: &'a str,
    /// Bytes from a handler must come in multiples of this.
    pub unit: usize,
    /// Text from a handler must be ASCII.
    pub takes_only_ascii: bool,
}

impl<'a> Encoder<'a> {
    pub fn new(encoding: &'a str, reason: &'a str, errors: &'a str) -> Encoder<'a> {
        Encoder { encoding, reason, errors, unit: 1, takes_only_ascii: false }
    }

    /// The bytes of `out`, followed by those of `text`.
    pub fn run(
        self,
        vm: &mut Vm,
        text: Ref<'_, Str>,
        mut out: Vec<u8>,
        scan: &mut EncodeFn<'_>,
    ) -> PyResult<Owned<Bytes>> {
        let Encoder { encoding, reason, errors, .. } = self;
        let mut report = Report { class: exc::UnicodeEncodeError::class(), encoding, errors, exception: None };
        let (mut position, standard) = (0, Standard::named(errors));
        loop {
            let rest = text.substring(position..text.len());
            let Some(fault) = scan(vm, rest, &mut out)? else { return Bytes::new(&out) };
            let (start, run) = (position + count_characters(&rest[..fault.start]), &rest[fault]);
            let run = standard.map_or(run, |standard| standard.first_part(run));
            position = start + count_characters(run);
            if let Some(standard) = standard
                && let Some(replacement) = standard.replace_text(run)?
                && self.append(vm, &replacement, &mut out, scan)?
            {
                continue;
            }
            let exception = report.describe(vm, || text.into_value(), start..position, reason)?;
            if errors == "strict" {
                return Err(PyErr(exception));
            }
            let (replacement, next) =
                report.ask(vm, exception.any(), "encoding error handler must return (str/bytes, int) tuple")?;
            let next = resume_position(next, text.len())?;
            let replacement = match replacement.downcast() {
                Ok(text) => Replacement::Text(text),
                Err(bytes) => Replacement::Bytes(bytes.downcast().unwrap_or_else(|_| Bytes::empty())),
            };
            if !self.append(vm, &replacement, &mut out, scan)? {
                return Err(PyErr(report.describe(vm, || text.into_value(), start..position, reason)?));
            }
            position = next;
        }
    }

    /// Returns whether the replacement can be encoded.
    fn append(
        &self,
        vm: &mut Vm,
        replacement: &Replacement,
        out: &mut Vec<u8>,
        scan: &mut EncodeFn<'_>,
    ) -> PyResult<bool> {
        match replacement {
            Replacement::Bytes(bytes) if bytes.as_bytes().len() % self.unit != 0 => Ok(false),
            Replacement::Bytes(bytes) => Ok(out.try_extend(bytes.as_bytes()).map(|()| true)?),
            Replacement::Text(text) if self.takes_only_ascii && !text.is_ascii() => Ok(false),
            Replacement::Text(text) => Ok(scan(vm, text.as_bytes(), out)?.is_none()),
        }
    }
}
