//! Base64 and uuencoding, which both write three bytes as four digits of six bits.

use std::borrow::Cow;
use std::sync::LazyLock;

use base64::Engine;
use base64::engine::GeneralPurposeConfig;
use srpy_runtime::prelude::*;

use super::{Ascii, Binascii, invalid};
use crate::support::buffers::room_for;

const CONFIG: GeneralPurposeConfig = GeneralPurposeConfig::new().with_decode_allow_trailing_bits(true);
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
static ENGINE: LazyLock<base64::engine::Simd> = LazyLock::new(|| base64::engine::Simd::standard(CONFIG));
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
static ENGINE: LazyLock<base64::engine::GeneralPurpose> =
    LazyLock::new(|| base64::engine::GeneralPurpose::new(&base64::alphabet::STANDARD, CONFIG));

pub const BASE64_DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const MAX_UU_LINE: usize = 45;

#[inline]
pub fn base64_value(digit: u8) -> Option<u8> {
    static VALUES: [Option<u8>; 256] = {
        let (mut values, mut value) = ([None; 256], 0);
        while value < BASE64_DIGITS.len() {
            values[BASE64_DIGITS[value] as usize] = Some(value as u8);
            value += 1;
        }
        values
    };
    VALUES[usize::from(digit)]
}

/// Writes four digits for every three bytes. The last three are made up with zeros.
#[inline]
fn write_digits(bytes: &[u8], to: &mut [u8], digit: impl Fn(u8) -> u8) {
    let (groups, rest) = bytes.as_chunks();
    let last = (!rest.is_empty()).then(|| std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0)));
    for (to, &[first, second, third]) in to.as_chunks_mut().0.iter_mut().zip(groups.iter().chain(&last)) {
        let bits = u32::from_be_bytes([0, first, second, third]);
        *to = [bits >> 18, bits >> 12, bits >> 6, bits].map(|value| digit(value as u8 & 63));
    }
}

/// Collects digits into bytes.
#[derive(Default)]
struct Sextets {
    bytes: Vec<u8>,
    bits: u32,
    count: usize,
}

impl Sextets {
    #[inline]
    fn push(&mut self, value: u8) {
        (self.bits, self.count) = (self.bits << 6 | u32::from(value), self.count + 1);
        if self.count % 4 != 1 {
            self.bytes.push((self.bits >> (self.count * 6 % 8)) as u8);
        }
    }
}

fn without_line_breaks(text: &[u8]) -> PyResult<Cow<'_, [u8]>> {
    let text = text.trim_ascii_end();
    if memchr::memchr(b'\n', text).is_none() {
        return Ok(text.into());
    }
    let (mut digits, mut start) = (room_for(text.len())?, 0);
    for end in memchr::memchr_iter(b'\n', text).chain([text.len()]) {
        digits.extend_from_slice(text[start..end].trim_ascii_end());
        start = end + 1;
    }
    Ok(digits.into())
}

/// The bytes of `digits`, if they are nothing but Base64 with its proper padding.
fn decode_plain(digits: &[u8]) -> PyResult<Option<Owned<Bytes>>> {
    if !digits.len().is_multiple_of(4) {
        return Ok(None);
    }
    let pads = digits.iter().rev().take(2).take_while(|&&digit| digit == b'=').count();
    let mut is_plain = digits.is_empty();
    let bytes =
        Bytes::build(digits.len() / 4 * 3 - pads, |bytes| is_plain = ENGINE.decode_slice(digits, bytes).is_ok())?;
    Ok(is_plain.then_some(bytes))
}

