//! The ends of lines in text, and `IncrementalNewlineDecoder`.

use std::borrow::Cow;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};

use memchr::{memchr, memchr_iter, memchr2, memmem};
use srpy_runtime::base::text::utf8::starts_character;
use srpy_runtime::prelude::*;

use super::append;

/// The `newline` argument of a stream of text.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Newline {
    /// `None`: any end of a line is read as `\n`.
    Translated,
    /// `""`: any end of a line is read as it is.
    Any,
    #[default]
    Lf,
    Cr,
    CrLf,
}

impl Newline {
    pub fn parse(newline: Option<&str>) -> PyResult<Newline> {
        let all = [Newline::Translated, Newline::Any, Newline::Lf, Newline::Cr, Newline::CrLf];
        let found = all.into_iter().find(|known| known.spelling() == newline);
        found.ok_or_else(|| error!(ValueError, "illegal newline value: {}", newline.unwrap_or_default()))
    }

    pub fn spelling(self) -> Option<&'static str> {
        match self {
            Newline::Translated => None,
            Newline::Any => Some(""),
            Newline::Lf => Some("\n"),
            Newline::Cr => Some("\r"),
            Newline::CrLf => Some("\r\n"),
        }
    }

    pub fn is_universal(self) -> bool {
        matches!(self, Newline::Translated | Newline::Any)
    }

    /// Whether `\n` is written as something else.
    #[inline]
    pub fn changes_output(self) -> bool {
        matches!(self, Newline::Cr | Newline::CrLf)
    }

    /// `text` as it is to be written.
    pub fn for_output(self, text: &[u8]) -> PyResult<Cow<'_, [u8]>> {
        let Some(end) = self.spelling().filter(|_| self.changes_output()) else { return Ok(text.into()) };
        let mut changed = Vec::new();
        for (index, line) in text.split(|&byte| byte == b'\n').enumerate() {
            append(&mut changed, if index == 0 { b"" } else { end.as_bytes() })?;
            append(&mut changed, line)?;
        }
        Ok(changed.into())
    }

    /// The length in bytes of the first line, if it ends.
    #[inline]
    pub fn line_length(self, text: &[u8]) -> Option<usize> {
        match self {
            Newline::Translated | Newline::Lf => memchr(b'\n', text).map(|end| end + 1),
            Newline::Cr => memchr(b'\r', text).map(|end| end + 1),
            Newline::CrLf => memmem::find(text, b"\r\n").map(|end| end + 2),
            Newline::Any => {
                memchr2(b'\n', b'\r', text).map(|end| end + 1 + usize::from(text[end..].starts_with(b"\r\n")))
            }
        }
    }
}

/// The length in bytes of the first `count` characters, if there are so many.
#[inline]
pub fn length_of_characters(text: &[u8], count: usize) -> Option<usize> {
    if text.get(..count)?.is_ascii() {
        return Some(count);
    }
    (0..=text.len()).filter(|&offset| text.get(offset).is_none_or(|&byte| starts_character(byte))).nth(count)
}

const SEEN_CR: u8 = 1;
const SEEN_LF: u8 = 2;
const SEEN_CRLF: u8 = 4;

/// Follows the ends of lines in text that comes in pieces, and keeps `\r\n` in one piece.
#[derive(Trace, Default)]
pub struct LineEnds {
    holds_cr: AtomicBool,
    seen: AtomicU8,
}

impl LineEnds {
    /// Notes the ends of lines in `text`. With `translates`, it gives the text with each as `\n`.
    pub fn scan<'a>(&self, text: &'a [u8], translates: bool) -> PyResult<Cow<'a, [u8]>> {
        let (mut seen, mut translated, mut start) = (0, Vec::new(), 0);
        let has_lf = |line: &[u8]| if memchr(b'\n', line).is_some() { SEEN_LF } else { 0 };
        for cr in memchr_iter(b'\r', text) {
            let is_pair = text.get(cr + 1) == Some(&b'\n');
            seen |= has_lf(&text[start..cr]) | if is_pair { SEEN_CRLF } else { SEEN_CR };
            if translates {
                append(&mut translated, &text[start..cr])?;
                append(&mut translated, b"\n")?;
            }
            start = cr + 1 + usize::from(is_pair);
        }
        self.seen.store(self.seen.load(Relaxed) | seen | has_lf(&text[start..]), Relaxed);
        if translated.is_empty() {
            return Ok(text.into());
        }
        append(&mut translated, &text[start..])?;
        Ok(translated.into())
    }

    /// Like [`LineEnds::scan`] for the next piece. Unless `is_final`, a `\r` at its end waits for the one after.
    pub fn next_piece(&self, mut piece: Owned<Str>, translates: bool, is_final: bool) -> PyResult<Owned<Str>> {
        if self.holds_cr.load(Relaxed) && (is_final || !piece.is_empty()) {
            self.holds_cr.store(false, Relaxed);
            piece = name!("\r").concat(&piece)?;
        }
        let whole = piece.as_bytes();
        let shortened = whole.strip_suffix(b"\r").filter(|_| !is_final).inspect(|_| self.holds_cr.store(true, Relaxed));
        match self.scan(shortened.unwrap_or(whole), translates)? {
            Cow::Borrowed(_) if shortened.is_none() => Ok(piece.clone()),
            text => Str::from_encoded(&text),
        }
    }

    /// The flags of a decoder's state, with one more for this.
    pub fn add_flag(&self, flags: u64) -> u64 {
        flags << 1 | u64::from(self.holds_cr.load(Relaxed))
    }

    /// Undoes [`LineEnds::add_flag`].
    pub fn take_flag(&self, flags: u64) -> u64 {
        self.holds_cr.store(flags & 1 != 0, Relaxed);
        flags >> 1
    }

    pub fn reset(&self) {
        self.holds_cr.store(false, Relaxed);
        self.seen.store(0, Relaxed);
    }

    /// The attribute `newlines`.
    pub fn seen(&self) -> PyResult {
        let kinds = [(SEEN_CR, name!("\r")), (SEEN_LF, name!("\n")), (SEEN_CRLF, name!("\r\n"))];
        let seen = self.seen.load(Relaxed);
        let kinds: Vec<_> = kinds.into_iter().filter(|(flag, _)| seen & flag != 0).map(|(_, end)| end.any()).collect();
        if kinds.len() > 1 { Tuple::from_slice(&kinds).into_value() } else { kinds.first().copied().into_value() }
    }
}

