//! What a parser reports.

use std::ops::Range;

/// [`Parser::markup`](crate::Parser::markup) gives the source of each.
pub enum Event<'a> {
    Start(StartTag<'a>),
    End(&'a str),
    Text(&'a str),
    /// The default namespace has no prefix, and no URI when it is undeclared.
    StartNamespace {
        prefix: Option<&'a str>,
        uri: Option<&'a str>,
    },
    EndNamespace {
        prefix: Option<&'a str>,
    },
    StartCdata,
    EndCdata,
    Comment(&'a str),
    Instruction {
        target: &'a str,
        data: &'a str,
    },
    /// A reference to an entity that is not expanded.
    Skipped {
        name: &'a str,
        is_parameter: bool,
    },
    /// A token that means nothing by itself: white space outside the root element, or a part of a declaration.
    Markup(Construct),
    Declaration(Box<Declaration>),
}

/// What a token is a part of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Construct {
    None,
    Doctype,
    DoctypeEnd,
    Element,
    AttributeList,
    Entity,
    Notation,
}

pub(crate) struct Attribute {
    pub name: Range<usize>,
    pub value: Range<usize>,
}

pub struct StartTag<'a> {
    pub name: &'a str,
    /// How many of the first attributes stand in the tag. The others are defaults from the DTD.
    pub specified: usize,
    /// An [`Event::End`] follows, from the same markup.
    pub is_empty: bool,
    pub(crate) text: &'a str,
    pub(crate) attributes: &'a [Attribute],
}

impl<'a> StartTag<'a> {
    #[inline]
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = (&'a str, &'a str)> + use<'a> {
        let text = self.text;
        self.attributes.iter().map(move |attribute| (&text[attribute.name.clone()], &text[attribute.value.clone()]))
    }
}

#[derive(Clone, Default)]
pub struct ExternalId {
    pub base: Option<String>,
    pub system: Option<String>,
    pub public: Option<String>,
}

/// The rare events, which own their text.
pub enum Declaration {
    Xml {
        version: Option<String>,
        encoding: Option<String>,
        standalone: Option<bool>,
    },
    /// Answer with [`Parser::define_encoding`](crate::Parser::define_encoding), or parsing fails.
    UnknownEncoding(String),
    StartDoctype {
        name: String,
        id: ExternalId,
        has_internal_subset: bool,
    },
    EndDoctype,
    /// The document has declarations outside itself, and does not say that it stands alone.
    NotStandalone,
    /// The model is in postfix order: a group comes after its children.
    Element {
        name: String,
        model: Vec<Particle>,
    },
    Attribute {
        element: String,
        name: String,
        kind: String,
        default: Option<String>,
        is_required: bool,
    },
    Entity {
        name: String,
        is_parameter: bool,
        value: Option<String>,
        id: ExternalId,
        notation: Option<String>,
    },
    Notation {
        name: String,
        id: ExternalId,
    },
    /// The caller may parse it now, with [`Parser::for_entity`](crate::Parser::for_entity). A part of the DTD has no context.
    ExternalEntity {
        context: Option<String>,
        id: ExternalId,
    },
}

pub struct Particle {
    pub kind: ParticleKind,
    pub quantifier: Quantifier,
    pub name: Option<String>,
    pub children: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ParticleKind {
    Empty = 1,
    Any,
    Mixed,
    Name,
    Choice,
    Sequence,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Quantifier {
    One,
    Optional,
    Any,
    Some,
}
