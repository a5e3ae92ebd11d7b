//! The owned reference and the borrowed view.

use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::num::NonZeroUsize;
use std::ops::Deref;
use std::sync::atomic::Ordering::Relaxed;

use crate::header::{self, Header, flag};
use crate::object::{self, Blueprint, Object};
use crate::thread::Thread;
use crate::trace::{Trace, Tracer};
use crate::word::Word;
use crate::{count, thread_counts};

/// The payload type of a reference that may be to anything, an immediate number included.
pub enum Any {}

/// A reference that owns a count, unless its value needs none. Heap fields accept only this kind.
///
/// Dropping the last one frees the object at once, but runs no finalizer: see [`Event`](crate::Event).
#[repr(transparent)]
#[doc(alias = "PyObject", alias = "Py_DECREF")]
pub struct Owned<T = Any> {
    bits: NonZeroUsize,
    payload: PhantomData<*const T>,
}

/// A view of a value that something else keeps alive for `'a`.
#[repr(transparent)]
pub struct Ref<'a, T = Any> {
    /// A pointer may have either tag here.
    bits: NonZeroUsize,
    lender: PhantomData<&'a Owned<T>>,
}

impl<T> Clone for Ref<'_, T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Ref<'_, T> {}

impl Ref<'static> {
    #[inline(always)]
    fn singleton(header: &'static Header) -> Self {
        // SAFETY: a singleton is immortal.
        unsafe { Ref::from_word(Word(header.address() + Word::NULL.0)) }
    }

    /// The immortal "no value" of the language.
    #[inline(always)]
    #[doc(alias = "PyStackRef_None")]
    pub fn none() -> Self {
        Ref::singleton(&header::NONE)
    }

    /// One of the two immortal truth values.
    #[inline(always)]
    #[doc(alias = "PyStackRef_True", alias = "PyStackRef_False")]
    pub fn bool(value: bool) -> Self {
        Ref::singleton(&header::BOOLS[usize::from(value)])
    }

    /// An immediate integer, if `value` fits in 62 bits.
    #[inline(always)]
    #[doc(alias = "PyStackRef_TagInt")]
    pub fn int(value: i64) -> Option<Self> {
        // SAFETY: an immediate refers to nothing.
        Word::int(value).map(|word| unsafe { Ref::from_word(word) })
    }

    /// An immediate float, if [`Word::float`] accepts `value`.
    #[inline(always)]
    pub fn float(value: f64) -> Option<Self> {
        // SAFETY: an immediate refers to nothing.
        Word::float(value).map(|word| unsafe { Ref::from_word(word) })
    }
}

impl<'a, T> Ref<'a, T> {
    /// # Safety
    /// `word` is a value of type `T` that stays alive for `'a`, and this thread may reach it.
    #[inline(always)]
    pub unsafe fn from_word(word: Word) -> Self {
        // SAFETY: no value has the word zero.
        Ref { bits: unsafe { NonZeroUsize::new_unchecked(word.0) }, lender: PhantomData }
    }

    /// The bits of this view. The count bit of a pointer means nothing here.
    #[inline(always)]
    pub fn word(self) -> Word {
        Word::from_nonzero(self.bits)
    }

