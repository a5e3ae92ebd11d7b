//! Which ops are taken over for the tools that watch a thread. With none watching, tracing costs nothing.
//!
//! When the wanted events change, all ops of the code concerned are taken over. Once one runs and finds nothing to
//! report, those that no event needs are given back. That way nothing is asked of code that may have died, and a line
//! that every tool has disabled runs at full speed.

use std::ops::RangeInclusive;

use srpy_compiler::{Code, Opcode as Bytecode};

use super::FrameStack;
use crate::core::state::monitoring::{CodeId, EventKind, Interest};
use crate::exec::ir::isa::Opcode;
use crate::exec::ir::operand::{Kind, Target};
use crate::exec::ir::{Lowered, Site};

pub(super) fn take_all_ops(stack: &FrameStack, code: CodeId, lowered: &Lowered) {
    let events = stack.interest.as_ref().map_or(0, |interest| interest.in_code(code).events());
    if lowered.watched_events.replace(events) | events != 0 {
        (0..lowered.ops.len()).for_each(|op| lowered.take_over(op, (events != 0).then_some(stack.tier.traced)));
        lowered.may_have_idle_ops.set(true);
    }
}

/// The op that `op` may jump to.
pub(super) fn target_of(lowered: &Lowered, op: usize) -> Option<usize> {
    let fields = lowered.ops[op].get().fields;
    Target::read(&fields, fields.mode()).map(|jump| lowered.index_of(jump.to))
}

/// The position of the jump that an op makes, which may be one that it has taken in.
pub(super) fn jump_position(site: &Site) -> u32 {
    site.position + u32::from(site.opcode == Opcode::Compare)
}

/// The instructions that an op stands for.
pub(super) fn covered(site: &Site, is_by_jump: bool) -> RangeInclusive<u32> {
    site.first_positions[usize::from(is_by_jump)]..=site.position
}

/// The line that is in force once an op has run, or zero.
pub(super) fn line_after(code: &Code, site: &Site) -> u32 {
    let lines = covered(site, true).rev().filter(|&at| code.instructions[at as usize].op != Bytecode::Resume);
    lines.map(|at| code.spans[at as usize].line).find(|&line| line != 0).unwrap_or(0)
}

/// The positions in `covered` at which a line starts, after `line`.
pub(super) fn line_starts(code: &Code, covered: RangeInclusive<u32>, mut line: u32) -> impl Iterator<Item = u32> {
    covered.filter(move |&position| {
        let own = code.spans[position as usize].line;
        own != 0
            && code.instructions[position as usize].op != Bytecode::Resume
            && std::mem::replace(&mut line, own) != own
    })
}

/// The first op of a function's body. Those before it only set the frame up.
pub(super) fn first_op(lowered: &Lowered) -> usize {
    lowered.sites.iter().take_while(|site| matches!(site.opcode, Opcode::MakeCell | Opcode::CopyFreeVars)).count()
}

/// Where a frame is said to start.
pub(super) fn start_position(code: &Code) -> u32 {
    code.instructions.iter().position(|it| it.op == Bytecode::Resume).unwrap_or(0) as u32
}

pub(super) fn release_idle_ops(interest: &Interest, id: CodeId, code: &Code, lowered: &Lowered) {
    let (interest, sites) = (interest.in_code(id), &lowered.sites);
    let has_line = |range, line| line_starts(code, range, line).any(|at| interest.wants(EventKind::Line, at));
    let mut needed = vec![false; sites.len() + 1];
    needed[first_op(lowered)] = interest.wants(EventKind::Start, start_position(code));
    for (op, site) in sites.iter().enumerate() {
        let wants = |kind| interest.wants(kind, site.position);
        let line_before = op.checked_sub(1).map_or(0, |before| line_after(code, &sites[before]));
        let is_call = matches!(site.opcode, Opcode::Call | Opcode::CallUnpacked) && wants(EventKind::Call);
        needed[op + 1] |= is_call;
        needed[op] |= is_call
            || has_line(covered(site, false), line_before)
            || covered(site, false).any(|at| interest.wants(EventKind::Instruction, at))
            || (site.opcode == Opcode::Return && wants(EventKind::Return))
            || (site.opcode == Opcode::Yield && wants(EventKind::Yield));
        if let Some((handler, _)) = site.catch {
            needed[handler as usize] |= has_line(covered(&sites[handler as usize], true), 0);
        }
        if let Some(target) = target_of(lowered, op) {
            let kinds = [EventKind::Jump, EventKind::BranchLeft, EventKind::BranchRight];
            let kinds = if site.opcode == Opcode::Goto { &kinds[..1] } else { &kinds[1..] };
            let is_reported = kinds.iter().any(|&kind| interest.wants(kind, jump_position(site)));
            needed[op + 1] |= is_reported;
            needed[target] |= is_reported || has_line(covered(&sites[target], true), 0);
        }
    }
    // An op must know whether a jump has led to it.
    let mut is_settled = false;
    while !std::mem::replace(&mut is_settled, true) {
        for op in (0..sites.len()).rev() {
            if !needed[op] && target_of(lowered, op).is_some_and(|target| needed[target]) {
                (needed[op], is_settled) = (true, false);
            }
        }
    }
    (0..sites.len()).filter(|&op| !needed[op]).for_each(|op| lowered.take_over(op, None));
    lowered.may_have_idle_ops.set(false);
}
