//! Weak references.

mod proxy;

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

pub use proxy::{CallableProxy, Proxy};
use stackref::{Blueprint, Weak};

use crate::core::types::generic_alias::GenericAlias;
use crate::core::types::type_object::describe_class;
use crate::prelude::*;

const NOT_HASHED: i64 = -1;

/// The payload of references and of proxies. Each observes its target, which is how they are listed.
#[derive(Object)]
pub struct WeakRef {
    target: Weak,
    pub callback: Field,
    hash: AtomicI64,
}

/// Calls the callback of a weak reference whose target has died.
pub(crate) fn notify(vm: &mut Vm, reference: ValueRef<'_>) {
    if let Some(callback) = reference.downcast::<WeakRef>().and_then(|reference| reference.callback.replace(vm, None))
        && let Err(error) = vm.call(callback.view(), &[reference])
    {
        vm.report_unraisable(error, "Exception ignored while calling weakref callback", Some(callback.view()));
    }
}

impl WeakRef {
    /// The references and proxies to `target`. Those that are shared for want of a callback come first.
    pub fn all_to(thread: &Thread, target: ValueRef<'_>) -> Vec<Owned<WeakRef>> {
        let observers = Weak::observers(thread, target).into_iter().rev();
        let mut all: Vec<Owned<WeakRef>> = observers.filter_map(|observer| observer.downcast().ok()).collect();
        all.sort_by_key(|reference| {
            let is_shared = reference.callback.get(thread).is_none() && reference.view().slot_count() == 0;
            (!is_shared, is_shared && !reference.view().is_exactly::<WeakRef>())
        });
        all
    }

    fn make(
        thread: &mut Thread,
        blueprint: Blueprint<'_>,
        target: ValueRef<'_>,
        callback: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<WeakRef>> {
        let Some(weak) = target.class().layout.has_weakref.then(|| Weak::new(thread, target)).flatten() else {
            return Err(error!(TypeError, "cannot create weak reference to '{}' object", target.type_name()));
        };
        let reference = blueprint.build(WeakRef {
            target: weak,
            callback: Field::new(callback.map(Ref::own)),
            hash: NOT_HASHED.into(),
        });
        Weak::observe(thread, target, reference.any());
        Ok(reference)
    }

    /// An instance of a built-in class. Without a callback, one that exists already will do.
    fn reuse_or_make(
        thread: &mut Thread,
        class: Ref<'_, Type>,
        target: ValueRef<'_>,
        callback: Option<ValueRef<'_>>,
    ) -> PyResult<Owned<WeakRef>> {
        let existing = if callback.is_none() { Weak::observers(thread, target) } else { Vec::new() };
        let mut existing = existing.into_iter().filter_map(|observer| observer.downcast::<WeakRef>().ok());
        match existing.find(|known| known.view().class().is(class) && known.callback.get(thread).is_none()) {
            Some(known) => Ok(known),
            None => WeakRef::make(thread, Blueprint::of_class(class), target, callback),
        }
    }

    /// `weakref.ref(target, callback)`
    pub fn to(thread: &mut Thread, target: ValueRef<'_>, callback: Option<ValueRef<'_>>) -> PyResult<Owned<WeakRef>> {
        WeakRef::reuse_or_make(thread, WeakRef::class(), target, callback)
    }

    /// `weakref.proxy(target, callback)`
    pub fn proxy_to(vm: &mut Vm, target: ValueRef<'_>, callback: Option<ValueRef<'_>>) -> PyResult<Owned<WeakRef>> {
        let class = if vm.is_callable(target) { CallableProxy::class() } else { Proxy::class() };
        WeakRef::reuse_or_make(vm, class, target, callback)
    }

    #[inline]
    pub fn target(&self, thread: &Thread) -> Option<Value> {
        self.target.upgrade(thread)
    }

    pub fn is_dead(&self) -> bool {
        self.target.is_cleared()
    }
}

fn describe(thread: &Thread, target: ValueRef<'_>) -> String {
    format!("to '{}' at {:#x}", describe_class(thread, &target.class()).trim_start_matches("__main__."), target.id())
}

fn compare(vm: &mut Vm, op: CompareOp, this: Ref<'_, WeakRef>, other: ValueRef<'_>) -> PyResult {
    let Some(other) = other.downcast::<WeakRef>().filter(|other| other.class().is_subclass(vm, WeakRef::class()))
    else {
        return Ok(not_implemented());
    };
    match (this.target(vm), other.target(vm)) {
        (Some(left), Some(right)) => vm.compare(op, left.view(), right.view()),
        _ => Ok(boolean(this.is(other) == (op == CompareOp::Equal))),
    }
}

/// A reference that does not keep its target alive. Calling it gives the target, or None once that has died.
#[class(name = "ReferenceType", module = "weakref", subclassable, with(GenericAlias::SUBSCRIPTABLE))]
impl WeakRef {
    #[new]
    fn new(
        class: Ref<'_, Type>,
        vm: &mut Vm,
        target: ValueRef<'_>,
        #[or_none] callback: Option<ValueRef<'_>>,
        _for_init: Keywords<'_>,
    ) -> PyResult<Owned<WeakRef>> {
        if class.is(WeakRef::class()) {
            return WeakRef::to(vm, target, callback);
        }
        let blueprint = WeakRef::blueprint_for(vm, class)?;
        WeakRef::make(vm, blueprint, target, callback)
    }

    fn __init__(&self, _target: ValueRef<'_>, _callback: Option<ValueRef<'_>>) {}

    fn __call__(&self, vm: &Vm) -> Option<Value> {
        self.target(vm)
    }

    fn __hash__(&self, vm: &mut Vm) -> PyResult<i64> {
        if self.hash.load(Relaxed) == NOT_HASHED {
            let target = self.target(vm).ok_or_else(|| error!(TypeError, "weak object has gone away"))?;
            self.hash.store(vm.hash(target.view())?, Relaxed);
        }
        Ok(self.hash.load(Relaxed))
    }

    fn __eq__(this: Ref<'_, WeakRef>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        compare(vm, CompareOp::Equal, this, other)
    }

    fn __ne__(this: Ref<'_, WeakRef>, vm: &mut Vm, other: ValueRef<'_>) -> PyResult {
        compare(vm, CompareOp::NotEqual, this, other)
    }

    fn __repr__(this: Ref<'_, WeakRef>, vm: &mut Vm) -> PyResult<String> {
        let Some(target) = this.target(vm) else { return Ok(format!("<weakref at {:#x}; dead>", this.id())) };
        let name = vm.special(target.view(), name!("__name__"));
        let name = name.map(|name| vm.bind(name.view(), Some(target.view()), target.view().class())).transpose()?;
        let name = name.and_then(|name| name.downcast::<Str>().ok()).map(|name| format!(" ({})", *name));
        Ok(format!("<weakref at {:#x}; {}{}>", this.id(), describe(vm, target.view()), name.unwrap_or_default()))
    }

    #[field]
    fn __callback__(&self, vm: &Vm) -> Option<Value> {
        self.callback.load(vm).filter(|_| !self.is_dead())
    }
}
