//! Lowered code.

use std::cell::Cell;

use srpy_compiler::Instruction;
use stackref::raw::Word;

use super::dispatch::Handler;

/// One step of a function. By convention `a` is the slot of the result, and `b` and `c` are those of the operands.
/// A constant operand is in `x`, and the target of a jump is in `y`. Otherwise those two are the inline cache.
#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Op {
    pub handler: Handler,
    pub a: u16,
    pub b: u16,
    pub c: u16,
    pub mode: u16,
    pub x: usize,
    pub y: usize,
}

/// The bits of [`Op::mode`]. Fast handlers get the ones that they care about as a constant parameter.
pub(super) mod mode {
    /// The result replaces a local, whose old value must be closed.
    pub const LOCAL: u16 = 1;
    /// Nothing wants the result.
    pub const DISCARD: u16 = 1 << 1;
    /// The result decides a jump, which is taken if its truth is [`TRUTH`].
    pub const BRANCH: u16 = 1 << 2;
    pub const TRUTH: u16 = 1 << 3;
    /// The jump goes backwards, so it polls.
    pub const BACK: u16 = 1 << 4;
    /// The op consumes this operand. The others it only borrows.
    pub const TEMP_A: u16 = 1 << 5;
    pub const TEMP_B: u16 = 1 << 6;
    pub const TEMP_C: u16 = 1 << 7;
    /// The value that a store would take from `a` is the constant in `y`.
    pub const CONST_A: u16 = 1 << 8;
    pub const CONST_B: u16 = 1 << 9;
    pub const CONST_C: u16 = 1 << 10;
    /// The slot after the callable holds a receiver, or null.
    pub const METHOD: u16 = 1 << 11;
    /// The slot after the arguments holds the names of the keywords.
    pub const KEYWORDS: u16 = 1 << 12;
    /// The op that a loop jumps to unpacks two items.
    pub const PAIRS: u16 = KEYWORDS;
    /// A generator suspended here has work to do if it is closed.
    pub const GUARDED: u16 = 1 << 13;
    /// A generator suspended here resumes by running this op again.
    pub const DELEGATE: u16 = 1 << 14;
    /// The name is looked up in the namespace first.
    pub const NAMESPACE: u16 = 1 << 15;
}

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Slot(u16),
    /// An uncounted word.
    Constant(Word),
}

/// An [`Operand`] in one word. A slot's number has the tag of a counted word, which no constant has.
#[derive(Clone, Copy)]
pub(super) struct PackedOperand(Word);

impl Operand {
    pub fn pack(self) -> PackedOperand {
        PackedOperand(match self {
            Operand::Slot(slot) => Word::from_bits(usize::from(slot) << 2),
            Operand::Constant(word) => word,
        })
    }
}

impl PackedOperand {
    #[inline(always)]
    pub fn unpack(self) -> Operand {
        if self.0.is_counted() { Operand::Slot((self.0.bits() >> 2) as u16) } else { Operand::Constant(self.0) }
    }
}

pub(super) const MAX_OPERANDS: usize = 5;
/// Entries of the stack from this depth on are never holes.
pub(super) const MAX_HOLE_DEPTH: usize = u64::BITS as usize;

/// What is known of an op beyond what its fast handler needs.
pub(super) struct Site {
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
    /// The entries of the stack that have no value in their slot, because they only name a local or a constant.
    pub holes: u64,
    /// The entries from `kept` to `depth`, if there are few enough. Otherwise they are all in their own slots.
    pub operands: [PackedOperand; MAX_OPERANDS],
    /// Which of those are in their own slots, and the slot of the first.
    pub temporaries: u8,
    pub first_slot: u16,
    /// The op that an exception goes to, and the depth that it keeps.
    pub catch: Option<(u32, u16)>,
    /// How often the inline cache has been refilled for another class, and the last such class.
    pub misses: Cell<u8>,
    pub last_class: Cell<usize>,
    /// The op's own handler, while the thread is traced.
    pub parked: Cell<Handler>,
    /// The locals that the bytecode has loaded since the last op, and whether it borrowed them.
    #[cfg(feature = "checked")]
    pub loads: Vec<(u16, bool)>,
}

impl Site {
    /// The live entries of the stack in `range`.
    #[inline(always)]
    pub fn live(&self, range: std::ops::Range<u16>) -> impl DoubleEndedIterator<Item = u16> + use<> {
        let holes = self.holes;
        range.filter(move |&entry| holes.checked_shr(entry.into()).is_none_or(|bits| bits & 1 == 0))
    }
}

/// One thread's form of one code object.
pub(super) struct Lowered {
    /// The code object, uncounted. It is alive while a frame runs this.
    pub code: Word,
    pub ops: Box<[Cell<Op>]>,
    /// One for each op.
    pub sites: Box<[Site]>,
    /// The slots that ops with many results write.
    pub destinations: Box<[u16]>,
    /// The number of parameters if they are all positional. Otherwise no call has this many arguments.
    pub plain_arguments: u16,
    pub locals: u16,
    /// In words, with the header of the next frame.
    pub frame_size: u16,
    #[cfg(feature = "checked")]
    pub source_name: &'static str,
}
