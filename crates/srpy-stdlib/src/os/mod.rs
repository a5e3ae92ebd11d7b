//! The modules over the operating system.

mod errno;

use srpy_runtime::native::ModuleDef;
use srpy_runtime::prelude::*;
use srpy_runtime::types::module::Module;

pub(crate) const MODULES: &[ModuleDef] = &[errno::Errno::MODULE];

type Constants = &'static [(&'static str, i64)];

/// A table of integers, each either `NAME` from `libc` or `NAME = value`.
macro_rules! constants {
    (@value $name:ident) => { libc::$name };
    (@value $name:ident $value:tt) => { $value };
    ($($name:ident $(= $value:tt)?)*) => {
        &[$((stringify!($name), constants!(@value $name $($value)?) as i64)),*]
    };
}
use constants;

fn add_constants(module: &Module, vm: &mut Vm, constants: Constants) -> PyResult<()> {
    constants.iter().try_for_each(|&(name, value)| module.add(vm, name, value))
}
