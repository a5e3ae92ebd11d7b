//! `FileIO`

use std::io::ErrorKind;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicI64, AtomicU8};

use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::base::{IOBase, RawIOBase, Wrappers, new_stream};
use super::{DEFAULT_BUFFER_SIZE, Size, both, repr_guarded, unsupported};
use crate::ffi;
use crate::support::buffers::{room_for, scatter};
use crate::support::path_args::{c_string, to_int, to_long, warn_if_bool};
use crate::support::syscall::{SystemCalls, warn_unclosed};

const READS: u8 = 1;
const WRITES: u8 = 2;
const CREATES: u8 = 4;
const APPENDS: u8 = 8;

const UNKNOWN: u8 = 2;

#[derive(Object)]
pub struct FileIO {
    /// Negative once it is closed.
    fd: AtomicI32,
    access: AtomicU8,
    /// A truth value, or `UNKNOWN`.
    is_seekable: AtomicU8,
    owns_fd: AtomicBool,
    /// These describe the file as it was when it was opened.
    is_device: AtomicBool,
    block_size: AtomicI64,
    size: AtomicI64,
    name: Field,
    pub(super) wrappers: Wrappers,
}

impl Default for FileIO {
    fn default() -> FileIO {
        FileIO {
            fd: (-1).into(),
            access: 0.into(),
            is_seekable: UNKNOWN.into(),
            owns_fd: true.into(),
            is_device: true.into(),
            block_size: 0.into(),
            size: 0.into(),
            name: Field::default(),
            wrappers: Wrappers::default(),
        }
    }
}

/// The access that `mode` asks for, and the flags for `open`.
fn parse_mode(mode: &str) -> PyResult<(u8, i32)> {
    if !mode.chars().all(|letter| "xrwab+".contains(letter)) {
        return Err(error!(ValueError, "invalid mode: {mode}"));
    }
    let (mut kinds, updates) = (mode.matches(['x', 'r', 'w', 'a']), mode.matches('+').count());
    let (access, flags) = match (kinds.next(), kinds.next(), updates) {
        (Some("r"), None, 0 | 1) => (READS, 0),
        (Some("w"), None, 0 | 1) => (WRITES, libc::O_CREAT | libc::O_TRUNC),
        (Some("x"), None, 0 | 1) => (WRITES | CREATES, libc::O_CREAT | libc::O_EXCL),
        (Some("a"), None, 0 | 1) => (WRITES | APPENDS, libc::O_CREAT | libc::O_APPEND),
        _ => {
            return Err(error!(
                ValueError,
                "Must have exactly one of create/read/write/append mode and at most one plus"
            ));
        }
    };
    Ok(match (updates, access) {
        (0, READS) => (access, libc::O_CLOEXEC | libc::O_RDONLY),
        (0, _) => (access, flags | libc::O_CLOEXEC | libc::O_WRONLY),
        _ => (access | READS | WRITES, flags | libc::O_CLOEXEC | libc::O_RDWR),
    })
}

fn open_path(vm: &mut Vm, file: ValueRef<'_>, flags: i32, opener: Option<ValueRef<'_>>) -> PyResult<i32> {
    let path = c_string(vm, file)?;
    let Some(opener) = opener else {
        return Ok(vm.system_call_about(&[file], &mut || ffi::openat(libc::AT_FDCWD, &path, flags, 0o666))? as i32);
    };
    let fd = vm.call(opener, &[file, int(flags.into()).view()])?;
    IntRef::of(fd.view()).ok_or_else(|| error!(TypeError, "expected integer from opener"))?;
    match to_int(vm, fd.view())? {
        fd @ ..0 => Err(error!(ValueError, "opener returned {fd}")),
        fd => vm.check(ffi::set_inheritable(fd, false)).map(|_| fd),
    }
}

