//! Looking through the heap, for debuggers and memory tools.

use crate::header::{Header, SINGLETON, flag};
use crate::reference::{Any, Owned, Ref};
use crate::thread::{Record, Thread};
use crate::trace::{self, Pass, Tracer};
use crate::word::Word;
use crate::{heap, object};

/// # Safety
/// `object` is alive, and is local to this thread unless the world is stopped.
unsafe fn words_in(object: &Header) -> Vec<Word> {
    let mut tracer = Tracer::new(Pass::List, 0);
    if object.kind() != SINGLETON {
        // SAFETY: the caller's promise.
        unsafe { object::trace_contents(object, &mut tracer) };
    }
    tracer.queue.into_iter().map(Word).collect()
}

impl Thread {
    /// The values that `value` refers to, its class aside. The world stops for a moment if it is shared.
    pub fn referents(&mut self, value: Ref<'_>) -> Vec<Owned> {
        let Some(object) = value.header() else { return Vec::new() };
        let _world = object.has(flag::SHARED).then(|| self.stop_the_world());
        // SAFETY: nothing changes the object meanwhile, so it keeps what it refers to alive.
        unsafe { words_in(object).into_iter().map(|word| Ref::<Any>::from_word(word).own()).collect() }
    }

    /// Stops the world, and returns the mortal objects of all threads that refer to one of `targets`.
    /// Those of other threads become shared.
    pub fn referrers(&mut self, targets: &[Ref<'_>]) -> Vec<Owned> {
        let is_target = |word: &Word| targets.iter().any(|target| target.word().uncounted() == word.uncounted());
        // SAFETY: `objects_where` has stopped the world.
        self.objects_where(|object| unsafe { words_in(object) }.iter().any(is_target))
    }

    /// Stops the world, and returns the mortal objects of all threads. Those of other threads become shared.
    pub fn objects(&mut self) -> Vec<Owned> {
        self.objects_where(|_| true)
    }

    fn objects_where(&mut self, wanted: impl Fn(&Header) -> bool) -> Vec<Owned> {
        let (_world, mut found) = (self.stop_the_world(), Vec::new());
        for record in Record::all() {
            heap::for_each_object(record, |object, _| {
                if !object.has(flag::IMMORTAL) && wanted(object) {
                    if record.id != self.record.id {
                        trace::share(object);
                    }
                    // SAFETY: no thread is destroying an object at its safepoint, and this one may now reach it.
                    found.push(unsafe { Ref::<Any>::from_word(object.counted_word()) }.own());
                }
            });
        }
        found
    }
}
