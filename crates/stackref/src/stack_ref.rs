//! The stack reference, and the rooted reference that puts one in a Rust local.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use crate::count;
use crate::header::{Header, flag};
use crate::reference::{Any, Owned, Ref};
use crate::thread::{self, Record, Thread};
use crate::word::Word;

/// One word of an interpreter's frame: counted, borrowed for `'a`, immortal, deferred, immediate or null.
///
/// The methods that end in `_inline` do their job only if that takes no call, and otherwise change nothing.
/// They let an instruction's fast path stay a leaf function.
#[repr(transparent)]
#[doc(alias = "_PyStackRef")]
pub struct StackRef<'a> {
    word: Word,
    lender: PhantomData<Ref<'a>>,
}

impl<'a> StackRef<'a> {
    /// No value.
    #[doc(alias = "PyStackRef_NULL")]
    pub const NULL: Self = StackRef { word: Word::NULL, lender: PhantomData };

    /// # Safety
    /// `word` is null or a value that this thread may reach. If it is counted, the result takes over the count.
    /// If not, the value stays alive for as long as the result is used.
    #[inline(always)]
    pub unsafe fn from_word(word: Word) -> Self {
        StackRef { word, lender: PhantomData }
    }

    /// The word, which takes over the count if there is one.
    #[inline(always)]
    pub fn into_word(self) -> Word {
        ManuallyDrop::new(self).word
    }

    /// The word, which stays this reference's.
    #[inline(always)]
    pub fn word(&self) -> Word {
        self.word
    }

    /// A new reference, which keeps the value alive by itself.
    #[inline(always)]
    #[doc(alias = "PyStackRef_FromPyObjectNew")]
    pub fn new<T>(value: Ref<'_, T>) -> Self {
        StackRef::steal(value.own())
    }

    /// Takes over an owned reference.
    #[inline(always)]
    #[doc(alias = "PyStackRef_FromPyObjectSteal")]
    pub fn steal<T>(value: Owned<T>) -> Self {
        StackRef { word: value.into_word(), lender: PhantomData }
    }

    /// Borrows from `value`'s lender.
    #[inline(always)]
    #[doc(alias = "PyStackRef_FromPyObjectBorrow")]
    pub fn borrow<T>(value: Ref<'a, T>) -> Self {
        StackRef { word: value.word().uncounted(), lender: PhantomData }
    }

    /// Like [`StackRef::new`], but it leaves a deferred object uncounted.
    ///
    /// # Safety
    /// At each safepoint while the result lives, the thread's [`StackScanner`](crate::raw::StackScanner) reports it.
    #[inline(always)]
    pub unsafe fn new_scanned<T>(value: Ref<'_, T>) -> Self {
        // SAFETY: the caller's promise.
        unsafe { StackRef::new_scanned_inline(value) }.unwrap_or_else(|| StackRef::new(value))
    }

    /// See [`StackRef::new_scanned`].
    ///
    /// # Safety
    /// As for `new_scanned`.
    #[inline(always)]
    pub unsafe fn new_scanned_inline<T>(value: Ref<'_, T>) -> Option<Self> {
        let word = match value.header() {
            None => value.word(),
            Some(header) if count::retain_plainly(header) => header.counted_word(),
            Some(header) if header.has(flag::DEFERRED | flag::IMMORTAL) => header.uncounted_word(),
            Some(_) => return None,
        };
        Some(StackRef { word, lender: PhantomData })
    }

    /// [`StackRef::new_scanned_inline`] for a word read from the heap, where an uncounted word is never a borrow.
    ///
    /// # Safety
    /// As for `new_scanned`. `word` is null or a heap word whose value is alive.
    #[inline(always)]
    pub unsafe fn from_heap_inline(word: Word) -> Option<Self> {
        if !word.is_counted() {
            return Some(StackRef { word, lender: PhantomData });
        }
        // SAFETY: the caller's promise.
        let header = unsafe { Header::at(word.0) };
        if count::retain_plainly(header) {
            return Some(StackRef { word, lender: PhantomData });
        }
        std::hint::cold_path();
        header
            .has(flag::DEFERRED | flag::IMMORTAL)
            .then(|| StackRef { word: header.uncounted_word(), lender: PhantomData })
    }

    /// Whether this is [`StackRef::NULL`].
    #[inline(always)]
    #[doc(alias = "PyStackRef_IsNull")]
    pub fn is_null(&self) -> bool {
        self.word == Word::NULL
    }

    /// Whether closing this drops a count.
    #[inline(always)]
    #[doc(alias = "PyStackRef_RefcountOnObject")]
    pub fn is_counted(&self) -> bool {
        self.word.is_counted()
    }

    /// Lends the value, unless this is null.
    #[inline(always)]
    #[doc(alias = "PyStackRef_AsPyObjectBorrow")]
    pub fn view(&self) -> Option<Ref<'_>> {
        // SAFETY: this reference, or its lender, keeps the value alive.
        (!self.is_null()).then(|| unsafe { Ref::from_word(self.word) })
    }

    /// A reference that borrows from this one.
    #[inline(always)]
    #[doc(alias = "PyStackRef_Borrow")]
    pub fn lend(&self) -> StackRef<'_> {
        StackRef { word: self.word.uncounted(), lender: PhantomData }
    }

    /// Another reference of the same sort.
    #[inline(always)]
    #[doc(alias = "PyStackRef_DUP")]
    pub fn dup(&self) -> Self {
        // SAFETY: a counted word keeps its object alive.
        let word = if self.is_counted() { count::retain(unsafe { Header::at(self.word.0) }) } else { self.word };
        StackRef { word, lender: PhantomData }
    }

    /// Turns this into a reference that the heap accepts, counting it if it was borrowed or deferred.
    #[inline(always)]
    #[doc(alias = "PyStackRef_AsPyObjectSteal", alias = "PyStackRef_MakeHeapSafe")]
    pub fn into_owned(self) -> Option<Owned> {
        if self.is_counted() {
            // SAFETY: the count moves.
            return Some(unsafe { Owned::from_word(self.into_word()) });
        }
        ManuallyDrop::new(self).view().map(Ref::own)
    }

    /// Ends the reference, as dropping it does.
    #[inline(always)]
    #[doc(alias = "PyStackRef_CLOSE", alias = "PyStackRef_XCLOSE")]
    pub fn close(self) {}

    /// See [`StackRef::close`]. It gives the reference back if closing might free the object.
    #[inline(always)]
    pub fn close_inline(self) -> Result<(), Self> {
        // SAFETY: a counted word holds a count, which is given up by forgetting `self`.
        if !self.is_counted() || unsafe { count::release_plainly(Header::at(self.word.0)) } {
            std::mem::forget(self);
            return Ok(());
        }
        Err(self)
    }
}

impl Drop for StackRef<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: this reference owns whatever count its word holds.
        unsafe { count::close(self.word) }
    }
}

impl<'a, T> Ref<'a, T> {
    /// [`Ref::own`], if that takes no call.
    #[inline(always)]
    pub fn own_inline(self) -> Option<Owned<T>> {
        let word = match self.header() {
            None => self.word(),
            Some(header) if count::retain_plainly(header) => header.counted_word(),
            Some(header) if header.has(flag::IMMORTAL) => header.uncounted_word(),
            Some(_) => return None,
        };
        // SAFETY: the word is immediate, newly counted or immortal.
        Some(unsafe { Owned::from_word(word) })
    }
}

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
