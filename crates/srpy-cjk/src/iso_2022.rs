//! ISO 2022 in seven bits, where escape sequences switch between character sets.
//!
//! | byte of the state | holds |
//! | --- | --- |
//! | 0 to 2 | the sets G0 to G2, each as the last byte of its escape sequence, plus 128 if its codes have two bytes |
//! | 4 | flags |

use crate::table::Table;
use crate::{Fault, State, Step};

const ESCAPE: u8 = 0x1b;
const SHIFT_OUT: u8 = 0x0e;
const SHIFT_IN: u8 = 0x0f;
const LONGEST_ESCAPE: usize = 16;

const WIDE: u8 = 0x80;
const ASCII: u8 = b'B';
const JIS_X_0208: u8 = b'B' | WIDE;
/// In a code, it marks a character that a single shift takes from G2.
const SINGLE_SHIFT: u32 = 0x100;

const FLAGS: usize = 4;
/// G1 is in use, and not G0.
const SHIFTED: u8 = 1;
/// Inside an escape sequence that is not ours, and so is text.
const PASSING: u8 = 2;

pub(crate) const ENCODER_START: State = [ASCII, ASCII, 0, 0, 0, 0, 0, 0];
pub(crate) const DECODER_START: State = [ASCII, ASCII, ASCII, 0, 0, 0, 0, 0];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Variant {
    /// It uses G1, and shifts.
    Korean,
    Japanese,
    /// ISO-2022-JP-2, which also has G2.
    Multilingual,
}

fn ends_escape(byte: u8) -> bool {
    matches!(byte, b'@'..=b'Z')
}

pub(crate) fn reset_decoder(state: &mut State) {
    state[0] = ASCII;
    state[FLAGS] &= !SHIFTED;
}

fn shift(state: &mut State, is_shifted: bool, out: &mut Vec<u8>) {
    if (state[FLAGS] & SHIFTED != 0) != is_shifted {
        state[FLAGS] ^= SHIFTED;
        out.push(if is_shifted { SHIFT_OUT } else { SHIFT_IN });
    }
}

fn designate(state: &mut State, register: usize, charset: u8, out: &mut Vec<u8>) {
    if std::mem::replace(&mut state[register], charset) != charset {
        out.push(ESCAPE);
        out.extend((charset & WIDE != 0).then_some(b'$'));
        out.extend((charset != JIS_X_0208).then_some(b"()"[register]));
        out.push(charset & !WIDE);
    }
}

pub(crate) fn select_ascii(state: &mut State, out: &mut Vec<u8>) {
    shift(state, false, out);
    designate(state, 0, ASCII, out);
}

impl Variant {
    pub fn encode(self, table: &Table, state: &mut State, text: &[u32], is_final: bool, out: &mut Vec<u8>) -> Step {
        if text[0] < 0x80 {
            select_ascii(state, out);
            out.push(text[0] as u8);
            return Ok(1);
        }
        let (code, len) = table.encode(text, is_final)?;
        let [_, charset, first, last] = code.to_be_bytes();
        designate(state, usize::from(self == Variant::Korean), charset, out);
        shift(state, self == Variant::Korean, out);
        out.extend((charset & WIDE != 0).then_some(first));
        out.push(last);
        Ok(len)
    }

    pub fn decode(self, table: &Table, state: &mut State, bytes: &[u8], out: &mut String) -> Step {
        let (byte, charset) = (bytes[0], state[usize::from(state[FLAGS] & SHIFTED)]);
        match bytes {
            _ if state[FLAGS] & PASSING != 0 => state[FLAGS] &= if ends_escape(byte) { !PASSING } else { !0 },
            [ESCAPE] => return Err(Fault::Incomplete),
            [ESCAPE, b'(' | b')' | b'$' | b'.' | b'&', ..] => return self.read_designation(table, state, bytes),
            [ESCAPE, b'N', rest @ ..] if self == Variant::Multilingual => {
                let &byte = rest.first().ok_or(Fault::Incomplete)?;
                if state[2] != ASCII || !byte.is_ascii() {
                    return table.decode(u32::from(state[2]) << 16 | SINGLE_SHIFT | u32::from(byte), 3, 3, out);
                }
                out.push(byte.into());
                return Ok(3);
            }
            [ESCAPE, ..] => state[FLAGS] |= PASSING,
            [SHIFT_IN | SHIFT_OUT, ..] if self == Variant::Korean => {
                state[FLAGS] = state[FLAGS] & !SHIFTED | u8::from(byte == SHIFT_OUT);
                return Ok(1);
            }
            [b'\n', ..] => state[FLAGS] &= !SHIFTED,
            [..0x20, ..] => {}
            [..0x80, ..] if charset == ASCII => {}
            [..0x80, ..] if table.charsets.contains(&charset) => {
                let bytes = bytes.get(..1 + usize::from(charset & WIDE != 0)).ok_or(Fault::Incomplete)?;
                let code = bytes.iter().fold(0, |code, &byte| code << 8 | u32::from(byte));
                return table.decode(u32::from(charset) << 16 | code, bytes.len(), bytes.len(), out);
            }
            _ => return Err(Fault::Illegal(1)),
        }
        out.push(byte.into());
        Ok(1)
    }

    fn read_designation(self, table: &Table, state: &mut State, bytes: &[u8]) -> Step {
        // The 1990 revision of JIS X 0208 is announced by a sequence that is joined to the next.
        let mut last = 1;
        while last < LONGEST_ESCAPE && !ends_escape(*bytes.get(last).ok_or(Fault::Incomplete)?) {
            last += if self != Variant::Korean && bytes[last..].starts_with(b"&@") { 3 } else { 1 };
        }
        let sequence = bytes.get(1..=last).filter(|_| last < LONGEST_ESCAPE).ok_or(Fault::Illegal(1))?;
        let (register, charset) = match *sequence {
            [b'(', set] => (0, set),
            [b')', set] => (1, set),
            [b'.', set] if self == Variant::Multilingual => (2, set),
            [b'$', set] | [b'$', b'(', set] => (0, set | WIDE),
            [b'$', b')', set] => (1, set | WIDE),
            [_, _, ESCAPE, b'$', b'B'] if self != Variant::Korean => (0, JIS_X_0208),
            _ => return Err(Fault::Illegal(last + 1)),
        };
        if charset != ASCII && !table.charsets.contains(&charset) {
            return Err(Fault::Illegal(last + 1));
        }
        state[register] = charset;
        Ok(last + 1)
    }
}
