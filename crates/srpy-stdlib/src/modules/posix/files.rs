//! Making, changing and removing files by name.

use srpy_runtime::core::types::float::Float;
use srpy_runtime::prelude::*;

use super::Posix;
use super::status::{device_number, link_flags};
use crate::ffi;
use crate::support::path_args::{DirFd, File, Id, Path, PathOrFd, at, audit, path_value, to_long};
use crate::support::syscall::SystemCalls;

fn timestamp(vm: &mut Vm, seconds: ValueRef<'_>) -> PyResult<libc::timespec> {
    let out_of_range = || error!(OverflowError, "timestamp out of range for platform time_t");
    let Some(seconds) = Float::value_of(seconds) else {
        let whole = to_long(vm, seconds).catch::<exc::OverflowError>(vm)?;
        return Ok(libc::timespec { tv_sec: whole.ok_or_else(out_of_range)?, tv_nsec: 0 });
    };
    if seconds.is_nan() {
        return Err(error!(ValueError, "Invalid value NaN (not a number)"));
    }
    if seconds.abs() >= i64::MAX as f64 {
        return Err(out_of_range());
    }
    let fraction = (seconds.fract() * 1e9).floor() as i64;
    let tv_sec = seconds as i64 + fraction.div_euclid(1_000_000_000);
    Ok(libc::timespec { tv_sec, tv_nsec: fraction.rem_euclid(1_000_000_000) })
}

fn timestamp_in_nanoseconds(vm: &mut Vm, total: ValueRef<'_>) -> PyResult<libc::timespec> {
    let (total, per_second) = (vm.index(total)?, int(1_000_000_000));
    let seconds = vm.binary(BinaryOp::FloorDivide, total.view(), per_second.view())?;
    let fraction = vm.binary(BinaryOp::Remainder, total.view(), per_second.view())?;
    Ok(libc::timespec { tv_nsec: to_long(vm, fraction.view())?, ..timestamp(vm, seconds.view())? })
}

