//! `_imp`

mod frozen;
pub(crate) mod import;
pub(crate) mod timing;

use std::hash::{DefaultHasher, Hasher};
use std::sync::atomic::AtomicI32;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::object::native::ModuleDef;
use srpy_runtime::core::types::code::Code;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use crate::support::config::config;
use crate::support::library;
use crate::support::lock::RawReentrantLock;

/// The start of a cache file. One bit keeps it apart from CPython's, and its end shows a conversion of line ends.
pub const PYC_MAGIC_NUMBER: u32 = u32::from_le_bytes(*b"\0\x80\r\n") | srpy_compiler::serial::FORMAT & 0x7FFF;

#[derive(Object, Default)]
pub(crate) struct Imports {
    /// `importlib._bootstrap`, once it is set up.
    pub importlib: Field,
    /// `builtins.__import__` as it was at the start.
    pub original_import: Field,
    pub lock: Leaf<RawReentrantLock>,
    /// Above zero turns the optional frozen modules on, and below zero off.
    frozen_override: AtomicI32,
}

/// The platform, as Debian names it.
pub(crate) fn multiarch() -> String {
    env!("SRPY_TARGET").replace("-unknown", "")
}

pub(crate) fn native_module(vm: &Vm, name: &Str) -> Option<&'static ModuleDef> {
    vm.interpreter().native_modules.iter().find(|definition| *name == *definition.name)
}

/// The namespace of a module that exists once in an interpreter.
fn core_namespace(vm: &Vm, name: &Str) -> Option<Owned<Dict>> {
    match name.as_bytes() {
        b"sys" => Some(vm.interpreter().sys.clone()),
        b"builtins" => Some(vm.interpreter().builtins.clone()),
        _ => None,
    }
}

fn has_optional_frozen(vm: &mut Vm) -> bool {
    match vm.interpreter_state::<Imports>().frozen_override.load(Relaxed) {
        0 => !config(vm).no_frozen_modules,
        choice => choice > 0,
    }
}

fn find_frozen(vm: &mut Vm, name: Ref<'_, Str>) -> Option<frozen::Frozen> {
    frozen::find(&name, has_optional_frozen(vm))
}

pub(crate) fn not_frozen(vm: &mut Vm, name: Ref<'_, Str>) -> PyErr {
    match format!("No such frozen object named '{}'", *name).into_value() {
        Ok(message) => {
            PyErr::new(exc::ImportError::class(), &[message.view()]).with_slots(vm, &[message.view(), name.any()])
        }
        Err(error) => error,
    }
}

