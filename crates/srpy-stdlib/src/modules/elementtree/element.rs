//! The nodes of a tree.

use srpy_runtime::core::types::slice::{Bounds, Slice, Subscript, clamped_position, position};
use srpy_runtime::prelude::*;
use stackref::cell::Vector;

use super::iterator::{ChildIterator, TreeIterator};
use super::unless_none;

const TRUTH_WARNING: &str = "Testing an element's truth value will always return True in future versions.  \
    Use specific 'len(elem)' or 'elem is not None' test instead.";

/// An empty field stands for `None`, or for no attributes.
#[derive(Object, Default)]
pub(super) struct Element {
    pub tag: Field,
    pub text: Field,
    pub tail: Field,
    attributes: Field<Dict>,
    /// Each is an `Element`.
    pub children: Vector,
}

/// A new dict of the attributes that a constructor was given, if there are any.
pub(super) fn merge_attributes(
    vm: &mut Vm,
    given: Option<Ref<'_, Dict>>,
    extra: Keywords<'_>,
) -> PyResult<Option<Owned<Dict>>> {
    let is_attrib = |name: Ref<'_, Str>| given.is_none() && *name == *"attrib";
    let named = extra.iter().find(|&(name, _)| is_attrib(name)).map(|(_, value)| as_attributes(value)).transpose()?;
    let mut merged = given.or(named).filter(|given| given.len(vm) > 0).map(|given| given.copy(vm)).transpose()?;
    for (name, value) in extra.iter().filter(|&(name, _)| !is_attrib(name)) {
        merged.get_or_insert_with(Dict::new).set_str(vm, name, value.own())?;
    }
    Ok(merged)
}

