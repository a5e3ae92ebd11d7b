//! References to entities, in content and in literals.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashSet;

use super::{Parser, Role, Shared, State, Step, lock};
use crate::dtd::{Dtd, Entity, predefined_entity};
use crate::lexer::{Lexer, Reference, Stop};
use crate::{Construct, Declaration, Error};

/// Separates the bindings and the open entities in the context of an external entity.
const CONTEXT_SEPARATOR: &str = "\x0c";

/// An error in a literal, with its offset there if it has one.
pub(super) type LiteralError = (Error, Option<usize>);

pub(super) struct OpenEntity {
    entity: Arc<Entity>,
    pub text: Arc<str>,
    pub parsed: usize,
    /// How many elements were open at the reference.
    pub depth: usize,
    is_between_declarations: bool,
}

#[derive(Default)]
pub(super) struct OpenEntities {
    stack: Vec<OpenEntity>,
    /// The addresses of the entities on the stack, and of those that the parsers above this one are in.
    addresses: HashSet<usize>,
    /// The names of the general entities that the parsers above this one are in.
    inherited: Vec<String>,
    /// The external parameter entity that has just been reported.
    pub external: Option<Arc<Entity>>,
}

fn address(entity: &Arc<Entity>) -> usize {
    Arc::as_ptr(entity).addr()
}

impl OpenEntities {
    #[inline]
    pub fn innermost(&self) -> Option<&OpenEntity> {
        self.stack.last()
    }

    #[inline]
    pub fn innermost_mut(&mut self) -> Option<&mut OpenEntity> {
        self.stack.last_mut()
    }

    pub fn refuse_recursion(&self, entity: &Arc<Entity>) -> Result<(), Error> {
        if self.addresses.contains(&address(entity)) { Err(Error::RecursiveEntityRef) } else { Ok(()) }
    }

    pub fn for_parameter_entity(&self) -> OpenEntities {
        let addresses = self.addresses.iter().copied().chain(self.external.as_ref().map(address)).collect();
        OpenEntities { addresses, ..OpenEntities::default() }
    }
}

/// `None` if it is not declared, but might be in a part of the DTD that was not read.
fn find_general(dtd: &Dtd, name: &str, must_exist: bool) -> Result<Option<Arc<Entity>>, Error> {
    match dtd.general.get(name) {
        None if must_exist => Err(Error::UndefinedEntity),
        Some(entity) if must_exist && !entity.is_in_document => Err(Error::EntityDeclaredInPe),
        Some(entity) if entity.is_unparsed => Err(Error::BinaryEntityRef),
        found => Ok(found.cloned()),
    }
}

/// Leaves one space between the words from `start` on, and none around them.
pub(super) fn collapse_spaces(text: &mut String, start: usize) {
    let words = text[start..].split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    text.replace_range(start.., &words);
}

/// What a special character in a literal stands for.
enum Piece {
    Character(char),
    /// The source, as it is.
    Verbatim,
    Entity(Arc<Entity>, Arc<str>),
    Nothing,
}

impl Parser {
    /// Tells the budget how much of the document has been read.
    pub(super) fn count_document(&mut self) {
        if self.role == Role::Document {
            let index = self.input.position(self.offset).index;
            lock(&self.shared).budget.document = index + self.input.parsed.saturating_sub(self.offset) as u64;
        }
    }

    pub(super) fn open_entity(&mut self, entity: Arc<Entity>, text: Arc<str>) -> Result<(), Error> {
        self.count_document();
        lock(&self.shared).budget.expand(text.len())?;
        self.entities.addresses.insert(address(&entity));
        let (depth, is_between_declarations) = (self.elements.depth(), self.subset.tokens.is_empty());
        self.entities.stack.push(OpenEntity { entity, text, parsed: 0, depth, is_between_declarations });
        Ok(())
    }

