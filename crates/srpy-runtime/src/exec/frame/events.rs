//! Which events of [monitoring](crate::core::state::monitoring) an op stands for.
//!
//! An op reports its own before it runs, after those that it alone can tell: where a jump has gone, and that a native
//! call has returned. The functions here require the module's rules to hold, with their frame innermost and synced.
#![allow(unsafe_op_in_unsafe_fn, reason = "every function is under the contract above")]

use std::sync::atomic::Ordering::Relaxed;

use srpy_compiler::CodeKind;
use stackref::StackRef;

use super::instrument::{self, covered, jump_position, line_after, line_starts, target_of};
use super::introspect::object_of;
use super::unwind::Unwind;
use super::{Point, RawFrame, flag, line_jump};
use crate::core::state::monitoring::{CodeId, Event, EventKind, Interest};
use crate::core::types::frame::{Extras, Frame};
use crate::core::types::function::{BoundMethod, Function};
use crate::core::types::generator::Status;
use crate::exec::ir::isa::{self, Opcode};
use crate::exec::ir::operand::First;
use crate::prelude::*;

/// `changed` is the code whose events have changed, if that is not all.
pub fn set_interest(vm: &mut Vm, interest: Option<Interest>, changed: Option<&[CodeId]>) {
    if !vm.frames.is_traced && interest.is_none() {
        return;
    }
    let changed = changed.filter(|_| vm.frames.is_traced && interest.is_some());
    (vm.frames.is_traced, vm.frames.interest) = (interest.is_some(), interest);
    let stack = &vm.frames;
    match changed {
        Some(changed) => changed
            .iter()
            .filter_map(|&id| Some((id, stack.lowered(id)?)))
            .for_each(|(id, lowered)| instrument::take_all_ops(stack, id, lowered)),
        None => stack.all_lowered().for_each(|(id, lowered)| instrument::take_all_ops(stack, id, lowered)),
    }
    for frame in vm.frames.iter() {
        // SAFETY: it is one of this thread's frames, and so is synced.
        unsafe {
            let events = frame.lowered().watched_events.get();
            if events == 0 && frame.header().flags & flag::HAS_OBJECT == 0 {
                continue;
            }
            // It has started, and is in the middle of a line.
            let extras = object_of(vm, frame).extras(vm);
            extras.last_traced.store(frame.point().index() as u32 + 1, Relaxed);
            if events & EventKind::Call.bit() == 0 {
                extras.native_call.set(vm, None);
            }
        }
    }
}

/// Reports the events of one frame.
struct Reporter {
    frame: RawFrame,
    object: Owned<Frame>,
    extras: Owned<Extras>,
    /// Whether anything has wanted one.
    was_wanted: bool,
}

impl Reporter {
    /// `None` if the frame is not watched for any of `events`.
    unsafe fn new(vm: &mut Vm, frame: RawFrame, events: u32) -> Option<Reporter> {
        // A generator's function runs a few ops to make it, which are not the generator's start.
        let is_plain =
            matches!(frame.code().compiled.kind, CodeKind::Module | CodeKind::ClassBody | CodeKind::Function);
        let has_started = is_plain || frame.header().flags & flag::GENERATOR != 0;
        let object = (frame.lowered().watched_events.get() & events != 0 && !vm.hooks.is_busy && has_started)
            .then(|| object_of(vm, frame))?;
        Some(Reporter { frame, extras: object.extras(vm), object, was_wanted: false })
    }

    unsafe fn report(&mut self, vm: &mut Vm, position: u32, event: Event<'_>) -> PyResult<()> {
        if self.frame.lowered().watched_events.get() & event.kind().enabled_by().bit() != 0 {
            self.was_wanted |= vm.report_event(self.object.view(), position, event)?;
            self.frame.lowered().may_have_idle_ops.update(|may| may | std::mem::take(&mut vm.hooks.has_disabled));
        }
        Ok(())
    }

