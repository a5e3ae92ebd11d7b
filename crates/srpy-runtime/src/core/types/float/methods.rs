//! The class `float`.

use num_bigint::BigInt;

use super::{Float, arithmetic, hex, text};
use crate::core::protocol::format::format_number;
use crate::core::protocol::{operators, ordering_satisfies};
use crate::core::types::int::{Index, Int, IntRef};
use crate::prelude::*;

fn operands(left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult<Option<(f64, f64)>> {
    Ok(Float::operand(left)?.zip(Float::operand(right)?))
}

fn operate(_: &mut Vm, op: BinaryOp, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
    let result = operands(left, right)?.and_then(|(left, right)| arithmetic::binary(op, left, right));
    result.unwrap_or_else(|| Ok(not_implemented()))
}

fn divide(_: &mut Vm, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
    let Some((left, right)) = operands(left, right)? else { return Ok(not_implemented()) };
    arithmetic::divide(left, right).into_value()
}

fn power(vm: &mut Vm, base: ValueRef<'_>, exponent: ValueRef<'_>, modulus: Option<ValueRef<'_>>) -> PyResult {
    if modulus.is_some() {
        return Err(arithmetic::modulus_not_allowed());
    }
    operate(vm, BinaryOp::Power, base, exponent)
}

fn compare(_: &mut Vm, op: CompareOp, this: f64, other: ValueRef<'_>) -> PyResult {
    let ordering = match (Float::value_of(other), IntRef::of(other)) {
        (Some(other), _) => this.partial_cmp(&other),
        (_, Some(other)) => other.compare_with_float(this).map(std::cmp::Ordering::reverse),
        _ => return Ok(not_implemented()),
    };
    Ok(boolean(ordering.map_or(op == CompareOp::NotEqual, |ordering| ordering_satisfies(ordering, op))))
}

/// An exact `float`. One that is exact already keeps its identity, which matters for a NaN.
fn exact(object: ValueRef<'_>, value: f64) -> Value {
    if Float::of_exact(object).is_some() { object.own() } else { float(value) }
}

/// What a class method returns.
fn as_instance_of(vm: &mut Vm, class: ValueRef<'_>, value: Value) -> PyResult {
    if class.is(Float::class()) { Ok(value) } else { vm.call(class, &[value.view()]) }
}

comparisons!(Float, f64, compare);
operators!(Float, operate, divmod = divide, power = power;
    Add __add__ __radd__, Subtract __sub__ __rsub__, Multiply __mul__ __rmul__, Divide __truediv__ __rtruediv__,
    FloorDivide __floordiv__ __rfloordiv__, Remainder __mod__ __rmod__);

/// A binary floating-point number of double precision, made from a number or a string.
#[class(name = "float", subclassable, with(Float::COMPARISONS, Float::OPERATORS))]
impl Float {
    #[parameters = "x=0, /"]
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, value: Option<ValueRef<'_>>, keywords: Keywords<'_>) -> PyResult {
        vm.refuse_keywords(class, Float::class(), keywords)?;
        let blueprint = Float::blueprint_for(vm, class)?;
        let converted = value.map_or(Ok(0.0), |value| Float::convert(vm, value))?;
        if class.is(Float::class()) {
            return Ok(exact(value.unwrap_or(Ref::none()), converted));
        }
        blueprint.build(Float(converted)).into_value()
    }

    /// Make a float from a real number, but not from a string.
    #[classmethod]
    fn from_number(class: ValueRef<'_>, vm: &mut Vm, number: ValueRef<'_>) -> PyResult {
        let value = exact(number, vm.to_f64(number)?);
        as_instance_of(vm, class, value)
    }

    /// Make a float from hexadecimal text such as '0x1.8p+1'.
    ///
    /// >>> float.fromhex('0x1.8p+1')
    /// 3.0
    #[classmethod]
    fn fromhex(class: ValueRef<'_>, vm: &mut Vm, string: &str) -> PyResult {
        as_instance_of(vm, class, float(hex::parse(string)?))
    }

    /// Describe how a 'double' or a 'float' of C is stored.
    #[classmethod]
    fn __getformat__(_class: ValueRef<'_>, typestr: &str) -> PyResult<&'static str> {
        match typestr {
            "double" | "float" if cfg!(target_endian = "little") => Ok("IEEE, little-endian"),
            "double" | "float" => Ok("IEEE, big-endian"),
            _ => Err(error!(ValueError, "__getformat__() argument 1 must be 'double' or 'float'")),
        }
    }

    fn __repr__(this: f64) -> PyResult<Owned<Str>> {
        text::repr(this)
    }

    fn __format__(this: ValueRef<'_>, vm: &mut Vm, format_spec: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        let value = vm.to_f64(this)?;
        format_number(vm, this, &format_spec, |spec, vm, out| spec.format_float(vm, out, this, value))
    }

    fn __hash__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<i64> {
        Ok(Float::hash(vm.to_f64(this)?, this))
    }

    fn __bool__(this: f64) -> bool {
        this != 0.0
    }

    /// Return the same number as a plain float.
    #[name = "__float__"]
    #[name = "__pos__"]
    #[name = "conjugate"]
    fn itself(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        Ok(exact(this, vm.to_f64(this)?))
    }

    /// Return the whole part, as an int.
    #[name = "__int__"]
    #[name = "__trunc__"]
    fn truncate(this: f64) -> PyResult {
        Int::from_f64(this)
    }

    /// Return the greatest int that is not above the number.
    fn __floor__(this: f64) -> PyResult {
        Int::from_f64(this.floor())
    }

    /// Return the least int that is not below the number.
    fn __ceil__(this: f64) -> PyResult {
        Int::from_f64(this.ceil())
    }

    /// Round to the nearest int, or to a float of ndigits decimal places. A tie goes to the even one.
    fn __round__(this: f64, #[or_none] ndigits: Option<Index>) -> PyResult {
        match ndigits {
            None => Int::from_f64(this.round_ties_even()),
            Some(ndigits) => arithmetic::round(this, ndigits.get().saturated()).map(float),
        }
    }

    fn __neg__(this: f64) -> f64 {
        -this
    }

    fn __abs__(this: f64) -> f64 {
        this.abs()
    }

    fn __getnewargs__(this: f64) -> (f64,) {
        (this,)
    }

    /// Return whether the number is finite and has no fraction.
    fn is_integer(this: f64) -> bool {
        this.fract() == 0.0
    }

    /// Return the numerator and the positive denominator of the exact value, in lowest terms.
    ///
    /// >>> (-0.75).as_integer_ratio()
    /// (-3, 4)
    fn as_integer_ratio(this: f64) -> PyResult<(BigInt, BigInt)> {
        if this.is_nan() {
            return Err(error!(ValueError, "cannot convert NaN to integer ratio"));
        }
        if this.is_infinite() {
            return Err(error!(OverflowError, "cannot convert Infinity to integer ratio"));
        }
        let (mantissa, exponent) = arithmetic::disassemble(this);
        let twos = mantissa.trailing_zeros();
        let (odd, exponent) =
            if mantissa == 0 { (0, 0) } else { ((mantissa >> twos) as i64, exponent + i64::from(twos)) };
        Ok((
            BigInt::from(if this < 0.0 { -odd } else { odd }) << exponent.max(0),
            BigInt::from(1) << (-exponent).max(0),
        ))
    }

    /// Return the exact value as hexadecimal text.
    ///
    /// >>> (3.0).hex()
    /// '0x1.8000000000000p+1'
    fn hex(this: f64) -> PyResult<Owned<Str>> {
        if this.is_finite() { Str::new(&hex::write(this)) } else { text::repr(this) }
    }

    #[getter]
    fn real(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        Float::itself(this, vm)
    }

    #[getter]
    fn imag(_this: ValueRef<'_>) -> f64 {
        0.0
    }
}
