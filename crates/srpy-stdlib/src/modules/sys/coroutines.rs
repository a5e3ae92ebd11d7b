//! The settings for coroutines and asynchronous generators.

use srpy_runtime::core::types::generator::{AsyncHooks, track_coroutine_origins};
use srpy_runtime::prelude::*;

use super::Sys;

srpy_runtime::struct_sequence! {
    /// What an event loop has called when an asynchronous generator starts, and when it is abandoned.
    HookPair: "builtins" "asyncgen_hooks" (firstiter, finalizer)
}

#[functions(COROUTINES)]
impl Sys {
    /// Return this thread's hooks for asynchronous generators.
    fn get_asyncgen_hooks(vm: &mut Vm) -> PyResult {
        let hooks = vm.thread_state::<AsyncHooks>();
        let pair = [&hooks.first_iteration, &hooks.finalizer].map(|hook| hook.load(vm).unwrap_or_else(none));
        HookPair::build(vm, &pair).into_value()
    }

    /// Set this thread's hooks for asynchronous generators. None removes one.
    fn set_asyncgen_hooks(
        vm: &mut Vm,
        #[named] firstiter: Option<ValueRef<'_>>,
        #[named] finalizer: Option<ValueRef<'_>>,
    ) -> PyResult<()> {
        for (role, hook) in [("finalizer", finalizer), ("firstiter", firstiter)] {
            if let Some(other) = hook.filter(|&hook| !hook.is_none() && !vm.is_callable(hook)) {
                return Err(error!(TypeError, "callable {role} expected, got {}", other.type_name()));
            }
        }
        let hooks = vm.thread_state::<AsyncHooks>();
        for (field, hook) in [(&hooks.first_iteration, firstiter), (&hooks.finalizer, finalizer)] {
            hook.inspect(|hook| field.set(vm, (!hook.is_none()).then(|| hook.own())));
        }
        Ok(())
    }

    /// Return how many frames this thread's new coroutines record in cr_origin.
    fn get_coroutine_origin_tracking_depth(vm: &mut Vm) -> usize {
        track_coroutine_origins(vm, None)
    }

    /// Set how many frames this thread's new coroutines record in cr_origin.
    fn set_coroutine_origin_tracking_depth(vm: &mut Vm, #[named] depth: i32) -> PyResult<()> {
        let depth = usize::try_from(depth).map_err(|_| error!(ValueError, "depth must be >= 0"))?;
        track_coroutine_origins(vm, Some(depth));
        Ok(())
    }
}
