//! The text that is searched, and the tests on a place in it.

use srpy_runtime::base::text::utf8::{decode, starts_character};

use super::set::Category;

/// What a pattern is written in, and so what it can search.
#[derive(Clone, Copy, PartialEq)]
pub enum Alphabet {
    Str,
    Bytes,
    /// It was compiled from a parsed tree, and searches both.
    Either,
}

#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub bytes: &'a [u8],
    /// The bytes are those of a string that is not ASCII. Otherwise each is one character.
    pub is_wide: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Anchor {
    Start,
    LineStart,
    End,
    /// The end, or before a newline that ends the text.
    LastLineEnd,
    LineEnd,
    /// Whether or not the characters on the two sides differ in being of a category.
    Boundary(Category, bool),
}

impl Text<'_> {
    /// Where the character after the one at `at` starts.
    #[inline(always)]
    pub fn next(self, at: usize) -> usize {
        let mut next = at + 1;
        while self.is_wide && self.bytes.get(next).is_some_and(|&byte| !starts_character(byte)) {
            next += 1;
        }
        next
    }

    /// Where the character before `at`, which is not zero, starts.
    #[inline(always)]
    pub fn previous(self, at: usize) -> usize {
        let mut previous = at - 1;
        while self.is_wide && !starts_character(self.bytes[previous]) {
            previous -= 1;
        }
        previous
    }

    /// The character at `at`, and where it ends.
    #[inline(always)]
    pub fn character(self, at: usize) -> Option<(u32, usize)> {
        let byte = *self.bytes.get(at)?;
        if byte.is_ascii() || !self.is_wide {
            return Some((byte.into(), at + 1));
        }
        let end = self.next(at);
        Some((decode(&self.bytes[at..end]), end))
    }

    pub fn back(self, at: usize, count: usize) -> Option<usize> {
        if !self.is_wide {
            return at.checked_sub(count);
        }
        (0..count).try_fold(at, |at, _| (at > 0).then(|| self.previous(at)))
    }

    #[inline]
    pub fn is_at(self, anchor: Anchor, at: usize) -> bool {
        match anchor {
            Anchor::Start => at == 0,
            Anchor::LineStart => at == 0 || self.bytes[at - 1] == b'\n',
            Anchor::End => at == self.bytes.len(),
            Anchor::LastLineEnd => matches!(self.bytes[at..], [] | [b'\n']),
            Anchor::LineEnd => matches!(self.bytes[at..], [] | [b'\n', ..]),
            Anchor::Boundary(category, wanted) => {
                let is_in = |at| self.character(at).is_some_and(|(code, _)| category.contains(code));
                ((at > 0 && is_in(self.previous(at))) != is_in(at)) == wanted
            }
        }
    }
}
