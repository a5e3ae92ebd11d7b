//! What source needs of Unicode 16.0: the characters of identifiers, and the names in `\N{…}`.

use std::ops::RangeInclusive;

use unicode_general_category::{GeneralCategory, get_general_category};

const TANGUT_IDEOGRAPHS: [RangeInclusive<char>; 2] = ['\u{17000}'..='\u{187F7}', '\u{18D00}'..='\u{18D08}'];

/// Whether it may start an identifier, or go on with one. The crate knows a later version's characters too.
pub(crate) fn is_identifier_character(character: char, is_first: bool) -> bool {
    let fits = if is_first { unicode_ident::is_xid_start } else { unicode_ident::is_xid_continue };
    character == '_' || (fits(character) && get_general_category(character) != GeneralCategory::Unassigned)
}

/// As `str.isprintable` has it.
pub(crate) fn is_printable(character: char) -> bool {
    use GeneralCategory::*;
    let category = get_general_category(character);
    character == ' '
        || !matches!(category, Control | Format | PrivateUse | Unassigned)
            && !matches!(category, SpaceSeparator | LineSeparator | ParagraphSeparator)
}

/// The character with a name or an alias, in any case.
pub fn character_named(name: &str) -> Option<char> {
    let name = name.to_ascii_uppercase();
    let Some(number) = name.strip_prefix("TANGUT IDEOGRAPH-") else {
        // The crate would accept leading zeros in the number of an ideograph.
        return unicode_names2::character(&name).filter(|_| !name.starts_with("CJK UNIFIED IDEOGRAPH-0"));
    };
    let character = char::from_u32(u32::from_str_radix(number, 16).ok()?).filter(|_| number.len() == 5)?;
    TANGUT_IDEOGRAPHS.iter().any(|range| range.contains(&character)).then_some(character)
}

/// As in CPython, a Tangut ideograph can be looked up but has no name.
pub fn character_name(character: char) -> Option<String> {
    unicode_names2::name(character).map(|name| name.to_string())
}
