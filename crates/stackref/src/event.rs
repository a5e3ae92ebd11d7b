//! What the heap asks of the runtime.
//!
//! An event waits on the thread that has caused it. If that thread has no token when it detaches, nothing says that
//! it will ever look, so it leaves its events to whichever thread asks next. One that is about to sleep leaves
//! those that detaching itself has caused. An event is only ever given to a token of its object's runtime.
#![forbid(unsafe_code)]

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::Ordering::Relaxed;

use crate::handle::Handle;
use crate::reference::Owned;
use crate::runtime::RuntimeId;
use crate::sync::{AtomicBool, Mutex};
use crate::thread::{Record, Thread};

/// Work that the heap leaves to the runtime, because it runs the runtime's code.
pub enum Event {
    /// The object asked for a finalizer and has become unreachable. This happens once in its life.
    /// It is freed when this reference is dropped, unless the finalizer has stored it somewhere.
    Finalize(Owned),
    /// What this object was [observing](crate::Weak::observe) has died.
    Notify(Owned),
}

impl Event {
    fn runtime(&self) -> RuntimeId {
        let (Event::Finalize(object) | Event::Notify(object)) = self;
        object.view().header().map(RuntimeId::of).unwrap_or_default()
    }
}

type Abandoned = (fn(Owned) -> Event, Handle);

/// No queue in it is empty.
static ABANDONED: Mutex<BTreeMap<RuntimeId, VecDeque<Abandoned>>> = Mutex::new(BTreeMap::new());
static HAS_ABANDONED: AtomicBool = AtomicBool::new(false);

/// Leaves all but the first `kept` of this thread's events to others. The thread is attached.
pub(crate) fn abandon(record: &Record, kept: usize) {
    let abandoned = record.private().events.borrow_mut().split_off(kept);
    abandoned.into_iter().for_each(leave_to_others);
}

fn leave_to_others(event: Event) {
    let runtime = event.runtime();
    let abandoned: Abandoned = match event {
        Event::Finalize(object) => (Event::Finalize, Handle::share(object)),
        Event::Notify(observer) => (Event::Notify, Handle::share(observer)),
    };
    let mut all = ABANDONED.lock();
    all.entry(runtime).or_default().push_back(abandoned);
    HAS_ABANDONED.store(true, Relaxed);
}

fn next_abandoned(runtime: RuntimeId) -> Option<Event> {
    let mut all = HAS_ABANDONED.load(Relaxed).then(|| ABANDONED.lock())?;
    let next = all.get_mut(&runtime)?.pop_front();
    all.retain(|_, queue| !queue.is_empty());
    HAS_ABANDONED.store(!all.is_empty(), Relaxed);
    next.map(|(event, object)| event(object.into_owned()))
}

impl Thread {
    /// The oldest event of this thread that is not yet handled, or else one that a thread without a token has left.
    /// Those of another [runtime](Thread::join_runtime) are left to its threads.
    pub fn next_event(&mut self) -> Option<Event> {
        loop {
            let next = self.record.private().events.borrow_mut().pop_front();
            match next {
                Some(event) if event.runtime() != self.runtime() => leave_to_others(event),
                _ => return next.or_else(|| next_abandoned(self.runtime())),
            }
        }
    }
}
