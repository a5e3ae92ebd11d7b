//! Objects that a pickle gives by name: importing, the names of Python 2, and the registries of `copyreg`.

use srpy_runtime::prelude::*;

use super::unpickling_error;

/// Each thread finds these once, so that pickling takes no lock of the interpreter's.
#[derive(Object, Default)]
struct Found([Field<Dict>; 8]);

#[derive(Clone, Copy)]
pub enum Registry {
    Reducers,
    ExtensionCodes,
    ExtensionNames,
    ExtensionObjects,
    NamesFromPython2,
    ModulesFromPython2,
    NamesToPython2,
    ModulesToPython2,
}

impl Registry {
    pub fn dict(self, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        let found = vm.thread_state::<Found>();
        if let Some(dict) = found.0[self as usize].load(vm) {
            return Ok(dict);
        }
        let (module, name) = match self {
            Registry::Reducers => ("copyreg", "dispatch_table"),
            Registry::ExtensionCodes => ("copyreg", "_extension_registry"),
            Registry::ExtensionNames => ("copyreg", "_inverted_registry"),
            Registry::ExtensionObjects => ("copyreg", "_extension_cache"),
            Registry::NamesFromPython2 => ("_compat_pickle", "NAME_MAPPING"),
            Registry::ModulesFromPython2 => ("_compat_pickle", "IMPORT_MAPPING"),
            Registry::NamesToPython2 => ("_compat_pickle", "REVERSE_NAME_MAPPING"),
            Registry::ModulesToPython2 => ("_compat_pickle", "REVERSE_IMPORT_MAPPING"),
        };
        let dict = vm.import_attr(module, Str::intern_text(name))?.downcast::<Dict>();
        let dict = dict.map_err(|other| {
            error!(RuntimeError, "{module}.{name} should be a dict, not {}", other.view().type_name())
        })?;
        Ok(found.0[self as usize].get_or_set(vm, dict))
    }

    pub fn get(self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<Option<Value>> {
        self.dict(vm)?.get(vm, key)
    }
}

/// The two strings in a tuple.
pub fn as_pair(pair: ValueRef<'_>) -> Option<[Ref<'_, Str>; 2]> {
    let &[module, name] = pair.downcast::<Tuple>()?.payload().as_slice() else { return None };
    Some([module.downcast()?, name.downcast()?])
}

/// A module and a name in it as the other Python has them, by one registry of names and one of modules.
pub fn translate(vm: &mut Vm, [names, modules]: [Registry; 2], global: [ValueRef<'_>; 2]) -> PyResult<[Value; 2]> {
    if let Some(pair) = names.get(vm, Tuple::from_slice(&global)?.any())? {
        let pair =
            as_pair(pair.view()).ok_or_else(|| error!(RuntimeError, "_compat_pickle maps a name to no pair of str"))?;
        return Ok(pair.map(|part| part.any().own()));
    }
    Ok([modules.get(vm, global[0])?.unwrap_or_else(|| global[0].own()), global[1].own()])
}

/// Imports as the program itself would, so a host's limits on imports hold.
pub fn import(vm: &mut Vm, name: ValueRef<'_>) -> PyResult {
    let interpreter = vm.interpreter();
    if vm.limit_guard.is_none()
        && let Some(name) = name.downcast::<Str>()
        && let Some(module) = interpreter.modules.get_str(vm, name).map(Ref::own)
        && !module.view().is_none()
        && !vm.is_being_imported(module.view())?
    {
        return Ok(module);
    }
    let import = interpreter.builtins.get_str(vm, name!("__import__")).map(Ref::own);
    let import = import.ok_or_else(|| error!(ImportError, "__import__ not found"))?;
    vm.call(import.view(), &[name, Ref::none(), Ref::none(), Tuple::empty().any(), int(0).view()])?;
    vm.get_item(interpreter.modules.any(), name)
}

/// The parts of a qualified name.
pub fn parts(name: &Str) -> impl Iterator<Item = &[u8]> + Clone {
    name.as_bytes().split(|&byte| byte == b'.')
}

/// `root.a.b` for the name `a.b`.
pub fn resolve(vm: &mut Vm, root: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult {
    if !name.as_bytes().contains(&b'.') {
        return vm.get_attr(root, name);
    }
    parts(&name).try_fold(root.own(), |holder, part| vm.get_attr(holder.view(), Str::from_encoded(part)?.view()))
}

/// `Unpickler.find_class`
pub fn find_class(vm: &mut Vm, global: [ValueRef<'_>; 2], protocol: u8, fix_imports: bool) -> PyResult {
    vm.audit("pickle.find_class", &global)?;
    let [module_name, name] = if protocol < 3 && fix_imports {
        translate(vm, [Registry::NamesFromPython2, Registry::ModulesFromPython2], global)?
    } else {
        global.map(Ref::own)
    };
    let module = import(vm, module_name.view())?;
    let name = srpy_runtime::core::types::object::AttributeName::of(name.view())?.0;
    if protocol < 4 {
        return vm.get_attr(module.view(), name);
    }
    match resolve(vm, module.view(), name) {
        Err(error) if name.as_bytes().contains(&b'.') && error.is::<exc::AttributeError>(vm) => {
            let (path, module) = (vm.repr(name.any())?, vm.repr(module_name.view())?);
            Err(in_context(vm, error!(AttributeError, "Can't resolve path {} on module {}", *path, *module), error))
        }
        found => found,
    }
}

/// `error`, as if it had been raised while `context` was being handled.
pub fn in_context(thread: &mut Thread, error: PyErr, context: PyErr) -> PyErr {
    error.0.context.set(thread, context.0);
    error
}

/// The object with a code of `copyreg.add_extension`.
pub fn find_extension(vm: &mut Vm, code: i64, find: impl FnOnce(&mut Vm, [ValueRef<'_>; 2]) -> PyResult) -> PyResult {
    if code <= 0 {
        return Err(unpickling_error("EXT specifies code <= 0"));
    }
    let key = int(code);
    if let Some(object) = Registry::ExtensionObjects.get(vm, key.view())? {
        return Ok(object);
    }
    let pair = Registry::ExtensionNames.get(vm, key.view())?;
    let pair = pair.ok_or_else(|| error!(ValueError, "unregistered extension code {code}"))?;
    let global = as_pair(pair.view())
        .ok_or_else(|| error!(ValueError, "_inverted_registry[{code}] isn't a 2-tuple of strings"))?;
    let object = find(vm, global.map(Ref::any))?;
    Registry::ExtensionObjects.dict(vm)?.set(vm, key.view(), object.clone()).map(|()| object)
}
