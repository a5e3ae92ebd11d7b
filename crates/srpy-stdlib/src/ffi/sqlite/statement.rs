//! Prepared statements, and their rows.

use std::ffi::c_int;
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use libsqlite3_sys as c;
use srpy_runtime::prelude::Vm;

use super::connection::Resource;
use super::{Database, Datum, Error, Result, Session, bytes_at, text_at};

pub struct Statement {
    database: Arc<Database>,
    /// Null if the text held no statement. Every function of SQLite that is used here allows that.
    handle: *mut c::sqlite3_stmt,
    /// The mark of rule 3. It changes only under the connection's lock.
    is_running: AtomicBool,
    pub is_read_only: bool,
    /// Whether it only reads, and gives rows.
    is_query: bool,
    /// The name of each parameter that has one, with its sigil.
    pub parameters: Box<[Option<Box<[u8]>>]>,
}

// SAFETY: rule 1.
unsafe impl Send for Statement {}
// SAFETY: rule 1.
unsafe impl Sync for Statement {}

impl Drop for Statement {
    fn drop(&mut self) {
        if !self.handle.is_null() {
            self.database.abandon(Resource::Statement(self.handle));
        }
    }
}

/// A statement that bears the mark of rule 3.
struct Running<'a>(&'a Statement);

impl Drop for Running<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.is_running.store(false, Relaxed);
    }
}

/// The columns of a statement, and their values in its current row.
pub struct Row<'a>(Running<'a>);

impl Row<'_> {
    #[inline]
    pub fn len(&self) -> usize {
        // SAFETY: rules 1 to 3.
        unsafe { c::sqlite3_column_count(self.0.0.handle) as usize }
    }

    /// Changes whenever the columns may have.
    #[inline]
    pub fn version(&self) -> i32 {
        if self.len() == 0 {
            0
        } else {
            // SAFETY: rules 1 to 3. A statement that has columns is not null.
            unsafe { c::sqlite3_stmt_status(self.0.0.handle, c::SQLITE_STMTSTATUS_REPREPARE, 0) }
        }
    }

    pub fn name(&self, column: usize) -> Result<&[u8]> {
        // SAFETY: rules 1 to 3. The text lasts until the next step.
        unsafe { text_at(c::sqlite3_column_name(self.0.0.handle, column as c_int)) }
            .ok_or_else(|| Error::of_code(c::SQLITE_NOMEM))
    }

    pub fn declared_type(&self, column: usize) -> Option<&[u8]> {
        // SAFETY: as in `name`.
        unsafe { text_at(c::sqlite3_column_decltype(self.0.0.handle, column as c_int)) }
    }

    #[inline]
    pub fn get(&mut self, column: usize) -> Result<Datum<'_>> {
        // SAFETY: rules 1 to 3, which give the value the protection of a mutex. A column out of range is a null.
        unsafe { Datum::read(c::sqlite3_column_value(self.0.0.handle, column as c_int)) }
    }

    /// The value as a blob. Null and empty ones give none.
    pub fn bytes(&mut self, column: usize) -> &[u8] {
        let (handle, column) = (self.0.0.handle, column as c_int);
        // SAFETY: rules 1 to 3. The length is asked for after the conversion, as SQLite requires.
        unsafe { bytes_at(c::sqlite3_column_blob(handle, column).cast(), c::sqlite3_column_bytes(handle, column)) }
    }
}

