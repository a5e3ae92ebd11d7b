//! Sets of characters, and of the bytes that they start with.

use std::ops::BitOr;

use srpy_runtime::base::text::unicode;

use super::Text;

#[derive(Clone, Copy, PartialEq)]
pub enum Category {
    Digit,
    Space,
    Word,
    Newline,
    UnicodeDigit,
    UnicodeSpace,
    UnicodeWord,
    UnicodeNewline,
}

impl Category {
    #[inline]
    pub fn contains(self, code: u32) -> bool {
        let Some(character) = char::from_u32(code) else { return false };
        match self {
            Category::Digit => character.is_ascii_digit(),
            Category::Space => matches!(character, ' ' | '\t'..='\r'),
            Category::UnicodeWord if !character.is_ascii() => unicode::is_alphanumeric(code),
            Category::Word | Category::UnicodeWord => character.is_ascii_alphanumeric() || character == '_',
            Category::Newline => character == '\n',
            Category::UnicodeDigit => unicode::is_decimal(code),
            Category::UnicodeSpace => unicode::is_space(code),
            Category::UnicodeNewline => matches!(code, 0x0A..=0x0D | 0x1C..=0x1E | 0x85 | 0x2028 | 0x2029),
        }
    }
}

/// Which differences of case are ignored.
#[derive(Clone, Copy, PartialEq)]
pub enum Case {
    Exact,
    Ascii,
    /// Like `Ascii`, but the pattern's own characters have not been lowered. Every locale counts as "C".
    Locale,
    Unicode,
}

impl Case {
    pub fn fold(self, code: u32) -> u32 {
        match (self, char::from_u32(code)) {
            (Case::Ascii | Case::Locale, Some(character)) => character.to_ascii_lowercase().into(),
            (Case::Unicode, _) => unicode::simple_lower(code),
            _ => code,
        }
    }
}

pub enum Item {
    Range(u32, u32),
    /// It also holds the characters whose upper case is in the range.
    CaselessRange(u32, u32),
    /// The category, or else all that is outside it.
    Category(Category, bool),
    /// For each block of 256 characters, which of the bitmaps describes it.
    Bitmaps(Box<[u8]>, Box<[[u32; 8]]>),
}

impl Item {
    fn contains(&self, code: u32) -> bool {
        match *self {
            Item::Range(first, last) => (first..=last).contains(&code),
            Item::CaselessRange(first, last) => {
                [code, unicode::simple_upper(code)].iter().any(|code| (first..=last).contains(code))
            }
            Item::Category(category, inside) => category.contains(code) == inside,
            Item::Bitmaps(ref blocks, ref bitmaps) => (blocks.get(code as usize >> 8))
                .and_then(|&index| bitmaps.get(usize::from(index)))
                .is_some_and(|bitmap| bitmap[code as usize >> 5 & 7] >> (code & 31) & 1 != 0),
        }
    }

    /// Marks those of the first 256 characters that it holds.
    fn mark(&self, table: &mut [bool; 256]) {
        match self {
            Item::Range(first, last) => {
                table.iter_mut().take(*last as usize + 1).skip(*first as usize).for_each(|it| *it = true)
            }
            Item::Bitmaps(blocks, bitmaps) => {
                let bitmap = blocks.first().and_then(|&index| bitmaps.get(usize::from(index))).unwrap_or(&[0; 8]);
                for (marks, word) in table.as_chunks_mut::<32>().0.iter_mut().zip(bitmap) {
                    marks.iter_mut().enumerate().for_each(|(bit, it)| *it |= word >> bit & 1 != 0);
                }
            }
            _ => (0..).zip(table).for_each(|(code, it)| *it |= self.contains(code)),
        }
    }

    fn is_ascii(&self) -> bool {
        match self {
            Item::Range(_, last) => *last < 0x80,
            Item::Category(category, true) => matches!(category, Category::Digit | Category::Space | Category::Word),
            Item::Bitmaps(blocks, bitmaps) => blocks.len() == 1 && bitmaps.iter().all(|bitmap| bitmap[4..] == [0; 4]),
            _ => false,
        }
    }
}

pub struct Set {
    /// The answers for the first 256 characters.
    table: [bool; 256],
    items: Vec<Item>,
    is_negated: bool,
    case: Case,
    /// The answer for all characters beyond ASCII, if they share one.
    beyond_ascii: Option<bool>,
    /// If it lacks only one ASCII character, that one.
    only_exception: Option<u8>,
}

