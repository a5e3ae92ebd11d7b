//! What the events mean to the functions of `sys.settrace` and `sys.setprofile`.

use std::sync::atomic::Ordering::Relaxed;

use super::EventKind::*;
use super::{Event, Hook};
use crate::core::types::frame::Frame;
use crate::core::types::native::{NativeFunction, NativeMethod};
use crate::prelude::*;

const OF_FRAMES: u32 = Start.bit() | Resume.bit() | Throw.bit() | Return.bit() | Yield.bit() | Unwind.bit();
pub(super) const TRACED: u32 = OF_FRAMES | Line.bit() | Raise.bit() | StopIteration.bit();
pub(super) const PROFILED: u32 = OF_FRAMES | Call.bit();

/// A function that raises is removed.
pub(super) fn report(vm: &mut Vm, frame: Ref<'_, Frame>, event: Event<'_>) -> PyResult<()> {
    if let Some(tracer) = vm.hook(Hook::Trace) {
        trace(vm, tracer, frame, event).inspect_err(|_| vm.set_hook(Hook::Trace, None))?;
    }
    let Some(profiler) = vm.hook(Hook::Profile) else { return Ok(()) };
    profile(vm, profiler, frame, event).inspect_err(|_| vm.set_hook(Hook::Profile, None))
}

/// The name and the argument of the events that both functions get.
fn of_frame(event: Event<'_>) -> Option<(Ref<'static, Str>, ValueRef<'_>)> {
    match (event.kind(), event) {
        (Start | Resume | Throw, _) => Some((name!("call"), Ref::none())),
        (Return | Yield, Event::Value(_, value)) => Some((name!("return"), value)),
        (Unwind, _) => Some((name!("return"), Ref::none())),
        _ => None,
    }
}

fn trace(vm: &mut Vm, global: Value, frame: Ref<'_, Frame>, event: Event<'_>) -> PyResult<()> {
    let extras = frame.extras(vm);
    let function = if matches!(event.kind(), Start | Resume | Throw) { Some(global) } else { extras.trace.load(vm) };
    let Some(function) = function else { return Ok(()) };
    let exception = |vm: &Vm, error: Ref<'_, Exception>| (error.class(), error, error.traceback.load(vm)).into_value();
    let (name, value) = match (event.kind(), event) {
        (Line, _) if !extras.skips_lines.load(Relaxed) => (name!("line"), none()),
        (Instruction, _) if extras.traces_opcodes.load(Relaxed) => (name!("opcode"), none()),
        (Raise, Event::Exception(_, error)) => (name!("exception"), exception(vm, error)?),
        (StopIteration, Event::Value(_, value)) => {
            let stop = PyErr::stop_iteration_with(vm, value);
            (name!("exception"), exception(vm, stop.0.view())?)
        }
        _ if let Some((name, value)) = of_frame(event) => (name, value.own()),
        _ => return Ok(()),
    };
    let next = vm.call(function.view(), &[frame.any(), name.any(), value.view()]);
    let next = next.inspect_err(|_| extras.trace.set(vm, None))?;
    if !next.view().is_none() {
        extras.trace.set(vm, next);
    }
    if extras.traces_opcodes.load(Relaxed) {
        vm.trace_opcodes();
    }
    Ok(())
}

fn profile(vm: &mut Vm, function: Value, frame: Ref<'_, Frame>, event: Event<'_>) -> PyResult<()> {
    let (name, value) = match event {
        Event::Call(kind, callable, first) => {
            let native = match (callable.downcast::<NativeMethod>(), first) {
                (Some(method), Some(receiver)) if receiver.class().is_subclass(vm, method.owner.view()) => {
                    NativeFunction::bound(method.def, receiver).into_any()
                }
                _ if callable.downcast::<NativeFunction>().is_some() => callable.own(),
                _ => return Ok(()),
            };
            match kind {
                Call => (name!("c_call"), native),
                NativeReturn => (name!("c_return"), native),
                _ => (name!("c_exception"), native),
            }
        }
        _ if let Some((name, value)) = of_frame(event) => (name, value.own()),
        _ => return Ok(()),
    };
    vm.call(function.view(), &[frame.any(), name.any(), value.view()]).map(drop)
}
