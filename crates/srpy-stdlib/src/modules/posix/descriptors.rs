//! Opening, reading, writing and closing descriptors.

use std::io::IoSlice;

use srpy_runtime::prelude::*;

use super::Posix;
use crate::ffi;
use crate::support::buffers::room_for;
use crate::support::path_args::{DirFd, File, Path, Text, Unsigned, at, audit};
use crate::support::syscall::{SystemCalls, errno_error};

/// Stands for the descriptor's own position where a call takes an offset.
const CURRENT: i64 = -1;

fn size(vm: &mut Vm, size: isize) -> PyResult<usize> {
    size.try_into().map_err(|_| errno_error(vm, libc::EINVAL))
}

fn count(count: isize) -> PyResult<usize> {
    count.try_into().map_err(|_| error!(ValueError, "negative value not allowed"))
}

fn items_of(vm: &mut Vm, buffers: ValueRef<'_>, function: &str) -> PyResult<Vec<Value>> {
    if vm.special(buffers, name!("__getitem__")).is_none() || buffers.downcast::<Dict>().is_some() {
        return Err(error!(TypeError, "{function}() arg 2 must be a sequence"));
    }
    vm.collect(buffers)
}

fn read_scattered(vm: &mut Vm, fd: i32, buffers: &[Value], offset: i64, flags: i32) -> PyResult<usize> {
    let buffers = crate::support::buffers::writable_buffers(vm, buffers)?;
    let wanted = buffers.iter().map(WritableBuffer::len).sum();
    let mut data = room_for(wanted)?;
    vm.system_call(|| ffi::read_at(fd, &mut data, wanted, offset, flags))?;
    crate::support::buffers::scatter(vm, &data, &buffers)
}

fn write_gathered(vm: &mut Vm, fd: i32, buffers: &[Value], offset: i64, flags: i32) -> PyResult<i64> {
    let buffers = buffers.iter().map(|buffer| vm.bytes_like(buffer.view())).collect::<PyResult<Vec<_>>>()?;
    let parts: Vec<_> = buffers.iter().map(|buffer| IoSlice::new(buffer)).collect();
    vm.system_call(|| ffi::pwritev2(fd, &parts, offset, flags))
}

#[functions(DESCRIPTORS)]
impl Posix {
    /// Open a file, and return a descriptor that child processes do not inherit.
    fn open(
        vm: &mut Vm,
        #[named] path: Path,
        #[named] flags: i32,
        #[named] mode: Option<i32>,
        #[keyword] dir_fd: Option<DirFd>,
    ) -> PyResult<i64> {
        audit(vm, "open", &[&path.object, &none()], &[(flags | libc::O_CLOEXEC).into()], &[])?;
        let open = &mut || ffi::openat(at(dir_fd), path.text(), flags | libc::O_CLOEXEC, mode.unwrap_or(0o777) as u32);
        vm.system_call_about(&[path.object.view()], open)
    }

    /// Close a descriptor.
    fn close(vm: &mut Vm, #[named] fd: i32) -> PyResult<()> {
        // The descriptor is gone even after `EINTR`, so there is no second try.
        let outcome = vm.blocking(|| ffi::close(fd));
        vm.check(outcome).map(drop)
    }

    /// Close the descriptors from fd_low up to, but not including, fd_high. Errors are ignored.
    fn closerange(vm: &mut Vm, fd_low: i32, fd_high: i32) {
        let range = fd_low.max(0)..fd_high;
        vm.blocking(|| {
            if !range.is_empty() && ffi::close_range(range.start as u32, range.end as u32 - 1, 0).is_err() {
                range.for_each(|fd| drop(ffi::close(fd)));
            }
        });
    }

    /// Return a new descriptor for the same open file.
    fn dup(vm: &mut Vm, fd: i32) -> PyResult<i64> {
        vm.check(ffi::duplicate(fd))
    }

    /// Make fd2 a descriptor for the same open file as fd, and return it.
    fn dup2(vm: &mut Vm, #[named] fd: i32, #[named] fd2: i32, #[named] inheritable: Option<bool>) -> PyResult<i64> {
        vm.system_call(|| {
            if inheritable == Some(false) { ffi::dup3(fd, fd2, libc::O_CLOEXEC) } else { ffi::dup2(fd, fd2) }
        })
    }

    /// Make a pipe, and return its descriptors for reading and for writing.
    fn pipe(vm: &mut Vm) -> PyResult<(i32, i32)> {
        Posix::pipe2(vm, libc::O_CLOEXEC)
    }

