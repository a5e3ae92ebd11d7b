//! Attributes and methods. An op that sees one class has a cache of its own. One that sees several looks in the
//! thread's method cache.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::globals::cached_value;
use super::prelude::*;
use crate::core::object::class::instance::STATE;
use crate::core::state::method_cache::{Access, Resolution, class_word};
use crate::core::types::descriptor::{Property, Super};
use crate::core::types::module::Module;
use crate::core::types::object::Instance;
use crate::exec::helpers::specialize::attribute::{self, Load, OfInstance, Store};
use crate::exec::ir::cache::{ClassAttributeCache, InstanceCache, NameCache, NamespaceCache, SlotCache};
use crate::exec::ir::isa::{Caches, Layout, LoadAttr, StoreAttr};
use crate::exec::ir::operand::{First, Output};

select! {
    LoadAttr(_) => specialize_load();
    StoreAttr(_) => specialize_store();
}

#[inline(always)]
fn has_version<T>(object: Ref<'_, T>, version: u32) -> bool {
    class_word(object).is_some_and(|class| class.version() == version.into())
}

#[inline(always)]
fn is_no_dict(state: &AtomicUsize) -> bool {
    let state = Word::from_bits(state.load(Acquire));
    state.is_int() || state == Word::NULL
}

/// Whether `object` certainly has no `dict` that could hide what its class has.
#[inline(always)]
fn has_no_dict(object: ValueRef<'_>) -> bool {
    let Some(instance) = object.downcast::<Instance>() else { return object.slot_count() == 0 };
    // SAFETY: only the tag of the word is looked at.
    unsafe { instance.raw_slots() }.get(STATE).is_none_or(is_no_dict)
}

/// What the thread's method cache has for an op that has a [`NameCache`].
#[inline(always)]
fn resolution<'a, O: Layout + Caches<NameCache>, T, const M: u32>(
    cx: &'a Fast<O, M>,
    object: Ref<'_, T>,
) -> Option<&'a Resolution> {
    cx.vm().attributes.get(class_word(object)?.payload(), cx.cache::<NameCache>().name.bits())
}

/// An object that has just passed the guard of its op's [`InstanceCache`], which can therefore be used (rule 4).
struct Hit<'a>(ValueRef<'a>);

