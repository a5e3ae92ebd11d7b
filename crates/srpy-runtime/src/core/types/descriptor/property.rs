//! `property`

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::{is_abstract, set_cached_function};
use crate::prelude::*;

#[derive(Object, Default)]
pub struct Property {
    pub getter: Field,
    pub setter: Field,
    pub deleter: Field,
    doc: Field,
    name: Field,
    doc_is_from_getter: AtomicBool,
}

impl Property {
    fn known_name(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        match (self.name.load(vm), self.getter.load(vm)) {
            (None, Some(getter)) => vm.find_attr(getter.view(), name!("__name__")),
            (name, _) => Ok(name),
        }
    }

    /// Calls one of the three functions. The instance is the first argument.
    #[inline]
    fn run(&self, vm: &mut Vm, function: &Field, role: &str, args: &[ValueRef<'_>]) -> PyResult {
        match function.load(vm) {
            Some(function) => vm.call(function.view(), args),
            None => Err(self.lacks(vm, role, args[0])?),
        }
    }

    #[cold]
    fn lacks(&self, vm: &mut Vm, role: &str, instance: ValueRef<'_>) -> PyResult<PyErr> {
        let name = self.known_name(vm)?.map(|name| vm.repr(name.view())).transpose()?;
        let name = name.map(|name| format!(" {}", *name)).unwrap_or_default();
        Ok(error!(AttributeError, "property{name} of '{}' object has no {role}", instance.class().qualified_name()))
    }

    #[inline]
    pub fn get(&self, vm: &mut Vm, instance: ValueRef<'_>) -> PyResult {
        self.run(vm, &self.getter, "getter", &[instance])
    }

    /// A property of the same class, with the function at `index` replaced.
    fn copy_with(this: Ref<'_, Property>, vm: &mut Vm, index: usize, function: ValueRef<'_>) -> PyResult {
        let mut args =
            [&this.getter, &this.setter, &this.deleter, &this.doc].map(|field| field.load(vm).unwrap_or_else(none));
        if !function.is_none() {
            args[index] = function.own();
        }
        if this.doc_is_from_getter.load(Relaxed) && !args[0].view().is_none() {
            args[3] = none();
        }
        let (copy, name) = (vm.call(this.class().any(), Owned::view_all(&args))?, this.name.load(vm));
        copy.view().downcast::<Property>().inspect(|copy| copy.name.set(vm, name));
        Ok(copy)
    }
}

/// An attribute that calls fget to be read, fset to be assigned and fdel to be deleted.
#[class(name = "property", subclassable)]
impl Property {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Property>> {
        Property::default().into_instance_of(vm, class)
    }

    fn __init__(
        this: Ref<'_, Property>,
        vm: &mut Vm,
        #[named]
        #[or_none]
        fget: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        fset: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        fdel: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        doc: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        for (field, function) in [(&this.getter, fget), (&this.setter, fset), (&this.deleter, fdel)] {
            function.inspect(|&function| crate::core::object::class::defer_if_callable(vm, function));
            set_cached_function(vm, field, function);
        }
        this.name.set(vm, None);
        this.doc.set(vm, None);
        let inherited = fget.filter(|_| doc.is_none()).map(|getter| vm.find_attr(getter, name!("__doc__")));
        let inherited = inherited.transpose()?.flatten().filter(|doc| !doc.view().is_none());
        let is_inherited = inherited.is_some();
        this.doc_is_from_getter.store(is_inherited, Relaxed);
        let doc = doc.map(Ref::own).or(inherited);
        if this.is_exactly::<Property>() {
            this.doc.set(vm, doc);
            return Ok(());
        }
        // The `__doc__` of a subclass hides the field.
        match vm.set_attr(this.any(), name!("__doc__"), doc.unwrap_or_else(none).view()) {
            Err(error) if !is_inherited && error.is::<exc::AttributeError>(vm) => Ok(()),
            outcome => outcome,
        }
    }

    fn __get__(
        this: Ref<'_, Property>,
        vm: &mut Vm,
        instance: ValueRef<'_>,
        #[or_none] owner: Option<ValueRef<'_>>,
    ) -> PyResult {
        crate::core::types::native::check_get_arguments(instance, owner)?;
        if instance.is_none() { this.into_value() } else { this.get(vm, instance) }
    }

    fn __set__(&self, vm: &mut Vm, instance: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        self.run(vm, &self.setter, "setter", &[instance, value]).map(drop)
    }

    fn __delete__(&self, vm: &mut Vm, instance: ValueRef<'_>) -> PyResult<()> {
        self.run(vm, &self.deleter, "deleter", &[instance]).map(drop)
    }

    /// Learn the name that the property has in its class.
    fn __set_name__(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<()> {
        let [_, name] = args else {
            return Err(error!(TypeError, "__set_name__() takes 2 positional arguments but {} were given", args.len()));
        };
        self.name.set(vm, name.own());
        Ok(())
    }

    /// Return a copy of the property with another getter.
    fn getter(this: Ref<'_, Property>, vm: &mut Vm, function: ValueRef<'_>) -> PyResult {
        Property::copy_with(this, vm, 0, function)
    }

    /// Return a copy of the property with another setter.
    fn setter(this: Ref<'_, Property>, vm: &mut Vm, function: ValueRef<'_>) -> PyResult {
        Property::copy_with(this, vm, 1, function)
    }

    /// Return a copy of the property with another deleter.
    fn deleter(this: Ref<'_, Property>, vm: &mut Vm, function: ValueRef<'_>) -> PyResult {
        Property::copy_with(this, vm, 2, function)
    }

    #[field]
    fn fget(&self, vm: &Vm) -> Option<Value> {
        self.getter.load(vm)
    }

    #[field]
    fn fset(&self, vm: &Vm) -> Option<Value> {
        self.setter.load(vm)
    }

    #[field]
    fn fdel(&self, vm: &Vm) -> Option<Value> {
        self.deleter.load(vm)
    }

    #[getter]
    fn __doc__(&self, vm: &Vm) -> Option<Value> {
        self.doc.load(vm)
    }

    #[setter]
    fn __set_doc__(&self, vm: &mut Vm, doc: Option<ValueRef<'_>>) {
        self.doc.set(vm, doc.map(Ref::own));
    }

    #[getter]
    fn __name__(&self, vm: &mut Vm) -> PyResult {
        self.known_name(vm)?.ok_or_else(|| error!(AttributeError, "'property' object has no attribute '__name__'"))
    }

    #[setter]
    #[name = "__name__"]
    fn rename(&self, vm: &mut Vm, name: Option<ValueRef<'_>>) {
        self.name.set(vm, name.map(Ref::own));
    }

    #[getter]
    fn __isabstractmethod__(&self, vm: &mut Vm) -> PyResult<bool> {
        Ok(is_abstract(vm, &self.getter)? || is_abstract(vm, &self.setter)? || is_abstract(vm, &self.deleter)?)
    }
}
