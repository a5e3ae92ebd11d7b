//! Which events of tracing an op stands for.
#![allow(unsafe_op_in_unsafe_fn, reason = "the functions here are parts of handlers, under the same rules")]

use std::sync::atomic::Ordering::Relaxed;

use srpy_compiler::{CodeKind, Opcode as Bytecode};
use stackref::StackRef;

use super::introspect::object_of;
use super::{FrameStack, Point, RawFrame, flag};
use crate::core::state::monitoring::Event;
use crate::exec::ir::operand::First;
use crate::exec::ir::{Lowered, Site};
use crate::prelude::*;

pub(super) fn instrument(stack: &FrameStack, lowered: &Lowered) {
    (0..lowered.ops.len()).for_each(|index| lowered.take_over(index, stack.is_traced.then_some(stack.tier.traced)));
}

pub fn set_traced(vm: &mut Vm, is_traced: bool) {
    if std::mem::replace(&mut vm.frames.is_traced, is_traced) == is_traced {
        return;
    }
    vm.frames.all_lowered().for_each(|lowered| instrument(&vm.frames, lowered));
    for frame in vm.frames.iter().filter(|_| is_traced) {
        // SAFETY: it is one of this thread's frames, and so is synced.
        let (object, index) = unsafe { (object_of(vm, frame), frame.point().index()) };
        object.extras(vm).last_traced.store(index as u32 + 1, Relaxed);
    }
}

/// A generator's function runs a few ops to make it, which are not the generator's start.
unsafe fn is_observed(vm: &Vm, frame: RawFrame) -> bool {
    let is_plain = matches!(frame.code().compiled.kind, CodeKind::Module | CodeKind::ClassBody | CodeKind::Function);
    vm.frames.is_traced && !vm.hooks.is_busy() && (is_plain || frame.header().flags & flag::GENERATOR != 0)
}

/// Reports an event of the innermost frame, which is synced.
pub unsafe fn report(vm: &mut Vm, frame: RawFrame, event: Event<'_>) -> PyResult<()> {
    if !is_observed(vm, frame) {
        return Ok(());
    }
    let (object, index) = (object_of(vm, frame), frame.index_of(frame.header().ip));
    let extras = object.extras(vm);
    if extras.last_traced.load(Relaxed) == 0 {
        extras.last_traced.store(index as u32 + 1, Relaxed);
        vm.run_hooks(object.view(), Event::Resume(frame.position()))?;
    }
    vm.run_hooks(object.view(), event)
}

/// Reports that `error` has reached `frame`, whose op has no operands left from the entry `depth` on.
/// Returns what goes on up, which is a hook's own error if it has raised one.
#[cold]
pub unsafe fn report_unwinding(vm: &mut Vm, frame: RawFrame, depth: u16, error: PyErr, is_new: bool) -> PyErr {
    let (site, locals) = (frame.site_of(frame.header().ip), frame.lowered().locals);
    (depth..site.depth).for_each(|entry| frame.put(locals + entry, StackRef::NULL));
    vm.frames.frame = frame;
    let raised = if is_new { report(vm, frame, Event::Raise(error.0.view())).err() } else { None };
    let error = raised.unwrap_or(error);
    let raised = if site.catch.is_none() { report(vm, frame, Event::Unwind(error.0.view())).err() } else { None };
    raised.unwrap_or(error)
}

pub unsafe fn report_op(vm: &mut Vm, at: Point) -> PyResult<()> {
    let (frame, site) = (at.frame, at.site());
    if !is_observed(vm, frame) || matches!(site.instruction.op, Bytecode::MakeCell | Bytecode::CopyFreeVars) {
        return Ok(());
    }
    let (object, index) = (object_of(vm, frame), frame.index_of(at.ip));
    let last = (object.extras(vm).last_traced.load(Relaxed) as usize).checked_sub(1);
    object.extras(vm).last_traced.store(index as u32 + 1, Relaxed);
    let (sites, compiled) = (&frame.lowered().sites, &frame.code().payload().compiled);
    // A generator goes on in the line of the `yield` that is its last op.
    let yielded_at = index.checked_sub(usize::from(site.instruction.op != Bytecode::Delegate));
    let yielded_at = yielded_at.filter(|&op| suspends(sites, op));
    if last.is_none() {
        let start = compiled.instructions.iter().position(|it| it.op == Bytecode::Resume).unwrap_or(0) as u32;
        vm.run_hooks(object.view(), yielded_at.map_or(Event::Start(start), |op| Event::Resume(sites[op].position)))?;
    }
    let previous = last.or(yielded_at);
    let first = match previous {
        Some(previous) if previous == index && last.is_none() => site.position,
        _ => site.first_positions[usize::from(previous.is_some_and(|previous| previous + 1 != index))],
    };
    // A jump backwards starts a line anew.
    let is_onwards = |&previous: &usize| previous < index || last.is_none();
    let mut line = previous.filter(is_onwards).map_or(0, |op| compiled.spans[sites[op].position as usize].line);
    for position in first..=site.position {
        let (op, span) = (compiled.instructions[position as usize].op, compiled.spans[position as usize]);
        if span.line != 0 && op != Bytecode::Resume && std::mem::replace(&mut line, span.line) != span.line {
            vm.run_hooks(object.view(), Event::Line(position))?;
        }
        // `breakpoint()` stops at the instruction after its call, which the op of the call has taken in.
        if position == site.position || (position == first && op != Bytecode::Resume) {
            vm.run_hooks(object.view(), Event::Instruction(position))?;
        }
    }
    match site.instruction.op {
        _ if !is_main_op(sites, index) => Ok(()),
        Bytecode::Return => vm.run_hooks(object.view(), Event::Return(at.view(at.operand::<First>()).own().view())),
        Bytecode::Yield => vm.run_hooks(object.view(), Event::Yield(at.view(at.operand::<First>()).own().view())),
        _ => Ok(()),
    }
}

/// Of the ops of one instruction, the last does its work. The others only prepare the stack.
fn is_main_op(sites: &[Site], index: usize) -> bool {
    sites.get(index + 1).is_none_or(|next| next.position != sites[index].position)
}

fn suspends(sites: &[Site], index: usize) -> bool {
    matches!(sites[index].instruction.op, Bytecode::Yield | Bytecode::Delegate) && is_main_op(sites, index)
}
