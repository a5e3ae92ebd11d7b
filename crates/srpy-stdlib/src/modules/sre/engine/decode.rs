//! Reads the words that `re._compiler` emits into a tree. Any program can call `_sre.compile`, so all is checked.

use std::collections::HashMap;
use std::sync::Arc;

use srpy_runtime::base::text::utf8::encode;
use srpy_runtime::prelude::*;

use super::Alphabet;
use super::set::{Case, Category, Item, Set};
use super::text::Anchor;

/// The upper limit of a repetition that has none.
pub const UNBOUNDED: u32 = u32::MAX;

macro_rules! numbered {
    ($($name:ident)*) => {
        #[derive(Clone, Copy, PartialEq)]
        enum Opcode { $($name),* }
        const OPCODES: &[Opcode] = &[$(Opcode::$name),*];
    };
}

// In the order of `re._constants.OPCODES`.
numbered! {
    Failure Success Any AnyAll Assert AssertNot At Branch Category Charset BigCharset GroupRef GroupRefExists In Info
    Jump Literal Mark MaxUntil MinUntil NotLiteral Negate Range Repeat RepeatOne Subpattern MinRepeatOne AtomicGroup
    PossessiveRepeat PossessiveRepeatOne
    GroupRefIgnore InIgnore LiteralIgnore NotLiteralIgnore
    GroupRefLocale InLocale LiteralLocale NotLiteralLocale
    GroupRefUnicode InUnicode LiteralUnicode NotLiteralUnicode RangeUnicode
}

#[derive(Clone, Copy, PartialEq)]
pub enum Greed {
    Greedy,
    Lazy,
    Possessive,
}

#[derive(Clone, Copy)]
pub struct Times {
    pub least: usize,
    pub most: usize,
    pub greed: Greed,
}

pub enum Node {
    Fail,
    /// Not empty.
    Literal(Vec<u8>),
    Set(Arc<Set>),
    Run(Arc<Set>, Times),
    Anchor(Anchor),
    /// Notes the start of a group, or its end if the number is odd.
    Mark(u32),
    Backreference(u32, Case),
    Alternatives(Vec<Vec<Node>>),
    Repeat(Vec<Node>, Times),
    Atomic(Vec<Node>),
    Look {
        behind: usize,
        is_negative: bool,
        body: Vec<Node>,
    },
    Conditional {
        group: u32,
        yes: Vec<Node>,
        no: Vec<Node>,
    },
}

fn invalid() -> PyErr {
    error!(RuntimeError, "invalid SRE code")
}

struct Words<'a>(&'a [u32]);

impl<'a> Words<'a> {
    fn take(&mut self, count: usize) -> PyResult<&'a [u32]> {
        self.0.split_off(..count).ok_or_else(invalid)
    }

    fn word(&mut self) -> PyResult<u32> {
        Ok(self.take(1)?[0])
    }

    fn choose<T: Copy>(&mut self, choices: &[T]) -> PyResult<T> {
        choices.get(self.word()? as usize).copied().ok_or_else(invalid)
    }

    /// The words that follow a length, which counts itself.
    fn block(&mut self) -> PyResult<Words<'a>> {
        let len = self.word()? as usize;
        self.take(len.wrapping_sub(1)).map(Words)
    }

    /// Removes the last `count` words, of which the first is `opcode`.
    fn without(self, opcode: Opcode, count: usize) -> PyResult<Words<'a>> {
        let (body, end) = self.0.split_at_checked(self.0.len().wrapping_sub(count)).ok_or_else(invalid)?;
        if end[0] == opcode as u32 { Ok(Words(body)) } else { Err(invalid()) }
    }

    fn times(&mut self, greed: Greed) -> PyResult<Times> {
        match (self.word()?, self.word()?) {
            (least, most) if least > most => Err(invalid()),
            (least, UNBOUNDED) => Ok(Times { least: least as usize, most: usize::MAX, greed }),
            (least, most) => Ok(Times { least: least as usize, most: most as usize, greed }),
        }
    }

    fn category(&mut self) -> PyResult<Item> {
        use Category::*;
        const PAIRS: [Category; 9] =
            [Digit, Space, Word, Newline, Word, UnicodeDigit, UnicodeSpace, UnicodeWord, UnicodeNewline];
        let code = self.word()? as usize;
        Ok(Item::Category(*PAIRS.get(code / 2).ok_or_else(invalid)?, code.is_multiple_of(2)))
    }

    fn anchor(&mut self) -> PyResult<Anchor> {
        use Anchor::*;
        let [word, not_word] = [true, false].map(|wanted| Boundary(Category::Word, wanted));
        let [unicode, not_unicode] = [true, false].map(|wanted| Boundary(Category::UnicodeWord, wanted));
        self.choose(&[
            Start,
            LineStart,
            Start,
            word,
            not_word,
            LastLineEnd,
            LineEnd,
            End,
            word,
            not_word,
            unicode,
            not_unicode,
        ])
    }

    fn set(mut self, case: Case) -> PyResult<Set> {
        let (mut items, mut is_negated) = (Vec::new(), false);
        loop {
            match self.choose(OPCODES)? {
                Opcode::Failure => return Ok(Set::new(items, is_negated, case)),
                Opcode::Negate => is_negated = !is_negated,
                Opcode::Literal => items.push(self.word().map(|code| Item::Range(code, code))?),
                Opcode::Range => items.push(Item::Range(self.word()?, self.word()?)),
                Opcode::RangeUnicode => items.push(Item::CaselessRange(self.word()?, self.word()?)),
                Opcode::Category => items.push(self.category()?),
                Opcode::Charset => items.push(Item::Bitmaps([0].into(), self.take(8)?.as_chunks().0.into())),
                Opcode::BigCharset => {
                    let count = self.word()? as usize;
                    let blocks = self.take(64)?.iter().flat_map(|word| word.to_ne_bytes()).collect();
                    items.push(Item::Bitmaps(blocks, self.take(8 * count)?.as_chunks().0.into()));
                }
                _ => return Err(invalid()),
            }
        }
    }
}