/// Makes a call that transfers bytes, and returns how many, or `None` if it would have had to wait.
///
/// It runs no finalizer unless a signal comes, since the caller may hold a buffer that the finalizer needs.
fn transfer(vm: &mut Vm, call: &mut dyn FnMut() -> ffi::Outcome) -> PyResult<Option<usize>> {
    loop {
        match vm.detach(&mut *call) {
            Ok(count) => return Ok(Some(count as usize)),
            Err(error) if error.kind() == ErrorKind::Interrupted => vm.handle_interrupts()?,
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
            Err(error) => return Err(vm.os_error(error)),
        }
    }
}

impl FileIO {
    #[inline]
    pub(super) fn is_closed(&self) -> bool {
        self.fd.load(Relaxed) < 0
    }

    fn has(&self, access: u8) -> bool {
        self.access.load(Relaxed) & access != 0
    }

    fn fd_for(&self, vm: &mut Vm, access: u8) -> PyResult<i32> {
        let fd = self.fileno()?;
        match access {
            _ if self.has(access) => Ok(fd),
            READS => Err(unsupported(vm, "File not open for reading")),
            _ => Err(unsupported(vm, "File not open for writing")),
        }
    }

    /// Spares the system call for a file that is no device.
    pub(super) fn is_terminal(&self) -> bool {
        self.is_device.load(Relaxed) && ffi::is_terminal(self.fd.load(Relaxed))
    }

    /// Reads up to `limit` bytes onto the end of `data`.
    pub(super) fn read_onto(&self, vm: &mut Vm, data: &mut Vec<u8>, limit: usize) -> PyResult<Option<usize>> {
        let fd = self.fd_for(vm, READS)?;
        data.make_room(limit)?;
        transfer(vm, &mut || ffi::read(fd, data, limit))
    }

    pub(super) fn write_bytes(&self, vm: &mut Vm, data: &[u8]) -> PyResult<Option<usize>> {
        let fd = self.fd_for(vm, WRITES)?;
        transfer(vm, &mut || ffi::write(fd, data))
    }

    fn move_to(&self, vm: &mut Vm, offset: i64, whence: i32) -> PyResult<i64> {
        let position = ffi::lseek(self.fileno()?, offset, whence);
        let _ = self.is_seekable.compare_exchange(UNKNOWN, position.is_ok().into(), Relaxed, Relaxed);
        vm.check(position)
    }

    fn adopt(&self, vm: &mut Vm, fd: i32, file: ValueRef<'_>) -> PyResult<()> {
        let mut status: libc::stat = ffi::zeroed();
        match vm.blocking(|| ffi::fstat(fd, &mut status)) {
            Err(error) if error.raw_os_error() == Some(libc::EBADF) => return Err(vm.os_error(error)),
            _ if status.st_mode & libc::S_IFMT == libc::S_IFDIR => {
                return Err(vm.os_error_about(std::io::Error::from_raw_os_error(libc::EISDIR), &[file]));
            }
            outcome => {
                self.is_device.store(outcome.is_err() || status.st_mode & libc::S_IFMT == libc::S_IFCHR, Relaxed)
            }
        }
        self.block_size.store(status.st_blksize as _, Relaxed);
        self.size.store(status.st_size, Relaxed);
        self.is_seekable.store(UNKNOWN, Relaxed);
        match self.has(APPENDS).then(|| ffi::lseek(fd, 0, libc::SEEK_END)) {
            Some(Err(error)) if error.raw_os_error() != Some(libc::ESPIPE) => Err(vm.os_error(error)),
            _ => Ok(()),
        }
    }

    fn close_descriptor(&self, vm: &mut Vm) -> PyResult<()> {
        let fd = self.fd.swap(-1, Relaxed);
        let outcome = if fd >= 0 && self.owns_fd.load(Relaxed) { vm.detach(|| ffi::close(fd)) } else { Ok(0) };
        vm.check(outcome).map(drop)
    }
}

/// A file of the operating system, without a buffer. It is opened by its path, or wraps a descriptor.
#[class(name = "FileIO", module = "_io", base = RawIOBase, subclassable, with(IOBase::UNPICKLABLE))]
impl FileIO {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<FileIO>> {
        new_stream(vm, class)
    }

