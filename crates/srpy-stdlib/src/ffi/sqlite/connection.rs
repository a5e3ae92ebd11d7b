//! A connection, and the sessions in which one thread at a time uses it.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::ffi::{CStr, c_int};
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use libsqlite3_sys as c;
use parking_lot::{Mutex, ReentrantMutex, ReentrantMutexGuard};
use srpy_runtime::prelude::Vm;

use super::callbacks::Frame;
use super::{Callbacks, Error, Result, initialize, text_at};
use crate::ffi::copy_text;

/// What must be ended before its connection can be.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Resource {
    Statement(*mut c::sqlite3_stmt),
    Blob(*mut c::sqlite3_blob),
}

// SAFETY: rule 1. Outside a session it is only a number.
unsafe impl Send for Resource {}

#[derive(Default)]
pub(super) struct State {
    pub handle: Cell<*mut c::sqlite3>,
    /// The sessions and backups that put off a close.
    pub users: Cell<usize>,
    /// The innermost [`Session::run`].
    pub frame: Cell<*const ()>,
    pub resources: RefCell<HashSet<Resource>>,
    /// The numbers of functions and collations that SQLite has let go of.
    pub released: RefCell<Vec<usize>>,
    pub has_progress_handler: Cell<bool>,
    pub is_backup_target: Cell<bool>,
}

// SAFETY: rule 1, and SQLite ties nothing to a thread. `frame` is null whenever the lock is free.
unsafe impl Send for State {}

pub struct Database {
    pub(super) state: ReentrantMutex<State>,
    is_closed: AtomicBool,
    /// The address of the handle while it is open, for the one call that needs no session.
    interruptible: Mutex<usize>,
    /// Resources that were dropped, which the next session ends.
    orphans: Mutex<Vec<Resource>>,
    has_orphans: AtomicBool,
    /// Whether other connections may use its pages, under a mutex.
    pub(super) may_share_cache: bool,
    pub(super) is_in_memory: bool,
}

impl Database {
    /// It may block.
    pub fn open(path: &CStr, is_uri: bool, timeout_milliseconds: c_int) -> Result<Arc<Database>> {
        initialize()?;
        let uri = if is_uri { c::SQLITE_OPEN_URI } else { 0 };
        let flags = c::SQLITE_OPEN_READWRITE | c::SQLITE_OPEN_CREATE | c::SQLITE_OPEN_NOMUTEX | uri;
        let mut handle = null_mut();
        // SAFETY: the handle is ours alone. The calls after the first take a null or failed one too.
        unsafe {
            if c::sqlite3_open_v2(path.as_ptr(), &mut handle, flags, null()) != c::SQLITE_OK {
                let error = last_error(handle);
                c::sqlite3_close(handle);
                return Err(error);
            }
            c::sqlite3_busy_timeout(handle, timeout_milliseconds);
            // The crate's build turns them on, where SQLite's default is off.
            c::sqlite3_db_config(handle, c::SQLITE_DBCONFIG_ENABLE_FKEY, 0, null_mut::<c_int>());
        }
        let database = Arc::new(Database {
            state: ReentrantMutex::new(State { handle: Cell::new(handle), ..State::default() }),
            is_closed: false.into(),
            interruptible: Mutex::new(handle.expose_provenance()),
            orphans: Mutex::default(),
            has_orphans: false.into(),
            may_share_cache: path.to_bytes().starts_with(b"file:") && path.to_bytes().contains(&b'?'),
            is_in_memory: path == c":memory:",
        });
        database.state.lock().install_progress_handler(None);
        Ok(database)
    }

    #[inline]
    pub fn is_closed(&self) -> bool {
        self.is_closed.load(Relaxed)
    }

