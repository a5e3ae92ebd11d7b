//! The token of a thread that is inside an interpreter.

use std::cell::RefCell;

use srpy_compiler::Mode;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use crate::{Bound, Error, Result};

/// Proof that this thread is inside an interpreter. There is no lock behind it.
#[derive(Clone, Copy)]
pub struct Python<'py>(&'py RefCell<&'py mut Vm>);

impl<'py> Python<'py> {
    pub(super) fn lend<R>(vm: &mut Vm, work: impl for<'a> FnOnce(Python<'a>) -> R) -> R {
        work(Python(&RefCell::new(vm)))
    }

    /// `work` runs no code of the host, except in callbacks, which get a token of their own.
    pub(super) fn with<R>(self, work: impl FnOnce(&mut Vm) -> PyResult<R>) -> Result<R> {
        let vm = &mut **self.0.borrow_mut();
        vm.check_interrupts().and_then(|()| work(vm)).map_err(|error| Error::from_python(vm, error))
    }

    pub(super) fn make(self, work: impl FnOnce(&mut Vm) -> PyResult) -> Result<Bound<'py>> {
        self.with(work).map(|value| self.adopt(value))
    }

    pub(super) fn adopt(self, value: Value) -> Bound<'py> {
        Bound { py: self, value }
    }

    /// Runs statements in `__main__`.
    pub fn run(self, source: &str) -> Result<()> {
        self.main()?.execute(source, "<string>", Mode::Exec).map(drop)
    }

    /// Evaluates an expression in `__main__`.
    pub fn eval(self, expression: &str) -> Result<Bound<'py>> {
        self.main()?.execute(expression.trim_start_matches([' ', '\t']), "<string>", Mode::Eval)
    }

    /// The module `__main__`. Its attributes are the variables of [`Python::run`] and [`Python::eval`].
    pub fn main(self) -> Result<Bound<'py>> {
        self.import("__main__")
    }

    /// The module with this full name. The host may import what the program may not.
    pub fn import(self, name: &str) -> Result<Bound<'py>> {
        self.make(|vm| vm.import(name))
    }

    /// Makes an empty module that the program can import. It replaces any other with this name.
    pub fn new_module(self, name: &str) -> Result<Bound<'py>> {
        self.make(|vm| {
            let text = Str::new(name)?;
            let module = vm.call(Module::class().any(), &[text.any()])?;
            vm.interpreter().modules.set_str(vm, text.view(), module.clone())?;
            if let Some(allowed) = vm.limit_guard.as_ref().and_then(|limit_guard| limit_guard.limits.imports.as_ref()) {
                allowed.write().push(name.into());
            }
            Ok(module)
        })
    }

    /// [`Python::new_module`], in which `source` is run. Tracebacks call its file `filename`.
    pub fn module_from_source(self, name: &str, filename: &str, source: &str) -> Result<Bound<'py>> {
        let module = self.new_module(name)?;
        module.execute(source, filename, Mode::Exec).map(|_| module)
    }

    /// `None`
    pub fn none(self) -> Bound<'py> {
        self.adopt(none())
    }

    /// Runs `work` outside the interpreter, so that no other thread waits for this one.
    pub fn detach<R: Send>(self, work: impl FnOnce() -> R + Send) -> R {
        self.0.borrow_mut().blocking(work)
    }
}

impl<'py> Bound<'py> {
    /// Runs source in this module.
    fn execute(&self, source: &str, filename: &str, mode: Mode) -> Result<Bound<'py>> {
        self.py.make(|vm| {
            let module = self.value.view().downcast::<Module>();
            let namespace =
                &module.ok_or_else(|| error!(TypeError, "code can only run in a module"))?.payload().namespace;
            let code = vm.compile(source, Str::new(filename)?.view(), mode)?;
            vm.run_code(code.view(), namespace.clone(), None)
        })
    }
}
