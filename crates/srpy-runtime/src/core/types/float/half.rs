//! Floats of half precision, as `struct` and the buffer formats store them.
//!
//! The `half` crate will not do: it drops the low bits of a double first, and so misrounds values just past a tie.

const FRACTION_BITS: i32 = 10;
const INFINITY: u16 = 0x7C00;
/// The exponent of the least normal number.
const LEAST_EXPONENT: i32 = -14;
/// How many more bits of fraction a double has.
const WIDENING: i32 = 42;

/// The nearest half, or `None` if a finite value is too large for one. A NaN keeps the top of its payload.
pub fn to_half(value: f64) -> Option<u16> {
    let sign = u16::from(value.is_sign_negative()) << 15;
    if !value.is_finite() {
        let payload = (value.to_bits() >> WIDENING) as u16 & 0x3FF;
        return Some(sign | INFINITY | if value.is_nan() && payload == 0 { 0x200 } else { payload });
    }
    let exponent = ((value.abs().to_bits() >> 52) as i32 - 1023).max(LEAST_EXPONENT);
    let mantissa = (value.abs() * 2_f64.powi(FRACTION_BITS - exponent)).round_ties_even() as i32;
    // The leading bit, and any carry out of the rounding, add to the exponent's field.
    let bits = ((exponent - LEAST_EXPONENT) << FRACTION_BITS) + mantissa;
    (bits < INFINITY.into()).then_some(sign | bits as u16)
}

pub fn from_half(bits: u16) -> f64 {
    let (field, fraction) = (i32::from(bits >> FRACTION_BITS & 0x1F), bits & 0x3FF);
    let magnitude = match field {
        0x1F => f64::from_bits(f64::INFINITY.to_bits() | u64::from(fraction) << WIDENING),
        0 => f64::from(fraction) * 2_f64.powi(LEAST_EXPONENT - FRACTION_BITS),
        _ => f64::from(fraction | 0x400) * 2_f64.powi(field - 1 + LEAST_EXPONENT - FRACTION_BITS),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
