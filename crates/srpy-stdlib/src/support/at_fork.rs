//! Forking, and the hooks that run around it.
//!
//! Python registers its hooks with `os.register_at_fork`. A native module names one with `after_fork = …`, which runs
//! in the child whether or not the module has been imported.

use srpy_runtime::prelude::*;

use super::syscall::SystemCalls;
use crate::ffi;

#[derive(Clone, Copy)]
pub(crate) enum Moment {
    Before,
    InChild,
    InParent,
}

/// The functions of `register_at_fork`, by [`Moment`].
#[derive(Object, Default)]
pub(crate) struct Hooks(pub Guarded<[Vec<Value>; 3]>);

fn run_hooks(vm: &mut Vm, moment: Moment) {
    let mut hooks = vm.interpreter_state::<Hooks>().0.with(vm, |hooks, _| hooks[moment as usize].clone());
    if matches!(moment, Moment::Before) {
        hooks.reverse();
    }
    for hook in hooks {
        if let Err(error) = vm.call(hook.view(), &[]) {
            vm.report_unraisable(error, "Exception ignored in atfork callback", Some(hook.view()));
        }
    }
}

/// Forks while the other threads are stopped. Returns the child's number, or zero in the child.
pub fn fork_interpreter(vm: &mut Vm) -> PyResult<i64> {
    run_hooks(vm, Moment::Before);
    // The child must not find an import half done.
    let imports = vm.import("_imp")?;
    vm.call_method(imports.view(), name!("acquire_lock"), &[])?;
    let child = ffi::fork_stopped(vm);
    let is_child = matches!(child, Ok(0));
    if is_child {
        super::reentrant_lock::after_fork_in_child();
        let modules = vm.interpreter().native_modules;
        modules.iter().filter_map(|module| module.after_fork).for_each(|hook| hook(vm));
    }
    vm.call_method(imports.view(), name!("release_lock"), &[])?;
    run_hooks(vm, if is_child { Moment::InChild } else { Moment::InParent });
    vm.check(child)
}
