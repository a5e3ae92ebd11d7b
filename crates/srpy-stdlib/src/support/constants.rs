//! Tables of integer constants for a module.

use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

pub(crate) type Constants = &'static [(&'static str, i64)];

/// A table of integers, each either `NAME` from `libc` or `NAME = value`.
macro_rules! constants {
    (@value $name:ident) => { libc::$name };
    (@value $name:ident $value:tt) => { $value };
    ($($name:ident $(= $value:tt)?)*) => {
        &[$((stringify!($name), constants!(@value $name $($value)?) as i64)),*]
    };
}
pub(crate) use constants;

pub(crate) fn add_constants(module: &Module, vm: &mut Vm, constants: Constants) -> PyResult<()> {
    constants.iter().try_for_each(|&(name, value)| module.add(vm, name, value))
}
