//! `Blob`

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::slice::{Selection, Slice, Subscript, position};
use srpy_runtime::prelude::*;

use super::backend::Backend;
use super::connection::Connection;
use super::errors::{Fault, failure};
use crate::ffi::sqlite::{self, Session};
use crate::support::buffers::zeros;

#[derive(Object)]
pub struct Blob {
    connection: Owned<Connection>,
    backend: Owned<Backend>,
    handle: Leaf<sqlite::Blob>,
    /// It changes only within a session.
    offset: AtomicUsize,
}

/// The first and one past the last of the selected positions.
fn span(selection: Selection) -> (usize, usize) {
    let Some(last) = selection.positions().next_back() else { return (0, 0) };
    (selection.start.min(last), selection.start.max(last) + 1)
}

impl Blob {
    pub(super) fn new(
        thread: &Thread,
        connection: Owned<Connection>,
        backend: Owned<Backend>,
        handle: sqlite::Blob,
    ) -> Owned<Blob> {
        let blob = Blob { connection, backend, handle: Leaf(handle), offset: 0.into() }.into_object();
        blob.view().request_finalizer(thread);
        blob
    }

    fn with<R>(&self, vm: &mut Vm, work: impl FnOnce(&mut Session<'_>) -> Result<R, Fault>) -> PyResult<R> {
        self.connection.backend(vm)?;
        self.backend.with(vm, |session| match self.handle.is_closed() {
            true => Err(failure!(ProgrammingError, "Cannot operate on a closed blob.").into()),
            false => work(session),
        })
    }

    fn bytes_in(&self, session: &mut Session<'_>, (start, end): (usize, usize)) -> Result<Vec<u8>, Fault> {
        let mut bytes = zeros(end - start)?;
        if !bytes.is_empty() {
            session.read_blob(&self.handle, start, &mut bytes)?;
        }
        Ok(bytes)
    }

    fn subscript(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<Subscript> {
        self.with(vm, |_| Ok(()))?;
        if IntRef::of(key).is_none() && key.downcast::<Slice>().is_none() && !vm.has_special(key, name!("__index__")) {
            return Err(error!(TypeError, "Blob indices must be integers"));
        }
        Subscript::new(vm, key, "Blob")
    }

    fn position(&self, index: isize) -> PyResult<usize> {
        position(index, self.handle.len).ok_or_else(|| error!(IndexError, "Blob index out of range"))
    }
}

/// A blob in a database, which is read and written like a file whose size is fixed.
#[class(name = "Blob", module = "sqlite3", weakref, not_iterable)]
impl Blob {
    /// Close the blob.
    fn close(&self, vm: &mut Vm) -> PyResult<()> {
        self.connection.backend(vm)?;
        self.__del__(vm)
    }

    fn __del__(&self, vm: &mut Vm) -> PyResult<()> {
        if self.handle.is_closed() || self.backend.database.is_closed() {
            return Ok(());
        }
        self.backend.with(vm, |session| Ok(session.close_blob(&self.handle)?))
    }

    /// Return up to length bytes from the offset, or all the rest.
    fn read(&self, vm: &mut Vm, #[default(-1)] length: i32) -> PyResult<Owned<Bytes>> {
        Bytes::new(&self.with(vm, |session| {
            let start = self.offset.load(Relaxed);
            let end = usize::try_from(length).map_or(self.handle.len, |length| self.handle.len.min(start + length));
            self.bytes_in(session, (start, end)).inspect(|_| self.offset.store(end, Relaxed))
        })?)
    }

    /// Write data at the offset. It must fit.
    fn write(&self, vm: &mut Vm, data: BytesLike<'_>) -> PyResult<()> {
        self.with(vm, |session| {
            let start = self.offset.load(Relaxed);
            if data.len() > self.handle.len - start {
                return Err(error!(ValueError, "data longer than blob length").into());
            }
            session.write_blob(&self.handle, start, &data)?;
            self.offset.store(start + data.len(), Relaxed);
            Ok(())
        })
    }

    /// Set the offset, from the start, the offset or the end.
    fn seek(&self, vm: &mut Vm, offset: i32, #[default(0)] origin: i32) -> PyResult<()> {
        self.with(vm, |_| {
            let origins = [0, self.offset.load(Relaxed), self.handle.len];
            let unknown = || error!(ValueError, "'origin' should be os.SEEK_SET, os.SEEK_CUR, or os.SEEK_END");
            let target = offset.checked_add(*origins.get(origin as usize).ok_or_else(unknown)? as i32);
            let target = target.ok_or_else(|| error!(OverflowError, "seek offset results in overflow"))?;
            let target = usize::try_from(target).ok().filter(|&target| target <= self.handle.len);
            self.offset.store(target.ok_or_else(|| error!(ValueError, "offset out of blob range"))?, Relaxed);
            Ok(())
        })
    }

    /// Return the offset.
    fn tell(&self, vm: &mut Vm) -> PyResult<usize> {
        self.with(vm, |_| Ok(self.offset.load(Relaxed)))
    }

    fn __enter__(this: Ref<'_, Blob>, vm: &mut Vm) -> PyResult {
        this.with(vm, |_| Ok(this.any().own()))
    }

    fn __exit__(
        &self,
        vm: &mut Vm,
        _type: ValueRef<'_>,
        _value: ValueRef<'_>,
        _traceback: ValueRef<'_>,
    ) -> PyResult<bool> {
        self.with(vm, |session| Ok(session.close_blob(&self.handle).map(|()| false)?))
    }

    fn __len__(&self, vm: &mut Vm) -> PyResult<usize> {
        self.with(vm, |_| Ok(self.handle.len))
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        match self.subscript(vm, key)? {
            Subscript::Index(index) => {
                let index = self.position(index)?;
                self.with(vm, |session| self.bytes_in(session, (index, index + 1)))?[0].into_value()
            }
            Subscript::Slice(bounds) => {
                let selection = bounds.select(self.handle.len);
                let (start, end) = span(selection);
                let bytes = self.with(vm, |session| self.bytes_in(session, (start, end)))?;
                let pick = |to: &mut [u8]| {
                    to.iter_mut().zip(selection.positions()).for_each(|(to, at)| *to = bytes[at - start])
                };
                if selection.step == 1 { Bytes::new(&bytes) } else { Bytes::build(selection.len, pick) }.into_value()
            }
        }
    }

    fn __setitem__(&self, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        match self.subscript(vm, key)? {
            Subscript::Index(index) => {
                let number = IntRef::of(value).ok_or_else(|| {
                    error!(TypeError, "'{}' object cannot be interpreted as an integer", value.type_name())
                })?;
                let index = self.position(index)?;
                let byte = u8::try_from(number.saturated())
                    .map_err(|_| error!(ValueError, "byte must be in range(0, 256)"))?;
                self.with(vm, |session| Ok(session.write_blob(&self.handle, index, &[byte])?))
            }
            Subscript::Slice(bounds) => {
                let (selection, given) = (bounds.select(self.handle.len), vm.bytes_like(value)?);
                if given.len() != selection.len {
                    return Err(error!(IndexError, "Blob slice assignment is wrong size"));
                }
                let (start, end) = span(selection);
                self.with(vm, |session| {
                    if selection.step == 1 {
                        return Ok(session.write_blob(&self.handle, start, &given)?);
                    }
                    let mut bytes = self.bytes_in(session, (start, end))?;
                    selection.positions().zip(&*given).for_each(|(at, &byte)| bytes[at - start] = byte);
                    Ok(session.write_blob(&self.handle, start, &bytes)?)
                })
            }
        }
    }

    fn __delitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        let kind = if matches!(self.subscript(vm, key)?, Subscript::Index(_)) { "item" } else { "slice" };
        Err(error!(TypeError, "Blob doesn't support {kind} deletion"))
    }
}
