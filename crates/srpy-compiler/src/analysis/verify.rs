//! Proves of bytecode from elsewhere all that the interpreter assumes of the compiler's own.
//!
//! | rule | says |
//! | --- | --- |
//! | layout | the tables agree, the parameters come first and the free variables last, and constants are well formed |
//! | arguments | each is in range, and names a local of the right kind |
//! | prologue | the closure is copied first, and a generator is made once, before anything else can happen |
//! | stack | see [`super::stack`] |
//! | locals | none is read, or used as a cell, unless it is bound |
//! | borrows | a local outlives each value that is borrowed from it |

use std::fmt;

use super::{borrow, bound, jump_targets, stack};
use crate::{
    Argument, BinaryOp, Code, CodeKind, CompareOp, Constant, Instruction, Intrinsic, LocalKind, Opcode, UnaryOp,
};

/// The rule that some bytecode breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flaw {
    /// The instruction, if it is about one.
    pub position: Option<usize>,
    pub message: &'static str,
}

impl fmt::Display for Flaw {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.position {
            Some(position) => write!(out, "invalid bytecode: instruction {position} {}", self.message),
            None => write!(out, "invalid bytecode: {}", self.message),
        }
    }
}

pub(super) fn require(holds: bool, position: impl Into<Option<usize>>, message: &'static str) -> Result<(), Flaw> {
    if holds { Ok(()) } else { Err(Flaw { position: position.into(), message }) }
}

/// Checks `code` and the code nested in it.
pub fn verify(code: &Code) -> Result<(), Flaw> {
    code.constants.iter().chain(&*code.docstring).try_for_each(constant)?;
    verify_alone(code)
}

/// Checks `code`, but takes its constants on trust.
pub fn verify_alone(code: &Code) -> Result<(), Flaw> {
    layout(code)?;
    for (position, &instruction) in code.instructions.iter().enumerate() {
        require(argument_fits(code, instruction), position, "has an argument that does not fit it")?;
    }
    let targets = jump_targets(code);
    prologue(code, &targets)?;
    for position in (0..targets.len())
        .filter(|&it| matches!(code.instructions[it].op, Opcode::CallKeywords | Opcode::CallMethodKeywords))
    {
        require(!targets[position] && has_keyword_names(code, position), position, "does not follow a tuple of names")?;
    }
    let depths = stack::depths(code)?;
    let unbound = bound::unbound_locals(code);
    for (position, instruction) in code.instructions.iter().enumerate() {
        let reads = matches!(
            instruction.op,
            Opcode::LoadFast | Opcode::LoadFastBorrow | Opcode::LoadDeref | Opcode::StoreDeref | Opcode::DeleteDeref
        );
        require(!(reads && unbound[position]), position, "uses a local that may be unbound")?;
    }
    borrow::first_unsafe_borrow(code, &depths)
        .map_or(Ok(()), |position| require(false, position, "borrows from a local that may not outlive the value"))
}

fn constant(value: &Constant) -> Result<(), Flaw> {
    match value {
        Constant::Str(text) => require(is_text(text), None, "a string is not UTF-8"),
        Constant::BigInt { radix, digits } => {
            let is_digit = |digit: char| (2..=36).contains(radix) && digit.is_digit((*radix).into());
            let digits = digits.strip_prefix('-').unwrap_or(digits);
            require(!digits.is_empty() && digits.chars().all(is_digit), None, "an integer has a bad digit")
        }
        Constant::Tuple(items) | Constant::FrozenSet(items) => {
            crate::with_stack(|| items.iter().try_for_each(constant))
        }
        Constant::Code(code) => crate::with_stack(|| verify(code)),
        _ => Ok(()),
    }
}

/// UTF-8, but for surrogates.
fn is_text(mut bytes: &[u8]) -> bool {
    while let Err(error) = std::str::from_utf8(bytes) {
        let [0xED, 0xA0..=0xBF, 0x80..=0xBF, rest @ ..] = &bytes[error.valid_up_to()..] else { return false };
        bytes = rest;
    }
    true
}

