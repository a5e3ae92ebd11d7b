//! `BufferedReader`, `BufferedWriter` and `BufferedRandom`, which differ only in the methods that they have.

mod buffers;
mod pair;

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use buffers::{Buffers, Session, checked_position};
pub use pair::BufferedRWPair;
use srpy_runtime::core::object::native::Place;
use srpy_runtime::prelude::*;

use super::base::{BufferedIOBase, IOBase, Inner, Wrappers, new_stream, require};
use super::file::FileIO;
use super::{
    DEFAULT_BUFFER_SIZE, Size, both, is_true_attr, line_length, repr_guarded, shown_attribute, unpatched, unsupported,
};
use crate::support::buffers::{room_for, scatter};
use crate::support::reentrant_lock::ReentrantLock;

#[derive(Trace, Default)]
pub struct Buffered {
    pub raw: Inner,
    size: AtomicUsize,
    buffers: ReentrantLock<Leaf<Buffers>>,
    pub wrappers: Wrappers,
}

/// An instance of any of the three classes.
#[derive(Clone, Copy)]
pub struct Stream<'a> {
    object: ValueRef<'a>,
    pub buffered: &'a Buffered,
}

impl<'a> FromValue<'a> for Stream<'a> {
    #[inline]
    fn from_value(_: &mut Vm, obj: ValueRef<'a>, place: &Place) -> PyResult<Self> {
        Stream::of(obj).ok_or_else(|| place.wrong_type("_io._Buffered", obj))
    }
}

