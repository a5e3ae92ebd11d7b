//! Elements and their content.

use std::ops::Range;

use foldhash::HashSet;

use super::entities::collapse_spaces;
use super::{Parser, Role, State, Step, lexer, lock};
use crate::dtd::AttributeList;
use crate::event::Attribute;
use crate::input::Encoding;
use crate::lexer::{Content, RawAttribute, Reference, Scan};
use crate::{Error, StartTag};

/// The most text that Expat decodes for one event.
const DECODED_PIECE: usize = 1024;

struct OpenElement {
    /// In [`Elements::names`]: as it is written, and as it is reported.
    written: Range<usize>,
    reported: Range<usize>,
    /// How many namespaces it binds.
    bindings: usize,
}

/// The open elements, and the attributes of the last start tag.
#[derive(Default)]
pub(super) struct Elements {
    open: Vec<OpenElement>,
    names: String,
    raw: Vec<RawAttribute>,
    attributes: Vec<Attribute>,
    /// What the attributes refer to.
    text: String,
    specified: usize,
    /// Without any, a start tag need not consult the DTD.
    pub has_attribute_lists: bool,
}

impl Elements {
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    pub fn start_tag(&self, is_empty: bool) -> StartTag<'_> {
        let name = self.open.last().map_or("", |element| &self.names[element.reported.clone()]);
        StartTag { name, specified: self.specified, is_empty, text: &self.text, attributes: &self.attributes }
    }

    /// The name stays in its buffer until the next start tag.
    pub fn pop(&mut self) -> &str {
        self.open.pop().map_or("", |element| &self.names[element.reported])
    }

    fn name_of(&self, attribute: &Attribute) -> &str {
        &self.text[attribute.name.clone()]
    }

    fn add_defaults(&mut self, list: &AttributeList) {
        let given: HashSet<&str> = self.attributes.iter().map(|attribute| self.name_of(attribute)).collect();
        let missing: Vec<_> = list.defaults.iter().filter(|(name, _)| !given.contains(&**name)).collect();
        for (name, value) in missing {
            self.attributes
                .push(Attribute { name: append(&mut self.text, name), value: append(&mut self.text, value) });
        }
    }
}

#[inline]
fn append(buffer: &mut String, text: &str) -> Range<usize> {
    buffer.push_str(text);
    buffer.len() - text.len()..buffer.len()
}

/// The index of the first name that repeats an earlier one.
#[inline]
fn find_duplicate<'a>(len: usize, name: impl Fn(usize) -> &'a str) -> Option<usize> {
    if len <= 8 {
        return (1..len).find(|&index| (0..index).any(|earlier| name(earlier) == name(index)));
    }
    let mut seen = HashSet::default();
    (0..len).find(|&index| !seen.insert(name(index)))
}

impl Parser {
    #[inline]
    pub(super) fn read_content(&mut self) -> Result<Scan<()>, Error> {
        let mut lexer = lexer(&self.input, &self.entities, self.namespaces.is_some());
        let (start, splits_text, is_first) = (lexer.at, self.options.splits_text, !self.has_token);
        let token = match self.state {
            State::Cdata => lexer.cdata(splits_text),
            _ => lexer.content(splits_text, &mut self.elements.raw),
        };
        let (token, mut end) = match token {
            Ok(token) => (token, lexer.at),
            Err(stop) => return Ok(Err(stop)),
        };
        if splits_text && end - start > DECODED_PIECE && matches!(token, Content::Text) && self.is_decoding() {
            end = self.source().floor_char_boundary(start + DECODED_PIECE);
        }
        self.advance(end);
        let step = match token {
            Content::Text => Step::Text,
            Content::Return => Step::Character('\n'),
            Content::Reference(Reference::Character(character)) => Step::Character(character.ok_or(Error::BadCharRef)?),
            Content::Reference(Reference::Entity(name)) => return self.take_reference(name).map(Ok),
            Content::StartTag { name, is_empty } => return self.start_element(name, is_empty).map(Ok),
            Content::EndTag(name) => return self.take_end_tag(name).map(Ok),
            Content::Misc(misc) => return self.take_misc(misc, is_first).map(Ok),
            Content::StartCdata => {
                self.state = State::Cdata;
                Step::StartCdata
            }
            Content::EndCdata => {
                self.state = State::Content;
                Step::EndCdata
            }
        };
        self.steps.push_back(step);
        Ok(Ok(()))
    }

    fn is_decoding(&self) -> bool {
        self.entities.innermost().is_none() && !matches!(self.input.encoding, Encoding::Utf8 | Encoding::Ascii)
    }

