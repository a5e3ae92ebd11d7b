//! Calls from SQLite to Python.

use std::cmp::Ordering;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use libsqlite3_sys::SQLITE_DENY;
use srpy_runtime::core::types::int::IntRef;
use srpy_runtime::prelude::*;

use super::Registry;
use super::errors::{exception, failure};
use super::values::{Values, datum, storable, text_value, value};
use crate::ffi::sqlite::{Call, Callbacks, Failure, Phase};

#[derive(Trace)]
pub(super) struct Handlers {
    /// Functions, collations and the aggregates at work, by the numbers that SQLite has for them.
    objects: Owned<Dict>,
    last_number: AtomicUsize,
    pub authorizer: Field,
    pub progress: Field,
    pub tracer: Field,
    /// A collation cannot fail a statement, so its exception waits here for the statement to return.
    error: Field<Exception>,
    registry: Owned<Registry>,
}

/// An exception in a function, and what the statement's error is to say.
type Mishap = (PyErr, String);

fn key(number: usize) -> Value {
    int(number as i64)
}

fn arguments(vm: &mut Vm, call: &mut Call<'_>) -> PyResult<Values> {
    let mut values = Values::new();
    for index in 0..call.argument_count() {
        let argument = call.argument(index).map_err(|error| exception(vm, error))?;
        values.push(value(argument, |text| text_value(vm, text).into_value())?);
    }
    Ok(values)
}

fn give(vm: &mut Vm, call: &mut Call<'_>, result: Value) -> PyResult<()> {
    let Some(storable) = storable(vm, result.clone())? else {
        let class = result.view().type_name();
        return Err(failure!(ProgrammingError, "User-defined functions cannot return '{class}' values to SQLite"));
    };
    datum(storable.view()).map(|result| call.give(result))
}

impl Handlers {
    pub fn new(registry: Owned<Registry>) -> Handlers {
        let (authorizer, progress, tracer, error) = Default::default();
        Handlers { objects: Dict::new(), last_number: 0.into(), authorizer, progress, tracer, error, registry }
    }

    /// Keeps `object`, and returns a number for it that is not zero.
    pub fn add(&self, vm: &mut Vm, object: Value) -> PyResult<usize> {
        let number = self.last_number.fetch_add(1, Relaxed) + 1;
        self.objects.set(vm, key(number).view(), object).map(|()| number)
    }

    pub fn remove(&self, vm: &mut Vm, number: usize) -> PyResult<Option<Value>> {
        self.objects.remove(vm, key(number).view())
    }

    #[inline]
    fn get(&self, vm: &mut Vm, number: usize) -> Value {
        self.objects.get(vm, key(number).view()).ok().flatten().unwrap_or_else(none)
    }

    #[inline]
    pub fn take_error(&self, thread: &mut Thread) -> Option<PyErr> {
        self.error.get(thread)?;
        self.error.replace(thread, None).map(PyErr)
    }

    #[cold]
    fn report(&self, vm: &mut Vm, error: PyErr, callback: ValueRef<'_>) {
        if self.registry.reports_callback_errors.load(Relaxed) {
            let shown = vm.repr(callback).map_or_else(|_| "<object repr() failed>".into(), |text| text.to_string());
            vm.report_unraisable(error, &format!("Exception ignored on sqlite3 callback {shown}"), None);
        }
    }

