//! Which tokens may stand where, outside the root element.

use super::{Parser, Role, State, Step, lexer, lock};
use crate::lexer::{Prolog, Scan};
use crate::{Construct, Error};

impl Parser {
    pub(super) fn read_prolog(&mut self) -> Result<Scan<()>, Error> {
        let mut lexer = lexer(&self.input, &self.entities, self.namespaces.is_some());
        let scanned = match self.state {
            State::IgnoredSection => lexer.ignored_section().map(|()| (Prolog::Space, None)),
            _ => {
                lexer.prolog().and_then(|token| Ok((token, (token == Prolog::Misc).then(|| lexer.misc()).transpose()?)))
            }
        };
        let (token, misc) = match scanned {
            Ok(scanned) => scanned,
            Err(stop) => return Ok(Err(stop)),
        };
        let (end, is_first) = (lexer.at, !self.has_token);
        self.advance(end);
        match misc {
            _ if !self.subset.tokens.is_empty() => self.continue_declaration(token),
            Some(misc) if self.state != State::AfterSubset => self.take_misc(misc, is_first),
            _ => self.take_prolog_token(token),
        }
        .map(Ok)
    }

    fn take_prolog_token(&mut self, token: Prolog) -> Result<(), Error> {
        let is_external = self.role == Role::ParameterEntity;
        let construct = match (self.state, token, self.markup()) {
            (State::IgnoredSection, ..) => {
                self.state = State::Subset;
                Construct::None
            }
            (State::AfterSubset, Prolog::Space, _) => Construct::Doctype,
            (_, Prolog::Space, _) => Construct::None,
            (State::Epilog, ..) => return Err(Error::JunkAfterDocElement),
            (State::BeforeDoctype, Prolog::Root, _) => {
                self.state = State::AfterDoctype;
                self.read_external_subset();
                return Ok(());
            }
            (State::AfterDoctype, Prolog::Root, _) => {
                self.elements.has_attribute_lists = !lock(&self.shared).dtd.attribute_lists.is_empty();
                self.state = State::Content;
                return Ok(());
            }
            (State::BeforeDoctype, Prolog::Open, "<!DOCTYPE") => self.start_declaration(token, Construct::Doctype),
            (State::Subset, Prolog::Open, "<!ELEMENT") => self.start_declaration(token, Construct::Element),
            (State::Subset, Prolog::Open, "<!ATTLIST") => self.start_declaration(token, Construct::AttributeList),
            (State::Subset, Prolog::Open, "<!ENTITY") => self.start_declaration(token, Construct::Entity),
            (State::Subset, Prolog::Open, "<!NOTATION") => self.start_declaration(token, Construct::Notation),
            (State::Subset, Prolog::OpenSection, _) if is_external => self.start_declaration(token, Construct::None),
            (State::Subset, Prolog::CloseSection, _) if self.subset.open_sections > 0 => {
                self.subset.open_sections -= 1;
                Construct::None
            }
            (State::Subset, Prolog::ParameterReference, _) => return self.take_parameter_reference(),
            (State::Subset, Prolog::CloseBracket, _) if !is_external && self.entities.innermost().is_none() => {
                self.state = State::AfterSubset;
                Construct::Doctype
            }
            (State::AfterSubset, Prolog::Close, _) => {
                self.steps.push_back(Step::Markup(Construct::DoctypeEnd));
                self.end_doctype();
                return Ok(());
            }
            (_, Prolog::ParameterReference, _) => return Err(Error::ParamEntityRef),
            _ => return Err(Error::Syntax),
        };
        self.steps.push_back(Step::Markup(construct));
        Ok(())
    }

    fn start_declaration(&mut self, token: Prolog, construct: Construct) -> Construct {
        let is_ignored = matches!(construct, Construct::AttributeList | Construct::Entity)
            && lock(&self.shared).dtd.ignores_declarations;
        self.subset.construct = (!is_ignored).then_some(construct);
        self.collect(token);
        self.subset.construct.unwrap_or(Construct::None)
    }

    fn collect(&mut self, token: Prolog) {
        let position = self.input.position(self.offset);
        let source = self.entities.innermost().map_or(&*self.input.text, |entity| &entity.text);
        self.subset.tokens.push(token, &source[self.token.clone()], position);
    }

    fn continue_declaration(&mut self, token: Prolog) -> Result<(), Error> {
        match token {
            Prolog::ParameterReference if self.role == Role::ParameterEntity => return self.take_parameter_reference(),
            Prolog::ParameterReference => return Err(self.earliest(Error::ParamEntityRef, None)),
            Prolog::Space => {}
            _ => self.collect(token),
        }
        self.steps.push_back(Step::Markup(self.subset.construct.unwrap_or(Construct::None)));
        match token {
            Prolog::Close | Prolog::OpenBracket => self.take_declaration(),
            Prolog::Misc
            | Prolog::Root
            | Prolog::Open
            | Prolog::OpenSection
            | Prolog::CloseSection
            | Prolog::CloseBracket => Err(self.earliest(Error::Syntax, None)),
            _ => Ok(()),
        }
    }

    /// `error`, at an offset in the source, unless the declaration that it interrupts has gone wrong before it.
    pub(super) fn earliest(&mut self, error: Error, at: Option<usize>) -> Error {
        let tokens = &self.subset.tokens;
        if !tokens.is_empty()
            && let Err((earlier, index)) = tokens.parse(self.namespaces.is_some())
            && let Some(position) = tokens.position(index)
        {
            self.error_position = Some(position);
            return earlier;
        }
        at.map_or(error, |at| self.blame(error, at))
    }
}
