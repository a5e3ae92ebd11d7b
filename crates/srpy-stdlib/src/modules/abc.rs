//! `_abc`
//!
//! Each abstract class remembers its answers in a table under the serial numbers of the classes asked about.
//! Reading one takes no lock and counts no reference, and the table keeps no class alive.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use srpy_runtime::core::types::set::{FrozenSet, Set};
use srpy_runtime::core::types::weakref::WeakRef;
use srpy_runtime::prelude::*;
use stackref::Weak;
use stackref::cell::Table;

/// KeyLookup on classes that have died stay, so a table is emptied when it reaches this size.
const MAX_VERDICTS: usize = 4096;
/// The answer for a subclass. Any other is the value that [`REGISTRATIONS`] had when the class was refused.
const ACCEPTED: i64 = -1;

static REGISTRATIONS: AtomicI64 = AtomicI64::new(0);

#[derive(Object, Default)]
struct State {
    registry: Guarded<Vec<Weak<Type>>>,
    subclass_cache: Table,
}

/// What an abstract class knows of its virtual subclasses.
#[class(name = "_abc_data", module = "_abc")]
impl State {}

impl State {
    fn of(vm: &mut Vm, class: ValueRef<'_>) -> PyResult<Owned<State>> {
        vm.get_attr(class, name!("_abc_impl"))?
            .downcast()
            .map_err(|_| error!(TypeError, "_abc_impl is set to a wrong type"))
    }

    fn registered(&self, thread: &mut Thread) -> Vec<Owned<Type>> {
        self.registry
            .with(thread, |registry, thread| registry.iter().filter_map(|class| class.upgrade(thread)).collect())
    }

    fn remember(&self, thread: &mut Thread, subclass: &Type, answer: i64) -> PyResult<()> {
        let key = int(subclass.serial as i64);
        self.subclass_cache.edit(thread, |table| {
            if table.len() >= MAX_VERDICTS {
                table.assign(Table::default());
            }
            match table.find(subclass.serial, |known| known.is(key.view())).map(|entry| entry.position) {
                Some(position) => drop(table.replace(position, int(answer))),
                None => table.push(subclass.serial, key, int(answer))?,
            }
            Ok(())
        })
    }

    #[inline]
    fn recall(&self, thread: &Thread, subclass: &Type) -> Option<bool> {
        let entry = self
            .subclass_cache
            .find(thread, subclass.serial, |known| known.as_int() == Some(subclass.serial as i64))?;
        let answer = entry.value.as_int()?;
        (answer == ACCEPTED || answer == REGISTRATIONS.load(Acquire)).then_some(answer == ACCEPTED)
    }
}

#[inline]
fn recall(thread: &Thread, class: ValueRef<'_>, subclass: &Type) -> Option<bool> {
    class.downcast::<Type>()?.own_attribute(thread, name!("_abc_impl"))?.downcast::<State>()?.recall(thread, subclass)
}

fn is_abstract(vm: &mut Vm, value: ValueRef<'_>) -> PyResult<bool> {
    vm.find_attr(value, name!("__isabstractmethod__"))?.map_or(Ok(false), |flag| vm.is_true(flag.view()))
}

fn abstract_names(vm: &mut Vm, class: ValueRef<'_>) -> PyResult<Vec<Value>> {
    let mut names = Vec::new();
    let namespace = vm.get_attr(class, name!("__dict__"))?;
    for (name, value) in vm.mapping_pairs(namespace.view())?.unwrap_or_default() {
        if is_abstract(vm, value.view())? {
            names.push(name);
        }
    }
    let bases = vm.get_attr(class, name!("__bases__"))?;
    for base in vm.collect(bases.view())? {
        let Some(inherited) = vm.find_attr(base.view(), name!("__abstractmethods__"))? else { continue };
        for name in vm.collect(inherited.view())? {
            let text = srpy_runtime::core::types::object::AttributeName::of(name.view())?.0;
            if vm.find_attr(class, text)?.map_or(Ok(false), |value| is_abstract(vm, value.view()))? {
                names.push(name);
            }
        }
    }
    Ok(names)
}

const PATTERN_FLAGS: u32 = Type::SEQUENCE | Type::MAPPING;

fn set_pattern_flags(class: &Type, flags: u32) {
    if flags != 0 && class.builtin_definition().is_none() {
        class.flags.fetch_and(!PATTERN_FLAGS | flags, Relaxed);
        class.flags.fetch_or(flags, Relaxed);
    }
}

fn decide(vm: &mut Vm, class: ValueRef<'_>, state: &State, subclass: Ref<'_, Type>) -> PyResult<bool> {
    let opinion = vm.call_method(class, name!("__subclasshook__"), &[subclass.any()])?;
    if !opinion.view().is_not_implemented() {
        return opinion.view().as_bool().ok_or_else(|| {
            error!(AssertionError, "__subclasshook__ must return either False, True, or NotImplemented")
        });
    }
    if class.downcast::<Type>().is_some_and(|class| subclass.is_subclass(vm, class)) {
        return Ok(true);
    }
    for registered in state.registered(vm) {
        if registered.view().is(subclass) || vm.is_subclass(subclass.any(), registered.any())? {
            return Ok(true);
        }
    }
    let Ok(children) = vm.call_method(class, name!("__subclasses__"), &[])?.downcast::<List>() else {
        return Err(error!(TypeError, "__subclasses__() must return a list"));
    };
    let children = Tuple::new(children.to_vec(vm)?)?;
    vm.is_subclass(subclass.any(), children.any())
}

