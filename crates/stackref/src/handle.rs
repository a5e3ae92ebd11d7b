//! The references that may cross threads.

use std::marker::PhantomData;
use std::num::NonZeroUsize;
use std::ops::Deref;
use std::sync::atomic::Ordering::Release;

use crate::count;
use crate::header::flag;
use crate::object::Object;
use crate::reference::{Any, Owned, Ref};
use crate::thread::{self, Thread};
use crate::trace::{self, Pass, Tracer};
use crate::word::Word;

/// An owned reference to a shared value. Any thread may hold, clone or drop it.
///
/// On a thread that is not attached, neither cloning nor dropping it waits for any code of the user's, so both are safe
/// under a lock that destructors take. Cloning runs no destructor. Dropping may leave its work to an attached thread.
///
/// The collector takes a handle as a root, so a cycle through one leaks.
pub struct Handle<T = Any>(Owned<T>);

// SAFETY: rule 3: all that it reaches is shared, and counting attaches the thread if it must.
unsafe impl<T> Send for Handle<T> {}
// SAFETY: as above.
unsafe impl<T> Sync for Handle<T> {}

impl<T> Handle<T> {
    /// Shares `value` and all that it reaches.
    pub fn new(_: &mut Thread, value: Owned<T>) -> Self {
        Handle::share(value)
    }

    /// The caller is attached, and holds the token exclusively unless there is none.
    pub(crate) fn share(value: Owned<T>) -> Self {
        if let Some(header) = value.view().header() {
            trace::share(header);
        }
        Handle(value)
    }

    /// Lends the value.
    pub fn view(&self) -> Ref<'_, T> {
        self.0.view()
    }

    /// The value, for the thread that now has the handle.
    pub fn into_owned(self) -> Owned<T> {
        self.0
    }
}

impl<T: Object> Deref for Handle<T> {
    type Target = T;
    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        Handle(self.0.clone())
    }
}

/// A shared value that is never counted and never freed. It can live in a `static`.
#[repr(transparent)]
pub struct Immortal<T = Any> {
    bits: NonZeroUsize,
    payload: PhantomData<fn() -> T>,
}

impl<T> Clone for Immortal<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Immortal<T> {}

impl<T: 'static> Immortal<T> {
    fn from_word(word: Word) -> Self {
        Immortal { bits: NonZeroUsize::new(word.uncounted().0).expect("no value is zero"), payload: PhantomData }
    }

    /// Shares `value` and makes it immortal.
    #[doc(alias = "PyUnstable_SetImmortal", alias = "_Py_SetImmortal")]
    pub fn new(_: &mut Thread, value: Ref<'_, T>) -> Self {
        if let Some(header) = value.header() {
            trace::share(header);
            header.set(flag::IMMORTAL);
            count::unbias(header, flag::IMMORTAL);
        }
        Immortal::from_word(value.word())
    }

    /// `value`, if it is immortal and shared already.
    pub fn existing(value: Ref<'_, T>) -> Option<Self> {
        (value.is_immortal() && value.is_shared()).then(|| Immortal::from_word(value.word()))
    }

    /// Lends the value for ever.
    #[inline(always)]
    pub fn view(self) -> Ref<'static, T> {
        // SAFETY: rule 1: an immortal object always lives.
        unsafe { Ref::from_word(Word::from_nonzero(self.bits)) }
    }

    /// Lends the value for ever, without its payload type.
    #[inline(always)]
    pub fn any(self) -> Ref<'static> {
        self.view().any()
    }

    /// An owned reference, which costs nothing.
    #[inline(always)]
    pub fn own(self) -> Owned<T> {
        // SAFETY: rule 2: an immortal word is a heap word.
        unsafe { Owned::from_word(Word::from_nonzero(self.bits)) }
    }
}

impl<T: Object> Immortal<T> {
    /// Makes a new object immortal without the thread's token, which suits the initialiser of a `static`.
    ///
    /// # Panics
    /// Unless `object` is local and has no other reference, and all that it points to is shared.
    pub fn freeze(object: Owned<T>) -> Self {
        let header = object.view().object_header();
        let unique = thread::is_attached() && !header.has(flag::SHARED | flag::DEFERRED | flag::IMMORTAL | flag::WEAK);
        assert!(unique && header.count() == 1, "only a new object can be frozen");
        let mut tracer = Tracer::new(Pass::FindLocal, flag::SHARED);
        // SAFETY: the object is local, and no cell of it is being written, since we hold its only reference.
        unsafe { tracer.scan(header) };
        assert!(tracer.queue.is_empty(), "a frozen object may point only to shared ones");
        trace::share(header);
        count::unbias(header, flag::IMMORTAL);
        Immortal::from_word(object.into_word())
    }

    /// [`Immortal::freeze`] for the one object that is its own class.
    pub fn freeze_as_own_class(object: Owned<T>) -> Self {
        let frozen = Immortal::freeze(object);
        let header = frozen.view().object_header();
        header.class.store(header.as_class_word(), Release);
        frozen
    }
}

impl<T: Object> Deref for Immortal<T> {
    type Target = T;
    #[inline(always)]
    fn deref(&self) -> &T {
        self.view().payload()
    }
}
