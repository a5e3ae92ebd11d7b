//! The views and the iterator of `OrderedDict`.

use std::ops::Range;

use srpy_runtime::core::types::dict::{DictItems, DictIterator, DictValues, DictView, Part};
use srpy_runtime::core::types::iterator::AnyIterator;
use srpy_runtime::prelude::*;

/// A `dict`'s iterator that also notices when an entry moves.
#[derive(Object)]
pub struct OrderedIterator {
    inner: Owned<DictIterator>,
    /// The positions that the entries must keep to, and their number.
    extent: Leaf<(Range<usize>, usize)>,
}

fn extent_of(thread: &Thread, dict: &Dict) -> (Range<usize>, usize) {
    (dict.table().positions(thread), dict.len(thread))
}

impl OrderedIterator {
    pub(super) fn new(thread: &Thread, dict: Ref<'_, Dict>, part: Part, is_reversed: bool) -> Owned<OrderedIterator> {
        let inner = if is_reversed { DictIterator::backwards } else { DictIterator::forwards }(thread, dict, part);
        OrderedIterator { inner, extent: Leaf(extent_of(thread, &dict)) }.into_object()
    }

    #[inline]
    pub(super) fn check_unchanged(&self, thread: &Thread, dict: &Dict) -> PyResult<()> {
        if extent_of(thread, dict) == *self.extent {
            Ok(())
        } else {
            Err(error!(RuntimeError, "OrderedDict mutated during iteration"))
        }
    }
}

#[class(name = "odict_iterator", with(AnyIterator::ITERABLE))]
impl OrderedIterator {
    fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let Some(dict) = self.inner.unfinished_dict(vm) else { return Ok(None) };
        self.check_unchanged(vm, &dict)?;
        self.inner.advance(vm, |entry| self.inner.part.of(entry))?.transpose()
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        vm.call_method(self.inner.any(), name!("__reduce__"), &[])
    }
}

#[methods(ITERATING)]
impl OrderedIterator {
    #[name = "__iter__"]
    fn forwards(view: Ref<'_, DictView>, vm: &Vm) -> Owned<OrderedIterator> {
        OrderedIterator::new(vm, view.dict.view(), *view.part, false)
    }

    #[name = "__reversed__"]
    fn backwards(view: Ref<'_, DictView>, vm: &Vm) -> Owned<OrderedIterator> {
        OrderedIterator::new(vm, view.dict.view(), *view.part, true)
    }
}

struct OrderedKeys;

#[class(name = "odict_keys", base = DictView, shares_payload, with(OrderedIterator::ITERATING))]
impl OrderedKeys {}

struct OrderedValues;

#[class(name = "odict_values", base = DictValues, shares_payload, with(OrderedIterator::ITERATING))]
impl OrderedValues {}

struct OrderedItems;

#[class(name = "odict_items", base = DictItems, shares_payload, with(OrderedIterator::ITERATING))]
impl OrderedItems {}

pub(super) fn ordered_view(dict: Ref<'_, Dict>, part: Part) -> Value {
    let class = match part {
        Part::Keys => OrderedKeys::class(),
        Part::Values => OrderedValues::class(),
        Part::Items => OrderedItems::class(),
    };
    class.instance_blueprint().build(DictView { dict: dict.own(), part: Leaf(part) }).into_any()
}
