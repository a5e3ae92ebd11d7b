//! `gc`
//!
//! The collector has no generations, and paces itself by bytes. The thresholds are kept only to be read back.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicUsize};

use srpy_runtime::core::types::bytes::Bytes;
use srpy_runtime::core::types::code::Code;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::Int;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::object::Instance;
use srpy_runtime::core::types::range::Range;
use srpy_runtime::prelude::*;

pub struct Gc;

#[derive(Object, Default)]
struct Settings {
    callbacks: Field<List>,
    thresholds: Guarded<Option<[i64; 3]>>,
    debug: AtomicI64,
    collections: AtomicUsize,
    collected: AtomicUsize,
}

const DEFAULT_THRESHOLDS: [i64; 3] = [2000, 10, 0];

fn check_generation(generation: i32) -> PyResult<()> {
    if (0..=2).contains(&generation) { Ok(()) } else { Err(error!(ValueError, "invalid generation")) }
}

/// Whether the object can be part of a cycle.
pub(crate) fn is_container(object: ValueRef<'_>) -> bool {
    let is_atom = object.downcast_slotless::<Str>().is_some()
        || object.downcast_slotless::<Bytes>().is_some()
        || object.downcast_slotless::<Int>().is_some()
        || object.downcast_slotless::<Float>().is_some()
        || object.downcast::<Range>().is_some()
        || object.downcast::<Code>().is_some()
        || object.is_exactly::<Instance>();
    object.class_object().is_some() && !object.is_immortal() && !is_atom && !Dict::is_class_namespace(object)
}

/// What `object` refers to, seen through the runtime's own objects, which have no class.
fn referents(vm: &mut Vm, object: ValueRef<'_>) -> Vec<Value> {
    let is_internal = |value: &Value| value.view().class_object().is_none() && !value.view().is_immortal();
    let (mut internal, mut found): (Vec<_>, Vec<_>) = vm.referents(object).into_iter().partition(is_internal);
    while let Some(part) = internal.pop() {
        found.extend(vm.referents(part.view()).into_iter().filter(|value| !is_internal(value)));
    }
    // A change to the namespace of a class would go behind the back of the inline caches.
    for value in found.iter_mut().filter(|value| Dict::is_class_namespace(value.view())) {
        *value =
            value.view().downcast::<Dict>().map(|namespace| namespace.copy(vm)).into_value().unwrap_or_else(|_| none());
    }
    found.extend(object.class_object().filter(|class| !class.is_immortal()).map(Ref::own));
    found
}

/// The containers among what `search` finds. Beside other interpreters, only those that this thread can reach.
fn own_containers(vm: &mut Vm, search: impl FnOnce(&mut Thread) -> Vec<Value>) -> Vec<Value> {
    let reachable = srpy_runtime::core::state::interpreter_registry::may_exist().then(|| {
        vm.collect_local();
        let interpreter = vm.interpreter();
        let objects = vm.reachable(interpreter.any());
        (objects.iter().map(|(object, _)| object.view().id()).collect::<HashSet<_>>(), objects)
    });
    let is_own = |object: ValueRef<'_>| reachable.as_ref().is_none_or(|(ids, _)| ids.contains(&object.id()));
    search(vm).into_iter().filter(|object| is_container(object.view()) && is_own(object.view())).collect()
}

