//! Looking through the heap, for debuggers and memory tools. No walk gives a thread another runtime's objects.

use crate::header::{Header, SINGLETON, flag};
use crate::reference::{Any, Owned, Ref};
use crate::thread::{Record, Thread};
use crate::trace::{self, Pass, Tracer};
use crate::word::Word;
use crate::world::StoppedWorld;
use crate::{collector, heap, object};

/// # Safety
/// `object` is alive, and is local to this thread unless the world is stopped.
pub(crate) unsafe fn words_in(object: &Header, pass: Pass) -> Vec<Word> {
    let mut tracer = Tracer::new(pass, 0);
    if object.kind() != SINGLETON {
        // SAFETY: the caller's promise.
        unsafe { object::trace_contents(object, &mut tracer) };
    }
    tracer.queue.into_iter().map(Word).collect()
}

impl Thread {
    /// The number of counted references, or `None` if the value is immortal.
    /// The world stops for a moment if it is shared.
    pub fn exact_count(&mut self, value: Ref<'_>) -> Option<usize> {
        let _world = (value.is_shared() && !value.is_immortal()).then(|| self.stop_and_release());
        value.count(self)
    }

    /// The values that `value` refers to, its class aside. The world stops for a moment if it is shared.
    pub fn referents(&mut self, value: Ref<'_>) -> Vec<Owned> {
        let Some(object) = value.header() else { return Vec::new() };
        let _world = object.has(flag::SHARED).then(|| self.stop_the_world());
        // SAFETY: nothing changes the object meanwhile, so it keeps what it refers to alive.
        let values = unsafe { words_in(object, Pass::List).into_iter().map(|word| Ref::<Any>::from_word(word)) };
        values
            .filter(|value| value.header().is_none_or(|header| self.runtime().can_see(header)))
            .map(Ref::own)
            .collect()
    }

    /// Stops the world, and returns the mortal objects of all threads that refer to one of `targets`,
    /// or have it as their class. Those of other threads become shared.
    pub fn referrers(&mut self, targets: &[Ref<'_>]) -> Vec<Owned> {
        let is_target = |word: &Word| targets.iter().any(|target| target.word().uncounted() == word.uncounted());
        let world = self.stop_the_world();
        // SAFETY: the world is stopped.
        let refers = |object: &Header| unsafe { words_in(object, Pass::List) }.iter().any(is_target);
        self.objects_where(&world, |object| {
            refers(object) || object.class().is_some_and(|class| is_target(&class.uncounted_word()))
        })
    }

    /// Stops the world, and returns the mortal objects of all threads. Those of other threads become shared.
    pub fn objects(&mut self) -> Vec<Owned> {
        let world = self.stop_the_world();
        self.objects_where(&world, |_| true)
    }

    /// Stops the world, and returns each mortal object that `root`, this thread's stacks or its local objects reach,
    /// with the bytes that it takes. Those do not include the buffers of its cells.
    pub fn reachable(&mut self, root: Ref<'_>) -> Vec<(Owned, usize)> {
        let (_world, mut found) = (self.stop_the_world(), Vec::new());
        let mut tracer = Tracer::new(Pass::Visit, flag::IMMORTAL);
        collector::reach_word(&mut tracer, root.word());
        collector::reach_roots(self.record, &mut tracer);
        heap::spaces::for_each_local(self.record, |object| tracer.reach(object));
        while let Some(address) = tracer.queue.pop() {
            // SAFETY: the world is stopped, and nothing is freed during the pass.
            unsafe {
                found.push(Header::at(address));
                tracer.scan(Header::at(address));
            }
        }
        found.iter().for_each(|object| object.set_unreached(false));
        // SAFETY: each is alive, and is shared or this thread's.
        let own = |object: &Header| unsafe { Ref::<Any>::from_word(object.counted_word()) }.own();
        found.retain(|object| !object.is_unfinished() && self.runtime().can_see(object));
        found.into_iter().map(|object| (own(object), heap::size_of_object(object))).collect()
    }

    /// Stops the world, and runs `look` with a function that shares a value of any thread and owns it.
    ///
    /// # Safety
    /// `look` gives that function only the words of live values, and reaches no safepoint.
    pub unsafe fn with_world_stopped<R>(&mut self, look: impl FnOnce(&dyn Fn(Word) -> Owned) -> R) -> R {
        let _world = self.stop_the_world();
        look(&|word| {
            // SAFETY: the caller's promise. The value is shared before this thread counts it.
            let value = unsafe { Ref::<Any>::from_word(word) };
            value.header().inspect(|header| trace::share(header));
            value.own()
        })
    }

    pub(crate) fn objects_where(&mut self, _: &StoppedWorld, wanted: impl Fn(&Header) -> bool) -> Vec<Owned> {
        let mut found = Vec::new();
        for record in Record::all() {
            heap::for_each_object(record, |object, _| {
                let is_visible =
                    !object.has(flag::IMMORTAL) && !object.is_unfinished() && self.runtime().can_see(object);
                if is_visible && wanted(object) {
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
