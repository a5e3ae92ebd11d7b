//! Approximations of exponentials and logarithms. They are worked out in binary fixed point, where scaling is a shift.

use std::sync::OnceLock;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{FromPrimitive, One, ToPrimitive, Zero};

use crate::{Arithmetic, Context, Decimal, TooLarge};

/// A multiplier of `ln(10)` has up to 63 bits, and each step loses a few more.
const GUARD_BITS: usize = 80;

fn bits_for(digits: i64) -> usize {
    digits as usize * 10 / 3 + GUARD_BITS
}

fn ten_to(exponent: i64) -> BigInt {
    num_traits::pow(BigInt::from(10), exponent as usize)
}

/// `number` is below 10^20.
fn to_fixed(number: &Decimal, bits: usize) -> BigInt {
    let wanted = number.adjusted() + bits as i64 * 31 / 100 + 3;
    if wanted <= 0 {
        return BigInt::ZERO;
    }
    let number = number.clone().truncated(wanted);
    let scaled = number.signed_coefficient() << bits;
    if number.exponent >= 0 { scaled * ten_to(number.exponent) } else { scaled / ten_to(-number.exponent) }
}

fn to_decimal(value: BigInt, bits: usize, places: i64) -> Decimal {
    Decimal { exponent: -places, ..Decimal::from(&((value * ten_to(places)) >> bits)) }
}

/// For an argument between -3 and 3. The series is summed for a small part of it, and squared back.
fn exp(argument: &BigInt, bits: usize) -> BigInt {
    let halvings = bits.isqrt() + 2;
    let working = bits + halvings + 32;
    let small = argument.magnitude() << (working - bits - halvings);
    let is_alternating = argument.sign() == num_bigint::Sign::Minus;
    let (mut sum, mut term, mut index) = (BigInt::one() << working, small.clone(), 1_u64);
    while !term.is_zero() {
        let next = ((&term * &small) >> working) / (index + 1);
        let signed = BigInt::from(std::mem::replace(&mut term, next));
        sum = if is_alternating && index % 2 == 1 { sum - signed } else { sum + signed };
        index += 1;
    }
    (0..halvings).fold(sum, |value, _| (&value * &value) >> working) >> (working - bits)
}

/// For an argument between 0.1 and 10. Each step of Halley's method triples the bits that are right.
fn ln(argument: &BigInt, bits: usize) -> BigInt {
    if bits <= 48 {
        let scale = (bits as f64).exp2();
        return BigInt::from_f64((argument.to_f64().unwrap_or(scale) / scale).ln() * scale).unwrap_or_default();
    }
    let lost = bits - (bits / 3 + 8);
    let guess = ln(&(argument >> lost), bits - lost) << lost;
    let image = exp(&guess, bits);
    guess + ((argument - &image) << (bits + 1)) / (argument + image)
}

fn ln_10(bits: usize) -> BigInt {
    const KEPT_BITS: usize = 2048;
    static KEPT: OnceLock<BigInt> = OnceLock::new();
    let compute = |bits: usize| ln(&(BigInt::from(10) << bits), bits);
    if bits <= KEPT_BITS { KEPT.get_or_init(|| compute(KEPT_BITS)) >> (KEPT_BITS - bits) } else { compute(bits) }
}

/// Stands for a number that overflows or underflows in every context.
pub(crate) fn out_of_range(is_tiny: bool, digits: i64) -> Decimal {
    let coefficient = crate::Natural::short(2).padded(digits);
    Decimal::finite(false, coefficient, if is_tiny { -Decimal::EXPONENT_BOUND } else { Decimal::EXPONENT_BOUND })
}

/// The exponential of a finite number, with a relative error below `10^-digits`.
pub(crate) fn exponential(number: &Decimal, digits: i64) -> Decimal {
    if number.adjusted() >= 19 {
        return out_of_range(number.is_negative, digits);
    }
    let bits = bits_for(digits + 1);
    let (tens, rest) = to_fixed(number, bits).div_mod_floor(&ln_10(bits));
    let tens = tens.to_i64().unwrap_or(0).clamp(-Decimal::EXPONENT_BOUND, Decimal::EXPONENT_BOUND);
    let result = to_decimal(exp(&rest, bits), bits, digits + 1);
    Decimal { exponent: result.exponent + tens, ..result }
}

/// The logarithm of a positive finite number other than 1, with a relative error below `10^-digits`.
pub(crate) fn logarithm(number: &Decimal, is_decimal: bool, digits: i64) -> Result<Decimal, TooLarge> {
    let (mut tens, mut places) = (number.adjusted(), digits + 2);
    if matches!(tens, -1 | 0) {
        // Near 1 the result is small, and its digits start late.
        let distance = Arithmetic::new(Context::WIDEST).subtract(number, &Decimal::ONE)?;
        if distance.adjusted() < -places {
            let (bits, unit) =
                (bits_for(places), Decimal { exponent: distance.exponent - distance.adjusted(), ..distance.clone() });
            let unit = if is_decimal { (to_fixed(&unit, bits) << bits) / ln_10(bits) } else { to_fixed(&unit, bits) };
            return Ok(Decimal { exponent: distance.adjusted() - places, ..to_decimal(unit, bits, places) });
        }
        (tens, places) = (0, places - distance.adjusted());
    }
    let bits = bits_for(places);
    let mut value = ln(&to_fixed(&Decimal { exponent: number.exponent - tens, ..number.clone() }, bits), bits);
    if is_decimal {
        value = (value << bits) / ln_10(bits) + (BigInt::from(tens) << bits);
    } else if tens != 0 {
        value += ln_10(bits) * tens;
    }
    Ok(to_decimal(value, bits, places))
}
