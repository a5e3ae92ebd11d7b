//! A copy of the library's source on disk, for the tools that read it. Imports never do.
//!
//! The copy is named after a digest of its contents, and lies in the first *store* that has it or can take it. One
//! process at a time writes to a store, under a lock that ends with the process. It fills a folder of another name
//! and then renames that, so a copy is seen whole or not at all. A store that a stranger could change is passed over.

use std::fs::{self, DirBuilder, File, Metadata, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::ffi;
use crate::support::config::LIBRARY_FOLDER;
use crate::support::library;

const NAME: &str = concat!("stdlib-", env!("SRPY_LIBRARY_DIGEST"));
/// A process that is stopped while it writes holds up the others only for this long.
const MILLISECONDS_FOR_LOCK: u32 = 5000;
const WRITABLE_BY_ALL: u32 = 0o002;

struct Store {
    /// A folder that we never create.
    base: PathBuf,
    path: PathBuf,
    /// Whether `base` is for all users, as `/tmp` is.
    is_public: bool,
}

/// In order of preference.
fn stores(executable: &Path, user: u32) -> Vec<Store> {
    let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let private = |base: PathBuf, below| Store { path: base.join(below), base, is_public: false };
    let prefix = executable.parent().filter(|folder| folder.ends_with("bin")).and_then(Path::parent);
    let temporary = variable("TMPDIR").unwrap_or_else(|| "/tmp".into());
    let stores = [
        prefix.map(|prefix| private(prefix.into(), LIBRARY_FOLDER)),
        variable("XDG_CACHE_HOME").map(|cache| private(cache, "srpy")),
        variable("HOME").map(|home| private(home, ".cache/srpy")),
        Some(Store { path: temporary.join(format!("srpy-{user}")), base: temporary, is_public: true }),
    ];
    stores.into_iter().flatten().collect()
}

impl Store {
    /// Whether only these users, and their groups, can change what is in it.
    fn is_controlled_by(&self, owners: &[u32]) -> bool {
        let is_safe = |status: Metadata| {
            owners.contains(&status.uid()) && (status.is_symlink() || status.mode() & WRITABLE_BY_ALL == 0)
        };
        let mut folders = self.path.ancestors().take_while(|folder| folder.starts_with(&self.base));
        folders.all(|folder| match folder.symlink_metadata() {
            _ if self.is_public && folder == self.base => {
                folder.metadata().is_ok_and(|status| status.mode() & libc::S_ISVTX != 0 || is_safe(status))
            }
            Ok(status) if status.is_symlink() => is_safe(status) && folder.metadata().is_ok_and(is_safe),
            status => status.is_ok_and(is_safe),
        })
    }

    /// The file that is written last is the first that a crash would leave empty.
    fn has_copy(&self) -> bool {
        library::files().last().is_some_and(|file| {
            let status = self.path.join(NAME).join(file.path).metadata();
            status.is_ok_and(|status| status.len() == file.contents().len() as u64)
        })
    }

    fn lock(&self) -> io::Result<File> {
        let lock = OpenOptions::new().append(true).create(true).mode(0o600).open(self.path.join(".lock"))?;
        for _ in 0..MILLISECONDS_FOR_LOCK {
            match lock.try_lock() {
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(1)),
                outcome => return Ok(outcome.map(|()| lock)?),
            }
        }
        Err(io::ErrorKind::TimedOut.into())
    }

    fn add_copy(&self, user: u32) -> io::Result<()> {
        // Under `sudo`, this keeps root's files out of a user's folders.
        if self.base.metadata()?.uid() != user && !self.is_public {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        make_folders(&self.path)?;
        if !self.is_controlled_by(&[user, 0]) {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        let _lock = self.lock()?;
        if self.has_copy() {
            return Ok(());
        }
        // A limit on the size of files must give an error, and not end the process.
        ffi::set_disposition(libc::SIGXFSZ, ffi::Disposition::Ignore)?;
        let (unfinished, finished) = (self.path.join(".unfinished"), self.path.join(NAME));
        // What a killed process or a cleaner of caches has left.
        for remains in [&unfinished, &finished] {
            drop(fs::remove_dir_all(remains));
        }
        let outcome = write_files(&unfinished).and_then(|()| fs::rename(&unfinished, finished));
        outcome.inspect_err(|_| drop(fs::remove_dir_all(&unfinished)))
    }
}

fn make_folders(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o755).create(path)
}

fn write_files(root: &Path) -> io::Result<()> {
    let mut last_folder = None;
    for file in library::files() {
        let folder = file.path.rsplit_once('/').map_or("", |(folder, _)| folder);
        if last_folder.replace(folder) != Some(folder) {
            make_folders(&root.join(folder))?;
        }
        OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(0o644)
            .open(root.join(file.path))?
            .write_all(file.contents())?;
    }
    Ok(())
}

/// Finds the copy for the installed `executable`, or makes it. There is none if nothing can be written.
pub fn library_on_disk(executable: &Path) -> Option<PathBuf> {
    let user = ffi::geteuid().ok()? as u32;
    let stores = stores(executable, user);
    let owners = [user, 0, executable.metadata().map_or(user, |status| status.uid())];
    let is_ready = |store: &&Store| store.has_copy() && store.is_controlled_by(&owners) || store.add_copy(user).is_ok();
    let found = stores.iter().find(is_ready);
    found.map(|store| store.path.join(NAME))
}
