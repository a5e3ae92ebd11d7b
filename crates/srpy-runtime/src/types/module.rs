//! Modules.

use super::native::NativeFunction;
use crate::class::instance;
use crate::native::{Member, ModuleDef};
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
        if let Some(value) = vm.generic_attr(this.any(), name)? {
            return Ok(Some(value));
        }
        let fallback = this.namespace.get_str(vm, name!("__getattr__")).map(Ref::own);
        fallback.map(|fallback| vm.call(fallback.view(), &[name.any()])).transpose()
    }

    pub(crate) fn no_attribute(this: Ref<'_, Module>, vm: &mut Vm, name: Ref<'_, Str>) -> PyErr {
        match this.namespace.get_str(vm, name!("__name__")).and_then(Ref::downcast::<Str>) {
            Some(module) => error!(AttributeError, "module '{}' has no attribute '{}'", *module, *name),
            None => error!(AttributeError, "module has no attribute '{}'", *name),
        }
    }
}

#[class(name = "module", subclassable, dict, weakref)]
impl Module {
    #[getter]
    fn __dict__(&self) -> Owned<Dict> {
        self.namespace.clone()
    }

    fn __getattribute__(this: Ref<'_, Module>, vm: &mut Vm, name: Ref<'_, Str>) -> PyResult {
        Module::find_attribute(this, vm, name)?.ok_or_else(|| vm.no_attribute(this.any(), name))
    }
}
