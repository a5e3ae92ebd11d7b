//! `range`

use crate::prelude::*;

/// The fields are exact `int`s, and the step is not zero.
#[derive(Object)]
pub struct Range {
    pub start: Value,
    pub stop: Value,
    pub step: Value,
}

#[class(name = "range", sequence)]
impl Range {
    #[new]
    fn new(_class: Obj<'_>, first: i64, stop: Option<i64>) -> Owned<Range> {
        let (start, stop) = stop.map_or((0, first), |stop| (first, stop));
        Range { start: int(start), stop: int(stop), step: int(1) }.into_object()
    }
}