    fn start_element(&mut self, name: Range<usize>, is_empty: bool) -> Result<(), Error> {
        self.elements.attributes.clear();
        self.elements.text.clear();
        self.elements.specified = 0;
        let mut bindings = 0;
        if !self.elements.raw.is_empty() || self.elements.has_attribute_lists {
            self.gather_attributes(name.clone())?;
            bindings = self.apply_namespaces()?;
        }
        let source = self.entities.innermost().map_or(&*self.input.text, |entity| &entity.text);
        let Elements { open, names, .. } = &mut self.elements;
        names.truncate(open.last().map_or(0, |parent| parent.reported.end));
        let written = append(names, &source[name.clone()]);
        let mut reported = written.clone();
        if let Some(namespaces) = &self.namespaces {
            namespaces.expand(&source[name], true, self.options.keeps_prefixes, names)?;
            reported = written.end..names.len();
        }
        open.push(OpenElement { written, reported, bindings });
        self.steps.push_back(Step::Start { is_empty });
        if is_empty {
            self.end_element(bindings, self.entities.innermost().is_none().then_some(self.token.end));
        }
        Ok(())
    }

    fn gather_attributes(&mut self, element: Range<usize>) -> Result<(), Error> {
        let (source, raw) = (self.source(), &self.elements.raw);
        if let Some(index) = find_duplicate(raw.len(), |index| &source[raw[index].name.clone()]) {
            return Err(self.blame(Error::DuplicateAttribute, raw[index].name.start));
        }
        let find_list = || lock(&self.shared).dtd.attribute_lists.get(&source[element]).cloned();
        let list = self.elements.has_attribute_lists.then(find_list).flatten();
        let mut text = std::mem::take(&mut self.elements.text);
        for index in 0..self.elements.raw.len() {
            let RawAttribute { name, value, is_plain } = &self.elements.raw[index];
            let (name, written) = (append(&mut text, &self.source()[name.clone()]), value.clone());
            if *is_plain {
                text.push_str(&self.source()[written]);
            } else {
                self.count_document();
                self.attribute_value(&self.source()[written.clone()], &mut text).map_err(|(error, at)| match at {
                    Some(at) => self.blame(error, written.start + at),
                    None => error,
                })?;
            }
            if list.as_ref().is_some_and(|list| list.is_cdata.get(&text[name.clone()]) == Some(&false)) {
                collapse_spaces(&mut text, name.end);
            }
            self.elements.attributes.push(Attribute { value: name.end..text.len(), name });
        }
        (self.elements.text, self.elements.specified) = (text, self.elements.raw.len());
        if let Some(list) = list.filter(|list| !list.defaults.is_empty()) {
            self.elements.add_defaults(&list);
            // Like an entity, a default lets a short tag stand for much text.
            self.count_document();
            let len = list.defaults.iter().map(|(name, value)| name.len() + value.len()).sum();
            lock(&self.shared).budget.expand(len)?;
        }
        Ok(())
    }

    /// Turns `xmlns` attributes into bindings, and expands the names of the others. Returns how many it has bound.
    fn apply_namespaces(&mut self) -> Result<usize, Error> {
        let (Some(namespaces), elements) = (&mut self.namespaces, &mut self.elements) else { return Ok(0) };
        let concerns_namespaces = |name: &str| name == "xmlns" || name.bytes().any(|byte| byte == b':');
        if !elements.attributes.iter().any(|attribute| concerns_namespaces(elements.name_of(attribute))) {
            return Ok(0);
        }
        let (first, specified) = (namespaces.len(), elements.specified);
        for (index, attribute) in std::mem::take(&mut elements.attributes).into_iter().enumerate() {
            let name = elements.name_of(&attribute);
            match if name == "xmlns" { Some("") } else { name.strip_prefix("xmlns:") } {
                Some(prefix) => {
                    namespaces.bind(prefix, &elements.text[attribute.value])?;
                    elements.specified -= usize::from(index < specified);
                }
                None => elements.attributes.push(attribute),
            }
        }
        let (mut expanded, mut qualified) = (String::new(), Vec::new());
        for attribute in &mut elements.attributes {
            let name = &elements.text[attribute.name.clone()];
            if name.contains(':') {
                let start = expanded.len();
                qualified.push(start..namespaces.expand(name, false, self.options.keeps_prefixes, &mut expanded)?);
                attribute.name = elements.text.len() + start..elements.text.len() + expanded.len();
            }
        }
        if find_duplicate(qualified.len(), |index| &expanded[qualified[index].clone()]).is_some() {
            return Err(Error::DuplicateAttribute);
        }
        elements.text.push_str(&expanded);
        self.steps.extend((first..namespaces.len()).map(Step::StartNamespace));
        Ok(namespaces.len() - first)
    }

    fn take_end_tag(&mut self, name: Range<usize>) -> Result<(), Error> {
        let outside = self.entities.innermost().map_or(0, |entity| entity.depth);
        let element = self.elements.open[outside..].last().ok_or(Error::AsyncEntity)?;
        if self.elements.names[element.written.clone()] != self.source()[name.clone()] {
            return Err(self.blame(Error::TagMismatch, name.start));
        }
        self.end_element(element.bindings, None);
        Ok(())
    }

    fn end_element(&mut self, bindings: usize, offset: Option<usize>) {
        self.steps.push_back(Step::End(offset));
        (0..bindings).for_each(|_| self.steps.push_back(Step::EndNamespace));
        if self.elements.depth() == 1 && self.role == Role::Document {
            self.state = State::Epilog;
        }
    }
}
