//! Attributes and methods.
//!
//! An op that sees one class keeps that class's version and its instances' shape in `x`, the offset of a slot in
//! `c`, and a value in `y`. One that sees several keeps the name in `x`, and looks in the thread's attribute cache.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use srpy_compiler::Opcode as Bytecode;

use super::*;
use crate::core::object::class::instance::{STATE, existing_dict};
use crate::core::state::method_cache::{Access, Resolution, class_word};
use crate::core::types::descriptor::{ClassMethod, Property, StaticMethod, Super};
use crate::core::types::module::Module;
use crate::core::types::object::Instance;

/// How many classes an op may see before it stops caching for itself.
const MAX_MISSES: u8 = 2;

pub(in crate::exec) fn for_store_attribute(mode: u16) -> Handler {
    if mode & CONST_B != 0 { store_attribute_any } else { cache_attribute }
}

#[inline(always)]
pub(super) unsafe fn class_of<T>(object: Ref<'_, T>) -> Option<&Type> {
    class_word(object).map(Ref::payload)
}

#[inline(always)]
unsafe fn is_as_cached(cx: Cx, object: ValueRef<'_>) -> bool {
    let x = cx.op().x;
    object.shape() == Some(x as u32) && class_of(object).is_some_and(|class| class.version() == (x >> 32) as u64)
}

#[inline(always)]
unsafe fn shared_resolution<'a, T>(cx: Cx, object: Ref<'_, T>) -> Option<&'a Resolution> {
    cx.vm().attributes.get(class_of(object)?, cx.op().x)
}

#[inline(always)]
fn is_no_dict(state: &AtomicUsize) -> bool {
    let state = Word::from_bits(state.load(Acquire));
    state.is_int() || state == Word::NULL
}

/// Whether `object` certainly has no `dict` that could hide what its class has.
#[inline(always)]
unsafe fn has_no_dict(object: ValueRef<'_>) -> bool {
    let Some(instance) = object.downcast::<Instance>() else { return object.slot_count() == 0 };
    instance.raw_slots().get(STATE).is_none_or(is_no_dict)
}

/// The same, for an object that is as cached. With `STATEFUL`, `c` is the offset of its state.
#[inline(always)]
unsafe fn has_no_cached_dict<const STATEFUL: bool>(cx: Cx) -> bool {
    !STATEFUL || is_no_dict(cx.b(0).raw_slot_at(cx.op().c.into()))
}

#[inline(always)]
unsafe fn load_slot(cx: Cx, mode: u16, slot: &AtomicUsize) -> Step {
    let word = Word::from_bits(slot.load(Acquire));
    if word == Word::NULL { cx.pass(fallback(mode)) } else { finish_attribute(cx, mode, word) }
}

#[inline(always)]
unsafe fn load_through(cx: Cx, mode: u16, property: Word) -> Step {
    let getter = Ref::<Property>::from_word(property).payload().getter.get(cx.vm());
    or_pass!(getter.and_then(|getter| enter_special(cx, mode, getter, 1)), cx => load_attribute_any)
}

#[inline(always)]
unsafe fn store_slot(cx: Cx, mode: u16, instance: Ref<'_, Instance>, slot: u16, is_inline: bool) -> Step {
    if !stores_plainly(cx, mode, instance.is_shared()) {
        return cx.pass(store_attribute_any);
    }
    let (slots, filled) = (instance.raw_slots(), Word::int(slot.into()).unwrap_unchecked().bits());
    let place = slots.get_unchecked(usize::from(slot));
    let old = Word::from_bits(place.load(Relaxed));
    let is_new = is_inline && old == Word::NULL;
    // Null is less than any slot's number, and an order with late slots, or the address of a `dict`, is greater.
    if is_new && slots.get_unchecked(STATE).load(Relaxed) > filled {
        return cx.pass(store_attribute_any);
    }
    place.store(or_pass!(stored_value(cx, mode), cx => store_attribute_any).into_word().bits(), Relaxed);
    if is_new {
        slots.get_unchecked(STATE).store(filled, Relaxed);
    }
    finish_store(cx, mode, old)
}

