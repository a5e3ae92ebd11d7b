//! The instructions that lower to no op, to several, or to one that depends on their neighbours.

use srpy_compiler::{Instruction, Intrinsic, Opcode as Bytecode};

use super::{Entry, Lowerer, regular};
use crate::exec::ir::isa;
use crate::exec::ir::operand::{Destination, Input, Jump, Slots};

impl Lowerer<'_> {
    pub(super) fn lower(&mut self, instruction: Instruction) {
        let (arg, pops) = (instruction.arg, instruction.effect().pops as usize);
        let top = self.stack.len().wrapping_sub(1);
        match instruction.op {
            Bytecode::Resume => {}
            Bytecode::Nop => self.mark_line(),
            Bytecode::LoadConst => self.push_virtual(Entry::Constant(arg)),
            Bytecode::LoadFastBorrow => self.push_virtual(Entry::Borrowed(arg as u16)),
            Bytecode::Copy => {
                let entry = self.stack.len() - arg as usize;
                self.push_virtual(match self.input(entry) {
                    Input::Borrowed(slot) | Input::Consumed(slot) => Entry::Copy(slot),
                    Input::Constant(_) => self.stack[entry],
                });
            }
            Bytecode::Swap => self.swap(top, self.stack.len() - arg as usize),
            Bytecode::PopTop if self.stack[top] != Entry::Real => self.stack.truncate(top),
            Bytecode::PopTop => {
                let [value] = self.begin_with();
                self.emit(isa::Pop { value });
            }
            Bytecode::CopyFreeVars => {
                self.begin(0);
                self.emit(isa::CopyFreeVars { first: self.locals - arg as u16, end: self.locals });
            }
            Bytecode::StoreFast => match (self.begin_with(), Destination::Local(arg as u16)) {
                ([value @ Input::Borrowed(_)], result) => self.emit(isa::Duplicate { value, result }),
                ([value], result) => self.emit(isa::Move { value, result }),
            },
            Bytecode::LoadMethod => {
                if !matches!(self.stack[top], Entry::Borrowed(_)) {
                    self.materialize_top(1);
                }
                let [object] = self.begin_with();
                let result = Destination::Stack(self.push_pair());
                self.emit(isa::LoadAttr { object, as_method: true, result });
            }
            Bytecode::UpdateAttr => {
                self.materialize_constant(top - 1);
                let [object, value] = self.begin_with();
                self.emit(isa::StoreAttr { value, object });
            }
            Bytecode::UpdateItem => {
                self.separate_constants(top - 1);
                let [container, key, value] = self.begin_with();
                self.emit(isa::StoreItem { value, container, key });
            }
            Bytecode::Compare => self.compare(),
            Bytecode::Unpack => self.unpack(arg as usize),
            Bytecode::Call | Bytecode::CallMethod | Bytecode::CallKeywords | Bytecode::CallMethodKeywords => {
                let has_receiver = matches!(instruction.op, Bytecode::CallMethod | Bytecode::CallMethodKeywords);
                let has_keywords = matches!(instruction.op, Bytecode::CallKeywords | Bytecode::CallMethodKeywords);
                let (operands, result) = self.begin_call(pops);
                self.emit(isa::Call { operands, has_receiver, has_keywords, frame_size: self.frame_size, result });
            }
            Bytecode::CallUnpacked => {
                let (operands, result) = self.begin_call(pops);
                self.emit(isa::CallUnpacked { operands, result });
            }
            Bytecode::Return => self.return_value(),
            Bytecode::Jump => {
                self.materialize_all();
                if arg as usize == self.next {
                    return self.mark_line();
                }
                self.begin(0);
                self.emit(isa::Goto { target: self.jump(instruction, arg as usize) });
            }
            Bytecode::JumpIfTrue | Bytecode::JumpIfFalse => {
                self.materialize_below(1);
                let [condition] = self.begin_with();
                self.emit(isa::JumpIf { condition, target: self.jump(instruction, arg as usize) });
            }
            Bytecode::StartLoop => {
                let [iterable] = self.begin_with();
                let state = self.push_pair();
                self.emit(isa::StartLoop { iterable, state });
            }
            Bytecode::ForNext => self.for_next(instruction),
            Bytecode::MakeGenerator => {
                self.materialize_all();
                self.begin(0);
                let (slots, kept) = (self.slot_of(self.bytecode.stack_size as usize), self.slot_of(self.stack.len()));
                self.emit(isa::MakeGenerator { slots, kept, is_guarded: self.catch.is_some() });
            }
            Bytecode::Yield => {
                self.materialize_below(1);
                let ([value], result) = (self.begin_with(), self.optional_result());
                self.emit(isa::Yield { value, kept: self.slot_of(top), is_guarded: self.catch.is_some(), result });
            }
            Bytecode::Delegate => {
                self.materialize_all();
                self.begin(1);
                let (iterator, kept) = (self.slot_of(top - 1), self.slot_of(top));
                self.emit(isa::Delegate { iterator, kept, is_guarded: true, result: Destination::Stack(iterator) });
            }
            Bytecode::Intrinsic if Intrinsic::decode(arg) == Some(Intrinsic::GetAwaitable) && pops == 1 => {
                self.materialize_top(1);
                let ([awaitable], result) = (self.begin_with(), Destination::Stack(self.push_real()));
                self.emit(isa::GetAwaitable { awaitable, result });
            }
            _ => regular::lower(self, pops),
        }
    }

    fn push_pair(&mut self) -> u16 {
        [self.push_real(), self.push_real()][0]
    }

    fn jump(&self, instruction: Instruction, to: usize) -> Option<Jump> {
        Some(Jump { to, truth: instruction.op == Bytecode::JumpIfTrue, is_backward: to <= self.position })
    }

    /// A line that does nothing is reported by the next op, unless that can be reached without it.
    fn mark_line(&mut self) {
        let line_at = |position: usize| self.bytecode.spans[position].line;
        let previous = self.position.checked_sub(1).filter(|&it| self.instructions[it].op != Bytecode::Resume);
        if self.is_target[self.next] && previous.map(line_at) != Some(line_at(self.position)) {
            self.begin(0);
            self.emit(isa::Nop {});
        }
    }

    fn swap(&mut self, top: usize, other: usize) {
        // A copy must stay above what it copies.
        self.materialize_where(|_, entry| matches!(entry, Entry::Copy(_)));
        if self.stack[top] != Entry::Real && self.stack[other] != Entry::Real {
            return self.stack.swap(top, other);
        }
        self.materialize_where(|index, _| index == top || index == other);
        self.begin(0);
        self.emit(isa::Swap { top: self.slot_of(top), other: self.slot_of(other) });
    }

    fn compare(&mut self) {
        let jump = self.take_if(|next| matches!(next.op, Bytecode::JumpIfTrue | Bytecode::JumpIfFalse));
        if jump.is_some() {
            self.materialize_below(2);
        }
        self.separate_constants(self.stack.len() - 1);
        let [left, right] = self.begin_with();
        let target = jump.and_then(|jump| self.jump(jump, jump.arg as usize));
        let result = if jump.is_some() { Destination::Discard } else { self.result() };
        self.emit(isa::Compare { left, right, result, target });
    }

    fn unpack(&mut self, count: usize) {
        self.materialize_constant(self.stack.len() - 1);
        let ([source], first) = (self.begin_with(), self.destinations.len());
        let mut stored = 0;
        while stored < count
            && let Some(store) =
                self.take_if(|next| next.op == Bytecode::StoreFast && source != Input::Borrowed(next.arg as u16))
        {
            self.destinations.push(store.arg as u16);
            stored += 1;
        }
        let slots: Vec<u16> = (stored..count).map(|_| self.push_real()).collect();
        self.destinations.extend(slots.into_iter().rev());
        let first_slots = self.destinations[first..].iter().take(4).rev();
        let first_slots = first_slots.fold(0, |packed, &slot| packed << u16::BITS | u64::from(slot));
        let (count, stored) = (count as u16, stored as u16);
        self.emit(isa::Unpack { source, count, stored, destinations: first as u64, first_slots });
    }

    fn begin_call(&mut self, pops: usize) -> (Slots, Destination) {
        let (first, locals) = (self.stack.len() - pops, self.locals);
        // The callee may write the caller's locals through `f_locals`.
        self.materialize_where(|index, entry| {
            index >= first || matches!(entry, Entry::Borrowed(slot) | Entry::Copy(slot) if slot < locals)
        });
        (Slots { first: self.begin(pops).first_slot, count: pops as u16 }, self.optional_result())
    }

    fn return_value(&mut self) {
        let top = self.stack.len() - 1;
        if matches!(self.stack[top], Entry::Copy(_)) {
            self.materialize_top(1);
        }
        for entry in (0..top).rev() {
            if self.stack[entry] == Entry::Real {
                self.begin(0);
                self.emit(isa::Clear { slot: self.slot_of(entry) });
            }
        }
        let [value] = self.begin_with();
        self.emit(isa::Return { value, locals: self.locals });
    }

    fn for_next(&mut self, instruction: Instruction) {
        self.materialize_all();
        self.begin(0);
        let (target, depth) = (instruction.arg as usize, self.stack.len());
        let (result, target) = match self.instructions[target] {
            Instruction { op: Bytecode::StoreFast, arg } if target < self.position => {
                (Destination::Local(arg as u16), target + 1)
            }
            _ => (Destination::Stack(self.slot_of(depth)), target),
        };
        self.stack.truncate(depth - 2);
        self.emit(isa::ForNext { state: self.slot_of(depth - 2), result, target: self.jump(instruction, target) });
    }
}
