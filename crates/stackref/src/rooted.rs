//! The rooted reference, which puts a stack reference in a Rust local.

use std::marker::PhantomData;

use crate::count;
use crate::reference::{Any, Owned, Ref};
use crate::thread::{self, Record, Thread};
use crate::word::Word;

/// A reference in a Rust local that the collector knows of, so that a deferred object needs no count.
///
/// ```
/// use stackref::{Rooted, Str, Thread};
///
/// let mut thread = Thread::attach();
/// let module = Str::new("sys")?;
/// module.view().defer(&thread);
/// let rooted = Rooted::new(&thread, module.view());
/// drop(module);
/// assert_eq!(thread.collect_local().freed, 0);
/// drop(rooted);
/// assert_eq!(thread.collect_local().freed, 1);
/// # Ok::<(), stackref::AllocError>(())
/// ```
#[doc(alias = "_PyCStackRef", alias = "_PyThreadState_PopCStackRef")]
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
    fn drop(&mut self) {
        match self.root {
            // SAFETY: this reference owns whatever count its word holds.
            None => unsafe { count::close(self.word) },
            Some((home, index)) => thread::while_attached(|record| {
                // In a thread-local's destructor the record may be no longer ours. The root then stays.
                if record.id == home.id {
                    let mut roots = record.private().roots.borrow_mut();
                    roots[index] = Word::NULL;
                    while roots.pop_if(|root| *root == Word::NULL).is_some() {}
                }
            }),
        }
    }
}