impl<'a> Stream<'a> {
    #[inline]
    pub fn of(object: ValueRef<'a>) -> Option<Stream<'a>> {
        let buffered = (object.downcast::<BufferedWriter>().map(|writer| &writer.payload().0))
            .or_else(|| Some(&object.downcast::<BufferedReader>()?.payload().0))
            .or_else(|| Some(&object.downcast::<BufferedRandom>()?.payload().0))?;
        Some(Stream { object, buffered })
    }

    /// `object`, if its `write` is the native one.
    pub fn writer(thread: &Thread, object: ValueRef<'a>) -> Option<Stream<'a>> {
        let is_native = unpatched::<BufferedWriter>(thread, object, name!("write")).is_some()
            || unpatched::<BufferedRandom>(thread, object, name!("write")).is_some();
        Stream::of(object).filter(|_| is_native)
    }

    /// Whether `object` is a native stream over an open file, as most are.
    #[inline]
    pub fn is_open_file(thread: &Thread, object: ValueRef<'_>) -> bool {
        let raw = Stream::of(object).and_then(|stream| stream.buffered.raw.view(thread));
        object.class().builtin_definition().is_some() && raw.is_some_and(is_open_file)
    }

    /// Whether a thread is in the middle of a call, which may never end.
    pub(super) fn is_busy(self, thread: &mut Thread) -> bool {
        self.buffered.buffers.try_with(thread, |_| Some(())).is_none()
    }

    pub(super) fn writes(self) -> bool {
        self.object.downcast::<BufferedReader>().is_none()
    }

    #[inline]
    fn raw(self, thread: &Thread) -> PyResult {
        self.buffered.raw.get(thread, "raw stream has been detached")
    }

    fn forward(self, vm: &mut Vm, method: Ref<'_, Str>) -> PyResult {
        let raw = self.raw(vm)?;
        vm.call_method(raw.view(), method, &[])
    }

    /// The raw stream, if it is open. `action` is for the complaint.
    fn open_raw(self, vm: &mut Vm, action: &str) -> PyResult {
        let raw = self.raw(vm)?;
        if !is_open_file(raw.view()) && is_true_attr(vm, raw.view(), name!("closed"))? {
            return Err(error!(ValueError, "{action} closed file"));
        }
        Ok(raw)
    }

    #[cold]
    fn reentered(self, vm: &mut Vm) -> PyErr {
        vm.repr(self.object)
            .map_or_else(|error| error, |shown| error!(RuntimeError, "reentrant call inside {}", *shown))
    }

    #[inline]
    fn session<R>(
        self,
        vm: &mut Vm,
        action: &str,
        work: impl FnOnce(&mut Vm, &mut Session<'_>) -> PyResult<R>,
    ) -> PyResult<R> {
        let outcome = self.buffered.buffers.hold(vm, |vm, buffers| {
            let raw = self.open_raw(vm, action)?;
            work(vm, &mut Session { raw: raw.view(), buffers, size: self.buffered.size.load(Relaxed) })
        });
        outcome.unwrap_or_else(|| Err(self.reentered(vm)))
    }

    /// As many of the unread bytes as `choose` says, if it finds enough of them.
    #[inline]
    fn take_unread(self, vm: &mut Vm, choose: impl FnOnce(&[u8]) -> Option<usize>) -> Option<PyResult<Owned<Bytes>>> {
        self.buffered.buffers.try_with(vm, |buffers| {
            let count = choose(buffers.unread()).filter(|&count| count > 0)?;
            Some(Bytes::new(buffers.consume(count)))
        })
    }

    fn read_into(self, vm: &mut Vm, buffer: WritableBuffer, once: bool) -> PyResult<Option<usize>> {
        let data = self.session(vm, "readinto of", |vm, session| session.read(vm, buffer.len(), once))?;
        data.map(|data| scatter(vm, &data, &[buffer])).transpose()
    }

    #[inline]
    pub fn write_bytes(self, vm: &mut Vm, data: &[u8]) -> PyResult<()> {
        if self.buffered.raw.view(vm).is_some_and(is_open_file)
            && let Some(outcome) =
                self.buffered.buffers.try_with(vm, |buffers| buffers.try_keep(data, self.buffered.size.load(Relaxed)))
        {
            return outcome;
        }
        self.session(vm, "write to", |vm, session| session.write(vm, data))
    }

    fn discard_buffers(self, vm: &mut Vm) -> PyResult<()> {
        self.buffered.buffers.hold(vm, |_, buffers| **buffers = Buffers::default()).ok_or_else(|| self.reentered(vm))
    }
}

#[inline]
fn is_open_file(raw: ValueRef<'_>) -> bool {
    raw.downcast::<FileIO>().is_some_and(|file| !file.is_closed() && raw.is_exactly::<FileIO>())
}

#[methods(COMMON)]
impl Buffered {
    pub fn __init__(
        this: Stream<'_>,
        vm: &mut Vm,
        #[named] raw: ValueRef<'_>,
        #[named] buffer_size: Option<isize>,
    ) -> PyResult<()> {
        this.buffered.raw.clear(vm, false);
        this.discard_buffers(vm)?;
        if this.object.downcast::<BufferedRandom>().is_some() {
            require(vm, raw, name!("seekable"))?;
            require(vm, raw, name!("readable"))?;
        }
        require(vm, raw, if this.writes() { name!("writable") } else { name!("readable") })?;
        let size = match buffer_size {
            None => DEFAULT_BUFFER_SIZE,
            Some(..=0) => return Err(error!(ValueError, "buffer size must be strictly positive")),
            Some(size) if size as usize <= DEFAULT_BUFFER_SIZE => size as usize,
            // The memory is taken as it is needed, but an impossible size is refused now.
            Some(size) => room_for(size as usize)?.capacity(),
        };
        this.buffered.size.store(size, Relaxed);
        this.buffered.raw.attach(vm, this.object, raw);
        Ok(())
    }

    fn __repr__(this: Stream<'_>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        repr_guarded(vm, this.object, &mut |vm| shown_attribute(vm, this.object, name!("name")))
    }

    fn _dealloc_warn(this: Stream<'_>, vm: &mut Vm, source: ValueRef<'_>) {
        drop(this.raw(vm).and_then(|raw| vm.call_method(raw.view(), name!("_dealloc_warn"), &[source])));
    }

    /// The stream that this one buffers.
    #[getter]
    fn raw(this: Stream<'_>, vm: &Vm) -> Option<Value> {
        this.buffered.raw.view(vm).map(Ref::own)
    }

    /// Whether the raw stream is closed.
    #[getter]
    fn closed(this: Stream<'_>, vm: &mut Vm) -> PyResult {
        this.raw(vm).and_then(|raw| vm.get_attr(raw.view(), name!("closed")))
    }

    /// The name of the raw stream.
    #[getter]
    fn name(this: Stream<'_>, vm: &mut Vm) -> PyResult {
        this.raw(vm).and_then(|raw| vm.get_attr(raw.view(), name!("name")))
    }

    /// The mode of the raw stream.
    #[getter]
    fn mode(this: Stream<'_>, vm: &mut Vm) -> PyResult {
        this.raw(vm).and_then(|raw| vm.get_attr(raw.view(), name!("mode")))
    }

    /// Return the descriptor of the raw stream.
    fn fileno(this: Stream<'_>, vm: &mut Vm) -> PyResult {
        this.forward(vm, name!("fileno"))
    }

    /// Return whether the raw stream is a terminal.
    fn isatty(this: Stream<'_>, vm: &mut Vm) -> PyResult {
        this.forward(vm, name!("isatty"))
    }

    /// Return whether the raw stream has a position that can be moved.
    fn seekable(this: Stream<'_>, vm: &mut Vm) -> PyResult {
        this.forward(vm, name!("seekable"))
    }

    /// Write out whatever is buffered.
    fn flush(this: Stream<'_>, vm: &mut Vm) -> PyResult {
        if !this.writes() {
            return this.forward(vm, name!("flush"));
        }
        this.session(vm, "flush of", |vm, session| session.flush(vm).and_then(|()| session.rewind(vm))).into_value()
    }

    /// Flush this stream and close the raw one.
    fn close(this: Stream<'_>, vm: &mut Vm) -> PyResult {
        let raw = this.raw(vm)?;
        if is_true_attr(vm, raw.view(), name!("closed"))? {
            return Ok(none());
        }
        let flushed = vm.call_method(this.object, name!("flush"), &[]);
        let closed = this.buffered.buffers.hold(vm, |vm, buffers| {
            // Another thread may have written since.
            let mut session = Session { raw: raw.view(), buffers, size: 1 };
            let late = if flushed.is_ok() { session.flush(vm) } else { Ok(()) };
            **buffers = Buffers::default();
            let closed = vm.call_method(raw.view(), name!("close"), &[]);
            both(vm, late, closed)
        });
        let closed = closed.unwrap_or_else(|| Err(this.reentered(vm)));
        both(vm, flushed, closed)
    }

    /// Flush, return the raw stream, and leave this one unusable.
    fn detach(this: Stream<'_>, vm: &mut Vm) -> PyResult {
        let raw = this.raw(vm)?;
        vm.call_method(this.object, name!("flush"), &[])?;
        this.discard_buffers(vm)?;
        this.buffered.raw.clear(vm, true);
        Ok(raw)
    }

    /// Move to offset from the start (whence 0), the position (1) or the end (2). Return the new position.
    fn seek(this: Stream<'_>, vm: &mut Vm, offset: ValueRef<'_>, #[default(0)] whence: i32) -> PyResult<i64> {
        if !(libc::SEEK_SET..=libc::SEEK_HOLE).contains(&whence) {
            return Err(error!(ValueError, "whence value {whence} unsupported"));
        }
        let raw = this.open_raw(vm, "seek of")?;
        require(vm, raw.view(), name!("seekable"))?;
        let too_large = || error!(ValueError, "cannot fit '{}' into an offset-sized integer", offset.type_name());
        let offset =
            crate::support::path_args::to_long(vm, offset).catch::<exc::OverflowError>(vm)?.ok_or_else(too_large)?;
        this.session(vm, "seek of", |vm, session| session.seek(vm, offset, whence))
    }

    /// Return the position.
    fn tell(this: Stream<'_>, vm: &mut Vm) -> PyResult<i64> {
        let raw_position = |vm: &mut Vm| this.forward(vm, name!("tell")).and_then(|told| checked_position(vm, told));
        let position = this.buffered.buffers.hold(vm, |vm, buffers| Ok(buffers.position_from(raw_position(vm)?)));
        position.unwrap_or_else(|| raw_position(vm))
    }

    /// Cut the stream to a size, by default its position. Return the new size.
    fn truncate(this: Stream<'_>, vm: &mut Vm, #[default(Ref::none())] size: ValueRef<'_>) -> PyResult {
        this.session(vm, "truncate of", |vm, session| {
            if !this.writes() {
                return Err(unsupported(vm, "truncate"));
            }
            session.flush(vm)?;
            session.rewind(vm)?;
            vm.call_method(session.raw, name!("truncate"), &[size])
        })
    }
}

#[methods(READING)]
impl Buffered {
    /// Return whether the raw stream can be read.
    fn readable(this: Stream<'_>, vm: &mut Vm) -> PyResult {
        this.forward(vm, name!("readable"))
    }

    /// Read size bytes, or all until the end. Return None if nothing is there yet.
    fn read(this: Stream<'_>, vm: &mut Vm, size: Option<Size>) -> PyResult {
        let wanted = match size.map_or(-1, |size| size.0) {
            -1 => return this.session(vm, "read of", |vm, session| session.read_all(vm)),
            ..0 => return Err(error!(ValueError, "read length must be non-negative or -1")),
            wanted => wanted as usize,
        };
        if let Some(data) = this.take_unread(vm, |unread| (unread.len() >= wanted).then_some(wanted)) {
            return data.into_value();
        }
        let data = this.session(vm, "read of", |vm, session| session.read(vm, wanted, false))?;
        data.map(|data| Bytes::new(&data)).into_value()
    }

    /// Read up to size bytes, with at most one read of the raw stream.
    fn read1(this: Stream<'_>, vm: &mut Vm, #[default(-1)] size: isize) -> PyResult<Owned<Bytes>> {
        this.session(vm, "read of", |vm, session| {
            let (wanted, unread) = (size.try_into().unwrap_or(session.size), session.buffers.unread().len());
            if wanted == 0 || unread > 0 {
                return Bytes::new(session.buffers.consume(wanted.min(unread)));
            }
            let mut data = Vec::new();
            session.flush(vm)?;
            session.read_directly(vm, &mut data, wanted)?;
            Bytes::new(&data)
        })
    }

    /// Return some of the next bytes without moving, with at most one read of the raw stream.
    fn peek(this: Stream<'_>, vm: &mut Vm, _size: Option<isize>) -> PyResult<Owned<Bytes>> {
        this.session(vm, "peek of", |vm, session| {
            session.flush(vm)?;
            if session.buffers.unread().is_empty() {
                session.fill(vm)?;
            }
            Bytes::new(session.buffers.unread())
        })
    }

    /// Like read(), into a buffer. Return how many bytes came.
    fn readinto(this: Stream<'_>, vm: &mut Vm, buffer: WritableBuffer) -> PyResult<Option<usize>> {
        this.read_into(vm, buffer, false)
    }

    /// Like readinto(), with at most one read of the raw stream.
    fn readinto1(this: Stream<'_>, vm: &mut Vm, buffer: WritableBuffer) -> PyResult<Option<usize>> {
        this.read_into(vm, buffer, true)
    }

    /// Read a line, or at most size bytes of it.
    fn readline(this: Stream<'_>, vm: &mut Vm, size: Option<Size>) -> PyResult<Owned<Bytes>> {
        let limit = Size::limit(size);
        this.take_unread(vm, |unread| line_length(unread, limit))
            .unwrap_or_else(|| this.session(vm, "readline of", |vm, session| session.read_line(vm, limit)))
    }

    fn __next__(this: Stream<'_>, vm: &mut Vm) -> PyResult<Option<Value>> {
        if this.object.class().builtin_definition().is_none() {
            return IOBase::__next__(this.object, vm);
        }
        let line = Buffered::readline(this, vm, None)?;
        Ok((!line.as_bytes().is_empty()).then(|| line.into_any()))
    }
}

#[methods(WRITING)]
impl Buffered {
    /// Return whether the raw stream can be written.
    fn writable(this: Stream<'_>, vm: &mut Vm) -> PyResult {
        this.forward(vm, name!("writable"))
    }

    /// Write bytes, and return how many there were.
    fn write(this: Stream<'_>, vm: &mut Vm, data: BytesLike<'_>) -> PyResult<usize> {
        this.write_bytes(vm, &data).map(|()| data.len())
    }
}

macro_rules! buffered_classes {
    ($(#[doc = $doc:literal] $rust:ident $name:literal $($group:ident)*;)*) => {$(
        #[derive(Object, Default)]
        pub struct $rust(Buffered);

        #[class(
            name = $name,
            module = "_io",
            base = BufferedIOBase,
            subclassable,
            with(IOBase::UNPICKLABLE, Buffered::COMMON $(, Buffered::$group)*)
        )]
        #[doc = $doc]
        impl $rust {
            #[new]
            fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<$rust>> {
                new_stream(vm, class)
            }
        }
    )*};
}

buffered_classes! {
    /// Reads a raw stream through a buffer.
    BufferedReader "BufferedReader" READING;
    /// Writes a raw stream through a buffer.
    BufferedWriter "BufferedWriter" WRITING;
    /// Reads and writes a seekable raw stream through a buffer.
    BufferedRandom "BufferedRandom" READING WRITING;
}
