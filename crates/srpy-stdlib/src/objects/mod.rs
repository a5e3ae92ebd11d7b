//! The modules that support the object model.

mod abc;
mod asynchronous;
mod types;
mod warnings;
mod weakref;

use srpy_runtime::native::ModuleDef;

pub(crate) const MODULES: &[ModuleDef] =
    &[abc::Abc::MODULE, types::Types::MODULE, warnings::Warnings::MODULE, weakref::WeakRefs::MODULE];
