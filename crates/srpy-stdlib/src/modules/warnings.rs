//! `_warnings`

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::protocol::{Blame, WarningSettings};
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

pub struct Warnings;

/// What `field` holds. The first time, that is a new instance of a class of another module.
fn made_once(vm: &mut Vm, field: &Field, module: &str, class: Ref<'_, Str>, args: &[ValueRef<'_>]) -> PyResult {
    if let Some(known) = field.load(vm) {
        return Ok(known);
    }
    let made = vm.import_attr(module, class).and_then(|class| vm.call(class.view(), args))?;
    Ok(field.get_or_set(vm, made))
}

fn use_lock(vm: &mut Vm, method: Ref<'_, Str>) -> PyResult<()> {
    let settings = vm.interpreter_state::<WarningSettings>();
    let lock = made_once(vm, &settings.lock, "_thread", name!("RLock"), &[])?;
    vm.call_method(lock.view(), method, &[]).map(drop)
}

/// Gives `linecache` the source of a module whose file is not on disk, so that the warning can show its line.
fn load_source(vm: &mut Vm, globals: ValueRef<'_>, filename: Ref<'_, Str>) -> PyResult<()> {
    let Some(namespace) = globals.downcast::<Dict>() else {
        return Err(error!(TypeError, "module_globals must be a dict, not '{}'", globals.type_name()));
    };
    // This complains of a module whose `__loader__` and `__spec__` disagree.
    let find_loader = vm.import_attr("_frozen_importlib_external", name!("_bless_my_loader"))?;
    let loader = vm.call(find_loader.view(), &[globals])?;
    let spec = namespace.get_str(vm, name!("__spec__")).map_or_else(none, Ref::own);
    let name =
        vm.find_attr(spec.view(), name!("name"))?.or_else(|| namespace.get_str(vm, name!("__name__")).map(Ref::own));
    let is_on_disk =
        filename.fs_encode().is_ok_and(|path| vm.blocking(|| Path::new(OsStr::from_bytes(&path)).exists()));
    let get_source = vm.find_attr(loader.view(), name!("get_source"))?.filter(|_| !is_on_disk);
    let (Some(get_source), Some(name)) = (get_source, name) else { return Ok(()) };
    let source = vm.call(get_source.view(), &[name.view()]).catch::<exc::ImportError>(vm)?;
    let Some(source) = source.and_then(|source| source.downcast::<Str>().ok()) else { return Ok(()) };
    let lines: Vec<_> = source.as_bytes().split_inclusive(|&byte| byte == b'\n').map(Str::from_encoded).collect();
    let entry = Tuple::new([source.len().into_value()?, none(), lines.into_value()?, filename.any().own()])?.into_any();
    match vm.import_attr("linecache", name!("cache"))?.downcast::<Dict>() {
        Ok(cache) => cache.set(vm, filename.any(), entry).map(drop),
        Err(_) => Ok(()),
    }
}

/// The part of the warnings module that the interpreter needs by itself.
#[module(name = "_warnings")]
impl Warnings {
    #[init]
    fn add_settings(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let settings = vm.interpreter_state::<WarningSettings>();
        let values = [settings.filters(vm)?, settings.once_registry(vm), settings.default_action(vm)];
        let names = ["filters", "_onceregistry", "_defaultaction"];
        names.into_iter().zip(values).try_for_each(|(name, value)| module.add(vm, name, value))
    }

    /// Make the context variable when it is asked for, since this module loads before others can be imported.
    fn __getattr__(vm: &mut Vm, name: Ref<'_, Str>) -> PyResult {
        if *name != *"_warnings_context" {
            return Err(error!(AttributeError, "module '_warnings' has no attribute '{}'", *name));
        }
        let settings = vm.interpreter_state::<WarningSettings>();
        made_once(vm, &settings.context, "_contextvars", name!("ContextVar"), &[name.any()])
    }

    /// Issue a warning, which the filters may ignore or turn into an exception.
    fn warn(
        vm: &mut Vm,
        #[named] message: ValueRef<'_>,
        #[named]
        #[or_none]
        category: Option<ValueRef<'_>>,
        #[named]
        #[default(1)]
        stacklevel: isize,
        #[named]
        #[default(Ref::none())]
        source: ValueRef<'_>,
        #[keyword]
        #[or_none]
        skip_file_prefixes: Option<Ref<'_, Tuple>>,
    ) -> PyResult<()> {
        let category = if vm.is_instance(message, exc::Warning::class().any())? {
            message.class().any()
        } else {
            category.unwrap_or(exc::UserWarning::class().any())
        };
        if !category.downcast::<Type>().is_some_and(|class| class.is_subclass(vm, exc::Warning::class())) {
            return Err(error!(TypeError, "category must be a Warning subclass, not '{}'", category.type_name()));
        }
        let mut skipped = Vec::new();
        for prefix in skip_file_prefixes.iter().flat_map(|prefixes| prefixes.payload().iter()) {
            let complaint = || error!(TypeError, "Found non-str '{}' in skip_file_prefixes.", prefix.type_name());
            skipped.push(prefix.downcast::<Str>().ok_or_else(complaint)?);
        }
        let blame = vm.blame_caller(if skipped.is_empty() { stacklevel } else { stacklevel.max(2) }, &skipped)?;
        vm.warn_at(message, category, &blame, source)
    }

    /// Issue a warning for a given place.
    #[expect(clippy::too_many_arguments, reason = "the signature is Python's")]
    fn warn_explicit(
        vm: &mut Vm,
        #[named] message: ValueRef<'_>,
        #[named] category: ValueRef<'_>,
        #[named] filename: Ref<'_, Str>,
        #[named] lineno: i32,
        #[named] module: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        registry: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        module_globals: Option<ValueRef<'_>>,
        #[named]
        #[default(Ref::none())]
        source: ValueRef<'_>,
    ) -> PyResult<()> {
        module_globals.map_or(Ok(()), |globals| load_source(vm, globals, filename))?;
        let complaint = || error!(TypeError, "'registry' must be a dict or None");
        let registry =
            registry.map(|given| given.downcast::<Dict>().map(Ref::own).ok_or_else(complaint)).transpose()?;
        let module = match (module, filename.as_bytes()) {
            (Some(module), _) => module.own(),
            (None, []) => "<unknown>".into_value()?,
            (None, path) => Str::from_encoded(path.strip_suffix(b".py").unwrap_or(path))?.into_any(),
        };
        let blame = Blame { filename: filename.own(), line: lineno.into(), module, registry };
        vm.warn_at(message, category, &blame, source)
    }

    /// Note that the filters have changed.
    fn _filters_mutated_lock_held(vm: &mut Vm) {
        vm.interpreter_state::<WarningSettings>().version.fetch_add(1, Relaxed);
    }

    /// Wait for the right to change the filters.
    fn _acquire_lock(vm: &mut Vm) -> PyResult<()> {
        use_lock(vm, name!("acquire"))
    }

    /// Give up the right to change the filters.
    fn _release_lock(vm: &mut Vm) -> PyResult<()> {
        use_lock(vm, name!("release"))
    }
}
