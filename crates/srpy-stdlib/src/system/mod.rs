//! The modules that expose the interpreter itself.

mod gc;

use srpy_runtime::native::ModuleDef;

pub(crate) const MODULES: &[ModuleDef] = &[gc::Gc::MODULE];
