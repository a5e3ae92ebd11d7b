//! Whether a frame may go from one op to another that no instruction leads it to, as a debugger's `jump` asks.

use std::rc::Rc;

use srpy_compiler::{Code, Flow, Instruction, Intrinsic, Opcode as Bytecode};

use super::Lowered;

/// What an entry of the stack is for.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Value,
    Exception,
    AsyncIterator,
    LoopSource,
    LoopCounter,
    Callable,
    Receiver,
    /// Half of a pair that the instruction at this position has parted from its other half.
    Parted(usize),
}

#[derive(Clone, Default)]
struct Shape {
    roles: Rc<[Role]>,
    /// How many exceptions the frame is handling.
    handled: usize,
}

impl Shape {
    fn after(&self, instruction: Instruction, position: usize, pops: u32, pushes: u32) -> Shape {
        let mut roles = self.roles[..self.roles.len() - pops as usize].to_vec();
        match instruction.op {
            Bytecode::StartLoop => roles.extend([Role::LoopSource, Role::LoopCounter]),
            Bytecode::LoadMethod => roles.extend([Role::Callable, Role::Receiver]),
            Bytecode::Intrinsic if Intrinsic::decode(instruction.arg) == Some(Intrinsic::GetAsyncIter) => {
                roles.push(Role::AsyncIterator)
            }
            Bytecode::Swap => {
                let (other, top) = (roles.len() - instruction.arg as usize, roles.len() - 1);
                roles.swap(other, top);
                let is_half = |role: Role| !matches!(role, Role::Value | Role::Exception | Role::AsyncIterator);
                if is_half(roles[other]) || is_half(roles[top]) {
                    roles.iter_mut().filter(|role| is_half(**role)).for_each(|role| *role = Role::Parted(position));
                }
            }
            _ => roles.extend((0..pushes).map(|_| Role::Value)),
        }
        let handled = self.handled + usize::from(instruction.op == Bytecode::PushHandled);
        Shape { roles: roles.into(), handled: handled - usize::from(instruction.op == Bytecode::PopHandled) }
    }
}

/// The shape before each instruction. The verifier has shown that all paths agree on what matters of it.
fn shapes(code: &Code) -> Vec<Option<Shape>> {
    let (mut shapes, mut pending) = (vec![None; code.instructions.len()], vec![(0, Shape::default())]);
    while let Some((position, shape)) = pending.pop() {
        if shapes[position].is_some() {
            continue;
        }
        let instruction = code.instructions[position];
        if let Some(handler) = code.handler_at(position) {
            let roles = shape.roles[..handler.depth as usize].iter().copied().chain([Role::Exception]).collect();
            let handled = shape.handled - usize::from(instruction.op == Bytecode::PopHandled);
            pending.push((handler.target as usize, Shape { roles, handled }));
        }
        let next =
            matches!(instruction.op.flow(), Flow::Next | Flow::Branch).then(|| (position + 1, instruction.effect()));
        for (to, effect) in
            next.into_iter().chain(instruction.target().map(|target| (target, instruction.jump_effect())))
        {
            pending.push((to, shape.after(instruction, position, effect.pops, effect.pushes)));
        }
        shapes[position] = Some(shape);
    }
    shapes
}

pub struct JumpChecker<'a> {
    code: &'a Code,
    lowered: &'a Lowered,
    shapes: Vec<Option<Shape>>,
}

const INCOMPATIBLE: &str = "incompatible stacks";

impl<'a> JumpChecker<'a> {
    pub fn new(code: &'a Code, lowered: &'a Lowered) -> Self {
        JumpChecker { code, lowered, shapes: shapes(code) }
    }

    /// `None` for an op that runs between two instructions.
    fn shape(&self, op: usize) -> Option<&Shape> {
        let site = &self.lowered.sites[op];
        self.shapes[site.position as usize].as_ref().filter(|shape| shape.roles.len() == site.depth.into())
    }

    /// Succeeds if each live entry of `to` is live in `from` with the same role. Returns how many exceptions are then no
    /// longer being handled.
    pub fn check(&self, from: usize, to: usize) -> Result<usize, &'static str> {
        let (source, target) = self.shape(from).zip(self.shape(to)).ok_or(INCOMPATIBLE)?;
        let in_handler = "can't jump into an 'except' block as there's no exception";
        let (has, needs) = (&self.lowered.sites[from], &self.lowered.sites[to]);
        for entry in needs.live(0..needs.depth) {
            let found = source.roles.get(usize::from(entry)).filter(|_| has.live(entry..entry + 1).next().is_some());
            match (found, target.roles[usize::from(entry)]) {
                (Some(&found), wanted) if found == wanted => {}
                (Some(Role::Exception | Role::AsyncIterator), Role::Value) => {}
                (_, Role::LoopSource | Role::LoopCounter | Role::AsyncIterator) => {
                    return Err("can't jump into the body of a for loop");
                }
                (_, Role::Exception) => return Err(in_handler),
                _ if target.handled > source.handled => return Err(in_handler),
                _ => return Err(INCOMPATIBLE),
            }
        }
        source.handled.checked_sub(target.handled).ok_or(in_handler)
    }

    /// The position and the op at which to enter `line`, or the first line after it that has code.
    pub fn find(&self, from: usize, line: u32) -> Result<(u32, usize), String> {
        let (spans, instructions) = (&self.code.spans, &self.code.instructions);
        let lines = spans
            .iter()
            .zip(instructions.iter())
            .map(|(span, it)| if it.op == Bytecode::Resume { 0 } else { span.line });
        let mut last = 0;
        let starts: Vec<(usize, u32)> =
            lines.enumerate().filter(|&(_, own)| own != 0 && std::mem::replace(&mut last, own) != own).collect();
        let found = starts.iter().filter(|&&(_, own)| own >= line).min_by_key(|&&(_, own)| own);
        let &(first, _) = found.ok_or_else(|| format!("line {line} comes after the current code block"))?;
        // The body of a `finally` has several copies. Other code with the line, such as a loop's test, is no way into it.
        let is_copy =
            |position: usize| (spans[position], instructions[position].op) == (spans[first], instructions[first].op);
        let starts = starts.iter().filter(|&&(position, _)| is_copy(position));
        let (mut best, mut complaint) = (None, INCOMPATIBLE);
        for &(position, _) in starts {
            let op = self.lowered.sites.partition_point(|site| (site.position as usize) < position);
            let depth = self.shapes[position]
                .as_ref()
                .filter(|_| op < self.lowered.sites.len())
                .map(|shape| shape.roles.len() + shape.handled);
            match depth.map(|depth| (depth, self.check(from, op))) {
                Some((depth, Ok(_))) if best.is_none_or(|(deepest, _)| depth > deepest) => {
                    best = Some((depth, (position as u32, op)))
                }
                Some((_, Err(reason))) if complaint == INCOMPATIBLE => complaint = reason,
                _ => {}
            }
        }
        best.map(|(_, start)| start).ok_or_else(|| complaint.into())
    }
}
