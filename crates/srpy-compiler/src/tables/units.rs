//! `co_code`, which is a row of *units* of two bytes.
//!
//! Each instruction has one: its operation, and its argument if that is below 255. Units of the operation
//! [`TRAILER`] follow. Their second bytes are numbers: the larger arguments, and then, unless the locals are just
//! `co_varnames`, whether it is a class body, and the locals.

use super::{read_number, write_number};
use crate::{Code, CodeKind, Instruction, LocalKind, Opcode};

/// What `opcode` calls `EXTENDED_ARG`.
pub const TRAILER: u8 = u8::MAX;
const WIDE: u8 = u8::MAX;
const LOCAL_KINDS: [LocalKind; 4] = [LocalKind::Plain, LocalKind::Cell, LocalKind::Free, LocalKind::Hidden];

/// A local, whose name is at this index in `co_varnames`, `co_cellvars` or `co_freevars`, by its kind.
pub type LocalPlace = (LocalKind, u32);

pub struct Unpacked {
    pub instructions: Vec<Instruction>,
    pub is_class_body: bool,
    /// Empty if they are just `co_varnames`.
    pub locals: Vec<LocalPlace>,
}

pub fn pack_instructions(code: &Code, locals: &[LocalPlace]) -> Vec<u8> {
    let mut trailer = Vec::new();
    for wide in code.instructions.iter().filter(|it| it.arg >= WIDE.into()) {
        write_number(&mut trailer, wide.arg.into());
    }
    if locals.iter().zip(0..).any(|(&local, index)| local != (LocalKind::Plain, index)) {
        write_number(&mut trailer, (code.kind == CodeKind::ClassBody).into());
        for &(kind, index) in locals {
            let kind = LOCAL_KINDS.iter().position(|&it| it == kind).unwrap_or(0);
            write_number(&mut trailer, u64::from(index) << 2 | kind as u64);
        }
    }
    let units = code.instructions.iter().map(|it| [it.op as u8, it.arg.min(WIDE.into()) as u8]);
    units.chain(trailer.into_iter().map(|byte| [TRAILER, byte])).flatten().collect()
}

/// The error says why the bytes are not our bytecode.
pub fn unpack_instructions(bytes: &[u8]) -> Result<Unpacked, String> {
    let all = bytes.as_chunks::<2>().0;
    let (units, trailer) = all.split_at(all.iter().rposition(|&[op, _]| op != TRAILER).ok_or("no instructions")? + 1);
    let mut trailer = trailer.iter().map(|&[_, byte]| byte);
    let mut numbers = std::iter::from_fn(|| u32::try_from(read_number(&mut trailer)?).ok());
    let instructions = units.iter().map(|&[op, arg]| {
        let op = *Opcode::ALL.get(usize::from(op)).ok_or_else(|| format!("unknown opcode {op}"))?;
        Ok(Instruction {
            op,
            arg: if arg == WIDE { numbers.next().ok_or("an argument is missing")? } else { arg.into() },
        })
    });
    let instructions = instructions.collect::<Result<_, String>>()?;
    let is_class_body = numbers.next() == Some(1);
    let locals = numbers.map(|local| (LOCAL_KINDS[local as usize & 3], local >> 2)).collect();
    Ok(Unpacked { instructions, is_class_body, locals })
}
