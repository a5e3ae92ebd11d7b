//! `BytesIO`

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::memoryview::MemoryView;
use srpy_runtime::prelude::*;

use super::base::BufferedIOBase;
use super::{Size, attributes_of, closed_error, line_length, restore_attributes};
use crate::support::buffers::scatter;

#[derive(Object)]
pub struct BytesIO {
    memory: Owned<ByteArray>,
    /// It may lie beyond the end. Reads and writes move it under the latch of the memory.
    position: AtomicUsize,
    is_closed: AtomicBool,
}

impl BytesIO {
    #[inline]
    fn check_open(&self) -> PyResult<()> {
        if self.is_closed.load(Relaxed) { Err(closed_error()) } else { Ok(()) }
    }

    /// Reads as many bytes as `choose` says of those that are left.
    #[inline]
    fn take(&self, thread: &mut Thread, choose: impl FnOnce(&[u8]) -> usize) -> PyResult<Owned<Bytes>> {
        self.check_open()?;
        self.memory.read(thread, |bytes| {
            let position = self.position.load(Relaxed);
            let left = bytes.get(position..).unwrap_or_default();
            let taken = &left[..choose(left).min(left.len())];
            self.position.store(position + taken.len(), Relaxed);
            Bytes::new(taken)
        })
    }

    fn cut_to(&self, thread: &mut Thread, len: usize) -> PyResult<()> {
        self.memory.edit(thread, |bytes| bytes.check_resizable().and_then(|()| bytes.resize(len.min(bytes.len()))))
    }
}

/// A stream of bytes in memory.
#[class(name = "BytesIO", module = "_io", base = BufferedIOBase, subclassable)]
impl BytesIO {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<BytesIO>> {
        BytesIO { memory: ByteArray::from_vec(Vec::new()), position: 0.into(), is_closed: false.into() }
            .into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[named]
        #[or_none]
        initial_bytes: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        self.cut_to(vm, 0)?;
        self.is_closed.store(false, Relaxed);
        self.position.store(0, Relaxed);
        initial_bytes.map(|initial| self.write(vm, initial)).transpose()?;
        self.position.store(0, Relaxed);
        Ok(())
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<Bytes>>> {
        Ok(Some(self.readline(vm, None)?).filter(|line| !line.as_bytes().is_empty()))
    }

    fn __getstate__(this: Ref<'_, BytesIO>, vm: &mut Vm) -> PyResult {
        (this.getvalue(vm)?, this.tell()?, attributes_of(vm, this.any())?).into_value()
    }

    fn __setstate__(this: Ref<'_, BytesIO>, vm: &mut Vm, state: ValueRef<'_>) -> PyResult<()> {
        let Some(&[contents, position, attributes, ..]) =
            state.downcast::<Tuple>().map(|state| state.payload().as_slice())
        else {
            let (class, given) = (this.type_name(), state.type_name());
            return Err(error!(TypeError, "{class}.__setstate__ argument should be 3-tuple, got {given}"));
        };
        this.check_open()?;
        this.__init__(vm, Some(contents))?;
        if IntRef::of(position).is_none() {
            return Err(error!(TypeError, "second item of state must be an integer, not {}", position.type_name()));
        }
        let position = usize::try_from(vm.to_integer::<isize>(position, "ssize_t")?);
        this.position.store(position.map_err(|_| error!(ValueError, "position value cannot be negative"))?, Relaxed);
        restore_attributes(vm, this.any(), attributes, "third")
    }

    /// Whether close() has been called.
    #[getter]
    fn closed(&self) -> bool {
        self.is_closed.load(Relaxed)
    }

    /// Discard the bytes.
    fn close(&self, vm: &mut Vm) -> PyResult<()> {
        self.cut_to(vm, 0).map(|()| self.is_closed.store(true, Relaxed))
    }

    /// Return True.
    #[name = "readable"]
    #[name = "writable"]
    #[name = "seekable"]
    fn has_ability(&self) -> PyResult<bool> {
        self.check_open().map(|()| true)
    }

    /// Do nothing.
    fn flush(&self) -> PyResult<()> {
        self.check_open()
    }