fn library_file(path: Ref<'_, Str>) -> Option<&'static library::File> {
    library::file(path.to_str().ok()?)
}

pub struct Imp;

/// The native half of importlib.
#[module(name = "_imp")]
impl Imp {
    #[init]
    fn add_settings(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let config = config(vm);
        module.add(vm, "check_hash_based_pycs", config.check_hash_based_pycs.as_deref().unwrap_or("default"))
    }

    #[constant]
    fn pyc_magic_number_token() -> u32 {
        PYC_MAGIC_NUMBER
    }

    /// Take the import lock. A thread that holds it may take it again.
    fn acquire_lock(vm: &mut Vm) -> PyResult<()> {
        vm.interpreter_state::<Imports>().lock.acquire(vm, None).map(drop)
    }

    /// Give the import lock up once.
    fn release_lock(vm: &mut Vm) -> PyResult<()> {
        let released = vm.interpreter_state::<Imports>().lock.release();
        if released { Ok(()) } else { Err(error!(RuntimeError, "not holding the import lock")) }
    }

    /// Return whether any thread holds the import lock.
    fn lock_held(vm: &mut Vm) -> bool {
        vm.interpreter_state::<Imports>().lock.is_locked()
    }

    /// Return 1 for a native module, -1 for one that cannot be made anew, and 0 for any other name.
    fn is_builtin(vm: &Vm, name: Ref<'_, Str>) -> i32 {
        if core_namespace(vm, &name).is_some() { -1 } else { native_module(vm, &name).is_some().into() }
    }

    /// Make the native module that a spec names.
    fn create_builtin(vm: &mut Vm, spec: ValueRef<'_>) -> PyResult<Option<Owned<Module>>> {
        let name = vm.get_attr(spec, name!("name"))?.downcast::<Str>();
        let name = name.map_err(|name| error!(TypeError, "name must be string, not {}", name.view().type_name()))?;
        if let Some(namespace) = core_namespace(vm, &name) {
            return Module::around(vm, Module::class(), namespace).map(Some);
        }
        native_module(vm, &name).map(|definition| Module::from_definition(vm, definition, Dict::new())).transpose()
    }

    /// Return 0: a native module is complete when it has been made.
    #[name = "exec_builtin"]
    #[name = "exec_dynamic"]
    fn exec_builtin(_module: ValueRef<'_>) -> i32 {
        0
    }

    /// Return the endings of the names of extension modules.
    fn extension_suffixes() -> Vec<String> {
        vec![format!(".cpython-314t-{}.so", multiarch()), ".so".into()]
    }

    /// Raise ImportError, since extension modules cannot be loaded.
    fn create_dynamic(vm: &mut Vm, spec: ValueRef<'_>, _file: Option<ValueRef<'_>>) -> PyResult {
        let (name, path) = (vm.get_attr(spec, name!("name"))?, vm.get_attr(spec, name!("origin"))?);
        if [&name, &path].iter().any(|text| text.view().downcast::<Str>().is_some_and(|it| it.as_bytes().contains(&0)))
        {
            return Err(error!(ValueError, "embedded null character"));
        }
        let message =
            format!("{} is a C extension module, which srpy cannot load", *vm.repr(name.view())?).into_value()?;
        let error = PyErr::new(exc::ImportError::class(), &[message.view()]);
        Err(error.with_slots(vm, &[message.view(), name.view(), path.view()]))
    }

    /// Return whether a module is frozen.
    fn is_frozen(vm: &mut Vm, name: Ref<'_, Str>) -> bool {
        find_frozen(vm, name).is_some()
    }

    /// Return whether a frozen module is a package.
    fn is_frozen_package(vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<bool> {
        Ok(find_frozen(vm, name).ok_or_else(|| not_frozen(vm, name))?.is_package)
    }

    /// Return (None, is_package, original_name) for a frozen module, or None.
    fn find_frozen(
        vm: &mut Vm,
        name: Ref<'_, Str>,
        #[keyword] _withdata: Option<bool>,
    ) -> Option<((), bool, &'static str)> {
        find_frozen(vm, name).map(|frozen| ((), frozen.is_package, frozen.original_name))
    }

    /// Return the code of a frozen module, or that which is marshalled in data.
    fn get_frozen_object(
        vm: &mut Vm,
        name: Ref<'_, Str>,
        #[or_none] data: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Code>> {
        let Some(data) = data else { return find_frozen(vm, name).ok_or_else(|| not_frozen(vm, name))?.code(vm) };
        let loads = vm.import_attr("marshal", name!("loads"))?;
        let code = vm.call(loads.view(), &[data]).catch::<exc::OrdinaryException>(vm)?;
        code.and_then(|code| code.downcast().ok())
            .ok_or_else(|| error!(ImportError, "Frozen object named '{}' is invalid", *name))
    }

    /// Run a frozen module and return it, or return None.
    fn init_frozen(vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<Option<Owned<Module>>> {
        find_frozen(vm, name).map(|_| import::run_frozen(vm, name)).transpose()
    }

    /// Return the names of the frozen modules.
    fn _frozen_module_names(vm: &mut Vm) -> Vec<&'static str> {
        frozen::names(has_optional_frozen(vm)).collect()
    }

    /// Turn the optional frozen modules on (1), off (-1), or back to what the command chose (0).
    fn _override_frozen_modules_for_tests(vm: &mut Vm, choice: i32) {
        vm.interpreter_state::<Imports>().frozen_override.store(choice, Relaxed);
    }

    /// Change the file name of some code, and of the code nested in it.
    fn _fix_co_filename(code: Ref<'_, Code>, path: Ref<'_, Str>) -> PyResult<()> {
        code.set_filename(&path)
    }

    /// Return the eight bytes by which a hash-based cache file knows its source.
    fn source_hash(#[named] key: i64, #[named] source: BytesLike<'_>) -> PyResult<Owned<Bytes>> {
        let mut hasher = DefaultHasher::new();
        hasher.write_i64(key);
        hasher.write(&source);
        Bytes::new(&hasher.finish().to_le_bytes())
    }

    /// Return the names in a folder of the embedded library. There are none if it is no folder.
    fn _library_list(path: Ref<'_, Str>) -> Vec<&'static str> {
        path.to_str().map(library::list).unwrap_or_default()
    }

    /// Return whether the embedded library has a file.
    fn _library_has(path: Ref<'_, Str>) -> bool {
        library_file(path).is_some()
    }

    /// Return the contents of a file of the embedded library, or None.
    fn _library_read(path: Ref<'_, Str>) -> Option<PyResult<Owned<Bytes>>> {
        library_file(path).map(|file| Bytes::new(file.contents()))
    }

    /// Return the code of a module of the embedded library, or None.
    fn _library_code(vm: &mut Vm, path: Ref<'_, Str>, filename: Ref<'_, Str>) -> Option<PyResult<Owned<Code>>> {
        library_file(path).map(|file| file.code(vm, filename))
    }
}
