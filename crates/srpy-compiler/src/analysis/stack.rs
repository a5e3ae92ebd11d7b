//! The verifier's rules for the stack.
//!
//! Every instruction is reached, always with one shape of stack, within the frame. Some entries are not plain
//! values, and may only be moved, discarded or given to the instruction that they are for. Each exception that is
//! made the one being handled is let go again before the frame ends.

use std::rc::Rc;

use super::successors;
use super::verify::{Flaw, require};
use crate::{Code, Flow, Instruction, Opcode};

/// Bounds the memory that the shapes take.
const MAX_SPECIAL_ENTRIES: usize = 1000;

/// An entry that is half of a pair, with the instruction that made the pair.
#[derive(Clone, Copy, PartialEq)]
enum Special {
    Callable(usize),
    /// It may be null.
    Receiver(usize),
    LoopSource(usize),
    /// It may be null.
    LoopCounter(usize),
}

#[derive(Clone, Default, PartialEq)]
struct Shape {
    depth: u32,
    /// With their indices, in order.
    specials: Rc<[(u32, Special)]>,
    handled: u32,
}

impl Shape {
    fn at_or_above(&self, index: u32) -> &[(u32, Special)] {
        &self.specials[self.specials.partition_point(|&(at, _)| at < index)..]
    }

    fn cut_to(&self, depth: u32) -> Shape {
        let kept = self.specials.len() - self.at_or_above(depth).len();
        let specials = if kept == self.specials.len() { self.specials.clone() } else { self.specials[..kept].into() };
        Shape { depth, specials, handled: self.handled }
    }

    /// Whether the instruction finds the operands that it needs.
    fn suits(&self, instruction: Instruction) -> bool {
        let Some(first) = self.depth.checked_sub(instruction.effect().pops) else { return false };
        let reached = self.depth.checked_sub(instruction.arg);
        match (instruction.op, self.at_or_above(first)) {
            (
                Opcode::CallMethod | Opcode::CallMethodKeywords,
                &[(low, Special::Callable(one)), (high, Special::Receiver(other))],
            )
            | (Opcode::ForNext, &[(low, Special::LoopSource(one)), (high, Special::LoopCounter(other))]) => {
                (low, high, one) == (first, first + 1, other)
            }
            (Opcode::CallMethod | Opcode::CallMethodKeywords | Opcode::ForNext, _) => false,
            (Opcode::PopTop, _) => true,
            (Opcode::Copy, _) => {
                instruction.arg >= 1 && reached.is_some_and(|index| self.specials.iter().all(|&(at, _)| at != index))
            }
            (Opcode::Swap, _) => instruction.arg >= 2 && reached.is_some(),
            (Opcode::PopHandled, _) => self.handled > 0,
            (Opcode::Return, specials) => specials.is_empty() && self.handled == 0,
            (_, specials) => specials.is_empty(),
        }
    }

    fn after(&self, instruction: Instruction, position: usize, effect: crate::Effect) -> Shape {
        let first = self.depth - effect.pops;
        let mut shape = Shape { depth: first + effect.pushes, ..self.cut_to(first) };
        let with_pair = |low, high| shape.specials.iter().copied().chain([(first, low), (first + 1, high)]).collect();
        match instruction.op {
            Opcode::LoadMethod => shape.specials = with_pair(Special::Callable(position), Special::Receiver(position)),
            Opcode::StartLoop => {
                shape.specials = with_pair(Special::LoopSource(position), Special::LoopCounter(position))
            }
            Opcode::Swap if !self.at_or_above(first - instruction.arg).is_empty() => {
                let (top, other) = (first - 1, first - instruction.arg);
                let moved = |at| if at == top || at == other { top + other - at } else { at };
                let mut specials: Vec<_> = self.specials.iter().map(|&(at, special)| (moved(at), special)).collect();
                specials.sort_by_key(|&(at, _)| at);
                shape.specials = specials.into();
            }
            Opcode::PushHandled => shape.handled += 1,
            Opcode::PopHandled => shape.handled -= 1,
            _ => {}
        }
        shape
    }
}

/// The depth before each instruction. The arguments of the instructions are known to be in range.
pub(super) fn depths(code: &Code) -> Result<Vec<Option<u32>>, Flaw> {
    let mut shapes: Vec<Option<Shape>> = vec![None; code.instructions.len()];
    let mut pending = vec![(0, Shape::default())];
    while let Some((position, shape)) = pending.pop() {
        if let Some(known) = &shapes[position] {
            require(*known == shape, position, "is reached with different stacks")?;
            continue;
        }
        let instruction = code.instructions[position];
        let has_room = shape.depth <= code.stack_size && shape.specials.len() <= MAX_SPECIAL_ENTRIES;
        require(has_room, position, "is reached with too large a stack")?;
        require(shape.suits(instruction), position, "does not find its operands")?;
        let goes_on = matches!(instruction.op.flow(), Flow::Next | Flow::Branch);
        require(!goes_on || position + 1 < shapes.len(), position, "runs off the end")?;

        let handled = shape.handled - u32::from(instruction.op == Opcode::PopHandled);
        match code.handler_at(position) {
            Some(handler) => {
                require(
                    handler.depth <= shape.depth - instruction.effect().pops,
                    position,
                    "takes what its handler keeps",
                )?;
                let caught = Shape { depth: handler.depth + 1, handled, ..shape.cut_to(handler.depth) };
                pending.push((handler.target as usize, caught));
            }
            None => require(handled == 0, position, "could leave an exception being handled")?,
        }
        pending.extend(
            successors(code, position).map(|(next, effect)| (next, shape.after(instruction, position, effect))),
        );
        shapes[position] = Some(shape);
    }
    require(!shapes.contains(&None), shapes.iter().position(Option::is_none), "is never reached")?;
    Ok(shapes.into_iter().map(|shape| Some(shape?.depth)).collect())
}
