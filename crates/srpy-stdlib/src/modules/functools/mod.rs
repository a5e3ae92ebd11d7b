//! `_functools`

mod lru_cache;
mod partial;
mod striped_counter;

use srpy_runtime::prelude::*;

pub struct Functools;

/// The native parts of `functools`.
#[module(name = "_functools", classes(lru_cache::LruCache, partial::Partial, partial::Placeholder))]
impl Functools {
    #[constant]
    #[name = "Placeholder"]
    fn placeholder() -> ValueRef<'static> {
        partial::Placeholder::get()
    }

    /// Combine the items of an iterable from left to right by a function of two arguments, starting from initial.
    fn reduce(
        vm: &mut Vm,
        function: ValueRef<'_>,
        iterable: ValueRef<'_>,
        #[named] initial: Option<ValueRef<'_>>,
    ) -> PyResult {
        let items = vm.iterate(iterable).catch::<exc::TypeError>(vm)?;
        let mut items = items.ok_or_else(|| error!(TypeError, "reduce() arg 2 must support iteration"))?;
        let first = initial.map_or_else(|| items.next(vm), |initial| Ok(Some(initial.own())))?;
        let mut result = first.ok_or_else(|| error!(TypeError, "reduce() of empty iterable with no initial value"))?;
        while let Some(item) = items.next(vm)? {
            result = vm.call(function, &[result.view(), item.view()])?;
        }
        Ok(result)
    }

    /// Return a key function for a function that compares two values and gives a negative, zero or positive number.
    fn cmp_to_key(#[named] mycmp: ValueRef<'_>) -> Owned<KeyWrapper> {
        KeyWrapper { compare: mycmp.own(), object: Field::default() }.into_object()
    }
}

/// The key function, or with an object, one of its keys.
#[derive(Object)]
struct KeyWrapper {
    compare: Value,
    object: Field,
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, KeyWrapper>, other: ValueRef<'_>) -> PyResult {
    let other = other.downcast::<KeyWrapper>().ok_or_else(|| error!(TypeError, "other argument must be K instance"))?;
    let (left, right) =
        this.object.load(vm).zip(other.object.load(vm)).ok_or_else(|| error!(AttributeError, "object"))?;
    let order = vm.call(this.compare.view(), &[left.view(), right.view()])?;
    vm.compare(op, order.view(), int(0).view())
}

comparisons!(KeyWrapper, Ref<'_, KeyWrapper>, compare);

#[class(name = "KeyWrapper", module = "functools", unhashable, with(KeyWrapper::COMPARISONS))]
impl KeyWrapper {
    fn __call__(&self, #[named] obj: ValueRef<'_>) -> Owned<KeyWrapper> {
        KeyWrapper { compare: self.compare.clone(), object: Field::new(obj.own()) }.into_object()
    }

    /// The value that this is the key of.
    #[getter]
    fn obj(&self, vm: &Vm) -> Option<Value> {
        self.object.load(vm)
    }

    #[setter]
    fn set_obj(&self, vm: &mut Vm, obj: Option<ValueRef<'_>>) {
        self.object.set(vm, obj.map(Ref::own));
    }

    #[getter]
    fn __text_signature__(&self) -> &'static str {
        "(obj)"
    }
}
