//! SQLite.
//!
//! Its own mutexes would make a thread wait while attached, so connections are opened without them. These rules take
//! their place:
//!
//! 1. A connection, its statements and its blobs are used only through a [`Session`], which holds the connection's
//!    reentrant lock.
//! 2. The connection is really closed only when no session or backup is left. That ends its statements and blobs too,
//!    and no session starts afterwards. So within a session every handle of its connection is live.
//! 3. A statement that is running, or whose row is being read, is marked, and refuses any other use.
//! 4. SQLite calls back only within [`Session::run`], on the same thread, or while a connection is dropped.

mod backup;
mod blob;
mod callbacks;
mod connection;
mod statement;

use std::ffi::{CStr, c_int};

pub use backup::Backup;
pub use blob::Blob;
pub use callbacks::{Call, Callbacks, Failure, FunctionKind, Phase};
pub use connection::{Database, Session};
use libsqlite3_sys as c;
pub use statement::{Row, Statement};

pub enum Error {
    /// An extended result code, and its message.
    Sqlite(c_int, Vec<u8>),
    Closed,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub fn of_code(code: c_int) -> Error {
        // SAFETY: it returns a static string.
        Error::Sqlite(code, unsafe { super::copy_text(c::sqlite3_errstr(code)) })
    }
}

/// A value of one of SQLite's storage classes.
#[derive(Clone, Copy)]
pub enum Datum<'a> {
    Null,
    Integer(i64),
    Real(f64),
    /// It ought to be UTF-8, but nothing checks what is stored.
    Text(&'a [u8]),
    Blob(&'a [u8]),
}

impl<'a> Datum<'a> {
    /// # Safety
    /// `value` is live, and is not converted again during `'a`.
    #[inline]
    unsafe fn read(value: *mut c::sqlite3_value) -> Result<Datum<'a>> {
        // SAFETY: the caller's promise. The length is asked for after the conversion, as SQLite requires.
        unsafe {
            Ok(match c::sqlite3_value_type(value) {
                c::SQLITE_INTEGER => Datum::Integer(c::sqlite3_value_int64(value)),
                c::SQLITE_FLOAT => Datum::Real(c::sqlite3_value_double(value)),
                c::SQLITE_TEXT => match c::sqlite3_value_text(value) {
                    text if text.is_null() => return Err(Error::of_code(c::SQLITE_NOMEM)),
                    text => Datum::Text(bytes_at(text, c::sqlite3_value_bytes(value))),
                },
                c::SQLITE_BLOB => match (c::sqlite3_value_blob(value), c::sqlite3_value_bytes(value)) {
                    (blob, 1..) if blob.is_null() => return Err(Error::of_code(c::SQLITE_NOMEM)),
                    (blob, len) => Datum::Blob(bytes_at(blob.cast(), len)),
                },
                _ => Datum::Null,
            })
        }
    }
}

/// # Safety
/// `start` is null, or `len` bytes there last for `'a`.
#[inline]
unsafe fn bytes_at<'a>(start: *const u8, len: c_int) -> &'a [u8] {
    // SAFETY: the caller's promise.
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start, len as usize) } }
}

/// # Safety
/// `text` is null, or a C string that lasts for `'a`.
unsafe fn text_at<'a>(text: *const std::ffi::c_char) -> Option<&'a [u8]> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_bytes())
}

/// Sets the library up, once.
pub fn initialize() -> Result<()> {
    static CODE: std::sync::OnceLock<c_int> = std::sync::OnceLock::new();
    // SAFETY: no thread of ours uses SQLite before this returns. If the host program does, the setting is refused.
    let start = || unsafe {
        // Counting memory would take a global lock for each allocation.
        c::sqlite3_config(c::SQLITE_CONFIG_MEMSTATUS, 0);
        c::sqlite3_initialize()
    };
    match *CODE.get_or_init(start) {
        c::SQLITE_OK => Ok(()),
        code => Err(Error::of_code(code)),
    }
}

pub fn version() -> String {
    // SAFETY: it returns a static string.
    unsafe { CStr::from_ptr(c::sqlite3_libversion()) }.to_string_lossy().into_owned()
}

/// Whether `sql` ends where a statement does.
pub fn is_complete(sql: &CStr) -> bool {
    // SAFETY: it reads the string, and keeps nothing.
    unsafe { c::sqlite3_complete(sql.as_ptr()) != 0 }
}
