//! The effects of a DTD's declarations and parameter entities.

use std::sync::Arc;

use super::entities::{LiteralError, collapse_spaces};
use super::{ParameterEntities, Parser, Role, State, Step, lock};
use crate::declaration::{AttributeDefinition, Literal, Syntax, Tokens};
use crate::dtd::{Entity, predefined_entity};
use crate::{Construct, Declaration, Error, ExternalId};

#[derive(Default)]
pub(super) struct Subset {
    /// Those of the declaration that is being read.
    pub tokens: Tokens,
    /// What that declares, or `None` if it is to be ignored.
    pub construct: Option<Construct>,
    /// How many `INCLUDE` sections are open.
    pub open_sections: usize,
    external_id: ExternalId,
}

impl Subset {
    pub fn is_between_declarations(&self) -> bool {
        self.tokens.is_empty() && self.open_sections == 0
    }
}

/// A part of the DTD that the caller was asked to read.
pub(super) enum External {
    Subset,
    ForeignSubset { had_outside_parts: bool },
    Entity,
}

impl Parser {
    fn reads_parameter_entities(&self) -> bool {
        match self.options.parameter_entities {
            ParameterEntities::Never => false,
            ParameterEntities::UnlessStandalone => !lock(&self.shared).dtd.is_standalone,
            ParameterEntities::Always => true,
        }
    }

    fn report_not_standalone(&mut self) {
        if !lock(&self.shared).dtd.is_standalone {
            self.declare(Declaration::NotStandalone);
        }
    }

    pub(super) fn take_declaration(&mut self) -> Result<(), Error> {
        let tokens = std::mem::take(&mut self.subset.tokens);
        let syntax = tokens.parse(self.namespaces.is_some()).map_err(|(error, index)| {
            self.error_position = tokens.position(index);
            error
        })?;
        self.count_document();
        match syntax {
            _ if self.subset.construct.is_none() => {}
            Syntax::Doctype { name, id, has_internal_subset } => self.start_doctype(name, id, has_internal_subset),
            Syntax::Element { name, model } => self.declare(Declaration::Element { name: name.into(), model }),
            Syntax::AttributeList { element, attributes } => {
                attributes.into_iter().try_for_each(|attribute| self.define_attribute(element, attribute))?;
            }
            Syntax::Entity { name, is_parameter, value, id, notation } => {
                let value =
                    value.map(|value| self.entity_value(value.text).map_err(|error| self.blame_literal(error, &value)));
                self.define_entity(name, is_parameter, value.transpose()?, id, notation)?;
            }
            Syntax::Notation { name, id } => {
                self.declare(Declaration::Notation {
                    name: name.into(),
                    id: ExternalId { base: self.base.clone(), ..id },
                });
            }
            Syntax::Section { is_included: true } => self.subset.open_sections += 1,
            Syntax::Section { is_included: false } => self.state = State::IgnoredSection,
        }
        Ok(())
    }

    fn blame_literal(&mut self, (error, at): LiteralError, literal: &Literal<'_>) -> Error {
        let mut position = literal.position;
        if let Some(at) = at.filter(|_| self.entities.innermost().is_none()) {
            position.advance("\"", &self.input.encoding);
            position.advance(&literal.text[..at], &self.input.encoding);
        }
        self.error_position = Some(position);
        error
    }

    fn start_doctype(&mut self, name: &str, id: ExternalId, has_internal_subset: bool) {
        if id.system.is_some() {
            lock(&self.shared).dtd.has_outside_parts = true;
            if !self.reads_parameter_entities() {
                self.report_not_standalone();
            }
        }
        self.subset.external_id = id.clone();
        self.declare(Declaration::StartDoctype { name: name.into(), id, has_internal_subset });
        if has_internal_subset { self.state = State::Subset } else { self.end_doctype() }
    }

    pub(super) fn end_doctype(&mut self) {
        self.state = State::AfterDoctype;
        if !self.read_external_subset() {
            self.declare(Declaration::EndDoctype);
        }
        self.subset.construct = Some(Construct::DoctypeEnd);
    }

    /// Returns whether it has asked the caller to.
    pub(super) fn read_external_subset(&mut self) -> bool {
        let id = ExternalId { base: self.base.clone(), ..std::mem::take(&mut self.subset.external_id) };
        if id.system.is_none() && !self.options.uses_foreign_dtd {
            return false;
        }
        let had_outside_parts = std::mem::replace(&mut lock(&self.shared).dtd.has_outside_parts, true);
        let asks = self.reads_parameter_entities() && self.options.reports_external_entities;
        if asks {
            let external =
                if id.system.is_some() { External::Subset } else { External::ForeignSubset { had_outside_parts } };
            self.report_external(id, external);
        }
        asks
    }

