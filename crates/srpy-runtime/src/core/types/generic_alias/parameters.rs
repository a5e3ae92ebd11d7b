//! Finding the type variables among type arguments, and replacing them.

use super::as_arguments;
use crate::core::types::singleton::Ellipsis;
use crate::prelude::*;

/// The items of a list or tuple that stands among type arguments, as in `Callable[[T], int]`.
fn nested(vm: &mut Vm, argument: ValueRef<'_>) -> PyResult<Option<Vec<Value>>> {
    let is_nested = argument.downcast::<Tuple>().is_some() || argument.downcast::<List>().is_some();
    is_nested.then(|| vm.collect(argument)).transpose()
}

fn parameters_of(vm: &mut Vm, argument: ValueRef<'_>) -> PyResult<Option<Owned<Tuple>>> {
    Ok(vm.find_attr(argument, name!("__parameters__"))?.and_then(|parameters| parameters.downcast().ok()))
}

fn gather(vm: &mut Vm, args: &[ValueRef<'_>], found: &mut Vec<Value>) -> PyResult<()> {
    fn add(found: &mut Vec<Value>, parameter: ValueRef<'_>) {
        if !found.iter().any(|known| known.view().is(parameter)) {
            found.push(parameter.own());
        }
    }
    vm.check_stack()?;
    // A generic class that is named bare is not generic.
    for &argument in args.iter().filter(|argument| argument.downcast::<Type>().is_none()) {
        if vm.find_attr(argument, name!("__typing_subst__"))?.is_some() {
            add(found, argument);
        } else if let Some(inner) = parameters_of(vm, argument)? {
            inner.iter().for_each(|parameter| add(found, parameter));
        } else if let Some(items) = nested(vm, argument)? {
            gather(vm, Owned::view_all(&items), found)?;
        }
    }
    Ok(())
}

/// The type variables in `args`, each once, which `cache` keeps.
pub(crate) fn cached(vm: &mut Vm, cache: &Field<Tuple>, args: &Tuple) -> PyResult<Owned<Tuple>> {
    if let Some(known) = cache.load(vm) {
        return Ok(known);
    }
    let mut found = Vec::new();
    gather(vm, args.as_slice(), &mut found)?;
    Ok(cache.get_or_set(vm, Tuple::new(found)?))
}

/// What was written between the brackets, with each `*tuple[A, B]` spread out.
fn spread(vm: &mut Vm, subscript: ValueRef<'_>) -> PyResult<Owned<Tuple>> {
    let mut values = Vec::new();
    for value in as_arguments(subscript)?.iter() {
        let inner = match value.downcast::<Type>() {
            None => vm.find_attr(value, name!("__typing_unpacked_tuple_args__"))?,
            Some(_) => None,
        };
        match inner.as_ref().and_then(|inner| inner.view().downcast::<Tuple>()) {
            Some(inner) if !inner.as_slice().last().is_some_and(|last| last.is(Ellipsis::get())) => {
                values.extend(inner.iter().map(Ref::own));
            }
            _ => values.push(value.own()),
        }
    }
    Tuple::new(values)
}

/// Pairs each type variable with what replaces it.
struct Substitution<'a> {
    parameters: &'a Tuple,
    values: &'a Tuple,
}

impl Substitution<'_> {
    fn value_for(&self, parameter: ValueRef<'_>) -> Option<ValueRef<'_>> {
        self.values.get(self.parameters.iter().position(|known| known.is(parameter))?)
    }

    /// Subscripts an argument that is generic itself.
    fn specialize(&self, vm: &mut Vm, argument: ValueRef<'_>) -> PyResult {
        let Some(inner) = parameters_of(vm, argument)?.filter(|inner| !inner.is_empty()) else {
            return Ok(argument.own());
        };
        let mut values = Vec::new();
        for parameter in inner.iter() {
            let value = self.value_for(parameter).unwrap_or(parameter);
            // Of the kinds of type variable, only a `TypeVarTuple` is iterable.
            match value.downcast::<Tuple>().filter(|_| vm.special(parameter, name!("__iter__")).is_some()) {
                Some(several) => values.extend(several.iter().map(Ref::own)),
                None => values.push(value.own()),
            }
        }
        vm.get_item(argument, Tuple::new(values)?.any())
    }

    fn apply(&self, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<Vec<Value>> {
        vm.check_stack()?;
        let mut replaced = Vec::new();
        for &argument in args {
            if argument.downcast::<Type>().is_some() {
                replaced.push(argument.own());
            } else if let Some(items) = nested(vm, argument)? {
                let items = self.apply(vm, Owned::view_all(&items))?;
                let is_list = argument.downcast::<List>().is_some();
                replaced.push(if is_list { items.into_value()? } else { Tuple::new(items)?.into_any() });
            } else {
                self.apply_to_one(vm, argument, &mut replaced)?;
            }
        }
        Ok(replaced)
    }

    fn apply_to_one(&self, vm: &mut Vm, argument: ValueRef<'_>, replaced: &mut Vec<Value>) -> PyResult<()> {
        let is_starred = vm.find_attr(argument, name!("__typing_is_unpacked_typevartuple__"))?;
        let is_starred = is_starred.map_or(Ok(false), |flag| vm.is_true(flag.view()))?;
        let (method, result) = match (vm.find_attr(argument, name!("__typing_subst__"))?, self.value_for(argument)) {
            (Some(replace), Some(value)) => ("__typing_subst__", vm.call(replace.view(), &[value])?),
            (Some(_), None) => return Err(error!(TypeError, "{} not found in __parameters__", *vm.repr(argument)?)),
            _ => ("__getitem__", self.specialize(vm, argument)?),
        };
        match result.view().downcast::<Tuple>() {
            _ if !is_starred => replaced.push(result.clone()),
            Some(several) => replaced.extend(several.iter().map(Ref::own)),
            None => {
                let (of, given) = (argument.type_name(), result.view().type_name());
                return Err(error!(TypeError, "expected {method} of {of} objects to return a tuple, not {given}"));
            }
        }
        Ok(())
    }
}

/// The arguments of `alias[subscript]`, where `alias` has `args` and `parameters`.
pub(crate) fn substitute(
    vm: &mut Vm,
    alias: ValueRef<'_>,
    args: &[ValueRef<'_>],
    parameters: &Tuple,
    subscript: ValueRef<'_>,
) -> PyResult<Vec<Value>> {
    if parameters.is_empty() {
        return Err(error!(TypeError, "{} is not a generic class", *vm.repr(alias)?));
    }
    let mut values = spread(vm, subscript)?;
    for parameter in parameters.iter() {
        if let Some(prepare) =
            vm.find_attr(parameter, name!("__typing_prepare_subst__"))?.filter(|hook| !hook.view().is_none())
        {
            values = as_arguments(vm.call(prepare.view(), &[alias, values.any()])?.view())?;
        }
    }
    let (actual, expected) = (values.len(), parameters.len());
    if actual != expected {
        let (sort, alias) = (if actual > expected { "many" } else { "few" }, vm.repr(alias)?);
        return Err(error!(TypeError, "Too {sort} arguments for {}; actual {actual}, expected {expected}", *alias));
    }
    Substitution { parameters, values: &values }.apply(vm, args)
}
