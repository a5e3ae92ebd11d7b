//! The modules that expose the compiler.

use srpy_runtime::native::ModuleDef;

pub(crate) const MODULES: &[ModuleDef] = &[];
