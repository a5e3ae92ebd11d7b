//! UTF-7, of RFC 2152: ASCII, with runs of UTF-16 in Base64 between `+` and `-`.

use srpy_runtime::base::text::BytesExt;
use srpy_runtime::core::protocol::codec::{Decoder, Scan};
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

use super::{Codecs, Decoded, Encoded, Errors, STRICT};
use crate::modules::binascii::{BASE64_DIGITS, base64_value};

fn is_direct(code: u32) -> bool {
    u8::try_from(code).is_ok_and(|byte| matches!(byte, b'\t' | b'\n' | b'\r' | b' '..=b'}') && !b"+\\".contains(&byte))
}

fn encode(text: &Str) -> PyResult<Vec<u8>> {
    let (mut out, mut codes) = (Vec::new(), text.code_points().peekable());
    while let Some(first) = codes.next() {
        if is_direct(first) {
            out.try_extend(&[first as u8])?;
            continue;
        }
        if first == b'+'.into() {
            out.try_extend(b"+-")?;
            continue;
        }
        out.try_extend(b"+")?;
        let (mut bits, mut count) = (0_u64, 0);
        for code in std::iter::once(first).chain(std::iter::from_fn(|| codes.next_if(|&code| !is_direct(code)))) {
            (bits, count) = match code.checked_sub(0x1_0000) {
                Some(high) => (bits << 32 | u64::from(0xD800_DC00 | high >> 10 << 16 | high & 0x3FF), count + 32),
                None => (bits << 16 | u64::from(code), count + 16),
            };
            while count >= 6 {
                count -= 6;
                out.try_extend(&[BASE64_DIGITS[(bits >> count) as usize & 63]])?;
            }
        }
        if count > 0 {
            out.try_extend(&[BASE64_DIGITS[(bits << (6 - count)) as usize & 63]])?;
        }
        if codes.peek().is_none_or(|&next| next == b'-'.into() || base64_value(next as u8).is_some()) {
            out.try_extend(b"-")?;
        }
    }
    Ok(out)
}

/// What is left over at the end of a run.
#[derive(Default)]
struct Remainder {
    bits: u32,
    count: u32,
    high_surrogate: Option<u32>,
}

fn decode_run(digits: &[u8], out: &mut StrBuilder) -> PyResult<Remainder> {
    let mut left = Remainder::default();
    for value in digits.iter().filter_map(|&digit| base64_value(digit)) {
        (left.bits, left.count) = (left.bits << 6 | u32::from(value), left.count + 6);
        let Some(count) = left.count.checked_sub(16) else { continue };
        let unit = left.bits >> count;
        (left.bits, left.count) = (left.bits & ((1 << count) - 1), count);
        match (left.high_surrogate.take(), unit) {
            (Some(high), 0xDC00..0xE000) => out.push_code_point(0x1_0000 + ((high & 0x3FF) << 10 | unit & 0x3FF))?,
            (lone, _) => {
                lone.map_or(Ok(()), |lone| out.push_code_point(lone))?;
                if (0xD800..0xDC00).contains(&unit) {
                    left.high_surrogate = Some(unit)
                } else {
                    out.push_code_point(unit)?
                }
            }
        }
    }
    Ok(left)
}

fn scan(bytes: &[u8], mut start: usize, out: &mut StrBuilder, is_final: bool) -> PyResult<Scan> {
    while let Some(&byte) = bytes.get(start) {
        if !byte.is_ascii() {
            return Ok(Scan::Fault(start..start + 1, "unexpected special character"));
        }
        if byte != b'+' || bytes.get(start + 1) == Some(&b'-') {
            out.push_encoded(&[byte])?;
            start += if byte == b'+' { 2 } else { 1 };
            continue;
        }
        let end = start + 1 + bytes[start + 1..].iter().take_while(|&&digit| base64_value(digit).is_some()).count();
        if end == bytes.len() && !is_final {
            return Ok(Scan::Done(start));
        }
        let left = decode_run(&bytes[start + 1..end], out)?;
        let reason = match bytes.get(end) {
            None if left.high_surrogate.is_some() || left.count >= 6 || left.bits != 0 => "unterminated shift sequence",
            Some(_) if end == start + 1 => "ill-formed sequence",
            Some(_) if left.count >= 6 => "partial character in shift sequence",
            Some(_) if left.bits != 0 => "non-zero padding bits in shift sequence",
            after => {
                let lone = left.high_surrogate.filter(|_| after.is_some_and(|&byte| byte.is_ascii()));
                lone.map_or(Ok(()), |lone| out.push_code_point(lone))?;
                start = end + usize::from(after == Some(&b'-'));
                continue;
            }
        };
        return Ok(Scan::Fault(start..bytes.len().min(end + 1), reason));
    }
    Ok(Scan::Done(start))
}

#[functions(UTF_7)]
impl Codecs {
    fn utf_7_encode(text: Ref<'_, Str>, _errors: Option<Errors<'_>>) -> Encoded {
        Ok((Bytes::new(&encode(&text)?)?, text.len()))
    }

    fn utf_7_decode(
        vm: &mut Vm,
        data: BytesLike<'_>,
        #[default(STRICT)] errors: Errors<'_>,
        #[default(false)] r#final: bool,
    ) -> Decoded {
        let decoder = Decoder { encoding: "utf7", errors: errors.0 };
        decoder.run(vm, &data, 0, &mut |_, bytes, start, out| scan(bytes, start, out, r#final))
    }
}
