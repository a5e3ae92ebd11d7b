//! The class `generator`, and the members that the other two kinds share with it.

use super::{Generator, Status};
use crate::core::types::code::Code;
use crate::core::types::frame::{Frame, Traceback};
use crate::core::types::generic_alias::GenericAlias;
use crate::core::types::iterator::AnyIterator;
use crate::prelude::*;

/// Warns of the form of `throw` that has several arguments.
pub(super) fn check_signature(vm: &mut Vm, method: &str, args: &[ValueRef<'_>]) -> PyResult<()> {
    if args.len() <= 1 {
        return Ok(());
    }
    let message =
        format!("the (type, exc, tb) signature of {method}() is deprecated, use the single-arg signature instead.");
    vm.warn(exc::DeprecationWarning::class(), &message)
}

/// The exception that the arguments of `throw` stand for.
pub fn thrown(vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult<PyErr> {
    check_signature(vm, "throw", args)?;
    exception_of(vm, "throw", args)
}

pub(super) fn exception_of(vm: &mut Vm, method: &str, args: &[ValueRef<'_>]) -> PyResult<PyErr> {
    let (first, value, traceback) = match *args {
        [] => return Err(error!(TypeError, "{method} expected at least 1 argument, got 0")),
        [first, ref rest @ ..] if rest.len() < 3 => {
            let optional = |index: usize| rest.get(index).copied().filter(|given| !given.is_none());
            (first, optional(0), optional(1))
        }
        _ => return Err(error!(TypeError, "{method} expected at most 3 arguments, got {}", args.len())),
    };
    let not_a_traceback = || error!(TypeError, "throw() third argument must be a traceback object");
    let traceback = traceback.map(|given| given.downcast::<Traceback>().ok_or_else(not_a_traceback)).transpose()?;
    let error = match (vm.as_exception_class(first), first.downcast::<Exception>(), value) {
        (Some(class), _, _) => match value.and_then(Ref::downcast::<Exception>) {
            Some(instance) if instance.class().is_subclass(vm, class) => PyErr(instance.own()),
            _ => vm.raise(
                class,
                value.and_then(Ref::downcast::<Tuple>).map_or(value.as_slice(), |all| all.payload().as_slice()),
            ),
        },
        (_, Some(instance), None) => PyErr(instance.own()),
        (_, Some(_), Some(_)) => return Err(error!(TypeError, "instance exception may not have a separate value")),
        _ => {
            let given = first.type_name();
            return Err(error!(
                TypeError,
                "exceptions must be classes or instances deriving from BaseException, not {given}"
            ));
        }
    };
    traceback.inspect(|traceback| error.0.traceback.set(vm, traceback.own()));
    Ok(error)
}

impl Generator {
    fn assigned_name(&self, thread: &Thread, is_qualified: bool) -> Option<Owned<Str>> {
        self.extras.get(thread)?.names[usize::from(is_qualified)].load(thread)
    }

    pub fn qualified_name(&self, thread: &Thread) -> String {
        self.assigned_name(thread, true).map_or_else(|| self.function.qualified_name(thread), |name| name.to_string())
    }

    fn rename(&self, thread: &mut Thread, is_qualified: bool, name: Option<ValueRef<'_>>) -> PyResult<()> {
        let Some(name) = name.and_then(Ref::downcast::<Str>) else {
            let attribute = if is_qualified { "__qualname__" } else { "__name__" };
            return Err(error!(TypeError, "{attribute} must be set to a string object"));
        };
        self.extras(thread).names[usize::from(is_qualified)].set(thread, name.own());
        Ok(())
    }

    /// Closes it because nothing refers to it.
    pub(super) fn abandon(this: Ref<'_, Generator>, vm: &mut Vm) {
        if let Err(error) = Generator::close(this, vm) {
            vm.report_unraisable(error, "Exception ignored while closing generator", Some(this.any()));
        }
    }
}

#[methods(NAMING)]
impl Generator {
    fn __repr__(this: Ref<'_, Generator>, vm: &Vm) -> String {
        format!("<{} object {} at {:#x}>", this.type_name(), this.qualified_name(vm), this.id())
    }

    #[getter]
    fn __name__(&self, vm: &Vm) -> PyResult {
        self.assigned_name(vm, false).map_or_else(|| self.function.name_object(vm, false), IntoValue::into_value)
    }

    #[setter]
    fn __set_name__(&self, vm: &mut Vm, name: Option<ValueRef<'_>>) -> PyResult<()> {
        self.rename(vm, false, name)
    }

    #[getter]
    fn __qualname__(&self, vm: &Vm) -> PyResult {
        self.assigned_name(vm, true).map_or_else(|| self.function.name_object(vm, true), IntoValue::into_value)
    }

    #[setter]
    fn __set_qualname__(&self, vm: &mut Vm, name: Option<ValueRef<'_>>) -> PyResult<()> {
        self.rename(vm, true, name)
    }
}

#[methods(RESUMING)]
impl Generator {
    /// Resume with a value, and return the next one that is yielded.
    #[name = "send"]
    fn send_method(this: Ref<'_, Generator>, vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
        Generator::send(this, vm, value.own())?.or_stop(vm)
    }

    /// Raise an exception where it is suspended, and return the next value that is yielded.
    #[name = "throw"]
    pub(super) fn throw_method(this: Ref<'_, Generator>, vm: &mut Vm, args: &[ValueRef<'_>]) -> PyResult {
        let error = thrown(vm, args)?;
        Generator::throw(this, vm, error)?.or_stop(vm)
    }

    /// Raise GeneratorExit where it is suspended.
    #[name = "close"]
    fn close_method(this: Ref<'_, Generator>, vm: &mut Vm) -> PyResult {
        Generator::close(this, vm)
    }
}

/// Defines the group `STATE`: the attributes that each kind has under its own prefix.
macro_rules! state_attributes {
    ($class:ty: $code:ident $frame:ident $suspended:ident $delegate:ident $($running:ident)?) => {
        #[methods(STATE)]
        impl $class {
            #[getter]
            fn $code(this: Ref<'_, Generator>) -> Owned<Code> {
                this.code.clone()
            }

            #[getter]
            fn $frame(this: Ref<'_, Generator>, vm: &mut Vm) -> Option<Owned<Frame>> {
                Generator::frame(this, vm)
            }

            #[getter]
            fn $suspended(this: Ref<'_, Generator>) -> bool {
                matches!(this.status(), Status::Suspended | Status::Delegating)
            }

            #[getter]
            fn $delegate(this: Ref<'_, Generator>, vm: &Vm) -> Option<Value> {
                Generator::delegate(this, vm).filter(|_| this.status() == Status::Delegating)
            }

            $(
                #[getter]
                fn $running(this: Ref<'_, Generator>) -> bool {
                    this.status() == Status::Running
                }
            )?
        }
    };
}

state_attributes!(Generator: gi_code gi_frame gi_suspended gi_yieldfrom gi_running);
state_attributes!(super::Coroutine: cr_code cr_frame cr_suspended cr_await cr_running);
state_attributes!(super::AsyncGenerator: ag_code ag_frame ag_suspended ag_await);

#[class(
    name = "generator",
    weakref,
    with(Generator::NAMING, Generator::RESUMING, Generator::STATE, AnyIterator::ITERABLE, GenericAlias::SUBSCRIPTABLE)
)]
impl Generator {
    pub(super) fn __next__(this: Ref<'_, Generator>, vm: &mut Vm) -> PyResult<Option<Value>> {
        vm.advance_generator(this, None)
    }

    fn __del__(this: Ref<'_, Generator>, vm: &mut Vm) {
        Generator::abandon(this, vm);
    }
}