    /// Calls a hook if it is set, and reports an exception.
    fn call_hook<R>(
        &self,
        vm: &mut Vm,
        hook: &Field,
        call: impl FnOnce(&mut Vm, ValueRef<'_>) -> PyResult<R>,
    ) -> Option<R> {
        let hook = hook.load(vm)?;
        call(vm, hook.view()).map_err(|error| self.report(vm, error, hook.view())).ok()
    }

    fn aggregate(
        &self,
        vm: &mut Vm,
        class: ValueRef<'_>,
        phase: Phase,
        group: &mut usize,
        call: &mut Call<'_>,
    ) -> Result<(), Mishap> {
        let blame = |method: &dyn std::fmt::Display, how| format!("user-defined aggregate's '{method}' method {how}");
        let instance = match (*group, phase) {
            (0, Phase::Final) => return Ok(()),
            (0, _) => {
                let made = vm.call(class, &[]).and_then(|instance| Ok((self.add(vm, instance.clone())?, instance)));
                let (number, instance) = made.map_err(|error| (error, blame(&"__init__", "raised error")))?;
                *group = number;
                instance
            }
            (number, Phase::Final) => self.remove(vm, number).ok().flatten().unwrap_or_else(none),
            (number, _) => self.get(vm, number),
        };
        let method = match phase {
            Phase::Inverse => name!("inverse"),
            Phase::Value => name!("value"),
            Phase::Final => name!("finalize"),
            Phase::Step | Phase::Scalar => name!("step"),
        };
        let result =
            arguments(vm, call).and_then(|values| vm.call_method(instance.view(), method, Owned::view_all(&values)));
        let result = result.map_err(|error| {
            let is_missing =
                error.is::<exc::AttributeError>(vm) && matches!(vm.find_attr(instance.view(), method), Ok(None));
            (error, blame(&*method, if is_missing { "not defined" } else { "raised error" }))
        })?;
        match phase {
            Phase::Value => give(vm, call, result)
                .map_err(|error| (error, "unable to set result from user-defined aggregate's 'value' method".into())),
            Phase::Final => give(vm, call, result).map_err(|error| (error, blame(&*method, "raised error"))),
            _ => Ok(()),
        }
    }
}

impl Callbacks for Handlers {
    fn call(&self, vm: &mut Vm, function: usize, phase: Phase, group: &mut usize, mut call: Call<'_>) {
        let function = self.get(vm, function);
        let outcome = match phase {
            Phase::Scalar => arguments(vm, &mut call)
                .and_then(|values| vm.call(function.view(), Owned::view_all(&values)))
                .and_then(|result| give(vm, &mut call, result))
                .map_err(|error| (error, "user-defined function raised exception".into())),
            _ => self.aggregate(vm, function.view(), phase, group, &mut call),
        };
        let Err((error, message)) = outcome else { return };
        call.fail(match () {
            () if error.is::<exc::MemoryError>(vm) => Failure::NoMemory,
            () if error.is::<exc::OverflowError>(vm) => Failure::TooBig,
            () => Failure::Message(message),
        });
        self.report(vm, error, function.view());
    }

    fn collate(&self, vm: &mut Vm, collation: usize, left: &[u8], right: &[u8]) -> Ordering {
        if self.error.get(vm).is_some() {
            return Ordering::Equal;
        }
        let mut compare = || {
            let (collation, left, right) = (self.get(vm, collation), text_value(vm, left)?, text_value(vm, right)?);
            let result = vm.call(collation.view(), &[left.any(), right.any()])?;
            Ok(vm.try_saturated_index(result.view()).ok().flatten().unwrap_or(0).cmp(&0))
        };
        compare().unwrap_or_else(|error: PyErr| {
            self.error.set(vm, error.0);
            Ordering::Equal
        })
    }

    fn authorize(&self, vm: &mut Vm, action: i32, details: [Option<&[u8]>; 4]) -> i32 {
        let answer = self.call_hook(vm, &self.authorizer, |vm, authorizer| {
            let details = details.iter().map(|text| text.map(|text| text_value(vm, text)).into_value());
            let values = [Ok(int(action.into()))].into_iter().chain(details).collect::<PyResult<Values>>()?;
            let answer = vm.call(authorizer, Owned::view_all(&values))?;
            IntRef::of(answer.view()).map_or(Ok(SQLITE_DENY), |_| vm.to_integer(answer.view(), "int"))
        });
        answer.unwrap_or(SQLITE_DENY)
    }

    fn progress(&self, vm: &mut Vm) -> bool {
        let ask = |vm: &mut Vm, handler: ValueRef<'_>| vm.call(handler, &[]).and_then(|stop| vm.is_true(stop.view()));
        self.call_hook(vm, &self.progress, ask).unwrap_or(true)
    }

    fn trace(&self, vm: &mut Vm, sql: &[u8], expanded: Option<&[u8]>) {
        self.call_hook(vm, &self.tracer, |vm, tracer| {
            if expanded.is_none() {
                self.report(vm, failure!(DataError, "Expanded SQL string exceeds the maximum string length"), tracer);
            }
            let text = text_value(vm, expanded.unwrap_or(sql))?;
            vm.call(tracer, &[text.any()])
        });
    }
}
