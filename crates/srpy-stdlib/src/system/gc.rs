//! `gc`

use srpy_runtime::prelude::*;

pub struct Gc;

/// Control of the collector that frees reference cycles.
#[module(name = "gc")]
impl Gc {
    /// Free all unreachable objects, and return how many there were.
    fn collect(
        vm: &mut Vm,
        #[named]
        #[default(2)]
        generation: i32,
    ) -> PyResult<usize> {
        if !(0..=2).contains(&generation) {
            return Err(error!(ValueError, "invalid generation"));
        }
        Ok(vm.collect_garbage())
    }

    /// Collect automatically.
    fn enable() {
        stackref::set_automatic_collection(true);
    }

    /// Collect only when collect() is called.
    fn disable() {
        stackref::set_automatic_collection(false);
    }

    /// Return whether collection is automatic.
    fn isenabled() -> bool {
        stackref::automatic_collection()
    }
}
