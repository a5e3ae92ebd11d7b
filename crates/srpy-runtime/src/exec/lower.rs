//! Lowers stack bytecode to ops.
//!
//! The stack's `n`th entry has the slot after the locals with that number. A load that borrows emits nothing: its
//! entry is a *hole* that remembers what it names, and the op that consumes it reads the local or the constant
//! itself. A hole is *filled* where control flow joins, and where a call could change the local.
//! An op takes in the instruction after it if that stores, discards or branches on its result.

use std::cell::{Cell, LazyCell};

use smallvec::SmallVec;
use srpy_compiler::{Flow, Instruction, Intrinsic, Opcode as Bytecode, analysis};
use stackref::raw::Word;

use super::dispatch::Handler;
use super::handlers;
use super::handlers::Fill;
use super::op::mode::*;
use super::op::{Lowered, MAX_HOLE_DEPTH, MAX_OPERANDS, Op, Operand, Site};
use super::stack::HEADER_WORDS;
use crate::core::types::code::Code;
use crate::prelude::*;

#[derive(Clone, Copy, PartialEq)]
enum Entry {
    /// Its slot owns the value.
    Filled,
    Constant(u32),
    /// Borrows from a local, as the compiler allows.
    Borrowed(u16),
    /// A new reference, not yet made, to a slot that outlives it.
    Copy(u16),
}

struct Lowerer<'a> {
    code: &'a Code,
    bytecode: &'a srpy_compiler::Code,
    instructions: &'a [Instruction],
    is_target: Vec<bool>,
    locals: u16,
    frame_size: u16,
    /// Of the instruction being lowered.
    position: usize,
    /// Of the first instruction that no op has taken in.
    next: usize,
    /// See [`Site::first_positions`].
    uncovered: [u32; 2],
    stack: Vec<Entry>,
    /// The position of the handler in force, and the depth that it keeps.
    catch: Option<(u32, u16)>,
    /// The position at which another may come into force.
    catch_end: usize,
    ops: Vec<Op>,
    sites: Vec<Site>,
    destinations: Vec<u16>,
    /// The ops whose `y` is still a position in the bytecode.
    jumps: Vec<usize>,
    #[cfg(feature = "checked")]
    loads: Vec<(u16, bool)>,
}

pub(super) fn lower(code: Ref<'_, Code>) -> Lowered {
    let bytecode = &**code.compiled;
    let locals = bytecode.locals.len() as u16;
    let frame_size = locals + bytecode.stack_size as u16 + HEADER_WORDS as u16;
    let mut lowerer = Lowerer {
        code: &code,
        bytecode,
        instructions: &bytecode.instructions,
        is_target: analysis::jump_targets(bytecode),
        locals,
        frame_size,
        position: 0,
        next: 0,
        uncovered: [0; 2],
        stack: Vec::new(),
        catch: None,
        catch_end: 0,
        ops: Vec::with_capacity(bytecode.instructions.len()),
        sites: Vec::with_capacity(bytecode.instructions.len()),
        destinations: Vec::new(),
        jumps: Vec::new(),
        #[cfg(feature = "checked")]
        loads: Vec::new(),
    };
    let first_ops = lowerer.lower_all();
    let Lowerer { ops, mut sites, destinations, jumps, .. } = lowerer;
    let ops: Box<[Cell<Op>]> = ops.into_iter().map(Cell::new).collect();
    for jump in jumps {
        ops[jump].update(|op| Op { y: ops[first_ops[op.y] as usize].as_ptr().expose_provenance(), ..op });
    }
    sites
        .iter_mut()
        .filter_map(|site| site.catch.as_mut())
        .for_each(|(target, _)| *target = first_ops[*target as usize]);
    Lowered {
        code: code.word().uncounted(),
        ops,
        sites: sites.into(),
        destinations: destinations.into(),
        plain_arguments: Some(bytecode.signature.positional as u16)
            .filter(|&count| usize::from(count) == bytecode.argument_count())
            .unwrap_or(u16::MAX),
        locals,
        frame_size,
        #[cfg(feature = "checked")]
        source_name: super::observe::source_name(&code),
    }
}

