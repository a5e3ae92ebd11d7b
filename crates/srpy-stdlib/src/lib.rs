//! The native modules and the embedded Python library. **Internal to `srpy`: nothing here is stable.**

mod builtins;
mod containers;
mod numbers;
mod objects;
mod os;
mod syntax;
mod system;
mod text;

use srpy_runtime::native::ModuleDef;
use srpy_runtime::prelude::*;
use srpy_runtime::types::module::Module;

/// The modules that are written in Rust, by name. `builtins` and `sys` are made by [`initialize`].
pub static NATIVE_MODULES: &[&[ModuleDef]] = &[
    containers::MODULES,
    numbers::MODULES,
    objects::MODULES,
    os::MODULES,
    syntax::MODULES,
    system::MODULES,
    text::MODULES,
];

/// Makes the modules that every interpreter has.
pub fn initialize(vm: &mut Vm) -> PyResult<()> {
    let interpreter = vm.interpreter();
    let builtins = Module::from_definition(vm, &builtins::Builtins::MODULE, interpreter.builtins.clone())?;
    interpreter.modules.set_str(vm, name!("builtins"), builtins.into_any())?;
    Ok(())
}
