//! `_thread._local`

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use srpy_runtime::core::types::object::Instance;
use srpy_runtime::prelude::*;
use stackref::Weak;

#[derive(Object)]
pub struct Local {
    /// The attributes of each thread, by its [`Visits::key`].
    namespaces: Owned<Dict>,
    /// What `__init__` is called with in each new thread.
    args: Owned<Tuple>,
    keywords: Owned<Dict>,
}

/// What one thread has to do with [`Local`]s.
#[derive(Object)]
struct Visits {
    /// Unlike the thread's identifier, it is never used again.
    key: i64,
    visited: Guarded<Vec<Weak<Local>>>,
}

impl Default for Visits {
    fn default() -> Visits {
        static LAST_KEY: AtomicI64 = AtomicI64::new(0);
        Visits { key: LAST_KEY.fetch_add(1, Relaxed), visited: Guarded::default() }
    }
}

/// Drops the attributes that this thread has set. It is about to end.
pub(super) fn forget_thread(vm: &mut Vm) {
    let visits = vm.thread_state::<Visits>();
    while let Some(local) = visits.visited.with(vm, |visited, _| visited.pop()) {
        if let Some(local) = local.upgrade(vm) {
            drop(local.namespaces.remove(vm, int(visits.key).view()));
            vm.handle_events();
        }
    }
}

fn add_namespace(this: Ref<'_, Local>, vm: &mut Vm) -> PyResult<Owned<Dict>> {
    let (visits, namespace) = (vm.thread_state::<Visits>(), Dict::new());
    this.namespaces.set(vm, int(visits.key).view(), namespace.clone().into_any())?;
    let weak = Weak::until_freed(vm, this);
    visits.visited.with(vm, |visited, _| {
        if visited.len() == visited.capacity() {
            visited.retain(|local| !local.is_cleared());
            visited.reserve(visited.len());
        }
        visited.extend(weak);
    });
    Ok(namespace)
}

fn own_initializer(vm: &mut Vm, class: Ref<'_, Type>) -> Option<Value> {
    let inherited = vm.lookup(&Instance::class(), name!("__init__")).unwrap_or_else(none);
    vm.lookup(&class, name!("__init__")).filter(|initializer| !initializer.view().is(inherited.view()))
}

fn namespace(this: Ref<'_, Local>, vm: &mut Vm) -> PyResult<Owned<Dict>> {
    let key = int(vm.thread_state::<Visits>().key);
    if let Some(namespace) = this.namespaces.get(vm, key.view())?.and_then(|found| found.downcast().ok()) {
        return Ok(namespace);
    }
    let namespace = add_namespace(this, vm)?;
    if let Some(initializer) = own_initializer(vm, this.class()) {
        let initializer = vm.bind(initializer.view(), Some(this.any()), this.class())?;
        if let Err(error) = vm.call_with_dict(initializer.view(), this.args.as_slice(), Some(&this.keywords)) {
            this.namespaces.remove(vm, key.view())?;
            return Err(error);
        }
    }
    Ok(namespace)
}

fn replace(this: Ref<'_, Local>, vm: &mut Vm, name: Ref<'_, Str>, value: Option<ValueRef<'_>>) -> PyResult<()> {
    let namespace = namespace(this, vm)?;
    if *name == *"__dict__" {
        return Err(error!(AttributeError, "'{}' object attribute '__dict__' is read-only", this.type_name()));
    }
    if let Some(descriptor) = vm.special(this.any(), name)
        && vm.replace_through_descriptor(descriptor.view(), this.any(), value)?
    {
        return Ok(());
    }
    match value {
        Some(value) => namespace.set_str(vm, name, value.own()).map(drop),
        None => namespace.remove_str(vm, name).map(drop).ok_or_else(|| vm.no_attribute(this.any(), name)),
    }
}

/// An object whose attributes are each thread's own.
#[class(name = "_local", module = "_thread", subclassable, weakref)]
impl Local {
    #[new]
    fn new(class: Ref<'_, Type>, vm: &mut Vm, args: Args<'_>) -> PyResult<Owned<Local>> {
        if !args.values.is_empty() && own_initializer(vm, class).is_none() {
            return Err(error!(TypeError, "Initialization arguments are not supported"));
        }
        let (keywords, args) = (args.keywords().to_dict(vm)?, Tuple::from_slice(args.positional())?);
        let local = Local { namespaces: Dict::new(), args, keywords }.into_instance_of(vm, class)?;
        add_namespace(local.view(), vm)?;
        Ok(local)
    }

    fn __getattribute__(this: Ref<'_, Local>, vm: &mut Vm, name: Ref<'_, Str>) -> PyResult {
        let namespace = namespace(this, vm)?;
        if *name == *"__dict__" {
            return namespace.into_value();
        }
        let inherited = vm.special(this.any(), name);
        if !inherited.as_ref().is_some_and(|value| vm.is_data_descriptor(value.view()))
            && let Some(value) = namespace.get_str(vm, name)
        {
            return Ok(value.own());
        }
        let inherited = inherited.ok_or_else(|| vm.no_attribute(this.any(), name))?;
        vm.bind(inherited.view(), Some(this.any()), this.class())
    }

    fn __setattr__(this: Ref<'_, Local>, vm: &mut Vm, name: Ref<'_, Str>, value: ValueRef<'_>) -> PyResult<()> {
        replace(this, vm, name, Some(value))
    }

    fn __delattr__(this: Ref<'_, Local>, vm: &mut Vm, name: Ref<'_, Str>) -> PyResult<()> {
        replace(this, vm, name, None)
    }
}
