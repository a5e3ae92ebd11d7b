//! Reaching the library from Rust.

use crate::prelude::*;

impl Vm {
    /// The module with this full name, imported if it must be.
    pub fn import(&mut self, name: &str) -> PyResult {
        let (interpreter, name) = (self.interpreter(), Str::new(name)?);
        let import = interpreter.builtins.get_str(self, name!("__import__")).map(Ref::own);
        let import = import.ok_or_else(|| error!(ImportError, "__import__ not found"))?;
        self.call(import.view(), &[name.any()])?;
        self.get_item(interpreter.modules.any(), name.any())
    }

    /// `from module import name`
    pub fn import_attr(&mut self, module: &str, name: Ref<'_, Str>) -> PyResult {
        let module = self.import(module)?;
        self.get_attr(module.view(), name)
    }

    /// `warnings.warn(message, category)`, blamed on the innermost Python frame.
    pub fn warn(&mut self, category: Ref<'_, Type>, message: &str) -> PyResult<()> {
        let warn = self.import_attr("warnings", name!("warn"))?;
        self.call(warn.view(), &[Str::new(message)?.any(), category.any()]).map(drop)
    }
}
