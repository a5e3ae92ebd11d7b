//! The base classes, and what all streams that wrap another share.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32};

use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::object::Instance;
use srpy_runtime::prelude::*;

use super::buffered::Stream;
use super::file::FileIO;
use super::{
    DEFAULT_BUFFER_SIZE, Size, TextIOWrapper, append, both, call_retrying, closed_error, line_length, unsupported,
};
use crate::support::buffers::scatter;

/// How many native streams wrap this one, and will close it when they are finalized.
///
/// The collector finalizes garbage in no particular order, and closing an inner stream first would lose what the
/// outer one has buffered. So a stream that is still wrapped leaves its closing to the wrapper.
#[derive(Trace, Default)]
pub struct Wrappers(AtomicI32);

impl Wrappers {
    fn of(stream: ValueRef<'_>) -> Option<&AtomicI32> {
        let file = stream.downcast::<FileIO>().map(|file| &file.payload().wrappers);
        file.or_else(|| Some(&Stream::of(stream)?.buffered.wrappers)).map(|wrappers| &wrappers.0)
    }
}

/// The stream that a wrapper reads and writes.
#[derive(Trace, Default)]
pub struct Inner {
    stream: Field,
    is_detached: AtomicBool,
    is_counted: AtomicBool,
}

impl Inner {
    #[inline]
    pub fn view<'a>(&'a self, thread: &'a Thread) -> Option<ValueRef<'a>> {
        self.stream.get(thread)
    }

    /// `detached` is the complaint if it has been.
    #[inline]
    pub fn get(&self, thread: &Thread, detached: &str) -> PyResult {
        self.stream.load(thread).ok_or_else(|| {
            error!(
                ValueError,
                "{}",
                if self.is_detached.load(Relaxed) { detached } else { "I/O operation on uninitialized object" }
            )
        })
    }

    pub fn attach(&self, thread: &mut Thread, wrapper: ValueRef<'_>, stream: ValueRef<'_>) {
        self.clear(thread, false);
        // A subclass may have a finalizer that closes nothing.
        if let Some(count) = Wrappers::of(stream).filter(|_| wrapper.class().builtin_definition().is_some()) {
            count.fetch_add(1, Relaxed);
            self.is_counted.store(true, Relaxed);
        }
        self.stream.set(thread, stream.own());
    }

    pub fn clear(&self, thread: &mut Thread, is_detached: bool) {
        self.stop_counting(thread);
        self.is_detached.store(is_detached, Relaxed);
        self.stream.set(thread, None);
    }

    fn stop_counting(&self, thread: &Thread) {
        if self.is_counted.swap(false, Relaxed) {
            self.view(thread).and_then(Wrappers::of).inspect(|count| _ = count.fetch_sub(1, Relaxed));
        }
    }
}

/// A new instance of a native class of streams, which is closed when it is dropped.
pub fn new_stream<T: Payload + Default>(thread: &Thread, class: Ref<'_, Type>) -> PyResult<Owned<T>> {
    T::default().into_instance_of(thread, class).inspect(|stream| stream.view().request_finalizer(thread))
}

/// Raises `UnsupportedOperation` unless `stream.readable()`, or the like, returns `True`.
pub fn require(vm: &mut Vm, stream: ValueRef<'_>, ability: Ref<'_, Str>) -> PyResult<bool> {
    if vm.call_method(stream, ability, &[])?.view().as_bool() == Some(true) {
        return Ok(true);
    }
    Err(unsupported(vm, &format!("File or stream is not {}.", *ability)))
}

fn bytes_from(value: Value, method: &str) -> PyResult<Owned<Bytes>> {
    value.downcast().map_err(|other| {
        error!(OSError, "{method}() should have returned a bytes object, not '{}'", other.view().type_name())
    })
}

pub struct IOBase;

