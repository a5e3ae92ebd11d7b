//! Whether the interpreter has begun to shut down.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::prelude::*;

#[derive(Object, Default)]
struct Finalizing(AtomicBool);

pub(crate) fn is_finalizing(vm: &mut Vm) -> bool {
    vm.interpreter_state::<Finalizing>().0.load(Relaxed)
}

pub(crate) fn begin_finalizing(vm: &mut Vm) {
    vm.interpreter_state::<Finalizing>().0.store(true, Relaxed);
}
