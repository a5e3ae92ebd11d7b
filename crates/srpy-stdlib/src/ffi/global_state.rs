//! The C library's global state, and the two locks that keep threads and forks from breaking it.
//!
//! | lock | guards | is held for |
//! | --- | --- | --- |
//! | tables | answers in static memory, and the name service | a lookup, which may be slow |
//! | settings | the environment, the locale and the time zone | a moment, and readers share it |
//!
//! They are taken in that order. A holder neither attaches nor waits for another thread, so a fork can wait for both
//! with the world stopped. Its child then inherits neither these nor the library's own locks behind them.
//!
//! Code that we do not control reads the environment with no lock: the resolver, SQLite, and C extensions. So no array
//! or string that has been in the environment is ever freed.

use std::collections::BTreeSet;
use std::ffi::{CStr, CString, c_char};
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Mutex, PoisonError, RwLock};

unsafe extern "C" {
    /// Null, or an array of `NAME=value` that a null pointer ends.
    safe static environ: AtomicPtr<AtomicPtr<c_char>>;
}

/// The memory that we have given the environment.
struct Environment {
    /// It has room to spare, and is replaced by one of twice the size, so those left behind add up to less.
    array: &'static [AtomicPtr<c_char>],
    /// Each is made once, however often it is set.
    entries: BTreeSet<&'static CStr>,
}

static TABLES: Mutex<()> = Mutex::new(());
static SETTINGS: RwLock<Environment> = RwLock::new(Environment { array: &[], entries: BTreeSet::new() });

pub(super) fn with_tables<R>(work: impl FnOnce() -> R) -> R {
    let _guard = TABLES.lock().unwrap_or_else(PoisonError::into_inner);
    work()
}

pub(super) fn reading_settings<R>(work: impl FnOnce() -> R) -> R {
    let _guard = SETTINGS.read().unwrap_or_else(PoisonError::into_inner);
    work()
}

pub(super) fn changing_settings<R>(work: impl FnOnce() -> R) -> R {
    let _guard = SETTINGS.write().unwrap_or_else(PoisonError::into_inner);
    work()
}

/// The entries of the environment, up to and with the null pointer that ends them. There may be none at all.
fn slots() -> &'static [AtomicPtr<c_char>] {
    let start = environ.load(Acquire);
    if start.is_null() {
        return &[];
    }
    // SAFETY: the array ends in a null pointer. C code that frees it under us breaks the rules of `setenv`.
    unsafe {
        let len = (0..).take_while(|&index| !(*start.add(index)).load(Acquire).is_null()).count();
        std::slice::from_raw_parts(start, len + 1)
    }
}

fn entry_in(slot: &AtomicPtr<c_char>) -> Option<&CStr> {
    let entry = slot.load(Acquire);
    // SAFETY: each entry of the environment is a C string.
    (!entry.is_null()).then(|| unsafe { CStr::from_ptr(entry) })
}

/// The process's environment, as `NAME=value`.
pub fn environment() -> Vec<CString> {
    reading_settings(|| slots().iter().filter_map(entry_in).map(CString::from).collect())
}

/// Sets a variable of the environment, or removes it. The name is not empty and has no `=`.
pub fn set_variable(name: &CStr, value: Option<&CStr>) {
    let prefix = [name.to_bytes(), b"="].concat();
    let mut ours = SETTINGS.write().unwrap_or_else(PoisonError::into_inner);
    let mut new = value.and_then(|value| CString::new([&prefix, value.to_bytes()].concat()).ok()).map(|entry| {
        let kept = ours.entries.get(&*entry).copied().unwrap_or_else(|| Box::leak(entry.into_boxed_c_str()));
        ours.entries.insert(kept);
        kept
    });
    let replace = |old: &'static CStr| if old.to_bytes().starts_with(&prefix) { new.take() } else { Some(old) };
    let mut entries: Vec<_> = slots().iter().filter_map(entry_in).filter_map(replace).collect();
    entries.extend(new);
    if entries.len() >= ours.array.len() {
        ours.array = Vec::leak((0..2 * (entries.len() + 1)).map(|_| AtomicPtr::default()).collect());
    }
    // In this order a reader always finds an end. While entries move down, it may miss one.
    ours.array[entries.len()].store(std::ptr::null_mut(), Release);
    ours.array.iter().zip(entries).for_each(|(slot, entry)| slot.store(entry.as_ptr().cast_mut(), Release));
    environ.store(ours.array.as_ptr().cast_mut(), Release);
}
