//! What objects and iterators need to be copied and pickled.

use crate::prelude::*;

impl Vm {
    /// `object.__getstate__()`
    pub fn object_state(&mut self, object: ValueRef<'_>) -> PyResult {
        self.call_method(object, name!("__getstate__"), &[])
    }

    /// The built-in function, such as `iter`, that makes an iterator again.
    pub fn builtin_for_pickling(&mut self, name: Ref<'_, Str>) -> PyResult {
        self.interpreter().builtins.get(self, name.any())?.ok_or_else(|| error!(AttributeError, "{}", *name))
    }

    /// `__reduce__` for an iterator that is pickled as a list of what `copy`, a copy of it, still gives.
    pub fn reduce_to_rest(&mut self, copy: ValueRef<'_>) -> PyResult {
        let rest = self.collect(copy)?;
        (self.builtin_for_pickling(name!("iter"))?, (rest,)).into_value()
    }
}
