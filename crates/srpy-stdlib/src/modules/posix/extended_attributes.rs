//! The extended attributes of files.

use srpy_runtime::prelude::*;

use super::Posix;
use super::status::link_flags;
use crate::ffi;
use crate::support::buffers::zeros;
use crate::support::path_args::{Path, PathOrFd, audit};
use crate::support::syscall::SystemCalls;

/// The kernel's limit on a value, and on a list of names.
const LARGEST: usize = 1 << 16;

fn follows(function: &str, path: &PathOrFd, follow_symlinks: Option<bool>) -> PyResult<bool> {
    link_flags(function, path, None, follow_symlinks).map(|flags| flags == 0)
}

fn fetch(vm: &mut Vm, path: &PathOrFd, call: &dyn Fn(&mut [u8]) -> ffi::Outcome) -> PyResult<Vec<u8>> {
    // Most are short, and the second try has room for any.
    let mut data = zeros(256)?;
    loop {
        match vm.system_call_about(&[path.object.view()], &mut || call(&mut data)) {
            Err(error) if error.errno(vm) == Some(libc::ERANGE) && data.len() < LARGEST => data.resize(LARGEST, 0),
            len => return len.map(|len| data[..len as usize].to_vec()),
        }
    }
}

#[functions(EXTENDED_ATTRIBUTES)]
impl Posix {
    /// Return the value of an extended attribute.
    fn getxattr(
        vm: &mut Vm,
        #[named] path: PathOrFd,
        #[named] attribute: Path,
        #[keyword] follow_symlinks: Option<bool>,
    ) -> PyResult<Owned<Bytes>> {
        audit(vm, "os.getxattr", &[&path.object, &attribute.object], &[], &[])?;
        let by_path = if follows("getxattr", &path, follow_symlinks)? { ffi::getxattr } else { ffi::lgetxattr };
        Bytes::new(&fetch(vm, &path, &|value| match path.fd {
            Some(fd) => ffi::fgetxattr(fd, attribute.text(), value),
            None => by_path(path.text(), attribute.text(), value),
        })?)
    }

    /// Return the names of the extended attributes of a file.
    fn listxattr(
        vm: &mut Vm,
        #[named]
        #[or_none]
        path: Option<PathOrFd>,
        #[keyword] follow_symlinks: Option<bool>,
    ) -> PyResult<Vec<Owned<Str>>> {
        let path = path.unwrap_or_else(PathOrFd::current_folder);
        audit(vm, "os.listxattr", &[&path.object], &[], &[])?;
        let by_path = if follows("listxattr", &path, follow_symlinks)? { ffi::listxattr } else { ffi::llistxattr };
        let names = fetch(vm, &path, &|names| match path.fd {
            Some(fd) => ffi::flistxattr(fd, names),
            None => by_path(path.text(), names),
        })?;
        names.split(|&byte| byte == 0).filter(|name| !name.is_empty()).map(Str::fs_decode).collect()
    }

    /// Set an extended attribute.
    fn setxattr(
        vm: &mut Vm,
        #[named] path: PathOrFd,
        #[named] attribute: Path,
        #[named] value: BytesLike<'_>,
        #[named] flags: Option<i32>,
        #[keyword] follow_symlinks: Option<bool>,
    ) -> PyResult<()> {
        let given = Bytes::new(&value)?.into_any();
        audit(vm, "os.setxattr", &[&path.object, &attribute.object, &given], &[flags.unwrap_or(0).into()], &[])?;
        let by_path = if follows("setxattr", &path, follow_symlinks)? { ffi::setxattr } else { ffi::lsetxattr };
        let (value, flags) = (&*value, flags.unwrap_or(0));
        vm.path_call(&path.object, || match path.fd {
            Some(fd) => ffi::fsetxattr(fd, attribute.text(), value, flags),
            None => by_path(path.text(), attribute.text(), value, flags),
        })
    }

    /// Remove an extended attribute.
    fn removexattr(
        vm: &mut Vm,
        #[named] path: PathOrFd,
        #[named] attribute: Path,
        #[keyword] follow_symlinks: Option<bool>,
    ) -> PyResult<()> {
        audit(vm, "os.removexattr", &[&path.object, &attribute.object], &[], &[])?;
        let by_path =
            if follows("removexattr", &path, follow_symlinks)? { ffi::removexattr } else { ffi::lremovexattr };
        vm.path_call(&path.object, || match path.fd {
            Some(fd) => ffi::fremovexattr(fd, attribute.text()),
            None => by_path(path.text(), attribute.text()),
        })
    }
}
