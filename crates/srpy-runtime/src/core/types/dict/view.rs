//! What `dict.keys()`, `dict.values()` and `dict.items()` return.

use stackref::Blueprint;
use stackref::cell::Entry;

use super::DictIterator;
use crate::core::protocol::ordering_satisfies;
use crate::core::types::mappingproxy::MappingProxy;
use crate::core::types::set::{Members, Set};
use crate::prelude::*;

/// What a view or an iterator shows of each entry.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Keys,
    Values,
    Items,
}

impl Part {
    #[inline(always)]
    pub fn of(self, entry: Entry<'_>) -> PyResult {
        match self {
            Part::Keys => Ok(entry.key.own()),
            Part::Values => Ok(entry.value.own()),
            Part::Items => Tuple::new([entry.key.own(), entry.value.own()]).into_value(),
        }
    }
}

/// The payload of all three classes.
#[derive(Object)]
pub struct DictView {
    pub dict: Owned<Dict>,
    pub part: Leaf<Part>,
}

impl DictView {
    pub fn of(dict: Ref<'_, Dict>, part: Part) -> Owned<DictView> {
        let class = match part {
            Part::Keys => DictView::class(),
            Part::Values => DictValues::class(),
            Part::Items => DictItems::class(),
        };
        Blueprint::of_class(class).build(DictView { dict: dict.own(), part: Leaf(part) })
    }
}

/// The length of a set, or of a view that is like one.
fn set_like_len(thread: &Thread, object: ValueRef<'_>) -> Option<usize> {
    match object.downcast::<DictView>() {
        Some(view) => (*view.part != Part::Values).then(|| view.dict.len(thread)),
        None => Members::of(object).map(Members::len),
    }
}

/// Whether `container` has every item of `iterable`, or else lacks every one.
fn each_is_in(vm: &mut Vm, iterable: ValueRef<'_>, container: ValueRef<'_>, is_in: bool) -> PyResult<bool> {
    let mut items = vm.iterate_whole(iterable)?;
    while let Some(item) = items.next(vm)? {
        if vm.contains(container, item.view())? != is_in {
            return Ok(false);
        }
    }
    Ok(true)
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, DictView>, other: ValueRef<'_>) -> PyResult {
    let Some(other_len) = set_like_len(vm, other) else { return Ok(not_implemented()) };
    let wanted = if op == CompareOp::NotEqual { CompareOp::Equal } else { op };
    let is_superset = matches!(op, CompareOp::Greater | CompareOp::GreaterOrEqual);
    let (subset, superset) = if is_superset { (other, this.any()) } else { (this.any(), other) };
    let holds =
        ordering_satisfies(this.dict.len(vm).cmp(&other_len), wanted) && each_is_in(vm, subset, superset, true)?;
    Ok(boolean(holds == (op == wanted)))
}

