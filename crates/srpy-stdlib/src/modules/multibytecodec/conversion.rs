//! Runs a codec and an error handler in turn. Unlike the other codecs, these have a state, and may hold input back.

use std::ops::Range;

use srpy_cjk::{Codec, Fault, State};
use srpy_runtime::core::protocol::codec::Registry;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

/// How much is converted at a time, so that the room for its result can be reserved fallibly.
const PIECE: usize = 1 << 16;

pub(super) struct Conversion<'a> {
    pub codec: &'static Codec,
    pub errors: &'a str,
    pub state: State,
}

/// A `UnicodeEncodeError` about a string, or a `UnicodeDecodeError` about bytes.
pub(super) fn unicode_error(
    vm: &mut Vm,
    codec: &Codec,
    input: ValueRef<'_>,
    at: Range<usize>,
    reason: &'static str,
) -> PyErr {
    let class = if input.downcast::<Str>().is_some() {
        exc::UnicodeEncodeError::class()
    } else {
        exc::UnicodeDecodeError::class()
    };
    let (start, end) = (int(at.start as i64), int(at.end as i64));
    vm.raise(
        class,
        &[Str::intern_text(codec.name).any(), input, start.view(), end.view(), Str::intern_text(reason).any()],
    )
}

/// The part of an input of `len` that a fault at `start` covers, and the reason.
fn describe(fault: Fault, start: usize, len: usize) -> (Range<usize>, &'static str) {
    match fault {
        Fault::Incomplete => (start..len, "incomplete multibyte sequence"),
        Fault::Illegal(count) => (start..start + count, "illegal multibyte sequence"),
    }
}

impl Conversion<'_> {
    /// Returns the handler's replacement, and where to go on.
    fn ask(
        &self,
        vm: &mut Vm,
        input: ValueRef<'_>,
        len: usize,
        start: usize,
        fault: Fault,
    ) -> PyResult<(Value, usize)> {
        let ((at, reason), is_encoding) = (describe(fault, start, len), input.downcast::<Str>().is_some());
        let exception = unicode_error(vm, self.codec, input, at, reason);
        if self.errors == "strict" {
            return Err(exception);
        }
        let handler = Registry::error_handler(vm, Str::new(self.errors)?.view())?;
        let answer = vm.call(handler.view(), &[exception.0.any()])?;
        let fits = |value: ValueRef<'_>| {
            value.downcast::<Str>().is_some() || (is_encoding && value.downcast::<Bytes>().is_some())
        };
        if let Some(&[replacement, position]) =
            answer.view().downcast::<Tuple>().map(|answer| answer.payload().as_slice())
            && fits(replacement)
            && let Some(position) = vm.try_saturated_index(position)?
        {
            let position = if position < 0 { position + len as isize } else { position };
            let within = usize::try_from(position).ok().filter(|&position| position <= len);
            let outside = || error!(IndexError, "position {position} from error handler out of bounds");
            return Ok((replacement.own(), within.ok_or_else(outside)?));
        }
        Err(error!(
            TypeError,
            "{} error handler must return (str, int) tuple",
            if is_encoding { "encoding" } else { "decoding" }
        ))
    }

    /// Returns the text, and how many bytes it took.
    pub fn decode(&mut self, vm: &mut Vm, bytes: &[u8], is_final: bool) -> PyResult<(Owned<Str>, usize)> {
        let (mut out, mut piece, mut at) = (StrBuilder::default(), String::new(), 0);
        let mut object: Option<Owned<Bytes>> = None;
        while at < bytes.len() {
            let end = bytes.len().min(at + PIECE);
            piece.clear();
            let (taken, fault) = self.codec.decode(&mut self.state, &bytes[at..end], &mut piece);
            out.push(&piece)?;
            at += taken;
            match fault {
                Some(Fault::Incomplete) if end < bytes.len() => {}
                Some(Fault::Incomplete) if !is_final => break,
                Some(fault) if matches!(self.errors, "ignore" | "replace") => {
                    out.push(if self.errors == "replace" { "\u{fffd}" } else { "" })?;
                    at = describe(fault, at, bytes.len()).0.end;
                }
                Some(fault) => {
                    let input = object.take().map_or_else(|| Bytes::new(bytes), Ok)?;
                    let replacement;
                    (replacement, at) = self.ask(vm, object.insert(input).any(), bytes.len(), at, fault)?;
                    replacement.view().downcast::<Str>().map_or(Ok(()), |text| out.push_str(&text))?;
                }
                None => {}
            }
            vm.check_interrupts()?;
        }
        Ok((out.finish()?, at))
    }

    /// Returns how many characters it took.
    pub fn encode(&mut self, vm: &mut Vm, text: Ref<'_, Str>, is_final: bool, out: &mut Vec<u8>) -> PyResult<usize> {
        let (mut codes, mut at) = (Vec::new(), 0);
        codes.make_exact_room(text.len())?;
        codes.extend(text.code_points());
        while at < codes.len() {
            let end = codes.len().min(at + PIECE);
            out.make_room((end - at) * Codec::MAX_GROWTH)?;
            let (taken, fault) =
                self.codec.encode(&mut self.state, &codes[at..end], is_final && end == codes.len(), out);
            at += taken;
            match fault {
                Some(Fault::Incomplete) if end == codes.len() => break,
                Some(Fault::Illegal(count)) if matches!(self.errors, "ignore" | "replace") => {
                    if self.errors == "replace" {
                        self.codec.encode(&mut self.state, &['?'.into()], true, out);
                    }
                    at += count;
                }
                Some(fault @ Fault::Illegal(_)) => {
                    let replacement;
                    (replacement, at) = self.ask(vm, text.any(), codes.len(), at, fault)?;
                    self.append(vm, replacement.view(), out)?;
                }
                Some(Fault::Incomplete) | None => {}
            }
            vm.check_interrupts()?;
        }
        Ok(at)
    }

    fn append(&mut self, vm: &mut Vm, replacement: ValueRef<'_>, out: &mut Vec<u8>) -> PyResult<()> {
        if let Some(text) = replacement.downcast::<Str>() {
            let mut strict = Conversion { errors: "strict", ..*self };
            strict.encode(vm, text, true, out)?;
            self.state = strict.state;
        } else if let Some(bytes) = replacement.downcast::<Bytes>() {
            out.make_room(bytes.as_bytes().len())?;
            out.extend_from_slice(bytes.as_bytes());
        }
        Ok(())
    }
}
