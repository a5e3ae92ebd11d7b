//! What source needs of Unicode 16.0: the characters of identifiers, and the names in `\N{…}`.

use std::ops::RangeInclusive;

use unicode_general_category::{GeneralCategory, get_general_category};

const TANGUT_PREFIX: &str = "TANGUT IDEOGRAPH-";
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

fn is_tangut(character: &char) -> bool {
    TANGUT_IDEOGRAPHS.iter().any(|range| range.contains(character))
}

pub fn character_name(character: char) -> Option<String> {
    match is_tangut(&character) {
        true => Some(format!("{TANGUT_PREFIX}{:X}", u32::from(character))),
        false => unicode_names2::name(character).map(|name| name.to_string()),
    }
}

/// The character with a name or an alias, in any case.
pub fn character_named(name: &str) -> Option<char> {
    let name = name.to_ascii_uppercase();
    let Some(number) = name.strip_prefix(TANGUT_PREFIX).or_else(|| name.strip_prefix("CJK UNIFIED IDEOGRAPH-")) else {
        return unicode_names2::character(&name);
    };
    char::from_u32(u32::from_str_radix(number, 16).ok()?).filter(|&it| character_name(it).as_ref() == Some(&name))
}
