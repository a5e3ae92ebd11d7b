//! The class `function`.

use super::{BoundMethod, Function};
use crate::core::types::annotations::{check_annotate, evaluate_annotations};
use crate::core::types::code::Code;
use crate::prelude::*;

impl Function {
    fn overridden(&self, thread: &Thread, name: Ref<'_, Str>) -> Option<Value> {
        self.overrides.get(thread)?.get_str(thread, name).map(Ref::own)
    }

    fn set_override(&self, thread: &mut Thread, name: Ref<'_, Str>, value: ValueRef<'_>) -> PyResult<()> {
        let overrides = self.overrides.load(thread).unwrap_or_else(|| self.overrides.get_or_set(thread, Dict::new()));
        overrides.set_str(thread, name, value.own()).map(drop)
    }

    fn forget_annotations(&self, thread: &mut Thread) {
        self.overrides.load(thread).inspect(|overrides| drop(overrides.remove_str(thread, name!("__annotations__"))));
    }

    /// `__name__` or `__qualname__`, which is the same object each time.
    pub fn name_object(&self, thread: &Thread, qualified: bool) -> PyResult {
        let code = &self.code(thread).payload().compiled;
        let (key, text) =
            if qualified { (name!("__qualname__"), &code.qualified_name) } else { (name!("__name__"), &code.name) };
        self.overridden(thread, key).map_or_else(|| Str::intern_encoded(text.as_bytes()).into_value(), Ok)
    }
}

fn required<'a, T: Payload>(value: Option<ValueRef<'a>>, complaint: &str) -> PyResult<Ref<'a, T>> {
    value.and_then(Ref::downcast).ok_or_else(|| error!(TypeError, "{complaint}"))
}

/// `None` counts as absent.
fn optional<T: Payload>(value: Option<ValueRef<'_>>, complaint: &str) -> PyResult<Option<Owned<T>>> {
    value.filter(|value| !value.is_none()).map(|value| required(Some(value), complaint).map(Ref::own)).transpose()
}

/// Code, together with the globals, defaults and closure that it runs with.
#[class(name = "function", dict, weakref)]
impl Function {
    #[new]
    #[expect(clippy::too_many_arguments, reason = "the signature is Python's")]
    fn construct(
        _class: ValueRef<'_>,
        vm: &mut Vm,
        #[named] code: Ref<'_, Code>,
        #[named] globals: Ref<'_, Dict>,
        #[named] name: Option<ValueRef<'_>>,
        #[named] argdefs: Option<ValueRef<'_>>,
        #[named] closure: Option<ValueRef<'_>>,
        #[named] kwdefaults: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Function>> {
        let name = optional::<Str>(name, "arg 3 (name) must be None or string")?;
        let defaults = optional(argdefs, "arg 4 (defaults) must be None or tuple")?;
        let closure = optional::<Tuple>(closure, "arg 5 (closure) must be None or tuple")?;
        if closure.is_none() && code.compiled.free_count() != 0 {
            return Err(error!(TypeError, "arg 5 (closure) must be tuple"));
        }
        let keyword_defaults = optional(kwdefaults, "arg 6 (kwdefaults) must be None or dict")?;
        let function = Function::new(vm, code, globals.own(), closure.as_ref().map(Owned::view))?;
        function.defaults.set(vm, defaults);
        function.keyword_defaults.set(vm, keyword_defaults);
        name.map_or(Ok(()), |name| function.set_override(vm, name!("__name__"), name.any()))?;
        Ok(function)
    }

    fn __get__(this: ValueRef<'_>, instance: ValueRef<'_>, #[or_none] owner: Option<ValueRef<'_>>) -> PyResult {
        crate::core::types::native::check_get_arguments(instance, owner)?;
        Ok(if instance.is_none() { this.own() } else { BoundMethod::bind(this, instance) })
    }

    fn __call__(this: Ref<'_, Function>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        vm.call_with(this.any(), args)
    }

    fn __repr__(this: Ref<'_, Function>, vm: &Vm) -> String {
        format!("<function {} at {:#x}>", this.qualified_name(vm), this.id())
    }

    #[getter]
    fn __name__(&self, vm: &Vm) -> PyResult {
        self.name_object(vm, false)
    }

    #[setter]
    fn __set_name__(&self, vm: &mut Vm, name: Option<ValueRef<'_>>) -> PyResult<()> {
        self.set_override(
            vm,
            name!("__name__"),
            required::<Str>(name, "__name__ must be set to a string object")?.any(),
        )
    }

    #[getter]
    fn __qualname__(&self, vm: &Vm) -> PyResult {
        self.name_object(vm, true)
    }

    #[setter]
    fn __set_qualname__(&self, vm: &mut Vm, name: Option<ValueRef<'_>>) -> PyResult<()> {
        let name = required::<Str>(name, "__qualname__ must be set to a string object")?;
        self.set_override(vm, name!("__qualname__"), name.any())
    }

    #[getter]
    fn __module__(&self, vm: &Vm) -> Option<Value> {
        self.overridden(vm, name!("__module__")).or_else(|| self.globals.get_str(vm, name!("__name__")).map(Ref::own))
    }

    #[setter]
    fn __set_module__(&self, vm: &mut Vm, module: Option<ValueRef<'_>>) -> PyResult<()> {
        self.set_override(vm, name!("__module__"), module.unwrap_or(Ref::none()))
    }

    #[getter]
    fn __doc__(&self, vm: &mut Vm) -> PyResult {
        let code = self.code(vm).own();
        match (self.overridden(vm, name!("__doc__")), &*code.compiled.docstring) {
            (None, Some(text)) => {
                // Kept, so that it is the same object each time.
                let doc = Code::constant(vm, text, code.filename.view())?;
                self.set_override(vm, name!("__doc__"), doc.view()).map(|()| doc)
            }
            (doc, _) => doc.into_value(),
        }
    }

