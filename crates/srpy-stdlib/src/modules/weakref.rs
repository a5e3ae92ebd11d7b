//! `_weakref`

use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::weakref::{CallableProxy, Proxy, WeakRef};
use srpy_runtime::prelude::*;

pub struct WeakRefs;

/// References that do not keep their targets alive.
#[module(name = "_weakref", classes(WeakRef, Proxy, CallableProxy))]
impl WeakRefs {
    #[init]
    fn add_alias(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        module.add(vm, "ref", WeakRef::class())
    }

    /// Return a stand-in that refers weakly to an object. The callback gets it when the object dies.
    fn proxy(vm: &mut Vm, object: ValueRef<'_>, #[or_none] callback: Option<ValueRef<'_>>) -> PyResult<Owned<WeakRef>> {
        WeakRef::proxy_to(vm, object, callback)
    }

    /// Return the weak references and proxies to an object.
    fn getweakrefs(vm: &Vm, object: ValueRef<'_>) -> Vec<Owned<WeakRef>> {
        WeakRef::all_to(vm, object)
    }

    /// Return how many weak references and proxies there are to an object.
    fn getweakrefcount(vm: &Vm, object: ValueRef<'_>) -> usize {
        WeakRef::all_to(vm, object).len()
    }

    /// Delete a key from a dict if its value is a dead weak reference, in one atomic step.
    fn _remove_dead_weakref(vm: &mut Vm, dct: Ref<'_, Dict>, key: ValueRef<'_>) -> PyResult<()> {
        let hash = vm.hash(key)?;
        dct.edit_hashed(vm, hash, key, |table, position| {
            let Some(position) = position else { return Ok(()) };
            let reference = table.entry(position).value.downcast::<WeakRef>();
            if reference.ok_or_else(|| error!(TypeError, "not a weakref"))?.is_dead() {
                table.remove(position);
            }
            Ok(())
        })?
    }
}
