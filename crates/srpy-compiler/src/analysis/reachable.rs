//! Removes the instructions that nothing leads to, as when a program takes the exception table away from some code.

use crate::{Code, Flow};

/// `code` need not be verified. If it jumps out of its bounds, it is left for the verifier to refuse.
pub fn remove_unreachable(code: &mut Code) {
    let count = code.instructions.len();
    let (mut is_reached, mut pending) = (vec![false; count], vec![0]);
    while let Some(position) = pending.pop() {
        let Some(instruction) = code.instructions.get(position) else { return };
        if !std::mem::replace(&mut is_reached[position], true) {
            pending.extend(matches!(instruction.op.flow(), Flow::Next | Flow::Branch).then_some(position + 1));
            pending.extend(instruction.target());
            pending.extend(code.handler_at(position).map(|handler| handler.target as usize));
        }
    }
    let mut kept_before = vec![0];
    is_reached.iter().for_each(|&kept| kept_before.push(kept_before[kept_before.len() - 1] + u32::from(kept)));
    let moved = |position: u32| kept_before[count.min(position as usize)];
    retain_marked(&mut code.instructions, &is_reached);
    retain_marked(&mut code.spans, &is_reached);
    code.instructions.iter_mut().filter(|it| it.target().is_some()).for_each(|jump| jump.arg = moved(jump.arg));
    code.handlers.retain_mut(|handler| {
        [handler.start, handler.end, handler.target] = [handler.start, handler.end, handler.target].map(moved);
        handler.start != handler.end
    });
}

pub(crate) fn retain_marked<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut keep = keep.iter();
    items.retain(|_| keep.next() == Some(&true));
}
