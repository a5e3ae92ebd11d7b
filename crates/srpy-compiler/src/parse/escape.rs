//! The escapes in string and bytes literals.

use crate::unicode::character_named;

/// Adds the value of `body` to `value`. Text is UTF-8, in which a lone surrogate takes three bytes like its neighbours.
/// The error is the message.
pub(super) fn unescape(body: &str, is_bytes: bool, value: &mut Vec<u8>) -> Result<(), String> {
    let mut rest = body;
    while let Some((plain, escape)) = rest.split_once('\\') {
        value.extend_from_slice(plain.as_bytes());
        let (length, code) = read_escape(escape, is_bytes).map_err(|(length, reason)| {
            let before = &body[..body.len() - escape.len() - 1];
            if is_bytes {
                return format!("(value error) invalid \\x escape at position {}", before.len());
            }
            let start = codec_length(before);
            let end = start + codec_length(&escape[..length]);
            format!("(unicode error) 'unicodeescape' codec can't decode bytes in position {start}-{end}: {reason}")
        })?;
        match code.map(|code| (code, char::from_u32(code))) {
            None => {}
            Some((code, _)) if is_bytes => value.push(code as u8),
            Some((_, Some(character))) => value.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
            Some((code, None)) => value.extend([0xED, 0x80 | (code >> 6 & 0x3F) as u8, 0x80 | (code & 0x3F) as u8]),
        }
        rest = &escape[length..];
    }
    value.extend_from_slice(rest.as_bytes());
    Ok(())
}

/// CPython counts positions after it has written each character that is not ASCII as `\UXXXXXXXX`.
fn codec_length(text: &str) -> usize {
    text.chars().map(|character| if character.is_ascii() { 1 } else { 10 }).sum()
}

/// The length of what a backslash escapes at the start of `text`, and its code point or the reason why it has none.
fn read_escape(text: &str, is_bytes: bool) -> Result<(usize, Option<u32>), (usize, &'static str)> {
    let digits = |text: &str, radix, most| {
        let digits = text.chars().take(most).map_while(|digit| digit.to_digit(radix));
        digits.fold((0, 0), |(count, code), digit| (count + 1, code * radix + digit))
    };
    let hexadecimal = |wanted, reason| match digits(&text[1..], 16, wanted) {
        (count, _) if count < wanted => Err((1 + count, reason)),
        (count, code) if code > char::MAX.into() => Err((1 + count, "illegal Unicode character")),
        (count, code) => Ok((1 + count, Some(code))),
    };
    let code = match text.as_bytes().first() {
        Some(b'\n') => return Ok((1, None)),
        Some(&same @ (b'\\' | b'\'' | b'"')) => same,
        Some(b'a') => 7,
        Some(b'b') => 8,
        Some(b't') => 9,
        Some(b'n') => 10,
        Some(b'v') => 11,
        Some(b'f') => 12,
        Some(b'r') => 13,
        Some(b'0'..=b'7') => {
            let (count, code) = digits(text, 8, 3);
            return Ok((count, Some(code)));
        }
        Some(b'x') => return hexadecimal(2, "truncated \\xXX escape"),
        Some(b'u') if !is_bytes => return hexadecimal(4, "truncated \\uXXXX escape"),
        Some(b'U') if !is_bytes => return hexadecimal(8, "truncated \\UXXXXXXXX escape"),
        Some(b'N') if !is_bytes => return read_name(text),
        _ => return Ok((0, Some(b'\\'.into()))),
    };
    Ok((1, Some(code.into())))
}

fn read_name(text: &str) -> Result<(usize, Option<u32>), (usize, &'static str)> {
    const MALFORMED: &str = "malformed \\N character escape";
    let Some(rest) = text.strip_prefix("N{") else { return Err((1, MALFORMED)) };
    match rest.split_once('}') {
        None => Err((text.len(), MALFORMED)),
        Some(("", _)) => Err(("N{".len(), MALFORMED)),
        Some((name, _)) => {
            let length = "N{}".len() + name.len();
            character_named(name).map(|it| (length, Some(it.into()))).ok_or((length, "unknown Unicode character name"))
        }
    }
}
