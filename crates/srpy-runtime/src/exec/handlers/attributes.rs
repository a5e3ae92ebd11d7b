//! Attributes and methods.
//!
//! An op that sees one class keeps its version in `x`, and a slot in `c` or a value in `y`. One that sees several
//! keeps the name in `x`, and looks in the thread's attribute cache.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use srpy_compiler::Op as Bytecode;

use super::*;
use crate::class::instance::STATE;
use crate::class::{Access, Resolution};
use crate::types::descriptor::{ClassMethod, StaticMethod};
use crate::types::function::Function;
use crate::types::module::Module;
use crate::types::object::Instance;

/// How many classes an op may see before it stops caching for itself.
const MAX_MISSES: u8 = 2;

pub(in crate::exec) fn for_store_attribute(mode: u16) -> Handler {
    if mode & CONST_B != 0 { generic } else { cache_attribute }
}

#[inline(always)]
unsafe fn class_of<T>(object: Ref<'_, T>) -> Option<&Type> {
    // A class word is only ever set to a `Type`.
    object.class_object().map(|class| Ref::<Type>::from_word(class.word()).payload())
}

#[inline(always)]
unsafe fn has_cached_class<T>(cx: Cx, object: Ref<'_, T>) -> bool {
    class_of(object).is_some_and(|class| class.version() == cx.op().x as u64)
}

#[inline(always)]
unsafe fn shared_resolution<'a, T>(cx: Cx, object: Ref<'_, T>) -> Option<&'a Resolution> {
    cx.vm().attributes.get(class_of(object)?, cx.op().x)
}

/// Whether `object` certainly has no `dict` that could hide what its class has.
#[inline(always)]
unsafe fn has_no_dict(object: Obj<'_>) -> bool {
    let Some(instance) = object.downcast::<Instance>() else { return object.slot_count() == 0 };
    instance
        .raw_slots()
        .get(STATE)
        .map(|state| Word::from_bits(state.load(Acquire)))
        .is_none_or(|state| state.is_int() || state == Word::NULL)
}

#[inline(always)]
unsafe fn load_slot(cx: Cx, mode: u16, instance: Ref<'_, Instance>, slot: u16) -> Step {
    cx.finish(
        mode,
        or_pass!(instance.raw_slots().get(usize::from(slot)).and_then(|slot| load_inline(slot)), cx => generic),
    )
}

