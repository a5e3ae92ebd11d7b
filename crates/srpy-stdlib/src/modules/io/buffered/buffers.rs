//! The buffers of a buffered stream, and their traffic with the raw one.

use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::memoryview::{MemoryView, View};
use srpy_runtime::prelude::*;

use crate::modules::io::base::read_to_end;
use crate::modules::io::file::FileIO;
use crate::modules::io::{append, call_retrying, line_length, unpatched};
use crate::support::buffers::zeros;
use crate::support::path_args::to_long;

/// At most one of the two has bytes that count.
#[derive(Default)]
pub struct Buffers {
    /// What the last read of the raw stream gave, of which `consumed` bytes have been handed out.
    incoming: Vec<u8>,
    consumed: usize,
    outgoing: Vec<u8>,
    raw_position: Option<i64>,
}

impl Buffers {
    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.incoming[self.consumed..]
    }

    /// Hands out `count` of the unread bytes.
    #[inline]
    pub fn consume(&mut self, count: usize) -> &[u8] {
        self.consumed += count;
        &self.incoming[self.consumed - count..self.consumed]
    }

    /// The stream's position, given the raw one's.
    pub fn position_from(&mut self, raw_position: i64) -> i64 {
        self.raw_position = Some(raw_position);
        raw_position.saturating_add(self.outgoing.len() as i64 - self.unread().len() as i64).max(0)
    }

    /// Buffers `data`, if that takes no other step.
    #[inline]
    pub fn try_keep(&mut self, data: &[u8], size: usize) -> Option<PyResult<()>> {
        let fits = self.incoming.is_empty() && data.len() < size && self.outgoing.len() + data.len() <= size;
        fits.then(|| append(&mut self.outgoing, data))
    }

    fn forget_incoming(&mut self) {
        self.incoming.clear();
        self.consumed = 0;
    }
}

fn would_block(vm: &mut Vm, written: usize) -> PyErr {
    let args =
        [int(libc::EAGAIN.into()), name!("write could not complete without blocking").any().own(), int(written as i64)];
    vm.raise(exc::BlockingIOError::class(), Owned::view_all(&args))
}

/// Calls `readinto` or `write` with a view of `len` bytes, and checks the count that it returns.
fn exchange(
    vm: &mut Vm,
    raw: ValueRef<'_>,
    method: Ref<'_, Str>,
    view: ValueRef<'_>,
    len: usize,
) -> PyResult<Option<usize>> {
    let count = call_retrying(vm, raw, method, &[view])?;
    if count.view().is_none() {
        return Ok(None);
    }
    let count =
        to_long(vm, count.view()).map_err(|cause| error!(OSError, "raw {}() failed", *method).caused_by(vm, cause))?;
    usize::try_from(count).ok().filter(|&count| count <= len).map(Some).ok_or_else(|| {
        error!(OSError, "raw {}() returned invalid length {count} (should have been between 0 and {len})", *method)
    })
}

pub fn checked_position(vm: &mut Vm, position: Value) -> PyResult<i64> {
    match to_long(vm, position.view())? {
        position @ ..0 => Err(error!(OSError, "Raw stream returned invalid position {position}")),
        position => Ok(position),
    }
}

/// A buffered stream while one thread holds it. A count of `None` means that the raw stream would have to wait.
pub struct Session<'a> {
    pub raw: ValueRef<'a>,
    pub buffers: &'a mut Buffers,
    pub size: usize,
}

