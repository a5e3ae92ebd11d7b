//! An open database, with its statements and the objects that it calls back.
//!
//! Calling `__init__` again gives a connection a new one, while cursors that have rows left go on with the old.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::prelude::*;

use super::Registry;
use super::callbacks::Handlers;
use super::errors::Fault;
use super::statement::Statement;
use crate::ffi::sqlite::{Database, Session};

#[derive(Object)]
pub(super) struct Backend {
    pub database: Leaf<Arc<Database>>,
    pub handlers: Handlers,
    pub registry: Owned<Registry>,
    /// The flags of `detect_types`.
    pub detection: i32,
    /// Statements by their text.
    cache: Owned<Dict>,
    /// The keys of the cache, in the order in which they get a second chance or are dropped.
    clock: Guarded<VecDeque<Owned<Str>>>,
    cache_size: usize,
}

impl Backend {
    pub fn new(vm: &mut Vm, database: Arc<Database>, detection: i32, cache_size: usize) -> Owned<Backend> {
        let registry = vm.interpreter_state::<Registry>();
        let (database, handlers) = (Leaf(database), Handlers::new(registry.clone()));
        let (cache, clock) = (Dict::new(), Guarded::default());
        Owned::new(Backend { database, handlers, registry, detection, cache, clock, cache_size })
    }

    /// Runs `work` when this thread has the database to itself.
    #[inline]
    pub fn with<R>(&self, vm: &mut Vm, work: impl FnOnce(&mut Session<'_>) -> Result<R, Fault>) -> PyResult<R> {
        // Cursors that have been dropped let go of their locks first.
        vm.handle_events();
        let outcome = self.database.session(vm, &self.handlers).map_err(Fault::from).and_then(|mut session| {
            let outcome = work(&mut session);
            self.handlers.take_error(session.vm).map_or(outcome, |error| Err(error.into()))
        });
        outcome.map_err(|fault| fault.into_exception(vm))
    }

    pub fn close(&self, vm: &mut Vm) {
        if let Ok(session) = self.database.session(vm, &self.handlers) {
            session.close();
        }
    }

    /// A statement that the caller has to itself until it [releases](Statement::release) it.
    #[inline]
    pub fn claim(&self, vm: &mut Vm, sql: Ref<'_, Str>) -> PyResult<Owned<Statement>> {
        let cached = self.cached(vm, sql);
        if let Some(statement) = cached.as_ref().filter(|statement| statement.try_claim()) {
            statement.is_recent.store(true, Relaxed);
            return Ok(statement.clone());
        }
        let statement = Statement::prepare(vm, self, sql)?;
        if cached.is_none() && self.cache_size > 0 {
            self.remember(vm, sql, &statement)?;
        }
        Ok(statement)
    }

    #[inline]
    fn cached(&self, thread: &Thread, sql: Ref<'_, Str>) -> Option<Owned<Statement>> {
        self.cache.get_str(thread, sql)?.downcast().map(Ref::own)
    }

    fn remember(&self, vm: &mut Vm, sql: Ref<'_, Str>, statement: &Owned<Statement>) -> PyResult<()> {
        while self.cache.len(vm) >= self.cache_size
            && let Some(oldest) = self.clock.with(vm, |clock, _| clock.pop_front())
        {
            if self.cached(vm, oldest.view()).is_some_and(|statement| statement.is_recent.swap(false, Relaxed)) {
                self.clock.with(vm, |clock, _| clock.push_back(oldest));
            } else {
                self.cache.remove_str(vm, oldest.view());
            }
        }
        let key = if sql.is_exactly::<Str>() { sql.own() } else { Str::from_encoded(sql.as_bytes())? };
        if self.cache.set_str(vm, key.view(), statement.any().own())?.is_none() {
            self.clock.with(vm, |clock, _| clock.push_back(key));
        }
        Ok(())
    }
}
