//! Turns tokens into events.
//!
//! One token is read at a time, from the innermost open entity or else from the input. It queues [`Step`]s, which
//! refer to the parser's buffers, and the next token is read only when the queue is empty.

mod content;
mod entities;
mod namespaces;
mod prolog;
mod subset;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use content::Elements;
use entities::OpenEntities;
use namespaces::Namespaces;
use subset::Subset;

use crate::declaration::XmlDeclaration;
use crate::dtd::Dtd;
use crate::input::{Encoding, Input};
use crate::lexer::{Lexer, Misc, Stop};
use crate::limits::Budget;
use crate::{Construct, Declaration, Error, Event, Limit, Position, Resource};

/// Whether parameter entities and the external subset are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ParameterEntities {
    Never,
    UnlessStandalone,
    Always,
}

/// They may be changed between any two events.
#[derive(Clone, Copy)]
pub struct Options {
    /// Each line break is a text of its own, and text that had to be decoded comes in short pieces, as from Expat.
    pub splits_text: bool,
    /// Otherwise a reference to an internal entity is reported as skipped.
    pub expands_entities: bool,
    /// The caller will deal with external entities. Otherwise they are mere markup.
    pub reports_external_entities: bool,
    /// A name that has a prefix ends in the separator and the prefix.
    pub keeps_prefixes: bool,
    /// An unfinished token is tried again only when it has doubled, so that small pieces take no quadratic time.
    pub defers_reparsing: bool,
    /// A document without an external subset is treated as if it had one.
    pub uses_foreign_dtd: bool,
    pub parameter_entities: ParameterEntities,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Document,
    GeneralEntity,
    ParameterEntity,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    BeforeDoctype,
    Subset,
    IgnoredSection,
    /// Between the `]` and the `>`.
    AfterSubset,
    AfterDoctype,
    Content,
    Cdata,
    Epilog,
    Finished,
}

enum Step {
    /// The token itself.
    Text,
    Character(char),
    Start {
        is_empty: bool,
    },
    /// With the offset in the input at which it is reported.
    End(Option<usize>),
    StartNamespace(usize),
    EndNamespace,
    StartCdata,
    EndCdata,
    Comment(Range<usize>),
    Instruction {
        target: Range<usize>,
        data: Range<usize>,
    },
    Skipped {
        is_parameter: bool,
    },
    Markup(Construct),
    Declaration(Box<Declaration>),
    /// The caller has had its chance to read a part of the DTD.
    AfterExternal(subset::External),
    /// The caller has had its chance to define an encoding, which is named at this offset in the input.
    AfterUnknownEncoding(usize),
}

/// What the parser of a document shares with those of its external entities.
struct Shared {
    dtd: Dtd,
    budget: Budget,
}

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Parser {
    pub options: Options,
    /// What the system identifiers in declarations are relative to.
    pub base: Option<String>,
    role: Role,
    state: State,
    input: Input,
    shared: Arc<Mutex<Shared>>,
    steps: VecDeque<Step>,
    /// The last token, in the innermost open entity or else in the input.
    token: Range<usize>,
    /// Where in the input the last event or the error is.
    offset: usize,
    entities: OpenEntities,
    elements: Elements,
    namespaces: Option<Namespaces>,
    subset: Subset,
    /// The text of an event that is not as it stands in the source.
    scratch: String,
    has_input: bool,
    has_token: bool,
    has_encoding: bool,
    /// The length of an unfinished token, if the last piece of input brought nothing else.
    stalled_at: usize,
    has_advanced: bool,
    is_deferred: bool,
    error: Option<Error>,
    /// That of an error in a declaration, whose text may be gone.
    error_position: Option<Position>,
}

