//! `co_code`, which is a row of *units* of two bytes.
//!
//! Each instruction has one: its operation, and its argument if that is below 255. Units of the operation
//! [`TRAILER`] follow. Their second bytes are numbers: the larger arguments, and then, unless the locals are just
//! `co_varnames`, whether it is a class body, and the locals.
//!
//! A short unconditional jump gives its distance from the next unit, as in CPython, since coverage tools follow it.

use super::{read_number, write_number};
use crate::{Code, CodeKind, Instruction, LocalKind, Opcode};

/// What `opcode` calls `EXTENDED_ARG`.
pub const TRAILER: u8 = u8::MAX;
pub const JUMP_BACKWARD: u8 = TRAILER - 1;
pub const JUMP_FORWARD: u8 = TRAILER - 2;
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
    let (mut units, mut trailer) = (Vec::new(), Vec::new());
    for (&Instruction { op, arg }, next) in code.instructions.iter().zip(1..) {
        units.push(match u8::try_from(arg.abs_diff(next)) {
            Ok(distance) if op == Opcode::Jump => [if arg < next { JUMP_BACKWARD } else { JUMP_FORWARD }, distance],
            _ if arg < WIDE.into() => [op as u8, arg as u8],
            _ => {
                write_number(&mut trailer, arg.into());
                [op as u8, WIDE]
            }
        });
    }
    if locals.iter().zip(0..).any(|(&local, index)| local != (LocalKind::Plain, index)) {
        write_number(&mut trailer, (code.kind == CodeKind::ClassBody).into());
        for &(kind, index) in locals {
            let kind = LOCAL_KINDS.iter().position(|&it| it == kind).unwrap_or(0);
            write_number(&mut trailer, u64::from(index) << 2 | kind as u64);
        }
    }
    units.into_iter().chain(trailer.into_iter().map(|byte| [TRAILER, byte])).flatten().collect()
}

/// The error says why the bytes are not our bytecode.
pub fn unpack_instructions(bytes: &[u8]) -> Result<Unpacked, String> {
    let all = bytes.as_chunks::<2>().0;
    let (units, trailer) = all.split_at(all.iter().rposition(|&[op, _]| op != TRAILER).ok_or("no instructions")? + 1);
    let mut trailer = trailer.iter().map(|&[_, byte]| byte);
    let mut numbers = std::iter::from_fn(|| u32::try_from(read_number(&mut trailer)?).ok());
    let instructions = units.iter().zip(1_u32..).map(|(&[op, arg], next)| {
        if let JUMP_FORWARD | JUMP_BACKWARD = op {
            let step = if op == JUMP_FORWARD { i32::from(arg) } else { -i32::from(arg) };
            return Ok(Instruction { op: Opcode::Jump, arg: next.wrapping_add_signed(step) });
        }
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