    pub(super) fn close_entity(&mut self) -> Result<(), Error> {
        let Some(open) = self.entities.stack.pop() else { return Ok(()) };
        self.entities.addresses.remove(&address(&open.entity));
        match self.state {
            State::Cdata => Err(Error::UnclosedCdataSection),
            _ if open.depth != self.elements.depth() => Err(Error::AsyncEntity),
            _ if open.is_between_declarations && !self.subset.tokens.is_empty() => Err(Error::IncompletePe),
            _ => Ok(()),
        }
    }

    /// A reference in content.
    pub(super) fn take_reference(&mut self, name: Range<usize>) -> Result<(), Error> {
        let name = &self.source()[name];
        if let Some(character) = predefined_entity(name) {
            self.steps.push_back(Step::Character(character));
            return Ok(());
        }
        let entity = {
            let dtd = &lock(&self.shared).dtd;
            find_general(dtd, name, dtd.is_complete())?
        };
        entity.iter().try_for_each(|entity| self.entities.refuse_recursion(entity))?;
        match entity.map(|entity| (entity.text.clone(), entity)) {
            Some((Some(text), entity)) if self.options.expands_entities => self.open_entity(entity, text)?,
            Some((Some(_), _)) | None => self.steps.push_back(Step::Skipped { is_parameter: false }),
            Some((None, entity)) if self.options.reports_external_entities => {
                self.count_document();
                self.declare(Declaration::ExternalEntity {
                    context: Some(self.context(&entity)),
                    id: entity.id.clone(),
                });
            }
            Some((None, _)) => self.steps.push_back(Step::Markup(Construct::None)),
        }
        Ok(())
    }

    fn context(&self, entity: &Entity) -> String {
        let bindings =
            self.namespaces.iter().flat_map(|all| all.in_scope()).map(|(prefix, uri)| format!("{prefix}={uri}"));
        let open = self.entities.stack.iter().map(|open| &open.entity.name);
        let names = self.entities.inherited.iter().chain(open).chain([&entity.name]).cloned();
        bindings.chain(names).collect::<Vec<_>>().join(CONTEXT_SEPARATOR)
    }

    pub(super) fn enter_context(&mut self, context: &str) {
        let dtd = &lock(&self.shared).dtd;
        self.elements.has_attribute_lists = !dtd.attribute_lists.is_empty();
        for part in context.split(CONTEXT_SEPARATOR) {
            if let (Some((prefix, uri)), Some(namespaces)) = (part.split_once('='), &mut self.namespaces) {
                self.error = self.error.or(namespaces.bind(prefix, uri).err());
            } else if let Some(entity) = dtd.general.get(part) {
                self.entities.addresses.insert(address(entity));
                self.entities.inherited.push(part.into());
            }
        }
    }

    /// Appends the normalised form of an attribute's value.
    pub(super) fn attribute_value(&self, literal: &str, out: &mut String) -> Result<(), LiteralError> {
        self.expand_literal(literal, b"&<\t\n\r", out, |special, lexer, text, dtd| match special {
            b'<' => Err(Stop::Invalid(lexer.at - 1).into()),
            b'&' => match lexer.reference()? {
                Reference::Character(character) => Ok(Piece::Character(character.ok_or(Error::BadCharRef)?)),
                Reference::Entity(name) if let Some(character) = predefined_entity(&text[name.clone()]) => {
                    Ok(Piece::Character(character))
                }
                Reference::Entity(name) => {
                    let is_outside = self.role == Role::ParameterEntity
                        || (self.state == State::Subset && self.entities.innermost().is_some());
                    let Some(entity) = find_general(dtd, &text[name], dtd.is_complete() && !is_outside)? else {
                        return Ok(Piece::Nothing);
                    };
                    let text = entity.text.clone().ok_or(Error::AttributeExternalEntityRef)?;
                    Ok(Piece::Entity(entity, text))
                }
            },
            _ => Ok(Piece::Character(' ')),
        })
    }

