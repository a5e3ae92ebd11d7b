//! The modules for containers, iterators and functions over them.

use srpy_runtime::native::ModuleDef;

pub(crate) const MODULES: &[ModuleDef] = &[];
