//! The class `str`.

use crate::prelude::*;

#[class(name = "str", subclassable)]
impl Str {
    fn __repr__(&self) -> String {
        format!("'{self}'")
    }

    fn __hash__(&self) -> i64 {
        self.hash()
    }
}