/// Leaves a method with the operand as its receiver.
#[inline(always)]
unsafe fn finish_method(cx: Cx, mode: u16, method: StackRef<'_>) -> Step {
    let (a, b) = (cx.op().a, cx.op().b);
    cx.frame.put(a + 1, if mode & TEMP_B != 0 { cx.frame.take(b) } else { cx.frame.peek(b).lend() });
    cx.frame.put(a, method);
    cx.next()
}

/// Leaves a heap word, as a callable without a receiver if the mode has `METHOD`.
#[inline(always)]
unsafe fn finish_attribute(cx: Cx, mode: u16, word: Word) -> Step {
    if mode & METHOD != 0 {
        cx.frame.put(cx.op().a + 1, StackRef::NULL);
    }
    finish_load(cx, mode, word)
}

#[inline(always)]
unsafe fn cached_word(cx: Cx) -> Word {
    Word::from_bits(cx.op().y)
}

fast! {
    fn load_own<const M: u16>(cx) {
        let object = cx.b(M);
        if is_as_cached(cx, object) { load_slot(cx, M, object.raw_slot_at(cx.op().c.into())) } else { cx.pass(cache_attribute) }
    }

    /// `c` is the offset of the state, and `y` is the name, which the class has no descriptor for.
    fn load_from_dict<const M: u16>(cx) {
        if !is_as_cached(cx, cx.b(M)) {
            return cx.pass(cache_attribute);
        }
        let state = Some(Word::from_bits(cx.b(M).raw_slot_at(cx.op().c.into()).load(Acquire))).filter(|state| state.is_counted());
        let dict = or_pass!(state.and_then(|state| ValueRef::from_word(state).downcast::<Dict>()), cx => cache_attribute);
        let found = dict.payload().try_find_fast(cx.vm(), ValueRef::from_word(cached_word(cx))).flatten();
        finish_attribute(cx, M, or_pass!(found, cx => fallback(M)).word())
    }

    fn load_inherited<const STATEFUL: bool, const M: u16>(cx) {
        if !is_as_cached(cx, cx.b(M)) {
            return cx.pass(cache_attribute);
        }
        if has_no_cached_dict::<STATEFUL>(cx) { finish_attribute(cx, M, cached_word(cx)) } else { cx.pass(fallback(M)) }
    }

    /// `y` is the function of a class method, and the class is deferred.
    fn load_class_method<const STATEFUL: bool, const M: u16>(cx) {
        if !is_as_cached(cx, cx.b(M)) {
            return cx.pass(cache_attribute);
        }
        let class = or_pass!(cx.b(M).class_object().filter(|_| has_no_cached_dict::<STATEFUL>(cx)), cx => load_method_any);
        let function = or_pass!(StackRef::from_heap_inline(cached_word(cx)), cx => load_method_any);
        cx.frame.put(cx.op().a + 1, StackRef::from_word(class.word()));
        cx.finish(M, function)
    }

    fn load_property<const M: u16>(cx) {
        if is_as_cached(cx, cx.b(M)) { load_through(cx, M, cached_word(cx)) } else { cx.pass(cache_attribute) }
    }

    fn load_of_any_class<const M: u16>(cx) {
        let instance = or_pass!(cx.b(M).downcast::<Instance>(), cx => load_attribute_any);
        let resolution = or_pass!(shared_resolution(cx, instance), cx => load_attribute_any);
        match resolution.access {
            Access::Inline | Access::Member => {
                load_slot(cx, M, or_pass!(instance.raw_slots().get(usize::from(resolution.slot)), cx => load_attribute_any))
            }
            Access::Plain if has_no_dict(instance.any()) => finish_load(cx, M, resolution.value),
            Access::Property => cx.pass(load_property_of_any_class),
            _ => cx.pass(load_attribute_any),
        }
    }

    fn load_property_of_any_class(cx) {
        let resolution = shared_resolution(cx, cx.b(0)).filter(|resolution| resolution.access == Access::Property);
        load_through(cx, cx.op().mode, or_pass!(resolution, cx => load_attribute_any).value)
    }

    /// `x` is the stamp of the namespace.
    fn load_of_module<const M: u16>(cx) {
        let module = cx.b(M).downcast::<Module>().filter(|module| module.namespace.table().stamp() as usize == cx.op().x);
        if module.and_then(|module| class_of(module)).is_none_or(|class| class.builtin_definition().is_none()) {
            return cx.pass(cache_attribute);
        }
        finish_attribute(cx, M, or_pass!(word_in_cached_place(cx), cx => fallback(M)))
    }

    /// `x` has the versions of the class and its metaclass. With `BINDS`, the value is the function of a class method.
    fn load_of_class<const BINDS: bool, const M: u16>(cx) {
        let class = cx.b(M).downcast::<Type>().filter(|class| class.version() == u64::from(cx.op().x as u32));
        if class.and_then(|class| class_of(class)).is_none_or(|metaclass| metaclass.version() != (cx.op().x >> 32) as u64) {
            return cx.pass(cache_attribute);
        }
        if !BINDS {
            return finish_attribute(cx, M, cached_word(cx));
        }
        finish_method(cx, M, or_pass!(StackRef::from_heap_inline(cached_word(cx)), cx => load_method_any))
    }

    /// `y` is deferred or immortal.
    fn load_method<const STATEFUL: bool, const M: u16>(cx) {
        if !is_as_cached(cx, cx.b(M)) {
            return cx.pass(cache_attribute);
        }
        if has_no_cached_dict::<STATEFUL>(cx) { finish_method(cx, M, StackRef::from_word(cached_word(cx))) } else { cx.pass(load_method_past_dict) }
    }

    /// Goes on from `load_method` for an object that has a `dict`.
    fn load_method_past_dict(cx) {
        let state = Word::from_bits(cx.b(0).raw_slot_at(cx.op().c.into()).load(Acquire));
        let dict = or_pass!(Some(state).filter(|state| state.is_counted()).and_then(|state| ValueRef::from_word(state).downcast::<Dict>()), cx => load_method_any);
        match cx.name().known_hash().map(|hash| dict.table().find(cx.vm(), hash as u64, |_| true)) {
            Some(None) => finish_method(cx, cx.op().mode, StackRef::from_word(cached_word(cx))),
            _ => cx.pass(load_method_any),
        }
    }

    fn load_method_of_any_class<const M: u16>(cx) {
        let resolution = shared_resolution(cx, cx.b(M)).filter(|resolution| resolution.access == Access::Method && has_no_dict(cx.b(M)));
        finish_method(cx, M, or_pass!(resolution.and_then(|resolution| StackRef::from_heap_inline(resolution.value)), cx => load_method_any))
    }

    /// The shape is an `Instance`'s, and `c` is the number of one of its slots.
    fn store_own<const INLINE: bool, const M: u16>(cx) {
        let object = cx.b(M);
        if is_as_cached(cx, object) { store_slot(cx, M, Ref::from_word(object.word()), cx.op().c, INLINE) } else { cx.pass(cache_attribute) }
    }

    fn store_of_any_class<const M: u16>(cx) {
        let instance = or_pass!(cx.b(M).downcast::<Instance>(), cx => store_attribute_any);
        let is_plain = |resolution: &&Resolution| resolution.stores_plainly && usize::from(resolution.slot) < instance.slot_count();
        let resolution = or_pass!(shared_resolution(cx, instance).filter(is_plain), cx => store_attribute_any);
        match resolution.access {
            Access::Inline | Access::Member => store_slot(cx, M, instance, resolution.slot, resolution.access == Access::Inline),
            _ => cx.pass(store_attribute_any),
        }
    }

    fn cache_attribute(cx) {
        let handler = refill_cache(cx.ip, cx.frame, cx.vm);
        cx.pass(handler)
    }
}

