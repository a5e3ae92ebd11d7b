//! Builds a tree from a parser's events.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::prelude::*;
use stackref::cell::Vector;

use super::element::as_element;
use super::{Element, ParseError};

/// What makes the nodes for comments and processing instructions.
#[derive(Object, Default)]
pub(super) struct Factories {
    pub comment: Field,
    pub instruction: Field,
}

/// Its nodes are `Element`s, or whatever its factories make.
#[derive(Object, Default)]
pub(super) struct TreeBuilder {
    root: Field,
    open: Vector,
    /// The node that was last started, ended or inserted. Text goes to it.
    last: Field,
    is_in_tail: AtomicBool,
    /// Text that has not been given to the last node yet. There is mostly one piece.
    first_piece: Field,
    more_pieces: Vector,
    element_factory: Field,
    factories: Factories,
    inserts_comments: AtomicBool,
    inserts_instructions: AtomicBool,
}

fn exact_element(node: ValueRef<'_>) -> Option<Ref<'_, Element>> {
    node.downcast().filter(|_| node.is_exactly::<Element>())
}

impl TreeBuilder {
    pub fn plain(vm: &mut Vm) -> PyResult<Owned<TreeBuilder>> {
        let builder = TreeBuilder::default().into_object();
        builder.__init__(vm, None, None, None, false, false).map(|()| builder)
    }

    pub fn start_element(&self, vm: &mut Vm, tag: Value, attributes: Option<Owned<Dict>>) -> PyResult {
        self.flush(vm)?;
        let node = match self.element_factory.load(vm) {
            None => Element::with(tag, attributes).into_object().into_any(),
            Some(factory) => vm.call(factory.view(), &[tag.view(), attributes.unwrap_or_else(Dict::new).any()])?,
        };
        if !self.attach(vm, node.view())? {
            if self.root.get(vm).is_some() {
                return Err(PyErr::with_message(ParseError::class(), format_args!("multiple elements on top level")));
            }
            self.root.set(vm, node.clone());
        }
        self.open.push(vm, node.clone())?;
        self.set_last(vm, &node, false);
        Ok(node)
    }

    pub fn end_element(&self, vm: &mut Vm) -> PyResult {
        self.flush(vm)?;
        let node = self.open.edit(vm, |open| open.len().checked_sub(1).map(|last| open.remove(last)));
        let node = node.ok_or_else(|| error!(IndexError, "pop from empty stack"))?;
        self.set_last(vm, &node, true);
        Ok(node)
    }

    pub fn add_text(&self, vm: &mut Vm, text: Value) -> PyResult<()> {
        if self.first_piece.get(vm).is_some() {
            self.more_pieces.push(vm, text)?;
        } else if self.last.get(vm).is_some() {
            self.first_piece.set(vm, text);
        }
        Ok(())
    }

    pub fn inserts_comments(&self) -> bool {
        self.inserts_comments.load(Relaxed)
    }

    pub fn inserts_instructions(&self) -> bool {
        self.inserts_instructions.load(Relaxed)
    }

    fn set_last(&self, thread: &mut Thread, node: &Value, is_in_tail: bool) {
        self.last.set(thread, node.clone());
        self.is_in_tail.store(is_in_tail, Relaxed);
    }

    /// Appends a node to the open element. Returns whether there is one.
    fn attach(&self, vm: &mut Vm, node: ValueRef<'_>) -> PyResult<bool> {
        let Some(parent) = self.open.get(vm, self.open.len(vm).wrapping_sub(1)).map(Ref::own) else { return Ok(false) };
        match exact_element(parent.view()) {
            Some(parent) => parent.children.push(vm, as_element(node)?.any().own())?,
            None => drop(vm.call_method(parent.view(), name!("append"), &[node])?),
        }
        Ok(true)
    }

    fn flush(&self, vm: &mut Vm) -> PyResult<()> {
        let Some(mut text) = self.first_piece.replace(vm, None) else { return Ok(()) };
        if self.more_pieces.len(vm) > 0 {
            let mut pieces = vec![text.clone()];
            self.more_pieces.edit(vm, |more| {
                pieces.extend_from_slice(more);
                more.assign(Vector::default());
            });
            text = vm.call_method(Str::empty().any(), name!("join"), &[List::from_vec(pieces)?.any()])?;
        }
        let Some(last) = self.last.load(vm) else { return Ok(()) };
        let is_tail = self.is_in_tail.load(Relaxed);
        if let Some(element) = exact_element(last.view()) {
            let field = if is_tail { &element.tail } else { &element.text };
            if field.get(vm).is_none() {
                field.set(vm, text);
                return Ok(());
            }
        }
        let name = if is_tail { name!("tail") } else { name!("text") };
        let earlier = vm.get_attr(last.view(), name)?;
        if !earlier.view().is_none() {
            text = vm.binary(BinaryOp::Add, earlier.view(), text.view())?;
        }
        vm.set_attr(last.view(), name, text.view())
    }

    /// A comment or a processing instruction. `None` if there is no factory for it.
    fn add_markup(
        &self,
        vm: &mut Vm,
        factory: &Field,
        is_inserted: bool,
        args: &[ValueRef<'_>],
    ) -> PyResult<Option<Value>> {
        let Some(factory) = factory.load(vm) else { return Ok(None) };
        if is_inserted {
            self.flush(vm)?;
        }
        let node = vm.call(factory.view(), args)?;
        if is_inserted && self.attach(vm, node.view())? {
            self.set_last(vm, &node, true);
        }
        Ok(Some(node))
    }
}

/// Builds a tree of elements from calls of start(), data() and end().
#[class(name = "TreeBuilder", module = "xml.etree.ElementTree", subclassable)]
impl TreeBuilder {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<TreeBuilder>> {
        TreeBuilder::default().into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        #[named]
        #[or_none]
        element_factory: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        comment_factory: Option<ValueRef<'_>>,
        #[keyword]
        #[or_none]
        pi_factory: Option<ValueRef<'_>>,
        #[keyword]
        #[default(false)]
        insert_comments: bool,
        #[keyword]
        #[default(false)]
        insert_pis: bool,
    ) -> PyResult<()> {
        let defaults = vm.interpreter_state::<Factories>();
        let comment = comment_factory.map(Ref::own).or_else(|| defaults.comment.load(vm));
        let instruction = pi_factory.map(Ref::own).or_else(|| defaults.instruction.load(vm));
        self.element_factory.set(vm, element_factory.map(Ref::own));
        self.factories.comment.set(vm, comment);
        self.factories.instruction.set(vm, instruction);
        self.inserts_comments.store(insert_comments, Relaxed);
        self.inserts_instructions.store(insert_pis, Relaxed);
        Ok(())
    }

    /// Open an element, and return it.
    fn start(&self, vm: &mut Vm, tag: ValueRef<'_>, attrs: Ref<'_, Dict>) -> PyResult {
        self.start_element(vm, tag.own(), Some(attrs.own()))
    }

    /// Add text to the open element.
    fn data(&self, vm: &mut Vm, data: ValueRef<'_>) -> PyResult<()> {
        self.add_text(vm, data.own())
    }

    /// Close the open element, and return it.
    fn end(&self, vm: &mut Vm, _tag: ValueRef<'_>) -> PyResult {
        self.end_element(vm)
    }

    /// Make a comment, and return it.
    fn comment(&self, vm: &mut Vm, comment: ValueRef<'_>) -> PyResult {
        let node = self.add_markup(vm, &self.factories.comment, self.inserts_comments(), &[comment])?;
        Ok(node.unwrap_or_else(|| comment.own()))
    }

    /// Make a processing instruction, and return it.
    fn pi(&self, vm: &mut Vm, target: ValueRef<'_>, #[default(Ref::none())] text: ValueRef<'_>) -> PyResult {
        let node = self.add_markup(vm, &self.factories.instruction, self.inserts_instructions(), &[target, text])?;
        node.map_or_else(|| (target, text).into_value(), Ok)
    }

    /// Return the root element.
    fn close(&self, vm: &Vm) -> Option<Value> {
        self.root.load(vm)
    }
}