    /// Like pipe(), with O_NONBLOCK and O_CLOEXEC as flags has them.
    fn pipe2(vm: &mut Vm, flags: i32) -> PyResult<(i32, i32)> {
        let mut ends = [0; 2];
        vm.system_call(|| ffi::pipe2(&mut ends, flags))?;
        Ok(ends.into())
    }

    /// Move the position of a descriptor, and return the new one.
    fn lseek(vm: &mut Vm, fd: i32, position: i64, whence: i32) -> PyResult<i64> {
        vm.system_call(|| ffi::lseek(fd, position, whence))
    }

    /// Read up to length bytes.
    fn read(vm: &mut Vm, fd: i32, length: isize) -> PyResult<Owned<Bytes>> {
        let length = size(vm, length)?;
        let mut data = room_for(length)?;
        vm.system_call(|| ffi::read(fd, &mut data, length))?;
        Bytes::new(&data)
    }

    /// Read into a buffer, and return how many bytes came.
    fn readinto(vm: &mut Vm, fd: i32, buffer: WritableBuffer) -> PyResult<usize> {
        let mut data = room_for(buffer.len())?;
        vm.system_call(|| ffi::read(fd, &mut data, buffer.len()))?;
        crate::support::buffers::scatter(vm, &data, &[buffer])
    }

    /// Read up to length bytes from offset, without moving the position.
    fn pread(vm: &mut Vm, fd: i32, length: isize, offset: i64) -> PyResult<Owned<Bytes>> {
        let (length, offset) = (size(vm, length)?, size(vm, offset as isize)?);
        let mut data = room_for(length)?;
        vm.system_call(|| ffi::read_at(fd, &mut data, length, offset as i64, 0))?;
        Bytes::new(&data)
    }

    /// Fill several buffers in turn, and return how many bytes came.
    fn readv(vm: &mut Vm, fd: i32, buffers: ValueRef<'_>) -> PyResult<usize> {
        let buffers = items_of(vm, buffers, "readv")?;
        read_scattered(vm, fd, &buffers, CURRENT, 0)
    }

    /// Like readv(), from offset and without moving the position.
    fn preadv(vm: &mut Vm, fd: i32, buffers: ValueRef<'_>, offset: i64, #[default(0)] flags: i32) -> PyResult<usize> {
        let buffers = items_of(vm, buffers, "preadv2")?;
        read_scattered(vm, fd, &buffers, offset, flags)
    }

    /// Write bytes, and return how many were taken.
    fn write(vm: &mut Vm, fd: i32, data: BytesLike<'_>) -> PyResult<i64> {
        let data = &*data;
        vm.system_call(|| ffi::write(fd, data))
    }

    /// Like write(), at offset and without moving the position.
    fn pwrite(vm: &mut Vm, fd: i32, data: BytesLike<'_>, offset: i64) -> PyResult<i64> {
        let data = &*data;
        vm.system_call(|| ffi::pwrite(fd, data, offset))
    }

    /// Write several buffers in turn, and return how many bytes were taken.
    fn writev(vm: &mut Vm, fd: i32, buffers: ValueRef<'_>) -> PyResult<i64> {
        let buffers = items_of(vm, buffers, "writev")?;
        write_gathered(vm, fd, &buffers, CURRENT, 0)
    }

    /// Like writev(), at offset and without moving the position.
    fn pwritev(vm: &mut Vm, fd: i32, buffers: ValueRef<'_>, offset: i64, #[default(0)] flags: i32) -> PyResult<i64> {
        let buffers = items_of(vm, buffers, "pwritev")?;
        write_gathered(vm, fd, &buffers, offset, flags)
    }

    /// Copy up to count bytes inside the kernel, from offset or, for None, from the position of in_fd.
    fn sendfile(
        vm: &mut Vm,
        #[named] out_fd: i32,
        #[named] in_fd: i32,
        #[named] offset: ValueRef<'_>,
        #[named] count: isize,
    ) -> PyResult<i64> {
        let mut offset = (!offset.is_none()).then(|| crate::support::path_args::to_long(vm, offset)).transpose()?;
        vm.system_call(|| ffi::sendfile(out_fd, in_fd, offset.as_mut(), count as usize))
    }

