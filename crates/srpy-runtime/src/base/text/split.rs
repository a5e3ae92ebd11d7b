//! Stripping, and finding where text splits.

use super::utf8::{characters, decode, first_character};
use super::{Units, search, unicode};

/// Which ends of some text an operation works from.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Left,
    Right,
    Both,
}

/// Whether the byte at `position` is white space, or any part of a character that is.
#[inline(always)]
pub fn is_space_at(units: Units, bytes: &[u8], position: usize) -> bool {
    match bytes[position] {
        b' ' | b'\t'..=b'\r' => true,
        0x1C..=0x1F => units != Units::Bytes,
        0x80.. if units == Units::Text => is_wide_space_at(bytes, position),
        _ => false,
    }
}

fn is_wide_space_at(bytes: &[u8], position: usize) -> bool {
    let start = bytes[..=position].iter().rposition(|&byte| Units::Text.starts_unit(byte)).unwrap_or(0);
    matches!(bytes[start], 0xC2 | 0xE1..=0xE3) && unicode::is_space(decode(first_character(&bytes[start..])))
}

#[inline(always)]
pub fn trim(bytes: &[u8], side: Side, is_trimmed: impl Fn(usize) -> bool) -> &[u8] {
    let (mut start, mut end) = (0, bytes.len());
    while side != Side::Right && start < end && is_trimmed(start) {
        start += 1;
    }
    while side != Side::Left && start < end && is_trimmed(end - 1) {
        end -= 1;
    }
    &bytes[start..end]
}

/// `bytes` without the units that are in `set`, or else without white space.
pub fn strip<'a>(units: Units, bytes: &'a [u8], set: Option<&[u8]>, side: Side) -> &'a [u8] {
    match set {
        None => trim(bytes, side, |position| is_space_at(units, bytes, position)),
        Some(set) if units != Units::Text || set.is_ascii() => {
            trim(bytes, side, |position| set.iter().any(|&byte| byte == bytes[position]))
        }
        Some(set) => {
            let is_in_set = |character: &&[u8]| search::find(set, character).is_some();
            let leading = characters(bytes).take_while(|character| side != Side::Right && is_in_set(character));
            let rest = &bytes[leading.map(<[u8]>::len).sum()..];
            let trailing = characters(rest).rev().take_while(|character| side != Side::Left && is_in_set(character));
            &rest[..rest.len() - trailing.map(<[u8]>::len).sum::<usize>()]
        }
    }
}

/// The length of the line break that `bytes` starts with, if it does.
#[inline(always)]
pub fn line_break(units: Units, bytes: &[u8]) -> Option<usize> {
    match bytes {
        [b'\r', b'\n', ..] => Some(2),
        [b'\n' | b'\r', ..] => Some(1),
        _ if units == Units::Bytes => None,
        [0x0B | 0x0C | 0x1C..=0x1E, ..] => Some(1),
        [0xC2, 0x85, ..] => Some(2),
        [0xE2, 0x80, 0xA8 | 0xA9, ..] => Some(3),
        _ => None,
    }
}
