//! `_contextvars`

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use srpy_runtime::core::object::error::key_error;
use srpy_runtime::core::types::generic_alias::GenericAlias;
use srpy_runtime::prelude::*;

#[derive(Object, Default)]
pub struct Context {
    /// By variable. The `dict` is replaced and never changed, so copies of a context share it.
    values: Field<Dict>,
    /// One of the values, which native code needs too often to look up. Any change forgets it.
    remembered: Field,
    is_entered: AtomicBool,
}

/// The context that a thread is in.
#[derive(Object, Default)]
struct Current(Field<Context>);

fn current(vm: &mut Vm) -> Owned<Context> {
    let current = vm.thread_state::<Current>();
    current.0.load(vm).unwrap_or_else(|| current.0.get_or_set(vm, Context::default().into_object()))
}

/// The value that [`Variable::remember`] found, if that still holds in the current context and is a `T`.
#[inline]
pub(crate) fn remembered<T: Object>(vm: &mut Vm) -> Option<Owned<T>> {
    let current = vm.thread_state::<Current>();
    current.0.get(vm)?.payload().remembered.get(vm)?.downcast().map(Ref::own)
}

fn as_variable(key: ValueRef<'_>, vm: &mut Vm) -> PyResult<Owned<Variable>> {
    match key.downcast::<Variable>() {
        Some(variable) => Ok(variable.own()),
        None => Err(error!(TypeError, "a ContextVar key was expected, got {}", *vm.repr(key)?)),
    }
}

impl Context {
    pub(crate) fn copy_current(vm: &mut Vm) -> Owned<Context> {
        current(vm).copy(vm)
    }

    fn values(&self, thread: &Thread) -> Owned<Dict> {
        self.values.load(thread).unwrap_or_else(Dict::new)
    }

    fn find(&self, vm: &mut Vm, variable: Ref<'_, Variable>) -> PyResult<Option<Value>> {
        self.values.load(vm).map_or(Ok(None), |values| values.get(vm, variable.any()))
    }

    /// Only the thread that is in the context calls it.
    fn replace(&self, vm: &mut Vm, variable: Ref<'_, Variable>, value: Option<Value>) -> PyResult<()> {
        let values = self.values(vm).copy(vm)?;
        match value {
            Some(value) => values.set(vm, variable.any(), value)?,
            None => drop(values.remove(vm, variable.any())?),
        }
        self.values.set(vm, values);
        self.remembered.set(vm, None);
        Ok(())
    }
}

/// The values of context variables, as a mapping that cannot be changed from outside.
#[class(name = "Context", module = "_contextvars", weakref, unhashable)]
impl Context {
    #[new]
    fn new(_class: ValueRef<'_>, args: Args<'_>) -> PyResult<Owned<Context>> {
        if !args.values.is_empty() {
            return Err(error!(TypeError, "Context() does not accept any arguments"));
        }
        Ok(Context::default().into_object())
    }

    /// Call a function with its arguments in this context.
    fn run(this: Ref<'_, Context>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        let missing = |_| error!(TypeError, "run() missing 1 required positional argument");
        let (function, args) = args.split_receiver("run").map_err(missing)?;
        if this.is_entered.swap(true, Acquire) {
            return Err(error!(RuntimeError, "cannot enter context: {} is already entered", *vm.repr(this.any())?));
        }
        let current = vm.thread_state::<Current>();
        let outer = current.0.replace(vm, this.own());
        let result = vm.call_with(function, args);
        current.0.set(vm, outer);
        this.is_entered.store(false, Release);
        result
    }

    /// Return a context with the same values.
    fn copy(&self, vm: &Vm) -> Owned<Context> {
        Context { values: Field::new(self.values.load(vm)), ..Context::default() }.into_object()
    }

    /// Return the value of a variable, or the default.
    fn get(&self, vm: &mut Vm, key: ValueRef<'_>, #[default(Ref::none())] default: ValueRef<'_>) -> PyResult {
        let variable = as_variable(key, vm)?;
        Ok(self.find(vm, variable.view())?.unwrap_or_else(|| default.own()))
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        let variable = as_variable(key, vm)?;
        self.find(vm, variable.view())?.ok_or_else(|| key_error(key))
    }

    fn __contains__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<bool> {
        let variable = as_variable(key, vm)?;
        Ok(self.find(vm, variable.view())?.is_some())
    }

    fn __len__(&self, vm: &Vm) -> usize {
        self.values(vm).len(vm)
    }

    fn __iter__(&self, vm: &mut Vm) -> PyResult {
        vm.iter(self.values(vm).any())
    }

    /// Return the variables that have a value.
    fn keys(&self, vm: &mut Vm) -> PyResult {
        vm.call_method(self.values(vm).any(), name!("keys"), &[])
    }

    /// Return the values of the variables.
    #[name = "values"]
    fn view_values(&self, vm: &mut Vm) -> PyResult {
        vm.call_method(self.values(vm).any(), name!("values"), &[])
    }

    /// Return the pairs of a variable and its value.
    fn items(&self, vm: &mut Vm) -> PyResult {
        vm.call_method(self.values(vm).any(), name!("items"), &[])
    }

    fn __eq__(&self, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let Some(other) = other.downcast::<Context>() else { return Ok(not_implemented()) };
        vm.equals(self.values(vm).any(), other.values(vm).any()).into_value()
    }
}

#[derive(Object)]
pub struct Variable {
    name: Owned<Str>,
    default: Option<Value>,
}

impl Variable {
    pub(crate) fn named(name: Ref<'_, Str>) -> Owned<Variable> {
        Variable { name: name.own(), default: None }.into_object()
    }