    #[setter]
    fn __set_doc__(&self, vm: &mut Vm, doc: Option<ValueRef<'_>>) -> PyResult<()> {
        self.set_override(vm, name!("__doc__"), doc.unwrap_or(Ref::none()))
    }

    #[getter]
    fn __code__(&self, vm: &Vm) -> Owned<Code> {
        self.code(vm).own()
    }

    #[setter]
    fn __set_code__(this: Ref<'_, Function>, vm: &mut Vm, code: Option<ValueRef<'_>>) -> PyResult<()> {
        vm.audit_assignment(this.any(), "__code__", code)?;
        let code = required::<Code>(code, "__code__ must be set to a code object")?;
        let (cells, wanted) = (this.closure.as_ref().map_or(0, |closure| closure.len()), code.compiled.free_count());
        if cells != wanted {
            let name = this.name_object(vm, false).and_then(|name| vm.str(name.view()))?;
            return Err(error!(ValueError, "{}() requires a code object with {cells} free vars, not {wanted}", *name));
        }
        let is_suspendable = |code: Ref<'_, Code>| {
            use srpy_compiler::CodeKind::{AsyncGenerator, Coroutine, Generator};
            Some(code.compiled.kind).filter(|kind| matches!(kind, Generator | Coroutine | AsyncGenerator))
        };
        if is_suspendable(code) != is_suspendable(this.code(vm)) {
            vm.warn(
                exc::DeprecationWarning::class(),
                "Assigning a code object of non-matching type is deprecated (e.g., from a generator to a plain function)",
            )?;
        }
        // These came from the first code, and stay.
        for (name, value) in [
            (name!("__name__"), this.name_object(vm, false)?),
            (name!("__qualname__"), this.__qualname__(vm)?),
            (name!("__doc__"), this.__doc__(vm)?),
        ] {
            this.set_override(vm, name, value.view())?;
        }
        this.code.set(vm, code.own());
        Ok(())
    }

    #[getter]
    fn __defaults__(&self, vm: &Vm) -> Option<Owned<Tuple>> {
        self.defaults.load(vm)
    }

    #[setter]
    fn __set_defaults__(this: Ref<'_, Function>, vm: &mut Vm, defaults: Option<ValueRef<'_>>) -> PyResult<()> {
        vm.audit_assignment(this.any(), "__defaults__", defaults.filter(|given| !given.is_none()))?;
        this.defaults.set(vm, optional(defaults, "__defaults__ must be set to a tuple object")?);
        Ok(())
    }

    #[getter]
    fn __kwdefaults__(&self, vm: &Vm) -> Option<Owned<Dict>> {
        self.keyword_defaults.load(vm)
    }

    #[setter]
    fn __set_kwdefaults__(this: Ref<'_, Function>, vm: &mut Vm, defaults: Option<ValueRef<'_>>) -> PyResult<()> {
        vm.audit_assignment(this.any(), "__kwdefaults__", defaults.filter(|given| !given.is_none()))?;
        this.keyword_defaults.set(vm, optional(defaults, "__kwdefaults__ must be set to a dict object")?);
        Ok(())
    }

    #[field]
    fn __globals__(&self) -> Owned<Dict> {
        self.globals.clone()
    }

    #[field]
    fn __builtins__(&self) -> Owned<Dict> {
        self.builtins.clone()
    }

    #[field]
    fn __closure__(&self) -> Option<Owned<Tuple>> {
        self.closure.clone().filter(|closure| !closure.is_empty())
    }

    #[getter]
    fn __annotate__(&self, vm: &Vm) -> Option<Value> {
        self.annotate.load(vm)
    }

    #[setter]
    fn __set_annotate__(&self, vm: &mut Vm, annotate: Option<ValueRef<'_>>) -> PyResult<()> {
        if annotate.is_none() {
            return Err(error!(TypeError, "__annotate__ cannot be deleted"));
        }
        let annotate = check_annotate(vm, annotate)?;
        self.annotate.set(vm, annotate.own());
        if !annotate.is_none() {
            self.forget_annotations(vm);
        }
        Ok(())
    }

    #[getter]
    fn __annotations__(&self, vm: &mut Vm) -> PyResult {
        if let Some(known) = self.overridden(vm, name!("__annotations__")) {
            return Ok(known);
        }
        let annotate = self.annotate.load(vm);
        let annotations = evaluate_annotations(vm, annotate)?;
        self.set_override(vm, name!("__annotations__"), annotations.view())?;
        Ok(annotations)
    }

    #[setter]
    fn __set_annotations__(&self, vm: &mut Vm, annotations: Option<ValueRef<'_>>) -> PyResult<()> {
        match optional::<Dict>(annotations, "__annotations__ must be set to a dict object")? {
            Some(annotations) => self.set_override(vm, name!("__annotations__"), annotations.any())?,
            None => self.forget_annotations(vm),
        }
        self.annotate.set(vm, None);
        Ok(())
    }

    #[getter]
    fn __type_params__(&self, vm: &Vm) -> Value {
        self.overridden(vm, name!("__type_params__")).unwrap_or_else(|| Tuple::empty().into_any())
    }

    #[setter]
    fn __set_type_params__(&self, vm: &mut Vm, parameters: Option<ValueRef<'_>>) -> PyResult<()> {
        let parameters = required::<Tuple>(parameters, "__type_params__ must be set to a tuple")?;
        self.set_override(vm, name!("__type_params__"), parameters.any())
    }
}
