//! The classes `int` and `bool`.

use super::{Bool, Int, IntRef};
use crate::prelude::*;

#[class(name = "int", subclassable)]
impl Int {
    fn __repr__(this: IntRef<'_>) -> String {
        this.to_big().to_string()
    }
}

#[class(name = "bool", base = Int, shares_payload)]
impl Bool {
    fn __repr__(this: bool) -> &'static str {
        if this { "True" } else { "False" }
    }
}
