//! What the patterns of `match` ask of their subjects.

use crate::prelude::*;

/// The built-in classes whose one positional pattern matches the subject itself.
const SELF_MATCHING: [&str; 11] =
    ["bool", "bytearray", "bytes", "dict", "float", "frozenset", "int", "list", "set", "str", "tuple"];

pub(super) fn match_keys(vm: &mut Vm, mapping: ValueRef<'_>, keys: Ref<'_, Tuple>) -> PyResult {
    let (seen, mut values) = (Dict::new(), Vec::with_capacity(keys.len()));
    // `get` is used, since subscripting could add the key. The fresh `seen` stands for an absent one.
    for key in keys.iter() {
        if keys.len() > 1 {
            if seen.get(vm, key)?.is_some() {
                return Err(error!(ValueError, "mapping pattern checks duplicate key ({})", *vm.repr(key)?));
            }
            seen.set(vm, key, none())?;
        }
        let value = match mapping.downcast_slotless::<Dict>() {
            Some(dict) => dict.get(vm, key)?,
            None => {
                Some(vm.call_method(mapping, name!("get"), &[key, seen.any()])?).filter(|it| !it.view().is(seen.view()))
            }
        };
        let Some(value) = value else { return Ok(none()) };
        values.push(value);
    }
    Tuple::new(values).into_value()
}

pub(super) fn copy_without_keys(vm: &mut Vm, mapping: ValueRef<'_>, keys: Ref<'_, Tuple>) -> PyResult {
    let rest = Dict::new();
    for (key, value) in vm.mapping_pairs(mapping)?.unwrap_or_default() {
        rest.set(vm, key.view(), value)?;
    }
    keys.iter().try_for_each(|key| rest.remove(vm, key).map(drop))?;
    rest.into_value()
}

pub(super) fn match_class(
    vm: &mut Vm,
    subject: ValueRef<'_>,
    class: ValueRef<'_>,
    positional: usize,
    keywords: Ref<'_, Tuple>,
) -> PyResult {
    let class = class.downcast::<Type>().ok_or_else(|| error!(TypeError, "called match pattern must be a class"))?;
    if !vm.is_instance(subject, class.any())? {
        return Ok(none());
    }
    let declared = if positional == 0 { Some(Tuple::empty()) } else { positional_names(vm, class, positional)? };
    let mut values = Vec::with_capacity(positional + keywords.len());
    values.extend(declared.is_none().then(|| subject.own()));
    let names = || declared.iter().flat_map(|names| names.iter().take(positional)).chain(keywords.iter());
    for (index, name) in names().enumerate() {
        let Some(text) = name.downcast_slotless::<Str>() else {
            return Err(error!(TypeError, "__match_args__ elements must be strings (got {})", name.type_name()));
        };
        if names().take(index).filter_map(Ref::downcast::<Str>).any(|earlier| *earlier == *text) {
            let (class, name) = (class.display_name(), vm.repr(name)?);
            return Err(error!(TypeError, "{class}() got multiple sub-patterns for attribute {}", *name));
        }
        let Some(value) = vm.find_attr(subject, text)? else { return Ok(none()) };
        values.push(value);
    }
    Tuple::new(values).into_value()
}

/// `__match_args__`, or `None` if the class matches itself. It is checked to allow `count` patterns.
fn positional_names(vm: &mut Vm, class: Ref<'_, Type>, count: usize) -> PyResult<Option<Owned<Tuple>>> {
    let matches_itself = |class: Ref<'_, Type>| {
        class.builtin_definition().is_some_and(|it| it.module == "builtins" && SELF_MATCHING.contains(&it.name))
    };
    let names = match vm.find_attr(class.any(), name!("__match_args__"))? {
        Some(names) => Some(names.view().downcast_slotless::<Tuple>().map(Ref::own).ok_or_else(|| {
            let (class, found) = (class.display_name(), names.view().type_name());
            error!(TypeError, "{class}.__match_args__ must be a tuple (got {found})")
        })?),
        None => (!class.ancestors(vm).any(matches_itself)).then(Tuple::empty),
    };
    let allowed = names.as_ref().map_or(1, |names| names.len());
    if count > allowed {
        let (class, plural) = (class.display_name(), if allowed == 1 { "" } else { "s" });
        return Err(error!(TypeError, "{class}() accepts {allowed} positional sub-pattern{plural} ({count} given)"));
    }
    Ok(names)
}