#[inline(always)]
fn fallback(mode: u16) -> Handler {
    match () {
        () if mode & METHOD != 0 => load_method_any,
        () if mode & DISCARD != 0 => store_attribute_any,
        () => load_attribute_any,
    }
}

/// Returns the handler that runs the op this time.
#[inline(never)]
unsafe fn refill_cache(ip: *mut Op, frame: Frame, vm: *mut Vm) -> Handler {
    let cx = Cx { ip, frame, vm, spare: Spare::uninit() };
    let (op, site, object) = (cx.op(), cx.site(), cx.b(0));
    let kind = site.instruction.op;
    let mode = op.mode | if kind == Bytecode::LoadMethod { METHOD } else { 0 };
    // A class's version also changes while its first instances are filled in, which says nothing against this op.
    let is_namespace = object.downcast::<Type>().is_some() || object.downcast::<Module>().is_some();
    let subject = if is_namespace {
        object.id()
    } else {
        object.class().id() + object.slot_count() + usize::from(existing_dict(cx.vm(), object).is_some()) * 256
    };
    if site.last_class.replace(subject) != subject {
        site.misses.set(site.misses.get().saturating_add(1));
    }
    let own_cache = if site.misses.get() <= MAX_MISSES { specialize(cx, kind, mode, object) } else { None };
    cx.set_handler(own_cache.unwrap_or_else(|| {
        cx.set_cache(cx.name().word().bits(), op.y);
        match kind {
            Bytecode::LoadAttr => variant!(load_of_any_class, mode; LOCAL TEMP_B),
            Bytecode::LoadMethod => variant!(load_method_of_any_class, mode; TEMP_B),
            _ => variant!(store_of_any_class, mode; TEMP_A CONST_A TEMP_B),
        }
    }));
    fallback(mode)
}

