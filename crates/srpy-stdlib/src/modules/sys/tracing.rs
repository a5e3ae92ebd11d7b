//! The functions of `sys` for debuggers and profilers.

use srpy_runtime::core::state::monitoring::Hook;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::prelude::*;

use super::Sys;
use super::monitoring::Monitoring;

#[functions(TRACING)]
impl Sys {
    /// Have a function called as each frame of this thread starts. What it returns is called for that frame's lines.
    fn settrace(vm: &mut Vm, function: ValueRef<'_>) -> PyResult<()> {
        vm.audit("sys.settrace", &[])?;
        vm.set_hook(Hook::Trace, unless_none(function));
        Ok(())
    }

    /// Return what settrace() was last given on this thread.
    fn gettrace(vm: &Vm) -> Option<Value> {
        vm.hook(Hook::Trace)
    }

    /// Have a function called as each frame of this thread, or a native function, starts and ends.
    fn setprofile(vm: &mut Vm, function: ValueRef<'_>) -> PyResult<()> {
        vm.audit("sys.setprofile", &[])?;
        vm.set_hook(Hook::Profile, unless_none(function));
        Ok(())
    }

    /// Return what setprofile() was last given on this thread.
    fn getprofile(vm: &Vm) -> Option<Value> {
        vm.hook(Hook::Profile)
    }

    /// Like settrace(), for all running threads.
    fn _settraceallthreads(vm: &mut Vm, function: ValueRef<'_>) {
        vm.broadcast_hook(Hook::Trace, unless_none(function));
    }

    /// Like setprofile(), for all running threads.
    fn _setprofileallthreads(vm: &mut Vm, function: ValueRef<'_>) {
        vm.broadcast_hook(Hook::Profile, unless_none(function));
    }

    /// Call function(*args) with tracing on, even from a trace function.
    fn call_tracing(vm: &mut Vm, function: ValueRef<'_>, args: Ref<'_, Tuple>) -> PyResult {
        vm.with_tracing(|vm| vm.call(function, args.as_slice()))
    }

    /// Return a dict of each thread's identifier and innermost frame. Other threads' frames are copies, without locals.
    fn _current_frames(vm: &mut Vm) -> PyResult<Owned<Dict>> {
        vm.audit("sys._current_frames", &[])?;
        let frames = Dict::new();
        for (thread, frame) in vm.frames_of_all_threads() {
            frames.set(vm, thread.into_value()?.view(), frame.into_any())?;
        }
        Ok(frames)
    }

    /// Makes sys.monitoring on first use, which keeps it out of the start-up.
    fn __getattr__(vm: &mut Vm, name: Ref<'_, Str>) -> PyResult {
        if *name != *"monitoring" {
            return Err(error!(AttributeError, "module 'sys' has no attribute '{}'", *name));
        }
        let monitoring = Module::from_definition(vm, &Monitoring::MODULE, Dict::new())?.into_any();
        vm.interpreter().sys.set_str(vm, name, monitoring.clone())?;
        Ok(monitoring)
    }
}

fn unless_none(function: ValueRef<'_>) -> Option<Value> {
    (!function.is_none()).then(|| function.own())
}
