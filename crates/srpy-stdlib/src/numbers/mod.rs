//! The modules for numbers and binary data.

use srpy_runtime::native::ModuleDef;

pub(crate) const MODULES: &[ModuleDef] = &[];
