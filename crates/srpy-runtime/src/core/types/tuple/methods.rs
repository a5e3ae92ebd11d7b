//! The class `tuple`, and its iterator.

use crate::core::types::generic_alias::GenericAlias;
use crate::core::types::iterator::{AnyIterator, Cursor};
use crate::core::types::sequence::{joined, repeat_count, repeated, search_range};
use crate::core::types::slice::{Subscript, position};
use crate::prelude::*;

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, Tuple>, other: ValueRef<'_>) -> PyResult {
    let Some(other) = other.downcast::<Tuple>() else { return Ok(not_implemented()) };
    vm.compare_slices(op, this.as_slice(), other.as_slice())
}

fn find(vm: &mut Vm, items: &[ValueRef<'_>], wanted: ValueRef<'_>) -> PyResult<Option<usize>> {
    for (position, &item) in items.iter().enumerate() {
        if vm.equals(item, wanted)? {
            return Ok(Some(position));
        }
    }
    Ok(None)
}

comparisons!(Tuple, Ref<'_, Tuple>, compare);

/// An immutable sequence. It is empty, or has the items of an iterable.
#[class(name = "tuple", subclassable, sequence, with(GenericAlias::SUBSCRIPTABLE, Tuple::COMPARISONS))]
impl Tuple {
    #[parameters = "iterable=(), /"]
    #[new]
    fn construct(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Tuple>> {
        vm.refuse_keywords(class, Tuple::class(), args.keywords())?;
        let iterable = Args::new(args.positional()).at_most_one("tuple")?;
        let tuple = iterable.map_or_else(|| Ok(Tuple::empty()), |iterable| Tuple::from_iterable(vm, iterable))?;
        if class.is(Tuple::class()) {
            Ok(tuple)
        } else {
            Tuple::build(Tuple::blueprint_for(vm, class)?, tuple.as_slice())
        }
    }

    fn __repr__(this: Ref<'_, Tuple>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let close = if this.len() == 1 { ",)" } else { ")" };
        vm.repr_once(this.any(), "(...)", |vm| vm.repr_items("(", this.as_slice(), close))
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        Tuple::hash_items(vm, self.as_slice())
    }

    fn __len__(&self) -> usize {
        self.len()
    }

    fn __iter__(this: Ref<'_, Tuple>) -> Owned<TupleIterator> {
        TupleIterator(Cursor::new(this, 0)).into_object()
    }

    fn __contains__(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<bool> {
        self.contains(vm, item)
    }

    fn __getitem__(this: Ref<'_, Tuple>, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        match Subscript::new(vm, key, "tuple")? {
            Subscript::Slice(bounds) => Tuple::get_slice(this, bounds).into_value(),
            Subscript::Index(index) => {
                let item = position(index, this.len()).and_then(|position| this.get(position));
                item.map(Ref::own).ok_or_else(|| error!(IndexError, "tuple index out of range"))
            }
        }
    }

    fn __add__(this: Ref<'_, Tuple>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let Some(other) = other.downcast::<Tuple>() else { return vm.refuse_operand(BinaryOp::Add, this.any(), other) };
        match (this.as_slice(), other.as_slice()) {
            (_, []) => Tuple::exact(this),
            ([], _) => Tuple::exact(other),
            (left, right) => Tuple::new(joined(left, right)),
        }
        .into_value()
    }

    #[name = "__mul__"]
    #[name = "__rmul__"]
    fn multiply(this: Ref<'_, Tuple>, vm: &mut Vm, times: ValueRef<'_>) -> PyResult {
        match repeat_count(vm, times)? {
            None => vm.refuse_operand(BinaryOp::Multiply, this.any(), times),
            Some(1) => Tuple::exact(this).into_value(),
            Some(times) => Tuple::new(repeated(this.as_slice(), times)?).into_value(),
        }
    }

    fn __getnewargs__(this: Ref<'_, Tuple>) -> PyResult<(Owned<Tuple>,)> {
        Ok((Tuple::exact(this)?,))
    }

    /// Return the position of the first item that equals value.
    fn index(
        &self,
        vm: &mut Vm,
        value: ValueRef<'_>,
        start: Option<ValueRef<'_>>,
        stop: Option<ValueRef<'_>>,
    ) -> PyResult<usize> {
        let range = search_range(vm, [start, stop], |_| self.len())?;
        let items = self.as_slice().get(range.start..range.end.min(self.len())).unwrap_or_default();
        let found = find(vm, items, value)?;
        found.map(|offset| range.start + offset).ok_or_else(|| error!(ValueError, "tuple.index(x): x not in tuple"))
    }

    /// Return how many items equal value.
    fn count(&self, vm: &mut Vm, value: ValueRef<'_>) -> PyResult<usize> {
        self.iter().map(|item| vm.equals(item, value).map(usize::from)).sum()
    }
}

impl Tuple {
    /// `item in self`
    pub fn contains(&self, vm: &mut Vm, item: ValueRef<'_>) -> PyResult<bool> {
        Ok(find(vm, self.as_slice(), item)?.is_some())
    }
}

#[derive(Object)]
pub struct TupleIterator(pub Cursor<Tuple>);

#[class(name = "tuple_iterator", with(AnyIterator::ITERABLE))]
impl TupleIterator {
    #[inline]
    pub(crate) fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        Ok(self.0.advance(vm, 1, |_, tuple, index| tuple.get(index).map(Ref::own)))
    }

    fn __length_hint__(&self, vm: &Vm) -> usize {
        self.0.remaining(vm, |tuple| tuple.len())
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        self.0.reduce(vm, name!("iter"), Tuple::empty().any())
    }

    fn __setstate__(&self, vm: &Vm, index: isize) {
        self.0.seek(vm, index, |tuple| tuple.len());
    }
}
