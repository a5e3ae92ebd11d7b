//! `typing.Union`, the class of `int | str`.

use crate::base::hash;
use crate::core::types::generic_alias::{GenericAlias, parameters, push_type};
use crate::core::types::object::AttributeName;
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

#[derive(Object)]
pub struct Union {
    args: Owned<Tuple>,
    /// One for each member, absent for those that have none.
    hashes: Vec<Option<i64>>,
    parameters: Field<Tuple>,
}

/// Whether `|` makes a union of it, without the help of `typing`.
fn is_type(value: ValueRef<'_>) -> bool {
    value.is_none()
        || value.downcast::<Type>().is_some()
        || value.downcast::<GenericAlias>().is_some()
        || value.downcast::<Union>().is_some()
}

fn is_among(
    vm: &mut Vm,
    member: ValueRef<'_>,
    hash: Option<i64>,
    known: &[ValueRef<'_>],
    hashes: &[Option<i64>],
) -> PyResult<bool> {
    let candidates = known.iter().zip(hashes).filter(|(_, known)| **known == hash);
    candidates
        .map(|(&known, _)| vm.equals(known, member))
        .find(|equal| !matches!(equal, Ok(false)))
        .unwrap_or(Ok(false))
}

impl Union {
    pub fn members(&self) -> &Tuple {
        &self.args
    }

    /// `Union[*given]`, which is no union if only one type remains.
    fn of(vm: &mut Vm, given: &[ValueRef<'_>]) -> PyResult {
        let (mut members, mut hashes) = (Vec::new(), Vec::new());
        for &value in given {
            let single = [if value.is_none() { value.class().any() } else { value }];
            for &member in value.downcast::<Union>().map_or(&single[..], |inner| inner.payload().args.as_slice()) {
                let member = if is_type(member) || !value.is(member) {
                    member.own()
                } else {
                    let check = vm.import_attr("typing", name!("_type_check"))?;
                    vm.call(check.view(), &[member, name!("Union[arg, ...]: each arg must be a type.").any()])?
                };
                let hash = vm.hash(member.view()).ok();
                if !is_among(vm, member.view(), hash, Owned::view_all(&members), &hashes)? {
                    members.push(member);
                    hashes.push(hash);
                }
            }
        }
        match members.as_slice() {
            [] => Err(error!(TypeError, "Cannot take a Union of no types.")),
            [only] => Ok(only.clone()),
            _ => Union { args: Tuple::new(members)?, hashes, parameters: Field::default() }.into_object().into_value(),
        }
    }

    fn join(vm: &mut Vm, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
        if is_type(left) && is_type(right) { Union::of(vm, &[left, right]) } else { Ok(not_implemented()) }
    }
}

#[methods(OPERATORS)]
impl Union {
    #[name = "__or__"]
    fn type_or(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        Union::join(vm, this, other)
    }

    #[name = "__ror__"]
    fn or_type(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        Union::join(vm, other, this)
    }
}

/// The type of values that have any of several types, written `int | str` or `Union[int, str]`.
#[class(name = "Union", module = "typing", weakref)]
impl Union {
    /// Return the union of the given types.
    #[classmethod]
    fn __class_getitem__(_class: ValueRef<'_>, vm: &mut Vm, item: ValueRef<'_>) -> PyResult {
        Union::of(vm, item.downcast_slotless::<Tuple>().map_or(&[item][..], |items| items.payload().as_slice()))
    }

    fn __or__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        Union::of(vm, &[this, other])
    }

    fn __ror__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        Union::of(vm, &[other, this])
    }

    /// Its `__getitem__` takes types, not positions.
    #[constant]
    fn __iter__() {}

    fn __repr__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let mut text = StrBuilder::default();
        for (index, member) in self.args.iter().enumerate() {
            text.push(if index == 0 { "" } else { " | " })?;
            push_type(vm, &mut text, member)?;
        }
        text.finish()
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        let unhashable: Vec<_> = self.args.iter().zip(&self.hashes).filter(|(_, hash)| hash.is_none()).collect();
        unhashable.iter().try_for_each(|&(member, _)| vm.hash(member).map(drop))?;
        match unhashable.len() {
            0 => Ok(hash::avoid_minus_one(self.hashes.iter().flatten().fold(0, |sum, hash| hash.wrapping_add(sum)))),
            count => Err(error!(TypeError, "union contains {count} unhashable elements")),
        }
    }

    fn __eq__(&self, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let Some(other) = other.downcast::<Union>() else { return Ok(not_implemented()) };
        for (member, &hash) in self.args.iter().zip(&self.hashes) {
            if !is_among(vm, member, hash, other.args.as_slice(), &other.hashes)? {
                return Ok(boolean(false));
            }
        }
        Ok(boolean(self.args.len() == other.args.len()))
    }

    fn __getitem__(this: Ref<'_, Union>, vm: &mut Vm, item: ValueRef<'_>) -> PyResult {
        let parameters = this.__parameters__(vm)?;
        let members = parameters::substitute(vm, this.any(), this.args.as_slice(), &parameters, item)?;
        Union::of(vm, Owned::view_all(&members))
    }

    fn __getattribute__(this: ValueRef<'_>, vm: &mut Vm, name: AttributeName<'_>) -> PyResult {
        if *name.0 == *"__module__" {
            return Union::definition().module.into_value();
        }
        vm.generic_attr(this, name.0)?.ok_or_else(|| vm.no_attribute(this, name.0))
    }

    /// Refuse to be a base of a class.
    fn __mro_entries__(this: ValueRef<'_>, vm: &mut Vm, _bases: ValueRef<'_>) -> PyResult {
        Err(error!(TypeError, "Cannot subclass {}", *vm.repr(this)?))
    }

    #[field]
    fn __args__(&self) -> Owned<Tuple> {
        self.args.clone()
    }

    #[getter]
    fn __parameters__(&self, vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        parameters::cached(vm, &self.parameters, &self.args)
    }

    #[getter]
    fn __origin__(&self) -> Ref<'static, Type> {
        Union::class()
    }

    #[getter]
    #[name = "__name__"]
    #[name = "__qualname__"]
    fn name(&self) -> &'static str {
        "Union"
    }
}
