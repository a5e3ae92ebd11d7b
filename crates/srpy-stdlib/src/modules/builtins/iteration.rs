//! The built-in functions over iterables.

use srpy_runtime::core::object::error::stop_iteration;
use srpy_runtime::core::types::iterator::CallableIterator;
use srpy_runtime::prelude::*;

use super::Builtins;

/// Whether some item has this truth.
fn has_item_that_is(vm: &mut Vm, iterable: ValueRef<'_>, truth: bool) -> PyResult<bool> {
    // The first item often decides, and a list that changes meanwhile raises nothing.
    let is_list = iterable.downcast::<List>().is_some();
    let mut items = if is_list { vm.iterate(iterable)? } else { vm.iterate_whole(iterable)? };
    while let Some(item) = items.next_offering(vm, |_, item| item.as_bool() == Some(!truth))? {
        if vm.is_true(item.view())? == truth {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The first item that no later one `beats`.
#[inline(always)]
fn best_of(
    vm: &mut Vm,
    beats: CompareOp,
    key: Option<ValueRef<'_>>,
    mut next: impl FnMut(&mut Vm) -> PyResult<Option<Value>>,
) -> PyResult<Option<Value>> {
    let Some(mut best) = next(vm)? else { return Ok(None) };
    let Some(key) = key else {
        while let Some(item) = next(vm)? {
            if vm.holds(beats, item.view(), best.view())? {
                best = item;
            }
        }
        return Ok(Some(best));
    };
    let mut best_key = vm.call(key, &[best.view()])?;
    while let Some(item) = next(vm)? {
        let item_key = vm.call(key, &[item.view()])?;
        if vm.holds(beats, item_key.view(), best_key.view())? {
            (best, best_key) = (item, item_key);
        }
    }
    Ok(Some(best))
}

#[inline(always)]
fn extreme(
    vm: &mut Vm,
    beats: CompareOp,
    args: &[ValueRef<'_>],
    key: Option<ValueRef<'_>>,
    default: Option<ValueRef<'_>>,
) -> PyResult {
    match (args, key, default) {
        (&[first, second], None, None) => Ok(if vm.holds(beats, second, first)? { second } else { first }.own()),
        _ => extreme_of_many(vm, beats, args, key, default),
    }
}

fn extreme_of_many(
    vm: &mut Vm,
    beats: CompareOp,
    args: &[ValueRef<'_>],
    key: Option<ValueRef<'_>>,
    default: Option<ValueRef<'_>>,
) -> PyResult {
    let name = if beats == CompareOp::Less { "min" } else { "max" };
    let best = match *args {
        [] => return Err(error!(TypeError, "{name} expected at least 1 argument, got 0")),
        [iterable] => {
            let mut items = if key.is_none() { vm.iterate_whole(iterable)? } else { vm.iterate(iterable)? };
            best_of(vm, beats, key, |vm| items.next(vm))?
        }
        _ if default.is_some() => {
            return Err(error!(TypeError, "Cannot specify a default for {name}() with multiple positional arguments"));
        }
        _ => {
            let mut items = args.iter();
            best_of(vm, beats, key, |_| Ok(items.next().map(|item| item.own())))?
        }
    };
    best.or_else(|| default.map(Ref::own)).ok_or_else(|| error!(ValueError, "{name}() iterable argument is empty"))
}

#[functions(ITERATION)]
impl Builtins {
    /// Return an iterator over an iterable, or over the results of a callable until one equals sentinel.
    fn iter(vm: &mut Vm, source: ValueRef<'_>, sentinel: Option<ValueRef<'_>>) -> PyResult {
        match sentinel {
            None => vm.iter(source),
            Some(sentinel) if vm.is_callable(source) => CallableIterator::until(source, sentinel).into_value(),
            Some(_) => Err(error!(TypeError, "iter(v, w): v must be callable")),
        }
    }

    /// Return the next item of an iterator. At the end, return default or raise StopIteration.
    fn next(vm: &mut Vm, iterator: ValueRef<'_>, default: Option<ValueRef<'_>>) -> PyResult {
        match default {
            Some(default) => Ok(vm.next(iterator)?.unwrap_or_else(|| default.own())),
            None => vm.next_or_stop(iterator)?.ok_or_else(stop_iteration),
        }
    }

    /// Return whether any item is true.
    fn any(vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<bool> {
        has_item_that_is(vm, iterable, true)
    }

    /// Return whether no item is false.
    fn all(vm: &mut Vm, iterable: ValueRef<'_>) -> PyResult<bool> {
        Ok(!has_item_that_is(vm, iterable, false)?)
    }

    /// min(iterable, *, key=None[, default]) or min(a, b, *rest, key=None)
    ///
    /// Return the first of the smallest items, by key(item) if a key is given. If there is none, return default.
    fn min(
        vm: &mut Vm,
        args: &[ValueRef<'_>],
        #[keyword]
        #[or_none]
        key: Option<ValueRef<'_>>,
        #[keyword] default: Option<ValueRef<'_>>,
    ) -> PyResult {
        extreme(vm, CompareOp::Less, args, key, default)
    }

    /// max(iterable, *, key=None[, default]) or max(a, b, *rest, key=None)
    ///
    /// Return the first of the largest items, by key(item) if a key is given. If there is none, return default.
    fn max(
        vm: &mut Vm,
        args: &[ValueRef<'_>],
        #[keyword]
        #[or_none]
        key: Option<ValueRef<'_>>,
        #[keyword] default: Option<ValueRef<'_>>,
    ) -> PyResult {
        extreme(vm, CompareOp::Greater, args, key, default)
    }

    /// Return a new list of the items in order, by key(item) if a key is given. Equal items keep their order.
    #[parameters = "iterable, /, *, key=None, reverse=False"]
    fn sorted(vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<List>> {
        let &[iterable] = args.positional() else {
            return Err(error!(TypeError, "sorted expected 1 argument, got {}", args.positional().len()));
        };
        let list = List::from_iterable(vm, iterable)?;
        match args.names {
            None => list.sort(vm, None, false)?,
            names => {
                drop(vm.call_method_with(list.any(), name!("sort"), Args::with_keywords(&args.values[1..], names))?)
            }
        }
        Ok(list)
    }
}
