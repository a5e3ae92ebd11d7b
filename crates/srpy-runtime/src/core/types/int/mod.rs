//! `int`
//!
//! An exact `int` that fits in 62 bits is always an immediate. Only larger ones, and instances of subclasses,
//! are [`Int`] objects. `True` and `False` are singletons without a payload.

pub mod arithmetic;
mod boolean;
pub mod long;
mod methods;
mod power;
mod text;

use std::borrow::Cow;
use std::cmp::Ordering;

use num_bigint::BigInt;
use num_traits::{FromPrimitive, Signed, ToPrimitive};
use stackref::AllocError;
pub(crate) use text::{numeral_of, small_digits, without_underscores};

use crate::base::hash;
use crate::core::object::native::Place;
use crate::prelude::*;

/// An integer takes at most 4 GiB, as a string does.
const MAX_BITS: u64 = 1 << 35;

#[derive(Object)]
pub struct Int(Leaf<BigInt>);

impl Int {
    pub fn from_big(value: BigInt) -> Value {
        value.to_i64().and_then(Ref::int).map_or_else(|| Int(Leaf(value)).into_object().into_any(), Ref::own)
    }

    #[inline]
    pub fn from_i128(value: i128) -> Value {
        i64::try_from(value).map_or_else(|_| Int(Leaf(value.into())).into_object().into_any(), int)
    }

    /// The whole part of a float.
    #[inline]
    pub fn from_f64(value: f64) -> PyResult {
        if value.abs() < i64::MAX as f64 {
            return Ok(int(value as i64));
        }
        match BigInt::from_f64(value) {
            Some(whole) => Ok(Int::from_big(whole)),
            None if value.is_nan() => Err(error!(ValueError, "cannot convert float NaN to integer")),
            None => Err(error!(OverflowError, "cannot convert float infinity to integer")),
        }
    }

    /// Call this before computing a result of about `bits` bits: `BigInt` aborts when it runs out of memory.
    #[inline]
    pub fn reserve(bits: u64) -> PyResult<()> {
        #[cold]
        fn probe(bits: u64) -> PyResult<()> {
            /// Multiplying and dividing hold several temporaries of the result's size.
            const COPIES: usize = 6;
            if bits > MAX_BITS {
                return Err(AllocError.into());
            }
            let mut room = Vec::<u8>::new();
            room.try_reserve_exact(bits as usize / 8 * COPIES).map_err(|_| AllocError)?;
            std::hint::black_box(room);
            Ok(())
        }
        stackref::quota::admit((bits / 8) as usize)?;
        if bits < 1 << 23 { Ok(()) } else { probe(bits) }
    }
}

/// The value of an `int`, a `bool` or an instance of a subclass.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IntRef<'a> {
    Small(i64),
    /// It does not fit in an `i64`.
    Big(&'a BigInt),
}

impl<'a> From<&'a BigInt> for IntRef<'a> {
    #[inline]
    fn from(value: &'a BigInt) -> Self {
        value.to_i64().map_or(IntRef::Big(value), IntRef::Small)
    }
}

