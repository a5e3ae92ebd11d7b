//! Interned strings. They are immortal, and no other string is, so equal immortal strings are one object.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use hashbrown::HashTable;
use parking_lot::RwLock;
use stackref::Immortal;

use crate::base::hash;
use crate::base::text::utf8::{count_characters, decode};
use crate::prelude::*;

/// Growing the table would visit every string, so it starts with room for those of a small program.
const USUAL_NAMES: usize = 7000;

static INTERNED: RwLock<HashTable<Immortal<Str>>> = RwLock::new(HashTable::new());

/// What [`Str::intern_if_cheap`] may make immortal in all. Programs' own constants come to far less.
const OPTIONAL_BYTES: usize = 4 << 20;
/// What a string takes beside its text.
const OVERHEAD_BYTES: usize = 64;

static OPTIONAL_BYTES_LEFT: AtomicUsize = AtomicUsize::new(OPTIONAL_BYTES);

/// The Latin-1 characters, and then the empty string.
static SHORT: [OnceLock<Immortal<Str>>; 257] = [const { OnceLock::new() }; 257];

/// `name!("text")` is that interned string, looked up once.
#[macro_export]
macro_rules! name {
    ($text:expr) => {{
        static NAME: ::std::sync::OnceLock<::stackref::Immortal<$crate::core::types::str::Str>> =
            ::std::sync::OnceLock::new();
        $crate::core::types::str::Str::intern_once(&NAME, $text.as_bytes())
    }};
}

impl Str {
    pub fn intern(text: Ref<'_, Str>) -> PyResult<Ref<'static, Str>> {
        Immortal::existing(text).map_or_else(|| Str::intern_encoded(text.as_bytes()), |interned| Ok(interned.view()))
    }

    /// Like [`Str::intern`], but `text` itself becomes the interned string if there is none. It is an exact `str`.
    pub fn intern_in_place(thread: &mut Thread, text: Ref<'_, Str>) -> Ref<'static, Str> {
        Str::interned(text).unwrap_or_else(|| {
            let mut interned = INTERNED.write();
            let entry = interned.entry(text.hash() as u64, |known| **known == *text, |known| known.hash() as u64);
            entry.or_insert_with(|| Immortal::new(thread, text)).get().view()
        })
    }

    /// The interned string with this text, if there is one already.
    #[inline]
    pub fn interned(text: Ref<'_, Str>) -> Option<Ref<'static, Str>> {
        let search = || INTERNED.read().find(text.hash() as u64, |known| **known == *text).copied();
        Immortal::existing(text).or_else(search).map(Immortal::view)
    }

    /// For text that is part of the runtime.
    pub fn intern_text(text: &'static str) -> Ref<'static, Str> {
        Str::intern_encoded(text.as_bytes()).expect("there is memory for a built-in name")
    }

    /// `bytes` is in a string's own encoding.
    pub fn intern_encoded(bytes: &[u8]) -> PyResult<Ref<'static, Str>> {
        Str::find_or_intern(bytes).map(Immortal::view)
    }

    /// For text that is only quicker interned, and that a program may make without end. Past a budget, what is not
    /// interned already is an ordinary string.
    pub fn intern_if_cheap(bytes: &[u8]) -> PyResult<Owned<Str>> {
        let known = INTERNED.read().find(hash::of_bytes(bytes) as u64, |known| known.as_bytes() == bytes).copied();
        let spend = |left: usize| left.checked_sub(bytes.len() + OVERHEAD_BYTES);
        match known {
            Some(known) => Ok(known.own()),
            None if OPTIONAL_BYTES_LEFT.try_update(Relaxed, Relaxed, spend).is_ok() => {
                Str::find_or_intern(bytes).map(Immortal::own)
            }
            None => Str::from_encoded(bytes),
        }
    }

    pub(crate) fn find_or_intern(bytes: &[u8]) -> PyResult<Immortal<Str>> {
        let hash = hash::of_bytes(bytes) as u64;
        let matches = |known: &Immortal<Str>| known.as_bytes() == bytes;
        if let Some(&known) = INTERNED.read().find(hash, matches) {
            return Ok(known);
        }
        let new = Str::build(Str::blueprint(), &[bytes], count_characters(bytes))?;
        let mut interned = INTERNED.write();
        if interned.capacity() == 0 {
            interned.reserve(USUAL_NAMES, |known| known.hash() as u64);
        }
        Ok(*interned.entry(hash, matches, |known| known.hash() as u64).or_insert_with(|| Immortal::freeze(new)).get())
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn intern_once(slot: &OnceLock<Immortal<Str>>, bytes: &[u8]) -> Ref<'static, Str> {
        #[cold]
        fn fill(slot: &OnceLock<Immortal<Str>>, bytes: &[u8]) -> Immortal<Str> {
            *slot.get_or_init(|| Str::find_or_intern(bytes).expect("there is memory for a built-in name"))
        }
        slot.get().copied().unwrap_or_else(|| fill(slot, bytes)).view()
    }

    /// The one object for a Latin-1 character, if it has been made.
    #[inline(always)]
    pub(crate) fn known_character(code: u8) -> Option<Ref<'static, Str>> {
        SHORT[usize::from(code)].get().map(|character| character.view())
    }

    /// The one object for the empty string, or for a Latin-1 character.
    #[inline]
    pub fn short(bytes: &[u8]) -> Option<Ref<'static, Str>> {
        let index = match bytes {
            [] => 256,
            [byte] => usize::from(*byte),
            [0xC2 | 0xC3, _] => decode(bytes) as usize,
            _ => return None,
        };
        Some(Str::intern_once(&SHORT[index], bytes))
    }
}
