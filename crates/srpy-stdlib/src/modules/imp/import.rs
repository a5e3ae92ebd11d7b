//! Importing. It answers for modules that are loaded, and leaves the others to `importlib`.

use srpy_runtime::core::types::frame::Traceback;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use super::{Imports, frozen, timing};
use crate::modules::imp;
use crate::support::config::config;

pub(crate) fn import(
    vm: &mut Vm,
    name: Ref<'_, Str>,
    globals: Option<ValueRef<'_>>,
    from_list: ValueRef<'_>,
    level: usize,
) -> PyResult {
    let full_name = match level {
        0 if name.is_empty() => return Err(error!(ValueError, "Empty module name")),
        0 => name.own(),
        _ => resolve(vm, &name, globals, level)?,
    };
    if vm.limit_guard.is_some() {
        check_allowed(vm, &full_name)?;
    }
    let module = load(vm, full_name.view())?;
    if vm.is_true(from_list)? {
        if vm.find_attr(module.view(), name!("__path__"))?.is_none() || has_all(vm, module.view(), from_list) {
            return Ok(module);
        }
        return call_importlib(vm, name!("_handle_fromlist"), &[module.view(), from_list]);
    }
    let Some(dot) = name.as_bytes().iter().position(|&byte| byte == b'.') else { return Ok(module) };
    let full_name = full_name.as_bytes();
    let first = Str::from_encoded(&full_name[..full_name.len() - (name.as_bytes().len() - dot)])?;
    if level == 0 {
        return load(vm, first.view());
    }
    let found = vm.interpreter().modules.get_str(vm, first.view()).map(Ref::own);
    found.ok_or_else(|| error!(KeyError, "'{}' not in sys.modules as expected", *first))
}

/// The host's list binds the program's own code. The library imports what it needs.
#[cold]
fn check_allowed(vm: &mut Vm, name: &Str) -> PyResult<()> {
    let is_allowed = vm.limit_guard.as_mut().is_none_or(|limit_guard| limit_guard.allows_import(name.as_bytes()));
    let config = config(vm);
    if is_allowed || vm.current_code().is_none_or(|code| config.is_library_file(&code.filename)) {
        return Ok(());
    }
    Err(error!(ImportError, "the host does not allow importing '{name}'"))
}

/// Whether no name in `from_list` can need a submodule to be loaded.
fn has_all(vm: &Vm, module: ValueRef<'_>, from_list: ValueRef<'_>) -> bool {
    let (Some(module), Some(names)) = (module.downcast::<Module>(), from_list.downcast::<Tuple>()) else {
        return false;
    };
    names.iter().all(|name| name.downcast().is_some_and(|name| module.namespace.get_str(vm, name).is_some()))
}

fn load(vm: &mut Vm, name: Ref<'_, Str>) -> PyResult {
    let modules = vm.interpreter().modules.clone();
    if let Some(module) = modules.get_str(vm, name).filter(|module| !module.is_none()).map(Ref::own) {
        if !vm.is_being_imported(module.view())? {
            timing::note_cached(&name);
            return Ok(module);
        }
        let importlib = importlib(vm)?;
        vm.call_method(importlib.view(), name!("_lock_unlock_module"), &[name.any()])?;
        // The thread that we waited for may have failed, or have put another object in the module's place.
        if let Some(module) = modules.get_str(vm, name).filter(|module| !module.is_none()) {
            return Ok(module.own());
        }
    }
    if vm.interpreter_state::<Imports>().importlib.get(vm).is_none()
        && let Some(definition) = imp::native_module(vm, &name)
    {
        let module = Module::from_definition(vm, definition, Dict::new())?.into_any();
        modules.set_str(vm, name, module.clone())?;
        return Ok(module);
    }
    let [path, finders, hooks] =
        [name!("path"), name!("meta_path"), name!("path_hooks")].map(|name| vm.sys_attr(name).unwrap_or_else(none));
    vm.audit("import", &[name.any(), Ref::none(), path.view(), finders.view(), hooks.view()])?;
    timing::timed(&name, || call_importlib(vm, name!("_find_and_load"), &[name.any()]))
}

