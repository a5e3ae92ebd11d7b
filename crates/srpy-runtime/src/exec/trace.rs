//! Tracing, which costs nothing while it is off.
//!
//! Turning it on gives every op of the thread the handler [`traced`], and parks its own in its site. So frames that
//! are running already are traced too. What the events mean to Python is in [`crate::core::state::monitoring`].
#![allow(unsafe_op_in_unsafe_fn, reason = "the functions here are parts of handlers, under the same rules")]

use std::sync::atomic::Ordering::Relaxed;

use srpy_compiler::{CodeKind, Opcode as Bytecode};
use stackref::StackRef;

use super::dispatch::{Cx, Handler, Resume, Spare, Step};
use super::inspect::object_of;
use super::op::{Lowered, Op, Site};
use super::stack::{Frame, flag};
use crate::core::state::monitoring::Event;
use crate::prelude::*;

impl Lowered {
    pub(super) fn set_traced(&self, is_traced: bool) {
        for (op, site) in self.ops.iter().zip(&self.sites) {
            let handler = site.parked.replace(op.get().handler);
            op.set(Op { handler: if is_traced { traced as Handler } else { handler }, ..op.get() });
        }
    }
}

impl Vm {
    pub(crate) fn set_traced(&mut self, is_traced: bool) {
        if std::mem::replace(&mut self.frames.is_traced, is_traced) == is_traced {
            return;
        }
        self.frames.all_lowered().for_each(|lowered| lowered.set_traced(is_traced));
        for frame in self.frames().filter(|_| is_traced) {
            // SAFETY: it is one of this thread's frames, and so is synced.
            let (object, index) = unsafe { (object_of(self, frame), frame.index_of(frame.header().ip)) };
            object.extras(self).last_traced.store(index as u32 + 1, Relaxed);
        }
    }
}

/// A generator's function runs a few ops to make it, which are not the generator's start.
unsafe fn is_observed(vm: &Vm, frame: Frame) -> bool {
    let is_plain = matches!(frame.code().compiled.kind, CodeKind::Module | CodeKind::ClassBody | CodeKind::Function);
    vm.frames.is_traced && !vm.hooks.is_busy() && (is_plain || frame.header().flags & flag::GENERATOR != 0)
}

/// Reports an event of the innermost frame, which is synced.
pub(super) unsafe fn report(vm: &mut Vm, frame: Frame, event: Event<'_>) -> PyResult<()> {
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
pub(super) unsafe fn report_unwinding(vm: &mut Vm, frame: Frame, depth: u16, error: PyErr, is_new: bool) -> PyErr {
    let (site, locals) = (frame.site_of(frame.header().ip), frame.lowered().locals);
    (depth..site.depth).for_each(|entry| frame.put(locals + entry, StackRef::NULL));
    vm.frames.frame = frame;
    let raised = if is_new { report(vm, frame, Event::Raise(error.0.view())).err() } else { None };
    let error = raised.unwrap_or(error);
    let raised = if site.catch.is_none() { report(vm, frame, Event::Unwind(error.0.view())).err() } else { None };
    raised.unwrap_or(error)
}

unsafe fn report_op(cx: Cx, vm: &mut Vm) -> PyResult<()> {
    let (frame, site) = (cx.frame, cx.site());
    if !is_observed(vm, frame) || matches!(site.instruction.op, Bytecode::MakeCell | Bytecode::CopyFreeVars) {
        return Ok(());
    }
    let (object, index) = (object_of(vm, frame), frame.index_of(cx.ip));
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
        Bytecode::Return => vm.run_hooks(object.view(), Event::Return(cx.b(cx.op().mode).own().view())),
        Bytecode::Yield => vm.run_hooks(object.view(), Event::Yield(cx.b(cx.op().mode).own().view())),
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

/// Runs the op's hooks, or else a safepoint. Returns where an exception from that leads, or else a null op.
#[inline(never)]
unsafe fn before_op<const REPORTS: bool>(ip: *mut Op, frame: Frame, vm: *mut Vm) -> Resume {
    let cx = Cx { ip, frame, vm, spare: Spare::uninit() };
    cx.sync();
    let outcome = if REPORTS { report_op(cx, cx.vm()) } else { cx.vm().handle_interrupts() };
    outcome.map_or_else(|error| cx.fail(error), |()| (std::ptr::null_mut(), frame))
}

/// Goes on with the op's own handler, unless [`before_op`] leads elsewhere.
#[inline(always)]
unsafe fn run_unreported(cx: Cx, (ip, frame): Resume) -> Step {
    if ip.is_null() && cx.vm().frames.is_traced {
        return cx.pass(cx.site().parked.get());
    }
    if ip.is_null() { cx.execute() } else { Cx { ip, frame, ..cx }.execute() }
}

fast! {
    fn traced(cx) {
        run_unreported(cx, before_op::<true>(cx.ip, cx.frame, cx.vm))
    }

    /// Takes a safepoint in an op that has been reported already.
    fn interrupt_traced(cx) {
        run_unreported(cx, before_op::<false>(cx.ip, cx.frame, cx.vm))
    }
}
