//! The grammar of declarations. Their tokens are collected first, since parameter entities can supply any of them.

use std::ops::Range;

use crate::lexer::{Prolog, is_space};
use crate::{Error, ExternalId, Particle, ParticleKind, Position, Quantifier};

const NAME: Prolog = Prolog::Name(Quantifier::One);

/// The tokens of one declaration, without white space.
#[derive(Default)]
pub(crate) struct Tokens {
    text: String,
    tokens: Vec<(Prolog, Range<usize>, Position)>,
}

/// An error, and the index of the token that causes it. That is past the last if the tokens are only too few.
pub(crate) type Fault = (Error, usize);

pub(crate) struct Literal<'a> {
    pub text: &'a str,
    pub position: Position,
}

pub(crate) struct AttributeDefinition<'a> {
    pub name: &'a str,
    pub kind: String,
    pub default: Option<Literal<'a>>,
    pub is_required: bool,
}

pub(crate) enum Syntax<'a> {
    Doctype { name: &'a str, id: ExternalId, has_internal_subset: bool },
    Element { name: &'a str, model: Vec<Particle> },
    AttributeList { element: &'a str, attributes: Vec<AttributeDefinition<'a>> },
    Entity { name: &'a str, is_parameter: bool, value: Option<Literal<'a>>, id: ExternalId, notation: Option<&'a str> },
    Notation { name: &'a str, id: ExternalId },
    Section { is_included: bool },
}

impl Tokens {
    pub fn is_empty(&self) -> bool {
        self.tokens.is_empty()
    }

    pub fn push(&mut self, token: Prolog, text: &str, position: Position) {
        self.tokens.push((token, self.text.len()..self.text.len() + text.len(), position));
        self.text.push_str(text);
    }

    pub fn position(&self, index: usize) -> Option<Position> {
        self.tokens.get(index).map(|token| token.2)
    }

    pub fn parse(&self, has_namespaces: bool) -> Result<Syntax<'_>, Fault> {
        let mut reader = Reader { tokens: self, at: 1, has_namespaces };
        let syntax = match reader.text(0) {
            "<!DOCTYPE" => return reader.doctype(),
            "<![" => return reader.section(),
            "<!ELEMENT" => Syntax::Element { name: reader.expect(NAME)?, model: reader.content_model()? },
            "<!ATTLIST" => reader.attribute_list()?,
            "<!ENTITY" => reader.entity()?,
            _ => Syntax::Notation { name: reader.local_name()?, id: reader.external_id(true)? },
        };
        reader.expect(Prolog::Close).map(|_| syntax)
    }
}

struct Reader<'a> {
    tokens: &'a Tokens,
    at: usize,
    has_namespaces: bool,
}

impl<'a> Reader<'a> {
    fn text(&self, index: usize) -> &'a str {
        self.tokens.tokens.get(index).map_or("", |token| &self.tokens.text[token.1.clone()])
    }

    fn peek(&self) -> Option<Prolog> {
        self.tokens.tokens.get(self.at).map(|token| token.0)
    }

    fn fail<T>(&self) -> Result<T, Fault> {
        Err((Error::Syntax, self.at))
    }

    fn take(&mut self) -> &'a str {
        self.at += 1;
        self.text(self.at - 1)
    }

    fn accept(&mut self, token: Prolog) -> Option<&'a str> {
        (self.peek() == Some(token)).then(|| self.take())
    }

    fn accept_word(&mut self, word: &str) -> bool {
        (self.text(self.at) == word).then(|| self.take()).is_some()
    }

    fn expect(&mut self, token: Prolog) -> Result<&'a str, Fault> {
        self.accept(token).map_or_else(|| self.fail(), Ok)
    }

    fn local_name(&mut self) -> Result<&'a str, Fault> {
        if self.has_namespaces && self.text(self.at).contains(':') { self.fail() } else { self.expect(NAME) }
    }

    fn literal(&mut self) -> Result<Literal<'a>, Fault> {
        let quoted = self.expect(Prolog::Literal)?;
        Ok(Literal { text: &quoted[1..quoted.len() - 1], position: self.tokens.tokens[self.at - 1].2 })
    }

    fn external_id(&mut self, is_system_optional: bool) -> Result<ExternalId, Fault> {
        let mut id = ExternalId::default();
        if self.accept_word("PUBLIC") {
            let public = self.literal()?.text;
            if !public.bytes().all(|byte| byte.is_ascii_alphanumeric() || b" \r\n-'()+,./:=?;!*#@$_%".contains(&byte)) {
                return Err((Error::Publicid, self.at - 1));
            }
            id.public = Some(public.split_ascii_whitespace().collect::<Vec<_>>().join(" "));
            if is_system_optional && self.peek() == Some(Prolog::Close) {
                return Ok(id);
            }
        } else if !self.accept_word("SYSTEM") {
            return self.fail();
        }
        id.system = Some(self.literal()?.text.into());
        Ok(id)
    }

    fn doctype(&mut self) -> Result<Syntax<'a>, Fault> {
        let name = self.expect(NAME)?;
        let id = if self.peek() == Some(NAME) { self.external_id(false)? } else { ExternalId::default() };
        let has_internal_subset = self.accept(Prolog::OpenBracket).is_some();
        if !has_internal_subset {
            self.expect(Prolog::Close)?;
        }
        Ok(Syntax::Doctype { name, id, has_internal_subset })
    }

    fn section(&mut self) -> Result<Syntax<'a>, Fault> {
        let is_included = self.accept_word("INCLUDE");
        if !is_included && !self.accept_word("IGNORE") {
            return self.fail();
        }
        self.expect(Prolog::OpenBracket).map(|_| Syntax::Section { is_included })
    }

    fn entity(&mut self) -> Result<Syntax<'a>, Fault> {
        let is_parameter = self.accept(Prolog::Percent).is_some();
        let name = self.local_name()?;
        if self.peek() == Some(Prolog::Literal) {
            let value = Some(self.literal()?);
            return Ok(Syntax::Entity { name, is_parameter, value, id: ExternalId::default(), notation: None });
        }
        let id = self.external_id(false)?;
        let notation = (!is_parameter && self.accept_word("NDATA")).then(|| self.local_name()).transpose()?;
        Ok(Syntax::Entity { name, is_parameter, value: None, id, notation })
    }

    fn attribute_list(&mut self) -> Result<Syntax<'a>, Fault> {
        let (element, mut attributes) = (self.expect(NAME)?, Vec::new());
        while let Some(name) = self.accept(NAME) {
            let kind = match self.text(self.at) {
                "CDATA" | "ID" | "IDREF" | "IDREFS" | "ENTITY" | "ENTITIES" | "NMTOKEN" | "NMTOKENS" => {
                    self.take().into()
                }
                "NOTATION" => [self.take(), &self.enumeration(NAME)?].concat(),
                _ => self.enumeration(Prolog::NameToken)?,
            };
            let (default, is_required) = match () {
                () if self.accept_word("#IMPLIED") => (None, false),
                () if self.accept_word("#REQUIRED") => (None, true),
                () if self.accept_word("#FIXED") => (Some(self.literal()?), true),
                () => (Some(self.literal()?), false),
            };
            attributes.push(AttributeDefinition { name, kind, default, is_required });
        }
        Ok(Syntax::AttributeList { element, attributes })
    }

    /// Each choice is a name or a `choice`.
    fn enumeration(&mut self, choice: Prolog) -> Result<String, Fault> {
        let mut text = String::from(self.expect(Prolog::OpenGroup)?);
        loop {
            text += self.expect(NAME).or_else(|_| self.expect(choice))?;
            match self.accept(Prolog::Bar) {
                Some(bar) => text += bar,
                None => return Ok(text + self.expect(Prolog::CloseGroup(Quantifier::One))?),
            }
        }
    }

    fn content_model(&mut self) -> Result<Vec<Particle>, Fault> {
        for (word, kind) in [("EMPTY", ParticleKind::Empty), ("ANY", ParticleKind::Any)] {
            if self.accept_word(word) {
                return Ok(vec![group(kind, Quantifier::One, 0)]);
            }
        }
        self.expect(Prolog::OpenGroup)?;
        if self.accept_word("#PCDATA") { self.mixed_content() } else { self.element_content() }
    }

    fn mixed_content(&mut self) -> Result<Vec<Particle>, Fault> {
        let mut model = Vec::new();
        while self.accept(Prolog::Bar).is_some() {
            model.push(leaf(self.expect(NAME)?, Quantifier::One));
        }
        match self.peek() {
            Some(Prolog::CloseGroup(count))
                if count == Quantifier::Any || (count == Quantifier::One && model.is_empty()) =>
            {
                self.take();
                model.push(group(ParticleKind::Mixed, count, model.len()));
                Ok(model)
            }
            _ => self.fail(),
        }
    }

    fn element_content(&mut self) -> Result<Vec<Particle>, Fault> {
        // For each open group, its separator and how many children it has.
        let (mut model, mut open) = (Vec::new(), vec![(None, 0)]);
        loop {
            while self.accept(Prolog::OpenGroup).is_some() {
                open.push((None, 0));
            }
            let Some(Prolog::Name(quantifier)) = self.peek() else { return self.fail() };
            model.push(leaf(self.take().trim_end_matches(['?', '*', '+']), quantifier));
            loop {
                let Some((separator, children)) = open.pop() else { return Ok(model) };
                match self.peek() {
                    Some(Prolog::CloseGroup(quantifier)) => {
                        let kind =
                            if separator == Some(Prolog::Bar) { ParticleKind::Choice } else { ParticleKind::Sequence };
                        model.push(group(kind, quantifier, children + 1));
                        self.take();
                    }
                    next @ Some(Prolog::Bar | Prolog::Comma) if separator.is_none() || separator == next => {
                        open.push((next, children + 1));
                        self.take();
                        break;
                    }
                    _ => return self.fail(),
                }
            }
        }
    }
}

