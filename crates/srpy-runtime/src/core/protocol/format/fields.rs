//! Parsing the templates of `str.format`.
//!
//! ```text
//! {[name][.attribute or [key]]…[!conversion][:specification]}
//! ```

use crate::base::text::unicode;
use crate::base::text::utf8::{characters, decode, first_character};
use crate::prelude::*;

pub struct ReplacementField<'a> {
    pub name: &'a [u8],
    /// One character.
    pub conversion: Option<&'a [u8]>,
    /// It may hold fields of its own.
    pub specification: &'a [u8],
}

/// Takes some literal text, and the field after it if any, from the front of a template that is not empty.
pub fn next_piece<'a>(template: &mut &'a [u8]) -> PyResult<(&'a [u8], Option<ReplacementField<'a>>)> {
    let all = std::mem::take(template);
    let Some(brace) = all.iter().position(|byte| matches!(byte, b'{' | b'}')) else { return Ok((all, None)) };
    match &all[brace..] {
        [first, second, rest @ ..] if first == second => {
            *template = rest;
            Ok((&all[..=brace], None))
        }
        [b'{', _, ..] => {
            *template = &all[brace + 1..];
            Ok((&all[..brace], Some(read_field(template)?)))
        }
        _ => Err(error!(ValueError, "Single '{}' encountered in format string", char::from(all[brace]))),
    }
}

fn read_field<'a>(template: &mut &'a [u8]) -> PyResult<ReplacementField<'a>> {
    let mut is_in_key = false;
    let name_len = template.iter().position(|&byte| {
        is_in_key = if is_in_key { byte != b']' } else { byte == b'[' };
        !is_in_key && matches!(byte, b'{' | b'}' | b':' | b'!')
    });
    let (name, mut rest) =
        template.split_at(name_len.ok_or_else(|| error!(ValueError, "expected '}}' before end of string"))?);
    let mut conversion = None;
    if let [b'!', after @ ..] = rest {
        if after.is_empty() {
            return Err(error!(ValueError, "end of string while looking for conversion specifier"));
        }
        rest = &after[conversion.insert(first_character(after)).len()..];
    }
    let specification = match rest {
        [b'}', ..] => &[],
        [b':', ..] | [] => {
            let mut depth = 1;
            let end = rest.iter().position(|&byte| {
                depth += isize::from(byte == b'{') - isize::from(byte == b'}');
                depth == 0
            });
            let (specification, after) =
                rest.split_at(end.ok_or_else(|| error!(ValueError, "unmatched '{{' in format spec"))?);
            rest = after;
            &specification[1..]
        }
        _ if conversion.is_some() => return Err(error!(ValueError, "expected ':' after conversion specifier")),
        _ => return Err(error!(ValueError, "unexpected '{{' in field name")),
    };
    *template = &rest[1..];
    Ok(ReplacementField { name, conversion, specification })
}

/// A name or a key, which is a number if it is all digits.
pub enum Key<'a> {
    Number(usize),
    Text(&'a [u8]),
}

impl<'a> Key<'a> {
    fn of(text: &'a [u8]) -> PyResult<Key<'a>> {
        let mut number = None;
        for character in characters(text) {
            let Some(digit) = unicode::decimal_value(decode(character)) else { return Ok(Key::Text(text)) };
            let next = number.unwrap_or(0_isize).checked_mul(10).and_then(|tens| tens.checked_add(digit.into()));
            number = Some(next.ok_or_else(|| error!(ValueError, "Too many decimal digits in format string"))?);
        }
        Ok(number.map_or(Key::Text(text), |number| Key::Number(number as usize)))
    }
}

impl IntoValue for Key<'_> {
    fn into_value(self) -> PyResult {
        match self {
            Key::Number(number) => number.into_value(),
            Key::Text(text) => Str::from_encoded(text).into_value(),
        }
    }
}

pub enum Accessor<'a> {
    Attribute(&'a [u8]),
    Item(Key<'a>),
}

fn split_at_accessor(name: &[u8]) -> (&[u8], &[u8]) {
    name.split_at(name.iter().position(|byte| matches!(byte, b'.' | b'[')).unwrap_or(name.len()))
}

/// Which argument a field names, and the accessors that follow.
pub fn split_name(name: &[u8]) -> PyResult<(Key<'_>, &[u8])> {
    let (first, rest) = split_at_accessor(name);
    Ok((Key::of(first)?, rest))
}

/// Takes the first of some accessors.
pub fn next_accessor<'a>(accessors: &mut &'a [u8]) -> PyResult<Option<Accessor<'a>>> {
    let (accessor, rest) = match *accessors {
        [] => return Ok(None),
        [b'.', rest @ ..] => {
            let (name, rest) = split_at_accessor(rest);
            (Accessor::Attribute(name), rest)
        }
        [b'[', rest @ ..] => {
            let end = memchr::memchr(b']', rest).ok_or_else(|| error!(ValueError, "Missing ']' in format string"))?;
            (Accessor::Item(Key::of(&rest[..end])?), &rest[end + 1..])
        }
        _ => return Err(error!(ValueError, "Only '.' or '[' may follow ']' in format field specifier")),
    };
    *accessors = rest;
    match accessor {
        Accessor::Attribute([]) | Accessor::Item(Key::Text([])) => {
            Err(error!(ValueError, "Empty attribute in format string"))
        }
        accessor => Ok(Some(accessor)),
    }
}
