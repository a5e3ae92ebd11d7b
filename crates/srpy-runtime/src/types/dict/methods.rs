//! The class `dict`.

use crate::prelude::*;

#[class(name = "dict", subclassable, unhashable, mapping)]
impl Dict {
    fn __len__(&self, vm: &Vm) -> usize {
        self.len(vm)
    }

    fn __delitem__(&self, vm: &mut Vm, key: Obj<'_>) -> PyResult<()> {
        self.remove(vm, key)?.map(drop).ok_or_else(|| crate::error::key_error(key))
    }
}