fn leaf(name: &str, quantifier: Quantifier) -> Particle {
    Particle { kind: ParticleKind::Name, quantifier, name: Some(name.into()), children: 0 }
}

fn group(kind: ParticleKind, quantifier: Quantifier, children: usize) -> Particle {
    Particle { kind, quantifier, name: None, children }
}

/// An XML declaration, or the text declaration of an external entity. The ranges are in its text.
#[derive(Default)]
pub(crate) struct XmlDeclaration {
    pub version: Option<Range<usize>>,
    pub encoding: Option<Range<usize>>,
    pub standalone: Option<bool>,
}

impl XmlDeclaration {
    /// An error is the offset of the fault.
    pub fn parse(text: &str, is_of_entity: bool) -> Result<XmlDeclaration, usize> {
        let bytes = &text.as_bytes()[..text.len() - "?>".len()];
        let skip =
            |at: usize, wanted: fn(u8) -> bool| at + bytes[at..].iter().take_while(|&&byte| wanted(byte)).count();
        let (mut found, mut at) = (XmlDeclaration::default(), "<?xml".len());
        loop {
            let start = skip(at, is_space);
            if start == bytes.len() {
                let required = if is_of_entity { &found.encoding } else { &found.version };
                return if required.is_some() { Ok(found) } else { Err(start) };
            } else if start == at {
                return Err(at);
            }
            let name = start..skip(start, |byte| byte.is_ascii_graphic() && byte != b'=');
            at = skip(name.end, is_space);
            if bytes.get(at) != Some(&b'=') {
                return Err(at);
            }
            at = skip(at + 1, is_space);
            let quote = bytes.get(at).filter(|byte| b"\"'".contains(byte)).ok_or(at)?;
            let value = at + 1..skip(at + 1, |byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
            if bytes.get(value.end) != Some(quote) {
                return Err(value.end);
            }
            at = value.end + 1;
            let is_early = found.encoding.is_none() && found.standalone.is_none();
            match &text[name] {
                "version" if is_early && found.version.is_none() => found.version = Some(value),
                "encoding" if is_early && (is_of_entity || found.version.is_some()) => {
                    if !bytes[value.start].is_ascii_alphabetic() {
                        return Err(value.start);
                    }
                    found.encoding = Some(value);
                }
                "standalone" if !is_of_entity && found.version.is_some() && found.standalone.is_none() => {
                    found.standalone = Some(match &text[value.clone()] {
                        "yes" => true,
                        "no" => false,
                        _ => return Err(value.start),
                    });
                }
                _ => return Err(start),
            }
        }
    }
}
