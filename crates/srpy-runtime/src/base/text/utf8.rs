//! The encoding of strings: UTF-8 in which a lone surrogate takes three bytes and is never paired up.

#[inline(always)]
pub fn starts_character(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

/// How many of eight bytes start a character.
#[inline(always)]
fn count_starts(bytes: [u8; 8]) -> usize {
    const LOW_BITS: u64 = u64::from_ne_bytes([1; 8]);
    let word = u64::from_ne_bytes(bytes);
    (((!word >> 7 | word >> 6) & LOW_BITS).wrapping_mul(LOW_BITS) >> 56) as usize
}

#[inline]
pub fn count_characters(bytes: &[u8]) -> usize {
    if bytes.is_ascii() {
        return bytes.len();
    }
    let (words, rest) = bytes.as_chunks();
    words.iter().map(|&word| count_starts(word)).sum::<usize>()
        + rest.iter().filter(|&&byte| starts_character(byte)).count()
}

/// Where the character starts that comes `count` after the one at `offset`.
#[inline]
pub fn skip_characters(text: &[u8], mut offset: usize, mut count: usize) -> usize {
    while let Some(passed) =
        text[offset..].first_chunk().map(|&word| count_starts(word)).filter(|&passed| passed <= count)
    {
        (offset, count) = (offset + 8, count - passed);
    }
    (offset..text.len()).filter(|&offset| starts_character(text[offset])).nth(count).unwrap_or(text.len())
}

/// The bytes of the character that `text` starts with. It is not empty.
#[inline]
pub fn first_character(text: &[u8]) -> &[u8] {
    &text[..text[0].leading_ones().max(1) as usize]
}

/// The characters of text in a string's encoding, each as its bytes.
#[inline]
pub fn characters(bytes: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> + Clone {
    bytes.chunk_by(|_, &next| !starts_character(next))
}

/// The code point that the bytes of one character stand for.
#[inline]
pub fn decode(character: &[u8]) -> u32 {
    let lead_bits = if character.len() == 1 { 0x7F } else { 0x7F >> character.len() };
    character[1..].iter().fold(u32::from(character[0]) & lead_bits, |code, &byte| code << 6 | u32::from(byte & 0x3F))
}

/// The bytes of a code point, at the start of `buffer`.
#[inline]
pub fn encode(code: u32, buffer: &mut [u8; 4]) -> &[u8] {
    if let Some(character) = char::from_u32(code) {
        return character.encode_utf8(buffer).as_bytes();
    }
    *buffer = [0xE0 | code >> 12, 0x80 | code >> 6 & 0x3F, 0x80 | code & 0x3F, 0].map(|byte| byte as u8);
    &buffer[..3]
}