/// Fills the op's cache for `object`, and returns the handler that reads it.
unsafe fn specialize(cx: Cx, kind: Bytecode, mode: u16, object: ValueRef<'_>) -> Option<Handler> {
    let (op, name) = (cx.op(), cx.name());
    let resolution = Some(cx.vm().resolve(&object.class(), name)).filter(Resolution::is_stable)?;
    let is_store = mode & DISCARD != 0;
    if !is_store && !resolution.is_data_descriptor {
        if let Some(module) = object.downcast::<Module>().filter(|module| module.is_exactly::<Module>()) {
            let (stamp, place) = locate(cx.vm(), module.namespace.view(), name)?;
            cx.set_cache(stamp, place?);
            return Some(variant!(load_of_module, mode; LOCAL TEMP_B METHOD));
        }
        if let Some(class) = object.downcast::<Type>() {
            let is_usual = resolution.access == Access::OfClass;
            return is_usual.then(|| specialize_for_class(cx, mode, class, resolution.version))?;
        }
    }
    object.class_object()?;
    let key = (u32::try_from(resolution.version).ok()? as usize) << 32 | object.shape()? as usize;
    let keep = |c: usize, y: usize| {
        (*cx.ip).c = c.try_into().ok()?;
        cx.set_cache(key, y);
        Some(())
    };
    let is_stateful = object.class().layout.has_dict;
    let state = || if is_stateful { object.slot_offset(STATE) } else { Some(0) };
    let has_dict = is_stateful && existing_dict(cx.vm(), object).is_some();
    let is_instance = object.downcast::<Instance>().is_some();
    let inherited = match is_stateful {
        true => variant!(load_inherited[true], mode; LOCAL TEMP_B METHOD),
        false => variant!(load_inherited[false], mode; LOCAL TEMP_B METHOD),
    };
    Some(match (kind, resolution.access) {
        (Bytecode::LoadAttr | Bytecode::LoadMethod, Access::Inline | Access::General)
            if has_dict && resolution.value == Word::NULL =>
        {
            keep(state()?, name.word().bits())?;
            variant!(load_from_dict, mode; LOCAL TEMP_B METHOD)
        }
        (Bytecode::LoadAttr | Bytecode::LoadMethod, Access::Inline | Access::Member) => {
            keep(object.slot_offset(resolution.slot.into())?, 0)?;
            variant!(load_own, mode; LOCAL TEMP_B METHOD)
        }
        (Bytecode::LoadAttr | Bytecode::LoadMethod, Access::Plain) => {
            keep(state()?, resolution.value.bits())?;
            inherited
        }
        (Bytecode::LoadAttr | Bytecode::LoadMethod, Access::General)
            if resolution.slot == 0 && resolution.value != Word::NULL =>
        {
            let (function, binds) = unwrap_method(cx.vm(), ValueRef::from_word(resolution.value))?;
            keep(state()?, function.bits())?;
            match (binds, mode & METHOD != 0, is_stateful) {
                (false, ..) => inherited,
                (true, true, true) => variant!(load_class_method[true], mode; TEMP_B),
                (true, true, false) => variant!(load_class_method[false], mode; TEMP_B),
                (true, false, _) => return None,
            }
        }
        (Bytecode::LoadAttr, Access::Property) => {
            keep(0, resolution.value.bits())?;
            variant!(load_property, mode; TEMP_B)
        }
        (Bytecode::LoadMethod, Access::Method) => {
            let method = Some(ValueRef::from_word(resolution.value))
                .filter(|method| method.is_deferred() || method.is_immortal())?;
            keep(state()?, method.word().uncounted().bits())?;
            if is_stateful {
                variant!(load_method[true], mode; TEMP_B)
            } else {
                variant!(load_method[false], mode; TEMP_B)
            }
        }
        _ if !is_store || !resolution.stores_plainly || !is_instance => return None,
        (_, Access::Inline | Access::Member) if usize::from(resolution.slot) < object.slot_count() => {
            keep(resolution.slot.into(), op.y)?;
            match resolution.access {
                Access::Inline => variant!(store_own[true], mode; TEMP_A CONST_A TEMP_B),
                _ => variant!(store_own[false], mode; TEMP_A CONST_A TEMP_B),
            }
        }
        // The store is about to give the name a slot.
        (_, Access::General) if resolution.value == Word::NULL && has_no_dict(object) => cache_attribute,
        _ => return None,
    })
}

