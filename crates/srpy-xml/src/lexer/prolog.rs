//! The tokens outside the root element, which are mostly those of a DTD.

use super::{Class, Lexer, Misc, Scan, Stop, continues_name, is_space, starts_name};
use crate::Quantifier;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Prolog {
    Space,
    /// A comment, a processing instruction or an XML declaration, which [`Lexer::misc`] reads.
    Misc,
    /// The root element comes next. The token is empty.
    Root,
    /// `<!` and a keyword.
    Open,
    /// `>`
    Close,
    /// `<![`
    OpenSection,
    /// `]]>`
    CloseSection,
    OpenBracket,
    CloseBracket,
    OpenGroup,
    CloseGroup(Quantifier),
    Bar,
    Comma,
    Percent,
    ParameterReference,
    Literal,
    Name(Quantifier),
    /// A word that is no name.
    NameToken,
    /// `#` and a name.
    Keyword,
}

impl Lexer<'_> {
    pub fn prolog(&mut self) -> Scan<Prolog> {
        let (start, first) = (self.at, self.peek()?);
        if self.skip_space() {
            // A line break must not be counted in two halves.
            if self.rest().is_empty() && !self.is_final && self.text.ends_with('\r') {
                self.at -= 1;
            }
            return if self.at > start { Ok(Prolog::Space) } else { Err(Stop::Partial) };
        }
        if continues_name(self.peek_char()?) {
            return self.word();
        }
        self.at += 1;
        Ok(match first {
            b'<' => return self.angle_bracket(),
            b'"' | b'\'' => return self.literal(first),
            b'>' => Prolog::Close,
            b'[' => Prolog::OpenBracket,
            b']' if self.rest().starts_with(b"]>") => {
                self.at += 2;
                Prolog::CloseSection
            }
            b']' if !self.is_final && b"]".starts_with(self.rest()) => return Err(Stop::Partial),
            b']' => Prolog::CloseBracket,
            b'(' => Prolog::OpenGroup,
            b')' => Prolog::CloseGroup(self.quantifier(b">,|)")?),
            b'|' => Prolog::Bar,
            b',' => Prolog::Comma,
            b'%' if is_space(self.peek()?) || self.peek()? == b'%' => Prolog::Percent,
            b'%' => self.entity_name().map(|_| Prolog::ParameterReference)?,
            b'#' => self.local_name().and_then(|_| self.ends_before(b")>%|")).map(|()| Prolog::Keyword)?,
            _ => return Err(Stop::Invalid(start)),
        })
    }

    /// At the `<` of a [`Prolog::Misc`].
    pub fn misc(&mut self) -> Scan<Misc> {
        self.at += 1;
        if self.accept(b'?')? {
            return self.instruction();
        }
        self.at += 2;
        self.comment()
    }

    fn angle_bracket(&mut self) -> Scan<Prolog> {
        let start = self.at - 1;
        let token = match self.rest() {
            [b'?', ..] | [b'!', b'-', ..] => Prolog::Misc,
            [b'!', rest @ ..] => {
                self.at += 1;
                if self.accept(b'[')? {
                    return Ok(Prolog::OpenSection);
                }
                self.at += rest.iter().take_while(|&&byte| byte.is_ascii_alphabetic() || byte == b'_').count();
                let is_ended = is_space(self.peek()?) || self.peek()? == b'%';
                return if is_ended && self.at > start + 2 { Ok(Prolog::Open) } else { self.invalid() };
            }
            _ if starts_name(self.peek_char()?) || !self.peek()?.is_ascii() => Prolog::Root,
            _ => return self.invalid(),
        };
        self.at = start;
        Ok(token)
    }

    /// Checks that white space, one of `followers` or the end comes next.
    fn ends_before(&self, followers: &[u8]) -> Scan<()> {
        match self.peek() {
            Ok(byte) if is_space(byte) || followers.contains(&byte) => Ok(()),
            Ok(_) => self.invalid(),
            Err(_) if self.is_final => Ok(()),
            Err(stop) => Err(stop),
        }
    }

    fn quantifier(&mut self, followers: &[u8]) -> Scan<Quantifier> {
        let quantifier = match self.peek() {
            Ok(b'?') => Quantifier::Optional,
            Ok(b'*') => Quantifier::Any,
            Ok(b'+') => Quantifier::Some,
            _ => return self.ends_before(followers).map(|()| Quantifier::One),
        };
        self.at += 1;
        Ok(quantifier)
    }

    fn word(&mut self) -> Scan<Prolog> {
        const FOLLOWERS: &[u8] = b">),|[%";
        let rest = &self.text[self.at..];
        let word = &rest[..rest.find(|c| !continues_name(c)).unwrap_or(rest.len())];
        self.at += word.len();
        let is_qualified =
            || word.split_once(':').is_none_or(|(a, b)| !a.is_empty() && !b.is_empty() && !b.contains(':'));
        if word.starts_with(starts_name) && (!self.has_namespaces || is_qualified()) {
            self.quantifier(FOLLOWERS).map(Prolog::Name)
        } else {
            self.ends_before(FOLLOWERS).map(|()| Prolog::NameToken)
        }
    }

    fn literal(&mut self, quote: u8) -> Scan<Prolog> {
        static QUOTES: Class = Class::stopping_at(b"\"'");
        loop {
            let found = self.skip_to(&QUOTES)?;
            self.at += 1;
            if found == quote {
                return self.ends_before(b">%[").map(|()| Prolog::Literal);
            }
        }
    }

    /// Moves past the end of a conditional section, which may hold others.
    pub fn ignored_section(&mut self) -> Scan<()> {
        static BRACKETS: Class = Class::stopping_at(b"<]");
        let mut depth = 1_usize;
        while depth > 0 {
            self.skip_to(&BRACKETS)?;
            (depth, self.at) = match self.rest() {
                [b'<', b'!', b'[', ..] => (depth + 1, self.at + 3),
                [b']', b']', b'>', ..] => (depth - 1, self.at + 3),
                _ => (depth, self.at + 1),
            };
        }
        Ok(())
    }
}
