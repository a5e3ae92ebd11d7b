//! `object`

mod reduce;

use crate::core::object::class::instance;
use crate::core::types::native::{NativeFunction, NativeMethod};
use crate::core::types::type_object::describe_class;
use crate::prelude::*;

/// The payload of `object` and of the classes that derive from no other built-in one. All their state is in slots.
#[derive(Object)]
pub struct Instance;

/// Whether what `class` has for `name` is not what `object` has.
fn overrides(vm: &mut Vm, class: &Type, name: Ref<'_, Str>) -> bool {
    let Some(found) = vm.lookup(class, name) else { return false };
    let home = match found.view().downcast::<NativeMethod>() {
        Some(method) => Some(method.payload().owner.any()),
        None => found.view().downcast::<NativeFunction>().and_then(|new| Some(new.payload().home.as_ref()?.view())),
    };
    !home.is_some_and(|home| home.is(Instance::class()))
}

#[cold]
fn abstract_class(vm: &mut Vm, class: Ref<'_, Type>) -> PyResult<PyErr> {
    let methods = vm.get_attr(class.any(), name!("__abstractmethods__"))?;
    let methods = vm.collect(methods.view())?;
    let mut names = methods.iter().map(|name| Ok(vm.str(name.view())?.to_string())).collect::<PyResult<Vec<_>>>()?;
    names.sort();
    Ok(error!(
        TypeError,
        "Can't instantiate abstract class {} without an implementation for abstract method{} '{}'",
        class.display_name(),
        if names.len() > 1 { "s" } else { "" },
        names.join("', '")
    ))
}

/// A class keeps its attributes where only `type.__setattr__` may change them.
fn refuse_class(this: ValueRef<'_>, method: &str) -> PyResult<()> {
    match this.downcast::<Type>() {
        Some(_) => Err(error!(TypeError, "can't apply this {method} to {} object", this.type_name())),
        None => Ok(()),
    }
}

/// The base of all classes. An instance of it alone has no attributes and equals only itself.
#[class(name = "object", subclassable, with(Instance::PICKLING))]
impl Instance {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Instance>> {
        if !std::ptr::eq(class.layout.payload, Instance::definition()) && !overrides(vm, &class, name!("__new__")) {
            return Err(error!(TypeError, "cannot create '{}' instances", class.display_name()));
        }
        let blueprint = Instance::blueprint_for(vm, class)?;
        if !args.values.is_empty() {
            if overrides(vm, &class, name!("__new__")) {
                return Err(error!(TypeError, "object.__new__() takes exactly one argument (the type to instantiate)"));
            }
            if !overrides(vm, &class, name!("__init__")) {
                return Err(error!(TypeError, "{}() takes no arguments", class.display_name()));
            }
        }
        if class.has_flag(Type::ABSTRACT) {
            return Err(abstract_class(vm, class)?);
        }
        Ok(blueprint.build(Instance))
    }

    /// Initialize the instance.
    fn __init__(this: ValueRef<'_>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let blamed = match () {
            () if args.values.is_empty() => return Ok(()),
            () if overrides(vm, &this.class(), name!("__init__")) => "object".into(),
            () if overrides(vm, &this.class(), name!("__new__")) => return Ok(()),
            () => this.type_name(),
        };
        Err(error!(TypeError, "{blamed}.__init__() takes exactly one argument (the instance to initialize)"))
    }

    /// Called on the parent of each new class. This one does nothing.
    #[classmethod]
    #[parameters = "/"]
    fn __init_subclass__(class: Ref<'_, Type>, args: Args<'_>) -> PyResult<()> {
        let complaint = match args.positional().len() {
            _ if args.names.is_some() => "no keyword arguments".into(),
            0 => return Ok(()),
            given => format!("no arguments ({given} given)"),
        };
        Err(error!(TypeError, "{}.__init_subclass__() takes {complaint}", class.qualified_name()))
    }

    /// Let an abstract class decide issubclass(). This one leaves it to the usual rules.
    #[classmethod]
    fn __subclasshook__(_class: ValueRef<'_>, _subclass: ValueRef<'_>) -> Value {
        not_implemented()
    }

    fn __getattribute__(this: ValueRef<'_>, vm: &mut Vm, name: AttributeName<'_>) -> PyResult {
        vm.generic_attr(this, name.0)?.ok_or_else(|| vm.no_plain_attribute(this, name.0))
    }

    fn __setattr__(this: ValueRef<'_>, vm: &mut Vm, name: AttributeName<'_>, value: ValueRef<'_>) -> PyResult<()> {
        refuse_class(this, "__setattr__")?;
        vm.generic_replace_attr(this, name.0, Some(value))
    }

    fn __delattr__(this: ValueRef<'_>, vm: &mut Vm, name: AttributeName<'_>) -> PyResult<()> {
        refuse_class(this, "__delattr__")?;
        vm.generic_replace_attr(this, name.0, None)
    }

    fn __hash__(this: ValueRef<'_>) -> i64 {
        crate::base::hash::of_identity(this)
    }

    fn __eq__(this: ValueRef<'_>, other: ValueRef<'_>) -> Value {
        if this.is(other) { boolean(true) } else { not_implemented() }
    }

    fn __ne__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        match vm.call_special(name!("__eq__"), &[this, other])? {
            Some(equal) if !equal.view().is_not_implemented() => Ok(boolean(!vm.is_true(equal.view())?)),
            _ => Ok(not_implemented()),
        }
    }

    #[name = "__lt__"]
    #[name = "__le__"]
    #[name = "__gt__"]
    #[name = "__ge__"]
    fn order(_this: ValueRef<'_>, _other: ValueRef<'_>) -> Value {
        not_implemented()
    }

    fn __repr__(this: ValueRef<'_>, vm: &Vm) -> String {
        format!("<{} object at {:#x}>", describe_class(vm, &this.class()), this.id())
    }

    fn __str__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.repr(this)
    }

    /// Return str(self). The specification must be empty.
    fn __format__(this: ValueRef<'_>, vm: &mut Vm, format_spec: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        if !format_spec.is_empty() {
            return Err(error!(TypeError, "unsupported format string passed to {}.__format__", this.type_name()));
        }
        vm.str(this)
    }

    /// Return the names of the object's attributes.
    fn __dir__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<Vec<Value>> {
        let own = vm.find_attr(this, name!("__dict__"))?;
        let names = match own.as_ref().and_then(|own| own.view().downcast::<Dict>()) {
            Some(own) => own.copy(vm)?,
            None => Dict::new(),
        };
        if let Some(class) = vm.find_attr(this, name!("__class__"))? {
            add_class_names(vm, &names, class.view())?;
        }
        Ok(keys_of(vm, &names))
    }

    /// Return the size in bytes of the object's header and slots.
    fn __sizeof__(this: ValueRef<'_>) -> usize {
        instance::size_with_slots(this.slot_count())
    }

    #[getter]
    fn __class__(this: ValueRef<'_>) -> Ref<'_, Type> {
        this.class()
    }

    #[setter]
    fn __set_class__(this: ValueRef<'_>, vm: &mut Vm, class: Option<ValueRef<'_>>) -> PyResult<()> {
        let class = class.ok_or_else(|| error!(TypeError, "can't delete __class__ attribute"))?;
        let Some(class) = class.downcast::<Type>() else {
            return Err(error!(TypeError, "__class__ must be set to a class, not '{}' object", class.type_name()));
        };
        vm.audit_assignment(this, "__class__", Some(class.any()))?;
        crate::core::object::class::change_class(vm, this, class)
    }
}

