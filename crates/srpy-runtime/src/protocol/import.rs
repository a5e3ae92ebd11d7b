//! Reaching the library from Rust, and the parts of `from … import` that follow the import itself.

use crate::prelude::*;
use crate::types::module::Module;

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
        self.call(import.view(), &[name.any(), Ref::none(), Ref::none(), Tuple::empty().any(), int(0).view()])?;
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

    /// Whether the body of a module has started and not yet finished.
    pub fn is_being_imported(&mut self, module: Obj<'_>) -> PyResult<bool> {
        let Some(spec) = self.find_attr(module, name!("__spec__"))? else { return Ok(false) };
        self.find_attr(spec.view(), name!("_initializing"))?.map_or(Ok(false), |flag| self.is_true(flag.view()))
    }

    fn text_attr(&mut self, object: Obj<'_>, name: Ref<'_, Str>) -> PyResult<Option<Owned<Str>>> {
        Ok(self.find_attr(object, name)?.and_then(|value| value.downcast().ok()))
    }

    /// `from module import name`. In a circular import, a submodule may not be an attribute of its package yet.
    pub fn import_from(&mut self, module: Obj<'_>, name: Ref<'_, Str>) -> PyResult {
        if let Some(value) = self.find_attr(module, name)? {
            return Ok(value);
        }
        let package = self.text_attr(module, name!("__name__"))?;
        if let Some(package) = &package {
            let full_name = package.concat(name!(".").payload())?.concat(&name)?;
            if let Some(submodule) = self.interpreter().modules.get_str(self, full_name.view()) {
                return Ok(submodule.own());
            }
        }
        Err(self.cannot_import(module, package, name)?)
    }

    #[cold]
    fn cannot_import(&mut self, module: Obj<'_>, package: Option<Owned<Str>>, name: Ref<'_, Str>) -> PyResult<PyErr> {
        let spec = self.find_attr(module, name!("__spec__"))?.unwrap_or_else(none);
        let has_location = self.find_attr(spec.view(), name!("has_location"))?.unwrap_or_else(none);
        let origin =
            if self.is_true(has_location.view())? { self.text_attr(spec.view(), name!("origin"))? } else { None };
        let may_shadow = origin.as_ref().is_some_and(|origin| self.is_beside_script(origin));
        let file =
            module.downcast::<Module>().and_then(|module| module.payload().namespace.get_str(self, name!("__file__")));
        let origin = origin.or(file.and_then(Ref::downcast).map(Ref::own));

        let shown_name = self.repr(name.any())?;
        let shown_package = self.repr(package.as_ref().map_or(name!("<unknown module name>").any(), Owned::any))?;
        let (shown_name, shown_package) = (&*shown_name, &*shown_package);
        let hides_library = match (&package, self.sys_attr(name!("stdlib_module_names"))) {
            (Some(package), Some(names)) if may_shadow && self.is_iterable(names.view()) => {
                self.contains(names.view(), package.any())?
            }
            _ => false,
        };
        let start = format!("cannot import name {shown_name} from {shown_package}");
        let circular = format!(
            "cannot import name {shown_name} from partially initialized module {shown_package} \
             (most likely due to a circular import)"
        );
        let message = match (origin.as_deref(), self.is_being_imported(module)?) {
            (Some(origin), _) if hides_library => format!(
                "{start} (consider renaming '{origin}' since it has the same name as the standard library module \
                 named {shown_package} and prevents importing that standard library module)"
            ),
            (Some(origin), true) if may_shadow => format!(
                "{start} (consider renaming '{origin}' if it has the same name as a library you intended to import)"
            ),
            (Some(origin), true) => format!("{circular} ({origin})"),
            (None, true) => circular,
            (Some(origin), false) => format!("{start} ({origin})"),
            (None, false) => format!("{start} (unknown location)"),
        };
        let (message, package, origin) = (message.into_value()?, package.into_value()?, origin.into_value()?);
        let error = PyErr::new(exc::ImportError::class(), &[message.view()]);
        Ok(error.with_slots(self, &[message.view(), package.view(), origin.view(), name.any()]))
    }

    /// Whether the module at `origin` lies in the folder that the command put first on `sys.path`.
    pub fn is_beside_script(&mut self, origin: &Str) -> bool {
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
    pub fn import_star(&mut self, module: Obj<'_>, namespace: Obj<'_>) -> PyResult<()> {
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
