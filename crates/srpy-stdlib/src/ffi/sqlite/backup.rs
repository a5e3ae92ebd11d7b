//! Copying a database that is in use.

use std::ffi::{CStr, c_int};

use libsqlite3_sys as c;
use srpy_runtime::prelude::Vm;

use super::{Callbacks, Database, Error, Result, Session};

/// It holds the target's lock throughout, and the source's only during a step.
///
/// A write to the source also writes to the target, from whichever thread makes it. So the target refuses sessions
/// meanwhile, even of this thread, and is touched only under the source's lock.
pub struct Backup<'a, 'b> {
    handle: *mut c::sqlite3_backup,
    target: &'a mut Session<'b>,
    source: &'a Database,
    callbacks: &'a dyn Callbacks,
}

impl<'a, 'b> Backup<'a, 'b> {
    /// From one database of `source`, which has these `callbacks`, to the main one of `target`.
    pub fn start(
        target: &'a mut Session<'b>,
        source: &'a Database,
        callbacks: &'a dyn Callbacks,
        schema: &CStr,
    ) -> Result<Backup<'a, 'b>> {
        if target.state.users.get() > 1 {
            return Err(Error::Sqlite(c::SQLITE_ERROR, b"destination database is in use".into()));
        }
        let to = target.handle();
        let mut session = source.session(target.vm, callbacks)?;
        // SAFETY: rules 1 and 2, for both connections.
        let handle =
            session.run(true, |from| unsafe { c::sqlite3_backup_init(to, c"main".as_ptr(), from, schema.as_ptr()) });
        session.state.users.set(session.state.users.get() + usize::from(!handle.is_null()));
        drop(session);
        if handle.is_null() {
            return Err(target.last_error());
        }
        target.state.is_backup_target.set(true);
        Ok(Backup { handle, target, source, callbacks })
    }

    pub fn vm(&mut self) -> &mut Vm {
        self.target.vm
    }

    /// Copies some pages, or all if `pages` is negative. Returns the result code, the pages left, and their total.
    pub fn step(&mut self, pages: c_int) -> Result<[c_int; 3]> {
        let handle = self.handle;
        let mut session = self.source.session(self.target.vm, self.callbacks)?;
        // SAFETY: rules 1 and 2, for both connections.
        Ok(session.run(true, |_| unsafe {
            let code = c::sqlite3_backup_step(handle, pages);
            [code, c::sqlite3_backup_remaining(handle), c::sqlite3_backup_pagecount(handle)]
        }))
    }

    /// Reports the error of any step.
    pub fn finish(mut self) -> Result<()> {
        let code = self.end();
        self.target.check(code)
    }

    fn end(&mut self) -> c_int {
        let handle = std::mem::take(&mut self.handle);
        if handle.is_null() {
            return c::SQLITE_OK;
        }
        self.target.state.is_backup_target.set(false);
        let mut session = self.source.session_even_if_closed(self.target.vm, self.callbacks);
        session.state.users.set(session.state.users.get() - 1);
        // SAFETY: rule 1 for both connections, and this backup has kept the source open.
        session.run(true, |_| unsafe { c::sqlite3_backup_finish(handle) })
    }
}

impl Drop for Backup<'_, '_> {
    fn drop(&mut self) {
        self.end();
    }
}
