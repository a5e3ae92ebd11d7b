//! The buffer protocol, as parameter types for native functions.
//!
//! | type | takes | gives |
//! | --- | --- | --- |
//! | [`BytesLike`] | any contiguous buffer | a `&[u8]` that never changes, even across Python code or a blocking call |
//! | [`ReadableBuffer`] | the same | such bytes for any part of it |
//! | [`WritableBuffer`] | a writable one | a `&mut [u8]` inside a closure, which neither blocks nor runs Python |
//!
//! They copy only [foreign memory](crate::base::foreign), and then all that was asked for. So code that uses a small
//! part of a buffer should ask for that part.
//!
//! A class exports its memory by a `__buffer__` method that returns [`MemoryView::export`].

use std::iter::once;
use std::ops::{Deref, Range};

use crate::core::object::native::Place;
use crate::core::types::bytearray::{ByteArray, Snapshot};
use crate::core::types::bytes::{Bytes, try_to_vec};
use crate::core::types::memoryview::{Memory, MemoryView, View};
use crate::core::types::native::NativeMethod;
use crate::prelude::*;

/// The request flags of `inspect.BufferFlags`.
pub mod flags {
    pub const SIMPLE: i32 = 0;
    pub const WRITABLE: i32 = 1;
    pub const STRIDES: i32 = 0x18;
    pub const FULL_READONLY: i32 = 0x11C;
}

/// The bytes of a bytes-like object, as they were when it was taken.
pub struct BytesLike<'a>(Source<'a>);

enum Source<'a> {
    Borrowed(&'a [u8]),
    Fixed(Owned<Bytes>, Range<usize>),
    Mutable(Snapshot, Range<usize>),
}

impl Deref for BytesLike<'_> {
    type Target = [u8];
    #[inline]
    fn deref(&self) -> &[u8] {
        match &self.0 {
            Source::Borrowed(bytes) => bytes,
            Source::Fixed(bytes, range) => &bytes.as_bytes()[range.clone()],
            Source::Mutable(snapshot, range) => &snapshot[range.clone()],
        }
    }
}

impl<'a> From<&'a [u8]> for BytesLike<'a> {
    #[inline]
    fn from(bytes: &'a [u8]) -> Self {
        BytesLike(Source::Borrowed(bytes))
    }
}

impl From<Owned<Bytes>> for BytesLike<'_> {
    fn from(bytes: Owned<Bytes>) -> Self {
        let len = bytes.as_bytes().len();
        BytesLike(Source::Fixed(bytes, 0..len))
    }
}

impl From<Snapshot> for BytesLike<'_> {
    fn from(snapshot: Snapshot) -> Self {
        let len = snapshot.len();
        BytesLike(Source::Mutable(snapshot, 0..len))
    }
}

impl<'a> FromValue<'a> for BytesLike<'a> {
    #[inline]
    fn from_value(vm: &mut Vm, obj: ValueRef<'a>, _: &Place) -> PyResult<Self> {
        vm.bytes_like(obj)
    }
}

/// Contiguous memory, of which only parts will be read.
pub struct ReadableBuffer<'a>(Readable<'a>);

enum Readable<'a> {
    Lent(BytesLike<'a>),
    Foreign(Box<View>),
}

impl ReadableBuffer<'_> {
    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Readable::Lent(bytes) => bytes.len(),
            Readable::Foreign(view) => view.byte_len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// All the bytes, if that takes no copy.
    #[inline]
    pub fn lent(&self) -> Option<&[u8]> {
        match &self.0 {
            Readable::Lent(bytes) => Some(bytes),
            Readable::Foreign(_) => None,
        }
    }

    /// The bytes in `range`, which lies within it.
    #[inline]
    pub fn part(&self, thread: &mut Thread, range: Range<usize>) -> PyResult<BytesLike<'_>> {
        match &self.0 {
            Readable::Lent(bytes) => Ok(bytes[range].into()),
            Readable::Foreign(view) => {
                assert!(range.end <= view.byte_len());
                let place = once(view.offset + range.start..view.offset + range.end);
                Ok(Bytes::build(range.len(), |to| view.memory.load(thread, place, to))?.into())
            }
        }
    }
}

impl<'a> FromValue<'a> for ReadableBuffer<'a> {
    #[inline]
    fn from_value(vm: &mut Vm, obj: ValueRef<'a>, _: &Place) -> PyResult<Self> {
        vm.try_readable_buffer(obj)?.ok_or_else(|| not_bytes_like(obj))
    }
}