    /// Waits, detached, for this thread's turn.
    #[inline]
    pub fn session<'a>(&'a self, vm: &'a mut Vm, callbacks: &'a dyn Callbacks) -> Result<Session<'a>> {
        let mut session = self.session_even_if_closed(vm, callbacks);
        if self.is_closed() {
            return Err(Error::Closed);
        }
        if session.state.is_backup_target.get() {
            return Err(Error::Sqlite(c::SQLITE_LOCKED, b"a backup is being written to this database".into()));
        }
        if self.has_orphans.load(Relaxed) {
            session.end_orphans();
        }
        Ok(session)
    }

    /// Its handle may be null.
    #[inline]
    pub(super) fn session_even_if_closed<'a>(&'a self, vm: &'a mut Vm, callbacks: &'a dyn Callbacks) -> Session<'a> {
        let state = self.state.try_lock().unwrap_or_else(|| vm.detach(|| self.state.lock()));
        state.users.set(state.users.get() + 1);
        Session { vm, callbacks, database: self, state }
    }

    /// Makes the running statements fail, from any thread.
    pub fn interrupt(&self) {
        let handle = self.interruptible.lock();
        if *handle != 0 {
            // SAFETY: this call is for any thread, and the lock keeps the handle open.
            unsafe { c::sqlite3_interrupt(std::ptr::with_exposed_provenance_mut(*handle)) }
        }
    }

    pub(super) fn abandon(&self, resource: Resource) {
        let mut orphans = self.orphans.lock();
        orphans.push(resource);
        self.has_orphans.store(true, Relaxed);
    }

    /// # Safety
    /// The caller holds the lock, and is the only user.
    unsafe fn close_now(&self, state: &State) {
        *self.interruptible.lock() = 0;
        // SAFETY: the caller's promise. A callback that this causes can start no session.
        unsafe {
            state.resources.take().into_iter().for_each(|resource| drop(resource.end()));
            c::sqlite3_close(state.handle.replace(null_mut()));
        }
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        // SAFETY: nothing else refers to it.
        unsafe { self.close_now(&self.state.lock()) }
    }
}

impl Resource {
    /// # Safety
    /// It is live and idle, and has just been taken out of its connection's set, under the lock.
    pub unsafe fn end(self) -> Result<()> {
        // SAFETY: the caller's promise.
        let code = unsafe {
            match self {
                Resource::Statement(statement) => c::sqlite3_finalize(statement),
                Resource::Blob(blob) => c::sqlite3_blob_close(blob),
            }
        };
        if code == c::SQLITE_OK { Ok(()) } else { Err(Error::of_code(code)) }
    }
}

/// # Safety
/// `handle` is null, or this thread may use it.
unsafe fn last_error(handle: *mut c::sqlite3) -> Error {
    // SAFETY: the caller's promise.
    unsafe { Error::Sqlite(c::sqlite3_extended_errcode(handle), copy_text(c::sqlite3_errmsg(handle))) }
}

/// This thread's turn with a connection.
pub struct Session<'a> {
    pub vm: &'a mut Vm,
    callbacks: &'a dyn Callbacks,
    pub(super) database: &'a Database,
    pub(super) state: ReentrantMutexGuard<'a, State>,
}

impl Drop for Session<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.database.is_closed() && self.state.users.get() == 1 && !self.handle().is_null() {
            let (database, state) = (self.database, self.database.state.lock());
            // SAFETY: this session is the only user.
            self.run(true, |_| unsafe { database.close_now(&state) });
        }
        self.state.users.set(self.state.users.get() - 1);
    }
}

