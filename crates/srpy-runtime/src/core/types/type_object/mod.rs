//! The class `type`.

mod attributes;

use crate::core::types::object::{AttributeName, add_class_names, keys_of};
use crate::core::types::union::Union;
use crate::prelude::*;

/// The qualified name, after the module unless that is `builtins`.
pub fn describe_class(thread: &Thread, class: &Type) -> String {
    match class.own_attribute(thread, name!("__module__")).and_then(Ref::downcast::<Str>) {
        Some(module) if class.builtin_definition().is_none() && *module != *"builtins" => {
            format!("{}.{}", *module, class.qualified_name())
        }
        _ => class.display_name(),
    }
}

fn argument<'a, T: Payload>(args: &[ValueRef<'a>], index: usize) -> PyResult<Ref<'a, T>> {
    args[index].downcast().ok_or_else(|| {
        let given = if args[index].is_none() { "None".into() } else { args[index].type_name() };
        error!(TypeError, "type.__new__() argument {} must be {}, not {given}", index + 1, T::definition().name)
    })
}

fn valid_name(name: &Str) -> PyResult<&str> {
    Some(name.to_str()?)
        .filter(|name| !name.contains('\0'))
        .ok_or_else(|| error!(ValueError, "type name must not contain null characters"))
}

fn replace_attr(this: Ref<'_, Type>, vm: &mut Vm, name: Ref<'_, Str>, value: Option<ValueRef<'_>>) -> PyResult<()> {
    this.check_mutable(&*name)?;
    if let Some(descriptor) = vm.special(this.any(), name)
        && vm.replace_through_descriptor(descriptor.view(), this.any(), value)?
    {
        return Ok(());
    }
    let exact = if name.is_exactly::<Str>() { name.own() } else { Str::from_encoded(name.as_bytes())? };
    let old = Type::replace_attribute(this, vm, exact.view(), value)?;
    if matches!(exact.as_bytes(), b"__get__" | b"__set__" | b"__delete__") {
        Type::change_all(vm, |_| ());
    }
    if old.is_none() && value.is_none() { Err(vm.no_attribute(this.any(), name)) } else { Ok(()) }
}

/// type(object) gives the class of an object. type(name, bases, namespace, **keywords) makes a class.
#[class(name = "type", subclassable, weakref, with(Type::ATTRIBUTES, Union::OPERATORS))]
impl Type {
    #[new]
    fn new(metaclass: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        Type::blueprint_for(vm, metaclass)?;
        let given = args.positional();
        if given.len() != 3 {
            return Err(error!(TypeError, "type.__new__() takes exactly 3 arguments ({} given)", given.len()));
        }
        let (name, bases, namespace) =
            (argument::<Str>(given, 0)?, argument::<Tuple>(given, 1)?, argument::<Dict>(given, 2)?);
        for base in bases.iter().filter(|base| base.downcast::<Type>().is_none()) {
            if vm.find_attr(base, name!("__mro_entries__"))?.is_some() {
                return Err(error!(TypeError, "type() doesn't support MRO entry resolution; use types.new_class()"));
            }
        }
        let winner = Type::winning_metaclass(vm, metaclass, bases.payload())?;
        if !winner.is(metaclass) && !vm.inherits(&winner, Type::class(), name!("__new__")) {
            let constructor = vm.get_attr(winner.any(), name!("__new__"))?;
            return args.prepend(winner.any(), |args| vm.call_with(constructor.view(), args));
        }
        // A subclass of `dict` may keep an order of its own.
        let pairs = if namespace.is_exactly::<Dict>() { None } else { vm.mapping_pairs(namespace.any())? };
        let reordered = Dict::new();
        let namespace = if pairs.is_some() { reordered.view() } else { namespace };
        pairs.into_iter().flatten().try_for_each(|(key, value)| reordered.set(vm, key.view(), value))?;
        Type::create(vm, winner, valid_name(&name)?, bases, &namespace, args.keywords()).into_value()
    }

    fn __init__(&self, args: Args<'_>) -> PyResult<()> {
        match args.positional().len() {
            1 if args.names.is_some() => Err(error!(TypeError, "type.__init__() takes no keyword arguments")),
            1 | 3 => Ok(()),
            _ => Err(error!(TypeError, "type.__init__() takes 1 or 3 arguments")),
        }
    }

    /// Return the namespace in which a class statement runs.
    #[classmethod]
    fn __prepare__(_metaclass: ValueRef<'_>, _args: Args<'_>) -> Owned<Dict> {
        Dict::new()
    }

    fn __call__(this: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        vm.instantiate(this, args)
    }

    fn __getattribute__(this: Ref<'_, Type>, vm: &mut Vm, name: AttributeName<'_>) -> PyResult {
        vm.class_attr(this, name.0)?.ok_or_else(|| vm.no_attribute(this.any(), name.0))
    }

    fn __setattr__(this: Ref<'_, Type>, vm: &mut Vm, name: AttributeName<'_>, value: ValueRef<'_>) -> PyResult<()> {
        replace_attr(this, vm, name.0, Some(value))
    }

    fn __delattr__(this: Ref<'_, Type>, vm: &mut Vm, name: AttributeName<'_>) -> PyResult<()> {
        replace_attr(this, vm, name.0, None)
    }

    fn __repr__(&self, vm: &Vm) -> String {
        format!("<class '{}'>", describe_class(vm, self))
    }

    /// Return the names of the attributes of the class and of its bases.
    fn __dir__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<Vec<Value>> {
        let names = Dict::new();
        add_class_names(vm, &names, this)?;
        Ok(keys_of(vm, &names))
    }

    /// Return whether an object is an instance of this class.
    fn __instancecheck__(this: Ref<'_, Type>, vm: &mut Vm, instance: ValueRef<'_>) -> PyResult<bool> {
        vm.is_plain_instance(instance, this)
    }

    /// Return whether a class derives from this one.
    fn __subclasscheck__(this: ValueRef<'_>, vm: &mut Vm, subclass: ValueRef<'_>) -> PyResult<bool> {
        vm.is_plain_subclass(subclass, this)
    }

    /// Return the classes that have this one among their bases.
    fn __subclasses__(this: Ref<'_, Type>, vm: &mut Vm) -> Vec<Owned<Type>> {
        Type::subclasses(this, vm)
    }

    /// Compute the order in which the class and its ancestors are searched.
    #[name = "mro"]
    fn compute_mro(this: Ref<'_, Type>, vm: &Vm) -> PyResult<Vec<Value>> {
        Type::linearize(this, vm)
    }
}
