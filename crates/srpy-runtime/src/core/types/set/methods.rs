//! The classes `set` and `frozenset`.

use super::{FrozenSet, Members, Set, SetIterator};
use crate::core::object::error::key_error;
use crate::core::object::native::Place;
use crate::core::protocol::ordering_satisfies;
use crate::core::types::generic_alias::GenericAlias;
use crate::prelude::*;

/// An instance of either class.
#[derive(Clone, Copy)]
struct AnySet<'a> {
    object: ValueRef<'a>,
    members: &'a Members,
}

impl<'a> FromValue<'a> for AnySet<'a> {
    #[inline]
    fn from_value(_: &mut Vm, object: ValueRef<'a>, place: &Place) -> PyResult<Self> {
        AnySet::of(object).ok_or_else(|| place.wrong_type("set", object))
    }
}

impl<'a> AnySet<'a> {
    #[inline]
    fn of(object: ValueRef<'a>) -> Option<AnySet<'a>> {
        Members::of(object).map(|members| AnySet { object, members })
    }

    /// A `set` or a `frozenset`, whichever this one derives from.
    fn like(self, members: Members) -> PyResult {
        match self.object.downcast::<Set>() {
            Some(_) => Set(members).into_object().into_value(),
            None => FrozenSet::around(members).into_object().into_value(),
        }
    }
}

fn compare(vm: &mut Vm, op: CompareOp, this: AnySet<'_>, other: ValueRef<'_>) -> PyResult {
    let Some(other) = Members::of(other) else { return Ok(not_implemented()) };
    let wanted = if op == CompareOp::NotEqual { CompareOp::Equal } else { op };
    let is_superset = matches!(op, CompareOp::Greater | CompareOp::GreaterOrEqual);
    let (subset, superset) = if is_superset { (other, this.members) } else { (this.members, other) };
    let holds = ordering_satisfies(this.members.len().cmp(&other.len()), wanted) && subset.is_within(vm, superset)?;
    Ok(boolean(holds == (op == wanted)))
}

/// An operator, which takes only sets, from the method that takes any iterables.
fn operate(
    vm: &mut Vm,
    left: ValueRef<'_>,
    method: fn(AnySet<'_>, &mut Vm, &[ValueRef<'_>]) -> PyResult,
    right: ValueRef<'_>,
) -> PyResult {
    match (AnySet::of(left), Members::of(right)) {
        (Some(left), Some(_)) => method(left, vm, &[right]),
        _ => Ok(not_implemented()),
    }
}

