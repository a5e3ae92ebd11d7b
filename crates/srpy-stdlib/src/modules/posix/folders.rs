//! Folders and their entries.

use std::ffi::CString;
use std::io;
use std::os::unix::ffi::OsStrExt;

use srpy_runtime::prelude::*;

use super::Posix;
use super::status::stat_result;
use crate::ffi;
use crate::ffi::{Folder, FolderEntry};
use crate::support::path_args::{DirFd, File, Path, PathOrFd, at, audit, path_value};
use crate::support::reentrant_lock::ReentrantLock;
use crate::support::syscall::{SystemCalls, warn_unclosed};

/// How many entries a scan reads each time that it detaches.
const BATCH: usize = 64;

fn open_folder(vm: &mut Vm, event: &str, path: &PathOrFd) -> PyResult<Folder> {
    vm.audit(event, &[path.object.view()])?;
    let folder = vm.blocking(|| path.fd.map_or_else(|| Folder::open(path.text()), Folder::of_descriptor));
    folder.map_err(|error| vm.os_error_about(error, &[path.object.view()]))
}

fn read_entries(folder: &mut Folder, limit: usize) -> io::Result<Vec<FolderEntry>> {
    std::iter::from_fn(|| folder.next_entry().transpose()).take(limit).collect()
}

fn current_folder(vm: &mut Vm, as_bytes: bool) -> PyResult {
    let path = vm.blocking(std::env::current_dir);
    path_value(vm.check(path)?.as_os_str().as_bytes(), as_bytes)
}

#[derive(Object)]
pub struct DirEntry {
    name: Value,
    path: Value,
    /// The path, from `folder`.
    location: Leaf<CString>,
    folder: i32,
    inode: u64,
    kind: u8,
    /// Without following a link, and with.
    statuses: [Field; 2],
}

impl DirEntry {
    fn status(&self, vm: &mut Vm, follow: bool) -> PyResult {
        let follow = follow && self.has_kind(vm, libc::DT_LNK, false)?;
        let cached = &self.statuses[usize::from(follow)];
        if let Some(status) = cached.load(vm) {
            return Ok(status);
        }
        let (mut status, flags) = (ffi::zeroed(), if follow { 0 } else { libc::AT_SYMLINK_NOFOLLOW });
        vm.path_call(&self.path, || ffi::fstatat(self.folder, &self.location, &mut status, flags))?;
        let status = stat_result(vm, &status)?;
        Ok(cached.get_or_set(vm, status))
    }

    fn has_kind(&self, vm: &mut Vm, kind: u8, follow: bool) -> PyResult<bool> {
        if self.kind != libc::DT_UNKNOWN && !(follow && self.kind == libc::DT_LNK) {
            return Ok(self.kind == kind);
        }
        let status = self.status(vm, follow).catch::<exc::FileNotFoundError>(vm)?;
        let mode = status.and_then(|status| status.view().downcast::<Tuple>()?.get(0)?.as_int());
        // An entry's kind is the top four bits of its mode.
        Ok(mode.is_some_and(|mode| mode >> 12 == kind.into()))
    }
}

/// An entry of a folder, from scandir(). It remembers what it has learnt of the file.
#[class(name = "DirEntry", module = "posix")]
impl DirEntry {
    /// The name within the folder.
    #[getter]
    fn name(&self) -> Value {
        self.name.clone()
    }

    /// The folder's path joined with the name.
    #[getter]
    fn path(&self) -> Value {
        self.path.clone()
    }

    fn __fspath__(&self) -> Value {
        self.path.clone()
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.repr_items("<DirEntry ", &[self.name.view()], ">")
    }

    #[classmethod]
    fn __class_getitem__(class: ValueRef<'_>, vm: &mut Vm, parameter: ValueRef<'_>) -> PyResult {
        let alias = vm.import_attr("types", name!("GenericAlias"))?;
        vm.call(alias.view(), &[class, parameter])
    }

    /// Return the number of the file's inode.
    fn inode(&self) -> u64 {
        self.inode
    }

    /// Return whether it is a folder.
    fn is_dir(&self, vm: &mut Vm, #[keyword] follow_symlinks: Option<bool>) -> PyResult<bool> {
        self.has_kind(vm, libc::DT_DIR, follow_symlinks.unwrap_or(true))
    }

    /// Return whether it is an ordinary file.
    fn is_file(&self, vm: &mut Vm, #[keyword] follow_symlinks: Option<bool>) -> PyResult<bool> {
        self.has_kind(vm, libc::DT_REG, follow_symlinks.unwrap_or(true))
    }

    /// Return whether it is a symbolic link.
    fn is_symlink(&self, vm: &mut Vm) -> PyResult<bool> {
        self.has_kind(vm, libc::DT_LNK, false)
    }

    /// Return False: only Windows has junctions.
    fn is_junction(&self) -> bool {
        false
    }

    /// Return the status of the file.
    fn stat(&self, vm: &mut Vm, #[keyword] follow_symlinks: Option<bool>) -> PyResult {
        self.status(vm, follow_symlinks.unwrap_or(true))
    }
}

struct Scan {
    folder: Folder,
    unseen: std::vec::IntoIter<FolderEntry>,
}

#[derive(Object)]
struct ScandirIterator {
    scan: ReentrantLock<Option<Leaf<Scan>>>,
    path: Value,
    /// What comes before an entry's name in its path.
    prefix: Vec<u8>,
    folder: i32,
    as_bytes: bool,
}

