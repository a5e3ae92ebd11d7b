//! The stack reference.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use crate::checker::{Ending, ledger};
use crate::header::{Header, flag};
use crate::reference::{Any, Owned, Ref};
use crate::word::Word;
use crate::{count, thread_counts};

/// One word of an interpreter's frame: counted, borrowed for `'a`, immortal, deferred, immediate or null.
///
/// The methods that end in `_inline` do their job only if that takes no call, and otherwise change nothing.
/// They let an instruction's fast path stay a leaf function.
#[repr(transparent)]
#[doc(alias = "_PyStackRef")]
pub struct StackRef<'a> {
    stored: Stored,
    lender: PhantomData<Ref<'a>>,
}

/// A [`StackRef`] as it lies in memory that an interpreter manages itself.
///
/// It is the reference's [`Word`], except in the checked build, where that of a mortal object is a ticket.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[repr(transparent)]
pub struct Stored(pub(crate) Word);

impl Stored {
    /// [`StackRef::NULL`]
    pub const NULL: Stored = Stored(Word::NULL);

    /// What a [`StackScanner`](crate::raw::StackScanner) reports for an uncounted word that is no stack reference.
    #[inline(always)]
    pub const fn root(word: Word) -> Stored {
        Stored(word)
    }

    /// The word, if the value is an immediate. Otherwise only its tag means anything.
    #[inline(always)]
    pub const fn tagged(self) -> Word {
        self.0
    }
}

impl<'a> StackRef<'a> {
    /// No value.
    #[doc(alias = "PyStackRef_NULL")]
    pub const NULL: Self = StackRef { stored: Stored::NULL, lender: PhantomData };

    /// No value, because making it has failed.
    #[doc(alias = "PyStackRef_ERROR")]
    pub const ERROR: Self = StackRef { stored: Stored(Word::ERROR), lender: PhantomData };

    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    fn open(word: Word) -> Self {
        StackRef { stored: ledger::open(word, None), lender: PhantomData }
    }

    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    fn end(self, ending: Ending) -> Word {
        ledger::end(ManuallyDrop::new(self).stored, ending)
    }

