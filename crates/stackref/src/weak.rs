//! Weak references.
//!
//! A weak reference holds an [`Anchor`], which names its target until the target dies. A table beside the heap
//! leads from a target to its anchors, so an object pays one flag for the feature.
//!
//! The barrier follows weak edges, and the edges from a target to its observers. So whichever thread upgrades
//! a reference, or sees a target die, may reach the objects concerned.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::Arc;

use parking_lot::MutexGuard;

use crate::count;
use crate::header::{Header, flag};
use crate::reference::{Any, Owned, Ref};
use crate::sync::Mutex;
use crate::thread::Thread;
use crate::trace::{self, Trace, Tracer};

const SHARDS: usize = 64;

/// The address of a target, or zero. A target's memory stays while its anchor is locked and not zero.
#[derive(Clone)]
pub(crate) struct Anchor(Arc<Mutex<usize>>);

#[derive(Default)]
struct Entry {
    short: Option<Anchor>,
    long: Option<Anchor>,
    observers: Vec<Anchor>,
}

static TABLE: [Mutex<BTreeMap<usize, Entry>>; SHARDS] = [const { Mutex::new(BTreeMap::new()) }; SHARDS];

fn shard(target: &Header) -> MutexGuard<'static, BTreeMap<usize, Entry>> {
    // By page, so that threads working on their own objects seldom meet.
    TABLE[(target.address() >> 14) % SHARDS].lock()
}

fn with_entry<R>(target: &Header, work: impl FnOnce(&mut Entry) -> R) -> R {
    target.set(flag::WEAK);
    work(shard(target).entry(target.address()).or_default())
}

impl Anchor {
    fn new(target: &Header) -> Anchor {
        Anchor(Arc::new(Mutex::new(target.address())))
    }

    fn with_target<R>(&self, work: impl FnOnce(&Header) -> R) -> Option<R> {
        let address = self.0.lock();
        // SAFETY: a dying target clears its anchors under this lock before it is freed.
        (*address != 0).then(|| work(unsafe { Header::at(*address) }))
    }

    pub fn target(&self) -> Option<usize> {
        self.with_target(Header::address)
    }

    pub fn upgrade<T>(&self) -> Option<Owned<T>> {
        // SAFETY: the word is newly counted, and the barrier has shared the target if this thread is not its own.
        self.with_target(count::try_retain)?.map(|word| unsafe { Owned::from_word(word) })
    }

    fn clear(self) {
        *self.0.lock() = 0;
    }
}

/// Clears the references that must not see a finalizer run, and returns the observers, newest first.
pub(crate) fn clear_short(target: &Header) -> Vec<Anchor> {
    with_entry(target, |entry| {
        entry.short.take().into_iter().for_each(Anchor::clear);
        entry.observers.drain(..).rev().collect()
    })
}

/// Clears all references to a target that is about to be freed, and returns the observers, newest first.
pub(crate) fn clear_all(target: &Header) -> Vec<Anchor> {
    let entry = shard(target).remove(&target.address()).unwrap_or_default();
    entry.short.into_iter().chain(entry.long).for_each(Anchor::clear);
    entry.observers.into_iter().rev().collect()
}

pub(crate) fn reach_observers(target: &Header, tracer: &mut Tracer) {
    for observer in shard(target).get(&target.address()).into_iter().flat_map(|entry| &entry.observers) {
        observer.with_target(|observer| tracer.reach(observer));
    }
}

/// A reference that does not keep its target alive.
///
/// ```
/// use stackref::{Str, Thread, Weak};
///
/// let thread = Thread::attach();
/// let name = Str::new("cached")?;
/// let weak = Weak::new(&thread, name.view()).unwrap();
/// assert_eq!(weak.upgrade(&thread).unwrap().as_str(), "cached");
/// drop(name);
/// assert!(weak.upgrade(&thread).is_none());
/// # Ok::<(), stackref::AllocError>(())
/// ```
pub struct Weak<T = Any> {
    anchor: Anchor,
    payload: PhantomData<Owned<T>>,
}

impl<T> Weak<T> {
    fn through(target: Ref<'_, T>, anchor: fn(&mut Entry) -> &mut Option<Anchor>) -> Option<Self> {
        let target = target.header()?;
        let anchor = with_entry(target, |entry| anchor(entry).get_or_insert_with(|| Anchor::new(target)).clone());
        Some(Weak { anchor, payload: PhantomData })
    }

    /// A weak reference, or `None` for an immediate. In a garbage cycle it is cleared before finalizers run.
    pub fn new(_: &Thread, target: Ref<'_, T>) -> Option<Self> {
        Weak::through(target, |entry| &mut entry.short)
    }

    /// Like [`Weak::new`], but it lasts until the target is freed, so it also sees a resurrected object.
    pub fn until_freed(_: &Thread, target: Ref<'_, T>) -> Option<Self> {
        Weak::through(target, |entry| &mut entry.long)
    }

    /// The target, if it is alive.
    pub fn upgrade(&self, _: &Thread) -> Option<Owned<T>> {
        self.anchor.upgrade()
    }

    /// Whether the target has died.
    pub fn is_cleared(&self) -> bool {
        self.anchor.target().is_none()
    }
}

impl Weak {
    /// Asks for an [`Event::Notify`](crate::Event::Notify) with `observer` if it outlives `target`.
    /// Neither keeps the other alive. Immediates are ignored.
    pub fn observe(thread: &mut Thread, target: Ref<'_>, observer: Ref<'_>) {
        let (Some(target), Some(header), Some(weak)) =
            (target.header(), observer.header(), Weak::new(thread, observer))
        else {
            return;
        };
        if target.has(flag::SHARED) {
            trace::share(header);
        }
        with_entry(target, |entry| {
            if entry.observers.len() == entry.observers.capacity() {
                entry.observers.retain(|observer| observer.target().is_some());
                entry.observers.reserve(entry.observers.len());
            }
            entry.observers.push(weak.anchor);
        });
    }

    /// The live observers of `target`, oldest first.
    pub fn observers(_: &Thread, target: Ref<'_>) -> Vec<Owned> {
        let Some(target) = target.header().filter(|target| target.has(flag::WEAK)) else { return Vec::new() };
        with_entry(target, |entry| entry.observers.iter().filter_map(Anchor::upgrade).collect())
    }
}

impl<T> Clone for Weak<T> {
    fn clone(&self) -> Self {
        Weak { anchor: self.anchor.clone(), payload: PhantomData }
    }
}

// SAFETY: it owns no count, and shares its target along with its holder.
unsafe impl<T: 'static> Trace for Weak<T> {
    fn trace(&self, tracer: &mut Tracer) {
        if tracer.follows_all_edges() {
            self.anchor.with_target(|target| tracer.reach(target));
        }
    }
}
