//! `_symtable`

use srpy_compiler::Mode;
use srpy_compiler::symbol_table::{self, Table};
use srpy_runtime::core::protocol::Origin;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use crate::support::source::{filename_text, source_text};

#[derive(Object)]
struct Entry {
    name: Owned<Str>,
    kind: u32,
    line: u32,
    is_nested: bool,
    symbols: Owned<Dict>,
    parameters: Value,
    children: Value,
}

impl Entry {
    fn of(vm: &mut Vm, table: &Table) -> PyResult<Owned<Entry>> {
        vm.check_stack()?;
        let symbols = Dict::new();
        for (name, flags) in &table.symbols {
            symbols.set_str(vm, Str::new(name)?.view(), int((*flags).into()))?;
        }
        let children = table.children.iter().map(|child| Entry::of(vm, child)).collect::<PyResult<Vec<_>>>();
        let entry = Entry {
            name: Str::new(&table.name)?,
            kind: table.kind,
            line: table.line,
            is_nested: table.is_nested,
            symbols,
            parameters: table.parameters().collect::<Vec<_>>().into_value()?,
            children: children.into_value()?,
        };
        Ok(entry.into_object())
    }
}

/// The names of one scope, and the scopes inside it.
#[class(name = "symtable entry")]
impl Entry {
    #[getter]
    fn name(&self) -> Owned<Str> {
        self.name.clone()
    }

    #[getter]
    #[name = "type"]
    fn kind(&self) -> u32 {
        self.kind
    }

    #[getter]
    fn id(this: Ref<'_, Entry>) -> usize {
        this.id()
    }

    #[getter]
    fn lineno(&self) -> u32 {
        self.line
    }

    #[getter]
    fn nested(&self) -> u32 {
        self.is_nested.into()
    }

    #[getter]
    fn symbols(&self) -> Owned<Dict> {
        self.symbols.clone()
    }

    #[getter]
    fn varnames(&self) -> Value {
        self.parameters.clone()
    }

    #[getter]
    fn children(&self) -> Value {
        self.children.clone()
    }

    fn __repr__(this: Ref<'_, Entry>) -> String {
        format!("<symtable entry {}({}), line {}>", *this.name, this.id(), this.line)
    }
}

pub struct SymbolTables;

/// The compiler's view of scopes, behind the symtable module.
#[module(name = "_symtable")]
impl SymbolTables {
    #[init]
    fn add_constants(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        symbol_table::CONSTANTS.iter().try_for_each(|&(name, value)| module.add(vm, name, value))
    }

    /// Return the table of the outermost scope of some source. The mode is 'exec', 'eval' or 'single'.
    fn symtable(vm: &mut Vm, source: ValueRef<'_>, filename: ValueRef<'_>, mode: &str) -> PyResult<Owned<Entry>> {
        let filename = filename_text(vm, filename)?;
        let text = source_text(vm, source, filename.view())?;
        let text = text.ok_or_else(|| error!(TypeError, "symtable() arg 1 must be a string or bytes object"))?;
        let options = vm.compile_options(match mode {
            "exec" => Mode::Exec,
            "eval" => Mode::Eval,
            "single" => Mode::Single,
            _ => return Err(error!(ValueError, "symtable() arg 3 must be 'exec' or 'eval' or 'single'")),
        });
        let mut warnings = Vec::new();
        let built = vm.blocking(|| symbol_table::build(&text, options, &mut warnings));
        let table = Origin { text: &text, filename: filename.view() }.report(vm, &warnings, built)?;
        Entry::of(vm, &table)
    }
}
