//! What can be proved of finished bytecode by following its control flow.

mod borrow;
mod bound;
mod reachable;
mod stack;
mod verify;

pub(crate) use borrow::borrow_loads;
pub(crate) use bound::needless_checks;
pub use reachable::remove_unreachable;
pub(crate) use reachable::retain_marked;
pub use verify::{Flaw, verify, verify_alone};

use crate::{Code, Effect, Flow};

/// The instructions that can run after the one at `position` without an exception, and the effect on the way.
fn successors(code: &Code, position: usize) -> impl Iterator<Item = (usize, Effect)> {
    let instruction = code.instructions[position];
    let next = matches!(instruction.op.flow(), Flow::Next | Flow::Branch).then(|| (position + 1, instruction.effect()));
    next.into_iter().chain(instruction.target().map(|target| (target, instruction.jump_effect())))
}

/// The depth of the stack before each instruction, or `None` where it is unreachable.
pub fn stack_depths(code: &Code) -> Vec<Option<u32>> {
    let mut depths = vec![None; code.instructions.len()];
    let mut pending = vec![(0, 0)];
    let instructions = code.instructions.as_slice();
    while let Some((start, mut depth)) = pending.pop() {
        let mut handlers = code.handlers_from(start);
        for (position, instruction) in (start..).zip(&instructions[start..]) {
            if let Some(known) = depths[position].replace(depth) {
                assert_eq!(
                    known, depth,
                    "two paths reach instruction {position} of {} with different stacks",
                    code.name
                );
                break;
            }
            while let Some(handler) = handlers.first().filter(|handler| handler.start as usize <= position) {
                if position < handler.end as usize {
                    pending.push((handler.target as usize, handler.depth + 1));
                }
                handlers = &handlers[1..];
            }
            let after = |effect: Effect| depth - effect.pops + effect.pushes;
            if let Some(target) = instruction.target() {
                pending.push((target, after(instruction.jump_effect())));
            }
            if !matches!(instruction.op.flow(), Flow::Next | Flow::Branch) {
                break;
            }
            depth = after(instruction.effect());
        }
    }
    depths
}

/// Whether each instruction is the target of a jump or a handler.
pub fn jump_targets(code: &Code) -> Vec<bool> {
    let mut targets = vec![false; code.instructions.len()];
    let jumps = code.instructions.iter().filter_map(|instruction| instruction.target());
    jumps.chain(code.handlers.iter().map(|handler| handler.target as usize)).for_each(|target| targets[target] = true);
    targets
}
