//! Complex numbers from text.

use super::C64;

/// Reads trimmed ASCII without underscores.
pub(super) fn parse(text: &[u8]) -> Option<C64> {
    let text = str::from_utf8(text).ok()?;
    let text = text.strip_prefix('(').map_or(Some(text), |rest| Some(rest.strip_suffix(')')?.trim()))?;
    let Some(text) = text.strip_suffix(['j', 'J']) else { return text.parse().ok().map(C64::real) };
    let starts_part = |&at: &usize| !text[..at].ends_with(['e', 'E']);
    let (real, imaginary) =
        text.split_at(text.rmatch_indices(['+', '-']).map(|(at, _)| at).find(starts_part).unwrap_or(0));
    let im = match imaginary {
        "" | "+" => 1.0,
        "-" => -1.0,
        _ => imaginary.parse().ok()?,
    };
    Some(C64::new(if real.is_empty() { 0.0 } else { real.parse().ok()? }, im))
}
