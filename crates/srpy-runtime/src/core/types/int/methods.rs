//! The class `int`.

use num_bigint::{BigInt, Sign};

use super::{Bool, Index, Int, IntRef, arithmetic, numeral_of};
use crate::core::protocol::format::format_number;
use crate::core::protocol::{operators, ordering_satisfies};
use crate::prelude::*;

pub(super) fn operate(vm: &mut Vm, op: BinaryOp, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
    let Some((left, right)) = IntRef::of(left).zip(IntRef::of(right)) else { return Ok(not_implemented()) };
    arithmetic::binary(vm, op, left, right)
}

fn divide(vm: &mut Vm, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
    let Some((left, right)) = IntRef::of(left).zip(IntRef::of(right)) else { return Ok(not_implemented()) };
    arithmetic::divide(vm, left, right).into_value()
}

fn power(vm: &mut Vm, base: ValueRef<'_>, exponent: ValueRef<'_>, modulus: Option<ValueRef<'_>>) -> PyResult {
    match (IntRef::of(base), IntRef::of(exponent), modulus.map(IntRef::of)) {
        (.., None) => operate(vm, BinaryOp::Power, base, exponent),
        (Some(base), Some(exponent), Some(Some(modulus))) => arithmetic::modular_power(vm, base, exponent, modulus),
        _ => Ok(not_implemented()),
    }
}

fn compare(_: &mut Vm, op: CompareOp, this: IntRef<'_>, other: ValueRef<'_>) -> PyResult {
    Ok(IntRef::of(other).map_or_else(not_implemented, |other| boolean(ordering_satisfies(this.cmp(&other), op))))
}

/// An exact `int` of the value of any `int`.
fn exact(value: ValueRef<'_>) -> Value {
    match IntRef::of_exact(value) {
        Some(_) => value.own(),
        None => IntRef::of(value).map_or_else(|| value.own(), IntRef::to_value),
    }
}

fn parse(vm: &mut Vm, object: ValueRef<'_>, base: u32) -> PyResult<Option<Value>> {
    let Some(text) = numeral_of(vm, object)? else { return Ok(None) };
    if let Some(value) = Int::parse(vm, &text, base)? {
        return Ok(Some(value));
    }
    let shown = match object.downcast::<Str>() {
        Some(_) => object.own(),
        None => Bytes::new(&vm.bytes_like(object)?)?.into_any(),
    };
    let shown: String = vm.repr(shown.view())?.to_string().chars().take(200).collect();
    Err(error!(ValueError, "invalid literal for int() with base {base}: {shown}"))
}

fn is_little_endian(byteorder: Option<Ref<'_, Str>>) -> PyResult<bool> {
    match byteorder.as_ref().map(|order| order.as_bytes()) {
        None | Some(b"big") => Ok(false),
        Some(b"little") => Ok(true),
        _ => Err(error!(ValueError, "byteorder must be either 'little' or 'big'")),
    }
}

impl Int {
    /// `int(object)`
    pub fn convert(vm: &mut Vm, object: ValueRef<'_>) -> PyResult {
        if let Some(value) = object.as_float() {
            return Int::from_f64(value);
        }
        if IntRef::of_exact(object).is_some() {
            return Ok(object.own());
        }
        if object.downcast_slotless::<Str>().is_none() {
            if let Some(result) = vm.call_special(name!("__int__"), &[object])? {
                vm.check_int_result("__int__", result.view())?;
                return Ok(exact(result.view()));
            }
            if let Some(index) = vm.try_index(object)? {
                return Ok(exact(index.view()));
            }
        }
        parse(vm, object, 10)?.ok_or_else(|| {
            let class = object.type_name();
            error!(TypeError, "int() argument must be a string, a bytes-like object or a real number, not '{class}'")
        })
    }

    fn convert_in_base(vm: &mut Vm, object: ValueRef<'_>, base: ValueRef<'_>) -> PyResult {
        let base @ (0 | 2..=36) = Index::new(vm, base)?.get().saturated() else {
            return Err(error!(ValueError, "int() base must be >= 2 and <= 36, or 0"));
        };
        let is_text = matches!(object.class().layout.payload.name, "str" | "bytes" | "bytearray");
        let value = if is_text { parse(vm, object, base as u32)? } else { None };
        value.ok_or_else(|| error!(TypeError, "int() can't convert non-string with explicit base"))
    }