pub struct Abc;

/// The machinery behind abc.ABCMeta.
#[module(name = "_abc")]
impl Abc {
    /// Set up a new abstract class.
    fn _abc_init(vm: &mut Vm, class: ValueRef<'_>) -> PyResult<()> {
        let names = abstract_names(vm, class)?;
        let names = FrozenSet::from_items(vm, Owned::view_all(&names))?;
        vm.set_attr(class, name!("__abstractmethods__"), names.any())?;
        vm.set_attr(class, name!("_abc_impl"), State::default().into_object().any())?;
        let Some(class) =
            class.downcast::<Type>().filter(|class| class.own_attribute(vm, name!("__abc_tpflags__")).is_some())
        else {
            return Ok(());
        };
        let flags = Type::replace_attribute(class, vm, name!("__abc_tpflags__"), None)?;
        match flags.and_then(|flags| flags.view().as_int()).unwrap_or(0) as u32 & PATTERN_FLAGS {
            PATTERN_FLAGS => {
                Err(error!(TypeError, "__abc_tpflags__ cannot be both Py_TPFLAGS_SEQUENCE and Py_TPFLAGS_MAPPING"))
            }
            flags => {
                set_pattern_flags(&class, flags);
                Ok(())
            }
        }
    }

    /// Make a class a virtual subclass of an abstract one, and return it.
    fn _abc_register(vm: &mut Vm, class: ValueRef<'_>, subclass: ValueRef<'_>) -> PyResult {
        let subclass = subclass.downcast::<Type>().ok_or_else(|| error!(TypeError, "Can only register classes"))?;
        if vm.is_subclass(subclass.any(), class)? {
            return subclass.into_value();
        }
        if vm.is_subclass(class, subclass.any())? {
            return Err(error!(RuntimeError, "Refusing to create an inheritance cycle"));
        }
        State::of(vm, class)?.registry.with(vm, |registry, thread| {
            registry.retain(|known| !known.is_cleared());
            registry.extend(Weak::new(thread, subclass));
        });
        REGISTRATIONS.fetch_add(1, Release);
        let flags = class.downcast::<Type>().map_or(0, |class| class.flags.load(Relaxed) & PATTERN_FLAGS);
        Type::with_descendants(subclass, vm).iter().for_each(|class| set_pattern_flags(class, flags));
        subclass.into_value()
    }

    /// Return whether an object is an instance of an abstract class.
    fn _abc_instancecheck(vm: &mut Vm, class: ValueRef<'_>, instance: ValueRef<'_>) -> PyResult {
        let actual = instance.class();
        if vm.may_claim_class(instance)
            && let Some(claimed) =
                vm.find_attr(instance, name!("__class__"))?.filter(|claimed| !claimed.view().is(actual))
        {
            let answer = vm.call_method(class, name!("__subclasscheck__"), &[claimed.view()])?;
            return if vm.is_true(answer.view())? {
                Ok(answer)
            } else {
                vm.call_method(class, name!("__subclasscheck__"), &[actual.any()])
            };
        }
        match recall(vm, class, &actual) {
            Some(answer) => Ok(boolean(answer)),
            None => vm.call_method(class, name!("__subclasscheck__"), &[actual.any()]),
        }
    }

    /// Return whether a class is a real or virtual subclass of an abstract one.
    fn _abc_subclasscheck(vm: &mut Vm, class: ValueRef<'_>, subclass: ValueRef<'_>) -> PyResult<bool> {
        let subclass =
            subclass.downcast::<Type>().ok_or_else(|| error!(TypeError, "issubclass() arg 1 must be a class"))?;
        if let Some(answer) = recall(vm, class, &subclass) {
            return Ok(answer);
        }
        let (state, registrations) = (State::of(vm, class)?, REGISTRATIONS.load(Acquire));
        let answer = decide(vm, class, &state, subclass)?;
        state.remember(vm, &subclass, if answer { ACCEPTED } else { registrations })?;
        Ok(answer)
    }

    /// Return a number that changes whenever a virtual subclass is registered.
    fn get_cache_token() -> i64 {
        REGISTRATIONS.load(Acquire)
    }

    /// Return the registry, the two caches and the token. The caches name no class, so they are given as empty.
    fn _get_dump(vm: &mut Vm, class: ValueRef<'_>) -> PyResult<Owned<Tuple>> {
        let registered = State::of(vm, class)?.registered(vm);
        let registry =
            registered.iter().map(|class| WeakRef::to(vm, class.any(), None)).collect::<Vec<_>>().into_value()?;
        let mut set_of = |items: &[ValueRef<'_>]| vm.call(Set::class().any(), items);
        Tuple::new([set_of(&[registry.view()])?, set_of(&[])?, set_of(&[])?, int(Abc::get_cache_token())])
    }

    /// Forget the virtual subclasses of an abstract class.
    fn _reset_registry(vm: &mut Vm, class: ValueRef<'_>) -> PyResult<()> {
        State::of(vm, class).map(|state| state.registry.with(vm, |registry, _| registry.clear()))
    }

    /// Forget the answers of an abstract class.
    fn _reset_caches(vm: &mut Vm, class: ValueRef<'_>) -> PyResult<()> {
        State::of(vm, class).map(|state| state.subclass_cache.edit(vm, |table| table.assign(Table::default())))
    }
}
