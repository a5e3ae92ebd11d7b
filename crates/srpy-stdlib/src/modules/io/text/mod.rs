//! `TextIOWrapper`
//!
//! Most reads and writes are one step on its state. A thread that must go to the buffer keeps other readers, or other
//! writers, out meanwhile. So one thread can write while another waits for input.

mod codec;
mod position;
mod transfer;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use codec::Codec;
use srpy_runtime::prelude::*;

use super::base::{IOBase, Inner, TextIOBase, new_stream};
use super::buffered::Stream;
use super::newlines::Newline;
use super::{Size, asks, both, is_true_attr, repr_guarded, shown_attribute, unsupported, warn_of_default_encoding};
use crate::support::locale::default_encoding;
use crate::support::reentrant_lock::ReentrantLock;

const DEFAULT_CHUNK_SIZE: usize = 8192;

/// What the decoder started from when it made a chunk.
#[derive(Trace, Clone)]
struct Snapshot {
    flags: u64,
    input: Vec<u8>,
}

/// The text that was decoded last.
#[derive(Trace, Clone, Default)]
struct Chunk {
    text: Option<Owned<Str>>,
    /// In bytes.
    consumed: usize,
    snapshot: Option<Snapshot>,
}

#[derive(Trace, Default)]
struct State {
    chunk: Chunk,
    /// Encoded, and not yet handed to the buffer.
    pending: Vec<u8>,
    /// How many calls are at the buffer.
    readers: u32,
    writers: u32,
}

#[derive(Object, Default)]
pub struct TextIOWrapper {
    pub(super) buffer: Inner,
    codec: Field<Codec>,
    state: Guarded<State>,
    reading: ReentrantLock<()>,
    writing: ReentrantLock<()>,
    chunk_size: AtomicUsize,
    line_buffering: AtomicBool,
    write_through: AtomicBool,
    has_read1: AtomicBool,
    is_seekable: AtomicBool,
    /// Whether chunks get snapshots, which iteration does without.
    is_telling: AtomicBool,
}

fn without_nul(text: Option<&str>) -> PyResult<Option<&str>> {
    if text.is_some_and(|text| text.contains('\0')) {
        Err(error!(ValueError, "embedded null character"))
    } else {
        Ok(text)
    }
}

impl TextIOWrapper {
    /// Whether it holds output that no thread is passing on.
    pub(super) fn has_idle_output(&self, thread: &mut Thread) -> bool {
        self.state.with(thread, |state, _| !state.pending.is_empty() && state.writers == 0)
    }

    #[inline]
    fn buffer(&self, thread: &Thread) -> PyResult {
        self.buffer.get(thread, "underlying buffer has been detached")
    }

    #[inline]
    fn codec(&self, thread: &Thread) -> PyResult<Owned<Codec>> {
        self.codec.load(thread).ok_or_else(|| error!(ValueError, "I/O operation on uninitialized object"))
    }

    /// The codec, if the stream is open.
    #[inline]
    fn open_codec(this: Ref<'_, TextIOWrapper>, vm: &mut Vm) -> PyResult<Owned<Codec>> {
        let is_over_open_file = this.buffer.view(vm).is_some_and(|buffer| Stream::is_open_file(vm, buffer));
        if !(is_over_open_file && this.is_exactly::<TextIOWrapper>()) {
            this.buffer(vm)?;
            IOBase::check_open(this.any(), vm)?;
        }
        this.codec(vm)
    }

    fn forward(&self, vm: &mut Vm, method: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyResult {
        let buffer = self.buffer(vm)?;
        vm.call_method(buffer.view(), method, args)
    }

    fn install(&self, vm: &mut Vm, buffer: ValueRef<'_>, codec: Owned<Codec>) -> PyResult<()> {
        if self.is_seekable.load(Relaxed) && codec.may_mark_start() {
            let position = vm.call_method(buffer, name!("tell"), &[])?;
            if position.view().as_int() != Some(0) {
                codec.restart_encoder(vm, false)?;
            }
        }
        self.codec.set(vm, codec);
        Ok(())
    }
}

/// Text over a buffered stream of bytes. The encoding is UTF-8 unless another is given.
///
/// With newline None, any line end is read as '\n'. With '', any ends a line but stays as it is. With '\n', '\r' or
/// '\r\n', only that ends a line, and '\n' is written as that.
#[class(name = "TextIOWrapper", module = "_io", base = TextIOBase, subclassable, with(IOBase::UNPICKLABLE))]
impl TextIOWrapper {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<TextIOWrapper>> {
        new_stream(vm, class)
    }