impl Parser {
    /// `encoding` overrides the document's own. With a `separator`, a name is its namespace, that, and its local part.
    pub fn new(encoding: Option<&str>, separator: Option<&str>) -> Parser {
        let shared = Shared { dtd: Dtd::default(), budget: Budget::new(size_of::<Parser>()) };
        Parser {
            options: Options {
                splits_text: true,
                expands_entities: true,
                reports_external_entities: false,
                keeps_prefixes: false,
                defers_reparsing: true,
                uses_foreign_dtd: false,
                parameter_entities: ParameterEntities::Never,
            },
            base: None,
            role: Role::Document,
            state: State::BeforeDoctype,
            input: Input::new(encoding.map(String::from)),
            shared: Arc::new(Mutex::new(shared)),
            steps: VecDeque::new(),
            token: 0..0,
            offset: 0,
            entities: OpenEntities::default(),
            elements: Elements::default(),
            namespaces: separator.map(Namespaces::new),
            subset: Subset::default(),
            scratch: String::new(),
            has_input: false,
            has_token: false,
            has_encoding: false,
            stalled_at: 0,
            has_advanced: false,
            is_deferred: false,
            error: None,
            error_position: None,
        }
    }

    /// A parser for an external entity, with the `context` that its event gave.
    pub fn for_entity(&self, context: Option<&str>, encoding: Option<&str>) -> Parser {
        let mut parser = Parser::new(encoding, self.namespaces.as_ref().map(Namespaces::separator));
        parser.options = Options { uses_foreign_dtd: false, ..self.options };
        parser.shared = self.shared.clone();
        match context {
            Some(context) => {
                (parser.role, parser.state) = (Role::GeneralEntity, State::Content);
                parser.enter_context(context);
            }
            None => {
                (parser.role, parser.state) = (Role::ParameterEntity, State::Subset);
                parser.entities = self.entities.for_parameter_entity();
            }
        }
        parser
    }

    pub fn is_of_entity(&self) -> bool {
        self.role != Role::Document
    }

    pub fn has_started(&self) -> bool {
        self.has_input
    }

    /// Overrides the document's encoding, unless parsing has started.
    pub fn set_encoding(&mut self, encoding: &str) {
        if !self.has_input {
            self.input.given_encoding = Some(encoding.into());
        }
    }

    /// Answers [`Declaration::UnknownEncoding`] with the character for each byte.
    pub fn define_encoding(&mut self, table: [Option<char>; 256]) {
        if let Some(encoding) = Encoding::from_table(table) {
            (self.input.encoding, self.has_encoding) = (encoding, true);
        }
    }

    pub fn change_limit(&mut self, resource: Resource, change: impl FnOnce(&mut Limit)) {
        change(&mut lock(&self.shared).budget.limits[resource as usize]);
    }

    /// Call it only when [`Parser::next_event`] has run out.
    pub fn feed(&mut self, bytes: &[u8], is_final: bool) -> Result<(), Error> {
        if self.state == State::Finished {
            self.error = Some(Error::Finished);
        }
        self.error.map_or(Ok(()), Err)?;
        self.take_input(bytes, is_final).map_err(|error| self.fail(error))
    }

    fn take_input(&mut self, bytes: &[u8], is_final: bool) -> Result<(), Error> {
        (self.has_input, self.input.is_final) = (true, is_final);
        if self.is_of_entity() {
            let mut shared = lock(&self.shared);
            shared.dtd.was_entity_read |= self.role == Role::ParameterEntity;
            shared.budget.expand(bytes.len())?;
        }
        if let Some(name) = self.input.push(bytes)? {
            self.declare(Declaration::UnknownEncoding(name));
            self.steps.push_back(Step::AfterUnknownEncoding(0));
        }
        (self.offset, self.token, self.has_advanced) = (self.input.parsed, 0..0, false);
        let waiting = self.input.text.len() - self.input.parsed;
        self.is_deferred = self.options.defers_reparsing && !is_final && waiting < 2 * self.stalled_at;
        Ok(())
    }

    /// Stops the parser for good, unless it has stopped already.
    pub fn fail(&mut self, error: Error) -> Error {
        self.steps.clear();
        *self.error.get_or_insert(error)
    }

    pub fn error(&self) -> Option<Error> {
        self.error
    }

    /// That of the error, or else of the last event, or else of the end of what has been parsed.
    pub fn position(&mut self) -> Position {
        self.error_position.unwrap_or_else(|| self.input.position(self.offset))
    }

