//! Turns a unit's instructions, which still name labels, into finished code.

use super::unit::{UNSEEN, Unit};
use crate::{Argument, Code, CodeKind, Constant, Flow, Handler, Instruction, LocalKind, Opcode, Span, analysis};

/// Gives the arguments of one kind new numbers. `order` lists the old numbers that are kept.
fn renumber<T: Clone>(instructions: &mut [Instruction], kind: Argument, table: &mut Vec<T>, order: &[usize]) {
    let mut new_numbers = vec![0; table.len()];
    order.iter().zip(0..).for_each(|(&old, new)| new_numbers[old] = new);
    *table = order.iter().map(|&old| table[old].clone()).collect();
    for instruction in instructions.iter_mut().filter(|instruction| instruction.op.argument() == kind) {
        instruction.arg = new_numbers[instruction.arg as usize];
    }
}

impl Unit<'_> {
    pub fn finish(mut self) -> Code {
        self.move_free_variables_last();
        self.thread_jumps();
        self.copy_implicit_returns();
        // Removing an instruction can leave a handler unreachable, so this goes on until nothing is left to remove.
        let depths = loop {
            self.merge_last_nop();
            let unlinked = self.link();
            let (depths, needless) = (analysis::stack_depths(&self.code), analysis::needless_checks(&self.code));
            let mut keep: Vec<bool> =
                depths.iter().zip(needless).map(|(depth, needless)| depth.is_some() && !needless).collect();
            self.drop_idle_jumps(&mut keep);
            if !keep.contains(&false) {
                break depths;
            }
            *self.code.instructions = unlinked;
            self.retain(&keep);
        };
        self.inherit_spans();
        self.drop_unused_constants();
        self.code.stack_size = depths.iter().flatten().copied().max().unwrap_or(0);
        analysis::borrow_loads(&mut self.code, &depths);
        self.code
    }

    /// Unmarks each jump to the next instruction, unless a tracer would then miss its line.
    fn drop_idle_jumps(&self, keep: &mut [bool]) {
        let Code { instructions, spans, .. } = &self.code;
        let mut previous = None;
        for position in 0..keep.len() {
            if keep[position]
                && let Some(jump) = previous.replace(position)
                && instructions[jump] == (Instruction { op: Opcode::Jump, arg: position as u32 })
                && spans[jump] != UNSEEN
            {
                let is_on_line = |other: usize| spans[other].line == spans[jump].line;
                let follows_load = jump > 0 && instructions[jump - 1].op == Opcode::LoadConst && is_on_line(jump - 1);
                keep[jump] = !(is_on_line(position) || follows_load);
            }
        }
    }

    /// Lets the implicit `return None` stand for a `Nop` that only falls into it.
    fn merge_last_nop(&mut self) {
        let Code { instructions, spans, .. } = &mut self.code;
        let Some(nop) = instructions.len().checked_sub(3).filter(|&nop| instructions[nop].op == Opcode::Nop) else {
            return;
        };
        let is_entered = |it: &Instruction| it.target().is_some_and(|label| self.labels[label].position as usize > nop);
        if instructions[nop + 1].op == Opcode::LoadConst
            && self.catches[nop] == self.catches[nop + 1]
            && spans[nop + 1] == UNSEEN
            && !instructions.iter().any(is_entered)
        {
            spans[nop + 1] = spans[nop];
            let keep: Vec<bool> = (0..instructions.len()).map(|position| position != nop).collect();
            self.retain(&keep);
        }
    }

    fn move_free_variables_last(&mut self) {
        let mut order: Vec<usize> = (0..self.code.locals.len()).collect();
        order.sort_by_key(|&old| self.code.locals[old].kind == LocalKind::Free);
        renumber(&mut self.code.instructions, Argument::Local, &mut self.code.locals, &order);
    }

    /// A docstring stays first, where Python looks for it, and `None` goes last, where programs expect it.
    fn drop_unused_constants(&mut self) {
        let mut is_used: Vec<bool> =
            (0..self.code.constants.len()).map(|it| it == 0 && self.code.docstring.is_some()).collect();
        self.code
            .instructions
            .iter()
            .filter(|it| it.op == Opcode::LoadConst)
            .for_each(|it| is_used[it.arg as usize] = true);
        let mut order: Vec<usize> = (0..is_used.len()).filter(|&old| is_used[old]).collect();
        order.sort_by_key(|&old| matches!(self.code.constants[old], Constant::None));
        renumber(&mut self.code.instructions, Argument::Constant, &mut self.code.constants, &order);
    }

    /// Sends a jump that leads to a jump straight to where that goes.
    fn thread_jumps(&mut self) {
        /// Enough for nested conditionals, and an end to following an endless loop.
        const MAX_HOPS: usize = 8;
        let Code { instructions, spans, .. } = &mut self.code;
        for position in 0..instructions.len() {
            for _ in 0..MAX_HOPS {
                let Some(label) = instructions[position].target() else { break };
                let next = self.labels[label].position as usize;
                let Some(&Instruction { op: Opcode::Jump, arg }) = instructions.get(next) else { break };
                if spans[position] == UNSEEN && instructions[position].op == Opcode::Jump {
                    spans[position] = spans[next];
                } else if spans[next] != UNSEEN && spans[next].line != spans[position].line {
                    // A tracer must see its line.
                    break;
                }
                instructions[position].arg = arg;
            }
        }
    }

    /// Gives each jump to the implicit return a copy of its own, which can then be on the line of the jump.
    fn copy_implicit_returns(&mut self) {
        let Code { instructions, spans, kind, .. } = &self.code;
        // A class stores a few attributes of its own first.
        let is_of_body =
            |position: &usize| spans[*position] != UNSEEN || instructions[*position].op.flow() != Flow::Next;
        let end = match kind {
            CodeKind::ClassBody => (0..instructions.len().saturating_sub(1)).rfind(is_of_body).map(|last| last + 1),
            _ => instructions.len().checked_sub(2),
        };
        let Some(end) = end else { return };
        let ending = instructions[end..].to_vec();
        if ending[0].op != Opcode::LoadConst || self.code.spans[end] != UNSEEN {
            return;
        }
        (self.catch, self.span) = (None, UNSEEN);
        for position in 0..end {
            if self.code.instructions[position]
                .target()
                .is_some_and(|label| self.labels[label].position as usize == end)
            {
                let copy = self.label();
                self.bind(copy);
                self.code.instructions[position].arg = copy.0;
                ending.iter().for_each(|instruction| self.emit(instruction.op, instruction.arg));
            }
        }
    }

    /// Gives each unseen instruction the span of one that runs just before it.
    fn inherit_spans(&mut self) {
        let Code { instructions, spans, first_line, .. } = &mut self.code;
        let mut previous = Span { line: *first_line, column: 0, end_line: *first_line, end_column: 0 };
        let mut of_jumps = foldhash::HashMap::default();
        for (position, (instruction, span)) in instructions.iter().zip(spans.iter_mut()).enumerate() {
            let is_fallen_into =
                position == 0 || matches!(instructions[position - 1].op.flow(), Flow::Next | Flow::Branch);
            if *span == UNSEEN {
                *span = of_jumps.get(&position).copied().filter(|_| !is_fallen_into).unwrap_or(previous);
            }
            previous = if instruction.op == Opcode::Resume && span.line == 0 { previous } else { *span };
            of_jumps.extend(instruction.target().map(|target| (target, previous)));
        }
    }

    fn retain(&mut self, keep: &[bool]) {
        let mut kept_before = vec![0];
        keep.iter().for_each(|&kept| kept_before.push(kept_before[kept_before.len() - 1] + u32::from(kept)));
        self.labels.iter_mut().for_each(|place| place.position = kept_before[place.position as usize]);
        analysis::retain_marked(&mut self.code.instructions, keep);
        analysis::retain_marked(&mut self.code.spans, keep);
        analysis::retain_marked(&mut self.catches, keep);
    }

    /// Turns labels into positions, and returns the instructions as they were.
    fn link(&mut self) -> Vec<Instruction> {
        let unlinked = self.code.instructions.to_vec();
        let position_of = |label: u32| self.labels[label as usize].position;
        for instruction in self.code.instructions.iter_mut().filter(|instruction| instruction.target().is_some()) {
            instruction.arg = position_of(instruction.arg);
        }
        self.code.handlers.clear();
        let mut start = 0;
        for run in self.catches.chunk_by(|first, second| first == second) {
            let end = start + run.len() as u32;
            let handler =
                run[0].map(|catch| Handler { start, end, target: position_of(catch.target.0), depth: catch.depth });
            self.code.handlers.extend(handler);
            start = end;
        }
        unlinked
    }
}
