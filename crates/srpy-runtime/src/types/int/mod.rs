//! `int`
//!
//! An exact `int` that fits in 62 bits is always an immediate. Only larger ones, and instances of subclasses,
//! are [`Int`] objects. `True` and `False` are singletons without a payload.

mod methods;

use std::borrow::Cow;

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use crate::native::Place;
use crate::prelude::*;
use crate::protocol::hash;

#[derive(Object)]
pub struct Int(Leaf<BigInt>);

impl Int {
    pub fn from_big(value: BigInt) -> Value {
        value.to_i64().and_then(Ref::int).map_or_else(|| Int(Leaf(value)).into_object().into_any(), Ref::own)
    }
}

/// The value of an `int`, a `bool` or an instance of a subclass.
#[derive(Clone, Copy)]
pub enum IntRef<'a> {
    Small(i64),
    /// It does not fit in an `i64`.
    Big(&'a BigInt),
}

impl<'a> IntRef<'a> {
    #[inline]
    pub fn of(object: Obj<'a>) -> Option<IntRef<'a>> {
        if let Some(value) = object.as_int().or_else(|| object.as_bool().map(i64::from)) {
            return Some(IntRef::Small(value));
        }
        let value = &*object.downcast::<Int>()?.payload().0;
        Some(value.to_i64().map_or(IntRef::Big(value), IntRef::Small))
    }

    #[inline]
    pub fn to_i64(self) -> Option<i64> {
        if let IntRef::Small(value) = self { Some(value) } else { None }
    }

    pub fn to_big(self) -> Cow<'a, BigInt> {
        match self {
            IntRef::Small(value) => Cow::Owned(value.into()),
            IntRef::Big(value) => Cow::Borrowed(value),
        }
    }

    pub fn to_f64(self) -> PyResult<f64> {
        self.to_big()
            .to_f64()
            .filter(|value| value.is_finite())
            .ok_or_else(|| error!(OverflowError, "int too large to convert to float"))
    }

    pub fn is_negative(self) -> bool {
        self.to_i64().map_or_else(|| self.to_big().is_negative(), i64::is_negative)
    }

    pub fn hash(self) -> i64 {
        hash::of_int(self.to_i64().or_else(|| (&*self.to_big() % hash::MODULUS).to_i64()).unwrap_or(0))
    }
}

impl<'a> FromObj<'a> for IntRef<'a> {
    #[inline]
    fn from_obj(_: &mut Vm, obj: Obj<'a>, place: &Place) -> PyResult<Self> {
        IntRef::of(obj).ok_or_else(|| place.wrong_type("int", obj))
    }
}

/// The class `bool`.
pub struct Bool;