    #[inline(always)]
    pub(crate) fn header(self) -> Option<&'a Header> {
        // SAFETY: the lender keeps the object alive.
        (!self.word().is_immediate()).then(|| unsafe { Header::at(self.word().address()) })
    }

    #[inline(always)]
    pub(crate) fn header_as_class(self) -> &'a Header {
        let header = self.header().filter(|header| header.has(flag::DEFERRED | flag::IMMORTAL));
        header.expect("a class is a deferred or immortal object")
    }

    #[inline(always)]
    fn has(self, flags: u8) -> bool {
        self.header().is_some_and(|header| header.has(flags))
    }

    /// Forgets the payload type.
    #[inline(always)]
    pub fn any(self) -> Ref<'a> {
        Ref { bits: self.bits, lender: PhantomData }
    }

    /// A new owned reference to the same value.
    #[inline(always)]
    #[doc(alias = "Py_NewRef", alias = "Py_INCREF")]
    pub fn own(self) -> Owned<T> {
        // SAFETY: the word is an immediate, or `retain` has made it a heap word.
        unsafe { Owned::from_word(self.header().map_or(self.word(), count::retain)) }
    }

    /// A number that no other live value has.
    #[inline(always)]
    pub fn id(self) -> usize {
        if self.word().is_immediate() { self.word().0 } else { self.word().address() }
    }

    /// Whether both are one value.
    #[inline(always)]
    #[doc(alias = "PyStackRef_Is")]
    pub fn is<U>(self, other: Ref<'_, U>) -> bool {
        self.word().is_same_value(other.word())
    }

    /// Whether this is [`Ref::none`].
    #[inline(always)]
    pub fn is_none(self) -> bool {
        self.word() == Ref::none().word()
    }

    /// The value of [`Ref::bool`].
    #[inline(always)]
    pub fn as_bool(self) -> Option<bool> {
        [true, false].into_iter().find(|&value| self.word() == Ref::bool(value).word())
    }

    /// The value of an immediate integer.
    #[inline(always)]
    #[doc(alias = "PyStackRef_UntagInt", alias = "PyStackRef_IsTaggedInt")]
    pub fn as_int(self) -> Option<i64> {
        self.word().as_int()
    }

    /// The value of an immediate float.
    #[inline(always)]
    pub fn as_float(self) -> Option<f64> {
        self.word().as_float()
    }

    /// This view with its payload type, if that is `U`.
    #[inline(always)]
    pub fn downcast<U: Object>(self) -> Option<Ref<'a, U>> {
        (u32::from(self.header()?.kind()) == U::kind().id()).then_some(Ref { bits: self.bits, lender: PhantomData })
    }

    /// Like [`Ref::downcast`], for an object without slots. It is one comparison too.
    #[inline(always)]
    pub fn downcast_slotless<U: Object>(self) -> Option<Ref<'a, U>> {
        (self.header()?.shape.load(Relaxed) == U::kind().id()).then_some(Ref { bits: self.bits, lender: PhantomData })
    }

    /// Whether both objects have the same payload type.
    pub fn has_payload_of<U>(self, other: Ref<'_, U>) -> bool {
        self.header().map(Header::kind) == other.header().map(Header::kind)
    }

    /// Whether other threads can reach the value.
    #[inline(always)]
    pub fn is_shared(self) -> bool {
        self.header().is_none_or(|header| header.has(flag::SHARED))
    }

    /// Whether the value is never counted and never freed. Immediates are.
    #[inline(always)]
    #[doc(alias = "_Py_IsImmortal")]
    pub fn is_immortal(self) -> bool {
        self.header().is_none_or(|header| header.has(flag::IMMORTAL))
    }

    /// Whether stacks leave the object uncounted, so that only the collector frees it.
    #[inline(always)]
    #[doc(alias = "has_deferred_refcount", alias = "_PyGC_BITS_DEFERRED", alias = "_Py_REF_DEFERRED")]
    pub fn is_deferred(self) -> bool {
        self.has(flag::DEFERRED)
    }

    /// Whether each thread counts the object for itself. Deferred objects are hot, and so are contended ones.
    pub fn is_hot(self) -> bool {
        self.header().is_some_and(Header::is_hot)
    }

    /// Whether this is an immediate integer, or an object of the runtime's type `Big` for the larger ones.
    #[inline(always)]
    #[doc(alias = "PyStackRef_LongCheck")]
    pub fn is_int<Big: Object>(self) -> bool {
        self.word().is_int() || self.downcast::<Big>().is_some()
    }

    /// Makes the object deferred. Returns false for an immediate, or if its count is biased to another thread.
    #[doc(alias = "PyUnstable_Object_EnableDeferredRefcount")]
    pub fn defer(self, _: &Thread) -> bool {
        self.has(flag::DEFERRED | flag::IMMORTAL)
            || self.header().is_some_and(|header| count::unbias(header, flag::DEFERRED))
    }

    /// The number of counted references, or `None` if the value is immortal.
    /// For a shared object it is only an estimate: see [`Thread::exact_count`].
    #[doc(alias = "Py_REFCNT", alias = "ob_ref_shared")]
    pub fn count(self, _: &Thread) -> Option<usize> {
        self.header()
            .filter(|header| !header.has(flag::IMMORTAL))
            .map(|header| (header.count() + thread_counts::of(header) as i64).max(0) as usize)
    }

    /// Asks for one [`Event::Finalize`](crate::Event::Finalize) before the object is freed.
    #[inline]
    pub fn request_finalizer(self, _: &Thread) {
        if let Some(header) = self.header().filter(|header| !header.has(flag::FINALIZE)) {
            header.set(flag::FINALIZE);
        }
    }

    /// Whether the runtime will be given an [`Event::Finalize`](crate::Event::Finalize) for it.
    pub fn awaits_finalizer(self) -> bool {
        self.header().is_some_and(Header::needs_finalizing)
    }

    /// Whether the object's [`Event::Finalize`](crate::Event::Finalize) has been issued.
    pub fn is_finalized(self) -> bool {
        self.has(flag::FINALIZED)
    }

    /// Takes back [`Ref::request_finalizer`], if no other thread can reach the object.
    #[inline]
    pub fn withdraw_finalizer(self, _: &Thread) {
        if let Some(header) = self.header().filter(|header| !header.has(flag::SHARED)) {
            header.clear_exclusively(flag::FINALIZE);
        }
    }

    /// Requests a finalizer for every object, present or future, whose class this is.
    pub fn request_finalizer_for_instances(self, _: &Thread) {
        if let Some(header) = self.header() {
            header.set(flag::FINALIZE_INSTANCES);
        }
    }
}