impl<'a, const M: u32> Fast<'a, LoadAttr, M> {
    #[inline(always)]
    fn guard(&self) -> Option<Hit<'a>> {
        let (object, cache) = (self.object(), || self.cache::<InstanceCache>());
        (object.shape()? == cache().shape && class_word(object)?.version() == cache().version.into())
            .then_some(Hit(object))
    }

    /// The slot at the cached offset. Only the kinds of cache that have one may ask.
    #[inline(always)]
    fn cached_slot(&self, hit: &Hit<'a>) -> &'a AtomicUsize {
        // SAFETY: the offset is that of a slot in this shape, which is only read, and before any safepoint.
        unsafe { hit.0.raw_slot_at(self.cache::<InstanceCache>().offset.into()) }
    }

    #[inline(always)]
    fn cached_word(&self) -> Word {
        self.cache::<InstanceCache>().value
    }

    /// The `dict` in the cached slot, if there is one.
    #[inline(always)]
    fn cached_dict(&self, hit: &Hit<'a>) -> Option<&'a Dict> {
        let state = Some(Word::from_bits(self.cached_slot(hit).load(Acquire))).filter(|state| state.is_counted())?;
        // SAFETY: it is a heap word, and a fast handler reaches no safepoint.
        unsafe { ValueRef::from_word(state) }.downcast::<Dict>().map(Ref::payload)
    }

    /// Leaves a value, as a callable without a receiver if the op loads a method.
    ///
    /// # Safety
    /// `word` is a heap word that is alive.
    #[inline(always)]
    unsafe fn finish_attribute(self, word: Word) -> Step {
        // SAFETY: the caller's promise. The receiver's slot is garbage: the object is at most in the one before.
        unsafe {
            if self.as_method() {
                self.frame().offset(Output::slot(self.at().fields()).into()).put(1, StackRef::NULL);
            }
            self.finish_load(word)
        }
    }

    /// # Safety
    /// `slot` is one of a live object's.
    #[inline(always)]
    unsafe fn finish_with_slot(self, slot: &AtomicUsize) -> Step {
        let word = Word::from_bits(slot.load(Acquire));
        // SAFETY: the caller's promise.
        if word == Word::NULL { self.pass(load_generic) } else { unsafe { self.finish_attribute(word) } }
    }

    /// Leaves a method, with the object as its receiver.
    #[inline(always)]
    fn finish_method(self, method: StackRef<'static>) -> Step {
        debug_assert!(self.as_method());
        // SAFETY: the op pushes these two slots. An object that it does not consume is a local that outlives the call.
        unsafe {
            let (at, slots) = (self.at(), self.frame().offset(Output::slot(self.at().fields()).into()));
            slots.put(1, at.take_or_lend(self.read::<First>()));
            slots.put(0, method);
            self.into_cursor().following().execute()
        }
    }

    /// # Safety
    /// `property` is the word of a live `property`.
    #[inline(always)]
    unsafe fn call_getter(self, property: Word) -> Step {
        // SAFETY: the caller's promise, and the getter has just been read from it.
        unsafe {
            let getter = Ref::<Property>::from_word(property).payload().getter.get(self.vm());
            let getter = or_return!(getter, self.pass(load_generic)).word();
            self.enter_special::<1>(getter, load_generic)
        }
    }
}

#[handler]
fn load_own<const M: u32>(cx: Fast<LoadAttr, M>) -> Step {
    let slot = cx.cached_slot(&or_return!(cx.guard(), cx.pass(specialize_load)));
    // SAFETY: it is one of the object's.
    unsafe { cx.finish_with_slot(slot) }
}

#[handler]
fn load_from_dict<const M: u32>(cx: Fast<LoadAttr, M>) -> Step {
    let dict = or_return!(cx.guard().and_then(|hit| cx.cached_dict(&hit)), cx.pass(specialize_load));
    // SAFETY: the cached word is a name of the frame's code, and the other has just been read from the table.
    unsafe {
        let found = dict.try_find_fast(cx.vm(), ValueRef::from_word(cx.cached_word())).flatten();
        let word = or_return!(found, cx.pass(load_generic)).word();
        cx.finish_attribute(word)
    }
}

#[handler]
fn load_inherited<const MAY_HAVE_DICT: bool, const M: u32>(cx: Fast<LoadAttr, M>) -> Step {
    let hit = or_return!(cx.guard(), cx.pass(specialize_load));
    if MAY_HAVE_DICT && !is_no_dict(cx.cached_slot(&hit)) {
        return cx.pass(load_generic);
    }
    let word = cx.cached_word();
    // SAFETY: rule 4.
    unsafe { cx.finish_attribute(word) }
}

#[handler]
fn load_class_method<const MAY_HAVE_DICT: bool, const M: u32>(cx: Fast<LoadAttr, M>) -> Step {
    let hit = or_return!(cx.guard(), cx.pass(specialize_load));
    let class = hit.0.class_object().filter(|_| !MAY_HAVE_DICT || is_no_dict(cx.cached_slot(&hit)));
    let class = or_return!(class, cx.pass(load_generic));
    // SAFETY: rule 4. A class is deferred or immortal, and the receiver's slot is garbage.
    unsafe {
        let function = or_return!(StackRef::from_heap_inline(cx.cached_word()), cx.pass(load_generic));
        cx.frame().offset(Output::slot(cx.at().fields()).into()).put(1, StackRef::from_word(class.word()));
        cx.finish(function)
    }
}

#[handler]
fn load_property<const M: u32>(cx: Fast<LoadAttr, M>) -> Step {
    or_return!(cx.guard(), cx.pass(specialize_load));
    let property = cx.cached_word();
    // SAFETY: rule 4.
    unsafe { cx.call_getter(property) }
}

#[handler]
fn load_method<const MAY_HAVE_DICT: bool, const M: u32>(cx: Fast<LoadAttr, M>) -> Step {
    let hit = or_return!(cx.guard(), cx.pass(specialize_load));
    if MAY_HAVE_DICT && !is_no_dict(cx.cached_slot(&hit)) {
        return cx.pass(load_method_past_dict);
    }
    // SAFETY: rule 4. The method is deferred or immortal.
    let method = unsafe { StackRef::from_word(cx.cached_word()) };
    cx.finish_method(method)
}

/// Goes on from `load_method`, whose guard has held, for an object that has a `dict`.
#[handler]
fn load_method_past_dict(cx: Fast<LoadAttr>) -> Step {
    let dict = or_return!(cx.cached_dict(&Hit(cx.object())), cx.pass(load_generic));
    if cx.name().known_hash().is_none_or(|hash| dict.table().find(cx.vm(), hash as u64, |_| true).is_some()) {
        return cx.pass(load_generic);
    }
    // SAFETY: as in `load_method`.
    let method = unsafe { StackRef::from_word(cx.cached_word()) };
    cx.finish_method(method)
}

#[handler]
fn load_of_module<const M: u32>(cx: Fast<LoadAttr, M>) -> Step {
    let stamp = cx.cache::<NamespaceCache>().stamp;
    let module = cx.object().downcast::<Module>().filter(|module| module.namespace.table().stamp() == stamp);
    if module.and_then(class_word).is_none_or(|class| class.builtin_definition().is_none()) {
        return cx.pass(specialize_load);
    }
    // SAFETY: the stamp is unchanged, and the word has just been read from the table.
    unsafe {
        let word = or_return!(cached_value(cx.cache()), cx.pass(load_generic));
        cx.finish_attribute(word)
    }
}

#[handler]
fn load_of_class<const BINDS: bool, const M: u32>(cx: Fast<LoadAttr, M>) -> Step {
    let ClassAttributeCache { version, metaclass_version, value } = cx.cache();
    let class = cx.object().downcast::<Type>();
    if !class.is_some_and(|class| class.version() == version.into() && has_version(class, metaclass_version)) {
        return cx.pass(specialize_load);
    }
    // SAFETY: rule 4.
    unsafe {
        if !BINDS {
            return cx.finish_attribute(value);
        }
        let function = or_return!(StackRef::from_heap_inline(value), cx.pass(load_generic));
        cx.finish_method(function)
    }
}

#[handler]
fn load_polymorphic<const M: u32>(cx: Fast<LoadAttr, M>) -> Step {
    let instance = or_return!(cx.object().downcast::<Instance>(), cx.pass(load_generic));
    let found = or_return!(resolution(&cx, instance), cx.pass(load_generic));
    // SAFETY: the method cache has just checked the version, and the slots are only read.
    unsafe {
        match found.access {
            Access::Inline | Access::Member => {
                let slot = or_return!(instance.raw_slots().get(usize::from(found.slot)), cx.pass(load_generic));
                cx.finish_with_slot(slot)
            }
            Access::Plain if has_no_dict(instance.any()) => {
                let value = found.value;
                cx.finish_attribute(value)
            }
            Access::Property => cx.pass(load_property_polymorphic),
            _ => cx.pass(load_generic),
        }
    }
}

#[handler]
fn load_property_polymorphic(cx: Fast<LoadAttr>) -> Step {
    let found = resolution(&cx, cx.object()).filter(|resolution| resolution.access == Access::Property);
    let property = or_return!(found, cx.pass(load_generic)).value;
    // SAFETY: the method cache has just checked the version.
    unsafe { cx.call_getter(property) }
}

#[handler]
fn load_method_polymorphic<const M: u32>(cx: Fast<LoadAttr, M>) -> Step {
    let found = resolution(&cx, cx.object()).filter(|found| found.access == Access::Method && has_no_dict(cx.object()));
    // SAFETY: the method cache has just checked the version.
    let method = found.and_then(|found| unsafe { StackRef::from_heap_inline(found.value) });
    let method = or_return!(method, cx.pass(load_generic));
    cx.finish_method(method)
}

fn for_instance(kind: OfInstance, may_have_dict: bool, mode: u16) -> Entry<LoadAttr> {
    match (kind, may_have_dict) {
        (OfInstance::Own, _) => variant!(load_own, mode; LOCAL TEMP_FIRST METHOD),
        (OfInstance::InDict, _) => variant!(load_from_dict, mode; LOCAL TEMP_FIRST METHOD),
        (OfInstance::Property, _) => variant!(load_property, mode; TEMP_FIRST),
        (OfInstance::Inherited, true) => variant!(load_inherited[true], mode; LOCAL TEMP_FIRST METHOD),
        (OfInstance::Inherited, false) => variant!(load_inherited[false], mode; LOCAL TEMP_FIRST METHOD),
        (OfInstance::Method, true) => variant!(load_method[true], mode; TEMP_FIRST),
        (OfInstance::Method, false) => variant!(load_method[false], mode; TEMP_FIRST),
        (OfInstance::ClassMethod, true) => variant!(load_class_method[true], mode; TEMP_FIRST -LOCAL),
        (OfInstance::ClassMethod, false) => variant!(load_class_method[false], mode; TEMP_FIRST -LOCAL),
    }
}

#[handler]
fn specialize_load(mut cx: Slow<LoadAttr>, vm: &mut Vm) -> PyResult<Next> {
    let (mode, name) = (cx.mode(), NameCache { name: cx.name().word() });
    match attribute::load(vm, cx.site(), cx.object(), cx.name(), cx.as_method()) {
        Some(Load::Instance { kind, cache, may_have_dict }) => {
            cx.specialize(for_instance(kind, may_have_dict, mode), cache)
        }
        Some(Load::Module(cache)) => cx.specialize(variant!(load_of_module, mode; LOCAL TEMP_FIRST METHOD), cache),
        Some(Load::Class { cache, binds: true }) => {
            cx.specialize(variant!(load_of_class[true], mode; TEMP_FIRST), cache)
        }
        Some(Load::Class { cache, binds: false }) => {
            cx.specialize(variant!(load_of_class[false], mode; LOCAL TEMP_FIRST METHOD), cache)
        }
        None if cx.as_method() => cx.specialize(variant!(load_method_polymorphic, mode; TEMP_FIRST), name),
        None => cx.specialize(variant!(load_polymorphic, mode; LOCAL TEMP_FIRST -METHOD), name),
    }
    load(cx, vm)
}

#[handler]
fn load_generic(cx: Slow<LoadAttr>, vm: &mut Vm) -> PyResult<Next> {
    load(cx, vm)
}

#[inline(always)]
fn load(cx: Slow<LoadAttr>, vm: &mut Vm) -> PyResult<Next> {
    if cx.as_method() {
        return load_any_method(cx, vm);
    }
    let value = vm.get_attr(cx.object(), cx.name())?;
    Ok(cx.finish(vm, value))
}

#[inline(never)]
fn load_any_method(cx: Slow<LoadAttr>, vm: &mut Vm) -> PyResult<Next> {
    let of_super = cx.object().downcast_slotless::<Super>().and_then(|proxy| proxy.find_method(vm, cx.name()));
    let (callable, receiver) = match of_super {
        Some((method, receiver)) => (method, Some(Some(receiver))),
        None => vm
            .get_method(cx.object(), cx.name())
            .map(|(callable, is_unbound)| (callable, is_unbound.then_some(None)))?,
    };
    // SAFETY: as in `finish_method`.
    unsafe {
        let (at, slot) = (cx.at(), Output::slot(cx.at().fields()));
        let object = at.take_or_lend(cx.read::<First>());
        at.frame.put(slot + 1, receiver.map_or(StackRef::NULL, |other| other.map_or(object, StackRef::steal)));
        at.frame.put(slot, StackRef::steal(callable));
        Ok(Next::at(at.following()))
    }
}

/// # Safety
/// `instance` has the slot `index`, and its class stores plainly to that. An inline slot comes after the state.
#[inline(always)]
unsafe fn store_slot<const M: u32>(
    cx: Fast<StoreAttr, M>,
    instance: Ref<'_, Instance>,
    index: u16,
    is_inline: bool,
) -> Step {
    if !cx.stores_plainly(cx.value(), instance.is_shared()) {
        return cx.pass(store_generic);
    }
    // SAFETY: the caller's promise, and a plain store will do.
    unsafe {
        let (slots, filled) = (instance.raw_slots(), Word::int(index.into()).unwrap_unchecked().bits());
        let place = slots.get_unchecked(usize::from(index));
        let is_new = is_inline && Word::from_bits(place.load(Relaxed)) == Word::NULL;
        // Null is less than any slot's number, and an order with late slots, or the address of a `dict`, is greater.
        if is_new && slots.get_unchecked(STATE).load(Relaxed) > filled {
            return cx.pass(store_generic);
        }
        cx.finish_store(
            store_generic,
            #[inline(always)]
            |_, value| {
                if !is_new {
                    return replace_word(place, value);
                }
                place.store(value.into_word().bits(), Relaxed);
                slots.get_unchecked(STATE).store(filled, Relaxed);
                StackRef::NULL
            },
        )
    }
}

#[handler]
fn store_own<const INLINE: bool, const M: u32>(cx: Fast<StoreAttr, M>) -> Step {
    let (object, cache) = (cx.object(), || cx.cache::<SlotCache>());
    if object.shape() != Some(cache().shape) || !has_version(object, cache().version) {
        return cx.pass(specialize_store);
    }
    let index = cache().index;
    // SAFETY: rule 4. The shape is an `Instance`'s.
    unsafe { store_slot(cx, Ref::from_word(object.word()), index, INLINE) }
}

#[handler]
fn store_polymorphic<const M: u32>(cx: Fast<StoreAttr, M>) -> Step {
    let instance = or_return!(cx.object().downcast::<Instance>(), cx.pass(store_generic));
    let found = resolution(&cx, instance).filter(|found| found.stores_plainly);
    let &Resolution { access, slot, .. } = or_return!(found, cx.pass(store_generic));
    if usize::from(slot) >= instance.slot_count() || !matches!(access, Access::Inline | Access::Member) {
        return cx.pass(store_generic);
    }
    // SAFETY: that has just been checked.
    unsafe { store_slot(cx, instance, slot, access == Access::Inline) }
}

#[handler]
fn specialize_store(mut cx: Slow<StoreAttr>, vm: &mut Vm) -> PyResult<Next> {
    let (mode, name) = (cx.mode(), NameCache { name: cx.name().word() });
    match attribute::store(vm, cx.site(), cx.object(), cx.name()) {
        Some(Store::Slot { cache, is_inline: true }) => {
            cx.specialize(variant!(store_own[true], mode; TEMP_STORED CONST_STORED TEMP_FIRST), cache)
        }
        Some(Store::Slot { cache, is_inline: false }) => {
            cx.specialize(variant!(store_own[false], mode; TEMP_STORED CONST_STORED TEMP_FIRST), cache)
        }
        Some(Store::Later) => cx.set_handler(specialize_store()),
        None => cx.specialize(variant!(store_polymorphic, mode; TEMP_STORED CONST_STORED TEMP_FIRST), name),
    }
    vm.set_attr(cx.object(), cx.name(), cx.value())?;
    Ok(cx.done(vm))
}

#[handler]
fn store_generic(cx: Slow<StoreAttr>, vm: &mut Vm) -> PyResult<Next> {
    vm.set_attr(cx.object(), cx.name(), cx.value())?;
    Ok(cx.done(vm))
}
