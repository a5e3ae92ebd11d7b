//! When a connection begins, commits and rolls back.

use std::ffi::CStr;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::object::native::Place;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::LEGACY_TRANSACTION_CONTROL;
use super::backend::Backend;
use super::connection::Connection;
use crate::ffi::sqlite::{self, Session};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Autocommit {
    /// A transaction begins before a change of rows, as the isolation level says.
    Legacy,
    /// A transaction is always open.
    Off,
    On,
}

impl FromValue<'_> for Autocommit {
    fn from_value(_: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        match (obj.as_bool(), IntRef::of(obj).and_then(IntRef::to_i64)) {
            (Some(true), _) => Ok(Autocommit::On),
            (Some(false), _) => Ok(Autocommit::Off),
            (_, Some(LEGACY_TRANSACTION_CONTROL)) => Ok(Autocommit::Legacy),
            _ => Err(error!(ValueError, "autocommit must be True, False, or sqlite3.LEGACY_TRANSACTION_CONTROL")),
        }
    }
}

/// The name of each level, and the statement that begins a transaction with it.
const LEVELS: [(&str, &CStr); 4] = [
    ("", c"BEGIN "),
    ("DEFERRED", c"BEGIN DEFERRED"),
    ("IMMEDIATE", c"BEGIN IMMEDIATE"),
    ("EXCLUSIVE", c"BEGIN EXCLUSIVE"),
];

/// An index of [`LEVELS`], or one past them for `None`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct IsolationLevel(u8);

impl IsolationLevel {
    pub const DEFAULT: IsolationLevel = IsolationLevel(0);
    const NONE: IsolationLevel = IsolationLevel(LEVELS.len() as u8);
}

impl FromValue<'_> for IsolationLevel {
    fn from_value(_: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        if obj.is_none() {
            return Ok(IsolationLevel::NONE);
        }
        let text = obj.downcast::<Str>().ok_or_else(|| error!(TypeError, "isolation_level must be str or None"))?;
        let text = text.to_str()?;
        let index = LEVELS.iter().position(|(name, _)| name.eq_ignore_ascii_case(text));
        index.map(|index| IsolationLevel(index as u8)).ok_or_else(|| match text.contains('\0') {
            true => error!(ValueError, "embedded null character"),
            false => error!(ValueError, "isolation_level string must be '', 'DEFERRED', 'IMMEDIATE', or 'EXCLUSIVE'"),
        })
    }
}

/// A connection's two settings.
#[derive(Trace, Default)]
pub(super) struct Control {
    autocommit: AtomicU8,
    isolation: AtomicU8,
}

fn end_if_open(session: &mut Session<'_>, verb: &CStr) -> sqlite::Result<()> {
    if session.is_in_transaction() { session.execute(verb) } else { Ok(()) }
}

impl Control {
    #[inline]
    fn autocommit(&self) -> Autocommit {
        [Autocommit::Legacy, Autocommit::Off, Autocommit::On][usize::from(self.autocommit.load(Relaxed))]
    }

    #[inline]
    fn level(&self) -> Option<(&'static str, &'static CStr)> {
        LEVELS.get(usize::from(self.isolation.load(Relaxed))).copied()
    }

    pub fn start(&self, vm: &mut Vm, backend: &Backend, level: IsolationLevel, mode: Autocommit) -> PyResult<()> {
        self.isolation.store(level.0, Relaxed);
        self.switch(vm, backend, mode)
    }

    fn switch(&self, vm: &mut Vm, backend: &Backend, mode: Autocommit) -> PyResult<()> {
        self.autocommit.store(mode as u8, Relaxed);
        backend.with(vm, |session| match mode {
            Autocommit::On => Ok(end_if_open(session, c"COMMIT")?),
            Autocommit::Off if !session.is_in_transaction() => Ok(session.execute(c"BEGIN")?),
            _ => Ok(()),
        })
    }

    /// Comes before a statement that changes rows.
    #[inline]
    pub fn before_change(&self, session: &mut Session<'_>) -> sqlite::Result<()> {
        match (self.autocommit(), self.level()) {
            (Autocommit::Legacy, Some((_, begin))) if !session.is_in_transaction() => session.execute(begin),
            _ => Ok(()),
        }
    }

