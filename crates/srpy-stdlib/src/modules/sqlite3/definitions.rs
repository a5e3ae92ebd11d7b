//! The methods that give a connection functions, collations and hooks.

use libsqlite3_sys::{SQLITE_LIMIT_FUNCTION_ARG, SQLITE_MISUSE};
use srpy_runtime::prelude::*;

use super::arguments::{Bound, CText, signature};
use super::connection::Connection;
use super::errors::{Fault, failure};
use crate::ffi::sqlite::{Error, FunctionKind, Session};

fn unless_none(object: ValueRef<'_>) -> Option<Value> {
    (!object.is_none()).then(|| object.own())
}

impl Connection {
    /// Gives `define` a number for `object`, and lets go of what the definition replaces.
    fn define(
        &self,
        vm: &mut Vm,
        object: Option<Value>,
        define: impl FnOnce(&mut Session<'_>, Option<usize>) -> Result<(), Fault>,
    ) -> PyResult<()> {
        let (backend, mut released) = (self.backend(vm)?, Vec::new());
        let outcome = backend.with(vm, |session| {
            let number = object.map(|object| backend.handlers.add(session.vm, object)).transpose()?;
            let outcome = define(session, number);
            released = session.take_released();
            released.extend(number.filter(|_| outcome.is_err()));
            outcome
        });
        released.into_iter().try_for_each(|number| backend.handlers.remove(vm, number).map(drop))?;
        outcome
    }

    /// `arity` comes with the name of its parameter.
    fn define_function(
        &self,
        vm: &mut Vm,
        name: CText,
        arity: (&str, i32),
        kind: FunctionKind,
        object: Option<Value>,
    ) -> PyResult<()> {
        self.define(vm, object, |session, number| {
            let ((parameter, arity), most) = (arity, session.limit(SQLITE_LIMIT_FUNCTION_ARG, -1).unwrap_or(0));
            if !(-1..=most).contains(&arity) {
                return Err(
                    failure!(ProgrammingError, "'{parameter}' must be between -1 and {most}, not {arity}").into()
                );
            }
            session.set_function(&name.0, arity, kind, number).map_err(|error| match (kind, error) {
                (FunctionKind::Window, Error::Sqlite(SQLITE_MISUSE, _)) => {
                    failure!(ProgrammingError, "bad parameter or other API misuse").into()
                }
                (FunctionKind::Window, error) => error.into(),
                (FunctionKind::Aggregate, _) => failure!(OperationalError, "Error creating aggregate").into(),
                _ => failure!(OperationalError, "Error creating function").into(),
            })
        })
    }
}

#[methods(DEFINITIONS)]
impl Connection {
    /// Define an SQL function that takes narg arguments, or any number if that is -1.
    #[parameters = "/, name, narg, func, *, deterministic=False"]
    fn create_function(&self, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let signature = signature!("create_function"(name, narg, func; deterministic), 3);
        let bound = Bound::<4>::preferring_positions(vm, signature, args)?;
        let (name, arity, function) =
            (bound.required(vm, 0)?, bound.required(vm, 1)?, bound.required::<ValueRef<'_>>(vm, 2)?);
        let kind =
            if bound.optional(vm, 3)?.unwrap_or(false) { FunctionKind::Deterministic } else { FunctionKind::Scalar };
        self.define_function(vm, name, ("narg", arity), kind, Some(function.own()))
    }

    /// Define an SQL aggregate by a class with the methods step() and finalize().
    #[parameters = "/, name, n_arg, aggregate_class"]
    fn create_aggregate(&self, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let signature = signature!("create_aggregate"(name, n_arg, aggregate_class), 3);
        let bound = Bound::<3>::preferring_positions(vm, signature, args)?;
        let (name, arity, class) =
            (bound.required(vm, 0)?, bound.required(vm, 1)?, bound.required::<ValueRef<'_>>(vm, 2)?);
        self.define_function(vm, name, ("n_arg", arity), FunctionKind::Aggregate, Some(class.own()))
    }

    /// Define a window function by a class with step(), value(), inverse() and finalize(), or remove it by None.
    fn create_window_function(
        &self,
        vm: &mut Vm,
        name: CText,
        num_params: i32,
        aggregate_class: ValueRef<'_>,
    ) -> PyResult<()> {
        self.define_function(vm, name, ("num_params", num_params), FunctionKind::Window, unless_none(aggregate_class))
    }

    /// Define a collation by a function that orders two texts, or remove it by None.
    fn create_collation(&self, vm: &mut Vm, name: CText, callback: ValueRef<'_>) -> PyResult<()> {
        self.backend(vm)?;
        if !callback.is_none() && !vm.is_callable(callback) {
            return Err(error!(TypeError, "parameter must be callable"));
        }
        self.define(vm, unless_none(callback), |session, number| Ok(session.set_collation(&name.0, number)?))
    }

    /// Set the function that allows, denies or ignores each action of a statement, or remove it by None.
    #[parameters = "/, authorizer_callback"]
    fn set_authorizer(&self, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let bound = Bound::<1>::preferring_positions(vm, signature!("set_authorizer"(authorizer_callback), 1), args)?;
        let (hook, backend) = (unless_none(bound.required(vm, 0)?), self.backend(vm)?);
        backend.with(vm, |session| {
            session.set_authorizing(hook.is_some())?;
            backend.handlers.authorizer.set(session.vm, hook);
            Ok(())
        })
    }

    /// Set a function that is called every n instructions and stops the statement if it returns true, or remove it.
    #[parameters = "/, progress_handler, n"]
    fn set_progress_handler(&self, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let bound = Bound::<2>::new(signature!("set_progress_handler"(progress_handler, n), 2), args)?;
        bound.warn_of_names(vm, args, 1)?;
        let (hook, interval) = (unless_none(bound.required(vm, 0)?), bound.required(vm, 1)?);
        let backend = self.backend(vm)?;
        backend.with(vm, |session| {
            session.set_progress_interval(hook.is_some().then_some(interval));
            backend.handlers.progress.set(session.vm, hook);
            Ok(())
        })
    }

    /// Set a function that is given the text of each statement that runs, or remove it by None.
    #[parameters = "/, trace_callback"]
    fn set_trace_callback(&self, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let bound = Bound::<1>::preferring_positions(vm, signature!("set_trace_callback"(trace_callback), 1), args)?;
        let (hook, backend) = (unless_none(bound.required(vm, 0)?), self.backend(vm)?);
        backend.with(vm, |session| {
            session.set_tracing(hook.is_some())?;
            backend.handlers.tracer.set(session.vm, hook);
            Ok(())
        })
    }
}