impl Session<'_> {
    #[inline]
    pub(super) fn handle(&self) -> *mut c::sqlite3 {
        self.state.handle.get()
    }

    /// Makes a call that may call back. Unless it `may_wait`, the thread detaches only once the call proves long.
    #[inline]
    pub(super) fn run<R>(&mut self, may_wait: bool, call: impl FnOnce(*mut c::sqlite3) -> R) -> R {
        let handle = self.handle();
        Frame::run(self.vm, self.callbacks, &self.state, may_wait, || call(handle))
    }

    #[cold]
    pub(super) fn last_error(&self) -> Error {
        // SAFETY: rules 1 and 2.
        unsafe { last_error(self.handle()) }
    }

    #[inline]
    pub(super) fn check(&self, code: c_int) -> Result<()> {
        match code {
            c::SQLITE_OK => Ok(()),
            // SAFETY: rules 1 and 2. Some failures leave no message with the connection.
            _ if unsafe { c::sqlite3_errcode(self.handle()) } == c::SQLITE_OK => Err(Error::of_code(code)),
            _ => Err(self.last_error()),
        }
    }

    #[cold]
    fn end_orphans(&mut self) {
        self.database.has_orphans.store(false, Relaxed);
        let orphans = std::mem::take(&mut *self.database.orphans.lock());
        for orphan in orphans {
            self.state.resources.borrow_mut().remove(&orphan);
            // SAFETY: rule 2, and its owner has been dropped. Nobody is left to hear of a failure.
            drop(self.run(true, |_| unsafe { orphan.end() }));
        }
    }

    /// Closes the connection, as soon as the calls that are running have returned.
    pub fn close(self) {
        self.database.is_closed.store(true, Relaxed);
    }

    #[inline]
    pub fn is_in_transaction(&self) -> bool {
        // SAFETY: rules 1 and 2.
        unsafe { c::sqlite3_get_autocommit(self.handle()) == 0 }
    }

    /// The number of rows that the last statement changed.
    #[inline]
    pub fn changes(&self) -> i64 {
        // SAFETY: rules 1 and 2.
        unsafe { c::sqlite3_changes64(self.handle()) }
    }

    pub fn total_changes(&self) -> i64 {
        // SAFETY: rules 1 and 2.
        unsafe { c::sqlite3_total_changes64(self.handle()) }
    }

    #[inline]
    pub fn last_row_id(&self) -> i64 {
        // SAFETY: rules 1 and 2.
        unsafe { c::sqlite3_last_insert_rowid(self.handle()) }
    }

    /// Sets a limit, unless `value` is negative. Returns the old one, if there is such a limit.
    pub fn limit(&self, category: c_int, value: c_int) -> Option<c_int> {
        // SAFETY: rules 1 and 2.
        Some(unsafe { c::sqlite3_limit(self.handle(), category, value) }).filter(|&old| old >= 0)
    }

    /// Gives a switch of `sqlite3_db_config` a value, if there is one, and reads it. `None` if it is no switch.
    pub fn switch(&self, option: c_int, value: Option<bool>) -> Option<Result<bool>> {
        (c::SQLITE_DBCONFIG_ENABLE_FKEY..=c::SQLITE_DBCONFIG_TRUSTED_SCHEMA).contains(&option).then(|| {
            let mut current: c_int = 0;
            // SAFETY: rules 1 and 2, and these options all take these arguments.
            let code =
                unsafe { c::sqlite3_db_config(self.handle(), option, value.map_or(-1, c_int::from), &raw mut current) };
            self.check(code).map(|()| current != 0)
        })
    }

    /// Runs each statement in `sql` to its end.
    pub fn execute(&mut self, sql: &CStr) -> Result<()> {
        // SAFETY: rules 1 and 2.
        let code =
            self.run(true, |handle| unsafe { c::sqlite3_exec(handle, sql.as_ptr(), None, null_mut(), null_mut()) });
        self.check(code)
    }

    pub fn allow_extensions(&self, is_allowed: bool) -> Result<()> {
        // SAFETY: rules 1 and 2.
        self.check(unsafe { c::sqlite3_enable_load_extension(self.handle(), is_allowed.into()) })
    }

    /// The error is SQLite's message.
    pub fn load_extension(&mut self, path: &CStr, entry: Option<&CStr>) -> std::result::Result<(), Vec<u8>> {
        // SAFETY: rules 1 and 2. The program answers for the library that it names, as for any that it loads.
        self.run(true, |handle| unsafe {
            let mut message = null_mut();
            let code =
                c::sqlite3_load_extension(handle, path.as_ptr(), entry.map_or(null(), CStr::as_ptr), &mut message);
            let text = text_at(message).unwrap_or_default().to_vec();
            c::sqlite3_free(message.cast());
            if code == c::SQLITE_OK { Ok(()) } else { Err(text) }
        })
    }

    /// Lends `read` the bytes that a file of this database would hold. `None` if there is no such database.
    pub fn serialize<R>(&mut self, schema: &CStr, read: impl FnOnce(&[u8]) -> R) -> Option<R> {
        let mut len = 0;
        // SAFETY: rules 1 and 2.
        let copy = self.run(true, |handle| unsafe { c::sqlite3_serialize(handle, schema.as_ptr(), &mut len, 0) });
        // SAFETY: the copy is ours, and has that length.
        (!copy.is_null()).then(|| unsafe {
            let result = read(std::slice::from_raw_parts(copy, len as usize));
            c::sqlite3_free(copy.cast());
            result
        })
    }

    /// Replaces a database by one in memory.
    pub fn deserialize(&mut self, schema: &CStr, bytes: &[u8]) -> Result<()> {
        // SAFETY: rules 1 and 2.
        let is_reading = unsafe { c::sqlite3_txn_state(self.handle(), schema.as_ptr()) } > c::SQLITE_TXN_NONE;
        if is_reading || self.state.users.get() > 1 {
            return Err(Error::of_code(c::SQLITE_BUSY));
        }
        let (len, flags) = (bytes.len() as i64, c::SQLITE_DESERIALIZE_FREEONCLOSE | c::SQLITE_DESERIALIZE_RESIZEABLE);
        // SAFETY: rules 1 and 2, and nothing is using the old pages. SQLite owns the copy, even after a failure.
        let code = self.run(true, |handle| unsafe {
            let copy = c::sqlite3_malloc64(len.max(1) as u64).cast::<u8>();
            if copy.is_null() {
                return c::SQLITE_NOMEM;
            }
            copy.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            c::sqlite3_deserialize(handle, schema.as_ptr(), copy, len, len, flags)
        });
        self.check(code)
    }
}