    /// Return all the bytes, wherever the position is.
    fn getvalue(&self, vm: &mut Vm) -> PyResult<Owned<Bytes>> {
        self.check_open().and_then(|()| self.memory.read(vm, Bytes::new))
    }

    /// Return a writable view of the bytes. They keep their number while it exists.
    fn getbuffer(this: Ref<'_, BytesIO>, vm: &mut Vm) -> PyResult<Owned<MemoryView>> {
        this.check_open().map(|()| MemoryView::export(vm, this.any(), this.memory.view()))
    }

    /// Read size bytes, or all until the end.
    #[name = "read"]
    #[name = "read1"]
    fn read(&self, vm: &mut Vm, size: Option<Size>) -> PyResult<Owned<Bytes>> {
        self.take(vm, |_| Size::limit(size))
    }

    /// Read a line, or at most size bytes of it.
    fn readline(&self, vm: &mut Vm, size: Option<Size>) -> PyResult<Owned<Bytes>> {
        self.take(vm, |left| line_length(left, Size::limit(size)).unwrap_or(usize::MAX))
    }

    /// Return a list of the lines. With a size, stop once they are that long in all.
    fn readlines(&self, vm: &mut Vm, size: Option<Size>) -> PyResult<Vec<Owned<Bytes>>> {
        let (mut left, mut lines) = (Size::limit(size.filter(|size| size.0 != 0)), Vec::new());
        while left > 0
            && let Some(line) = self.__next__(vm)?
        {
            left = left.saturating_sub(line.as_bytes().len());
            lines.push(line);
        }
        Ok(lines)
    }

    /// Read into a buffer, and return how many bytes came.
    fn readinto(&self, vm: &mut Vm, buffer: WritableBuffer) -> PyResult<usize> {
        let data = self.take(vm, |_| buffer.len())?;
        scatter(vm, data.as_bytes(), &[buffer])
    }

    /// Write bytes, and return how many there were.
    fn write(&self, vm: &mut Vm, data: ValueRef<'_>) -> PyResult<usize> {
        self.check_open()?;
        let data = vm.bytes_like(data)?;
        self.memory.edit(vm, |bytes| {
            self.check_open()?;
            bytes.check_resizable()?;
            let position = self.position.load(Relaxed);
            if position > bytes.len() && !data.is_empty() {
                bytes.resize(position)?;
            }
            let (inside, beyond) = data.split_at(data.len().min(bytes.len().saturating_sub(position)));
            bytes.extend(beyond)?;
            if !inside.is_empty() {
                bytes[position..position + inside.len()].copy_from_slice(inside);
            }
            self.position.store(position + data.len(), Relaxed);
            Ok(data.len())
        })
    }

    /// Move to offset from the start (whence 0), the position (1) or the end (2). Return the new position.
    fn seek(&self, vm: &mut Vm, offset: isize, #[default(0)] whence: i32) -> PyResult<usize> {
        self.check_open()?;
        self.memory.read(vm, |bytes| {
            let origin = match whence {
                0 if offset < 0 => return Err(error!(ValueError, "negative seek value {offset}")),
                0 => 0,
                1 => self.position.load(Relaxed),
                2 => bytes.len(),
                _ => return Err(error!(ValueError, "invalid whence ({whence}, should be 0, 1 or 2)")),
            };
            let position =
                offset.checked_add_unsigned(origin).ok_or_else(|| error!(OverflowError, "new position too large"))?;
            self.position.store(position.max(0) as usize, Relaxed);
            Ok(position.max(0) as usize)
        })
    }

    /// Return the position.
    fn tell(&self) -> PyResult<usize> {
        self.check_open().map(|()| self.position.load(Relaxed))
    }

    /// Cut the bytes to a size, by default the position, which does not move. Return the size.
    fn truncate(&self, vm: &mut Vm, #[or_none] size: Option<Size>) -> PyResult<usize> {
        let position = self.tell()?;
        let size = size.map_or(Ok(position), |Size(size)| {
            size.try_into().map_err(|_| error!(ValueError, "negative size value {size}"))
        })?;
        self.cut_to(vm, size).map(|()| size)
    }
}
