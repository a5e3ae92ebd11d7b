//! What a parser remembers of a DTD.

use std::sync::Arc;

use foldhash::HashMap;

use crate::ExternalId;

pub(crate) struct Entity {
    pub name: String,
    /// `None` for an external entity.
    pub text: Option<Arc<str>>,
    pub id: ExternalId,
    pub is_unparsed: bool,
    /// It was declared in the internal subset, and in no parameter entity.
    pub is_in_document: bool,
}

#[derive(Clone, Default)]
pub(crate) struct AttributeList {
    /// For each attribute, whether its type is `CDATA`.
    pub is_cdata: HashMap<String, bool>,
    pub defaults: Vec<(String, String)>,
}

#[derive(Default)]
pub(crate) struct Dtd {
    pub general: HashMap<String, Arc<Entity>>,
    pub parameter: HashMap<String, Arc<Entity>>,
    pub attribute_lists: HashMap<String, Arc<AttributeList>>,
    pub is_standalone: bool,
    /// There is an external subset or a reference to a parameter entity.
    pub has_outside_parts: bool,
    /// A parameter entity was not read, and might have overridden the declarations that follow.
    pub ignores_declarations: bool,
    /// Something was fed to a parser for the external parameter entity that was last reported.
    pub was_entity_read: bool,
}

impl Dtd {
    /// Whether a reference to an undeclared entity is an error.
    pub fn is_complete(&self) -> bool {
        self.is_standalone || !self.has_outside_parts
    }

    pub fn miss_entity(&mut self) {
        self.ignores_declarations = !self.is_standalone;
    }
}

pub(crate) fn predefined_entity(name: &str) -> Option<char> {
    Some(match name {
        "lt" => '<',
        "gt" => '>',
        "amp" => '&',
        "quot" => '"',
        "apos" => '\'',
        _ => return None,
    })
}