impl Set {
    pub fn new(items: Vec<Item>, is_negated: bool, case: Case) -> Set {
        let beyond_ascii = (case != Case::Unicode && items.iter().all(Item::is_ascii)).then_some(is_negated);
        let mut set = Set { table: [false; 256], items, is_negated, case, beyond_ascii, only_exception: None };
        let mut listed = [false; 256];
        set.items.iter().for_each(|item| item.mark(&mut listed));
        set.table = match case {
            Case::Exact => listed.map(|is_listed| is_listed != is_negated),
            Case::Locale => std::array::from_fn(|code| set.evaluate(code as u32)),
            // The lower case of a Latin-1 character is Latin-1.
            _ => std::array::from_fn(|code| listed[case.fold(code as u32) as usize] != is_negated),
        };
        let mut missing = (0..0x80).filter(|&byte| !set.table[usize::from(byte)]);
        set.only_exception = missing.next().filter(|_| missing.next().is_none() && beyond_ascii == Some(true));
        set
    }

    #[inline(never)]
    fn evaluate(&self, code: u32) -> bool {
        let is_listed = |code| self.items.iter().any(|item| item.contains(code));
        let is_other_case_listed =
            || self.case == Case::Locale && code < 0x80 && is_listed(unicode::simple_upper(code));
        (is_listed(self.case.fold(code)) || is_other_case_listed()) != self.is_negated
    }

    /// The end of the character at `at`, if it is a member.
    #[inline(always)]
    pub fn step(&self, text: Text<'_>, at: usize) -> Option<usize> {
        let (code, end) = text.character(at)?;
        let known = self.table.get(code as usize).copied().or(self.beyond_ascii);
        known.unwrap_or_else(|| self.evaluate(code)).then_some(end)
    }

    /// The end of the run of at most `most` members that starts at `at`.
    #[inline(always)]
    pub fn run(&self, text: Text<'_>, mut at: usize, most: usize) -> usize {
        let rest = &text.bytes[at..];
        if !text.is_wide || (self.beyond_ascii.is_some() && most >= rest.len()) {
            let rest = &rest[..most.min(rest.len())];
            let stop = match self.only_exception {
                Some(exception) => memchr::memchr(exception, rest),
                None => rest.iter().position(|&byte| !self.table[usize::from(byte)]),
            };
            return at + stop.unwrap_or(rest.len());
        }
        for _ in 0..most {
            let Some(next) = self.step(text, at) else { break };
            at = next;
        }
        at
    }

    /// The bytes that a member can start with, in any text.
    pub fn first_bytes(&self) -> Guard {
        let mut guard = Guard::NOTHING;
        for (word, members) in guard.0.iter_mut().zip(self.table.as_chunks::<64>().0) {
            *word = members.iter().enumerate().map(|(bit, &is_member)| u64::from(is_member) << bit).sum();
        }
        if self.beyond_ascii != Some(false) {
            // The bytes from 0xC0 on start the longer characters.
            guard.0[3] = u64::MAX;
        }
        guard
    }
}

/// What may come next for a match to be possible: a set of bytes, and perhaps the end of the text.
#[derive(Clone, Copy, PartialEq)]
pub struct Guard([u64; 5]);

impl Guard {
    /// The symbol for the end of the text.
    pub const END: usize = 256;
    pub const NOTHING: Guard = Guard([0; 5]);
    pub const ANYTHING: Guard = Guard([u64::MAX; 5]);
    pub const AT_END: Guard = Guard([0, 0, 0, 0, 1]);

    pub fn of(bytes: impl IntoIterator<Item = u8>) -> Guard {
        let mut guard = Guard::NOTHING;
        bytes.into_iter().for_each(|byte| guard.0[usize::from(byte) / 64] |= 1 << (byte % 64));
        guard
    }

    #[inline(always)]
    pub fn symbol(text: Text<'_>, at: usize) -> usize {
        text.bytes.get(at).map_or(Guard::END, |&byte| byte.into())
    }

    #[inline(always)]
    pub fn contains(&self, symbol: usize) -> bool {
        self.0[symbol / 64] >> (symbol % 64) & 1 != 0
    }

    #[inline(always)]
    pub fn admits(&self, text: Text<'_>, at: usize) -> bool {
        self.contains(Guard::symbol(text, at))
    }

    pub fn overlaps(&self, other: &Guard) -> bool {
        self.0.iter().zip(other.0).any(|(left, right)| left & right != 0)
    }
}

impl BitOr for Guard {
    type Output = Guard;

    fn bitor(self, other: Guard) -> Guard {
        Guard(std::array::from_fn(|index| self.0[index] | other.0[index]))
    }
}
