//! `_warnings`
//!
//! The filters and registries are kept by the library's Python implementation alone. These functions let `importlib`
//! warn without importing that first, and being native they add no frame for `stacklevel` to count.

use srpy_runtime::prelude::*;

pub struct Warnings;

fn forward(vm: &mut Vm, function: Ref<'_, Str>, args: Args<'_>) -> PyResult {
    let function = vm.import_attr("warnings", function)?;
    vm.call_with(function.view(), args)
}

/// Issues warnings on behalf of modules that load before the warnings module can.
#[module(name = "_warnings")]
impl Warnings {
    /// Issue a warning, as warnings.warn() does.
    fn warn(vm: &mut Vm, args: Args<'_>) -> PyResult {
        forward(vm, name!("warn"), args)
    }

    /// Issue a warning for a given place, as warnings.warn_explicit() does.
    fn warn_explicit(vm: &mut Vm, args: Args<'_>) -> PyResult {
        forward(vm, name!("warn_explicit"), args)
    }
}