fn timestamps(
    vm: &mut Vm,
    pair: ValueRef<'_>,
    convert: fn(&mut Vm, ValueRef<'_>) -> PyResult<libc::timespec>,
    complaint: &str,
) -> PyResult<[libc::timespec; 2]> {
    match pair.downcast_slotless::<Tuple>().map(|pair| pair.payload().as_slice()) {
        Some(&[accessed, modified]) => Ok([convert(vm, accessed)?, convert(vm, modified)?]),
        _ => Err(error!(TypeError, "utime: {complaint}")),
    }
}

fn call_with_both(vm: &mut Vm, first: &Path, second: &Path, call: &mut dyn FnMut() -> ffi::Outcome) -> PyResult<()> {
    vm.system_call_about(&[first.object.view(), second.object.view()], call).map(drop)
}

#[functions(FILES)]
impl Posix {
    /// Change the permissions of a file.
    fn chmod(
        vm: &mut Vm,
        #[named] path: PathOrFd,
        #[named] mode: i32,
        #[keyword] dir_fd: Option<DirFd>,
        #[keyword] follow_symlinks: Option<bool>,
    ) -> PyResult<()> {
        audit(vm, "os.chmod", &[&path.object], &[mode.into()], &[dir_fd])?;
        let flags = if follow_symlinks == Some(false) { libc::AT_SYMLINK_NOFOLLOW } else { 0 };
        let outcome = vm.path_call(&path.object, || match path.fd {
            Some(fd) => ffi::fchmod(fd, mode as u32),
            None => ffi::fchmodat(at(dir_fd), path.text(), mode as u32, flags),
        });
        match outcome {
            Err(error) if flags != 0 && error.errno(vm) == Some(libc::ENOTSUP) => {
                Err(error!(NotImplementedError, "chmod: follow_symlinks unavailable on this platform"))
            }
            outcome => outcome,
        }
    }

    /// Change the permissions of an open file.
    fn fchmod(vm: &mut Vm, #[named] fd: i32, #[named] mode: i32) -> PyResult<()> {
        audit(vm, "os.chmod", &[], &[fd.into(), mode.into()], &[None])?;
        vm.system_call(|| ffi::fchmod(fd, mode as u32)).map(drop)
    }

    /// Change the owner and the group of a file. Either stays as it is for -1.
    fn chown(
        vm: &mut Vm,
        #[named] path: PathOrFd,
        #[named] uid: Id,
        #[named] gid: Id,
        #[keyword] dir_fd: Option<DirFd>,
        #[keyword] follow_symlinks: Option<bool>,
    ) -> PyResult<()> {
        audit(vm, "os.chown", &[&path.object], &[uid.0.into(), gid.0.into()], &[dir_fd])?;
        let flags = link_flags("chown", &path, dir_fd, follow_symlinks)?;
        vm.path_call(&path.object, || match path.fd {
            Some(fd) => ffi::fchown(fd, uid.0, gid.0),
            None => ffi::fchownat(at(dir_fd), path.text(), uid.0, gid.0, flags),
        })
    }

    /// Change the owner and the group of an open file.
    fn fchown(vm: &mut Vm, #[named] fd: i32, #[named] uid: Id, #[named] gid: Id) -> PyResult<()> {
        audit(vm, "os.chown", &[], &[fd.into(), uid.0.into(), gid.0.into()], &[None])?;
        vm.system_call(|| ffi::fchown(fd, uid.0, gid.0)).map(drop)
    }

    /// Like chown(), but a symbolic link is not followed.
    fn lchown(vm: &mut Vm, #[named] path: Path, #[named] uid: Id, #[named] gid: Id) -> PyResult<()> {
        audit(vm, "os.chown", &[&path.object], &[uid.0.into(), gid.0.into()], &[None])?;
        vm.path_call(&path.object, || ffi::fchownat(at(None), path.text(), uid.0, gid.0, libc::AT_SYMLINK_NOFOLLOW))
    }

    /// Set when a file was last read and last changed: to a pair of times, to a pair ns of nanoseconds, or to now.
    fn utime(
        vm: &mut Vm,
        #[named] path: PathOrFd,
        #[named] times: Option<ValueRef<'_>>,
        #[keyword] ns: Option<ValueRef<'_>>,
        #[keyword] dir_fd: Option<DirFd>,
        #[keyword] follow_symlinks: Option<bool>,
    ) -> PyResult<()> {
        let [given_times, given_ns] = [times, ns].map(|pair| pair.map_or_else(none, Ref::own));
        audit(vm, "os.utime", &[&path.object, &given_times, &given_ns], &[], &[dir_fd])?;
        let times = match (times.filter(|times| !times.is_none()), ns) {
            (None, None) => None,
            (Some(times), None) => {
                Some(timestamps(vm, times, timestamp, "'times' must be either a tuple of two ints or None")?)
            }
            (None, Some(ns)) => Some(timestamps(vm, ns, timestamp_in_nanoseconds, "'ns' must be a tuple of two ints")?),
            _ => return Err(error!(ValueError, "utime: you may specify either 'times' or 'ns' but not both")),
        };
        let flags = link_flags("utime", &path, dir_fd, follow_symlinks)?;
        vm.path_call(&path.object, || match path.fd {
            Some(fd) => ffi::futimens(fd, times.as_ref()),
            None => ffi::utimensat(at(dir_fd), path.text(), times.as_ref(), flags),
        })
    }

    /// Cut a file to length bytes, or extend it with zeros.
    fn truncate(vm: &mut Vm, #[named] path: PathOrFd, #[named] length: i64) -> PyResult<()> {
        if let Some(fd) = path.fd {
            return Posix::ftruncate(vm, fd, length);
        }
        audit(vm, "os.truncate", &[&path.object], &[length], &[])?;
        vm.path_call(&path.object, || ffi::truncate(path.text(), length))
    }

    /// Cut an open file to length bytes, or extend it with zeros.
    fn ftruncate(vm: &mut Vm, fd: i32, length: i64) -> PyResult<()> {
        audit(vm, "os.truncate", &[], &[fd.into(), length], &[])?;
        vm.system_call(|| ffi::ftruncate(fd, length)).map(drop)
    }

    /// Remove a name of a file.
    #[name = "unlink"]
    #[name = "remove"]
    fn unlink(vm: &mut Vm, #[named] path: Path, #[keyword] dir_fd: Option<DirFd>) -> PyResult<()> {
        audit(vm, "os.remove", &[&path.object], &[], &[dir_fd])?;
        vm.path_call(&path.object, || ffi::unlinkat(at(dir_fd), path.text(), 0))
    }

    /// Give a file or folder the name dst, in place of any that has it.
    #[name = "rename"]
    #[name = "replace"]
    fn rename(
        vm: &mut Vm,
        #[named] src: Path,
        #[named] dst: Path,
        #[keyword] src_dir_fd: Option<DirFd>,
        #[keyword] dst_dir_fd: Option<DirFd>,
    ) -> PyResult<()> {
        audit(vm, "os.rename", &[&src.object, &dst.object], &[], &[src_dir_fd, dst_dir_fd])?;
        call_with_both(vm, &src, &dst, &mut || ffi::renameat(at(src_dir_fd), src.text(), at(dst_dir_fd), dst.text()))
    }

    /// Give the file src the further name dst.
    fn link(
        vm: &mut Vm,
        #[named] src: Path,
        #[named] dst: Path,
        #[keyword] src_dir_fd: Option<DirFd>,
        #[keyword] dst_dir_fd: Option<DirFd>,
        #[keyword] follow_symlinks: Option<bool>,
    ) -> PyResult<()> {
        audit(vm, "os.link", &[&src.object, &dst.object], &[], &[src_dir_fd, dst_dir_fd])?;
        let flags = if follow_symlinks == Some(false) { 0 } else { libc::AT_SYMLINK_FOLLOW };
        call_with_both(vm, &src, &dst, &mut || {
            ffi::linkat(at(src_dir_fd), src.text(), at(dst_dir_fd), dst.text(), flags)
        })
    }

    /// Make dst a symbolic link that points to src.
    fn symlink(
        vm: &mut Vm,
        #[named] src: Path,
        #[named] dst: Path,
        #[named] _target_is_directory: Option<bool>,
        #[keyword] dir_fd: Option<DirFd>,
    ) -> PyResult<()> {
        audit(vm, "os.symlink", &[&src.object, &dst.object], &[], &[dir_fd])?;
        call_with_both(vm, &src, &dst, &mut || ffi::symlinkat(src.text(), at(dir_fd), dst.text()))
    }

    /// Return what a symbolic link points to.
    fn readlink(vm: &mut Vm, #[named] path: Path, #[keyword] dir_fd: Option<DirFd>) -> PyResult {
        let mut target = [0; libc::PATH_MAX as usize];
        let read = &mut || ffi::readlinkat(at(dir_fd), path.text(), &mut target);
        let len = vm.system_call_about(&[path.object.view()], read)?;
        path_value(&target[..len as usize], path.is_bytes())
    }

    /// Make a named pipe.
    fn mkfifo(
        vm: &mut Vm,
        #[named] path: Path,
        #[named] mode: Option<i32>,
        #[keyword] dir_fd: Option<DirFd>,
    ) -> PyResult<()> {
        vm.system_call(|| ffi::mkfifoat(at(dir_fd), path.text(), mode.unwrap_or(0o666) as u32)).map(drop)
    }

    /// Make a file, a device or a named pipe, as mode says.
    fn mknod(
        vm: &mut Vm,
        #[named] path: Path,
        #[named] mode: Option<i32>,
        #[named] device: Option<ValueRef<'_>>,
        #[keyword] dir_fd: Option<DirFd>,
    ) -> PyResult<()> {
        let device = device.map_or(Ok(0), |device| device_number(vm, device))?;
        vm.system_call(|| ffi::mknodat(at(dir_fd), path.text(), mode.unwrap_or(0o600) as u32, device)).map(drop)
    }

    /// Set the permissions that new files do not get, and return the old setting.
    fn umask(vm: &mut Vm, mask: i32) -> PyResult<i64> {
        vm.check(ffi::umask(mask as u32))
    }

    /// Write all that the system has buffered to the disks.
    fn sync(vm: &mut Vm) {
        vm.blocking(ffi::sync);
    }

    /// Write an open file to its disk.
    fn fsync(vm: &mut Vm, #[named] fd: File) -> PyResult<()> {
        vm.system_call(|| ffi::fsync(fd.0)).map(drop)
    }

    /// Write the contents of an open file to its disk, but not its times.
    fn fdatasync(vm: &mut Vm, #[named] fd: File) -> PyResult<()> {
        vm.system_call(|| ffi::fdatasync(fd.0)).map(drop)
    }
}
