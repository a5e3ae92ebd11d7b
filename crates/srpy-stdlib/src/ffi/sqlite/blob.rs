//! Blobs that are read and written in place.

use std::ffi::{CStr, c_int};
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicPtr};

use libsqlite3_sys as c;

use super::connection::Resource;
use super::{Database, Error, Result, Session};

pub struct Blob {
    database: Arc<Database>,
    /// Null once it is closed. It changes only under the connection's lock.
    handle: AtomicPtr<c::sqlite3_blob>,
    /// SQLite repeats the error of a read or a write when the blob is closed.
    has_failed: AtomicBool,
    pub len: usize,
}

impl Blob {
    pub fn is_closed(&self) -> bool {
        self.handle.load(Relaxed).is_null()
    }
}

impl Drop for Blob {
    fn drop(&mut self) {
        if !self.is_closed() {
            self.database.abandon(Resource::Blob(*self.handle.get_mut()));
        }
    }
}

impl Session<'_> {
    /// `place` is the database, the table and the column.
    pub fn open_blob(
        &mut self,
        database: &Arc<Database>,
        place: [&CStr; 3],
        row: i64,
        is_writable: bool,
    ) -> Result<Blob> {
        assert!(std::ptr::eq(&**database, self.database));
        let ([schema, table, column], mut handle) = (place.map(CStr::as_ptr), null_mut());
        // SAFETY: rules 1 and 2.
        let open =
            |db| unsafe { c::sqlite3_blob_open(db, schema, table, column, row, is_writable.into(), &mut handle) };
        let code = self.run(true, open);
        self.check(code)?;
        self.state.resources.borrow_mut().insert(Resource::Blob(handle));
        // SAFETY: the blob is new.
        let len = unsafe { c::sqlite3_blob_bytes(handle) } as usize;
        Ok(Blob { database: database.clone(), handle: handle.into(), has_failed: false.into(), len })
    }

    /// Makes a call on `len` bytes at `offset` of an open blob.
    fn transfer(
        &mut self,
        blob: &Blob,
        (offset, len): (usize, usize),
        call: impl FnOnce(*mut c::sqlite3_blob, c_int, c_int) -> c_int,
    ) -> Result<()> {
        if !std::ptr::eq(&*blob.database, self.database) || blob.is_closed() || offset.saturating_add(len) > blob.len {
            return Err(Error::of_code(c::SQLITE_MISUSE));
        }
        let code = self.run(true, |_| call(blob.handle.load(Relaxed), len as c_int, offset as c_int));
        self.check(code).inspect_err(|_| blob.has_failed.store(true, Relaxed))
    }

    pub fn read_blob(&mut self, blob: &Blob, offset: usize, to: &mut [u8]) -> Result<()> {
        // SAFETY: rules 1 and 2, and the slice has that length.
        self.transfer(blob, (offset, to.len()), |blob, len, offset| unsafe {
            c::sqlite3_blob_read(blob, to.as_mut_ptr().cast(), len, offset)
        })
    }

    pub fn write_blob(&mut self, blob: &Blob, offset: usize, bytes: &[u8]) -> Result<()> {
        // SAFETY: rules 1 and 2, and the slice has that length.
        self.transfer(blob, (offset, bytes.len()), |blob, len, offset| unsafe {
            c::sqlite3_blob_write(blob, bytes.as_ptr().cast(), len, offset)
        })
    }

    /// It commits what was written, if no transaction is open.
    pub fn close_blob(&mut self, blob: &Blob) -> Result<()> {
        assert!(std::ptr::eq(&*blob.database, self.database));
        let resource = Resource::Blob(blob.handle.swap(null_mut(), Relaxed));
        let was_open = self.state.resources.borrow_mut().remove(&resource);
        // SAFETY: rules 1 and 2. Reading and writing a blob never call back, so it is idle.
        let outcome = if was_open { self.run(true, |_| unsafe { resource.end() }) } else { Ok(()) };
        if blob.has_failed.load(Relaxed) { Ok(()) } else { outcome }
    }
}
