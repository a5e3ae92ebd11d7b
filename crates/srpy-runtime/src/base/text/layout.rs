//! Padding and tabs. Each function gives `None` where it would change nothing.

use stackref::AllocError;

use super::split::Side;
use super::{BytesExt, Units};
use crate::base::alloc::Room;

/// `bytes` with `fill` on `side`, up to `width` units.
pub fn pad(units: Units, bytes: &[u8], width: isize, fill: &[u8], side: Side) -> Result<Option<Vec<u8>>, AllocError> {
    let width = width.max(0) as usize;
    let Some(margin @ 1..) = width.checked_sub(units.count(bytes)) else { return Ok(None) };
    let left = match side {
        Side::Left => margin,
        Side::Right => 0,
        Side::Both => margin / 2 + (margin & width & 1),
    };
    let mut out = Vec::new();
    out.make_exact_room(margin.saturating_mul(fill.len()).saturating_add(bytes.len()))?;
    out.try_repeat(fill, left)?;
    out.try_extend(bytes)?;
    out.try_repeat(fill, margin - left)?;
    Ok(Some(out))
}

/// `bytes` with zeros after any sign, up to `width` units.
pub fn pad_with_zeros(units: Units, bytes: &[u8], width: isize) -> Result<Option<Vec<u8>>, AllocError> {
    let mut padded = pad(units, bytes, width, b"0", Side::Left)?;
    if let (Some(padded), [b'+' | b'-', ..]) = (&mut padded, bytes) {
        let sign = padded.len() - bytes.len();
        padded.swap(0, sign);
    }
    Ok(padded)
}

pub fn expand_tabs(units: Units, bytes: &[u8], tab_size: i32) -> Result<Option<Vec<u8>>, AllocError> {
    if memchr::memchr(b'\t', bytes).is_none() {
        return Ok(None);
    }
    let (mut out, mut column, tab_size) = (Vec::new(), 0_usize, tab_size.max(0) as usize);
    for run in bytes.split_inclusive(|&byte| byte == b'\t') {
        let text = run.strip_suffix(b"\t").unwrap_or(run);
        out.try_extend(text)?;
        column = match memchr::memrchr2(b'\n', b'\r', text) {
            Some(line_end) => units.count(&text[line_end + 1..]),
            None => column + units.count(text),
        };
        if text.len() < run.len() && tab_size > 0 {
            out.try_repeat(b" ", tab_size - column % tab_size)?;
            column = 0;
        }
    }
    Ok(Some(out))
}
