//! `types.SimpleNamespace`

use crate::core::object::class::instance;
use crate::core::types::str::StrBuilder;
use crate::prelude::*;

#[derive(Object)]
pub struct Namespace;

impl Namespace {
    /// A namespace whose `__dict__` is `attributes`.
    pub fn around(thread: &mut Thread, attributes: Owned<Dict>) -> Owned<Namespace> {
        let namespace = Namespace.into_object();
        instance::set_dict(thread, namespace.any(), attributes);
        namespace
    }
}

fn update(vm: &mut Vm, namespace: ValueRef<'_>, attributes: &Dict) -> PyResult<()> {
    let (dict, pairs) = (instance::dict(vm, namespace)?, attributes.to_pairs(vm));
    pairs.into_iter().try_for_each(|(name, value)| dict.set(vm, name.view(), value))
}

fn compare(vm: &mut Vm, op: CompareOp, this: ValueRef<'_>, other: ValueRef<'_>) -> PyResult {
    if other.downcast::<Namespace>().is_none() || !matches!(op, CompareOp::Equal | CompareOp::NotEqual) {
        return Ok(not_implemented());
    }
    let (left, right) = (instance::dict(vm, this)?, instance::dict(vm, other)?);
    vm.compare(op, left.any(), right.any())
}

comparisons!(Namespace, ValueRef<'_>, compare);

/// An object that only holds attributes.
#[class(name = "SimpleNamespace", module = "types", subclassable, dict, unhashable, with(Namespace::COMPARISONS))]
impl Namespace {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &Vm, _args: Args<'_>) -> PyResult<Owned<Namespace>> {
        Namespace.into_instance_of(vm, class)
    }

    fn __init__(
        this: ValueRef<'_>,
        vm: &mut Vm,
        mapping: Option<ValueRef<'_>>,
        keywords: Keywords<'_>,
    ) -> PyResult<()> {
        if let Some(Ok(given)) =
            mapping.map(|given| vm.call(Dict::class().any(), &[given])).transpose()?.map(Owned::downcast::<Dict>)
        {
            if given.to_pairs(vm).iter().any(|(name, _)| name.view().downcast::<Str>().is_none()) {
                return Err(error!(TypeError, "keywords must be strings"));
            }
            update(vm, this, &given)?;
        }
        let dict = instance::dict(vm, this)?;
        keywords.iter().try_for_each(|(name, value)| dict.set_str(vm, name, value.own()).map(drop))
    }

    fn __repr__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let class = if this.is_exactly::<Namespace>() { "namespace".into() } else { this.type_name() };
        vm.repr_once(this, &format!("{class}(...)"), |vm| {
            let (mut text, mut separator) = (StrBuilder::default(), "");
            text.push(&format!("{class}("))?;
            for (name, value) in instance::dict(vm, this)?.to_pairs(vm) {
                if let Some(name) = name.view().downcast::<Str>().filter(|name| !name.is_empty()) {
                    text.push(std::mem::replace(&mut separator, ", "))?;
                    text.push_str(&name)?;
                    text.push("=")?;
                    text.push_str(&*vm.repr(value.view())?)?;
                }
            }
            text.push(")")?;
            text.finish()
        })
    }

    /// Tell pickle how to rebuild the namespace.
    fn __reduce__(this: ValueRef<'_>, vm: &mut Vm) -> PyResult {
        (this.class(), Tuple::empty(), instance::dict(vm, this)?).into_value()
    }

    /// Return a copy in which the given attributes have new values.
    fn __replace__(this: ValueRef<'_>, vm: &mut Vm, changes: Keywords<'_>) -> PyResult {
        let copy = vm.call(this.class().any(), &[])?;
        if copy.view().downcast::<Namespace>().is_none() {
            let [made, class] =
                [copy.view(), this].map(|object| super::type_object::describe_class(vm, &object.class()));
            return Err(error!(TypeError, "expect types.SimpleNamespace type, but {class}() returned '{made}' object"));
        }
        for attributes in [instance::dict(vm, this)?, changes.to_dict(vm)?] {
            update(vm, copy.view(), &attributes)?;
        }
        Ok(copy)
    }
}