/// A new set of `left`, changed by `right`.
fn combine(
    vm: &mut Vm,
    left: ValueRef<'_>,
    change: fn(&Members, &mut Vm, ValueRef<'_>) -> PyResult<()>,
    right: ValueRef<'_>,
) -> PyResult<Owned<Set>> {
    let keys =
        left.downcast::<DictView>().filter(|view| *view.part == Part::Keys && view.dict.view().slot_count() == 0);
    let set = Set::new();
    set.update(vm, keys.map_or(left, |view| view.payload().dict.any()))?;
    change(&set, vm, right)?;
    Ok(set)
}

/// The items that are in just one of two dicts. Equal ones need not be hashable.
fn differing_items(vm: &mut Vm, left: &Dict, right: &Dict) -> PyResult<Owned<Set>> {
    let (unmatched, set) = (left.copy(vm)?, Set::new());
    for (key, value) in right.to_pairs(vm) {
        match unmatched.get(vm, key.view())? {
            Some(known) if vm.equals(known.view(), value.view())? => drop(unmatched.remove(vm, key.view())?),
            _ => set.add(vm, Tuple::new([key, value])?.any())?,
        }
    }
    set.update(vm, DictView::of(unmatched.view(), Part::Items).any())?;
    Ok(set)
}

comparisons!(DictView, Ref<'_, DictView>, compare);

#[methods(COLLECTION)]
impl DictView {
    /// A read-only proxy of the dict.
    #[getter]
    fn mapping(&self) -> Owned<MappingProxy> {
        MappingProxy::over(self.dict.any())
    }

    fn __len__(&self, vm: &Vm) -> usize {
        self.dict.len(vm)
    }

    fn __iter__(&self, vm: &Vm) -> Owned<DictIterator> {
        DictIterator::forwards(vm, self.dict.view(), *self.part)
    }

    fn __reversed__(&self, vm: &Vm) -> Owned<DictIterator> {
        DictIterator::backwards(vm, self.dict.view(), *self.part)
    }

    fn __repr__(this: Ref<'_, DictView>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let (open, parts) = (format!("{}([", this.type_name()), this.dict.to_vec(vm, *this.part)?);
        vm.repr_once(this.any(), "...", |vm| vm.repr_items(&open, Owned::view_all(&parts), "])"))
    }
}

#[methods(SET_LIKE)]
impl DictView {
    fn __contains__(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<bool> {
        if *self.part == Part::Keys {
            return self.dict.contains(vm, item);
        }
        let Some(&[key, value]) = item.downcast::<Tuple>().map(|pair| pair.payload().as_slice()) else {
            return Ok(false);
        };
        self.dict.get(vm, key)?.map_or(Ok(false), |found| vm.equals(found.view(), value))
    }

    #[name = "__and__"]
    #[name = "__rand__"]
    fn intersection(this: Ref<'_, DictView>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let (len, other_len) = (this.dict.len(vm), set_like_len(vm, other));
        if other.is_exactly::<Set>() && Some(len) <= other_len {
            return vm.call_method(other, name!("intersection"), &[this.any()]);
        }
        let swaps = other.downcast::<DictView>().is_some() && other_len > Some(len);
        let (iterable, container) = if swaps { (this.any(), other) } else { (other, this.any()) };
        let (mut items, common) = (vm.iterate_whole(iterable)?, Set::new());
        while let Some(item) = items.next(vm)? {
            if vm.contains(container, item.view())? {
                common.add(vm, item.view())?;
            }
        }
        common.into_value()
    }

    fn __or__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<Owned<Set>> {
        combine(vm, this, Members::update, other)
    }

    fn __ror__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<Owned<Set>> {
        combine(vm, other, Members::update, this)
    }

    fn __sub__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<Owned<Set>> {
        combine(vm, this, Members::subtract, other)
    }

    fn __rsub__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<Owned<Set>> {
        combine(vm, other, Members::subtract, this)
    }

    fn __xor__(this: Ref<'_, DictView>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<Owned<Set>> {
        match other.downcast::<DictView>().filter(|other| [*this.part, *other.part] == [Part::Items; 2]) {
            Some(other) => differing_items(vm, &this.dict, &other.dict),
            None => combine(vm, this.any(), Members::toggle, other),
        }
    }

    fn __rxor__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<Owned<Set>> {
        combine(vm, other, Members::toggle, this)
    }

    /// Return whether the view and an iterable have nothing in common.
    fn isdisjoint(this: Ref<'_, DictView>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<bool> {
        if set_like_len(vm, other) > Some(this.dict.len(vm)) {
            each_is_in(vm, this.any(), other, false)
        } else {
            each_is_in(vm, other, this.any(), false)
        }
    }
}

#[class(name = "dict_keys", unhashable, with(DictView::COLLECTION, DictView::SET_LIKE, DictView::COMPARISONS))]
impl DictView {}

pub struct DictValues;

#[class(name = "dict_values", with(DictView::COLLECTION))]
impl DictValues {}

pub struct DictItems;

#[class(name = "dict_items", unhashable, with(DictView::COLLECTION, DictView::SET_LIKE, DictView::COMPARISONS))]
impl DictItems {}
