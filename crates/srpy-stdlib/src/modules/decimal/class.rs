//! The class of decimals: making, converting and describing them. Their arithmetic is in `operations`.

use num_bigint::BigInt;
use num_integer::Integer;
use srpy_decimal::{Conditions, Decimal, Kind, Notation, Rounding};
use srpy_runtime::core::types::complex::Complex;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::{Int, IntRef};
use srpy_runtime::prelude::*;

use super::convert::{Source, check_finite, of_float_or_integer, to_integer, try_operand, unsupported};
use super::{State, compare, current, format};

#[derive(Object)]
pub(super) struct DecimalObject(pub Leaf<Decimal>);

#[inline(always)]
pub(super) fn wrap(number: Decimal) -> Value {
    DecimalObject(Leaf(number)).into_object().into_any()
}

pub(super) fn to_text(number: &Decimal, notation: Notation, has_capitals: bool) -> PyResult<Owned<Str>> {
    number.with_text(notation, has_capitals, Str::from_ascii)
}

/// For the constructors that are class methods: a subclass is called with the number.
fn as_instance_of(vm: &mut Vm, class: Ref<'_, Type>, number: Value) -> PyResult {
    if class.is(DecimalObject::class()) { Ok(number) } else { vm.call(class.any(), &[number.view()]) }
}

