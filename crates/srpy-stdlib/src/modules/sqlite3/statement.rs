//! A prepared statement, and what is known of its columns.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

use libsqlite3_sys::SQLITE_LIMIT_SQL_LENGTH;
use srpy_runtime::prelude::*;

use super::backend::Backend;
use super::errors::{Fault, failure};
use super::values::text_value;
use super::{PARSE_COLNAMES, PARSE_DECLTYPES};
use crate::ffi::sqlite::{self, Session};

#[derive(Object)]
pub(super) struct Statement {
    pub prepared: Leaf<sqlite::Statement>,
    /// Whether it starts with `INSERT`, `UPDATE`, `DELETE` or `REPLACE`.
    pub changes_rows: bool,
    /// Whether it has been used since the cache last looked at it.
    pub is_recent: AtomicBool,
    is_claimed: AtomicBool,
    columns: Field<Columns>,
}

#[class(name = "Statement", module = "sqlite3")]
impl Statement {}

#[derive(Object)]
pub(super) struct Columns {
    version: i32,
    /// `Cursor.description`
    pub description: Owned<Tuple>,
    /// For each column, the names of the converters to try.
    converter_names: Vec<Vec<Owned<Str>>>,
}

/// `sql` without the spaces and comments at its start.
fn skip_blanks(mut sql: &[u8]) -> &[u8] {
    loop {
        let (rest, end): (_, &[u8]) = match sql.trim_ascii_start() {
            [b'-', b'-', rest @ ..] => (rest, b"\n"),
            [b'/', b'*', rest @ ..] => (rest, b"*/"),
            rest => return rest,
        };
        sql = memchr::memmem::find(rest, end).map_or(&[], |at| &rest[at + end.len()..]);
    }
}

pub(super) fn check_length(session: &Session<'_>, sql: &[u8]) -> PyResult<()> {
    if session.limit(SQLITE_LIMIT_SQL_LENGTH, -1).is_some_and(|limit| sql.len() > limit as usize) {
        return Err(failure!(DataError, "query string is too large"));
    }
    Ok(())
}

impl Statement {
    /// It starts out claimed.
    pub fn prepare(vm: &mut Vm, backend: &Backend, sql: Ref<'_, Str>) -> PyResult<Owned<Statement>> {
        let sql = sql.to_str()?.as_bytes();
        let (prepared, rest) = backend.with(vm, |session| {
            check_length(session, sql)?;
            if sql.contains(&0) {
                return Err(failure!(ProgrammingError, "the query contains a null character").into());
            }
            Ok(session.prepare(&backend.database, sql)?)
        })?;
        if !skip_blanks(rest).is_empty() {
            return Err(failure!(ProgrammingError, "You can only execute one statement at a time."));
        }
        let start = skip_blanks(sql);
        let starts_with =
            |word: &str| start.get(..word.len()).is_some_and(|it| it.eq_ignore_ascii_case(word.as_bytes()));
        let changes_rows = ["insert", "update", "delete", "replace"].into_iter().any(starts_with);
        let (is_recent, is_claimed, columns) = (false.into(), true.into(), Field::default());
        Ok(Statement { prepared: Leaf(prepared), changes_rows, is_recent, is_claimed, columns }.into_object())
    }

    #[inline]
    pub fn try_claim(&self) -> bool {
        !self.is_claimed.swap(true, Acquire)
    }

    /// It has no rows left.
    #[inline]
    pub fn release(&self) {
        self.is_claimed.store(false, Release);
    }

    /// Its columns, if it has any. They are worked out again only when a change of the schema has recompiled it.
    #[inline]
    pub fn columns(&self, session: &mut Session<'_>, detection: i32) -> Result<Option<Owned<Columns>>, Fault> {
        let (vm, row) = session.row(&self.prepared)?;
        if row.len() == 0 {
            return Ok(None);
        }
        if let Some(known) = self.columns.load(vm).filter(|known| known.version == row.version()) {
            return Ok(Some(known));
        }
        let columns = Columns::read(vm, &row, detection)?;
        self.columns.set(vm, columns.clone());
        Ok(Some(columns))
    }
}

/// Splits `name [type]`.
fn split_name(name: &[u8]) -> (&[u8], Option<&[u8]>) {
    let Some(open) = memchr::memchr(b'[', name) else { return (name, None) };
    let inside =
        memchr::memchr(b']', &name[open..]).and_then(|len| name[open..open + len].rsplit(|&it| it == b'[').next());
    (name[..open].strip_suffix(b" ").unwrap_or(&name[..open]), inside)
}

impl Columns {
    fn read(vm: &mut Vm, row: &sqlite::Row<'_>, detection: i32) -> Result<Owned<Columns>, Fault> {
        let (mut description, mut converter_names) = (Vec::new(), Vec::new());
        for column in 0..row.len() {
            let name = row.name(column)?;
            let (name, hint) = if detection & PARSE_COLNAMES != 0 { split_name(name) } else { (name, None) };
            let name = text_value(vm, name)?;
            description
                .push(Tuple::new((0..7).map(|at| if at == 0 { name.any().own() } else { none() })).into_value()?);
            let declared = row.declared_type(column).filter(|_| detection & PARSE_DECLTYPES != 0);
            let declared = declared.and_then(|text| text.split(|byte| b" (".contains(byte)).next());
            let key = |name| Str::new(&String::from_utf8_lossy(name).to_uppercase());
            converter_names.push(hint.into_iter().chain(declared).map(key).collect::<PyResult<_>>()?);
        }
        Ok(Owned::new(Columns { version: row.version(), description: Tuple::new(description)?, converter_names }))
    }

    /// The converter of each column, or `None`. There is no tuple if no column has one.
    pub fn converters(&self, thread: &Thread, registered: &Dict) -> PyResult<Option<Owned<Tuple>>> {
        let find = |names: &Vec<Owned<Str>>| {
            names.iter().find_map(|name| registered.get_str(thread, name.view())).map(Ref::own)
        };
        let found = self.converter_names.iter().map(find);
        found
            .clone()
            .any(|found| found.is_some())
            .then(|| Tuple::new(found.map(|found| found.unwrap_or_else(none))))
            .transpose()
    }
}
