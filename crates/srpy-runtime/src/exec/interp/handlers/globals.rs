//! Globals, builtins, and the names of a module's body.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Acquire;

use super::intrinsics::generic;
use super::prelude::*;
use crate::core::types::function::Function;
use crate::exec::helpers::semantics;
use crate::exec::helpers::specialize::global;
use crate::exec::ir::cache::NamespaceCache;
use crate::exec::ir::isa::Layout;

select! {
    LoadGlobal(_) => specialize_load();
    StoreGlobal(_) => specialize_store();
}

/// Whether the op's name is a global, and not one of a namespace that is another mapping.
#[inline(always)]
fn means_global<O: Layout, const M: u32>(cx: &Context<O, M>) -> bool {
    // SAFETY: the first local of such code is its namespace, or `None`.
    !cx.has(NAMESPACE) || unsafe { cx.frame().view(0) }.is_none()
}

/// Most of a module's ops run once, and are not worth a cache.
fn is_worth_caching<O: Layout>(cx: &Context<O, ANY>) -> bool {
    (!cx.has(NAMESPACE) || cx.site().feedback.last_seen.replace(1) != 0) && means_global(cx)
}

/// # Safety
/// The table still has the cache's stamp (rule 4).
#[inline(always)]
unsafe fn place<'a>(cache: NamespaceCache) -> &'a AtomicUsize {
    // SAFETY: the caller's promise.
    unsafe { &*std::ptr::with_exposed_provenance(cache.place) }
}

/// The heap word in a cache's place, unless the name has been deleted.
///
/// # Safety
/// As for [`place`].
#[inline(always)]
pub unsafe fn cached_value(cache: NamespaceCache) -> Option<Word> {
    // SAFETY: the caller's promise.
    Some(Word::from_bits(unsafe { place(cache) }.load(Acquire))).filter(|&word| word != Word::NULL)
}

#[handler]
fn load_global<const BUILTIN: bool, const M: u32>(cx: Fast<isa::LoadGlobal, M>) -> Step {
    if !means_global(&cx) {
        return cx.pass(generic);
    }
    let Function { globals, builtins, .. } = cx.function().payload();
    if globals.table().stamp() != cx.cache().stamp || (BUILTIN && builtins.table().stamp() != cx.cache().builtins_stamp)
    {
        return cx.pass(specialize_load);
    }
    // SAFETY: the stamps are unchanged, and the word has just been read from the table.
    unsafe {
        let word = or_return!(cached_value(cx.cache()), cx.pass(generic));
        cx.finish_load(word)
    }
}

#[handler]
fn specialize_load(mut cx: Slow<isa::LoadGlobal>, vm: &mut Vm) -> PyResult<Next> {
    let mode = cx.mode();
    match is_worth_caching(&cx).then(|| global::load(vm, &cx.function(), cx.name())).flatten() {
        Some((cache, false)) => cx.specialize(variant!(load_global[false], mode; LOCAL NAMESPACE), cache),
        Some((cache, true)) => cx.specialize(variant!(load_global[true], mode; LOCAL NAMESPACE), cache),
        None => {}
    }
    let load = if cx.in_namespace() { semantics::load_name } else { semantics::load_global };
    let value = load(vm, &cx.function(), cx.name())?;
    Ok(cx.finish(vm, value))
}

#[handler]
fn store_global<const M: u32>(cx: Fast<isa::StoreGlobal, M>) -> Step {
    let table = cx.function().payload().globals.table();
    if !means_global(&cx) || !cx.stores_plainly(cx.value(), table.is_shared()) {
        return cx.pass(generic);
    }
    let cache = cx.cache();
    if table.stamp() != cache.stamp {
        return cx.pass(specialize_store);
    }
    // SAFETY: the stamp is unchanged, and a plain store will do.
    cx.finish_store(generic, |_, value| unsafe { replace_word(place(cache), value) })
}

#[handler]
fn specialize_store(mut cx: Slow<isa::StoreGlobal>, vm: &mut Vm) -> PyResult<Next> {
    let mode = cx.mode();
    if let Some(cache) =
        is_worth_caching(&cx).then(|| global::in_dict(vm, cx.function().globals.view(), cx.name())).flatten()
    {
        cx.specialize(variant!(store_global, mode; TEMP_STORED NAMESPACE), cache);
    }
    let store = if cx.in_namespace() { semantics::store_name } else { semantics::store_global };
    store(vm, &cx.function(), cx.name(), cx.value())?;
    Ok(cx.done(vm))
}
