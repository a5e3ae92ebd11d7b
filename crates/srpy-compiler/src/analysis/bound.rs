//! Finds the locals that are certainly bound, so that loading them needs no check.

use super::{jump_targets, successors};
use crate::{Argument, Code, LocalKind, Opcode};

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
    let unbound = unbound_locals(code);
    code.instructions
        .iter()
        .zip(unbound)
        .map(|(instruction, unbound)| instruction.op == Opcode::CheckFast && !unbound)
        .collect()
}

/// Whether each instruction names a local that may be unbound. A cell counts as bound once it has been made.
pub(super) fn unbound_locals(code: &Code) -> Vec<bool> {
    let targets = jump_targets(code);
    let mut found = vec![false; code.instructions.len()];
    let mut at_start = Unbound(vec![0; code.locals.len().div_ceil(64)]);
    for (index, local) in code.locals.iter().enumerate() {
        let is_argument = index < code.argument_count() && local.kind != LocalKind::Cell;
        at_start.set(index as u32, !is_argument && local.kind != LocalKind::Free);
    }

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
            found[position] |= instruction.op.argument() == Argument::Local && unbound.contains(instruction.arg);
            if instruction.op == Opcode::ClearFast {
                unbound.set(instruction.arg, true);
            }
            if let Some(handler) = code.handler_at(position) {
                flow_to(handler.target as usize, &unbound);
            }
            if matches!(instruction.op, Opcode::StoreFast | Opcode::CheckFast | Opcode::MakeCell) {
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
    found
}
