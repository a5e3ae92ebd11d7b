//! The functions that show how objects are counted.

use srpy_runtime::prelude::*;

use super::Sys;

/// What CPython gives as the count of an immortal object.
const IMMORTAL_COUNT: usize = 3 << 30;

#[functions(REFERENCES)]
impl Sys {
    /// Return how many counted references an object has. A borrowed one, such as most arguments, adds nothing.
    fn getrefcount(vm: &mut Vm, object: ValueRef<'_>) -> usize {
        vm.exact_count(object).unwrap_or(IMMORTAL_COUNT)
    }

    /// Return whether an object is never counted and never freed.
    fn _is_immortal(object: ValueRef<'_>) -> bool {
        object.is_immortal()
    }
}
