//! Several runtimes on the one heap.
//!
//! The heap knows a runtime by the payload type of its classes, which only that runtime can name. An object whose
//! class has that type is the runtime's. The only ways to an object that nobody has handed over are events, samples
//! and heap walks, and those give it only to threads that have joined its runtime.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

use crate::header::{Header, PRIMARY_CLASS, SECONDARY_CLASS, SINGLETON, flag};
use crate::object::{self, Object};
use crate::reference::Ref;
use crate::thread::{Record, Thread};
use crate::word::Word;
use crate::{count, heap, trace};

/// The kind of a runtime's classes. The default stands for all code that has joined no runtime.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RuntimeId(u16);

impl RuntimeId {
    fn of_class(class: &Header) -> RuntimeId {
        if object::has_claimed_kind(class) { RuntimeId(class.kind()) } else { RuntimeId::default() }
    }

    pub fn of(object: &Header) -> RuntimeId {
        object.class().map_or(RuntimeId::default(), RuntimeId::of_class)
    }

    /// Whether a thread of this runtime may be given an object that it has not asked for by name.
    pub fn can_see(self, object: &Header) -> bool {
        object.kind() == SINGLETON || self == object.class().map_or(self, RuntimeId::of_class)
    }

    /// Whether a thread of this runtime may be given this class.
    pub fn can_see_class(self, class: &Header) -> bool {
        self == RuntimeId::of_class(class)
    }
}

/// Lets [`Ref::primary_class`] give classes of type `C`, and claims the type as [`Thread::join_runtime`] does.
/// It is internal to `srpy`. Calling it again changes nothing.
///
/// # Panics
/// If an object of that type has been made before the first call.
///
/// # Safety
/// In one process, all calls name the same type.
#[doc(hidden)]
pub unsafe fn set_primary_class_type<C: Object>() {
    C::kind().is_claimed.store(true, Release);
    assert!(C::kind().register(true) == u32::from(PRIMARY_CLASS), "the primary class type is set before it is used");
}

impl Thread {
    /// Makes this token one of the runtime whose classes have the payload type `C`. Keep that type private.
    ///
    /// From the first call on, the objects that have such a class are that runtime's alone. No other token is given
    /// them by [`Thread::next_event`], [`Thread::objects`] and its like, or a [`Sample`](crate::Sample), and none can
    /// change their class. In return, this token is given no object with another sort of class. Any token can find an
    /// object that has no class, and the events of those go to the tokens that have joined no runtime.
    pub fn join_runtime<C: Object>(&mut self) {
        C::kind().is_claimed.store(true, Release);
        self.record.private().runtime.set(RuntimeId(C::kind().registered_id() as u16));
    }

    pub(crate) fn runtime(&self) -> RuntimeId {
        self.record.private().runtime.get()
    }

    /// Whether no object has a class with another payload type than `class`.
    fn has_only_classes_like(&mut self, class: &Header) -> bool {
        let (_world, mut is_alike) = (self.stop_the_world(), true);
        for record in Record::all() {
            heap::for_each_object(record, |object, _| {
                is_alike &= object.class().is_none_or(|other| other.kind() == class.kind());
            });
        }
        is_alike
    }
}

impl<'a, T> Ref<'a, T> {
    /// The class that the object was built with or given.
    #[inline(always)]
    pub fn class_object(self) -> Option<Ref<'a>> {
        // SAFETY: rule 1: the object keeps its class alive, and a replaced class is never freed.
        self.header()?.class().map(|class| unsafe { Ref::from_word(class.uncounted_word()) })
    }

    /// The class, if it has the primary type. That costs no more than asking whether there is a class.
    /// It is internal to `srpy`.
    ///
    /// # Safety
    /// `C` is the type that [`set_primary_class_type`] is called with.
    #[doc(hidden)]
    #[inline(always)]
    pub unsafe fn primary_class<C: Object>(self) -> Option<Ref<'a, C>> {
        let class = self.header()?.class.load(Acquire);
        // SAFETY: as for `class_object`. Only a class of the primary kind lacks the top bit.
        (class.cast_signed() > 0).then(|| unsafe { Ref::from_word(Word::uncounted_pointer(class)) })
    }

    /// Changes the class. Views of the old one may exist, so it is never freed.
    ///
    /// # Panics
    /// - If this is an immediate, or `class` is neither deferred nor immortal.
    /// - If the object has a class with another payload type, or `class` is that of a runtime which `thread` has not
    ///   [joined](Thread::join_runtime).
    /// - If this is a singleton, which all runtimes have in common, and `class` is that of a joined runtime, or any
    ///   object has a class with another payload type.
    pub fn set_class_object<C>(self, thread: &mut Thread, class: Ref<'_, C>) {
        let (header, class) = (self.header().expect("an immediate has no class"), class.header_as_class());
        let is_claimed = object::has_claimed_kind(class);
        assert!(!is_claimed || thread.runtime().can_see_class(class), "the class is another runtime's");
        if header.kind() == SINGLETON {
            assert!(!is_claimed && thread.has_only_classes_like(class), "all runtimes have a singleton in common");
        }
        if header.kind() == SINGLETON || heap::spaces::is_frozen(header) {
            // No collection looks at the object, so each would miss this edge.
            count::retain(class);
        }
        if header.has(flag::SHARED) {
            trace::share(class);
        }
        // SAFETY: a class is freed only at a safepoint of this thread.
        let class_in = |word: usize| (word != 0).then(|| unsafe { Header::at(word & !SECONDARY_CLASS) });
        let replace = |old| class_in(old).is_none_or(|old| old.kind() == class.kind()).then(|| class.as_class_word());
        let old = header.class.try_update(AcqRel, Acquire, replace).ok();
        if let Some(old) = class_in(old.expect("a class is replaced only by one with the same payload type")) {
            count::retain(old);
        }
    }
}