    pub fn before_script(&self, session: &mut Session<'_>) -> sqlite::Result<()> {
        if self.autocommit() == Autocommit::Legacy { end_if_open(session, c"COMMIT") } else { Ok(()) }
    }

    pub fn before_close(&self, vm: &mut Vm, backend: &Backend) -> PyResult<()> {
        backend.with(vm, |session| match self.autocommit() {
            Autocommit::Off => Ok(end_if_open(session, c"ROLLBACK")?),
            _ => Ok(()),
        })
    }

    /// `verb` is `COMMIT` or `ROLLBACK`.
    fn end(&self, vm: &mut Vm, backend: &Backend, verb: &CStr) -> PyResult<()> {
        backend.with(vm, |session| match self.autocommit() {
            Autocommit::Legacy => Ok(end_if_open(session, verb)?),
            Autocommit::Off => Ok(session.execute(verb).and_then(|()| session.execute(c"BEGIN"))?),
            Autocommit::On => Ok(()),
        })
    }
}

#[methods(TRANSACTIONS)]
impl Connection {
    /// Commit the transaction, if one is open.
    fn commit(&self, vm: &mut Vm) -> PyResult<()> {
        let backend = self.backend(vm)?;
        self.control.end(vm, &backend, c"COMMIT")
    }

    /// Roll the transaction back, if one is open.
    fn rollback(&self, vm: &mut Vm) -> PyResult<()> {
        let backend = self.backend(vm)?;
        self.control.end(vm, &backend, c"ROLLBACK")
    }

    fn __enter__(this: Ref<'_, Connection>, vm: &Vm) -> PyResult {
        this.open_backend(vm).and_then(|_| this.into_value())
    }

    /// Commit, or roll back if there was an exception or the commit fails.
    fn __exit__(
        &self,
        vm: &mut Vm,
        r#type: ValueRef<'_>,
        value: ValueRef<'_>,
        traceback: ValueRef<'_>,
    ) -> PyResult<bool> {
        if ![r#type, value, traceback].iter().all(|part| part.is_none()) {
            return self.rollback(vm).map(|()| false);
        }
        let Err(first) = self.commit(vm) else { return Ok(false) };
        let Err(second) = self.rollback(vm) else { return Err(first) };
        second.0.context.set(vm, first.0);
        Err(second)
    }

    /// Whether a transaction is open.
    #[getter]
    fn in_transaction(&self, vm: &mut Vm) -> PyResult<bool> {
        self.open_backend(vm)?.with(vm, |session| Ok(session.is_in_transaction()))
    }

    /// The kind of transaction that begins before a change of rows, or None for none. It counts only while
    /// autocommit is LEGACY_TRANSACTION_CONTROL.
    #[getter]
    fn isolation_level(&self, vm: &Vm) -> PyResult<Option<&'static str>> {
        self.open_backend(vm).map(|_| self.control.level().map(|(name, _)| name))
    }

    #[setter]
    fn set_isolation_level(&self, vm: &mut Vm, level: Option<IsolationLevel>) -> PyResult<()> {
        let level = level.ok_or_else(|| error!(AttributeError, "cannot delete attribute"))?;
        self.control.isolation.store(level.0, Relaxed);
        if level == IsolationLevel::NONE { self.commit(vm) } else { Ok(()) }
    }

    /// True for SQLite's autocommit mode, False to keep a transaction open, or LEGACY_TRANSACTION_CONTROL.
    #[getter]
    fn autocommit(&self, vm: &Vm) -> PyResult {
        self.backend(vm).map(|_| match self.control.autocommit() {
            Autocommit::Legacy => int(LEGACY_TRANSACTION_CONTROL),
            mode => boolean(mode == Autocommit::On),
        })
    }

    #[setter]
    fn set_autocommit(&self, vm: &mut Vm, mode: Option<Autocommit>) -> PyResult<()> {
        let mode = mode.ok_or_else(|| error!(AttributeError, "cannot delete autocommit attribute"))?;
        let backend = self.backend(vm)?;
        self.control.switch(vm, &backend, mode)
    }
}
