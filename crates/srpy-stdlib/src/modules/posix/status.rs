//! What the system knows of a file or a file system.

use srpy_runtime::prelude::*;
use srpy_runtime::struct_sequence;

use super::Posix;
use crate::ffi;
use crate::support::path_args::{DirFd, Id, Path, PathOrFd, at};
use crate::support::syscall::SystemCalls;

struct_sequence! {
    /// The status of a file. The last three items are the times in whole seconds.
    pub StatResult: "os" "stat_result" (st_mode, st_ino, st_dev, st_nlink, st_uid, st_gid, st_size) unnamed(3)
    hidden(st_atime, st_mtime, st_ctime, st_atime_ns, st_mtime_ns, st_ctime_ns, st_blksize, st_blocks, st_rdev)
}

struct_sequence! {
    /// The status of a file system.
    pub StatvfsResult: "os" "statvfs_result"
    (f_bsize, f_frsize, f_blocks, f_bfree, f_bavail, f_files, f_ffree, f_favail, f_flag, f_namemax) hidden(f_fsid)
}

fn nanoseconds(vm: &mut Vm, (seconds, fraction): (i64, i64)) -> PyResult {
    const PER_SECOND: i64 = 1_000_000_000;
    if let Some(total) = seconds.checked_mul(PER_SECOND).and_then(|whole| whole.checked_add(fraction)) {
        return Ok(int(total));
    }
    let whole = vm.binary(BinaryOp::Multiply, int(seconds).view(), int(PER_SECOND).view())?;
    vm.binary(BinaryOp::Add, whole.view(), int(fraction).view())
}

pub(super) fn stat_result(vm: &mut Vm, status: &libc::stat) -> PyResult {
    let times @ [accessed, modified, changed] = [
        (status.st_atime, status.st_atime_nsec),
        (status.st_mtime, status.st_mtime_nsec),
        (status.st_ctime, status.st_ctime_nsec),
    ];
    let [access_time, modification_time, change_time] =
        times.map(|(seconds, fraction)| float(seconds as f64 + fraction as f64 * 1e-9));
    let fields = [
        status.st_mode.into_value()?,
        status.st_ino.into_value()?,
        status.st_dev.into_value()?,
        status.st_nlink.into_value()?,
        Id(status.st_uid).into_value()?,
        Id(status.st_gid).into_value()?,
        int(status.st_size),
        int(accessed.0),
        int(modified.0),
        int(changed.0),
        access_time,
        modification_time,
        change_time,
        nanoseconds(vm, accessed)?,
        nanoseconds(vm, modified)?,
        nanoseconds(vm, changed)?,
        status.st_blksize.into_value()?,
        int(status.st_blocks),
        status.st_rdev.into_value()?,
    ];
    StatResult::build(vm, &fields)
}

fn statvfs_result(vm: &mut Vm, status: &libc::statvfs) -> PyResult {
    let libc::statvfs { f_bsize, f_frsize, f_blocks, f_bfree, f_bavail, f_files, f_ffree, f_favail, .. } = *status;
    let sizes = [f_bsize, f_frsize, f_blocks, f_bfree, f_bavail, f_files, f_ffree, f_favail];
    let fields = sizes.into_iter().chain([status.f_flag, status.f_namemax, status.f_fsid]).map(u64::into_value);
    StatvfsResult::build(vm, &fields.collect::<PyResult<Vec<_>>>()?)
}

/// The flags of an `…at` call, after checking that a descriptor has come with neither option.
pub(super) fn link_flags(
    function: &str,
    path: &PathOrFd,
    dir_fd: Option<DirFd>,
    follow: Option<bool>,
) -> PyResult<i32> {
    match (path.fd, follow) {
        (Some(_), _) if at(dir_fd) != libc::AT_FDCWD => {
            Err(error!(ValueError, "{function}: can't specify both dir_fd and fd"))
        }
        (Some(_), Some(false)) => Err(error!(ValueError, "{function}: cannot use fd and follow_symlinks together")),
        (_, Some(false)) => Ok(libc::AT_SYMLINK_NOFOLLOW),
        _ => Ok(0),
    }
}