impl Opcode {
    fn case(self) -> Case {
        [Case::Ascii, Case::Locale, Case::Unicode]
            .get((self as usize).wrapping_sub(Opcode::GroupRefIgnore as usize) / 4)
            .map_or(Case::Exact, |&case| case)
    }

    /// The operation that this one is a caseless form of.
    fn exact(self) -> Opcode {
        if self.case() == Case::Exact {
            return self;
        }
        [Opcode::GroupRef, Opcode::In, Opcode::Literal, Opcode::NotLiteral]
            [(self as usize - Opcode::GroupRefIgnore as usize) % 4]
    }
}

struct Decoder<'a> {
    vm: &'a Vm,
    groups: u32,
    alphabet: Alphabet,
    /// By their words, so that equal sets are built once.
    sets: HashMap<&'a [u32], Arc<Set>>,
}

impl<'a> Decoder<'a> {
    fn group(&self, group: u32) -> PyResult<u32> {
        if group < self.groups { Ok(group) } else { Err(invalid()) }
    }

    /// An operation that matches one character.
    fn unit(&mut self, words: &mut Words<'a>) -> PyResult<Arc<Set>> {
        let (all, opcode) = (words.0, words.choose(OPCODES)?);
        let operands = match opcode.exact() {
            Opcode::In => words.block()?,
            Opcode::Literal | Opcode::NotLiteral | Opcode::Category => Words(words.take(1)?),
            _ => Words(&[]),
        };
        let key = &all[..all.len() - words.0.len()];
        if let Some(known) = self.sets.get(key) {
            return Ok(known.clone());
        }
        let single = |code, is_negated| Set::new(vec![Item::Range(code, code)], is_negated, opcode.case());
        let set = Arc::new(match opcode.exact() {
            Opcode::In => operands.set(opcode.case())?,
            Opcode::Literal => single(operands.0[0], false),
            Opcode::NotLiteral => single(operands.0[0], true),
            Opcode::Category => Set::new(vec![{ operands }.category()?], false, Case::Exact),
            Opcode::Any => single(b'\n'.into(), true),
            Opcode::AnyAll => Set::new(Vec::new(), true, Case::Exact),
            Opcode::Failure => Set::new(Vec::new(), false, Case::Exact),
            _ => return Err(invalid()),
        });
        self.sets.insert(key, set.clone());
        Ok(set)
    }

    /// The bytes of a character, if they are the same in every text that can be searched.
    fn spelling(&self, code: u32) -> Option<Vec<u8>> {
        match (code, self.alphabet) {
            (..0x80, _) | (..0x100, Alphabet::Bytes) => Some(vec![code as u8]),
            (..0x11_0000, Alphabet::Str) => Some(encode(code, &mut [0; 4]).to_vec()),
            _ => None,
        }
    }