/// The base of all streams. A stream is a context manager, and an iterator of its lines.
#[class(name = "_IOBase", module = "_io", base = Instance, shares_payload, subclassable, dict, weakref)]
impl IOBase {
    /// Whether close() has been called.
    #[getter]
    fn closed(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<bool> {
        match this.downcast::<FileIO>() {
            Some(file) => Ok(file.is_closed()),
            None => Ok(vm.find_attr(this, name!("__IOBase_closed"))?.is_some()),
        }
    }

    /// Flush the stream and close it. Closing it again does nothing.
    fn close(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<()> {
        if IOBase::closed(this, vm)? {
            return Ok(());
        }
        let flushed = vm.call_method(this, name!("flush"), &[]);
        let marked = vm.set_attr(this, name!("__IOBase_closed"), Ref::bool(true));
        both(vm, flushed, marked)
    }

    /// Write out whatever is buffered.
    fn flush(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<()> {
        if IOBase::closed(this, vm)? { Err(closed_error()) } else { Ok(()) }
    }

    fn __del__(this: ValueRef<'_>, vm: &mut Vm) {
        if Wrappers::of(this).is_some_and(|count| count.load(Relaxed) > 0) {
            return;
        }
        if super::is_true_attr(vm, this, name!("closed")).is_ok_and(|closed| !closed) {
            if vm.special(this, name!("_dealloc_warn")).is_some() {
                drop(vm.call_method(this, name!("_dealloc_warn"), &[this]));
            }
            if let Err(error) = vm.call_method(this, name!("close"), &[]) {
                vm.report_unraisable(error, "Exception ignored while finalizing file", Some(this));
            }
        }
        let text = this.downcast::<TextIOWrapper>().map(|text| &text.payload().buffer);
        text.or_else(|| Some(&Stream::of(this)?.buffered.raw)).inspect(|inner| inner.stop_counting(vm));
    }

    #[name = "_checkClosed"]
    pub fn check_open(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<()> {
        let closed = vm.find_attr(this, name!("closed"))?.unwrap_or_else(none);
        if vm.is_true(closed.view())? { Err(closed_error()) } else { Ok(()) }
    }

    #[name = "_checkReadable"]
    fn check_readable(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<bool> {
        require(vm, this, name!("readable"))
    }

    #[name = "_checkWritable"]
    fn check_writable(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<bool> {
        require(vm, this, name!("writable"))
    }

    #[name = "_checkSeekable"]
    fn check_seekable(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<bool> {
        require(vm, this, name!("seekable"))
    }

    /// Return whether the stream has this ability.
    #[name = "readable"]
    #[name = "writable"]
    #[name = "seekable"]
    fn has_ability(_this: ValueRef<'_>) -> bool {
        false
    }

    #[name = "__enter__"]
    #[name = "__iter__"]
    fn itself(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        IOBase::check_open(this, vm).map(|()| this.own())
    }

    fn __exit__(this: ValueRef<'_>, vm: &mut Vm, _exception: &[ValueRef<'_>]) -> PyResult {
        vm.call_method(this, name!("close"), &[])
    }

    pub fn __next__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<Option<Value>> {
        let line = vm.call_method(this, name!("readline"), &[])?;
        Ok((vm.len(line.view())? != 0).then_some(line))
    }

    /// Move to offset from the start (whence 0), the position (1) or the end (2). Return the new position.
    fn seek(_this: ValueRef<'_>, vm: &mut Vm, _offset: ValueRef<'_>, _whence: Option<i32>) -> PyResult {
        Err(unsupported(vm, "seek"))
    }

    /// Return the position.
    fn tell(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        vm.call_method(this, name!("seek"), &[int(0).view(), int(1).view()])
    }

    /// Cut the stream to a size, by default its position. Return the new size.
    fn truncate(_this: ValueRef<'_>, vm: &mut Vm, _size: Option<ValueRef<'_>>) -> PyResult {
        Err(unsupported(vm, "truncate"))
    }

    /// Return the descriptor under the stream.
    fn fileno(_this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        Err(unsupported(vm, "fileno"))
    }

    /// Return whether the stream is a terminal.
    fn isatty(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<bool> {
        IOBase::check_open(this, vm).map(|()| false)
    }

    /// Read a line, or at most size bytes of it.
    fn readline(this: ValueRef<'_>, vm: &mut Vm, size: Option<Size>) -> PyResult<Owned<Bytes>> {
        let (limit, mut line) = (Size::limit(size), Vec::new());
        let can_peek = vm.find_attr(this, name!("peek"))?.is_some();
        while line.len() < limit && line.last() != Some(&b'\n') {
            let mut wanted = 1;
            if can_peek {
                let ahead = bytes_from(call_retrying(vm, this, name!("peek"), &[int(1).view()])?, "peek")?;
                wanted = line_length(ahead.as_bytes(), limit - line.len()).unwrap_or(ahead.as_bytes().len()).max(1);
            }
            let part = bytes_from(call_retrying(vm, this, name!("read"), &[int(wanted as i64).view()])?, "read")?;
            if part.as_bytes().is_empty() {
                break;
            }
            append(&mut line, part.as_bytes())?;
        }
        Bytes::new(&line)
    }

    /// Return a list of the lines. With a hint, stop once they are longer than that in all.
    fn readlines(this: ValueRef<'_>, vm: &mut Vm, hint: Option<Size>) -> PyResult<Vec<Value>> {
        let Some(Size(mut left @ 1..)) = hint else { return vm.collect(this) };
        let (mut source, mut lines) = (vm.iterate(this)?, Vec::new());
        while left >= 0
            && let Some(line) = source.next(vm)?
        {
            left -= vm.len(line.view())? as isize;
            lines.push(line);
        }
        Ok(lines)
    }

    /// Write each item of an iterable. No line ends are added.
    fn writelines(this: ValueRef<'_>, vm: &mut Vm, lines: ValueRef<'_>) -> PyResult<()> {
        IOBase::check_open(this, vm)?;
        let mut lines = vm.iterate(lines)?;
        while let Some(line) = lines.next(vm)? {
            call_retrying(vm, this, name!("write"), &[line.view()])?;
        }
        Ok(())
    }
}

/// For the streams that can be pickled only by a subclass with its own `__getstate__`.
#[methods(UNPICKLABLE)]
impl IOBase {
    fn __getstate__(this: ValueRef<'_>) -> PyResult {
        Err(error!(TypeError, "cannot pickle '{}' instances", this.class().name()))
    }

    fn __reduce_ex__(this: ValueRef<'_>, vm: &mut Vm, protocol: i64) -> PyResult {
        // The recipe of the first two protocols would pickle the native stream too.
        let reduce = vm.get_attr(Instance::class().any(), name!("__reduce_ex__"))?;
        vm.call(reduce.view(), &[this, int(protocol.max(2)).view()])
    }
}

pub struct RawIOBase;

/// The base of streams of bytes without a buffer.
#[class(name = "_RawIOBase", module = "_io", base = IOBase, shares_payload, subclassable)]
impl RawIOBase {
    /// Read up to size bytes in one call of readinto(), or for a negative size all of them.
    fn read(this: ValueRef<'_>, vm: &mut Vm, #[default(-1)] size: isize) -> PyResult {
        let Ok(size) = usize::try_from(size) else { return vm.call_method(this, name!("readall"), &[]) };
        let memory = ByteArray::from_vec(crate::support::buffers::zeros(size)?);
        let count = vm.call_method(this, name!("readinto"), &[memory.any()])?;
        if count.view().is_none() {
            return Ok(count);
        }
        let (count, data) = (crate::support::path_args::to_long(vm, count.view())?, memory.snapshot(vm));
        let filled = usize::try_from(count).ok().and_then(|count| data.get(..count));
        let outside = || error!(ValueError, "readinto returned {count} outside buffer size {}", data.len());
        Bytes::new(filled.ok_or_else(outside)?).into_value()
    }

    /// Read until the end.
    fn readall(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        read_to_end(vm, this, &[int(DEFAULT_BUFFER_SIZE as i64).view()], Vec::new())
    }

    #[name = "readinto"]
    #[name = "write"]
    fn transfer(_this: ValueRef<'_>, _args: &[ValueRef<'_>]) -> PyResult {
        Err(PyErr::new(exc::NotImplementedError::class(), &[]))
    }
}

/// `data` followed by what `stream.read(*args)` gives until the end. It is `None` if nothing is there yet.
pub fn read_to_end(vm: &mut Vm, stream: ValueRef<'_>, args: &[ValueRef<'_>], mut data: Vec<u8>) -> PyResult {
    loop {
        let part = call_retrying(vm, stream, name!("read"), args)?;
        match part.view().downcast::<Bytes>() {
            Some(part) if !part.as_bytes().is_empty() => append(&mut data, part.as_bytes())?,
            None if !part.view().is_none() => return Err(error!(TypeError, "read() should return bytes")),
            _ if data.is_empty() => return Ok(part),
            _ => return Bytes::new(&data).into_value(),
        }
    }
}

fn read_into(vm: &mut Vm, this: ValueRef<'_>, method: Ref<'_, Str>, buffer: WritableBuffer) -> PyResult<usize> {
    let data = vm.call_method(this, method, &[buffer.len().into_value()?.view()])?;
    let data = data.downcast::<Bytes>().map_err(|_| error!(TypeError, "read() should return bytes"))?;
    let (wanted, got) = (buffer.len(), data.as_bytes().len());
    if got > wanted {
        return Err(error!(ValueError, "read() returned too much data: {wanted} bytes requested, {got} returned"));
    }
    scatter(vm, data.as_bytes(), &[buffer])
}

pub struct BufferedIOBase;

/// The base of streams of bytes that read and write as much as they are asked to.
#[class(name = "_BufferedIOBase", module = "_io", base = IOBase, shares_payload, subclassable)]
impl BufferedIOBase {
    /// Return the raw stream, and leave this one unusable.
    fn detach(_this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        Err(unsupported(vm, "detach"))
    }

    /// Read size bytes, or all until the end.
    fn read(_this: ValueRef<'_>, vm: &mut Vm, _size: Option<i32>) -> PyResult {
        Err(unsupported(vm, "read"))
    }

    /// Read up to size bytes, with at most one read of the raw stream.
    fn read1(_this: ValueRef<'_>, vm: &mut Vm, _size: Option<i32>) -> PyResult {
        Err(unsupported(vm, "read1"))
    }

    /// Write bytes, and return how many there were.
    fn write(_this: ValueRef<'_>, vm: &mut Vm, data: ValueRef<'_>) -> PyResult {
        vm.bytes_like(data)?;
        Err(unsupported(vm, "write"))
    }

    /// Like read(), into a buffer. Return how many bytes came.
    fn readinto(this: ValueRef<'_>, vm: &mut Vm, buffer: WritableBuffer) -> PyResult<usize> {
        read_into(vm, this, name!("read"), buffer)
    }

    /// Like read1(), into a buffer. Return how many bytes came.
    fn readinto1(this: ValueRef<'_>, vm: &mut Vm, buffer: WritableBuffer) -> PyResult<usize> {
        read_into(vm, this, name!("read1"), buffer)
    }
}

pub struct TextIOBase;

/// The base of streams of text.
#[class(name = "_TextIOBase", module = "_io", base = IOBase, shares_payload, subclassable)]
impl TextIOBase {
    /// Return the stream of bytes, and leave this one unusable.
    fn detach(_this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        Err(unsupported(vm, "detach"))
    }

    /// Read size characters, or all until the end.
    fn read(_this: ValueRef<'_>, vm: &mut Vm, _size: Option<i32>) -> PyResult {
        Err(unsupported(vm, "read"))
    }

    /// Read a line, or at most size characters of it.
    fn readline(_this: ValueRef<'_>, vm: &mut Vm, _size: Option<i32>) -> PyResult {
        Err(unsupported(vm, "readline"))
    }

    /// Write text, and return its length.
    fn write(_this: ValueRef<'_>, vm: &mut Vm, _text: Ref<'_, Str>) -> PyResult {
        Err(unsupported(vm, "write"))
    }

    /// None, unless a subclass knows better.
    #[getter]
    #[name = "encoding"]
    #[name = "errors"]
    #[name = "newlines"]
    fn unknown(_this: ValueRef<'_>) {}
}