/// Python's rules for what is not plain: what is skipped, and which error is raised.
fn decode_irregular(digits: &[u8], is_strict: bool) -> PyResult<Vec<u8>> {
    let refuse = |message| if is_strict { Err(invalid(message)) } else { Ok(()) };
    let (mut sextets, mut pads) = (Sextets::default(), 0);
    sextets.bytes.make_exact_room(digits.len() / 4 * 3 + 3)?;
    for (position, &digit) in digits.iter().enumerate() {
        let pending = sextets.count % 4;
        match base64_value(digit) {
            Some(value) => {
                match std::mem::take(&mut pads) {
                    0 => {}
                    pads if pending + pads == 4 => refuse("Excess data after padding")?,
                    _ => refuse("Discontinuous padding not allowed")?,
                }
                sextets.push(value);
            }
            None if digit != b'=' => refuse("Only base64 data is allowed")?,
            None if position == 0 => refuse("Leading padding not allowed")?,
            None if pending == 1 && is_strict => break,
            None if pending == 0 || pending + pads >= 4 => refuse("Excess padding not allowed")?,
            None => pads += 1,
        }
    }
    match sextets.count % 4 {
        1 => Err(invalid(format_args!(
            "Invalid base64-encoded string: number of data characters ({}) cannot be 1 more than a multiple of 4",
            sextets.count
        ))),
        pending @ 2.. if pending + pads < 4 => Err(invalid("Incorrect padding")),
        _ => Ok(sextets.bytes),
    }
}

#[functions(BASE64)]
impl Binascii {
    /// Return data as one line of Base64.
    fn b2a_base64(
        data: BytesLike<'_>,
        #[keyword]
        #[default(true)]
        newline: bool,
    ) -> PyResult<Owned<Bytes>> {
        Bytes::build(data.len().div_ceil(3) * 4 + usize::from(newline), |line| {
            let len = ENGINE.encode_slice(&*data, line).expect("the line has four digits for every three bytes");
            line[len..].fill(b'\n');
        })
    }

    /// Return the bytes of some Base64. Unless strict_mode is true, other characters are skipped.
    fn a2b_base64(
        data: Ascii<'_>,
        #[keyword]
        #[default(false)]
        strict_mode: bool,
    ) -> PyResult<Owned<Bytes>> {
        let digits = if strict_mode { Cow::Borrowed(&*data.0) } else { without_line_breaks(&data.0)? };
        decode_plain(&digits)?.map_or_else(|| Bytes::new(&decode_irregular(&data.0, strict_mode)?), Ok)
    }

    /// Return at most 45 bytes as a uuencoded line. If backtick is true, zero is '`' and not a space.
    fn b2a_uu(
        data: BytesLike<'_>,
        #[keyword]
        #[default(false)]
        backtick: bool,
    ) -> PyResult<Owned<Bytes>> {
        if data.len() > MAX_UU_LINE {
            return Err(invalid("At most 45 bytes at once"));
        }
        let digit = |value| if backtick && value == 0 { b'`' } else { b' ' + value };
        Bytes::build(data.len().div_ceil(3) * 4 + 2, |line| {
            line.fill(b'\n');
            line[0] = digit(data.len() as u8);
            write_digits(&data, &mut line[1..], digit);
        })
    }

    /// Return the bytes of a uuencoded line.
    fn a2b_uu(data: Ascii<'_>) -> PyResult<Owned<Bytes>> {
        let (mut digits, mut sextets) = (data.0.iter().copied(), Sextets::default());
        let value = |digit: u8| digit.wrapping_sub(b' ') & 63;
        let len = usize::from(value(digits.next().ok_or_else(|| invalid("Missing length byte"))?));
        while sextets.bytes.len() < len {
            // Mail may have stripped the spaces from the end of the line.
            match digits.next() {
                None | Some(b'\n' | b'\r') => sextets.push(0),
                Some(digit @ b' '..=b'`') => sextets.push(value(digit)),
                Some(_) => return Err(invalid("Illegal char")),
            }
        }
        if !digits.all(|digit| b" `\n\r".contains(&digit)) {
            return Err(invalid("Trailing garbage"));
        }
        Bytes::new(&sextets.bytes)
    }
}