fn layout(code: &Code) -> Result<(), Flaw> {
    let (signature, count) = (code.signature, code.instructions.len());
    require(count > 0 && code.spans.len() == count, None, "it needs instructions, and a position for each")?;
    require(code.locals.len() + code.stack_size as usize <= Code::MAX_SLOTS, None, "its frame is too large")?;
    let is_sane = signature.positional.max(signature.keyword_only) as usize <= Code::MAX_SLOTS;
    require(is_sane && signature.positional_only <= signature.positional, None, "its signature is impossible")?;
    let Some(own) =
        code.locals.get(..code.locals.len() - code.free_count()).filter(|own| own.len() >= code.argument_count())
    else {
        return require(false, None, "it has fewer locals than parameters");
    };
    require(own.iter().all(|local| local.kind != LocalKind::Free), None, "its free variables do not come last")?;
    let fits_kind = match code.kind {
        CodeKind::Module | CodeKind::ClassBody => code.has_namespace,
        CodeKind::Coroutine => true,
        _ => !code.has_namespace,
    };
    let has_place = !code.has_namespace || (signature.parameter_count() == 0 && own[0].kind == LocalKind::Hidden);
    require(fits_kind && has_place, None, "it has a namespace out of place")?;
    code.handlers.iter().try_fold(0, |earliest, handler| {
        let is_in_order = earliest <= handler.start && handler.start < handler.end && handler.end as usize <= count;
        require(is_in_order && (handler.target as usize) < count, None, "a handler is out of order or of range")?;
        Ok(handler.end)
    })?;
    Ok(())
}

fn argument_fits(code: &Code, Instruction { op, arg }: Instruction) -> bool {
    let index = arg as usize;
    match op.argument() {
        Argument::Unused => arg == 0,
        Argument::Number => index <= if op == Opcode::Raise { 2 } else { Code::MAX_SLOTS },
        Argument::Constant => index < code.constants.len(),
        Argument::Name => {
            index < code.names.len() && (code.has_namespace || !matches!(op, Opcode::LoadName | Opcode::StoreName))
        }
        Argument::Target => index < code.instructions.len(),
        Argument::Binary => index < BinaryOp::ALL.len(),
        Argument::Unary => index < UnaryOp::ALL.len(),
        Argument::Compare => index < CompareOp::ALL.len(),
        Argument::Intrinsic => Intrinsic::decode(arg).is_some_and(|intrinsic| intrinsic.accepts(index >> 8)),
        // So a local of the kind `Cell` or `Free` holds a cell once it is bound, and a namespace stays.
        Argument::Local => code.locals.get(index).is_some_and(|local| match op {
            Opcode::LoadFast | Opcode::LoadFastBorrow => true,
            _ if code.has_namespace && index == 0 => false,
            Opcode::LoadDeref | Opcode::StoreDeref | Opcode::DeleteDeref => {
                matches!(local.kind, LocalKind::Cell | LocalKind::Free)
            }
            Opcode::MakeCell => local.kind == LocalKind::Cell,
            Opcode::ClearFast => local.kind != LocalKind::Free,
            _ => matches!(local.kind, LocalKind::Plain | LocalKind::Hidden),
        }),
    }
}

fn prologue(code: &Code, targets: &[bool]) -> Result<(), Flaw> {
    let frees = code.free_count();
    let suspends = matches!(code.kind, CodeKind::Generator | CodeKind::Coroutine | CodeKind::AsyncGenerator);
    let is_plain = |position: usize| !targets[position] && code.handler_at(position).is_none();
    let set_up =
        code.instructions.iter().take_while(|it| matches!(it.op, Opcode::CopyFreeVars | Opcode::MakeCell)).count();
    for (position, instruction) in code.instructions.iter().enumerate() {
        let copies = frees > 0 && position == 0;
        let is_in_place = match instruction.op {
            Opcode::CopyFreeVars => copies && instruction.arg as usize == frees && is_plain(0),
            Opcode::MakeGenerator => !copies && suspends && position == set_up && (0..=set_up).all(is_plain),
            _ if copies || (suspends && position == set_up) => false,
            Opcode::Yield | Opcode::Delegate => suspends,
            _ => true,
        };
        require(is_in_place, position, "does not fit the prologue or the kind of the code")?;
    }
    Ok(())
}

fn has_keyword_names(code: &Code, call: usize) -> bool {
    let load = call.checked_sub(1).map(|load| code.instructions[load]).filter(|load| load.op == Opcode::LoadConst);
    let Some(Constant::Tuple(names)) = load.map(|load| &code.constants[load.arg as usize]) else { return false };
    (1..=code.instructions[call].arg as usize).contains(&names.len())
        && names.iter().all(|name| matches!(name, Constant::Str(_)))
}
