//! Decimals from other values, and back.

use std::borrow::Cow;

use srpy_decimal::{Arithmetic, Conditions, Context, Decimal, Kind, Natural, Rounding};
use srpy_runtime::base::text::unicode::{decimal_value, is_space};
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::{Int, IntRef};
use srpy_runtime::prelude::*;

use super::{ContextObject, DecimalObject, no_memory};

/// A decimal, or an integer as one.
#[inline(always)]
pub(super) fn try_operand(value: ValueRef<'_>) -> Option<Cow<'_, Decimal>> {
    #[inline(never)]
    fn of_integer(value: ValueRef<'_>) -> Option<Decimal> {
        IntRef::of(value).map(|integer| match integer {
            IntRef::Small(small) => Decimal::from(small),
            IntRef::Big(big) => Decimal::from(big),
        })
    }
    match (value.as_int(), value.downcast::<DecimalObject>()) {
        (Some(small), _) => Some(Cow::Owned(Decimal::from(small))),
        (_, Some(decimal)) => Some(Cow::Borrowed(&decimal.payload().0.0)),
        _ => of_integer(value).map(Cow::Owned),
    }
}

#[cold]
pub(super) fn unsupported(value: ValueRef<'_>) -> PyErr {
    error!(TypeError, "conversion from {} to Decimal is not supported", value.type_name())
}

#[inline]
pub(super) fn operand(value: ValueRef<'_>) -> PyResult<Cow<'_, Decimal>> {
    try_operand(value).ok_or_else(|| unsupported(value))
}

pub(super) fn of_float_or_integer(value: ValueRef<'_>) -> PyResult<Decimal> {
    let of_integer = || IntRef::of(value).and_then(|_| try_operand(value)).map(Cow::into_owned);
    Float::value_of(value)
        .map(Decimal::from)
        .or_else(of_integer)
        .ok_or_else(|| error!(TypeError, "argument must be int or float"))
}

/// A lenient reading allows white space around the number, and underscores anywhere.
fn parse(text: &Str, is_lenient: bool) -> Option<Decimal> {
    Decimal::parse(text.as_bytes()).or_else(|| {
        let codes: Vec<u32> = text.code_points().collect();
        let is_kept = |&code: &u32| !is_lenient || !is_space(code);
        let trimmed = &codes[codes.iter().position(is_kept)?..=codes.iter().rposition(is_kept)?];
        let to_ascii =
            |&code: &u32| if code < 128 { Some(code as u8) } else { decimal_value(code).map(|digit| b'0' + digit) };
        let ascii = trimmed.iter().filter(|&&code| !is_lenient || code != u32::from(b'_')).map(to_ascii);
        Decimal::parse(&ascii.collect::<Option<Vec<u8>>>()?)
    })
}

fn items_of(vm: &mut Vm, sequence: ValueRef<'_>) -> PyResult<Option<Vec<Value>>> {
    let is_sequence = sequence.downcast::<Tuple>().is_some() || sequence.downcast::<List>().is_some();
    is_sequence.then(|| vm.collect(sequence)).transpose()
}

fn of_parts(vm: &mut Vm, parts: &[Value]) -> PyResult<Decimal> {
    let [sign, digits, exponent] = Owned::view_all(parts) else {
        return Err(error!(ValueError, "argument must be a sequence of length 3"));
    };
    let Some(sign @ 0..=1) = IntRef::of(*sign).and_then(IntRef::to_i64) else {
        return Err(error!(ValueError, "sign must be an integer with the value 0 or 1"));
    };
    let (kind, exponent) = match exponent.downcast::<Str>().map(|letter| letter.payload().as_bytes()) {
        Some(b"F") => (Kind::Infinite, 0),
        Some(b"n") => (Kind::QuietNan, 0),
        Some(b"N") => (Kind::SignalingNan, 0),
        Some(_) => return Err(error!(ValueError, "string argument in the third position must be 'F', 'n' or 'N'")),
        None if IntRef::of(*exponent).is_none() => return Err(error!(ValueError, "exponent must be an integer")),
        None => (
            Kind::Finite,
            vm.to_integer::<i64>(*exponent, "ssize_t")?.clamp(-Decimal::EXPONENT_BOUND, Decimal::EXPONENT_BOUND),
        ),
    };
    let to_ascii = |digit: &Value| {
        IntRef::of(digit.view())?.to_i64().filter(|digit| (0..10).contains(digit)).map(|digit| b'0' + digit as u8)
    };
    let digits = items_of(vm, *digits)?.and_then(|digits| digits.iter().map(to_ascii).collect::<Option<Vec<u8>>>());
    let digits = digits.ok_or_else(|| error!(ValueError, "coefficient must be a tuple of digits"))?;
    let coefficient = if kind == Kind::Infinite { Natural::ZERO } else { Natural::from_digits(&digits, &[]) };
    Ok(Decimal { coefficient, exponent, is_negative: sign == 1, kind })
}

/// What a constructor was given.
pub(super) enum Source {
    /// A decimal or an integer.
    Number(Decimal),
    Float(Decimal),
    /// A string or a tuple, whose exponent may be out of range. `None` if the string is no number.
    Written(Option<Decimal>),
}

impl Source {
    #[inline]
    pub fn of(vm: &mut Vm, value: ValueRef<'_>, is_lenient: bool) -> PyResult<Source> {
        if let Some(text) = value.downcast::<Str>() {
            Ok(Source::Written(parse(&text, is_lenient)))
        } else if let Some(number) = try_operand(value) {
            Ok(Source::Number(number.into_owned()))
        } else if let Some(float) = Float::value_of(value) {
            Ok(Source::Float(float.into()))
        } else {
            let parts = items_of(vm, value)?.ok_or_else(|| unsupported(value))?;
            of_parts(vm, &parts).map(|number| Source::Written(Some(number)))
        }
    }

    /// The number without rounding, and what is to be signalled.
    #[inline]
    pub fn exactly(self) -> (Decimal, Conditions) {
        match self {
            Source::Number(number) => (number, Conditions::NONE),
            Source::Float(number) => (number, Conditions::FLOAT_OPERATION),
            Source::Written(None) => (Decimal::NAN, Conditions::CONVERSION_SYNTAX),
            Source::Written(Some(number)) if is_representable(&number) => (number, Conditions::NONE),
            Source::Written(Some(_)) => (Decimal::NAN, Conditions::INVALID_OPERATION),
        }
    }

    pub fn rounded(self, vm: &mut Vm, context: &ContextObject) -> PyResult<Decimal> {
        let number = match self {
            Source::Float(number) => context.signal(vm, Conditions::FLOAT_OPERATION).map(|()| Some(number))?,
            Source::Number(number) => Some(number),
            Source::Written(number) => number,
        };
        let mut arithmetic = Arithmetic::new(context.parameters());
        let number = arithmetic.convert(number).map_err(no_memory)?;
        context.signal(vm, arithmetic.conditions).map(|()| number)
    }
}

fn is_representable(number: &Decimal) -> bool {
    number.exponent >= Context::WIDEST.tiny_exponent() && number.adjusted() <= Context::WIDEST.max_exponent
}

/// Fails unless the number is finite.
pub(super) fn check_finite(number: &Decimal, target: &str) -> PyResult<()> {
    match number.kind {
        Kind::Finite => Ok(()),
        Kind::Infinite => Err(error!(OverflowError, "cannot convert Infinity to {target}")),
        _ => Err(error!(ValueError, "cannot convert NaN to {target}")),
    }
}

pub(super) fn to_integer(number: &Decimal, rounding: Rounding) -> PyResult {
    check_finite(number, "integer")?;
    let whole = number.rescaled(0, rounding).map_err(no_memory)?;
    match whole.coefficient.inline() {
        Some(magnitude) => Ok(Int::from_i128(if whole.is_negative { -(magnitude as i128) } else { magnitude as i128 })),
        None => Ok(Int::from_big(whole.signed_coefficient())),
    }
}