    /// The integer that `bytes` spell.
    pub fn from_slice(bytes: &[u8], little_endian: bool, signed: bool) -> PyResult {
        if bytes.len() <= 8 {
            let append = |sum: u64, &byte: &u8| sum << 8 | u64::from(byte);
            let value = if little_endian { bytes.iter().rev().fold(0, append) } else { bytes.iter().fold(0, append) };
            let spare = 64 - 8 * bytes.len() as u32;
            return if signed {
                Ok(int((value.wrapping_shl(spare) as i64).wrapping_shr(spare)))
            } else {
                value.into_value()
            };
        }
        Int::reserve(bytes.len() as u64 * 8)?;
        Ok(Int::from_big(match (signed, little_endian) {
            (true, true) => BigInt::from_signed_bytes_le(bytes),
            (true, false) => BigInt::from_signed_bytes_be(bytes),
            (false, true) => BigInt::from_bytes_le(Sign::Plus, bytes),
            (false, false) => BigInt::from_bytes_be(Sign::Plus, bytes),
        }))
    }
}

comparisons!(Int, IntRef<'_>, compare);
operators!(Int, operate, divmod = divide, power = power;
    Add __add__ __radd__, Subtract __sub__ __rsub__, Multiply __mul__ __rmul__, Divide __truediv__ __rtruediv__,
    FloorDivide __floordiv__ __rfloordiv__, Remainder __mod__ __rmod__, ShiftLeft __lshift__ __rlshift__,
    ShiftRight __rshift__ __rrshift__, And __and__ __rand__, Or __or__ __ror__, Xor __xor__ __rxor__);

/// A whole number of any size, made from a number or from its digits in a base.
///
/// >>> int(-2.7), int('ff', 16), int('0o17', 0)
/// (-2, 255, 15)
#[class(name = "int", subclassable, with(Int::COMPARISONS, Int::OPERATORS))]
impl Int {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        value: Option<ValueRef<'_>>,
        #[named] base: Option<ValueRef<'_>>,
    ) -> PyResult {
        if class.is(Bool::class()) {
            return Err(error!(TypeError, "int.__new__(bool) is not safe, use bool.__new__()"));
        }
        let blueprint = Int::blueprint_for(vm, class)?;
        let value = match (value, base) {
            (None, None) => int(0),
            (None, Some(_)) => return Err(error!(TypeError, "int() missing string argument")),
            (Some(value), None) => Int::convert(vm, value)?,
            (Some(value), Some(base)) => Int::convert_in_base(vm, value, base)?,
        };
        if class.is(Int::class()) {
            return Ok(value);
        }
        blueprint.build(Int(Leaf(IntRef::of_index(&value).to_big().into_owned()))).into_value()
    }

    fn __repr__(this: IntRef<'_>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        this.to_text(vm, 10, "")
    }

    fn __format__(this: ValueRef<'_>, vm: &mut Vm, format_spec: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        let value = Index::new(vm, this)?;
        format_number(vm, this, &format_spec, |spec, vm, out| spec.format_int(vm, out, this, value.get()))
    }

    fn __hash__(this: IntRef<'_>) -> i64 {
        this.hash()
    }

    fn __bool__(this: IntRef<'_>) -> bool {
        !this.is_zero()
    }

    fn __float__(this: IntRef<'_>) -> PyResult<f64> {
        this.to_f64()
    }

    /// Return the same number as a plain int.
    #[name = "__int__"]
    #[name = "__index__"]
    #[name = "__pos__"]
    #[name = "__trunc__"]
    #[name = "__floor__"]
    #[name = "__ceil__"]
    #[name = "conjugate"]
    fn itself(this: ValueRef<'_>) -> Value {
        exact(this)
    }

    fn __neg__(this: IntRef<'_>) -> Value {
        arithmetic::negate(this)
    }

    fn __abs__(this: ValueRef<'_>) -> Value {
        IntRef::of(this).filter(|value| value.is_negative()).map_or_else(|| exact(this), arithmetic::negate)
    }

    fn __invert__(this: IntRef<'_>) -> Value {
        arithmetic::invert(this)
    }

    /// Round to a multiple of 10 ** -ndigits, the even one in a tie.
    fn __round__(this: IntRef<'_>, #[or_none] ndigits: Option<Index>) -> Value {
        match ndigits.map_or(0, |ndigits| ndigits.get().saturated()) {
            0.. => this.to_value(),
            ndigits => match u32::try_from(ndigits.unsigned_abs()) {
                Ok(places) if u64::from(places) <= this.bits() => {
                    Int::from_big(arithmetic::round_to_tens(&this.to_big(), places, false))
                }
                _ => int(0),
            },
        }
    }

    fn __getnewargs__(this: ValueRef<'_>) -> (Value,) {
        (exact(this),)
    }

    /// Return the size in memory, in bytes.
    fn __sizeof__(this: IntRef<'_>) -> u64 {
        size_of::<Int>() as u64 + this.bits().div_ceil(64) * 8
    }

    /// Return the number of binary digits in the magnitude.
    ///
    /// >>> (-255).bit_length()
    /// 8
    fn bit_length(this: IntRef<'_>) -> u64 {
        this.bits()
    }

    /// Return the number of ones among the binary digits of the magnitude.
    ///
    /// >>> (-11).bit_count()
    /// 3
    fn bit_count(this: IntRef<'_>) -> u64 {
        match this {
            IntRef::Small(value) => value.unsigned_abs().count_ones().into(),
            IntRef::Big(value) => value.magnitude().count_ones(),
        }
    }

    /// Return the number and 1.
    ///
    /// >>> (-7).as_integer_ratio()
    /// (-7, 1)
    fn as_integer_ratio(this: ValueRef<'_>) -> (Value, i64) {
        (exact(this), 1)
    }

    /// Return True, as a float with no fraction does.
    fn is_integer(_this: ValueRef<'_>) -> bool {
        true
    }

    /// Return the number as bytes, in two's complement if it is signed.
    fn to_bytes(
        this: IntRef<'_>,
        #[named]
        #[default(1)]
        length: isize,
        #[named] byteorder: Option<Ref<'_, Str>>,
        #[keyword]
        #[default(false)]
        signed: bool,
    ) -> PyResult<Owned<Bytes>> {
        let little_endian = is_little_endian(byteorder)?;
        let length = usize::try_from(length).map_err(|_| error!(ValueError, "length argument must be non-negative"))?;
        if this.is_negative() && !signed {
            return Err(error!(OverflowError, "can't convert negative int to unsigned"));
        }
        let mut bytes: smallvec::SmallVec<[u8; 16]> = match this {
            IntRef::Small(value) => smallvec::SmallVec::from_slice(&value.to_le_bytes()),
            IntRef::Big(value) => value.to_signed_bytes_le().into(),
        };
        let extension = if this.is_negative() { u8::MAX } else { 0 };
        bytes.make_room(length.saturating_sub(bytes.len()))?;
        let drops_digits = bytes.iter().skip(length).any(|&byte| byte != extension);
        bytes.resize(length, extension);
        if drops_digits || (signed && bytes.last().is_some_and(|&top| top >= 0x80) != this.is_negative()) {
            return Err(error!(OverflowError, "int too big to convert"));
        }
        if !little_endian {
            bytes.reverse();
        }
        Bytes::new(&bytes)
    }

    /// Return the number that bytes stand for, in two's complement if they are signed.
    #[classmethod]
    fn from_bytes(
        class: ValueRef<'_>,
        vm: &mut Vm,
        #[named] bytes: ValueRef<'_>,
        #[named] byteorder: Option<Ref<'_, Str>>,
        #[keyword]
        #[default(false)]
        signed: bool,
    ) -> PyResult {
        let little_endian = is_little_endian(byteorder)?;
        let converted = Bytes::convert(vm, bytes)?;
        let value = Int::from_slice(converted.as_bytes(), little_endian, signed)?;
        if class.is(Int::class()) { Ok(value) } else { vm.call(class, &[value.view()]) }
    }

    #[getter]
    #[name = "real"]
    #[name = "numerator"]
    fn real(this: ValueRef<'_>) -> Value {
        exact(this)
    }

    #[getter]
    fn imag(_this: ValueRef<'_>) -> i64 {
        0
    }

    #[getter]
    fn denominator(_this: ValueRef<'_>) -> i64 {
        1
    }
}
