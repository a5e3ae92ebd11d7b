//! The current context, which lives in a context variable.

use srpy_runtime::prelude::*;

use super::{ContextObject, State};
use crate::modules::contextvars::{self, Variable};

/// It touches nothing that threads share, once the context has been found.
#[inline]
pub(super) fn get(vm: &mut Vm) -> PyResult<Owned<ContextObject>> {
    contextvars::remembered(vm).map_or_else(|| find(vm), Ok)
}

#[cold]
fn find(vm: &mut Vm) -> PyResult<Owned<ContextObject>> {
    let state = State::get(vm)?;
    let variable = state.variable.view();
    if Variable::remember(variable, vm)?.is_none() {
        set(vm, state.templates[0].view())?;
        Variable::remember(variable, vm)?;
    }
    contextvars::remembered(vm).ok_or_else(|| error!(TypeError, "the current context is not a context"))
}

pub(super) fn set(vm: &mut Vm, context: Ref<'_, ContextObject>) -> PyResult<()> {
    let state = State::get(vm)?;
    let mut context = context.own();
    if state.templates.iter().any(|template| template.view().is(context.view())) {
        context = context.duplicate().into_object();
        context.flags.clear();
    }
    Variable::assign(state.variable.view(), vm, context.into_any())
}

/// The context for an optional parameter.
#[inline]
pub(super) fn or_given(vm: &mut Vm, given: Option<ValueRef<'_>>) -> PyResult<Owned<ContextObject>> {
    let Some(given) = given else { return get(vm) };
    given.downcast().map(Ref::own).ok_or_else(|| error!(TypeError, "optional argument must be a context"))
}

#[derive(Object)]
pub(super) struct LocalContext {
    pub local: Owned<ContextObject>,
    pub outer: Owned<ContextObject>,
}

#[class(name = "ContextManager", module = "decimal")]
impl LocalContext {
    fn __enter__(&self, vm: &mut Vm) -> PyResult<Owned<ContextObject>> {
        set(vm, self.local.view()).map(|()| self.local.clone())
    }

    fn __exit__(&self, vm: &mut Vm, _exception: &[ValueRef<'_>]) -> PyResult<()> {
        set(vm, self.outer.view())
    }
}
