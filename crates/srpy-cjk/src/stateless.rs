//! The encodings in which a sequence of bytes always means the same.

use crate::table::Table;
use crate::{Fault, Step};

const ILLEGAL: Fault = Fault::Illegal(1);

#[inline]
pub(crate) fn decode(table: &Table, bytes: &[u8], out: &mut String) -> Step {
    let bytes = bytes.get(..usize::from(table.lengths[usize::from(bytes[0])])).ok_or(Fault::Incomplete)?;
    table.decode(bytes.iter().fold(0, |code, &byte| code << 8 | u32::from(byte)), bytes.len(), 1, out)
}

#[inline]
pub(crate) fn encode(table: &Table, text: &[u32], is_final: bool, out: &mut Vec<u8>) -> Step {
    let (code, len) = table.encode(text, is_final)?;
    match code.to_be_bytes() {
        [_, 0, 0, only] => out.push(only),
        [_, 0, first, second] => out.extend([first, second]),
        [_, three @ ..] => out.extend(three),
    }
    Ok(len)
}

/// Each byte of a four-byte code is a digit: its lowest value, and how many values it has.
const GB18030_DIGITS: [(u8, u32); 4] = [(0x81, 126), (0x30, 10), (0x81, 126), (0x30, 10)];
/// The index of the code for U+10000. The other supplementary characters follow in order.
const GB18030_SUPPLEMENTARY: u32 = 189_000;

pub(crate) fn decode_gb18030(table: &Table, bytes: &[u8], out: &mut String) -> Step {
    let [0x80..=0xff, b'0'..=b'9', ..] = bytes else { return decode(table, bytes, out) };
    let next = |index: u32, (&byte, (lowest, count)): (&u8, (u8, u32))| {
        Some(u32::from(byte.checked_sub(lowest)?)).filter(|&digit| digit < count).map(|digit| index * count + digit)
    };
    let index = bytes.get(..4).ok_or(Fault::Incomplete)?.iter().zip(GB18030_DIGITS).try_fold(0, next).ok_or(ILLEGAL)?;
    let code = index.checked_sub(GB18030_SUPPLEMENTARY).map(|offset| 0x1_0000 + offset).or_else(|| {
        let range = table.ranges[..table.ranges.partition_point(|range| range.index <= index)].last()?;
        (index - range.index < range.len).then(|| range.first + index - range.index)
    });
    out.push(code.and_then(char::from_u32).ok_or(ILLEGAL)?);
    Ok(4)
}

pub(crate) fn encode_gb18030(table: &Table, text: &[u32], out: &mut Vec<u8>) -> Step {
    encode(table, text, true, out).or_else(|fault| {
        let code = text[0];
        let index = code.checked_sub(0x1_0000).map(|offset| GB18030_SUPPLEMENTARY + offset).or_else(|| {
            let range = table.ranges[..table.ranges.partition_point(|range| range.first <= code)].last()?;
            (code - range.first < range.len).then(|| range.index + code - range.first)
        });
        let (mut index, mut bytes) = (index.ok_or(fault)?, [0; 4]);
        for (byte, (lowest, count)) in bytes.iter_mut().zip(GB18030_DIGITS).rev() {
            (*byte, index) = (lowest + (index % count) as u8, index / count);
        }
        out.extend(bytes);
        Ok(1)
    })
}

/// KS X 1001 spells a syllable as a filler and three letters, all from one row. A filler also stands for no letter.
const LETTER_ROW: u8 = 0xa4;
const FILLER: u8 = 0xd4;
/// The letters for each part of a syllable, in Unicode's order.
const SYLLABLE_PARTS: [&str; 3] = [
    "ㄱㄲㄴㄷㄸㄹㅁㅂㅃㅅㅆㅇㅈㅉㅊㅋㅌㅍㅎ",
    "ㅏㅐㅑㅒㅓㅔㅕㅖㅗㅘㅙㅚㅛㅜㅝㅞㅟㅠㅡㅢㅣ",
    "\u{3164}ㄱㄲㄳㄴㄵㄶㄷㄹㄺㄻㄼㄽㄾㄿㅀㅁㅂㅄㅅㅆㅇㅈㅊㅋㅌㅍㅎ",
];
const SYLLABLES: std::ops::RangeInclusive<u32> = 0xac00..=0xd7a3;

fn cells(letters: &str) -> Vec<u8> {
    letters.chars().map(|letter| (0xa1 + u32::from(letter) - u32::from('ㄱ')) as u8).collect()
}

pub(crate) fn decode_euc_kr(table: &Table, bytes: &[u8], out: &mut String) -> Step {
    let [LETTER_ROW, FILLER, letters @ ..] = bytes else { return decode(table, bytes, out) };
    let next = |index: u32, (letter, part): (&[u8], Vec<u8>)| {
        Some(index * part.len() as u32 + part.iter().position(|&cell| letter == [LETTER_ROW, cell])? as u32)
    };
    let index = letters.get(..6).ok_or(Fault::Incomplete)?.chunks(2).zip(SYLLABLE_PARTS.map(cells)).try_fold(0, next);
    out.extend(char::from_u32(SYLLABLES.start() + index.ok_or(ILLEGAL)?));
    Ok(8)
}

pub(crate) fn encode_euc_kr(table: &Table, text: &[u32], out: &mut Vec<u8>) -> Step {
    encode(table, text, true, out).or_else(|fault| {
        let mut index = SYLLABLES.contains(&text[0]).then(|| (text[0] - SYLLABLES.start()) as usize).ok_or(fault)?;
        let mut spelling = [[LETTER_ROW, FILLER]; 4];
        for (letter, part) in spelling[1..].iter_mut().zip(SYLLABLE_PARTS.map(cells)).rev() {
            (letter[1], index) = (part[index % part.len()], index / part.len());
        }
        out.extend(spelling.as_flattened());
        Ok(1)
    })
}
