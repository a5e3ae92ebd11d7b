//! The properties of characters that `str` needs, as of Unicode 16.0.

use std::cmp::Ordering;

use smallvec::SmallVec;
use unicode_general_category::GeneralCategory::{self, *};
use unicode_general_category::get_general_category;

/// What one character becomes in another case.
pub type Mapped = SmallVec<[u32; 3]>;

/// The digits that do not belong to a decimal system, such as superscripts.
#[rustfmt::skip]
const OTHER_DIGITS: &[(u32, u32)] = &[
    (0xB2, 0xB3), (0xB9, 0xB9), (0x1369, 0x1371), (0x19DA, 0x19DA), (0x2070, 0x2070), (0x2074, 0x2079),
    (0x2080, 0x2089), (0x2460, 0x2468), (0x2474, 0x247C), (0x2488, 0x2490), (0x24EA, 0x24EA), (0x24F5, 0x24FD),
    (0x24FF, 0x24FF), (0x2776, 0x277E), (0x2780, 0x2788), (0x278A, 0x2792), (0x10A40, 0x10A43), (0x10E60, 0x10E68),
    (0x11052, 0x1105A), (0x1F100, 0x1F10A),
];

/// The ideographs that are numerals.
const NUMERAL_IDEOGRAPHS: &str = "\
    \u{3405}\u{3483}\u{382A}\u{3B4D}\u{4E00}\u{4E03}\u{4E07}\u{4E09}\u{4E24}\u{4E5D}\u{4E8C}\u{4E94}\u{4E96}\u{4EAC}\
    \u{4EBF}\u{4EC0}\u{4EDF}\u{4EE8}\u{4F0D}\u{4F70}\u{4FE9}\u{5006}\u{5104}\u{5146}\u{5169}\u{516B}\u{516D}\u{5341}\
    \u{5343}\u{5344}\u{5345}\u{534C}\u{53C1}\u{53C2}\u{53C3}\u{53C4}\u{56DB}\u{58F1}\u{58F9}\u{5E7A}\u{5EFE}\u{5EFF}\
    \u{5F0C}\u{5F0D}\u{5F0E}\u{5F10}\u{62D0}\u{62FE}\u{634C}\u{67D2}\u{6D1E}\u{6F06}\u{7396}\u{767E}\u{7695}\u{79ED}\
    \u{8086}\u{842C}\u{8CAE}\u{8CB3}\u{8D30}\u{920E}\u{94A9}\u{9621}\u{9646}\u{964C}\u{9678}\u{96F6}\u{F96B}\u{F973}\
    \u{F978}\u{F9B2}\u{F9D1}\u{F9D3}\u{F9FD}\u{20001}\u{20064}\u{200E2}\u{20121}\u{2092A}\u{20983}\u{2098C}\u{2099C}\
    \u{20AEA}\u{20AFD}\u{20B19}\u{22390}\u{22998}\u{23B1B}\u{2626D}\u{2F890}";

#[inline]
pub fn category(code: u32) -> GeneralCategory {
    char::from_u32(code).map_or(Surrogate, get_general_category)
}

/// Asks tables that may be newer than ours, about a character that we know.
#[inline]
fn holds(code: u32, property: fn(char) -> bool) -> bool {
    char::from_u32(code).is_some_and(property) && (code < 0x80 || category(code) != Unassigned)
}

#[inline]
pub fn is_space(code: u32) -> bool {
    matches!(code, 0x1C..=0x1F) || char::from_u32(code).is_some_and(char::is_whitespace)
}

#[inline]
pub fn is_alphabetic(code: u32) -> bool {
    matches!(category(code), UppercaseLetter | LowercaseLetter | TitlecaseLetter | ModifierLetter | OtherLetter)
}

#[inline]
pub fn is_decimal(code: u32) -> bool {
    category(code) == DecimalNumber
}

/// The value of a decimal digit of any script. Unicode keeps each script's ten in order.
pub fn decimal_value(code: u32) -> Option<u8> {
    if code < 0x80 {
        return char::from(code as u8).to_digit(10).map(|digit| digit as u8);
    }
    let preceding = (0..=code).rev().take_while(|&code| is_decimal(code)).count().checked_sub(1)?;
    Some((preceding % 10) as u8)
}