#[inline(always)]
unsafe fn store_slot(cx: Cx, mode: u16, instance: Ref<'_, Instance>, slot: u16, is_inline: bool) -> Step {
    let slots: &[AtomicUsize] = instance.raw_slots();
    let place = or_pass!(slots.get(usize::from(slot)).filter(|_| !instance.is_shared()), cx => generic);
    let (old, filled) = (Word::from_bits(place.load(Relaxed)), Word::int(slot.into()).unwrap_unchecked().bits());
    let is_new = is_inline && old == Word::NULL;
    // Null is less than any slot's number, and the address of a `dict` is greater.
    if is_new && slots.get_unchecked(STATE).load(Relaxed) > filled {
        return cx.pass(generic);
    }
    place.store(or_pass!(stored_value(cx, mode), cx => generic).into_word().bits(), Relaxed);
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

/// Leaves an attribute, as a callable without a receiver if the mode has `METHOD`.
#[inline(always)]
unsafe fn finish_attribute(cx: Cx, mode: u16, value: StackRef<'_>) -> Step {
    if mode & METHOD != 0 {
        cx.frame.put(cx.op().a + 1, StackRef::NULL);
    }
    cx.finish(mode, value)
}

#[inline(always)]
unsafe fn cached_value<'a>(cx: Cx) -> Option<StackRef<'a>> {
    StackRef::from_heap_inline(Word::from_bits(cx.op().y))
}

fast! {
    fn load_own<const M: u16>(cx) {
        let instance = or_pass!(cx.b(M).downcast::<Instance>().filter(|&instance| has_cached_class(cx, instance)), cx => cache_attribute);
        load_slot(cx, M, instance, cx.op().c)
    }

    fn load_inherited<const M: u16>(cx) {
        if !has_cached_class(cx, cx.b(M)) {
            return cx.pass(cache_attribute);
        }
        cx.finish(M, or_pass!(has_no_dict(cx.b(M)).then(|| cached_value(cx)).flatten(), cx => generic))
    }

    fn load_of_any_class<const M: u16>(cx) {
        let instance = or_pass!(cx.b(M).downcast::<Instance>(), cx => generic);
        let resolution = or_pass!(shared_resolution(cx, instance), cx => generic);
        match resolution.access {
            Access::Inline | Access::Member => load_slot(cx, M, instance, resolution.slot),
            Access::Plain if has_no_dict(instance.any()) => cx.finish(M, or_pass!(StackRef::from_heap_inline(resolution.value), cx => generic)),
            _ => cx.pass(generic),
        }
    }

    /// `x` is the stamp of the namespace.
    fn load_of_module<const M: u16>(cx) {
        let module = cx.b(M).downcast::<Module>().filter(|module| module.namespace.table().stamp() as usize == cx.op().x);
        if !module.is_some_and(|module| class_of(module).is_some_and(|class| class.builtin_definition().is_some())) {
            return cx.pass(cache_attribute);
        }
        finish_attribute(cx, M, or_pass!(load_inline(cached_place(cx)), cx => fallback(M)))
    }

    /// With `BINDS`, the value is the function of a class method.
    fn load_of_class<const BINDS: bool, const M: u16>(cx) {
        if !cx.b(M).downcast::<Type>().is_some_and(|class| class.version() == cx.op().x as u64) {
            return cx.pass(cache_attribute);
        }
        let value = or_pass!(cached_value(cx), cx => fallback(M));
        if BINDS { finish_method(cx, M, value) } else { finish_attribute(cx, M, value) }
    }

    /// `y` is deferred or immortal.
    fn load_method<const M: u16>(cx) {
        if !has_cached_class(cx, cx.b(M)) {
            return cx.pass(cache_attribute);
        }
        if has_no_dict(cx.b(M)) { finish_method(cx, M, StackRef::from_word(Word::from_bits(cx.op().y))) } else { cx.pass(load_any_method) }
    }

    fn load_method_of_any_class<const M: u16>(cx) {
        let resolution = shared_resolution(cx, cx.b(M)).filter(|resolution| resolution.access == Access::Method && has_no_dict(cx.b(M)));
        finish_method(cx, M, or_pass!(resolution.and_then(|resolution| StackRef::from_heap_inline(resolution.value)), cx => load_any_method))
    }

    fn store_own<const INLINE: bool, const M: u16>(cx) {
        let instance = or_pass!(cx.b(M).downcast::<Instance>().filter(|&instance| has_cached_class(cx, instance)), cx => cache_attribute);
        store_slot(cx, M, instance, cx.op().c, INLINE)
    }

    fn store_of_any_class<const M: u16>(cx) {
        let instance = or_pass!(cx.b(M).downcast::<Instance>(), cx => generic);
        let resolution = or_pass!(shared_resolution(cx, instance).filter(|resolution| resolution.stores_plainly), cx => generic);
        match resolution.access {
            Access::Inline | Access::Member => store_slot(cx, M, instance, resolution.slot, resolution.access == Access::Inline),
            _ => cx.pass(generic),
        }
    }

    fn cache_attribute(cx) {
        let handler = refill_cache(cx.ip, cx.frame, cx.vm);
        cx.pass(handler)
    }
}

#[inline(always)]
fn fallback(mode: u16) -> Handler {
    if mode & METHOD != 0 { load_any_method } else { generic }
}

/// Returns the handler that runs the op this time.
#[inline(never)]
unsafe fn refill_cache(ip: *mut Op, frame: Frame, vm: *mut Vm) -> Handler {
    let cx = Cx { ip, frame, vm, spare: Spare::uninit() };
    let (op, site, object) = (cx.op(), cx.site(), cx.b(0));
    let kind = site.instruction.op;
    let mode = op.mode | if kind == Bytecode::LoadMethod { METHOD } else { 0 };
    // A class's version also changes while its first instances are filled in, which says nothing against this op.
    let subject = if object.downcast::<Type>().is_some() || object.downcast::<Module>().is_some() {
        object.id()
    } else {
        object.class().id()
    };
    if site.last_class.replace(subject as u32) != subject as u32 {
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
unsafe fn specialize(cx: Cx, kind: Bytecode, mode: u16, object: Obj<'_>) -> Option<Handler> {
    let (op, name) = (cx.op(), cx.name());
    let resolution = Some(cx.vm().resolve(&object.class(), name)).filter(Resolution::is_stable)?;
    let is_store = matches!(kind, Bytecode::StoreAttr | Bytecode::UpdateAttr);
    if !is_store && resolution.value == Word::NULL {
        if let Some(module) = object.downcast::<Module>().filter(|module| module.is_exactly::<Module>()) {
            let (stamp, place) = locate(cx.vm(), module.namespace.view(), name)?;
            cx.set_cache(stamp, place?);
            return Some(variant!(load_of_module, mode; LOCAL TEMP_B METHOD));
        }
        if let Some(class) = object.downcast::<Type>().filter(|class| class.is_exactly::<Type>()) {
            return specialize_for_class(cx, mode, class);
        }
    }
    cx.set_cache(resolution.version as usize, op.y);
    (*cx.ip).c = resolution.slot;
    let has_slot =
        matches!(resolution.access, Access::Inline | Access::Member) && object.downcast::<Instance>().is_some();
    match (kind, resolution.access) {
        (Bytecode::LoadAttr, _) if has_slot => Some(variant!(load_own, mode; LOCAL TEMP_B)),
        (Bytecode::LoadAttr, Access::Plain) if object.class_object().is_some() => {
            cx.set_cache(resolution.version as usize, resolution.value.bits());
            Some(variant!(load_inherited, mode; LOCAL TEMP_B))
        }
        (Bytecode::LoadMethod, Access::Method) if object.class_object().is_some() => {
            let method =
                Some(Obj::from_word(resolution.value)).filter(|method| method.is_deferred() || method.is_immortal())?;
            cx.set_cache(resolution.version as usize, method.word().uncounted().bits());
            Some(variant!(load_method, mode; TEMP_B))
        }
        _ if !is_store || !resolution.stores_plainly => None,
        (_, Access::Inline) if has_slot => Some(variant!(store_own[true], mode; TEMP_A CONST_A TEMP_B)),
        (_, Access::Member) if has_slot => Some(variant!(store_own[false], mode; TEMP_A CONST_A TEMP_B)),
        // The store is about to give the name a slot.
        (_, Access::General)
            if resolution.value == Word::NULL && object.downcast::<Instance>().is_some() && has_no_dict(object) =>
        {
            Some(cache_attribute)
        }
        _ => None,
    }
}

unsafe fn specialize_for_class(cx: Cx, mode: u16, class: Ref<'_, Type>) -> Option<Handler> {
    let vm = cx.vm();
    let (value, resolution) = vm.lookup_with_access(&class, cx.name());
    let value = value.filter(|_| resolution.is_stable())?;
    let value = value.view();
    let (word, binds) = match (value.downcast::<StaticMethod>(), value.downcast::<ClassMethod>()) {
        _ if value.class().builtin_definition().is_none() => return None,
        (Some(wrapper), _) => (wrapper.function.get(vm)?.word(), false),
        (_, Some(wrapper)) if mode & METHOD != 0 => (wrapper.function.get(vm)?.word(), true),
        _ if value.downcast::<Function>().is_some() || vm.special(value, name!("__get__")).is_none() => {
            (resolution.value, false)
        }
        _ => return None,
    };
    cx.set_cache(resolution.version as usize, word.bits());
    Some(if binds {
        variant!(load_of_class[true], mode; TEMP_B METHOD)
    } else {
        variant!(load_of_class[false], mode; LOCAL TEMP_B METHOD)
    })
}

slow! {
    fn load_any_method(cx, vm) {
        let op = cx.op();
        let (callable, wants_receiver) = vm.get_method(cx.b(0), cx.name())?;
        let object = if op.mode & TEMP_B != 0 { cx.frame.take(op.b) } else { cx.frame.peek(op.b).lend() };
        cx.frame.put(op.a + 1, if wants_receiver { object } else { StackRef::NULL });
        cx.frame.put(op.a, StackRef::steal(callable));
        Ok(cx.following().resume())
    }
}