impl<'a> IntRef<'a> {
    #[inline]
    pub fn of(object: ValueRef<'a>) -> Option<IntRef<'a>> {
        if let Some(value) = object.as_int().or_else(|| object.as_bool().map(i64::from)) {
            return Some(IntRef::Small(value));
        }
        Some(IntRef::from(&*object.downcast::<Int>()?.payload().0))
    }

    /// The value of an `int` that is of no subclass.
    #[inline(always)]
    pub fn of_exact(object: ValueRef<'a>) -> Option<IntRef<'a>> {
        match object.as_int() {
            Some(value) => Some(IntRef::Small(value)),
            None => Some(IntRef::from(&*object.downcast_slotless::<Int>()?.payload().0)),
        }
    }

    /// The value of what [`Vm::index`] returned.
    #[inline]
    pub fn of_index(index: &'a Value) -> IntRef<'a> {
        IntRef::of(index.view()).expect("an index is an int")
    }

    #[inline]
    pub fn to_i64(self) -> Option<i64> {
        if let IntRef::Small(value) = self { Some(value) } else { None }
    }

    #[inline]
    fn to_i128(self) -> Option<i128> {
        match self {
            IntRef::Small(value) => Some(value.into()),
            IntRef::Big(value) => value.to_i128(),
        }
    }

    /// The nearest `i64`.
    #[inline]
    pub fn saturated(self) -> i64 {
        self.to_i64().unwrap_or(if self.is_negative() { i64::MIN } else { i64::MAX })
    }

    /// The lowest 64 bits, in two's complement.
    #[inline]
    pub fn low_bits(self) -> u64 {
        match self {
            IntRef::Small(value) => value as u64,
            IntRef::Big(value) => {
                let low = value.iter_u64_digits().next().unwrap_or(0);
                if value.is_negative() { low.wrapping_neg() } else { low }
            }
        }
    }

    pub fn to_big(self) -> Cow<'a, BigInt> {
        match self {
            IntRef::Small(value) => Cow::Owned(value.into()),
            IntRef::Big(value) => Cow::Borrowed(value),
        }
    }

    /// An exact `int`.
    pub fn to_value(self) -> Value {
        match self {
            IntRef::Small(value) => int(value),
            IntRef::Big(value) => Int::from_big(value.clone()),
        }
    }

    #[inline]
    pub fn to_f64(self) -> PyResult<f64> {
        match self {
            IntRef::Small(value) => Ok(value as f64),
            IntRef::Big(value) => (value.to_f64().filter(|value| value.is_finite()))
                .ok_or_else(|| error!(OverflowError, "int too large to convert to float")),
        }
    }

    #[inline]
    pub fn is_negative(self) -> bool {
        match self {
            IntRef::Small(value) => value < 0,
            IntRef::Big(value) => value.is_negative(),
        }
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        matches!(self, IntRef::Small(0))
    }

    /// The length of the magnitude in bits.
    #[inline]
    pub fn bits(self) -> u64 {
        match self {
            IntRef::Small(value) => (u64::BITS - value.unsigned_abs().leading_zeros()).into(),
            IntRef::Big(value) => value.bits(),
        }
    }

    pub fn hash(self) -> i64 {
        let IntRef::Big(value) = self else { return hash::of_int(self.saturated()) };
        // 2**64 is 8 modulo the prime.
        let step = |sum: u64, digit: u64| {
            let wide = u128::from(sum) * 8 + u128::from(digit);
            (wide as u64 & hash::MODULUS as u64) + (wide >> 61) as u64
        };
        let magnitude = value.iter_u64_digits().rev().fold(0, step) as i64;
        hash::of_int(if value.is_negative() { -magnitude } else { magnitude })
    }

    /// The exact order of an integer and a float.
    pub fn compare_with_float(self, other: f64) -> Option<Ordering> {
        match (self, other.is_finite()) {
            (IntRef::Small(value), _) if value.unsigned_abs() < 1 << 53 => (value as f64).partial_cmp(&other),
            (_, false) => 0.0.partial_cmp(&other),
            // A float that is as large as this integer has no fraction.
            _ => Some(self.cmp(&IntRef::from(&BigInt::from_f64(other)?))),
        }
    }
}

impl Ord for IntRef<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (*self, *other) {
            (IntRef::Small(left), IntRef::Small(right)) => left.cmp(&right),
            (IntRef::Big(left), IntRef::Big(right)) => left.cmp(right),
            (IntRef::Big(_), IntRef::Small(_)) => self.saturated().cmp(&0),
            (IntRef::Small(_), IntRef::Big(_)) => 0.cmp(&other.saturated()),
        }
    }
}

impl PartialOrd for IntRef<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<'a> FromValue<'a> for IntRef<'a> {
    #[inline]
    fn from_value(_: &mut Vm, obj: ValueRef<'a>, place: &Place) -> PyResult<Self> {
        IntRef::of(obj).ok_or_else(|| place.wrong_type("int", obj))
    }
}

/// A parameter that takes any object with `__index__`, of any size. It holds an exact `int`.
pub struct Index(pub Value);

impl Index {
    #[inline]
    pub fn new(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<Index> {
        if IntRef::of_exact(object).is_some() {
            return Ok(Index(object.own()));
        }
        Ok(Index(IntRef::of_index(&vm.index(object)?).to_value()))
    }

    #[inline]
    pub fn get(&self) -> IntRef<'_> {
        IntRef::of_index(&self.0)
    }
}

impl FromValue<'_> for Index {
    #[inline]
    fn from_value(vm: &mut Vm, obj: ValueRef<'_>, _: &Place) -> PyResult<Self> {
        Index::new(vm, obj)
    }
}

/// The class `bool`.
pub struct Bool;
