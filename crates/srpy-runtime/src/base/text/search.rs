//! Finding, counting and replacing.

use memchr::memmem;
use stackref::AllocError;

use super::{BytesExt, Units};
use crate::base::alloc::Room;

/// Below this length, setting a vectorised search up costs more than it saves.
const SHORT: usize = 64;

#[inline]
pub fn find(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    match needle {
        [] => Some(0),
        [byte] => memchr::memchr(*byte, haystack),
        [first, ..] if haystack.len() < SHORT => {
            haystack.windows(needle.len()).position(|window| window[0] == *first && window == needle)
        }
        _ => memmem::find(haystack, needle),
    }
}

#[inline]
pub fn rfind(haystack: &[u8], needle: &[u8]) -> Option<usize> {
    match needle {
        [] => Some(haystack.len()),
        [byte] => memchr::memrchr(*byte, haystack),
        _ => memmem::rfind(haystack, needle),
    }
}

/// Where a needle that is not empty occurs, from the left and without overlaps.
pub fn matches<'a>(haystack: &'a [u8], needle: &'a [u8]) -> impl Iterator<Item = usize> {
    let finder = (needle.len() > 1 && haystack.len() >= SHORT).then(|| Box::new(memmem::Finder::new(needle)));
    let mut next = 0;
    std::iter::from_fn(move || {
        let rest = &haystack[next..];
        let found = next + finder.as_ref().map_or_else(|| find(rest, needle), |finder| finder.find(rest))?;
        next = found + needle.len();
        Some(found)
    })
}

pub fn count(units: Units, haystack: &[u8], needle: &[u8]) -> usize {
    match needle {
        [] => units.count(haystack) + 1,
        [byte] => memchr::memchr_iter(*byte, haystack).count(),
        _ => matches(haystack, needle).count(),
    }
}

/// `haystack` with at most `limit` of `old` replaced, or `None` if that changes nothing.
pub fn replace(
    units: Units,
    haystack: &[u8],
    old: &[u8],
    new: &[u8],
    limit: usize,
) -> Result<Option<Vec<u8>>, AllocError> {
    if old == new || limit == 0 || find(haystack, old).is_none() {
        return Ok(None);
    }
    let mut out = Vec::new();
    if let ([old], [new], true) = (old, new, limit >= haystack.len()) {
        out.make_exact_room(haystack.len())?;
        out.extend(haystack.iter().map(|byte| if byte == old { new } else { byte }));
        return Ok(Some(out));
    }
    // Counting first refuses a result that is too large before any of it is written.
    let growth = match new.len().checked_sub(old.len()) {
        Some(more @ 1..) => count(units, haystack, old).min(limit).saturating_mul(more),
        _ => 0,
    };
    out.make_exact_room(haystack.len().saturating_add(growth))?;
    let mut copied = 0;
    let mut replace_at = |position: usize| {
        out.extend_from_slice(&haystack[copied..position]);
        out.extend_from_slice(new);
        copied = position + old.len();
    };
    if old.is_empty() {
        let is_boundary = |&position: &usize| haystack.get(position).is_none_or(|&byte| units.starts_unit(byte));
        (0..=haystack.len()).filter(is_boundary).take(limit).for_each(&mut replace_at);
    } else {
        matches(haystack, old).take(limit).for_each(&mut replace_at);
    }
    out.try_extend(&haystack[copied..])?;
    Ok(Some(out))
}

/// A `count` or `maxsplit` argument, where a negative number means no limit.
#[inline]
pub fn limit(count: isize) -> usize {
    usize::try_from(count).unwrap_or(usize::MAX)
}

/// What `find` returns.
pub fn or_minus_one(position: Option<usize>) -> isize {
    position.map_or(-1, |position| position as isize)
}
