//! The map from an op back to its source position and its live slots.
//!
//! The stack's `n`th entry has the slot after the locals with that number. An entry is *virtual* if its slot holds
//! nothing, because it only names a local or a constant.

use std::cell::Cell;
use std::ops::Range;

use srpy_compiler::Instruction;
use stackref::raw::Word;

use super::Handler;
use super::isa::Opcode;
use super::operand::Input;

pub const MAX_OPERANDS: usize = 5;
/// Entries from this depth on are never virtual.
pub const MAX_VIRTUAL_DEPTH: usize = u64::BITS as usize;

/// What is known of an op beyond what its fast handler needs.
pub struct Site {
    pub opcode: Opcode,
    pub instruction: Instruction,
    /// Of that instruction, in the bytecode.
    pub position: u32,
    /// The first instruction that it stands for, when it is reached from the op before it and by a jump.
    /// Those up to `position` have no op of their own, but a tracer must see their lines.
    pub first_positions: [u32; 2],
    /// Of the stack before the op.
    pub depth: u16,
    /// The depth once the op has consumed its operands.
    pub kept: u16,
    /// A bit for each virtual entry.
    pub virtual_entries: u64,
    /// The entries from `kept` to `depth`, if there are few enough. Otherwise none is virtual.
    pub operands: Operands,
    /// The slot of the entry `kept`.
    pub first_slot: u16,
    /// The op that an exception goes to, and the depth that it keeps.
    pub catch: Option<(u32, u16)>,
    pub feedback: Feedback,
    /// The op's own handler, while another has taken it over.
    pub parked: Cell<Option<Handler>>,
    /// The locals that the bytecode has loaded since the last op, and whether it borrowed them.
    #[cfg(feature = "checked")]
    pub loads: Vec<(u16, bool)>,
}

#[derive(Default)]
pub struct Operands {
    /// Each is a slot, or the bits of a constant.
    values: [usize; MAX_OPERANDS],
    constants: u8,
    /// A bit for each that is in its own slot.
    pub consumed: u8,
}

/// What has filled the op's inline cache.
#[derive(Default)]
pub struct Feedback {
    pub last_seen: Cell<usize>,
    changes: Cell<u8>,
}

impl Feedback {
    /// Notes the class or the code that the op has met. Returns how often that has been a new one.
    pub fn note(&self, seen: usize) -> u8 {
        self.changes.set(self.changes.get().saturating_add((self.last_seen.replace(seen) != seen).into()));
        self.changes.get()
    }
}

impl Operands {
    #[inline(always)]
    pub fn get(&self, index: usize) -> Input {
        match self.values[index] {
            bits if self.constants >> index & 1 != 0 => Input::Constant(Word::from_bits(bits)),
            slot if self.consumed >> index & 1 != 0 => Input::Consumed(slot as u16),
            slot => Input::Borrowed(slot as u16),
        }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, index: usize, input: Input) {
        self.constants |= u8::from(matches!(input, Input::Constant(_))) << index;
        self.consumed |= u8::from(matches!(input, Input::Consumed(_))) << index;
        self.values[index] = match input {
            Input::Constant(word) => word.bits(),
            Input::Borrowed(slot) | Input::Consumed(slot) => slot.into(),
        };
    }
}

impl Site {
    /// The entries in `range` whose slots own a value.
    #[inline(always)]
    pub fn live(&self, range: Range<u16>) -> impl DoubleEndedIterator<Item = u16> + use<> {
        let virtual_entries = self.virtual_entries;
        range.filter(move |&entry| virtual_entries.checked_shr(entry.into()).is_none_or(|bits| bits & 1 == 0))
    }

    #[inline(always)]
    pub fn operand_count(&self) -> usize {
        (self.depth - self.kept).into()
    }
}
