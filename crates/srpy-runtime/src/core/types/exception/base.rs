//! The class `BaseException`.

use std::sync::atomic::Ordering::Relaxed;

use crate::core::object::class::instance;
use crate::core::types::frame::Traceback;
use crate::prelude::*;

impl Exception {
    /// The part of `__init__` that all exceptions share.
    pub fn initialize(this: Ref<'_, Exception>, thread: &mut Thread, args: Args<'_>) -> PyResult<()> {
        if args.names.is_some() {
            return Err(error!(TypeError, "{}() takes no keyword arguments", this.type_name()));
        }
        // Usually `__new__` has stored the same ones.
        let known = this.args.get(thread).map_or(&[][..], |known| known.payload().as_slice());
        if !known.iter().map(|value| value.id()).eq(args.values.iter().map(|value| value.id())) {
            this.args.set(thread, Tuple::from_slice(args.values)?);
        }
        Ok(())
    }

    /// What `__reduce__` returns, with the `__dict__` and `more` as the state.
    pub fn reduce_with(
        this: Ref<'_, Exception>,
        thread: &mut Thread,
        args: Owned<Tuple>,
        more: &[(Ref<'_, Str>, Option<Value>)],
    ) -> PyResult {
        let state = instance::dict_or_copy(thread, this.any())?.copy(thread)?;
        for (name, value) in more {
            value.clone().map(|value| state.set_str(thread, *name, value)).transpose()?;
        }
        if state.len(thread) == 0 {
            (this.class(), args).into_value()
        } else {
            (this.class(), args, state).into_value()
        }
    }
}

fn linked<T: Object>(value: Option<ValueRef<'_>>, name: &str, complaint: &str) -> PyResult<Option<Owned<T>>> {
    match value {
        Some(value) if value.is_none() => Ok(None),
        Some(value) => {
            value.downcast::<T>().map(|value| Some(value.own())).ok_or_else(|| error!(TypeError, "{complaint}"))
        }
        None => Err(error!(TypeError, "{name} may not be deleted")),
    }
}

/// The base of all exceptions.
#[class(name = "BaseException", subclassable, dict)]
impl Exception {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, args: Args<'_>) -> PyResult<Owned<Exception>> {
        Exception { args: Field::new(Tuple::from_slice(args.positional())?), ..Exception::default() }
            .into_instance_of(vm, class)
    }

    fn __init__(this: Ref<'_, Exception>, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        Exception::initialize(this, vm, args)
    }

    pub fn __str__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let args = self.arguments(vm);
        match args.as_slice() {
            [] => Str::new(""),
            [only] => vm.str(*only),
            _ => vm.str(args.any()),
        }
    }

    fn __repr__(this: Ref<'_, Exception>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let (name, args) = (this.class().name(), this.arguments(vm));
        vm.repr_items(&format!("{}(", name.rsplit('.').next().unwrap_or_default()), args.as_slice(), ")")
    }

    /// Tell pickle how to rebuild the exception.
    fn __reduce__(this: Ref<'_, Exception>, vm: &mut Vm) -> PyResult {
        let args = this.arguments(vm);
        Exception::reduce_with(this, vm, args, &[])
    }

    /// Set the attributes that pickle has saved.
    fn __setstate__(this: ValueRef<'_>, vm: &mut Vm, state: ValueRef<'_>) -> PyResult<()> {
        if state.is_none() {
            return Ok(());
        }
        let state = state.downcast::<Dict>().ok_or_else(|| error!(TypeError, "state is not a dictionary"))?;
        for (name, value) in state.to_pairs(vm) {
            vm.set_attr(this, crate::core::types::object::AttributeName::of(name.view())?.0, value.view())?;
        }
        Ok(())
    }

    /// Set the traceback, and return the exception.
    fn with_traceback(this: Ref<'_, Exception>, vm: &mut Vm, tb: ValueRef<'_>) -> PyResult {
        this.__set_traceback__(vm, Some(tb))?;
        this.into_value()
    }

    /// Add a note, which tracebacks show after the message.
    pub fn add_note(this: Ref<'_, Exception>, vm: &mut Vm, note: Ref<'_, Str>) -> PyResult<()> {
        match vm.find_attr(this.any(), name!("__notes__"))?.map(Owned::downcast::<List>) {
            Some(Ok(notes)) => notes.push(vm, note.any().own()),
            Some(Err(_)) => Err(error!(TypeError, "Cannot add note: __notes__ is not a list")),
            None => vm.set_attr(this.any(), name!("__notes__"), List::new([note.any().own()])?.any()),
        }
    }

    #[getter]
    fn args(&self, vm: &Vm) -> Owned<Tuple> {
        self.arguments(vm)
    }

    #[setter]
    fn set_args(&self, vm: &mut Vm, args: ValueRef<'_>) -> PyResult<()> {
        let args = Tuple::new(vm.collect(args)?)?;
        self.args.set(vm, args);
        Ok(())
    }

    #[getter]
    fn __traceback__(&self, vm: &Vm) -> Option<Owned<Traceback>> {
        self.traceback.load(vm)
    }

    #[setter]
    fn __set_traceback__(&self, vm: &mut Vm, traceback: Option<ValueRef<'_>>) -> PyResult<()> {
        self.traceback.set(vm, linked(traceback, "__traceback__", "__traceback__ must be a traceback or None")?);
        Ok(())
    }

    #[getter]
    fn __context__(&self, vm: &Vm) -> Option<Owned<Exception>> {
        self.context.load(vm)
    }

    #[setter]
    fn __set_context__(&self, vm: &mut Vm, context: Option<ValueRef<'_>>) -> PyResult<()> {
        self.context
            .set(vm, linked(context, "__context__", "exception context must be None or derive from BaseException")?);
        Ok(())
    }

    #[getter]
    fn __cause__(&self, vm: &Vm) -> Option<Owned<Exception>> {
        self.cause.load(vm)
    }

    #[setter]
    fn __set_cause__(&self, vm: &mut Vm, cause: Option<ValueRef<'_>>) -> PyResult<()> {
        self.set_cause(vm, linked(cause, "__cause__", "exception cause must be None or derive from BaseException")?);
        Ok(())
    }

    #[field]
    fn __suppress_context__(&self) -> bool {
        self.suppress_context.load(Relaxed)
    }

    #[setter]
    fn __set_suppress_context__(&self, suppress: Option<ValueRef<'_>>) -> PyResult<()> {
        let suppress = suppress.ok_or_else(|| error!(TypeError, "can't delete numeric/char attribute"))?;
        let suppress = suppress.as_bool().ok_or_else(|| error!(TypeError, "attribute value type must be bool"))?;
        self.suppress_context.store(suppress, Relaxed);
        Ok(())
    }
}
