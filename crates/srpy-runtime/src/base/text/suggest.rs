//! The name that a misspelt one may have meant, chosen by the measure of CPython's "Did you mean".

/// The cost of adding, dropping or replacing a byte. Changing its case costs one.
const EDIT: usize = 2;
/// Longer names, and longer lists of them, get no suggestion.
const MAX_LENGTH: usize = 40;
const MAX_CANDIDATES: usize = 750;

/// Levenshtein's distance, once the common ends are gone.
fn distance(left: &[u8], right: &[u8]) -> Option<usize> {
    let start = left.iter().zip(right).take_while(|(left, right)| left == right).count();
    let (left, right) = (&left[start..], &right[start..]);
    let end = left.iter().rev().zip(right.iter().rev()).take_while(|(left, right)| left == right).count();
    let (left, right) = (&left[..left.len() - end], &right[..right.len() - end]);
    if left.is_empty() || right.is_empty() {
        return Some((left.len() + right.len()) * EDIT);
    }
    if left.len().max(right.len()) > MAX_LENGTH {
        return None;
    }
    let mut row: Vec<usize> = (0..=right.len()).map(|count| count * EDIT).collect();
    for ours in left {
        let mut diagonal = row[0];
        row[0] += EDIT;
        for (index, theirs) in right.iter().enumerate() {
            let change = if ours.eq_ignore_ascii_case(theirs) { usize::from(ours != theirs) } else { EDIT };
            let best = (diagonal + change).min(row[index].min(row[index + 1]) + EDIT);
            diagonal = std::mem::replace(&mut row[index + 1], best);
        }
    }
    row.pop()
}

/// The position of the first of the candidates that are nearest to `name`, unless none is near.
pub fn nearest<'a>(name: &[u8], candidates: impl Iterator<Item = &'a [u8]> + Clone) -> Option<usize> {
    let is_short = candidates.clone().count() < MAX_CANDIDATES;
    let others = candidates.enumerate().filter(|&(_, candidate)| is_short && candidate != name);
    let near = others.filter_map(|(position, candidate)| {
        // About a third of the bytes may differ.
        let most = (name.len() + candidate.len() + 3) * EDIT / 6;
        Some((distance(name, candidate).filter(|&cost| cost <= most)?, position))
    });
    near.min().map(|(_, position)| position)
}

/// The end of a message: `. Did you mean 'x'?`, or nothing if no candidate is near `name`.
pub fn did_you_mean<'a>(name: &[u8], mut candidates: impl Iterator<Item = &'a [u8]> + Clone) -> String {
    let best = nearest(name, candidates.clone()).and_then(|position| candidates.nth(position));
    best.map(|best| format!(". Did you mean '{}'?", String::from_utf8_lossy(best))).unwrap_or_default()
}