impl Lowerer<'_> {
    /// Returns the first op of each instruction.
    fn lower_all(&mut self) -> Vec<u32> {
        let bytecode = self.bytecode;
        // Code without a branch needs none.
        let depths = LazyCell::new(|| analysis::stack_depths(bytecode));
        let mut first_ops = vec![0; self.instructions.len()];
        let mut falls_in = true;
        while self.next < self.instructions.len() {
            let position = self.next;
            let catch = self.catch_at(position);
            if falls_in && (self.is_target[position] || catch != self.catch) {
                self.fill_all();
            }
            if self.is_target[position] || !falls_in {
                self.stack.clear();
                self.stack.resize(depths[position].unwrap_or(0) as usize, Entry::Filled);
            }
            (self.position, self.next, self.catch) = (position, position + 1, catch);
            if position >= self.catch_end {
                self.catch_end = bytecode
                    .handlers_from(position)
                    .first()
                    .map_or(usize::MAX, |handler| (if catch.is_some() { handler.end } else { handler.start }) as usize);
            }
            first_ops[position] = self.ops.len() as u32;
            let instruction = self.instructions[position];
            if self.is_target[position] {
                self.uncovered[1] = position as u32;
            }
            self.lower(instruction);
            if self.ops.len() > first_ops[position] as usize {
                let has_taken_result = self.next > position + 1
                    && matches!(self.instructions[position + 1].op, Bytecode::StoreFast | Bytecode::PopTop);
                self.uncovered = [if has_taken_result { position + 1 } else { self.next } as u32, self.next as u32];
            }
            falls_in = matches!(instruction.op.flow(), Flow::Next | Flow::Branch);
        }
        first_ops
    }

    /// `position` is not before that of the instruction being lowered.
    #[inline]
    fn catch_at(&self, position: usize) -> Option<(u32, u16)> {
        if position < self.catch_end {
            return self.catch;
        }
        self.bytecode.handler_at(position).map(|handler| (handler.target, handler.depth as u16))
    }

    fn slot_of(&self, entry: usize) -> u16 {
        self.locals + entry as u16
    }

    fn constant_bits(&self, index: u32) -> usize {
        self.code.constants[index as usize].view().word().uncounted().bits()
    }

    fn operand(&self, entry: usize) -> Operand {
        match self.stack[entry] {
            Entry::Filled => Operand::Slot(self.slot_of(entry)),
            Entry::Constant(index) => Operand::Constant(Word::from_bits(self.constant_bits(index))),
            Entry::Borrowed(slot) | Entry::Copy(slot) => Operand::Slot(slot),
        }
    }

    /// Records the site of an op that consumes `pops` entries, and pops them.
    #[inline(always)]
    fn begin(&mut self, pops: usize) -> Op {
        self.record_site(pops);
        Op { handler: handlers::generic, a: 0, b: 0, c: 0, mode: 0, x: 0, y: 0 }
    }

    #[inline(never)]
    fn record_site(&mut self, pops: usize) {
        let (depth, kept) = (self.stack.len(), self.stack.len() - pops);
        let entries = self.stack[..depth.min(MAX_HOLE_DEPTH)].iter().rev();
        let holes = entries.fold(0, |holes, entry| holes << 1 | u64::from(!matches!(entry, Entry::Filled)));
        let (mut operands, mut temporaries) = ([Operand::Slot(0).pack(); MAX_OPERANDS], 0);
        for (index, operand) in operands.iter_mut().enumerate().take(pops) {
            *operand = self.operand(kept + index).pack();
            temporaries |= u8::from(matches!(self.stack[kept + index], Entry::Filled)) << index;
        }
        self.sites.push(Site {
            instruction: self.instructions[self.position],
            position: self.position as u32,
            first_positions: std::mem::replace(&mut self.uncovered, [self.position as u32; 2])
                .map(|first| first.min(self.position as u32)),
            depth: depth as u16,
            kept: kept as u16,
            holes,
            operands,
            temporaries,
            first_slot: self.slot_of(kept),
            catch: self.catch,
            misses: Cell::new(0),
            last_class: Cell::new(0),
            parked: Cell::new(handlers::generic),
            #[cfg(feature = "checked")]
            loads: std::mem::take(&mut self.loads),
        });
        self.stack.truncate(kept);
    }

    /// Begins an op, and puts its operands, deepest first, in the fields that `fields` names by their letters.
    #[inline(always)]
    fn begin_with(&mut self, fields: &str) -> Op {
        let first = self.stack.len() - fields.len();
        let is_constant = |this: &Self, field| {
            fields
                .bytes()
                .position(|own| own == field)
                .is_some_and(|index| matches!(this.stack[first + index], Entry::Constant(_)))
        };
        if is_constant(self, b'b') && is_constant(self, b'c') {
            self.fill(first + fields.find('b').unwrap_or(0)..first + fields.find('b').unwrap_or(0) + 1);
        }
        let mut op = self.begin(fields.len());
        let site = self.sites.last().expect("an op has begun");
        for (index, field) in fields.bytes().enumerate() {
            let (operand, is_temp) = (site.operands[index].unpack(), site.temporaries >> index & 1 != 0);
            let (slot, constant, temp_bit, constant_bit) = match field {
                b'a' => (&mut op.a, &mut op.y, TEMP_A, CONST_A),
                b'b' => (&mut op.b, &mut op.x, TEMP_B, CONST_B),
                _ => (&mut op.c, &mut op.x, TEMP_C, CONST_C),
            };
            match operand {
                Operand::Slot(number) => (*slot, op.mode) = (number, op.mode | if is_temp { temp_bit } else { 0 }),
                Operand::Constant(word) => (*constant, op.mode) = (word.bits(), op.mode | constant_bit),
            }
        }
        op
    }

    /// Begins an op whose `c` operands are in their own slots, from `b` on.
    fn begin_filled(&mut self, pops: usize) -> Op {
        let first = self.stack.len() - pops;
        self.fill(first..self.stack.len());
        Op { b: self.slot_of(first), c: pops as u16, ..self.begin(pops) }
    }

    fn emit(&mut self, op: Op, handler: impl FnOnce(u16) -> Handler) {
        self.ops.push(Op { handler: handler(op.mode), ..op });
    }

    /// The next instruction, if an op may take it in.
    fn peek(&self) -> Option<Instruction> {
        let instruction = self.instructions.get(self.next).copied();
        instruction.filter(|_| !self.is_target[self.next] && self.catch_at(self.next) == self.catch)
    }

    fn take_if(&mut self, wanted: impl FnOnce(Instruction) -> bool) -> Option<Instruction> {
        self.peek().filter(|&instruction| wanted(instruction)).inspect(|_| self.next += 1)
    }

    /// Pushes an entry that the op in hand fills, and returns its slot.
    fn push_filled(&mut self) -> u16 {
        self.stack.push(Entry::Filled);
        self.slot_of(self.stack.len() - 1)
    }

    fn push_hole(&mut self, entry: Entry) {
        self.stack.push(entry);
        if self.stack.len() > MAX_HOLE_DEPTH {
            self.fill(self.stack.len() - 1..self.stack.len());
        }
    }

    /// Directs an op's result to the stack, or to the local that it is about to be stored in.
    #[inline(always)]
    fn with_result(&mut self, op: Op) -> Op {
        match self.take_if(|next| next.op == Bytecode::StoreFast) {
            Some(store) => Op { a: store.arg as u16, mode: op.mode | LOCAL, ..op },
            None => Op { a: self.push_filled(), ..op },
        }
    }

    /// Like `with_result`, for a handler that can also discard it.
    fn with_optional_result(&mut self, op: Op) -> Op {
        match self.take_if(|next| next.op == Bytecode::PopTop) {
            Some(_) => Op { mode: op.mode | DISCARD, ..op },
            None => self.with_result(op),
        }
    }

    fn with_target(&mut self, op: Op, jump: Instruction, target: usize) -> Op {
        self.jumps.push(self.ops.len());
        let bits = [(BRANCH, true), (TRUTH, jump.op == Bytecode::JumpIfTrue), (BACK, target <= self.position)];
        Op {
            y: target,
            mode: bits.into_iter().filter(|&(_, set)| set).fold(op.mode, |mode, (bit, _)| mode | bit),
            ..op
        }
    }

    #[inline]
    fn fill_where(&mut self, wanted: impl Fn(usize, Entry) -> bool) {
        let is_wanted = |(index, &entry): (usize, &Entry)| !matches!(entry, Entry::Filled) && wanted(index, entry);
        if self.stack.iter().enumerate().any(is_wanted) {
            self.fill_holes(&wanted);
        }
    }

    fn fill_holes(&mut self, wanted: &dyn Fn(usize, Entry) -> bool) {
        let holes = self
            .stack
            .iter()
            .copied()
            .enumerate()
            .filter(|&(index, entry)| entry != Entry::Filled && wanted(index, entry));
        let mut holes = holes.collect::<SmallVec<[_; 8]>>().into_iter().peekable();
        let plain = |this: &Self, entry| match entry {
            Entry::Constant(index) => Some(Fill::Constant(this.constant_bits(index))),
            Entry::Borrowed(slot) => Some(Fill::Borrow(slot)),
            _ => None,
        };
        while let Some((index, entry)) = holes.next() {
            let op = Op { a: self.slot_of(index), ..self.begin(0) };
            self.stack[index] = Entry::Filled;
            let Some(first) = plain(self, entry) else {
                let Entry::Copy(b) = entry else { unreachable!("the other holes are plain") };
                self.emit(Op { b, ..op }, handlers::for_duplicate);
                continue;
            };
            let second = holes.next_if(|&(_, entry)| plain(self, entry).is_some()).and_then(|(index, entry)| {
                self.stack[index] = Entry::Filled;
                Some((self.slot_of(index), plain(self, entry)?))
            });
            self.ops.push(handlers::for_fill(op, first, second));
        }
    }

    fn fill(&mut self, range: std::ops::Range<usize>) {
        if self.stack[range.clone()].iter().any(|entry| !matches!(entry, Entry::Filled)) {
            self.fill_holes(&|index, _| range.contains(&index));
        }
    }

    fn fill_all(&mut self) {
        self.fill_where(|_, _| true);
    }

    fn fill_below(&mut self, operands: usize) {
        self.fill(0..self.stack.len() - operands);
    }

    fn fill_top_if(&mut self, wanted: impl Fn(Entry) -> bool) {
        let top = self.stack.len() - 1;
        if wanted(self.stack[top]) {
            self.fill(top..top + 1);
        }
    }

    fn fill_constant_on_top(&mut self) {
        self.fill_top_if(|entry| matches!(entry, Entry::Constant(_)));
    }

    fn lower(&mut self, instruction: Instruction) {
        let (arg, pops) = (instruction.arg, instruction.effect().pops as usize);
        let local = arg as u16;
        #[cfg(feature = "checked")]
        if matches!(instruction.op, Bytecode::LoadFast | Bytecode::LoadFastBorrow) {
            self.loads.push((local, instruction.op == Bytecode::LoadFastBorrow));
        }
        match instruction.op {
            Bytecode::Resume => {}
            Bytecode::Nop => self.mark_line(),
            Bytecode::LoadConst => self.push_hole(Entry::Constant(arg)),
            Bytecode::LoadFastBorrow => self.push_hole(Entry::Borrowed(local)),
            Bytecode::Copy => {
                let entry = self.stack.len() - arg as usize;
                self.push_hole(match self.operand(entry) {
                    Operand::Slot(slot) => Entry::Copy(slot),
                    Operand::Constant(_) => self.stack[entry],
                });
            }
            Bytecode::Swap => self.swap(arg as usize),
            Bytecode::PopTop if self.stack.last() != Some(&Entry::Filled) => drop(self.stack.pop()),
            Bytecode::PopTop => self.simple("b", 0, |_| handlers::clear),
            Bytecode::ClearFast => self.on_local(local, handlers::clear),
            Bytecode::CheckFast => self.on_local(local, handlers::check_bound),
            Bytecode::MakeCell => self.on_local(local, handlers::make_cell),
            Bytecode::CopyFreeVars => self.on_local(self.locals - local, handlers::copy_free_variables),
            Bytecode::LoadFast | Bytecode::LoadDeref => {
                let op = Op { b: local, ..self.begin(0) };
                let op = self.with_result(op);
                self.emit(
                    op,
                    if instruction.op == Bytecode::LoadFast {
                        handlers::for_duplicate
                    } else {
                        handlers::for_load_cell
                    },
                );
            }
            Bytecode::StoreFast => {
                let op = self.begin_with("b");
                self.emit(Op { a: local, mode: op.mode | LOCAL, ..op }, handlers::for_store_local);
            }
            Bytecode::StoreDeref => {
                let op = self.begin_with("a");
                self.emit(Op { b: local, mode: op.mode | DISCARD, ..op }, handlers::for_store_cell);
            }
            Bytecode::LoadGlobal => self.producing("", 0, |_| handlers::cache_global),
            Bytecode::LoadName => self.producing("", NAMESPACE, |_| handlers::cache_global),
            Bytecode::StoreGlobal | Bytecode::StoreName => {
                self.fill_constant_on_top();
                self.simple("a", DISCARD | if instruction.op == Bytecode::StoreName { NAMESPACE } else { 0 }, |_| {
                    handlers::cache_global
                });
            }
            Bytecode::LoadAttr => {
                self.fill_constant_on_top();
                self.producing("b", 0, |_| handlers::cache_attribute);
            }
            Bytecode::LoadMethod => {
                self.fill_top_if(|entry| !matches!(entry, Entry::Borrowed(_)));
                let op = Op { a: self.slot_of(self.stack.len() - 1), ..self.begin_with("b") };
                self.stack.extend([Entry::Filled; 2]);
                self.emit(op, |_| handlers::cache_attribute);
            }
            Bytecode::StoreAttr => self.simple("ab", DISCARD, handlers::for_store_attribute),
            Bytecode::UpdateAttr => self.simple("ba", DISCARD, handlers::for_store_attribute),
            Bytecode::LoadItem => self.producing("bc", 0, handlers::for_load_item),
            Bytecode::StoreItem => self.simple("abc", DISCARD, handlers::for_store_item),
            Bytecode::UpdateItem => self.simple("bca", DISCARD, handlers::for_store_item),
            Bytecode::ListAppend => self.simple("ba", DISCARD, handlers::for_append),
            Bytecode::Binary | Bytecode::InPlace => {
                self.producing("bc", 0, |mode| handlers::for_binary(BinaryOp::ALL[arg as usize], mode))
            }
            Bytecode::Unary => self.producing("b", 0, |mode| handlers::for_unary(UnaryOp::ALL[arg as usize], mode)),
            Bytecode::Compare => self.compare(CompareOp::ALL[arg as usize]),
            Bytecode::BuildTuple | Bytecode::BuildList => {
                let op = self.begin_filled(pops);
                let op = self.with_result(op);
                self.emit(op, |_| {
                    if instruction.op == Bytecode::BuildTuple {
                        handlers::for_build_tuple(pops)
                    } else {
                        handlers::build_list
                    }
                });
            }
            Bytecode::Unpack => self.unpack(arg as usize),
            Bytecode::Call => self.call(arg, pops, 0),
            Bytecode::CallMethod => self.call(arg, pops, METHOD),
            Bytecode::CallKeywords => self.call(arg, pops, KEYWORDS),
            Bytecode::CallMethodKeywords => self.call(arg, pops, METHOD | KEYWORDS),
            Bytecode::CallUnpacked => {
                let op = self.begin_call(pops);
                self.emit(op, |_| handlers::call_unpacked);
            }
            Bytecode::Return => self.return_value(),
            Bytecode::Jump => {
                self.fill_all();
                if arg as usize != self.next {
                    let op = self.begin(0);
                    let op = self.with_target(op, instruction, arg as usize);
                    self.emit(op, handlers::for_jump);
                } else {
                    self.mark_line();
                }
            }
            Bytecode::JumpIfTrue | Bytecode::JumpIfFalse => {
                self.fill_below(1);
                let op = self.begin_with("b");
                let op = self.with_target(op, instruction, arg as usize);
                self.emit(op, handlers::for_jump_if);
            }
            Bytecode::StartLoop => {
                let op = Op { a: self.slot_of(self.stack.len() - 1), ..self.begin_with("b") };
                self.stack.extend([Entry::Filled; 2]);
                self.emit(op, handlers::for_start_loop);
            }
            Bytecode::ForNext => self.for_next(instruction),
            Bytecode::MakeGenerator | Bytecode::Yield | Bytecode::Delegate => self.suspend(instruction.op),
            Bytecode::Raise | Bytecode::Reraise => {
                let op = self.begin_filled(pops);
                self.emit(op, |_| handlers::raise);
            }
            Bytecode::Intrinsic if Intrinsic::decode(arg) == Some(Intrinsic::GetAwaitable) && arg >> 8 == 1 => {
                let op = Op { a: self.slot_of(self.stack.len() - 1), ..self.begin_filled(1) };
                self.push_filled();
                self.emit(op, |_| handlers::get_awaitable);
            }
            Bytecode::Intrinsic
            | Bytecode::LoadSlice
            | Bytecode::StoreSlice
            | Bytecode::DeleteDeref
            | Bytecode::PushHandled
            | Bytecode::PopHandled => {
                let op = if pops > MAX_OPERANDS { self.begin_filled(pops) } else { self.begin(pops) };
                let op = if instruction.effect().pushes == 0 {
                    Op { mode: DISCARD, ..op }
                } else {
                    self.with_optional_result(op)
                };
                self.emit(op, |_| match instruction.op {
                    Bytecode::LoadSlice => handlers::load_slice,
                    Bytecode::StoreSlice => handlers::store_slice,
                    Bytecode::PushHandled => handlers::push_handled,
                    Bytecode::PopHandled => handlers::pop_handled,
                    Bytecode::Intrinsic => handlers::for_intrinsic(Intrinsic::decode(arg), pops),
                    _ => handlers::generic,
                });
            }
        }
    }

    /// A line that does nothing is reported by the next op, unless that can be reached without it.
    fn mark_line(&mut self) {
        let line_at = |position: usize| self.bytecode.spans[position].line;
        let previous = self.position.checked_sub(1).filter(|&it| self.instructions[it].op != Bytecode::Resume);
        if self.is_target[self.next] && previous.map(line_at) != Some(line_at(self.position)) {
            self.simple("", 0, |_| handlers::nothing);
        }
    }

    /// An op without a result.
    #[inline(always)]
    fn simple(&mut self, fields: &str, mode: u16, handler: impl FnOnce(u16) -> Handler) {
        let op = self.begin_with(fields);
        self.emit(Op { mode: op.mode | mode, ..op }, handler);
    }

    #[inline(always)]
    fn producing(&mut self, fields: &str, mode: u16, handler: impl FnOnce(u16) -> Handler) {
        let op = self.begin_with(fields);
        let op = self.with_result(Op { mode: op.mode | mode, ..op });
        self.emit(op, handler);
    }

    fn on_local(&mut self, local: u16, handler: Handler) {
        let op = Op { b: local, c: self.locals, ..self.begin(0) };
        self.emit(op, |_| handler);
    }

    fn swap(&mut self, distance: usize) {
        let (top, other) = (self.stack.len() - 1, self.stack.len() - distance);
        // A copy must stay above what it copies.
        self.fill_where(|_, entry| matches!(entry, Entry::Copy(_)));
        if self.stack[top] != Entry::Filled && self.stack[other] != Entry::Filled {
            return self.stack.swap(top, other);
        }
        self.fill_where(|index, _| index == top || index == other);
        let op = Op { b: self.slot_of(top), c: self.slot_of(other), ..self.begin(0) };
        self.emit(op, |_| handlers::swap);
    }

    fn compare(&mut self, operator: CompareOp) {
        let Some(jump) = self.take_if(|next| matches!(next.op, Bytecode::JumpIfTrue | Bytecode::JumpIfFalse)) else {
            return self.producing("bc", 0, |mode| handlers::for_compare(operator, mode));
        };
        self.fill_below(2);
        let op = self.begin_with("bc");
        let op = self.with_target(op, jump, jump.arg as usize);
        self.emit(op, |mode| handlers::for_compare(operator, mode));
    }

    /// `c` items go to the slots that start at `x` among the destinations. The first `a` of those are locals.
    fn unpack(&mut self, count: usize) {
        self.fill_constant_on_top();
        let op = Op { x: self.destinations.len(), c: count as u16, ..self.begin_with("b") };
        let mut stored = 0;
        while stored < count
            && let Some(store) = self.take_if(|next| next.op == Bytecode::StoreFast && next.arg != op.b.into())
        {
            self.destinations.push(store.arg as u16);
            stored += 1;
        }
        let slots: Vec<u16> = (stored..count).map(|_| self.push_filled()).collect();
        self.destinations.extend(slots.into_iter().rev());
        self.ops.push(handlers::for_unpack(Op { a: stored as u16, ..op }, &self.destinations[op.x..op.x + stored]));
    }

    /// The callable is in `b`, and `x` is the distance to the callee's frame.
    fn begin_call(&mut self, pops: usize) -> Op {
        let (first, locals) = (self.stack.len() - pops, self.locals);
        self.fill_where(|index, entry| {
            index >= first || matches!(entry, Entry::Borrowed(slot) | Entry::Copy(slot) if slot < locals)
        });
        let op = Op { x: self.frame_size.into(), ..self.begin_filled(pops) };
        self.with_optional_result(op)
    }

    fn call(&mut self, arguments: u32, pops: usize, mode: u16) {
        let op = self.begin_call(pops);
        self.emit(Op { c: arguments as u16, mode: op.mode | mode, ..op }, |_| handlers::call_any);
    }

    fn return_value(&mut self) {
        self.fill_top_if(|entry| matches!(entry, Entry::Copy(_)));
        for entry in (0..self.stack.len() - 1).rev() {
            if self.stack[entry] == Entry::Filled {
                self.on_local(self.slot_of(entry), handlers::clear);
            }
        }
        let op = Op { c: self.locals, ..self.begin_with("b") };
        self.emit(op, handlers::for_return);
    }

    /// The loop's state is in `b` and the slot after it.
    fn for_next(&mut self, instruction: Instruction) {
        self.fill_all();
        let (target, top) = (instruction.arg as usize, self.stack.len());
        let op = Op { a: self.slot_of(top), b: self.slot_of(top - 2), ..self.begin(0) };
        let op = match self.instructions[target] {
            Instruction { op: Bytecode::StoreFast, arg } if target < self.position => {
                self.with_target(Op { a: arg as u16, mode: LOCAL, ..op }, instruction, target + 1)
            }
            Instruction { op: Bytecode::Unpack, arg: 2 } => {
                self.with_target(Op { mode: PAIRS, ..op }, instruction, target)
            }
            _ => self.with_target(op, instruction, target),
        };
        self.stack.truncate(top - 2);
        self.emit(op, |_| handlers::next_of_any);
    }

    /// A generator that suspends here keeps `c` slots.
    fn suspend(&mut self, bytecode: Bytecode) {
        let guarded = if self.catch.is_some() { GUARDED } else { 0 };
        let (op, handler): (Op, Handler) = match bytecode {
            Bytecode::Yield => {
                self.fill_below(1);
                let op = Op { c: self.slot_of(self.stack.len() - 1), ..self.begin_with("b") };
                (self.with_optional_result(op), handlers::for_yield(op.mode))
            }
            Bytecode::Delegate => {
                self.fill_all();
                let (b, c) = (self.slot_of(self.stack.len() - 2), self.slot_of(self.stack.len() - 1));
                // It keeps the iterator while it is suspended, and then puts the result in its place.
                (Op { a: b, b, c, mode: DELEGATE | GUARDED, ..self.begin(1) }, handlers::delegate)
            }
            _ => (
                Op { b: self.frame_size - HEADER_WORDS as u16, c: self.locals, mode: DISCARD, ..self.begin(0) },
                handlers::make_generator,
            ),
        };
        self.emit(Op { mode: op.mode | guarded, ..op }, |_| handler);
    }
}
