//! The `class` statement, and the functions that look at classes and attributes.

use srpy_runtime::core::types::function::{Cell, Function};
use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::object::AttributeName;
use srpy_runtime::core::types::singleton::Ellipsis;
use srpy_runtime::prelude::*;

use super::Builtins;
use super::evaluate::current_locals;

/// The bases after `__mro_entries__` has replaced those that are not classes, if it has replaced any.
fn resolve_bases(vm: &mut Vm, written: Ref<'_, Tuple>) -> PyResult<Option<Owned<Tuple>>> {
    let (mut bases, mut differ) = (Vec::new(), false);
    for base in written.iter() {
        let is_class = base.downcast::<Type>().is_some();
        let Some(hook) = (if is_class { None } else { vm.find_attr(base, name!("__mro_entries__"))? }) else {
            bases.push(base.own());
            continue;
        };
        let entries = vm.call(hook.view(), &[written.any()])?.downcast::<Tuple>();
        bases.extend(
            entries.map_err(|_| error!(TypeError, "__mro_entries__ must return a tuple"))?.iter().map(Ref::own),
        );
        differ = true;
    }
    differ.then(|| Tuple::new(bases)).transpose()
}

fn prepare(vm: &mut Vm, metaclass: ValueRef<'_>, args: &[ValueRef<'_>], keywords: &Dict) -> PyResult {
    let Some(hook) = vm.find_attr(metaclass, name!("__prepare__"))? else { return Dict::new().into_value() };
    let namespace = vm.call_with_dict(hook.view(), args, Some(keywords))?;
    if vm.special(namespace.view(), name!("__getitem__")).is_none() {
        let metaclass = metaclass.downcast::<Type>().map_or("<metaclass>".into(), |class| class.display_name());
        let given = namespace.view().type_name();
        return Err(error!(TypeError, "{metaclass}.__prepare__() must return a mapping, not {given}"));
    }
    Ok(namespace)
}

/// Whether the metaclass has let `type.__new__` fill the cell through which methods see `__class__`.
fn check_class_cell(vm: &mut Vm, cell: &Cell, name: ValueRef<'_>, class: ValueRef<'_>) -> PyResult<()> {
    let filled = cell.value.load(vm);
    if filled.as_ref().is_some_and(|filled| filled.view().is(class)) {
        return Ok(());
    }
    let defining = format!("defining {} as {}", *vm.repr(name)?, *vm.repr(class)?);
    Err(match filled {
        Some(other) => error!(TypeError, "__class__ set to {} {defining}", *vm.repr(other.view())?),
        None => error!(RuntimeError, "__class__ not set {defining}. Was __classcell__ propagated to type.__new__?"),
    })
}

#[functions(CLASSES)]
impl Builtins {
    #[init]
    fn add_objects(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let group = exc::exception_group_class(vm)?;
        module.add(vm, "ExceptionGroup", group)?;
        module.add(vm, "None", ())?;
        module.add(vm, "False", false)?;
        module.add(vm, "True", true)?;
        module.add(vm, "Ellipsis", Ellipsis::get())?;
        module.add(vm, "NotImplemented", not_implemented())
    }

