//! `_suggestions`

use srpy_runtime::prelude::*;

const MAX_CANDIDATES: usize = 750;
/// The most bytes in which two names may differ, once their common start and end are gone.
const MAX_DIFFERENCE: usize = 40;
/// What it costs to add, remove or replace a byte. A change of case costs one.
const EDIT_COST: usize = 2;

/// The Levenshtein distance.
fn distance(first: &[u8], second: &[u8]) -> Option<usize> {
    let start = first.iter().zip(second).take_while(|(left, right)| left == right).count();
    let (first, second) = (&first[start..], &second[start..]);
    let end = first.iter().rev().zip(second.iter().rev()).take_while(|(left, right)| left == right).count();
    let (first, second) = (&first[..first.len() - end], &second[..second.len() - end]);
    if first.is_empty() || second.is_empty() {
        return Some((first.len() + second.len()) * EDIT_COST);
    }
    if first.len().max(second.len()) > MAX_DIFFERENCE {
        return None;
    }
    let mut row: Vec<usize> = (0..=second.len()).map(|length| length * EDIT_COST).collect();
    for left in first {
        let mut diagonal = row[0];
        row[0] += EDIT_COST;
        for (index, right) in second.iter().enumerate() {
            let change = if left.eq_ignore_ascii_case(right) { usize::from(left != right) } else { EDIT_COST };
            let best = (diagonal + change).min(row[index].min(row[index + 1]) + EDIT_COST);
            diagonal = std::mem::replace(&mut row[index + 1], best);
        }
    }
    row.pop()
}

pub struct Suggestions;

/// Finds what a misspelt name was meant to be.
#[module(name = "_suggestions")]
impl Suggestions {
    /// Return the first of the candidates that are closest to item, or None if none is close.
    fn _generate_suggestions(
        vm: &mut Vm,
        candidates: ValueRef<'_>,
        item: Ref<'_, Str>,
    ) -> PyResult<Option<Owned<Str>>> {
        if !candidates.is_exactly::<List>() {
            return Err(error!(TypeError, "candidates must be a list"));
        }
        let candidates = vm.collect(candidates)?;
        let names = candidates.iter().map(|name| name.view().downcast::<Str>()).collect::<Option<Vec<_>>>();
        let names = names.ok_or_else(|| error!(TypeError, "all elements in 'candidates' must be strings"))?;
        let close = names.iter().filter(|_| names.len() < MAX_CANDIDATES).filter_map(|name| {
            let (wrong, right) = (item.as_bytes(), name.as_bytes());
            // No more than a third of the bytes may change.
            let limit = (wrong.len() + right.len() + 3) * EDIT_COST / 6;
            Some((distance(wrong, right).filter(|distance| (1..=limit).contains(distance))?, name))
        });
        Ok(close.min_by_key(|&(distance, _)| distance).map(|(_, name)| name.own()))
    }
}