    /// Notes that `op` has run, and gives the one that was noted before.
    fn visit(&self, op: usize) -> Option<usize> {
        let last = self.extras.last_traced.load(Relaxed);
        self.extras.last_traced.store(op as u32 + 1, Relaxed);
        (last as usize).checked_sub(1)
    }

    /// Notes how the frame comes to `op`, which may not be watched.
    fn expect(&self, op: usize, arrival: Arrival) {
        self.extras.arrival.store((op as u32) << 2 | arrival as u32, Relaxed);
    }

    fn take_arrival(&self, op: usize) -> Arrival {
        let noted = self.extras.arrival.swap(0, Relaxed);
        let all = [Arrival::AsUsual, Arrival::ByException, Arrival::ByTool, Arrival::AtSameOp];
        if noted >> 2 == op as u32 { all[noted as usize & 3] } else { Arrival::AsUsual }
    }

    /// Reports the end of the native call that the op `call` has made, if there was one.
    unsafe fn end_call(&mut self, vm: &mut Vm, call: usize, kind: EventKind) -> PyResult<()> {
        let Some(pending) = self.extras.native_call.replace(vm, None) else {
            return Ok(());
        };
        let [op, callable, first @ ..] = pending.as_slice() else { return Ok(()) };
        if op.as_int() != Some(call as i64) {
            return Ok(());
        }
        let position = self.frame.lowered().sites[call].position;
        self.report(vm, position, Event::Call(kind, *callable, first.first().copied()))?;
        // The argument's finalizer is due now. Inside a tool's next callback, the tool would not see it run.
        drop(pending);
        self.frame.point().settle(vm);
        Ok(())
    }

    unsafe fn start_call(&mut self, vm: &mut Vm, at: Point) -> PyResult<()> {
        let site = at.site();
        let operand = |index: u16| at.frame.peek(site.first_slot + index).view().map(Ref::own);
        let Some(mut callable) = operand(0) else { return Ok(()) };
        let mut first = if site.opcode == Opcode::CallUnpacked {
            operand(1).and_then(|iterable| match iterable.view().downcast::<List>() {
                Some(list) => list.get(vm, 0).map(Ref::own),
                None => iterable.view().downcast::<Tuple>()?.get(0).map(Ref::own),
            })
        } else {
            let call = isa::Call::decode(at.fields());
            (1..call.operands.count - u16::from(call.has_keywords)).find_map(operand)
        };
        if let Some(method) = callable.view().downcast::<BoundMethod>().filter(|_| site.opcode == Opcode::Call) {
            (callable, first) = (method.function.clone(), Some(method.receiver.clone()));
        }
        self.report(vm, site.position, Event::Call(EventKind::Call, callable.view(), first.as_ref().map(Owned::view)))?;
        if callable.view().downcast::<Function>().is_none() {
            let pending: Vec<Value> = [int(at.index() as i64), callable].into_iter().chain(first).collect();
            self.extras.native_call.set(vm, Tuple::new(pending)?);
        }
        Ok(())
    }

    /// Reports where the op `from` has gone, if it is a jump that leads to `to`.
    unsafe fn end_jump(&mut self, vm: &mut Vm, from: usize, to: usize) -> PyResult<()> {
        let lowered = self.frame.lowered();
        let Some(target) = target_of(lowered, from).filter(|&target| to == target || to == from + 1) else {
            return Ok(());
        };
        let position = jump_position(&lowered.sites[from]);
        let code = &self.frame.code().payload().compiled;
        let jump = code.instructions[position as usize];
        // The left branch of a loop is the one that stays in it.
        let kind = match (lowered.sites[from].opcode, (to == target) == (jump.arg <= position)) {
            (Opcode::Goto, _) if to != target => return Ok(()),
            // These only step over code that CPython lays out elsewhere.
            (Opcode::Goto, _) if code.spans[position as usize].line == 0 => return Ok(()),
            (Opcode::Goto, _) if to > from && lowered.sites[from + 1].opcode == Opcode::PushHandled => return Ok(()),
            (Opcode::Goto, _) => EventKind::Jump,
            (_, true) => EventKind::BranchLeft,
            (_, false) => EventKind::BranchRight,
        };
        self.report(vm, position, Event::Jump(kind, if to == target { jump.arg } else { position + 1 }))
    }