    fn report_external(&mut self, id: ExternalId, external: External) {
        self.count_document();
        lock(&self.shared).dtd.was_entity_read = false;
        self.declare(Declaration::ExternalEntity { context: None, id });
        self.steps.push_back(Step::AfterExternal(external));
    }

    pub(super) fn after_external(&mut self, external: External) {
        self.entities.external = None;
        // The entity that this parser reads, if any, counts as read whatever became of the inner one.
        if std::mem::replace(&mut lock(&self.shared).dtd.was_entity_read, true) {
            self.report_not_standalone();
        } else {
            let dtd = &mut lock(&self.shared).dtd;
            match external {
                External::Subset => {}
                External::ForeignSubset { had_outside_parts } => dtd.has_outside_parts = had_outside_parts,
                External::Entity => dtd.miss_entity(),
            }
        }
        if self.subset.construct == Some(Construct::DoctypeEnd) {
            self.declare(Declaration::EndDoctype);
        }
    }

    fn define_attribute(&mut self, element: &str, definition: AttributeDefinition<'_>) -> Result<(), Error> {
        let AttributeDefinition { name, kind, default, is_required } = definition;
        let normalise = |literal: Literal<'_>| {
            let mut value = String::new();
            self.attribute_value(literal.text, &mut value).map_err(|error| self.blame_literal(error, &literal))?;
            if kind != "CDATA" {
                collapse_spaces(&mut value, 0);
            }
            Ok(value)
        };
        let default = default.map(normalise).transpose()?;
        {
            let mut shared = lock(&self.shared);
            shared.budget.keep(element.len() + name.len() + default.as_ref().map_or(0, String::len))?;
            let list = Arc::make_mut(shared.dtd.attribute_lists.entry(element.into()).or_default());
            // The first definition counts.
            if !list.is_cdata.contains_key(name) {
                list.is_cdata.insert(name.into(), kind == "CDATA");
                list.defaults.extend(default.clone().map(|value| (name.into(), value)));
            }
        }
        self.declare(Declaration::Attribute { element: element.into(), name: name.into(), kind, default, is_required });
        Ok(())
    }

    fn define_entity(
        &mut self,
        name: &str,
        is_parameter: bool,
        value: Option<String>,
        id: ExternalId,
        notation: Option<&str>,
    ) -> Result<(), Error> {
        let id = ExternalId { base: self.base.clone(), ..id };
        {
            let mut shared = lock(&self.shared);
            shared.budget.keep(size_of::<Entity>() + name.len() + value.as_ref().map_or(0, String::len))?;
            let entities = if is_parameter { &mut shared.dtd.parameter } else { &mut shared.dtd.general };
            // The first definition counts.
            if entities.contains_key(name) || (!is_parameter && predefined_entity(name).is_some()) {
                return Ok(());
            }
            let entity = Entity {
                name: name.into(),
                text: value.as_deref().map(Arc::from),
                id: id.clone(),
                is_unparsed: notation.is_some(),
                is_in_document: self.role == Role::Document && self.entities.innermost().is_none(),
            };
            entities.insert(name.into(), Arc::new(entity));
        }
        self.declare(Declaration::Entity {
            name: name.into(),
            is_parameter,
            value,
            id,
            notation: notation.map(String::from),
        });
        Ok(())
    }

    pub(super) fn take_parameter_reference(&mut self) -> Result<(), Error> {
        let (entity, is_standalone) = {
            let dtd = &mut lock(&self.shared).dtd;
            dtd.has_outside_parts = true;
            (dtd.parameter.get(self.markup().trim_matches(['%', ';'])).cloned(), dtd.is_standalone)
        };
        let must_exist = is_standalone && self.role == Role::Document && self.entities.innermost().is_none();
        let mut step = Step::Markup(Construct::None);
        match entity {
            _ if !self.reads_parameter_entities() => self.report_not_standalone(),
            None if must_exist => return Err(Error::UndefinedEntity),
            None if self.subset.tokens.is_empty() => step = Step::Skipped { is_parameter: true },
            None => {}
            Some(entity) if must_exist && !entity.is_in_document => return Err(Error::EntityDeclaredInPe),
            Some(entity) => {
                self.entities.refuse_recursion(&entity)?;
                if let Some(text) = entity.text.clone() {
                    return self.open_entity(entity, text);
                } else if self.options.reports_external_entities {
                    self.report_external(entity.id.clone(), External::Entity);
                    self.entities.external = Some(entity);
                    return Ok(());
                }
            }
        }
        lock(&self.shared).dtd.miss_entity();
        self.steps.push_back(step);
        Ok(())
    }
}