    pub(super) fn __init__(
        this: Ref<'_, FileIO>,
        vm: &mut Vm,
        #[named] file: ValueRef<'_>,
        #[named] mode: Option<&str>,
        #[named] closefd: Option<bool>,
        #[named]
        #[or_none]
        opener: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        this.close_descriptor(vm)?;
        warn_if_bool(vm, file)?;
        let given = vm.try_saturated_index(file)?.and_then(|fd| i32::try_from(fd).ok());
        let (mode, owns_fd) = (mode.unwrap_or("r"), closefd.unwrap_or(true));
        let (access, flags) = parse_mode(mode)?;
        let shown_mode = Str::new(mode)?;
        vm.audit("open", &[file, shown_mode.any(), int(flags.into()).view()])?;
        let fd = match given {
            Some(..0) => return Err(error!(ValueError, "negative file descriptor")),
            Some(fd) => fd,
            None if !owns_fd => return Err(error!(ValueError, "Cannot use closefd=False with file name")),
            None => open_path(vm, file, flags, opener)?,
        };
        this.access.store(access, Relaxed);
        this.owns_fd.store(owns_fd, Relaxed);
        if let Err(error) = this.adopt(vm, fd, file).and_then(|()| vm.set_attr(this.any(), name!("name"), file)) {
            let _ = given.is_none().then(|| ffi::close(fd));
            return Err(error);
        }
        this.fd.store(fd, Relaxed);
        Ok(())
    }

