//! The compiler's output. It holds no heap object, so it can be made at build time.

use std::sync::Arc;

use crate::{Flow, Instruction, Packed};

/// Lines count from one. Columns are offsets in UTF-8 bytes, from zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub line: u32,
    pub column: u32,
    pub end_line: u32,
    pub end_column: u32,
}

impl Span {
    /// For a column or an end that is not known.
    pub const UNKNOWN: u32 = u32::MAX;

    pub fn has_line(&self) -> bool {
        self.end_line != 0
    }
}

#[derive(Clone, Debug)]
pub enum Constant {
    None,
    Ellipsis,
    Bool(bool),
    Int(i64),
    /// A literal that does not fit in `Int`: its digits, without prefix or underscores.
    BigInt {
        radix: u8,
        digits: Box<str>,
    },
    /// The bits of a float.
    Float(u64),
    /// The bits of the imaginary part.
    Imaginary(u64),
    /// UTF-8, in which a lone surrogate takes three bytes like its neighbours.
    Str(Box<[u8]>),
    Bytes(Box<[u8]>),
    Tuple(Box<[Constant]>),
    FrozenSet(Box<[Constant]>),
    /// The bits of the real part, and of the imaginary one.
    Complex(u64, u64),
    Code(Arc<Code>),
}

impl Constant {
    pub fn text(text: &str) -> Constant {
        Constant::Str(text.as_bytes().into())
    }

    /// Its truth, where that is plain.
    pub(crate) fn truth(&self) -> Option<bool> {
        match self {
            Constant::None => Some(false),
            Constant::Bool(value) => Some(*value),
            Constant::Int(value) => Some(*value != 0),
            Constant::Str(bytes) | Constant::Bytes(bytes) => Some(!bytes.is_empty()),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodeKind {
    Module,
    ClassBody,
    Function,
    Generator,
    Coroutine,
    AsyncGenerator,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocalKind {
    Plain,
    /// Holds a cell that inner functions share.
    Cell,
    /// Holds a cell of the function's closure. These come last, in the closure's order.
    Free,
    /// Not a variable of the program.
    Hidden,
}

#[derive(Clone, Debug)]
pub struct Local {
    pub name: Box<str>,
    pub kind: LocalKind,
}

/// The parameters are the first locals: positional, keyword-only, `*args`, `**kwargs`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Signature {
    /// Includes the positional-only parameters.
    pub positional: u32,
    pub positional_only: u32,
    pub keyword_only: u32,
    pub has_star_args: bool,
    pub has_star_keywords: bool,
}

impl Signature {
    pub fn parameter_count(self) -> usize {
        (self.positional + self.keyword_only) as usize
            + usize::from(self.has_star_args)
            + usize::from(self.has_star_keywords)
    }
}

/// An exception in the instructions `start..end` cuts the stack to `depth`, is pushed, and goes to `target`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handler {
    pub start: u32,
    pub end: u32,
    pub target: u32,
    pub depth: u32,
}

#[derive(Clone, Debug)]
pub struct Code {
    pub name: Box<str>,
    pub qualified_name: Box<str>,
    pub docstring: Packed<Option<Constant>>,
    pub first_line: u32,
    pub kind: CodeKind,
    /// Whether it is defined inside a function.
    pub is_nested: bool,
    /// Local 0 is the namespace, or `None` if that is the globals. A module that awaits is a coroutine that has one.
    pub has_namespace: bool,
    /// The bits of [`flags`](crate::flags) that are part of `co_flags`.
    pub flags: u32,
    pub signature: Signature,
    pub locals: Vec<Local>,
    pub names: Packed<Vec<Box<str>>>,
    pub constants: Vec<Constant>,
    pub instructions: Packed<Vec<Instruction>>,
    /// One for each instruction.
    pub spans: Packed<Vec<Span>>,
    /// In order, and not overlapping.
    pub handlers: Vec<Handler>,
    pub stack_size: u32,
}

impl Code {
    /// The most locals and stack entries that one frame may have.
    pub const MAX_SLOTS: usize = 60_000;

    /// The handlers of the instruction at `position` and of those after it.
    pub fn handlers_from(&self, position: usize) -> &[Handler] {
        &self.handlers[self.handlers.partition_point(|handler| handler.end as usize <= position)..]
    }

    pub fn handler_at(&self, position: usize) -> Option<&Handler> {
        self.handlers_from(position).first().filter(|handler| handler.start as usize <= position)
    }

    /// Each conditional jump, and the two instructions that can follow it. A loop goes on at the first, and ends at
    /// the second. Any other goes to the first if it does not jump.
    pub fn branches(&self) -> impl Iterator<Item = [usize; 3]> {
        let all = self.instructions.iter().enumerate().filter(|(_, it)| it.op.flow() == Flow::Branch);
        all.map(|(position, jump)| match jump.arg as usize {
            back if back <= position => [position, back, position + 1],
            target => [position, position + 1, target],
        })
    }

    /// The number of locals that the caller fills.
    pub fn argument_count(&self) -> usize {
        if self.has_namespace { 1 } else { self.signature.parameter_count() }
    }

    pub fn free_count(&self) -> usize {
        self.locals.iter().filter(|local| local.kind == LocalKind::Free).count()
    }
}