    fn has_jump(&self) -> bool {
        self.extras.jump_to.load(Relaxed) != 0
    }

    unsafe fn report_op(&mut self, vm: &mut Vm, at: Point) -> PyResult<()> {
        let (lowered, code, index, site) =
            (at.frame.lowered(), &at.frame.code().payload().compiled, at.index(), at.site());
        let (last, arrival) = (self.visit(index), self.take_arrival(index));
        if last.is_none() && index == instrument::first_op(lowered) {
            self.report(vm, instrument::start_position(code), Event::Plain(EventKind::Start))?;
        }
        if let Some(last) = last.filter(|_| arrival == Arrival::AsUsual) {
            self.end_call(vm, index.wrapping_sub(1), EventKind::NativeReturn)?;
            self.end_jump(vm, last, index)?;
        }
        let jumped = last.filter(|&last| arrival == Arrival::ByException || target_of(lowered, last) == Some(index));
        let before = jumped.or(index.checked_sub(1)).filter(|&before| before >= instrument::first_op(lowered));
        let is_new_instruction =
            jumped.is_some() || before.is_none_or(|before| lowered.sites[before].position != site.position);
        let covered = covered(site, jumped.is_some() || arrival == Arrival::ByTool);
        let line = match before.map(|before| &lowered.sites[before]) {
            // The tool knows the line that it has jumped to, and a generator goes on in the line of its `await`.
            _ if arrival == Arrival::ByTool || arrival == Arrival::AtSameOp => code.spans[site.position as usize].line,
            Some(before) if before.opcode != Opcode::MakeGenerator => line_after(code, before),
            _ => 0,
        };
        let first = if arrival == Arrival::AtSameOp { site.position } else { *covered.start() };
        let mut starts = line_starts(code, first..=site.position, line).peekable();
        let restart =
            line_starts(code, covered, 0).next().filter(|_| arrival == Arrival::AsUsual && jumped >= Some(index));
        for position in first..=site.position {
            if self.has_jump() {
                return Ok(());
            }
            if starts.next_if_eq(&position).is_some() && arrival != Arrival::ByTool {
                self.report(vm, position, Event::Plain(EventKind::Line))?;
            } else if restart == Some(position) {
                self.report(vm, position, Event::SameLine)?;
            }
            if is_new_instruction && code.instructions[position as usize].op != srpy_compiler::Opcode::Resume {
                self.report(vm, position, Event::Plain(EventKind::Instruction))?;
            }
        }
        let value = || at.view(at.operand::<First>()).own();
        match site.opcode {
            _ if self.has_jump() => Ok(()),
            Opcode::Return => self.report(vm, site.position, Event::Value(EventKind::Return, value().view())),
            Opcode::Yield => self.report(vm, site.position, Event::Value(EventKind::Yield, value().view())),
            Opcode::Call | Opcode::CallUnpacked if lowered.watched_events.get() & EventKind::Call.bit() != 0 => {
                self.start_call(vm, at)
            }
            _ => Ok(()),
        }
    }
}

/// How a frame comes to its next op, where the last one does not say.
#[derive(Clone, Copy, PartialEq)]
enum Arrival {
    AsUsual,
    ByException,
    /// By an assignment to `f_lineno`.
    ByTool,
    /// A generator that delegates has been resumed.
    AtSameOp,
}

