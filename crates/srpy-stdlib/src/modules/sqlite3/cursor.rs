//! `Cursor`

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU32};

use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::prelude::*;

use super::arguments::CText;
use super::backend::Backend;
use super::connection::Connection;
use super::errors::failure;
use super::row::Row;
use super::rows::Rows;
use super::statement::{Statement, check_length};
use super::values::datum;
use crate::support::path_args::Unsigned;

#[derive(Object)]
pub struct Cursor {
    /// Absent until `__init__` has run.
    connection: Field<Connection>,
    rows: Field<Rows>,
    pub(super) description: Field<Tuple>,
    pub(super) row_factory: Field,
    last_row_id: Field,
    /// -1 unless the last statement changes rows.
    row_count: AtomicI64,
    array_size: AtomicU32,
    is_closed: AtomicBool,
    is_in_use: AtomicBool,
}

/// Keeps other uses of a cursor out: those of callbacks, and those of other threads.
struct Use<'a>(&'a AtomicBool);

impl Drop for Use<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.store(false, Release);
    }
}

impl Cursor {
    #[inline]
    fn blank(connection: Option<Owned<Connection>>, row_factory: Option<Value>) -> Cursor {
        Cursor {
            connection: Field::new(connection),
            rows: Field::default(),
            description: Field::default(),
            row_factory: Field::new(row_factory),
            last_row_id: Field::default(),
            row_count: (-1).into(),
            array_size: 1.into(),
            is_closed: false.into(),
            is_in_use: false.into(),
        }
    }

    #[inline]
    pub(super) fn of(connection: Ref<'_, Connection>, row_factory: Option<Value>) -> Owned<Cursor> {
        Cursor::blank(Some(connection.own()), row_factory).into_object()
    }

    #[inline]
    fn take_turn(&self) -> PyResult<Use<'_>> {
        match self.is_in_use.swap(true, Acquire) {
            true => Err(failure!(ProgrammingError, "Recursive use of cursors not allowed.")),
            false => Ok(Use(&self.is_in_use)),
        }
    }

    #[inline]
    fn initialized(&self, thread: &Thread) -> PyResult<Owned<Connection>> {
        self.connection.load(thread).ok_or_else(|| failure!(ProgrammingError, "Base Cursor.__init__ not called."))
    }

    #[inline]
    fn check(&self, thread: &Thread) -> PyResult<(Owned<Connection>, Owned<Backend>)> {
        let connection = self.initialized(thread)?;
        if self.is_closed.load(Relaxed) {
            return Err(failure!(ProgrammingError, "Cannot operate on a closed cursor."));
        }
        connection.backend(thread).map(|backend| (connection, backend))
    }

    #[inline]
    fn abandon_rows(&self, vm: &mut Vm) {
        if let Some(rows) = self.rows.replace(vm, None) {
            Rows::abandon(rows.view(), vm);
        }
    }

    #[inline]
    fn count_changes(&self, changes: i64) {
        self.row_count.store(self.row_count.load(Relaxed) + changes, Relaxed);
    }

    /// Lends `run` the statement for `sql`, which stays claimed if that leaves the cursor with rows.
    #[inline]
    fn with_statement(
        &self,
        vm: &mut Vm,
        sql: Ref<'_, Str>,
        run: impl FnOnce(&mut Vm, &Connection, &Owned<Backend>, &Owned<Statement>) -> PyResult<()>,
    ) -> PyResult<()> {
        let (connection, backend) = self.check(vm)?;
        let _turn = self.take_turn()?;
        self.description.set(vm, None);
        self.abandon_rows(vm);
        vm.handle_events();
        let outcome = backend.claim(vm, sql).and_then(|statement| {
            self.row_count.store(if statement.changes_rows { 0 } else { -1 }, Relaxed);
            let outcome = run(vm, &connection, &backend, &statement);
            if self.rows.get(vm).is_none() {
                statement.release();
            }
            outcome
        });
        if outcome.is_err() {
            self.row_count.store(-1, Relaxed);
            self.abandon_rows(vm);
        }
        outcome
    }

    /// Runs a statement up to its first row. Unless it is `is_single`, the rows are discarded.
    #[inline]
    fn run(
        &self,
        vm: &mut Vm,
        backend: &Owned<Backend>,
        statement: &Owned<Statement>,
        parameters: ValueRef<'_>,
        is_single: bool,
    ) -> PyResult<()> {
        let prepared = &statement.prepared;
        let values = backend.registry.parameters(vm, prepared, parameters)?;
        backend.with(vm, |session| {
            for (index, value) in values.iter().enumerate() {
                session.bind(prepared, index, datum(value.view())?)?;
            }
            let has_row = session.step(prepared, statement.changes_rows)?;
            let columns = statement.columns(session, backend.detection);
            let converters = match &columns {
                Ok(Some(columns)) if has_row && backend.detection != 0 => {
                    columns.converters(session.vm, &backend.registry.converters)
                }
                _ => Ok(None),
            };
            match converters {
                Ok(converters) if has_row && is_single => {
                    let rows = Rows::new(session.vm, backend.clone(), statement.clone(), converters);
                    self.rows.set(session.vm, rows);
                }
                converters => {
                    if has_row {
                        session.reset(prepared)?;
                    }
                    converters?;
                    self.count_changes(if statement.changes_rows { session.changes() } else { 0 });
                }
            }
            if let Some(columns) = columns? {
                self.description.set(session.vm, columns.description.clone());
            }
            if is_single {
                let id = int(session.last_row_id());
                self.last_row_id.set(session.vm, id);
            }
            Ok(())
        })
    }

    /// Up to `limit` rows.
    fn fetch(this: Ref<'_, Cursor>, vm: &mut Vm, limit: usize) -> PyResult<Owned<List>> {
        this.check(vm)?;
        let rows = List::default().into_object();
        for _ in 0..limit {
            let Some(row) = Cursor::__next__(this, vm)? else { break };
            rows.push(vm, row)?;
            vm.check_interrupts()?;
        }
        Ok(rows)
    }
}

