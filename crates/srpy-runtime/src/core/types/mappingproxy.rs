//! `mappingproxy`

use crate::core::types::generic_alias::GenericAlias;
use crate::prelude::*;

#[derive(Object)]
pub struct MappingProxy(Value);

impl MappingProxy {
    pub fn over(mapping: ValueRef<'_>) -> Owned<MappingProxy> {
        MappingProxy(mapping.own()).into_object()
    }

    /// The mapping, if it is exactly a `dict`.
    pub(crate) fn as_dict(&self) -> Option<&Dict> {
        self.0.view().downcast::<Dict>().filter(|dict| dict.is_exactly::<Dict>()).map(Ref::payload)
    }
}

/// What an operator sees in place of a proxy. The other operand's methods get hold of it, so a `dict`, which
/// could be the namespace of a class, is copied.
fn operand(vm: &mut Vm, value: ValueRef<'_>) -> PyResult {
    let Some(proxy) = value.downcast::<MappingProxy>() else { return Ok(value.own()) };
    proxy.as_dict().map_or_else(|| Ok(proxy.0.clone()), |dict| dict.copy(vm).into_value())
}

fn compare(vm: &mut Vm, op: CompareOp, this: ValueRef<'_>, other: ValueRef<'_>) -> PyResult {
    let mapping = operand(vm, this)?;
    vm.compare(op, mapping.view(), other)
}

comparisons!(MappingProxy, ValueRef<'_>, compare);

/// A view of a mapping through which it cannot be changed.
#[class(name = "mappingproxy", mapping, with(MappingProxy::COMPARISONS, GenericAlias::SUBSCRIPTABLE))]
impl MappingProxy {
    #[new]
    fn new(_class: ValueRef<'_>, vm: &mut Vm, #[named] mapping: ValueRef<'_>) -> PyResult<Owned<MappingProxy>> {
        let is_sequence = mapping.downcast::<List>().is_some() || mapping.downcast::<Tuple>().is_some();
        if is_sequence || vm.special(mapping, name!("__getitem__")).is_none() {
            return Err(error!(TypeError, "mappingproxy() argument must be a mapping, not {}", mapping.type_name()));
        }
        Ok(MappingProxy::over(mapping))
    }

    fn __getitem__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        vm.get_item(self.0.view(), key)
    }

    fn __contains__(&self, vm: &mut Vm, key: ValueRef<'_>) -> PyResult<bool> {
        vm.contains(self.0.view(), key)
    }

    fn __len__(&self, vm: &mut Vm) -> PyResult<usize> {
        vm.len(self.0.view())
    }

    fn __iter__(&self, vm: &mut Vm) -> PyResult {
        vm.iter(self.0.view())
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        vm.hash(self.0.view())
    }

    fn __str__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.str(self.0.view())
    }

    fn __repr__(&self, vm: &mut Vm) -> PyResult<Owned<Str>> {
        vm.repr_items("mappingproxy(", &[self.0.view()], ")")
    }

    fn __or__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        let (left, right) = (operand(vm, this)?, operand(vm, other)?);
        vm.binary(BinaryOp::Or, left.view(), right.view())
    }

    fn __ror__(this: ValueRef<'_>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        MappingProxy::__or__(other, vm, this)
    }

    fn __ior__(&self, _other: ValueRef<'_>) -> PyResult {
        Err(error!(TypeError, "'|=' is not supported by mappingproxy; use '|' instead"))
    }

    /// Return an iterator over the keys, last first.
    fn __reversed__(&self, vm: &mut Vm) -> PyResult {
        vm.call_method(self.0.view(), name!("__reversed__"), &[])
    }

    /// Return the value for a key, or the default if there is none.
    fn get(&self, vm: &mut Vm, key: ValueRef<'_>, #[default(Ref::none())] default: ValueRef<'_>) -> PyResult {
        match self.as_dict() {
            Some(dict) => Ok(dict.get(vm, key)?.unwrap_or_else(|| default.own())),
            None => vm.call_method(self.0.view(), name!("get"), &[key, default]),
        }
    }

    /// Return a view of the keys.
    fn keys(&self, vm: &mut Vm) -> PyResult {
        vm.call_method(self.0.view(), name!("keys"), &[])
    }

    /// Return a view of the values.
    fn values(&self, vm: &mut Vm) -> PyResult {
        vm.call_method(self.0.view(), name!("values"), &[])
    }

    /// Return a view of the pairs of key and value.
    fn items(&self, vm: &mut Vm) -> PyResult {
        vm.call_method(self.0.view(), name!("items"), &[])
    }

    /// Return a shallow copy of the mapping.
    fn copy(&self, vm: &mut Vm) -> PyResult {
        vm.call_method(self.0.view(), name!("copy"), &[])
    }
}