#[cold]
fn not_bytes_like(object: ValueRef<'_>) -> PyErr {
    error!(TypeError, "a bytes-like object is required, not '{}'", object.type_name())
}

/// Contiguous, writable memory, which keeps its size while this lives.
pub struct WritableBuffer {
    view: View,
    range: Range<usize>,
}

impl WritableBuffer {
    pub fn len(&self) -> usize {
        self.range.len()
    }

    pub fn is_empty(&self) -> bool {
        self.range.is_empty()
    }

    /// Runs `write` on the bytes, as one atomic step unless they are foreign.
    #[inline]
    pub fn write<R>(&self, thread: &mut Thread, write: impl FnOnce(&mut [u8]) -> R) -> PyResult<R> {
        if let Memory::Mutable(array, _) = &self.view.memory {
            return array.edit(thread, |memory| Ok(write(&mut memory[self.range.clone()])));
        }
        let before = self.view.gather(thread)?;
        let mut after = try_to_vec(&before)?;
        let result = write(&mut after);
        self.store_changes(thread, &before, &after).map(|()| result)
    }

    /// Leaves the bytes that have not changed alone, since others may have written them meanwhile.
    fn store_changes(&self, thread: &mut Thread, before: &[u8], after: &[u8]) -> PyResult<()> {
        let mut end = 0;
        while let Some(start) = (end..after.len()).find(|&index| before[index] != after[index]) {
            end = (start..after.len()).find(|&index| before[index] == after[index]).unwrap_or(after.len());
            self.write_at(thread, start, &after[start..end])?;
        }
        Ok(())
    }

    /// Copies `bytes`, which fit, to `offset`.
    pub fn write_at(&self, thread: &mut Thread, offset: usize, bytes: &[u8]) -> PyResult<()> {
        assert!(offset + bytes.len() <= self.len());
        let start = self.range.start + offset;
        self.view.memory.store(thread, once(start..start + bytes.len()), bytes)
    }
}

impl FromValue<'_> for WritableBuffer {
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, place: &Place) -> PyResult<Self> {
        vm.try_writable_buffer(obj)?.ok_or_else(|| place.wrong_type("read-write bytes-like object", obj))
    }
}

/// Calls a `__release_buffer__` that is written in Python, once the last view of the buffer has gone.
#[derive(Object)]
struct Export {
    object: Value,
    exported: Owned<MemoryView>,
}

#[class(name = "_buffer_wrapper")]
impl Export {
    fn __del__(&self, vm: &mut Vm) -> PyResult<()> {
        let export = vm.special(self.object.view(), name!("__buffer__"));
        if export.is_some_and(|export| export.view().downcast::<NativeMethod>().is_some()) {
            self.exported.is_restricted.store(true, std::sync::atomic::Ordering::Relaxed);
        }
        let outcome = vm.call_special(name!("__release_buffer__"), &[self.object.view(), self.exported.any()]);
        if self.exported.with(vm, |view| view.owner.view().is(self.object.view())).unwrap_or(false) {
            self.exported.release(vm)?;
        }
        outcome.map(drop)
    }
}

impl View {
    /// The bytes of all the items, in order.
    pub fn gather(&self, thread: &mut Thread) -> PyResult<BytesLike<'static>> {
        if let Some(bytes) = self.to_bytes_like(thread) {
            return Ok(bytes);
        }
        let copy = Bytes::build(self.byte_len(), |to| match self.contiguous() {
            Some(range) => self.memory.load(thread, once(range), to),
            None => self.memory.load(thread, self.rows(), to),
        });
        Ok(copy?.into())
    }

    /// The bytes, if they are contiguous and can be lent.
    fn to_bytes_like(&self, thread: &mut Thread) -> Option<BytesLike<'static>> {
        let range = self.contiguous()?;
        Some(BytesLike(match &self.memory {
            Memory::Fixed(bytes) => Source::Fixed(bytes.clone(), range),
            Memory::Mutable(array, _) if array.must_stay(thread) => return None,
            Memory::Mutable(array, _) => Source::Mutable(array.snapshot(thread), range),
            Memory::Foreign(..) => return None,
        }))
    }
}

impl Vm {
    /// Whether the class of `object` exports buffers.
    pub fn has_buffer(&mut self, object: ValueRef<'_>) -> bool {
        object.downcast::<Bytes>().is_some() || self.special(object, name!("__buffer__")).is_some()
    }

