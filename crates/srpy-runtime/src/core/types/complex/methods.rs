//! The class `complex`.

use super::{C64, Complex, text};
use crate::base::hash;
use crate::core::object::native::Place;
use crate::core::protocol::format::{Spec, format_number};
use crate::core::protocol::operators;
use crate::core::types::float::Float;
use crate::core::types::float::arithmetic::division_by_zero;
use crate::core::types::int::{IntRef, numeral_of, without_underscores};
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

/// A real number has no imaginary part, so it leaves the sign of a zero there alone.
type Parts = (f64, Option<f64>);

fn operand(object: ValueRef<'_>) -> PyResult<Option<Parts>> {
    match Complex::value_of(object) {
        Some(value) => Ok(Some((value.re, Some(value.im)))),
        None => Ok(Float::operand(object)?.map(|re| (re, None))),
    }
}

fn add(left: Option<f64>, right: Option<f64>) -> f64 {
    left.zip(right).map(|(left, right)| left + right).or(left).or(right).unwrap_or(0.0)
}

fn whole((re, im): Parts) -> C64 {
    C64::new(re, im.unwrap_or(0.0))
}

pub(crate) fn operate(_: &mut Vm, op: BinaryOp, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
    let (Some(left), Some(right)) = (operand(left)?, operand(right)?) else { return Ok(not_implemented()) };
    match (op, left, right) {
        (BinaryOp::Add, ..) => C64::new(left.0 + right.0, add(left.1, right.1)),
        (BinaryOp::Subtract, ..) => C64::new(left.0 - right.0, add(left.1, right.1.map(|im| -im))),
        (BinaryOp::Multiply, (factor, None), other) | (BinaryOp::Multiply, other, (factor, None)) => {
            whole(other).map(|part| part * factor)
        }
        (BinaryOp::Multiply, ..) => whole(left) * whole(right),
        (BinaryOp::Divide, _, (0.0, None)) => return Err(division_by_zero()),
        (BinaryOp::Divide, _, (divisor, None)) => whole(left).map(|part| part / divisor),
        (BinaryOp::Divide, (re, im), _) => C64::quotient(re, im, whole(right))?,
        (BinaryOp::Power, ..) => whole(left).power(whole(right))?,
        _ => return Ok(not_implemented()),
    }
    .into_value()
}

fn power(vm: &mut Vm, base: ValueRef<'_>, exponent: ValueRef<'_>, modulus: Option<ValueRef<'_>>) -> PyResult {
    if modulus.is_some() && operand(base)?.and(operand(exponent)?).is_some() {
        return Err(error!(ValueError, "complex modulo"));
    }
    operate(vm, BinaryOp::Power, base, exponent)
}

fn compare(_: &mut Vm, op: CompareOp, this: C64, other: ValueRef<'_>) -> PyResult {
    let equal = match IntRef::of(other) {
        _ if !matches!(op, CompareOp::Equal | CompareOp::NotEqual) => None,
        Some(other) => Some(this.im == 0.0 && other.compare_with_float(this.re).is_some_and(|order| order.is_eq())),
        None => operand(other)?.map(|other| this == whole(other)),
    };
    Ok(equal.map_or_else(not_implemented, |equal| boolean(equal == (op == CompareOp::Equal))))
}

/// `complex(object)`
fn convert(vm: &mut Vm, object: ValueRef<'_>) -> PyResult<C64> {
    if object.downcast::<Str>().is_some() {
        let numeral = numeral_of(vm, object)?.unwrap_or_default();
        let Some(numeral) = without_underscores(&numeral, u8::is_ascii_digit) else {
            return Err(error!(ValueError, "could not convert string to complex: {}", *vm.repr(object)?));
        };
        return text::parse(&numeral).ok_or_else(|| error!(ValueError, "complex() arg is a malformed string"));
    }
    if let Some(value) = Complex::by_method(vm, object)? {
        return Ok(value);
    }
    (vm.try_f64(object)?.map(C64::real))
        .ok_or_else(|| error!(TypeError, "complex() argument must be a string or a number, not {}", object.type_name()))
}