impl Session<'_> {
    /// Compiles the first statement in `sql`, and returns it with the rest of the text.
    pub fn prepare<'s>(&mut self, database: &Arc<Database>, sql: &'s [u8]) -> Result<(Statement, &'s [u8])> {
        assert!(std::ptr::eq(&**database, self.database));
        let len = c_int::try_from(sql.len()).map_err(|_| Error::of_code(c::SQLITE_TOOBIG))?;
        let (start, mut handle, mut tail) =
            (if sql.is_empty() { c"".as_ptr() } else { sql.as_ptr().cast() }, null_mut(), null());
        // SAFETY: rules 1 and 2.
        let code = self.run(true, |db| unsafe { c::sqlite3_prepare_v2(db, start, len, &mut handle, &mut tail) });
        self.check(code)?;
        if !handle.is_null() {
            self.state.resources.borrow_mut().insert(Resource::Statement(handle));
        }
        // SAFETY: the statement is new, and the names are copied at once.
        let (is_read_only, columns, parameters) = unsafe {
            let name = |number| text_at(c::sqlite3_bind_parameter_name(handle, number)).map(Box::from);
            let parameters = (1..=c::sqlite3_bind_parameter_count(handle)).map(name).collect();
            (c::sqlite3_stmt_readonly(handle) != 0, c::sqlite3_column_count(handle), parameters)
        };
        let (database, is_query) = (database.clone(), is_read_only && columns > 0);
        let statement = Statement { database, handle, is_running: false.into(), is_read_only, is_query, parameters };
        Ok((statement, sql.get(tail.addr().wrapping_sub(start.addr())..).unwrap_or_default()))
    }

    #[inline]
    fn mark<'s>(&self, statement: &'s Statement) -> Result<Running<'s>> {
        if !std::ptr::eq(&*statement.database, self.database) || statement.is_running.load(Relaxed) {
            return Err(Error::of_code(c::SQLITE_MISUSE));
        }
        statement.is_running.store(true, Relaxed);
        Ok(Running(statement))
    }

    /// Gives a parameter, counted from zero, a copy of `value`.
    #[inline]
    pub fn bind(&mut self, statement: &Statement, index: usize, value: Datum<'_>) -> Result<()> {
        let (running, number, copy) = (self.mark(statement)?, index as c_int + 1, c::SQLITE_TRANSIENT());
        let handle = running.0.handle;
        // SAFETY: rules 1 to 3. The pointer of an empty slice is not null, and is not read.
        self.check(unsafe {
            match value {
                Datum::Null => c::sqlite3_bind_null(handle, number),
                Datum::Integer(value) => c::sqlite3_bind_int64(handle, number, value),
                Datum::Real(value) => c::sqlite3_bind_double(handle, number, value),
                Datum::Text(text) => {
                    let encoding = c::SQLITE_UTF8 as u8;
                    c::sqlite3_bind_text64(handle, number, text.as_ptr().cast(), text.len() as u64, copy, encoding)
                }
                Datum::Blob(blob) => {
                    c::sqlite3_bind_blob64(handle, number, blob.as_ptr().cast(), blob.len() as u64, copy)
                }
            }
        })
    }

    /// Whether running a statement may wait for a lock or for a disk to sync. `changes_rows` says that it is an
    /// `INSERT`, `UPDATE` or `DELETE`.
    #[inline]
    fn may_wait(&self, statement: &Statement, changes_rows: bool) -> bool {
        // SAFETY: rules 1 and 2. The first two databases are `main` and `temp`.
        let (has_attached, has_begun) =
            unsafe { (!c::sqlite3_db_name(self.handle(), 2).is_null(), c::sqlite3_stmt_busy(statement.handle) != 0) };
        let is_alone = !has_attached && !self.database.may_share_cache && !self.state.has_progress_handler.get();
        let needs_no_lock = match self.database.is_in_memory {
            true => statement.is_query || changes_rows,
            false => statement.is_query && has_begun,
        };
        !(is_alone && needs_no_lock)
    }

    /// Runs on to the next row, and says whether there is one. If not, the statement can start again.
    #[inline]
    pub fn step(&mut self, statement: &Statement, changes_rows: bool) -> Result<bool> {
        let running = self.mark(statement)?;
        let handle = running.0.handle;
        if handle.is_null() {
            return Ok(false);
        }
        // SAFETY: rules 1 to 3. A failed statement gives its connection the same error again when it is reset.
        let code = self.run(self.may_wait(statement, changes_rows), |_| unsafe {
            let code = c::sqlite3_step(handle);
            if code != c::SQLITE_ROW {
                c::sqlite3_reset(handle);
            }
            code
        });
        match code {
            c::SQLITE_ROW => Ok(true),
            c::SQLITE_DONE => Ok(false),
            _ => self.check(code).map(|()| false),
        }
    }

    /// Gives up the rest of the rows, so that the statement can start again.
    pub fn reset(&mut self, statement: &Statement) -> Result<()> {
        let running = self.mark(statement)?;
        // SAFETY: rules 1 to 3.
        let code = self.run(self.may_wait(statement, false), |_| unsafe { c::sqlite3_reset(running.0.handle) });
        self.check(code)
    }

    /// The statement's row, and the thread to make values of it with.
    #[inline]
    pub fn row<'s>(&'s mut self, statement: &'s Statement) -> Result<(&'s mut Vm, Row<'s>)> {
        let row = Row(self.mark(statement)?);
        Ok((self.vm, row))
    }
}