    #[expect(clippy::too_many_arguments, reason = "the signature is Python's")]
    pub(super) fn __init__(
        this: Ref<'_, TextIOWrapper>,
        vm: &mut Vm,
        #[named] buffer: ValueRef<'_>,
        #[named]
        #[or_none]
        encoding: Option<&str>,
        #[named]
        #[or_none]
        errors: Option<&str>,
        #[named]
        #[or_none]
        newline: Option<&str>,
        #[named] line_buffering: Option<bool>,
        #[named] write_through: Option<bool>,
    ) -> PyResult<()> {
        this.buffer.clear(vm, false);
        this.codec.set(vm, None);
        this.state.with(vm, |state, _| (state.chunk, state.pending) = Default::default());
        if encoding.is_none() {
            warn_of_default_encoding(vm, 1)?;
        }
        if let Some(errors) = without_nul(errors)?.filter(|_| crate::support::config::config(vm).dev_mode) {
            srpy_runtime::core::protocol::codec::Registry::error_handler(vm, Str::new(errors)?.view())?;
        }
        let encoding = without_nul(encoding)?.map_or_else(|| default_encoding(vm), Into::into);
        let codec = Codec::new(vm, buffer, &encoding, errors.unwrap_or("strict"), Newline::parse(newline)?)?;
        let is_seekable = asks(vm, buffer, name!("seekable"))?;
        this.is_seekable.store(is_seekable, Relaxed);
        this.is_telling.store(is_seekable, Relaxed);
        this.has_read1.store(vm.find_attr(buffer, name!("read1"))?.is_some(), Relaxed);
        this.chunk_size.store(DEFAULT_CHUNK_SIZE, Relaxed);
        this.line_buffering.store(line_buffering.unwrap_or(false), Relaxed);
        this.write_through.store(write_through.unwrap_or(false), Relaxed);
        this.install(vm, buffer, codec)?;
        this.buffer.attach(vm, this.any(), buffer);
        Ok(())
    }

    /// Flush, and change the settings that are given. The first three cannot change once something has been read.
    fn reconfigure(
        this: Ref<'_, TextIOWrapper>,
        vm: &mut Vm,
        #[keyword]
        #[or_none]
        encoding: Option<&str>,
        #[keyword]
        #[or_none]
        errors: Option<&str>,
        #[keyword] newline: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        line_buffering: Option<i64>,
        #[keyword]
        #[or_none]
        write_through: Option<i64>,
    ) -> PyResult<()> {
        let newline = newline.map(|given| match given.downcast::<Str>() {
            Some(text) => Newline::parse(Some(text.to_str()?)),
            None if given.is_none() => Ok(Newline::Translated),
            None => Err(error!(
                TypeError,
                "reconfigure() argument 'newline' must be str or None, not {}",
                given.type_name()
            )),
        });
        let (newline, old) = (newline.transpose()?, this.codec(vm)?);
        let changes_codec = encoding.is_some() || errors.is_some() || newline.is_some();
        if changes_codec && this.state.with(vm, |state, _| state.chunk.text.is_some()) {
            return Err(unsupported(
                vm,
                "It is not possible to set the encoding or newline of stream after the first read",
            ));
        }
        vm.call_method(this.any(), name!("flush"), &[])?;
        if changes_codec {
            if let Some(name) = encoding.filter(|name| name.contains('\0')) {
                return Err(error!(LookupError, "unknown encoding: {name}"));
            }
            let errors = without_nul(errors)?.unwrap_or(if encoding.is_some() { "strict" } else { &old.errors });
            let (buffer, encoding) = (this.buffer(vm)?, encoding.unwrap_or(&old.encoding));
            let codec = Codec::new(vm, buffer.view(), encoding, errors, newline.unwrap_or(*old.newline))?;
            this.install(vm, buffer.view(), codec)?;
        }
        line_buffering.inspect(|&flag| this.line_buffering.store(flag != 0, Relaxed));
        write_through.inspect(|&flag| this.write_through.store(flag != 0, Relaxed));
        Ok(())
    }

