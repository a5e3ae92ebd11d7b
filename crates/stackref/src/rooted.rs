//! The rooted reference, which puts a stack reference in a Rust local.

use std::marker::PhantomData;

use crate::count;
use crate::reference::{Any, Owned, Ref};
use crate::thread::{self, Record, Thread};
use crate::word::Word;

/// A reference in a Rust local that the collector knows of, so that a deferred object needs no count.
#[doc(alias = "_PyCStackRef")]
pub struct Rooted<T = Any> {
    word: Word,
    /// Where an uncounted word is registered.
    root: Option<(&'static Record, usize)>,
    payload: PhantomData<Owned<T>>,
}

impl<T> Rooted<T> {
    /// Keeps `value` alive until the result is dropped.
    #[doc(alias = "_PyThreadState_PushCStackRef")]
    pub fn new(thread: &Thread, value: Ref<'_, T>) -> Self {
        if !value.is_deferred() {
            return Rooted { word: value.own().into_word(), root: None, payload: PhantomData };
        }
        let word = value.word().uncounted();
        let mut roots = thread.record.private().roots.borrow_mut();
        roots.push(word);
        Rooted { word, root: Some((thread.record, roots.len() - 1)), payload: PhantomData }
    }

    /// Lends the value.
    #[inline]
    pub fn view(&self) -> Ref<'_, T> {
        // SAFETY: rule 1: the word is counted, immortal or a root.
        unsafe { Ref::from_word(self.word) }
    }
}

impl<T> Drop for Rooted<T> {
    #[doc(alias = "_PyThreadState_PopCStackRef")]
    fn drop(&mut self) {
        match self.root {
            // SAFETY: this reference owns whatever count its word holds.
            None => unsafe { count::close(self.word) },
            Some((record, index)) if thread::current_id() == record.id => {
                let mut roots = record.private().roots.borrow_mut();
                roots[index] = Word::NULL;
                while roots.pop_if(|root| *root == Word::NULL).is_some() {}
            }
            // A collector may be reading the roots of a detached thread, so this one leaks.
            Some(_) => {}
        }
    }
}
