//! An open map: its memory, its file and its position.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use srpy_runtime::base::foreign::ForeignMemory;
use srpy_runtime::prelude::*;

use crate::ffi;
use crate::ffi::mapping::Mapping;
use crate::support::syscall::SystemCalls;

const READ_WRITE: i32 = libc::PROT_READ | libc::PROT_WRITE;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    Default,
    Read,
    Write,
    Copy,
}

impl Access {
    pub fn name(self) -> &'static str {
        ["ACCESS_DEFAULT", "ACCESS_READ", "ACCESS_WRITE", "ACCESS_COPY"][self as usize]
    }

    /// The access, flags and protection that the arguments of `mmap()` stand for.
    pub fn resolve(access: i32, flags: i32, protection: i32) -> PyResult<(Access, i32, i32)> {
        Ok(match access {
            0 if protection & READ_WRITE == READ_WRITE => (Access::Default, flags, protection),
            0 if protection & libc::PROT_WRITE != 0 => (Access::Write, flags, protection),
            0 => (Access::Read, flags, protection),
            _ if (flags, protection) != (libc::MAP_SHARED, READ_WRITE) => {
                return Err(error!(ValueError, "mmap can't specify both access and flags, prot."));
            }
            1 => (Access::Read, libc::MAP_SHARED, libc::PROT_READ),
            2 => (Access::Write, libc::MAP_SHARED, READ_WRITE),
            3 => (Access::Copy, libc::MAP_PRIVATE, READ_WRITE),
            _ => return Err(error!(ValueError, "mmap invalid access parameter.")),
        })
    }
}

/// The map's own duplicate of its file's descriptor.
pub(super) struct Descriptor(pub i32);

impl Drop for Descriptor {
    fn drop(&mut self) {
        let _ = ffi::close(self.0);
    }
}

pub(super) struct Map {
    /// Each exported buffer holds a count.
    pub memory: Arc<Mapping>,
    pub file: Option<Descriptor>,
    pub tracks_file: bool,
    pub is_private: bool,
    pub access: Access,
    pub offset: i64,
    /// Lies past the end after some resizes.
    pub position: usize,
}

/// How much of a file to map. A `length` of zero stands for all that follows `offset`.
pub(super) fn length_to_map(vm: &mut Vm, fd: i32, length: usize, offset: i64) -> PyResult<usize> {
    let mut status: libc::stat = ffi::zeroed();
    let is_known = fd != -1 && vm.system_call(|| ffi::fstat(fd, &mut status)).is_ok();
    let size = status.st_size;
    match length {
        _ if !is_known || status.st_mode & libc::S_IFMT != libc::S_IFREG => Ok(length),
        0 if size == 0 => Err(error!(ValueError, "cannot mmap an empty file")),
        0 if offset >= size => Err(error!(ValueError, "mmap offset is greater than file size")),
        0 => Ok((size - offset) as usize),
        _ if size - offset < length as i64 => Err(error!(ValueError, "mmap length is greater than file size")),
        _ => Ok(length),
    }
}

impl Map {
    pub fn len(&self) -> usize {
        self.memory.extent()
    }

    pub fn remaining(&self) -> usize {
        self.len().saturating_sub(self.position)
    }

    pub fn readable(&self) -> PyResult<&Mapping> {
        if self.memory.is_empty() {
            return Err(error!(TypeError, "mmap can't read a memory map that has no read access."));
        }
        Ok(&self.memory)
    }

    pub fn writable(&self) -> PyResult<&Mapping> {
        if !self.memory.is_writable() {
            return Err(error!(TypeError, "mmap can't modify a readonly memory map."));
        }
        Ok(&self.memory)
    }

    pub fn byte_at(&self, index: usize) -> PyResult<u8> {
        let mut byte = [0];
        self.readable()?.read(index, &mut byte);
        Ok(byte[0])
    }

    pub fn bytes_in(&self, range: Range<usize>) -> PyResult<Owned<Bytes>> {
        let memory = self.readable()?;
        Bytes::build(range.len(), |to| memory.read(range.start.min(self.len()), to))
    }

    /// Up to `limit` bytes from the position, which moves past them.
    pub fn read(&mut self, limit: usize) -> PyResult<Owned<Bytes>> {
        let len = limit.min(self.remaining());
        let bytes = self.bytes_in(self.position..self.position + len)?;
        self.position += len;
        Ok(bytes)
    }

    pub fn read_line(&mut self) -> PyResult<Owned<Bytes>> {
        let (memory, mut buffer) = (self.readable()?, [0; 256]);
        for start in (self.position..self.len()).step_by(buffer.len()) {
            let chunk = &mut buffer[..(self.len() - start).min(256)];
            memory.read(start, chunk);
            if let Some(newline) = memchr::memchr(b'\n', chunk) {
                return self.read(start + newline + 1 - self.position);
            }
        }
        self.read(usize::MAX)
    }

    /// Writes at the position, which moves on. `complaint` is for bytes that do not fit.
    pub fn write(&mut self, bytes: &[u8], complaint: &str) -> PyResult<()> {
        let memory = self.writable()?;
        if self.position > self.len() || bytes.len() > self.remaining() {
            return Err(error!(ValueError, "{complaint}"));
        }
        memory.write(self.position, bytes);
        self.position += bytes.len();
        Ok(())
    }

    /// The range of `len` bytes at `start`, if it lies within the map.
    pub fn range(&self, start: isize, len: isize) -> Option<Range<usize>> {
        let (start, len) = (usize::try_from(start).ok()?, usize::try_from(len).ok()?);
        (start + len <= self.len()).then_some(start..start + len)
    }

    pub fn is_exported(&mut self) -> bool {
        Arc::get_mut(&mut self.memory).is_none()
    }

    pub fn resize(&mut self, len: isize) -> PyResult<io::Result<()>> {
        let Some(memory) = Arc::get_mut(&mut self.memory) else {
            return Err(error!(BufferError, "mmap can't resize with extant buffers exported."));
        };
        if !self.tracks_file {
            return Err(error!(ValueError, "mmap can't resize with trackfd=False."));
        }
        if matches!(self.access, Access::Read | Access::Copy) {
            return Err(error!(TypeError, "mmap can't resize a readonly or copy-on-write memory map."));
        }
        let end = self.offset.checked_add(len as i64).filter(|_| len >= 0);
        let end = end.ok_or_else(|| error!(ValueError, "new size out of range"))?;
        let (old, new) = (memory.extent(), len as usize);
        let Some(file) = &self.file else {
            // Linux would map the new pages, but put no memory behind them.
            if !self.is_private && new > old {
                return Err(error!(ValueError, "mmap: can't expand a shared anonymous mapping on Linux"));
            }
            return Ok(memory.resize(new));
        };
        // In either order, a failure half way leaves no page mapped past the file's end.
        let resize_file = || ffi::ftruncate(file.0, end).map(drop);
        Ok(match new > old {
            true => resize_file().and_then(|()| memory.resize(new)),
            false => memory.resize(new).and_then(|()| resize_file()),
        })
    }
}
