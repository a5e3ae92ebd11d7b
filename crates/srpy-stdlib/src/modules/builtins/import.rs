//! `__import__`

use srpy_runtime::prelude::*;

use super::Builtins;
use crate::modules::imp::import::{hide_machinery, import};

#[functions(IMPORT)]
impl Builtins {
    /// Import a module, as the import statement does.
    ///
    /// A level above zero counts packages upwards from the module whose globals are given. Without a fromlist, the
    /// result is the package at the start of the name. Programs should prefer importlib.import_module().
    fn __import__(
        vm: &mut Vm,
        #[named] name: ValueRef<'_>,
        #[named] globals: Option<ValueRef<'_>>,
        #[named] _locals: Option<ValueRef<'_>>,
        #[named] fromlist: Option<ValueRef<'_>>,
        #[named]
        #[default(0)]
        level: i32,
    ) -> PyResult {
        let name = name.downcast().ok_or_else(|| error!(TypeError, "module name must be a string"))?;
        let level = usize::try_from(level).map_err(|_| error!(ValueError, "level must be >= 0"))?;
        import(vm, name, globals, fromlist.unwrap_or(Ref::none()), level).inspect_err(|error| hide_machinery(vm, error))
    }
}
