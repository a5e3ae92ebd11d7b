//! `_elementtree`

mod builder;
mod element;
mod iterator;
mod parser;
mod search;

use builder::{Factories, TreeBuilder};
use element::Element;
use parser::XmlParser;
use srpy_runtime::prelude::*;

struct ParseError;

/// A document is not well-formed. The attributes code and position say why and where.
#[class(name = "ParseError", module = "xml.etree.ElementTree", base = exc::SyntaxError, subclassable, shares_payload)]
impl ParseError {}

pub struct ElementTree;

/// The native classes of xml.etree.ElementTree.
#[module(name = "_elementtree", classes(Element, ParseError, TreeBuilder, XmlParser))]
impl ElementTree {
    /// Make an element, and append it to the parent's children.
    #[name = "SubElement"]
    fn sub_element(
        vm: &mut Vm,
        parent: Ref<'_, Element>,
        tag: ValueRef<'_>,
        attrib: Option<Ref<'_, Dict>>,
        extra: Keywords<'_>,
    ) -> PyResult<Owned<Element>> {
        let child = Element::with(tag.own(), element::merge_attributes(vm, attrib, extra)?).into_object();
        parent.children.push(vm, child.clone().into_any())?;
        Ok(child)
    }

    /// Set the default factories of comments and processing instructions. Return the old ones.
    fn _set_factories(
        vm: &mut Vm,
        comment_factory: ValueRef<'_>,
        pi_factory: ValueRef<'_>,
    ) -> PyResult<(Option<Value>, Option<Value>)> {
        for (kind, factory) in [("Comment", comment_factory), ("PI", pi_factory)] {
            if !factory.is_none() && !vm.is_callable(factory) {
                return Err(error!(TypeError, "{kind} factory must be callable, not {}", factory.type_name()));
            }
        }
        let factories = vm.interpreter_state::<Factories>();
        Ok((
            factories.comment.replace(vm, unless_none(comment_factory)),
            factories.instruction.replace(vm, unless_none(pi_factory)),
        ))
    }
}

fn unless_none(value: ValueRef<'_>) -> Option<Value> {
    (!value.is_none()).then(|| value.own())
}
