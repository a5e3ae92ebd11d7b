//! Shared libraries and their symbols.

use std::ffi::CString;

use srpy_runtime::prelude::*;

use super::{Ctypes, to_address};
use crate::ffi::loader;
use crate::support::path_args::c_string;

fn loader_error(vm: &mut Vm, class: Ref<'_, Type>, message: &[u8]) -> PyErr {
    Str::fs_decode(message).map_or_else(|error| error, |message| vm.raise(class, &[message.any()]))
}

/// `noun` is what the symbol is called in an error of `class`.
fn find(vm: &mut Vm, handle: usize, name: &[u8], class: Ref<'_, Type>, noun: &str) -> PyResult<usize> {
    let name = CString::new(name).map_err(|_| error!(ValueError, "embedded null character"))?;
    // The loader's lock may be held by a thread whose initializer waits for Python.
    vm.detach(|| loader::find(handle, &name)).map_err(|message| match message.is_empty() {
        true => loader_error(vm, class, format!("{noun} '{}' not found", name.to_string_lossy()).as_bytes()),
        false => loader_error(vm, class, &message),
    })
}

/// The address of a symbol in a `CDLL`.
pub(super) fn find_in(
    vm: &mut Vm,
    dll: ValueRef<'_>,
    name: ValueRef<'_>,
    class: Ref<'_, Type>,
    noun: &str,
) -> PyResult<usize> {
    let text = match (name.downcast::<Str>(), name.downcast::<Bytes>()) {
        (Some(text), _) => text.payload().to_str()?.as_bytes(),
        (_, Some(bytes)) => bytes.payload().as_bytes(),
        _ => return Err(error!(TypeError, "function name must be string, bytes object or integer")),
    };
    vm.audit("ctypes.dlsym", &[dll, name])?;
    let handle = to_address(vm.get_attr(dll, name!("_handle"))?.view());
    let handle =
        handle.ok_or_else(|| error!(TypeError, "the _handle attribute of the second argument must be an integer"))?;
    find(vm, handle, text, class, noun)
}

#[functions(LIBRARIES)]
impl Ctypes {
    /// Load a shared library, or for None the program itself, and return its handle.
    fn dlopen(vm: &mut Vm, name: ValueRef<'_>, #[default(libc::RTLD_LOCAL)] mode: i32) -> PyResult<usize> {
        let path = (!name.is_none()).then(|| c_string(vm, name)).transpose()?;
        vm.audit("ctypes.dlopen", &[name])?;
        let handle = vm.blocking(|| loader::open(path.as_deref(), mode));
        handle.map_err(|message| loader_error(vm, exc::OSError::class(), &message))
    }

    /// Unload a shared library.
    fn dlclose(vm: &mut Vm, handle: usize) -> PyResult<()> {
        vm.blocking(|| loader::close(handle)).map_err(|message| loader_error(vm, exc::OSError::class(), &message))
    }

    /// Return the address of a symbol in a shared library.
    fn dlsym(vm: &mut Vm, handle: usize, name: Ref<'_, Str>) -> PyResult<usize> {
        vm.audit("ctypes.dlsym/handle", &[handle.into_value()?.view(), name.any()])?;
        find(vm, handle, name.to_str()?.as_bytes(), exc::OSError::class(), "symbol")
    }

    /// Return the paths of the loaded shared libraries.
    fn dllist(vm: &mut Vm) -> Vec<PyResult<Owned<Str>>> {
        vm.blocking(loader::loaded).iter().map(|path| Str::fs_decode(path)).collect()
    }
}