/// The argument `name` of `complex(real, imag)`. That it may be complex itself is deprecated.
fn part(vm: &mut Vm, object: ValueRef<'_>, name: &str) -> PyResult<Parts> {
    let complaint = || format!("complex() argument '{name}' must be a real number, not {}", object.type_name());
    let complex = if name == "real" { Complex::by_method(vm, object)? } else { Complex::value_of(object) };
    let Some(value) = complex else {
        return Ok((vm.convert_to_f64(object)?.ok_or_else(|| error!(TypeError, "{}", complaint()))?, None));
    };
    if name == "imag"
        || vm.special(object, name!("__float__")).or_else(|| vm.special(object, name!("__index__"))).is_none()
    {
        vm.warn(exc::DeprecationWarning::class(), &complaint())?;
    }
    Ok((value.re, Some(value.im)))
}

comparisons!(Complex, C64, compare);
operators!(Complex, operate, power = power;
    Add __add__ __radd__, Subtract __sub__ __rsub__, Multiply __mul__ __rmul__, Divide __truediv__ __rtruediv__);

/// A number with a real and an imaginary part, made from those two, from a number or from a string.
#[class(name = "complex", subclassable, with(Complex::COMPARISONS, Complex::OPERATORS))]
impl Complex {
    #[new]
    fn construct(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        use crate::core::object::native::{Parameter, Signature};
        const fn optional(name: &'static str) -> Parameter {
            Parameter { name, named: true, required: false }
        }
        static SIGNATURE: Signature = Signature {
            function: "complex",
            parameters: &[optional("real"), optional("imag")],
            positional: 2,
            takes_rest: false,
            takes_keywords: false,
        };
        let value = match (args.values, args.names) {
            (&[object], None) if object.is_exactly::<Complex>() && class.is(Complex::class()) => {
                return Ok(object.own());
            }
            (&[object], None) => convert(vm, object)?,
            _ => {
                let [real, imag] = SIGNATURE.bind(args)?;
                let real = real.map_or(Ok((0.0, None)), |real| part(vm, real, "real"))?;
                let (scale, turned) = imag.map(|imag| part(vm, imag, "imag")).transpose()?.unzip();
                C64::new(add(Some(real.0), turned.flatten().map(|im| -im)), add(scale, real.1))
            }
        };
        Complex(Leaf(value)).into_instance_of(vm, class).into_value()
    }

    /// Make a complex number from any number, but not from a string.
    #[classmethod]
    fn from_number(class: ValueRef<'_>, vm: &mut Vm, number: ValueRef<'_>) -> PyResult {
        let value = Complex::itself(number, vm)?;
        if class.is(Complex::class()) { Ok(value) } else { vm.call(class, &[value.view()]) }
    }

    fn __repr__(this: Ref<'_, Complex>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let mut out = StrBuilder::default();
        Spec::default().format_complex(vm, &mut out, this.any(), *this.0)?;
        out.finish()
    }

    fn __format__(this: Ref<'_, Complex>, vm: &mut Vm, format_spec: Ref<'_, Str>) -> PyResult<Owned<Str>> {
        format_number(vm, this.any(), &format_spec, |spec, vm, out| spec.format_complex(vm, out, this.any(), *this.0))
    }

    fn __hash__(this: Ref<'_, Complex>) -> i64 {
        const IMAGINARY_UNIT: i64 = 1_000_003;
        let [re, im] = [this.0.re, this.0.im].map(|part| Float::hash(part, this.any()));
        hash::avoid_minus_one(re.wrapping_add(im.wrapping_mul(IMAGINARY_UNIT)))
    }

    fn __bool__(this: C64) -> bool {
        !this.is_zero()
    }

    /// Return the same number as a plain complex.
    #[name = "__complex__"]
    #[name = "__pos__"]
    fn itself(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        if this.is_exactly::<Complex>() {
            return Ok(this.own());
        }
        C64::from_value(vm, this, &Place::Receiver("__complex__")).into_value()
    }

    fn __neg__(this: C64) -> C64 {
        -this
    }

    fn __abs__(this: C64) -> PyResult<f64> {
        this.abs()
    }

    fn __getnewargs__(this: C64) -> (f64, f64) {
        (this.re, this.im)
    }

    /// Return the number with the sign of its imaginary part reversed.
    fn conjugate(this: C64) -> C64 {
        this.conjugate()
    }

    #[field]
    fn real(&self) -> f64 {
        self.0.re
    }

    #[field]
    fn imag(&self) -> f64 {
        self.0.im
    }
}
