//! `_csv`

mod dialect;
mod reader;
mod writer;

use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

use dialect::{Dialect, Quoting};
use reader::Reader;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;
use writer::Writer;

const DEFAULT_FIELD_LIMIT: isize = 128 << 10;

struct Error;

/// A row cannot be read or written.
#[class(name = "Error", module = "_csv", base = exc::OrdinaryException, subclassable, shares_payload)]
impl Error {}

fn csv_error(message: impl std::fmt::Display) -> PyErr {
    PyErr::with_message(Error::class(), format_args!("{message}"))
}

#[derive(Object)]
struct Settings {
    dialects: Owned<Dict>,
    field_limit: AtomicIsize,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings { dialects: Dict::new(), field_limit: DEFAULT_FIELD_LIMIT.into() }
    }
}

pub struct Csv;

/// Reading and writing rows of delimited text. Programs use it through the module csv.
#[module(name = "_csv", classes(Dialect, Error))]
impl Csv {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        Quoting::ALL.iter().try_for_each(|&(name, quoting)| module.add(vm, name, quoting as i32))?;
        module.add(vm, "Reader", Reader::class())?;
        module.add(vm, "Writer", Writer::class())?;
        let dialects = vm.interpreter_state::<Settings>().dialects.clone();
        module.add(vm, "_dialects", dialects)
    }

    /// Return an iterator over the rows in an iterable of lines. Keywords override the dialect's settings.
    fn reader(
        vm: &mut Vm,
        lines: ValueRef<'_>,
        dialect: Option<ValueRef<'_>>,
        settings: Keywords<'_>,
    ) -> PyResult<Owned<Reader>> {
        let lines = vm.iter(lines)?;
        let dialect = Dialect::resolve(vm, Dialect::class(), dialect, settings)?;
        Ok(Reader::new(vm, lines, dialect))
    }

    /// Return an object that writes rows to a file. Keywords override the dialect's settings.
    fn writer(
        vm: &mut Vm,
        file: ValueRef<'_>,
        dialect: Option<ValueRef<'_>>,
        settings: Keywords<'_>,
    ) -> PyResult<Owned<Writer>> {
        let write = vm.find_attr(file, name!("write"))?.filter(|write| vm.is_callable(write.view()));
        let write = write.ok_or_else(|| error!(TypeError, "argument 1 must have a \"write\" method"))?;
        Ok(Writer { write, dialect: Dialect::resolve(vm, Dialect::class(), dialect, settings)? }.into_object())
    }

    /// Give a dialect a name. Keywords override its settings.
    fn register_dialect(
        vm: &mut Vm,
        name: ValueRef<'_>,
        dialect: Option<ValueRef<'_>>,
        settings: Keywords<'_>,
    ) -> PyResult<()> {
        name.downcast::<Str>().ok_or_else(|| error!(TypeError, "dialect name must be a string"))?;
        let dialect = Dialect::resolve(vm, Dialect::class(), dialect, settings)?;
        vm.interpreter_state::<Settings>().dialects.set(vm, name, dialect.into_any())
    }

    /// Forget the dialect with this name.
    fn unregister_dialect(vm: &mut Vm, #[named] name: ValueRef<'_>) -> PyResult<()> {
        let removed = vm.interpreter_state::<Settings>().dialects.remove(vm, name)?;
        removed.map(drop).ok_or_else(|| csv_error("unknown dialect"))
    }

    /// Return the dialect with this name.
    fn get_dialect(vm: &mut Vm, #[named] name: ValueRef<'_>) -> PyResult {
        vm.interpreter_state::<Settings>().dialects.get(vm, name)?.ok_or_else(|| csv_error("unknown dialect"))
    }

    /// Return the names of all dialects.
    fn list_dialects(vm: &mut Vm) -> PyResult<Vec<Value>> {
        let settings = vm.interpreter_state::<Settings>();
        vm.collect(settings.dialects.any())
    }

    /// Return the most characters that a field may have, and set a new limit if one is given.
    fn field_size_limit(vm: &mut Vm, #[named] new_limit: Option<ValueRef<'_>>) -> PyResult<isize> {
        let settings = vm.interpreter_state::<Settings>();
        let Some(limit) = new_limit else { return Ok(settings.field_limit.load(Relaxed)) };
        IntRef::of_exact(limit)
            .filter(|_| limit.as_bool().is_none())
            .ok_or_else(|| error!(TypeError, "limit must be an integer"))?;
        Ok(settings.field_limit.swap(vm.to_integer(limit, "ssize_t")?, Relaxed))
    }
}