    /// The buffer of `object`, if its class exports any.
    pub fn try_view(&mut self, object: ValueRef<'_>, flags: i32) -> PyResult<Option<View>> {
        if let Some(bytes) = object.downcast_slotless::<Bytes>() {
            return Ok(Some(View::of_bytes(bytes)));
        }
        if let Some(array) = object.downcast_slotless::<ByteArray>() {
            return Ok(Some(View::of_array(self, object, array)));
        }
        let view = match object.downcast::<MemoryView>() {
            Some(view) => Some(view.to_view(self)?),
            None => self.request_view(object, flags)?,
        };
        view.map(|view| view.check_request(flags).map(|()| view)).transpose()
    }

    fn request_view(&mut self, object: ValueRef<'_>, flags: i32) -> PyResult<Option<View>> {
        let Some(exported) = self.call_special(name!("__buffer__"), &[object, int(flags.into()).view()])? else {
            return Ok(None);
        };
        let wrong = |_| error!(TypeError, "__buffer__ returned non-memoryview object");
        let exported = exported.downcast::<MemoryView>().map_err(wrong)?;
        let mut view = exported.to_view(self)?;
        let release = self.special(object, name!("__release_buffer__"));
        if release.is_some_and(|release| release.view().downcast::<NativeMethod>().is_none()) {
            view.owner = Export { object: object.own(), exported }.into_object().into_any();
            view.owner.view().request_finalizer(self);
        }
        Ok(Some(view))
    }

    /// The bytes of `object`, if its class exports buffers.
    #[inline]
    pub fn try_bytes_like<'a>(&mut self, object: ValueRef<'a>) -> PyResult<Option<BytesLike<'a>>> {
        match object.downcast_slotless::<Bytes>() {
            Some(bytes) => Ok(Some(bytes.payload().as_bytes().into())),
            None => self.exported_bytes(object),
        }
    }

    fn exported_bytes(&mut self, object: ValueRef<'_>) -> PyResult<Option<BytesLike<'static>>> {
        if let Some(array) = object.downcast_slotless::<ByteArray>() {
            return Ok(Some(array.snapshot(self).into()));
        }
        let Some(view) = self.try_view(object, flags::SIMPLE)? else { return Ok(None) };
        self.take_bytes(view).map(Some)
    }

    /// The bytes of a view, which is released at once, since they cannot change.
    fn take_bytes(&mut self, view: View) -> PyResult<BytesLike<'static>> {
        let (bytes, has_finalizer) = (view.gather(self), view.owner.view().downcast::<Export>().is_some());
        drop(view);
        if has_finalizer {
            self.handle_events();
        }
        bytes
    }

    /// Like [`Vm::try_bytes_like`], but it copies nothing yet.
    #[inline]
    pub fn try_readable_buffer<'a>(&mut self, object: ValueRef<'a>) -> PyResult<Option<ReadableBuffer<'a>>> {
        if object.downcast_slotless::<Bytes>().is_some() || object.downcast_slotless::<ByteArray>().is_some() {
            return Ok(self.try_bytes_like(object)?.map(|bytes| ReadableBuffer(Readable::Lent(bytes))));
        }
        let Some(view) = self.try_view(object, flags::SIMPLE)? else { return Ok(None) };
        Ok(Some(ReadableBuffer(match view.memory {
            Memory::Foreign(..) => Readable::Foreign(Box::new(view)),
            _ => Readable::Lent(self.take_bytes(view)?),
        })))
    }

    /// Like [`Vm::try_bytes_like`], but it takes a buffer with gaps too, and copies that.
    pub fn try_gathered_bytes<'a>(&mut self, object: ValueRef<'a>) -> PyResult<Option<BytesLike<'a>>> {
        if object.downcast_slotless::<Bytes>().is_some() || object.downcast_slotless::<ByteArray>().is_some() {
            return self.try_bytes_like(object);
        }
        self.try_view(object, flags::FULL_READONLY)?.map(|view| self.take_bytes(view)).transpose()
    }

    /// Like [`Vm::try_bytes_like`], but it raises `TypeError`.
    #[inline]
    pub fn bytes_like<'a>(&mut self, object: ValueRef<'a>) -> PyResult<BytesLike<'a>> {
        self.try_bytes_like(object)?.ok_or_else(|| not_bytes_like(object))
    }

    /// The memory of `object`, if it exports any that is contiguous and writable.
    pub fn try_writable_buffer(&mut self, object: ValueRef<'_>) -> PyResult<Option<WritableBuffer>> {
        let view = self.try_view(object, flags::WRITABLE).catch::<exc::BufferError>(self)?.flatten();
        Ok(view
            .filter(|view| !view.is_readonly)
            .and_then(|view| Some(WritableBuffer { range: view.contiguous()?, view })))
    }
}