    /// Copy up to count bytes between two files inside the kernel, and return how many were copied.
    fn copy_file_range(
        vm: &mut Vm,
        #[named] src: i32,
        #[named] dst: i32,
        #[named] count: isize,
        #[named]
        #[or_none]
        mut offset_src: Option<i64>,
        #[named]
        #[or_none]
        mut offset_dst: Option<i64>,
    ) -> PyResult<i64> {
        let count = self::count(count)?;
        vm.system_call(|| ffi::copy_file_range(src, offset_src.as_mut(), dst, offset_dst.as_mut(), count, 0))
    }

    /// Move up to count bytes to or from a pipe inside the kernel, and return how many were moved.
    fn splice(
        vm: &mut Vm,
        #[named] src: i32,
        #[named] dst: i32,
        #[named] count: isize,
        #[named]
        #[or_none]
        mut offset_src: Option<i64>,
        #[named]
        #[or_none]
        mut offset_dst: Option<i64>,
        #[named] flags: Option<u32>,
    ) -> PyResult<i64> {
        let (count, flags) = (self::count(count)?, flags.unwrap_or(0));
        vm.system_call(|| ffi::splice(src, offset_src.as_mut(), dst, offset_dst.as_mut(), count, flags))
    }

    /// Take, test or release a lock on length bytes from the position.
    fn lockf(vm: &mut Vm, fd: i32, command: i32, length: i64) -> PyResult<()> {
        audit(vm, "os.lockf", &[], &[fd.into(), command.into(), length], &[])?;
        vm.system_call(|| ffi::lockf(fd, command, length)).map(drop)
    }

    /// Make sure that the disk has room for a part of a file.
    fn posix_fallocate(vm: &mut Vm, fd: i32, offset: i64, length: i64) -> PyResult<()> {
        vm.system_call(|| ffi::posix_fallocate(fd, offset, length)).map(drop)
    }

    /// Tell the kernel how a part of a file will be used.
    fn posix_fadvise(vm: &mut Vm, fd: i32, offset: i64, length: i64, advice: i32) -> PyResult<()> {
        vm.system_call(|| ffi::posix_fadvise(fd, offset, length, advice)).map(drop)
    }

    /// Return whether a descriptor stays open in a new program.
    fn get_inheritable(vm: &mut Vm, fd: i32) -> PyResult<bool> {
        Ok(vm.check(ffi::descriptor_flags(fd))? as i32 & libc::FD_CLOEXEC == 0)
    }

    /// Set whether a descriptor stays open in a new program.
    fn set_inheritable(vm: &mut Vm, fd: i32, inheritable: i32) -> PyResult<()> {
        vm.check(ffi::set_inheritable(fd, inheritable != 0)).map(drop)
    }

    /// Return whether calls on a descriptor wait.
    fn get_blocking(vm: &mut Vm, fd: i32) -> PyResult<bool> {
        Ok(vm.check(ffi::status_flags(fd))? as i32 & libc::O_NONBLOCK == 0)
    }

    /// Set whether calls on a descriptor wait.
    fn set_blocking(vm: &mut Vm, fd: i32, blocking: bool) -> PyResult<()> {
        vm.check(ffi::set_blocking(fd, blocking)).map(drop)
    }

    /// Make a file that lives in memory, and return its descriptor.
    fn memfd_create(vm: &mut Vm, #[named] name: Text, #[named] flags: Option<u32>) -> PyResult<i64> {
        vm.system_call(|| ffi::memfd_create(&name.0, flags.unwrap_or(libc::MFD_CLOEXEC)))
    }

    /// Make a counter that can be waited on, and return its descriptor.
    fn eventfd(vm: &mut Vm, #[named] initval: Unsigned, #[named] flags: Option<i32>) -> PyResult<i64> {
        let value = initval.narrow("unsigned int")?;
        vm.system_call(|| ffi::eventfd(value, flags.unwrap_or(libc::EFD_CLOEXEC)))
    }

    /// Take the value of an eventfd() counter.
    fn eventfd_read(vm: &mut Vm, #[named] fd: File) -> PyResult<u64> {
        let mut data = room_for(8)?;
        vm.system_call(|| ffi::read(fd.0, &mut data, 8))?;
        data.try_into().map(u64::from_ne_bytes).map_err(|_| errno_error(vm, libc::EINVAL))
    }

    /// Add to an eventfd() counter.
    fn eventfd_write(vm: &mut Vm, #[named] fd: File, #[named] value: Unsigned) -> PyResult<()> {
        vm.system_call(|| ffi::write(fd.0, &value.0.to_ne_bytes())).map(drop)
    }
}
