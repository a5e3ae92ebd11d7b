//! `Connection`: opening, closing, and making cursors.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use srpy_runtime::prelude::*;

use super::arguments::{Bound, CONNECT, CText, warn_of_positions};
use super::backend::Backend;
use super::blob::Blob;
use super::cursor::Cursor;
use super::errors::{closed, exception, failure};
use super::statement::Statement;
use super::transactions::{Autocommit, Control, IsolationLevel};
use crate::ffi::sqlite::Database;
use crate::support::lock::current_ident;
use crate::support::path_args::c_string;
use crate::support::syscall::warn_unclosed;

const ANY_THREAD: u64 = 0;

#[derive(Object, Default)]
pub struct Connection {
    /// Absent unless it is open.
    backend: Field<Backend>,
    is_initialized: AtomicBool,
    /// The only thread that may use it.
    thread: AtomicU64,
    pub(super) control: Control,
    pub(super) row_factory: Field,
    pub(super) text_factory: Field,
}

impl Connection {
    #[inline]
    pub(super) fn check_thread(&self) -> PyResult<()> {
        match self.thread.load(Relaxed) {
            owner if owner == ANY_THREAD || owner == current_ident() => Ok(()),
            owner => Err(failure!(
                ProgrammingError,
                "SQLite objects created in a thread can only be used in that same thread. \
                 The object was created in thread id {owner} and this is thread id {}.",
                current_ident()
            )),
        }
    }

    fn check_initialized(&self) -> PyResult<()> {
        let complaint = || failure!(ProgrammingError, "Base Connection.__init__ not called.");
        self.is_initialized.load(Relaxed).then_some(()).ok_or_else(complaint)
    }

    /// For the few things that any thread may do.
    #[inline]
    pub(super) fn open_backend(&self, thread: &Thread) -> PyResult<Owned<Backend>> {
        self.backend.load(thread).ok_or_else(|| self.check_initialized().err().unwrap_or_else(closed))
    }

    /// The database, if it is open and this thread may use it.
    #[inline]
    pub(super) fn backend(&self, thread: &Thread) -> PyResult<Owned<Backend>> {
        self.check_thread()?;
        self.open_backend(thread)
    }

    #[inline]
    fn plain_cursor(this: Ref<'_, Connection>, vm: &mut Vm) -> PyResult<Owned<Cursor>> {
        this.backend(vm)?;
        Ok(Cursor::of(this, this.row_factory.load(vm)))
    }

    fn shut(&self, vm: &mut Vm) -> PyResult<()> {
        let Some(backend) = self.backend.load(vm) else { return Ok(()) };
        let outcome = self.control.before_close(vm, &backend);
        backend.close(vm);
        if backend.database.is_closed() {
            self.backend.set(vm, None);
        }
        outcome
    }
}

/// A connection to an SQLite database.
#[class(
    name = "Connection",
    module = "sqlite3",
    subclassable,
    with(Connection::TRANSACTIONS, Connection::DEFINITIONS, Connection::MAINTENANCE, Connection::EXCEPTIONS)
)]
impl Connection {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Connection>> {
        Connection::default().into_instance_of(vm, class).inspect(|this| this.view().request_finalizer(vm))
    }

    fn __init__(this: Ref<'_, Connection>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        warn_of_positions(vm, args, "_sqlite3.Connection")?;
        let bound = Bound::<9>::new(CONNECT, args)?;
        let name: ValueRef<'_> = bound.required(vm, 0)?;
        let timeout = (bound.optional(vm, 1)?.unwrap_or(5.0_f64) * 1000.0) as i32;
        let detection = bound.optional(vm, 2)?.unwrap_or(0);
        let isolation = bound.optional(vm, 3)?.unwrap_or(IsolationLevel::DEFAULT);
        let thread = if bound.optional(vm, 4)?.unwrap_or(true) { current_ident() } else { ANY_THREAD };
        let cache_size = bound.optional(vm, 6)?.unwrap_or(128_i32).max(0) as usize;
        let is_uri = bound.optional(vm, 7)?.unwrap_or(false);
        let autocommit = bound.optional(vm, 8)?.unwrap_or(Autocommit::Legacy);

        vm.audit("sqlite3.connect", &[name])?;
        let path = c_string(vm, name)?;
        this.is_initialized.store(false, Relaxed);
        if let Some(old) = this.backend.replace(vm, None) {
            this.control.before_close(vm, &old)?;
        }
        let database = vm.blocking(|| Database::open(&path, is_uri, timeout)).map_err(|error| exception(vm, error))?;
        let backend = Backend::new(vm, database, detection, cache_size);
        this.thread.store(thread, Relaxed);
        this.row_factory.set(vm, None);
        this.text_factory.set(vm, Str::class().any().own());
        vm.audit("sqlite3.connect/handle", &[this.any()])?;
        this.control.start(vm, &backend, isolation, autocommit)?;
        this.backend.set(vm, backend);
        this.is_initialized.store(true, Relaxed);
        Ok(())
    }