/// What a decoder has returned, if that is text.
pub fn decoded_text(decoded: Value) -> PyResult<Owned<Str>> {
    decoded
        .downcast()
        .map_err(|other| error!(TypeError, "decoder should return a string result, not '{}'", other.view().type_name()))
}

/// The undecoded bytes and the flags in the state of an incremental decoder.
pub fn split_state(vm: &mut Vm, state: ValueRef<'_>) -> PyResult<(Value, u64)> {
    match state.downcast::<Tuple>().map(|state| state.payload().as_slice()) {
        Some(&[undecoded, flags]) => Ok((undecoded.own(), vm.to_integer(flags, "unsigned long")?)),
        _ => Err(error!(TypeError, "illegal decoder state")),
    }
}

#[derive(Object, Default)]
pub struct IncrementalNewlineDecoder {
    /// `None` if the input is text already.
    decoder: Field,
    translates: AtomicBool,
    ends: LineEnds,
}

impl IncrementalNewlineDecoder {
    fn decoder(&self, thread: &Thread) -> PyResult<Option<Value>> {
        let decoder = self
            .decoder
            .load(thread)
            .ok_or_else(|| error!(ValueError, "IncrementalNewlineDecoder.__init__() not called"))?;
        Ok(Some(decoder).filter(|decoder| !decoder.view().is_none()))
    }
}

/// Wraps an incremental decoder, notes the kinds of line ends, and can translate them all to '\n'.
#[class(name = "IncrementalNewlineDecoder", module = "_io", subclassable)]
impl IncrementalNewlineDecoder {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<IncrementalNewlineDecoder>> {
        IncrementalNewlineDecoder::default().into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[named] decoder: ValueRef<'_>,
        #[named] translate: bool,
        #[named] _errors: Option<ValueRef<'_>>,
    ) {
        self.decoder.set(vm, decoder.own());
        self.translates.store(translate, Relaxed);
        self.ends.reset();
    }

    /// Decode the next piece.
    fn decode(&self, vm: &mut Vm, #[named] input: ValueRef<'_>, #[named] final_: Option<bool>) -> PyResult<Owned<Str>> {
        let is_final = final_.unwrap_or(false);
        let decoded = match self.decoder(vm)? {
            Some(decoder) => vm.call_method(decoder.view(), name!("decode"), &[input, Ref::bool(is_final)])?,
            None => input.own(),
        };
        self.ends.next_piece(decoded_text(decoded)?, self.translates.load(Relaxed), is_final)
    }

    /// Return the undecoded bytes and a number for the rest of the state.
    fn getstate(&self, vm: &mut Vm) -> PyResult<(Value, u64)> {
        let (undecoded, flags) = match self.decoder(vm)? {
            Some(decoder) => vm
                .call_method(decoder.view(), name!("getstate"), &[])
                .and_then(|state| split_state(vm, state.view()))?,
            None => (Bytes::empty().into_any(), 0),
        };
        Ok((undecoded, self.ends.add_flag(flags)))
    }

    /// Restore what getstate() returned.
    fn setstate(&self, vm: &mut Vm, state: ValueRef<'_>) -> PyResult {
        let (decoder, (undecoded, flags)) = (self.decoder(vm)?, split_state(vm, state)?);
        let state = (undecoded, self.ends.take_flag(flags)).into_value()?;
        decoder.map(|decoder| vm.call_method(decoder.view(), name!("setstate"), &[state.view()])).into_value()
    }

    /// Go back to the first state.
    fn reset(&self, vm: &mut Vm) -> PyResult {
        self.ends.reset();
        self.decoder(vm)?.map(|decoder| vm.call_method(decoder.view(), name!("reset"), &[])).into_value()
    }

    /// The kinds of line ends so far: None, one string, or a tuple.
    #[getter]
    fn newlines(&self, vm: &Vm) -> PyResult {
        self.decoder(vm).and_then(|_| self.ends.seen())
    }
}
