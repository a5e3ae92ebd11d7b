//! The modules that support the object model.

use srpy_runtime::native::ModuleDef;

pub(crate) const MODULES: &[ModuleDef] = &[];
