//! Iterators over an element's children, and over a whole tree. Both see changes that are made on the way.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::iterator::{AnyIterator, SequenceIterator};
use srpy_runtime::prelude::*;

use super::Element;

#[derive(Object)]
pub(super) struct ChildIterator {
    /// Empty once it has ended.
    parent: Field<Element>,
    next: AtomicUsize,
}

impl ChildIterator {
    pub fn over(vm: &mut Vm, parent: Ref<'_, Element>) -> Value {
        if !parent.is_exactly::<Element>() && !vm.inherits(&parent.class(), Element::class(), name!("__getitem__")) {
            return SequenceIterator::over(parent.any()).into_any();
        }
        ChildIterator { parent: Field::new(parent.own()), next: 0.into() }.into_object().into_any()
    }
}

#[class(name = "_child_iterator", module = "_elementtree", with(AnyIterator::ITERABLE))]
impl ChildIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let index = self.next.load(Relaxed);
        let child = self.parent.get(vm).and_then(|parent| parent.payload().children.get(vm, index)).map(Ref::own);
        match child {
            Some(_) => self.next.store(index + 1, Relaxed),
            None => self.parent.set(vm, None),
        }
        Ok(child)
    }
}

#[derive(Trace)]
struct Walk {
    /// Until it has been entered.
    root: Option<Owned<Element>>,
    /// The elements that have been entered and not left, each with the index of its next child.
    path: Vec<(Owned<Element>, usize)>,
}

enum Visit {
    Enter(Owned<Element>),
    /// The root is never left, since its tail is outside the tree.
    Leave(Owned<Element>),
}

/// Whether it is no comment or processing instruction, whose tags are their factories.
fn has_content(thread: &Thread, element: &Element) -> bool {
    element.tag.get(thread).is_none_or(|tag| tag.is_none() || tag.downcast::<Str>().is_some())
}

impl Walk {
    #[inline]
    fn step(&mut self, thread: &Thread, skips_markup: bool) -> Option<Visit> {
        let entered = match self.root.take() {
            Some(root) => root,
            None => {
                let (parent, index) = self.path.last_mut()?;
                *index += 1;
                match parent.child(thread, *index - 1).filter(|_| !skips_markup || has_content(thread, parent)) {
                    Some(child) => child,
                    None => {
                        return self.path.pop().filter(|_| !self.path.is_empty()).map(|(left, _)| Visit::Leave(left));
                    }
                }
            }
        };
        self.path.push((entered.clone(), 0));
        Some(Visit::Enter(entered))
    }
}

#[derive(Object)]
pub(super) struct TreeIterator {
    walk: Guarded<Walk>,
    /// Only the elements with this tag are wanted.
    tag: Option<Value>,
    yields_text: bool,
}

impl TreeIterator {
    pub fn of_elements(root: Ref<'_, Element>, tag: Option<Value>) -> Owned<TreeIterator> {
        TreeIterator::of(root, tag, false)
    }

    pub fn of_text(root: Ref<'_, Element>) -> Owned<TreeIterator> {
        TreeIterator::of(root, None, true)
    }

    fn of(root: Ref<'_, Element>, tag: Option<Value>, yields_text: bool) -> Owned<TreeIterator> {
        TreeIterator { walk: Guarded::new(Walk { root: Some(root.own()), path: Vec::new() }), tag, yields_text }
            .into_object()
    }
}

#[class(name = "_element_iterator", module = "_elementtree", with(AnyIterator::ITERABLE))]
impl TreeIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        while let Some(visit) = self.walk.with(vm, |walk, thread| walk.step(thread, self.yields_text)) {
            let text = match visit {
                Visit::Enter(element) if self.yields_text => {
                    element.text.load(vm).filter(|_| has_content(vm, &element))
                }
                Visit::Leave(element) if self.yields_text => element.tail.load(vm),
                Visit::Enter(element)
                    if self.tag.as_ref().map_or(Ok(true), |tag| element.has_tag(vm, tag.view()))? =>
                {
                    return Ok(Some(element.into_any()));
                }
                _ => None,
            };
            if let Some(text) = text
                && vm.is_true(text.view())?
            {
                return Ok(Some(text));
            }
            // A tree can contain itself.
            vm.check_interrupts()?;
        }
        Ok(None)
    }
}
