//! `long double`, which is the x87's format of 80 bits on x86-64, and IEEE binary128 on AArch64.

pub const SIZE: usize = 16;
const IS_X87: bool = cfg!(target_arch = "x86_64");
/// The bits after the binary point.
const FRACTION: u32 = if IS_X87 { 63 } else { 112 };
/// The x87 stores the bit before the point, too.
const EXPONENT_AT: u32 = FRACTION + IS_X87 as u32;
const BIAS: i32 = 0x3FFF;
const NOT_FINITE: i32 = 0x7FFF;
const ONE: u128 = 1 << FRACTION;

pub fn to_f64(bits: u128) -> f64 {
    let (exponent, fraction) = ((bits >> EXPONENT_AT) as i32 & NOT_FINITE, bits & (ONE - 1));
    let magnitude = match exponent {
        0 => 0.0,
        NOT_FINITE if fraction == 0 => f64::INFINITY,
        NOT_FINITE => f64::NAN,
        _ => libm::scalbn((ONE | fraction) as f64, exponent - BIAS - FRACTION as i32),
    };
    if bits >> (EXPONENT_AT + 15) & 1 == 0 { magnitude } else { -magnitude }
}

pub fn from_f64(value: f64) -> u128 {
    let (exponent, significand) = match libm::frexp(value.abs()) {
        _ if value == 0.0 => (0, 0),
        _ if value.is_infinite() => (NOT_FINITE, ONE),
        _ if value.is_nan() => (NOT_FINITE, ONE | ONE >> 1),
        (half, exponent) => (exponent - 1 + BIAS, libm::scalbn(half, FRACTION as i32 + 1) as u128),
    };
    let top = u128::from(value.is_sign_negative()) << 15 | exponent as u128;
    top << EXPONENT_AT | significand & ((1 << EXPONENT_AT) - 1)
}