    fn __repr__(this: Ref<'_, TextIOWrapper>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let encoding = this.encoding(vm)?;
        repr_guarded(vm, this.any(), &mut |vm| {
            let (name, mode) =
                (shown_attribute(vm, this.any(), name!("name"))?, shown_attribute(vm, this.any(), name!("mode"))?);
            Ok(format!("{name}{mode} encoding={}", *vm.repr(encoding.any())?))
        })
    }

    fn __next__(this: Ref<'_, TextIOWrapper>, vm: &mut Vm) -> PyResult<Option<Value>> {
        this.is_telling.store(false, Relaxed);
        let line = if this.is_exactly::<TextIOWrapper>() {
            Some(TextIOWrapper::read_text(this, vm, usize::MAX, true)?)
                .filter(|line| !line.is_empty())
                .map(Owned::into_any)
        } else {
            IOBase::__next__(this.any(), vm)?
        };
        if line.is_none() {
            this.state.with(vm, |state, _| state.chunk.snapshot = None);
            this.is_telling.store(this.is_seekable.load(Relaxed), Relaxed);
        }
        Ok(line)
    }

    fn _dealloc_warn(&self, vm: &mut Vm, source: ValueRef<'_>) {
        drop(self.forward(vm, name!("_dealloc_warn"), &[source]));
    }

    /// The stream of bytes.
    #[getter]
    #[name = "buffer"]
    fn buffer_or_none(&self, vm: &Vm) -> Option<Value> {
        self.buffer.view(vm).map(Ref::own)
    }

    /// The name of the encoding.
    #[getter]
    fn encoding(&self, vm: &Vm) -> PyResult<Owned<Str>> {
        Str::new(&self.codec(vm)?.encoding)
    }

    /// The name of the error handler.
    #[getter]
    fn errors(&self, vm: &Vm) -> PyResult<Owned<Str>> {
        Str::new(&self.codec(vm)?.errors)
    }

    /// The kinds of line ends that have been read: None, one string, or a tuple.
    #[getter]
    fn newlines(&self, vm: &Vm) -> PyResult {
        self.codec(vm)?.ends.seen()
    }

    /// Whether the end of a line flushes.
    #[getter]
    fn line_buffering(&self) -> bool {
        self.line_buffering.load(Relaxed)
    }

    /// Whether each write goes to the buffer at once.
    #[getter]
    fn write_through(&self) -> bool {
        self.write_through.load(Relaxed)
    }

    /// Whether the buffer is closed.
    #[getter]
    fn closed(&self, vm: &mut Vm) -> PyResult {
        self.buffer(vm).and_then(|buffer| vm.get_attr(buffer.view(), name!("closed")))
    }

    /// The name of the buffer.
    #[getter]
    fn name(&self, vm: &mut Vm) -> PyResult {
        self.buffer(vm).and_then(|buffer| vm.get_attr(buffer.view(), name!("name")))
    }

    #[getter]
    #[name = "_CHUNK_SIZE"]
    fn chunk_size(&self, vm: &Vm) -> PyResult<usize> {
        self.buffer(vm).map(|_| self.chunk_size.load(Relaxed))
    }

    #[setter]
    #[name = "_CHUNK_SIZE"]
    fn set_chunk_size(&self, vm: &mut Vm, size: Option<ValueRef<'_>>) -> PyResult<()> {
        let size = size.ok_or_else(|| error!(AttributeError, "attribute '_CHUNK_SIZE' cannot be deleted"))?;
        let size = vm.to_integer::<isize>(size, "ssize_t").catch::<exc::OverflowError>(vm)?.filter(|&size| size > 0);
        let size = size.ok_or_else(|| error!(ValueError, "a strictly positive integer is required"))?;
        self.buffer(vm).map(|_| self.chunk_size.store(size as usize, Relaxed))
    }