/// The function in an exact static or class method, and whether it wants the class.
fn unwrap_method(thread: &Thread, value: ValueRef<'_>) -> Option<(Word, bool)> {
    value.class().builtin_definition()?;
    match value.downcast::<StaticMethod>() {
        Some(wrapper) => Some((wrapper.function.get(thread)?.word(), false)),
        None => Some((value.downcast::<ClassMethod>()?.function.get(thread)?.word(), true)),
    }
}

unsafe fn specialize_for_class(cx: Cx, mode: u16, class: Ref<'_, Type>, of_metaclass: u64) -> Option<Handler> {
    let vm = cx.vm();
    let (value, resolution) = vm.lookup_with_access(&class, cx.name());
    let value = value.filter(|_| resolution.is_stable())?;
    let found = if resolution.is_inert { (resolution.value, false) } else { unwrap_method(vm, value.view())? };
    let (word, binds) = Some(found).filter(|&(_, binds)| !binds || mode & METHOD != 0)?;
    cx.set_cache(
        (u32::try_from(of_metaclass).ok()? as usize) << 32 | u32::try_from(resolution.version).ok()? as usize,
        word.bits(),
    );
    Some(if binds {
        variant!(load_of_class[true], mode; TEMP_B METHOD)
    } else {
        variant!(load_of_class[false], mode; LOCAL TEMP_B METHOD)
    })
}

slow! {
    fn load_attribute_any(cx, vm) {
        Ok(conclude(cx, StackRef::steal(vm.get_attr(cx.b(0), cx.name())?)))
    }

    fn store_attribute_any(cx, vm) {
        let mode = cx.op().mode;
        vm.set_attr(cx.b(mode), cx.name(), stored_view(cx, mode))?;
        Ok(conclude(cx, StackRef::NULL))
    }

    fn load_method_any(cx, vm) {
        let op = cx.op();
        if let Some((method, receiver)) = cx.b(0).downcast_slotless::<Super>().and_then(|proxy| proxy.find_method(vm, cx.name())) {
            consume(cx);
            cx.frame.put(op.a + 1, StackRef::steal(receiver));
            cx.frame.put(op.a, StackRef::steal(method));
            return Ok(cx.following().resume());
        }
        let (callable, wants_receiver) = vm.get_method(cx.b(0), cx.name())?;
        let object = if op.mode & TEMP_B != 0 { cx.frame.take(op.b) } else { cx.frame.peek(op.b).lend() };
        cx.frame.put(op.a + 1, if wants_receiver { object } else { StackRef::NULL });
        cx.frame.put(op.a, StackRef::steal(callable));
        Ok(cx.following().resume())
    }
}
