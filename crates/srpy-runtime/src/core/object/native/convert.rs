//! Conversions between Python values and the parameters and results of native functions.

use super::Signature;
use crate::core::types::int::Int;
use crate::prelude::*;

/// Which argument is being converted, for error messages.
pub enum Place {
    Receiver(&'static str),
    Parameter(&'static Signature, usize),
}

impl Place {
    #[cold]
    pub fn wrong_type(&self, expected: &str, actual: ValueRef<'_>) -> PyErr {
        let (signature, index) = match *self {
            Place::Receiver("__new__") => {
                return error!(TypeError, "__new__(X): X is not a type object ({})", actual.type_name());
            }
            Place::Receiver(function) => {
                return error!(
                    TypeError,
                    "descriptor '{function}' requires a '{expected}' object but received a '{}'",
                    actual.type_name()
                );
            }
            Place::Parameter(signature, index) => (signature, index),
        };
        let which = match signature.parameters {
            all if all[index].named => format!(" '{}'", all[index].name),
            [_] => String::new(),
            _ => format!(" {}", index + 1),
        };
        let actual = if actual.is_none() { "None".into() } else { actual.type_name() };
        error!(TypeError, "{}() argument{which} must be {expected}, not {actual}", signature.function)
    }
}

pub trait FromValue<'a>: Sized {
    fn from_value(vm: &mut Vm, obj: ValueRef<'a>, place: &Place) -> PyResult<Self>;
}

impl<'a> FromValue<'a> for ValueRef<'a> {
    #[inline(always)]
    fn from_value(_: &mut Vm, obj: ValueRef<'a>, _: &Place) -> PyResult<Self> {
        Ok(obj)
    }
}

impl<'a, T: Payload> FromValue<'a> for Ref<'a, T> {
    #[inline(always)]
    fn from_value(_: &mut Vm, obj: ValueRef<'a>, place: &Place) -> PyResult<Self> {
        obj.downcast().ok_or_else(|| place.wrong_type(T::definition().name, obj))
    }
}

impl<'a> FromValue<'a> for &'a str {
    fn from_value(vm: &mut Vm, obj: ValueRef<'a>, place: &Place) -> PyResult<Self> {
        Ref::<Str>::from_value(vm, obj, place)?.payload().to_str()
    }
}

/// Any value, by its truth.
impl FromValue<'_> for bool {
    #[inline]
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        vm.is_true(obj)
    }
}

impl FromValue<'_> for f64 {
    #[inline(always)]
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        vm.to_f64(obj)
    }
}

pub trait IntoValue {
    fn into_value(self) -> PyResult;
}

macro_rules! integers {
    ($($integer:ty => $c_name:literal),*) => {$(
        impl FromValue<'_> for $integer {
            #[inline(always)]
            fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
                match obj.as_int().map(Self::try_from) {
                    Some(Ok(value)) => Ok(value),
                    _ => vm.to_integer(obj, $c_name),
                }
            }
        }

        impl IntoValue for $integer {
            #[inline(always)]
            fn into_value(self) -> PyResult {
                Ok(i64::try_from(self).map_or_else(|_| Int::from_big(self.into()), int))
            }
        }
    )*};
}

integers!(i32 => "int", i64 => "long", isize => "ssize_t", u8 => "unsigned char", u32 => "unsigned int", u64 => "unsigned long", usize => "size_t");

macro_rules! into_value {
    ($([$($generics:tt)*] $from:ty => |$this:pat_param| $value:expr;)*) => {$(
        impl<$($generics)*> IntoValue for $from {
            #[inline(always)]
            fn into_value(self) -> PyResult {
                let $this = self;
                $value
            }
        }
    )*};
}

into_value! {
    [] () => |()| Ok(none());
    [] bool => |value| Ok(boolean(value));
    [] f64 => |value| Ok(float(value));
    [] num_bigint::BigInt => |value| Ok(Int::from_big(value));
    [] &str => |text| Str::new(text).into_value();
    [] String => |text| Str::new(&text).into_value();
    [T] Owned<T> => |value| Ok(value.into_any());
    [T] Ref<'_, T> => |value| Ok(value.any().own());
    [T: IntoValue] PyResult<T> => |result| result?.into_value();
    [T: IntoValue] Option<T> => |value| value.map_or_else(|| Ok(none()), T::into_value);
    [T: IntoValue] Vec<T> => |items| List::from_vec(items.into_iter().map(T::into_value).collect::<PyResult<_>>()?).into_value();
    [A: IntoValue] (A,) => |(a,)| Tuple::new([a.into_value()?]).into_value();
    [A: IntoValue, B: IntoValue] (A, B) => |(a, b)| Tuple::new([a.into_value()?, b.into_value()?]).into_value();
    [A: IntoValue, B: IntoValue, C: IntoValue] (A, B, C) => |(a, b, c)| {
        Tuple::new([a.into_value()?, b.into_value()?, c.into_value()?]).into_value()
    };
}