    fn __repr__(this: Ref<'_, FileIO>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        repr_guarded(vm, this.any(), &mut |vm| {
            let Ok(fd) = this.fileno() else { return Ok(" [closed]".into()) };
            let name = super::shown_attribute(vm, this.any(), name!("name"))?;
            let name = if name.is_empty() { format!(" fd={fd}") } else { name };
            Ok(format!("{name} mode='{}' closefd={}", this.mode(), if this.closefd() { "True" } else { "False" }))
        })
    }

    fn _dealloc_warn(&self, vm: &mut Vm, source: ValueRef<'_>) {
        if !self.is_closed() && self.closefd() {
            warn_unclosed(vm, source, "file ");
        }
    }

    /// The path or descriptor that it was opened with.
    #[getter]
    fn name(this: Ref<'_, FileIO>, vm: &mut Vm) -> PyResult {
        this.name.load(vm).ok_or_else(|| vm.no_attribute(this.any(), name!("name")))
    }

    #[setter]
    fn set_name(&self, vm: &mut Vm, name: Option<ValueRef<'_>>) {
        self.name.set(vm, name.map(Ref::own));
    }

    /// The mode that it was opened in.
    #[getter]
    fn mode(&self) -> &'static str {
        let modes = match () {
            () if self.has(CREATES) => ["xb", "xb+"],
            () if self.has(APPENDS) => ["ab", "ab+"],
            () if self.has(WRITES) => ["wb", "rb+"],
            () => ["wb", "rb"],
        };
        modes[usize::from(self.has(READS))]
    }

    /// Whether close() has been called.
    #[getter]
    fn closed(&self) -> bool {
        self.is_closed()
    }

    /// Whether close() closes the descriptor.
    #[getter]
    fn closefd(&self) -> bool {
        self.owns_fd.load(Relaxed)
    }

    #[getter]
    pub(super) fn _blksize(&self) -> usize {
        usize::try_from(self.block_size.load(Relaxed)).ok().filter(|&size| size > 1).unwrap_or(DEFAULT_BUFFER_SIZE)
    }

    /// Close the file. Closing it again does nothing.
    fn close(this: Ref<'_, FileIO>, vm: &mut Vm) -> PyResult<()> {
        let flushed = if this.is_closed() { Ok(none()) } else { vm.call_method(this.any(), name!("flush"), &[]) };
        let closed = this.close_descriptor(vm);
        both(vm, flushed, closed)
    }

    /// Return the descriptor.
    fn fileno(&self) -> PyResult<i32> {
        Some(self.fd.load(Relaxed))
            .filter(|&fd| fd >= 0)
            .ok_or_else(|| error!(ValueError, "I/O operation on closed file"))
    }

    /// Return whether the file is a terminal.
    fn isatty(&self) -> PyResult<bool> {
        self.fileno().map(ffi::is_terminal)
    }

    /// Return whether the file was opened for reading.
    fn readable(&self) -> PyResult<bool> {
        self.fileno().map(|_| self.has(READS))
    }

    /// Return whether the file was opened for writing.
    fn writable(&self) -> PyResult<bool> {
        self.fileno().map(|_| self.has(WRITES))
    }

    /// Return whether the file has a position that can be moved.
    fn seekable(&self, vm: &mut Vm) -> PyResult<bool> {
        self.fileno()?;
        Ok(match self.is_seekable.load(Relaxed) {
            UNKNOWN => self.tell(vm).is_ok(),
            known => known != 0,
        })
    }

    /// Read up to size bytes in one system call, or all of them. Return None if that would have to wait.
    fn read(&self, vm: &mut Vm, size: Option<Size>) -> PyResult<Option<Owned<Bytes>>> {
        let (limit, mut data) = (Size::limit(size), Vec::new());
        if limit == usize::MAX {
            return self.readall(vm);
        }
        vm.handle_events();
        self.read_onto(vm, &mut data, limit)?.map(|_| Bytes::new(&data)).transpose()
    }

    /// Read until the end, or until that would have to wait. Return None if nothing is there yet.
    fn readall(&self, vm: &mut Vm) -> PyResult<Option<Owned<Bytes>>> {
        /// Below this it does not pay to ask how much of the file is left.
        const SMALL: i64 = 64 << 10;
        vm.handle_events();
        let expected = match self.size.load(Relaxed) {
            0 => SMALL,
            size @ ..=SMALL => size,
            size => size - ffi::lseek(self.fileno()?, 0, libc::SEEK_CUR).unwrap_or(0).min(size),
        };
        // With a byte to spare, the read that finds the end needs no more room.
        let mut data = room_for(expected as usize + 1)?;
        loop {
            let spare = data.capacity() - data.len();
            match self.read_onto(vm, &mut data, if spare == 0 { DEFAULT_BUFFER_SIZE } else { spare })? {
                None if data.is_empty() => return Ok(None),
                None | Some(0) => return Bytes::new(&data).map(Some),
                Some(_) => vm.check_interrupts()?,
            }
        }
    }

    /// Like read(), into a buffer. Return how many bytes came.
    fn readinto(&self, vm: &mut Vm, buffer: WritableBuffer) -> PyResult<Option<usize>> {
        let mut data = Vec::new();
        vm.handle_events();
        self.read_onto(vm, &mut data, buffer.len())?.map(|_| scatter(vm, &data, &[buffer])).transpose()
    }

    /// Write bytes in one system call. Return how many were taken, or None if that would have to wait.
    fn write(&self, vm: &mut Vm, data: BytesLike<'_>) -> PyResult<Option<usize>> {
        vm.handle_events();
        let count = self.write_bytes(vm, &data)?;
        if count.is_some_and(|count| count < data.len()) {
            // A signal may be why it was cut short.
            vm.handle_interrupts()?;
        }
        Ok(count)
    }

    /// Move to offset from the start (whence 0), the position (1) or the end (2). Return the new position.
    fn seek(&self, vm: &mut Vm, offset: ValueRef<'_>, #[default(0)] whence: i32) -> PyResult<i64> {
        self.fileno()?;
        let offset = to_long(vm, offset)?;
        self.move_to(vm, offset, whence)
    }

    /// Return the position.
    fn tell(&self, vm: &mut Vm) -> PyResult<i64> {
        self.move_to(vm, 0, libc::SEEK_CUR)
    }

    /// Cut or extend the file to a size, by default its position, which does not move. Return the size.
    fn truncate(&self, vm: &mut Vm, #[or_none] size: Option<ValueRef<'_>>) -> PyResult<i64> {
        let fd = self.fd_for(vm, WRITES)?;
        let size = match size {
            Some(size) => to_long(vm, size)?,
            None => self.tell(vm)?,
        };
        transfer(vm, &mut || ffi::ftruncate(fd, size))?;
        self.size.store(0, Relaxed);
        Ok(size)
    }
}
