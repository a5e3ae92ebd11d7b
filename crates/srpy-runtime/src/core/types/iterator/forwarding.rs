//! The iterator through which a generator expression reads one that is written in Python.

use super::AnyIterator;
use crate::prelude::*;

/// The expression's loop calls `iter` on what it is given, and the program's `__iter__` must not run a second time.
#[derive(Object)]
pub struct Forwarding(Value);

impl Forwarding {
    pub(crate) fn unless_native(iterator: Value) -> Value {
        match iterator.view().class().builtin_definition() {
            Some(_) => iterator,
            None => Forwarding(iterator).into_object().into_any(),
        }
    }
}

#[class(name = "forwarding_iterator", with(AnyIterator::ITERABLE))]
impl Forwarding {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        vm.next(self.0.view())
    }
}
