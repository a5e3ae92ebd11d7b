//! Finds the locals that are certainly bound, so that loading them needs no check.

use super::{jump_targets, successors};
use crate::{Code, Op};

/// The set of locals that may be unbound.
#[derive(Clone)]
struct Unbound(Vec<u64>);

impl Unbound {
    fn contains(&self, local: u32) -> bool {
        self.0[local as usize / 64] >> (local % 64) & 1 != 0
    }

    fn set(&mut self, local: u32, unbound: bool) {
        let word = &mut self.0[local as usize / 64];
        *word = *word & !(1 << (local % 64)) | u64::from(unbound) << (local % 64);
    }

    /// Returns whether that added anything.
    fn include(&mut self, other: &Unbound) -> bool {
        let grows = self.0.iter().zip(&other.0).any(|(mine, theirs)| theirs & !mine != 0);
        self.0.iter_mut().zip(&other.0).for_each(|(mine, theirs)| *mine |= theirs);
        grows
    }
}

/// Whether each instruction is a `CheckFast` that cannot fail.
pub(crate) fn needless_checks(code: &Code) -> Vec<bool> {
    let targets = jump_targets(code);
    let mut needless: Vec<bool> = code.instructions.iter().map(|instruction| instruction.op == Op::CheckFast).collect();
    let mut at_start = Unbound(vec![0; code.locals.len().div_ceil(64)]);
    (code.argument_count()..code.locals.len()).for_each(|local| at_start.set(local as u32, true));

    let mut states: Vec<Option<Unbound>> = vec![None; code.instructions.len()];
    states[0] = Some(at_start);
    let mut pending = std::collections::BTreeSet::from([0]);
    while let Some(mut position) = pending.pop_first() {
        let Some(mut unbound) = states[position].clone() else { continue };
        let mut flow_to = |target: usize, unbound: &Unbound| {
            let is_new = states[target].is_none();
            if states[target].get_or_insert_with(|| unbound.clone()).include(unbound) || is_new {
                pending.insert(target);
            }
        };
        loop {
            let instruction = code.instructions[position];
            needless[position] &= instruction.op == Op::CheckFast && !unbound.contains(instruction.arg);
            if instruction.op == Op::ClearFast {
                unbound.set(instruction.arg, true);
            }
            if let Some(handler) = code.handler_at(position) {
                flow_to(handler.target as usize, &unbound);
            }
            if matches!(instruction.op, Op::StoreFast | Op::CheckFast | Op::MakeCell) {
                unbound.set(instruction.arg, false);
            }
            let mut falls_through = false;
            for (next, _) in successors(code, position) {
                if targets[next] { flow_to(next, &unbound) } else { falls_through = true }
            }
            if !falls_through {
                break;
            }
            position += 1;
        }
    }
    needless
}