    /// The source of the last event.
    pub fn markup(&self) -> &str {
        self.source().get(self.token.clone()).unwrap_or_default()
    }

    /// The bytes that have been fed, from the last event on.
    pub fn remaining_input(&self) -> Vec<u8> {
        self.input.bytes_from(self.offset)
    }

    /// `None` when more input is needed, or the document has ended.
    #[inline]
    pub fn next_event(&mut self) -> Result<Option<Event<'_>>, Error> {
        match self.next_step() {
            Ok(step) => Ok(step.map(|step| self.event_for(step))),
            Err(error) => Err(self.fail(error)),
        }
    }

    fn next_step(&mut self) -> Result<Option<Step>, Error> {
        loop {
            match self.steps.pop_front() {
                Some(Step::AfterExternal(external)) => self.after_external(external),
                Some(Step::AfterUnknownEncoding(_)) if self.has_encoding => self.input.resume(),
                Some(Step::AfterUnknownEncoding(offset)) => {
                    self.offset = offset;
                    return Err(Error::UnknownEncoding);
                }
                Some(step) => return Ok(Some(step)),
                None if self.read()? => {}
                None => return Ok(None),
            }
        }
    }

    fn event_for(&mut self, step: Step) -> Event<'_> {
        match step {
            Step::Text => Event::Text(self.markup()),
            Step::Character(character) => {
                self.scratch.clear();
                self.scratch.push(character);
                Event::Text(&self.scratch)
            }
            Step::Start { is_empty } => Event::Start(self.elements.start_tag(is_empty)),
            Step::End(offset) => {
                self.offset = offset.unwrap_or(self.offset);
                Event::End(self.elements.pop())
            }
            Step::StartNamespace(index) => {
                let (prefix, uri) = self.namespaces.as_ref().map(|all| all.binding(index)).unwrap_or_default();
                Event::StartNamespace { prefix, uri }
            }
            Step::EndNamespace => {
                self.scratch = self.namespaces.as_mut().map(Namespaces::unbind).unwrap_or_default();
                Event::EndNamespace { prefix: Some(&*self.scratch).filter(|prefix| !prefix.is_empty()) }
            }
            Step::StartCdata => Event::StartCdata,
            Step::EndCdata => Event::EndCdata,
            Step::Comment(text) => {
                self.scratch = with_line_feeds(&self.source()[text]);
                Event::Comment(&self.scratch)
            }
            Step::Instruction { target, data } => {
                self.scratch = with_line_feeds(&self.source()[data]);
                Event::Instruction { target: &self.source()[target], data: &self.scratch }
            }
            Step::Skipped { is_parameter } => {
                Event::Skipped { name: &self.source()[self.token.start + 1..self.token.end - 1], is_parameter }
            }
            Step::Markup(construct) => Event::Markup(construct),
            Step::Declaration(declaration) => Event::Declaration(declaration),
            Step::AfterExternal(_) | Step::AfterUnknownEncoding(_) => unreachable!("next_step takes these"),
        }
    }

    #[inline]
    fn source(&self) -> &str {
        self.entities.innermost().map_or(&self.input.text, |entity| &entity.text)
    }

    fn declare(&mut self, declaration: Declaration) {
        self.steps.push_back(Step::Declaration(Box::new(declaration)));
    }

    /// Reads a token, or closes an entity. Returns whether it could.
    #[inline]
    fn read(&mut self) -> Result<bool, Error> {
        self.error.map_or(Ok(()), Err)?;
        if self.is_deferred || self.state == State::Finished {
            return Ok(false);
        }
        match self.entities.innermost() {
            Some(entity) if entity.parsed == entity.text.len() => return self.close_entity().map(|()| true),
            Some(_) => {}
            None => self.offset = self.input.parsed,
        }
        let outcome = match self.state {
            State::Content | State::Cdata => self.read_content()?,
            _ => self.read_prolog()?,
        };
        match outcome {
            Ok(()) => Ok(true),
            Err(Stop::Invalid(at)) => Err(self.earliest(Error::InvalidToken, Some(at))),
            Err(Stop::Partial) if self.entities.innermost().is_some() => Err(self.earliest(Error::UnclosedToken, None)),
            Err(Stop::Partial) if self.input.is_final => self.finish().map(|()| false),
            Err(Stop::Partial) => {
                self.stalled_at = if self.has_advanced { 0 } else { self.input.text.len() - self.input.parsed };
                Ok(false)
            }
        }
    }

    /// Makes the text up to `end` the current token.
    #[inline]
    fn advance(&mut self, end: usize) {
        let parsed = self.entities.innermost_mut().map_or(&mut self.input.parsed, |entity| &mut entity.parsed);
        self.token = std::mem::replace(parsed, end)..end;
        self.has_advanced |= !self.token.is_empty();
        self.has_token = true;
    }

    /// Moves the error that is about to be returned to an offset in the source. One in an entity is at the reference.
    fn blame(&mut self, error: Error, at: usize) -> Error {
        if self.entities.innermost().is_none() {
            self.offset = at;
        }
        error
    }

    fn finish(&mut self) -> Result<(), Error> {
        let is_cut = self.input.parsed < self.input.text.len();
        let error = match (self.state, self.role) {
            _ if let Some(error) = self.input.cut_character() => error,
            (State::Cdata, _) => Error::UnclosedCdataSection,
            (State::IgnoredSection, _) => Error::Syntax,
            _ if is_cut => Error::UnclosedToken,
            (_, Role::GeneralEntity) if self.elements.depth() > 0 => Error::AsyncEntity,
            (_, Role::ParameterEntity) if !self.subset.is_between_declarations() => Error::IncompletePe,
            (State::Epilog, _) | (_, Role::GeneralEntity | Role::ParameterEntity) => {
                self.state = State::Finished;
                return Ok(());
            }
            (_, Role::Document) => Error::NoElements,
        };
        Err(self.earliest(error, None))
    }

    fn take_misc(&mut self, misc: Misc, is_first: bool) -> Result<(), Error> {
        match misc {
            Misc::Comment(text) => self.steps.push_back(Step::Comment(text)),
            Misc::Instruction { target, data } => self.steps.push_back(Step::Instruction { target, data }),
            Misc::XmlDeclaration if is_first => return self.take_xml_declaration(),
            Misc::XmlDeclaration if self.state == State::Epilog => return Err(Error::JunkAfterDocElement),
            Misc::XmlDeclaration => return Err(Error::MisplacedXmlPi),
        }
        Ok(())
    }

    fn take_xml_declaration(&mut self) -> Result<(), Error> {
        let (text, start) = (self.markup().to_owned(), self.token.start);
        let error = if self.is_of_entity() { Error::TextDecl } else { Error::XmlDecl };
        let XmlDeclaration { version, encoding, standalone } =
            XmlDeclaration::parse(&text, self.is_of_entity()).map_err(|at| self.blame(error, start + at))?;
        lock(&self.shared).dtd.is_standalone |= standalone == Some(true);
        let part = |range: &Option<Range<usize>>| range.clone().map(|range| text[range].to_owned());
        self.declare(Declaration::Xml { version: part(&version), encoding: part(&encoding), standalone });
        if let Some(range) = encoding {
            let (name, at) = (&text[range.clone()], start + range.start);
            if !self.input.declare_encoding(name).map_err(|error| self.blame(error, at))? {
                self.declare(Declaration::UnknownEncoding(name.into()));
                self.steps.push_back(Step::AfterUnknownEncoding(at));
                return Ok(());
            }
        }
        self.input.resume();
        Ok(())
    }
}

/// A lexer at the next token. It borrows only these two fields of a parser.
#[inline]
fn lexer<'a>(input: &'a Input, entities: &'a OpenEntities, has_namespaces: bool) -> Lexer<'a> {
    match entities.innermost() {
        Some(entity) => Lexer::new(&entity.text, entity.parsed, true, has_namespaces),
        None => Lexer::new(&input.text, input.parsed, input.is_final, has_namespaces),
    }
}

fn with_line_feeds(text: &str) -> String {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into() }
}