    fn __del__(this: Ref<'_, Connection>, vm: &mut Vm) -> PyResult<()> {
        if this.backend.get(vm).is_some() {
            warn_unclosed(vm, this.any(), "database in ");
        }
        this.shut(vm)
    }

    /// Close the connection. A transaction that is open is rolled back.
    fn close(&self, vm: &mut Vm) -> PyResult<()> {
        self.check_thread()?;
        self.check_initialized()?;
        self.shut(vm)
    }

    /// Return a cursor, which factory makes if it is given.
    fn cursor(
        this: Ref<'_, Connection>,
        vm: &mut Vm,
        #[named] factory: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Cursor>> {
        let Some(factory) = factory else { return Connection::plain_cursor(this, vm) };
        this.backend(vm)?;
        let wrong = |made: Value| error!(TypeError, "factory must return a cursor, not {}", made.view().type_name());
        let cursor = vm.call(factory, &[this.any()])?.downcast::<Cursor>().map_err(wrong)?;
        if let Some(row_factory) = this.row_factory.load(vm).filter(|factory| !factory.view().is_none()) {
            cursor.row_factory.set(vm, row_factory);
        }
        Ok(cursor)
    }

    /// Run one statement on a new cursor, and return that.
    fn execute(
        this: Ref<'_, Connection>,
        vm: &mut Vm,
        sql: Ref<'_, Str>,
        parameters: Option<ValueRef<'_>>,
    ) -> PyResult {
        Cursor::execute(Connection::plain_cursor(this, vm)?.view(), vm, sql, parameters)
    }

    /// Run one statement for each set of parameters, on a new cursor, and return that.
    fn executemany(this: Ref<'_, Connection>, vm: &mut Vm, sql: Ref<'_, Str>, parameters: ValueRef<'_>) -> PyResult {
        Cursor::executemany(Connection::plain_cursor(this, vm)?.view(), vm, sql, parameters)
    }

    /// Run any number of statements on a new cursor, and return that.
    fn executescript(this: Ref<'_, Connection>, vm: &mut Vm, sql_script: CText) -> PyResult {
        Cursor::executescript(Connection::plain_cursor(this, vm)?.view(), vm, sql_script)
    }

    #[parameters = "sql, /"]
    fn __call__(&self, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Statement>> {
        let backend = self.backend(vm)?;
        let sql = args.at_most_one("Connection")?.and_then(Ref::downcast);
        let sql = sql.ok_or_else(|| error!(TypeError, "a connection is called with one str"))?;
        Statement::prepare(vm, &backend, sql)
    }

    /// Open the blob in a column of a row, to read and write it like a file.
    fn blobopen(
        this: Ref<'_, Connection>,
        vm: &mut Vm,
        table: CText,
        column: CText,
        rowid: i64,
        #[keyword]
        #[default(false)]
        readonly: bool,
        #[keyword]
        #[default(CText::main())]
        name: CText,
    ) -> PyResult<Owned<Blob>> {
        let (backend, place) = (this.backend(vm)?, [&*name.0, &*table.0, &*column.0]);
        let handle =
            backend.with(vm, |session| Ok(session.open_blob(&backend.database, place, rowid, !readonly)?))?;
        Ok(Blob::new(vm, this.own(), backend, handle))
    }

    /// Make the statements that are running fail. Any thread may call it.
    fn interrupt(&self, vm: &Vm) -> PyResult<()> {
        self.open_backend(vm).map(|backend| backend.database.interrupt())
    }

    /// The number of rows that have been changed since the connection was opened.
    #[getter]
    fn total_changes(&self, vm: &mut Vm) -> PyResult<i64> {
        self.open_backend(vm)?.with(vm, |session| Ok(session.total_changes()))
    }

    /// What new cursors call with themselves and the tuple of each row, unless it is None.
    #[getter]
    fn row_factory(&self, vm: &Vm) -> Option<Value> {
        self.row_factory.load(vm)
    }

    #[setter]
    fn set_row_factory(&self, vm: &mut Vm, factory: Option<ValueRef<'_>>) -> PyResult<()> {
        let factory = factory.ok_or_else(|| error!(AttributeError, "cannot delete row_factory attribute"))?;
        self.row_factory.set(vm, factory.own());
        Ok(())
    }

    /// What makes a value from the bytes of a text.
    #[getter]
    fn text_factory(&self, vm: &Vm) -> Option<Value> {
        self.text_factory.load(vm)
    }

    #[setter]
    fn set_text_factory(&self, vm: &mut Vm, factory: Option<ValueRef<'_>>) -> PyResult<()> {
        let factory = factory.ok_or_else(|| error!(AttributeError, "cannot delete text_factory attribute"))?;
        self.text_factory.set(vm, factory.own());
        Ok(())
    }
}
