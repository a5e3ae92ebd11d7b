//! HZ, of RFC 1843: GB 2312 in seven bits, between `~{` and `~}`. The first byte of the state says which side it is on.

use crate::table::Table;
use crate::{Fault, State, Step};

const HIGH_BITS: u16 = 0x8080;

pub(crate) fn decode(table: &Table, state: &mut State, bytes: &[u8], out: &mut String) -> Step {
    match (state[0] != 0, bytes) {
        (_, [0x80..=0xff, ..]) => return Err(Fault::Illegal(1)),
        (_, [b'~']) | (true, [_]) => return Err(Fault::Incomplete),
        (false, [b'~', b'~', ..]) => out.push('~'),
        (false, [b'~', b'\n', ..]) => {}
        (false, [b'~', b'{', ..]) => state[0] = 1,
        (true, [b'~', b'}', ..]) => state[0] = 0,
        (true, &[first @ ..b'~', second @ ..0x80, ..]) => {
            return table.decode((u16::from_be_bytes([first, second]) | HIGH_BITS).into(), 2, 1, out);
        }
        (false, &[byte, ..]) if byte != b'~' => {
            out.push(byte.into());
            return Ok(1);
        }
        _ => return Err(Fault::Illegal(1)),
    }
    Ok(2)
}

pub(crate) fn select(state: &mut State, is_chinese: bool, out: &mut Vec<u8>) {
    if (state[0] != 0) != is_chinese {
        state[0] = is_chinese.into();
        out.extend(if is_chinese { b"~{" } else { b"~}" });
    }
}

pub(crate) fn encode(table: &Table, state: &mut State, text: &[u32], out: &mut Vec<u8>) -> Step {
    let (code, len) = table.encode(text, true)?;
    select(state, code > 0xff, out);
    match (code as u16 & !HIGH_BITS).to_be_bytes() {
        [0, b'~'] => out.extend(b"~~"),
        [0, byte] => out.push(byte),
        pair => out.extend(pair),
    }
    Ok(len)
}
