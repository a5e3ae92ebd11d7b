//! Lowers stack bytecode to ops.
//!
//! A load that borrows emits nothing: its entry is *virtual*, and the op that consumes it reads the local or the
//! constant itself. An entry is *materialized* where control flow joins, and where a call could change the local.
//! An op takes in the instruction after it if that stores, discards or branches on its result.

mod irregular;
mod regular;

use std::cell::{Cell, LazyCell};
use std::ops::Range;

use smallvec::SmallVec;
use srpy_compiler::{Code, Flow, Instruction, Opcode as Bytecode, analysis};
use stackref::raw::Word;

use super::isa::{self, Encode, Opcode};
use super::operand::{Destination, Input, Jump, Kind, Target};
use super::stack_map::{MAX_VIRTUAL_DEPTH, Operands};
use super::{Fields, Handler, Lowered, MAX_OPERANDS, Op, Site, mode};
use crate::prelude::*;

/// Gives a new op its first handler. The last argument is [`Lowered::destinations`].
pub type SelectHandler = fn(&Fields, &Site, &[u16]) -> Handler;

#[derive(Clone, Copy, PartialEq)]
enum Entry {
    /// Its slot owns the value.
    Real,
    Constant(u32),
    /// Borrows from a local, as the compiler allows.
    Borrowed(u16),
    /// A new reference, not yet made, to a slot that outlives it.
    Copy(u16),
}

struct Lowerer<'a> {
    bytecode: &'a Code,
    instructions: &'a [Instruction],
    constants: &'a [Value],
    select: SelectHandler,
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
    #[cfg(feature = "checked")]
    loads: Vec<(u16, bool)>,
}

