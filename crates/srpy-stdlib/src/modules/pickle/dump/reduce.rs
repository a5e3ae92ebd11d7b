//! Writes any other object as the call that makes it, followed by its items and its state.

use srpy_runtime::core::object::class::instance;
use srpy_runtime::core::types::function::Function;
use srpy_runtime::core::types::object::Instance;
use srpy_runtime::prelude::*;

use super::{Dumper, blame, op, pickling_error};
use crate::modules::pickle::names::Registry;

#[cold]
fn wrong_type(vm: &mut Vm, rule: impl std::fmt::Display, found: ValueRef<'_>) -> PyErr {
    pickling_error(format_args!("{rule}, not {}", vm.full_type_name(found)))
}

/// The attributes of an instance that leaves all of pickling to `object`, and has nothing but those.
/// `object.__reduce_ex__` would say the same, after many more steps.
fn plain_attributes(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Option<Owned<Dict>>> {
    let class = object.class();
    let of_instance = [name!("__reduce_ex__"), name!("__reduce__"), name!("__getstate__")];
    let of_class = [name!("__getnewargs_ex__"), name!("__getnewargs__"), name!("__getattribute__"), name!("__class__")];
    let lists_no_slots = |names: ValueRef<'_>| names.downcast::<List>().is_some_and(|names| names.len(vm) == 0);
    if object.downcast::<Instance>().is_none()
        || !class.layout.has_dict
        || class.layout.named_slots != 0
        || !class.own_attribute(vm, name!("__slotnames__")).is_none_or(lists_no_slots)
        || !of_instance.iter().chain(&of_class).all(|&name| vm.inherits(&class, Instance::class(), name))
    {
        return Ok(None);
    }
    let attributes = instance::dict_or_copy(vm, object)?;
    Ok(of_instance.iter().all(|&name| attributes.get_str(vm, name).is_none()).then_some(attributes))
}

impl Dumper<'_> {
    #[inline(never)]
    pub(super) fn save_by_reducing(&mut self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<()> {
        let overridden =
            self.hooks.reducer_override.as_ref().map(|hook| vm.call(hook.view(), &[object])).transpose()?;
        let reduction = match overridden.filter(|reduction| !reduction.view().is_not_implemented()) {
            Some(reduction) => reduction,
            None if object.is_exactly::<Type>() => return self.save_class(vm, object),
            None if object.is_exactly::<Function>() => return self.save_global(vm, object, None),
            None if let Some(reducer) = self.registered_reducer(vm, object.class().any())? => {
                vm.call(reducer.view(), &[object])?
            }
            None if object.downcast::<Type>().is_some() => return self.save_global(vm, object, None),
            None if self.protocol >= 2
                && let Some(attributes) = plain_attributes(vm, object)? =>
            {
                return self.save_plain(vm, object, attributes).map_err(|error| blame(vm, error, object, "object"));
            }
            None => self.ask_for_reduction(vm, object)?,
        };
        let saved = match reduction.view().downcast::<Tuple>() {
            Some(parts) => self.save_reduction(vm, parts.as_slice(), object),
            None if reduction.view().downcast::<Str>().is_some() => {
                return self.save_global(vm, object, Some(reduction));
            }
            None => Err(wrong_type(vm, "__reduce__ must return a string or tuple", reduction.view())),
        };
        saved.map_err(|error| blame(vm, error, object, "object"))
    }

    fn registered_reducer(&self, vm: &mut Vm, class: ValueRef<'_>) -> PyResult<Option<Value>> {
        match &self.hooks.dispatch_table {
            Some(table) => vm.find_item(table.view(), class),
            None => Registry::Reducers.get(vm, class),
        }
    }

    fn ask_for_reduction(&self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult {
        if let Some(method) = vm.find_attr(object, name!("__reduce_ex__"))? {
            return vm.call(method.view(), &[int(self.protocol.into()).view()]);
        }
        match vm.find_attr(object, name!("__reduce__"))? {
            Some(method) => vm.call(method.view(), &[]),
            None => Err(pickling_error(format_args!("Can't pickle {} object", vm.full_type_name(object)))),
        }
    }

    fn save_part(&mut self, vm: &mut Vm, object: ValueRef<'_>, name: &str, part: ValueRef<'_>) -> PyResult<()> {
        self.save(vm, part).map_err(|error| blame(vm, error, object, name))
    }

    fn save_plain(&mut self, vm: &mut Vm, object: ValueRef<'_>, attributes: Owned<Dict>) -> PyResult<()> {
        self.save_new_object(vm, object, object.class().own().any(), &[])?;
        self.settle(object)?;
        if attributes.len(vm) == 0 {
            return Ok(());
        }
        self.save_part(vm, object, "state", attributes.any())?;
        self.out.op(op::BUILD)
    }

    /// Writes `object` as `callable(*arguments)`.
    pub(super) fn save_call(
        &mut self,
        vm: &mut Vm,
        callable: ValueRef<'_>,
        arguments: &[ValueRef<'_>],
        object: ValueRef<'_>,
    ) -> PyResult<()> {
        self.save_reduction(vm, &[callable, Tuple::from_slice(arguments)?.any()], object)
    }

    /// Memoizes the object that the reader has just made, unless its arguments have led back to it.
    fn settle(&mut self, object: ValueRef<'_>) -> PyResult<()> {
        match self.memo.get(object) {
            Some(index) => self.out.op(op::POP).and_then(|()| self.write_get(index)),
            None => self.memoize(object),
        }
    }

    /// `parts` is what `__reduce__` returns.
    fn save_reduction(&mut self, vm: &mut Vm, parts: &[ValueRef<'_>], object: ValueRef<'_>) -> PyResult<()> {
        let (&[callable, arguments, ..], ..=6) = (parts, parts.len()) else {
            return Err(pickling_error("tuple returned by __reduce__ must contain 2 through 6 elements"));
        };
        let [state, items, pairs, setter] =
            [2, 3, 4, 5].map(|index| parts.get(index).copied().filter(|part| !part.is_none()));
        let refuse = |vm: &mut Vm, place: &str, wanted: &str, found| {
            Err(wrong_type(
                vm,
                format_args!("{place} item of the tuple returned by __reduce__ must be {wanted}"),
                found,
            ))
        };
        if !vm.is_callable(callable) {
            return refuse(vm, "first", "callable", callable);
        }
        let Some(arguments) = arguments.downcast::<Tuple>() else { return refuse(vm, "second", "a tuple", arguments) };
        for (place, iterator) in [("fourth", items), ("fifth", pairs)] {
            if let Some(found) = iterator.filter(|&iterator| !vm.is_iterator(iterator)) {
                return refuse(vm, place, "an iterator", found);
            }
        }
        if let Some(found) = setter.filter(|&setter| !vm.is_callable(setter)) {
            return refuse(vm, "sixth", "callable", found);
        }

        self.save_creation(vm, object, callable, arguments)?;
        self.settle(object)?;
        items.map_or(Ok(()), |items| self.save_appends(vm, object, items))?;
        pairs.map_or(Ok(()), |pairs| self.save_set_items(vm, object, pairs))?;
        let Some(state) = state else { return Ok(()) };
        let Some(setter) = setter else {
            return self.save_part(vm, object, "state", state).and_then(|()| self.out.op(op::BUILD));
        };
        self.save_part(vm, object, "state setter", setter)?;
        self.save(vm, object)?;
        self.save_part(vm, object, "state", state)?;
        self.out.write(&[op::TUPLE2, op::REDUCE, op::POP])
    }

    /// Two helpers of `copyreg`, which are known by their names, have instructions of their own.
    fn save_creation(
        &mut self,
        vm: &mut Vm,
        object: ValueRef<'_>,
        callable: ValueRef<'_>,
        arguments: Ref<'_, Tuple>,
    ) -> PyResult<()> {
        let name = if self.protocol >= 2 { vm.find_attr(callable, name!("__name__"))? } else { None };
        match name.as_ref().and_then(|name| Some(name.view().downcast::<Str>()?.payload().as_bytes())) {
            Some(b"__newobj_ex__") => self.save_new_with_keywords(vm, object, arguments.as_slice()),
            Some(b"__newobj__") => {
                let Some((&class, arguments)) = arguments.as_slice().split_first() else {
                    return Err(pickling_error("__newobj__ expected at least 1 argument, got 0"));
                };
                if class.downcast::<Type>().is_none() {
                    return Err(wrong_type(vm, "first argument to __newobj__() must be a class", class));
                }
                let actual = vm.find_attr(object, name!("__class__"))?.unwrap_or_else(|| object.class().any().own());
                if !actual.view().is(class) {
                    let (actual, class) = (vm.repr(actual.view())?, vm.repr(class)?);
                    return Err(pickling_error(format_args!(
                        "first argument to __newobj__() must be {}, not {}",
                        *actual, *class
                    )));
                }
                self.save_new_object(vm, object, class, arguments)
            }
            _ => {
                self.save_part(vm, object, "reconstructor", callable)?;
                self.save_part(vm, object, "reconstructor arguments", arguments.any())?;
                self.out.op(op::REDUCE)
            }
        }
    }

    fn save_new_object(
        &mut self,
        vm: &mut Vm,
        object: ValueRef<'_>,
        class: ValueRef<'_>,
        arguments: &[ValueRef<'_>],
    ) -> PyResult<()> {
        self.save_part(vm, object, "class", class)?;
        self.save_part(vm, object, "__new__ arguments", Tuple::from_slice(arguments)?.any())?;
        self.out.op(op::NEWOBJ)
    }

    fn save_new_with_keywords(
        &mut self,
        vm: &mut Vm,
        object: ValueRef<'_>,
        arguments: &[ValueRef<'_>],
    ) -> PyResult<()> {
        let &[class, positional, keywords] = arguments else {
            return Err(pickling_error(format_args!("__newobj_ex__ expected 3 arguments, got {}", arguments.len())));
        };
        let mut refuse = |place: &str, wanted: &str, found| {
            wrong_type(vm, format_args!("{place} argument to __newobj_ex__() must be a {wanted}"), found)
        };
        class.downcast::<Type>().ok_or_else(|| refuse("first", "class", class))?;
        let positional = positional.downcast::<Tuple>().ok_or_else(|| refuse("second", "tuple", positional))?;
        let keywords = keywords.downcast::<Dict>().ok_or_else(|| refuse("third", "dict", keywords))?;
        if self.protocol >= 4 {
            self.save_part(vm, object, "class", class)?;
            self.save_part(vm, object, "__new__ arguments", positional.any())?;
            self.save_part(vm, object, "__new__ arguments", keywords.any())?;
            return self.out.op(op::NEWOBJ_EX);
        }
        let (partial, new) = (vm.import_attr("functools", name!("partial"))?, vm.get_attr(class, name!("__new__"))?);
        let bound: Vec<_> = [new.view(), class].into_iter().chain(positional.iter()).collect();
        let maker = vm.call_with_dict(partial.view(), &bound, Some(&keywords))?;
        self.save_part(vm, object, "reconstructor", maker.view())?;
        self.save(vm, Tuple::empty().any())?;
        self.out.op(op::REDUCE)
    }
}