/// Calls a function of `importlib` whose last parameter is the function to import other modules with.
fn call_importlib(vm: &mut Vm, function: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyResult {
    let importlib = importlib(vm)?;
    let import = vm.interpreter_state::<Imports>().original_import.load(vm).unwrap_or_else(none);
    vm.call_method(importlib.view(), function, &[args, &[import.view()]].concat())
}

/// `importlib._bootstrap`. It is set up by the first import that needs it, so an interpreter starts without.
pub(crate) fn importlib(vm: &mut Vm) -> PyResult {
    let imports = vm.interpreter_state::<Imports>();
    if let Some(importlib) = imports.importlib.load(vm) {
        return Ok(importlib);
    }
    imports.lock.acquire(vm, None)?;
    let importlib = imports.importlib.load(vm).map_or_else(|| install(vm, &imports), Ok);
    imports.lock.release();
    importlib
}

fn install(vm: &mut Vm, imports: &Imports) -> PyResult {
    let (sys, imp) = (vm.import("sys")?, vm.import("_imp")?);
    let importlib = run_frozen(vm, name!("_frozen_importlib"))?.into_any();
    vm.call_method(importlib.view(), name!("_install"), &[sys.view(), imp.view()])?;
    imports.importlib.set(vm, importlib.clone());
    vm.call_method(importlib.view(), name!("_install_external_importers"), &[])?;
    let importer = vm.import("_srpy_importer")?;
    vm.call_method(importer.view(), name!("install"), &[])?;
    Ok(importlib)
}

/// Makes and runs a frozen module without `importlib`.
pub(crate) fn run_frozen(vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<Owned<Module>> {
    let frozen = frozen::find(&name, true).ok_or_else(|| imp::not_frozen(vm, name))?;
    let module = add_module(vm, name)?;
    module.add(vm, "__origname__", frozen.original_name)?;
    if frozen.is_package {
        module.add(vm, "__path__", List::default().into_object())?;
    }
    let code = frozen.code(vm)?;
    vm.run_code(code.view(), module.namespace.clone(), None)?;
    Ok(module)
}

/// Puts an empty module in `sys.modules`.
pub(crate) fn add_module(vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<Owned<Module>> {
    let module = Module::around(vm, Module::class(), Dict::new())?;
    module.add(vm, "__name__", name)?;
    for attribute in ["__doc__", "__package__", "__loader__", "__spec__"] {
        module.add(vm, attribute, ())?;
    }
    vm.interpreter().modules.set_str(vm, name, module.clone().into_any())?;
    Ok(module)
}

/// The full name for a relative import.
fn resolve(vm: &mut Vm, name: &Str, globals: Option<ValueRef<'_>>, level: usize) -> PyResult<Owned<Str>> {
    let globals = globals.ok_or_else(|| error!(KeyError, "'__name__' not in globals"))?;
    let globals = globals.downcast::<Dict>().ok_or_else(|| error!(TypeError, "globals must be a dict"))?;
    let package = package_of(vm, globals.payload())?;
    if package.is_empty() {
        return Err(error!(ImportError, "attempted relative import with no known parent package"));
    }
    let base = (1..level).try_fold(package.as_bytes(), |base, _| parent_of(base));
    let base = base.ok_or_else(|| error!(ImportError, "attempted relative import beyond top-level package"))?;
    Str::from_encoded(&[base, if name.is_empty() { b"" } else { b"." }, name.as_bytes()].concat())
}

fn parent_of(name: &[u8]) -> Option<&[u8]> {
    name.iter().rposition(|&byte| byte == b'.').map(|dot| &name[..dot])
}

fn package_of(vm: &mut Vm, globals: &Dict) -> PyResult<Owned<Str>> {
    let [package, spec] = [name!("__package__"), name!("__spec__")]
        .map(|name| globals.get_str(vm, name).filter(|value| !value.is_none()).map(Ref::own));
    let text = |value: Value, what| value.downcast::<Str>().map_err(|_| error!(TypeError, "{what} must be a string"));
    match (package, spec) {
        (Some(package), spec) => {
            let package = text(package, "package")?;
            if let Some(spec) = spec {
                let parent = vm.get_attr(spec.view(), name!("parent"))?;
                if !vm.equals(package.any(), parent.view())? {
                    vm.warn(exc::DeprecationWarning::class(), "__package__ != __spec__.parent")?;
                }
            }
            Ok(package)
        }
        (None, Some(spec)) => text(vm.get_attr(spec.view(), name!("parent"))?, "__spec__.parent"),
        (None, None) => {
            vm.warn(
                exc::ImportWarning::class(),
                "can't resolve package from __spec__ or __package__, falling back on __name__ and __path__",
            )?;
            let name = globals.get_str(vm, name!("__name__")).map(Ref::own);
            let name = text(name.ok_or_else(|| error!(KeyError, "'__name__' not in globals"))?, "__name__")?;
            match globals.get_str(vm, name!("__path__")) {
                Some(_) => Ok(name),
                None => Str::from_encoded(parent_of(name.as_bytes()).unwrap_or_default()),
            }
        }
    }
}

/// Takes `importlib`'s frames out of a traceback: all of them for an `ImportError`, and otherwise each run of them
/// that only led on to the program's code.
#[cold]
pub(crate) fn hide_machinery(vm: &mut Vm, error: &PyErr) {
    if config(vm).verbose > 0 {
        return;
    }
    let is_machinery = |entry: &Traceback| {
        let filename = entry.frame.code.filename.as_bytes();
        filename.starts_with(b"<frozen importlib._bootstrap") || filename == b"<frozen _srpy_importer>"
    };
    let hides_all = error.is::<exc::ImportError>(vm);
    let entries: Vec<_> = std::iter::successors(error.0.traceback.load(vm), |entry| entry.next.load(vm)).collect();
    let mut link = &error.0.traceback;
    for run in entries.chunk_by(|outer, inner| is_machinery(outer) && is_machinery(inner)) {
        let handover = run.iter().rposition(|entry| &*entry.frame.code.compiled.name == "_call_with_frames_removed");
        let hidden = match handover {
            _ if !is_machinery(&run[0]) => 0,
            _ if hides_all => run.len(),
            handover => handover.map_or(0, |position| position + 1),
        };
        for entry in &run[hidden..] {
            link.set(vm, entry.clone());
            link = &entry.next;
        }
    }
    link.set(vm, None);
}