#[inline]
fn begin_for(vm: &mut Vm, connection: &Connection, backend: &Backend, statement: &Statement) -> PyResult<()> {
    match statement.changes_rows {
        true => backend.with(vm, |session| Ok(connection.control.before_change(session)?)),
        false => Ok(()),
    }
}

/// Runs statements, and gives their rows.
#[class(name = "Cursor", module = "sqlite3", subclassable, weakref, with(AnyIterator::ITERABLE))]
impl Cursor {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Cursor>> {
        Cursor::blank(None, None).into_instance_of(vm, class)
    }

    fn __init__(&self, vm: &mut Vm, connection: Ref<'_, Connection>) -> PyResult<()> {
        let _turn = self.take_turn()?;
        connection.check_thread()?;
        self.abandon_rows(vm);
        self.connection.set(vm, connection.own());
        self.description.set(vm, None);
        self.row_factory.set(vm, None);
        self.last_row_id.set(vm, None);
        self.row_count.store(-1, Relaxed);
        self.array_size.store(1, Relaxed);
        Ok(())
    }

    /// Run one statement, with a sequence or a dict of parameters.
    pub(super) fn execute(
        this: Ref<'_, Cursor>,
        vm: &mut Vm,
        sql: Ref<'_, Str>,
        parameters: Option<ValueRef<'_>>,
    ) -> PyResult {
        this.with_statement(vm, sql, |vm, connection, backend, statement| {
            begin_for(vm, connection, backend, statement)?;
            this.run(vm, backend, statement, parameters.unwrap_or(Tuple::empty_view().any()), true)
        })?;
        this.into_value()
    }

    /// Run a statement that writes, once for each set of parameters.
    pub(super) fn executemany(
        this: Ref<'_, Cursor>,
        vm: &mut Vm,
        sql: Ref<'_, Str>,
        seq_of_parameters: ValueRef<'_>,
    ) -> PyResult {
        this.check(vm)?;
        let mut sets = vm.iterate(seq_of_parameters)?;
        this.with_statement(vm, sql, |vm, connection, backend, statement| {
            if statement.prepared.is_read_only {
                return Err(failure!(ProgrammingError, "executemany() can only execute DML statements."));
            }
            begin_for(vm, connection, backend, statement)?;
            while let Some(parameters) = sets.next(vm)? {
                this.run(vm, backend, statement, parameters.view(), false)?;
            }
            Ok(())
        })?;
        this.into_value()
    }

