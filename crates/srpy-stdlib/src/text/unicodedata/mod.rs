//! `unicodedata`

pub fn character_named(name: &str) -> Option<char> {
    unicode_names2::character(name)
}