pub(crate) fn keys_of(thread: &mut Thread, dict: &Dict) -> Vec<Value> {
    dict.to_pairs(thread).into_iter().map(|(key, _)| key).collect()
}

/// Adds the keys of the `__dict__` of `class`, and of its bases, to `names`.
pub(crate) fn add_class_names(vm: &mut Vm, names: &Dict, class: ValueRef<'_>) -> PyResult<()> {
    vm.check_stack()?;
    if let Some(namespace) = vm.find_attr(class, name!("__dict__"))? {
        vm.collect(namespace.view())?.iter().try_for_each(|name| names.set(vm, name.view(), none()))?;
    }
    let Some(bases) = vm.find_attr(class, name!("__bases__"))? else { return Ok(()) };
    vm.collect(bases.view())?.iter().try_for_each(|base| add_class_names(vm, names, base.view()))
}

/// An argument that names an attribute.
#[derive(Clone, Copy)]
pub struct AttributeName<'a>(pub Ref<'a, Str>);

impl<'a> FromValue<'a> for AttributeName<'a> {
    #[inline]
    fn from_value(_: &mut Vm, name: ValueRef<'a>, _: &crate::core::object::native::Place) -> PyResult<Self> {
        AttributeName::of(name)
    }
}

impl<'a> AttributeName<'a> {
    /// The name under which `object` has this attribute. That differs only for a subclass of `str` that hashes in
    /// its own way, since attributes are otherwise found by their text alone.
    #[inline]
    pub fn as_known_to(self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Owned<Str>> {
        if self.0.slot_count() == 0 { Ok(self.0.own()) } else { self.equal_key(vm, object) }
    }

    #[cold]
    fn equal_key(self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Owned<Str>> {
        let hash = vm.hash(self.0.any())?;
        if hash == self.0.hash() {
            return Ok(self.0.own());
        }
        let classes = object.downcast::<Type>().into_iter().chain([object.class()]);
        let classes: Vec<_> = classes.flat_map(|class| class.payload().ancestors(vm)).map(Ref::own).collect();
        let own = object.class().layout.has_dict.then(|| instance::dict_or_copy(vm, object));
        let mut namespaces: Vec<_> = own.into_iter().collect();
        namespaces.extend(classes.iter().map(|class| class.copy_namespace(vm)));
        for namespace in namespaces {
            let key = namespace?.edit_hashed(vm, hash, self.0.any(), |table, at| Some(table.entry(at?).key.own()))?;
            if let Some(key) = key.and_then(|key| key.downcast::<Str>().ok()) {
                return Ok(key);
            }
        }
        Ok(self.0.own())
    }

    pub fn of(name: ValueRef<'a>) -> PyResult<Self> {
        match name.downcast::<Str>() {
            // Only an interned name is cached.
            Some(name) if name.is_exactly::<Str>() => Ok(AttributeName(Str::interned(name).unwrap_or(name))),
            Some(name) => Ok(AttributeName(name)),
            None => Err(error!(TypeError, "attribute name must be string, not '{}'", name.type_name())),
        }
    }
}
