//! Splitting and stripping.

use super::{Units, search, unicode};
use crate::prelude::*;
use crate::types::str::{characters, decode, first_character};

/// Which ends of some text an operation works from.
#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Left,
    Right,
    Both,
}

/// Makes an object of a piece.
pub type MakePiece<'a> = &'a dyn Fn(&[u8]) -> PyResult;

/// Whether the byte at `position` is white space, or any part of a character that is.
#[inline(always)]
fn is_space_at(units: Units, bytes: &[u8], position: usize) -> bool {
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
fn trim(bytes: &[u8], side: Side, is_trimmed: impl Fn(usize) -> bool) -> &[u8] {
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

struct Pieces<'a> {
    made: smallvec::SmallVec<[Value; 16]>,
    make: MakePiece<'a>,
}

impl<'a> Pieces<'a> {
    fn new(make: MakePiece<'a>) -> Self {
        Pieces { made: Default::default(), make }
    }

    #[inline]
    fn add(&mut self, piece: &[u8]) -> PyResult<()> {
        self.made.make_room(1)?;
        self.made.push((self.make)(piece)?);
        Ok(())
    }
}

fn check_separator(separator: &[u8]) -> PyResult<()> {
    if separator.is_empty() { Err(error!(ValueError, "empty separator")) } else { Ok(()) }
}

/// Cuts at most `limit` times, starting from `side`, at `separator` or else at runs of white space.
pub fn split(
    units: Units,
    bytes: &[u8],
    separator: Option<&[u8]>,
    limit: usize,
    side: Side,
    make: MakePiece<'_>,
) -> PyResult<Owned<List>> {
    separator.map_or(Ok(()), check_separator)?;
    let (mut pieces, mut rest) = (Pieces::new(make), bytes);
    match separator {
        Some(separator) if side == Side::Left => {
            for position in search::matches(bytes, separator).take(limit) {
                pieces.add(&bytes[bytes.len() - rest.len()..position])?;
                rest = &bytes[position + separator.len()..];
            }
        }
        Some(separator) => {
            while let Some(position) = search::rfind(rest, separator).filter(|_| pieces.made.len() < limit) {
                pieces.add(&rest[position + separator.len()..])?;
                rest = &rest[..position];
            }
        }
        None => loop {
            rest = trim(rest, side, |position| is_space_at(units, rest, position));
            if rest.is_empty() || pieces.made.len() == limit {
                break;
            }
            let others = trim(rest, side, |position| !is_space_at(units, rest, position));
            pieces.add(if side == Side::Left { &rest[..rest.len() - others.len()] } else { &rest[others.len()..] })?;
            rest = others;
        },
    }
    if separator.is_some() || !rest.is_empty() {
        pieces.add(rest)?;
    }
    if side == Side::Right {
        pieces.made.reverse();
    }
    List::new(pieces.made)
}

/// What comes before the first or last `separator`, the separator, and what comes after.
pub fn partition(bytes: &[u8], separator: &[u8], side: Side, make: MakePiece<'_>) -> PyResult<Owned<Tuple>> {
    check_separator(separator)?;
    let found = if side == Side::Left { search::find(bytes, separator) } else { search::rfind(bytes, separator) };
    let [before, middle, after] = match found {
        Some(position) => [&bytes[..position], separator, &bytes[position + separator.len()..]],
        None if side == Side::Left => [bytes, &[], &[]],
        None => [&[], &[], bytes],
    };
    Tuple::new([make(before)?, make(middle)?, make(after)?])
}

/// The length of the line break that `bytes` starts with, if it does.
#[inline(always)]
fn line_break(units: Units, bytes: &[u8]) -> Option<usize> {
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

pub fn lines(units: Units, bytes: &[u8], keeps_ends: bool, make: MakePiece<'_>) -> PyResult<Owned<List>> {
    let (mut pieces, mut rest) = (Pieces::new(make), bytes);
    while !rest.is_empty() {
        let candidates = rest.iter().enumerate().filter(|(_, byte)| !(0x20..0xC2).contains(*byte));
        let found = candidates.into_iter().find_map(|(at, _)| Some((at, line_break(units, &rest[at..])?)));
        let (end, break_len) = found.unwrap_or((rest.len(), 0));
        pieces.add(&rest[..if keeps_ends { end + break_len } else { end }])?;
        rest = &rest[end + break_len..];
    }
    List::new(pieces.made)
}