    /// A new reference with this word.
    ///
    /// # Safety
    /// `word` is null or a value that this thread may reach. If it is counted, the result takes over the count.
    /// If not, the value stays alive for as long as the result is used.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn from_word(word: Word) -> Self {
        StackRef::open(word)
    }

    /// Ends the reference. The word takes over its count, if it has one.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn into_word(self) -> Word {
        self.end(Ending::Steal)
    }

    /// The word, which stays this reference's.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn word(&self) -> Word {
        ledger::resolve(self.stored)
    }

    /// Moves the reference to raw memory.
    #[inline(always)]
    pub fn into_stored(self) -> Stored {
        ledger::set_taken(self.stored, false);
        ManuallyDrop::new(self).stored
    }

    /// Moves a reference back from raw memory.
    ///
    /// # Safety
    /// `stored` came from [`StackRef::into_stored`] on this thread, and has not been moved back since.
    /// If it is a borrow, its lender outlives the result.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn from_stored(stored: Stored) -> Self {
        ledger::set_taken(stored, true);
        StackRef { stored, lender: PhantomData }
    }

    /// What [`StackRef::into_stored`] would give, for a [`StackScanner`](crate::raw::StackScanner) to report.
    #[inline(always)]
    pub fn stored(&self) -> Stored {
        self.stored
    }

    /// A new reference, which keeps the value alive by itself.
    #[inline(always)]
    #[doc(alias = "PyStackRef_FromPyObjectNew", alias = "_PyStackRef_FromPyObjectNew")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn new<T>(value: Ref<'_, T>) -> Self {
        StackRef::steal(value.own())
    }

    /// Takes over an owned reference.
    #[inline(always)]
    #[doc(alias = "PyStackRef_FromPyObjectSteal")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn steal<T>(value: Owned<T>) -> Self {
        StackRef::open(value.into_word())
    }

    /// Borrows from `value`'s lender.
    #[inline(always)]
    #[doc(alias = "PyStackRef_FromPyObjectBorrow", alias = "LOAD_CONST")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn borrow<T>(value: Ref<'a, T>) -> Self {
        StackRef::open(value.word().uncounted())
    }

    /// Like [`StackRef::new`], but it leaves a deferred object uncounted.
    ///
    /// # Safety
    /// At each safepoint while the result lives, the thread's [`StackScanner`](crate::raw::StackScanner) reports it.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn new_scanned<T>(value: Ref<'_, T>) -> Self {
        // SAFETY: the caller's promise.
        match unsafe { StackRef::new_scanned_inline(value) } {
            Some(reference) => reference,
            None => StackRef::new(value),
        }
    }

    /// See [`StackRef::new_scanned`]. It succeeds unless another thread owns the object, or it is hot.
    ///
    /// # Safety
    /// As for `new_scanned`.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn new_scanned_inline<T>(value: Ref<'_, T>) -> Option<Self> {
        Some(StackRef::open(match value.header() {
            None => value.word(),
            Some(header) if count::retain_plainly(header) => header.counted_word(),
            Some(header) if header.has(flag::DEFERRED | flag::IMMORTAL) => header.uncounted_word(),
            Some(_) => return None,
        }))
    }

    /// [`StackRef::new_scanned_inline`] for a word read from the heap, where an uncounted word is never a borrow.
    ///
    /// # Safety
    /// As for `new_scanned`. `word` is null or a heap word whose value is alive.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub unsafe fn from_heap_inline(word: Word) -> Option<Self> {
        if !word.is_counted() {
            return Some(StackRef::open(word));
        }
        // SAFETY: the caller's promise.
        let header = unsafe { Header::at(word.0) };
        if count::retain_plainly(header) {
            return Some(StackRef::open(word));
        }
        std::hint::cold_path();
        if header.has(flag::DEFERRED | flag::IMMORTAL) { Some(StackRef::open(header.uncounted_word())) } else { None }
    }

    /// [`StackRef::new`] for a hot object, if that takes no call.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn new_hot_inline<T>(value: Ref<'_, T>) -> Option<Self> {
        let header = value.header()?;
        if count::retain_in_thread(header) { Some(StackRef::open(header.counted_word())) } else { None }
    }

    /// Whether this is [`StackRef::NULL`].
    #[inline(always)]
    #[doc(alias = "PyStackRef_IsNull")]
    pub fn is_null(&self) -> bool {
        self.stored == Stored::NULL
    }

    /// Whether this is [`StackRef::ERROR`].
    #[inline(always)]
    #[doc(alias = "PyStackRef_IsError")]
    pub fn is_error(&self) -> bool {
        self.stored.0 == Word::ERROR
    }

    /// Whether closing this drops a count.
    #[inline(always)]
    #[doc(alias = "PyStackRef_RefcountOnObject", alias = "PyStackRef_IsDeferred")]
    pub fn is_counted(&self) -> bool {
        self.stored.0.is_counted()
    }

    /// The next integer, if this is an immediate integer and that is one too.
    #[inline(always)]
    #[doc(alias = "PyStackRef_IncrementTaggedIntNoOverflow")]
    pub fn increment(&self) -> Option<StackRef<'static>> {
        let next = Word::int(1).filter(|_| self.stored.0.is_int())?.add_ints(self.stored.0)?;
        Some(StackRef { stored: Stored(next), lender: PhantomData })
    }

    /// Lends the value, if there is one.
    #[inline(always)]
    #[doc(alias = "PyStackRef_AsPyObjectBorrow")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn view(&self) -> Option<Ref<'_>> {
        let word = self.word();
        // SAFETY: this reference, or its lender, keeps the value alive.
        word.is_value().then(|| unsafe { Ref::from_word(word) })
    }

    /// A new owned reference to the value, if there is one.
    #[inline(always)]
    #[doc(alias = "PyStackRef_AsPyObjectNew")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn to_owned(&self) -> Option<Owned> {
        self.view().map(Ref::own)
    }

    /// Turns this into a reference that the heap accepts, counting it if it was borrowed or deferred.
    #[inline(always)]
    #[doc(alias = "PyStackRef_AsPyObjectSteal")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn into_owned(self) -> Option<Owned> {
        self.into_owned_by(Ending::Steal)
    }

    /// [`StackRef::into_owned`], for an interpreter that keeps the result for as long as this has borrowers.
    #[inline]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn into_lender(self) -> Option<Owned> {
        self.into_owned_by(Ending::HandOver)
    }

    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    fn into_owned_by(self, ending: Ending) -> Option<Owned> {
        let word = self.end(ending);
        // SAFETY: a count moves. An uncounted value was alive until now, and nothing has run since.
        unsafe {
            if word.is_counted() {
                Some(Owned::from_word(word))
            } else {
                word.is_value().then(|| Ref::<Any>::from_word(word).own())
            }
        }
    }

    /// The same value in a reference that needs no lender.
    #[inline(always)]
    #[doc(alias = "PyStackRef_MakeHeapSafe")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn make_heap_safe(self) -> StackRef<'static> {
        let absent = if self.is_error() { StackRef::ERROR } else { StackRef::NULL };
        match self.into_owned() {
            Some(value) => StackRef::steal(value),
            None => absent,
        }
    }

    /// A reference that borrows from this one.
    #[inline(always)]
    #[doc(alias = "PyStackRef_Borrow")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn lend(&self) -> StackRef<'_> {
        StackRef { stored: ledger::open(self.word().uncounted(), Some(self.stored)), lender: PhantomData }
    }

    /// Another reference of the same sort. That of a borrow has the same lender.
    #[inline(always)]
    #[doc(alias = "PyStackRef_DUP")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn dup(&self) -> Self {
        // SAFETY: we hold the word's count, if it has one.
        let word = unsafe { count::duplicate(self.word()) };
        StackRef { stored: ledger::open(word, ledger::lender_of(self.stored)), lender: PhantomData }
    }

    /// Ends the reference, as dropping it does. Closing null does nothing.
    #[inline(always)]
    #[doc(alias = "PyStackRef_CLOSE", alias = "PyStackRef_XCLOSE")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn close(self) {
        // SAFETY: this reference owned whatever count its word holds.
        unsafe { count::close(self.end(Ending::Close)) }
    }

    /// Closes the reference, and leaves null in its place.
    #[inline(always)]
    #[doc(alias = "PyStackRef_CLEAR", alias = "Py_CLEAR")]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn clear(&mut self) {
        std::mem::replace(self, StackRef::NULL).close();
    }

    /// `release` drops the reference's count, or else changes nothing.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    fn close_by(self, release: impl FnOnce(&Header) -> bool) -> Result<(), Self> {
        let this = ManuallyDrop::new(self);
        let word = ledger::resolve_to_end(this.stored, Ending::Close);
        // SAFETY: a counted word keeps its object alive.
        if word.is_counted() && !release(unsafe { Header::at(word.0) }) {
            return Err(ManuallyDrop::into_inner(this));
        }
        ledger::end(this.stored, Ending::Close);
        Ok(())
    }

    /// See [`StackRef::close`]. It gives the reference back unless it is uncounted, or one of its owner's several.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn close_inline(self) -> Result<(), Self> {
        // SAFETY: the reference holds a count, and ends if that is dropped.
        self.close_by(|header| unsafe { count::release_plainly(header) })
    }

    /// See [`StackRef::close`]. It gives a counted reference back unless this thread has counted the object itself.
    #[inline(always)]
    #[cfg_attr(feature = "checked", track_caller)]
    pub fn close_hot_inline(self) -> Result<(), Self> {
        self.close_by(|header| header.is_hot() && thread_counts::remove(header))
    }
}

impl Drop for StackRef<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: this reference owns whatever count its word holds.
        unsafe { count::close(ledger::end(self.stored, Ending::Close)) }
    }
}

impl<T> Ref<'_, T> {
    /// [`Ref::own`], for a value that is likely to be deferred or hot.
    #[inline(always)]
    pub fn own_hot(self) -> Owned<T> {
        match self.header().filter(|header| count::retain_in_thread(header)) {
            // SAFETY: the word is newly counted.
            Some(header) => unsafe { Owned::from_word(header.counted_word()) },
            None => self.own(),
        }
    }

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
