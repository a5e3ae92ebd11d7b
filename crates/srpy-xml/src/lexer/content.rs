//! The tokens inside the root element.

use std::ops::Range;

use super::{Class, Lexer, Misc, Reference, Scan, Stop};

pub(crate) enum Content {
    Text,
    /// A line break that starts with a carriage return.
    Return,
    StartTag {
        name: Range<usize>,
        is_empty: bool,
    },
    EndTag(Range<usize>),
    Reference(Reference),
    StartCdata,
    EndCdata,
    Misc(Misc),
}

pub(crate) struct RawAttribute {
    pub name: Range<usize>,
    pub value: Range<usize>,
    /// The value has no reference, tab or line break.
    pub is_plain: bool,
}

static TEXT: [Class; 2] = [Class::stopping_at(b"<&]\r"), Class::stopping_at(b"<&]\r\n")];
static CDATA: [Class; 2] = [Class::stopping_at(b"]\r"), Class::stopping_at(b"]\r\n")];
static VALUE: Class = Class::stopping_at(b"<&\"'\t\n\r");

impl Lexer<'_> {
    /// A start tag leaves its attributes in `attributes`.
    #[inline]
    pub fn content(&mut self, splits_lines: bool, attributes: &mut Vec<RawAttribute>) -> Scan<Content> {
        if self.accept(b'&')? {
            return self.reference().map(Content::Reference);
        }
        if !self.accept(b'<')? {
            return match self.text(&TEXT[usize::from(splits_lines)])? {
                Content::EndCdata => Err(Stop::Invalid(self.at - 1)),
                token => Ok(token),
            };
        }
        if self.accept(b'/')? {
            let name = self.qualified_name()?;
            self.skip_space();
            self.expect(b'>').map(|()| Content::EndTag(name))
        } else if self.accept(b'?')? {
            self.instruction().map(Content::Misc)
        } else if !self.accept(b'!')? {
            self.start_tag(attributes)
        } else if self.accept(b'-')? {
            self.comment().map(Content::Misc)
        } else {
            b"[CDATA[".iter().try_for_each(|&byte| self.expect(byte)).map(|()| Content::StartCdata)
        }
    }

    pub fn cdata(&mut self, splits_lines: bool) -> Scan<Content> {
        self.text(&CDATA[usize::from(splits_lines)])
    }

    #[inline]
    fn text(&mut self, class: &Class) -> Scan<Content> {
        let start = self.at;
        loop {
            let found = self.skip_to(class);
            let rest = self.rest();
            let may_end_cdata = || rest.starts_with(b"]]>") || (!self.is_final && b"]]".starts_with(rest));
            let (token, len) = match found {
                Ok(b']') if !may_end_cdata() => {
                    self.at += 1;
                    continue;
                }
                _ if self.at > start => return Ok(Content::Text),
                Ok(b'\n') => (Content::Text, 1),
                Ok(b'\r') if rest.len() > 1 || self.is_final => {
                    (Content::Return, 1 + usize::from(rest.starts_with(b"\r\n")))
                }
                Ok(b']') if rest.len() > 2 => (Content::EndCdata, 3),
                other => return Err(other.err().unwrap_or(Stop::Partial)),
            };
            self.at += len;
            return Ok(token);
        }
    }

    #[inline]
    fn start_tag(&mut self, attributes: &mut Vec<RawAttribute>) -> Scan<Content> {
        let name = self.qualified_name()?;
        attributes.clear();
        loop {
            let follows_space = self.skip_space();
            if self.accept(b'>')? {
                return Ok(Content::StartTag { name, is_empty: false });
            } else if self.accept(b'/')? {
                return self.expect(b'>').map(|()| Content::StartTag { name, is_empty: true });
            } else if !follows_space {
                return self.invalid();
            }
            attributes.push(self.attribute()?);
        }
    }

    fn attribute(&mut self) -> Scan<RawAttribute> {
        let name = self.qualified_name()?;
        self.skip_space();
        self.expect(b'=')?;
        self.skip_space();
        let quote @ (b'"' | b'\'') = self.peek()? else { return self.invalid() };
        self.at += 1;
        let (start, mut is_plain) = (self.at, true);
        loop {
            let byte = self.skip_to(&VALUE)?;
            if byte == b'<' {
                return self.invalid();
            }
            self.at += 1;
            match byte {
                _ if byte == quote => return Ok(RawAttribute { name, value: start..self.at - 1, is_plain }),
                b'"' | b'\'' => continue,
                b'&' => _ = self.reference()?,
                _ => {}
            }
            is_plain = false;
        }
    }
}
