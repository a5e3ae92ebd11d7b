//! How `pickle` and `copy` take an ordinary object apart.

use super::{Instance, overrides};
use crate::prelude::*;

fn cannot_pickle(object: ValueRef<'_>) -> PyErr {
    error!(TypeError, "cannot pickle '{}' object", object.type_name())
}

fn slot_names(vm: &mut Vm, class: Ref<'_, Type>) -> PyResult<Vec<Value>> {
    let names = match class.own_attribute(vm, name!("__slotnames__")).map(Ref::own) {
        Some(names) => names,
        None if class.builtin_definition().is_some() => return Ok(Vec::new()),
        None => {
            let compute = vm.import_attr("copyreg", name!("_slotnames"))?;
            vm.call(compute.view(), &[class.any()])?
        }
    };
    match names.view().downcast::<List>() {
        Some(names) => names.to_vec(vm),
        None if names.view().is_none() => Ok(Vec::new()),
        None => Err(error!(
            TypeError,
            "{}.__slotnames__ should be a list or None, not {}",
            class.display_name(),
            names.view().type_name()
        )),
    }
}

/// The `__dict__` unless it is empty, paired with the filled slots if there are any.
fn default_state(vm: &mut Vm, object: ValueRef<'_>) -> PyResult {
    let dict = object
        .class()
        .layout
        .has_dict
        .then(|| crate::core::object::class::instance::dict_or_copy(vm, object))
        .transpose()?;
    let state = dict.filter(|dict| dict.len(vm) != 0).into_value()?;
    let slots = Dict::new();
    for name in slot_names(vm, object.class())? {
        let Some(name) = name.view().downcast::<Str>() else {
            return Err(error!(TypeError, "attribute name must be string, not '{}'", name.view().type_name()));
        };
        if let Some(value) = vm.find_attr(object, name)? {
            slots.set_str(vm, name, value)?;
        }
    }
    if slots.len(vm) == 0 { Ok(state) } else { (state, slots).into_value() }
}

fn expect<T: Payload>(value: Value, complaint: &str) -> PyResult<Owned<T>> {
    value.downcast().map_err(|other| error!(TypeError, "{complaint}, not '{}'", other.view().type_name()))
}

type NewArguments = (Owned<Tuple>, Option<Owned<Dict>>);

/// What the object asks to have passed to `__new__`.
fn new_arguments(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Option<NewArguments>> {
    if let Some(pair) = vm.call_special(name!("__getnewargs_ex__"), &[object])? {
        let pair = expect::<Tuple>(pair, "__getnewargs_ex__ should return a tuple")?;
        let &[positional, keywords] = pair.as_slice() else {
            return Err(error!(ValueError, "__getnewargs_ex__ should return a tuple of len 2, not {}", pair.len()));
        };
        return Ok(Some((
            expect(positional.own(), "first item of the tuple returned by __getnewargs_ex__ must be a tuple")?,
            Some(expect(keywords.own(), "second item of the tuple returned by __getnewargs_ex__ must be a dict")?),
        )));
    }
    let positional = vm.call_special(name!("__getnewargs__"), &[object])?;
    positional.map(|positional| Ok((expect(positional, "__getnewargs__ should return a tuple")?, None))).transpose()
}

/// The reduction for protocols 2 and later.
fn reduce_by_new(vm: &mut Vm, object: ValueRef<'_>) -> PyResult {
    let class = object.class();
    let is_native = !std::ptr::eq(class.layout.payload, Instance::definition());
    if is_native && !overrides(vm, &class, name!("__new__")) {
        return Err(cannot_pickle(object));
    }
    let given = new_arguments(vm, object)?;
    let (is_list, is_dict) = (object.downcast::<List>().is_some(), object.downcast::<Dict>().is_some());
    // Nothing would restore the payload.
    if is_native && given.is_none() && !is_list && !is_dict && !overrides(vm, &class, name!("__getstate__")) {
        return Err(cannot_pickle(object));
    }
    let (maker, arguments) = match given.unwrap_or_else(|| (Tuple::empty(), None)) {
        (positional, Some(keywords)) if keywords.len(vm) != 0 => {
            (name!("__newobj_ex__"), (class, positional, keywords).into_value()?)
        }
        (positional, _) => {
            let arguments = Args::new(positional.as_slice()).prepend(class.any(), |all| Tuple::from_slice(all.values));
            (name!("__newobj__"), arguments.into_value()?)
        }
    };
    let (maker, state) = (vm.import_attr("copyreg", maker)?, vm.object_state(object)?);
    let items = if is_list { vm.iter(object)? } else { none() };
    let pairs = is_dict.then(|| vm.call_method(object, name!("items"), &[]).and_then(|pairs| vm.iter(pairs.view())));
    Tuple::new([maker, arguments, state, items, pairs.into_value()?]).into_value()
}

fn reduce(vm: &mut Vm, object: ValueRef<'_>, protocol: i32) -> PyResult {
    if protocol >= 2 {
        return reduce_by_new(vm, object);
    }
    let reduce = vm.import_attr("copyreg", name!("_reduce_ex"))?;
    vm.call(reduce.view(), &[object, int(protocol.into()).view()])
}

#[methods(PICKLING)]
impl Instance {
    /// Return the attributes that pickle saves.
    fn __getstate__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        default_state(vm, this)
    }

    /// Tell pickle how to rebuild the object.
    fn __reduce__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        reduce(vm, this, 0)
    }

    /// Tell pickle how to rebuild the object with a given protocol.
    fn __reduce_ex__(this: ValueRef<'_>, vm: &mut Vm, protocol: i32) -> PyResult {
        match vm.find_attr(this, name!("__reduce__"))? {
            Some(own) if overrides(vm, &this.class(), name!("__reduce__")) => vm.call(own.view(), &[]),
            _ => reduce(vm, this, protocol),
        }
    }
}
