//! The functions behind the `Intrinsic` instruction. `srpy_compiler::Intrinsic` lists their operands.

mod group;
mod pattern;

use srpy_compiler::Intrinsic;

use super::semantics::{load_global, unbound_free, undefined};
use crate::core::object::error::unsupported;
use crate::core::types::function::{Cell, Function};
use crate::core::types::generator::AsyncYield;
use crate::core::types::iterator::Forwarding;
use crate::core::types::mappingproxy::MappingProxy;
use crate::core::types::set::Set;
use crate::core::types::slice::Slice;
use crate::core::types::template::{Interpolation, Template};
use crate::prelude::*;

/// An operand whose type the compiler guarantees, unless a program has meddled.
fn typed<T: Object>(operand: ValueRef<'_>) -> PyResult<Ref<'_, T>> {
    operand.downcast().ok_or_else(|| error!(TypeError, "an intrinsic cannot take a '{}' here", operand.type_name()))
}

/// `annotationlib.Format.VALUE_WITH_FAKE_GLOBALS`, the last format that compiled code can give.
const LAST_ANNOTATION_FORMAT: i64 = 2;

#[inline(never)]
pub(super) fn call_generic(
    vm: &mut Vm,
    function: &Function,
    intrinsic: Intrinsic,
    operands: &[ValueRef<'_>],
) -> PyResult {
    call(vm, function, intrinsic, operands)
}

/// Inlined where the intrinsic is a constant, it is only that one's code.
#[inline(always)]
pub fn call(vm: &mut Vm, function: &Function, intrinsic: Intrinsic, operands: &[ValueRef<'_>]) -> PyResult {
    match (intrinsic, operands) {
        (Intrinsic::DeleteGlobal, &[name]) => delete_name(vm, function.globals.any(), typed(name)?),
        (Intrinsic::DeleteName, &[namespace, name]) => delete_name(vm, or_globals(namespace, function), typed(name)?),
        (Intrinsic::DeleteAttr, &[object, name]) => vm.del_attr(object, typed(name)?).into_value(),
        (Intrinsic::DeleteItem, &[container, key]) => vm.del_item(container, key).into_value(),
        (Intrinsic::LoadNameOrCell, &[namespace, name, cell]) => {
            let (cell, text) = (typed::<Cell>(cell)?, typed(name)?);
            vm.find_item(namespace, name)?.or_else(|| cell.value.load(vm)).ok_or_else(|| unbound_free(vm, text))
        }
        (Intrinsic::LoadThroughClass, &[class, name, ref cell @ ..]) => {
            load_through_class(vm, function, typed(class)?, typed(name)?, cell.first().copied())
        }
        (Intrinsic::SetUpAnnotations, &[namespace]) => {
            let (namespace, name) = (or_globals(namespace, function), name!("__annotations__").any());
            match vm.find_item(namespace, name)? {
                Some(existing) => Ok(existing),
                None => vm.set_item(namespace, name, Dict::new().any()).into_value(),
            }
        }
        (Intrinsic::CheckAnnotationFormat, &[format]) => {
            if vm.holds(CompareOp::Greater, format, int(LAST_ANNOTATION_FORMAT).view())? {
                return Err(PyErr::new(exc::NotImplementedError::class(), &[]));
            }
            Ok(none())
        }
        (Intrinsic::LoadTyping, &[name]) => vm.import_attr("_typing", typed(name)?),
        (Intrinsic::BuildInterpolation, &[value, expression, conversion, format_spec]) => {
            let [value, expression, conversion, format_spec] =
                [value, expression, conversion, format_spec].map(Ref::own);
            Interpolation { value, expression, conversion, format_spec }.into_object().into_value()
        }
        (Intrinsic::BuildTemplate, &[interpolations, strings]) => {
            let (strings, interpolations) = (typed::<Tuple>(strings)?.own(), typed::<Tuple>(interpolations)?.own());
            Template { strings, interpolations }.into_object().into_value()
        }
        (Intrinsic::Length, &[subject]) => vm.len(subject).into_value(),
        (Intrinsic::IsSequence, &[subject]) => Ok(boolean(subject.class().has_flag(Type::SEQUENCE))),
        (Intrinsic::IsMapping, &[subject]) => Ok(boolean(subject.class().has_flag(Type::MAPPING))),
        (Intrinsic::MatchKeys, &[mapping, keys]) => pattern::match_keys(vm, mapping, typed(keys)?),
        (Intrinsic::CopyWithoutKeys, &[mapping, keys]) => pattern::copy_without_keys(vm, mapping, typed(keys)?),
        (Intrinsic::MatchClass, &[subject, class, count, keywords]) => {
            pattern::match_class(vm, subject, class, small_count(count), typed(keywords)?)
        }
        (Intrinsic::SplitGroup, &[exception, classes]) => group::split(vm, exception, classes),
        (Intrinsic::MergeGroups, &[original, raised, rest]) => group::merge(vm, typed(original)?, typed(raised)?, rest),
        (Intrinsic::BuildSlice, &[start, stop, step]) => Ok(Slice::of(start, stop, step)),
        (Intrinsic::BuildDict, _) => Dict::from_pairs(vm, operands.as_chunks().0).into_value(),
        (Intrinsic::BuildSet, _) => {
            let set = Set::new();
            operands.iter().try_for_each(|&item| set.add(vm, item))?;
            set.into_value()
        }
        (Intrinsic::SetAdd, &[set, item]) => typed::<Set>(set)?.add(vm, item).into_value(),
        (Intrinsic::SetUpdate, &[set, items]) => typed::<Set>(set)?.update(vm, items).into_value(),
        (Intrinsic::BuildString, _) => name!("").join_all(operands).into_value(),
        (Intrinsic::ListExtend, &[_, items]) if !vm.is_iterable(items) => {
            Err(error!(TypeError, "Value after * must be an iterable, not {}", items.type_name()))
        }
        (Intrinsic::ListExtend, &[list, items]) => typed::<List>(list)?.extend_from(vm, items).into_value(),
        (Intrinsic::ListToTuple, &[list]) => Tuple::new(typed::<List>(list)?.to_vec(vm)?).into_value(),
        (Intrinsic::DictUpdate, &[dict, mapping]) => match typed::<Dict>(dict)?.merge_mapping(vm, mapping)? {
            true => Ok(none()),
            false => Err(error!(TypeError, "'{}' object is not a mapping", mapping.type_name())),
        },
        (Intrinsic::MergeKeywords, &[mapping, _]) if mapping.downcast_slotless::<Dict>().is_some() => Ok(mapping.own()),
        (Intrinsic::MergeKeywords, &[mapping, callable]) => {
            let dict = Dict::new();
            merge_keywords(vm, dict.view(), mapping, callable).map(|_| dict.into_any())
        }
        (Intrinsic::MergeKeywords, &[dict, mapping, callable]) => merge_keywords(vm, typed(dict)?, mapping, callable),
        (Intrinsic::UnpackStarred, &[iterable, before, after]) => unpack_starred(vm, iterable, before, after),
        (Intrinsic::Repr, &[value]) => vm.repr(value).into_value(),
        (Intrinsic::Ascii, &[value]) => vm.ascii(value).into_value(),
        (Intrinsic::Format | Intrinsic::Str, &[text]) if text.downcast_slotless::<Str>().is_some() => Ok(text.own()),
        (Intrinsic::Str, &[value]) => vm.str(value).into_value(),
        (Intrinsic::Format, &[value]) => vm.format(value, name!("")).into_value(),
        (Intrinsic::Format, &[value, specification]) => vm.format(value, typed(specification)?).into_value(),
        (Intrinsic::LoadBuildClass, []) => function
            .builtins
            .get_str(vm, name!("__build_class__"))
            .map(Ref::own)
            .ok_or_else(|| error!(NameError, "__build_class__ not found")),
        (Intrinsic::ImportName, &[namespace, name, from_list, level]) => {
            let import = function
                .builtins
                .get_str(vm, name!("__import__"))
                .map(Ref::own)
                .ok_or_else(|| error!(ImportError, "__import__ not found"))?;
            vm.call(import.view(), &[name, function.globals.any(), namespace, from_list, level])
        }
        (Intrinsic::ImportFrom, &[module, name]) => vm.import_from(module, typed(name)?),
        (Intrinsic::ImportStar, &[module, namespace]) => {
            vm.import_star(module, or_globals(namespace, function)).into_value()
        }
        // A loop goes through these by index, and `iter` could neither fail nor run code.
        (Intrinsic::GetIter, &[iterable])
            if iterable.downcast_slotless::<List>().is_some()
                || iterable.downcast_slotless::<Tuple>().is_some()
                || iterable.downcast::<crate::core::types::range::Range>().is_some() =>
        {
            Ok(iterable.own())
        }
        (Intrinsic::GetIter, &[iterable]) => vm.iter(iterable).map(Forwarding::unless_native),
        (Intrinsic::GetYieldFromIter, &[iterable]) => vm.delegable(iterable),
        (Intrinsic::GetAwaitable, &[awaitable]) => vm.awaitable(awaitable),
        (Intrinsic::GetAwaitable, &[awaitable, method]) => vm.context_awaitable(awaitable, typed(method)?),
        (Intrinsic::GetAsyncIter, &[iterable]) => vm.async_iter(iterable),
        (Intrinsic::GetAsyncNext, &[iterator]) => vm.async_next(iterator),
        (Intrinsic::WrapAsyncYield, &[value]) => Ok(AsyncYield::wrap(value)),
        (Intrinsic::IsStopAsyncIteration, &[exception]) => {
            vm.exception_matches(exception, exc::StopAsyncIteration::class().any()).into_value()
        }
        (Intrinsic::ExceptionMatches, &[exception, classes]) => vm.exception_matches(exception, classes).into_value(),
        (Intrinsic::TypeOf, &[object]) => object.class().into_value(),
        (Intrinsic::TracebackOf, &[exception]) => typed::<Exception>(exception)?.traceback.load(vm).into_value(),
        (Intrinsic::BindContextMethod, &[manager, name]) => bind_context_method(vm, manager, typed(name)?),
        (Intrinsic::AssertionError, _) => PyErr::new(exc::AssertionError::class(), operands).0.into_value(),
        (Intrinsic::Display, &[value]) => {
            let hook = vm
                .interpreter()
                .sys
                .get_str(vm, name!("displayhook"))
                .map(Ref::own)
                .ok_or_else(|| error!(RuntimeError, "lost sys.displayhook"))?;
            vm.call(hook.view(), &[value])
        }
        _ => Err(unsupported(&format!("{intrinsic:?}"))),
    }
}

/// A number of targets or patterns.
fn small_count(count: ValueRef<'_>) -> usize {
    count.as_int().and_then(|count| u32::try_from(count).ok()).unwrap_or(0) as usize
}

/// `class` holds the namespace of a class body while that runs, and then the `__dict__` of the class.
fn load_through_class(
    vm: &mut Vm,
    function: &Function,
    class: Ref<'_, Cell>,
    name: Ref<'_, Str>,
    cell: Option<ValueRef<'_>>,
) -> PyResult {
    let holder = class.value.load(vm).ok_or_else(|| unbound_free(vm, name!("__classdict__")))?;
    let found = match holder.view().downcast::<MappingProxy>().and_then(|proxy| proxy.payload().as_dict()) {
        Some(namespace) => namespace.get_str(vm, name).map(Ref::own),
        None => vm.find_item(holder.view(), name.any())?,
    };
    match (found, cell) {
        (Some(value), _) => Ok(value),
        (None, Some(cell)) => typed::<Cell>(cell)?.value.load(vm).ok_or_else(|| unbound_free(vm, name)),
        (None, None) => load_global(vm, function, name),
    }
}

fn or_globals<'a>(namespace: ValueRef<'a>, function: &'a Function) -> ValueRef<'a> {
    if namespace.is_none() { function.globals.any() } else { namespace }
}

fn delete_name(vm: &mut Vm, namespace: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult {
    vm.del_item(namespace, name.any()).catch::<exc::KeyError>(vm)?.ok_or_else(|| undefined(vm, name)).into_value()
}

/// How the errors of a call name what is called.
pub(super) fn describe_callable(vm: &mut Vm, callable: ValueRef<'_>) -> String {
    let mut text_of = |name| Some(vm.find_attr(callable, name).ok()??.view().downcast::<Str>()?.to_string());
    match (text_of(name!("__module__")), text_of(name!("__qualname__"))) {
        (Some(module), Some(name)) if module != "builtins" => format!("{module}.{name}()"),
        (_, Some(name)) => format!("{name}()"),
        _ => vm.str(callable).map_or_else(|_| callable.type_name(), |text| text.to_string()),
    }
}

fn merge_keywords(vm: &mut Vm, dict: Ref<'_, Dict>, mapping: ValueRef<'_>, callable: ValueRef<'_>) -> PyResult {
    let Some(pairs) = vm.mapping_pairs(mapping)? else {
        return Err(error!(
            TypeError,
            "{} argument after ** must be a mapping, not {}",
            describe_callable(vm, callable),
            mapping.type_name()
        ));
    };
    for (key, value) in pairs {
        if dict.get(vm, key.view())?.is_some() {
            return Err(error!(
                TypeError,
                "{} got multiple values for keyword argument '{}'",
                describe_callable(vm, callable),
                *vm.str(key.view())?
            ));
        }
        dict.set(vm, key.view(), value)?;
    }
    Ok(none())
}

fn unpack_starred(vm: &mut Vm, iterable: ValueRef<'_>, before: ValueRef<'_>, after: ValueRef<'_>) -> PyResult {
    let [before, after] = [before, after].map(small_count);
    vm.check_unpackable(iterable)?;
    let mut items = vm.collect(iterable)?;
    if items.len() < before + after {
        return Err(error!(
            ValueError,
            "not enough values to unpack (expected at least {}, got {})",
            before + after,
            items.len()
        ));
    }
    let starred = List::new(items.drain(before..items.len() - after))?;
    items.insert(before, starred.into_any());
    Tuple::new(items).into_value()
}

fn bind_context_method(vm: &mut Vm, manager: ValueRef<'_>, name: Ref<'_, Str>) -> PyResult {
    let Some(method) = vm.special(manager, name) else {
        let (sort, other_sort, statement, others) = if name.as_bytes().starts_with(b"__a") {
            ("asynchronous ", "", "with", [name!("__enter__"), name!("__exit__")])
        } else {
            ("", "asynchronous ", "async with", [name!("__aenter__"), name!("__aexit__")])
        };
        let advice = if others.into_iter().all(|other| vm.special(manager, other).is_some()) {
            format!(" but it supports the {other_sort}context manager protocol. Did you mean to use '{statement}'?")
        } else {
            String::new()
        };
        return Err(error!(
            TypeError,
            "'{}' object does not support the {sort}context manager protocol (missed {} method){advice}",
            manager.type_name(),
            *name
        ));
    };
    vm.bind(method.view(), Some(manager), manager.class())
}
