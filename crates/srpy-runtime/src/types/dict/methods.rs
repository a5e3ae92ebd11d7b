//! The class `dict`.

use crate::prelude::*;

#[class(name = "dict", subclassable, unhashable, mapping)]
impl Dict {
    fn __len__(&self, vm: &Vm) -> usize {
        self.len(vm)
    }
}