pub fn is_digit(code: u32) -> bool {
    let place = |&(first, last): &(u32, u32)| if last < code { Ordering::Less } else { first.max(code).cmp(&code) };
    is_decimal(code) || OTHER_DIGITS.binary_search_by(place).is_ok()
}

pub fn is_numeric(code: u32) -> bool {
    match category(code) {
        DecimalNumber | LetterNumber | OtherNumber => true,
        OtherLetter => code >= 0x3400 && char::from_u32(code).is_some_and(|code| NUMERAL_IDEOGRAPHS.contains(code)),
        _ => false,
    }
}

#[inline]
pub fn is_alphanumeric(code: u32) -> bool {
    is_alphabetic(code) || is_numeric(code)
}

#[inline]
pub fn is_printable(code: u32) -> bool {
    let is_hidden = matches!(
        category(code),
        Control | Format | Surrogate | PrivateUse | Unassigned | LineSeparator | ParagraphSeparator | SpaceSeparator
    );
    !is_hidden || code == u32::from(b' ')
}

pub fn starts_identifier(code: u32) -> bool {
    code == u32::from(b'_') || holds(code, unicode_ident::is_xid_start)
}

pub fn continues_identifier(code: u32) -> bool {
    holds(code, unicode_ident::is_xid_continue)
}

#[inline]
pub fn is_lower(code: u32) -> bool {
    category(code) == LowercaseLetter || holds(code, char::is_lowercase)
}

#[inline]
pub fn is_upper(code: u32) -> bool {
    holds(code, char::is_uppercase)
}

#[inline]
pub fn is_title(code: u32) -> bool {
    category(code) == TitlecaseLetter
}

pub fn is_cased(code: u32) -> bool {
    is_lower(code) || is_upper(code) || is_title(code)
}

/// Whether the rule for a final sigma looks past this character.
pub fn is_case_ignorable(code: u32) -> bool {
    const WITHIN_WORDS: &str = "'.:\u{B7}\u{387}\u{55F}\u{5F4}\u{2018}\u{2019}\u{2024}\u{2027}\u{FE13}\u{FE52}\u{FE55}\u{FF07}\u{FF0E}\u{FF1A}";
    matches!(category(code), NonspacingMark | EnclosingMark | Format | ModifierLetter | ModifierSymbol)
        || char::from_u32(code).is_some_and(|character| WITHIN_WORDS.contains(character))
}

/// The tables pad with zeros, and give only zeros for a character that stays as it is.
fn map<const N: usize>(code: u32, table: fn(char) -> [u32; N]) -> Mapped {
    match char::from_u32(code).map(table) {
        Some(mapped) if mapped[0] != 0 => mapped.into_iter().take_while(|&code| code != 0).collect(),
        _ => Mapped::from_elem(code, 1),
    }
}

pub fn to_lower(code: u32) -> Mapped {
    map(code, unicode_case_mapping::to_lowercase)
}

pub fn to_upper(code: u32) -> Mapped {
    map(code, unicode_case_mapping::to_uppercase)
}

pub fn to_title(code: u32) -> Mapped {
    map(code, unicode_case_mapping::to_titlecase)
}

/// The full case folding. Where that is several characters, they are the lower case of the upper case.
pub fn fold(code: u32) -> Mapped {
    let expanded: Mapped = to_lower(code).into_iter().flat_map(to_upper).flat_map(to_lower).collect();
    if expanded.len() > 1 {
        return expanded;
    }
    Mapped::from_elem(char::from_u32(code).and_then(unicode_case_mapping::case_folded).map_or(code, Into::into), 1)
}

/// The lower case as one character, for matching without regard to case.
#[inline]
pub fn simple_lower(code: u32) -> u32 {
    to_lower(code)[0]
}

/// The upper case as one character, for matching without regard to case.
#[inline]
pub fn simple_upper(code: u32) -> u32 {
    to_upper(code)[0]
}