#[class(name = "ScandirIterator", module = "posix")]
impl ScandirIterator {
    #[name = "__iter__"]
    #[name = "__enter__"]
    fn itself(this: Ref<'_, ScandirIterator>) -> Owned<ScandirIterator> {
        this.own()
    }

    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Owned<DirEntry>>> {
        let entry = self.scan.hold(vm, |vm, state| {
            let Some(mut scan) = state.take() else { return Ok(None) };
            if scan.unseen.len() == 0 {
                let entries = vm.detach(|| read_entries(&mut scan.folder, BATCH));
                scan.unseen = entries.map_err(|error| vm.os_error_about(error, &[self.path.view()]))?.into_iter();
            }
            Ok::<_, PyErr>(scan.unseen.next().inspect(|_| *state = Some(scan)))
        });
        let Some(FolderEntry { name, inode, kind }) = entry.transpose()?.flatten() else { return Ok(None) };
        let location = [&self.prefix[..], &name].concat();
        let entry = DirEntry {
            name: path_value(&name, self.as_bytes)?,
            path: path_value(&location, self.as_bytes)?,
            location: Leaf(CString::new(location).unwrap_or_default()),
            folder: self.folder,
            inode,
            kind,
            statuses: Default::default(),
        };
        Ok(Some(entry.into_object()))
    }

    /// Stop the scan and give up its descriptor.
    fn close(&self, vm: &mut Vm) {
        self.scan.hold(vm, |_, scan| *scan = None);
    }

    fn __exit__(&self, vm: &mut Vm, _exception: &[ValueRef<'_>]) {
        self.close(vm);
    }

    fn __del__(this: Ref<'_, ScandirIterator>, vm: &mut Vm) {
        if this.scan.hold(vm, |_, scan| scan.take()).flatten().is_some() {
            warn_unclosed(vm, this.any(), "scandir iterator ");
        }
    }
}

#[functions(FOLDERS)]
impl Posix {
    /// Return the names in a folder, in no particular order and without '.' and '..'.
    fn listdir(
        vm: &mut Vm,
        #[named]
        #[or_none]
        path: Option<PathOrFd>,
    ) -> PyResult<Vec<Value>> {
        let path = path.unwrap_or_else(PathOrFd::current_folder);
        let mut folder = open_folder(vm, "os.listdir", &path)?;
        let entries = vm.blocking(move || read_entries(&mut folder, usize::MAX));
        let entries = entries.map_err(|error| vm.os_error_about(error, &[path.object.view()]))?;
        entries.iter().map(|entry| path_value(&entry.name, path.is_bytes())).collect()
    }

    /// Return an iterator of DirEntry objects for a folder.
    fn scandir(
        vm: &mut Vm,
        #[named]
        #[or_none]
        path: Option<PathOrFd>,
    ) -> PyResult {
        let path = path.unwrap_or_else(PathOrFd::current_folder);
        let scan = Scan { folder: open_folder(vm, "os.scandir", &path)?, unseen: Vec::new().into_iter() };
        let mut prefix = path.text().to_bytes().to_vec();
        prefix.extend(prefix.last().is_some_and(|&last| last != b'/').then_some(b'/'));
        let (folder, as_bytes) = (path.fd.unwrap_or(libc::AT_FDCWD), path.is_bytes());
        let scan = ReentrantLock::new(Some(Leaf(scan)));
        let iterator = ScandirIterator { scan, path: path.object, prefix, folder, as_bytes }.into_object();
        iterator.view().request_finalizer(vm);
        iterator.into_value()
    }

    /// Make a folder.
    fn mkdir(
        vm: &mut Vm,
        #[named] path: Path,
        #[named] mode: Option<i32>,
        #[keyword] dir_fd: Option<DirFd>,
    ) -> PyResult<()> {
        audit(vm, "os.mkdir", &[&path.object], &[mode.unwrap_or(0o777).into()], &[dir_fd])?;
        vm.path_call(&path.object, || ffi::mkdirat(at(dir_fd), path.text(), mode.unwrap_or(0o777) as u32))
    }

    /// Remove an empty folder.
    fn rmdir(vm: &mut Vm, #[named] path: Path, #[keyword] dir_fd: Option<DirFd>) -> PyResult<()> {
        audit(vm, "os.rmdir", &[&path.object], &[], &[dir_fd])?;
        vm.path_call(&path.object, || ffi::unlinkat(at(dir_fd), path.text(), libc::AT_REMOVEDIR))
    }

    /// Return the path of the current folder.
    fn getcwd(vm: &mut Vm) -> PyResult {
        current_folder(vm, false)
    }

    /// Return the path of the current folder, as bytes.
    fn getcwdb(vm: &mut Vm) -> PyResult {
        current_folder(vm, true)
    }

    /// Make path the current folder.
    fn chdir(vm: &mut Vm, #[named] path: PathOrFd) -> PyResult<()> {
        audit(vm, "os.chdir", &[&path.object], &[], &[])?;
        vm.path_call(&path.object, || path.fd.map_or_else(|| ffi::chdir(path.text()), ffi::fchdir))
    }

    /// Make an open folder the current one.
    fn fchdir(vm: &mut Vm, #[named] fd: File) -> PyResult<()> {
        audit(vm, "os.chdir", &[], &[fd.0.into()], &[])?;
        vm.system_call(|| ffi::fchdir(fd.0)).map(drop)
    }

    /// Make path the root folder of this process.
    fn chroot(vm: &mut Vm, #[named] path: Path) -> PyResult<()> {
        vm.path_call(&path.object, || ffi::chroot(path.text()))
    }
}