impl<'a, T: Object> Ref<'a, T> {
    /// The payload, for as long as the lender lives.
    #[inline(always)]
    pub fn payload(self) -> &'a T {
        // SAFETY: rule 7: a typed reference is to an object with that payload.
        unsafe { &*object::payload(self.word().address()) }
    }

    #[inline(always)]
    pub(crate) fn object_header(self) -> &'a Header {
        // SAFETY: a typed reference is a pointer, and the lender keeps the object alive.
        unsafe { Header::at(self.word().address()) }
    }
}

impl<T: Object> Deref for Ref<'_, T> {
    type Target = T;
    #[inline(always)]
    fn deref(&self) -> &T {
        self.payload()
    }
}

impl<T> Owned<T> {
    /// # Safety
    /// `word` is a heap word of type `T` that this thread may reach. The result takes over its count.
    #[inline(always)]
    pub unsafe fn from_word(word: Word) -> Self {
        // SAFETY: no value has the word zero.
        Owned { bits: unsafe { NonZeroUsize::new_unchecked(word.0) }, payload: PhantomData }
    }

    /// The heap word, which takes over the count.
    #[inline(always)]
    pub fn into_word(self) -> Word {
        Word::from_nonzero(ManuallyDrop::new(self).bits)
    }

    /// Lends the value.
    #[inline(always)]
    pub fn view(&self) -> Ref<'_, T> {
        Ref { bits: self.bits, lender: PhantomData }
    }

    /// Lends the value without its payload type.
    #[inline(always)]
    pub fn any(&self) -> Ref<'_> {
        self.view().any()
    }

    /// Lends many values at once.
    #[inline(always)]
    pub fn view_all(values: &[Self]) -> &[Ref<'_, T>] {
        // SAFETY: both types are one word, and every owned word is a valid view.
        unsafe { std::slice::from_raw_parts(values.as_ptr().cast(), values.len()) }
    }

    /// Forgets the payload type.
    #[inline(always)]
    pub fn into_any(self) -> Owned {
        // SAFETY: the count moves.
        unsafe { Owned::from_word(self.into_word()) }
    }

    /// This reference with its payload type if that is `U`, or else unchanged.
    #[inline(always)]
    pub fn downcast<U: Object>(self) -> Result<Owned<U>, Self> {
        if self.view().downcast::<U>().is_none() {
            return Err(self);
        }
        // SAFETY: the type is checked, and the count moves.
        Ok(unsafe { Owned::from_word(self.into_word()) })
    }
}

impl<T: Object> Owned<T> {
    /// Makes an object without a class or slots. [`Blueprint`] makes the others.
    ///
    /// # Panics
    /// If the thread is not attached.
    #[inline]
    pub fn new(value: T) -> Self {
        Blueprint::default().build(value)
    }
}

impl<T: Object> Deref for Owned<T> {
    type Target = T;
    #[inline(always)]
    fn deref(&self) -> &T {
        self.view().payload()
    }
}

impl<T> Clone for Owned<T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        // SAFETY: we hold the word's count, and its duplicate is a heap word too.
        unsafe { Owned::from_word(count::duplicate(Word::from_nonzero(self.bits))) }
    }
}

impl<T> Drop for Owned<T> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: this reference owns whatever count its word holds.
        unsafe { count::close(Word::from_nonzero(self.bits)) }
    }
}

// SAFETY: it reports its one word.
unsafe impl<T: 'static> Trace for Owned<T> {
    #[inline]
    fn trace(&self, tracer: &mut Tracer) {
        tracer.word(Word::from_nonzero(self.bits));
    }
}

impl<T> fmt::Debug for Ref<'_, T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.as_int(), self.as_float()) {
            (Some(value), _) => value.fmt(formatter),
            (_, Some(value)) => value.fmt(formatter),
            _ => write!(formatter, "<object at {:#x}>", self.id()),
        }
    }
}

impl<T> fmt::Debug for Owned<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view().fmt(formatter)
    }
}