fn as_attributes(value: ValueRef<'_>) -> PyResult<Ref<'_, Dict>> {
    value.downcast().ok_or_else(|| error!(TypeError, "attrib must be dict, not {}", value.type_name()))
}

pub(super) fn as_element(value: ValueRef<'_>) -> PyResult<Ref<'_, Element>> {
    value.downcast().ok_or_else(|| error!(TypeError, "expected an Element, not \"{}\"", value.type_name()))
}

fn collect_elements(vm: &mut Vm, iterable: ValueRef<'_>, complaint: &str) -> PyResult<Vec<Value>> {
    if !vm.is_iterable(iterable) {
        return Err(error!(TypeError, "{complaint}"));
    }
    let elements = vm.collect(iterable)?;
    elements.iter().try_for_each(|element| as_element(element.view()).map(drop)).map(|()| elements)
}

fn undeletable(value: Option<ValueRef<'_>>) -> PyResult<ValueRef<'_>> {
    value.ok_or_else(|| error!(AttributeError, "can't delete element attribute"))
}

fn assignment_out_of_range() -> PyErr {
    error!(IndexError, "child assignment index out of range")
}

fn subscript(vm: &mut Vm, key: ValueRef<'_>) -> PyResult<Subscript> {
    if key.downcast::<Slice>().is_some() {
        return Subscript::new(vm, key, "element");
    }
    vm.try_saturated_index(key)?
        .map(Subscript::Index)
        .ok_or_else(|| error!(TypeError, "element indices must be integers"))
}

impl Element {
    #[inline]
    pub fn with(tag: Value, attributes: Option<Owned<Dict>>) -> Element {
        Element { tag: Field::new(tag), attributes: Field::new(attributes), ..Element::default() }
    }

    #[inline]
    pub fn child(&self, thread: &Thread, index: usize) -> Option<Owned<Element>> {
        self.children.get(thread, index).and_then(Ref::downcast).map(Ref::own)
    }

    fn all_children(&self, thread: &mut Thread) -> Vec<Value> {
        self.children.edit(thread, |children| children.to_vec())
    }

    fn set_slice(&self, thread: &mut Thread, bounds: Bounds, new: &[Value]) -> PyResult<()> {
        self.children.edit(thread, |children| {
            let selection = bounds.select(children.len());
            if let Some(range) = selection.as_range() {
                return Ok(children.splice(range, Owned::view_all(new))?);
            } else if selection.len != new.len() {
                let (given, wanted) = (new.len(), selection.len);
                return Err(error!(
                    ValueError,
                    "attempt to assign sequence of size {given} to extended slice of size {wanted}"
                ));
            }
            selection.positions().zip(new).for_each(|(at, child)| drop(children.replace(at, child.clone())));
            Ok(())
        })
    }

    fn delete_slice(&self, thread: &mut Thread, bounds: Bounds) -> PyResult<()> {
        self.children.edit(thread, |children| {
            let selection = bounds.select(children.len());
            if let Some(range) = selection.as_range() {
                return Ok(children.splice(range, &[])?);
            }
            let mut kept: Vec<_> = children.iter().cloned().map(Some).collect();
            selection.positions().for_each(|at| kept[at] = None);
            let kept: Vec<_> = kept.into_iter().flatten().collect();
            Ok(children.splice(0..children.len(), Owned::view_all(&kept))?)
        })
    }
}

/// As `copy.deepcopy`, which it calls only for what is not plain.
fn deep_copy(vm: &mut Vm, value: ValueRef<'_>, memo: Ref<'_, Dict>) -> PyResult {
    if value.is_none() || value.is_exactly::<Str>() {
        return Ok(value.own());
    }
    let id = value.id().into_value()?;
    if let Some(copy) = memo.get(vm, id.view())? {
        return Ok(copy);
    }
    if let Some(element) = value.downcast::<Element>().filter(|element| element.is_exactly::<Element>()) {
        return Element::__deepcopy__(element, vm, memo).into_value();
    }
    let deepcopy = vm.import_attr("copy", name!("deepcopy"))?;
    vm.call(deepcopy.view(), &[value, memo.any()])
}

/// An XML element: a tag, attributes, text, children, and the text that follows it.
#[class(name = "Element", module = "xml.etree.ElementTree", subclassable, weakref, with(Element::SEARCHES))]
impl Element {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Element>> {
        Element::default().into_instance_of(vm, class)
    }

    fn __init__(
        &self,
        vm: &mut Vm,
        tag: ValueRef<'_>,
        attrib: Option<Ref<'_, Dict>>,
        extra: Keywords<'_>,
    ) -> PyResult<()> {
        if let Some(attributes) = merge_attributes(vm, attrib, extra)? {
            self.attributes.set(vm, attributes);
        }
        self.tag.set(vm, tag.own());
        self.text.set(vm, None);
        self.tail.set(vm, None);
        Ok(())
    }

    /// What kind of element this is.
    #[getter]
    #[name = "tag"]
    fn get_tag(&self, vm: &Vm) -> Option<Value> {
        self.tag.load(vm)
    }

    #[setter]
    fn set_tag(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        undeletable(value).map(|value| self.tag.set(vm, value.own()))
    }

    /// The text before the first child, or None.
    #[getter]
    #[name = "text"]
    fn get_text(&self, vm: &Vm) -> Option<Value> {
        self.text.load(vm)
    }

    #[setter]
    fn set_text(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        undeletable(value).map(|value| self.text.set(vm, unless_none(value)))
    }

    /// The text between the end tag and the next tag, or None.
    #[getter]
    #[name = "tail"]
    fn get_tail(&self, vm: &Vm) -> Option<Value> {
        self.tail.load(vm)
    }

    #[setter]
    fn set_tail(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        undeletable(value).map(|value| self.tail.set(vm, unless_none(value)))
    }

    /// The attributes, as a dict.
    #[getter]
    fn attrib(&self, vm: &mut Vm) -> Owned<Dict> {
        self.attributes.load(vm).unwrap_or_else(|| self.attributes.get_or_set(vm, Dict::new()))
    }

    #[setter]
    fn set_attrib(&self, vm: &mut Vm, value: Option<ValueRef<'_>>) -> PyResult<()> {
        as_attributes(undeletable(value)?).map(|attributes| self.attributes.set(vm, attributes.own()))
    }

    /// Return the value of an attribute, or the default.
    fn get(
        &self,
        vm: &mut Vm,
        #[named] key: ValueRef<'_>,
        #[named]
        #[default(Ref::none())]
        default: ValueRef<'_>,
    ) -> PyResult {
        let value = self.attributes.load(vm).map_or(Ok(None), |attributes| attributes.get(vm, key))?;
        Ok(value.unwrap_or_else(|| default.own()))
    }

    /// Set an attribute.
    fn set(&self, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        self.attrib(vm).set(vm, key, value.own())
    }

    /// Return a list of the names of the attributes.
    fn keys(&self, vm: &mut Vm) -> Vec<Value> {
        self.items(vm).into_iter().map(|(name, _)| name).collect()
    }

    /// Return a list of the attributes, each as a name and a value.
    fn items(&self, vm: &mut Vm) -> Vec<(Value, Value)> {
        self.attributes.load(vm).map(|attributes| attributes.to_pairs(vm)).unwrap_or_default()
    }

    /// Remove the children, the attributes, the text and the tail.
    fn clear(&self, vm: &mut Vm) {
        self.children.edit(vm, |children| children.assign(Vector::default()));
        self.attributes.set(vm, None);
        self.text.set(vm, None);
        self.tail.set(vm, None);
    }

    /// Return a new element.
    fn makeelement(&self, vm: &mut Vm, tag: ValueRef<'_>, attrib: Ref<'_, Dict>) -> PyResult<Owned<Element>> {
        Ok(Element::with(tag.own(), Some(attrib.copy(vm)?)).into_object())
    }

    /// Add a child at the end.
    fn append(&self, vm: &mut Vm, subelement: Ref<'_, Element>) -> PyResult<()> {
        Ok(self.children.push(vm, subelement.any().own())?)
    }

    /// Add children at the end.
    fn extend(&self, vm: &mut Vm, elements: ValueRef<'_>) -> PyResult<()> {
        let new = collect_elements(vm, elements, "'elements' must be an iterable")?;
        Ok(self.children.edit(vm, |children| children.splice(children.len()..children.len(), Owned::view_all(&new)))?)
    }

    /// Add a child before an index.
    fn insert(&self, vm: &mut Vm, index: isize, subelement: Ref<'_, Element>) -> PyResult<()> {
        Ok(self
            .children
            .edit(vm, |children| children.insert(clamped_position(index, children.len()), subelement.any().own()))?)
    }

    /// Remove a child.
    fn remove(&self, vm: &mut Vm, subelement: Ref<'_, Element>) -> PyResult<()> {
        let mut index = 0;
        while let Some(child) = self.child(vm, index) {
            if child.view().is(subelement) || vm.equals(child.any(), subelement.any())? {
                // Comparing, or another thread, may have moved it.
                self.children.edit(vm, |children| {
                    let is_it = |&at: &usize| children.items().get(at).is_some_and(|other| other.is(child.view()));
                    let found = std::iter::once(index).chain(0..children.len()).find(is_it);
                    found.map(|at| children.remove(at))
                });
                return Ok(());
            }
            index += 1;
        }
        Err(error!(ValueError, "Element.remove(x): element not found"))
    }

    /// Return an iterator over this element and all below it, or over those with a tag, in document order.
    fn iter(
        this: Ref<'_, Element>,
        #[named]
        #[or_none]
        tag: Option<ValueRef<'_>>,
    ) -> Owned<TreeIterator> {
        let is_wildcard = |tag: ValueRef<'_>| {
            let text = tag.downcast::<Str>().map(|text| text.payload().as_bytes());
            text.or_else(|| tag.downcast::<Bytes>().map(|bytes| bytes.payload().as_bytes())) == Some(b"*")
        };
        TreeIterator::of_elements(this, tag.filter(|&tag| !is_wildcard(tag)).map(Ref::own))
    }

    /// Return an iterator over the text in this element and all below it, in document order.
    fn itertext(this: Ref<'_, Element>) -> Owned<TreeIterator> {
        TreeIterator::of_text(this)
    }

    fn __iter__(this: Ref<'_, Element>, vm: &mut Vm) -> Value {
        ChildIterator::over(vm, this)
    }

    fn __len__(&self, vm: &Vm) -> usize {
        self.children.len(vm)
    }

    fn __bool__(&self, vm: &mut Vm) -> PyResult<bool> {
        vm.warn(exc::DeprecationWarning::class(), TRUTH_WARNING).map(|()| self.children.len(vm) > 0)
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        match subscript(vm, key)? {
            Subscript::Index(index) => {
                let child = position(index, self.children.len(vm)).and_then(|at| self.children.get(vm, at));
                child.map(Ref::own).ok_or_else(|| error!(IndexError, "child index out of range"))
            }
            Subscript::Slice(bounds) => self
                .children
                .edit(vm, |children| {
                    List::new(bounds.select(children.len()).positions().map(|at| children[at].clone()))
                })
                .into_value(),
        }
    }

    fn __setitem__(&self, vm: &mut Vm, key: ValueRef<'_>, value: ValueRef<'_>) -> PyResult<()> {
        match subscript(vm, key)? {
            Subscript::Index(index) => self.children.edit(vm, |children| {
                let at = position(index, children.len()).ok_or_else(assignment_out_of_range)?;
                children.replace(at, as_element(value)?.any().own());
                Ok(())
            }),
            Subscript::Slice(bounds) => {
                let new = collect_elements(vm, value, "assignment expects an iterable")?;
                self.set_slice(vm, bounds, &new)
            }
        }
    }

    fn __delitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<()> {
        match subscript(vm, key)? {
            Subscript::Index(index) => self.children.edit(vm, |children| {
                children.remove(position(index, children.len()).ok_or_else(assignment_out_of_range)?);
                Ok(())
            }),
            Subscript::Slice(bounds) => self.delete_slice(vm, bounds),
        }
    }

    fn __repr__(this: Ref<'_, Element>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let text = vm.repr_once(this.any(), "", |vm| {
            let tag = this.tag.load(vm).unwrap_or_else(none);
            Str::new(&format!("<Element {} at {:#x}>", *vm.repr(tag.view())?, this.id()))
        })?;
        if text.is_empty() {
            Err(error!(RuntimeError, "reentrant call inside {}.__repr__", this.type_name()))
        } else {
            Ok(text)
        }
    }

    fn __copy__(&self, vm: &mut Vm) -> PyResult<Owned<Element>> {
        let [tag, text, tail] = [&self.tag, &self.text, &self.tail].map(|field| Field::new(field.load(vm)));
        let children = Vector::collect(self.all_children(vm).into_iter())?;
        Ok(Element { tag, text, tail, attributes: Field::new(self.attributes.load(vm)), children }.into_object())
    }

    fn __deepcopy__(this: Ref<'_, Element>, vm: &mut Vm, memo: Ref<'_, Dict>) -> PyResult<Owned<Element>> {
        vm.check_stack()?;
        let copy = Element::default().into_object();
        for (from, to) in [(&this.tag, &copy.tag), (&this.text, &copy.text), (&this.tail, &copy.tail)] {
            let value = from.load(vm).map(|value| deep_copy(vm, value.view(), memo)).transpose()?;
            to.set(vm, value);
        }
        if let Some(attributes) = this.attributes.load(vm) {
            let pairs = attributes.to_pairs(vm);
            let is_plain =
                pairs.iter().all(|(name, value)| name.view().is_exactly::<Str>() && value.view().is_exactly::<Str>());
            let attributes = match is_plain && attributes.view().is_exactly::<Dict>() {
                true => attributes.copy(vm)?.into_any(),
                false => deep_copy(vm, attributes.any(), memo)?,
            };
            copy.set_attrib(vm, Some(attributes.view()))?;
        }
        let mut index = 0;
        while let Some(child) = this.child(vm, index) {
            let child = deep_copy(vm, child.any(), memo)?;
            copy.append(vm, as_element(child.view())?)?;
            index += 1;
        }
        memo.set(vm, this.id().into_value()?.view(), copy.clone().into_any()).map(|()| copy)
    }

    fn __getstate__(&self, vm: &mut Vm) -> PyResult<Owned<Dict>> {
        let entries = [
            (name!("tag"), self.tag.load(vm).into_value()?),
            (name!("_children"), self.all_children(vm).into_value()?),
            (name!("attrib"), self.attributes.load(vm).unwrap_or_else(Dict::new).into_any()),
            (name!("text"), self.text.load(vm).into_value()?),
            (name!("tail"), self.tail.load(vm).into_value()?),
        ];
        Dict::from_names(entries.into_iter())
    }

    fn __setstate__(this: Ref<'_, Element>, vm: &mut Vm, state: ValueRef<'_>) -> PyResult<()> {
        let Some(state) = state.downcast::<Dict>() else {
            return Err(error!(TypeError, "Don't know how to unpickle \"{}\" as an Element", *vm.repr(state)?));
        };
        let rest = state.copy(vm)?;
        let names = [name!("tag"), name!("attrib"), name!("text"), name!("tail"), name!("_children")];
        let [tag, attributes, text, tail, children] = names.map(|name| rest.remove_str(vm, name));
        this.tag.set(vm, tag.ok_or_else(|| error!(TypeError, "tag may not be NULL"))?);
        this.text.set(vm, text.filter(|text| !text.view().is_none()));
        this.tail.set(vm, tail.filter(|tail| !tail.view().is_none()));
        if let Some(children) = children {
            children.view().downcast::<List>().ok_or_else(|| error!(TypeError, "'_children' must be a list"))?;
            let children = Vector::collect(collect_elements(vm, children.view(), "")?.into_iter())?;
            this.children.edit(vm, |old| old.assign(children));
        }
        attributes.iter().try_for_each(|attributes| this.set_attrib(vm, Some(attributes.view())))?;
        // The state of an element in Python is its whole `__dict__`.
        for (name, value) in rest.to_pairs(vm) {
            let name = name.downcast::<Str>().map_err(|_| error!(TypeError, "keywords must be strings"))?;
            vm.set_attr(this.any(), name.view(), value.view())?;
        }
        Ok(())
    }
}
