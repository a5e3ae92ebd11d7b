//! The mapping between codes and text, as `tools/cjk_tables.py` writes it. Numbers are hexadecimal.
//!
//! A *code* is its bytes as a big-endian number. In ISO 2022 the third byte from the end names the character set. A
//! *text* is a code point, or two of the basic plane as the halves of a number. It is written as itself, or in braces.
//!
//! | line | says |
//! | --- | --- |
//! | `include NAME FIRST LAST TARGET` | take another table's codes in a range, moved to start at `TARGET`. Earlier ones win |
//! | `both CODE TEXTS` | this code and the following ones stand for these texts |
//! | `decode …`, `encode …` | the same, in one direction |
//! | `no-decode …`, `no-encode …` | drop what was included |
//! | `length FIRST LAST N` | a code that starts with one of these bytes has `N` |
//! | `charset BYTE` | ISO 2022 may designate this set |
//! | `range INDEX TEXT COUNT` | four-byte codes of GB 18030 and characters that run in step |

use foldhash::HashMap;

use crate::{Codec, Fault, Step};

const ABSENT: u32 = u32::MAX;
/// The text of two bytes that are refused together. Otherwise only the first is.
const REFUSED: u32 = 0xffff;

/// For keys below 2^24 that mostly come in runs, and a few pairs of characters.
struct Map {
    /// For each 256 keys, the index of their page. The first page is empty.
    index: Vec<u16>,
    pages: Vec<[u32; 256]>,
    others: HashMap<u32, u32>,
}

impl Map {
    fn new() -> Map {
        Map { index: vec![0; 1 << 16], pages: vec![[ABSENT; 256]], others: HashMap::default() }
    }

    #[inline]
    fn get(&self, key: u32) -> Option<u32> {
        let value = match self.index.get(key as usize >> 8) {
            Some(&page) => self.pages[usize::from(page)][key as usize & 0xff],
            None => *self.others.get(&key)?,
        };
        (value != ABSENT).then_some(value)
    }

    fn set(&mut self, key: u32, value: u32) {
        let Some(page) = self.index.get_mut(key as usize >> 8) else {
            self.others.insert(key, value);
            return;
        };
        if *page == 0 {
            *page = self.pages.len() as u16;
            self.pages.push([ABSENT; 256]);
        }
        self.pages[usize::from(*page)][key as usize & 0xff] = value;
    }

    fn add(&mut self, key: u32, value: u32) {
        self.set(key, self.get(key).unwrap_or(value));
    }

    fn entries(&self) -> impl Iterator<Item = (u32, u32)> {
        let pages = (0_u32..).zip(&self.index).filter(|&(_, &page)| page != 0);
        let paged = pages.flat_map(|(high, &page)| (high << 8..).zip(self.pages[usize::from(page)]));
        paged.chain(self.others.iter().map(|(&key, &value)| (key, value))).filter(|&(_, value)| value != ABSENT)
    }
}

pub(crate) struct Range {
    pub index: u32,
    pub first: u32,
    pub len: u32,
}

pub(crate) struct Table {
    texts: Map,
    codes: Map,
    /// The characters that start a pair, in order.
    starters: Vec<u32>,
    /// By first byte.
    pub lengths: [u8; 256],
    pub charsets: Vec<u8>,
    /// In order of both index and character.
    pub ranges: Vec<Range>,
}

fn number(word: &str) -> u32 {
    u32::from_str_radix(word, 16).expect("a table has hexadecimal numbers")
}

fn texts(mut row: &str) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let mut characters = row.chars();
        let text;
        (text, row) = match characters.next()? {
            '{' => characters.as_str().split_once('}').map(|(digits, rest)| (number(digits), rest))?,
            plain => (plain.into(), characters.as_str()),
        };
        Some(text)
    })
}

fn is_pair(text: u32) -> bool {
    text > u32::from(char::MAX)
}

impl Table {
    pub fn parse(source: &str) -> Table {
        let (starters, charsets, ranges) = Default::default();
        let mut table = Table { texts: Map::new(), codes: Map::new(), starters, lengths: [1; 256], charsets, ranges };
        for line in source.lines().filter(|line| !line.starts_with('#')) {
            match line.split(' ').collect::<Vec<_>>()[..] {
                ["include", name, first, last, target] => {
                    table.include(name, number(first), number(last), number(target))
                }
                ["length", first, last, length] => {
                    table.lengths[number(first) as usize..=number(last) as usize].fill(number(length) as u8);
                }
                ["charset", byte] => table.charsets.push(number(byte) as u8),
                ["range", index, first, len] => {
                    table.ranges.push(Range { index: number(index), first: number(first), len: number(len) });
                }
                [keyword, first, row] => {
                    (number(first)..).zip(texts(row)).for_each(|(code, text)| table.map(keyword, code, text))
                }
                _ => unreachable!("a table has no such line: {line}"),
            }
        }
        table.starters = table.codes.entries().filter(|&(text, _)| is_pair(text)).map(|(text, _)| text >> 16).collect();
        table.starters.sort_unstable();
        table
    }

    fn map(&mut self, keyword: &str, code: u32, text: u32) {
        match keyword {
            "no-decode" => self.texts.set(code, ABSENT),
            "no-encode" => self.codes.set(text, ABSENT),
            "decode" => self.texts.set(code, text),
            "encode" => self.codes.set(text, code),
            _ => {
                self.texts.set(code, text);
                self.codes.set(text, code);
            }
        }
    }

    fn include(&mut self, name: &str, first: u32, last: u32, target: u32) {
        let other = Table::parse(Codec::named(name).expect("a table includes that of a codec").source);
        let moved = |code: u32| (first..=last).contains(&code).then(|| code - first + target);
        other
            .texts
            .entries()
            .filter_map(|(code, text)| Some((moved(code)?, text)))
            .for_each(|(code, text)| self.texts.add(code, text));
        other
            .codes
            .entries()
            .filter_map(|(text, code)| Some((text, moved(code)?)))
            .for_each(|(text, code)| self.codes.add(text, code));
    }

    /// Appends the text for a code of `len` bytes. Without one, `refused` bytes are at fault.
    #[inline]
    pub fn decode(&self, code: u32, len: usize, refused: usize, out: &mut String) -> Step {
        match self.texts.get(code).ok_or(Fault::Illegal(refused))? {
            REFUSED => return Err(Fault::Illegal(2)),
            text if let Some(character) = char::from_u32(text) => out.push(character),
            pair => out.extend([pair >> 16, pair & 0xffff].into_iter().filter_map(char::from_u32)),
        }
        Ok(len)
    }

    /// The code for the first one or two characters, and how many those are.
    #[inline]
    pub fn encode(&self, text: &[u32], is_final: bool) -> Result<(u32, usize), Fault> {
        if self.starters.last().is_some_and(|&last| text[0] <= last) && self.starters.binary_search(&text[0]).is_ok() {
            match text.get(1).copied() {
                None if !is_final => return Err(Fault::Incomplete),
                Some(next @ ..=0xffff) if let Some(code) = self.codes.get(text[0] << 16 | next) => {
                    return Ok((code, 2));
                }
                _ => {}
            }
        }
        self.codes.get(text[0]).map(|code| (code, 1)).ok_or(Fault::Illegal(1))
    }
}
