//! `float`
//!
//! An exact `float` is an immediate whenever it can be. The others, and instances of subclasses, are [`Float`]s.

use crate::prelude::*;

#[derive(Object)]
pub struct Float(f64);

impl Float {
    #[inline(never)]
    pub(crate) fn boxed(value: f64) -> Value {
        Float(value).into_object().into_any()
    }

    /// The value of a `float` or of an instance of a subclass.
    #[inline]
    pub fn value_of(object: Obj<'_>) -> Option<f64> {
        object.as_float().or_else(|| Some(object.downcast::<Float>()?.0))
    }
}

#[class(name = "float", subclassable)]
impl Float {
    fn __repr__(this: f64) -> String {
        format!("{this:?}")
    }
}
