//! Modules.

use crate::core::object::class::instance;
use crate::core::object::native::{Member, ModuleDef};
use crate::core::types::annotations::{check_annotate, evaluate_annotations};
use crate::core::types::native::NativeFunction;
use crate::core::types::object::{AttributeName, keys_of};
use crate::prelude::*;

/// Its namespace is its instance `dict`, which cannot be replaced.
#[derive(Object)]
pub struct Module {
    pub namespace: Owned<Dict>,
}

impl Module {
    /// A module of `class` around `namespace`.
    pub fn around(thread: &mut Thread, class: Ref<'_, Type>, namespace: Owned<Dict>) -> PyResult<Owned<Module>> {
        let module = Module { namespace: namespace.clone() }.into_instance_of(thread, class)?;
        instance::set_dict(thread, module.any(), namespace);
        module.view().defer(thread);
        Ok(module)
    }

    /// Fills `namespace` from a definition, and runs its `#[init]`.
    pub fn from_definition(vm: &mut Vm, definition: &ModuleDef, namespace: Owned<Dict>) -> PyResult<Owned<Module>> {
        let module = Module::around(vm, Module::class(), namespace)?;
        let name = Str::intern_text(definition.name).any();
        module.add(vm, "__name__", name)?;
        module.add(vm, "__doc__", definition.doc)?;
        definition.classes.iter().try_for_each(|class| {
            module.namespace.set_str(vm, Str::intern_encoded(class().name().as_bytes())?, class().any().own()).map(drop)
        })?;
        let members = || definition.members.iter().copied().flatten();
        for member in members() {
            match member {
                Member::Function(def) => {
                    let function = NativeFunction { def, receiver: None, home: Some(name.own()) }.into_object();
                    function.view().defer(vm);
                    module.add(vm, def.name, function)?;
                }
                Member::Constant(name, value) => module.add(vm, name, value())?,
                _ => {}
            }
        }
        for member in members() {
            if let Member::Init(def) = member {
                (def.call)(vm, &[module.any()], None)?;
            }
        }
        Ok(module)
    }

    pub fn add(&self, thread: &mut Thread, name: &'static str, value: impl IntoValue) -> PyResult<()> {
        self.namespace.set_str(thread, Str::intern_text(name), value.into_value()?).map(drop)
    }

    pub(crate) fn find_attribute(this: Ref<'_, Module>, vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<Option<Value>> {
        if let Some(value) = vm.generic_attr(this.any(), name).catch::<exc::AttributeError>(vm)?.flatten() {
            return Ok(Some(value));
        }
        let fallback = this.namespace.get_str(vm, name!("__getattr__")).map(Ref::own);
        fallback.map(|fallback| vm.call(fallback.view(), &[name.any()])).transpose()
    }

    fn entry(&self, thread: &Thread, name: Ref<'_, Str>) -> Option<Value> {
        self.namespace.get_str(thread, name).map(Ref::own)
    }

