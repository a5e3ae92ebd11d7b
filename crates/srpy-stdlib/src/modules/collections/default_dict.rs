//! `defaultdict`

use srpy_runtime::core::object::error::key_error;
use srpy_runtime::core::types::str::StrBuilder;
use srpy_runtime::prelude::*;

/// The slot of `default_factory`.
const FACTORY: usize = 1;

pub struct DefaultDict;

fn factory(thread: &Thread, dict: Ref<'_, Dict>) -> Value {
    dict.slot(thread, FACTORY).map_or_else(none, Ref::own)
}

/// An instance of the class of `model`, with its factory and the entries of `source`.
fn like(vm: &mut Vm, model: Ref<'_, Dict>, source: ValueRef<'_>) -> PyResult {
    let factory = factory(vm, model);
    vm.call(model.class().any(), &[factory.view(), source])
}

fn union(vm: &mut Vm, model: Ref<'_, Dict>, left: ValueRef<'_>, right: ValueRef<'_>) -> PyResult {
    if left.downcast::<Dict>().is_none() || right.downcast::<Dict>().is_none() {
        return Ok(not_implemented());
    }
    let union = like(vm, model, left)?;
    let dict = union.view().downcast::<Dict>();
    dict.ok_or_else(|| error!(TypeError, "expected a dict, not {}", union.view().type_name()))?
        .update_from(vm, right)?;
    Ok(union)
}

/// A dict that calls default_factory for the value of a missing key. The other arguments are those of dict.
#[class(name = "defaultdict", module = "collections", base = Dict, shares_payload, subclassable, slots("default_factory"))]
impl DefaultDict {
    fn __init__(this: Ref<'_, Dict>, vm: &mut Vm, args: &[ValueRef<'_>], keywords: Keywords<'_>) -> PyResult<()> {
        let (factory, rest) = args.split_first().map_or((Ref::none(), args), |(&factory, rest)| (factory, rest));
        if !factory.is_none() && !vm.is_callable(factory) {
            return Err(error!(TypeError, "first argument must be callable or None"));
        }
        this.edit_slots(vm, |slots| slots.replace(FACTORY, factory.own()));
        this.update(vm, Args::new(rest).at_most_one("dict")?, keywords)
    }

    /// Store default_factory() for key and return it, or raise KeyError if there is no factory.
    fn __missing__(this: Ref<'_, Dict>, vm: &mut Vm, key: ValueRef<'_>) -> PyResult {
        let factory = factory(vm, this);
        if factory.view().is_none() {
            return Err(key_error(key));
        }
        let value = vm.call(factory.view(), &[])?;
        // Threads that miss one key together all get the value that was stored first.
        this.set_default(vm, key, value.view())
    }

    /// Return a new defaultdict with the same factory and entries.
    #[name = "copy"]
    #[name = "__copy__"]
    fn shallow_copy(this: Ref<'_, Dict>, vm: &mut Vm) -> PyResult {
        like(vm, this, this.any())
    }

    fn __or__(this: Ref<'_, Dict>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        union(vm, this, this.any(), other)
    }

    fn __ror__(this: Ref<'_, Dict>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        union(vm, this, other, this.any())
    }

    fn __reduce__(this: Ref<'_, Dict>, vm: &mut Vm) -> PyResult<Owned<Tuple>> {
        let factory = factory(vm, this);
        let args = if factory.view().is_none() { Tuple::empty() } else { Tuple::new([factory])? };
        let items = vm.call_method(this.any(), name!("items"), &[])?;
        Tuple::new([this.class().any().own(), args.into_any(), none(), none(), vm.iter(items.view())?])
    }

    fn __repr__(this: Ref<'_, Dict>, vm: &mut Vm) -> PyResult<Owned<Str>> {
        let (entries, factory) = (Dict::repr(this, vm)?, factory(vm, this));
        let mut text = StrBuilder::default();
        text.push(&format!("{}(", this.class().name()))?;
        text.push_str(&*vm.repr_once(factory.view(), "...", |vm| vm.repr(factory.view()))?)?;
        text.push(", ")?;
        text.push_str(&entries)?;
        text.push(")")?;
        text.finish()
    }
}