/// `code` is the word of the code object that has `bytecode` and `constants`. Each frame has `header_words` more.
pub fn lower(code: Word, bytecode: &Code, constants: &[Value], header_words: u16, select: SelectHandler) -> Lowered {
    let locals = bytecode.locals.len() as u16;
    let frame_size = locals + bytecode.stack_size as u16 + header_words;
    let mut lowerer = Lowerer {
        bytecode,
        instructions: &bytecode.instructions,
        constants,
        select,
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
        #[cfg(feature = "checked")]
        loads: Vec::new(),
    };
    let first_ops = lowerer.lower_all();
    let Lowerer { ops, mut sites, destinations, .. } = lowerer;
    let ops: Box<[Cell<Op>]> = ops.into_iter().map(Cell::new).collect();
    for place in ops.iter().filter(|op| op.get().fields.mode() & mode::BRANCH != 0) {
        let mut op = place.get();
        let resolve = |jump: Jump| Jump { to: ops[first_ops[jump.to] as usize].as_ptr().expose_provenance(), ..jump };
        let jump = Target::read(&op.fields, op.fields.mode()).map(resolve);
        Target::write(&mut op.fields, jump);
        place.set(op);
    }
    for (target, _) in sites.iter_mut().filter_map(|site| site.catch.as_mut()) {
        *target = first_ops[*target as usize];
    }
    let lowered = Lowered {
        code,
        ops,
        sites: sites.into(),
        destinations: destinations.into(),
        plain_arguments: Some(bytecode.signature.positional as u16)
            .filter(|&count| usize::from(count) == bytecode.argument_count())
            .unwrap_or(u16::MAX),
        locals,
        frame_size,
        watched_events: Cell::new(0),
        may_have_idle_ops: Cell::new(false),
    };
    #[cfg(feature = "checked")]
    if let Err(flaw) = super::verify::verify(&lowered, header_words) {
        let listing = super::print::listing(&lowered, bytecode, constants);
        panic!("op {} of {} {}\n{listing}", flaw.op, bytecode.qualified_name, flaw.complaint);
    }
    lowered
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
                self.materialize_all();
            }
            if self.is_target[position] || !falls_in {
                self.stack.clear();
                self.stack.resize(depths[position].unwrap_or(0) as usize, Entry::Real);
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
            #[cfg(feature = "checked")]
            if matches!(instruction.op, Bytecode::LoadFast | Bytecode::LoadFastBorrow) {
                self.loads.push((instruction.arg as u16, instruction.op == Bytecode::LoadFastBorrow));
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

    fn instruction(&self) -> Instruction {
        self.instructions[self.position]
    }

    fn slot_of(&self, entry: usize) -> u16 {
        self.locals + entry as u16
    }

    fn input(&self, entry: usize) -> Input {
        match self.stack[entry] {
            Entry::Real => Input::Consumed(self.slot_of(entry)),
            Entry::Constant(index) => Input::Constant(self.constants[index as usize].view().word().uncounted()),
            Entry::Borrowed(slot) | Entry::Copy(slot) => Input::Borrowed(slot),
        }
    }

    /// Records the site of an op that consumes `pops` entries, and pops them.
    #[inline(never)]
    fn begin(&mut self, pops: usize) -> &Site {
        let (depth, kept) = (self.stack.len(), self.stack.len() - pops);
        let entries = self.stack[..depth.min(MAX_VIRTUAL_DEPTH)].iter().rev();
        let virtual_entries = entries.fold(0, |bits, entry| bits << 1 | u64::from(!matches!(entry, Entry::Real)));
        let mut operands = Operands::default();
        (0..pops.min(MAX_OPERANDS)).for_each(|index| operands.set(index, self.input(kept + index)));
        self.stack.truncate(kept);
        let site = Site {
            opcode: Opcode::Nop,
            instruction: self.instruction(),
            position: self.position as u32,
            first_positions: std::mem::replace(&mut self.uncovered, [self.position as u32; 2])
                .map(|first| first.min(self.position as u32)),
            depth: depth as u16,
            kept: kept as u16,
            virtual_entries,
            operands,
            first_slot: self.slot_of(kept),
            catch: self.catch,
            feedback: Default::default(),
            parked: Cell::new(None),
            #[cfg(feature = "checked")]
            loads: std::mem::take(&mut self.loads),
        };
        self.sites.push_mut(site)
    }

    /// Begins an op, and gives its inputs, deepest first.
    #[inline(always)]
    fn begin_with<const COUNT: usize>(&mut self) -> [Input; COUNT] {
        let site = self.begin(COUNT);
        std::array::from_fn(|index| site.operands.get(index))
    }

    /// Ends the op that has begun.
    #[inline(always)]
    fn emit<O: Encode>(&mut self, op: O) {
        self.emit_encoded(O::OPCODE, op.encode());
    }

    #[inline(never)]
    fn emit_encoded(&mut self, opcode: Opcode, fields: Fields) {
        let site = &mut self.sites[self.ops.len()];
        site.opcode = opcode;
        self.ops.push(Op { handler: (self.select)(&fields, site, &self.destinations), fields });
    }

    /// Takes in the next instruction, if it is wanted and nothing else leads to it.
    fn take_if(&mut self, wanted: impl FnOnce(Instruction) -> bool) -> Option<Instruction> {
        let instruction = self.instructions.get(self.next).copied();
        let instruction = instruction.filter(|_| !self.is_target[self.next] && self.catch_at(self.next) == self.catch);
        instruction.filter(|&instruction| wanted(instruction)).inspect(|_| self.next += 1)
    }

    /// Pushes an entry that the op in hand fills, and returns its slot.
    fn push_real(&mut self) -> u16 {
        self.stack.push(Entry::Real);
        self.slot_of(self.stack.len() - 1)
    }

    fn push_virtual(&mut self, entry: Entry) {
        self.stack.push(entry);
        if self.stack.len() > MAX_VIRTUAL_DEPTH {
            self.materialize_top(1);
            // The site has no bit to say that so deep an entry is not there yet.
            let site = self.sites.last_mut().expect("an op has just been made");
            (site.depth, site.kept) = (site.depth - 1, site.kept - 1);
        }
    }

    /// The stack, or the local that the result is about to be stored in.
    fn result(&mut self) -> Destination {
        match self.take_if(|next| next.op == Bytecode::StoreFast) {
            Some(store) => Destination::Local(store.arg as u16),
            None => Destination::Stack(self.push_real()),
        }
    }

    fn optional_result(&mut self) -> Destination {
        match self.take_if(|next| next.op == Bytecode::PopTop) {
            Some(_) => Destination::Discard,
            None => self.result(),
        }
    }

    #[inline]
    fn materialize_where(&mut self, wanted: impl Fn(usize, Entry) -> bool) {
        let is_wanted = |(index, &entry): (usize, &Entry)| !matches!(entry, Entry::Real) && wanted(index, entry);
        if self.stack.iter().enumerate().any(is_wanted) {
            self.materialize_entries(&wanted);
        }
    }

    fn materialize_entries(&mut self, wanted: &dyn Fn(usize, Entry) -> bool) {
        let entries = self.stack.iter().copied().enumerate();
        let entries = entries.filter(|&(index, entry)| entry != Entry::Real && wanted(index, entry));
        let mut entries = entries.collect::<SmallVec<[_; 8]>>().into_iter().peekable();
        while let Some((index, what)) = entries.next() {
            self.begin(0);
            let (source, entry) = (self.input(index), self.slot_of(index));
            self.stack[index] = Entry::Real;
            if matches!(what, Entry::Copy(_)) {
                self.emit(isa::Duplicate { value: source, result: Destination::Stack(entry) });
            } else if let Some((second, _)) = entries.next_if(|(_, next)| !matches!(next, Entry::Copy(_))) {
                let (second_source, second_entry) = (self.input(second), self.slot_of(second));
                self.stack[second] = Entry::Real;
                self.emit(isa::MaterializeTwo { source, entry, second_source, second_entry });
            } else {
                self.emit(isa::Materialize { source, entry });
            }
        }
    }

    fn materialize(&mut self, range: Range<usize>) {
        if self.stack[range.clone()].iter().any(|entry| !matches!(entry, Entry::Real)) {
            self.materialize_entries(&|index, _| range.contains(&index));
        }
    }

    fn materialize_all(&mut self) {
        self.materialize_below(0);
    }

    fn materialize_top(&mut self, count: usize) {
        self.materialize(self.stack.len() - count..self.stack.len());
    }

    fn materialize_below(&mut self, count: usize) {
        self.materialize(0..self.stack.len() - count);
    }

    fn materialize_constant(&mut self, entry: usize) {
        if matches!(self.stack[entry], Entry::Constant(_)) {
            self.materialize(entry..entry + 1);
        }
    }

    /// An op has room for only one of the constants of its first and second inputs. The second is at `entry`.
    fn separate_constants(&mut self, entry: usize) {
        if matches!(self.stack[entry], Entry::Constant(_)) {
            self.materialize_constant(entry - 1);
        }
    }
}
