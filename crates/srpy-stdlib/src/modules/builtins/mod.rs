//! `builtins`

mod asynchronous;
mod classes;
mod console;
mod evaluate;
mod import;
mod iteration;
mod numbers;
mod sum;
mod values;

use srpy_runtime::core::types;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

pub struct Builtins;

/// The functions, classes and constants that every program can name.
#[module(
    name = "builtins",
    with(
        // Each group is a file of this folder.
        Builtins::CLASSES,
        Builtins::CONSOLE,
        Builtins::ITERATION,
        Builtins::SUM,
        Builtins::VALUES,
        Builtins::ASYNCHRONOUS,
        Builtins::IMPORT,
        Builtins::EVALUATE,
        Builtins::NUMBERS,
    ),
    classes(
        // Numbers
        types::int::Bool,
        types::int::Int,
        types::float::Float,
        types::complex::Complex,
        types::range::Range,
        types::slice::Slice,
        // Text
        Str,
        Bytes,
        types::bytearray::ByteArray,
        types::memoryview::MemoryView,
        // Containers
        Dict,
        List,
        Tuple,
        types::set::Set,
        types::set::FrozenSet,
        types::iterator::Enumerate,
        types::iterator::Filter,
        types::iterator::Map,
        types::iterator::Reversed,
        types::iterator::Zip,
        // The object model
        types::object::Instance,
        Type,
        types::descriptor::ClassMethod,
        types::descriptor::Property,
        types::descriptor::StaticMethod,
        types::descriptor::Super,
    )
)]
impl Builtins {
    #[init]
    fn add_exceptions(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        for class in exc::ALL.iter().map(|class| class()) {
            module.namespace.set_str(vm, Str::intern_encoded(class.name().as_bytes())?, class.any().own())?;
        }
        ["EnvironmentError", "IOError"].into_iter().try_for_each(|alias| module.add(vm, alias, exc::OSError::class()))
    }
}
