//! The rows that a statement has yet to give.

use smallvec::SmallVec;
use srpy_runtime::prelude::*;

use super::backend::Backend;
use super::errors::{Fault, failure};
use super::statement::Statement;
use super::values::{Values, value};
use crate::ffi::sqlite::{Datum, Session};

/// A statement that stands on a row. If it is dropped so, its finalizer lets go of the statement's locks.
#[derive(Object)]
pub(super) struct Rows {
    backend: Owned<Backend>,
    /// Absent once it has ended.
    statement: Field<Statement>,
    converters: Option<Owned<Tuple>>,
}

#[class(name = "_Rows", module = "sqlite3")]
impl Rows {
    fn __del__(this: Ref<'_, Rows>, vm: &mut Vm) {
        Rows::abandon(this, vm);
    }
}

/// A row as it was read, and the functions that are still to be applied to some of its values.
pub(super) struct Fetched {
    values: Values,
    pending: SmallVec<[(usize, Value); 2]>,
    /// Whether it was the last, and if so how many rows the statement changed.
    pub end: Option<i64>,
}

impl Fetched {
    #[inline]
    pub fn convert(mut self, vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        for (column, function) in &self.pending {
            self.values[*column] = vm.call(function.view(), &[self.values[*column].view()])?;
        }
        Tuple::new(self.values)
    }
}

impl Rows {
    pub fn new(
        thread: &Thread,
        backend: Owned<Backend>,
        statement: Owned<Statement>,
        converters: Option<Owned<Tuple>>,
    ) -> Owned<Rows> {
        let rows = Rows { backend, statement: Field::new(statement), converters }.into_object();
        rows.view().request_finalizer(thread);
        rows
    }

    fn take_statement(this: Ref<'_, Rows>, thread: &mut Thread) -> Option<Owned<Statement>> {
        this.withdraw_finalizer(thread);
        this.statement.replace(thread, None)
    }

    /// Gives up the rest. As in CPython, nobody hears if that fails.
    pub fn abandon(this: Ref<'_, Rows>, vm: &mut Vm) {
        if let Some(statement) = Rows::take_statement(this, vm)
            && !this.backend.database.is_closed()
        {
            drop(this.backend.with(vm, |session| Ok(session.reset(&statement.prepared)?)));
            statement.release();
        }
    }

    /// Reads the row and steps past it, so that the statement ends as soon as its last row has been taken.
    #[inline]
    pub fn next(this: Ref<'_, Rows>, vm: &mut Vm, text_factory: ValueRef<'_>) -> PyResult<Option<Fetched>> {
        let Some(statement) = this.statement.load(vm) else { return Ok(None) };
        this.backend.with(vm, |session| {
            let mut fetched = this.read(session, &statement, text_factory)?;
            let has_more = session.step(&statement.prepared, statement.changes_rows);
            if !matches!(has_more, Ok(true)) {
                Rows::take_statement(this, session.vm).inspect(|statement| statement.release());
                fetched.end = Some(if statement.changes_rows { session.changes() } else { 0 });
            }
            Ok(has_more.map(|_| Some(fetched))?)
        })
    }

    #[inline]
    fn read(
        &self,
        session: &mut Session<'_>,
        statement: &Statement,
        text_factory: ValueRef<'_>,
    ) -> Result<Fetched, Fault> {
        let (_, mut row) = session.row(&statement.prepared)?;
        let (mut values, mut pending) = (Values::with_capacity(row.len()), SmallVec::new());
        for column in 0..row.len() {
            let converter = self.converters.as_ref().and_then(|all| all.get(column)).filter(|it| !it.is_none());
            let (datum, function) = match converter {
                Some(converter) => match row.bytes(column) {
                    [] => (Datum::Null, None),
                    bytes => (Datum::Blob(bytes), Some(converter)),
                },
                None => match row.get(column)? {
                    Datum::Text(text) if !text_factory.is(Str::class()) => (Datum::Blob(text), Some(text_factory)),
                    datum => (datum, None),
                },
            };
            let mut undecodable = None;
            values.push(value(datum, |text| match std::str::from_utf8(text) {
                Ok(text) => Str::new(text).into_value(),
                Err(_) => {
                    undecodable = Some(text[..text.len().min(SHOWN)].to_vec());
                    Ok(none())
                }
            })?);
            if let Some(text) = undecodable {
                return Err(not_utf8(row.name(column)?, &text).into());
            }
            pending.extend(function.map(|function| (column, function.own())));
        }
        Ok(Fetched { values, pending, end: None })
    }
}

/// How many bytes of a text an error shows.
const SHOWN: usize = 150;

#[cold]
fn not_utf8(column: &[u8], text: &[u8]) -> PyErr {
    let show = |bytes: &[u8]| -> String {
        bytes.iter().map(|&byte| if byte.is_ascii() { byte.into() } else { char::REPLACEMENT_CHARACTER }).collect()
    };
    failure!(OperationalError, "Could not decode to UTF-8 column '{}' with text '{}'", show(column), show(text))
}