    /// The replacement text of an entity with this literal.
    pub(super) fn entity_value(&self, literal: &str) -> Result<String, LiteralError> {
        let mut out = String::new();
        self.expand_literal(literal, b"&%\r", &mut out, |special, lexer, text, dtd| match special {
            b'&' => match lexer.reference()? {
                Reference::Character(character) => Ok(Piece::Character(character.ok_or(Error::BadCharRef)?)),
                Reference::Entity(_) => Ok(Piece::Verbatim),
            },
            b'%' => {
                let name = &text[lexer.entity_name()?];
                if self.role == Role::Document && self.entities.innermost().is_none() {
                    return Err(Error::ParamEntityRef.into());
                }
                let found = dtd
                    .parameter
                    .get(name)
                    .and_then(|entity| Some(Piece::Entity(entity.clone(), entity.text.clone()?)));
                Ok(found.unwrap_or_else(|| {
                    dtd.miss_entity();
                    Piece::Nothing
                }))
            }
            _ => Ok(Piece::Character('\n')),
        })?;
        Ok(out)
    }

    /// Copies a literal, and asks `piece` about each of the `special` bytes. The lexer is then just past that byte.
    fn expand_literal(
        &self,
        literal: &str,
        special: &[u8],
        out: &mut String,
        piece: impl Fn(u8, &mut Lexer<'_>, &str, &mut Dtd) -> Result<Piece, PieceError>,
    ) -> Result<(), LiteralError> {
        let Shared { dtd, budget } = &mut *lock(&self.shared);
        // Each open entity, with the place after its reference.
        let mut stack: Vec<(Arc<Entity>, Arc<str>, usize)> = Vec::new();
        let (mut open, mut at) = (HashSet::default(), 0);
        loop {
            let text = stack.last().map_or(literal, |(_, text, _)| text);
            let Some(start) = text[at..].bytes().position(|byte| special.contains(&byte)).map(|len| at + len) else {
                out.push_str(&text[at..]);
                let Some((entity, _, after)) = stack.pop() else { return Ok(()) };
                open.remove(&address(&entity));
                at = after;
                continue;
            };
            out.push_str(&text[at..start]);
            let after = start + if text[start..].starts_with("\r\n") { 2 } else { 1 };
            let mut lexer = Lexer::new(text, after, true, self.namespaces.is_some());
            let place = |offset| stack.is_empty().then_some(offset);
            let found = piece(text.as_bytes()[start], &mut lexer, text, dtd).map_err(|error| match error {
                PieceError::Lexical(Stop::Invalid(offset)) => (Error::InvalidToken, place(offset)),
                PieceError::Lexical(Stop::Partial) => (Error::InvalidToken, place(start)),
                PieceError::Other(error @ (Error::UndefinedEntity | Error::EntityDeclaredInPe)) => (error, None),
                PieceError::Other(error) => (error, place(start)),
            })?;
            at = lexer.at;
            match found {
                Piece::Character(character) => out.push(character),
                Piece::Verbatim => out.push_str(&text[start..at]),
                Piece::Nothing => {}
                Piece::Entity(entity, text) => {
                    if !open.insert(address(&entity)) || self.entities.refuse_recursion(&entity).is_err() {
                        return Err((Error::RecursiveEntityRef, None));
                    }
                    budget.expand(text.len()).and_then(|()| budget.borrow(out.len())).map_err(|error| (error, None))?;
                    out.try_reserve(text.len()).map_err(|_| (Error::NoMemory, None))?;
                    stack.push((entity, text, std::mem::take(&mut at)));
                }
            }
        }
    }
}

enum PieceError {
    Lexical(Stop),
    Other(Error),
}

impl From<Stop> for PieceError {
    fn from(stop: Stop) -> PieceError {
        PieceError::Lexical(stop)
    }
}

impl From<Error> for PieceError {
    fn from(error: Error) -> PieceError {
        PieceError::Other(error)
    }
}
