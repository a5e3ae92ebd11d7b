//! `complex`

mod arithmetic;
mod methods;
mod text;

pub use arithmetic::C64;
pub(crate) use methods::operate;

use crate::core::object::native::Place;
use crate::prelude::*;

#[derive(Object)]
pub struct Complex(Leaf<C64>);

impl Complex {
    #[expect(clippy::new_ret_no_self, reason = "it makes the Python value")]
    pub fn new(re: f64, im: f64) -> Value {
        Complex(Leaf(C64 { re, im })).into_object().into_any()
    }

    /// The value of a `complex` or of an instance of a subclass.
    #[inline]
    pub fn value_of(object: ValueRef<'_>) -> Option<C64> {
        Some(*object.downcast::<Complex>()?.0)
    }

    /// What `object.__complex__()` gives, if there is such a method.
    fn by_method(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Option<C64>> {
        let Some(result) = vm.call_special(name!("__complex__"), &[object])? else { return Ok(None) };
        let value = Complex::value_of(result.view());
        if !result.view().is_exactly::<Complex>() {
            vm.inexact_result("__complex__", "complex", result.view(), value.is_some())?;
        }
        Ok(value)
    }
}

/// Any number.
impl FromValue<'_> for C64 {
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        if let Some(value) = Complex::value_of(obj) {
            return Ok(value);
        }
        Complex::by_method(vm, obj)?.map_or_else(|| vm.to_f64(obj).map(C64::real), Ok)
    }
}

impl IntoValue for C64 {
    fn into_value(self) -> PyResult {
        Ok(Complex::new(self.re, self.im))
    }
}