fn operate_in_place(
    vm: &mut Vm,
    this: Ref<'_, Set>,
    change: fn(&Members, &mut Vm, ValueRef<'_>) -> PyResult<()>,
    other: ValueRef<'_>,
) -> PyResult {
    if Members::of(other).is_none() {
        return Ok(not_implemented());
    }
    change(&this, vm, other)?;
    this.into_value()
}

comparisons!(Members, AnySet<'_>, compare);

#[methods(READING)]
impl Members {
    fn __repr__(this: AnySet<'_>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let name = this.object.type_name();
        vm.repr_once(this.object, &format!("{name}(...)"), |vm| match Owned::view_all(&this.members.to_vec(vm)?) {
            [] => Str::new(&format!("{name}()")),
            keys if this.object.is_exactly::<Set>() => vm.repr_items("{", keys, "}"),
            keys => vm.repr_items(&format!("{name}({{"), keys, "})"),
        })
    }

    fn __len__(this: AnySet<'_>) -> usize {
        this.members.len()
    }

    fn __sizeof__(this: AnySet<'_>, vm: &Vm) -> usize {
        size_of::<Members>() + this.members.slots(vm).size() * size_of::<[Value; 2]>()
    }

    fn __iter__(this: AnySet<'_>) -> Owned<SetIterator> {
        SetIterator::over(this.object, this.members.len())
    }

    fn __contains__(this: AnySet<'_>, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<bool> {
        this.members.contains(vm, object)
    }

    fn __reduce__(this: AnySet<'_>, vm: &mut Vm) -> PyResult {
        let keys = vm.collect(this.object)?;
        (this.object.class(), (keys,), vm.object_state(this.object)?).into_value()
    }

    fn __or__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate(vm, this, Members::union, other)
    }

    fn __ror__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate(vm, other, Members::union, this)
    }

    fn __and__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate(vm, this, Members::common, other)
    }

    fn __rand__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate(vm, other, Members::common, this)
    }

    fn __sub__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate(vm, this, Members::without, other)
    }

    fn __rsub__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate(vm, other, Members::without, this)
    }

    fn __xor__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate(vm, this, |left, vm, right| Members::symmetric_difference(left, vm, right[0]), other)
    }

    fn __rxor__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate(vm, other, |left, vm, right| Members::symmetric_difference(left, vm, right[0]), this)
    }

    /// Return a set with the same elements.
    #[name = "copy"]
    fn shallow_copy(this: AnySet<'_>, vm: &mut Vm) -> PyResult {
        if this.object.is_exactly::<FrozenSet>() { Ok(this.object.own()) } else { this.like(this.members.copy(vm)?) }
    }

    /// Return a new set of the elements that are here or in any of the others.
    fn union(this: AnySet<'_>, vm: &mut Vm, others: &[ValueRef<'_>]) -> PyResult {
        let union = this.members.copy(vm)?;
        others.iter().filter(|other| !other.is(this.object)).try_for_each(|&other| union.update(vm, other))?;
        this.like(union)
    }

    /// Return a new set of the elements that are here and in all the others.
    #[name = "intersection"]
    fn common(this: AnySet<'_>, vm: &mut Vm, others: &[ValueRef<'_>]) -> PyResult {
        this.like(this.members.intersection_of_all(vm, others)?)
    }

    /// Return a new set of the elements that are here and in none of the others.
    #[name = "difference"]
    fn without(this: AnySet<'_>, vm: &mut Vm, others: &[ValueRef<'_>]) -> PyResult {
        let Some((&first, others)) = others.split_first() else { return this.like(this.members.copy(vm)?) };
        let rest = this.members.difference(vm, first)?;
        others.iter().try_for_each(|&other| rest.subtract(vm, other))?;
        this.like(rest)
    }

    /// Return a new set of the elements that are here or in other, but not in both.
    fn symmetric_difference(this: AnySet<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let result = Members::from_iterable(vm, other)?;
        result.toggle(vm, this.object)?;
        this.like(result)
    }

    /// Return whether every element is in other.
    fn issubset(this: AnySet<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<bool> {
        match Members::of(other) {
            Some(other) => this.members.is_within(vm, other),
            None => Ok(this.members.intersection(vm, other)?.len() == this.members.len()),
        }
    }

    /// Return whether every element of other is here.
    fn issuperset(this: AnySet<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<bool> {
        this.members.has_each(vm, other, true)
    }

    /// Return whether no element of other is here.
    fn isdisjoint(this: AnySet<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<bool> {
        this.members.has_each(vm, other, false)
    }
}

/// A mutable collection of distinct, hashable elements, in no particular order.
#[class(
    name = "set",
    subclassable,
    unhashable,
    weakref,
    with(GenericAlias::SUBSCRIPTABLE, Members::READING, Members::COMPARISONS)
)]
impl Set {
    #[new]
    fn allocate(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Set>> {
        Set::default().into_instance_of(vm, class)
    }

    #[parameters = "iterable=(), /"]
    fn __init__(&self, vm: &mut Vm, args: Args<'_>) -> PyResult<()> {
        let iterable = args.at_most_one("set")?;
        self.0.clear(vm);
        iterable.map_or(Ok(()), |iterable| self.0.update(vm, iterable))
    }

    fn __ior__(this: Ref<'_, Set>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate_in_place(vm, this, Members::update, other)
    }

    fn __iand__(this: Ref<'_, Set>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate_in_place(vm, this, |members, vm, other| members.retain(vm, &[other]), other)
    }

    fn __isub__(this: Ref<'_, Set>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate_in_place(vm, this, Members::subtract, other)
    }

    fn __ixor__(this: Ref<'_, Set>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        operate_in_place(vm, this, Members::toggle, other)
    }

    /// Add an element, unless it is here already.
    #[name = "add"]
    fn add_one(&self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<()> {
        self.0.add(vm, object)
    }

    /// Take out an element, or raise KeyError.
    fn remove(&self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<()> {
        if self.0.discard(vm, object)? { Ok(()) } else { Err(key_error(object)) }
    }

    /// Take out an element if it is here.
    #[name = "discard"]
    fn discard_one(&self, vm: &mut Vm, object: ValueRef<'_>) -> PyResult<()> {
        self.0.discard(vm, object).map(drop)
    }

    /// Take out some element and return it.
    fn pop(&self, vm: &mut Vm) -> PyResult {
        self.0.edit(vm, |set| set.pop()).ok_or_else(|| error!(KeyError, "pop from an empty set"))
    }

    /// Take out all the elements.
    #[name = "clear"]
    fn remove_all(&self, vm: &mut Vm) {
        self.0.clear(vm);
    }

    /// Add the elements of the others.
    #[name = "update"]
    fn union_update(&self, vm: &mut Vm, others: &[ValueRef<'_>]) -> PyResult<()> {
        others.iter().try_for_each(|&other| self.0.update(vm, other))
    }

    /// Keep only the elements that are in all the others.
    fn intersection_update(&self, vm: &mut Vm, others: &[ValueRef<'_>]) -> PyResult<()> {
        self.0.retain(vm, others)
    }

    /// Take out the elements of the others.
    fn difference_update(&self, vm: &mut Vm, others: &[ValueRef<'_>]) -> PyResult<()> {
        others.iter().try_for_each(|&other| self.0.subtract(vm, other))
    }

    /// Take out the elements of other that are here, and add those that are not.
    fn symmetric_difference_update(&self, vm: &mut Vm, other: ValueRef<'_>) -> PyResult<()> {
        self.0.toggle(vm, other)
    }
}

/// An immutable collection of distinct, hashable elements, in no particular order.
#[class(
    name = "frozenset",
    subclassable,
    weakref,
    with(GenericAlias::SUBSCRIPTABLE, Members::READING, Members::COMPARISONS)
)]
impl FrozenSet {
    #[parameters = "iterable=(), /"]
    #[new]
    fn construct(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult {
        vm.refuse_keywords(class, FrozenSet::class(), args.keywords())?;
        let members = match Args::new(args.positional()).at_most_one("frozenset")? {
            Some(iterable) if iterable.class().is(class) && class.is(FrozenSet::class()) => return Ok(iterable.own()),
            Some(iterable) => Members::from_iterable(vm, iterable)?,
            None => Members::default(),
        };
        FrozenSet::around(members).into_instance_of(vm, class).into_value()
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        self.hash(vm)
    }
}
