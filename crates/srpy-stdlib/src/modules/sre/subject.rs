//! The string or bytes-like object that a pattern searches.

use std::ops::Range;

use srpy_runtime::prelude::*;

use super::engine::{Alphabet, Text};

enum Contents<'a> {
    Str(&'a Str),
    Bytes(BytesLike<'a>),
}

pub(super) struct Subject<'a> {
    pub object: ValueRef<'a>,
    contents: Contents<'a>,
}

impl<'a> Subject<'a> {
    #[inline]
    pub fn new(vm: &mut Vm, object: ValueRef<'a>) -> PyResult<Subject<'a>> {
        if let Some(text) = object.downcast::<Str>() {
            return Ok(Subject { object, contents: Contents::Str(text.payload()) });
        }
        match vm.try_bytes_like(object) {
            Ok(Some(bytes)) => Ok(Subject { object, contents: Contents::Bytes(bytes) }),
            _ => Err(error!(TypeError, "expected string or bytes-like object, got '{}'", object.type_name())),
        }
    }

    /// [`Subject::slice`], without a copy of all the rest if the memory is foreign.
    #[inline]
    pub fn excerpt(vm: &mut Vm, object: ValueRef<'a>, span: Range<usize>) -> PyResult {
        if object.downcast::<Str>().is_none()
            && object.downcast::<Bytes>().is_none()
            && let Ok(Some(buffer)) = vm.try_readable_buffer(object)
        {
            let span = span.start.min(buffer.len())..span.end.min(buffer.len());
            return Bytes::new(&buffer.part(vm, span)?).into_value();
        }
        Subject::new(vm, object)?.slice(span)
    }

    /// Like [`Subject::new`], for a pattern in `alphabet`.
    #[inline]
    pub fn searched_in(vm: &mut Vm, object: ValueRef<'a>, alphabet: Alphabet) -> PyResult<Subject<'a>> {
        let subject = Subject::new(vm, object)?;
        match (alphabet, subject.alphabet()) {
            (Alphabet::Str, Alphabet::Bytes) => {
                Err(error!(TypeError, "cannot use a string pattern on a bytes-like object"))
            }
            (Alphabet::Bytes, Alphabet::Str) => {
                Err(error!(TypeError, "cannot use a bytes pattern on a string-like object"))
            }
            _ => Ok(subject),
        }
    }

    #[inline]
    pub fn alphabet(&self) -> Alphabet {
        if matches!(self.contents, Contents::Str(_)) { Alphabet::Str } else { Alphabet::Bytes }
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match &self.contents {
            Contents::Str(text) => text.as_bytes(),
            Contents::Bytes(bytes) => bytes,
        }
    }

    /// The offsets of the arguments `pos` and `endpos`. The start may lie after the end.
    #[inline]
    pub fn window(&self, start: isize, end: isize) -> Range<usize> {
        let offset = |index: isize| match &self.contents {
            Contents::Str(text) => text.byte_offset(index.max(0) as usize),
            Contents::Bytes(bytes) => bytes.len().min(index.max(0) as usize),
        };
        offset(start)..offset(end)
    }

    /// The text up to an offset. A buffer that has shrunk gives what is left.
    #[inline]
    pub fn text(&self, end: usize) -> Text<'_> {
        let is_wide = matches!(self.contents, Contents::Str(text) if !text.is_ascii());
        Text { bytes: self.bytes().get(..end).unwrap_or(self.bytes()), is_wide }
    }

    /// A `str` or `bytes`, whichever the subject is like.
    #[inline]
    pub fn make(&self, bytes: &[u8]) -> PyResult {
        match self.contents {
            Contents::Str(_) => Str::from_encoded(bytes).into_value(),
            Contents::Bytes(_) => Bytes::new(bytes).into_value(),
        }
    }

    #[inline]
    pub fn slice(&self, span: Range<usize>) -> PyResult {
        let bytes = self.bytes();
        if span == (0..bytes.len()) && (self.object.is_exactly::<Str>() || self.object.is_exactly::<Bytes>()) {
            return Ok(self.object.own());
        }
        let part = &bytes[span.start.min(bytes.len())..span.end.min(bytes.len())];
        match self.contents {
            Contents::Str(text) if text.is_ascii() => Str::from_ascii(part).into_value(),
            _ => self.make(part),
        }
    }
}