    /// Return the descriptor of the buffer.
    fn fileno(&self, vm: &mut Vm) -> PyResult {
        self.forward(vm, name!("fileno"), &[])
    }

    /// Return whether the buffer is a terminal.
    fn isatty(&self, vm: &mut Vm) -> PyResult {
        self.forward(vm, name!("isatty"), &[])
    }

    /// Return whether the buffer can be read.
    fn readable(&self, vm: &mut Vm) -> PyResult {
        self.forward(vm, name!("readable"), &[])
    }

    /// Return whether the buffer can be written.
    fn writable(&self, vm: &mut Vm) -> PyResult {
        self.forward(vm, name!("writable"), &[])
    }

    /// Return whether the buffer has a position that can be moved.
    fn seekable(&self, vm: &mut Vm) -> PyResult {
        self.forward(vm, name!("seekable"), &[])
    }

    /// Read size characters, or all until the end.
    fn read(this: Ref<'_, TextIOWrapper>, vm: &mut Vm, size: Option<Size>) -> PyResult<Owned<Str>> {
        TextIOWrapper::read_text(this, vm, Size::limit(size), false)
    }

    /// Read a line, or at most size characters of it.
    fn readline(this: Ref<'_, TextIOWrapper>, vm: &mut Vm, #[default(-1)] size: isize) -> PyResult<Owned<Str>> {
        TextIOWrapper::read_text(this, vm, size.try_into().unwrap_or(usize::MAX), true)
    }

    /// Write text, and return its length.
    fn write(this: Ref<'_, TextIOWrapper>, vm: &mut Vm, text: Ref<'_, Str>) -> PyResult<usize> {
        TextIOWrapper::write_text(this, vm, text).map(|()| text.len())
    }

    /// Write out whatever is buffered.
    fn flush(this: Ref<'_, TextIOWrapper>, vm: &mut Vm) -> PyResult {
        TextIOWrapper::open_codec(this, vm)?;
        this.is_telling.store(this.is_seekable.load(Relaxed), Relaxed);
        this.write_out(vm, &[])?;
        this.forward(vm, name!("flush"), &[])
    }

    /// Flush this stream and close the buffer.
    fn close(this: Ref<'_, TextIOWrapper>, vm: &mut Vm) -> PyResult {
        let buffer = this.buffer(vm)?;
        if is_true_attr(vm, buffer.view(), name!("closed"))? || this.buffer.view(vm).is_none() {
            return Ok(none());
        }
        let flushed = vm.call_method(this.any(), name!("flush"), &[]);
        let closed = vm.call_method(buffer.view(), name!("close"), &[]);
        both(vm, flushed, closed)
    }

    /// Flush, return the buffer, and leave this stream unusable.
    fn detach(this: Ref<'_, TextIOWrapper>, vm: &mut Vm) -> PyResult {
        this.buffer(vm)?;
        vm.call_method(this.any(), name!("flush"), &[])?;
        this.buffer(vm).inspect(|_| this.buffer.clear(vm, true))
    }

    /// Move to what tell() has returned (whence 0), stay (0, whence 1), or move to the end (0, whence 2).
    fn seek(this: Ref<'_, TextIOWrapper>, vm: &mut Vm, cookie: ValueRef<'_>, #[default(0)] whence: i32) -> PyResult {
        this.as_only_reader(vm, &mut |vm| TextIOWrapper::move_to(this, vm, cookie, whence))
    }

    /// Return a number that stands for the position, and means something only to seek().
    fn tell(this: Ref<'_, TextIOWrapper>, vm: &mut Vm) -> PyResult {
        this.as_only_reader(vm, &mut |vm| TextIOWrapper::position(this, vm))
    }

    /// Flush, and cut the buffer to a size, by default its position. Return the new size.
    fn truncate(this: Ref<'_, TextIOWrapper>, vm: &mut Vm, #[default(Ref::none())] size: ValueRef<'_>) -> PyResult {
        this.buffer(vm)?;
        vm.call_method(this.any(), name!("flush"), &[])?;
        this.forward(vm, name!("truncate"), &[size])
    }
}
