//! References to Python objects.

use std::fmt;

use srpy_runtime::core::protocol::UnpackedArgs;
use srpy_runtime::core::state::interpreter_state::InterpreterState;
use srpy_runtime::prelude::*;
use stackref::Handle;

use crate::{Arguments, FromPy, IntoPy, Python, Result};

/// A Python object, for as long as this thread is inside its interpreter.
#[derive(Clone)]
pub struct Bound<'py> {
    pub(super) py: Python<'py>,
    pub(super) value: Value,
}

/// A Python object that any thread may keep. It keeps alive all that it reaches, and a cycle through one leaks.
#[derive(Clone)]
pub struct Py {
    value: Handle,
    home: Handle<InterpreterState>,
}

impl Py {
    pub(super) fn new(vm: &mut Vm, value: Value) -> Py {
        let home = vm.interpreter();
        Py { value: Handle::new(vm, value), home: Handle::new(vm, home) }
    }

    pub(super) fn value_in(&self, vm: &Vm) -> Option<Value> {
        self.home.view().is(vm.interpreter().view()).then(|| self.value.view().own())
    }

    /// The object, for use. It is an error if it belongs to another interpreter.
    pub fn bind<'py>(&self, py: Python<'py>) -> Result<Bound<'py>> {
        py.make(|vm| self.value_in(vm).ok_or_else(|| error!(RuntimeError, "the object belongs to another interpreter")))
    }
}

impl<'py> Bound<'py> {
    /// The token that it came from.
    pub fn py(&self) -> Python<'py> {
        self.py
    }

    /// A reference that outlives the call of [`Interpreter::attach`](crate::Interpreter::attach).
    pub fn unbind(self) -> Result<Py> {
        self.py.with(|vm| Ok(Py::new(vm, self.value)))
    }

    /// Its value in Rust.
    pub fn extract<T: FromPy<'py>>(&self) -> Result<T> {
        T::from_py(self)
    }

    /// `self is None`
    pub fn is_none(&self) -> bool {
        self.value.view().is_none()
    }

    /// `bool(self)`
    pub fn is_truthy(&self) -> Result<bool> {
        self.py.with(|vm| vm.is_true(self.value.view()))
    }

    /// `repr(self)`
    pub fn repr(&self) -> Result<String> {
        self.py.with(|vm| Ok(vm.repr(self.value.view())?.to_string()))
    }

    /// `str(self)`
    pub fn str(&self) -> Result<String> {
        self.py.with(|vm| Ok(vm.str(self.value.view())?.to_string()))
    }

    /// `self.name`
    pub fn getattr(&self, name: &str) -> Result<Bound<'py>> {
        self.py.make(|vm| vm.get_attr(self.value.view(), attribute_name(name)?.view()))
    }

    /// `self.name = value`
    pub fn setattr(&self, name: &str, value: impl IntoPy<'py>) -> Result<()> {
        let value = value.into_py(self.py)?.value;
        self.py.with(|vm| vm.set_attr(self.value.view(), attribute_name(name)?.view(), value.view()))
    }

    /// `self[key]`
    pub fn get_item(&self, key: impl IntoPy<'py>) -> Result<Bound<'py>> {
        let key = key.into_py(self.py)?.value;
        self.py.make(|vm| vm.get_item(self.value.view(), key.view()))
    }

    /// `self[key] = value`
    pub fn set_item(&self, key: impl IntoPy<'py>, value: impl IntoPy<'py>) -> Result<()> {
        let (key, value) = (key.into_py(self.py)?.value, value.into_py(self.py)?.value);
        self.py.with(|vm| vm.set_item(self.value.view(), key.view(), value.view()))
    }

    /// `iter(self)`
    pub fn try_iter(&self) -> Result<impl Iterator<Item = Result<Bound<'py>>> + use<'py>> {
        let (py, iterator) = (self.py, self.py.with(|vm| vm.iter(self.value.view()))?);
        Ok(std::iter::from_fn(move || {
            Some(py.with(|vm| vm.next(iterator.view())).transpose()?.map(|item| py.adopt(item)))
        }))
    }

    /// `self(*arguments)`, where the arguments are a Rust tuple.
    pub fn call(&self, arguments: impl Arguments<'py>) -> Result<Bound<'py>> {
        self.call_with_keywords(arguments, &[])
    }

    /// `self(*arguments, **keywords)`
    pub fn call_with_keywords(
        &self,
        arguments: impl Arguments<'py>,
        keywords: &[(&str, Bound<'py>)],
    ) -> Result<Bound<'py>> {
        let positional = arguments.into_objects(self.py)?.into_iter().map(|argument| argument.value).collect();
        self.py.make(|vm| {
            let named = Dict::new();
            for (name, argument) in keywords {
                named.set_str(vm, attribute_name(name)?.view(), argument.value.clone())?;
            }
            let unpacked = UnpackedArgs::new(vm, positional, Some(&named))?;
            vm.call_with(self.value.view(), unpacked.args())
        })
    }

    /// `self.name(*arguments)`
    pub fn call_method(&self, name: &str, arguments: impl Arguments<'py>) -> Result<Bound<'py>> {
        self.getattr(name)?.call(arguments)
    }
}

/// Only the interned form of a name finds the caches.
fn attribute_name(name: &str) -> PyResult<Owned<Str>> {
    let name = Str::new(name)?;
    Ok(Str::interned(name.view()).map_or(name, Ref::own))
}

impl fmt::Debug for Bound<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.repr().unwrap_or_else(|_| format!("<{} object>", self.value.view().type_name())))
    }
}

impl fmt::Debug for Py {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Py").finish_non_exhaustive()
    }
}
