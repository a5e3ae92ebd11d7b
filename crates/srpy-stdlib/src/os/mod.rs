//! The modules over the operating system.

use srpy_runtime::native::ModuleDef;

pub(crate) const MODULES: &[ModuleDef] = &[];