fn report(entries: [(Ref<'_, Str>, usize); 3]) -> PyResult<Owned<Dict>> {
    Dict::from_names(entries.into_iter().map(|(name, count)| (name, int(count as i64))))
}

fn run_callbacks(vm: &mut Vm, phase: Ref<'_, Str>, generation: i32, collected: usize) -> PyResult<()> {
    let callbacks = vm.interpreter_state::<Settings>().callbacks.load(vm);
    for callback in callbacks.map(|callbacks| callbacks.to_vec(vm)).transpose()?.unwrap_or_default() {
        let info =
            [(name!("generation"), generation as usize), (name!("collected"), collected), (name!("uncollectable"), 0)];
        if let Err(error) = vm.call(callback.view(), &[phase.any(), report(info)?.any()]) {
            vm.report_unraisable(error, "Exception ignored while calling GC callback", Some(callback.view()));
        }
    }
    Ok(())
}

/// Control of the collector that frees reference cycles.
#[module(name = "gc")]
impl Gc {
    #[init]
    fn add_attributes(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let callbacks = vm.interpreter_state::<Settings>().callbacks.get_or_set(vm, List::new([])?);
        module.add(vm, "callbacks", callbacks)?;
        module.add(vm, "garbage", List::new([]))?;
        let flags = [
            ("DEBUG_STATS", 1),
            ("DEBUG_COLLECTABLE", 2),
            ("DEBUG_UNCOLLECTABLE", 4),
            ("DEBUG_SAVEALL", 32),
            ("DEBUG_LEAK", 38),
        ];
        flags.into_iter().try_for_each(|(name, flag): (_, i32)| module.add(vm, name, flag))
    }

    /// Free all unreachable objects, and return how many there were.
    fn collect(
        vm: &mut Vm,
        #[named]
        #[default(2)]
        generation: i32,
    ) -> PyResult<usize> {
        check_generation(generation)?;
        run_callbacks(vm, name!("start"), generation, 0)?;
        let (collected, settings) = (vm.collect_garbage(), vm.interpreter_state::<Settings>());
        settings.collections.fetch_add(1, Relaxed);
        settings.collected.fetch_add(collected, Relaxed);
        run_callbacks(vm, name!("stop"), generation, collected)?;
        Ok(collected)
    }

    /// Collect automatically.
    fn enable() {
        stackref::set_automatic_collection(true);
    }

    /// Collect only when collect() is called.
    fn disable() {
        stackref::set_automatic_collection(false);
    }

    /// Return whether collection is automatic.
    fn isenabled() -> bool {
        stackref::automatic_collection()
    }

    /// Return what set_threshold() was last given.
    fn get_threshold(vm: &mut Vm) -> (i64, i64, i64) {
        vm.interpreter_state::<Settings>().thresholds.with(vm, |given, _| given.unwrap_or(DEFAULT_THRESHOLDS)).into()
    }

    /// Note the thresholds. A first one of zero stops automatic collection, and other values change nothing.
    fn set_threshold(vm: &mut Vm, first: i64, second: Option<i64>, third: Option<i64>) {
        let old = Gc::get_threshold(vm);
        let new = [first, second.unwrap_or(old.1), third.unwrap_or(old.2)];
        vm.interpreter_state::<Settings>().thresholds.with(vm, |given, _| *given = Some(new));
        if (first == 0) != (old.0 == 0) {
            stackref::set_automatic_collection(first != 0);
        }
    }

    /// Return three zeros: the collector counts bytes, and no objects.
    fn get_count() -> (i32, i32, i32) {
        (0, 0, 0)
    }

    /// Return what set_debug() was last given.
    fn get_debug(vm: &mut Vm) -> i64 {
        vm.interpreter_state::<Settings>().debug.load(Relaxed)
    }

    /// Note the debugging flags, which change nothing.
    fn set_debug(vm: &mut Vm, flags: i64) {
        vm.interpreter_state::<Settings>().debug.store(flags, Relaxed);
    }

    /// Return a dict for each of three generations. The last has the figures of all calls of collect().
    fn get_stats(vm: &mut Vm) -> Vec<PyResult<Owned<Dict>>> {
        let settings = vm.interpreter_state::<Settings>();
        let figures = [(0, 0), (0, 0), (settings.collections.load(Relaxed), settings.collected.load(Relaxed))];
        let names = (name!("collections"), name!("collected"), name!("uncollectable"));
        figures.map(|(runs, freed)| report([(names.0, runs), (names.1, freed), (names.2, 0)])).into()
    }

    /// Return the objects of all threads that can be part of a cycle.
    fn get_objects(
        vm: &mut Vm,
        #[named]
        #[or_none]
        generation: Option<i32>,
    ) -> PyResult<Vec<Value>> {
        vm.audit("gc.get_objects", &[int(generation.unwrap_or(-1).into()).view()])?;
        generation.map(check_generation).transpose()?;
        Ok(own_containers(vm, Thread::objects))
    }

    /// Return the objects that refer to any of these.
    fn get_referrers(vm: &mut Vm, targets: &[ValueRef<'_>]) -> PyResult<Vec<Value>> {
        vm.audit("gc.get_referrers", &[Tuple::from_slice(targets)?.any()])?;
        Ok(own_containers(vm, |thread| thread.referrers(targets)))
    }

    /// Return what these objects refer to.
    fn get_referents(vm: &mut Vm, objects: &[ValueRef<'_>]) -> PyResult<Vec<Value>> {
        vm.audit("gc.get_referents", &[Tuple::from_slice(objects)?.any()])?;
        Ok(objects.iter().filter(|&&object| is_container(object)).flat_map(|&object| referents(vm, object)).collect())
    }

    /// Return whether an object can be part of a cycle.
    fn is_tracked(object: ValueRef<'_>) -> bool {
        is_container(object)
    }

    /// Return whether an object's finalizer has been called.
    fn is_finalized(object: ValueRef<'_>) -> bool {
        object.is_finalized()
    }

    /// Do nothing: there is no permanent generation to move objects to or from.
    #[name = "freeze"]
    #[name = "unfreeze"]
    fn leave_generations_alone() {}

    /// Return zero: no object is ever frozen.
    fn get_freeze_count() -> i32 {
        0
    }
}
