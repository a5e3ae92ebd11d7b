//! What `except*` does to groups of exceptions.

use crate::prelude::*;

fn group_class(vm: &mut Vm) -> PyResult<Owned<Type>> {
    let class =
        vm.interpreter().builtins.get_str(vm, name!("BaseExceptionGroup")).and_then(Ref::downcast).map(Ref::own);
    class.ok_or_else(|| error!(RuntimeError, "lost builtins.BaseExceptionGroup"))
}

/// Gives the part of `exception` that `classes` match, and the rest.
pub(super) fn split(vm: &mut Vm, exception: ValueRef<'_>, classes: ValueRef<'_>) -> PyResult {
    let group = group_class(vm)?;
    let matches = vm.exception_matches(exception, classes)?;
    let single = [classes];
    let each = classes.downcast::<Tuple>().map_or(&single[..], |classes| classes.payload().as_slice());
    if each.iter().filter_map(|class| class.downcast::<Type>()).any(|class| class.is_subclass(vm, group.view())) {
        return Err(error!(TypeError, "catching ExceptionGroups with except* is not allowed. Use except instead."));
    }
    match (matches, exception.class().is_subclass(vm, group.view())) {
        (true, true) => (exception, ()).into_value(),
        (false, false) => ((), exception).into_value(),
        (true, false) => {
            let wrapped = vm.call(group.any(), &[name!("").any(), Tuple::from_slice(&[exception])?.any()])?;
            let traceback = vm.get_attr(exception, name!("__traceback__"))?;
            vm.set_attr(wrapped.view(), name!("__traceback__"), traceback.view())?;
            (wrapped, ()).into_value()
        }
        (false, true) => {
            let parts = vm.call_method(exception, name!("split"), &[classes])?;
            let class = exception.type_name();
            match parts.view().downcast_slotless::<Tuple>().map(|parts| parts.payload().as_slice()) {
                Some(&[matched, rest, ..]) => (matched, rest).into_value(),
                Some(few) => {
                    Err(error!(TypeError, "{class}.split must return a 2-tuple, got tuple of size {}", few.len()))
                }
                None => Err(error!(TypeError, "{class}.split must return a tuple, not {}", parts.view().type_name())),
            }
        }
    }
}

/// What a `try` statement raises after its `except*` clauses have run.
/// The parts of `original` that went uncaught or were raised again are put back in its shape.
pub(super) fn merge(vm: &mut Vm, original: Ref<'_, Exception>, raised: Ref<'_, List>, rest: ValueRef<'_>) -> PyResult {
    let group = group_class(vm)?;
    let mut raised = raised.to_vec(vm)?;
    raised.extend((!rest.is_none()).then(|| rest.own()));
    if raised.is_empty() || !original.class().is_subclass(vm, group.view()) {
        return raised.into_iter().next().into_value();
    }
    // A part that `split` made and that has only been passed on still shares all these with the original.
    let history = |exception: Ref<'_, Exception>| {
        let [context, cause] = [&exception.context, &exception.cause].map(|link| link.get(vm).map(Ref::id));
        (exception.traceback.get(vm).map(Ref::id), context, cause)
    };
    let (mut passed_on, mut new): (Vec<_>, Vec<_>) =
        raised.into_iter().partition(|it| it.view().downcast().is_some_and(|it| history(it) == history(original)));
    let mut leaves = Vec::new();
    while let Some(exception) = passed_on.pop() {
        if exception.view().class().is_subclass(vm, group.view()) {
            let members = vm.get_attr(exception.view(), name!("exceptions"))?;
            passed_on.extend(vm.collect(members.view())?);
        } else {
            leaves.push(exception.view().id());
        }
    }
    if !leaves.is_empty() {
        leaves.sort_unstable();
        let condition = IsAmong { sorted_ids: Leaf(leaves) }.into_object();
        let remainder = vm.call_method(group.any(), name!("subgroup"), &[original.any(), condition.any()])?;
        new.extend((!remainder.view().is_none()).then_some(remainder));
    }
    if new.len() <= 1 {
        return new.pop().into_value();
    }
    vm.call(group.any(), &[name!("").any(), List::new(new)?.any()])
}

#[derive(Object)]
struct IsAmong {
    sorted_ids: Leaf<Vec<usize>>,
}

/// A condition that certain exceptions meet.
#[class(name = "exception_selector")]
impl IsAmong {
    fn __call__(&self, exception: ValueRef<'_>) -> bool {
        self.sorted_ids.binary_search(&exception.id()).is_ok()
    }
}
