//! The iterators of `str`. Their cursors count bytes, not characters.

use std::sync::atomic::Ordering::Relaxed;

use crate::base::text::utf8::first_character;
use crate::core::types::iterator::{AnyIterator, Cursor};
use crate::prelude::*;

#[derive(Object)]
pub struct StrIterator(Cursor<Str>);

/// The class of a [`StrIterator`] over ASCII text.
struct AsciiIterator;

impl StrIterator {
    pub(crate) fn over(text: Ref<'_, Str>) -> Owned<StrIterator> {
        let class = if text.is_ascii() { AsciiIterator::class() } else { StrIterator::class() };
        stackref::Blueprint::of_class(class).build(StrIterator(Cursor::new(text, 0)))
    }

    /// The text, and how many of its characters have been given.
    fn progress(&self, thread: &Thread) -> Option<(Owned<Str>, usize)> {
        let text = self.0.sequence.load(thread)?;
        let done = text.index_at(self.0.next.load(Relaxed) as usize);
        Some((text, done))
    }
}

#[methods(MEMBERS)]
impl StrIterator {
    #[inline(always)]
    pub fn __next__(&self, vm: &mut Vm) -> PyResult<Option<Value>> {
        let offset = self.0.next.load(Relaxed) as usize;
        let rest = self.0.sequence.get(vm).and_then(|text| text.payload().as_bytes().get(offset..));
        if let Some(&[byte @ ..0x80, ..]) = rest
            && let Some(character) = Str::known_character(byte)
        {
            self.0.next.store(offset as isize + 1, Relaxed);
            return Ok(Some(character.any().own()));
        }
        let Some(character) = rest.filter(|rest| !rest.is_empty()).map(first_character) else {
            self.0.sequence.set(vm, None);
            return Ok(None);
        };
        self.0.next.store((offset + character.len()) as isize, Relaxed);
        Ok(Some(Str::from_character(character)?.into_any()))
    }

    fn __length_hint__(&self, vm: &Vm) -> usize {
        self.progress(vm).map_or(0, |(text, done)| text.len() - done)
    }

    fn __reduce__(&self, vm: &mut Vm) -> PyResult {
        let iter = vm.builtin_for_pickling(name!("iter"))?;
        match self.progress(vm) {
            Some((text, done)) => (iter, (text,), done).into_value(),
            None => (iter, (Str::empty(),)).into_value(),
        }
    }

    fn __setstate__(&self, vm: &Vm, index: isize) {
        if let Some(text) = self.0.sequence.get(vm) {
            self.0.next.store(text.byte_offset(index.max(0) as usize) as isize, Relaxed);
        }
    }
}

#[class(name = "str_iterator", with(AnyIterator::ITERABLE, StrIterator::MEMBERS))]
impl StrIterator {}

#[class(name = "str_ascii_iterator", with(AnyIterator::ITERABLE, StrIterator::MEMBERS))]
impl AsciiIterator {}
