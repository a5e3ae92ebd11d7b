//! The methods of `str` that test or change the classes of characters.

use super::StrBuilder;
use crate::base::text::utf8::{characters, decode};
use crate::base::text::{Case, is_title_case, unicode};
use crate::prelude::*;

const CAPITAL_SIGMA: u32 = 0x3A3;
const FINAL_SIGMA: u32 = 0x3C2;

/// Whether the first of `codes` that matters is a letter with case.
fn meets_cased(mut codes: impl Iterator<Item = u32>) -> bool {
    codes.find(|&code| !unicode::is_case_ignorable(code)).is_some_and(unicode::is_cased)
}

impl Str {
    fn in_case(&self, case: Case) -> PyResult<Owned<Str>> {
        let text = self.as_bytes();
        if self.is_ascii() {
            return Str::fill(text.len(), text.len(), |to| {
                to.copy_from_slice(text);
                case.apply_to_ascii(to);
            });
        }
        let (mut out, mut end, mut follows_cased) = (StrBuilder::default(), 0, false);
        for character in characters(text) {
            let (code, start) = (decode(character), end);
            end += character.len();
            let ends_word = || {
                meets_cased(characters(&text[..start]).rev().map(decode))
                    && !meets_cased(characters(&text[end..]).map(decode))
            };
            let mapped = match case {
                Case::Upper => unicode::to_upper(code),
                Case::Folded => unicode::fold(code),
                Case::Swapped if unicode::is_lower(code) => unicode::to_upper(code),
                Case::Swapped if !unicode::is_upper(code) => unicode::Mapped::from_elem(code, 1),
                Case::Capitalized if start == 0 => unicode::to_title(code),
                Case::Title if !follows_cased => unicode::to_title(code),
                _ if code == CAPITAL_SIGMA && ends_word() => unicode::Mapped::from_elem(FINAL_SIGMA, 1),
                _ => unicode::to_lower(code),
            };
            mapped.into_iter().try_for_each(|code| out.push_code_point(code))?;
            follows_cased = case == Case::Title && unicode::is_cased(code);
        }
        out.finish()
    }

    /// Whether there are characters, and all have a property, which `of_ascii` tests more quickly.
    #[inline]
    fn consists_of(&self, of_ascii: impl Fn(&u8) -> bool, property: fn(u32) -> bool) -> bool {
        if self.is_ascii() { !self.is_empty() && self.as_bytes().iter().all(of_ascii) } else { self.all_have(property) }
    }

    fn all_have(&self, property: fn(u32) -> bool) -> bool {
        self.code_points().all(property)
    }

    fn has_only_case(&self, wanted: fn(u32) -> bool, other: fn(u32) -> bool) -> bool {
        self.code_points().any(wanted) && !self.code_points().any(|code| other(code) || unicode::is_title(code))
    }
}

#[methods(CASE)]
impl Str {
    /// Return the text in lower case.
    pub fn lower(&self) -> PyResult<Owned<Str>> {
        self.in_case(Case::Lower)
    }

    /// Return the text in upper case.
    pub fn upper(&self) -> PyResult<Owned<Str>> {
        self.in_case(Case::Upper)
    }

    /// Return the text in a form that compares without regard to case.
    fn casefold(&self) -> PyResult<Owned<Str>> {
        self.in_case(Case::Folded)
    }

    /// Return the text with upper and lower case exchanged.
    fn swapcase(&self) -> PyResult<Owned<Str>> {
        self.in_case(Case::Swapped)
    }

    /// Return the text with its first character in title case, and the others in lower case.
    fn capitalize(&self) -> PyResult<Owned<Str>> {
        self.in_case(Case::Capitalized)
    }

    /// Return the text with each word capitalized.
    fn title(&self) -> PyResult<Owned<Str>> {
        self.in_case(Case::Title)
    }

    /// Return whether it has letters with case, and all are in lower case.
    fn islower(&self) -> bool {
        self.has_only_case(unicode::is_lower, unicode::is_upper)
    }

    /// Return whether it has letters with case, and all are in upper case.
    fn isupper(&self) -> bool {
        self.has_only_case(unicode::is_upper, unicode::is_lower)
    }

    /// Return whether it has words, and each is capitalized.
    fn istitle(&self) -> bool {
        is_title_case(self.code_points().map(|code| unicode::is_cased(code).then(|| !unicode::is_lower(code))))
    }

    /// Return whether it is not empty, and all letters.
    fn isalpha(&self) -> bool {
        self.consists_of(u8::is_ascii_alphabetic, unicode::is_alphabetic)
    }

    /// Return whether it is not empty, and all letters and numerals.
    fn isalnum(&self) -> bool {
        self.consists_of(u8::is_ascii_alphanumeric, unicode::is_alphanumeric)
    }

    /// Return whether it is not empty, and all decimal digits of any script.
    fn isdecimal(&self) -> bool {
        self.consists_of(u8::is_ascii_digit, unicode::is_decimal)
    }

    /// Return whether it is not empty, and all digits, which superscripts are too.
    fn isdigit(&self) -> bool {
        self.consists_of(u8::is_ascii_digit, unicode::is_digit)
    }

    /// Return whether it is not empty, and all numerals, which fractions are too.
    fn isnumeric(&self) -> bool {
        self.consists_of(u8::is_ascii_digit, unicode::is_numeric)
    }

    /// Return whether it is not empty, and all white space.
    fn isspace(&self) -> bool {
        self.consists_of(|&byte| unicode::is_space(byte.into()), unicode::is_space)
    }

    /// Return whether repr() would show every character as it is.
    fn isprintable(&self) -> bool {
        self.all_have(unicode::is_printable)
    }

    /// Return whether every character is below U+0080.
    fn isascii(&self) -> bool {
        self.is_ascii()
    }

    /// Return whether it is spelled like a name in Python. Keywords are too.
    fn isidentifier(&self) -> bool {
        self.is_identifier()
    }
}
