//! Reaching the library from Rust, and the parts of `from … import` that follow the import itself.

use crate::core::types::module::Module;
use crate::prelude::*;

impl Vm {
    /// An attribute of `sys`, unless the program has deleted it.
    pub fn sys_attr(&self, name: Ref<'_, Str>) -> Option<Value> {
        self.interpreter().sys.get_str(self, name).map(Ref::own)
    }

    /// The module with this full name, imported if it must be.
    pub fn import(&mut self, name: &str) -> PyResult {
        let (interpreter, name) = (self.interpreter(), Str::new(name)?);
        if let Some(module) = interpreter.modules.get_str(self, name.view()).map(Ref::own)
            && !module.view().is_none()
            && !self.is_being_imported(module.view())?
        {
            return Ok(module);
        }
        let import = interpreter.builtins.get_str(self, name!("__import__")).map(Ref::own);
        let import = import.ok_or_else(|| error!(ImportError, "__import__ not found"))?;
        self.limit_guard.iter_mut().for_each(|limit_guard| limit_guard.is_import_exempt = true);
        self.call(import.view(), &[name.any(), Ref::none(), Ref::none(), Tuple::empty().any(), int(0).view()])?;
        self.get_item(interpreter.modules.any(), name.any())
    }

    /// `from module import name`
    pub fn import_attr(&mut self, module: &str, name: Ref<'_, Str>) -> PyResult {
        let module = self.import(module)?;
        self.get_attr(module.view(), name)
    }

    /// Whether the body of a module has started and not yet finished.
    pub fn is_being_imported(&mut self, module: ValueRef<'_>) -> PyResult<bool> {
        let Some(spec) = self.find_attr(module, name!("__spec__"))? else { return Ok(false) };
        self.find_attr(spec.view(), name!("_initializing"))?.map_or(Ok(false), |flag| self.is_true(flag.view()))
    }

    /// `from module import name`. In a circular import, a submodule may not be an attribute of its package yet.
    pub fn import_from(&mut self, module: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult {
        if let Some(value) = self.find_attr(module, name)? {
            return Ok(value);
        }
        let package = self.find_attr(module, name!("__name__"))?.and_then(|name| name.downcast::<Str>().ok());
        if let Some(package) = &package {
            let full_name = package.concat(name!(".").payload())?.concat(&name)?;
            if let Some(submodule) = self.interpreter().modules.get_str(self, full_name.view()) {
                return Ok(submodule.own());
            }
        }
        Err(self.cannot_import(module, package, name)?)
    }

    #[cold]
    fn cannot_import(
        &mut self,
        module: ValueRef<'_>,
        package: Option<Owned<Str>>,
        name: Ref<'_, Str>,
    ) -> PyResult<PyErr> {
        let (mut origin, mut hint) = (None, None);
        if let Some(module) = module.downcast::<Module>() {
            let file = module.namespace.get_str(self, name!("__file__")).and_then(Ref::downcast).map(Ref::own);
            origin = module.origin(self)?.or(file);
            hint = package.as_ref().map_or(Ok(None), |package| module.shadowing_hint(self, package.view()))?;
        }
        let shown_name = self.repr(name.any())?;
        let shown_package = self.repr(package.as_ref().map_or(name!("<unknown module name>").any(), Owned::any))?;
        let (shown_name, shown_package) = (&*shown_name, &*shown_package);
        let start = format!("cannot import name {shown_name} from {shown_package}");
        let circular = format!(
            "cannot import name {shown_name} from partially initialized module {shown_package} \
             (most likely due to a circular import)"
        );
        let message = match (hint, origin.as_deref(), self.is_being_imported(module)?) {
            (Some(hint), ..) => format!("{start} {hint}"),
            (_, Some(origin), true) => format!("{circular} ({origin})"),
            (_, None, true) => circular,
            (_, Some(origin), false) => format!("{start} ({origin})"),
            (_, None, false) => format!("{start} (unknown location)"),
        };
        let (message, package, origin) = (message.into_value()?, package.into_value()?, origin.into_value()?);
        let error = PyErr::new(exc::ImportError::class(), &[message.view()]);
        Ok(error.with_slots(self, &[message.view(), package.view(), origin.view(), name.any()]))
    }

    /// Whether the module at `origin` lies in the folder that the command put first on `sys.path`.
    pub(crate) fn is_beside_script(&mut self, origin: &Str) -> bool {
        let folder = self.interpreter_state::<ScriptFolder>();
        let origin = origin.as_bytes();
        let origin = origin.strip_suffix(b"/__init__.py").unwrap_or(origin);
        let parent = origin.iter().rposition(|&byte| byte == b'/').map(|end| &origin[..end]);
        match folder.0.get(self) {
            Some(folder) if folder.is_empty() => {
                std::env::current_dir().is_ok_and(|current| Some(current.as_os_str().as_encoded_bytes()) == parent)
            }
            folder => folder.is_some_and(|folder| Some(folder.as_bytes()) == parent),
        }
    }

    pub fn set_script_folder(&mut self, folder: Owned<Str>) {
        self.interpreter_state::<ScriptFolder>().0.set(self, folder);
    }

    /// `from module import *`
    pub fn import_star(&mut self, module: ValueRef<'_>, namespace: ValueRef<'_>) -> PyResult<()> {
        let (names, are_listed) = match self.find_attr(module, name!("__all__"))? {
            Some(names) => (self.collect(names.view())?, true),
            None => {
                let dict = self.find_attr(module, name!("__dict__"))?;
                let dict =
                    dict.ok_or_else(|| error!(ImportError, "from-import-* object has no __dict__ and no __all__"))?;
                let keys = self.call_method(dict.view(), name!("keys"), &[])?;
                (self.collect(keys.view())?, false)
            }
        };
        for name in &names {
            let Some(name) = name.view().downcast::<Str>() else {
                let owner = self.get_attr(module, name!("__name__"))?.downcast::<Str>().map_err(|other| {
                    error!(TypeError, "module __name__ must be a string, not {}", other.view().type_name())
                })?;
                let (what, place) = if are_listed { ("Item", "__all__") } else { ("Key", "__dict__") };
                let (owner, found) = (&*owner, name.view().type_name());
                return Err(error!(TypeError, "{what} in {owner}.{place} must be str, not {found}"));
            };
            if are_listed || !name.as_bytes().starts_with(b"_") {
                let value = self.get_attr(module, name)?;
                self.set_item(namespace, name.any(), value.view())?;
            }
        }
        Ok(())
    }
}

#[derive(Object, Default)]
struct ScriptFolder(Field<Str>);