    /// Run a class statement.
    fn __build_class__(
        vm: &mut Vm,
        args: &[ValueRef<'_>],
        #[keyword] metaclass: Option<ValueRef<'_>>,
        keywords: Keywords<'_>,
    ) -> PyResult {
        let complain = |problem: &str| error!(TypeError, "__build_class__: {problem}");
        let &[body, name, ref written @ ..] = args else { return Err(complain("not enough arguments")) };
        let body = body.downcast::<Function>().ok_or_else(|| complain("func must be a function"))?;
        name.downcast::<Str>().ok_or_else(|| complain("name is not a string"))?;
        let (written, keywords) = (Tuple::from_slice(written)?, keywords.to_dict(vm)?);
        let resolved = resolve_bases(vm, written.view())?;
        let bases = resolved.as_ref().unwrap_or(&written);
        let metaclass = metaclass.unwrap_or(bases.get(0).map_or(Type::class(), ValueExt::class).any());
        let metaclass = match metaclass.downcast::<Type>() {
            Some(class) => Type::winning_metaclass(vm, class, bases)?.any(),
            None => metaclass,
        };
        let namespace = prepare(vm, metaclass, &[name, bases.any()], &keywords)?;
        let cell = vm.run_body(body, Some(namespace.view()))?;
        if resolved.is_some() {
            vm.set_item(namespace.view(), name!("__orig_bases__").any(), written.any())?;
        }
        let class = vm.call_with_dict(metaclass, &[name, bases.any(), namespace.view()], Some(&keywords))?;
        if let (Some(cell), Some(_)) = (cell.view().downcast::<Cell>(), class.view().downcast::<Type>()) {
            check_class_cell(vm, &cell, name, class.view())?;
        }
        Ok(class)
    }

    /// Return an object's attribute by its name, or the default if one is given and there is no such attribute.
    fn getattr(vm: &mut Vm, object: ValueRef<'_>, name: AttributeName<'_>, default: Option<ValueRef<'_>>) -> PyResult {
        let name = name.as_known_to(vm, object)?;
        match default {
            Some(default) => Ok(vm.find_attr(object, name.view())?.unwrap_or_else(|| default.own())),
            None => vm.get_attr(object, name.view()),
        }
    }

    /// Return whether getting an attribute succeeds.
    fn hasattr(vm: &mut Vm, obj: ValueRef<'_>, name: AttributeName<'_>) -> PyResult<bool> {
        let name = name.as_known_to(vm, obj)?;
        Ok(vm.find_attr(obj, name.view())?.is_some())
    }

    /// Assign to an object's attribute by its name.
    fn setattr(vm: &mut Vm, obj: ValueRef<'_>, name: AttributeName<'_>, value: ValueRef<'_>) -> PyResult<()> {
        vm.set_attr(obj, name.0, value)
    }

    /// Delete an object's attribute by its name.
    fn delattr(vm: &mut Vm, obj: ValueRef<'_>, name: AttributeName<'_>) -> PyResult<()> {
        vm.del_attr(obj, name.0)
    }

    /// Return whether an object is an instance of a class, or of any in a tuple or union.
    fn isinstance(vm: &mut Vm, obj: ValueRef<'_>, class_or_tuple: ValueRef<'_>) -> PyResult<bool> {
        vm.is_instance(obj, class_or_tuple)
    }

    /// Return whether a class derives from another, or from any in a tuple or union.
    fn issubclass(vm: &mut Vm, cls: ValueRef<'_>, class_or_tuple: ValueRef<'_>) -> PyResult<bool> {
        vm.is_subclass(cls, class_or_tuple)
    }

    /// Return whether an object's class has __call__.
    fn callable(vm: &mut Vm, obj: ValueRef<'_>) -> bool {
        vm.is_callable(obj)
    }

    /// Return an object's __dict__, or else the local variables.
    fn vars(vm: &mut Vm, object: Option<ValueRef<'_>>) -> PyResult {
        let Some(object) = object else { return current_locals(vm) };
        vm.find_attr(object, name!("__dict__"))?
            .ok_or_else(|| error!(TypeError, "vars() argument must have __dict__ attribute"))
    }

    /// Return the sorted names of an object's attributes, or else of the local variables.
    fn dir(vm: &mut Vm, object: Option<ValueRef<'_>>) -> PyResult<Owned<List>> {
        let Some(object) = object else {
            let names = current_locals(vm).and_then(|locals| vm.call_method(locals.view(), name!("keys"), &[]))?;
            let names = List::new(vm.collect(names.view())?)?;
            return names.sort(vm, None, false).map(|()| names);
        };
        vm.dir(object)
    }
}
