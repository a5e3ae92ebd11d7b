//! `gc`
//!
//! There is one heap, so the switch, the thresholds, the statistics and freezing cover every interpreter.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI32, AtomicI64};

use srpy_runtime::core::types::bytes::Bytes;
use srpy_runtime::core::types::code::Code;
use srpy_runtime::core::types::float::Float;
use srpy_runtime::core::types::int::Int;
use srpy_runtime::core::types::module::Module;
use srpy_runtime::core::types::object::Instance;
use srpy_runtime::core::types::range::Range;
use srpy_runtime::prelude::*;
use stackref::Generation;

pub struct Gc;

#[derive(Object, Default)]
struct Settings {
    callbacks: Field<List>,
    debug: AtomicI64,
}

const GENERATIONS: [Generation; 3] = [Generation::Young, Generation::Middle, Generation::Old];

/// As they were given.
static THRESHOLDS: [AtomicI32; 3] = [AtomicI32::new(2000), AtomicI32::new(10), AtomicI32::new(10)];

fn generation_of(number: isize) -> Option<Generation> {
    GENERATIONS.get(usize::try_from(number).ok()?).copied()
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

fn run_callbacks(vm: &mut Vm, phase: Ref<'_, Str>, generation: Generation, collected: usize) -> PyResult<()> {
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

/// A safepoint that is about to collect.
fn announce_collection(vm: &mut Vm, generation: Generation) {
    let freed = || GENERATIONS.iter().map(|generation| generation.totals().freed).sum::<usize>();
    let before = freed();
    let started = run_callbacks(vm, name!("start"), generation, 0);
    vm.safepoint();
    if let Err(error) = started.and_then(|()| run_callbacks(vm, name!("stop"), generation, freed() - before)) {
        vm.report_unraisable(error, "Exception ignored while invoking GC callbacks", None);
    }
}

/// Control of the collector that frees reference cycles.
#[module(name = "gc")]
impl Gc {
    #[init]
    fn add_attributes(module: Ref<'_, Module>, vm: &mut Vm) -> PyResult<()> {
        let callbacks = vm.interpreter_state::<Settings>().callbacks.get_or_set(vm, List::new([])?);
        vm.interpreter().collecting_safepoint.get_or_init(|| announce_collection);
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

    /// Free the unreachable objects of a generation and the younger ones, and return how many there were.
    fn collect(
        vm: &mut Vm,
        #[named]
        #[default(2)]
        generation: isize,
    ) -> PyResult<usize> {
        let generation = generation_of(generation).ok_or_else(|| error!(ValueError, "invalid generation"))?;
        run_callbacks(vm, name!("start"), generation, 0)?;
        let collected = vm.collect_generation(generation);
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

    /// Return the thresholds of the three generations.
    fn get_threshold() -> (i32, i32, i32) {
        THRESHOLDS.each_ref().map(|threshold| threshold.load(Relaxed)).into()
    }

    /// Set how seldom each generation is collected. A first threshold of zero stops automatic collection.
    fn set_threshold(first: i32, second: Option<i32>, third: Option<i32>) {
        for (threshold, given) in THRESHOLDS.iter().zip([Some(first), second, third]) {
            given.inspect(|&given| threshold.store(given, Relaxed));
        }
        // Any count is above a negative threshold.
        stackref::set_collection_thresholds(THRESHOLDS.each_ref().map(|it| it.load(Relaxed).try_into().unwrap_or(1)));
    }

    /// Return the number of this thread's young objects, and of the collections of each younger generation since
    /// the last of an older one.
    fn get_count(vm: &mut Vm) -> (usize, usize, usize) {
        let recent = |generation: Generation| generation.totals().recent_collections;
        (vm.young_count(), recent(Generation::Young), recent(Generation::Middle))
    }

    /// Return what set_debug() was last given.
    fn get_debug(vm: &mut Vm) -> i64 {
        vm.interpreter_state::<Settings>().debug.load(Relaxed)
    }

    /// Note the debugging flags, which change nothing.
    fn set_debug(vm: &mut Vm, flags: i64) {
        vm.interpreter_state::<Settings>().debug.store(flags, Relaxed);
    }

    /// Return a dict for each generation, with the figures of its collections.
    fn get_stats() -> Vec<PyResult<Owned<Dict>>> {
        let names = (name!("collections"), name!("collected"), name!("uncollectable"));
        let totals = GENERATIONS.map(Generation::totals);
        totals.map(|totals| report([(names.0, totals.collections), (names.1, totals.freed), (names.2, 0)])).into()
    }

    /// Return the objects of all threads that can be part of a cycle, or those of one generation.
    fn get_objects(
        vm: &mut Vm,
        #[named]
        #[or_none]
        generation: Option<isize>,
    ) -> PyResult<Vec<Value>> {
        vm.audit("gc.get_objects", &[int(generation.unwrap_or(-1) as i64).view()])?;
        match generation.unwrap_or(-1) {
            -1 => Ok(own_containers(vm, |thread| {
                let frozen: HashSet<_> = thread.objects_of(None).iter().map(|object| object.view().id()).collect();
                thread.objects().into_iter().filter(|object| !frozen.contains(&object.view().id())).collect()
            })),
            ..-1 => Err(error!(ValueError, "generation parameter cannot be negative")),
            number @ 0..3 => Ok(own_containers(vm, |thread| thread.objects_of(generation_of(number)))),
            _ => Err(error!(
                ValueError,
                "generation parameter must be less than the number of available generations (3)"
            )),
        }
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

    /// Keep all collections away from the objects that exist now.
    fn freeze(vm: &mut Vm) -> PyResult<()> {
        Ok(vm.freeze()?)
    }

    /// Put the frozen objects back in the oldest generation.
    fn unfreeze(vm: &mut Vm) -> PyResult<()> {
        Ok(vm.unfreeze()?)
    }

    /// Return the number of frozen objects.
    fn get_freeze_count(vm: &mut Vm) -> usize {
        own_containers(vm, |thread| thread.objects_of(None)).len()
    }
}