    /// Run any number of statements.
    pub(super) fn executescript(this: Ref<'_, Cursor>, vm: &mut Vm, sql_script: CText) -> PyResult {
        let (connection, backend) = this.check(vm)?;
        let _turn = this.take_turn()?;
        backend.with(vm, |session| {
            check_length(session, sql_script.0.as_bytes())?;
            connection.control.before_script(session)?;
            Ok(session.execute(&sql_script.0)?)
        })?;
        this.into_value()
    }

    fn __next__(this: Ref<'_, Cursor>, vm: &mut Vm) -> PyResult<Option<Value>> {
        let (connection, _) = this.check(vm)?;
        let turn = this.take_turn()?;
        let Some(rows) = this.rows.load(vm) else { return Ok(None) };
        let text_factory = connection.text_factory.load(vm).unwrap_or_else(none);
        let fetched =
            Rows::next(rows.view(), vm, text_factory.view()).inspect_err(|_| this.row_count.store(-1, Relaxed));
        let Some(fetched) = fetched? else { return Ok(None) };
        if let Some(changes) = fetched.end {
            this.count_changes(changes);
            this.rows.set(vm, None);
        }
        let row = fetched.convert(vm)?;
        drop(turn);
        Ok(Some(match this.row_factory.load(vm).filter(|factory| !factory.view().is_none()) {
            None => row.into_any(),
            Some(factory) if factory.view().is(Row::class()) => Row::of(vm, &this, row).into_object().into_any(),
            Some(factory) => vm.call(factory.view(), &[this.any(), row.any()])?,
        }))
    }

    /// Return the next row, or None.
    fn fetchone(this: Ref<'_, Cursor>, vm: &mut Vm) -> PyResult<Option<Value>> {
        Cursor::__next__(this, vm)
    }

    /// Return a list of the next rows, at most size of them, which is arraysize by default.
    fn fetchmany(this: Ref<'_, Cursor>, vm: &mut Vm, #[named] size: Option<Unsigned>) -> PyResult<Owned<List>> {
        let size = size.map_or(Ok(this.array_size.load(Relaxed)), |size| size.narrow("uint32_t"))?;
        Cursor::fetch(this, vm, size as usize)
    }

    /// Return a list of all the rows that are left.
    fn fetchall(this: Ref<'_, Cursor>, vm: &mut Vm) -> PyResult<Owned<List>> {
        Cursor::fetch(this, vm, usize::MAX)
    }

    /// Give up the rows that are left, and refuse any more use.
    fn close(&self, vm: &mut Vm) -> PyResult<()> {
        let _turn = self.take_turn()?;
        self.initialized(vm)?.backend(vm)?;
        self.abandon_rows(vm);
        self.is_closed.store(true, Relaxed);
        Ok(())
    }

    /// Do nothing, as the DB-API allows.
    fn setinputsizes(&self, _sizes: ValueRef<'_>) {}

    /// Do nothing, as the DB-API allows.
    fn setoutputsize(&self, _size: ValueRef<'_>, #[or_none] _column: Option<ValueRef<'_>>) {}

    #[getter]
    fn connection(&self, vm: &Vm) -> Option<Owned<Connection>> {
        self.connection.load(vm)
    }

    /// A tuple for each column of the last statement, of its name and six times None.
    #[getter]
    fn description(&self, vm: &Vm) -> Option<Owned<Tuple>> {
        self.description.load(vm)
    }

    /// The id of the row that had last been inserted when execute() returned.
    #[getter]
    fn lastrowid(&self, vm: &Vm) -> Option<Value> {
        self.last_row_id.load(vm)
    }

    /// How many rows the last statement changed, or -1 if it is not of a kind that does.
    #[getter]
    fn rowcount(&self) -> i64 {
        self.row_count.load(Relaxed)
    }

    /// How many rows fetchmany() returns by default.
    #[getter]
    fn arraysize(&self) -> u32 {
        self.array_size.load(Relaxed)
    }

    #[setter]
    fn set_arraysize(&self, size: Option<Unsigned>) -> PyResult<()> {
        let size = size.ok_or_else(|| {
            error!(AttributeError, "attribute 'arraysize' of 'sqlite3.Cursor' objects cannot be deleted")
        })?;
        size.narrow("uint32_t").map(|size| self.array_size.store(size, Relaxed))
    }

    /// What is called with the cursor and the tuple of each row, unless it is None.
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
}
