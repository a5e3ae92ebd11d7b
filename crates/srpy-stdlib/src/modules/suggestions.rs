//! `_suggestions`

use srpy_runtime::base::text::suggest::nearest;
use srpy_runtime::prelude::*;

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
        Ok(nearest(item.as_bytes(), names.iter().map(|name| name.as_bytes())).map(|position| names[position].own()))
    }
}
