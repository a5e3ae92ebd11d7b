//! `StringIO`

use srpy_runtime::base::text::utf8::{count_characters, starts_character};
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::base::{IOBase, TextIOBase};
use super::newlines::{LineEnds, Newline, length_of_characters};
use super::{Size, append, attributes_of, restore_attributes};

#[derive(Clone, Copy, Default, PartialEq)]
enum Status {
    #[default]
    Uninitialized,
    Open,
    Closed,
}

#[derive(Default)]
struct Contents {
    /// In a string's own encoding.
    text: Vec<u8>,
    /// In characters, as is `position`, which may be greater.
    len: usize,
    position: usize,
    /// The byte at which `position` lies, or the end.
    offset: usize,
    newline: Newline,
    status: Status,
}

impl Contents {
    /// Walks from the position, so that short moves are cheap.
    fn offset_of(&self, index: usize) -> usize {
        let here = self.position.min(self.len);
        match index {
            _ if index >= self.len => self.text.len(),
            _ if index == 0 || self.len == self.text.len() => index,
            _ if index >= here => {
                self.offset + length_of_characters(&self.text[self.offset..], index - here).unwrap_or(0)
            }
            _ => (0..self.offset)
                .rev()
                .filter(|&offset| starts_character(self.text[offset]))
                .nth(here - index - 1)
                .unwrap_or(0),
        }
    }

    fn move_to(&mut self, position: usize) {
        (self.offset, self.position) = (self.offset_of(position), position);
    }

    /// Reads `bytes` bytes.
    #[inline]
    fn take(&mut self, bytes: usize) -> PyResult<Owned<Str>> {
        let text = Str::from_encoded(&self.text[self.offset..self.offset + bytes])?;
        (self.offset, self.position) = (self.offset + bytes, self.position + text.len());
        Ok(text)
    }

    /// `text` has `len` characters.
    #[inline]
    fn write(&mut self, text: &[u8], len: usize) -> PyResult<()> {
        if len == 0 {
            return Ok(());
        }
        let end = self.position.checked_add(len).filter(|&end| end <= isize::MAX as usize);
        let end = end.ok_or_else(|| error!(OverflowError, "new position too large"))?;
        if self.position == self.len {
            append(&mut self.text, text)?;
        } else {
            let padding = self.position.saturating_sub(self.len);
            self.text.make_room(padding + text.len())?;
            self.text.resize(self.text.len() + padding, 0);
            (self.len, self.offset) = (self.len + padding, self.offset + padding);
            let replaced = self.offset..self.offset_of(end);
            self.text.splice(replaced, text.iter().copied());
        }
        (self.len, self.position, self.offset) = (self.len.max(end), end, self.offset + text.len());
        Ok(())
    }
}

#[derive(Object, Default)]
pub struct StringIO {
    contents: Guarded<Leaf<Contents>>,
    ends: LineEnds,
}

#[cold]
fn unusable(status: Status) -> PyErr {
    error!(
        ValueError,
        "I/O operation on {}",
        if status == Status::Closed { "closed file" } else { "uninitialized object" }
    )
}

impl StringIO {
    #[inline]
    fn with<R>(&self, thread: &mut Thread, step: impl FnOnce(&mut Contents) -> PyResult<R>) -> PyResult<R> {
        self.contents.with(thread, |contents, _| match contents.status {
            Status::Open => step(contents),
            status => Err(unusable(status)),
        })
    }
}

