//! `_sqlite3`
//!
//! A connection's lock is held only while SQLite itself works, and so during its callbacks. Adapters, converters,
//! factories and iterators run outside it, and may wait for other threads that use the connection.

mod arguments;
mod backend;
mod blob;
mod callbacks;
mod codes;
mod connection;
mod cursor;
mod definitions;
mod errors;
mod maintenance;
mod row;
mod rows;
mod statement;
mod transactions;
mod values;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::bytearray::ByteArray;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::Int;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use self::arguments::{CText, warn_of_positions};
use self::blob::Blob;
use self::connection::Connection;
use self::cursor::Cursor;
use self::row::Row;
use self::values::PrepareProtocol;
use crate::ffi::sqlite;
use crate::support::constants::{Constants, add_constants};

const PARSE_DECLTYPES: i32 = 1;
const PARSE_COLNAMES: i32 = 2;
const LEGACY_TRANSACTION_CONTROL: i64 = -1;

const CONSTANTS: Constants = &[
    ("PARSE_DECLTYPES", PARSE_DECLTYPES as i64),
    ("PARSE_COLNAMES", PARSE_COLNAMES as i64),
    ("LEGACY_TRANSACTION_CONTROL", LEGACY_TRANSACTION_CONTROL),
    // Threads may share connections and cursors.
    ("threadsafety", 3),
];

/// What an interpreter's connections have in common.
#[derive(Object)]
struct Registry {
    /// By class and protocol.
    adapters: Owned<Dict>,
    /// By name, in upper case.
    converters: Owned<Dict>,
    /// Whether there is an adapter for a class that SQLite can store as it is.
    adapts_basic_types: AtomicBool,
    reports_callback_errors: AtomicBool,
}

impl Default for Registry {
    fn default() -> Registry {
        let (adapters, converters) = (Dict::new(), Dict::new());
        Registry { adapters, converters, adapts_basic_types: false.into(), reports_callback_errors: false.into() }
    }
}

pub struct Sqlite;

/// The DB-API for SQLite.
#[module(name = "_sqlite3", classes(Blob, Connection, Cursor, PrepareProtocol, Row))]
impl Sqlite {
    #[init]
    fn add_members(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        sqlite::initialize().map_err(|error| errors::exception(vm, error))?;
        let registry = vm.interpreter_state::<Registry>();
        module.add(vm, "adapters", registry.adapters.view())?;
        module.add(vm, "converters", registry.converters.view())?;
        for class in errors::ALL.iter().map(|class| class()) {
            vm.set_attr(module.any(), Str::new(&class.name())?.view(), class.any())?;
        }
        [CONSTANTS, codes::RESULT_CODES, codes::OPTIONS].into_iter().try_for_each(|all| add_constants(&module, vm, all))
    }

    #[constant]
    fn sqlite_version() -> String {
        sqlite::version()
    }

    /// Open a connection to the database in a file, or in memory if database is ":memory:".
    #[parameters = "database, timeout=5.0, detect_types=0, isolation_level='', check_same_thread=True, factory=..., cached_statements=128, uri=False, *, autocommit=-1"]
    fn connect(vm: &mut Vm, args: Args<'_>) -> PyResult {
        warn_of_positions(vm, args, "sqlite3.connect")?;
        let named = args.keywords().iter().find(|(name, _)| **name == *"factory").map(|(_, factory)| factory);
        vm.call_with(args.positional().get(5).copied().or(named).unwrap_or(Connection::class().any()), args)
    }

    /// Return whether a text holds one or more complete SQL statements.
    fn complete_statement(#[named] statement: CText) -> bool {
        sqlite::is_complete(&statement.0)
    }

    /// Register a function that turns instances of a class into values that SQLite can store.
    fn register_adapter(vm: &mut Vm, r#type: ValueRef<'_>, adapter: ValueRef<'_>) -> PyResult<()> {
        let registry = vm.interpreter_state::<Registry>();
        if [Int::class(), Float::class(), Str::class(), ByteArray::class()].iter().any(|basic| basic.is(r#type)) {
            registry.adapts_basic_types.store(true, Relaxed);
        }
        registry.adapters.set(vm, Tuple::from_slice(&[r#type, PrepareProtocol::class().any()])?.any(), adapter.own())
    }

    /// Register a function that turns the bytes of a column of some type into an object.
    fn register_converter(vm: &mut Vm, typename: Ref<'_, Str>, converter: ValueRef<'_>) -> PyResult<()> {
        let key = vm.call_method(typename.any(), name!("upper"), &[])?;
        vm.interpreter_state::<Registry>().converters.set(vm, key.view(), converter.own())
    }

    /// Adapt an object to a protocol, or else return alt.
    fn adapt(vm: &mut Vm, obj: ValueRef<'_>, proto: Option<ValueRef<'_>>, alt: Option<ValueRef<'_>>) -> PyResult {
        let adapted =
            vm.interpreter_state::<Registry>().adapt(vm, obj, proto.unwrap_or(PrepareProtocol::class().any()))?;
        adapted
            .or(alt.map(Ref::own))
            .ok_or_else(|| PyErr::with_message(errors::ProgrammingError::class(), format_args!("can't adapt")))
    }

    /// Say whether exceptions in functions, aggregates and hooks are reported, besides failing the statement.
    fn enable_callback_tracebacks(vm: &mut Vm, enable: i32) {
        vm.interpreter_state::<Registry>().reports_callback_errors.store(enable != 0, Relaxed);
    }
}