/// Reports an op that is about to run. Returns the op that a tool has jumped to instead.
pub unsafe fn report_op(vm: &mut Vm, at: Point) -> PyResult<Option<Point>> {
    let reporter =
        (at.index() >= instrument::first_op(at.frame.lowered())).then(|| Reporter::new(vm, at.frame, u32::MAX));
    let Some(mut reporter) = reporter.flatten() else { return Ok(None) };
    reporter.report_op(vm, at).inspect_err(|_| reporter.extras.jump_to.store(0, Relaxed))?;
    if reporter.has_jump() {
        let target = line_jump::jump(vm, at, reporter.extras.jump_to.swap(0, Relaxed) as usize - 1)?;
        reporter.expect(target.index(), Arrival::ByTool);
        return Ok(Some(target));
    }
    let (code, lowered) = (at.frame.code(), at.frame.lowered());
    if let Some(interest) =
        vm.frames.interest.as_ref().filter(|_| !reporter.was_wanted && lowered.may_have_idle_ops.get())
    {
        instrument::release_idle_ops(interest, CodeId::of(&code), &code.compiled, lowered);
    }
    Ok(None)
}

/// Reports an event at the frame's op.
#[cold]
pub unsafe fn report(vm: &mut Vm, frame: RawFrame, event: Event<'_>) -> PyResult<()> {
    Reporter::new(vm, frame, event.kind().bit()).map_or(Ok(()), |mut it| it.report(vm, frame.position(), event))
}

/// Reports that a generator, which had `status` at the op `suspended`, goes on at `next`.
#[cold]
pub(super) unsafe fn report_resuming(vm: &mut Vm, suspended: Point, next: Point, status: Status) -> PyResult<()> {
    let Some(mut reporter) = Reporter::new(vm, next.frame, u32::MAX) else { return Ok(()) };
    next.sync(vm);
    reporter.visit(suspended.index());
    reporter.expect(next.index(), if next.ip == suspended.ip { Arrival::AtSameOp } else { Arrival::AsUsual });
    let reported = match status {
        Status::Created => {
            reporter.report(vm, instrument::start_position(&next.frame.code().compiled), Event::Plain(EventKind::Start))
        }
        _ => reporter.report(vm, suspended.site().position, Event::Plain(EventKind::Resume)),
    };
    if reporter.has_jump() {
        next.frame.lowered().take_over(next.index(), Some(vm.frames.tier.traced));
    }
    reported
}

/// Reports that `error` has reached `frame`, whose op has no operands left from the entry `depth` on.
/// Returns what goes on up, which is a tool's own error if it has raised one.
#[cold]
pub(super) unsafe fn report_unwinding(
    vm: &mut Vm,
    frame: RawFrame,
    depth: u16,
    mut error: PyErr,
    how: Unwind,
) -> PyErr {
    let Some(mut reporter) = Reporter::new(vm, frame, u32::MAX) else { return error };
    let (at, lowered) = (frame.point(), frame.lowered());
    let site = at.site();
    (depth..site.depth).for_each(|entry| frame.put(lowered.locals + entry, StackRef::NULL));
    at.sync(vm);
    reporter.visit(at.index());
    error = reporter.end_call(vm, at.index(), EventKind::NativeRaise).err().unwrap_or(error);
    // An op without a line leaves the frame where the exception was last raised.
    if frame.code().compiled.spans[site.position as usize].line != 0 {
        reporter.object.position.store(site.position, Relaxed);
    }
    let here = reporter.object.position.load(Relaxed);
    let handler = site.catch.map(|(op, _)| *covered(&lowered.sites[op as usize], true).start());
    let events = [
        (how == Unwind::Thrown).then_some((EventKind::Throw, here)),
        Some((if how == Unwind::Reraised { EventKind::Reraise } else { EventKind::Raise }, here)),
        Some(handler.map_or((EventKind::Unwind, here), |handler| (EventKind::Handled, handler))),
    ];
    for (kind, position) in events.into_iter().flatten() {
        error = reporter.report(vm, position, Event::Exception(kind, error.0.view())).err().unwrap_or(error);
    }
    if let Some((handler, _)) = site.catch {
        reporter.expect(handler as usize, Arrival::ByException);
    }
    error
}