/// A stream of text in memory. The argument newline works as it does for TextIOWrapper.
#[class(name = "StringIO", module = "_io", base = TextIOBase, subclassable)]
impl StringIO {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<StringIO>> {
        StringIO::default().into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[named]
        #[or_none]
        initial_value: Option<ValueRef<'_>>,
        #[named] newline: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        let newline = match newline.map(|given| (given, given.downcast::<Str>())) {
            None => Newline::Lf,
            Some((given, _)) if given.is_none() => Newline::Translated,
            Some((given, None)) => {
                return Err(error!(TypeError, "newline must be str or None, not {}", given.type_name()));
            }
            Some((given, Some(text))) => match Newline::parse(Some(text.to_str()?)) {
                Ok(newline) => newline,
                Err(_) => return Err(error!(ValueError, "illegal newline value: {}", *vm.repr(given)?)),
            },
        };
        if let Some(other) = initial_value.filter(|value| value.downcast::<Str>().is_none()) {
            return Err(error!(TypeError, "initial_value must be str or None, not {}", other.type_name()));
        }
        self.ends.reset();
        self.contents
            .with(vm, |contents, _| **contents = Contents { newline, status: Status::Open, ..Contents::default() });
        initial_value.map(|text| self.write(vm, text)).transpose()?;
        self.seek(vm, 0, 0).map(drop)
    }

    fn __next__(this: Ref<'_, StringIO>, vm: &mut Vm) -> PyResult<Option<Value>> {
        if !this.is_exactly::<StringIO>() {
            return IOBase::__next__(this.any(), vm);
        }
        let line = this.readline(vm, None)?;
        Ok((!line.is_empty()).then(|| line.into_any()))
    }

    fn __getstate__(this: Ref<'_, StringIO>, vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        let (newline, position) = this.with(vm, |contents| Ok((contents.newline.spelling(), contents.position)))?;
        let (text, attributes) = (this.getvalue(vm)?, attributes_of(vm, this.any())?);
        Tuple::new([text.into_any(), newline.into_value()?, position.into_value()?, attributes.into_value()?])
    }

    fn __setstate__(this: Ref<'_, StringIO>, vm: &mut Vm, state: ValueRef<'_>) -> PyResult<()> {
        if this.closed(vm).unwrap_or(false) {
            return Err(unusable(Status::Closed));
        }
        let items = state.downcast::<Tuple>().map(|state| state.payload().as_slice());
        let Some(&[text, newline, position, attributes, ..]) = items else {
            let (class, given) = (this.type_name(), state.type_name());
            return Err(error!(TypeError, "{class}.__setstate__ argument should be 4-tuple, got {given}"));
        };
        this.__init__(vm, Some(text).filter(|text| !text.is_none()), Some(newline))?;
        if IntRef::of(position).is_none() {
            return Err(error!(TypeError, "third item of state must be an integer, got {}", position.type_name()));
        }
        let position = usize::try_from(vm.to_integer::<isize>(position, "ssize_t")?);
        let position = position.map_err(|_| error!(ValueError, "position value cannot be negative"))?;
        this.with(vm, |contents| {
            // The line ends of the saved text have been translated once already.
            *contents = Contents { newline: contents.newline, status: Status::Open, ..Contents::default() };
            text.downcast::<Str>().map_or(Ok(()), |text| contents.write(text.as_bytes(), text.len()))?;
            contents.move_to(position);
            Ok(())
        })?;
        restore_attributes(vm, this.any(), attributes, "fourth")
    }

    /// Whether close() has been called.
    #[getter]
    fn closed(&self, vm: &mut Vm) -> PyResult<bool> {
        match self.contents.with(vm, |contents, _| contents.status) {
            Status::Uninitialized => Err(unusable(Status::Uninitialized)),
            status => Ok(status == Status::Closed),
        }
    }

    /// False.
    #[getter]
    fn line_buffering(&self, vm: &mut Vm) -> PyResult<bool> {
        self.with(vm, |_| Ok(false))
    }

    /// The kinds of line ends so far: None, one string, or a tuple.
    #[getter]
    fn newlines(&self, vm: &mut Vm) -> PyResult {
        self.with(vm, |_| self.ends.seen())
    }

    /// Discard the text.
    fn close(&self, vm: &mut Vm) {
        self.contents.with(vm, |contents, _| **contents = Contents { status: Status::Closed, ..Contents::default() });
    }

    /// Return True.
    #[name = "readable"]
    #[name = "writable"]
    #[name = "seekable"]
    fn has_ability(&self, vm: &mut Vm) -> PyResult<bool> {
        self.with(vm, |_| Ok(true))
    }

    /// Return all the text, wherever the position is.
    fn getvalue(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        self.with(vm, |contents| Str::from_encoded(&contents.text))
    }

    /// Return the size in bytes, with the text.
    fn __sizeof__(&self, vm: &mut Vm) -> usize {
        size_of::<StringIO>() + self.with(vm, |contents| Ok(contents.text.capacity())).unwrap_or(0)
    }

    /// Read size characters, or all until the end.
    fn read(&self, vm: &mut Vm, size: Option<Size>) -> PyResult<Owned<Str>> {
        self.with(vm, |contents| {
            contents.take(contents.offset_of(contents.position.saturating_add(Size::limit(size))) - contents.offset)
        })
    }

    /// Read a line, or at most size characters of it.
    fn readline(&self, vm: &mut Vm, size: Option<Size>) -> PyResult<Owned<Str>> {
        self.with(vm, |contents| {
            let allowed = &contents.text
                [contents.offset..contents.offset_of(contents.position.saturating_add(Size::limit(size)))];
            contents.take(contents.newline.line_length(allowed).unwrap_or(allowed.len()))
        })
    }

    /// Write text, and return its length.
    fn write(&self, vm: &mut Vm, text: ValueRef<'_>) -> PyResult<usize> {
        let text = text
            .downcast::<Str>()
            .ok_or_else(|| error!(TypeError, "string argument expected, got '{}'", text.type_name()))?;
        self.with(vm, |contents| {
            let changed = match contents.newline {
                Newline::Lf => return contents.write(text.as_bytes(), text.len()),
                newline if newline.is_universal() => self.ends.scan(text.as_bytes(), newline == Newline::Translated)?,
                newline => newline.for_output(text.as_bytes())?,
            };
            contents.write(&changed, count_characters(&changed))
        })?;
        Ok(text.len())
    }

    /// Move to a position (whence 0), stay (offset 0, whence 1), or move to the end (offset 0, whence 2).
    fn seek(&self, vm: &mut Vm, offset: isize, #[default(0)] whence: i32) -> PyResult<usize> {
        self.with(vm, |contents| {
            let position = match (whence, offset) {
                (0, 0..) => offset as usize,
                (1, 0) => contents.position,
                (2, 0) => contents.len,
                (0, _) => return Err(error!(ValueError, "Negative seek position {offset}")),
                (1 | 2, _) => return Err(error!(OSError, "Can't do nonzero cur-relative seeks")),
                _ => return Err(error!(ValueError, "Invalid whence ({whence}, should be 0, 1 or 2)")),
            };
            contents.move_to(position);
            Ok(position)
        })
    }

    /// Return the position.
    fn tell(&self, vm: &mut Vm) -> PyResult<usize> {
        self.with(vm, |contents| Ok(contents.position))
    }

    /// Cut the text to a size, by default the position, which does not move. Return the size.
    fn truncate(&self, vm: &mut Vm, #[or_none] size: Option<Size>) -> PyResult<usize> {
        self.with(vm, |contents| {
            let negative = |size| error!(ValueError, "Negative size value {size}");
            let size = size.map_or(Ok(contents.position), |Size(size)| size.try_into().map_err(|_| negative(size)))?;
            let end = contents.offset_of(size);
            contents.text.truncate(end);
            (contents.len, contents.offset) = (contents.len.min(size), contents.offset.min(end));
            Ok(size)
        })
    }
}