    /// An attribute of the module's `__spec__`.
    fn of_spec(&self, vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<Option<Value>> {
        self.entry(vm, name!("__spec__")).map_or(Ok(None), |spec| vm.find_attr(spec.view(), name))
    }

    fn spec_says(&self, vm: &mut Vm, flag: Ref<'_, Str>) -> PyResult<bool> {
        self.of_spec(vm, flag)?.map_or(Ok(false), |flag| vm.is_true(flag.view()))
    }

    /// Whether its body is still running.
    pub fn is_initializing(&self, vm: &mut Vm) -> PyResult<bool> {
        self.spec_says(vm, name!("_initializing"))
    }

    /// The file that it was imported from.
    pub fn origin(&self, vm: &mut Vm) -> PyResult<Option<Owned<Str>>> {
        let origin = if self.spec_says(vm, name!("has_location"))? { self.of_spec(vm, name!("origin"))? } else { None };
        Ok(origin.and_then(|origin| origin.downcast().ok()))
    }

    /// The advice for a module that lacks a name because it lies beside the script and hides another.
    pub fn shadowing_hint(&self, vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<Option<String>> {
        let Some(origin) = self.origin(vm)?.filter(|origin| vm.is_beside_script(origin)) else { return Ok(None) };
        let standard = vm.sys_attr(name!("stdlib_module_names"));
        let reason = match standard.map(|standard| vm.contains(standard.view(), name.any())) {
            Some(Ok(true)) => format!(
                "since it has the same name as the standard library module named '{}' and prevents importing that standard library module",
                *name
            ),
            _ if self.is_initializing(vm)? => "if it has the same name as a library you intended to import".into(),
            _ => return Ok(None),
        };
        Ok(Some(format!("(consider renaming '{}' {reason})", *origin)))
    }

    pub(crate) fn no_attribute(&self, vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<PyErr> {
        let Some(Ok(module)) = self.entry(vm, name!("__name__")).map(Owned::downcast::<Str>) else {
            return Ok(error!(AttributeError, "module has no attribute '{}'", *name));
        };
        let (subject, lacks) = (format!("module '{}'", *module), format!("has no attribute '{}'", *name));
        if let Some(hint) = self.shadowing_hint(vm, module.view())? {
            return Ok(error!(AttributeError, "{subject} {lacks} {hint}"));
        }
        let circular = "(most likely due to a circular import)";
        if self.is_initializing(vm)? {
            let origin = self.origin(vm)?.map(|origin| format!(" from '{}'", *origin)).unwrap_or_default();
            return Ok(error!(AttributeError, "partially initialized {subject}{origin} {lacks} {circular}"));
        }
        Ok(match self.of_spec(vm, name!("_uninitialized_submodules"))? {
            Some(pending) if vm.contains(pending.view(), name.any())? => {
                error!(AttributeError, "cannot access submodule '{}' of {subject} {circular}", *name)
            }
            _ => error!(AttributeError, "{subject} {lacks}"),
        })
    }
}

/// A namespace with a name, as import makes them.
#[class(name = "module", subclassable, dict, weakref)]
impl Module {
    #[new]
    fn construct(class: Ref<'_, Type>, vm: &mut Vm, _args: Args<'_>) -> PyResult<Owned<Module>> {
        Module::around(vm, class, Dict::new())
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[named] name: Ref<'_, Str>,
        #[named]
        #[default(Ref::none())]
        doc: ValueRef<'_>,
    ) -> PyResult<()> {
        self.add(vm, "__name__", name)?;
        self.add(vm, "__doc__", doc)?;
        ["__package__", "__loader__", "__spec__"].into_iter().try_for_each(|name| self.add(vm, name, ()))
    }

    #[field]
    fn __dict__(&self) -> Owned<Dict> {
        self.namespace.clone()
    }

    fn __getattribute__(this: Ref<'_, Module>, vm: &mut Vm, name: AttributeName<'_>) -> PyResult {
        Module::find_attribute(this, vm, name.0)?.ok_or_else(|| vm.no_attribute(this.any(), name.0))
    }

    fn __repr__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        let describe = vm.import_attr("_frozen_importlib", name!("_module_repr"))?;
        vm.call(describe.view(), &[this])
    }

    /// Return the module's names, or what its own __dir__() does.
    fn __dir__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        let Ok(namespace) = vm.get_attr(this, name!("__dict__"))?.downcast::<Dict>() else {
            return Err(error!(TypeError, "<module>.__dict__ is not a dictionary"));
        };
        match namespace.get_str(vm, name!("__dir__")).map(Ref::own) {
            Some(own) => vm.call(own.view(), &[]),
            None => keys_of(vm, &namespace).into_value(),
        }
    }

    #[getter]
    fn __annotate__(&self, vm: &mut Vm) -> PyResult {
        self.entry(vm, name!("__annotate__")).map_or_else(|| self.add(vm, "__annotate__", ()).into_value(), Ok)
    }

    #[setter]
    fn __set_annotate__(&self, vm: &mut Vm, annotate: Option<ValueRef<'_>>) -> PyResult<()> {
        let annotate = check_annotate(vm, annotate)?;
        if !annotate.is_none() {
            self.namespace.remove_str(vm, name!("__annotations__"));
        }
        self.add(vm, "__annotate__", annotate)
    }

    #[getter]
    fn __annotations__(&self, vm: &mut Vm) -> PyResult {
        if let Some(known) = self.entry(vm, name!("__annotations__")) {
            return Ok(known);
        }
        // A body that is still running may add to them.
        let (is_complete, annotate) = (!self.is_initializing(vm)?, self.entry(vm, name!("__annotate__")));
        let annotations = evaluate_annotations(vm, annotate)?;
        if is_complete {
            self.add(vm, "__annotations__", annotations.view())?;
        }
        Ok(annotations)
    }

    #[setter]
    fn __set_annotations__(&self, vm: &mut Vm, annotations: Option<ValueRef<'_>>) -> PyResult<()> {
        match annotations {
            Some(annotations) => self.add(vm, "__annotations__", annotations)?,
            None if self.namespace.remove_str(vm, name!("__annotations__")).is_some() => {}
            None => return Err(error!(AttributeError, "__annotations__")),
        }
        self.namespace.remove_str(vm, name!("__annotate__"));
        Ok(())
    }
}
