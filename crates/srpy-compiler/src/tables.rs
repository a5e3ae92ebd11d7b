//! The parts of [`Code`] that Python sees as bytes: `co_code`, `co_linetable` and `co_exceptiontable`.
//!
//! `co_code` has two bytes for each instruction: its operation, and its argument if that is below 255. Then comes
//! a trailer: the byte [`TRAILER`], whether it is a class body, the larger arguments, and the locals. Those, and
//! the other two tables, are 32-bit numbers in little-endian order.

use crate::{Code, CodeKind, Handler, Instruction, LocalKind, Opcode, Span};

const TRAILER: u8 = u8::MAX;
const WIDE: u8 = u8::MAX;
const LOCAL_KINDS: [LocalKind; 4] = [LocalKind::Plain, LocalKind::Cell, LocalKind::Free, LocalKind::Hidden];

/// A local, whose name is at this index in `co_varnames`, `co_cellvars` or `co_freevars`, by its kind.
pub type LocalPlace = (LocalKind, u32);

pub struct Unpacked {
    pub instructions: Vec<Instruction>,
    pub is_class_body: bool,
    pub locals: Vec<LocalPlace>,
}

fn numbers(bytes: &[u8]) -> impl Iterator<Item = u32> {
    bytes.as_chunks().0.iter().map(|&number| u32::from_le_bytes(number))
}

fn fours(bytes: &[u8]) -> impl Iterator<Item = [u32; 4]> {
    bytes.chunks_exact(16).map(|entry| {
        let mut numbers = numbers(entry);
        [(); 4].map(|()| numbers.next().unwrap_or(0))
    })
}

pub fn pack_instructions(code: &Code, locals: impl Iterator<Item = LocalPlace>) -> Vec<u8> {
    let pairs = code.instructions.iter().map(|it| [it.op as u8, it.arg.min(WIDE.into()) as u8]);
    let wide = code.instructions.iter().map(|it| it.arg).filter(|&arg| arg >= WIDE.into());
    let kind_number = |kind| LOCAL_KINDS.iter().position(|&it| it == kind).unwrap_or(0) as u32;
    let trailer = wide.chain(locals.map(|(kind, index)| index << 2 | kind_number(kind))).flat_map(u32::to_le_bytes);
    pairs.chain([[TRAILER, (code.kind == CodeKind::ClassBody).into()]]).flatten().chain(trailer).collect()
}

pub fn unpack_instructions(bytes: &[u8]) -> Option<Unpacked> {
    let pairs = bytes.as_chunks::<2>().0;
    let count = pairs.iter().position(|&[op, _]| op == TRAILER)?;
    let mut trailer = numbers(&bytes[2 * count + 2..]);
    let instructions = pairs[..count].iter().map(|&[op, arg]| {
        Some(Instruction {
            op: *Opcode::ALL.get(usize::from(op))?,
            arg: if arg == WIDE { trailer.next()? } else { arg.into() },
        })
    });
    let instructions = instructions.collect::<Option<_>>()?;
    let locals = trailer.map(|local| (LOCAL_KINDS[local as usize & 3], local >> 2)).collect();
    Some(Unpacked { instructions, is_class_body: pairs[count][1] != 0, locals })
}

/// Lines count from the first line of the code, so they move with it.
pub fn pack_spans(code: &Code) -> Vec<u8> {
    let relative = |line: u32| line.wrapping_sub(code.first_line);
    let entries =
        code.spans.iter().map(|span| [relative(span.line), span.column, relative(span.end_line), span.end_column]);
    entries.flatten().flat_map(u32::to_le_bytes).collect()
}

/// Gives `count` spans, of which those that the table lacks are on the first line.
pub fn unpack_spans(bytes: &[u8], first_line: u32, count: usize) -> Vec<Span> {
    let absolute = |line: u32| (line.wrapping_add(first_line) as i32).max(0) as u32;
    let entries = fours(bytes).chain(std::iter::repeat([0, Span::UNKNOWN, 0, Span::UNKNOWN])).take(count);
    entries
        .map(|[line, column, end_line, end_column]| Span {
            line: absolute(line),
            column,
            end_line: absolute(end_line),
            end_column,
        })
        .collect()
}

pub fn pack_handlers(code: &Code) -> Vec<u8> {
    code.handlers.iter().flat_map(|it| [it.start, it.end, it.target, it.depth]).flat_map(u32::to_le_bytes).collect()
}

pub fn unpack_handlers(bytes: &[u8]) -> Vec<Handler> {
    fours(bytes).map(|[start, end, target, depth]| Handler { start, end, target, depth }).collect()
}
