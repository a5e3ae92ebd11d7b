//! The borrow analysis.
//!
//! A load may borrow if its local outlives the loaded value. So we follow the value along every path, exception
//! paths included, until an instruction consumes it. The load must count if the local is replaced on the way,
//! or if the value ends up in a local, where it could outlive any lender.

use foldhash::HashSet;

use super::successors;
use crate::{Code, Opcode};

/// A value that is followed further than this is counted, which keeps the analysis linear.
const MAX_STEPS: usize = 2000;

/// Turns `LoadFast` into `LoadFastBorrow` wherever that is safe.
pub(crate) fn borrow_loads(code: &mut Code, depths: &[Option<u32>]) {
    let mut seen = HashSet::default();
    for position in 0..code.instructions.len() {
        if code.instructions[position].op == Opcode::LoadFast && local_outlives_value(code, depths, position, &mut seen)
        {
            code.instructions[position].op = Opcode::LoadFastBorrow;
        }
    }
}

/// The first `LoadFastBorrow` that [`borrow_loads`] would not have allowed.
pub(super) fn first_unsafe_borrow(code: &Code, depths: &[Option<u32>]) -> Option<usize> {
    let mut seen = HashSet::default();
    (0..depths.len()).find(|&position| {
        code.instructions[position].op == Opcode::LoadFastBorrow
            && !local_outlives_value(code, depths, position, &mut seen)
    })
}

fn local_outlives_value(code: &Code, depths: &[Option<u32>], load: usize, seen: &mut HashSet<(usize, u32)>) -> bool {
    let depth_at = |position: usize| depths[position].expect("unreachable code has been removed");
    let local = code.instructions[load].arg;
    seen.clear();
    // Each is an instruction, and the index in the stack of the value before it.
    let mut pending = vec![(load + 1, depth_at(load))];
    while let Some((position, mut index)) = pending.pop() {
        if !seen.insert((position, index)) {
            continue;
        }
        let (instruction, depth) = (code.instructions[position], depth_at(position));
        let is_top = index == depth - 1;
        if instruction.killed_local() == Some(local) || (instruction.op == Opcode::StoreFast && is_top) {
            return false;
        }
        if seen.len() > MAX_STEPS {
            return false;
        }
        if let Some(handler) = code.handler_at(position).filter(|handler| index < handler.depth) {
            pending.push((handler.target as usize, index));
        }
        if instruction.op == Opcode::LoadMethod && is_top {
            // The receiver stays on the stack, above the method.
            pending.push((position + 1, index + 1));
        }
        if instruction.op == Opcode::Swap && (is_top || index == depth - instruction.arg) {
            index = if is_top { depth - instruction.arg } else { depth - 1 };
        }
        let keeping = successors(code, position).filter(|(_, effect)| index < depth - effect.pops);
        pending.extend(keeping.map(|(next, _)| (next, index)));
    }
    true
}