impl Session<'_> {
    fn read_raw(&mut self, vm: &mut Vm, data: &mut Vec<u8>, limit: usize) -> PyResult<Option<usize>> {
        let position = self.buffers.raw_position.take();
        let count = match unpatched::<FileIO>(vm, self.raw, name!("readinto")) {
            Some(file) => file.read_onto(vm, data, limit)?,
            None => {
                let memory = ByteArray::from_vec(zeros(limit)?);
                let view = MemoryView::export(vm, memory.any(), memory.view());
                let count = exchange(vm, self.raw, name!("readinto"), view.any(), limit)?;
                memory.read(vm, |bytes| append(data, &bytes[..count.unwrap_or(0).min(bytes.len())]))?;
                count
            }
        };
        self.buffers.raw_position = position.map(|position| position + count.unwrap_or(0) as i64);
        Ok(count)
    }

    fn write_raw(&mut self, vm: &mut Vm, data: &[u8]) -> PyResult<Option<usize>> {
        // A file that is open for appending moves by itself.
        self.buffers.raw_position = None;
        match unpatched::<FileIO>(vm, self.raw, name!("write")) {
            Some(file) => file.write_bytes(vm, data),
            None => {
                let view = MemoryView::new(View::of_bytes(Bytes::new(data)?.view()));
                exchange(vm, self.raw, name!("write"), view.any(), data.len())
            }
        }
    }

    fn seek_raw(&mut self, vm: &mut Vm, offset: i64, whence: i32) -> PyResult<i64> {
        let position = vm.call_method(self.raw, name!("seek"), &[int(offset).view(), int(whence.into()).view()])?;
        let position = checked_position(vm, position)?;
        self.buffers.forget_incoming();
        Ok(*self.buffers.raw_position.insert(position))
    }

    /// Replaces the incoming bytes, which have all been consumed.
    pub fn fill(&mut self, vm: &mut Vm) -> PyResult<Option<usize>> {
        self.buffers.forget_incoming();
        let mut incoming = std::mem::take(&mut self.buffers.incoming);
        let count = self.read_raw(vm, &mut incoming, self.size);
        self.buffers.incoming = incoming;
        count
    }

    /// Reads past the buffer, which has all been consumed.
    pub fn read_directly(&mut self, vm: &mut Vm, data: &mut Vec<u8>, limit: usize) -> PyResult<Option<usize>> {
        self.buffers.forget_incoming();
        self.read_raw(vm, data, limit)
    }

    /// Reads `wanted` bytes, or fewer at the end. With `once`, it reads the raw stream at most once.
    pub fn read(&mut self, vm: &mut Vm, wanted: usize, once: bool) -> PyResult<Option<Vec<u8>>> {
        self.flush(vm)?;
        let (mut data, mut has_read) = (Vec::new(), false);
        loop {
            let count = self.buffers.unread().len().min(wanted - data.len());
            append(&mut data, self.buffers.consume(count))?;
            let count = match wanted - data.len() {
                0 => return Ok(Some(data)),
                left if once && (has_read || (left <= self.size && !data.is_empty())) => return Ok(Some(data)),
                left if once && left > self.size => self.read_directly(vm, &mut data, left)?,
                left if left >= self.size => self.read_directly(vm, &mut data, left - left % self.size)?,
                _ => self.fill(vm)?,
            };
            match count {
                None if data.is_empty() => return Ok(None),
                None | Some(0) => return Ok(Some(data)),
                Some(_) => has_read = true,
            }
        }
    }

    pub fn read_all(&mut self, vm: &mut Vm) -> PyResult {
        self.flush(vm)?;
        let mut data = self.buffers.unread().to_vec();
        self.buffers.forget_incoming();
        self.buffers.raw_position = None;
        let Some(read_all) = vm.find_attr(self.raw, name!("readall"))? else {
            return read_to_end(vm, self.raw, &[], data);
        };
        let rest = vm.call(read_all.view(), &[])?;
        match rest.view().downcast::<Bytes>() {
            None if !rest.view().is_none() => return Err(error!(TypeError, "readall() should return bytes")),
            _ if data.is_empty() => return Ok(rest),
            rest => append(&mut data, rest.map_or(&[], |rest| rest.payload().as_bytes()))?,
        }
        Bytes::new(&data).into_value()
    }

    pub fn read_line(&mut self, vm: &mut Vm, limit: usize) -> PyResult<Owned<Bytes>> {
        self.flush(vm)?;
        let mut line = Vec::new();
        loop {
            let end = line_length(self.buffers.unread(), limit - line.len());
            let count = end.unwrap_or(self.buffers.unread().len());
            append(&mut line, self.buffers.consume(count))?;
            if end.is_some() || self.fill(vm)?.unwrap_or(0) == 0 {
                return Bytes::new(&line);
            }
        }
    }

    /// Writes `data` to the raw stream until no more than `spare` bytes are left, and leaves those in `data`.
    /// Returns false if it would have to wait.
    fn drain(&mut self, vm: &mut Vm, data: &mut &[u8], spare: usize) -> PyResult<bool> {
        while data.len() > spare {
            let Some(count) = self.write_raw(vm, data)? else { return Ok(false) };
            *data = &data[count..];
            if !data.is_empty() {
                // A signal may be why the write was cut short, and its handler must run before we wait again.
                vm.check_interrupts()?;
            }
        }
        Ok(true)
    }

    fn try_flush(&mut self, vm: &mut Vm) -> PyResult<bool> {
        let mut outgoing = std::mem::take(&mut self.buffers.outgoing);
        let mut left = &outgoing[..];
        let outcome = self.drain(vm, &mut left, 0);
        outgoing.drain(..outgoing.len() - left.len());
        self.buffers.outgoing = outgoing;
        outcome
    }

    #[inline]
    pub fn flush(&mut self, vm: &mut Vm) -> PyResult<()> {
        if self.buffers.outgoing.is_empty() || self.try_flush(vm)? { Ok(()) } else { Err(would_block(vm, 0)) }
    }

    /// Moves the raw stream back over what has been read ahead.
    pub fn rewind(&mut self, vm: &mut Vm) -> PyResult<()> {
        match self.buffers.unread().len() {
            0 => self.buffers.forget_incoming(),
            unread => drop(self.seek_raw(vm, -(unread as i64), libc::SEEK_CUR)?),
        }
        Ok(())
    }

    pub fn write(&mut self, vm: &mut Vm, data: &[u8]) -> PyResult<()> {
        self.rewind(vm)?;
        if let Some(outcome) = self.buffers.try_keep(data, self.size) {
            return outcome;
        }
        let mut left = data;
        if self.try_flush(vm)? {
            self.drain(vm, &mut left, self.size - 1)?;
        }
        let kept = left.len().min(self.size.saturating_sub(self.buffers.outgoing.len()));
        append(&mut self.buffers.outgoing, &left[..kept])?;
        if kept == left.len() { Ok(()) } else { Err(would_block(vm, data.len() - left.len() + kept)) }
    }

    pub fn seek(&mut self, vm: &mut Vm, offset: i64, whence: i32) -> PyResult<i64> {
        self.flush(vm)?;
        let (unread, len) = (self.buffers.unread().len() as i64, self.buffers.incoming.len() as i64);
        if unread > 0 && matches!(whence, libc::SEEK_SET | libc::SEEK_CUR) {
            let end = match self.buffers.raw_position {
                Some(position) => position,
                None => vm.call_method(self.raw, name!("tell"), &[]).and_then(|end| checked_position(vm, end))?,
            };
            self.buffers.raw_position = Some(end);
            let target = if whence == libc::SEEK_SET { offset } else { offset.saturating_add(end - unread) };
            if (end - len..=end).contains(&target) {
                self.buffers.consumed = (target - (end - len)) as usize;
                return Ok(target.max(0));
            }
        }
        self.seek_raw(vm, if whence == libc::SEEK_CUR { offset.saturating_sub(unread) } else { offset }, whence)
    }
}
