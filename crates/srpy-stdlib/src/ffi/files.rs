//! Files, folders and descriptors.

use std::io::IoSlice;
use std::ptr::NonNull;

use super::*;

calls! {
    openat(folder: i32, path: &CStr, flags: i32, mode: u32);
    close(fd: i32);
    dup2(fd: i32, target: i32);
    dup3(fd: i32, target: i32, flags: i32);
    pipe2(ends: &mut [i32; 2], flags: i32) => (ends.as_mut_ptr(), flags);
    lseek(fd: i32, offset: i64, whence: i32);
    write(fd: i32, data: &[u8]) => (fd, data.as_ptr().cast(), data.len());
    pwrite(fd: i32, data: &[u8], offset: i64) => (fd, data.as_ptr().cast(), data.len(), offset);
    pwritev2(fd: i32, parts: &[IoSlice<'_>], offset: i64, flags: i32)
        => (fd, parts.as_ptr().cast(), parts.len().min(i32::MAX as usize) as i32, offset, flags);
    sendfile(to: i32, from: i32, offset: Option<&mut i64>, count: usize);
    copy_file_range(from: i32, at: Option<&mut i64>, to: i32, to_at: Option<&mut i64>, count: usize, flags: u32);
    splice(from: i32, at: Option<&mut i64>, to: i32, to_at: Option<&mut i64>, count: usize, flags: u32);
    fsync(fd: i32);
    fdatasync(fd: i32);
    ftruncate(fd: i32, length: i64);
    truncate(path: &CStr, length: i64);
    lockf(fd: i32, command: i32, length: i64);
    fstat(fd: i32, status: &mut libc::stat);
    fstatat(folder: i32, path: &CStr, status: &mut libc::stat, flags: i32);
    statvfs(path: &CStr, status: &mut libc::statvfs);
    fstatvfs(fd: i32, status: &mut libc::statvfs);
    faccessat(folder: i32, path: &CStr, mode: i32, flags: i32);
    access(path: &CStr, mode: i32);
    chdir(path: &CStr);
    fchdir(fd: i32);
    chroot(path: &CStr);
    fchmod(fd: i32, mode: u32);
    fchmodat(folder: i32, path: &CStr, mode: u32, flags: i32);
    fchown(fd: i32, user: u32, group: u32);
    fchownat(folder: i32, path: &CStr, user: u32, group: u32, flags: i32);
    mkdirat(folder: i32, path: &CStr, mode: u32);
    mknodat(folder: i32, path: &CStr, mode: u32, device: u64);
    mkfifoat(folder: i32, path: &CStr, mode: u32);
    unlinkat(folder: i32, path: &CStr, flags: i32);
    renameat(folder: i32, path: &CStr, new_folder: i32, new_path: &CStr);
    linkat(folder: i32, path: &CStr, new_folder: i32, new_path: &CStr, flags: i32);
    symlinkat(target: &CStr, folder: i32, path: &CStr);
    readlinkat(folder: i32, path: &CStr, to: &mut [u8]) => (folder, path.as_ptr(), to.as_mut_ptr().cast(), to.len());
    futimens(fd: i32, times: Option<&[libc::timespec; 2]>) => (fd, times.raw().cast());
    utimensat(folder: i32, path: &CStr, times: Option<&[libc::timespec; 2]>, flags: i32)
        => (folder, path.as_ptr(), times.raw().cast(), flags);
    umask(mask: u32);
    memfd_create(name: &CStr, flags: u32);
    eventfd(value: u32, flags: i32);
    timerfd_create(clock: i32, flags: i32);
    timerfd_settime(fd: i32, flags: i32, new: &libc::itimerspec, old: &mut libc::itimerspec);
    timerfd_gettime(fd: i32, timer: &mut libc::itimerspec);
    getrandom(to: &mut [u8], flags: u32) => (to.as_mut_ptr().cast(), to.len(), flags);

    duplicate(fd: i32) => fcntl(fd, libc::F_DUPFD_CLOEXEC, 0);
    descriptor_flags(fd: i32) => fcntl(fd, libc::F_GETFD);
    set_descriptor_flags(fd: i32, flags: i32) => fcntl(fd, libc::F_SETFD, flags);
    status_flags(fd: i32) => fcntl(fd, libc::F_GETFL);
    set_status_flags(fd: i32, flags: i32) => fcntl(fd, libc::F_SETFL, flags);
    close_range(first: u32, last: u32, flags: u32) => syscall(libc::SYS_close_range, first, last, flags);

    window_size(fd: i32, size: &mut libc::winsize) => ioctl(fd, libc::TIOCGWINSZ, size.raw());
    posix_openpt(flags: i32);
    grantpt(fd: i32);
    unlockpt(fd: i32);
    login_tty(fd: i32);
    tcgetpgrp(fd: i32);
    tcsetpgrp(fd: i32, group: i32);
    openpty(master: &mut i32, slave: &mut i32)
        => (master, slave, std::ptr::null_mut(), std::ptr::null(), std::ptr::null());

    getxattr(path: &CStr, name: &CStr, to: &mut [u8]) => (path.raw(), name.raw(), to.as_mut_ptr().cast(), to.len());
    lgetxattr(path: &CStr, name: &CStr, to: &mut [u8]) => (path.raw(), name.raw(), to.as_mut_ptr().cast(), to.len());
    fgetxattr(fd: i32, name: &CStr, to: &mut [u8]) => (fd, name.raw(), to.as_mut_ptr().cast(), to.len());
    listxattr(path: &CStr, to: &mut [u8]) => (path.raw(), to.as_mut_ptr().cast(), to.len());
    llistxattr(path: &CStr, to: &mut [u8]) => (path.raw(), to.as_mut_ptr().cast(), to.len());
    flistxattr(fd: i32, to: &mut [u8]) => (fd, to.as_mut_ptr().cast(), to.len());
    setxattr(path: &CStr, name: &CStr, value: &[u8], flags: i32)
        => (path.raw(), name.raw(), value.as_ptr().cast(), value.len(), flags);
    lsetxattr(path: &CStr, name: &CStr, value: &[u8], flags: i32)
        => (path.raw(), name.raw(), value.as_ptr().cast(), value.len(), flags);
    fsetxattr(fd: i32, name: &CStr, value: &[u8], flags: i32)
        => (fd, name.raw(), value.as_ptr().cast(), value.len(), flags);
    removexattr(path: &CStr, name: &CStr);
    lremovexattr(path: &CStr, name: &CStr);
    fremovexattr(fd: i32, name: &CStr);
}

/// Reads up to `limit` bytes into the spare capacity of `buffer`.
pub fn read(fd: i32, buffer: &mut Vec<u8>, limit: usize) -> Outcome {
    // SAFETY: rule 1, and `read` returns how much it wrote.
    unsafe { append(buffer, limit, |to, room| libc::read(fd, to, room)) }
}

/// Like [`read`], from `offset`, or from the current position if that is -1.
pub fn read_at(fd: i32, buffer: &mut Vec<u8>, limit: usize, offset: i64, flags: i32) -> Outcome {
    // SAFETY: rule 1, and `preadv2` returns how much it wrote.
    unsafe {
        append(buffer, limit, |iov_base, iov_len| {
            libc::preadv2(fd, &libc::iovec { iov_base, iov_len }, 1, offset, flags)
        })
    }
}

pub fn set_inheritable(fd: i32, inheritable: bool) -> Outcome {
    set_descriptor_flags(fd, if inheritable { 0 } else { libc::FD_CLOEXEC })
}

pub fn set_blocking(fd: i32, blocking: bool) -> Outcome {
    let flags = status_flags(fd)? as i32;
    set_status_flags(fd, if blocking { flags & !libc::O_NONBLOCK } else { flags | libc::O_NONBLOCK })
}

pub fn sync() {
    // SAFETY: it takes no pointer.
    unsafe { libc::sync() }
}

pub fn posix_fallocate(fd: i32, offset: i64, length: i64) -> Outcome {
    // SAFETY: it takes no pointer.
    check_number(unsafe { libc::posix_fallocate(fd, offset, length) })
}

pub fn posix_fadvise(fd: i32, offset: i64, length: i64, advice: i32) -> Outcome {
    // SAFETY: it takes no pointer.
    check_number(unsafe { libc::posix_fadvise(fd, offset, length, advice) })
}

pub fn pathconf(path: &CStr, name: i32) -> Outcome {
    // SAFETY: rule 1.
    check_errno(|| unsafe { libc::pathconf(path.as_ptr(), name) })
}

pub fn fpathconf(fd: i32, name: i32) -> Outcome {
    // SAFETY: it takes no pointer.
    check_errno(|| unsafe { libc::fpathconf(fd, name) })
}

/// The path of the terminal `fd`, or with `of_slave` that of the other end of a pseudo-terminal.
pub fn terminal_name(fd: i32, of_slave: bool) -> io::Result<Vec<u8>> {
    let (call, mut name) = (if of_slave { libc::ptsname_r } else { libc::ttyname_r }, [0; 256]);
    // SAFETY: rule 1.
    check_number(unsafe { call(fd, name.as_mut_ptr(), name.len()) })?;
    Ok(field_text(&name))
}

pub struct FolderEntry {
    pub name: Vec<u8>,
    pub inode: u64,
    /// One of the `DT_` constants.
    pub kind: u8,
}

/// An open folder, which gives its entries but for `.` and `..`.
pub struct Folder(NonNull<libc::DIR>);

// SAFETY: a `DIR` is tied to no thread.
unsafe impl Send for Folder {}
// SAFETY: it is used only through `&mut self`.
unsafe impl Sync for Folder {}

impl Folder {
    pub fn open(path: &CStr) -> io::Result<Folder> {
        // SAFETY: rule 1.
        NonNull::new(unsafe { libc::opendir(path.as_ptr()) }).map(Folder).ok_or_else(io::Error::last_os_error)
    }

    /// Reads through a duplicate of `fd`.
    pub fn of_descriptor(fd: i32) -> io::Result<Folder> {
        let copy = duplicate(fd)? as i32;
        // SAFETY: it takes no pointer.
        NonNull::new(unsafe { libc::fdopendir(copy) }).map(Folder).ok_or_else(|| {
            let error = io::Error::last_os_error();
            let _ = close(copy);
            error
        })
    }

    pub fn next_entry(&mut self) -> io::Result<Option<FolderEntry>> {
        loop {
            set_errno(0);
            // SAFETY: the stream is open. An entry may be shorter than its type, so no reference to it is made.
            let entry = unsafe {
                NonNull::new(libc::readdir(self.0.as_ptr())).map(NonNull::as_ptr).map(|entry| FolderEntry {
                    name: copy_text((&raw const (*entry).d_name).cast()),
                    inode: (*entry).d_ino,
                    kind: (*entry).d_type,
                })
            };
            match entry {
                Some(entry) if matches!(&*entry.name, b"." | b"..") => {}
                None if io::Error::last_os_error().raw_os_error() != Some(0) => return Err(io::Error::last_os_error()),
                entry => return Ok(entry),
            }
        }
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        // SAFETY: the stream is open, and not used again. Rewinding serves the descriptor that it may have come from.
        unsafe {
            libc::rewinddir(self.0.as_ptr());
            libc::closedir(self.0.as_ptr());
        }
    }
}

pub fn is_terminal(fd: i32) -> bool {
    // SAFETY: it takes no pointer.
    unsafe { libc::isatty(fd) == 1 }
}