/// An exact decimal number, from a string, an integer, a float or a tuple. The context only says what is an error.
#[class(
    name = "Decimal",
    module = "decimal",
    subclassable,
    with(DecimalObject::OPERATORS, DecimalObject::COMPARISONS, DecimalObject::OPERATIONS, DecimalObject::TABLED)
)]
impl DecimalObject {
    #[new]
    #[parameters = "/, value='0', context=None"]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        #[named] value: Option<ValueRef<'_>>,
        #[named]
        #[or_none]
        context: Option<ValueRef<'_>>,
    ) -> PyResult {
        let given = context.map(|_| current::or_given(vm, context)).transpose()?;
        let (number, conditions) = match value {
            Some(value) if value.is_exactly::<DecimalObject>() && class.is(DecimalObject::class()) => {
                return Ok(value.own());
            }
            Some(value) => Source::of(vm, value, true)?.exactly(),
            None => (Decimal::from(0), Conditions::NONE),
        };
        if conditions != Conditions::NONE {
            given.map_or_else(|| current::get(vm), Ok)?.signal(vm, conditions)?;
        }
        DecimalObject(Leaf(number)).into_instance_of(vm, class).into_value()
    }

    /// Return a float or an integer as a decimal, exactly.
    ///
    /// >>> Decimal.from_float(0.375)
    /// Decimal('0.375')
    #[classmethod]
    fn from_float(class: Ref<'_, Type>, vm: &mut Vm, f: ValueRef<'_>) -> PyResult {
        as_instance_of(vm, class, wrap(of_float_or_integer(f)?))
    }

    /// Return a float, an integer or a decimal as a decimal, exactly.
    ///
    /// >>> Decimal.from_number(12)
    /// Decimal('12')
    #[classmethod]
    fn from_number(class: Ref<'_, Type>, vm: &mut Vm, number: ValueRef<'_>) -> PyResult {
        if number.is_exactly::<DecimalObject>() {
            return as_instance_of(vm, class, number.own());
        }
        let exact =
            try_operand(number).map(|exact| exact.into_owned()).or_else(|| Float::value_of(number).map(Decimal::from));
        as_instance_of(vm, class, wrap(exact.ok_or_else(|| unsupported(number))?))
    }

    fn __str__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let has_exponent = self.0.exponent > 0 || self.0.exponent < -6;
        to_text(&self.0, Notation::Scientific, has_exponent && current::get(vm)?.has_capitals())
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<String> {
        Ok(format!("Decimal('{}')", *self.__str__(vm)?))
    }

    fn __format__(
        &self,
        vm: &mut Vm,
        format_spec: ValueRef<'_>,
        conventions: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<Str>> {
        let specification = format_spec.downcast::<Str>().ok_or_else(|| error!(TypeError, "format arg must be str"))?;
        if specification.is_empty() {
            self.__str__(vm)
        } else {
            format::format(vm, &self.0, specification.to_str()?, conventions)
        }
    }

    fn __hash__(this: Ref<'_, DecimalObject>) -> PyResult<i64> {
        compare::hash_of(this)
    }

    fn __bool__(&self) -> bool {
        !self.0.is_zero()
    }

    #[name = "__int__"]
    #[name = "__trunc__"]
    fn truncate(&self) -> PyResult {
        to_integer(&self.0, Rounding::Down)
    }

    fn __floor__(&self) -> PyResult {
        to_integer(&self.0, Rounding::Floor)
    }

    fn __ceil__(&self) -> PyResult {
        to_integer(&self.0, Rounding::Ceiling)
    }

    fn __round__(&self, vm: &mut Vm, ndigits: Option<ValueRef<'_>>) -> PyResult {
        let Some(places) = ndigits else { return to_integer(&self.0, Rounding::HalfEven) };
        IntRef::of(places).ok_or_else(|| error!(TypeError, "optional arg must be an integer"))?;
        let pattern = Decimal::zero(false, vm.to_integer::<i64>(places, "ssize_t")?.saturating_neg());
        current::get(vm)?.compute(vm, 0, |arithmetic| arithmetic.quantize(&self.0, &pattern)).map(wrap)
    }

    fn __float__(&self) -> PyResult<f64> {
        if self.0.is_signaling() {
            Err(error!(ValueError, "cannot convert signaling NaN to float"))
        } else {
            Ok(self.0.to_f64())
        }
    }

    fn __complex__(&self) -> PyResult {
        self.__float__().map(|real| Complex::new(real, 0.0))
    }

    fn __reduce__(this: Ref<'_, DecimalObject>, vm: &mut Vm) -> PyResult {
        (this.class(), (this.__str__(vm)?,)).into_value()
    }

    /// Return the number itself.
    #[name = "__copy__"]
    #[name = "canonical"]
    #[name = "conjugate"]
    fn itself(this: Ref<'_, DecimalObject>) -> Owned<DecimalObject> {
        this.own()
    }

    fn __deepcopy__(this: Ref<'_, DecimalObject>, _memo: ValueRef<'_>) -> Owned<DecimalObject> {
        this.own()
    }

    fn __sizeof__(this: Ref<'_, DecimalObject>, vm: &mut Vm) -> PyResult<usize> {
        let size = vm.get_attr(this.class().any(), name!("__basicsize__"))?;
        Ok(vm.to_integer::<usize>(size.view(), "size_t")?.max(size_of::<Decimal>()) + this.0.coefficient.heap_size())
    }

    #[getter]
    fn real(this: Ref<'_, DecimalObject>) -> Owned<DecimalObject> {
        this.own()
    }

    #[getter]
    fn imag(&self) -> Value {
        wrap(Decimal::from(0))
    }

    /// Return the exponent of the first digit.
    fn adjusted(&self) -> i64 {
        if self.0.is_finite() { self.0.adjusted() } else { 0 }
    }

    /// Return the sign, the digits and the exponent.
    fn as_tuple(&self, vm: &mut Vm) -> PyResult {
        let exponent = match self.0.kind {
            Kind::Finite => int(self.0.exponent),
            Kind::Infinite => name!("F").any().own(),
            Kind::QuietNan => name!("n").any().own(),
            Kind::SignalingNan => name!("N").any().own(),
        };
        let digits =
            if self.0.is_nan() && self.0.coefficient.is_zero() { Vec::new() } else { self.0.coefficient.to_digits() };
        let digits = Tuple::new(digits.iter().map(|digit| int((digit - b'0').into())))?;
        let state = State::get(vm)?;
        vm.call(state.tuple_class.view(), &[int(self.0.is_negative.into()).view(), digits.any(), exponent.view()])
    }

    /// Return the number as a fraction in lowest terms, with a positive denominator.
    fn as_integer_ratio(&self) -> PyResult<(Value, Value)> {
        check_finite(&self.0, "integer ratio")?;
        if self.0.is_integer() {
            return Ok((self.truncate()?, int(1)));
        }
        let number = self.0.0.clone().stripped_to(0);
        let places = number.exponent.unsigned_abs();
        Int::reserve(places.saturating_mul(4))?;
        // Only twos or only fives can cancel.
        let mut numerator = number.signed_coefficient();
        let (twos, mut fives) = (numerator.trailing_zeros().unwrap_or(0).min(places), places);
        while fives > 0 && numerator.is_multiple_of(&5.into()) {
            (numerator, fives) = (numerator / 5, fives - 1);
        }
        let denominator = num_traits::pow(BigInt::from(5), fives as usize) << (places - twos);
        Ok((Int::from_big(numerator >> twos), Int::from_big(denominator)))
    }
}