    fn sequence(&mut self, mut words: Words<'a>) -> PyResult<Vec<Node>> {
        self.sequence_before_jump(&mut words)
            .and_then(|nodes| if words.0.is_empty() { Ok(nodes) } else { Err(invalid()) })
    }

    fn sequence_before_jump(&mut self, words: &mut Words<'a>) -> PyResult<Vec<Node>> {
        self.vm.check_stack()?;
        let mut nodes = Vec::new();
        while words.0.first().is_some_and(|&word| word != Opcode::Jump as u32) {
            match (self.node(words)?, nodes.last_mut()) {
                (Node::Literal(more), Some(Node::Literal(bytes))) => bytes.extend(more),
                (node, _) => nodes.push(node),
            }
        }
        Ok(nodes)
    }

    fn node(&mut self, words: &mut Words<'a>) -> PyResult<Node> {
        let (all, opcode) = (words.0, words.choose(OPCODES)?);
        Ok(match opcode.exact() {
            Opcode::Failure => Node::Fail,
            Opcode::Literal
                if opcode.case() == Case::Exact
                    && let Some(bytes) = self.spelling(words.word()?) =>
            {
                Node::Literal(bytes)
            }
            Opcode::At => Node::Anchor(words.anchor()?),
            Opcode::Mark => words.word().and_then(|mark| self.group(mark / 2).map(|_| Node::Mark(mark)))?,
            Opcode::GroupRef => Node::Backreference(self.group(words.word()?)?, opcode.case()),
            Opcode::GroupRefExists => self.conditional(words)?,
            Opcode::Branch => {
                let mut alternatives = Vec::new();
                while words.0.first() != Some(&0) {
                    alternatives.push(self.sequence(words.block()?.without(Opcode::Jump, 2)?)?);
                }
                words.word()?;
                Node::Alternatives(alternatives)
            }
            Opcode::RepeatOne => self.run(words, Greed::Greedy)?,
            Opcode::MinRepeatOne => self.run(words, Greed::Lazy)?,
            Opcode::PossessiveRepeatOne => self.run(words, Greed::Possessive)?,
            Opcode::Repeat | Opcode::PossessiveRepeat => self.repeat(words)?,
            Opcode::AtomicGroup => Node::Atomic(self.sequence(words.block()?.without(Opcode::Success, 1)?)?),
            Opcode::Assert | Opcode::AssertNot => {
                let mut block = words.block()?.without(Opcode::Success, 1)?;
                let behind = block.word()? as usize;
                Node::Look { behind, is_negative: opcode == Opcode::AssertNot, body: self.sequence(block)? }
            }
            _ => {
                words.0 = all;
                Node::Set(self.unit(words)?)
            }
        })
    }

    fn run(&mut self, words: &mut Words<'a>, greed: Greed) -> PyResult<Node> {
        let mut block = words.block()?;
        let times = block.times(greed)?;
        Ok(Node::Run(self.unit(&mut block)?, times))
    }

    fn repeat(&mut self, words: &mut Words<'a>) -> PyResult<Node> {
        let mut block = words.block()?;
        let (times, body) = (block.times(Greed::Greedy)?, self.sequence(block)?);
        match words.choose(OPCODES)? {
            Opcode::MaxUntil => Ok(Node::Repeat(body, times)),
            Opcode::MinUntil => Ok(Node::Repeat(body, Times { greed: Greed::Lazy, ..times })),
            Opcode::Success => Ok(Node::Atomic(vec![Node::Repeat(vec![Node::Atomic(body)], times)])),
            _ => Err(invalid()),
        }
    }

    fn conditional(&mut self, words: &mut Words<'a>) -> PyResult<Node> {
        let (group, len) = (self.group(words.word()?)?, words.word()? as usize);
        let mut block = Words(words.take(len.wrapping_sub(2))?);
        let yes = self.sequence_before_jump(&mut block)?;
        let no = match *block.0 {
            [] => Vec::new(),
            [_, len] => self.sequence(Words(words.take((len as usize).wrapping_sub(1))?))?,
            _ => return Err(invalid()),
        };
        Ok(Node::Conditional { group, yes, no })
    }
}

pub fn decode(vm: &Vm, code: &[u32], groups: u32, alphabet: Alphabet) -> PyResult<Vec<Node>> {
    let mut words = Words(code).without(Opcode::Success, 1)?;
    // The tree tells more than these hints do.
    if words.0.first() == Some(&(Opcode::Info as u32)) {
        words.word().and_then(|_| words.block())?;
    }
    Decoder { vm, groups, alphabet, sets: HashMap::new() }.sequence(words)
}
