//! Floats to and from hexadecimal text.

use super::arithmetic::{assemble, disassemble};
use crate::prelude::*;

/// `value` is finite.
pub(super) fn write(value: f64) -> String {
    let sign = if value.is_sign_negative() { "-" } else { "" };
    match disassemble(value) {
        (0, _) => format!("{sign}0x0.0p+0"),
        (mantissa, exponent) => {
            format!("{sign}0x{}.{:013x}p{:+}", mantissa >> 52, mantissa & ((1 << 52) - 1), exponent + 52)
        }
    }
}

fn split_sign(text: &str) -> (bool, &str) {
    (text.starts_with('-'), text.strip_prefix(['+', '-']).unwrap_or(text))
}

/// Far beyond the range of floats, an exponent saturates.
fn parse_exponent(text: &str) -> Option<i64> {
    let (negative, digits) = split_sign(text);
    let append = |sum: i64, digit: char| Some((sum * 10 + i64::from(digit.to_digit(10)?)).min(1 << 50));
    let magnitude = digits.chars().try_fold(0, append).filter(|_| !digits.is_empty())?;
    Some(if negative { -magnitude } else { magnitude })
}

fn parse_magnitude(text: &str) -> Option<f64> {
    let text = text.strip_prefix("0x").unwrap_or(text);
    let (digits, exponent) = text.split_once('p').unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let (mut mantissa, mut exponent) = (0_u64, parse_exponent(exponent)? - 4 * fraction.len() as i64);
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u64::from(digit.to_digit(16)?);
        if mantissa >> 60 == 0 {
            mantissa = mantissa << 4 | digit;
        } else {
            // Only whether the further digits are zero affects the rounding.
            (mantissa, exponent) = (mantissa | u64::from(digit != 0), exponent + 4);
        }
    }
    (whole.len() + fraction.len() > 0).then(|| assemble(mantissa, exponent))
}

pub(super) fn parse(text: &str) -> PyResult<f64> {
    let text = text.trim_matches([' ', '\t', '\n', '\x0b', '\x0c', '\r']).to_ascii_lowercase();
    let (negative, text) = split_sign(&text);
    let magnitude = match text {
        "inf" | "infinity" => f64::INFINITY,
        "nan" => f64::NAN,
        _ => match parse_magnitude(text) {
            Some(f64::INFINITY) => {
                return Err(error!(OverflowError, "hexadecimal value too large to represent as a float"));
            }
            magnitude => magnitude.ok_or_else(|| error!(ValueError, "invalid hexadecimal floating-point string"))?,
        },
    };
    Ok(if negative { -magnitude } else { magnitude })
}