    /// Finds its value in the current context, and keeps that for [`remembered`].
    pub(crate) fn remember(this: Ref<'_, Variable>, vm: &mut Vm) -> PyResult<Option<Value>> {
        let context = current(vm);
        context.find(vm, this).inspect(|value| context.remembered.set(vm, value.clone()))
    }

    pub(crate) fn assign(this: Ref<'_, Variable>, vm: &mut Vm, value: Value) -> PyResult<()> {
        current(vm).replace(vm, this, Some(value))
    }
}

/// A variable that has a value of its own in each context.
#[class(name = "ContextVar", module = "_contextvars", with(GenericAlias::SUBSCRIPTABLE))]
impl Variable {
    #[new]
    fn new(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        args: &[ValueRef<'_>],
        #[keyword] default: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Variable>> {
        let &[name] = args else {
            return Err(error!(TypeError, "ContextVar() takes exactly 1 positional argument ({} given)", args.len()));
        };
        let name = name.downcast::<Str>().ok_or_else(|| error!(TypeError, "context variable name must be a str"))?;
        vm.hash(name.any())?;
        Ok(Variable { name: name.own(), default: default.map(Ref::own) }.into_object())
    }

    #[field]
    fn name(&self) -> Owned<Str> {
        self.name.clone()
    }

    /// Return the value in the current context, or else the default given here, or else the variable's own.
    fn get(this: Ref<'_, Variable>, vm: &mut Vm, default: Option<ValueRef<'_>>) -> PyResult {
        let value = current(vm).find(vm, this)?.or_else(|| default.map(Ref::own)).or_else(|| this.default.clone());
        value.ok_or_else(|| PyErr::new(exc::LookupError::class(), &[this.any()]))
    }

    /// Set the value in the current context. Return a token with which reset() undoes that.
    fn set(this: Ref<'_, Variable>, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<Owned<Token>> {
        let context = current(vm);
        let old_value = context.find(vm, this)?;
        context.replace(vm, this, Some(value.own()))?;
        Ok(Token { context, variable: this.own(), old_value, is_used: false.into() }.into_object())
    }

    /// Give the variable the value that it had before the set() that made a token.
    fn reset(this: Ref<'_, Variable>, vm: &mut Vm, token: ValueRef<'_>) -> PyResult<()> {
        let Some(token) = token.downcast::<Token>() else {
            return Err(error!(TypeError, "expected an instance of Token, got {}", *vm.repr(token)?));
        };
        if token.is_used.load(Relaxed) {
            return Err(error!(RuntimeError, "{} has already been used once", *vm.repr(token.any())?));
        }
        if !token.variable.view().is(this) {
            return Err(error!(ValueError, "{} was created by a different ContextVar", *vm.repr(token.any())?));
        }
        if !token.context.view().is(current(vm).view()) {
            return Err(error!(ValueError, "{} was created in a different Context", *vm.repr(token.any())?));
        }
        token.is_used.store(true, Relaxed);
        token.context.replace(vm, this, token.old_value.clone())
    }

    fn __repr__(this: Ref<'_, Variable>, vm: &mut Vm) -> PyResult<String> {
        let default = this.default.as_ref().map(|default| vm.repr(default.view())).transpose()?;
        let default = default.map(|default| format!(" default={}", *default)).unwrap_or_default();
        Ok(format!("<ContextVar name={}{default} at {:#x}>", *vm.repr(this.name.any())?, this.id()))
    }
}

#[derive(Object)]
pub struct Token {
    context: Owned<Context>,
    variable: Owned<Variable>,
    old_value: Option<Value>,
    is_used: AtomicBool,
}

/// What ContextVar.set() returns. As a context manager, it resets the variable on exit.
#[class(name = "Token", module = "_contextvars", unhashable, with(GenericAlias::SUBSCRIPTABLE))]
impl Token {
    #[new]
    fn new(_class: ValueRef<'_>, _args: Args<'_>) -> PyResult {
        Err(error!(RuntimeError, "Tokens can only be created by ContextVars"))
    }

    #[constant]
    #[name = "MISSING"]
    fn missing() -> ValueRef<'static> {
        static MISSING: std::sync::OnceLock<stackref::Immortal<Missing>> = std::sync::OnceLock::new();
        MISSING.get_or_init(|| stackref::Immortal::freeze(Missing.into_object())).any()
    }

    #[getter]
    fn var(&self) -> Owned<Variable> {
        self.variable.clone()
    }

    #[getter]
    fn old_value(&self) -> Value {
        self.old_value.clone().unwrap_or_else(|| Token::missing().own())
    }

    fn __enter__(this: Ref<'_, Token>) -> Owned<Token> {
        this.own()
    }

    fn __exit__(
        this: Ref<'_, Token>,
        vm: &mut Vm,
        _class: ValueRef<'_>,
        _value: ValueRef<'_>,
        _traceback: ValueRef<'_>,
    ) -> PyResult<()> {
        Variable::reset(this.variable.view(), vm, this.any())
    }

    fn __repr__(this: Ref<'_, Token>, vm: &mut Vm) -> PyResult<String> {
        let used = if this.is_used.load(Relaxed) { " used" } else { "" };
        Ok(format!("<Token{used} var={} at {:#x}>", *vm.repr(this.variable.any())?, this.id()))
    }
}

#[derive(Object)]
struct Missing;

#[class(name = "MISSING", module = "Token")]
impl Missing {
    fn __repr__(&self) -> &'static str {
        "<Token.MISSING>"
    }
}

pub struct ContextVars;

/// Variables whose values belong to a context, such as a task or a thread.
#[module(name = "_contextvars", classes(Context, Variable, Token))]
impl ContextVars {
    /// Return a copy of the current context.
    fn copy_context(vm: &mut Vm) -> Owned<Context> {
        Context::copy_current(vm)
    }
}