/// A device number, of which -1 stands for none.
pub(super) fn device_number(vm: &mut Vm, device: ValueRef<'_>) -> PyResult<u64> {
    let device = vm.index(device)?;
    if device.view().as_int() == Some(-1) { Ok(u64::MAX) } else { vm.to_integer(device.view(), "unsigned long") }
}

#[functions(STATUS)]
impl Posix {
    /// Return the status of the file at path, or of an open descriptor.
    fn stat(
        vm: &mut Vm,
        #[named] path: PathOrFd,
        #[keyword]
        #[or_none]
        dir_fd: Option<DirFd>,
        #[keyword]
        #[default(true)]
        follow_symlinks: bool,
    ) -> PyResult {
        let (flags, mut status) = (link_flags("stat", &path, dir_fd, Some(follow_symlinks))?, ffi::zeroed());
        vm.path_call(&path.object, || match path.fd {
            Some(fd) => ffi::fstat(fd, &mut status),
            None => ffi::fstatat(at(dir_fd), path.text(), &mut status, flags),
        })?;
        stat_result(vm, &status)
    }

    /// Like stat(), but a symbolic link is not followed.
    fn lstat(vm: &mut Vm, #[named] path: Path, #[keyword] dir_fd: Option<DirFd>) -> PyResult {
        let mut status = ffi::zeroed();
        vm.path_call(&path.object, || ffi::fstatat(at(dir_fd), path.text(), &mut status, libc::AT_SYMLINK_NOFOLLOW))?;
        stat_result(vm, &status)
    }

    /// Return the status of an open descriptor.
    fn fstat(vm: &mut Vm, #[named] fd: i32) -> PyResult {
        let mut status = ffi::zeroed();
        vm.system_call(|| ffi::fstat(fd, &mut status))?;
        stat_result(vm, &status)
    }

    /// Return the status of the file system that holds path.
    fn statvfs(vm: &mut Vm, #[named] path: PathOrFd) -> PyResult {
        let mut status = ffi::zeroed();
        vm.path_call(&path.object, || match path.fd {
            Some(fd) => ffi::fstatvfs(fd, &mut status),
            None => ffi::statvfs(path.text(), &mut status),
        })?;
        statvfs_result(vm, &status)
    }

    /// Return the status of the file system that holds an open descriptor.
    fn fstatvfs(vm: &mut Vm, fd: i32) -> PyResult {
        let mut status = ffi::zeroed();
        vm.system_call(|| ffi::fstatvfs(fd, &mut status))?;
        statvfs_result(vm, &status)
    }

    /// Return whether the real user, or the effective one, may use path in the ways that mode names.
    fn access(
        vm: &mut Vm,
        #[named] path: Path,
        #[named] mode: i32,
        #[keyword] dir_fd: Option<DirFd>,
        #[keyword] effective_ids: Option<bool>,
        #[keyword] follow_symlinks: Option<bool>,
    ) -> bool {
        let flags = (i32::from(effective_ids == Some(true)) * libc::AT_EACCESS)
            | (i32::from(follow_symlinks == Some(false)) * libc::AT_SYMLINK_NOFOLLOW);
        vm.blocking(|| match (at(dir_fd), flags) {
            (libc::AT_FDCWD, 0) => ffi::access(path.text(), mode).is_ok(),
            (folder, flags) => ffi::faccessat(folder, path.text(), mode, flags).is_ok(),
        })
    }

    /// Return the major part of a device number.
    fn major(vm: &mut Vm, device: ValueRef<'_>) -> PyResult<Id> {
        device_number(vm, device).map(|device| Id(libc::major(device)))
    }

    /// Return the minor part of a device number.
    fn minor(vm: &mut Vm, device: ValueRef<'_>) -> PyResult<Id> {
        device_number(vm, device).map(|device| Id(libc::minor(device)))
    }

    /// Return the device number that has these parts.
    fn makedev(vm: &mut Vm, major: ValueRef<'_>, minor: ValueRef<'_>) -> PyResult {
        let mut part = |part| match device_number(vm, part)? {
            u64::MAX => Ok(u32::MAX),
            part => u32::try_from(part)
                .map_err(|_| error!(OverflowError, "Python int too large to convert to C unsigned int")),
        };
        match libc::makedev(part(major)?, part(minor)?) {
            u64::MAX => Ok(int(-1)),
            device => device.into_value(),
        }
    }
}
