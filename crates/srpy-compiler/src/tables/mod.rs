//! The parts of [`Code`] that Python sees as bytes: `co_code`, `co_linetable` and `co_exceptiontable`.

mod lines;
mod units;

pub use lines::{pack_spans, unpack_spans};
pub use units::{JUMP_BACKWARD, JUMP_FORWARD, LocalPlace, TRAILER, Unpacked, pack_instructions, unpack_instructions};

use crate::{Code, Handler};

/// Four 32-bit numbers in little-endian order for each handler.
pub fn pack_handlers(code: &Code) -> Vec<u8> {
    code.handlers.iter().flat_map(|it| [it.start, it.end, it.target, it.depth]).flat_map(u32::to_le_bytes).collect()
}

pub fn unpack_handlers(bytes: &[u8]) -> Vec<Handler> {
    let entries = bytes.as_chunks::<4>().0.as_chunks::<4>().0.iter().map(|entry| entry.map(u32::from_le_bytes));
    entries.map(|[start, end, target, depth]| Handler { start, end, target, depth }).collect()
}

/// Six bits a byte, the lowest first. Each byte but the last has this bit too.
const GOES_ON: u8 = 0x40;

fn write_number(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= GOES_ON.into() {
        bytes.push(GOES_ON | (number % 64) as u8);
        number /= 64;
    }
    bytes.push(number as u8);
}

fn read_number(bytes: &mut impl Iterator<Item = u8>) -> Option<u64> {
    let mut number = 0;
    for shift in (0..36).step_by(6) {
        let byte = bytes.next()?;
        number |= u64::from(byte % 64) << shift;
        if byte & GOES_ON == 0 {
            return Some(number);
        }
    }
    None
}
