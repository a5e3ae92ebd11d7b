//! The arguments and results that the methods of `str`, `bytes` and `bytearray` have in common.

use std::ops::Range;

use crate::base::text::split::{Side, is_space_at, line_break, trim};
use crate::base::text::{Units, search};
use crate::core::types::slice::{Bounds, clamped_position};
use crate::prelude::*;

/// The length of something of `len` bytes, `times` over. `what` ends the error for more than an index can hold.
pub fn repeated_len(len: usize, times: usize, what: &str) -> PyResult<usize> {
    let total = len.checked_mul(times).filter(|&total| isize::try_from(total).is_ok());
    total.ok_or_else(|| error!(OverflowError, "repeated {what} too long"))
}

/// The argument of `join`, as items that cannot change.
pub fn with_joined_items<R>(
    vm: &mut Vm,
    iterable: ValueRef<'_>,
    join: impl FnOnce(&mut Vm, &[ValueRef<'_>]) -> PyResult<R>,
) -> PyResult<R> {
    if let Some(tuple) = iterable.downcast_slotless::<Tuple>() {
        return join(vm, tuple.as_slice());
    }
    if !vm.is_iterable(iterable) {
        return Err(error!(TypeError, "can only join an iterable"));
    }
    let items = vm.collect(iterable)?;
    join(vm, Owned::view_all(&items))
}

/// The `start` and `end` arguments of a search.
#[derive(Clone, Copy)]
pub struct Window {
    start: isize,
    end: isize,
}

impl Window {
    #[inline]
    pub fn new(vm: &mut Vm, start: Option<ValueRef<'_>>, end: Option<ValueRef<'_>>) -> PyResult<Window> {
        let mut convert = |bound: Option<ValueRef<'_>>| bound.map_or(Ok(None), |bound| Bounds::bound(vm, bound));
        Ok(Window { start: convert(start)?.unwrap_or(0), end: convert(end)?.unwrap_or(isize::MAX) })
    }

    /// The positions to look at, unless they start after they end, where not even an empty needle is found.
    #[inline]
    pub fn within(self, len: usize) -> Option<Range<usize>> {
        let start = usize::try_from(self.start).unwrap_or_else(|_| clamped_position(self.start, len));
        Some(start..clamped_position(self.end, len)).filter(|range| range.start <= range.end)
    }
}

/// Makes an object of a piece.
pub type MakePiece<'a> = &'a dyn Fn(&[u8]) -> PyResult;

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
