//! `stackref`

use srpy_runtime::core::types::native::{NativeFunction, NativeMethod};
use srpy_runtime::prelude::*;
use stackref::{Immortal, Pauses};

use crate::modules::gc::is_container;

fn named(entries: impl IntoIterator<Item = (&'static str, PyResult)>) -> PyResult<Owned<Dict>> {
    let entries = entries.into_iter().map(|(name, value)| Ok((Str::intern_text(name), value?)));
    Dict::from_names(entries.collect::<PyResult<Vec<_>>>()?.into_iter())
}

fn describe(pauses: Pauses) -> PyResult {
    let [total, longest] = [pauses.total, pauses.longest].map(|time| time.as_secs_f64().into_value());
    named([("count", pauses.count.into_value()), ("total_seconds", total), ("longest_seconds", longest)]).into_value()
}

pub struct StackRefModule;

/// How this runtime counts references.
#[module(name = "stackref")]
impl StackRefModule {
    /// Return whether the interpreter's stack holds an object without counting it.
    fn has_deferred_refcount(object: ValueRef<'_>) -> bool {
        let is_built_in = object.downcast::<Type>().is_some()
            || object.downcast::<NativeFunction>().is_some()
            || object.downcast::<NativeMethod>().is_some();
        object.is_deferred() || (is_built_in && object.is_immortal())
    }

    /// Stop counting an object on the stack, so that only the collector frees it. Return whether that was done.
    ///
    /// It is not done for an object that is deferred already, that the collector does not trace, or that another
    /// running thread has made.
    fn enable_deferred_refcount(vm: &mut Vm, object: ValueRef<'_>) -> bool {
        is_container(object) && !object.is_deferred() && object.defer(vm)
    }

    /// Never count or free an object again. Return whether that was done.
    ///
    /// It is not done for a string, for which there is sys.intern(), or if more than one variable holds the object.
    fn set_immortal(vm: &mut Vm, object: ValueRef<'_>) -> bool {
        // An argument that the caller has not borrowed holds a count of its own.
        let most = 1 + usize::from(object.word().is_counted());
        let is_unique = object.downcast::<Str>().is_none() && vm.exact_count(object).is_some_and(|count| count <= most);
        if is_unique {
            Immortal::new(vm, object);
        }
        is_unique
    }

    /// Return a dict of the objects by state, their bytes, the bytes that wait to be freed, and the collections.
    fn stats(vm: &mut Vm) -> PyResult<Owned<Dict>> {
        let totals = vm.statistics();
        let states = [
            ("local", totals.local),
            ("shared", totals.shared),
            ("hot", totals.hot),
            ("deferred", totals.deferred),
            ("immortal", totals.immortal),
        ];
        named([
            ("objects", named(states.map(|(state, count)| (state, count.into_value()))).into_value()),
            ("object_bytes", totals.bytes.into_value()),
            ("waiting_bytes", totals.retired_bytes.into_value()),
            ("local_collections", describe(totals.local_collections)),
            ("full_collections", describe(totals.full_collections)),
        ])
    }
}
