//! Splits text into tokens. A token is read whole or not at all, so the lexer keeps no state between pieces of input.

mod content;
mod prolog;

use std::ops::Range;

pub(crate) use content::{Content, RawAttribute};
pub(crate) use prolog::Prolog;

pub(crate) enum Stop {
    /// The text ends inside the token.
    Partial,
    /// The character at this offset cannot stand there.
    Invalid(usize),
}

pub(crate) type Scan<T> = Result<T, Stop>;

/// The tokens that may stand both inside and outside the root element.
#[derive(Clone, PartialEq)]
pub(crate) enum Misc {
    Comment(Range<usize>),
    Instruction { target: Range<usize>, data: Range<usize> },
    XmlDeclaration,
}

pub(crate) enum Reference {
    /// `None` if XML has no such character.
    Character(Option<char>),
    Entity(Range<usize>),
}

pub(crate) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

fn is_character(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

fn starts_name(c: char) -> bool {
    matches!(c, 'a'..='z' | 'A'..='Z' | '_' | ':' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}' | '\u{f8}'..='\u{2ff}'
        | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}' | '\u{200c}'..='\u{200d}' | '\u{2070}'..='\u{218f}'
        | '\u{2c00}'..='\u{2fef}' | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
        | '\u{10000}'..='\u{effff}')
}

fn continues_name(c: char) -> bool {
    starts_name(c) || matches!(c, '0'..='9' | '-' | '.' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
}

/// A set of bytes.
struct Class([bool; 256]);

impl Class {
    /// The bytes of `special`, and those that may start a character that XML forbids.
    const fn stopping_at(special: &[u8]) -> Class {
        let (mut set, mut index) = ([false; 256], 0);
        while index < 32 {
            set[index] = !matches!(index as u8, b'\t' | b'\n' | b'\r');
            index += 1;
        }
        set[0xef] = true;
        index = 0;
        while index < special.len() {
            set[special[index] as usize] = true;
            index += 1;
        }
        Class(set)
    }
}

static ASCII_NAME: Class = {
    let (mut set, mut byte) = ([false; 256], 0_u8);
    while byte < 128 {
        set[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
        byte += 1;
    }
    Class(set)
};

pub(crate) struct Lexer<'a> {
    text: &'a str,
    pub at: usize,
    /// No more text will follow.
    is_final: bool,
    has_namespaces: bool,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, at: usize, is_final: bool, has_namespaces: bool) -> Lexer<'a> {
        Lexer { text, at, is_final, has_namespaces }
    }

    #[inline]
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    #[inline]
    fn peek(&self) -> Scan<u8> {
        self.text.as_bytes().get(self.at).copied().ok_or(Stop::Partial)
    }

    #[inline]
    fn peek_char(&self) -> Scan<char> {
        self.text[self.at..].chars().next().ok_or(Stop::Partial)
    }

    #[inline]
    fn invalid<T>(&self) -> Scan<T> {
        Err(Stop::Invalid(self.at))
    }

    #[inline]
    fn accept(&mut self, byte: u8) -> Scan<bool> {
        let is_next = self.peek()? == byte;
        self.at += usize::from(is_next);
        Ok(is_next)
    }

    #[inline]
    fn expect(&mut self, byte: u8) -> Scan<()> {
        if self.accept(byte)? { Ok(()) } else { self.invalid() }
    }

    /// Returns whether there was any.
    #[inline]
    fn skip_space(&mut self) -> bool {
        let len = self.rest().iter().take_while(|&&byte| is_space(byte)).count();
        self.at += len;
        len > 0
    }

    /// Moves to the next special byte of the class, and returns it.
    #[inline]
    fn skip_to(&mut self, class: &Class) -> Scan<u8> {
        loop {
            let rest = self.rest();
            self.at += rest.iter().position(|&byte| class.0[usize::from(byte)]).unwrap_or(rest.len());
            match self.peek()? {
                0xef if is_character(self.peek_char()?) => self.at += 3,
                byte if byte == 0xef || (byte < b' ' && !is_space(byte)) => return self.invalid(),
                byte => return Ok(byte),
            }
        }
    }

    /// A name that has no colon, if there are namespaces.
    #[inline]
    fn local_name(&mut self) -> Scan<Range<usize>> {
        let start = self.at;
        let first = self.peek()?;
        if !first.is_ascii_alphabetic() && (!starts_name(self.peek_char()?) || (first == b':' && self.has_namespaces)) {
            return self.invalid();
        }
        loop {
            self.at += self.rest().iter().take_while(|&&byte| ASCII_NAME.0[usize::from(byte)]).count();
            match self.peek()? {
                b':' if !self.has_namespaces => self.at += 1,
                0x80.. if continues_name(self.peek_char()?) => self.at += self.peek_char()?.len_utf8(),
                _ => return Ok(start..self.at),
            }
        }
    }

    #[inline]
    fn qualified_name(&mut self) -> Scan<Range<usize>> {
        let start = self.local_name()?.start;
        if self.accept(b':')? {
            self.local_name()?;
        }
        Ok(start..self.at)
    }

    /// After the `&` or `%`.
    pub fn entity_name(&mut self) -> Scan<Range<usize>> {
        let name = self.local_name()?;
        self.expect(b';').map(|()| name)
    }

    /// After the `&`.
    pub fn reference(&mut self) -> Scan<Reference> {
        if !self.accept(b'#')? {
            return self.entity_name().map(Reference::Entity);
        }
        let radix = if self.accept(b'x')? { 16 } else { 10 };
        let (start, mut code) = (self.at, 0_u32);
        while let Some(digit) = char::from(self.peek()?).to_digit(radix) {
            code = code.saturating_mul(radix).saturating_add(digit);
            self.at += 1;
        }
        if self.at == start {
            return self.invalid();
        }
        self.expect(b';').map(|()| Reference::Character(char::from_u32(code).filter(|&c| is_character(c))))
    }

    /// After the `<!-`.
    fn comment(&mut self) -> Scan<Misc> {
        static HYPHEN: Class = Class::stopping_at(b"-");
        self.expect(b'-')?;
        let start = self.at;
        loop {
            self.skip_to(&HYPHEN)?;
            self.at += 1;
            if self.accept(b'-')? {
                return self.expect(b'>').map(|()| Misc::Comment(start..self.at - 3));
            }
        }
    }

    /// After the `<?`.
    fn instruction(&mut self) -> Scan<Misc> {
        static QUESTION_MARK: Class = Class::stopping_at(b"?");
        let target = self.local_name()?;
        let name = &self.text[target.clone()];
        if name != "xml" && name.eq_ignore_ascii_case("xml") {
            return self.invalid();
        }
        let has_data = self.skip_space();
        let start = self.at;
        if has_data {
            loop {
                self.skip_to(&QUESTION_MARK)?;
                self.at += 1;
                if self.accept(b'>')? {
                    break;
                }
            }
        } else {
            self.expect(b'?')?;
            self.expect(b'>')?;
        }
        Ok(if name == "xml" { Misc::XmlDeclaration } else { Misc::Instruction { target, data: start..self.at - 2 } })
    }
}
