//! Exceptions. All share one payload, and a class with more attributes keeps them in slots.

mod attributes;
mod base;
mod classes;
mod group;
mod os;
mod syntax;
mod unicode;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

pub use classes::*;
pub use group::exception_group_class;
pub(crate) use os::class_for;
pub use os::{OSError, strerror};
pub use syntax::{IncompleteInputError, SyntaxError};
pub use unicode::{UnicodeErrorParts, unicode_error};

use crate::core::types::frame::Traceback;
use crate::prelude::*;

#[derive(Object, Default)]
pub struct Exception {
    pub args: Field<Tuple>,
    pub traceback: Field<Traceback>,
    pub context: Field<Exception>,
    pub cause: Field<Exception>,
    pub suppress_context: AtomicBool,
}

/// The class of all exceptions. The Rust type `Exception` is their payload.
pub type BaseException = Exception;

impl Exception {
    /// `class` is a class of exceptions.
    pub fn allocate(class: Ref<'_, Type>, args: Owned<Tuple>) -> Owned<Exception> {
        class.instance_blueprint().build(Exception { args: Field::new(args), ..Exception::default() })
    }

    pub fn arguments(&self, thread: &Thread) -> Owned<Tuple> {
        self.args.load(thread).unwrap_or_else(Tuple::empty)
    }

    pub fn set_cause(&self, thread: &mut Thread, cause: Option<Owned<Exception>>) {
        self.cause.set(thread, cause);
        self.suppress_context.store(true, Relaxed);
    }
}

impl PyErr {
    /// Fills the first of the `slots(…)` of the exception's class.
    pub fn with_slots(self, thread: &mut Thread, values: &[ValueRef<'_>]) -> PyErr {
        self.0.view().edit_slots(thread, |slots| {
            (1..).zip(values).for_each(|(index, value)| drop(slots.replace(index, value.own())))
        });
        self
    }

    /// As `add_note` does it.
    pub fn with_note(self, vm: &mut Vm, note: &str) -> PyErr {
        match Str::new(note).and_then(|note| Exception::add_note(self.0.view(), vm, note.view())) {
            Ok(()) => self,
            Err(error) => {
                error.0.context.set(vm, self.0);
                error
            }
        }
    }

    /// The `StopIteration` for a generator that returned `value`.
    pub fn stop_iteration_with(thread: &mut Thread, value: ValueRef<'_>) -> PyErr {
        if value.is_none() {
            crate::core::object::error::stop_iteration()
        } else {
            PyErr::new(StopIteration::class(), &[value]).with_slots(thread, &[value])
        }
    }

    /// The value of a `StopIteration`. Any other exception is given back.
    pub fn into_stop_value(self, thread: &Thread) -> PyResult {
        if self.is::<StopIteration>(thread) {
            Ok(self.0.view().slot(thread, 1).map_or_else(none, Ref::own))
        } else {
            Err(self)
        }
    }
}
